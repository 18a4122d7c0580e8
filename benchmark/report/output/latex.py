"""Tables for LaTeX, in ASCII, so that any engine and font encoding can set them."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from seizurebench.report.tables.cells import Table
from seizurebench.terminal import printable

MAX_FLOATING_LINES = 50
MAX_UNWRAPPED = 24
LINE_CHARACTERS = 90
SHRINK = (
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi"
)
SYMBOLS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # After \\ a bracket or a star would be read as an argument.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    '"': r"{\ttfamily\char34}", "×": r"$\times$", "·": r"$\cdot$", "±": r"$\pm$", "µ": r"$\mu$",
    "−": "$-$", "≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "→": r"$\rightarrow$",
    "°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "–": "--", "—": "---", "…": r"\ldots{}",
    "\u2018": "`", "\u2019": "'", "“": "``", "”": "''", "\xa0": "~", "§": r"\S{}", "ß": r"\ss{}",
    "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}",
    "ł": r"\l{}", "Ł": r"\L{}", "\u0131": r"\i{}", "λ": r"$\lambda$", "Λ": r"$\Lambda$",
    **{
        unicodedata.lookup(f"GREEK SMALL LETTER {name}"): f"$\\{name}$"
        for name in re.findall(
            r"\w+", "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho "
            "sigma tau upsilon phi chi psi omega",
        )
    },
    **{
        unicodedata.lookup(f"GREEK CAPITAL LETTER {name}"): f"$\\{name}$"
        for name in ("Gamma", "Delta", "Theta", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
    },
}  # fmt: skip
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc", strict=True)
)  # fmt: skip


def latex_table(table: Table) -> str:
    """Return a table as a LaTeX float, or as a longtable if its rows would overfill a page."""
    numeric = table.numeric
    titles = [_stacked(t) if n else escaped(t) for t, n in zip(table.header, numeric, strict=True)]
    head = [r"\toprule", " & ".join(titles) + r" \\", r"\midrule"]
    alignments = _alignments(table)
    body = [_row(row, alignments) for row in table.rows]
    caption, columns = rf"\caption{{{escaped(table.title)}}}", "".join(alignments)
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}"
    notes = [rf"\par\noindent {escaped(note)}" for note in (*table.notes, *table.reasons)]
    if sum(1 + max(map(len, row)) // MAX_UNWRAPPED for row in table.rows) > MAX_FLOATING_LINES:
        lines = [
            r"% Needs \usepackage{booktabs,longtable}", r"\begingroup" + size,
            rf"\begin{{longtable}}{{{columns}}}", caption + r" \\", *head, r"\endfirsthead", *head,
            r"\endhead", *body, r"\bottomrule", r"\end{longtable}", *notes, r"\par\endgroup",
        ]  # fmt: skip
    else:
        lines = [
            r"% Needs \usepackage{booktabs}. With graphicx, a wide table shrinks to fit.",
            r"\begin{table}[htbp]", r"\centering", caption, r"\smallskip" + size, r"\sbox0{%",
            rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\bottomrule", r"\end{tabular}}",
            SHRINK, r"\usebox0", r"\par\smallskip\raggedright", *notes, r"\end{table}",
        ]  # fmt: skip
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """Escape text for LaTeX.

    A character that plain LaTeX cannot set is spelled by its code point, as in [U+60A3].
    """
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", printable(text))
    return "{}".join(
        "".join(map(_character, unicodedata.normalize("NFC", part))) for part in unjoined
    )


def _character(char: str) -> str:
    if char in SYMBOLS or char.isascii():
        return SYMBOLS.get(char, char)
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if not (letter.isascii() and letter.isalpha() and all(accent in ACCENTS for accent in accents)):
        return f"{{[}}U+{ord(char):04X}{{]}}"
    for accent in accents:
        letter = f"\\{ACCENTS[accent]}{{{letter}}}"
    return letter


def _row(row: Sequence[str], alignments: Sequence[str]) -> str:
    cells = [(_number if a == "r" else _breakable)(c) for c, a in zip(row, alignments, strict=True)]
    # In the last column \raggedright would redefine the \\ that ends the row.
    for index, alignment in enumerate(alignments[:-1]):
        if alignment.startswith("p"):
            cells[index] = rf"\raggedright {cells[index]}"
    return " & ".join(cells) + r" \\"


def _number(text: str) -> str:
    return escaped(re.sub(r"(?<![^\s\[])-(?=\d)", "−", text))


def _breakable(text: str) -> str:
    """Paths and keys have no spaces, and would run out of their column."""
    pieces = re.split(r"(?<=[/=])", text) if len(text) > MAX_UNWRAPPED else [text]
    return r"\allowbreak{}".join(map(escaped, pieces))


def _stacked(title: str) -> str:
    lines = [escaped(line) for line in textwrap.wrap(title, 10, break_long_words=False)]
    return r"\shortstack[r]{" + r"\\".join(lines) + "}" if len(lines) > 1 else escaped(title)


def _alignments(table: Table) -> list[str]:
    """Columns of long text wrap, and share the width that the others leave."""
    lengths = [max(map(len, cells), default=0) for cells in table.columns]
    kinds = [
        "r" if numeric else "p" if length > MAX_UNWRAPPED else "l"
        for numeric, length in zip(table.numeric, lengths, strict=True)
    ]
    taken = sum(max(n, 7) + 2 for n, kind in zip(lengths, kinds, strict=True) if kind != "p")
    share = max(0.22, (0.9 - taken / LINE_CHARACTERS) / max(1, kinds.count("p")))
    return [rf"p{{{share:.2f}\linewidth}}" if kind == "p" else kind for kind in kinds]
