"""Finished work on disk, and the fingerprints that say when it may be reused."""
