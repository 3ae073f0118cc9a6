"""The paper's experiment: its controllers, and what one approach needs."""

from typing import TYPE_CHECKING

from onboard.pipeline import Pipeline
from onboard.rig import Rig
from onboard.safety.settings import Mode
from tools.simulator.scenes import Scene, paper_scene

if TYPE_CHECKING:
    from tools.offboard_trainer import Trainer

PAPER_CONTROLLERS: dict[str, tuple[Mode, bool]] = {
    "standard": ("standard", False),
    "robust, pretrained": ("robust", False),
    "robust, online": ("robust", True),
}
"""Each one's mode, and whether a trainer runs beside it."""
CONTROLLERS: dict[str, tuple[Mode, bool]] = {**PAPER_CONTROLLERS, "guarded": ("guarded", False)}


def set_up(family: str, controller: str, seed: int, seconds: float) -> tuple[Scene, Pipeline, "Trainer | None"]:
    (mode, online), scene, trainer = CONTROLLERS[controller], paper_scene(family, seed), None
    if online:
        from tools.offboard_trainer import Trainer

        trainer = Trainer(seed=seed)
    return Scene(scene.world, ((seconds, scene.desired(0)),)), Pipeline(Rig.ideal(), mode), trainer
