"""A copy of a BrainVision or Persyst header that MNE accepts, where it refuses the original.

Labs rename files without the names in their headers, and Persyst writes paths of Windows and
blanks the dates of anonymised patients.
"""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from seizurebench.datasets.errors import InputError

HEADERS_OF_TEXT = (".vhdr", ".lay")
_NAMED_FILE = re.compile(r"(?im)^((?:data|marker)?file)=(?:.*[\\/])?(.*?)\s*$")
_USUAL_ENDINGS = {"datafile": (".eeg", ".dat"), "markerfile": (".vmrk",), "file": (".dat",)}
_TEST_DATES = ("%m/%d/%Y", "%d-%m-%Y", "%Y.%m.%d", "%m/%d/%y", "%Y/%m/%d", "%Y-%m-%d")
_NO_DATE = "01/01/1985"


def named_files(header: Path) -> dict[str, Path]:
    """By key, the files beside a header that it names, or else that are named like it."""
    found = {}
    with suppress(OSError):
        beside = {each.name.casefold(): each for each in header.parent.iterdir()}
        for key, name in _NAMED_FILE.findall(_text(header)):
            names = (name, *(header.stem + ending for ending in _USUAL_ENDINGS[key.lower()]))
            if file := next(filter(None, (beside.get(each.casefold()) for each in names)), None):
                found[key.lower()] = file
    return found


def write_tidy_copy(header: Path, folder: Path) -> tuple[Path, Path, bool]:
    """The copy in `folder`, the real data file, and whether the header gives a time of day."""
    files = named_files(header)
    if not (data := files.get("datafile") or files.get("file")):
        raise InputError(f"{header} lacks its data file, or names none; copy that beside it")
    text, has_time = _text(header), True
    places = {"datafile": str(data), "markerfile": "", "file": "tidy.dat"}
    if markers := files.get("markerfile"):
        places["markerfile"] = "tidy.vmrk"
        (folder / "tidy.vmrk").write_text(_as_utf8(_text(markers)), encoding="utf-8")
    text = _NAMED_FILE.sub(lambda line: f"{line[1]}={places[line[1].lower()]}", text)
    if "file" in files:
        (folder / "tidy.dat").symlink_to(data)  # MNE looks for it beside the header alone.
        text, has_time = _with_sound_patient(text)
    copy = folder / f"tidy{header.suffix.lower()}"
    copy.write_text(_as_utf8(text), encoding="utf-8")
    return copy, data, has_time


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return re.sub(r"\r\n?", "\n", text)


def _as_utf8(text: str) -> str:
    return re.sub(r"(?im)^codepage=.*$", "Codepage=UTF-8", text)


def _with_sound_patient(text: str) -> tuple[str, bool]:
    """Of Persyst's patient, only the name, the ID and the start are used."""
    section = re.search(r"(?ims)^\[patient\]$.*?(?=^\[|\Z)", text)
    given = {
        key.lower(): value.strip()
        for key, value in re.findall(r"(?m)^(\w+)=(.*)$", section[0] if section else "")
    }
    day = _NO_DATE
    for form in reversed(_TEST_DATES):
        with suppress(ValueError):
            day = f"{datetime.strptime(given.get('testdate', ''), form):%m/%d/%Y}"
    time = re.fullmatch(r"(\d\d?)[:.](\d\d)[:.](\d\d)(?:\.\d*)?", given.get("testtime", ""))
    lines = [
        "[Patient]",
        *(f"{key}={given.get(key, '')}" for key in ("first", "last", "id", "sex", "hand")),
        "BirthDate=01/01/85",
        f"TestDate={day}",
        f"TestTime={':'.join(time.groups()) if time else '00:00:00'}",
    ]
    rest = text.replace(section[0], "") if section else text
    return "\n".join([rest.rstrip("\n"), *lines, ""]), time is not None
