"""Whose recording a file is. In doubt two people become one, since one split in two would leak."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from seizurebench.datasets.files.text import fold

_IN_FILE_NAME = re.compile(r"sub-[A-Za-z0-9]+|(?:[a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})")
_NOBODY = re.compile(
    r"edfs?|bdf|i?eegs?|data(?:set)?|raw|files|exports?|records|recordings|patients|subjects"
    r"|train(?:ing)?|dev|eval|test(?:ing)?|val(?:id|idation)?"
    r"|(?:(?:no|non|pre|post|inter|with|without)[-_ ]?)?(?:seizures?|seiz|sz|ictal)"
    r"|bckg|background|baseline|normal|abnormal|controls|sleep|awake|before|during|after"
    r"|(?:ses|session|visit|day|night|run|part|batch|site|fold)[-_ ]?\d*|v\d+(?:\.\d+)+"
    r"|s\d{3}_\d{4}[\d_]*|\d\d_tcp_\w+|\d{4}[-_.]\d\d(?:[-_.]\d\d)?"
)
"""Folders that sort files by something other than the person."""


def assign_patients(
    root: Path, files: Sequence[Path], stated: Mapping[Path, str]
) -> tuple[dict[Path, str | None], list[str]]:
    """Each file's patient, and notes. What a table states wins over what the path suggests."""
    implied = {file: _from_path(file.relative_to(root)) for file in files}
    in_folder: dict[str | None, set[str]] = {}
    for file, patient in stated.items():
        in_folder.setdefault(implied[file], set()).add(patient)

    notes = []
    spellings: dict[tuple[str | int, ...], str] = {}
    owners: dict[Path, str | None] = {}
    for file in sorted(files, key=lambda file: file not in stated):
        name = stated.get(file) or implied[file]
        if name and file not in stated and name in in_folder:
            neighbours = sorted(in_folder[name])
            name = neighbours[0] if len(set(map(identity, neighbours))) == 1 else None
        owners[file] = name and spellings.setdefault(identity(name), name)
        if owners[file] != name:
            notes.append(f"took {name!r} and {owners[file]!r} for one patient")
    guessed = list(dict.fromkeys(filter(None, (owners[f] for f in files if f not in stated))))
    if guessed:
        listed = ", ".join(guessed[:8]) + (f" and {len(guessed) - 8} more" if guessed[8:] else "")
        notes.append(f"took these patients from the files' paths: {listed}")
    return {file: owners[file] for file in files}, list(dict.fromkeys(notes))


def identity(patient: str) -> tuple[str | int, ...]:
    """The same for P01, p1 and `P 1`."""
    parts = re.findall(r"\d{1,100}|[^\W\d_]+", fold(patient).removeprefix("sub-"))
    return tuple(int(part) if part.isdecimal() else part for part in parts) or (patient,)


def _from_path(relative: Path) -> str | None:
    if match := _IN_FILE_NAME.match(relative.name):
        return match[0]
    folders = [name for name in relative.parent.parts if not _NOBODY.fullmatch(fold(name))]
    if folders[1:] and re.fullmatch(r"(?:19|20)\d\d", folders[0]):
        del folders[0]
    case = re.match(r"chb\d\d(?=[a-c]?_\d)", relative.name)
    return folders[0] if folders else case and case[0]
