"""The robot's end of the link to the trainer."""
