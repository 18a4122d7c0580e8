"""Small signals, and the calls by which the runner turns one into features."""

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.methods.signal import Signal


def noise(seconds, *, channels=2, rate=256, seed=0, deviation=30):
    shape = (channels, round(seconds * rate))
    return np.random.default_rng(seed).normal(0, deviation, shape).astype(np.float32)


def recording_of(samples, rate=256, seizures=()):
    names = [f"E{number}" for number in range(len(samples))]
    return Recording.from_array(samples, name="test", rate=rate, channels=names, seizures=seizures)


def signal_of(samples, rate=256, *, is_segment=False):
    return Signal.of(recording_of(samples, rate), is_segment=is_segment)


def setting_of(method, signal):
    if not method.learns:
        return None
    spans = method.spans(signal)
    return method.learn(*method.survey(signal, spans, np.arange(len(spans)) % 2, 2))


def table_of(method, signal, setting=None):
    setting = setting_of(method, signal) if setting is None else setting
    return method.tables(signal, method.spans(signal), [setting])[0]
