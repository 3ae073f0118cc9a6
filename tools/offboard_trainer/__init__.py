"""Learns the error model from the three views' disagreement. Needs the `trainer` extra."""

from tools.offboard_trainer.trainer import Trainer

__all__ = ["Trainer"]
