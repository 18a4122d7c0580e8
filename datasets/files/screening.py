"""What is wrong with a file's signal, in words, and its recordings without what is no EEG."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seizurebench.datasets.eeg_file import MICROVOLTS_IN, EegFile, Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.intervals import (
    Interval,
    clip_intervals,
    merge_intervals,
    without_intervals,
)
from seizurebench.datasets.labels.marks import Annotation, Mark, bad_spans
from seizurebench.datasets.notes import shared_notes
from seizurebench.datasets.preparation.quality import Survey, blank_stretches, is_plausible, survey
from seizurebench.datasets.preparation.sources import ExcerptSource
from seizurebench.datasets.recording import ArraySource, Dataset, LeftOut, Recording
from seizurebench.datasets.text import some

SHORTEST_PIECE_S = 5
"""Less background than this, left over beside what is set aside, goes with it."""
TYPICAL_UV = 30
RAIL_UV = 150
"""A channel that rests this far from zero has probably run into its amplifier's limit."""
NOTHING_RECORDED = "nothing was recorded in it: all channels are flat throughout"


@dataclass(frozen=True)
class Screening:
    """A file's flat and bad spans, in seconds from its start, and remarks on its signal."""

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
        return self.notes + ([f"all of it is scored, {why}"] if self.blank or self.bad else [])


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
        (recording.offset_s + start, recording.offset_s + end)
        for recording in stretches
        for start, end in blank_stretches(recording, surveyed)
    ]
    spans = [recording.span for recording in stretches]
    bad = without_intervals(spans, without_intervals(spans, bad_spans(marks)))
    return Screening(
        blank=tuple(blank),
        bad=without_intervals(bad, blank),
        is_empty=not without_intervals(spans, blank),
        remarks=(*_on_scale(surveyed, unit_uv), *_on_channels(surveyed)),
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
    for recording in recordings:
        blank, bad = (
            clip_intervals(spans, *recording.span) for spans in (screening.blank, screening.bad)
        )
        spared: list[Interval] = []
        for start, end in recording.seizures:
            in_file = recording.offset_s + start, recording.offset_s + end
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
            _piece(recording, start, end, spared)
            for start, end in without_intervals([(0, recording.duration_s)], cut)
            if not cut or end - start >= SHORTEST_PIECE_S or clip_intervals(spared, start, end)
        ]
    if [recording.span for recording in pieces] != [recording.span for recording in recordings]:
        file = recordings[0].file
        pieces = [
            replace(recording, name=f"{file}#{number}" if pieces[1:] else file)
            for number, recording in enumerate(pieces, start=1)
        ]
    aside = without_intervals(
        (recording.span for recording in recordings), [recording.span for recording in pieces]
    )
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
    for recording in dataset.recordings:
        if not isinstance(recording.source, ArraySource):
            recordings.append(recording)
            continue
        bad = tuple(
            (recording.offset_s + start, recording.offset_s + end)
            for start, end in recording.bad_spans
        )
        rest = set_aside(
            [replace(recording, bad_spans=(), file=recording.name)], Screening(bad=bad)
        )
        recordings += [replace(piece, file=recording.file) for piece in rest.recordings]
        if not rest.recordings:
            left_out.append(LeftOut(recording.name, "it is all marked BAD_", recording.patient))
        found = screen([recording], (), None)
        notes[recording.name] = [*found.notes_if_scored("but for its bad_spans"), *rest.notes]
        aside_s += rest.set_aside_s
    return replace(
        dataset,
        recordings=tuple(recordings),
        left_out=tuple(left_out),
        notes=(*shared_notes(notes), *dataset.notes),
        set_aside_s=aside_s,
    )


def total_set_aside(seconds: float) -> list[str]:
    """Return a line that says how many seconds were set aside, or no line if none were."""
    told = f"{round(seconds, 1):.10g} s in all are set aside as flat or marked BAD_"
    return [told] if seconds else []


def spans_in_words(spans: Sequence[Interval]) -> str:
    """List the first five spans for a message, as in `10-12.5 s, 40-44 s`."""
    return some([f"{round(start, 1):.10g}-{round(end, 1):.10g} s" for start, end in spans], 5)


def _survey(stretches: Sequence[Recording]) -> Survey:
    """Of the longest stretch that has signal."""
    surveys = map(survey, sorted(stretches, key=lambda recording: -recording.n_samples))
    return next((survey for survey in surveys if survey.levels_uv), Survey())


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
