"""Whether a learned setting suits a signal, for the methods whose kernels index with it."""

import numpy as np

from seizurebench.methods.base import Method, Setting
from seizurebench.methods.cascade.pool import FeaturePool
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.features.stft import MAX_BINS
from seizurebench.methods.signal import Signal
from seizurebench.models.state_checks import require


def check_setting(method: Method, setting: Setting, signal: Signal) -> None:
    if setting is None:
        return
    channels = len(signal.channels)
    if isinstance(method, Envelope):
        bins = min(MAX_BINS, round(method.frame_s * signal.rate))
        require(np.shape(setting) == (2, channels * bins), "the learned axis has the wrong shape")
    elif isinstance(method, FeaturePool):
        is_channel = np.shape(setting) == (1,) and setting[0] in range(channels)
        require(is_channel, "the learned channel is none of the signal's")
