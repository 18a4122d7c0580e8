"""Run a user's command in a scratch folder and within a time limit, and leave nothing behind."""

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from seizurebench.methods.program import guard

_PLACEHOLDER = re.compile(r"\{(input|output)(?:_(dir|name))?\}")
_OPTION = re.compile(r"(-[^=]*=)?(.*)", re.DOTALL)

HIDDEN = ("PWD", "OLDPWD", "SEIZUREBENCH_DATA", "SEIZUREBENCH_MIRROR", "SEIZUREBENCH_WORKDIR")
"""Environment variables that lead to the labels."""


@dataclass(frozen=True)
class Command:
    """A user's command, resolved so that any worker can run it and the cache can tell if it
    changes.
    """

    words: tuple[str, ...]
    """With the user's files as absolute paths, so that they are found from any folder."""
    digest: str
    """Of those words, and of the content of each file that they name."""

    @classmethod
    def located(cls, words: Sequence[str], folder: Path) -> "Command":
        """Resolve a command's program and files to absolute paths.

        Relative paths count from `folder`. Raises `ValueError` if there is no such program.
        """
        first, *arguments = words
        program = shutil.which(_path(first, folder) or first)
        if program is None:
            hint = "give each word apart" if " " in first else "install it, or correct its path"
            raise ValueError(f"the command's {first!r} is no program that can be run; {hint}")
        files = [Path(program).absolute()]
        found = [str(files[0])]
        for word in arguments:
            option, value = _OPTION.findall(word)[0]
            if path := _path(value, folder):
                files.append(Path(path))
            found.append(f"{option}{path or value}")
        return cls(tuple(found), _digest(found, files))

    def given(self, edf: Path, events: Path) -> list[str]:
        """Return the command's words with the input's and the output's paths filled in.

        A path for which no word has a placeholder is appended.
        """
        paths = {"input": edf, "output": events}

        def filled(match: re.Match[str]) -> str:
            path = paths[match[1]]
            return str({"dir": path.parent, "name": path.name}.get(match[2], path))

        placed = {match[1] for word in self.words for match in _PLACEHOLDER.finditer(word)}
        appended = [str(path) for name, path in paths.items() if name not in placed]
        return [*(_PLACEHOLDER.sub(filled, word) for word in self.words), *appended]


def _path(word: str, folder: Path) -> str | None:
    """A bare word such as `run` is never a path, whatever lies in the folder."""
    if "." not in word and "/" not in word:
        return None
    # Most words are no paths, and pathlib raises on one that is long or starts with a tilde.
    path = os.path.join(folder, os.path.expanduser(word))  # noqa: PTH111, PTH118
    return path if os.path.exists(path) else None  # noqa: PTH110


def _digest(words: Sequence[str], files: Sequence[Path]) -> str:
    state = hashlib.sha256(repr(words).encode())
    for path in files:
        if path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as file:
                state.update(hashlib.file_digest(file, "sha256").digest())
    return state.hexdigest()


@dataclass(frozen=True)
class Scratch:
    """The temporary folder of one call of a program, with its input, answer and log."""

    folder: Path
    _guard: IO[bytes]

    @property
    def edf(self) -> Path:
        return self.folder / "data" / "recording.edf"

    @property
    def events(self) -> Path:
        return self.folder / "output" / "events.tsv"

    @property
    def scores(self) -> Path:
        return self.folder / "output" / "scores.tsv"

    @property
    def log(self) -> Path:
        return self.folder / "output.txt"

    def run(self, words: Sequence[str], cwd: Path | None, timeout_s: float) -> str | None:
        """Run a command, and return what went wrong, or None if it ended with status 0."""
        try:
            with self.log.open("wb") as log:
                process = subprocess.Popen(
                    words,
                    cwd=cwd or self.folder / "work",
                    env={name: value for name, value in os.environ.items() if name not in HIDDEN},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        except OSError as error:
            return f"could not be started: {error}"
        try:
            self._guard.write(f"{process.pid}\n".encode())
            status = process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return f"was stopped after method.timeout_s={timeout_s:g}"
        finally:
            _end_tree(process)
            self._guard.write(b"ended\n")
        if status < 0:
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"ended with status {status}" if status else None


@contextmanager
def scratch() -> Iterator[Scratch]:
    """Make a scratch folder for one call of a program, and delete it afterwards.

    It lies in the system's temporary folder, because the workdir holds labels.
    """
    with tempfile.TemporaryDirectory(prefix="program-", ignore_cleanup_errors=True) as name:
        # A container has a user of its own. The folder above these keeps other users out.
        for part, mode in (("data", 0o755), ("output", 0o777), ("work", 0o700)):
            Path(name, part).mkdir()
            Path(name, part).chmod(mode)
        with subprocess.Popen(
            [sys.executable, "-I", "-S", guard.__file__, name],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as guarding:
            assert guarding.stdin is not None
            yield Scratch(Path(name), guarding.stdin)


def _end_tree(process: subprocess.Popen[bytes]) -> None:
    """Its process group, and the descendants that have left that group."""
    descendants = []
    if process.poll() is None:
        with suppress(psutil.Error):
            descendants = psutil.Process(process.pid).children(recursive=True)
    for request in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, request)
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.send_signal(request)
        with suppress(subprocess.TimeoutExpired):
            process.wait(guard.GRACE_S)
