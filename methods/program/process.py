"""Run a program in a scratch folder and within a time limit, and leave nothing of it behind."""

import os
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

HIDDEN = ("PWD", "OLDPWD", "SEIZUREBENCH_DATA", "SEIZUREBENCH_MIRROR", "SEIZUREBENCH_WORKDIR")
"""Environment variables that lead to the labels."""


@dataclass(frozen=True)
class Scratch:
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
        """What went wrong, or None if the program ended with status 0."""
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
    """In the system's temporary folder, for the workdir holds labels."""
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
        for each in descendants:
            with suppress(psutil.Error):
                each.send_signal(request)
        with suppress(subprocess.TimeoutExpired):
            process.wait(guard.GRACE_S)
