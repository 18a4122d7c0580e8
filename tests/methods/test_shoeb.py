import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import periodogram
from scipy.special import expit
from sklearn.svm import SVC

from seizurebench.engine.planning.examples import TrainingSampler
from seizurebench.engine.planning.plan import training_plan
from seizurebench.methods.shoeb import Shoeb
from support.method_inputs import noise, signal_of, table_of
from support.small_runs import cohort, dataset_of, outcome, silent


def band_powers(epoch, rate):
    """By scipy's periodogram and numpy's histogram."""
    hz, power = periodogram(epoch.astype(float), rate, detrend=False, scaling="spectrum")
    return np.log10(
        [np.histogram(hz, 8, (0.5, 25), weights=spectrum)[0] + 1e-3 for spectrum in power]
    )


@pytest.mark.parametrize("rate", [256, 173.61, 64])
def test_an_epochs_features_are_the_periodogram_summed_in_eight_bands(rate):
    samples = noise(3, channels=3, rate=rate)
    expected = band_powers(samples[:, : round(2 * rate)], rate).ravel()
    assert_allclose(table_of(Shoeb(), signal_of(samples, rate))[0], expected, atol=1e-4)


def test_a_tone_puts_its_power_into_its_own_band_at_any_rate():
    for rate in (128, 512):
        tone = 20 * np.sin(2 * np.pi * 8 * np.arange(2 * rate) / rate)
        (row,) = table_of(Shoeb(), signal_of([tone], rate))
        assert_allclose(10.0**row, 200 * (np.arange(8) == 2), atol=0.01)


def test_an_example_is_three_adjoining_epochs_and_reads_nothing_later():
    assert Shoeb().history_rows(np.array([0, 4, 9]), 20).tolist() == [[0] * 3, [4, 2, 0], [9, 7, 5]]


def trained_seizure_centres(seizures, **keys):
    method = Shoeb(high_hz=2, bands=2, **keys)
    (planned,) = training_plan(method, dataset_of(silent("a", "p", 300, seizures)), 0).cohorts
    examples = planned.examples
    rows = TrainingSampler(method, 0).limited(examples, np.arange(len(examples)))
    assert (~examples.labels[rows]).sum() == (~examples.labels).sum()
    return (examples.spans[0].start_s[rows[examples.labels[rows]]] + 1).tolist()


def test_training_takes_the_first_twenty_seconds_of_each_seizure():
    seizures = [(50, 110), (200, 205)]
    assert trained_seizure_centres(seizures) == [*range(50, 71), *range(200, 206)]
    assert trained_seizure_centres(seizures, onset_s=None) == [*range(50, 111), *range(200, 206)]


def test_a_whole_fold_equals_the_recipe_written_out_by_hand(tmp_path):
    dataset = cohort(2, 1, 120)

    def vectors(recording):
        samples = recording.read()
        epochs = [band_powers(samples[:, 256 * t : 256 * (t + 2)], 256).ravel() for t in range(119)]
        return np.array(
            [np.hstack([epochs[(t - back) % (t + 1)] for back in (0, 2, 4)]) for t in range(119)]
        )

    tested, trained = dataset.recordings
    (onset, end), centres = trained.seizures[0], np.arange(119) + 1
    labels = (centres >= onset) & (centres <= end)
    kept = ~labels | (centres <= onset + 20)
    assert not kept.all()
    svm = SVC().fit(vectors(trained)[kept], labels[kept])
    table = outcome(Shoeb(), dataset, tmp_path).predictions.table
    ours = table["score"][table["recording"] == tested.name]
    assert_allclose(ours, expit(svm.decision_function(vectors(tested))), atol=2e-3)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"stride_s": 0.75}, "no multiple"),
        ({"bands": 60}, "narrower"),
        ({"low_hz": 30}, "narrower"),
    ],
)
def test_keys_that_disagree_are_refused(keys, fault):
    with pytest.raises(ValueError, match=fault):
        Shoeb(**keys)


def test_a_rate_too_low_for_the_bands_is_declined():
    assert "lower method.high_hz" in Shoeb().decline(signal_of(noise(3, rate=40), 40))
