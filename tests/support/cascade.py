"""The cascade's features by other libraries, and ours on bare windows."""

import warnings

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks, periodogram

from seizurebench.datasets.recording import Recording
from seizurebench.methods.cascade.method import Cascade
from seizurebench.methods.signal import Signal, lagged_rows

BANDS = ((1, 4), (4, 8), (8, 12), (12, 30), (30, 58), (62, 125))


def signal_of(samples, rate=256):
    names = [f"E{number}" for number in range(len(np.atleast_2d(samples)))]
    return Signal.of(Recording.from_array(samples, name="test", rate=rate, channels=names))


def our_features(windows, rate=256, **keys):
    """One row for each of the windows, which are shaped (windows, samples)."""
    seconds = np.shape(windows)[1] / rate
    method = Cascade(channel="E0", window_s=seconds, stride_s=seconds, **keys)
    signal = signal_of(np.ravel(windows), rate)
    return method.tables(signal, method.spans(signal), [None])[0]


def examples_of(method, signal, setting=None):
    (table,) = method.tables(signal, method.spans(signal), [setting])
    return table[lagged_rows(np.arange(len(table)), method.lags)].reshape(len(table), -1)


def peer_spectral(window, rate=256, taper="boxcar"):
    window = np.asarray(window, dtype=float)
    hz, density = periodogram(window, rate, window=taper)
    edge = hz[np.searchsorted(np.cumsum(density), 0.8 * density.sum())]
    hz_near = np.round(hz, 6)
    bands = [density[(low <= hz_near) & (hz_near < high)].sum() * hz[1] for low, high in BANDS]
    return [window.var(), edge, *bands]


def peer_complexity(window):
    import antropy

    window = np.asarray(window, dtype=float)
    return [
        antropy.perm_entropy(window, order=3, normalize=True),
        antropy.sample_entropy(window, order=2),
        antropy.lziv_complexity(window > np.median(window), normalize=True),
    ]


def peer_envelope(x, sign):
    """The upper (sign 1) or lower (sign -1) envelope, by scipy."""
    x = sign * np.asarray(x, dtype=float)
    peaks, end = find_peaks(x)[0], len(x) - 1
    knots = {at: x[at] for at in peaks}
    knots |= {-at: x[at] for at in peaks[:2]} | {2 * end - at: x[at] for at in peaks[-2:]}
    knots |= {at: x[at] for at, peak in ((0, peaks[0]), (end, peaks[-1])) if x[at] > x[peak]}
    spline = CubicSpline(*zip(*sorted(knots.items()), strict=True), bc_type="natural")
    return sign * spline(np.arange(len(x)))


def peer_envelope_variance(window):
    return np.var(peer_envelope(window, 1) - peer_envelope(window, -1))


def peer_imf_variances(window):
    """By the emd package, which stops sifting by our rule and treats the ends in its own way."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import emd

        window = np.asarray(window, dtype=float)
        modes = emd.sift.sift(window - window.mean(), max_imfs=4)
    variances = modes[:, :-1].var(axis=0)[:4]
    return np.pad(variances, (0, 4 - len(variances)))


def peer_features(window):
    return [
        *peer_spectral(window),
        *peer_imf_variances(window),
        *peer_complexity(window),
        peer_envelope_variance(window),
    ]
