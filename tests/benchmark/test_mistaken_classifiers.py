"""Ordinary mistakes in a classifier get the right number, or an error with its cause and cure."""

import random

import numpy as np
import pytest
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.covariance import EllipticEnvelope
from sklearn.ensemble import BaggingClassifier, IsolationForest
from sklearn.linear_model import LogisticRegression, Ridge, SGDClassifier
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import OneClassSVM
from sklearn.tree import DecisionTreeRegressor

from seizurebench import Dataset, InputError, Method, Recording
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.choices import choose
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.execution.features import tuned_values
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.plan import make_plan
from seizurebench.errors import RunError
from seizurebench.models.model import require_trainable
from seizurebench.scoring.alarm_settings import Alarms
from support.small_runs import PATIENTWISE, outcome

LOUDNESS = np.repeat([20, 60, 20], [20 * 32, 6 * 32, 34 * 32])
BURSTS = Dataset(
    recordings=[
        Recording.from_array(
            np.random.default_rng(n).normal(0, LOUDNESS, (1, len(LOUDNESS))),
            name=f"r{n}", patient=f"p{n}", rate=32, channels=["C3-P3"], seizures=[(20, 26)],
        )
        for n in range(3)
    ]
)  # fmt: skip


class Spread(Method):
    def features(self, windows, rate):
        return np.log(windows.std(axis=-1))


class Unread(Method):
    """Has no features, so an error that names its classifier came before any were made."""


class Wrapper(ClassifierMixin, BaseEstimator):
    steps = 100  # As a pipeline has, in another sense.

    def __init__(self, sign=1):
        self.sign = sign

    def fit(self, examples, labels):
        self.inner_ = OneClassSVM().fit(examples[labels == 0])
        return self

    def decision_function(self, examples):
        return self.sign * self.inner_.decision_function(examples)

    def predict(self, examples):
        return self.decision_function(examples) > 0


class Novelty(Spread):
    def default_classifier(self):
        return EllipticEnvelope()

    def score(self, estimator, examples):
        return expit(-estimator.decision_function(examples) / 10)


class Drawing(ClassifierMixin, BaseEstimator):
    def fit(self, examples, labels):
        self.shift_ = np.random.random() + random.random()
        return self

    def predict(self, examples):
        return np.full(len(examples), (self.shift_ + np.random.random()) / 3)


class Handmade(BaseEstimator):
    def __init__(self, columns=1, classes=(0, 1)):
        self.columns, self.classes = columns, classes

    def fit(self, examples, labels):
        self.inner_, self.classes_ = LogisticRegression().fit(examples, labels), self.classes
        return self

    def predict(self, examples):
        return self.inner_.predict(examples)

    def decision_function(self, examples):
        return self.inner_.predict_proba(examples)[:, self.columns]


class HandmadeProbabilities(Handmade):
    predict_proba = Handmade.decision_function


def chosen(methods, folder):
    plans = [make_plan(method, BURSTS, PATIENTWISE, 0) for method in methods]
    return choose(plans, Alarms(), Resources(Cache(folder), Workers()))


def scores(method, folder, seed=0):
    chosen([method], folder)
    return outcome(method, BURSTS, folder, seed=seed).predictions.table


@pytest.mark.parametrize(
    ("classifier", "said"),
    [
        (IsolationForest(), "IsolationForest is an outlier detector"),
        (make_pipeline(StandardScaler(), LocalOutlierFactor(novelty=True)), "LocalOutlierFactor"),
        (GridSearchCV(make_pipeline(OneClassSVM()), {}, scoring="roc_auc"), "OneClassSVM"),
        (BaggingClassifier(OneVsRestClassifier(EllipticEnvelope())), "EllipticEnvelope"),
        (KMeans(2), "KMeans is a clusterer"),
        (GaussianMixture(2), "GaussianMixture is a mixture model"),
    ],
)
def test_an_estimator_that_ignores_the_labels_is_refused_early(tmp_path, classifier, said):
    with pytest.raises(InputError, match=f"{said}.*give a classifier"):
        scores(Unread(classifier=classifier), tmp_path)


@pytest.mark.parametrize(
    ("classifier", "said"),
    [
        (Wrapper(), "upside down.*OneClassSVM"),
        (Ridge(), "a regressor"),
        (HandmadeProbabilities(columns=[1, 0]), "upside down.*turn its scores around"),
        (Handmade(), "decision_function is never negative"),
        (GridSearchCV(Pipeline([("last", Ridge())]), {"last": [KMeans(2)]}, cv=2), "a clusterer"),
    ],
)
def test_scores_that_cannot_mean_seizure_are_refused_at_the_first_fit(tmp_path, classifier, said):
    with pytest.raises(InputError, match=said):
        scores(Spread(classifier=classifier), tmp_path)


@pytest.mark.parametrize(
    "method",
    [
        Novelty(),
        Spread(classifier=Wrapper(sign=-1)),
        Spread(classifier=make_pipeline(KMeans(2), LogisticRegression())),
        Spread(classifier=DecisionTreeRegressor()),
        Spread(classifier=HandmadeProbabilities()),
        Spread(classifier=HandmadeProbabilities(columns=[1, 0], classes=(1, 0))),
    ],
)
def test_a_right_use_of_such_estimators_finds_the_seizures(tmp_path, method):
    by_class = scores(method, tmp_path).groupby("label")["score"]
    assert by_class.min()[True] > by_class.quantile(0.9)[False]


@pytest.mark.parametrize(
    "classifier",
    [CalibratedClassifierCV(cv=StratifiedKFold(2, shuffle=True)), Drawing()],
)
def test_the_runs_seed_decides_all_open_randomness(tmp_path, classifier):
    method = Spread(classifier=classifier)
    first, again, other = (
        scores(method, tmp_path / str(n), seed)["score"] for n, seed in enumerate([0, 0, 1])
    )
    assert first.equals(again)
    assert not first.equals(other)


def test_open_states_are_seeded_in_a_copy_and_fixed_ones_are_kept():
    offered = [SGDClassifier(), SGDClassifier(random_state=42)]
    shared = GridSearchCV(
        Pipeline([("last", Ridge())]), {"last": offered}, cv=StratifiedKFold(shuffle=True)
    )

    class Sharing(Spread):
        def default_classifier(self):
            return shared

    for seed in (1, 2):
        search = Sharing().estimator(seed)[-1]
        states = [part.random_state for part in (search.cv, *search.param_grid["last"])]
        assert states == [seed, seed, 42]


def test_an_error_under_tune_names_the_value(tmp_path):
    methods = [
        Spread(classifier=SGDClassifier("squared_error", learning_rate="constant", eta0=rate))
        for rate in (0.01, 1e38)
    ]
    with pytest.raises(RunError, match=r"tune failed at method\.classifier\.eta0=1e\+38: "):
        chosen(methods, tmp_path)


def test_tuned_values_are_those_in_which_the_methods_differ():
    methods = [Spread(window_s=2, classifier=Ridge()), Spread(classifier=SGDClassifier())]
    assert tuned_values(methods)[0] == "method.window_s=2.0, method.classifier=Ridge()"


def test_what_a_model_file_could_not_find_again_is_refused_before_training():
    class Local(LogisticRegression):
        pass

    steps = [FunctionTransformer(lambda x: x + 1), FunctionTransformer(lambda x: -x)]
    require_trainable(Spread(classifier=make_pipeline(steps[0], LogisticRegression())))
    with pytest.raises(InputError, match=r"called <lambda>.*define each with `def`"):
        require_trainable(Spread(classifier=make_pipeline(*steps, LogisticRegression())))
    with pytest.raises(InputError, match=r"Local is defined inside a function.*top level"):
        require_trainable(Spread(classifier=Local()))
