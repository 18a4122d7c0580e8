"""Write output files safely: whole or not at all, and with no CSV cell that runs as a formula."""

import csv
import io
import os
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

PAUSES_S = (0.01, 0.05, 0.2, 0.5, 1, 2)
"""Between tries to replace a file that is in use."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        _replace(scratch, path)
    except OSError as error:
        error.filename = os.fspath(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _replace(scratch: Path, path: Path) -> None:
    """Windows replaces no file that is open, and a worker or a virus scanner may be reading it."""
    for pause_s in PAUSES_S if sys.platform == "win32" else ():
        try:
            scratch.replace(path)
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    scratch.replace(path)


def output_path(output: Path | None, default: Path, name: str) -> Path:
    """Where --output leads: to itself, or to `name` in the given or the default folder."""
    if output is None:
        return default / name
    return output / name if output.is_dir() else output


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file all at once or not at all, and leave its line ends as they are."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="", errors="backslashreplace")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell can run as a spreadsheet formula."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return buffer.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
