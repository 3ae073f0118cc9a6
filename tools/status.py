"""The old name of tools.console.status."""

from onboard.moved import forward

forward(__name__, "tools.console.status")
