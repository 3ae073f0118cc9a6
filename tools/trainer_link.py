"""The old name of tools.offboard_trainer.link."""

from onboard.moved import forward

forward(__name__, "tools.offboard_trainer.link")
