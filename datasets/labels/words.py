"""Which words mark a seizure, and how marks in time make seizures."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from seizurebench.datasets.edf.annotations import Annotation
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.recording import Interval


class Meaning(Enum):
    SEIZURE = auto()
    START = auto()
    END = auto()
    BACKGROUND = auto()
    """Says that there is no seizure."""
    OTHER = auto()
    """Known to be something else, such as an artifact."""
    DOUBTFUL = auto()
    """Speaks of a seizure without saying that this is one."""
    UNKNOWN = auto()


_SEIZURE = r"seizures?|seiz|szr?|(?:fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|ictal|anfall|crise|crisis?"
_START = {"start", "starts", "onset", "begin", "begins", "beginn", "on"}
_END = {"end", "ends", "ended", "stop", "stops", "offset", "off", "ende", "termination"}
_KINDS = {
    "focal", "generalized", "generalised", "tonic", "clonic", "myoclonic", "atonic", "absence",
    "partial", "complex", "simple", "clinical", "subclinical", "electrographic", "electroclinical",
    "epileptic", "eeg", "motor", "aware", "impaired", "awareness", "bilateral", "left", "right",
    "temporal", "frontal", "parietal", "occipital", "gtc", "to", "of", "event", "activity",
}  # fmt: skip
_BACKGROUND = re.compile(
    "bckg|background|normal|baseline|inter ?ictal|(?:seizure|sz) free"
    f"|(?:no|non|not) ?(?:{_SEIZURE})"
)
_OTHER = re.compile(
    r"impd|impedance|(?:pre|post|inter) ?ictal.*|art[ie]facts?|artf|spikes?|sleep|wake"
)
_SUSPECT = re.compile(
    r"seiz|siez|sz\b|\bsz|ictal|ictus|anfall|\bcris[ei]|convuls|epilepticus|clonic|\btonic|absence"
    r"|\bspasm|\b(?:gtcs?|fbtcs?|fias)\b|发作|発作|приступ"
    r"|^(?:focal|generali[sz]ed)(?: onset| aware| impaired awareness)?$"
)


def meaning(label: str) -> Meaning:
    words = re.findall(r"[^\W\d_]+|\?", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)))
    text = " ".join(words)
    if _BACKGROUND.fullmatch(text):
        return Meaning.BACKGROUND
    if _OTHER.fullmatch(text):
        return Meaning.OTHER
    rest = {word for word in words if not re.fullmatch(_SEIZURE, word)}
    if len(rest) < len(set(words)):
        rest -= _KINDS
        if rest and rest <= _START:
            return Meaning.START
        if rest and rest <= _END:
            return Meaning.END
        is_szcore = re.fullmatch(r"sz[_-](?:foc|gen|uo|un)[\w-]*", fold(label.strip()))
        if not rest or is_szcore:
            return Meaning.SEIZURE
    return Meaning.DOUBTFUL if _SUSPECT.search(text) else Meaning.UNKNOWN


def marked_seizures(marks: Iterable[tuple[Annotation, Meaning]], where: object) -> list[Interval]:
    """Seizures from marks that have a duration, and from pairs of a start and an end."""
    seizures: list[Interval] = []
    problems = []
    unfinished: Annotation | None = None

    def complain(mark: Annotation, fault: str) -> None:
        problems.append(f"{where}: {mark.text[:60]!r} at {mark.onset_s:.10g} s {fault}")

    marks = sorted(marks, key=lambda pair: (pair[0].onset_s, pair[1] is not Meaning.END))
    has_ends = any(kind is Meaning.END for _, kind in marks)
    for mark, kind in marks:
        if kind is Meaning.DOUBTFUL:
            complain(mark, "may or may not be a seizure; call it sz or bckg")
        elif kind is Meaning.END:
            if unfinished:
                seizures.append((unfinished.onset_s, mark.onset_s))
            elif not any(abs(end - mark.onset_s) <= 1 for _, end in seizures):
                complain(mark, "ends a seizure that has no start; mark its start")
            unfinished = None
        elif kind in (Meaning.SEIZURE, Meaning.START):
            # Some viewers give every marker a nominal length of up to a second.
            is_marker = kind is Meaning.START and (has_ends or (mark.duration_s or 0) <= 1)
            if mark.duration_s and mark.duration_s < 0:
                complain(mark, "ends before it starts; correct its times")
            elif mark.duration_s and not is_marker:
                seizures.append((mark.onset_s, round(mark.onset_s + mark.duration_s, 9)))
            else:
                if unfinished:
                    complain(unfinished, "has no end; give it a duration")
                unfinished = mark
    if unfinished:
        complain(unfinished, "has no end; give it a duration")
    if problems:
        raise InputError("\n".join(problems))
    return seizures
