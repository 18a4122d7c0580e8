"""The mark that a stored run may lack or have wrongly, since rescoring can change it."""

from dataclasses import replace

from seizurebench.tracking import standard
from seizurebench.tracking.summary import Summary

NONSTANDARD = "nonstandard"


def with_marks(summary: Summary) -> Summary:
    """Judge anew whether the run keeps to the standard that it names."""
    marks = {name: why for name, why in summary.marks.items() if name != NONSTANDARD}
    marks |= standard.marks(summary)
    return summary if marks == summary.marks else replace(summary, marks=marks)
