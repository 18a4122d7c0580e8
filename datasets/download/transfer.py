"""Downloads that end in a whole, verified file or in none.

Built on requests because pooch cannot resume, and one Siena file is 2 GB.
"""

import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from filelock import FileLock

from seizurebench.datasets.download.disk import file_sha256, part_of, require_space, size_on_disk
from seizurebench.datasets.errors import InputError, MissingDataError

Progress = Callable[[int], None]
"""Told how many bytes of the current file are on disk."""

CHUNK_BYTES = 1 << 16
ROUNDS = 4
PAUSE_S = 1.0
ANSWER_S = 30.0
QUICK_ANSWER_S = 3.0
LONGEST_WAIT_S = 120.0
"""The most that a server's Retry-After may ask for, each time."""
QUICK_WAIT_S = 10.0


class DownloadError(MissingDataError):
    """No address gave the file."""


class UnreachableError(DownloadError):
    """No address even answered, so other files would fail too."""


class _AttemptError(Exception):
    def __init__(
        self, reason: str, *, retry: bool = True, answered: bool = True, wait_s: float = 0
    ) -> None:
        super().__init__(reason)
        self.retry, self.answered, self.wait_s = retry, answered, wait_s


@dataclass(frozen=True)
class Remote:
    """A file to download."""

    dataset: str
    name: str
    """Its path below the dataset's folder."""
    urls: tuple[str, ...]
    """The built-in addresses, best first."""
    sha256: str | None = None
    accept: Callable[[Path], bool] = lambda _: True
    """Judges a file whose checksum cannot be known beforehand."""

    def is_at(self, path: Path) -> bool:
        if not path.is_file():
            return False
        return file_sha256(path) == self.sha256 if self.sha256 else self.accept(path)


class Downloader:
    """Fetches from the built-in addresses, or from a mirror (a base URL or a folder) instead.

    A `quick` one waits only briefly for an answer, and never asks a silent host twice.
    """

    def __init__(self, mirror: str | None = None, *, quick: bool = False) -> None:
        self.mirror = mirror or os.environ.get("SEIZUREBENCH_MIRROR") or None
        self.quick = quick
        self._silent_hosts: set[str] = set()

    def size(self, remote: Remote) -> int | None:
        """The file's size in bytes, if an address tells."""
        for address in self._addresses(remote):
            try:
                if isinstance(address, Path):
                    return address.stat().st_size
                with self._ask("HEAD", address, {}) as response:
                    if response.ok and (size := _content_length(response)) is not None:
                        return size
            except (OSError, _AttemptError):
                continue
        return None

    def get(self, remote: Remote, folder: Path, progress: Progress = lambda _: None) -> None:
        """Put the file in `folder`. A different file in its place is kept as NAME.old."""
        target = folder / remote.name
        addresses = self._addresses(remote)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            # Parallel runs may all find the file missing at once.
            with FileLock(folder / ".download.lock"):
                if remote.sha256 and remote.is_at(target):
                    return
                part = part_of(target)
                self._complete(remote, addresses, part, progress)
                if target.is_file() and file_sha256(target) != file_sha256(part):
                    target.replace(target.with_name(f"{target.name}.old"))
                part.replace(target)
        except OSError as error:
            raise InputError(
                f"cannot write {target} ({error.strerror}); choose another folder with "
                "--path or SEIZUREBENCH_DATA"
            ) from error

    def _addresses(self, remote: Remote) -> list[str | Path]:
        name = f"{remote.dataset}/{remote.name}"
        if self.mirror is None:
            if os.environ.get("SEIZUREBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
                raise UnreachableError("SEIZUREBENCH_OFFLINE forbids downloads; unset it")
            return [*sorted(remote.urls, key=lambda url: _label(url) in self._silent_hosts)]
        if re.match(r"https?://[^/\[\]]|https?://\[[\da-f:]+\]", self.mirror, re.IGNORECASE):
            return [f"{self.mirror.rstrip('/')}/{quote(name)}"]
        folder = Path(
            url2pathname(self.mirror[7:]) if self.mirror[:7] == "file://" else self.mirror
        )
        if not folder.expanduser().is_dir():
            raise InputError(
                f"the mirror {self.mirror!r} is neither a folder nor an http(s) address; "
                "correct --mirror or SEIZUREBENCH_MIRROR"
            )
        return [folder.expanduser() / name]

    def _complete(
        self, remote: Remote, addresses: list[str | Path], part: Path, progress: Progress
    ) -> None:
        failures: dict[str | Path, _AttemptError] = {}
        fruitless, furthest = 0, size_on_disk(part)
        while True:
            for address in addresses:
                try:
                    self._attempt(remote, address, part, progress)
                    return
                except _AttemptError as failure:
                    failures[address] = failure
            # A round that got further is free, so a long file survives many cuts.
            fruitless = 0 if size_on_disk(part) > furthest else fruitless + 1
            furthest = max(furthest, size_on_disk(part))
            addresses = [
                address
                for address in addresses
                if failures[address].retry and (failures[address].answered or not self.quick)
            ]
            if not addresses or fruitless >= (2 if self.quick else ROUNDS):
                break
            asked_s = max(failures[address].wait_s for address in addresses)
            if asked_s > QUICK_WAIT_S:
                print(
                    f"{remote.name}: waiting {asked_s:.0f} s, as the server asks", file=sys.stderr
                )
            time.sleep(max(asked_s, PAUSE_S * 2 ** (fruitless - 1)))
        reasons = ", ".join(f"{_label(where)} {why}" for where, why in failures.items())
        answered = any(failure.answered for failure in failures.values())
        raise (DownloadError if answered else UnreachableError)(f"{remote.name}: {reasons}")

    def _attempt(self, remote: Remote, address: str | Path, part: Path, progress: Progress) -> None:
        if remote.sha256 is None:
            part.unlink(missing_ok=True)  # Nothing could show that two pieces fit together.
        resumed = False
        if isinstance(address, Path):
            try:
                source = address.open("rb")
            except OSError as error:
                raise _AttemptError(f"cannot be read ({error.strerror})", retry=False) from error
            with source:
                chunks = iter(lambda: source.read(CHUNK_BYTES), b"")
                _write(chunks, part, 0, size_on_disk(address), progress)
        else:
            resumed = self._receive(address, part, progress)
        if not remote.is_at(part):
            part.unlink(missing_ok=True)
            if resumed:  # The fault may lie in the earlier piece, not with this address.
                self._attempt(remote, address, part, progress)
                return
            reason = "has the wrong checksum" if remote.sha256 else "is damaged"
            raise _AttemptError(f"gave a file that {reason}", retry=isinstance(address, str))

    def _receive(self, url: str, part: Path, progress: Progress) -> bool:
        """Add what `part` lacks. True if its earlier bytes were kept."""
        have = size_on_disk(part)
        with self._ask("GET", url, {"Range": f"bytes={have}-"} if have else {}) as response:
            status = response.status_code
            if have and status == 416:  # Nothing is left to send.
                return True
            if status not in (200, 206):
                raise _refusal(response, QUICK_WAIT_S if self.quick else LONGEST_WAIT_S)
            start = have if status == 206 else 0
            try:
                chunks = response.iter_content(CHUNK_BYTES)
                _write(chunks, part, start, _content_length(response), progress)
            except requests.RequestException as error:
                raise _AttemptError("cut the transfer short") from error
        return start > 0

    def _ask(self, method: str, url: str, headers: dict[str, str]) -> requests.Response:
        # requests' timeout covers neither name resolution nor the sum over a host's addresses.
        answer: Future[requests.Response] = Future()
        headers = {"Accept-Encoding": "identity", **headers}

        def ask() -> None:
            try:
                answer.set_result(
                    requests.request(method, url, headers=headers, stream=True, timeout=ANSWER_S)
                )
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=ask, daemon=True).start()
        try:
            return answer.result(QUICK_ANSWER_S if self.quick else ANSWER_S)
        except (TimeoutError, requests.Timeout) as error:
            self._silent_hosts.add(_label(url))  # Asked last from now on: waits add up.
            raise _AttemptError("did not answer in time", answered=False) from error
        except requests.exceptions.SSLError as error:
            reason = "failed the TLS check (behind a proxy, set REQUESTS_CA_BUNDLE)"
            raise _AttemptError(reason, retry=False, answered=False) from error
        except (OSError, ValueError) as error:
            raise _AttemptError("could not be reached", answered=False) from error


def _write(
    chunks: Iterable[bytes], part: Path, start: int, n_bytes: int | None, progress: Progress
) -> None:
    require_space(part.parent, n_bytes or 0)
    with part.open("ab" if start else "wb") as file:
        for chunk in chunks:
            file.write(chunk)
            progress(file.tell())


def _refusal(response: requests.Response, longest_wait_s: float) -> _AttemptError:
    status, after = response.status_code, response.headers.get("Retry-After", "").strip()
    may_pass = status >= 500 or status in (408, 429)
    try:
        date = parsedate_tz(after)
        wait_s = max(0, mktime_tz(date) - time.time() if date else float(int(after)))
    except (ValueError, OverflowError):
        wait_s = 0
    reason = f"answered {status}" + f" and asks to be tried in {wait_s:.0f} s" * bool(wait_s)
    return _AttemptError(reason, retry=may_pass and wait_s <= longest_wait_s, wait_s=wait_s)


def _content_length(response: requests.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdecimal() else None


def _label(address: str | Path) -> str:
    """An address as messages show it: never with a mirror's password."""
    return str(address) if isinstance(address, Path) else urlsplit(address).netloc.split("@")[-1]
