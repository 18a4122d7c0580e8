"""What the Hierarchical Event Descriptors of a row of events.tsv say about seizures."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.table import bare_heading
from seizurebench.datasets.labels.words import CERTAIN, Meaning, is_hedged, meaning

HED_COLUMNS = ("hed", "hedannotations?", "hedtags?")
_SECONDS_IN = {
    "": 1,
    "s": 1,
    "second": 1,
    "ms": 1e-3,
    "millisecond": 1e-3,
    "minute": 60,
    "hour": 3600,
}
_NO_SEIZURES_PHASE = re.compile("(?:pre|post|inter)-?ictal")


class Hed:
    """Assembles annotations as BIDS prescribes. `described` is the content of events.json."""

    def __init__(self, described: Mapping[str, Any]) -> None:
        self._by_column = {
            heading: column.get("HED")
            for heading, column in described.items()
            if isinstance(column, dict)
        }
        self._definitions = {
            name[1]: group.replace(name[0], "")
            for entry in self._by_column.values()
            for text in (entry.values() if isinstance(entry, dict) else [entry])
            if isinstance(text, str)
            for group in _groups(fold(text))
            if (name := re.search(r"definition/([\w-]+)[^,()]*", group))
        }

    def of_row(self, cells: Mapping[str, str]) -> dict[str, str]:
        """Each column's annotation, with `{column}` and `Def/Name` filled in."""
        own = {heading: self._of_cell(heading, cell) for heading, cell in cells.items()}
        return {
            heading: re.sub(
                r"\bdef/([\w-]+)[^,()]*",
                lambda use: f"{use[0]}, {self._definitions.get(use[1], '')}",
                fold(re.sub(r"\{([^{}]*)\}", lambda column: own.get(column[1], ""), text)),
            )
            for heading, text in own.items()
            if text
        }

    def classifies(self, heading: str) -> bool:
        """Whether the column's tags say what an event is. Those of a value only describe it."""
        return is_hed_column(heading) or isinstance(self._by_column.get(heading), dict)

    def _of_cell(self, heading: str, cell: str) -> str:
        if is_hed_column(heading):
            return cell
        entry = self._by_column.get(heading)
        if isinstance(entry, str):
            return entry.replace("#", cell)
        text = level_of(cell, entry)
        return text if isinstance(text, str) else ""


def is_hed_column(heading: str) -> bool:
    return re.fullmatch("|".join(HED_COLUMNS), bare_heading(heading)) is not None


def level_of(cell: str, levels: object) -> object:
    """A column with an n/a in it is often saved as floats, so `2.0` is the level `2`."""
    if not isinstance(levels, dict):
        return None
    return levels.get(cell) or levels.get(re.sub(r"\.0+$", "", cell))


def in_words(annotation: str) -> list[str]:
    """`(sc:Epileptic-seizure, Onset)` is `seizure onset`. Tags of other things say nothing."""
    leaves = _leaves(annotation)
    about = [leaf for leaf in leaves if meaning(leaf) in (*CERTAIN, Meaning.DOUBTFUL)]
    phases = [leaf for leaf in about if _NO_SEIZURES_PHASE.search(leaf)]
    if phases == about:
        return _NO_SEIZURES_PHASE.findall(" ".join(phases))
    if phases or "inset" in leaves or any(map(is_hedged, leaves)):
        return [f"{leaf}?" for leaf in about]
    if groups := _seizure_groups(annotation):
        bounds = {leaf for group in groups for leaf in _leaves(group)} & {"onset", "offset"}
        return [" ".join(["seizure", *sorted(bounds)])]
    return about


def seizure_times(annotation: str) -> tuple[float, float | None]:
    """The `Delay` and the `Duration` that are grouped with a seizure, in seconds."""
    times = {
        (_seconds("delay", group) or 0.0, _seconds("duration", group))
        for group in _seizure_groups(annotation)
    } - {(0.0, None)}
    if len(times) > 1:
        raise ValueError("its HED tags time several seizures; give each its own row")
    return times.pop() if times else (0.0, None)


def _seconds(tag: str, group: str) -> float | None:
    if not (found := re.search(rf"(?:^|[,(/:])\s*{tag}/([^,()]*)", group)):
        return None
    time = re.fullmatch(r"(-?\d{0,9}\.?\d+(?:e[+-]?\d\d?)?) *(s|ms|[a-z]*?)s?", found[1].strip())
    if not time or time[2] not in _SECONDS_IN:
        raise ValueError(f"the {tag} {found[1][:40]!r} in its HED tags is unclear; write seconds")
    return float(time[1]) * _SECONDS_IN[time[2]]


def _seizure_groups(annotation: str) -> list[str]:
    return [
        group
        for group in _groups(annotation)
        if any(
            leaf.endswith("seizure") or meaning(leaf) is Meaning.SEIZURE for leaf in _leaves(group)
        )
    ]


def _groups(annotation: str) -> Iterator[str]:
    """The outermost groups, and last the tags outside them."""
    depth, inside, outside = 0, "", ""
    for piece in re.split("([()])", annotation):
        depth += piece == "("
        if depth:
            inside += piece
        else:
            outside += piece
        if piece == ")" and depth and not (depth := depth - 1):
            yield inside
            inside = ""
    yield outside + inside


def _leaves(annotation: str) -> list[str]:
    """The short form of each tag. A dataset's own extension of a seizure is a seizure too."""
    paths = [tag.strip().rpartition(":")[2].split("/") for tag in re.split("[,()]", annotation)]
    return [
        part
        for *parents, leaf in paths
        for part in (*(each for each in parents if each.endswith("-seizure")), leaf)
    ]
