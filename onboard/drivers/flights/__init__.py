"""Writing recordings, and reading them back."""
