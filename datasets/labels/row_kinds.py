"""What each row of a seizure table is, from all the columns beside its file and its times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from itertools import pairwise

from seizurebench.datasets.labels.declaration import HOW, Declaration
from seizurebench.datasets.labels.table import Row, Table, bare_heading
from seizurebench.datasets.labels.words import (
    CERTAIN,
    NO,
    NO_SEIZURE,
    UNCLEAR,
    YES,
    Meaning,
    is_everyday,
    is_hedged,
    meaning,
    words_of,
)
from seizurebench.datasets.text import fold, some


class Column(Enum):
    """What a column of a seizure table can say about its row, beside the file and the times."""

    COUNT = auto()
    IS = auto()
    """Whether the row is a seizure."""
    HAS = auto()
    """Whether it is one, or whether its file holds one."""
    FREE = auto()
    CONFIRMED = auto()
    REJECTED = auto()
    LABEL = auto()
    DESCRIPTION = auto()
    """A label in one table, and in the next what the patient did during the seizure."""
    REMARK = auto()
    ASIDE = auto()
    """Known to say nothing of what the row is."""
    UNKNOWN = auto()


SEIZURE_WORD = (
    "(?:seizures?|seiz|szs?|anf(?:a|ä|ae)lle?|cris[ei]s?|aanval(?:len)?|convulsi[oó]n(?:es|s)?"
    "|napady?|приступы?|(?:癫痫)?发作|発作|발작)"
)
LABEL_HEADINGS = (
    "(?:true|seizure|sz)?labels?|class(?:label|name)?|y|target|groundtruth|klasse|classe|clase|标签"
    "|events?(?:type|name|label|class|kind|code)?|trialtype|annotations?(?:type|text|label)?"
    f"|{SEIZURE_WORD}?s?(?:type?|art)|typeof(?:event|{SEIZURE_WORD})"
    "|category|kind|mark(?:er)?s?|tags?"
    "|ereignis(?:typ|art)?|kategorie|[eé]v[eéè]nement|evento|tipo|etiqueta|тип|событие|类型|事件|種類"
)
_HEADINGS = {
    Column.COUNT: (
        f"(?:(?:number|num|nb?|nr|total|count)(?:of)?|noof|anzahl|(?:nombre|n[uú]mero)de)"
        f"{SEIZURE_WORD}|(?:total)?{SEIZURE_WORD}(?:count|total|anzahl|次数|回数)"
        "|seizures|anfälle|crises"
    ),
    Column.IS: f"is(?:an?)?(?:epileptic)?{SEIZURE_WORD}|(?:is)?ictal",
    Column.HAS: (
        f"(?:has|contains?|with|any|是否)?(?:epileptic|eeg|electrographic)?{SEIZURE_WORD}"
        "(?:present|presence|flag|occurred|yn|yesno|janein|status|observed|seen|infile|有無"
        "|detected|found|marked|recorded|captured|event|activity|indicator|binary|ornot|ouinon)?"
    ),
    Column.FREE: f"(?:is)?(?:{SEIZURE_WORD}free|non?{SEIZURE_WORD}|interictal|background)",
    Column.CONFIRMED: (
        f"(?:is)?(?:(?:confirmed|true|real|definite){SEIZURE_WORD}?|{SEIZURE_WORD}confirmed"
        "|valid(?:ated)?|verified|accepted|approved|included?|keep|use|usable|epileptic|certain"
        "|reviewed|annotated|checked|scored|truepositive|bestätigt|confirm[eé]e?|confirmad[oa])"
    ),
    Column.REJECTED: (
        "(?:is)?(?:art[ei]fa[ck]t|excluded?|reject(?:ed)?|discard(?:ed)?|deleted?|ignored?|bad"
        "|false(?:positive|alarm)|pnes|nonepileptic|uncertain|doubtful|possible)"
    ),
    Column.LABEL: LABEL_HEADINGS,
    Column.DESCRIPTION: (
        "(?:event)?desc(?:r|ription)?|text|value|classification|findings?|beschreibung|befund"
        "|bezeichnung|descripci[oó]n|descrizione|descrição|omschrijving|описание|描述|内容"
    ),
    Column.REMARK: (
        r"\w*(?:comments?|notes?|remarks?)|status|verdict|review|decision|result|certainty"
        "|interpretation|observations?|(?:be|an)merkung(?:en)?|kommentare?|notiz(?:en)?|notas?"
        "|commentaires?|remarques?|comentarios?|observaciones|opmerking(?:en)?|комментарий"
        "|примечание|备注|備考|コメント"
    ),
    Column.ASIDE: (
        r"\w*(?:channels?|electrodes?|date|time|id|index|rate)|chnames|unnamed\d*|no|nr|idx|side"
        r"|hemisphere|laterali\w+|locali[sz]ation|location|lobe|focus|age|sex|gender|weight|fs"
        "|reviewer|annotator|rater|session|visit|week|night|run|montage|vigilance|start|end|duration|"
    ),
}
_YES = {
    *YES, "t", "x", "+", "✓", "✔", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim",
    "verdadero", "vero", "tak", "да", "是", "有", "あり", "はい", "present", "positive", "pos",
}  # fmt: skip
_NO = {
    *NO, "f", "nein", "falsch", "non", "faux", "não", "nao", "falso", "nee", "nej", "nie", "нет",
    "否", "无", "無", "なし", "いいえ", "absent", "negative", "neg", "none", "nil",
    "keine", "aucune",
}  # fmt: skip
_NAMES_A_SEIZURE = re.compile(rf"\b(?:{SEIZURE_WORD}|ictal|gtcs?)\b")
_NEGATED = re.compile(
    rf"\b(?:no|not|non|n t|never|without|nicht)\b(?: \w+){{0,3}} {SEIZURE_WORD}\b"
)
_DISOWNED = re.compile(
    r"\b(?:pnes|psychogenic|non ?epileptic|not epileptic|false (?:alarm|positive|detection)"
    r"|ruled? out|rejected|excluded?|discard(?:ed)?|duplicate|not (?:confirmed|real|ictal|sure)"
    r"|unconfirmed|do not use|fehlalarm)\b"
    rf"|\b(?:possible|probable|suspected|questionable|maybe|unlikely)(?: an?)? {SEIZURE_WORD}\b"
    rf"|\b{SEIZURE_WORD} (?:\?|like\b|unlikely)"
)
_HESITANT = re.compile(
    r"\?|possibl[ey]|probabl[ey]|maybe|uncertain|unsure|unclear|doubtful|questionable|suspected"
    r"|unlikely|ignore|deleted?|wrong|error|mistake|invalid|fraglich|unklar|unsicher"
)
_ARTEFACT = re.compile(r"(?:\w+ ){0,2}(?:art[eéi]fa[ck]t\w*|noise)(?: only| \?)?")
_UNREVIEWED = re.compile(
    r"\bnot (?:yet )?(?:review|annotat|scor|check|read)|unreviewed|pending|todo"
)
_VERDICT = re.compile("(?:review(?:er)?|expert|final)?(?:verdict|decision|review|validation)")
_APPROVAL = re.compile(f"{_HEADINGS[Column.CONFIRMED]}|ok(?:ay)?|good|tp|accept|agreed?|correct")
_AROUND = re.compile(r"\b(?:before|after|between|prior)\b")
_SETTLE = "correct the row, or remove it"


@dataclass(frozen=True)
class Kind:
    """What one row of a seizure table was taken to mean, and on what grounds."""

    text: str
    meaning: Meaning
    """UNKNOWN for a row without times that says nothing."""
    doubt: str | None = None
    said_by: Column | None = None
    """The kind of column that calls it a seizure, if one does."""
    count: int = 0
    """How many seizures the row says that there are."""
    is_assumed: bool = False
    """One of its cells is not understood."""


def yes_or_no(cell: str) -> bool | None:
    """Read a cell as yes or no in any of several languages, or return None if it is neither."""
    text = fold(cell).rstrip(".")
    return True if text in _YES else False if text in _NO else None


@lru_cache(maxsize=1024)
def column_of(heading: str) -> Column:
    """Tell from a heading what kind of column it heads."""
    name = bare_heading(heading)
    fitting = (kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, name))
    return next(fitting, Column.UNKNOWN)


def is_about_seizures(name: str) -> bool:
    """Tell whether a heading, file name or remark contains a word for seizure."""
    return _NAMES_A_SEIZURE.search(" ".join(words_of(name))) is not None


def denies(remark: str) -> bool:
    """Whether the remark, or one of its clauses, says that this is no seizure."""
    clauses = re.split(r"[,;.:()!]| - ", remark)
    return any(
        meaning(clause) in (Meaning.DENIAL, Meaning.BACKGROUND) and is_about_seizures(clause)
        for clause in clauses
    )


class RowKinds:
    """Reads the rows of one table, which together show how its columns are meant."""

    def __init__(self, table: Table, rows: Sequence[Row], words: Declaration) -> None:
        self._words, self._name = words, table.path.name
        headings = list(rows[0].headed) if rows else []
        self._values = {
            heading: {row.headed[heading] for row in rows} - {""}
            for heading in headings
            if heading not in table.headings.values()
        }
        self._naming = set(filter(self._names_seizures, self._values))
        self._sorting = {
            heading
            for heading in self._naming
            if any(re.fullmatch(f"{SEIZURE_WORD}|ictal", fold(c)) for c in self._values[heading])
        }
        self._columns = {heading: self._column(heading) for heading in self._values}
        labels = self._headed(Column.LABEL, Column.DESCRIPTION)
        self._labels = sorted(labels, key=lambda heading: heading not in self._naming)
        self._flags = self._headed(Column.COUNT, Column.IS, Column.HAS, Column.FREE)
        self.is_of_seizures = any(map(is_about_seizures, (table.path.stem, *headings)))
        # Sleep stages follow each other without a pause, and seizures do not.
        self._is_tiled = any(
            first.cells["end"] == then.cells["start"] != "" for first, then in pairwise(rows)
        )
        self._noted: dict[str, dict[str, None]] = {}

    @property
    def judges_files(self) -> bool:
        """Whether a table without times says which files have seizures."""
        if any(yes_or_no(cell) is not None for h in self._flags for cell in self._values[h]):
            return True
        cells = self._values[self._labels[0]] if self._labels else set()
        kinds = set(map(self._meaning, cells))
        if is_about_seizures(self._name) or "label" in fold(self._name):
            kinds |= {Meaning.SEIZURE for cell in cells if yes_or_no(cell)}
        return Meaning.SEIZURE in kinds and bool(kinds & {Meaning.BACKGROUND, Meaning.DENIAL})

    @property
    def notes(self) -> list[str]:
        """What was assumed of the rows that were read."""
        return [
            f"{self._name}: {before}{some(list(texts), 5)}{after}"
            for note, texts in self._noted.items()
            for before, _, after in [note.partition("{}")]
        ]

    def of(self, row: Row, length_s: float | None) -> Kind:
        """Decide what one row is.

        `length_s` is None for a row without times, and 0 for a moment.
        """
        kind = self._by_flags(row, self._by_labels(row, length_s), length_s)
        if kind.meaning in NO_SEIZURE or kind.doubt:
            return kind
        if length_s is None and kind.meaning is Meaning.UNKNOWN:
            return replace(kind, doubt=self._doubt_without_times(row))
        if kind.meaning in (*UNCLEAR, Meaning.UNKNOWN) and length_s is not None:
            kind = replace(kind, meaning=self._by_default(kind, length_s))
        for heading, cell in row.headed.items() if kind.meaning in CERTAIN else ():
            if cell and cell != kind.text and heading in self._columns.keys() - self._flags:
                kind = self._weighed(kind, heading, cell)
                if kind.doubt or kind.meaning not in CERTAIN:
                    break
        return kind

    def _headed(self, *kinds: Column) -> list[str]:
        return [h for kind in kinds for h, column in self._columns.items() if column is kind]

    def _column(self, heading: str) -> Column:
        """Under any heading, a column that tells seizures from other things is the label."""
        column, cells = column_of(heading), self._values[heading]
        if column is Column.FREE and any(cell.isdecimal() and int(cell[:9]) > 1 for cell in cells):
            return Column.COUNT  # "No. seizures"
        is_open = column is Column.UNKNOWN and heading in self._naming
        if is_open and any(meaning(cell) in NO_SEIZURE or is_everyday(cell) for cell in cells):
            return Column.LABEL
        return column

    def _names_seizures(self, heading: str) -> bool:
        kinds = (self._words.meaning(cell) or meaning(cell) for cell in self._values[heading])
        return any(kind in (Meaning.SEIZURE, Meaning.END) for kind in kinds)

    @cached_property
    def _is_mixed(self) -> bool:
        """Where rows say "seizure" outright, one that says something else may not be one."""
        if not self._labels:
            return False
        heading = self._labels[0]
        codes = {cell.removesuffix(".0") for cell in self._values[heading]}
        is_coded = "1" in codes and bool(codes & {"0", "-1"})
        return heading in self._naming or (is_coded and not is_about_seizures(heading))

    def _meaning(self, label: str) -> Meaning:
        # A single letter may stand for a type, as F does for focal.
        answer = yes_or_no(label) if label[1:] or fold(label) in (*YES, *NO) else None
        said = Meaning.BACKGROUND if answer is False else meaning(label)
        return self._words.meaning(label) or said

    def _by_labels(self, row: Row, length_s: float | None) -> Kind:
        heading = next((heading for heading in self._labels if row.headed[heading]), None)
        if heading is None:
            if any(row.blanks.get(heading) == "none" for heading in self._headed(Column.LABEL)):
                return Kind("none", Meaning.BACKGROUND if self._is_mixed else Meaning.DOUBTFUL)
            return Kind("", Meaning.UNKNOWN)
        text = row.headed[heading]
        kind = self._meaning(text)
        if kind is Meaning.SEIZURE and not length_s:  # One column may say "seizure", one "onset".
            both = (f"{text} {row.headed[label]}" for label in self._labels if label != heading)
            if bound := next((b for b in both if meaning(b) in (Meaning.START, Meaning.END)), None):
                return Kind(bound, meaning(bound), said_by=Column.LABEL)
        if kind in CERTAIN or (kind is Meaning.UNKNOWN and fold(text) in _YES and text != "t"):
            return Kind(text, kind if kind in CERTAIN else Meaning.SEIZURE, said_by=Column.LABEL)
        is_loose = self._columns[heading] is Column.DESCRIPTION and not self._is_mixed
        if self._words.meaning(text) or denies(text):
            return Kind(text, kind if kind in NO_SEIZURE else Meaning.DENIAL)
        if (kind in NO_SEIZURE and is_loose) or (kind not in NO_SEIZURE and is_everyday(text)):
            # "awake" or "chewing" may also describe a seizure, in a table of nothing else.
            is_bad = words_of(text)[:1] == ["bad"] or _ARTEFACT.fullmatch(" ".join(words_of(text)))
            if length_s and self.is_of_seizures and not (self._is_mixed or is_bad or self._flags):
                return Kind(
                    text, Meaning.DOUBTFUL, f"{text[:60]!r} may or may not be a seizure; {HOW}"
                )
            if not any(yes_or_no(row.headed[flag]) for flag in self._flags):
                self._note("took the rows labelled {} for no seizures", text)
                return Kind(text, Meaning.OTHER)
            return Kind(text, Meaning.UNKNOWN)
        return Kind(text, kind)

    def _by_flags(self, row: Row, kind: Kind, length_s: float | None) -> Kind:
        for heading in self._flags:
            column, cell = self._columns[heading], row.headed[heading]
            answer = self._answer(row, heading)
            shown = f"{cell[:40]!r} under {heading[:40]!r}"
            if answer is None:
                answers = {fold(value) for value in self._values[heading]} & (_YES | _NO)
                is_flag = bool(answers - {"1", "1.0", "f", "t"})
                is_unsure = is_hedged(cell) or _HESITANT.fullmatch(fold(cell)) or "0." in cell[:2]
                is_told = kind.meaning in (*CERTAIN, *NO_SEIZURE) and not cell
                if is_unsure or (is_flag and not is_told and (cell or length_s is not None)):
                    return replace(kind, doubt=f"{shown} is neither yes nor no; write one of them")
            elif not answer:
                if length_s and kind.meaning in CERTAIN:
                    return replace(kind, doubt=f"{shown} contradicts {kind.text!r}; {_SETTLE}")
                if length_s and cell in ("0", "0.0"):
                    self._note("took the rows with 0 under {} for background", heading)
                is_other = kind.meaning is Meaning.OTHER
                return kind if is_other else Kind(kind.text or "no seizure", Meaning.BACKGROUND)
            elif kind.meaning not in (*CERTAIN, *NO_SEIZURE) and not is_hedged(kind.text):
                is_sure = length_s is None or kind.meaning is Meaning.UNKNOWN
                kind = Kind(kind.text, Meaning.SEIZURE if is_sure else kind.meaning, None, column)
            elif kind.meaning in NO_SEIZURE and column is Column.IS:
                return replace(kind, doubt=f"{shown} contradicts {kind.text!r}; {_SETTLE}")
            if column is Column.COUNT and cell.removesuffix(".0").isdecimal():
                kind = replace(kind, count=int(float(cell[:9])))
        return kind

    def _answer(self, row: Row, heading: str) -> bool | None:
        """Whether a flag or a count says that there is a seizure."""
        column, cell, cells = self._columns[heading], row.headed[heading], self._values[heading]
        if not cell:
            is_ticked = bool(cells) and {*map(fold, cells)} <= {"x", "✓", "✔", "+"}
            answer = False if is_ticked or row.blanks.get(heading) == "none" else None
        elif re.fullmatch(r"\d+(?:\.0)?", cell):
            is_numbered = column is not Column.COUNT and all(
                {number, f"{number}.0"} & cells for number in "012"
            )
            if is_numbered and row.cells["start"]:
                self._note("took the numbers under {} for those of seizures, from 0", heading)
            answer = float(cell) > 0 or (is_numbered and bool(row.cells["start"]))
        elif (answer := yes_or_no(cell)) is None:
            said = self._words.meaning(cell) or meaning(cell)
            answer = True if said in CERTAIN else False if said in NO_SEIZURE else None
        return answer if answer is None or column is not Column.FREE else not answer

    def _by_default(self, kind: Kind, length_s: float) -> Meaning:
        """A row with a length is a seizure, unless something in the table speaks against it."""
        label = kind.text
        is_log = not self.is_of_seizures and any(map(is_everyday, self._labelled))
        is_stranger = (self._is_mixed or is_log) and bool(label)
        is_stranger &= kind.meaning is not Meaning.DOUBTFUL
        if label and not length_s:
            return kind.meaning if is_stranger else Meaning.DOUBTFUL
        is_beside = is_about_seizures(label) and _AROUND.search(fold(label))
        is_free_text = label not in self._labelled and len(words_of(label)) > 2
        is_unsure = _disowns(label) if is_free_text else is_hedged(label) or label == "none"
        if is_stranger or is_unsure or is_beside or _HESITANT.fullmatch(fold(label)):
            return Meaning.DOUBTFUL
        if label:
            self._note("took the rows labelled {} for seizures", label)
        elif self._labels and self._values[self._labels[0]]:
            self._note("took the rows with nothing under {} for seizures", self._labels[0])
        return Meaning.SEIZURE

    @cached_property
    def _labelled(self) -> set[str]:
        return {cell for heading in self._headed(Column.LABEL) for cell in self._values[heading]}

    def _weighed(self, kind: Kind, heading: str, cell: str) -> Kind:
        """A seizure's row, after one of its other cells is heard."""
        column, answer = self._columns[heading], yes_or_no(cell)
        text = " ".join(words_of(cell))
        is_remark = column in (Column.REMARK, Column.LABEL, Column.DESCRIPTION)
        if declared := self._words.meaning(cell):
            is_ignored = declared is Meaning.OTHER and is_remark and not kind.said_by
            return Kind(cell, declared) if is_ignored else kind
        if is_remark and denies(cell) and not kind.said_by:
            self._note("took the rows with the remark {} for no seizures", cell)
            return Kind(cell, Meaning.DENIAL)
        is_another = meaning(cell) in NO_SEIZURE or is_everyday(cell)
        is_plausible = self.is_of_seizures and not (self._is_tiled or heading in self._naming)
        if column in (Column.CONFIRMED, Column.REJECTED) and answer is not None:
            contradicts = answer is (column is Column.REJECTED)
            is_understood = True
        elif _VERDICT.fullmatch(bare_heading(heading)) and self._approves_some(heading):
            contradicts, is_understood = not _approves(cell), True
        else:
            is_type = column is Column.LABEL and kind.said_by and not is_another
            is_understood = bool(is_type) or column is Column.ASIDE or meaning(cell) in CERTAIN
            # As "no" is under a heading that speaks of seizures, and "foo" among "seizure"s.
            is_odd = (answer is False and (is_remark or _flags_seizures(heading))) or (
                heading in self._sorting and not (is_about_seizures(cell) or is_understood)
            )
            contradicts = column is not Column.ASIDE and bool(
                (denies(cell) and "free" not in text)
                or _disowns(cell)
                or (column is not Column.UNKNOWN and _HESITANT.fullmatch(text))
                or (is_remark and (denies(cell) or meaning(cell) is Meaning.BACKGROUND))
                or (not kind.said_by and (is_odd or _ARTEFACT.fullmatch(text)))
                or (not kind.said_by and is_another and not is_plausible)
            )
        if contradicts:
            shown = f"{cell[:60]!r} under {heading[:40]!r}"
            return replace(kind, doubt=f"{shown} may mean that it is no seizure; {_SETTLE}")
        if not is_understood:
            self._note(f"took rows for seizures although {heading[:40]!r} says {{}}", cell)
        return replace(kind, is_assumed=kind.is_assumed or not is_understood)

    def _approves_some(self, heading: str) -> bool:
        return any(map(_approves, self._values[heading]))

    def _doubt_without_times(self, row: Row) -> str | None:
        """Empty times clear a file, unless the row says that they are only missing."""
        for heading, column in self._columns.items():
            cell = row.headed[heading]
            text = " ".join(words_of(cell))
            is_remark = column in (Column.REMARK, Column.DESCRIPTION, Column.LABEL)
            has_seizure = is_about_seizures(cell) and not (denies(cell) or _NEGATED.search(text))
            is_unreviewed = bool(re.match("(?:is)?(?:review|annot|check|scor)", fold(heading)))
            if (is_remark and (has_seizure or _UNREVIEWED.search(text))) or (
                is_unreviewed and column is Column.CONFIRMED and yes_or_no(cell) is False
            ):
                return (
                    f"the row has no times, but says {cell[:60]!r} under {heading[:40]!r}; "
                    "fill in the times, or empty that cell"
                )
        return None

    def _note(self, note: str, text: str) -> None:
        self._noted.setdefault(note, {})[repr(text[:40])] = None


def _approves(verdict: str) -> bool:
    is_yes = yes_or_no(verdict) or meaning(verdict) in CERTAIN
    return bool(is_yes or _APPROVAL.fullmatch(bare_heading(verdict)))


def _flags_seizures(heading: str) -> bool:
    is_else = re.search("clinic|history|num|no$|#", fold(heading))
    return is_about_seizures(heading) and not is_else


def _disowns(remark: str) -> bool:
    text = " ".join(words_of(remark))
    return bool(_DISOWNED.search(text) or _NEGATED.search(text))
