"""`trisight demo`."""

import tempfile
from concurrent.futures import Future, as_completed
from pathlib import Path

from rich.progress import track

from onboard.files import check_writable, write_atomically
from onboard.kernels.launcher import choose_launcher
from tools.demo import report
from tools.demo.experiment import CONTROLLERS, run_one
from tools.demo.live_run import live_run
from tools.demo.route import run_route
from tools.pictures.page import write_page
from tools.simulator.scenes import PAPER_FAMILIES
from tools.workpool import work_pool


def demo(out: Path, seed: int, seconds: float, live_seconds: float) -> None:
    import torch  # noqa: F401  Without it, fail now and not in a worker.

    page = out / "report.html"
    check_writable(page)
    with work_pool() as pool:
        routing = pool.submit(run_route, seed, 3 * seconds)
        futures = [
            pool.submit(run_one, family, name, seed, seconds) for family in PAPER_FAMILIES for name in CONTROLLERS
        ]
        every: list[Future] = [routing, *futures]
        for _ in track(as_completed(every), "The paper's experiment, and a route", total=len(every)):
            pass
    runs, route, live = [future.result() for future in futures], routing.result(), None
    report.summary(runs).print()
    print(*report.findings(runs), route.summary, sep="\n")
    try:
        if live_seconds:
            print(f"\nStarting the simulator, trisight run and trisight train, for {live_seconds:g} s...", flush=True)
            with tempfile.TemporaryDirectory(prefix="trisight-") as folder:
                live = live_run(Path(folder), seed, live_seconds)
            print(report.live_summary(live))
    finally:
        sections = report.sections(runs, live, choose_launcher().name)
        sections.insert(1, route.section)
        write_page(page, "trisight: the paper's experiment and a route, in simulation", sections)
        for section in sections:
            for picture in (picture for picture in section.pictures if picture.kind == "webp"):
                write_atomically(out / f"{section.heading.lower()}.webp", picture.data)
        print(f"Report: {page}")
