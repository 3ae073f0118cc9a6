"""The `trisight calibrate` commands."""
