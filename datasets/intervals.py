"""Spans of time in seconds, such as seizures."""

from bisect import bisect_right
from collections.abc import Iterable

END_TOLERANCE_S = 1.0
"""Times are often rounded up to a second, so an end less than this past the file's is cut."""


Interval = tuple[float, float]


def merge_intervals(intervals: Iterable[Interval]) -> tuple[Interval, ...]:
    """Sort intervals and join those that overlap or touch."""
    merged: list[Interval] = []
    for start, end in sorted((float(start), float(end)) for start, end in intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)


def clip_intervals(intervals: Iterable[Interval], start: float, end: float) -> tuple[Interval, ...]:
    """The parts of the intervals inside [start, end], in seconds from `start`."""
    return tuple(
        (max(first, start) - start, min(last, end) - start)
        for first, last in intervals
        if min(last, end) - max(first, start) > 1e-9
    )


def without_intervals(
    intervals: Iterable[Interval], removed: Iterable[Interval]
) -> tuple[Interval, ...]:
    """The parts of the intervals that lie in none of `removed`."""
    holes = merge_intervals(removed)
    rest = []
    for start, end in merge_intervals(intervals):
        for first, last in holes[bisect_right(holes, start, key=lambda hole: hole[1]) :]:
            if first >= end:
                break
            rest.append((start, first))
            start = last
        rest.append((start, end))
    return tuple((start, end) for start, end in rest if end - start > 1e-6)
