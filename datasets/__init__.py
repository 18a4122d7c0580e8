"""Recordings, and the readers that make them. Knows nothing of methods."""
