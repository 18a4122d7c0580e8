import operator
import sys
import uuid
import warnings
from pathlib import Path

import numpy as np
import pytest
import skops.io
from imblearn.ensemble import BalancedRandomForestClassifier
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import NMF
from sklearn.feature_extraction import FeatureHasher
from sklearn.feature_selection import SelectFromModel, SelectKBest
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.manifold import Isomap
from sklearn.model_selection import GridSearchCV, TunedThresholdClassifierCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from seizurebench.config.catalog import Catalog
from seizurebench.datasets.errors import InputError
from seizurebench.methods.line_length import LineLength
from seizurebench.models.model_file import load_model
from seizurebench.models.stored_classes import CLASSES, listed_class
from support.small_runs import SMALL, cohort

STORED = Path(__file__).parents[2] / "stored" / "v1"
EXAMPLES = np.random.default_rng(0).random((60, 3), np.float32)
LABELS = (EXAMPLES[:, 0] > 0.6).astype(int)
PAIR = [("linear", LogisticRegression()), ("bayes", GaussianNB())]
BOOSTING = ensemble.GradientBoostingClassifier(n_estimators=2)
HISTOGRAMS = ensemble.HistGradientBoostingClassifier(max_iter=2)
STACK = ensemble.StackingClassifier(PAIR, LogisticRegression(), cv=2)
TUNED = TunedThresholdClassifierCV(GaussianNB(), cv=2, thresholds=5)
FAR = 10**9


def opened(path):
    return skops.io.load(path, trusted=skops.io.get_untrusted_types(file=path))


def with_classifier(classifier):
    content = opened(STORED / "line_length.skops")
    content["method"]["classifier"] = {"_target_": "never.Built"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = LineLength(classifier=classifier).estimator(0).fit(EXAMPLES, LABELS)
    return content | {"estimator": fitted}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def through_a_file(content):
        skops.io.dump(content, tmp_path / "model.skops")
        return load_model(tmp_path / "model.skops", Catalog())[0]

    return through_a_file


@pytest.mark.parametrize(
    "classifier",
    [
        BOOSTING, HISTOGRAMS, STACK, TUNED,
        BalancedRandomForestClassifier(2),
        CalibratedClassifierCV(SVC(kernel="poly"), method="isotonic", cv=2),
        GridSearchCV(LogisticRegression(class_weight={0: 1, 1: 3}), {"C": [1]}, scoring="f1", cv=2),
        KNeighborsClassifier(),
        KNeighborsClassifier(metric="manhattan", algorithm="ball_tree"),
        MLPClassifier((3,), max_iter=5),
        SGDClassifier(),
        ensemble.AdaBoostClassifier(n_estimators=2),
        ensemble.BaggingClassifier(SVC(), 2),
        ensemble.VotingClassifier(PAIR, voting="soft"),
        make_pipeline(FunctionTransformer(np.tanh), SelectKBest(k=2), GaussianNB()),
        make_pipeline(FunctionTransformer(np.abs), NMF(2, tol=0.1), Isomap(n_neighbors=20), SVC()),
        make_pipeline(SelectFromModel(PLSRegression()), GaussianNB()),
        make_pipeline(SelectFromModel(ensemble.GradientBoostingRegressor(n_estimators=2)), SVC()),
    ],
    ids=lambda classifier: type(classifier).__name__,
)  # fmt: skip
def test_a_common_classifier_gives_the_same_scores_when_loaded(load, classifier):
    content = with_classifier(classifier)
    model = load(content)
    before, after = (
        model.method.score(estimator, EXAMPLES)
        for estimator in (content["estimator"], model.estimator)
    )
    assert np.array_equal(before, after)


def test_every_listed_class_exists():
    assert all(listed_class(module, name) for module in CLASSES for name in CLASSES[module])


def test_a_recipe_in_place_of_the_pipeline_is_not_built(load):
    content = opened(STORED / "moments.skops")
    content["method"]["classifier"] = "word"
    with pytest.raises(InputError, match="not the method's pipeline"):
        load(content | {"estimator": [{"_target_": "os.mkdir", "_args_": ["x"]}]})
    assert not Path("x").exists()


@pytest.mark.parametrize(
    ("section", "values", "said"),
    [
        ("method", {"_target_": "os.mkdir", "_args_": ["x"]}, "which no config names"),
        ("method", {"gamma": {"_target_": "os.mkdir", "_args_": ["x"]}}, "a call of os.mkdir"),
        ("method", {"C": "${oc.env:NUMBER}"}, "method.C"),
        ("alarms", {"threshold": "${oc.env:NUMBER}"}, "alarms.threshold"),
        ("alarms", {"_target_": "os.mkdir"}, "alarms._target_"),
        ("preparation", {"rate": -1}, "preparation.rate"),
        ("trained_on", {"simulated": "no"}, "trained_on.simulated"),
    ],
)
def test_settings_are_validated_and_never_resolved(load, monkeypatch, section, values, said):
    monkeypatch.setenv("NUMBER", "1")
    content = opened(STORED / "moments.skops")
    content[section] |= values
    with pytest.raises(InputError, match=said):
        load(content)
    assert not Path("x").exists()


def first_node(tree, field, value):
    tree.tree_.__getstate__()["nodes"][field][0] = value


def setting(**attributes):
    return lambda estimator: vars(estimator).update(attributes)


@pytest.mark.parametrize(
    ("source", "damage", "said"),
    [
        ("parabolic", lambda forest: first_node(forest[0], "left_child", 10**12), "a child node"),
        ("parabolic", lambda forest: first_node(forest[0], "right_child", 0), "a child node"),
        ("parabolic", lambda forest: first_node(forest[0], "feature", 4), "a node's feature"),
        ("parabolic", lambda forest: delattr(forest[0], "n_features_in_"), "n_features_in_"),
        ("parabolic", lambda forest: setattr(forest, "estimators_", [forest[0].tree_]), "outside"),
        ("parabolic", setting(predict_proba=np.exp), "the method predict_proba is replaced"),
        ("moments", setting(dual_coef_=np.ones((1, 10**4))), "dual_coef_"),
        ("moments", setting(_intercept_=np.ones(0)), "_intercept_"),
        ("moments", setting(kernel="precomputed"), "kernel"),
        ("moments", setting(kernel=Path.mkdir), "mkdir"),
        ("cascade", lambda cascade: cascade.column_.put(0, FAR), "column_"),
        ("cascade", setting(floor_=np.ones(1)), "floor_"),
        (KNeighborsClassifier(), lambda knn: knn._y.put(0, FAR), "_y"),
        (KNeighborsClassifier(), setting(effective_metric_params_={"w": [1.0]}), "metric's w"),
        (KNeighborsClassifier(), setting(metric=np.add), "metric"),
        (BOOSTING, lambda gb: first_node(gb.estimators_[1, 0], "feature", FAR), "feature"),
        (BOOSTING, lambda gb: setattr(gb, "estimators_", gb.estimators_.T), "init_"),
        (HISTOGRAMS, lambda gb: gb._predictors[0][0].nodes["left"].put(0, FAR), "a child node"),
        (STACK, setting(stack_method_=["fit", "fit"]), "stack_method_"),
        (TUNED, setting(response_method="fit"), "response_method"),
    ],
)
def test_state_that_would_be_indexed_with_or_called_is_checked(load, source, damage, said):
    is_stored = isinstance(source, str)
    content = opened(STORED / f"{source}.skops") if is_stored else with_classifier(source)
    damage(content["estimator"][-1])
    with pytest.raises(InputError, match=said):
        load(content)


@pytest.mark.parametrize(
    ("step", "said"),
    [
        (FunctionTransformer(np.save), "numpy.save"),
        (FunctionTransformer(operator.methodcaller("tofile", "x")), "methodcaller"),
        (FunctionTransformer(np.exp, kw_args={"out": np.ones(1)}), "arguments"),
        (FeatureHasher(), "FeatureHasher"),
    ],
)
def test_a_step_that_is_not_listed_is_refused(load, step, said):
    content = opened(STORED / "line_length.skops")
    content["estimator"].steps.insert(0, ("step", step))
    with pytest.raises(InputError, match=said):
        load(content)


def test_a_method_whose_kernel_reads_the_classifier_takes_no_other(load):
    content = opened(STORED / "moments.skops")
    content["estimator"].steps[-1] = ("svc", GaussianNB())
    with pytest.raises(InputError, match="steps are not the method's"):
        load(content)


@pytest.mark.parametrize(("name", "wrong"), [("envelope", np.ones((2, 3))), ("cascade", [-1.0])])
def test_a_learned_setting_that_does_not_suit_the_signal_reaches_no_kernel(load, name, wrong):
    model = load(opened(STORED / f"{name}.skops") | {"setting": np.array(wrong)})
    with pytest.raises(ValueError, match="the learned"):
        model.score(cohort(1, 1).recordings[0])


def test_stages_that_ask_for_more_history_than_the_method_has_reach_no_kernel(load):
    content = opened(STORED / "cascade.skops")
    content["method"]["history"] = 0
    with pytest.raises(ValueError, match="none of the 16 features"):
        load(content).score(cohort(1, 1).recordings[0])


PLUGIN = """
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier
from seizurebench.methods.line_length import LineLength

def scaled(examples, by):
    return by * examples

def other(examples, by):
    raise AssertionError

class OwnTree(DecisionTreeClassifier):
    pass

class Mine(LineLength):
    def steps(self):
        return [FunctionTransformer(scaled, kw_args={"by": 2})]

    def default_classifier(self):
        return OwnTree()
"""


def test_a_plugin_keeps_its_classes_and_only_the_functions_that_it_uses(cli, tmp_path):
    module, path = f"mine_{uuid.uuid4().hex}", tmp_path / "mine.skops"
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "mine.yaml").write_text(f"_target_: {module}.Mine\n")
    (tmp_path / f"{module}.py").write_text(PLUGIN)
    cli("train", "method=mine", "--plugins", tmp_path, "--output", path, *SMALL)
    catalog = Catalog.discover([tmp_path])
    assert type(load_model(path, catalog)[0].estimator[-1]).__name__ == "OwnTree"
    with pytest.raises(InputError, match="--plugins"):
        load_model(path, Catalog())
    for damage, said in [
        (lambda steps: setattr(steps[0], "func", sys.modules[module].other), "other"),
        (lambda steps: setattr(steps[0], "kw_args", {"by": 3}), "arguments"),
        (lambda steps: first_node(steps[1], "left_child", FAR), "a child node"),
    ]:
        content = opened(path)
        damage(content["estimator"])
        skops.io.dump(content, tmp_path / "damaged.skops")
        with pytest.raises(InputError, match=said):
            load_model(tmp_path / "damaged.skops", catalog)


def test_train_keeps_an_older_file_rather_than_write_one_that_would_not_load(cli, tmp_path):
    (tmp_path / "model.skops").write_text("older")
    unlisted = "method.classifier={_target_:sklearn.linear_model.PoissonRegressor}"
    said = cli("train", "method=line_length", unlisted, "-o", "model.skops", *SMALL, status=2).err
    assert "not saved" in said
    assert "PoissonRegressor" in said
    assert (tmp_path / "model.skops").read_text() == "older"
