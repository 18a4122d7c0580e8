"""Fetching and finding the public datasets."""
