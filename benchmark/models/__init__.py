"""Trained models: making them, storing them safely, and applying them to new recordings."""
