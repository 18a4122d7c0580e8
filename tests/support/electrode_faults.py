"""Faults to add to EEG, built event by event and so unlike those that `adaptive` trains on."""

import numpy as np
from scipy.signal import butter, sosfilt

EPISODE_S = 150
"""Each stretch of this length has one episode of a fault, of 20 to 90 s, after 30 s without."""


def pops(random, shape, rate):
    """Jumps that hold for a moment and then run back in a straight line."""
    added = np.zeros(shape)
    for _ in range(round(shape[0] * shape[1] / rate * random.uniform(0.2, 1))):
        jump = np.minimum(1, np.linspace(1.5, 0, round(rate * random.uniform(0.1, 2))))
        place = added[random.integers(shape[0]), random.integers(shape[1]) :][: len(jump)]
        place += random.choice([-1, 1]) * random.uniform(150, 1500) * jump[: len(place)]
    return added


def drift(random, shape, rate):
    """A random walk, and the sway of sweat."""
    walk = np.cumsum(random.normal(0, random.uniform(50, 400) / np.sqrt(rate), shape), axis=1)
    hertz = random.uniform(0.1, 0.6, (shape[0], 1))
    return walk + 300 * np.sin(2 * np.pi * hertz * np.arange(shape[1]) / rate)


def muscle(random, shape, rate):
    """Bursts, as in chewing."""
    hiss = sosfilt(butter(2, 15, "highpass", fs=rate, output="sos"), random.normal(size=shape))
    bursts = np.sin(2 * np.pi * random.uniform(0.2, 1.5) * np.arange(shape[1]) / rate) > -0.3
    return random.uniform(40, 200) * hiss * bursts


def movement(random, shape, rate):
    """Irregular swings that all the channels share, as when a headset slips."""
    knots = np.cumsum(random.exponential(0.4 * rate, shape[1] // 8))
    swings = np.interp(np.arange(shape[1]), knots, random.laplace(size=len(knots)))
    return np.outer(random.uniform(50, 400, shape[0]), swings)


ADDED = {"pops": pops, "drift": drift, "muscle": muscle, "movement": movement}
FAULTS = (*ADDED, "dead")


def with_faults(samples, rate, names, seed):
    """Each named fault strikes its own random channels, from one to all of them."""
    random, spoiled = np.random.default_rng(seed), samples.copy()
    for start_s in range(30, int(samples.shape[1] / rate) - 20, EPISODE_S):
        episode = spoiled[:, round(start_s * rate) :][:, : round(random.uniform(20, 90) * rate)]
        for name in names:
            rows = random.permutation(len(samples))[: random.integers(1, len(samples) + 1)]
            if name == "dead":
                episode[rows] = 0
            else:
                episode[rows] += ADDED[name](random, (len(rows), episode.shape[1]), rate)
    return spoiled
