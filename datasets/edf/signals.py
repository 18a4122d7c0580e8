"""Which of a file's signals are EEG, under what name, and how they scale to µV."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mode

from seizurebench.datasets.channel_names import (
    canonical,
    is_any_biosignal,
    is_any_input,
    is_electrode,
    is_never_eeg,
    is_reference,
    is_scalp,
    spell,
    suggests_other_signal,
)
from seizurebench.datasets.edf.header import SignalHeader
from seizurebench.datasets.eeg_file import Unit
from seizurebench.datasets.errors import DoubtError, InputError
from seizurebench.datasets.labels.table import Row, read_table
from seizurebench.datasets.text import fold, nearest_table

IMPLANTED = ("SEEG", "ECOG", "DBS", "IEEG")
_COLUMNS = {
    "name": ("name", "channel(?:name)?|label"),
    "type": ("(?:channel)?type",),
    "status": ("(?:channel)?status",),
}

_MICROVOLTS_IN = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_NO_UNIT = ("", "n/a", "-")
_LEAST_RANGE_UV = 20


@dataclass(frozen=True)
class Listed:
    """What a channels.tsv or the file says of one signal: its type, and whether it is bad."""

    type: str = ""
    """In capitals. Empty where nothing is said."""
    is_bad: bool = False
    where: str = "channels.tsv"


def listed_signals(path: Path, signals: Sequence[SignalHeader]) -> dict[SignalHeader, Listed]:
    """Return what the recording's channels.tsv says of each signal, or nothing if it has none."""
    table = nearest_table(path, "channels.tsv")
    if table is None:
        return {}
    try:
        expected = [signal.label for signal in signals]
        rows = read_table(table, _COLUMNS, ("name", "type or status"), expected).rows
    except InputError as error:
        raise DoubtError(str(error)) from None
    matched = _matched(signals, rows)
    if not matched:
        raise DoubtError(f"{table} names none of the channels of {path.name}; correct its names")
    return {signal: _listed(row) for signal, row in matched.items()}


def _matched(signals: Sequence[SignalHeader], rows: Sequence[Row]) -> dict[SignalHeader, Row]:
    """By name, or by place where a converter has renamed a channel: both have the same order."""
    matched: dict[SignalHeader, Row] = {}
    free = dict(enumerate(rows))
    spellings: tuple[Callable[[str], str], ...] = (str, fold, canonical)
    for spelling in spellings:
        places: dict[str, list[int]] = {}
        for at, row in free.items():
            places.setdefault(spelling(row.cells["name"]), []).append(at)
        for signal in signals:
            if signal not in matched and (fitting := places.get(spelling(signal.label))):
                matched[signal] = free.pop(fitting.pop(0))
    in_order = all(
        matched.get(header, row) is row for header, row in zip(signals, rows, strict=False)
    )
    return (
        dict(zip(signals, rows, strict=True)) if in_order and len(rows) == len(signals) else matched
    )


def _listed(row: Row) -> Listed:
    status = fold(row.cells["status"]).strip(" .")
    if status not in ("", "good", "bad"):
        raise DoubtError(f"{row.where}: the status {status[:40]!r} is unknown; write good or bad")
    return Listed(fold(row.cells["type"]).strip(" .").upper(), status == "bad")


@dataclass(frozen=True)
class Channel:
    """Where a channel lies in a record, and its scale: µV = (digital + shift) × gain."""

    position: int
    per_record: int
    shift: float
    gain: float


@dataclass(frozen=True)
class Choice:
    """A file's signals, divided into the EEG and the rest, with notes on what was decided."""

    eeg: dict[str, Channel]
    """By name, in the file's order."""
    spare: dict[str, Channel]
    """The other signals, which are read only if they are asked for by name."""
    notes: list[str]
    unit_uv: float
    """The commonest unit of the EEG."""


def choose_eeg(
    path: Path,
    signals: Sequence[SignalHeader],
    unit: Unit | None = None,
    stated: Mapping[SignalHeader, Listed] = {},
) -> Choice:
    """Decide which of a file's signals are EEG, and give each its name and its scale to µV.

    `unit` replaces the signals' voltages. `stated` is what the file itself says of them.
    """
    signals = [signal for signal in signals if not signal.is_annotations]
    table = listed_signals(path, signals)
    listed = {signal: table.get(signal, Listed()) for signal in signals}
    # Converters call every signal EEG unless they are told otherwise.
    if {row.type for row in listed.values()} == {"EEG"}:
        others = [signal for signal in signals if is_never_eeg(signal.label)]
        listed |= {signal: Listed("", listed[signal].is_bad) for signal in others}
    listed |= {signal: listed for signal, listed in stated.items() if signal not in table}
    scalp = _is_from_scalp(path, listed)
    reasons = {
        signal: _why_not_eeg(signal, row, among_contacts=not scalp)
        or (f"bad in {row.where}" if row.is_bad else None)
        for signal, row in listed.items()
    }
    doubts: list[tuple[str, Callable[[str], bool]]] = [
        ("a reference lead", partial(is_reference, scalp=scalp)),
        ("not EEG", is_any_input),
        ("not EEG", is_any_biosignal),
    ]
    for reason, applies in doubts:  # These are dropped only where others remain.
        usable = [signal for signal in signals if not reasons[signal]]
        doubted = [header for header in usable if not listed[header].type and applies(header.label)]
        reasons |= dict.fromkeys(doubted, reason) if len(doubted) < len(usable) else {}
    any_unit = any(_microvolts(signal.unit) for signal in signals if not reasons[signal])
    chosen: dict[str, SignalHeader] = {}
    for signal in [signal for signal in signals if not reasons[signal]]:
        name = spell(signal.label, scalp=scalp)
        says_eeg = scalp or listed[signal].type or "EEG" in signal.label.upper()
        if scalp and not listed[signal].type and not is_electrode(name.partition("-")[0]):
            reasons[signal] = "no scalp electrode"
        elif any_unit and not says_eeg and not _microvolts(signal.unit):
            reasons[signal] = "no unit"
        elif chosen.setdefault(name, signal) is not signal:
            reasons[signal] = "repeats an earlier label"

    notes = [
        f"dropped {', '.join(repr(s.label) for s in signals if reasons[s] == reason)}: {reason}"
        for reason in dict.fromkeys(filter(None, reasons.values()))
    ]
    if not chosen:
        raise DoubtError(f"{path} has no EEG channel ({'; '.join(notes)})")
    guessed = [name for name, signal in chosen.items() if not listed[signal].type]
    if table and (unlisted := [name for name in guessed if chosen[name] not in table]):
        notes.append(f"channels.tsv does not list {', '.join(unlisted)}; went by the label")
    if guessed and not scalp:
        notes.append("the labels are not those of scalp electrodes; kept them as EEG")
    if unit:
        notes.append(f"took its numbers for {unit}, as dataset.unit says")
    elif unitless := [name for name, signal in chosen.items() if not _microvolts(signal.unit)]:
        notes.append(f"no unit is given for {', '.join(unitless)}; took it for µV")
    # Beside bare names, -LE must stay: it is all that tells two references apart.
    if any(name.endswith("-LE") for name in chosen) and all("-" in name for name in chosen):
        chosen = {name.removesuffix("-LE"): signal for name, signal in chosen.items()}
        notes.append("the reference is linked ears")
    spare: dict[str, Channel] = {}
    for signal in signals:
        name = spell(signal.label, scalp=scalp)
        if reasons[signal] and name not in chosen and not _is_placeholder(signal):
            with suppress(InputError):
                spare.setdefault(name, _scale(path, signal, unit))
    eeg = {name: _scale(path, signal, unit) for name, signal in chosen.items()}
    unit_uv = mode(_microvolts(unit or signal.unit) or 1.0 for signal in chosen.values())
    return Choice(eeg, spare, notes, unit_uv)


def _is_from_scalp(path: Path, listed: Mapping[SignalHeader, Listed]) -> bool:
    if path.stem.lower().endswith("_ieeg"):
        return False
    if any(row.type in IMPLANTED for row in listed.values()):
        return False
    labels = [s.label for s, row in listed.items() if not _why_not_eeg(s, row)]
    return is_scalp(
        [label for label in labels if not (is_any_input(label) or is_any_biosignal(label))]
    )


def _is_placeholder(signal: SignalHeader) -> bool:
    unnamed = not re.search(r"\w", re.sub(r"(?<=[-.])-\d+$", "", signal.label))
    no_range = signal.digital[0] == signal.digital[1] or signal.physical[0] == signal.physical[1]
    return unnamed or no_range or not signal.per_record


def _why_not_eeg(
    signal: SignalHeader, listed: Listed, *, among_contacts: bool = False
) -> str | None:
    kind = listed.type
    if _is_placeholder(signal):
        return "a placeholder without signal"
    if kind and kind not in ("EEG", *IMPLANTED):
        return f"{kind} in {listed.where}"
    if not kind and suggests_other_signal(signal.label, among_contacts=among_contacts):
        return "not EEG"
    if signal.unit.casefold() not in _NO_UNIT and not _microvolts(signal.unit):
        return f"the unit {signal.unit!r} is no voltage"
    return None


def _microvolts(unit: str) -> float | None:
    """How many µV the unit is, if it is a voltage."""
    match = re.fullmatch(r"(.*?) ?v(?:olts?)?", unit.lower())
    if not match:
        return None
    # µ has other bytes in every code page, and some exports have lost it.
    garbled = not match[1].isascii() or match[1] in ("?", "??")
    return 1.0 if garbled else _MICROVOLTS_IN.get(match[1])


def _scale(path: Path, signal: SignalHeader, real_unit: Unit | None) -> Channel:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    unit = _microvolts(real_unit or signal.unit)
    bounded = all(abs(limit) < 1e12 for limit in (*signal.physical, *signal.digital))
    if not bounded or abs(high - low) < 1e-15 or abs(digital_high - digital_low) < 1:
        raise InputError(
            f"{path}: the header is damaged: {signal.label!r} has the physical range "
            f"{signal.physical} and the digital range {signal.digital}; export the file again"
        )
    if not unit and abs(high - low) < _LEAST_RANGE_UV:
        raise InputError(
            f"{path}: {signal.label!r} has no unit, and its range of {low:g} to {high:g} "
            "is too small for µV; export the file again with its unit, or set dataset.unit"
        )
    step = (high - low) / (digital_high - digital_low)
    return Channel(signal.position, signal.per_record, low / step - digital_low, step * (unit or 1))
