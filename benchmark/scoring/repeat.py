"""Score one repeat of a protocol, in which no example is tested twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.binary import Scored, binary_metrics
from seizurebench.scoring.bootstrap import replicate_binary, weighted_mean
from seizurebench.scoring.events import RULES, count_events, event_rates, why_no_false_alarm_rate
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.samples import count_samples, sample_rates
from seizurebench.scoring.seconds import Stretch, groups_of, on_seconds

DAILY_RATES = ("event/fp_per_day", "sample/fp_per_day")
FRAGMENT_S = 30
MAX_FRAGMENT_SHARE = 0.25
NO_DETECTOR = "the examples are whole epochs, cut by their labels, so this is no detector"


@dataclass(frozen=True)
class Grouping:
    """Recordings gathered by patient, case or file."""

    names: Sequence[str]
    of_recording: NDArray[np.int32]
    """-1 for a recording that was never tested."""


class Repeat:
    def __init__(self, predictions: Predictions, rows: Indices | slice, alarms: Alarms) -> None:
        self._predictions = predictions
        self._alarms = alarms
        label, score, fold, start, end = (
            predictions.table[name].to_numpy()[rows]
            for name in ("label", "score", "fold", "start_s", "end_s")
        )
        self.levels = {"example": Scored(label, score, predictions.codes[rows], fold)}
        self.stretches: list[Stretch] = []
        self.why_no_events: str | None = NO_DETECTOR
        if predictions.is_detector:
            self.seconds = on_seconds(predictions, self.levels["example"], start, end)
            self.levels["second"] = self.seconds.scored
            self.why_no_events = self._check_continuity()
        if self.why_no_events is None:
            self.stretches = list(self.seconds.stretches(predictions))
        self.why_no_rates = self.why_no_events or why_no_false_alarm_rate(self.stretches)

    def pooled(self, units: Grouping) -> dict[str, float]:
        metrics = self._metrics(self.levels, self.stretches)
        everyone = np.ones(len(units.names))
        return metrics | {
            name: float(weighted_mean(everyone, values))
            for name, values in self._szcore(units).items()
        }

    def replicates(self, units: Grouping, weights: Floats) -> dict[str, Floats]:
        bundle = np.arange(len(units.names)) % weights.shape[1]
        found = {
            f"{level}/{name}": values
            for level, scored in self.levels.items()
            for name, values in replicate_binary(
                scored, bundle.astype(np.int32)[units.of_recording][scored.recording], weights
            ).items()
        }
        return found | {
            name: weighted_mean(weights[:, bundle], values)
            for name, values in self._szcore(units).items()
        }

    def by_group(self, grouping: Grouping) -> dict[int, dict[str, float]]:
        szcore = self._szcore(grouping)
        found = {}
        for group, levels in self._divided(grouping).items():
            own = [s for s in self.stretches if grouping.of_recording[s.recording] == group]
            found[group] = self._metrics(levels, own)
            found[group] |= {name: float(values[group]) for name, values in szcore.items()}
            if why_no_false_alarm_rate(own):
                for name in DAILY_RATES:
                    found[group].pop(name, None)
        return found

    def by_fold(self) -> dict[int, dict[str, float]]:
        return {fold: self._metrics(levels, []) for fold, levels in self._divided(None).items()}

    def events(self, grouping: Grouping, alarms: Alarms | None = None) -> dict[str, Floats]:
        """Event metrics of each group, from counts summed over its recordings."""
        if self.why_no_events:
            return {}
        counts = self._own_counts if alarms is None else self._counts(alarms)
        return self._named("event", event_rates(self._summed(counts, grouping)))

    def _szcore(self, grouping: Grouping) -> dict[str, Floats]:
        if self.why_no_events:
            return {}
        samples = sample_rates(self._summed(self._sample_counts, grouping))
        return self.events(grouping) | self._named("sample", samples)

    def _summed(self, per_stretch: Floats, grouping: Grouping) -> Floats:
        summed = np.zeros((len(grouping.names), per_stretch.shape[1]))
        owners = grouping.of_recording[[each.recording for each in self.stretches]]
        np.add.at(summed, owners, per_stretch)
        return summed

    def _named(self, level: str, rates: dict[str, Floats]) -> dict[str, Floats]:
        found = {f"{level}/{name}": values for name, values in rates.items()}
        if self.why_no_rates:
            del found[f"{level}/fp_per_day"]
        return found

    @cached_property
    def _sample_counts(self) -> Floats:
        return np.array(
            [
                count_samples(each.seizures, self._alarms.raised_by(each.scores), len(each.scores))
                for each in self.stretches
            ]
        )

    @cached_property
    def _own_counts(self) -> Floats:
        return self._counts(self._alarms)

    def _counts(self, alarms: Alarms) -> Floats:
        # The scorer would merge these alarms itself, but one by one.
        gap_s = RULES.minDurationBetweenEvents
        return np.array(
            [
                count_events(each.seizures, alarms.raised_by(each.scores, gap_s), len(each.scores))
                for each in self.stretches
            ],
            dtype=np.float64,
        )

    def _divided(self, grouping: Grouping | None) -> dict[int, dict[str, Scored]]:
        """Each group's share of the levels; without a grouping, each fold's."""
        divided: dict[int, dict[str, Scored]] = {}
        for level, scored in self.levels.items():
            keys = scored.fold if grouping is None else grouping.of_recording[scored.recording]
            for key, rows in groups_of(keys):
                # Folds and patients are mostly consecutive rows, and a slice makes no copy.
                whole = rows[-1] - rows[0] == len(rows) - 1
                divided.setdefault(key, {})[level] = scored.take(
                    slice(rows[0], rows[-1] + 1) if whole else rows
                )
        return divided

    def _metrics(self, levels: dict[str, Scored], stretches: list[Stretch]) -> dict[str, float]:
        hours = sum(len(each.scores) for each in stretches) / 3600
        rate_holds = why_no_false_alarm_rate(stretches) is None
        metrics: dict[str, float] = {}
        for level, scored in levels.items():
            metrics |= {f"{level}/{name}": value for name, value in binary_metrics(scored).items()}
            if rate_holds:
                metrics[f"{level}/fp_per_hour"] = float(scored.counts()[0, 1]) / hours
        return metrics

    def _check_continuity(self) -> str | None:
        if self._predictions.segments:
            return "the dataset consists of short segments, not of continuous recordings"
        if not len(self.seconds.time_s):
            return "no whole second was scored"
        breaks = self.seconds.breaks
        lengths, owners = np.diff(breaks), self.seconds.scored.recording[breaks[:-1]]
        in_pieces = np.bincount(owners)[owners] > 1
        if lengths[in_pieces & (lengths < FRAGMENT_S)].sum() > MAX_FRAGMENT_SHARE * lengths.sum():
            return "the test seconds are scattered among training seconds, not continuous"
        return None
