"""`data check`: what is understood of a file or a folder, and every problem at once."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from seizurebench.datasets.check import Checkup, FileSummary, examine
from seizurebench.datasets.eeg_file import Unit
from seizurebench.datasets.folder.patients import PatientFrom
from seizurebench.datasets.notes import left_out_lines, shared_notes
from seizurebench.terminal import say

MARKS_SHOWN = 40


def check(
    path: Path,
    as_json: bool,
    table: Path | None = None,
    marks: Path | None = None,
    unit: Unit | None = None,
    patient_from: PatientFrom = "all",
) -> int:
    """Print what is understood of a file or folder. Return 2 if it has problems, and else 0."""
    checkup = examine(path, table, marks, unit, patient_from)
    if as_json:
        print(json.dumps(asdict(checkup), indent=2))
    else:
        for line in _lines(checkup):
            say(line)
    return 2 if checkup.problems else 0


def _lines(checkup: Checkup) -> Iterator[str]:
    files = checkup.recordings
    if files:
        rows = [("file", "patient", "channels", "Hz", "seconds", "seizures"), *map(_row, files)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        yield ""
    channels = {file.file: [" ".join(file.channels)] for file in files}
    sections = {
        "Channels": shared_notes(channels),
        "Notes": [*checkup.notes, *shared_notes({file.file: file.notes for file in files})],
        "Annotations": _marks(checkup),
        "Left out": [
            line for line in left_out_lines(checkup.left_out) if line not in checkup.problems
        ],
        "Problems": list(checkup.problems),
    }
    for title, entries in sections.items():
        if entries:
            yield from (f"{title}:", *(f"- {entry}" for entry in entries), "")
    if checkup.declaration:
        yield "To say what other annotations mean, save this as marks.yaml in the dataset's folder:"
        yield from ("", *_first(checkup.declaration.splitlines(), 2 * MARKS_SHOWN, "# "), "")
    counts = {
        "file": len(files),
        "patient": len({file.patient for file in files} - {None}),
        "seizure": sum(len(file.seizures) for file in files),
        "problem": len(checkup.problems),
    }
    totals = ", ".join(
        f"{count} {noun}{'s' if count != 1 else ''}" for noun, count in counts.items()
    )
    yield f"Layout {checkup.layout}: {sum(file.duration_s for file in files):.10g} s, {totals}"


def _marks(checkup: Checkup) -> list[str]:
    return _first([f"{m.text[:80]!r} ({m.count}): {m.read_as}" for m in checkup.marks], MARKS_SHOWN)


def _first(lines: list[str], shown: int, prefix: str = "") -> list[str]:
    more = [f"{prefix}and {len(lines) - shown} more, which --json lists"]
    return lines[:shown] + (more if lines[shown:] else [])


def _row(file: FileSummary) -> tuple[str, ...]:
    seizures = ", ".join(f"{start:.10g}-{end:.10g}" for start, end in file.seizures)
    return (
        file.file,
        file.patient or "unknown",
        str(len(file.channels)),
        f"{file.rate:g}",
        f"{file.duration_s:.10g}",
        (seizures or "none") if file.labelled else "unknown",
    )
