"""Generated signals that are loud and hold no seizure, to show a classifier what to pass over.

Seizure-free training data are often clean and awake, so that loudness alone would seem to do.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq

from seizurebench.datasets.recording import Recording
from seizurebench.methods.signal import Floats, Signal

RATE = 64
TOTAL_S = 12_000
Shape = tuple[int, int]


def clips(duration_s: float) -> Iterator[Signal]:
    """The same clips at every call: EEG-like noise, with up to three disturbances each."""
    random = np.random.default_rng(0)
    length = int(np.ceil(duration_s)) * RATE
    for _ in range(max(20, round(TOTAL_S / duration_s))):
        shape = int(random.choice([1, 2, 4, 8, 12])), length
        samples = _waking(random, shape)
        for kind in random.choice(len(DISTURBANCES), random.integers(1, 4), replace=False):
            samples += _reach(random, shape) * DISTURBANCES[kind](random, shape)
        names = [f"E{number}" for number in range(len(samples))]
        yield Signal.of(Recording.from_array(samples, name="clip", rate=RATE, channels=names))


def _reach(random: Generator, shape: Shape) -> Floats:
    """The gain of a disturbance: in some channels or all, and throughout or for a while."""
    channels, length = shape
    touched = random.random(channels) < random.choice([0.15, 0.4, 1])
    touched[0] = True
    start, end = np.sort(random.uniform(-0.5, 1.5, 2)) if random.random() < 0.3 else (-1, 2)
    if random.random() < 0.5:  # After a quiet stretch, so that it rises above its background.
        start, end = random.uniform(0.1, 0.5), 2
    time = np.linspace(0, 1, length)
    gate = np.clip(40 * np.minimum(time - start, end - time), 0, 1)
    return np.outer(touched * random.lognormal(0, 0.4, channels), gate)


def _between(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _noise(random: Generator, shape: Shape, gain: Callable[[Floats], Floats]) -> Floats:
    """Of unit variance, and shared by the channels in part."""
    white = random.normal(size=shape) + _between(random, 0.2, 5) * random.normal(size=shape[1])
    noise: Floats = irfft(rfft(white) * gain(rfftfreq(shape[1], 1 / RATE)), shape[1])
    return noise / float(noise.std())


def _waxing(random: Generator, shape: Shape) -> Floats:
    top_hz = random.uniform(0.3, 1.5)
    depth = random.random()
    return np.exp(depth * _noise(random, (1, shape[1]), lambda hz: (hz < top_hz).astype(float)))


def _brain(random: Generator, shape: Shape, slope: float, peak_hz: float) -> Floats:
    knee, peak = random.uniform(0.6, 2), random.uniform(0, 4)

    def gain(hz: Floats) -> Floats:
        falling = (hz > 0.3) * (1 + (hz / knee) ** 2) ** (-slope / 4)
        return np.asarray(falling * (1 + peak * np.exp(-((hz - peak_hz) ** 2) / 1.5)))

    return _noise(random, shape, gain) * random.lognormal(0, 0.3, (shape[0], 1))


def _waking(random: Generator, shape: Shape) -> Floats:
    slope, alpha_hz = random.uniform(0.8, 2.2), random.uniform(8.5, 11.5)
    return _between(random, 6, 50) * _brain(random, shape, slope, alpha_hz)


def _slow_waves(random: Generator, shape: Shape) -> Floats:
    slope, spindle_hz = random.uniform(2, 3.4), random.uniform(11, 14.5)
    return _between(random, 25, 110) * _brain(random, shape, slope, spindle_hz)


def _pulses(random: Generator, shape: Shape, heights: Floats, pulse: Floats) -> Floats:
    """At random times, in each channel for itself or in all at once."""
    sources = random.choice([1, shape[0]])
    train = heights * (random.random((sources, shape[1])) < _between(random, 0.15, 2) / RATE)
    return np.asarray(irfft(rfft(train) * rfft(pulse, shape[1]), shape[1]))


def _pops(random: Generator, shape: Shape) -> Floats:
    decay = np.exp(-np.arange(shape[1]) / RATE / _between(random, 0.03, 1.5))
    return _pulses(random, shape, random.normal(0, _between(random, 100, 2000), shape[1]), decay)


def _blinks(random: Generator, shape: Shape) -> Floats:
    blink = np.hanning(round(RATE * random.uniform(0.2, 0.5)))
    return _pulses(random, shape, np.full(shape[1], _between(random, 80, 400)), blink)


def _drift(random: Generator, shape: Shape) -> Floats:
    knee = _between(random, 0.1, 1.5)
    drift = _noise(random, shape, lambda hz: 1 / (1 + (hz / knee) ** 2))
    return _between(random, 50, 1000) * _waxing(random, shape) * drift


def _loose_contact(random: Generator, shape: Shape) -> Floats:
    slope = random.uniform(0.3, 1.2)
    crackle = _noise(random, shape, lambda hz: (hz + 0.3) ** -slope)
    return _between(random, 40, 600) * _waxing(random, shape) * crackle


def _muscle(random: Generator, shape: Shape) -> Floats:
    knee, order = random.uniform(6, 30), random.uniform(1, 2)
    hiss = _noise(random, shape, lambda hz: hz**order / (hz**order + knee**order))
    return _between(random, 15, 150) * _waxing(random, shape) * hiss


def _chewing(random: Generator, shape: Shape) -> Floats:
    wander = _noise(random, (1, shape[1]), lambda hz: (hz < 0.5).astype(float))
    cycles = np.cumsum(random.uniform(0.8, 2) * (1 + 0.2 * wander), axis=1) / RATE
    bites: Floats = np.maximum(np.sin(2 * np.pi * cycles), 0) ** 2
    return bites * (1.5 * _muscle(random, shape) + _between(random, 5, 100))


def _drowsiness(random: Generator, shape: Shape) -> Floats:
    """Loud theta or delta that keeps no beat, as children have."""
    centre, width = _between(random, 2, 8), random.uniform(0.7, 2.5)
    waves = _noise(random, shape, lambda hz: np.exp(-(((hz - centre) / width) ** 2) / 2))
    return _between(random, 15, 90) * _waxing(random, shape) * waves


def _tone(random: Generator, shape: Shape) -> Floats:
    """A machine, with or without harmonics, or an alias of the mains."""
    base_hz, decay = _between(random, 3, 24), random.choice([0, random.uniform(0.3, 1)])
    orders = np.arange(RATE / 2 // base_hz)[:, None]
    phases = 2 * np.pi * base_hz * (orders + 1) * np.arange(shape[1]) / RATE
    waves = decay**orders * np.sin(phases + random.uniform(0, 2 * np.pi, orders.shape))
    return np.asarray(_between(random, 3, 60) * waves.sum(axis=0))


DISTURBANCES = (
    *(_slow_waves, _drowsiness, _drowsiness),  # Twice, for it is the most like a seizure.
    *(_pops, _blinks, _drift, _loose_contact, _muscle, _chewing, _tone),
)
