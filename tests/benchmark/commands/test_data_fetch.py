import shutil

import pytest

from seizurebench.commands.public_data import fetch, status
from seizurebench.datasets import bonn, chbmit, siena
from seizurebench.datasets.disk import SPARE_BYTES
from seizurebench.datasets.download import transfer as download
from seizurebench.datasets.errors import InputError
from support.physionet import SIENA_LABELS, small_chbmit, write_record, write_sums
from support.server import serve

FILES = {"chb02_16": [(5, 9)], "chb02_16+": [(1, 2)], "chb03_01": [(3, 4)], "chb03_05": []}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    monkeypatch.delenv("SEIZUREBENCH_MIRROR", raising=False)
    monkeypatch.setattr(download, "PAUSE_S", 0)
    return tmp_path / "home"


@pytest.fixture
def server(tmp_path):
    write_sums(small_chbmit(tmp_path / "mirror" / "chbmit", FILES))
    with serve(tmp_path / "mirror") as server:
        yield server


def here(home):
    return sorted(file.stem for file in home.rglob("*.edf"))


def test_a_fetch_survives_cuts_corruption_and_503_and_shows_the_terms(server, home, capsys):
    server.faults["chbmit/SHA256SUMS.txt"] = ["cut", "corrupt"]
    server.faults["chbmit/chb02/chb02_16+.edf"] = [503, "cut", "corrupt"]
    assert fetch("chbmit", mirror=server.url) == 0
    assert {r.name: list(r.seizures) for r in chbmit.load().recordings} == FILES
    shown = capsys.readouterr()
    assert "Open Data Commons Attribution" in shown.out
    assert "partial: 4 of 686 files" in shown.out
    assert "not the publisher's" in shown.err


@pytest.mark.parametrize(
    ("choice", "expected"),
    [({"patients": ["3"]}, ["chb03_01", "chb03_05"]), ({"records": ["chb02_16+"]}, ["chb02_16+"])],
)
def test_only_what_is_asked_for_is_fetched_with_its_summary(server, choice, expected):
    assert fetch("chbmit", mirror=server.url, **choice) == 0
    assert len(server.requests) == len(expected) + 2
    assert [recording.name for recording in chbmit.load().recordings] == expected


def test_a_bad_file_fails_alone_and_a_second_fetch_gets_only_what_is_wrong(server, home, capsys):
    server.faults["chbmit/chb02/chb02_16.edf"] = [404]
    assert fetch("chbmit", mirror=server.url) == 1
    assert "chb02_16.edf: 127.0.0.1" in capsys.readouterr().err
    assert here(home) == ["chb02_16+", "chb03_01", "chb03_05"]
    (home / "chbmit/chb03/chb03_05.edf").write_bytes(b"damaged")
    server.requests.clear()
    assert fetch("chbmit", mirror=server.url) == 0
    fetched = [name.split("/")[-1] for name, _ in server.requests]
    assert fetched == ["SHA256SUMS.txt", "chb02_16.edf", "chb03_05.edf"]
    assert len(chbmit.load().recordings) == 4


def test_a_record_that_the_mirror_lacks_fails_the_fetch(server, capsys):
    assert fetch("chbmit", mirror=server.url, records=["chb02_16", "chb02_19"]) == 1
    assert "chb02_19" in capsys.readouterr().err


def test_the_checksum_list_cannot_send_a_file_outside_the_folder(server, home):
    with (server.root / "chbmit/SHA256SUMS.txt").open("a") as sums:
        sums.write(f"{'0' * 64} ../chb05_01.edf\n{'0' * 64} chb05/../../chb05_02.edf\n")
    assert fetch("chbmit", mirror=server.url) == 0
    assert not any("chb05" in name for name, _ in server.requests)


def test_free_space_is_checked_for_the_whole_fetch_first(server, home, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=SPARE_BYTES + 20_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="MB free"):
        fetch("chbmit", mirror=server.url)
    assert here(home) == []
    assert fetch("chbmit", mirror=server.url, records=["chb03_01"]) == 0


def test_generated_signals_fail_the_publisher_s_checksums(server, real_data, home, capsys):
    for name in ("SHA256SUMS.txt", "RECORDS", "SUBJECT-INFO", "chb02/chb02-summary.txt"):
        shutil.copyfile(real_data / "chbmit-metadata" / name, server.root / "chbmit" / name)
    assert fetch("chbmit", mirror=server.url, records=["chb02_16"]) == 1
    assert capsys.readouterr().err.count("wrong checksum") == 1
    assert (home / "chbmit/chb02/chb02-summary.txt").is_file()
    assert here(home) == []


def test_siena_is_fetched_from_a_folder_to_a_chosen_path(tmp_path):
    source = tmp_path / "mirror" / "siena"
    write_record(source / "PN11/PN11-1.edf", SIENA_LABELS, 60, start="10.00.00")
    (source / "PN11/Seizures-list-PN11.txt").write_text(
        "File name: PN11-.edf\nStart time: 10.00.05\nEnd time: 10.00.09\n"
    )
    write_sums(source)
    assert fetch("siena", path=tmp_path / "eeg", patients=["PN11"], mirror=str(source.parent)) == 0
    assert siena.load(tmp_path / "eeg").recordings[0].seizures == ((5, 9),)


def test_bonn_is_fetched_except_for_sets_that_are_here_in_any_packing(real_data, home, capsys):
    shutil.unpack_archive(real_data / "bonn-ukbonn/s.zip", home / "bonn")
    assert fetch("bonn", mirror=str(real_data)) == 0
    assert sorted(file.stem for file in home.glob("bonn/*.zip")) == ["F", "N", "O", "Z"]
    assert "complete: 500 of 500 files." in capsys.readouterr().out
    assert bonn.load().official


@pytest.mark.parametrize("name", ["bonn", "chbmit", "siena"])
def test_an_offline_fetch_says_why_it_fails(name, capsys):
    assert fetch(name) == 1
    assert capsys.readouterr().err.count("SEIZUREBENCH_OFFLINE") == 1


@pytest.mark.parametrize(
    ("name", "patients", "message"),
    [("tusz", None, "choose from bonn"), ("bonn", ["1"], "no patients"), ("siena", ["2"], "PN03")],
)
def test_a_bad_request_is_explained(name, patients, message):
    with pytest.raises(InputError, match=message):
        fetch(name, patients=patients)


def test_status_tells_absent_from_partial_and_points_to_problems(home, capsys):
    small_chbmit(home / "chbmit", FILES)
    (home / "chbmit/chb03/chb03_05.edf").write_bytes(b"damaged")
    (home / "chbmit/chb03/chb03_06.edf.part").touch()
    assert status() == 0
    lines = capsys.readouterr().out.splitlines()[::2]
    assert lines[0] == "bonn    absent. To get it: seizurebench data fetch bonn"
    assert lines[1].startswith(
        "chbmit  partial: 3 of 686 files, 3 of 198 seizures, patients: 2, unfinished downloads: 1. "
        "Problems: 1; see: seizurebench data check"
    )
    assert lines[2].startswith("siena   absent")
