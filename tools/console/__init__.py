"""Watching and driving a running robot."""
