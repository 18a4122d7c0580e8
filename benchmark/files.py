"""Write output files safely: whole or not at all, and with no CSV cell that runs as a formula."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        error.filename = os.fspath(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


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
