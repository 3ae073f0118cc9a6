"""The rig model lives in onboard.rig. These names import from here too."""

from onboard.rig import MAX_SIDE_PX, Lens, Rig, Row, Side, rotation

__all__ = ["MAX_SIDE_PX", "Lens", "Rig", "Row", "Side", "rotation"]
