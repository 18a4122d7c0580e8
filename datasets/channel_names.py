"""One spelling for each channel, and what a label suggests where no table says what it is."""

import re
from collections.abc import Sequence
from functools import lru_cache

EARS = frozenset({"A1", "A2", "M1", "M2"})
_SYNONYMS = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_ELECTRODE = re.compile(
    r"(?:FP|O|I|N)[12Z]|C[1-6Z]|T(?:10|[1-9])|[AM][12]|(?:FT|TP)(?:10|[7-9])|(?:FC|CP)[1-6Z]"
    r"|(?:AF|F|P|PO)(?:10|[1-9Z])"
    r"|(?:AFP|AFF|FFC|FFT|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI)(?:10|[1-9Z])H?"
)
_SIGNAL_TYPE = re.compile(r"^(?:EEG|SEEG|ECOG|POL)[\s_:.-]+(?=\S)|^EEG(?=[A-Z]+[\dZ])")

_OF_THE_DEVICE = re.compile(
    r"(?<![A-Z])(?:"
    # What headsets record of themselves: counts and clocks, motion, and the quality of contact.
    r"(?:SAMPLE|PACKET|FRAME)?(?:COUNT(?:ER)?|CNT|INDEX)|SAMPLES?|PACKETS?|SEQ(?:UENCE)?"
    r"|INTERPOLATED|TIME(?:STAMPS?)?|SYNC|BATT(?:ERY)?|RSSI|VALIDATION"
    r"|GYRO?(?:SCOPE)?[XYZ]?|ACCEL[A-Z]*|ACC[XYZ]|MAG(?:NETOMETER)?[XYZ]?|MOT|MOTION|QUAT[A-Z]*"
    r"|(?:RAW)?CQ|EQ|HSI|[A-Z]*QUALITY|IMP(?:EDANCES?)?|POW|PPG"
    r"|SIGNAL ?STR[A-Z]*"
    r")(?![A-Z])"
)
_NEVER_EEG = re.compile(rf"E[CK]G|EOG|EMG|{_OF_THE_DEVICE.pattern}")
_NOT_EEG = re.compile(
    rf"{_NEVER_EEG.pattern}|(?<![A-Z])(?:"
    r"[LR]OC|CHIN|LEG|RESP[A-Z]*|THOR[A-Z]*|CHEST|ABD[A-Z]*|(?:AIR)?FLOW|SNORE|TEMP|S[AP]O2"
    r"|PLETH?|HR|VNS|STATUS|STIM?|D?TRIG[A-Z]*|EVENTS?|MARK[A-Z]*|MK|PHOTIC|DC|AUX|GSR|ACC[A-Z]*"
    r"|IBI|BURSTS|SUPPR|OSAT|PULSE[A-Z]*)(?![A-Z])|^PR$"
)
_ANY_INPUT = re.compile(
    r"(?<![A-Z])(?:ACTIVITY|ANALOG|DIGITAL|OTHER|UNUSED|NOT USED)(?![A-Z])", re.IGNORECASE
)
_ANY_BIOSIGNAL = re.compile(r"(?<![A-Z])EXG(?![A-Z])", re.IGNORECASE)
_REFERENCE = re.compile(r"(?:[LR][ _-]?)?(?:REF(?:ERENCE)?|CMS|DRL|GND|GROUND|BIAS)[ _]?[\dLR]?")
_ALSO_A_CONTACT = re.compile(
    r"[LR]?[ _-]?(?:ACC[AP]?|[LR]OC|TEMP|HR|MOT|MAG|IMP|EQ|CQ|CNT)[ _'-]?\d+(?:-.+)?"
)
"""In the anterior cingulate, the occipital or temporal lobe, or the right hippocampus."""
_SPARE_INPUT = re.compile(r"(?:|C|X|CH|CHAN|CHANNEL|IN|INPUT)[ _-]?\d+")
_FULL_CAP = 16


def canonical(label: str) -> str:
    """A label in our spelling: `EEG T3-Ref` is `T7`, and `Fp1-Avg` is `FP1-AVG`."""
    return spell(label).removesuffix("-LE")


@lru_cache(maxsize=4096)
def spell(label: str, *, scalp: bool = True) -> str:
    """Like `canonical`, but keeps `-LE`. Without `scalp`, T3 is a contact and not T7."""
    name = _SIGNAL_TYPE.sub("", " ".join(label.upper().split())).rstrip(". ")
    parts = re.split(r"[\s.]*[-–−:_/][\s.]*|\s+|(?<=[\dZ])(?=[AM][12]$)", name)
    if not (scalp and is_electrode(_SYNONYMS.get(parts[0], parts[0]))):
        return re.sub(r"\s*-\s*REF$", "", name) or label.strip()
    if len(parts) == 3 and parts[2].isdigit():  # MNE numbers repeated labels: T8-P8-0
        parts.pop()
    if parts[1:] in (["REF"], [""]):
        parts.pop()
    return "-".join(_SYNONYMS.get(part, part) for part in parts)


def is_electrode(name: str) -> bool:
    """Whether this is a position of the 10-20 system or its refinements."""
    return _ELECTRODE.fullmatch(name) is not None


def is_never_eeg(label: str) -> bool:
    """Tell whether a label so clearly names another signal, such as ECG, that it is never EEG.

    Such a label is believed even against a table that calls every signal EEG.
    """
    name = spell(label, scalp=False)
    is_other = _NEVER_EEG.search(label.upper()) and not _ALSO_A_CONTACT.fullmatch(name)
    return bool(is_other) or is_reference(label, scalp=False)


def tells_of_the_device(label: str) -> bool:
    """Tell whether a label names what a headset records of itself, such as its battery."""
    return _OF_THE_DEVICE.search(label.upper()) is not None


def is_any_input(label: str) -> bool:
    """Tell whether a label is a generic name for an input, such as `Analog` or `Unused`.

    A board calls its spare inputs so, but a rig for animals may call all that it has so.
    """
    return _ANY_INPUT.search(label) is not None and "EEG" not in label.upper()


def is_any_biosignal(label: str) -> bool:
    """Tell whether a label says ExG.

    ExG is an extra lead beside a cap, and the EEG itself on a board that has no other.
    """
    return _ANY_BIOSIGNAL.search(label) is not None


def is_reference(label: str, *, scalp: bool) -> bool:
    """Tell whether a label names only a reference or a ground.

    Inside the skull, A1 and M1 are contacts and not ears.
    """
    leads = spell(label, scalp=scalp).split("-")
    if scalp and leads[0] in EARS:
        return all(lead in EARS or not is_electrode(lead) for lead in leads)
    return all(_REFERENCE.fullmatch(lead) for lead in leads)


def suggests_other_signal(label: str, *, among_contacts: bool = False) -> bool:
    """Tell whether a label hints at a signal other than EEG, such as ECG or breathing.

    `among_contacts` excuses labels that may also name an implanted contact.
    """
    if among_contacts and _ALSO_A_CONTACT.fullmatch(spell(label, scalp=False)):
        return False
    return _NOT_EEG.search(label.upper()) is not None


def is_scalp(labels: Sequence[str]) -> bool:
    """Tell whether these labels are those of scalp electrodes in the 10-20 system.

    Implanted contacts and numbered caps also have a C3, and some have a Cz beside them.
    """
    labels = [label for label in labels if not is_reference(label, scalp=False)]
    names = {label: spell(label).partition("-")[0] for label in labels}
    others = [label for label, name in names.items() if not is_electrode(name)]
    electrodes = [
        name
        for label, name in names.items()
        if is_electrode(name) and name not in EARS and not label.isdigit()
    ]
    if not any(name.endswith("Z") for name in electrodes):
        contacts = [label for label in others if re.fullmatch(r"[A-Z']+ ?\d+", names[label])]
        if not electrodes or len(contacts) >= max(8, len(electrodes)):
            return False
    if len(electrodes) < _FULL_CAP:
        # Contacts are numbered, so mere words cannot outvote several electrodes.
        rivals = [x for x in others if len(electrodes) < 3 or re.search(r"\d", x)]
        return len(rivals) <= len(names) - len(others)
    # Beside a whole cap, amplifiers export their unused inputs.
    numbered = [label for label in others if re.search(r"\d", label)]
    return sum(not _SPARE_INPUT.fullmatch(names[label]) for label in numbered) <= len(electrodes)
