"""What a command says of the data that it dropped or took for granted."""

import re
from collections.abc import Sequence

from seizurebench.datasets.files.grouping import left_out_lines
from seizurebench.datasets.files.screening import total_set_aside
from seizurebench.datasets.recording import Dataset
from seizurebench.terminal import warn

LINES_SHOWN = 8
_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_PARTICULARS = re.compile(rf"^.*?: |{_QUOTED}(?:, {_QUOTED})*(?: and \d+ more)?|\d+")
_LONG_LIST = re.compile(rf"((?:{_QUOTED}, ){{5}}{_QUOTED})((?:, {_QUOTED})+)")


class Account:
    """Tells of each dataset once, however many runs use it."""

    def __init__(self) -> None:
        self._told: set[tuple[str, ...]] = set()

    def tell(self, dataset: Dataset, training: Dataset | None = None) -> None:
        for title, each in (("data", dataset), ("training data", training)):
            lines = tuple(_lines(each)) if each else ()
            if lines and lines not in self._told:
                self._told.add(lines)
                warn("\n    - ".join([f"About the {title}:", *lines]))


def _lines(dataset: Dataset) -> list[str]:
    lines = _first(left_out_lines(dataset.left_out))
    if dataset.left_out:
        seizures = sum(each.seizures for each in dataset.left_out)
        lines.insert(
            0, f"Recordings left out: {len(dataset.left_out)}; known seizures in them: {seizures}"
        )
    lines += total_set_aside(dataset.set_aside_s)
    alike: dict[str, list[str]] = {}
    for note in dataset.notes:
        alike.setdefault(_PARTICULARS.sub("", note), []).append(note)
    notes = [
        _LONG_LIST.sub(_shortened, first) + (f" (and {len(rest)} more like this)" if rest else "")
        for first, *rest in alike.values()
    ]
    return lines + _first(notes)


def _first(lines: Sequence[str]) -> list[str]:
    more = [f"and {len(lines) - LINES_SHOWN} more, which `seizurebench data check` lists"]
    return [*lines[:LINES_SHOWN], *(more if lines[LINES_SHOWN:] else [])]


def _shortened(listing: re.Match[str]) -> str:
    return f"{listing[1]} and {len(re.findall(_QUOTED, listing[2]))} more"
