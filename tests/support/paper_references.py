"""The parabolic and envelope features as NumPy and SciPy compute them."""

import numpy as np
from scipy.signal import stft


def filtered(segment, rate=256, skip=51):
    taps = np.zeros(2 * skip + 1)
    taps[0], taps[-1] = rate / (2 * skip), -rate / (2 * skip)
    return np.convolve(segment.astype(np.float64), taps, "same")


def fit_statistics(x):
    """SSE, R², adjusted R² and RMSE, by a general least-squares solver."""
    y, n = x * x, len(x)
    design = np.column_stack([np.sin(x - np.pi), (x - 10) ** 2, np.ones(n)])
    residual = y - design @ np.linalg.lstsq(design, y)[0]
    sse = residual @ residual
    r2 = 1 - sse / (n * y.var())
    return np.array([sse, r2, 1 - (1 - r2) * (n - 1) / (n - 4), np.sqrt(sse / (n - 3))])


def spectra(samples, frame=10):
    """Magnitudes shaped (frames, channels x bins)."""
    options = {"nperseg": frame, "noverlap": 0, "nfft": 2 * frame, "boundary": None}
    transform = stft(samples, window="boxcar", padded=False, **options)[2][:, : min(frame, 10)]
    return frame * np.abs(transform).reshape(-1, transform.shape[-1]).T
