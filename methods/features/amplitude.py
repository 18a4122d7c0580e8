"""Statistics of each window's samples, averaged over the channels."""

import numpy as np

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.signal import Floats, Indices

MOMENTS = ("mean", "std", "skewness", "kurtosis")


@kernel(fastmath=VECTORISE)
def moments(samples: Samples, starts: Indices, length: int) -> Floats:
    """`MOMENTS` of windows of samples shaped (channels, samples): (windows, 4).

    The deviation divides by n - 1. Skewness and excess kurtosis are 0 for a flat channel.
    """
    result = np.zeros((len(starts), 4))
    share = 1 / len(samples)
    for channel in range(len(samples)):
        for row in range(len(starts)):
            window = samples[channel, starts[row] :]
            # Summing differences makes a flat channel's mean exact, and so its variance 0.
            origin = np.float64(window[0])
            total = 0.0
            for i in range(length):
                total += window[i] - origin
            mean = origin + total / length
            second = third = fourth = 0.0
            for i in range(length):
                deviation = window[i] - mean
                square = deviation * deviation
                second += square
                third += square * deviation
                fourth += square * square
            result[row, 0] += share * mean
            if second > 0:
                variance = second / length
                result[row, 1] += share * np.sqrt(second / (length - 1))
                result[row, 2] += share * third / (second * np.sqrt(variance))
                result[row, 3] += share * (fourth / (second * variance) - 3)
    return result


@kernel(fastmath=VECTORISE)
def mean_steps(samples: Samples, starts: Indices, length: int) -> Floats:
    """The mean absolute difference between neighbouring samples: (windows,)."""
    result = np.zeros(len(starts))
    share = 1 / (len(samples) * max(length - 1, 1))
    for channel in range(len(samples)):
        for row in range(len(starts)):
            earlier, later = samples[channel, starts[row] :], samples[channel, starts[row] + 1 :]
            total = np.float32(0)
            for i in range(length - 1):
                total += abs(later[i] - earlier[i])
            result[row] += share * total
    return result
