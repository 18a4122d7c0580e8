"""A Gaussian-kernel SVM's decision function, for millions of examples with few features."""

import math

import numpy as np

from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.signal import Floats

_NEGLIGIBLE = 40.0
"""exp(-40) is below the rounding error of the sum that it would join."""
_SERIES = tuple((-1 / 64) ** k / math.factorial(k) for k in range(12))


@kernel(fastmath={"contract"}, inline="always")
def _decay(z: float) -> float:
    """exp(-z) to within 1e-14, as exp(-z / 64) squared six times, which vectorises."""
    z = z if z < _NEGLIGIBLE else _NEGLIGIBLE
    c, z2 = _SERIES, z * z
    z4 = z2 * z2
    low = c[0] + c[1] * z + z2 * (c[2] + c[3] * z)
    middle = c[4] + c[5] * z + z2 * (c[6] + c[7] * z)
    high = c[8] + c[9] * z + z2 * (c[10] + c[11] * z)
    value = low + z4 * (middle + z4 * high)
    for _ in range(6):
        value *= value
    return value


@kernel(fastmath=VECTORISE)
def kernel_sums(examples: Floats, vectors: Floats, weights: Floats, gamma: float) -> Floats:
    """Σ weight exp(-gamma |example - vector|²), for vectors shaped (features, vectors)."""
    sums = np.empty(len(examples))
    distances = np.zeros(len(weights))
    for row in range(len(examples)):
        for feature in range(len(vectors)):
            value = examples[row, feature]
            for i in range(len(weights)):
                difference = vectors[feature, i] - value
                distances[i] += difference * difference
        total = 0.0
        for i in range(len(weights)):
            total += weights[i] * _decay(gamma * distances[i])
            distances[i] = 0
        sums[row] = total
    return sums
