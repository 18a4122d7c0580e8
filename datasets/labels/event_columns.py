"""What one row of an events.tsv means, from all of its columns and their events.json."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.declaration import Declaration
from seizurebench.datasets.labels.table import bare_heading
from seizurebench.datasets.labels.words import (
    CERTAIN,
    NO_SEIZURE,
    UNCLEAR,
    Meaning,
    is_hedged,
    meaning,
)

TYPE_COLUMNS = (
    "eventtype", "label", "trialtype", "event", "type", "value", "annotation", "description", "hed",
)  # fmt: skip
NO_TYPE = "n/a"
_YES = ("1", "1.0", "true", "yes")
_UNSURE = re.compile(r"\?|possible|probable|suspected|uncertain|unsure|questionable|pnes|false|no")

Said = tuple[str, Meaning]


def row_meaning(
    cells: Mapping[str, str], described: Mapping[str, Any], words: Declaration, *, is_point: bool
) -> Said:
    """The text that decides, and its meaning. `cells` are by heading, without the empty ones."""
    typed = [heading for heading in cells if bare_heading(heading) in TYPE_COLUMNS]
    typed.sort(key=lambda heading: TYPE_COLUMNS.index(bare_heading(heading)))
    said: list[Said] = []
    for heading in typed:
        cell = cells[heading]
        texts = list(_descriptions(heading, cell, described))
        # Beside a type in words, a number is only its code, which differs from file to file.
        is_code = bool(said) and cell.replace(".", "").isdecimal()
        has_rival = is_code and said[0][0].isdecimal()
        if not has_rival and (kind := words.meaning(cell, *texts)):
            return cell, kind
        said += [] if is_code and not texts else [_cell_meaning(heading, cell, texts, not said)]
    if not said and (kind := words.meaning(NO_TYPE)):
        return NO_TYPE, kind

    certain = [each for each in said if each[1] in CERTAIN]
    denying = [each for each in said if each[1] in NO_SEIZURE]
    if certain:
        return _refined(certain[0], said, is_point)
    others = _in_other_columns({h: c for h, c in cells.items() if h not in typed}, described, words)
    unclear = [each for each in said if each[1] in UNCLEAR]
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
    own = Meaning.UNKNOWN if column == "hed" else meaning(cell)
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
    return cell, Meaning.DOUBTFUL if is_first and fold(cell) in _YES else own


def _in_other_columns(
    cells: Mapping[str, str], described: Mapping[str, Any], words: Declaration
) -> list[Said]:
    """BIDS allows any column, so one that we do not know may be where the seizures are."""
    found = []
    for heading, cell in cells.items():
        is_number = not re.search(r"[^\W\d]", cell)
        name = f"{heading} {cell}" if is_number or fold(cell) in _YES else cell
        texts = [*_descriptions(heading, cell, described), heading if fold(cell) in _YES else cell]
        if any(meaning(text) in CERTAIN for text in texts) or words.meaning(name) in CERTAIN:
            found.append((name, words.meaning(name) or Meaning.DOUBTFUL))
    return found


def _descriptions(heading: str, cell: str, described: Mapping[str, Any]) -> Iterator[str]:
    """What the cell's level and its HED tags say, in words."""
    if bare_heading(heading) == "hed":
        yield from _hed_in_words(cell)
    column = described.get(heading)
    for key in ("Levels", "HED") if isinstance(column, dict) else ():
        entries = described[heading].get(key)
        if isinstance(entries, dict):
            entry = entries.get(cell) or entries.get(re.sub(r"\.0+$", "", cell))
            text = entry.get("Description") if isinstance(entry, dict) else entry
            if isinstance(text, str):
                yield from _hed_in_words(text) if key == "HED" else [text]


def _hed_in_words(annotation: str) -> list[str]:
    """`(sc:Epileptic-seizure, Onset)` is `seizure onset`. Tags of other things say nothing."""
    tags = [fold(tag).strip().rpartition(":")[2] for tag in re.split("[,()]", annotation)]
    leaves = [tag.rpartition("/")[2] for tag in tags]
    bounds = [leaf for leaf in leaves if leaf in ("onset", "offset")]
    about = [leaf for leaf in leaves if meaning(leaf) in (*CERTAIN, Meaning.DOUBTFUL)]
    if "inset" in leaves or any(map(is_hedged, leaves)):
        return [f"{leaf}?" for leaf in about]
    if any(leaf.endswith("seizure") or meaning(leaf) is Meaning.SEIZURE for leaf in about):
        return [" ".join(["seizure", *bounds])]
    return about
