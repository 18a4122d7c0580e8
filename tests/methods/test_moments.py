import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy import stats
from scipy.special import expit
from sklearn.naive_bayes import GaussianNB

from seizurebench.methods.moments import Moments
from support.method_inputs import noise, signal_of, table_of

ALL = ["mean", "std", "skewness", "kurtosis"]


def two_classes(count):
    labels = np.arange(count) % 2
    examples = np.random.default_rng(count).lognormal(3 + labels[:, None] / 2, 0.6, (count, 3))
    return examples.astype(np.float32), labels


@pytest.mark.parametrize("offset", [0, 100_000])
def test_the_moments_are_scipys_averaged_over_the_channels(offset):
    samples = np.abs(noise(4, channels=3)) + np.float32(offset)
    x = samples.astype(np.float64).reshape(3, 4, 256)
    per_channel = [x.mean(2), x.std(2, ddof=1), stats.skew(x, axis=2), stats.kurtosis(x, axis=2)]
    table = table_of(Moments(moments=ALL), signal_of(samples))
    assert_allclose(table, np.mean(per_channel, axis=1).T, rtol=1e-6)
    chosen = table_of(Moments(moments=["kurtosis", "std"]), signal_of(samples))
    assert_allclose(chosen, table[:, [3, 1]])


def test_a_segment_is_one_example():
    samples = noise(23.6, channels=1, rate=173.61)
    table = table_of(Moments(), signal_of(samples, 173.61, is_segment=True))
    assert_allclose(table, [[samples.mean(), samples.std(ddof=1)]], rtol=1e-4)


def test_a_flat_signal_has_no_spread_or_shape():
    table = table_of(Moments(moments=ALL), signal_of(np.full((1, 250), 0.1), 250))
    assert table.tolist() == [[np.float32(0.1), 0, 0, 0]]


@pytest.mark.parametrize(("name", "expected"), [("Z", [-28.4, 42.1]), ("S", [3.3, 259.3])])
def test_the_papers_examples_are_bonns_z100_and_s100(real_data, name, expected):
    with zipfile.ZipFile(real_data / "bonn" / f"{name}.zip") as archive:
        samples = np.array([archive.read(f"{name}100.txt").split()], dtype=np.float32)
    table = table_of(Moments(), signal_of(samples, 173.61, is_segment=True))
    assert_allclose(table, [expected], atol=0.05)


@pytest.mark.parametrize("keys", [{}, {"standardize": True}, {"gamma": 0.5}, {"gamma": "auto"}])
def test_the_fast_scores_are_scikit_learns(keys):
    method = Moments(**keys)
    estimator = method.estimator(0).fit(*two_classes(301))
    examples = np.vstack([two_classes(500)[0], np.full((1, 3), 1e9, dtype=np.float32)])
    expected = expit(estimator.decision_function(examples))
    assert_allclose(method.score(estimator, examples), expected, rtol=0, atol=1e-9)


def test_another_classifier_scores_for_itself():
    method, (examples, labels) = Moments(classifier=GaussianNB()), two_classes(100)
    scores = method.score(method.estimator(0).fit(examples, labels), examples)
    assert_allclose(scores, GaussianNB().fit(examples, labels).predict_proba(examples)[:, 1])


def test_the_operation_counts_give_the_papers_cycles():
    assert Moments().describe([]).metrics == {
        "paper/cycles_per_sample": 15,
        "paper/cycles_lifting": 86,
        "paper/cycles_convolution": 130,
        "paper/saving_vs_lifting": pytest.approx(0.83, abs=0.005),
        "paper/saving_vs_convolution": pytest.approx(0.88, abs=0.005),
    }
    assert not Moments(moments=ALL).describe([]).metrics


@pytest.mark.parametrize("moments", [[], ["median"], ["std", "std"]])
def test_bad_moments_are_refused(moments):
    with pytest.raises(ValidationError, match="moments"):
        Moments(moments=moments)
