"""Downloads that end in a whole, verified file or in none.

Built on requests because pooch cannot resume, and one Siena file is 2 GB.
"""

import math
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from filelock import FileLock

from seizurebench.datasets.disk import file_sha256, part_of, require_space, size_on_disk
from seizurebench.datasets.errors import InputError, MissingDataError

Address = str | Path
Progress = Callable[[int], None]
"""Told how many bytes of the current file are on disk."""

CHUNK_BYTES = 1 << 16
ROUNDS = 4
PAUSE_S = 1.0
ANSWER_S = 30.0
QUICK_ANSWER_S = 3.0
BUSY = (429, 503)
BUSY_TRIES = 21
LONGEST_PAUSE_S = 300.0
PATIENCE_S = 3600.0
"""With a busy server. The rate limits of public servers are commonly reset once an hour."""
QUICK_PATIENCE_S = 120.0


class DownloadError(MissingDataError):
    """No address gave the file."""


class UnreachableError(DownloadError):
    """Every address is silent or stays busy, so other files would fail too."""


class _AttemptError(Exception):
    def __init__(
        self,
        reason: str,
        *,
        retry: bool = True,
        answered: bool = True,
        busy: bool = False,
        wait_s: float = 0,
    ) -> None:
        super().__init__(reason)
        self.retry, self.answered, self.busy, self.wait_s = retry, answered, busy, wait_s


class _Turns:
    """When each address may be asked for one file. Iterating waits for the next one's turn."""

    def __init__(self, name: str, addresses: list[Address], patience_s: float, rounds: int) -> None:
        self.failures: dict[Address, _AttemptError] = {}
        self._name, self._patience_s, self._rounds = name, patience_s, rounds
        self._due = dict.fromkeys(addresses, 0.0)
        """The seconds that are left to wait."""
        self._tries: Counter[tuple[Address, bool]] = Counter()
        self._waited_s = 0.0

    def __iter__(self) -> Iterator[Address]:
        while self._due:
            address = min(self._due, key=self._due.__getitem__)
            wait_s = self._due.pop(address)
            if failure := self.failures.get(address):
                if wait_s and (failure.busy or failure.wait_s):
                    where = f"{self._name}: {_label(address)}"
                    print(f"{where} {failure}; waiting {wait_s:.0f} s", file=sys.stderr, flush=True)
                time.sleep(wait_s)
                self._waited_s += wait_s
                self._due = {other: left - wait_s for other, left in self._due.items()}
            yield address

    def failed(self, address: Address, failure: _AttemptError, *, got_further: bool) -> None:
        """Give the address another turn, after a pause that doubles each time, or give it up."""
        self.failures[address] = failure
        if got_further:  # Such a try is free, so a long file survives many cuts.
            self._tries.clear()
            self._waited_s = 0
        tries = self._tries[address, failure.busy] = self._tries[address, failure.busy] + 1
        allowed = (BUSY_TRIES if failure.busy else self._rounds) + got_further
        has_time = failure.wait_s <= self._patience_s and self._waited_s < self._patience_s
        if failure.retry and tries < allowed and has_time:
            pause_s = min(PAUSE_S * 2 ** (tries - 1), LONGEST_PAUSE_S)
            self._due[address] = max(failure.wait_s, pause_s)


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

    A server that says it is busy (429 or 503) is given the time that it asks for, or else longer
    and longer pauses, for about an hour. A `quick` downloader gives it two minutes, waits only
    briefly for an answer, and never asks a silent host twice.
    """

    def __init__(self, mirror: str | None = None, *, quick: bool = False) -> None:
        self.mirror = mirror or os.environ.get("SEIZUREBENCH_MIRROR") or None
        self.quick = quick
        self._slow_hosts: set[str] = set()
        """Silent or busy once, and asked last from then on: waits add up over many files."""

    def size(self, remote: Remote) -> int | None:
        """The file's size in bytes, if an address tells."""
        turns = _Turns(remote.name, self._addresses(remote), QUICK_PATIENCE_S, rounds=1)
        for address in turns:
            try:
                if isinstance(address, Path):
                    return address.stat().st_size
                with self._ask("HEAD", address, {}) as response:
                    if response.status_code in BUSY:
                        turns.failed(address, self._refusal(address, response), got_further=False)
                    elif response.ok and (size := _content_length(response)) is not None:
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

    def _addresses(self, remote: Remote) -> list[Address]:
        name = f"{remote.dataset}/{remote.name}"
        if self.mirror is None:
            if os.environ.get("SEIZUREBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
                raise UnreachableError("SEIZUREBENCH_OFFLINE forbids downloads; unset it")
            return [*sorted(remote.urls, key=lambda url: _label(url) in self._slow_hosts)]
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
        self, remote: Remote, addresses: list[Address], part: Path, progress: Progress
    ) -> None:
        patience_s, rounds = (QUICK_PATIENCE_S, 2) if self.quick else (PATIENCE_S, ROUNDS)
        turns, furthest = _Turns(remote.name, addresses, patience_s, rounds), size_on_disk(part)
        for address in turns:
            try:
                self._attempt(remote, address, part, progress)
                return
            except _AttemptError as failure:
                failure.retry &= failure.answered or not self.quick
                turns.failed(address, failure, got_further=size_on_disk(part) > furthest)
                furthest = max(furthest, size_on_disk(part))
        reasons = ", ".join(f"{_label(where)} {why}" for where, why in turns.failures.items())
        is_this_file = any(error.answered and not error.busy for error in turns.failures.values())
        raise (DownloadError if is_this_file else UnreachableError)(f"{remote.name}: {reasons}")

    def _attempt(self, remote: Remote, address: Address, part: Path, progress: Progress) -> None:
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
                raise self._refusal(url, response)
            start = have if status == 206 else 0
            try:
                chunks = response.iter_content(CHUNK_BYTES)
                _write(chunks, part, start, _content_length(response), progress)
            except requests.RequestException as error:
                raise _AttemptError("cut the transfer short") from error
        return start > 0

    def _refusal(self, url: str, response: requests.Response) -> _AttemptError:
        status, wait_s = response.status_code, _retry_after_s(response)
        if status in BUSY:
            self._slow_hosts.add(_label(url))
        return _AttemptError(
            f"answered {status}" + (f" and asks to be tried in {wait_s:.0f} s" if wait_s else ""),
            retry=status >= 500 or status in (408, 429),
            busy=status in BUSY,
            wait_s=wait_s,
        )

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
            self._slow_hosts.add(_label(url))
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


def _retry_after_s(response: requests.Response) -> float:
    """Retry-After holds seconds or a date. What is absent, past or unreadable gives 0."""
    after = response.headers.get("Retry-After", "").strip()
    try:
        date = parsedate_tz(after)
        return max(0, math.ceil(mktime_tz(date) - time.time() if date else float(after)))
    except (ValueError, OverflowError):
        return 0


def _content_length(response: requests.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdecimal() else None


def _label(address: Address) -> str:
    """An address as messages show it: never with a mirror's password."""
    return str(address) if isinstance(address, Path) else urlsplit(address).netloc.split("@")[-1]
