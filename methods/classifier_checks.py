"""Refuse an estimator that has `fit` and `predict`, but whose scores do not mean seizure."""

from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.methods.base import THRESHOLD, Estimator, Method
from seizurebench.methods.seeding import nested
from seizurebench.methods.signal import Indices, Table

UNSUPERVISED = {
    "outlier_detector": "an outlier detector, which ignores the labels and scores normal data high",
    "clusterer": "a clusterer, which ignores the labels and numbers its clusters at will",
    "density_estimator": "a mixture model, which ignores the labels and numbers its parts at will",
}
"""By scikit-learn's `estimator_type`."""
CURE = (
    "give a classifier, such as sklearn.svm.SVC, or define score(estimator, examples) in the "
    "method, so that seizures score high"
)
WRAPPING_LIBRARIES = ("sklearn.", "imblearn.")
WRAPPED = ("best_estimator_", "estimator", "estimators")
SCORERS = ("predict_proba", "decision_function", "predict")
SAMPLED = 200
UPSIDE_DOWN_AUROC = 0.25
PLAINLY_UPSIDE_DOWN_AUROC = 0.1
FEWEST = 10
"""Examples of each class. Among fewer, a sound classifier may be upside down by luck."""


def require_supervised(method: Method) -> None:
    """Refuse, before any fit, a classifier that ignores the labels, such as an outlier detector.

    Such an estimator is welcome as a step, or in a method that defines its own `score`.
    """
    is_shipped = type(method).__module__.startswith("seizurebench.") and method.classifier is None
    # Building an estimator imports scikit-learn, which a cached run can do without.
    if method.trains and not is_shipped and not _scores_by_itself(method):
        _refuse_unsupervised(method.estimator(seed=0))


def require_sound_scores(
    method: Method, fitted: Estimator, examples: Table, labels: Indices
) -> None:
    """Refuse a fitted classifier whose high scores do not mean seizure on its training data.

    Only its scores tell whether a user's own classifier, or wrapper, is the right way up.
    """
    from sklearn.metrics import roc_auc_score

    if _scores_by_itself(method) or len(np.unique(labels)) < 2:
        return
    _refuse_unsupervised(fitted)  # A search may have chosen one from its grid.
    wrappers = [part for part in _deciding(fitted) if not _is_librarys(part)]
    inner = (
        part for wrapper in wrappers for part in nested(wrapper) if _kind(part) in UNSUPERVISED
    )
    part = next(inner, None)
    is_users = any(not type(wrapper).__module__.startswith("seizurebench.") for wrapper in wrappers)
    if part is None and not is_users and any(hasattr(fitted, name) for name in SCORERS[:2]):
        return
    classes = (np.flatnonzero(labels == label) for label in (0, 1))
    rows = np.concatenate([kind[:: len(kind) // SAMPLED + 1] for kind in classes])
    scores = method.score(fitted, examples[rows])  # Refuses a regressor that leaves [0, 1].
    if scores.shape != rows.shape or np.isnan(scores).any():  # Scoring the fold will say so.
        return
    auroc = roc_auc_score(labels[rows], scores)
    upside_down = f"the classifier scores its own training data upside down (AUROC {auroc:.2f})"
    if part is not None and auroc < UPSIDE_DOWN_AUROC:
        raise InputError(
            f"{upside_down}. It holds {type(part).__name__}, {UNSUPERVISED[_kind(part)]}; turn "
            f"its scores around, or {CURE}"
        )
    if is_users and auroc < PLAINLY_UPSIDE_DOWN_AUROC and np.bincount(labels).min() >= FEWEST:
        raise InputError(f"{upside_down}; seizures must score high, so turn its scores around")
    has_margins = hasattr(fitted, "decision_function") and not hasattr(fitted, "predict_proba")
    is_never_negative = is_users and has_margins and THRESHOLD <= scores.min() < scores.max()
    if is_never_negative and hasattr(fitted, "predict") and 0 in fitted.predict(examples[rows]):
        raise InputError(
            "the classifier's decision_function is never negative, not even where it predicts "
            "background, so every example would count as seizure; subtract its threshold, or "
            "return probabilities from predict_proba"
        )


def _refuse_unsupervised(estimator: Estimator) -> None:
    for part in _deciding(estimator):
        if (kind := _kind(part)) in UNSUPERVISED and _is_librarys(part):
            raise InputError(f"{type(part).__name__} is {UNSUPERVISED[kind]}; {CURE}")


def _scores_by_itself(method: Method) -> bool:
    hooks = (getattr(type(method), name, None) for name in ("score", "detect"))
    return any(
        isinstance(hook, FunctionType) and not hook.__module__.startswith("seizurebench.")
        for hook in hooks
    )


def _deciding(thing: Any) -> Iterator[Estimator]:
    """The estimators whose output becomes the score with nothing learned on top of it."""
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.ensemble import StackingClassifier
    from sklearn.pipeline import Pipeline

    if isinstance(thing, list | tuple):
        for item in thing:
            yield from _deciding(item)
    elif isinstance(thing, Pipeline):
        yield from _deciding(thing.steps[-1])
    elif isinstance(thing, StackingClassifier):
        yield from _deciding(thing.final_estimator)
    elif hasattr(thing, "fit"):
        if _is_librarys(thing) and not isinstance(thing, CalibratedClassifierCV):
            yield from _deciding([getattr(thing, name, None) for name in WRAPPED])
        yield thing


def _is_librarys(estimator: Estimator) -> bool:
    """Whether its scores come from scikit-learn's own code, which a subclass may replace."""
    owners = (kind for kind in type(estimator).__mro__ if vars(kind).keys() & SCORERS)
    return next(owners, object).__module__.startswith(WRAPPING_LIBRARIES)


def _kind(estimator: Any) -> str:
    from sklearn.utils import get_tags

    with suppress(AttributeError, TypeError):  # It need not be scikit-learn's.
        return str(get_tags(estimator).estimator_type)
    return ""
