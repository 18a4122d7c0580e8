"""Text files: how their bytes become text, and which of them apply to a recording in BIDS."""

import codecs
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import DoubtError, InputError

MAX_BYTES = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932",
    "cp936", "cp949", "cp950", "cp850", "mac_roman", "utf-8",
)  # fmt: skip


def read_text(path: Path) -> str:
    """The file's text, whatever its encoding, with \\n for every kind of line end."""
    return decode_text(path, read_bytes(path))[0]


def read_bytes(path: Path) -> bytes:
    """Read a small file, such as a table. One that is missing or too large raises `InputError`."""
    try:
        if not path.is_file():
            raise InputError(f"{path} is missing or is not a file; correct the path")
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_BYTES // 10**6} MB, the limit for annotations; "
            "check that it is the right file"
        )
    return content


def decode_text(path: Path, content: bytes, expected: Iterable[str] = ()) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed: that which shows most of `expected`."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if encoding == "utf-8" and min(len(content), 400) < 4 * abs(even - odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    guess = None
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is damaged {encoding} text; save it again as UTF-8") from None
        content = content.removeprefix(codecs.BOM_UTF8)
        words = {fold(word) for word in expected if not word.isascii()}
        readings = {page: content.decode(page, errors="replace") for page in _CODE_PAGES}
        folded = {page: fold(reading) for page, reading in readings.items()}
        guess = max(readings, key=lambda page: sum(word in folded[page] for word in words))
        text = readings[guess]
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as CSV or plain text in UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text), guess


def fold(text: str) -> str:
    """Normalise text for comparison, so that case, width and the way é is stored do not matter."""
    if not text.isascii():  # under an ASCII locale, file names arrive as escaped bytes
        text = text.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFKC", text).casefold()


def some(names: Sequence[str], shown: int = 1) -> str:
    """List the first few names for a message and count the rest, as in `a.edf and 3 more`."""
    more = f" and {len(names) - shown} more" if names[shown:] else ""
    return ", ".join(names[:shown]) + more


def own_name(recording: Path) -> str:
    """What the names of the recording's own sidecars begin with."""
    stem = recording.stem
    return stem.rpartition("_")[0] if stem.lower().endswith(("_eeg", "_ieeg")) else stem


def levels(recording: Path) -> list[Path]:
    """The folders from the dataset's top down to the recording's."""
    folders = list(recording.absolute().parents[:4])
    subject = recording.name.partition("_")[0]
    names = [folder.name for folder in folders[:3]]
    depth = names.index(subject) + 2 if subject.startswith("sub-") and subject in names else 1
    return folders[:depth][::-1]


def applicable(recording: Path, ending: str) -> list[Path]:
    """The files such as `events.json` that name no entity but the recording's; the nearest last."""
    entities = _entities(own_name(recording))
    found = []
    for folder in levels(recording) if recording.name.startswith("sub-") else ():
        with suppress(OSError):
            names = [
                path.name
                for path in folder.iterdir()
                if f"_{path.name.lower()}".endswith(f"_{ending}")
            ]
            named = {name: _entities(name[: -len(ending)]) for name in sorted(names)}
            fitting = [name for name in named if named[name] <= entities]
            found += [folder / name for name in sorted(fitting, key=lambda name: len(named[name]))]
    return found


def nearest_table(recording: Path, ending: str) -> Path | None:
    """Find the BIDS table, such as `events.tsv`, that applies to a recording, or return None.

    Tables are never merged: only the nearest counts.
    """
    own = recording.with_name(f"{own_name(recording)}_{ending}")
    return (
        own
        if own.exists() or own.is_symlink()
        else next(reversed(applicable(recording, ending)), None)
    )


def merged_json(recording: Path, ending: str) -> dict[str, Any]:
    """The keys of all applicable files. A nearer file's replace a farther one's."""
    own = recording.with_name(f"{own_name(recording)}_{ending}")
    merged: dict[str, Any] = {}
    for path in applicable(recording, ending) or filter(Path.exists, [own]):
        try:
            merged |= json.loads(read_text(path).strip() or "{}")
        except (ValueError, TypeError, RecursionError) as error:
            raise DoubtError(f"{path} is not a JSON object ({error}); mend it") from None
    return merged


def _entities(name: str) -> set[tuple[str, str]]:
    pairs = (part.partition("-")[::2] for part in name.split("_") if part)
    return {(key, value.lstrip("0") if key == "run" else value) for key, value in pairs}
