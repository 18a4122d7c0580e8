"""What the test data were to the model. Runs of different levels are never ranked together."""

from collections.abc import Mapping

LEAKY = "leaky"
LATER = "later in time"
UNSEEN_RECORDING = "unseen recording"
UNSEEN_PATIENT = "unseen patient"
SHORTCUT, NOT_CHECKED = "shortcut", "not checked"
"""Marks: something other than the EEG tells the class, or the data are too few to say."""


def level(audited: Mapping[str, float]) -> str:
    """Name a run's leakage level, from `LEAKY` to `UNSEEN_PATIENT`, by its audit's metrics."""
    if audited["leakage/future"] or audited["leakage/oversampled_before_split"]:
        return LEAKY
    if audited["leakage/recording"]:
        return LATER
    return UNSEEN_PATIENT if audited.get("leakage/patient") == 0 else UNSEEN_RECORDING
