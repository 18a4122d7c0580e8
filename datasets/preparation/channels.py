"""Choose channels by name, derive pairs from others, and find what all recordings can give."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from seizurebench.datasets.channel_names import EARS, canonical, is_electrode, spell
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

COMMON = ("common",)
"""The value of `dataset.channels` that gives every method the same input."""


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


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Recorded channels that all have or can derive; failing those, the bipolar montage's."""
    layouts = list({recording.channels: recording for recording in recordings}.values())
    for shared in (
        tuple(dict.fromkeys(c for recording in layouts for c in recording.channels)),
        BIPOLAR,
    ):
        for recording in layouts:
            shared = available(recording, shared)
        if shared:
            # Channels that the first one must derive would only repeat those that it has.
            return tuple(c for c in shared if c in layouts[0].channels) or shared
    return ()


def common_input(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], float]:
    """The channels and the rate that a model gets if it needs the same in all recordings."""
    if not (channels := common_channels(recordings)):
        raise InputError(
            "dataset.channels=common finds no channel that all recordings have or can derive; "
            "name some channels, and the recordings that lack them are left out"
        )
    return channels, min(recording.rate for recording in recordings)
