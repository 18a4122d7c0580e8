"""Score one repeat of a protocol, in which no example is tested twice."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.intervals import clip_intervals
from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.alarms.costs import RATE, AlarmCosts
from seizurebench.scoring.alarms.curves import allowance, max_share
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.binary import binary_metrics, ordered_pairs, ratio
from seizurebench.scoring.metrics.nedc import MEDIAN_LATENCY, count_nedc, nedc_rates, overlap_delays
from seizurebench.scoring.metrics.szcore import (
    DAY_S,
    RULES,
    across_dropouts,
    count_events,
    count_samples,
    event_rates,
    sample_rates,
    why_no_false_alarm_rate,
)
from seizurebench.scoring.names import BUDGET_OF, OVER_BUDGET
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import (
    Grouping,
    Scored,
    Stretch,
    compact,
    groups_of,
    on_seconds,
    whole_seconds,
)
from seizurebench.scoring.statistics.intervals import replicate_binary, weighted_mean

DAILY_RATES = (*(f"{rule}/fp_per_day" for rule in ("event", "sample", "overlap", "taes")), RATE)
CHOSEN_KEYS = ("threshold", "smooth_s", "min_duration_s")
FRAGMENT_S = 30
MAX_FRAGMENT_SHARE = 0.25
NO_DETECTOR = "the examples are whole epochs, cut by their labels, so this is no detector"


def seconds_by_model(
    predictions: Predictions, examples: Scored, start_s: Floats, end_s: Floats, seconds: Scored
) -> list[Scored]:
    """Return each fold's own scores of its seconds.

    In `seconds`, overlapping examples may mix the scores of several folds.
    """
    last_fold = np.zeros(len(predictions.recordings), dtype=examples.fold.dtype)
    last_fold[examples.recording] = examples.fold
    if np.array_equal(last_fold[examples.recording], examples.fold):
        return [seconds.take(compact(rows)) for _, rows in groups_of(seconds.fold)]
    return [
        on_seconds(predictions, examples.take(rows), start_s[rows], end_s[rows]).scored
        for _, rows in groups_of(examples.fold)
    ]


def within_patient_aurocs(
    by_model: list[Scored], group: NDArray[np.integer], n_groups: int
) -> Floats:
    """Return each group's AUROC, from pairs of seconds that the same model scored.

    Models differ in their scores' offset, so pairs across them would credit or blame a method for
    the share of seizure in its training data. `group` is each recording's group, or -1 to leave it
    out.
    """
    ordered, possible = np.zeros(n_groups), np.zeros(n_groups)
    for scored in by_model:
        for number, rows in groups_of(group[scored.recording]):
            label, score = scored.label[rows], scored.score[rows]
            if number >= 0 and label.any():
                ordered[number] += ordered_pairs(np.sort(score[~label]), score[label]).sum()
                possible[number] += label.sum() * (~label).sum()
    return ratio(ordered, possible)


def over_budget(costs: AlarmCosts, has_one_point: bool) -> dict[str, str]:
    """The reason for each metric at a budget that even the tool's surest alarms break."""
    budgets = {name: per_day for name, per_day in BUDGET_OF.items() if not costs.why_not(per_day)}
    if not budgets or len((operating := costs.operating).stops) < 2:
        return {}
    # Point 0 is silence. Smoothing adds points to a tool that has one, and its own is the last.
    points = np.arange(1, len(operating.stops))[-1 if has_one_point else 0 :]
    false_alarms, share = operating.false_alarms[points], operating.alarm_share[points]
    cost = (
        f"{false_alarms[0] * DAY_S / operating.background_s:.1f} false alarms a day with "
        f"{share[0]:.1%} of the background under alarm"
    )
    why = (
        f"the tool has one operating point, at {cost}; a confidence for each alarm, or a score for "
        "each second, would give it a curve"
        if has_one_point
        else f"the alarms that share the tool's highest score alone give {cost}; scores that tell "
        "these apart would extend its curve"
    )
    return {
        name: f"{OVER_BUDGET}: {why}"
        for name, budget in budgets.items()
        if operating.sensitivity[operating.best(budget)] == 0
        if all(
            (false_alarms > allowance(budget, operating.background_s)) | (share > max_share(budget))
        )
    }


class Repeat:
    """Computes the metrics of one repeat: pooled, resampled, by group and by fold."""

    def __init__(
        self, predictions: Predictions, rows: Indices | slice, alarms: FoldAlarms, units: Grouping
    ) -> None:
        self._predictions, self.alarms, self._units = predictions, alarms, units
        label, score, fold, start, end = (
            predictions.table[name].to_numpy()[rows]
            for name in ("label", "score", "fold", "start_s", "end_s")
        )
        self.levels = {"example": Scored(label, score, predictions.codes[rows], fold)}
        self._spans = start, end
        self.stretches: list[Stretch] = []
        self.why_no_events: str | None = NO_DETECTOR
        if predictions.is_detector:
            self.seconds = on_seconds(predictions, self.levels["example"], start, end)
            self.levels["second"] = self.seconds.scored
            self.why_no_events = self._check_continuity()
            if alarms.delivery:
                self.levels = {
                    "example": alarms.delivery.decided(self.levels["example"], start),
                    "second": alarms.delivery.decided(self.seconds.scored, self.seconds.time_s),
                }
        if self.why_no_events is None:
            self.stretches = list(self.seconds.stretches(predictions))
        self.for_events = across_dropouts(self.stretches, predictions.recordings)
        self.why_no_rates = self.why_no_events or why_no_false_alarm_rate(self.for_events)

    @cached_property
    def costs(self) -> AlarmCosts | None:
        if self.why_no_events:
            return None
        return AlarmCosts(self.for_events, self.alarms, self._event_counts, self._units)

    def pooled(self) -> dict[str, float]:
        metrics = self._metrics(self.levels, self.for_events) | self._means(self._units)
        return self._rated(metrics | self._pooled_events(slice(None)))

    def over_budget(self) -> dict[str, str]:
        """The reason for each metric at a budget that a tool cannot keep but by silence."""
        if not (self.costs and self._predictions.delivered):
            return {}
        return over_budget(self.costs, self._predictions.has_one_operating_point)

    def replicates(self, weights: Floats) -> dict[str, Floats]:
        units = self._units
        bundle = np.arange(len(units.names)) % weights.shape[1]
        found = {
            f"{level}/{name}": values
            for level, scored in self.levels.items()
            for name, values in replicate_binary(
                scored, bundle.astype(np.int32)[units.of_recording][scored.recording], weights
            ).items()
        }
        drawn = weights[:, bundle]
        found |= {name: weighted_mean(drawn, values) for name, values in self._own(units).items()}
        if self.costs:
            found |= self.costs.replicates(drawn)
            found |= nedc_rates(drawn @ self._summed(self._nedc[0], units))
        return found

    def by_group(self, grouping: Grouping) -> dict[int, dict[str, float]]:
        """Return the metrics of each group, such as each patient.

        A unit keeps its rate however short its background, for the paired tests need it.
        """
        own = {} if grouping.by == "part" else self._own(grouping)
        owners = grouping.of_recording[[stretch.recording for stretch in self.for_events]]
        found = {}
        for group, levels in self._divided(grouping).items():
            stretches = [self.for_events[number] for number in np.flatnonzero(owners == group)]
            metrics = self._metrics(levels, stretches)
            metrics |= {name: float(values[group]) for name, values in own.items()}
            if grouping.by == "part":
                metrics |= self._means(self._units.within(grouping, group))
            metrics |= self._pooled_events(owners == group)
            too_short = grouping is not self._units and why_no_false_alarm_rate(stretches)
            found[group] = _without_rates(metrics) if too_short else self._rated(metrics)
        return found

    def by_fold(self) -> dict[int, dict[str, float]]:
        found = {fold: self._metrics(levels, []) for fold, levels in self._divided(None).items()}
        for fold, alarms in self.alarms.chosen.items():
            found[fold] |= {f"alarms/{key}": getattr(alarms, key) for key in CHOSEN_KEYS}
        return found

    def _pooled_events(self, among: NDArray[np.bool_] | slice) -> dict[str, float]:
        """The metrics that pool the events of some stretches."""
        if not self.costs:
            return {}
        counts, delays = self._nedc
        found = {
            name: float(nedc_rate)
            for name, nedc_rate in nedc_rates(counts[among].sum(axis=0)).items()
        }
        if own := [delay for number in np.arange(len(delays))[among] for delay in delays[number]]:
            found[MEDIAN_LATENCY] = float(np.median(own))
        return self.costs.metrics(among) | found

    def _means(self, units: Grouping) -> dict[str, float]:
        everyone = np.ones(len(units.names))
        return {
            name: float(weighted_mean(everyone, values))
            for name, values in self._own(units).items()
        }

    def _own(self, grouping: Grouping) -> dict[str, Floats]:
        """Each group's value of the metrics that are means over units."""
        found = {}
        if self._predictions.is_detector:
            size = len(grouping.names)
            found["patient/auroc"] = within_patient_aurocs(
                self._by_model, grouping.of_recording, size
            )
        if not self.why_no_events:
            events = event_rates(self._summed(self._event_counts, grouping))
            samples = sample_rates(self._summed(self._sample_counts, grouping))
            found |= {f"event/{name}": values for name, values in events.items()}
            found |= {f"sample/{name}": values for name, values in samples.items()}
        return found

    def _rated(self, metrics: dict[str, float]) -> dict[str, float]:
        return _without_rates(metrics) if self.why_no_rates else metrics

    def _summed(self, per_stretch: Floats, grouping: Grouping) -> Floats:
        summed = np.zeros((len(grouping.names), per_stretch.shape[1]))
        owners = grouping.of_recording[[stretch.recording for stretch in self.for_events]]
        np.add.at(summed, owners[owners >= 0], per_stretch[owners >= 0])
        return summed

    @cached_property
    def _by_model(self) -> list[Scored]:
        examples = self.levels["example"]
        return seconds_by_model(self._predictions, examples, *self._spans, self.seconds.scored)

    @cached_property
    def _sample_counts(self) -> Floats:
        return np.array(
            [
                sum(
                    count_samples(part.seizures, self.alarms.raised_in(part), len(part.scores))
                    for _, part in stretch.parts
                )
                for stretch in self.for_events
            ]
        )

    @cached_property
    def _event_counts(self) -> Floats:
        # The scorer would merge these alarms itself, but one by one.
        gap_s = RULES.minDurationBetweenEvents
        return np.array(
            [
                count_events(
                    stretch.seizures, self.alarms.raised_in(stretch, gap_s), len(stretch.scores)
                )._replace(duration_s=stretch.scored_s)
                for stretch in self.for_events
            ],
            dtype=np.float64,
        )

    @cached_property
    def _nedc(self) -> tuple[Floats, list[Floats]]:
        """Each stretch's `count_nedc`, and its `overlap_delays`."""
        counts, delays = [], []
        for stretch in self.for_events:
            own = [self._nedc_of(part) for _, part in stretch.parts]
            counts.append(np.sum([auroc for auroc, _ in own], axis=0))
            delays.append(np.concatenate([weight for _, weight in own]))
        return np.array(counts), delays

    def _nedc_of(self, stretch: Stretch) -> tuple[Floats, Floats]:
        facts = self._predictions.recordings[stretch.recording]
        start_s, end_s = stretch.start_s, float(stretch.start_s + len(stretch.scores))
        if end_s == whole_seconds(facts.duration_s):  # Its last part of a second counts too.
            end_s = facts.duration_s
        seizures = clip_intervals(facts.seizures, start_s, end_s)
        alarms = self.alarms.unrounded_in(stretch, end_s - start_s)
        counts = count_nedc(seizures, alarms, end_s - start_s, facts.offset_s + start_s)
        return counts, overlap_delays(seizures, alarms)

    def _divided(self, grouping: Grouping | None) -> dict[int, dict[str, Scored]]:
        """Each group's share of the levels; without a grouping, each fold's."""
        divided: dict[int, dict[str, Scored]] = {}
        for level, scored in self.levels.items():
            keys = scored.fold if grouping is None else grouping.of_recording[scored.recording]
            for key, rows in groups_of(keys):
                divided.setdefault(key, {})[level] = scored.take(compact(rows))
        return divided

    def _metrics(self, levels: dict[str, Scored], stretches: list[Stretch]) -> dict[str, float]:
        hours = sum(stretch.scored_s for stretch in stretches) / 3600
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


def _without_rates(metrics: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in metrics.items() if name not in DAILY_RATES}
