"""Metrics of labelled scores. An undefined metric is NaN here, and is left out when logged."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seizurebench.methods.signal import Floats
from seizurebench.scoring.seconds import Scored

CURVE_POINTS = 60


def ratio(above: ArrayLike, below: ArrayLike) -> Floats:
    """Divide element by element, and give NaN wherever the divisor is not above 0."""
    divisor = np.asarray(below, dtype=np.float64)
    quotient: Floats = np.asarray(above) / np.where(divisor > 0, divisor, np.nan)
    return quotient


def rates(counts: Floats) -> dict[str, Floats]:
    """Compute accuracy, sensitivity and the like from counts whose last axis is TN, FP, FN, TP."""
    tn, fp, fn, tp = np.moveaxis(counts, -1, 0)
    sensitivity, specificity = ratio(tp, tp + fn), ratio(tn, tn + fp)
    return {
        "accuracy": ratio(tp + tn, tp + tn + fp + fn),
        "sensitivity": sensitivity,
        "specificity": specificity,
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "precision": ratio(tp, tp + fp),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
    }


def ordered_pairs(sorted_background: Floats, seizure: Floats) -> Floats:
    """For each seizure score, how many background scores lie below it; a tie counts half."""
    below = np.searchsorted(sorted_background, seizure, side="left")
    pairs: Floats = (below + np.searchsorted(sorted_background, seizure, side="right")) / 2
    return pairs


def binary_metrics(scored: Scored) -> dict[str, float]:
    """Compute the `rates` at a threshold of 0.5, the AUROC and the average precision.

    The values equal scikit-learn's, with a tenth of its memory and none of its overhead per call.
    """
    metrics = {name: float(value) for name, value in rates(scored.counts()[0]).items()}
    background, seizure = _sorted_classes(scored)
    metrics["auroc"] = metrics["auprc"] = np.nan
    if len(background) and len(seizure):
        metrics["auroc"] = float(ordered_pairs(background, seizure).mean() / len(background))
        tp, fp = _at_least(seizure, seizure), _at_least(background, seizure)
        metrics["auprc"] = float(np.mean(tp / (tp + fp)))
    return metrics


def curves(scored: Scored) -> dict[str, dict[str, list[float]]]:
    """ROC and precision-recall curves, thinned to points that are spread along both axes."""
    background, seizure = _sorted_classes(scored)
    if not (len(background) and len(seizure)):
        return {}
    shares = np.linspace(0, 1, CURVE_POINTS // 2)
    thresholds = np.unique(
        [scores[(shares * (len(scores) - 1)).astype(int)] for scores in (background, seizure)]
    )[::-1]
    tp, fp = _at_least(seizure, thresholds), _at_least(background, thresholds)
    recall = (tp / len(seizure)).round(4).tolist()
    return {
        "roc": {"x": [0.0, *(fp / len(background)).round(5).tolist()], "y": [0.0, *recall]},
        "precision_recall": {"x": recall, "y": (tp / (tp + fp)).round(4).tolist()},
    }


def _sorted_classes(scored: Scored) -> tuple[Floats, Floats]:
    return np.sort(scored.score[~scored.label]), np.sort(scored.score[scored.label])


def _at_least(ascending: Floats, thresholds: Floats) -> NDArray[np.intp]:
    return len(ascending) - np.searchsorted(ascending, thresholds, side="left")
