"""What is wrong with a file's signal, in words, and its recordings without what is no EEG."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.eeg_file import MICROVOLTS_IN, Annotation, EegFile, Unit
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.files.grouping import shared_notes, some
from seizurebench.datasets.labels.marks import Mark
from seizurebench.datasets.preparation.quality import Survey, blank_stretches, is_plausible, survey
from seizurebench.datasets.preparation.sources import ExcerptSource
from seizurebench.datasets.recording import (
    ArraySource,
    Dataset,
    Interval,
    LeftOut,
    Recording,
    clip_intervals,
    merge_intervals,
    without_intervals,
)

SHORTEST_PIECE_S = 5
"""Less background than this, left over beside what is set aside, goes with it."""
TYPICAL_UV = 30
RAIL_UV = 150
"""A channel that rests this far from zero has probably run into its amplifier's limit."""
NOTHING_RECORDED = "nothing was recorded in it: all channels are flat throughout"
_BAD = re.compile(r"(?:[\w ]+/)?\s*bad(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Screening:
    """Times count from the file's start."""

    blank: tuple[Interval, ...] = ()
    """Where all channels are flat."""
    bad: tuple[Interval, ...] = ()
    """What is marked `BAD_`."""
    is_empty: bool = False
    """All of it is blank."""
    remarks: tuple[str, ...] = ()
    """On the scale, and on single channels."""

    @property
    def notes(self) -> list[str]:
        notes = list(self.remarks)
        if self.blank:
            where = "throughout" if self.is_empty else f"at {spans_in_words(self.blank)}"
            notes.append(f"all channels are flat {where}, so nothing was recorded there")
        if self.bad:
            notes.append(f"it is marked BAD_ at {spans_in_words(self.bad)}")
        return notes

    def notes_if_scored(self, why: str) -> list[str]:
        return self.notes + [f"all of it is scored, {why}"] * bool(self.blank or self.bad)


def open_in_unit(path: Path, unit: Unit | None) -> EegFile:
    """The file, read in `unit` unless only its header's own unit gives the scale of EEG.

    So one key can mend a folder in which some files are right.
    """
    file = open_recording(path, unit)
    if unit and not is_plausible(_survey(file.stretches).level_uv):
        with suppress(InputError):
            if is_plausible(_survey((stated := open_recording(path)).stretches).level_uv):
                note = f"kept its own unit, since in dataset.unit={unit} it could not be EEG"
                return replace(stated, notes=(*stated.notes, note))
    return file


def screen(
    stretches: Sequence[Recording], marks: Iterable[Mark | Annotation], unit_uv: float | None
) -> Screening:
    """Examine the stretches of one file. `unit_uv` is None where `dataset.unit` does not apply."""
    surveyed = _survey(stretches)
    blank = [
        (each.offset_s + start, each.offset_s + end)
        for each in stretches
        for start, end in blank_stretches(each, surveyed)
    ]
    spans = [each.span for each in stretches]
    bad = without_intervals(spans, without_intervals(spans, bad_spans(marks)))
    return Screening(
        blank=tuple(blank),
        bad=without_intervals(bad, blank),
        is_empty=not without_intervals(spans, blank),
        remarks=(*_on_scale(surveyed, unit_uv), *_on_channels(surveyed)),
    )


def bad_spans(marks: Iterable[Mark | Annotation]) -> tuple[Interval, ...]:
    """As for MNE, a mark is bad if it begins so. One of a single sample only marks a moment."""
    return merge_intervals(
        (each.onset_s, each.onset_s + each.duration_s)
        for each in marks
        if each.duration_s and each.duration_s >= 0.1 and _BAD.match(each.text)
    )


@dataclass(frozen=True)
class Remainder:
    """What is left of a file's recordings. Times count from the file's start."""

    recordings: tuple[Recording, ...]
    set_aside: tuple[Interval, ...] = ()
    lost_seizures: tuple[Interval, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def set_aside_s(self) -> float:
        return sum(end - start for start, end in self.set_aside)


def set_aside(recordings: Sequence[Recording], screening: Screening) -> Remainder:
    """Cut the blank and the bad spans out of one file's recordings, as if they were gaps.

    Cuts fall on whole seconds, so that the rest is scored on the same grid. A seizure is never
    cut in two, and it stays even where it is marked bad, as its own movements often are.
    """
    if not (screening.blank or screening.bad):
        return Remainder(tuple(recordings))
    pieces: list[Recording] = []
    lost: list[Interval] = []
    notes = []
    for each in recordings:
        blank, bad = (
            clip_intervals(spans, *each.span) for spans in (screening.blank, screening.bad)
        )
        spared: list[Interval] = []
        for start, end in each.seizures:
            in_file = each.offset_s + start, each.offset_s + end
            recorded = without_intervals([(start, end)], blank)
            recorded_s = sum(last - first for first, last in recorded)
            if recorded_s <= min(1, (end - start) / 2):
                lost.append(in_file)
                blank += ((start, end),)
                continue
            spared.append((recorded[0][0], recorded[-1][1]))
            seizure = f"the seizure at {spans_in_words([in_file])}"
            if recorded_s < end - start - 1e-6:
                notes.append(f"only {recorded_s:.1f} s of {seizure} were recorded")
            if clip_intervals(bad, start, end):
                notes.append(f"{seizure} is scored, though it is marked BAD_")
        cut = without_intervals(_whole_seconds([*blank, *bad]), _whole_seconds(spared))
        pieces += [
            _piece(each, start, end, spared)
            for start, end in without_intervals([(0, each.duration_s)], cut)
            if not cut or end - start >= SHORTEST_PIECE_S or clip_intervals(spared, start, end)
        ]
    if [each.span for each in pieces] != [each.span for each in recordings]:
        file = recordings[0].file
        pieces = [
            replace(each, name=f"{file}#{number}" if pieces[1:] else file)
            for number, each in enumerate(pieces, start=1)
        ]
    aside = without_intervals((each.span for each in recordings), [each.span for each in pieces])
    if aside:
        notes.append(f"set aside {spans_in_words(aside)}, which is no background")
    return Remainder(tuple(pieces), aside, tuple(lost), tuple(notes))


def screened(dataset: Dataset) -> Dataset:
    """Check recordings that were made from arrays, and cut out their `bad_spans`.

    What is flat is only told of, since an array has been through its maker's hands.
    """
    if dataset.simulated or dataset.segments:
        return dataset
    recordings: list[Recording] = []
    left_out, notes, aside_s = list(dataset.left_out), {}, dataset.set_aside_s
    for each in dataset.recordings:
        if not isinstance(each.source, ArraySource):
            recordings.append(each)
            continue
        bad = tuple((each.offset_s + start, each.offset_s + end) for start, end in each.bad_spans)
        rest = set_aside([replace(each, bad_spans=(), file=each.name)], Screening(bad=bad))
        recordings += [replace(piece, file=each.file) for piece in rest.recordings]
        if not rest.recordings:
            left_out.append(LeftOut(each.name, "it is all marked BAD_", each.patient))
        found = screen([each], (), None)
        notes[each.name] = [*found.notes_if_scored("but for its bad_spans"), *rest.notes]
        aside_s += rest.set_aside_s
    return replace(
        dataset,
        recordings=tuple(recordings),
        left_out=tuple(left_out),
        notes=(*shared_notes(notes), *dataset.notes),
        set_aside_s=aside_s,
    )


def total_set_aside(seconds: float) -> list[str]:
    told = f"{round(seconds, 1):.10g} s in all are set aside as flat or marked BAD_"
    return [told] if seconds else []


def spans_in_words(spans: Sequence[Interval]) -> str:
    return some([f"{round(start, 1):.10g}-{round(end, 1):.10g} s" for start, end in spans], 5)


def _survey(stretches: Sequence[Recording]) -> Survey:
    """Of the longest stretch that has signal."""
    surveys = map(survey, sorted(stretches, key=lambda each: -each.n_samples))
    return next((each for each in surveys if each.levels_uv), Survey())


def _whole_seconds(spans: Iterable[Interval]) -> tuple[Interval, ...]:
    return merge_intervals((math.floor(a + 1e-6), math.ceil(b - 1e-6)) for a, b in spans)


def _piece(whole: Recording, start_s: float, end_s: float, seizures: list[Interval]) -> Recording:
    first, stop = round(start_s * whole.rate), round(end_s * whole.rate)
    if (first, stop) == (0, whole.n_samples):
        return whole
    return replace(
        whole,
        source=ExcerptSource(whole.source, first, stop - first),
        n_samples=stop - first,
        seizures=clip_intervals(seizures, start_s, start_s + (stop - first) / whole.rate),
        offset_s=whole.offset_s + start_s,
        file_end_s=whole.file_end_s or whole.span[1],
        origin=None,
    )


def _on_scale(surveyed: Survey, unit_uv: float | None) -> list[str]:
    if (level := surveyed.level_uv) is None:
        return []
    if is_plausible(level):
        odd = {name: uv for name, uv in surveyed.levels_uv.items() if uv > 100 * level}
        if not (odd := {name: uv for name, uv in odd.items() if not is_plausible(uv)}):
            return []
        return [
            f"the background of {some([*odd], 8)} is about {_amount(max(odd.values()))} µV, a "
            "scale that cannot be EEG; check the unit, or choose the others with dataset.channels"
        ]
    factor = 1000.0 ** round(math.log(TYPICAL_UV / level, 1000))
    finding = f"its background is about {_amount(level)} µV, a scale that cannot be EEG"
    for unit, size in MICROVOLTS_IN.items():
        if math.isclose(size, factor * (unit_uv or 1)):
            cure = f"set dataset.unit={unit}" if unit_uv else "give them in µV"
            return [f"{finding}; its numbers are probably in {unit.replace('u', 'µ')}, so {cure}"]
    return [f"{finding}; no dataset.unit explains it, so check the gain and export it again"]


def _on_channels(surveyed: Survey) -> list[str]:
    faults: dict[str, list[str]] = {}
    for name, (share, value) in surveyed.flat.items():
        fault = "flat" if abs(value) < RAIL_UV else f"flat at {value:.0f} µV, probably the rail"
        fault += f", in about {share:.0%} of the recording" if share < 1 else ""
        faults.setdefault(fault, []).append(name)
    for name, share in surveyed.clipped.items():
        when = "most of the time" if share >= 0.5 else f"in about {share:.0%} of the recording"
        faults.setdefault(f"at the rail {when}", []).append(name)
    return [
        f"{some(names, 16)} {'are' if names[1:] else 'is'} {fault}; "
        "kept, unless dataset.channels or channels.tsv says otherwise"
        for fault, names in faults.items()
    ]


def _amount(value: float) -> str:
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else np.format_float_positional(rounded, trim="-")
