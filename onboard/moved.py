"""Keeps a moved module's old name importing, as the same module."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

HOMES = {
    "onboard.drivers": {
        "cameras": "camera camera_settings folder_camera image_folders image_topic pixel_formats "
        "v4l2_camera v4l2_stream",
        "flights": "recorder recording",
        "robots": "a1 a1_bridge a1_packets base go2 stop_button",
        "ros": "dds messages ros_schema",
        "trainer": "link link_keys",
    },
    "onboard": {"running": "control flight_log learner process telemetry track watcher workers"},
}
"""For each package, its groups, and the modules that each took from it."""


def new_name(name: str) -> str | None:
    package, _, module = name.rpartition(".")
    groups = HOMES.get(package, {})
    return next((f"{package}.{group}.{module}" for group, moved in groups.items() if module in moved.split()), None)


def forward(old: str, new: str) -> None:
    """Called while `old` is being imported, it makes that import give `new`."""
    sys.modules[old] = importlib.import_module(new)


class Forwarder:
    """An entry for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        forward(module.__name__, str(new_name(module.__name__)))
