"""Makes the files in this folder, with the code of the release whose files they stand for.

    cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=. python THIS_FILE

It is kept to show how dc58cf1.tar.xz and dc58cf1-names.txt came about. Never make them again with newer code.
The keys in the archive guard nothing.
"""

import ast
import re
import shutil
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
import torch

from calibration.rig import Lens, Rig
from calibration.rig_file import save_rig
from onboard.config import Config, load_config
from onboard.drivers.link import Kind, pack
from onboard.drivers.link_keys import pair
from onboard.flight_log import FlightLog
from onboard.generations import Generations, checksum
from onboard.perception.error_model import ErrorModel
from onboard.pipeline import Pipeline
from onboard.track import Reading
from tools.offboard_trainer import checkpoint
from tools.offboard_trainer.trainer import Trainer
from tools.simulator.cameras import Body, Cameras, Sensor
from tools.simulator.scenes import paper_scene

HERE, RIG = Path(__file__).parent, Rig.ideal(96, 60, 64.8, 0.2)
INTERNALS = (
    *(f"onboard.safety.{name}" for name in ("memory", "points", "motion", "free_space", "evidence")),
    *(f"onboard.perception.{name}" for name in ("survey", "gaps", "floor", "blank_runs")),
    "onboard.kernels.cells",
)


def coarsen(tensor, kept):
    """Leaves powers of two where `kept`, and zeros elsewhere, so that the archive is small."""
    tensor.copy_(torch.where(kept, (tensor.contiguous().view(torch.int32) & -(1 << 23)).view(torch.float32), 0))


@torch.no_grad()
def shrink(trainer):
    for network in (trainer.network, trainer.average):
        for name, parameter in network.named_parameters():
            deep = bool(re.search(r"8|16|attend", name))  # Those layers hold nearly all the weights.
            kept = (parameter.abs() >= parameter.abs().quantile(0.8 if "trunk" in name else 0)) & (not deep)
            state = trainer.optimiser.state.get(parameter)
            for tensor in (parameter, *(state[moment] for moment in checkpoint.MOMENTS if state)):
                coarsen(tensor, kept)


def settings(root):
    for name in ("a1.toml", "ideal-rig.toml", "simulator.toml"):
        shutil.copy(Path("examples", name), root)
    lens = Lens(width=640, height=400, focal_px=(431.1, 430.9), centre_px=(320.2, 199.7), distortion=(0.1, 0.2, 0, 0))
    lenses = lens, lens.changed(model="equidistant"), lens.changed(distortion=(0.1, -0.1, 0.001, 0.002, 0.01))
    rig = Rig.ideal().changed(lenses=lenses, centre_share=0.48, forward_m=0.2, pitch_rad=0.1, roll_rad=0.01)
    save_rig(rig, root / "rig.toml")
    camera = {"source": "v4l2", "devices": ["/dev/video0"], "tiles": 4, "order": (3, 0, 1), "size": (640, 400)}
    camera |= {"folder": "/images", "shift": 4, "exposure": 100, "gain": 2, "trigger": True, "controls": {"gamma": 1}}
    paths = {"rig": "rig.toml", "weights": "weights.onnx", "stop_button": "/dev/ttyUSB0"}
    config = Config(**paths, camera=camera, trainer={"keys": "keys/one.key"}, recorder={"folder": "flights"})
    table = {"version": 1} | config.model_dump(mode="json", exclude_none=True)
    (root / "every-setting.toml").write_text(tomli_w.dumps(table))
    load_config(root / "every-setting.toml")


def flight(root, weights):
    """Walks at a tree. Returns the observations."""
    pipeline, cameras = Pipeline(RIG, "guarded", weights), Cameras(RIG, Sensor(), np.random.default_rng(0))
    log, results = FlightLog(Config(rig="rig.toml", recorder={"folder": root / "flights"}), pipeline), []
    for index in range(3):
        stamp_s, pose = 100 + index / 10, (0.02 * index, 0.0, 0.0)
        images = [image & 0xF0 for image in cameras.capture(paper_scene("tree", 0).world, Body(pose))]
        reading = Reading(pipeline.locate(stamp_s, pose), (0.0, 0.0))
        observation = pipeline.observe(images, stamp_s, reading.fix, reading.attitude)
        log.observed(observation, reading)
        decision = pipeline.decide(observation, reading.fix, stamp_s + 0.02, (0.2, 0.0))
        log.decided(stamp_s + 0.02, observation, reading, (0.2, 0.0), decision)
        results.append(observation)
    log.close()
    return results


def learning(root):
    shrink(trainer := Trainer())
    weights = trainer.export()
    results = flight(root, weights)
    samples = [observation.sample for observation in results]
    for sample in samples[1:]:
        trainer.add(sample)
    trainer.reservoir, trainer.retired = [samples[0]], 1
    for _ in range(2):
        trainer.step()
    shrink(trainer)
    Generations(root / "trainer" / "one", ".npz", checkpoint.MAX_BYTES).save(checkpoint.dump(trainer))
    Generations(root / "state" / "weights", ".onnx", 1 << 23).save(weights)
    (root / "weights.onnx").write_bytes(weights)
    (root / "sample.message").write_bytes(pack(Kind.SAMPLE, checksum(weights), samples[0].to_bytes()))
    (root / "weights.message").write_bytes(pack(Kind.WEIGHTS, checksum(weights), weights))
    np.savez(
        root / "expected.npz",
        views=[observation.maps.views for observation in results],
        disparity=samples[0].disparity,
        reconstructed=samples[0].reconstructed,
        bound_px=ErrorModel(weights, "cpu").predict(samples[0], 0.65).either_px,
    )


def public_names(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = getattr(node, "targets", None) or [node.target]
            names = [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
            yield from ast.literal_eval(node.value) if names == ["__all__"] else names


def names():
    for path in sorted(
        path for top in ("calibration", "onboard", "tools", "trisight") for path in Path(top).rglob("*.py")
    ):
        module = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
        found = sorted({name for name in public_names(path) if not name.startswith("_")})
        if found and module not in INTERNALS:
            yield " ".join([module, *found]) + "\n"


def anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    (HERE / "dc58cf1-names.txt").write_text("".join(names()))
    with tempfile.TemporaryDirectory() as folder, tarfile.open(HERE / "dc58cf1.tar.xz", "w:xz", preset=9) as archive:
        settings(root := Path(folder))
        learning(root)
        pair(root / "keys", "one")
        (root / "example.py").write_text(
            re.findall(r"```python\n(.*?)```", Path("docs/python.md").read_text(), re.S)[0]
        )
        for path in sorted(root.iterdir()):
            archive.add(path, path.name, filter=anonymous)
