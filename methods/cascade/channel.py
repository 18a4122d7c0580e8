"""Choose the channel in which seizure and background differ most in line length."""

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import VECTORISE, kernel

Sums = NDArray[np.float64]


@kernel(fastmath=VECTORISE)
def add_line_lengths(
    samples: Samples, starts: NDArray[np.int64], length: int, groups: NDArray[np.int64], sums: Sums
) -> None:
    """Add 1, ln(line length) and its square to `sums`, shaped (groups, channels, 3)."""
    for channel in range(len(samples)):
        for window in range(len(starts)):
            x = samples[channel, starts[window] :]
            line = np.float32(1)  # So that a flat window has a logarithm.
            for i in range(length - 1):
                line += abs(x[i + 1] - x[i])
            value = np.float64(np.log(line))
            sums[groups[window], channel, 0] += 1
            sums[groups[window], channel, 1] += value
            sums[groups[window], channel, 2] += value * value


def most_telling(background: Sums, seizure: Sums) -> int:
    """The channel with the largest Fisher ratio, from each class's sums shaped (channels, 3)."""
    count, total, squares = np.stack([background, seizure]).transpose(2, 0, 1)
    means = total / np.maximum(count, 1)
    variances = squares / np.maximum(count, 1) - means**2
    ratios = (means[1] - means[0]) ** 2 / np.maximum(variances.sum(axis=0), 1e-9)
    return int(np.argmax(ratios))
