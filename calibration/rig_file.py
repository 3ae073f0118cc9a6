"""The rig file is read and written by onboard.rig_file. These names import from here too."""

from onboard.rig_file import VERSION, load_rig, save_rig

__all__ = ["VERSION", "load_rig", "save_rig"]
