"""What BIDS's channels.tsv says of a file's signals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from seizurebench.datasets.edf.header import SignalHeader
from seizurebench.datasets.errors import DoubtError, InputError
from seizurebench.datasets.files.inheritance import nearest_table
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.table import Row, read_table
from seizurebench.datasets.preparation.channels import canonical

IMPLANTED = ("SEEG", "ECOG", "DBS", "IEEG")
_COLUMNS = {
    "name": ("name", "channel(?:name)?|label"),
    "type": ("(?:channel)?type",),
    "status": ("(?:channel)?status",),
}


@dataclass(frozen=True)
class Listed:
    type: str = ""
    """In capitals. Empty where nothing is said."""
    is_bad: bool = False
    where: str = "channels.tsv"


def listed_signals(path: Path, signals: Sequence[SignalHeader]) -> dict[SignalHeader, Listed]:
    """Empty if the recording has no channels.tsv."""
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
    in_order = all(matched.get(each, row) is row for each, row in zip(signals, rows, strict=False))
    return (
        dict(zip(signals, rows, strict=True)) if in_order and len(rows) == len(signals) else matched
    )


def _listed(row: Row) -> Listed:
    status = fold(row.cells["status"]).strip(" .")
    if status not in ("", "good", "bad"):
        raise DoubtError(f"{row.where}: the status {status[:40]!r} is unknown; write good or bad")
    return Listed(fold(row.cells["type"]).strip(" .").upper(), status == "bad")
