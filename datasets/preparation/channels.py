"""Channels by name: one spelling for each, and the pairs that follow from others."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.sources import (
    AverageReferenced,
    Derived,
    Term,
    Widenable,
    select,
)
from seizurebench.datasets.recording import Recording

BIPOLAR = (
    "FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1", "FP2-F4",
    "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2", "FZ-CZ", "CZ-PZ",
)  # fmt: skip
"""The longitudinal "double banana"."""

EARS = frozenset({"A1", "A2", "M1", "M2"})
_SYNONYMS = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_ELECTRODE = re.compile(
    r"(?:FP|O|I|N)[12Z]|C[1-6Z]|T(?:10|[1-9])|[AM][12]|(?:FT|TP)(?:10|[7-9])|(?:FC|CP)[1-6Z]"
    r"|(?:AF|F|P|PO)(?:10|[1-9Z])"
    r"|(?:AFP|AFF|FFC|FFT|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI)(?:10|[1-9Z])H?"
)
_SIGNAL_TYPE = re.compile(r"^(?:EEG|SEEG|ECOG|POL)[\s_:.-]+(?=\S)|^EEG(?=[A-Z]+[\dZ])")


def canonical(label: str) -> str:
    """A label in our spelling: `EEG T3-Ref` is `T7`, and `Fp1-Avg` is `FP1-AVG`."""
    return spell(label).removesuffix("-LE")


@lru_cache(maxsize=4096)
def spell(label: str, *, scalp: bool = True) -> str:
    """Like `canonical`, but keeps `-LE`. Without `scalp`, T3 is a contact and not T7."""
    name = _SIGNAL_TYPE.sub("", " ".join(label.upper().split())).rstrip(". ")
    parts = re.split(r"[\s.]*[-–−:_/][\s.]*|\s+|(?<=[\dZ])(?=[AM][12]$)", name)
    if not (scalp and is_electrode(_SYNONYMS.get(parts[0], parts[0]))):
        return re.sub(r"\s*-\s*REF$", "", name) or label.strip()
    if len(parts) == 3 and parts[2].isdigit():  # MNE numbers repeated labels: T8-P8-0
        parts.pop()
    if parts[1:] in (["REF"], [""]):
        parts.pop()
    return "-".join(_SYNONYMS.get(part, part) for part in parts)


def is_electrode(name: str) -> bool:
    """Whether this is a position of the 10-20 system or its refinements."""
    return _ELECTRODE.fullmatch(name) is not None


def available(recording: Recording, names: Iterable[str]) -> tuple[str, ...]:
    """Those of `names` that the recording has or can derive."""
    return tuple(name for name in names if _find(recording.channels, name))


def with_named(recording: Recording, names: Sequence[str]) -> Recording:
    """The recording, with the signals that its reader dropped if `names` need one of them."""
    if len(available(recording, names)) == len(names) or not isinstance(
        recording.source, Widenable
    ):
        return recording
    source, spare = recording.source.widened()
    return replace(recording, source=source, channels=(*recording.channels, *spare))


def pick(recording: Recording, names: Iterable[str]) -> Recording:
    """The recording with exactly these channels, in this order."""
    names = tuple(names)
    if names == recording.channels:
        return recording
    found = [_find(recording.channels, name) for name in names]
    missing = [name for name, match in zip(names, found, strict=True) if not match]
    if missing or not names:
        raise InputError(
            f"{recording.name} has no channel {', '.join(missing) or 'chosen'}; "
            f"choose from {', '.join(recording.channels)}"
        )
    channels, terms = zip(*filter(None, found), strict=True)
    if channels == recording.channels:
        return recording
    return replace(recording, source=Derived.of(recording.source, terms), channels=channels)


def average_reference(recording: Recording) -> Recording | None:
    """Each channel of the commonest reference less their mean; None if there is no such group."""
    pairs = {pair: row for pair, row in _pairs(recording.channels).items() if pair[0] not in EARS}
    if not pairs:
        return None
    reference, count = Counter(reference for _, reference in pairs).most_common(1)[0]
    # Two chains of a bipolar montage end on one electrode, which is no common reference.
    if count < 2 or (is_electrode(reference) and 2 * count <= len(pairs)):
        return None
    rows = {f"{first}-AVG": row for (first, second), row in pairs.items() if second == reference}
    source = select(recording.source, tuple(rows.values()))
    if reference != "AVG":
        source = AverageReferenced(source)
    return replace(recording, source=source, channels=tuple(rows))


@lru_cache(maxsize=4096)
def _find(channels: tuple[str, ...], name: str) -> tuple[str, Term] | None:
    """The name in our spelling, and the rows to add and to subtract."""
    if name in channels:
        return name, (channels.index(name), None)
    pairs = _pairs(channels)
    # Where some channels spell out their linked ears, the bare ones have another reference.
    wanted = spell(name) if any(second == "LE" for _, second in pairs) else canonical(name)
    first, _, second = wanted.partition("-")
    if (first, second) in pairs:
        return wanted, (pairs[first, second], None)
    if not second and {reference for _, reference in pairs} == {"LE"} and (first, "LE") in pairs:
        return wanted, (pairs[first, "LE"], None)
    if not second or first == second:
        return None
    if (second, first) in pairs:
        return wanted, (None, pairs[second, first])
    for (electrode, reference), row in pairs.items():
        if electrode == first and (second, reference) in pairs:
            return wanted, (row, pairs[second, reference])
    return None


def _pairs(channels: Sequence[str]) -> dict[tuple[str, str], int]:
    """The first row of each (electrode, reference). The recording's own reference is ""."""
    contacts = {"T3", "T7"} <= set(channels)
    pairs: dict[tuple[str, str], int] = {}
    for row, channel in enumerate(channels):
        first, _, second = spell(channel, scalp=not contacts).partition("-")
        pairs.setdefault((first, second), row)
    return pairs
