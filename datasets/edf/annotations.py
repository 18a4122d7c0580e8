"""The annotations of EDF+, and the gaps that its records' times reveal."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO

from seizurebench.datasets.edf.header import Header, decode
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.marks import Annotation
from seizurebench.datasets.labels.words import FOREIGN_WORDS

_PAGES = ("gb2312", "cp932", "gbk", "cp949", "cp950", "cp1251")

JITTER_S = 0.01
"""A record that follows the one before it this closely continues it."""
DRIFT_S = 0.25
"""Jitter that adds up to this much starts a new stretch, so that times stay right."""

_TIMING = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{0,12}(?:\.\d+)?)\.?)?")


def readings(raw: bytes) -> list[str]:
    """Decode an annotation's bytes in each plausible encoding, the likeliest first."""
    with suppress(UnicodeDecodeError):
        return [raw.decode().strip()]
    others = []
    for page in _PAGES:
        with suppress(UnicodeDecodeError):
            others.append(raw.decode(page).strip())
    telling = [text for text in others if any(word in text.lower() for word in FOREIGN_WORDS)]
    # Western text has an accent here and there, where other scripts have little else.
    is_western = not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", raw)
    ranked = [decode(raw), *others] if is_western else [*others, decode(raw)]
    return list(dict.fromkeys(telling + ranked))


@dataclass(frozen=True)
class Stretch:
    """Records without a gap."""

    first_record: int
    n_records: int
    offset_s: float


@dataclass(frozen=True)
class Timeline:
    """An EDF file's annotations, and the stretches of its records that have no gap."""

    annotations: tuple[Annotation, ...]
    stretches: tuple[Stretch, ...]
    origin_s: float
    """From the header's start time to the first sample."""
    notes: tuple[str, ...]
    damaged: int


def read_timeline(stream: BinaryIO, header: Header) -> Timeline:
    """Read the annotations of every record, and find the gaps from the records' own times."""
    signals = [signal for signal in header.signals if signal.is_annotations]
    entries: list[tuple[float, float | None, list[str]]] = []
    times: list[float] = []
    unreadable = 0
    for record in range(header.n_records if signals else 0):
        for signal in signals:
            start = header.data_start + record * header.record_bytes
            stream.seek(start + signal.position * header.width)
            lists = stream.read(signal.per_record * header.width).rstrip(b"\0").split(b"\0")
            for index, entry in enumerate(filter(None, lists)):
                timing, *texts = entry.split(b"\x14")
                if not (match := _TIMING.fullmatch(timing)):
                    unreadable += 1
                    continue
                if index == 0 and signal is signals[0] and texts[:1] == [b""]:
                    times.append(float(match[1]))
                for text in filter(None, texts):
                    # Some writers leave out the NUL between two lists.
                    if (next_list := _TIMING.fullmatch(text)) and not texts[0]:
                        match = next_list
                    else:
                        duration = float(match[2]) if match[2] else None
                        entries.append((float(match[1]), duration, readings(text)))

    stretches, notes = _find_stretches(header, times)
    if unreadable:
        notes.append(f"skipped {unreadable} damaged annotations")
    origin = times[0] if len(times) == header.n_records else 0.0
    annotations = (
        Annotation(round(onset - origin, 9), duration, text, tuple(others))
        for onset, duration, (text, *others) in sorted(entries, key=lambda entry: entry[0])
    )
    return Timeline(tuple(annotations), tuple(stretches), origin, tuple(notes), unreadable)


def _find_stretches(header: Header, times: Sequence[float]) -> tuple[list[Stretch], list[str]]:
    record_s = float(header.record_s)
    jitter = min(JITTER_S, record_s / 2)
    slips = [later - earlier - record_s for earlier, later in pairwise(times)]
    trouble = None
    if len(times) < header.n_records:
        trouble = f"only {len(times)} of its {header.n_records} records say when they start"
    elif slips and min(slips) < -jitter:
        trouble = f"record {slips.index(min(slips)) + 2} starts before the one before it ends"
    whole = [Stretch(0, header.n_records, 0.0)]
    if header.discontinuous and trouble:
        raise InputError(f"{header.path} may have gaps (EDF+D), but {trouble}; export it again")
    if not header.discontinuous:
        # A file that calls itself continuous is believed, unless sound times show clear gaps.
        gaps = sum(slip > jitter for slip in slips)
        if trouble or 2 * gaps > len(slips):
            return whole, ["ignored the records' own times, which are unsound"] if times else []
        if max(slips, default=0) < DRIFT_S:
            return whole, []

    firsts = [0]
    for record, slip in enumerate(slips, start=1):
        drift = times[record] - times[firsts[-1]] - (record - firsts[-1]) * record_s
        if slip > jitter or abs(drift) > DRIFT_S:
            firsts.append(record)
    stretches = [
        Stretch(first, stop - first, round(times[first] - times[0], 9))
        for first, stop in pairwise([*firsts, header.n_records])
    ]
    return stretches, [f"gaps divide it into {len(firsts)} stretches"] if len(firsts) > 1 else []
