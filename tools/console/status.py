"""Listens to a running onboard process."""

import threading
import time

from rich.live import Live
from rich.table import Table
from rich.text import Text

from onboard.drivers.ros.dds import Node
from onboard.drivers.ros.messages import DiagnosticArray
from onboard.running.telemetry import NAME

SILENT_S = 1.0
HISTORY = 8


class StatusReader:
    def __init__(self, node: Node, topic: str = "/diagnostics") -> None:
        self._reader = node.reader(topic, DiagnosticArray, 32)

    def take(self) -> list[dict[str, str]]:
        """The fields of onboard.running.telemetry.Health as text, and `message`. Oldest first."""
        found = (status for array in self._reader.take() for status in array.status if status.name == NAME)
        return [{"message": status.message} | {pair.key: pair.value for pair in status.values} for status in found]

    def wait(self, timeout_s: float) -> dict[str, str] | None:
        """The newest report."""
        deadline_s = time.monotonic() + timeout_s
        while not (reports := self.take()) and time.monotonic() < deadline_s:
            time.sleep(0.02)
        return reports[-1] if reports else None


def table(report: dict[str, str] | None, history: list[str]) -> Table:
    grid = Table.grid(padding=(0, 2))
    if report is None:
        grid.add_row("No word from trisight run. Is it running, with the same ROS_DOMAIN_ID and CYCLONEDDS_URI?")
        return grid
    rows = {
        "state": "{message}",
        "warning": "{warning}",
        "desired": "{desired_m_s} m/s, {desired_left_m_s} m/s left, {desired_rad_s} rad/s",
        "command": "{command_m_s} m/s, {command_left_m_s} m/s left, {command_rad_s} rad/s",
        "mode": "{mode}; kernels on {backend}; error model on {provider}",
        "frames": "{frames}, the last {latency_s} s from capture to result",
        "bound": "{mean_bound_px} px on average, covering {coverage} of labels",
        "weights": "{weights}; {weights_accepted} accepted, {weights_refused} refused; {samples_sent} samples sent",
        "control": "{ticks} ticks, {missed_ticks} missed",
        "changes": "\n".join(history[-HISTORY:]).replace("{", "{{").replace("}", "}}"),
    }
    for name, form in rows.items():
        if text := form.format_map(report):
            grid.add_row(Text(name, "bold"), Text(text))
    return grid


def watch(reader: StatusReader, stop: threading.Event) -> None:
    history: list[str] = []
    report, heard_s = None, 0.0
    with Live(table(None, history), refresh_per_second=10) as live:
        while not stop.wait(0.1):
            for report in reader.take():
                heard_s = time.monotonic()
                if not history or not history[-1].endswith(f"  {report['message']}"):
                    history = [*history[-HISTORY:], f"{time.strftime('%H:%M:%S')}  {report['message']}"]
            live.update(table(report if time.monotonic() - heard_s < SILENT_S else None, history))
