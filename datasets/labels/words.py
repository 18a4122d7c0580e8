"""What the text of a mark says about seizures."""

import re
from enum import Enum
from functools import lru_cache

from seizurebench.datasets.text import fold


class Meaning(Enum):
    """What an annotation's text says about seizures. The values are the words of `data check`."""

    SEIZURE = "a seizure"
    START = "an onset"
    END = "an end"
    BACKGROUND = "background"
    DENIAL = "denies a seizure"
    OTHER = "ignored"
    DOUBTFUL = "unclear: may be a seizure"
    BOUND = "unclear: may be an onset or an end"
    UNKNOWN = "unknown, so background"


CERTAIN = (Meaning.SEIZURE, Meaning.START, Meaning.END)
UNCLEAR = (Meaning.DOUBTFUL, Meaning.BOUND)
NO_SEIZURE = (Meaning.BACKGROUND, Meaning.DENIAL, Meaning.OTHER)
YES = ("1", "1.0", "true", "yes", "y")
NO = ("0", "0.0", "false", "no", "n")

_IN_ENGLISH = {
    "発作間欠期|发作间期|發作間期": "interictal",
    "発作後|发作后|發作後": "postictal",
    "発作なし|発作無し|无发作|無發作|未见发作|非发作": "no seizure",
    "てんかん|癫痫|癲癇": "epileptic",
    "発作|发作|發作|발작|приступа|приступ": "seizure",
    "開始|开始|起始|시작|начало": "onset",
    "終了|终止|结束|結束|종료|конец": "end",
    "臨床|临床": "clinical",
    "脳波|脑电": "eeg",
    "anfallsbeginn": "seizure onset",
    "anfallsende": "seizure end",
}
_CONVULSION = "痙攣|けいれん|抽搐"
FOREIGN_WORDS = tuple(word for words in (*_IN_ENGLISH, _CONVULSION) for word in words.split("|"))
"""They also tell in which code page a mark is written."""

_TYPE_IN_FRONT = re.compile(
    r"^(?:\W?(?:comments?|stimulus|response|annotations?|annot|markers?|mark|events?|label|type|text"
    r"|notes?|user(?: ?(?:defined|event|mark|marker|note|annotation))?|manual|custom|trigger|toggle"
    r"|kommentar|ereignis|commentaire|scoring)\s*\d*(?:[/:,|\]]| - )\s*(?=\S))+",
    re.IGNORECASE,
)
"""MNE writes a BrainVision marker as `Comment/seizure`, and viewers do the like."""
_RESPELLED = {
    r"^absence of (?=s(?:z|eiz))": "no ",
    r"^(seizures?|sz)\W+(?:absent|none|no|negative)$": r"no \1",
    r"\b(?:keine?r?|geen|sin|sem|sans|senza|nessuna?|pas de|нет|без)\b": "no",
    r"\banf(?:ä|ae)lle\b": "anfall",
    r"\b(seizure|sz)(onset|offset|start|begin|stop|end)\b": r"\1 \2",
    r"non[ _-](convulsive|motor)": r"non\1",
    r"\b(?:no|without) clinical (?:signs?|correlates?|changes?)\W*$": "",
}

_SEIZURE = (
    r"seizures?|seiz|sz[rs]?|(?:fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|ictal|anfall|crises?|crisis?"
)
_START = {"start", "starts", "onset", "begin", "begins", "beginn", "on", "début", "debut", "inicio"}
_END = {
    "end", "ends", "ended", "stop", "stops", "offset", "off", "ende", "termination", "over", "fin",
}  # fmt: skip
_KINDS = {
    "focal", "generalized", "generalised", "tonic", "clonic", "myoclonic", "atonic", "absence",
    "partial", "complex", "simple", "clinical", "subclinical", "electrographic", "electroclinical",
    "epileptic", "eeg", "motor", "aware", "impaired", "awareness", "bilateral", "left", "right",
    "temporal", "frontal", "parietal", "occipital", "gtc", "to", "of", "event", "activity",
    "definite", "electrical", "clin", "the", "an", "de", "period", "episode",
    "unaware", "convulsive", "nonconvulsive", "nonmotor", "hyperkinetic", "typical", "atypical",
    "neonatal", "secondarily", "central", "lobe", "hemisphere", "l", "r",
}  # fmt: skip
_BACKGROUND = re.compile(
    "bckg|background|normal|baseline|inter ?ictal|(?:seizure|sz) free"
    f"|(?:no|non|not) ?(?:{_SEIZURE})"
)
_DENIAL = re.compile(
    r"(?:no|not|without) (?:(?:an?|eeg|electrographic|epileptic|evidence of|real|true|es|una?) )*"
    f"(?:{_SEIZURE}|aanval(?:len)?|convulsi[oó]n(?:es)?)"
    "(?: (?:activity|pattern|was|were|seen|noted|recorded|observed|detected|found|captured))*"
    "(?: (?:in|during)(?: this| the)?(?: whole| entire)? (?:file|record(?:ing)?|session|study))?"
    f"|(?:{_SEIZURE}) (?:was |is )?(?:ruled out|excluded|rejected)"
)
_OTHER = re.compile(
    r"impd|impedance|(?:pre|post|inter) ?ictal.*|art[ie]facts?|artf|spikes?|sleep|wake"
    r"|(?:pre|post) ?(?:seizure|sz)"
)
_ANOTHER_SEIZURE = re.compile(
    r"(?<!prior)(?<!due)(?<!related)(?<!after)(?<!the) (?:to|into|then|second|third|another|new)"
    rf" (?:an? )?(?:{_SEIZURE})\b"
)
"""As in `postictal, second seizure`, and unlike `postictal slowing after seizure`."""
_SUSPECT = re.compile(
    r"seiz|siez|sz\b|\bsz|ictal|ictus|anfall|\bcris[ei]|convuls|epilepticus|clonic|\btonic|absence"
    r"|\bspasm|\b(?:gtcs?|fbtcs?|fias)\b|electrographic|aanval|napad|n[öo]bet"
    f"|{_CONVULSION}"
    r"|\b(?:ncse|ueo|eec)\b|^epileptic (?:fit|attack|event|episode)"
    r"|^(?:sub|electro) ?clinical(?: event| episode)?$"
    r"|^(?:focal|generali[sz]ed)(?: onset| aware| unaware| impaired awareness)?$"
)
_HEDGE = re.compile(
    r"\?|possibl|probabl|suspect|like|non ?epilep|pnes|psychogenic|art[ie]fact|\bnot?\b|ruled? out"
    r"|\bposs\b|maybe|uncertain|unsure|unconfirmed|questionable|false|exclu|reject|\bfree\b"
    r"|\bnicht\b|fraglich|verdacht|möglich|douteu|posible|dudos|\bpas\b|\bnon (?:è|e|crisi)|疑"
    r"|button|alarm|detect|precaution|\bmeds?\b|medication|\btest|review|\bnote|comment"
)
_NO_SEIZURES_BOUND = re.compile(
    r"\b(?:rec|record\w*|acq\w*|video|stim\w*|photic|ips|hv|hypervent\w*|sleep|rem|eyes?|trial"
    r"|task|block|cue|fixation|tone|sound|image|movement|response|rest\w*|dc|imp\w*|cal\w*"
    r"|baseline|art[ie]fact|bad|arousal|apno?ea|drows\w*)\b"
)
_EVERYDAY = re.compile(
    r"art[ei]fa[ck]t\w*|artéfacts?|artf|noise|noisy|bad|flat\w*|clipping|saturation|disconnect\w*"
    r"|muscle|musc|emg|ecg|ekg|eog|eyem|chew\w*|shiv|elpp|elec|electrode|pop|sweat|blinks?|blinking"
    r"|movements?|moving|motion|eating|talking|walking|grooming|scratching|cough\w*|swallow\w*"
    r"|open(?:ed)?|closed?|eo|ec|photic|ips|hv|hyperventilation|stim\w*|calibration|cal|impedance"
    r"|a?sleep\w*|a?wake\w*|drows\w*|arousals?|n?rem|sws|stage|[wn]|spindles?|vertex|lights?"
    r"|apno?ea|hypopno?ea|snor\w*|rest\w*|baseline|background|normal|boundary|segment|recording"
    r"|spikes?|polyspikes?|sharps?|ieds?|spsw|[gp]l?ed|hfos?|ripples?|slowing|interictal"
    r"|schlaf\w*|wach|augen|bewegung|sommeil|[eé]veil|yeux|mouvement|sueño|vigilia|ojos|movimiento"
    r"|sonno|veglia|slaap|сон|артефакт|睡眠|清醒|覚醒|伪迹|伪差|アーチファクト"
)
_EVERYDAY_FILLER = re.compile(
    r"eyes?|on|off|start|end|onset|stop|of|and|line|hz|waves?|complex|new|check|quiet|active|deep"
    r"|patient|only|light|body|head|slow|[rks?]|i+|zu|auf|offen|geschlossen|ferm[eé]s|ouverts|cerrados|abiertos"
)
_ANY_EVENT = {"z", "attack", "spell", "aura", "discharge", "rhythmic", "pattern", "signs"}


def without_channel(label: str) -> str:
    """Remove the channel from an annotation's text.

    MNE exports a mark once for each of its channels, as `seizure@@C3`.
    """
    return label.partition("@@")[0].strip()


def without_type(label: str) -> str:
    """Remove a type that a program has put before an annotation's text, as in `Comment/seizure`."""
    return _TYPE_IN_FRONT.sub("", label)


def words_of(label: str) -> list[str]:
    """Split an annotation's text into lower-case words, with known variants in plain English."""
    text = without_type(without_channel(label))
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    for written, plain in _RESPELLED.items():
        text = re.sub(written, plain, text)
    for foreign, english in _IN_ENGLISH.items():
        text = re.sub(foreign, f" {english} ", text)
    return re.findall(r"[^\W\d_]+|\?", text)


def is_hedged(label: str) -> bool:
    """Whether the text doubts a seizure, or speaks of something that merely goes with one."""
    return _HEDGE.search(" ".join(words_of(label))) is not None


@lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning:
    """Decide whether an annotation's text means a seizure, an onset, an end or something else."""
    words = words_of(label)
    text = " ".join(words)
    if _BACKGROUND.fullmatch(text):
        return Meaning.BACKGROUND
    if _DENIAL.fullmatch(text):
        return Meaning.DENIAL
    if _OTHER.fullmatch(text):
        return Meaning.DOUBTFUL if _ANOTHER_SEIZURE.search(text) else Meaning.OTHER
    rest = {word for word in words if not re.fullmatch(_SEIZURE, word)}
    names_a_seizure = len(rest) < len(set(words))
    rest -= _KINDS
    if names_a_seizure:
        if rest and rest <= _START:
            return Meaning.START
        if rest and rest <= _END:
            return Meaning.END
        code = fold(without_type(without_channel(label)))
        is_szcore = re.fullmatch(r"sz[_-](?:foc|gen|uo|un|unknown)(?:[_-][\w-]*)?", code)
        if not rest or (is_szcore and not is_hedged(label)):
            return Meaning.SEIZURE
    if _SUSPECT.search(text):
        return Meaning.DOUBTFUL
    if words[:1] == ["bad"] or text == "edge boundary":  # MNE's words for signal not to be used
        return Meaning.OTHER
    return Meaning.BOUND if _may_be_a_bound(text, rest) else Meaning.UNKNOWN


def is_everyday(label: str) -> bool:
    """Whether the text names only what any recording holds, such as a sleep stage or a blink."""
    words = words_of(label)
    telling = [word for word in words if not _EVERYDAY_FILLER.fullmatch(word)]
    return bool(telling) and all(map(_EVERYDAY.fullmatch, telling))


def bound_in(label: str) -> Meaning | None:
    """Tell whether a text speaks of a start or of an end, be it a seizure's or not."""
    words = set(words_of(label)) - {"on", "off", "over"}
    words |= set(words_of(label)[-1:])  # Elsewhere than last, these three are prepositions.
    starts, ends = words & {*_START, "started", "ons"}, words & {*_END, "stopped"}
    return None if bool(starts) == bool(ends) else Meaning.START if starts else Meaning.END


def bound_before_remark(label: str) -> Meaning | None:
    """Return the onset or end that a text begins with, as `sz onset LA1-2` does, or None.

    It is None too if something later in the text takes that back.
    """
    words = words_of(label)
    if is_hedged(label) or "zone" in words:
        return None
    heads = (meaning(" ".join(words[:count])) for count in range(2, min(len(words), 5)))
    return next((kind for kind in heads if kind is bound_in(label)), None)


def _may_be_a_bound(text: str, rest: set[str]) -> bool:
    """`AD1-3 onset` and `event over` may be; `sleep onset` and `Start Recording` are not."""
    if rest & {"onset", "offset", "ons"}:
        return not _NO_SEIZURES_BOUND.search(text)
    bounds = rest & (_START | _END)
    return bool(bounds) and rest - bounds <= {*_ANY_EVENT, "?"} and text not in ("on", "off")
