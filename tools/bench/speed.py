"""`trisight bench`: speed, accuracy and memory, beside other matchers in the same run."""

import os
import sys
import tracemalloc
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

from onboard.errors import BackendError
from onboard.kernels.cuda import CudaLauncher
from onboard.kernels.launcher import choose_launcher
from onboard.perception.sgbm import PAIRS
from onboard.perception.stereo import Stereo
from onboard.pipeline import Pipeline
from onboard.rig import Rig
from tools.bench.peers import Peer, peers
from tools.bench.soak import status_mb
from tools.bench.timing import Times, interleaved, median_ms, on_cores, spread_ms, timed
from tools.bench.workloads import RENDERED, Workload, photographed, rendered, scaled_rig
from tools.pictures.page import Table
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.episode import Conditions, run_episode
from tools.simulator.scenes import paper_scene
from tools.workpool import work_pool

OURS, STEP = "our ELAS, with reconstruction", "whole guarded step"
RUNS = 5


def bench(photographs: Path | None, widths: Sequence[int], rounds: int) -> None:
    cv2.setNumThreads(1)
    loads = {w: [rendered(w), *([photographed(photographs, w)] if photographs else [])] for w in sorted(widths)}
    small = loads[min(loads)]
    probe = Pipeline(small[0].rig)
    print(f"Kernels on {probe.stereo.backend}; error model on {probe.estimator.model.provider}.")
    if probe.stereo.backend == "cuda":
        check_same_bits(small[0])
    with on_cores(1):
        for width, workloads in loads.items():
            for workload in workloads:
                _compare(workload, max(3, rounds * min(loads) ** 2 // width**2))
        _stages()
        _by_cameras(rounds)
        if len(loads) > 1:
            _by_size([workloads[-1] for workloads in loads.values()], max(3, rounds // 8))
    if len(os.sched_getaffinity(0)) > 1:
        _by_cores(small[-1], rounds)
    with work_pool(1) as pool:
        for width in loads:
            peak_mb = pool.submit(peak_memory_mb, loads[width][0]).result()
            print(f"Peak memory of a process that runs the pipeline at width {width}: {peak_mb:.0f} MB")
    if "libelas" not in peers(16):
        print("libelas is not installed, so it is left out: `make peers` installs it.")


def check_same_bits(workload: Workload) -> None:
    gpu, cpu = Stereo(workload.rig, backend="cuda"), Stereo(workload.rig, backend="host")
    for frame in workload.frames:
        if not all(map(np.array_equal, astuple(gpu.match(frame.triple())), astuple(cpu.match(frame.triple())))):
            raise BackendError(
                f"the GPU and the CPU give different maps for the {frame.name} frame: use the host backend"
            )
    print(f"The GPU gives the CPU's bits on all {len(workload.frames)} frames.")


def _matching(stereo: Stereo, workload: Workload) -> Callable[[int], object]:
    return lambda index: stereo.match(workload.frames[index % len(workload.frames)].triple())


def _stepping(pipeline: Pipeline, workload: Workload) -> Callable[[int], object]:
    """The scenes follow each other as if in one place, which fills the map more than any walk does."""

    def step(index: int) -> object:
        images = workload.frames[index % len(workload.frames)].triple()
        return pipeline.step(images, index / 10, (index / 50, 0, 0), desired=(0.5, 0)).worst_disparity

    return step


def _compare(workload: Workload, rounds: int) -> None:
    rig, frames = workload.rig, workload.frames
    stereo, pipeline = Stereo(rig, threads=1), Pipeline(rig, threads=1)
    others = peers(stereo.disparities)

    def three_calls(peer: Peer, index: int) -> None:
        triple = frames[index % len(frames)].triple()
        for first, second in PAIRS:
            peer(triple[first], triple[second])

    jobs = {OURS: _matching(stereo, workload), STEP: _stepping(pipeline, workload)}
    times = interleaved(
        jobs | {f"{name}, three calls": partial(three_calls, peer) for name, peer in others.items()}, rounds
    )
    maps = {OURS: [stereo.match(frame.triple()).outer for frame in frames]}
    maps |= {f"{name}, three calls": [np.rint(peer(*f.triple(1, 5))) for f in frames] for name, peer in others.items()}
    rows = []
    for name, taken in times.items():
        scores = (
            np.mean([f.density_and_bad2(m) for f, m in zip(frames, maps[name], strict=True)], axis=0)
            if name in maps
            else ()
        )
        ratios = (f"{median_ms(taken) / median_ms(times[base]):.2f}" for base in (OURS, STEP))
        rows.append([name, *spread_ms(taken), *ratios, *(f"{score:.1%}" for score in scores)])
    title = f"{workload.name.capitalize()}, {rig.width}x{rig.height}, {stereo.disparities} disparities"
    print(f"\n{title}, one core, {rounds} rounds")
    Table(["", "median ms", "99% ms", "/ our ELAS", "/ whole step", "density", "bad-2"], rows).print()


def _stages() -> None:
    times, kind = defaultdict[str, list[float]](list), type(choose_launcher())
    wait = sys.modules["cupy"].cuda.Device().synchronize if kind is CudaLauncher else lambda: None
    prepare = kind.prepare
    with mock.patch.object(
        kind, "prepare", lambda self, name, *rest: timed(prepare(self, name, *rest), times[name], wait)
    ):
        pipeline = Pipeline(scaled_rig(320), threads=1)
    stages = {
        "stereo, all of the above": (pipeline.stereo, "match"),
        "error model": (pipeline.estimator, "estimate"),
        "survey": (pipeline.surveyor, "survey"),
        "the map": (pipeline.mapper, "update"),
        "barriers and QP": (pipeline, "decide"),
        STEP: (pipeline, "step"),
    }
    for name, (owner, method) in stages.items():
        setattr(owner, method, timed(getattr(owner, method), times[name], wait))
    run_episode(paper_scene("chair", 0), pipeline, Conditions())
    print("Stages at 320x200, on one core, over a simulated walk up to a chair")
    Table(["", "median ms", "99% ms"], [[name, *spread_ms(taken[1:])] for name, taken in times.items()]).print()


def _by_cameras(rounds: int) -> None:
    """Each rig walks up to the same things, on its own views of them. The means count the frames with extra checks."""
    rigs = {
        "three, 100 mm": Rig.ideal(),
        "two, 100 mm": Rig.ideal(cameras=2),
        "two, 50 mm": Rig.ideal(baseline_m=0.05, cameras=2),
    }
    worlds, steps = [paper_scene(family, 0).world for family in RENDERED], max(rounds // len(RENDERED), 2)

    def walking(rig: Rig) -> Callable[[int], object]:
        cameras, pipeline = Cameras(rig, Sensor(), np.random.default_rng(0)), Pipeline(rig, threads=1)
        poses = [(0.9 * step / steps, 0.0, 0.0) for step in range(steps)]
        frames = [(cameras.capture(world, Body(pose)), pose) for world in worlds for pose in poses]

        def step(index: int) -> object:
            if index % steps == 0:
                pipeline.reset()
            return pipeline.step(frames[index][0], index / 5, frames[index][1], desired=(0.5, 0))

        return step

    times = interleaved({name: walking(rig) for name, rig in rigs.items()}, steps * len(worlds) - 1)
    three = times["three, 100 mm"]
    rows = [
        [name, *spread_ms(each), f"{median_ms(each) / median_ms(three):.2f}", f"{sum(each) / sum(three):.2f}"]
        for name, each in times.items()
    ]
    print("A guarded step at 320x200, on one core, by the cameras")
    Table(["", "median ms", "99% ms", "median / three's", "mean / three's"], rows).print()


def _by_size(workloads: Sequence[Workload], rounds: int) -> None:
    """The smallest size's frames are tiled, so that the disparities and the texture stay as they are."""
    small, peaks_mb = workloads[0], []
    jobs: dict[str, Callable[[int], object]] = {}
    for workload in workloads:
        rig, count = workload.rig, workload.rig.width // small.rig.width
        fixed = rig.model_copy(update={"focal_px": small.rig.focal_px})
        frames = [
            [np.tile(view, (count + 1, count + 1))[: rig.height, : rig.width] for view in f.triple()]
            for f in small.frames
        ]
        tracemalloc.start()
        (stereo := Stereo(fixed, threads=1)).match(frames[0])
        peaks_mb.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
        jobs[str(rig.width)] = partial(lambda stereo, frames, i: stereo.match(frames[i % len(frames)]), stereo, frames)
    times: Times = interleaved(jobs, max(rounds, len(small.frames)))
    per_pixel = [1e6 * median_ms(times[str(w.rig.width)]) / (w.rig.width * w.rig.height) for w in workloads]
    rows = [
        [str(w.rig.width), f"{ns:.0f}", f"{ns / per_pixel[0]:.2f}", f"{1e6 * mb / (w.rig.width * w.rig.height):.0f}"]
        for w, ns, mb in zip(workloads, per_pixel, peaks_mb, strict=True)
    ]
    print("Stereo for each pixel, with the disparity range fixed")
    Table(["width", "ns", "/ the smallest's", "bytes of host arrays"], rows).print()


def _by_cores(workload: Workload, rounds: int) -> None:
    def gains() -> np.ndarray:
        jobs: dict[str, Callable[[int], object]] = {}
        for count in (1, 2):
            pipeline = Pipeline(workload.rig, backend="host", threads=count)
            jobs |= {f"stereo {count}": _matching(pipeline.stereo, workload), str(count): _stepping(pipeline, workload)}
        return np.divide(*np.reshape([median_ms(taken) for taken in interleaved(jobs, rounds).values()], (2, 2)))

    with on_cores(2):
        runs = np.array([gains() for _ in range(RUNS)])
    print(f"Two cores' throughput over one's, a frame at a time: the median of {RUNS} runs, and their range")
    for name, each in zip(("stereo", STEP), runs.T, strict=True):
        print(f"  {name}: {np.median(each):.2f} ({each.min():.2f} to {each.max():.2f})")


def peak_memory_mb(workload: Workload) -> float:
    pipeline = Pipeline(workload.rig)
    for frame in workload.frames:
        pipeline.step(frame.triple())
    return status_mb(os.getpid(), "VmHWM")
