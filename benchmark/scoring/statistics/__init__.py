"""Intervals, comparisons of methods, and the check for a shortcut."""
