"""The layers of `convnet`."""

from typing import Any

import torch
from torch import nn

BINS = 48
"""0.5 to 24 Hz in frames of 2 s: below the mains and common low-pass filters."""
FLOOR = 0.1
"""Keeps the logarithm of a flat channel finite, and far below that of EEG."""
TRAINING_CHANNELS = 6
GAIN_SPREAD = 0.3


class SharedChannels(nn.Module):
    """Embeds each channel's spectrogram with the same weights, then pools over channels."""

    def __init__(self, width: int, frame: int) -> None:
        super().__init__()
        self.frame = frame
        self.channel = nn.Sequential(
            nn.Conv1d(BINS, width, 1), nn.ReLU(), nn.Conv1d(width, width, 3, padding=1), nn.ReLU()
        )
        self.head = nn.Sequential(
            nn.Dropout(0.2), nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1)
        )

    def forward(self, windows: Any) -> Any:
        if self.training:
            windows = _varied(windows)
        embedded = self.channel(self._log_spectra(windows.flatten(0, 1))).mean(dim=-1)
        embedded = embedded.unflatten(0, windows.shape[:2])
        # The soft maximum lets a seizure in a few channels show among many quiet ones.
        highest = (embedded * embedded.softmax(dim=1)).sum(dim=1)
        return self.head(torch.cat([embedded.mean(dim=1), highest], dim=1))

    def _log_spectra(self, traces: Any) -> Any:
        """(traces, samples) to (traces, bins, frames), alike at any rate and near 0 for EEG."""
        taper = torch.hann_window(self.frame, device=traces.device) * 128 / self.frame
        spectra = torch.stft(
            traces, self.frame, self.frame // 4, window=taper, center=False, return_complex=True
        )
        return torch.log(spectra[:, 1 : BINS + 1].abs() + FLOOR) - 1


def _varied(windows: Any) -> Any:
    """A few channels at a random gain, so that montage and amplifier tell little of the label."""
    count, channels, _ = windows.shape
    chosen = torch.rand(count, channels).argsort(dim=1)[:, :TRAINING_CHANNELS]
    gains = torch.exp(GAIN_SPREAD * torch.randn(count, 1, 1)).to(windows.device)
    return windows[torch.arange(count)[:, None], chosen] * gains
