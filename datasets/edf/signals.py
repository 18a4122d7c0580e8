"""Which of a file's signals are EEG, under what name, and how they scale to µV."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.datasets.edf.header import Header, SignalHeader
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import EARS, is_electrode, spell

_MICROVOLTS_IN = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_NOT_EEG = re.compile(
    r"E[CK]G|EOG|EMG|(?<![A-Z])(?:"
    r"EXG|[LR]OC|CHIN|LEG|RESP[A-Z]*|THOR[A-Z]*|CHEST|ABD[A-Z]*|(?:AIR)?FLOW|SNORE|TEMP|S[AP]O2"
    r"|PLETH?|HR|VNS|STATUS|STIM?|D?TRIG[A-Z]*|EVENTS?|MARK[A-Z]*|MK|PHOTIC|DC|AUX|GSR|ACC[A-Z]*"
    r"|GYRO?|IBI|BURSTS|SUPPR)(?![A-Z])"
)
_NO_UNIT = ("", "n/a", "-")
_LEAST_RANGE_UV = 20


@dataclass(frozen=True)
class Channel:
    """µV = (digital + shift) × gain."""

    position: int
    per_record: int
    shift: float
    gain: float


def choose_eeg(header: Header) -> tuple[dict[str, Channel], list[str]]:
    """The EEG channels by name, in the file's order, and notes on all that was decided."""
    dropped: dict[str, list[str]] = {}

    def drop(signal: SignalHeader, reason: str) -> None:
        dropped.setdefault(reason, []).append(repr(signal.label))

    candidates = []
    for signal in header.signals:
        if signal.is_annotations:
            continue
        if reason := _why_not_eeg(signal):
            drop(signal, reason)
        else:
            candidates.append(signal)

    scalp = _is_scalp([signal.label for signal in candidates])
    any_unit = any(_microvolts(signal.unit) for signal in candidates)
    chosen: dict[str, SignalHeader] = {}
    for signal in candidates:
        name = spell(signal.label, scalp=scalp)
        says_eeg = scalp or "EEG" in signal.label.upper()
        if scalp and not is_electrode(name.partition("-")[0]):
            drop(signal, "no scalp electrode")
        elif any_unit and not says_eeg and not _microvolts(signal.unit):
            drop(signal, "no unit")
        elif name in chosen:
            drop(signal, "repeats an earlier label")
        else:
            chosen[name] = signal

    notes = [f"dropped {', '.join(labels)}: {reason}" for reason, labels in dropped.items()]
    if not chosen:
        raise InputError(f"{header.path} has no EEG channel ({'; '.join(notes)}); leave it out")
    if not scalp:
        notes.append("the labels are not those of scalp electrodes; kept them as EEG")
    if unitless := [name for name, signal in chosen.items() if not _microvolts(signal.unit)]:
        notes.append(f"no unit is given for {', '.join(unitless)}; took it for µV")
    # Beside bare names, -LE must stay: it is all that tells two references apart.
    if any(name.endswith("-LE") for name in chosen) and all("-" in name for name in chosen):
        chosen = {name.removesuffix("-LE"): signal for name, signal in chosen.items()}
        notes.append("the reference is linked ears")
    return {name: _scale(header, signal) for name, signal in chosen.items()}, notes


def _why_not_eeg(signal: SignalHeader) -> str | None:
    unnamed = not re.search(r"\w", re.sub(r"(?<=[-.])-\d+$", "", signal.label))
    no_range = signal.digital[0] == signal.digital[1] or signal.physical[0] == signal.physical[1]
    if unnamed or no_range or not signal.per_record:
        return "a placeholder without signal"
    if _NOT_EEG.search(signal.label.upper()):
        return "not EEG"
    if signal.unit.casefold() not in _NO_UNIT and not _microvolts(signal.unit):
        return f"the unit {signal.unit!r} is no voltage"
    return None


def _is_scalp(labels: Sequence[str]) -> bool:
    """Implanted contacts and numbered caps also have a C3, among their A7 and B12."""
    firsts = [spell(label).partition("-")[0] for label in labels if not label.isdigit()]
    electrodes = [name for name in firsts if is_electrode(name) and name not in EARS]
    if any(name.endswith("Z") for name in electrodes):
        return True
    contacts = sum(
        bool(re.fullmatch(r"[A-Z']+ ?\d+", name)) and not is_electrode(name) for name in firsts
    )
    return bool(electrodes) and contacts < max(8, len(electrodes))


def _microvolts(unit: str) -> float | None:
    """How many µV the unit is, if it is a voltage."""
    match = re.fullmatch(r"(.*?) ?v(?:olts?)?", unit.lower())
    if not match:
        return None
    # µ has other bytes in every code page, and some exports have lost it.
    garbled = not match[1].isascii() or match[1] in ("?", "??")
    return 1.0 if garbled else _MICROVOLTS_IN.get(match[1])


def _scale(header: Header, signal: SignalHeader) -> Channel:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    unit = _microvolts(signal.unit)
    bounded = all(abs(limit) < 1e12 for limit in (*signal.physical, *signal.digital))
    if not bounded or abs(high - low) < 1e-15 or abs(digital_high - digital_low) < 1:
        raise InputError(
            f"{header.path}: the header is damaged: {signal.label!r} has the physical range "
            f"{signal.physical} and the digital range {signal.digital}; export the file again"
        )
    if not unit and abs(high - low) < _LEAST_RANGE_UV:
        raise InputError(
            f"{header.path}: {signal.label!r} has no unit, and its range of {low:g} to {high:g} "
            "is too small for µV; export the file again with its unit"
        )
    step = (high - low) / (digital_high - digital_low)
    return Channel(signal.position, signal.per_record, low / step - digital_low, step * (unit or 1))
