import hashlib
import random
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest

from seizurebench.datasets.disk import SPARE_BYTES
from seizurebench.datasets.download import transfer as download
from seizurebench.datasets.download.transfer import (
    PAUSE_S,
    Downloader,
    DownloadError,
    Remote,
    UnreachableError,
)
from seizurebench.datasets.errors import InputError
from support.server import serve

CONTENT = random.Random(0).randbytes(1 << 22)
NAME = "set/a/b+.bin"
REMOTE = Remote("set", "a/b+.bin", (), hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "PAUSE_S", 0)
    monkeypatch.delenv("SEIZUREBENCH_MIRROR", raising=False)
    file = tmp_path / "mirror" / NAME
    file.parent.mkdir(parents=True)
    file.write_bytes(CONTENT)
    with serve(tmp_path / "mirror") as server:
        yield server


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out" / "a").mkdir(parents=True)
    return tmp_path / "out"


def files(folder):
    return {file.name: file.read_bytes() for file in (folder / "a").iterdir()}


@pytest.mark.parametrize(
    "faults",
    [[], [503, 503], [429], ["corrupt"], ["silent cut"], ["cut", "no ranges"], ["cut", "corrupt"]],
    ids=str,
)
def test_a_passing_fault_ends_in_the_whole_file_and_nothing_else(server, folder, faults):
    server.faults[NAME] = list(faults)
    Downloader(server.url).get(REMOTE, folder)
    assert files(folder) == {"b+.bin": CONTENT}
    assert server.faults[NAME] == []


def test_a_transfer_resumes_after_each_of_more_cuts_than_there_are_retries(server, folder):
    server.faults[NAME] = ["cut"] * 5
    seen = []
    Downloader(server.url).get(REMOTE, folder, seen.append)
    assert files(folder) == {"b+.bin": CONTENT}
    resumed_at = [f"bytes={len(CONTENT) - (len(CONTENT) >> cuts)}-" for cuts in range(1, 6)]
    assert [wanted for _, wanted in server.requests] == [None, *resumed_at]
    assert seen == sorted(seen)
    assert seen[-1] == len(CONTENT)


@pytest.mark.parametrize(
    ("fault", "reason", "tries"),
    [(404, "404", 1), (500, "500", 4), ("corrupt", "checksum", 4), ("silent cut", "checksum", 4)],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(server, folder, fault, reason, tries):
    server.faults[NAME] = [fault] * 20
    with pytest.raises(DownloadError, match=rf"b\+\.bin.*{reason}"):
        Downloader(server.url).get(REMOTE, folder)
    assert files(folder) == {}
    assert len(server.requests) == tries


@pytest.fixture
def waits(monkeypatch):
    """The pauses of a download whose clock stands at the start of 1970."""
    asked = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=asked.append, time=lambda: 0))
    return asked


@pytest.mark.parametrize(
    ("after", "wait_s"),
    [("20", 20), ("120", 120), ("Thu, 01 Jan 1970 00:01:30 GMT", 90), ("soon", 0), ("-5", 0)],
)
def test_a_busy_server_is_given_the_time_that_it_asks_for(server, folder, waits, after, wait_s):
    server.faults[NAME] = [(429, after), (503, after)]
    Downloader(server.url).get(REMOTE, folder)
    assert (waits, files(folder)) == ([wait_s] * 2, {"b+.bin": CONTENT})


@pytest.mark.parametrize(("after", "quick"), [("3601", False), ("121", True)])
def test_a_server_that_asks_for_too_long_is_not_asked_again(server, folder, waits, after, quick):
    server.faults[NAME] = [(429, after)]
    with pytest.raises(DownloadError, match=f"429 and asks to be tried in {after} s"):
        Downloader(server.url, quick=quick).get(REMOTE, folder)
    assert (waits, len(server.requests)) == ([], 1)


@pytest.fixture
def clock(server, monkeypatch):
    """The usual pauses, on a clock that starts in 1970 and moves only while a download sleeps."""
    slept = []
    monkeypatch.setattr(download, "PAUSE_S", PAUSE_S)
    fake = SimpleNamespace(sleep=slept.append, time=lambda: sum(slept))
    monkeypatch.setattr(download, "time", fake)
    return slept


@pytest.mark.parametrize(
    "after",
    [
        "3000",
        "2999.5",
        "Thu, 01 Jan 1970 00:50:00 GMT",
        "Thursday, 01-Jan-70 00:50:00 GMT",
        "Thu Jan  1 00:50:00 1970",
    ],
)
def test_a_long_wait_is_kept_and_announced(server, folder, clock, capsys, after):
    server.faults[NAME] = [429, (429, after)]
    Downloader(server.url).get(REMOTE, folder)
    assert sum(clock) == (3000 if "70" in after else 3001)
    first, second = capsys.readouterr().err.splitlines()
    assert first.endswith("answered 429; waiting 1 s")
    assert second.endswith(f"waiting {clock[1]:.0f} s")


@pytest.mark.parametrize("fault", [429, 503, (429, "0"), (503, "nan"), (429, "inf")], ids=str)
@pytest.mark.parametrize(("quick", "patience_s"), [(False, 3600), (True, 120)])
def test_a_server_that_stays_busy_gets_growing_pauses_and_then_stops_the_fetch(
    server, folder, clock, fault, quick, patience_s
):
    server.faults[NAME] = [fault] * 50
    with pytest.raises(UnreachableError, match=r"answered (429|503)"):
        Downloader(server.url, quick=quick).get(REMOTE, folder)
    assert clock == [min(2**n, 300) for n in range(len(clock))]
    assert patience_s <= sum(clock) < 1.1 * patience_s


def test_patience_begins_anew_when_bytes_arrive(server, folder, clock):
    server.faults[NAME] = [(429, "3000"), "cut"] * 3
    Downloader(server.url).get(REMOTE, folder)
    assert (clock.count(3000), files(folder)) == (3, {"b+.bin": CONTENT})


def test_a_busy_address_is_left_alone_while_another_serves(server, folder, clock, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_OFFLINE", "0")
    server.faults[NAME] = ["cut"]
    with serve(server.root) as busy:
        busy.faults[NAME] = [(429, "600")]
        remote = replace(REMOTE, urls=tuple(f"{s.url}/set/a/b%2B.bin" for s in (busy, server)))
        downloader = Downloader()
        for target in ("first", "second"):
            downloader.get(remote, folder / target)
    assert (len(busy.requests), clock) == (1, [1])


def test_a_busy_server_is_asked_again_for_a_size(server, clock):
    server.head_faults[NAME] = [(429, "30")]
    assert (Downloader(server.url).size(REMOTE), clock) == (len(CONTENT), [30])


@pytest.mark.parametrize(("quick", "pauses"), [(True, []), (False, [1, 2, 4])])
def test_a_host_that_cannot_be_reached_is_given_up_at_once(folder, clock, quick, pauses):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(UnreachableError, match="could not be reached"):
            Downloader(f"http://127.0.0.1:{deaf.getsockname()[1]}", quick=quick).get(REMOTE, folder)
    assert clock == pauses


def test_a_later_call_resumes_what_a_failed_one_left(server, folder):
    server.faults[NAME] = ["cut", 404]
    with pytest.raises(DownloadError):
        Downloader(server.url).get(REMOTE, folder)
    assert list(files(folder)) == ["b+.bin.part"]
    Downloader(server.url).get(REMOTE, folder)
    assert files(folder) == {"b+.bin": CONTENT}
    assert server.requests[-1] == (NAME, f"bytes={len(CONTENT) // 2}-")


@pytest.mark.parametrize("part", [CONTENT, CONTENT + b"x", b"x"], ids=["whole", "long", "wrong"])
def test_any_leftover_part_ends_in_the_right_file(server, folder, part):
    (folder / "a/b+.bin.part").write_bytes(part)
    Downloader(server.url).get(REMOTE, folder)
    assert files(folder) == {"b+.bin": CONTENT}


def test_a_different_file_in_the_way_is_kept(server, folder):
    (folder / "a/b+.bin").write_bytes(b"mine")
    Downloader(server.url).get(REMOTE, folder)
    assert files(folder) == {"b+.bin": CONTENT, "b+.bin.old": b"mine"}


def test_parallel_runs_download_a_file_once(server, folder):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: Downloader(server.url).get(REMOTE, folder), range(3)))
    assert files(folder) == {"b+.bin": CONTENT}
    assert len(server.requests) == 1


def test_the_second_address_serves_when_the_first_fails(server, folder, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_OFFLINE", "0")
    remote = replace(REMOTE, urls=(f"{server.url}/gone", f"{server.url}/set/a/b%2B.bin"))
    assert Downloader().size(remote) == len(CONTENT)
    Downloader().get(remote, folder)
    assert files(folder) == {"b+.bin": CONTENT}


def test_offline_forbids_the_built_in_addresses_but_not_a_mirror(server, folder, monkeypatch):
    remote = replace(REMOTE, urls=(f"{server.url}/set/a/b%2B.bin",))
    with pytest.raises(UnreachableError, match="SEIZUREBENCH_OFFLINE"):
        Downloader().get(remote, folder)
    monkeypatch.setenv("SEIZUREBENCH_MIRROR", str(server.root))
    Downloader().get(remote, folder)
    assert files(folder) == {"b+.bin": CONTENT}
    assert server.requests == []


def test_a_quick_download_asks_a_silent_host_once(server, folder, monkeypatch):
    monkeypatch.setattr(download, "QUICK_ANSWER_S", 0.5)
    server.faults[NAME] = ["hang"]
    with pytest.raises(UnreachableError, match="did not answer"):
        Downloader(server.url, quick=True).get(REMOTE, folder)


def test_a_host_that_was_silent_is_asked_last_for_the_next_file(server, folder, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_OFFLINE", "0")
    monkeypatch.setattr(download, "QUICK_ANSWER_S", 1)
    with serve(server.root) as silent:
        silent.faults[NAME] = ["hang"] * 2
        remote = replace(REMOTE, urls=tuple(f"{s.url}/set/a/b%2B.bin" for s in (silent, server)))
        downloader = Downloader(quick=True)
        for target in ("first", "second"):
            downloader.get(remote, folder / target)
    assert (len(silent.requests), len(server.requests)) == (1, 2)


def test_a_mirror_s_password_stays_out_of_messages(server, folder):
    server.faults[NAME] = [403]
    with pytest.raises(DownloadError, match="403") as error:
        Downloader(server.url.replace("//", "//me:secret@")).get(REMOTE, folder)
    assert "secret" not in str(error.value)


def test_a_mirror_that_is_no_folder_is_named(folder):
    with pytest.raises(InputError, match="'nowhere' is neither a folder nor"):
        Downloader("nowhere").get(REMOTE, folder)


def test_a_full_disk_is_reported_before_writing(server, folder, monkeypatch):
    usage = shutil.disk_usage(folder)._replace(free=SPARE_BYTES + len(CONTENT) - 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="MB free"):
        Downloader(str(server.root)).get(REMOTE, folder)
    assert files(folder) == {}


def test_a_folder_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"cannot write .*file.*SEIZUREBENCH_DATA"):
        Downloader(server.url).get(REMOTE, tmp_path / "file")
