"""From a table's rows to each file's marks, now that the files' headers are known."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from seizurebench.datasets.eeg_file import EegFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory
from seizurebench.datasets.files.labelling import Listed
from seizurebench.datasets.intervals import END_TOLERANCE_S, Interval
from seizurebench.datasets.labels.marks import SHORTEST_SEIZURE_S, Mark
from seizurebench.datasets.labels.moments import are_times_of_day, placed
from seizurebench.datasets.labels.row_kinds import Column, Kind, is_about_seizures
from seizurebench.datasets.labels.seizure_table import Entry
from seizurebench.datasets.labels.words import NO_SEIZURE, Meaning

Rows = Mapping[Path, Sequence[Entry]]

_WHOLE = 0.95
"""Of a file's length, since lists of files round it."""
_SAY_WHOLE = "or write seizure in a column named label if the whole file is one"


def listed_in(found: Inventory, rows: Rows, opened: Mapping[Path, EegFile]) -> dict[Path, Listed]:
    """What the tables say of each file of which they say anything."""
    listed = {file: Listed(rows[file][0].table) for file in opened if rows.get(file)}
    spans = _spans(found, rows, opened, listed)
    whole = {
        entry
        for file in listed
        for entry in rows[file]
        if entry in spans and _is_whole(spans[entry], opened[file])
    }
    timed, of_files = (Counter(entry.table for entry in entries) for entries in (spans, whole))
    # Empty times say "no seizure", so the others in such a table are those of seizures.
    with_empty = {e.table for row in rows.values() for e in row if not (e.when or e.is_of_list)}
    by_patient = Counter(e.patient for row in rows.values() for e in row if e.is_seizure)
    for file, said in listed.items():
        for entry in rows[file]:
            if entry.kind:
                lists_files = entry in whole and 2 * of_files[entry.table] > timed[entry.table]
                lists_files &= entry.table not in with_empty or entry.kind.said_by is not None
                lists_files |= entry in whole and entry.kind.is_assumed
                _add_row(said, entry, entry.kind, spans.get(entry), lists_files)
        seizures = sum(mark.meaning in (Meaning.SEIZURE, Meaning.START) for mark in said.marks)
        for entry in rows[file] if seizures else ():
            count = entry.kind.count if entry.kind else 0
            if count > seizures and not (entry.patient and count == by_patient[entry.patient]):
                said.doubts.append(
                    f"{entry.where} counts {count} seizures, and the table gives the times of "
                    f"{seizures}; give each its own row, or correct the count"
                )
                break
        found.count(said.marks)
    return listed


def _spans(
    found: Inventory, rows: Rows, opened: Mapping[Path, EegFile], listed: Mapping[Path, Listed]
) -> dict[Entry, Interval]:
    tables = defaultdict(list)
    for file, said in listed.items():
        said.is_faulty = any(entry.problem for entry in rows[file])
        for entry in rows[file]:
            if entry.when and entry.kind:
                tables[entry.table].append((entry, entry.when, entry.kind, file))
    spans = {}
    for timed in tables.values():
        # Other rows may well lie outside their files, and must not decide for the seizures.
        deciding = [
            timed_row for timed_row in timed if timed_row[2].meaning not in NO_SEIZURE
        ] or timed
        try:
            clock = are_times_of_day([(e.where, when, opened[f]) for e, when, _, f in deciding])
        except InputError as error:
            clock = False
            for _, when, kind, file in deciding:
                if when.start.is_clock is None and kind.meaning not in NO_SEIZURE:
                    listed[file].is_faulty = True
                    found.problems += [str(error)] if str(error) not in found.problems else []
        for entry, when, kind, file in timed:
            try:
                spans[entry], notes = placed(entry.where, when, opened[file], clock)
                listed[file].notes += (note for note in notes if note not in listed[file].notes)
            except InputError as error:
                if kind.meaning not in NO_SEIZURE:
                    found.problems.append(str(error))
                    listed[file].is_faulty = True
    return spans


def _is_whole(span: Interval, edf: EegFile) -> bool:
    return abs(span[0]) <= END_TOLERANCE_S and span[1] >= _WHOLE * edf.end_s


def _add_row(
    said: Listed, entry: Entry, kind: Kind, span: Interval | None, lists_files: bool
) -> None:
    if kind.doubt:
        said.doubts.append(f"{entry.where}: {kind.doubt}")
    elif kind.meaning is Meaning.SEIZURE and span is None:
        said.promise = (
            f"{entry.where} says that it has a seizure, but has no times; "
            "give them in seizures.csv, in the columns start and end"
        )
        return
    elif kind.meaning is Meaning.SEIZURE and lists_files:
        if kind.said_by in (Column.HAS, Column.COUNT, Column.FREE):
            said.promise = (
                f"{entry.where} says that it has a seizure, but the times are those of the whole "
                f"file; give the seizure's own, {_SAY_WHOLE}"
            )
            return
        is_meant = entry.is_of_seizures and not (kind.is_assumed or kind.text)
        if not (kind.said_by or is_meant or is_about_seizures(kind.text)):
            said.question = (
                f"{entry.where} gives the times of the whole file, so it may only list the "
                f"recording; give the seizures' times, {_SAY_WHOLE}"
            )
            return
        said.notes.append("took the whole file for a seizure, as the table's times say")
    said.decides = True
    if entry.is_of_list and not kind.doubt:
        said.denial = entry.where
    if span and not kind.doubt:
        start, end = span
        text = kind.text or "seizure"
        said.marks.append(Mark(start, end - start, text, kind.meaning, SHORTEST_SEIZURE_S))
        if kind.meaning is Meaning.SEIZURE and start != end:
            said.rows.append((entry.where, span))
