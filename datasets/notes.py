"""One line for all the files of which the same is said."""

import re
from collections.abc import Iterable, Mapping, Sequence

from seizurebench.datasets.recording import LeftOut
from seizurebench.datasets.text import some

_OF_A_RECORDING = re.compile(r"(.+?\.(?:[eb]df|vhdr|set|fif|lay))([: ].*)", re.IGNORECASE)
_OWN_DETAILS = re.compile(r"-?[\d.]+(?= s\b| to )|\S+\.[a-z_]{3,8}\b|line \d+")


def shared_notes(notes_by_file: Mapping[str, Sequence[str]]) -> list[str]:
    """One note for all the files that share an oddity."""
    files: dict[str, list[str]] = {}
    for name, notes in notes_by_file.items():
        for note in dict.fromkeys(notes):
            files.setdefault(note, []).append(name)
    return [f"{some(names)}: {note}" for note, names in files.items()]


def left_out_lines(entries: Iterable[LeftOut]) -> list[str]:
    """Return a line for each reason why recordings were left out.

    Reasons that differ only in times and files are one reason, told of the first file.
    """
    alike: dict[str, list[LeftOut]] = {}
    for entry in entries:
        alike.setdefault(_OWN_DETAILS.sub("", entry.reason), []).append(entry)
    return [
        f"{some([entry.name for entry in group])} {'are' if group[1:] else 'is'} left out: "
        f"{group[0].reason}"
        for group in alike.values()
    ]


def shared_problems(problems: Iterable[str]) -> list[str]:
    """Shorten a list of problems.

    Problems that begin with a recording's path and go on alike are told once.
    """
    paths: dict[str, list[str]] = {}
    for problem in problems:
        match = _OF_A_RECORDING.fullmatch(problem)
        paths.setdefault(match[2] if match else problem, []).append(match[1] if match else "")
    return [
        names[0] + rest + (f" (likewise {len(names) - 1} more)" if names[1:] else "")
        for rest, names in paths.items()
    ]
