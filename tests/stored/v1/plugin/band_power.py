import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from seizurebench import Method


class BandPower(Method):
    edges_hz: tuple[float, ...] = (1, 4, 8, 13, 25)  # each field is a config key

    def features(self, windows, rate):  # (examples, channels, samples) in µV
        power = np.abs(np.fft.rfft(windows) / windows.shape[-1]) ** 2
        band = np.digitize(np.fft.rfftfreq(windows.shape[-1], 1 / rate), self.edges_hz)
        bands = [power[..., band == n].sum(axis=-1) for n in range(1, len(self.edges_hz))]
        return np.log1p(np.stack(bands, axis=-1)).mean(axis=1)  # (examples, features)

    def steps(self):  # fitted on the training fold only
        return [StandardScaler()]

    def default_classifier(self):
        return LogisticRegression(class_weight="balanced")
