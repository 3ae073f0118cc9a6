"""The old name of tools.console.viewer."""

from onboard.moved import forward

forward(__name__, "tools.console.viewer")
