"""Patients as users name them."""

import re
from collections.abc import Iterable, Sequence

from seizurebench.datasets.errors import InputError

Patients = Sequence[str | int] | str | int | None
"""One patient, several, or None for all."""

_NEUTRAL_PREFIXES = ("", "sub")


def natural_key(text: str) -> list[tuple[int, str]]:
    """Sorts run-2 before run-10."""
    return [
        (int(part), "") if part.isdecimal() else (-1, part)
        for part in re.split(r"(\d+)", text.casefold())
    ]


def match_patients(wanted: Patients, known: Iterable[str | None]) -> set[str]:
    """The known names that are meant: 1, 01 and sub-01 all find chb01, unless two would fit."""
    names = sorted({name for name in known if name}, key=natural_key)
    if wanted is None:
        return set(names)
    listed = [wanted] if isinstance(wanted, str | int) else wanted
    if not listed:
        raise InputError("dataset.patients is an empty list; name some, or use null for all")
    return {_match(str(name).strip(), names) for name in listed}


def _match(wanted: str, names: list[str]) -> str:
    if not names:
        raise InputError(
            f"dataset.patients names {wanted!r}, but these data do not say who their patients "
            "are; leave the key out"
        )
    fits = (
        [name for name in names if name == wanted]
        or [name for name in names if _bare(name) == _bare(wanted)]
        or [name for name in names if _same_number(name, wanted)]
    )
    if len(fits) == 1:
        return fits[0]
    trouble = "could be several patients" if fits else "is not a patient of these data"
    raise InputError(
        f"dataset.patients: {wanted!r} {trouble}; choose from {', '.join(fits or names)}"
    )


def _bare(name: str) -> str:
    return name.casefold().removeprefix("sub-")


def _same_number(name: str, wanted: str) -> bool:
    ours, theirs = (re.fullmatch(r"(\D*?)[-_ ]?(\d+)", _bare(text)) for text in (name, wanted))
    if not (ours and theirs and int(ours[2]) == int(theirs[2])):
        return False
    return ours[1] == theirs[1] or ours[1] in _NEUTRAL_PREFIXES or theirs[1] in _NEUTRAL_PREFIXES
