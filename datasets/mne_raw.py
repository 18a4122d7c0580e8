"""Samples and seizures from an MNE `Raw`, through its own methods: MNE is never imported."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from seizurebench.datasets.channel_names import (
    is_electrode,
    is_reference,
    is_scalp,
    spell,
    suggests_other_signal,
)
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval, clip_intervals
from seizurebench.datasets.labels.declaration import HOW, UNDECLARED, declared
from seizurebench.datasets.labels.marks import (
    SHORTEST_SEIZURE_S,
    Annotation,
    Mark,
    bad_spans,
    read_marks,
)
from seizurebench.datasets.labels.words import Meaning, meaning

IMPLANTED = ("seeg", "ecog", "dbs")
MNES_OWN_MARKS = ("BAD", "EDGE")
DECLARE = "say what it means with marks={'onset': [...], 'end': [...]}, or give seizures=[...]"


def eeg_of(raw: Any, name: str) -> tuple[ArrayLike, float, list[str]]:
    """The good EEG channels' samples in µV, their rate, and their names in our spelling."""
    if not (hasattr(raw, "first_time") and hasattr(raw, "get_channel_types")):
        raise InputError(f"{name}: a {type(raw).__name__} is no MNE Raw")
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    good = [label for label in kinds if label not in raw.info["bads"]]

    def eeg(among_contacts: bool) -> list[str]:
        # MNE calls every signal of an EDF file EEG, unless it is told otherwise.
        others = {x for x in good if suggests_other_signal(x, among_contacts=among_contacts)}
        return [x for x in good if kinds[x] in IMPLANTED or (kinds[x] == "eeg" and x not in others)]

    scalp = all(kinds[label] == "eeg" for label in eeg(False)) and is_scalp(eeg(False))
    labels = eeg(among_contacts=not scalp)
    labels = [label for label in labels if not is_reference(label, scalp=scalp)] or labels
    chosen: dict[str, int] = {}
    for label in labels:
        if not scalp or is_electrode(spell(label).partition("-")[0]):
            chosen.setdefault(spell(label, scalp=scalp), raw.ch_names.index(label))
    if not chosen:
        raise InputError(f"{name} has no good EEG channel; see its channel types and info['bads']")
    return raw.get_data(picks=list(chosen.values())) * 1e6, float(raw.info["sfreq"]), list(chosen)


def bad_spans_of(raw: Any) -> tuple[Interval, ...]:
    """Return the spans of a `Raw` that are annotated as bad, in seconds from its first sample."""
    return bad_spans(annotations_of(raw.annotations, raw.first_time))


def seizures_of(raw: Any, name: str, own_words: Mapping[str, Any] | None) -> tuple[Interval, ...]:
    """Return the seizures in a `Raw`'s annotations, in seconds from its first sample.

    It raises `InputError` if one is in doubt, and warns if it finds none but meets an unknown text.
    """
    words = declared(own_words, Path(__file__).parent) if own_words else UNDECLARED
    marks = []
    for annotation in annotations_of(raw.annotations, raw.first_time):
        kind = words.meaning(annotation.text)
        shortest_s = SHORTEST_SEIZURE_S if kind else None
        marks.append(
            Mark(
                annotation.onset_s,
                annotation.duration_s,
                annotation.text,
                kind or meaning(annotation.text),
                shortest_s,
            )
        )
    reading = read_marks(marks)
    if reading.doubts:
        raise InputError(f"{name}: {reading.doubts[0].replace(HOW, DECLARE)}")
    unknown = [
        mark
        for mark in marks
        if mark.meaning is Meaning.UNKNOWN and not mark.text.upper().startswith(MNES_OWN_MARKS)
    ]
    if unknown and not reading.seizures:
        warnings.warn(
            f"{name} is taken for seizure-free. If {unknown[0]} marks one, {DECLARE}", stacklevel=3
        )
    return clip_intervals(reading.seizures, 0, raw.n_times / raw.info["sfreq"])


def annotations_of(found: Any, first_time: float) -> list[Annotation]:
    """Convert MNE's annotations into ours, which count from the first sample.

    MNE counts from the start of the measurement, which a cropped file no longer holds.
    """
    return [
        Annotation(
            round(float(onset - first_time), 6),
            round(float(duration), 6) if math.isfinite(duration) and duration else None,
            str(text),
        )
        for onset, duration, text in zip(
            found.onset, found.duration, found.description, strict=True
        )
    ]
