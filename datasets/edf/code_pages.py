"""The text of an annotation. EDF+ asks for UTF-8, but devices write their own code page."""

import re
from contextlib import suppress

from seizurebench.datasets.edf.header import decode
from seizurebench.datasets.labels.words import FOREIGN_WORDS

_PAGES = ("gb2312", "cp932", "gbk", "cp949", "cp950", "cp1251")


def readings(raw: bytes) -> list[str]:
    """What the bytes may say, the likeliest first."""
    with suppress(UnicodeDecodeError):
        return [raw.decode().strip()]
    others = []
    for page in _PAGES:
        with suppress(UnicodeDecodeError):
            others.append(raw.decode(page).strip())
    telling = [text for text in others if any(word in text.lower() for word in FOREIGN_WORDS)]
    # Western text has an accent here and there, where other scripts have little else.
    is_western = not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", raw)
    ranked = [decode(raw), *others] if is_western else [*others, decode(raw)]
    return list(dict.fromkeys(telling + ranked))
