"""The old name of tools.console.teleop."""

from onboard.moved import forward

forward(__name__, "tools.console.teleop")
