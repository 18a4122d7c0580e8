"""What a signal's label suggests, where no channels.tsv says what it is."""

import re
from collections.abc import Sequence

from seizurebench.datasets.preparation.channels import EARS, is_electrode, spell

BODY_SIGNAL = re.compile("E[CK]G|EOG|EMG")
_NOT_EEG = re.compile(
    rf"{BODY_SIGNAL.pattern}|(?<![A-Z])(?:"
    r"EXG|[LR]OC|CHIN|LEG|RESP[A-Z]*|THOR[A-Z]*|CHEST|ABD[A-Z]*|(?:AIR)?FLOW|SNORE|TEMP|S[AP]O2"
    r"|PLETH?|HR|VNS|STATUS|STIM?|D?TRIG[A-Z]*|EVENTS?|MARK[A-Z]*|MK|PHOTIC|DC|AUX|GSR|ACC[A-Z]*"
    r"|GYRO?|IBI|BURSTS|SUPPR)(?![A-Z])"
)
_ALSO_A_CONTACT = re.compile(r"[LR]?[ _-]?(?:ACC[AP]?|[LR]OC|TEMP|HR)[ _'-]?\d+(?:-.+)?")
"""In the anterior cingulate, the occipital or temporal lobe, or the right hippocampus."""
_SPARE_INPUT = re.compile(r"(?:|C|X|CH|CHAN|CHANNEL|IN|INPUT)[ _-]?\d+")
_FULL_CAP = 16


def suggests_other_signal(label: str, *, among_contacts: bool = False) -> bool:
    if among_contacts and _ALSO_A_CONTACT.fullmatch(spell(label, scalp=False)):
        return False
    return _NOT_EEG.search(label.upper()) is not None


def is_scalp(labels: Sequence[str]) -> bool:
    """Implanted contacts and numbered caps also have a C3, and some have a Cz beside them."""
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
        return 2 * len(others) <= len(names)
    # Beside a whole cap, amplifiers export their unused inputs.
    numbered = [label for label in others if re.search(r"\d", label)]
    return sum(not _SPARE_INPUT.fullmatch(names[label]) for label in numbered) <= len(electrodes)
