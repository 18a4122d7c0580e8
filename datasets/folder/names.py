"""What the name of a folder or a file says of a person, apart from the visit and the group."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePath

from seizurebench.datasets.labels.words import is_everyday
from seizurebench.datasets.text import fold

_BEGINS = r"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
_ENDS = r"(?:(?![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
_SEPARATORS = " _-.,()[]#+"
_MONTH = (
    "(?:jan(?:uary?)?|feb(?:ruary?)?|m[aä]r(?:ch|z)?|apr(?:il)?|ma[iy]|jun[ei]?|jul[iy]?|aug(?:ust)?"
    "|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_DATE = (
    r"(?<![^\W_])(?:(?:19|20)\d\d(?:[-_.]?(?:0\d|1[0-2])[-_.]?[0-3]\d|[-_.](?:0\d|1[0-2]))"
    r"|[0-3]?\d[-_.][0-3]?\d[-_.](?:19|20)\d\d|[0-3]\d[-.][0-3]\d[-.]\d\d"
    rf"|(?:\d\d?[-_ ]?)?{_MONTH}[-_ ]?(?:19|20)\d\d|\d\d?[-_ ]?{_MONTH}[-_ ]?\d\d)"
    r"(?:[-_ T]+\d\d[-_.h]?\d\d(?:[-_.m]?\d\d)?)?(?!\d)"
)


def _counted(words: str) -> str:
    """`visit`, `visit 2`, `visitB`, `2nd visit` and `3months`."""
    return (
        rf"(?:(?<![^\W_])(?:\d(?:st|nd|rd|th)|first|second|third)[-_ ]?|(?<![^\W_])\d\d?)?"
        rf"{_BEGINS}(?:{words})"
        rf"(?:[-_ #]?\d+[a-e]?(?!\d)|[-_ ](?:[a-e]|i{{1,3}}|one|two|three)|(?-i:[A-E]))?{_ENDS}"
    )


_VISIT = re.compile(
    "|".join(
        [
            _DATE,
            r"(?<=[^\W_][-_ ])v\d\d?(?![^\W_])",
            _counted(
                "visit[ae]?|besuch|termin|ses|sess|sessione?|sitzung|sesi[oó]n|s[eé]ance|night"
                "|nacht|nuit|noche|notte|days?|tag|jour|d[ií]a|giorno|weeks?|wk|woche|semaine"
                "|semana|months?|years?|admission|stay|aufnahme|time[-_ ]?point|follow[-_ ]?up"
                "|(?:mon|tues|wednes|thurs|fri|satur|sun)day|morning|afternoon|evening|overnight"
                "|baseline|(?:pre|post)(?:[-_ ]?(?:op|surgery|treatment|drug|ictal))?|before|after"
                "|retest|repeat"
            ),
        ]
    ),
    re.IGNORECASE,
)
_NOBODY = re.compile(
    r"^(?:s\d{3}_\d{4}[\d_]*|\d\d_tcp_\w+|v\d+(?:\.\d+)+|(?-i:h)\d\d?|\d\d?h)$|"
    rf"{_BEGINS}(?:study|studie|proje[ck]t|database|corpus){_ENDS}(?![-_ ]?\d)|"
    + _counted(
        "edfs?|bdf|[iv]?eegs?|ecog|data(?:set)?|raw|files?|exports?|rec|records?|recordings?|exam"
        "|subjects|participants|animals|mice|rats|train(?:ing)?|dev|eval|test(?:ing)?|fold|batch"
        "|val(?:id|idation)?|(?:(?:no|non|inter|with|without)[-_ ]?)?(?:seizures?|seiz|sz|ictal)"
        "|bckg|background|normal|abnormal|sleep|awake|during|run|part|segment|seg|block|trial"
        "|clips?|hour|channel|chan|copy|filtered|cleaned|(?:pre)?processed|anonymi[sz]ed|scalp"
        "|intracranial|routine|ambulatory|icu|focal|generali[sz]ed"
    ),
    re.IGNORECASE,
)
"""What sorts files by something other than the person."""
_GROUP = re.compile(
    _counted("group|gruppe|groupe|grupo|cohort|site|cent(?:er|re)|hospital|clinic")
    + rf"|{_BEGINS}(?:(?:healthy[-_ ]?)?(?:controls?|ctrl|ctl)|healthy|hc|patients|patienten|cases"
    r"|kontrollen?|(?:non?[-_ ]?)?epilep(?:sy|tics?|sie)|tle|pnes|wt|ko|het|wild[-_ ]?type"
    r"|knock[-_ ]?out|mutants?|transgenic|sham|vehicle|saline|placebo|drug|(?:un)?treated"
    r"|treatment|kainate|pilocarpine|ptz|tbi|(?:fe)?males?|adults?|children|pa?ediatric|neonates"
    rf"|(?:non[-_ ]?)?responders){_ENDS}",
    re.IGNORECASE,
)
"""Each of these may number its own people from 1."""
_STANDARD = re.compile(r"sub-[A-Za-z0-9]+|(?:[a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})")
_WHO = (
    "patient|subject|participant|proband|person|pa[cz]iente|sujet|animal|mouse|maus|rat|dog|pig"
    "|monkey|fish|baby|infant|neonate|child|患者"
)
_NUMBERED = re.compile(
    rf"{_BEGINS}(?:(?:{_WHO}|pat|pt|subj|sbj|sub|chb|pn|(?P<vague>id|p))[-_ #]?"
    rf"(?!(?:19|20)\d\d[-_]\d)(?P<number>\d+)|(?:{_WHO})[-_ ]?(?-i:[A-Z])(?![^\W_]))",
    re.IGNORECASE,
)
_MAY_BE_VISIT = re.compile(
    rf"\d|[a-e]|i{{1,3}}|(?:19|20)\d\d|{_MONTH}"
    r"|(?:[dnstvw]|tp|fu|time|phase|round|wave|stage|study|exp(?:eriment)?)[-_ ]?\d\d?",
    re.IGNORECASE,
)
_EEG_NUMBER = re.compile(r"(?:[isv]?eeg|ecog|icu)[-_ ]?\d{2,}", re.IGNORECASE)
_HEAD_AND_TAIL = re.compile(r"(.+?)(?:[-_ .(]+([^\W_]+)\)?|(?<=\d)([^\W\d_]+\d*)|(?<=\D)(\d+))")

Identity = tuple[str | int, ...]


@dataclass(frozen=True)
class Clue:
    """Whom a path names."""

    name: str
    apart: str
    """With all that might tell two people of this name apart, such as their groups."""
    written: str
    """The folder's whole name, or else `name`."""
    is_numbered: bool = False
    """It is made like P01 or rat3, so it is a person and nothing else."""


@lru_cache(maxsize=4096)
def identity(patient: str) -> Identity:
    """Return a key that is equal for all spellings of a patient, such as P01, p1 and `P 1`."""
    parts = re.findall(r"\d{1,100}|[^\W\d_]+", fold(patient).removeprefix("sub-"))
    return tuple(int(part) if part.isdecimal() else part for part in parts) or (patient,)


def without_visit(name: str) -> str:
    """Return a file's or folder's name without the words and dates that name a visit."""
    return _tidy(_VISIT.sub("_", name))


def visits_in(path: PurePath) -> tuple[str, ...]:
    """Return the words and dates in a path that name a visit, in lower case."""
    return tuple(fold(match[0]) for part in path.parts for match in _VISIT.finditer(part))


@lru_cache(maxsize=4096)
def person_in(name: str) -> str:
    """Return the part of a name that may name a patient, which may be nothing.

    It is what is left without the words for visits and for kinds of file.
    """
    rest = _tidy(_NOBODY.sub("_", without_visit(_NOBODY.sub("_", name))))
    return rest if re.search(r"[^\W_]", rest) else ""


def numbered_in(name: str) -> str | None:
    """Find a numbered patient in a name, such as P01 in `2021_P01_night2`, or return None."""
    match = _STANDARD.match(name) or _NUMBERED.search(name)
    return match and match[0]


def clues_in(paths: Collection[PurePath]) -> dict[PurePath, Clue]:
    """Whom each path names, where its neighbours help to tell."""
    is_person = _by_neighbours(paths)
    return {path: clue for path in paths if (clue := clue_in(path, is_person))}


def clue_in(relative: PurePath, is_person: Mapping[str, bool] = {}) -> Clue | None:
    """The first numbered person on the way to the file, or else the topmost folder with a name.

    `is_person` overrules how a folder's name reads.
    """
    if match := _STANDARD.match(relative.name):
        return Clue(match[0], match[0], match[0], is_numbered=True)
    parts = list(relative.parent.parts)
    named = [part for part in parts if is_person.get(part, _has_name(part))]
    if named[1:] and re.fullmatch(r"(?:19|20)\d\d", named[0]):
        parts.remove(named.pop(0))
    above: list[str] = []
    for part in (*parts, relative.stem):
        match = _STANDARD.match(part) or _NUMBERED.search(part)
        is_file = len(above) == len(parts)
        if match and not (named and is_file and _may_number_files(match)):
            rest = without_visit(part[match.end() :])
            serial = [] if is_file else re.findall(r"^\d{3,}", rest)
            before = [*above, person_in(part[: match.start()])]
            # Above a numbered person, V1 and 2021 are no sites.
            around = [word for word in before if not _is_occasion(word)] + [match[0], *serial]
            apart = "/".join(filter(None, [*around, *_GROUP.findall(rest)]))
            return Clue(match[0], apart, named[0] if named else match[0], is_numbered=True)
        above.append(person_in(part))
    if not named:
        return None
    groups = above[: parts.index(named[0])]
    name = person_in(named[0])
    if not re.search(r"[^\W\d_]", name):
        name = without_visit(named[0]) or named[0]
    return Clue(name, "/".join(filter(None, [*groups, name])), named[0])


def eeg_number_in(relative: PurePath) -> Clue | None:
    """Find a folder such as EEG001 in a path, which is a weak clue to the patient.

    EEG001 numbers people in one lab, and examinations in the next.
    """
    parts = (part for part in relative.parent.parts if _EEG_NUMBER.fullmatch(without_visit(part)))
    return next((Clue(without_visit(part), without_visit(part), part) for part in parts), None)


def may_be_visit(word: str) -> bool:
    """Tell whether a word may name a visit, as `2`, `b`, `T0`, `phase1`, `2021` and `March` may.

    Such a word may also tell patients apart.
    """
    return _MAY_BE_VISIT.fullmatch(word) is not None


def shared_heads(names: Collection[str], *, faintly: bool = False) -> dict[str, str]:
    """Find names that may be one patient's, and give each their common start: `ann` for ann_1.

    They are not one patient's if all names begin alike, as HUP_1 and HUP_2 do, or begin with a
    group's word. `faintly` asks for no other sign than a shared first word, as in smith_john and
    smith_mary.
    """
    split = {
        name: (identity(match[1]), match[1], match[match.lastindex or 0])
        for name in sorted(names)
        if (match := _HEAD_AND_TAIL.fullmatch(name)) and _tidy(_GROUP.sub("_", match[1]))
    }
    known = set(map(identity, names))
    heads = Counter(key for key, _, _ in split.values())
    tails = Counter(identity(tail) for _, _, tail in split.values())
    crossed = {
        name for name, (key, _, tail) in split.items() if min(heads[key], tails[identity(tail)]) > 1
    }
    repeated = [count for count in heads.values() if count > 1]
    mostly_repeat = len(repeated) > 1 and 3 * sum(repeated) > 2 * len(names)
    doubtful = set()
    for name, (key, head, tail) in split.items():
        # A site's letters with a running number, as in KA1 and HUP_064, or its number: 01-001.
        is_code = head.isalpha() and head.isupper() and (name == head + tail or tail[:1] == "0")
        is_code |= bool(re.fullmatch(r"(?:19|20)?\d\d?[-_]0\d\d+", name))
        is_sign = (
            head[-1].isdecimal()
            or (tail.isalpha() and (faintly or (mostly_repeat and tail.islower())))
            or (may_be_visit(tail) and name != head + tail)
            or (name in crossed and (tail[0].isdecimal() or 2 * len(crossed) >= len(names)))
        )
        if key in known or (1 < heads[key] < len(names) and is_sign and not is_code):
            doubtful.add(key)
    return {name: head for name, (key, head, _) in split.items() if key in doubtful}


@lru_cache(maxsize=4096)
def _has_name(folder: str) -> bool:
    return bool(person_in(_GROUP.sub("_", folder)))


def _by_neighbours(paths: Collection[PurePath]) -> dict[str, bool]:
    """Folders that stand side by side and are made alike are all people's, or none is.

    So Day and Chan are people beside Lee and Park, and dravet/ann is a group beside controls/bob.
    """
    alike: dict[object, set[str]] = defaultdict(set)
    holding_people = set()
    for path in paths:
        parts = path.parent.parts
        for at, part in enumerate(parts):
            bare = without_visit(part) or part
            is_code = bool(without_visit(part) and re.fullmatch(r"[A-Z]+[-_]?\d+", bare))
            if is_code or bare.isalpha() or bare.isdecimal():
                alike[parts[:at], len(parts), is_code, bare.isalpha(), bare.istitle()].add(part)
            if _has_name(part):
                break
            if any(map(_has_name, parts[at + 1 :])):
                holding_people.add(part)
    is_person: dict[str, bool] = {}
    for folders in alike.values():
        lead = 2 * sum(map(_has_name, folders)) - len(folders)
        are_groups = lead <= 0 and bool(folders & holding_people)
        if are_groups or lead >= 0:
            is_person |= dict.fromkeys(folders, not are_groups)
    return is_person


def _is_occasion(name: str) -> bool:
    is_short = re.fullmatch(r"[tvw]\d\d?|(?:19|20)\d\d|" + _MONTH, name, re.IGNORECASE)
    return bool(is_short) or is_everyday(name)


def _may_number_files(match: re.Match[str]) -> bool:
    """In a person's folder, p2 may be a part, P3 an electrode and ID17 a recording."""
    vague = match.groupdict().get("vague") or ""
    return fold(vague) == "id" or (bool(vague) and len(match["number"]) < 2)


def _tidy(name: str) -> str:
    return re.sub(r"[-_ ]*_[-_ ]+|[-_ ]+_", "_", name).strip(_SEPARATORS)
