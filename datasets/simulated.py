"""A seeded cohort that needs no download. It exercises the pipeline and proves nothing."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveInt

from seizurebench.conf import defaults
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.recording import Dataset, Recording, Samples

DEFAULTS = defaults("dataset/simulated")

Wave = NDArray[np.float64]

MONTAGE = (
    "C3-P3", "C4-P4", "F7-T7", "F8-T8", "FP1-F7", "FP2-F8", "T7-P7", "T8-P8", "P7-O1", "P8-O2",
    "FP1-F3", "FP2-F4", "F3-C3", "F4-C4", "P3-O1", "P4-O2", "FZ-CZ", "CZ-PZ", "P7-T7", "T7-FT9",
    "FT9-FT10", "FT10-T8", "PZ-OZ",
)  # fmt: skip
PIECE_S = 600
"""Signal is made in pieces of this length, with one seizure at most, so that memory is bounded."""
ARTIFACTS_PER_MINUTE = 2.5


@dataclass(frozen=True)
class SimulatedSource:
    """The samples of one simulated recording, generated from its seed whenever they are read."""

    seed: int
    patient: int
    number: int
    n_channels: int
    rate: float
    n_samples: int
    pieces_per_seizure: int = 1
    file = None

    @property
    def recipe(self) -> str:
        return (
            f"simulated:{self.seed}:{self.patient}:{self.number}:"
            f"{self.n_channels}:{self.rate}:{self.n_samples}"
        ) + (f":{self.pieces_per_seizure}" if self.pieces_per_seizure > 1 else "")

    @property
    def piece_length(self) -> int:
        return round(PIECE_S * self.rate)

    def seizure(self, piece: int) -> Interval | None:
        """The piece's seizure, in seconds from the recording's start."""
        length_s = min(self.piece_length, self.n_samples - piece * self.piece_length) / self.rate
        if length_s < 10 or (piece + self.patient + self.number) % self.pieces_per_seizure:
            return None
        random = np.random.default_rng([self.seed, self.patient, self.number, piece, 0])
        duration = round(min(random.uniform(20, 50), length_s / 3))
        start = piece * PIECE_S + round(random.uniform(0.1, 0.9) * (length_s - duration))
        return float(start), float(start + duration)

    def read(self, start: int, stop: int) -> Samples:
        size = self.piece_length
        parts = [np.empty((self.n_channels, 0), dtype=np.float32)]
        for piece in range(start // size, -(-stop // size)):
            first = piece * size
            parts.append(_piece(self, piece)[:, max(start - first, 0) : stop - first])
        return np.concatenate(parts, axis=1)


def load(
    n_patients: PositiveInt = DEFAULTS["n_patients"],
    n_recordings: PositiveInt = DEFAULTS["n_recordings"],
    duration_s: Annotated[float, Field(ge=10, le=1e7)] = DEFAULTS["duration_s"],
    n_channels: Annotated[int, Field(ge=1, le=len(MONTAGE))] = DEFAULTS["n_channels"],
    native_rate: Annotated[float, Field(ge=32, le=8192)] = DEFAULTS["native_rate"],
    seed: NonNegativeInt = DEFAULTS["seed"],
    minutes_per_seizure: Annotated[int, Field(gt=0, multiple_of=PIECE_S // 60)] = PIECE_S // 60,
) -> Dataset:
    """Generate a cohort of EEG-like recordings with seizures and artefacts.

    The samples are made only when they are read. These data exercise the pipeline, and say nothing
    about how a method does on real EEG.

    Args:
        n_patients: The number of patients.
        n_recordings: The number of recordings of each patient.
        duration_s: The length of each recording in seconds, at least 10.
        n_channels: The number of bipolar channels, at most 23.
        native_rate: The sampling rate in Hz.
        seed: The same seed gives the same signal and seizures.
        minutes_per_seizure: A multiple of 10. With 10, every piece of ten minutes has one seizure,
            as does a shorter recording.

    Returns:
        A dataset that is labelled as simulated.
    """
    recordings = []
    n_samples = round(duration_s * native_rate)
    for patient in range(n_patients):
        for number in range(n_recordings):
            source = SimulatedSource(
                seed,
                patient,
                number,
                n_channels,
                native_rate,
                n_samples,
                60 * minutes_per_seizure // PIECE_S,
            )
            seizures = map(source.seizure, range(-(-n_samples // source.piece_length)))
            recordings.append(
                Recording(
                    name=f"sim{patient + 1:02}_{number + 1:02}",
                    patient=f"sim{patient + 1:02}",
                    source=source,
                    rate=native_rate,
                    channels=MONTAGE[:n_channels],
                    n_samples=n_samples,
                    seizures=tuple(seizure for seizure in seizures if seizure),
                )
            )
    return Dataset(recordings=tuple(recordings), simulated=True)


@lru_cache(maxsize=4)
def _piece(source: SimulatedSource, piece: int) -> Samples:
    traits = np.random.default_rng([source.seed, source.patient])
    gain_uv = 25 * traits.lognormal(0, 0.35)
    slope, alpha_hz = traits.uniform(1.0, 1.7), traits.uniform(8, 11.5)
    onset_hz, strength = traits.uniform(4, 12), traits.uniform(3, 5.5)
    focus = traits.permutation(np.linspace(1, 0.35, source.n_channels))

    random = np.random.default_rng([source.seed, source.patient, source.number, piece, 1])
    length = min(source.piece_length, source.n_samples - piece * source.piece_length)
    signal = _background(random, source.n_channels, length, source.rate, slope, alpha_hz)
    for _ in range(random.poisson(ARTIFACTS_PER_MINUTE * length / source.rate / 60)):
        artifact = _artifact(random, source.rate)[:length]
        first = int(random.integers(length - len(artifact) + 1))
        spread = random.uniform(0.1, 1, source.n_channels)
        signal[:, first : first + len(artifact)] += np.outer(spread, artifact)
    if seizure := source.seizure(piece):
        first, last = (round((time - piece * PIECE_S) * source.rate) for time in seizure)
        last = min(last, length)
        discharge = _discharge(random, last - first, source.rate, onset_hz)
        signal[:, first:last] += strength * np.outer(focus, discharge)
    return (gain_uv * random.lognormal(0, 0.15) * signal).astype(np.float32)


def _background(
    random: np.random.Generator, n_channels: int, length: int, rate: float, slope: float, hz: float
) -> Wave:
    """Unit-variance 1/f noise with an alpha peak, shared in part by channels, slowly waxing."""
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    shape = np.maximum(frequencies, 0.7) ** (-slope / 2) * (frequencies > 0.3)
    shape *= 1 + 1.5 * np.exp(-((frequencies - hz) ** 2) / 2)
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=(n_channels + 1, length))) * shape, length)
    mixed = noise[1:] + 0.5 * noise[0]
    knots = random.lognormal(0, 0.25, int(length / rate / 20) + 2)
    waxing = np.interp(np.arange(length) / rate / 20, np.arange(len(knots)), knots)
    background: Wave = mixed / max(mixed.std(), 1e-12) * waxing
    return background


def _artifact(random: np.random.Generator, rate: float) -> Wave:
    kind = random.choice(["blink", "muscle", "movement"])
    seconds = {"blink": 0.4, "muscle": random.uniform(1, 5), "movement": random.uniform(1, 4)}[kind]
    taper = np.hanning(round(seconds * rate))
    if kind == "muscle":
        return random.uniform(1, 3) * taper * np.diff(random.normal(size=len(taper) + 1))
    if kind == "movement":
        sway = np.sin(2 * np.pi * random.uniform(0.5, 2) * np.arange(len(taper)) / rate)
        return random.uniform(3, 8) * taper * sway
    return random.uniform(4, 8) * taper


def _discharge(random: np.random.Generator, length: int, rate: float, onset_hz: float) -> Wave:
    """A rhythm that starts small and fast, then grows, slows and sharpens into spike and wave."""
    progress = np.linspace(0, 1, length)
    hz = onset_hz * random.uniform(0.85, 1.15) * (1 - 0.6 * progress)
    phase = 2 * np.pi * np.cumsum(hz * (1 + 0.3 * random.normal(size=length))) / rate
    wave = np.sin(phase) + progress * (0.6 * np.sin(2 * phase) + 0.35 * np.sin(3 * phase))
    discharge: Wave = wave * np.interp(progress, [0, 0.35, 0.85, 1], [0.25, 1, 1, 0.3])
    return discharge
