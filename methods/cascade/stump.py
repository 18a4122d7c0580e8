"""The search for the best stump, which is nearly all of boosting's work."""

import math

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel


@kernel()
def best_cut(
    ascending: NDArray[np.float32], order: NDArray[np.uint32], weights: NDArray[np.float64]
) -> tuple[int, int]:
    """The column, and how many of its sorted values go below the split, that minimise Z.

    `ascending` and its argsort `order` are shaped (columns, examples). Seizure weights add up to
    0.5, and background weights to -0.5. The cut is 0 if every column is constant.
    """
    least, best_column, best = np.inf, 0, 0
    for column in range(len(order)):
        seizure = background = 0.0
        for i in range(order.shape[1] - 1):
            weight = weights[order[column, i]]
            seizure += (abs(weight) + weight) / 2
            background += (abs(weight) - weight) / 2
            half_z = math.sqrt(seizure * background)
            half_z += math.sqrt(abs((0.5 - seizure) * (0.5 - background)))
            if half_z < least and ascending[column, i] < ascending[column, i + 1]:
                least, best_column, best = half_z, column, i + 1
    return best_column, best
