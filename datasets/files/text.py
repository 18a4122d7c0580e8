"""The one place where the bytes of a text file become text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from seizurebench.datasets.errors import InputError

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
    """For comparing words, whatever their case, their width, or the way é is stored."""
    if not text.isascii():  # under an ASCII locale, file names arrive as escaped bytes
        text = text.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFKC", text).casefold()
