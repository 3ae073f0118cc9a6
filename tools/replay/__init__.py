"""The pipeline over stored images."""
