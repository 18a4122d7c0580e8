"""A run's hits, misses and false alarms one by one, where its scorecard only counts them."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from seizurebench.datasets.intervals import Interval
from seizurebench.methods.base import THRESHOLD
from seizurebench.review.cases import Case, Kind, Track, overlapping
from seizurebench.scoring.alarm_settings import Alarms, intervals_of
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.szcore import RULES, event_scoring
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.repeat import Repeat
from seizurebench.scoring.seconds import Stretch, groups_of, mean_by_second, units_of

OUTCOMES: tuple[Kind, ...] = ("missed", "false", "hit")
EXAMPLES_OF_A_KIND = 3
"""Of one recording. Its other wrong examples are mostly their neighbours."""


@dataclass(frozen=True)
class Outcomes:
    """The hits, misses and false alarms of a run's first repeat, with each recording's scores."""

    tracks: dict[str, Track]
    """By the name of each tested recording."""
    cases: list[Case]
    counts: Counter[tuple[str, Kind]]
    """By recording and kind, with the examples that were not made cases."""
    why_no_events: str | None
    """If there is a reason, the cases are single examples and not events."""

    @property
    def totals(self) -> dict[Kind, int]:
        return {kind: sum(self.counts[name, kind] for name in self.tracks) for kind in OUTCOMES}

    def of(self, names: Collection[str]) -> "Outcomes":
        """Of these recordings alone."""
        tracks = {name: track for name, track in self.tracks.items() if name in names}
        cases = [case for case in self.cases if case.track.facts.name in names]
        return replace(self, tracks=tracks, cases=cases)


def outcomes_of(predictions: Predictions, alarms: Alarms) -> Outcomes:
    """Find each hit, miss and false alarm in the first repeat of some predictions."""
    first, rows = next(groups_of(predictions.table["repeat"].to_numpy()))
    fold_alarms = FoldAlarms.of(predictions, first, alarms)
    repeat = Repeat(predictions, rows, fold_alarms, units_of(predictions))
    tracks: dict[str, Track] = {}
    cases: list[Case] = []
    counts: Counter[tuple[str, Kind]] = Counter()
    for stretch in repeat.for_events:
        own_tracks = []
        for _, part in stretch.parts:
            facts = predictions.recordings[part.recording]
            track = tracks[facts.name] = tracks.get(facts.name) or Track.blank(facts)
            _enter(track, part, fold_alarms)
            own_tracks.append(track)
        for case in _events(own_tracks, stretch, fold_alarms):
            cases.append(case)
            counts[case.track.facts.name, case.kind] += 1
    if repeat.why_no_events:
        columns = ("start_s", "end_s", "score", "label")
        start, end, score, label = (predictions.table[name].to_numpy() for name in columns)
        rows = rows[~np.isnan(start[rows])]
        for number, places in groups_of(predictions.codes[rows]):
            facts, own = predictions.recordings[number], rows[places]
            track = tracks[facts.name] = Track.blank(facts)
            time, means, _ = mean_by_second(start[own], end[own], score[own], facts.duration_s)
            track.scores[time], track.thresholds[:] = means, THRESHOLD
            track.alarms.extend(intervals_of(track.scores > THRESHOLD))
            called, seizure = score[own] > THRESHOLD, label[own].astype(bool)
            masks = seizure & ~called, ~seizure & called, seizure & called
            for kind, mask in zip(OUTCOMES, masks, strict=True):
                counts[facts.name, kind] += int(mask.sum())
                surest = own[mask][np.argsort(-np.abs(score[own[mask]] - THRESHOLD), kind="stable")]
                cases += [
                    _example(kind, track, float(start[row]), float(end[row]), float(score[row]))
                    for row in surest[:EXAMPLES_OF_A_KIND]
                ]
    return Outcomes(tracks, cases, counts, repeat.why_no_events)


def _example(kind: Kind, track: Track, start_s: float, end_s: float, score: float) -> Case:
    remark = f"This example of {end_s - start_s:.3g} s scored {score:.2f}."
    return Case(kind, track, start_s, end_s, start_s, abs(score - THRESHOLD), remark)


def _enter(track: Track, stretch: Stretch, alarms: FoldAlarms) -> None:
    for fold in np.unique(stretch.folds).tolist():
        own, places = alarms.chosen.get(fold, alarms.common), np.flatnonzero(stretch.folds == fold)
        track.scores[stretch.start_s + places] = own.smoothed(stretch.scores)[places]
        track.thresholds[stretch.start_s + places] = own.threshold
    track.alarms.extend(_moved(alarms.raised_in(stretch), stretch.start_s))


def _events(tracks: list[Track], stretch: Stretch, alarms: FoldAlarms) -> Iterator[Case]:
    """As the scorer joins and cuts them. `tracks` are those of the stretch's parts."""
    spans = np.array([(at, at + len(part.scores)) for at, part in stretch.parts])

    def placed(start: float, end: float) -> tuple[Track, float, float, float]:
        """In the part that holds most of an event: its track, the bounds, and the shift to them."""
        held = spans.clip(start, end)
        number = int(np.diff(held).argmax())
        at, part = stretch.parts[number]
        shift = part.start_s - at
        return tracks[number], *_moved([held[number]], shift)[0], shift

    raised = alarms.raised_in(stretch)
    joined = alarms.raised_in(stretch, RULES.minDurationBetweenEvents)
    scoring = event_scoring(stretch.seizures, joined, len(stretch.scores))
    events, tolerated = scoring.hyp.events, []
    for start, end in scoring.ref.events:
        track, first, last, shift = placed(start, end)
        window = start - RULES.toleranceStart, end + RULES.toleranceEnd
        if overlapping(events, *window):
            tolerated.append(window)
            yield _hit(track, first, last, _moved(overlapping(raised, *window), shift))
        else:
            yield _miss(track, first, last)
    bounds = np.array(raised).reshape(-1, 2)
    for start, end in events:
        if not overlapping(tolerated, start, end):
            track, first, last, _ = placed(start, end)
            alarmed_s = float(np.diff(bounds.clip(start, end)).sum())
            remark = f"Under alarm for {alarmed_s:g} s of these {end - start:g} s."
            yield Case("false", track, first, last, track.peak_s(first, last), alarmed_s, remark)


def _moved(events: Iterable[Interval], shift: float) -> list[Interval]:
    return [(shift + float(start), shift + float(end)) for start, end in events]


def _hit(track: Track, start_s: float, end_s: float, alarms: list[Interval]) -> Case:
    if not alarms:
        remark = "Counted as found only because the scorer joins the alarms before and after it."
        return Case("hit", track, start_s, end_s, start_s, 0, remark)
    delay = alarms[0][0] - start_s
    remark = f"The alarm began {abs(delay):g} s {'before' if delay < 0 else 'after'} its start."
    focus_s = min(start_s + max(delay, 0), track.facts.duration_s)
    return Case("hit", track, start_s, end_s, focus_s, end_s - start_s, remark)


def _miss(track: Track, start_s: float, end_s: float) -> Case:
    peak = track.peak_s(start_s, end_s)
    remark = (
        f"In its {end_s - start_s:g} s the score reached {track.scores[peak]:.2f}, against a "
        f"threshold of {track.thresholds[peak]:.2f}."
    )
    if track.scores[peak] > track.thresholds[peak]:
        remark += " It fell again too soon for the run's least duration of an alarm."
    return Case("missed", track, start_s, end_s, start_s, end_s - start_s, remark)
