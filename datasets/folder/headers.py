"""Which files are one person's, by the patient fields of their headers."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from seizurebench.datasets.edf.header import decode
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.files.inventory import is_edf
from seizurebench.datasets.folder.names import Identity, identity, numbered_in, person_in
from seizurebench.datasets.text import fold

_EDF_PLUS = re.compile(r"(\S+) +[MFX] +(X|\d\d?-\w{3}-\d{2,4}) +(\S+).*", re.IGNORECASE)
_PLACEHOLDER = re.compile(
    r"x+|0+|9{3,}|[mf]|anon[a-z]*|unknown|unbekannt|none|null|n|a|na|nn|no|not|name|noname|id"
    r"|patient|subject|test|demo|default|dummy|de|deid[a-z]*|identified|removed|redacted|hidden"
    r"|surrogate|(?:fe)?male|\d+y(?:rs?)?|john|jane|doe|(?:first|last|sur)(?:name)?|new|specified"
)
_PSEUDONYM = re.compile(r"[A-Za-z]{1,8}[-_]?\d{1,4}")


@dataclass(frozen=True)
class Headers:
    """Which files belong to the same patient, as far as their headers tell."""

    people: Mapping[Path, int] = field(default_factory=dict)
    """A number for each person. Files whose headers name nobody are missing."""
    codes: Mapping[int, str] = field(default_factory=dict)
    """Only a study's own codes, such as P01: names and hospital numbers must not reach a report."""
    tell_apart: bool = False
    """Whether two numbers are two people. A code that never recurs may be an examination's."""
    are_all_alike: bool = False


def patient_field(path: Path) -> str:
    """Return what a file's header says of its patient, or nothing if it cannot be read.

    Of an EDF file only the first bytes are read, because opening it would read all its annotations.
    """
    with suppress(OSError, InputError):
        if not is_edf(path):
            return open_recording(path).patient_field
        if path.is_file():
            with path.open("rb") as stream:
                start = stream.read(88)
            return decode(start[8:]) if re.match(rb"0[ \0]{7}|.BIOSEMI", start) else ""
    return ""


def read_headers(fields: Mapping[Path, str]) -> Headers:
    """Group files by patient, from the patient field of each one's header.

    Files are one person's if they share a code, or a name with its date of birth.
    """
    # A word that only repeats the file's name, such as "rest", need not be a person's.
    parsed = {
        file: _parse("" if text.isalpha() and fold(text) == fold(file.stem) else text)
        for file, text in fields.items()
    }
    codes = {file: code for file, (code, _, _) in parsed.items() if code}
    are_all_alike = _is_constant(codes, len(fields))
    codes = {} if are_all_alike else codes
    names = {
        file: f"{' '.join(sorted(name.replace('_', ' ').split()))} {born}".strip()
        for file, (_, name, born) in parsed.items()
        if name and (born or file not in codes)
    }
    if _is_constant(names, len(fields)):
        names, are_all_alike = {}, True
    shown = {file: codes.get(file) or parsed[file][1] for file in fields if file in codes | names}

    groups: dict[Identity, set[Identity]] = {}
    for file in shown:
        keys = [identity(by_file[file]) for by_file in (codes, names) if file in by_file]
        joined = set(keys).union(*(groups.get(key, ()) for key in keys))
        groups |= dict.fromkeys(joined, joined)
    numbers: dict[frozenset[Identity], int] = {}
    people = {}
    for file in shown:
        group = frozenset(groups[identity(codes.get(file) or names[file])])
        people[file] = numbers.setdefault(group, len(numbers) + 1)
    are_people = all(
        numbered_in(text) or not re.search(r"\d", parsed[file][1] if file in names else text)
        for file, text in shown.items()
    )
    return Headers(
        people,
        {people[file]: text for file, text in shown.items() if _PSEUDONYM.fullmatch(text)},
        tell_apart=are_people or len(numbers) < len(people),
        are_all_alike=are_all_alike and not people and len(fields) > 1,
    )


def _parse(text: str) -> tuple[str, str, str]:
    """The code, the name and the date of birth, each empty where it is withheld."""
    match = _EDF_PLUS.fullmatch(text.strip())
    code, born, name = match.groups() if match else (text, "", "")
    is_born = born[1:] and not re.match("0?1-jan|30-dec-1899", born, re.IGNORECASE)
    return _person(code), _person(name.replace(",", " ")), born if is_born else ""


def _person(text: str) -> str:
    """Some exporters write the file's name here, with its visit."""
    words = re.findall(r"[^\W_]+", fold(text))
    if text == "-1" or all(map(_PLACEHOLDER.fullmatch, words)):
        return ""
    numbered = numbered_in(text)
    is_serial = numbered and re.match(r"[-_]\d{3}", text.partition(numbered)[2])
    return numbered if numbered and not is_serial else person_in(text)


def _is_constant(texts: Mapping[Path, str], n_files: int) -> bool:
    """As what an anonymiser or a recorder's template writes into every file."""
    counts = Counter(map(identity, texts.values()))
    return len(counts) == 1 and counts.total() >= 0.8 * n_files
