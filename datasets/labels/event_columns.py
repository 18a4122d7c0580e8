"""What one row of an events.tsv means, from all of its columns and their events.json."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from seizurebench.datasets.labels.declaration import Declaration
from seizurebench.datasets.labels.table import bare_heading
from seizurebench.datasets.labels.words import (
    CERTAIN,
    NO,
    NO_SEIZURE,
    UNCLEAR,
    YES,
    Meaning,
    is_hedged,
    meaning,
    words_of,
)
from seizurebench.datasets.text import fold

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
    """Assembles the HED tags (Hierarchical Event Descriptors) of each row, as BIDS prescribes.

    `described` is the content of events.json.
    """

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
    """Tell whether a column's heading says that its cells hold HED tags."""
    return re.fullmatch("|".join(HED_COLUMNS), bare_heading(heading)) is not None


def level_of(cell: str, levels: object) -> object:
    """Look up a cell among the levels that events.json describes, or return None.

    A column with an n/a in it is often saved as floats, so `2.0` is the level `2`.
    """
    if not isinstance(levels, dict):
        return None
    return levels.get(cell) or levels.get(re.sub(r"\.0+$", "", cell))


def in_words(annotation: str) -> list[str]:
    """Translate HED tags into plain words: `(sc:Epileptic-seizure, Onset)` is `seizure onset`.

    Tags that are not about seizures give no words.
    """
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
        for part in (*(parent for parent in parents if parent.endswith("-seizure")), leaf)
    ]


_IN_WORDS = (
    "eventtype", "label", "trialtype", "event", "type", "value", "annotation", "description",
)  # fmt: skip
TYPE_COLUMNS = (*_IN_WORDS, *HED_COLUMNS)
NO_TYPE = "n/a"
_FLAGS = {"is", "has", "present", "flag"}
_CLASSES = {"type", "class", "classification", "label"}
_FILE_NAME = re.compile(r"\w\.[A-Za-z]{3,4}$")
_UNSURE = re.compile(r"\?|possible|probable|suspected|uncertain|unsure|questionable|pnes|false|no")

Said = tuple[str, Meaning]


def row_meaning(
    cells: Mapping[str, str],
    described: Mapping[str, Any],
    hed: Hed,
    words: Declaration,
    *,
    is_point: bool,
) -> Said:
    """Decide what a row of an events.tsv means, and return the deciding text with that meaning.

    `cells` are by heading, without the empty ones.
    """
    tagged = {heading: in_words(tags) for heading, tags in hed.of_row(cells).items()}
    descriptions = {
        heading: [*_level(cell, described.get(heading)), *tagged.get(heading, ())]
        for heading, cell in cells.items()
    }
    typed = [heading for heading in cells if bare_heading(heading) in _IN_WORDS]
    typed.sort(key=lambda heading: _IN_WORDS.index(bare_heading(heading)))
    typed += [
        heading
        for heading, said_in_tags in tagged.items()
        if heading not in typed
        if is_hed_column(heading) or (said_in_tags and hed.classifies(heading))
    ]
    rest = {heading: cell for heading, cell in cells.items() if heading not in typed}
    said: list[Said] = []
    for heading in typed:
        cell, texts = cells[heading], descriptions[heading]
        # Beside a type in words, a number is only its code, which differs from file to file.
        is_code = bool(said) and cell.replace(".", "").isdecimal()
        has_rival = is_code and said[0][0].isdecimal()
        if not has_rival and (kind := words.meaning(cell, *texts)):
            # Ignoring the type that all rows share must not hide the column that tells them apart.
            flagged = _in_other_columns(rest, descriptions, words, ())
            return flagged[0] if flagged and kind is Meaning.OTHER else (cell, kind)
        said += [] if is_code and not texts else [_cell_meaning(heading, cell, texts, not said)]
    if not said and (kind := words.meaning(NO_TYPE)):
        return NO_TYPE, kind

    certain = [reading for reading in said if reading[1] in CERTAIN]
    denying = [reading for reading in said if reading[1] in NO_SEIZURE]
    if certain:
        return _refined(certain[0], said, is_point)
    # Sleep or an artifact can go with a seizure. Background and the times around one cannot.
    may_go_with = all(kind is Meaning.OTHER and "ictal" not in fold(text) for text, kind in denying)
    if denying and may_go_with:
        denying = _in_other_columns(rest, descriptions, words, CERTAIN) or denying
    others = _in_other_columns(rest, descriptions, words, (*CERTAIN, Meaning.DOUBTFUL))
    unclear = [reading for reading in said if reading[1] in UNCLEAR]
    return next(iter(denying or unclear or others or said), (NO_TYPE, Meaning.UNKNOWN))


def _refined(certain: Said, said: list[Said], is_point: bool) -> Said:
    """One column may say `seizure`, and another `onset`, `possible` or `artifact`."""
    for text, kind in said:
        both = f"{certain[0]} {text}"
        is_bound = is_point and meaning(both) in (Meaning.START, Meaning.END)
        if certain[1] is Meaning.SEIZURE and (is_bound or meaning(both) is Meaning.DENIAL):
            return both, meaning(both)
        if certain[1] is Meaning.SEIZURE and is_point and kind in (Meaning.START, Meaning.END):
            return text, kind
        is_overruled = kind in NO_SEIZURE and (text, kind) == said[0]
        if is_overruled or kind is Meaning.DENIAL or _UNSURE.fullmatch(fold(text)):
            return both, Meaning.DOUBTFUL
    return certain


def _cell_meaning(heading: str, cell: str, descriptions: list[str], is_first: bool) -> Said:
    column = bare_heading(heading)
    own = Meaning.UNKNOWN if is_hed_column(heading) else meaning(cell)
    if own in (*CERTAIN, *NO_SEIZURE) or (own is Meaning.DOUBTFUL and is_hedged(cell)):
        return cell, own
    if column == "eventtype" and re.fullmatch(r"sz[_-]?[\w-]+", fold(cell)):
        return cell, Meaning.SEIZURE  # SzCORE's types are a hierarchy that datasets extend.
    kinds = [meaning(text) for text in descriptions]
    for wanted in (CERTAIN, NO_SEIZURE, UNCLEAR):
        if kind := next((kind for kind in kinds if kind in wanted), None):
            return cell, kind
    if descriptions:
        return cell, Meaning.DOUBTFUL if own is Meaning.DOUBTFUL else Meaning.UNKNOWN
    return cell, Meaning.DOUBTFUL if is_first and fold(cell) in YES else own


def _in_other_columns(
    cells: Mapping[str, str],
    descriptions: Mapping[str, list[str]],
    words: Declaration,
    kinds: tuple[Meaning, ...],
) -> list[Said]:
    """BIDS allows any column, so one that we do not know may be where the seizures are."""
    found = []
    for heading, cell in cells.items():
        is_number = not re.search(r"[^\W\d]", cell)
        name = f"{heading} {cell}" if is_number or fold(cell) in YES else cell
        texts = [*descriptions[heading], *([] if _FILE_NAME.search(cell) else [cell])]
        is_named = any(meaning(text) in kinds for text in texts) or words.meaning(name) in CERTAIN
        if is_named or _flags_a_seizure(heading, cell):
            found.append((name, words.meaning(name) or Meaning.DOUBTFUL))
    return found


@lru_cache(maxsize=4096)
def _flags_a_seizure(heading: str, cell: str) -> bool:
    """As `True` does under `is_seizure`, and `FIAS` under `seizure_type`."""
    name = words_of(heading)
    if meaning(" ".join(word for word in name if word not in _FLAGS | _CLASSES)) not in CERTAIN:
        return False
    is_denied = fold(cell) in NO or meaning(cell) in NO_SEIZURE
    return fold(cell) in (*YES, "x") or (bool(_CLASSES.intersection(name)) and not is_denied)


def _level(cell: str, column: object) -> list[str]:
    entry = level_of(cell, column.get("Levels")) if isinstance(column, dict) else None
    text = entry.get("Description") if isinstance(entry, dict) else entry
    return [text] if isinstance(text, str) else []
