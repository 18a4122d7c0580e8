"""The channels and rate that a program is given: as prepared, or in one of SzCORE's forms."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.preparation.channels import available, average_reference, pick
from seizurebench.datasets.preparation.prepare import resample
from seizurebench.datasets.preparation.sources import AverageReferenced, Wrapper
from seizurebench.datasets.recording import Recording, Samples
from seizurebench.methods.signal import Signal

Form = Literal["prepared", "szcore", "szcore_bipolar"]

SZCORE_RATE = 256
# Programs rely on this order and spelling, which are those of epilepsy2bids.
ELECTRODES = (
    "Fp1", "F3", "C3", "P3", "O1", "F7", "T3", "T5", "Fz", "Cz", "Pz",
    "Fp2", "F4", "C4", "P4", "O2", "F8", "T4", "T6",
)  # fmt: skip
AVERAGED = tuple(f"{name}-Avg" for name in ELECTRODES)
PAIRS = (
    "Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "Fp1-F7", "F7-T3", "T3-T5", "T5-O1", "Fz-Cz", "Cz-Pz",
    "Fp2-F4", "F4-C4", "C4-P4", "P4-O2", "Fp2-F8", "F8-T4", "T4-T6", "T6-O2",
)  # fmt: skip
CHANNELS = {"szcore": AVERAGED, "szcore_bipolar": PAIRS}


def in_form(signal: Signal, form: Form, *, fill_missing: bool) -> Recording:
    """Return a signal as a recording with the channels and rate that a program expects.

    It reads no sample, and raises `DeclinedError` if the signal lacks channels for this form.
    """
    recording = Recording(
        name="the signal",
        source=_SignalSource(signal),
        rate=signal.rate,
        channels=signal.channels,
        n_samples=signal.n_samples,
    )
    if form == "prepared":
        return recording
    wanted, referenced = CHANNELS[form], _referenced(recording, form)
    if referenced is None:
        raise DeclinedError(
            "method.input=szcore needs channels with a common reference; for bipolar ones set "
            "method.input=szcore_bipolar"
        )
    present = available(referenced, wanted)
    missing = [name for name in wanted if name not in present]
    if not present or (missing and not fill_missing):
        hint = "; method.fill_missing=true writes them as zeros" if present else ""
        raise DeclinedError(f"method.input={form} needs {', '.join(missing)}, which it lacks{hint}")
    chosen = resample(pick(referenced, present), SZCORE_RATE)
    # The average is of SzCORE's electrodes, whatever others were recorded.
    source = AverageReferenced(chosen.source) if form == "szcore" else chosen.source
    filled = _Filled(source, tuple(map(wanted.index, present)), len(wanted))
    return replace(chosen, source=filled, channels=wanted)


def zeroed_channels(recording: Recording, form: Form) -> tuple[int, int]:
    """How many of a form's channels the recording cannot give, and how many the form has."""
    if form == "prepared":
        return 0, len(recording.channels)
    wanted, referenced = CHANNELS[form], _referenced(recording, form)
    return len(wanted) - len(available(referenced, wanted) if referenced else ()), len(wanted)


def _referenced(recording: Recording, form: Form) -> Recording | None:
    return average_reference(recording) if form == "szcore" else recording


@dataclass(frozen=True)
class _SignalSource:
    signal: Signal
    file = None
    recipe = ""

    def read(self, start: int, stop: int) -> Samples:
        return self.signal.read(start, stop)


@dataclass(frozen=True)
class _Filled(Wrapper):
    rows: tuple[int, ...]
    n_channels: int
    recipe = ""

    def read(self, start: int, stop: int) -> Samples:
        samples = np.zeros((self.n_channels, stop - start), dtype=np.float32)
        samples[list(self.rows)] = self.inner.read(start, stop)
        return samples
