import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms import curves
from seizurebench.scoring.alarms.curves import AlarmCurve, OperatingPoints
from seizurebench.scoring.seconds import Stretch
from seizurebench.scoring.statistics import intervals


def bursts(random, seconds, seizures):
    """Bursts and seizures of any length, so that SzCORE's rules both join and cut them."""
    scores = np.zeros(seconds)
    for start in random.integers(0, seconds, 14):
        scores[start : start + random.choice([1, 4, 12, 89, 300, 700])] = random.integers(9) / 8
    bounds = np.sort(random.choice(seconds + 1, 2 * seizures, replace=False)).reshape(-1, 2)
    return Stretch(0, 0, scores, tuple(map(tuple, bounds.tolist())), np.zeros(seconds, dtype=int))


@pytest.mark.parametrize("seed", range(40))
def test_the_curve_equals_timescoring_at_every_threshold(seed):
    random = np.random.default_rng(seed)
    seconds = int(random.choice([8, 95, 1000, 4000]))
    stretch = bursts(random, seconds, random.integers(4))
    shape = {
        "smooth_s": random.choice([1, 1, 3]),
        "merge_s": random.choice([0, 2.5, 120]),
        "min_duration_s": random.choice([0, 4, 12.5]),
    }
    curve = AlarmCurve.of([stretch], [Alarms(**shape).levels(stretch.scores)])
    reference = Annotation(list(stretch.seizures), 1, seconds)
    for threshold in np.unique([0, *Alarms(**shape).smoothed(stretch.scores)]):
        raised = Alarms(threshold=threshold, **shape).raised_by(stretch.scores)
        theirs = EventScoring(reference, Annotation(raised, 1, seconds))
        background = ~EventScoring._extendEvents(theirs.ref, 30, 60).mask[::10]
        alarmed = background & theirs.hyp.mask[::10]
        ours = curve.tally(np.count_nonzero(curve.level > threshold))
        expected = [theirs.tp, theirs.fp, alarmed.sum(), theirs.refTrue, background.sum()]
        assert np.ravel(ours).tolist() == expected


@pytest.mark.parametrize("budget", [12, 60])
def test_a_replicate_equals_the_estimate_on_the_patients_that_it_drew(budget, monkeypatch):
    monkeypatch.setattr(curves, "CHUNK", 3)
    random = np.random.default_rng(1)
    stretches = []
    for count in (0, 1, 2, 3, 3, 4):
        seizures = tuple((900 * n + 400, 900 * n + 430) for n in range(count))
        scores = random.random(4000) * (random.random(4000) < 0.004)
        scores[[start for start, _ in seizures]] = random.uniform(0.5, 1, count)
        stretches.append(Stretch(0, 0, scores, seizures, np.zeros(4000, dtype=int)))

    def sweep(drawn):
        curve = AlarmCurve.of(drawn, [stretch.scores for stretch in drawn])
        return OperatingPoints(curve, np.arange(len(drawn)), len(drawn))

    weights = intervals.resampling_weights(6)[:25]
    drawn = [sweep([stretches[n] for n in np.repeat(range(6), w.astype(int))]) for w in weights]
    expected = [drawn_points.sensitivity[drawn_points.best(budget)] for drawn_points in drawn]
    assert len(set(expected)) > 5
    assert sweep(stretches).replicates(budget, weights) == pytest.approx(expected)
