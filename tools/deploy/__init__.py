"""Flashing a Jetson, and installing releases on it."""
