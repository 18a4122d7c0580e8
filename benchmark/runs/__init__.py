"""Runs, from a specification to a logged result. Start reading at run.py."""
