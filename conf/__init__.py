"""Hydra config groups, and the numbers that the papers published."""
