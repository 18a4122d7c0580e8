"""Measure, from the actual splits, how much of the test data the training data gave away."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from seizurebench.engine.planning.examples import Examples
from seizurebench.engine.planning.plan import Plan
from seizurebench.methods.signal import Floats, Indices


def audit(plan: Plan, identities: Sequence[Sequence[Hashable]]) -> dict[str, float]:
    """Compute the `leakage/` metrics of a plan.

    Most are shares of the test examples, such as those whose samples, file or patient were also
    trained on. Recordings with the same identity are copies, and count as one whatever they are
    named.
    """
    counts: Counter[str] = Counter()
    for cohort, keys in zip(plan.cohorts, identities, strict=True):
        for partition in cohort.partitions:
            for fold in partition.folds:
                train, test = partition.rows(fold.train), partition.rows(fold.test)
                counts.update(_shared(cohort.examples, keys, train, test))
    shares = ["samples", "future", "recording"]
    if all(
        recording.patient for cohort in plan.cohorts for recording in cohort.examples.recordings
    ):
        shares.append("patient")
    return {
        **{f"leakage/{name}": counts[name] / counts["tested"] for name in shares},
        "leakage/fitted_before_split": float(plan.oversampled and plan.method.learns),
        "leakage/oversampled_before_split": float(plan.oversampled),
    }


def _shared(
    examples: Examples, keys: Sequence[Hashable], train: Indices, test: Indices
) -> Counter[str]:
    recordings = examples.recordings
    trained = {n: rows for n, rows in examples.by_recording(train) if n < len(recordings)}
    patients = {recordings[number].patient for number in trained}
    by_file, by_signal = defaultdict(list), defaultdict(list)
    for number in trained:
        by_file[recordings[number].file].append(number)
        by_signal[keys[number]].append(number)

    def reach(number: int, rows: Indices, origin_s: float) -> tuple[Floats, Floats]:
        first, last = examples.reach(number, rows)
        return origin_s + first, origin_s + last

    counts: Counter[str] = Counter()
    for number, rows in examples.by_recording(test):
        if number == len(recordings):
            continue
        counts["tested"] += len(rows)
        own = recordings[number]
        origins = {other: recordings[other].offset_s for other in by_file[own.file]}
        origins |= dict.fromkeys(by_signal[keys[number]], own.offset_s)
        counts["patient"] += len(rows) * (bool(origins) or own.patient in patients)
        if not origins:
            continue
        counts["recording"] += len(rows)
        seen = [reach(other, trained[other], origin) for other, origin in origins.items()]
        seen_from, seen_to = (np.sort(np.concatenate(edge)) for edge in zip(*seen, strict=True))
        first, last = reach(number, rows, own.offset_s)
        begun = np.searchsorted(seen_from, last - 1e-6)
        counts["samples"] += int((begun > np.searchsorted(seen_to, first + 1e-6)).sum())
        starts = own.offset_s + examples.spans[number].start_s[rows]
        counts["future"] += int((seen_to[-1] > starts + 1e-6).sum())
    return counts
