"""`trisight doctor`: checks each part of a robot's set-up, and gives the next step for each failure."""

from collections.abc import Iterator

from onboard.errors import TrisightError
from tools.doctor import computer, links, sight
from tools.doctor.setup import LISTEN_S, Finding, Level, Setup

__all__ = ["CHECKS", "LISTEN_S", "Doctor", "Finding", "Level"]

CHECKS = (*sight.CHECKS, *computer.CHECKS, *links.CHECKS)


class Doctor(Setup):
    """It only listens: it never sends a command."""

    rig, cameras, alignment = sight.rig, sight.cameras, sight.alignment
    compute, power, disk = computer.compute, computer.power, computer.disk
    robot, peers, button, trainer = links.robot, links.peers, links.button, links.trainer

    def examine(self) -> Iterator[tuple[str, Finding]]:
        for check in CHECKS:
            try:
                yield check.name, check.examine(self)
            except TrisightError as error:
                yield check.name, Finding("FAIL", str(error), check.next_step)
