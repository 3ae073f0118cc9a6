"""The commands behind every figure in the manual."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

Seeds = Annotated[int | None, Option(min=1, help="Runs of each family. Unless given, each has its own number.")]
FirstSeed = Annotated[int, Option(min=0, help="Seeds below the default were used for tuning.")]
Workers = Annotated[int | None, Option(min=1, help="One for each core, unless given.")]
Cameras = Annotated[list[int] | None, Option(help="3, or 2 that are 50 mm apart. Both unless given.")]


def campaign(
    out: Annotated[Path, Option(help="The folder for scores and the report.")] = Path("out/campaign"),
    seeds: Seeds = None,
    ablation_seeds: Annotated[int, Option(min=0, help="Runs of each family for each ablation.")] = 3,
    first_seed: FirstSeed = 48000,
    workers: Workers = None,
    only: Annotated[
        list[str] | None,
        Option(help="A family, or a group such as stopping, routes, clear or edges. May be repeated."),
    ] = None,
    cameras: Cameras = None,
    variant: Annotated[
        list[str] | None,
        Option(
            help="online, trainer-off, constant-1-px, constant-3-px, no-memory, real-shutter, noiseless or jpeg. "
            "May be repeated."
        ),
    ] = None,
) -> None:
    """Guarded mode in hundreds of random scenes. Stop it at any time: it goes on where it was."""
    from tools.simulator import verdicts
    from tools.simulator.campaign import run_campaign
    from tools.simulator.groups import Choice, campaign_trials

    choice = Choice(first_seed, seeds, only or (), cameras or (), variant or ())
    scores = run_campaign(campaign_trials(choice, ablation_seeds), out, workers)
    raise Exit(not verdicts.report(scores, out / "report.html"))


def rooms(
    out: Annotated[Path, Option(help="The folder for scores and the report.")] = Path("out/rooms"),
    textures: Annotated[Path, Option(help="Photographs for floors and walls.")] = Path("../shared/data/textures"),
    cache: Annotated[Path | None, Option(help="For the assets. ~/.cache/trisight/rooms unless given.")] = None,
    seeds: Seeds = None,
    first_seed: FirstSeed = 48000,
    workers: Workers = None,
    only: Annotated[list[str] | None, Option(help="A family, or a group such as routes. May be repeated.")] = None,
    cameras: Cameras = None,
    robot: Annotated[list[str] | None, Option(help="kinematic or go2. Both unless given.")] = None,
) -> None:
    """Guarded mode in furnished rooms drawn by MuJoCo, and on a Go2 that walks. It goes on where it was stopped."""
    from functools import partial

    from tools.simulator.campaign import run_campaign
    from tools.simulator.groups import Choice
    from tools.simulator.rooms import benchmark
    from tools.simulator.rooms.assets import default_cache, fetch

    trials = Choice(first_seed, seeds, only or (), cameras or (), robot or ()).trials(
        benchmark.GROUPS, benchmark.ROBOTS
    )
    assets = fetch(cache or default_cache(), textures)
    scores = run_campaign(trials, out / f"textures-{assets.digest}", workers, partial(benchmark.run_trial, assets))
    raise Exit(not benchmark.report(assets, scores, out / "report.html"))


def score_adaptation() -> None:
    """Score the bound before and after a minute of online training, in simulation, when the cameras have changed."""
    from tools.bench import adaptation

    adaptation.score_adaptation()


def score_controllers() -> None:
    """Run the paper's three controllers until they rest, in simulation, also when the cameras have changed."""
    from tools.bench import controllers

    controllers.compare_controllers()


def score(
    scenes: Annotated[Path, Argument(help="Middlebury scene folders, each with view0 to view6 and disp1.")],
    steps: Annotated[int, Option(min=0, help="Trainer steps on each scene.")] = 60,
    pairs: Annotated[Path | None, Option(help="ETH3D's two-view scene folders, to score two cameras.")] = None,
    footage: Annotated[Path | None, Option(help="The folder that holds indoor_robot/ and kitti_drive/.")] = None,
) -> None:
    """Score the matcher and the error bound against real ground truth."""
    from tools.bench import middlebury
    from tools.bench.footage import score_footage
    from tools.bench.pairs import load_pairs, score_pairs
    from tools.bench.score import score as print_scores

    print_scores(middlebury.load_scenes(scenes), steps)
    if pairs:
        score_pairs(load_pairs(pairs))
    if footage and not score_footage(footage):
        raise Exit(1)


def bench(
    photographs: Annotated[
        Path | None, Option(help="Middlebury scene folders, to time beside rendered frames.")
    ] = None,
    width: Annotated[
        list[int] | None, Option(min=160, max=2560, help="May be repeated. 320, 640 and 1280 unless given.")
    ] = None,
    rounds: Annotated[int, Option(min=3, help="At the smallest width; larger ones get fewer.")] = 100,
) -> None:
    """Time each stage and the whole, beside libelas and OpenCV. On a Jetson this measures and checks the GPU."""
    from tools.bench import speed

    speed.bench(photographs, width or (320, 640, 1280), rounds)


def bench_stops(repeats: Annotated[int, Option(min=1)] = 20) -> None:
    """Time how soon a simulated A1 is told to stop, after each kind of loss."""
    from tools.bench import stops

    raise Exit(not stops.bench_stops(repeats))


def bench_soak(
    swaps: Annotated[int, Option(min=1)] = 50,
    every: Annotated[float, Option(min=0, help="Seconds between swaps.")] = 1.0,
) -> None:
    """Count missed control ticks, and watch memory, while the onboard process swaps weights."""
    from tools.bench import soak

    raise Exit(not soak.bench_soak(swaps, every))
