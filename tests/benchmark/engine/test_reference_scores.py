"""The engine's scores against a plain loop over folds that shares no code with it."""

from typing import ClassVar

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from seizurebench import Method, Recording
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Scores
from seizurebench.methods.signal import blocks
from support.small_runs import PATIENTWISE, dataset_of, outcome

RATE, DURATION_S = 4, 30
OWNERS = np.repeat(np.arange(4), DURATION_S)
TIMES = np.tile(np.arange(DURATION_S), 4)
LABELS = (OWNERS + 5 <= TIMES) & (2 * OWNERS + 14 > TIMES)
LEVELS = np.random.default_rng(0).integers(0, 16, len(LABELS)) / 4 + 2 * LABELS
DATASET = dataset_of(
    *(
        Recording.from_array(
            np.repeat(LEVELS[number == OWNERS], RATE)[None],
            name=f"r{number}",
            rate=RATE,
            channels=["CZ"],
            seizures=[(5 + number, 14 + 2 * number)],
            patient="aabb"[number],
        )
        for number in range(4)
    )
)


class Level(Method):
    """A second's level, and the level of the second before it."""

    lags: ClassVar[int] = 1

    def features(self, windows, rate):
        return windows.mean(axis=2)

    def default_classifier(self):
        return LogisticRegression(solver="newton-cholesky")


class Distance(Level):
    """How far the level lies from each class's mean level in the training data."""

    learns: ClassVar[bool] = True

    def _levels(self, signal, spans):
        return np.concatenate(
            [block.windows().mean(axis=(1, 2)) for block in blocks(signal, spans)]
        )

    def survey(self, signal, spans, groups, n_groups):
        columns = self._levels(signal, spans), np.ones(len(spans))
        return np.stack([np.bincount(groups, column, n_groups) for column in columns], axis=1)

    def learn(self, background, seizure):
        return np.array([background[0] / background[1], seizure[0] / seizure[1]])

    def tables(self, signal, spans, settings):
        return [np.abs(self._levels(signal, spans)[:, None] - setting) for setting in settings]


def expected_scores(method, train, test):
    table = LEVELS[:, None]
    if method.learns:
        table = np.abs(table - [LEVELS[train & ~LABELS].mean(), LEVELS[train & LABELS].mean()])
    examples = np.hstack([table, table[np.arange(len(table)) - (TIMES > 0)]])
    model = method.default_classifier().fit(examples[train], LABELS[train])
    return model.predict_proba(examples[test])[:, 1]


@pytest.mark.parametrize("method", [Level(), Distance()])
@pytest.mark.parametrize(
    ("protocol", "n_folds"),
    [
        (PATIENTWISE, 2),
        (Protocol(scheme="leave_one_out", unit="recording", per_patient=True), 4),
        (Protocol(scheme="kfold", folds=2, repeats=2), 2),
    ],
)
def test_each_prediction_is_that_of_a_model_fitted_on_the_other_folds(
    method, protocol, n_folds, tmp_path
):
    table = outcome(method, DATASET, tmp_path, protocol).predictions.table
    table["row"] = table["recording"].str[1].astype(int) * DURATION_S + table["start_s"].astype(int)
    assert sorted(table["row"]) == sorted(list(range(len(LABELS))) * protocol.repeats)
    assert table["label"].tolist() == LABELS[table["row"]].tolist()
    assert table["patient"].tolist() == ["aabb"[owner] for owner in OWNERS[table["row"]]]
    assert (table["end_s"] == table["start_s"] + 1).all()
    assert not table["synthetic"].any()
    folds = table.groupby(["repeat", "fold"])
    assert list(folds.groups) == list(np.ndindex(protocol.repeats, n_folds))
    for _, fold in folds:
        test = np.isin(np.arange(len(LABELS)), fold["row"])
        train = ~test
        if protocol.per_patient:
            train &= OWNERS[test][0] // 2 == OWNERS // 2
        expected = expected_scores(method, train, test)
        assert fold["score"].to_numpy() == pytest.approx(expected, abs=1e-3)


class LazyLevel(Level):
    lazy: ClassVar[bool] = True

    def detect(self, estimator, setting, signal, spans, rows):
        (table,) = self.tables(signal, spans, [setting])
        examples = np.hstack([table[rows], table[np.maximum(rows - 1, 0)]])
        return Scores(self.score(estimator, examples))


def test_a_lazy_method_scores_as_if_all_its_features_had_been_made(tmp_path):
    limits = {"max_background": 10, "max_seizure": 10}
    protocol = Protocol(scheme="holdout", test_fraction=0.9, repeats=2)
    for chosen in (PATIENTWISE, protocol, Protocol(scheme="holdout", test_fraction=0.96)):
        lazy, eager = (
            outcome(kind(**limits), DATASET, tmp_path, chosen).predictions.table["score"].tolist()
            for kind in (LazyLevel, Level)
        )
        assert lazy == pytest.approx(eager)


class Mirror(Distance):
    """Shows its one feature as the score: the level, less the background's mean, in tenths."""

    lags: ClassVar[int] = 0

    def tables(self, signal, spans, settings):
        return [self._levels(signal, spans)[:, None] - setting[0] for setting in settings]

    def score(self, estimator, examples):
        return 0.5 + examples[:, 0].astype(float) / 10


def test_oversampling_first_learns_from_all_examples_and_adds_ones_between_the_seizures(tmp_path):
    protocol = Protocol(scheme="kfold", folds=2, oversample_before_split=True)
    table = outcome(Mirror(), DATASET, tmp_path, protocol).predictions.table
    expected = 0.5 + (LEVELS - LEVELS[~LABELS].mean()) / 10
    real = table[~table["synthetic"]].sort_values(["recording", "start_s"])
    assert real["score"].tolist() == pytest.approx(expected, abs=1e-6)
    made = table[table["synthetic"]]
    assert len(made) == (~LABELS).sum() - LABELS.sum()
    assert made["score"].between(expected[LABELS].min() - 1e-6, expected[LABELS].max() + 1e-6).all()
    assert made["score"].nunique() > 10
    assert made["start_s"].isna().all()
    again = outcome(Mirror(), DATASET, tmp_path / "again", protocol).predictions.table
    assert again["score"].tolist() == table["score"].tolist()


class Seed(Level):
    """Shows its model's seed as the score."""

    def score(self, estimator, examples):
        return np.full(len(examples), estimator[-1].random_state / 2**31)


def test_every_model_of_every_run_has_a_seed_of_its_own(tmp_path):
    protocol = Protocol(scheme="leave_one_out", unit="recording", per_patient=True, repeats=2)
    tables = [
        outcome(Seed(), DATASET, tmp_path, protocol, seed).predictions.table for seed in (0, 1)
    ]
    assert len({score for table in tables for score in table["score"]}) == 2 * 2 * 4
