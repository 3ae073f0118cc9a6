"""`trisight run`: the threads that join the drivers to the pipeline."""
