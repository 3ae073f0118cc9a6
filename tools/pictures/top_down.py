"""The old name of tools.simulator.top_down."""

from onboard.moved import forward

forward(__name__, "tools.simulator.top_down")
