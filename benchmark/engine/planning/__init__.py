"""Protocols, folds and the leakage audit. Nothing here reads a sample."""
