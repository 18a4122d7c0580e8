"""Whose recording a file is, by the table, the path and the header together.

One person taken for two would stand on both sides of a split. So evidence that disagrees, or
that can be read both ways, is a problem and is never settled by a guess.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from seizurebench.datasets.folder.headers import Headers, patient_field, read_headers
from seizurebench.datasets.folder.names import (
    Clue,
    Identity,
    clue_in,
    clues_in,
    eeg_number_in,
    identity,
    may_be_visit,
    numbered_in,
    person_in,
    shared_heads,
    visits_in,
    without_visit,
)
from seizurebench.datasets.labels.words import is_everyday
from seizurebench.datasets.preparation.patients import people_of
from seizurebench.datasets.text import some

PatientFrom = Literal["all", "table", "folder", "name", "header"]
Names = Mapping[Path, str]

LIST_NAME = "patients"
HOW_TO_NAME = (
    f"list all files or their folders in {LIST_NAME}.csv, with the columns file and patient, or "
    "set dataset.patient_from to the source that is right (table, folder, name or header)"
)
_SHOWN = 8


def assign_patients(
    root: Path,
    files: Sequence[Path],
    stated: Names,
    fields: Mapping[Path, str] = {},
    settled: Mapping[Path, str] = {},
    source: PatientFrom = "all",
) -> tuple[dict[Path, str | None], list[str], list[str]]:
    """Each file's patient, notes and problems.

    `stated` is what the table says, and `fields` what the headers do. `settled` overrules both.
    """
    if all(file in settled for file in files):
        stated, fields, source = settled, {}, "table"
    evidence = _Evidence(root, files, stated, read_headers(fields))
    names = evidence.together() if source == "all" else evidence.alone(source)
    notes = [f"took patients from {LIST_NAME}.csv"] if settled else []
    notes += evidence.notes if stated is not settled else []
    # The user's own spelling comes first.
    names = {f: settled[f] for f in files if f in settled} | {
        file: names[file] for file in (*stated, *files) if file in names and file not in settled
    }
    spellings: dict[Identity, str] = {}
    owners: dict[Path, str | None] = dict.fromkeys(files)
    for file, name in names.items():
        owners[file] = spellings.setdefault(identity(name), name)
        if owners[file] != name:
            notes.append(f"took {name!r} and {owners[file]!r} for one patient")
    for origin, taken in evidence.taken_from.items():
        if listed := [*dict.fromkeys(filter(None, map(owners.get, taken)))]:
            notes.append(f"took these patients from the files' {origin}: {some(listed, _SHOWN)}")
    problems = [f"{problem}; {HOW_TO_NAME}" for problem in evidence.problems[:1]]
    return owners, list(dict.fromkeys(notes)), problems


def header_notes(root: Path, owners: Names) -> list[str]:
    """For a layout that names its patients itself: whether the headers make two of them one."""
    headers = read_headers({file: patient_field(file) for file in owners})
    people = people_of(root, owners)
    pair = _parted(headers.people, _keys({f: people.get(n, n) for f, n in owners.items()}))
    if not pair:
        return []
    return [
        f"the headers of {pair[0].name} and {pair[1].name} name the same patient; if "
        f"{owners[pair[0]]} and {owners[pair[1]]} are one, give them one person in participants.tsv"
    ]


class _Evidence:
    def __init__(self, root: Path, files: Sequence[Path], stated: Names, headers: Headers) -> None:
        self.notes: list[str] = []
        self.problems: list[str] = []
        self.taken_from: dict[str, list[Path]] = defaultdict(list)
        self._headers = headers
        self._paths = {file: file.relative_to(root) for file in files}
        self._stated = {file: stated[file] for file in files if file in stated}
        clues = self._at_the_headers_level(_clues(self._paths))
        written = {name for clue in clues.values() for name in (clue.written, clue.name)}
        self._people = people_of(root, {Path(name): name for name in {*written, *stated.values()}})
        # A folder that participants.tsv or CHB-MIT knows stays a case of its own.
        self._clues = {
            file: replace(clue, name=clue.written, apart=clue.written)
            if clue.written in self._people
            else clue
            for file, clue in clues.items()
        }

    def alone(self, source: PatientFrom) -> dict[Path, str]:
        """By the one source that the user trusts."""
        self.notes.append(f"took the patients from the {source} alone, as configured")
        if source == "header":
            return {f: self._by_header(f) for f in self._paths if f in self._headers.people}
        if source == "name":
            return {f: name for f in self._paths if (name := _leading_name(f.stem))}
        places = {file: path.with_name("_") for file, path in self._paths.items()}
        clues = _clues(places) or self._eeg_numbers()
        folders = {file: clue.apart for file, clue in clues.items()}
        return folders if source == "folder" else _spread(self._stated, folders)

    def together(self) -> dict[Path, str]:
        stated = self._without_visits(self._stated)
        by_path = self._by_path()
        self._compare_path(stated)
        self._compare_levels()
        names = _spread(stated, by_path)
        known = {identity(name): name for name in stated.values() if _is_telling(name)}
        for file in self._paths:
            if file not in names and (name := known.get(identity(_leading_name(file.stem)))):
                names[file] = name
        tabled = {identity(by_path[file]) for file in stated if file in by_path}
        for file, name in by_path.items():
            if file not in names and identity(name) not in tabled:
                names[file] = name
        self.taken_from["paths"] = [f for f in self._paths if f in names and f not in stated]
        self._compare_headers(names)
        self._add_by_headers(names)
        unknown = [path for file, path in self._paths.items() if file not in names]
        is_sorted = any(map(visits_in, unknown)) or len({path.parent for path in unknown}) > 1
        if is_sorted or (self._headers.people and not names and len(self._paths) > 1):
            self.notes.append(f"nothing says for sure whose the files are; {HOW_TO_NAME}")
        return names

    def _at_the_headers_level(self, clues: dict[Path, Clue]) -> dict[Path, Clue]:
        """In boston/ann and boston/bob the headers may show that the people stand lower down."""
        people = self._headers.people
        upper = _keys({file: clue.name for file, clue in clues.items()})
        if not (self._headers.tell_apart and _parted(upper, people)):
            return clues
        lower = _clues(self._below(clues))
        keys = _keys({file: clue.name for file, clue in lower.items()})
        agree = not (_parted(keys, people) or _parted(people, keys))
        return lower if agree and lower.keys() == clues.keys() else clues

    def _below(self, clues: Mapping[Path, Clue]) -> dict[Path, Path]:
        """What follows each folder that is taken for a person by its place alone."""
        return {
            file: Path(*parts[parts.index(clue.written) + 1 :])
            for file, clue in clues.items()
            if not clue.is_numbered and (parts := self._paths[file].parts)
        }

    def _without_visits(self, names: Names) -> dict[Path, str]:
        """Only where that joins two names, so that others stay as they are written."""
        bare = {file: without_visit(name) or name for file, name in names.items()}
        bare = {f: names[f] if names[f] in self._people else name for f, name in bare.items()}
        numbered = {
            file: match
            for file, name in bare.items()
            if name not in self._people and (match := numbered_in(name)) and name.startswith(match)
            if may_be_visit(name.removeprefix(match).strip("-_ ") or "1")
        }
        if pair := _parted(_keys(numbered), _keys(bare)):
            first, second = (names[file] for file in pair)
            self.problems.append(f"the table's {first} and {second} may be one patient or two")
        if not (pair := _parted(_keys(bare), _keys(names))):
            return dict(names)
        self.notes.append(f"took {names[pair[0]]!r} and {names[pair[1]]!r} for one patient")
        return bare

    def _by_path(self) -> dict[Path, str]:
        clues = self._clues or self._recurring_names()
        is_told = self._stated or (self._headers.people and self._headers.tell_apart)
        if not (clues or is_told) and (clues := self._eeg_numbers()):
            self._assume(f"took folders such as {next(iter(clues.values())).name} for patients")
        families: dict[str, list[Path]] = defaultdict(list)
        for file, head in _family_names(clues).items():
            families[head].append(file)
        names = {file: clue.name for file, clue in clues.items()}
        for head, members in families.items():
            apart = {file: clues[file].apart for file in members}
            if not (pair := _parted(dict.fromkeys(members), _keys(apart))):
                continue
            people = {file: self._headers.people.get(file) for file in members}
            has_headers = None not in people.values()
            if has_headers and len(set(people.values())) == 1:
                names |= dict.fromkeys(members, head)
                continue
            names |= apart
            is_tabled = {apart[f] for f in members if f in self._stated} == {*apart.values()}
            if not (is_tabled or (has_headers and self._headers.tell_apart)):
                first, second = (self._paths[file].as_posix() for file in pair)
                self.problems.append(
                    f"by their paths, {first} and {second} may be of one patient or two"
                )
        untold = {file: names[file] for file in self._untold(clues)}
        heads = shared_heads(set(untold.values()), faintly=True)
        if pair := _parted({f: heads[n] for f, n in untold.items() if n in heads}, _keys(names)):
            self._assume(f"took {names[pair[0]]} and {names[pair[1]]} for two patients")
        written = {file: clue.written for file, clue in clues.items()}
        if joined := _parted(_keys(names), _keys(written)):
            first, second = map(self._shown, joined)
            self.notes.append(
                f"took {first} and {second} for visits of one patient, {names[joined[0]]}"
            )
        return names if joined or _parted(_keys(written), _keys(names)) else written

    def _eeg_numbers(self) -> dict[Path, Clue]:
        return {file: clue for file, path in self._paths.items() if (clue := eeg_number_in(path))}

    def _untold(self, clues: Mapping[Path, Clue]) -> dict[Path, Clue]:
        """Those that nothing but a folder's place speaks for."""
        return {
            file: clue
            for file, clue in clues.items()
            if not (clue.is_numbered or clue.written in self._people)
            if file not in self._stated and file not in self._headers.people
        }

    def _recurring_names(self) -> dict[Path, Clue]:
        """A file's name is a person's if it comes again at another visit, as in week2/m1.edf."""
        names = {file: person_in(file.stem) for file in self._paths}
        visits = {file: visits_in(path) for file, path in self._paths.items()}
        clues = {file: Clue(name, name, name) for file, name in names.items()}
        are_people = all(_is_telling(name) and not is_everyday(name) for name in names.values())
        if not (are_people and len({*_keys(names).values()}) > 1 and _parted(_keys(names), visits)):
            return {}
        return {} if _parted(_family_names(clues), _keys(names)) else clues

    def _compare_path(self, stated: Names) -> None:
        numbered = {file: clue for file, clue in self._clues.items() if clue.is_numbered}
        for file, clue in numbered.items():
            names = filter(None, map(numbered_in, self._paths[file].with_suffix("").parts))
            for name in names:
                is_rival = identity(name)[:-1] == identity(clue.name)[:-1] and name[-2:].isdecimal()
                is_listed = clue.name in self._people
                if is_rival and not is_listed and self._person(name) != self._person(clue.name):
                    self.problems.append(f"{self._shown(file)} names both {clue.name} and {name}")
        by_table = {file: self._person(name) for file, name in stated.items()}
        # A folder may hold a group, unless the table too has only one patient for each.
        written = {file: clue.written for file, clue in self._clues.items()}
        people = numbered if _parted(written, by_table) else self._clues
        if pair := _parted(_keys({f: clue.apart for f, clue in people.items()}), by_table):
            self._disagree(pair, "their paths", "the table", stated)
        if pair := _parted(_keys(stated), {f: self._person(c.name) for f, c in numbered.items()}):
            self._disagree(pair, "the table", "their paths", {f: numbered[f].name for f in pair})
        by_name = {file: _leading_name(file.stem) for file in self._paths}
        by_folder = {file: clue.name for file, clue in self._clues.items()}
        self._compare_names(stated, "the table", by_name | by_folder, "its path")
        words = {file: re.split("[-_ ]", name)[0] for file, name in by_name.items()}
        in_words = {file: word for file, word in words.items() if word.isalpha()}
        self._compare_names(by_folder, "its folder", in_words, "its name")

    def _compare_levels(self) -> None:
        """In T0/ann and T1/ann the people may stand below the folders that we take for them."""
        above, below, in_folders = {}, {}, {}
        for file, path in self._below(self._untold(self._clues)).items():
            names = map(person_in, path.with_suffix("").parts)
            if name := next((n for n in names if _is_telling(n) and not is_everyday(n)), None):
                above[file], below[file] = self._clues[file].name, name
                if (clue := clue_in(path)) and clue.name == name:
                    in_folders[file] = name
        upper, lower, folders = _keys(above), _keys(below), _keys(in_folders)
        if (pair := _parted(lower, upper)) and _parted(upper, lower):
            first, second = map(self._shown, pair)
            doubt = f"by their paths, {first} and {second} may be of one patient or two"
            # A study has more people than conditions.
            recurring = Counter(name for name, _ in {(folders[f], upper[f]) for f in folders})
            are_more = sum(count > 1 for count in recurring.values()) > len({*upper.values()})
            if are_more or all(
                may_be_visit(n) and n[1:] and n[0] not in "sS" for n in above.values()
            ):
                self.problems.append(doubt)
            else:
                self._assume(f"{doubt}; took them for two")
        elif pair := _parted(upper, folders):
            first, second = map(self._shown, pair)
            self._assume(f"took {first} and {second} for one patient, {above[pair[0]]}")

    def _compare_headers(self, names: Names) -> None:
        headers = self._headers
        others = "their paths or the table"
        if pair := _parted(headers.people, {f: self._person(name) for f, name in names.items()}):
            self._disagree(pair, "their headers", others, names)
        elif (pair := _parted(_keys(names), headers.people)) and headers.tell_apart:
            self._disagree(pair, others, "their headers", {})
        elif pair:
            self.notes.append(
                f"the headers of {self._shown(pair[0])} and {self._shown(pair[1])} have different "
                f"codes; took those for examinations' numbers, and both files for {names[pair[0]]}"
            )
        codes = {f: headers.codes[n] for f, n in headers.people.items() if n in headers.codes}
        self._compare_names(names, "its path or the table", codes, "its header")
        if headers.are_all_alike and len({*names.values()}) > 1:
            self.notes.append("all headers name the same patient, so they were not used")

    def _compare_names(self, ours: Names, source: str, theirs: Names, other: str) -> None:
        """Sources may call people differently, but not by each other's names."""
        known = {self._person(name) for name in ours.values() if _is_telling(name)}
        for file, name in ours.items():
            if file in theirs and self._person(name) != self._person(theirs[file]) in known:
                self.problems.append(
                    f"{self._shown(file)} is {name}'s by {source}, but {theirs[file]}'s by {other}"
                )

    def _add_by_headers(self, names: dict[Path, str]) -> None:
        people = self._headers.people
        known = {people[file]: name for file, name in names.items() if file in people}
        for file in self._paths:
            is_open = file in people and file not in names
            if is_open and (people[file] in known or self._headers.tell_apart):
                names[file] = known.get(people[file]) or self._by_header(file)
                self.taken_from["headers"].append(file)

    def _by_header(self, file: Path) -> str:
        number = self._headers.people[file]
        return self._headers.codes.get(number, f"header-{number}")

    def _assume(self, note: str) -> None:
        self.notes.append(f"{note}. If that is wrong, {HOW_TO_NAME}")

    def _disagree(self, pair: tuple[Path, Path], one: str, two: str, names: Names) -> None:
        whose = " and ".join(names[file] for file in pair) if names else "two"
        self.problems.append(
            f"{self._shown(pair[0])} and {self._shown(pair[1])} are of one patient by {one}, "
            f"but of {whose} by {two}"
        )

    def _person(self, name: str) -> Identity:
        return identity(self._people.get(name, name))

    def _shown(self, file: Path) -> str:
        return self._paths[file].as_posix()


def _clues(paths: Mapping[Path, Path]) -> dict[Path, Clue]:
    clues = clues_in(paths.values())
    return {file: clues[path] for file, path in paths.items() if path in clues}


def _spread(stated: Names, by_path: Names) -> dict[Path, str]:
    """A file that the table omits has the patient of the others in its folder, if they agree."""
    named: dict[Identity, dict[Identity, str]] = defaultdict(dict)
    for file in stated.keys() & by_path.keys():
        named[identity(by_path[file])][identity(stated[file])] = stated[file]
    alike = {file: [*named[identity(name)].values()] for file, name in by_path.items()}
    return {file: names[0] for file, names in alike.items() if len(names) == 1} | dict(stated)


def _parted(
    joined: Mapping[Path, Hashable], apart: Mapping[Path, Hashable]
) -> tuple[Path, Path] | None:
    """Two files that are alike in the first and differ in the second."""
    first: dict[Hashable, Path] = {}
    for file, key in joined.items():
        if file in apart and apart[first.setdefault(key, file)] != apart[file]:
            return first[key], file
    return None


def _keys(names: Names) -> dict[Path, Identity]:
    return {file: identity(name) for file, name in names.items()}


def _family_names(clues: Mapping[Path, Clue]) -> dict[Path, str]:
    """The name that each file's person has if names such as ann_1 and ann_2 are one person's."""
    heads = shared_heads({clue.name for clue in clues.values() if not clue.is_numbered})
    names = {file: heads.get(clue.name, clue.name) for file, clue in clues.items()}
    spelled: dict[Identity, str] = {}
    return {file: spelled.setdefault(identity(name), name) for file, name in names.items()}


def _leading_name(stem: str) -> str:
    return numbered_in(stem) or re.split(r"[-_ .](?!\d+$)|(?<=\d)[-_ .]", person_in(stem))[0]


def _is_telling(name: str) -> bool:
    """Unlike 101, a small number, a year or a single letter may as well count files."""
    return len(name) > 1 and re.search(r"[^\W\d_]|^[1-9]\d\d$", name) is not None
