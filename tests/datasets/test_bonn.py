import hashlib
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets import bonn
from seizurebench.datasets.bonn import parse_segment
from seizurebench.datasets.download import transfer as download
from seizurebench.datasets.errors import InputError, MissingDataError
from support.server import serve


@pytest.fixture
def small(tmp_path):
    """Two short segments of each set."""
    for name in "ZONFS":
        for number in (1, 2):
            (tmp_path / f"{name}00{number}.txt").write_text(f"{ord(name)}\n-{number}\n3\n")
    return tmp_path


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    monkeypatch.delenv("SEIZUREBENCH_MIRROR", raising=False)
    monkeypatch.setattr(download, "PAUSE_S", 0)
    return tmp_path / "home"


def test_the_real_zips_give_500_official_segments(real_data):
    dataset, problems = bonn.scan(real_data / "bonn")
    assert (len(dataset.recordings), problems) == (500, [])
    assert (dataset.official, dataset.segments, dataset.partial) == (True, True, False)
    assert {(r.n_samples, r.rate, r.patient) for r in dataset.recordings} == {(4097, 173.61, None)}


def test_z100_and_s100_have_the_moments_that_sarhan_prints(real_data):
    samples = {r.name: r.read()[0] for r in bonn.load(real_data / "bonn").recordings}
    assert samples["Z100"].mean() == pytest.approx(-28.4, abs=0.05)
    assert samples["Z100"].std(ddof=1) == pytest.approx(42.1, abs=0.05)
    assert samples["S100"].mean() == pytest.approx(3.3, abs=0.05)


def test_the_pinned_zips_are_those_with_the_published_md5(real_data):
    published = {
        "Z": "ca5c761d",
        "O": "666ade7e",
        "N": "0bb8e39a",
        "F": "10f78c00",
        "S": "1d560ac1",
    }
    for name, md5 in published.items():
        file = real_data / "bonn" / f"{name}.zip"
        assert hashlib.md5(file.read_bytes()).hexdigest().startswith(md5)
        assert bonn.remote(name).is_at(file)


def test_any_packing_is_official_until_a_sample_or_a_segment_changes(real_data, tmp_path):
    shutil.copy(real_data / "bonn-ukbonn" / "s.zip", tmp_path)
    shutil.unpack_archive(real_data / "bonn-ukbonn" / "s.zip", tmp_path)
    shutil.unpack_archive(real_data / "bonn" / "N.zip", tmp_path / "deep" / "n")
    dataset = bonn.load(tmp_path, background="N")
    assert (len(dataset.recordings), dataset.official) == (200, True)

    file = tmp_path / "deep" / "n" / "N050.TXT"
    file.write_text("\n".join(["9999", *file.read_text().split()[1:]]))
    changed = bonn.load(tmp_path, background="N")
    assert not changed.official
    assert changed.notes == ("set N differs from the published samples",)

    file.unlink()
    partial = bonn.load(tmp_path, background="N")
    assert not partial.official
    assert [item.name for item in partial.left_out] == ["N050"]


@pytest.mark.parametrize("background", [["Z", "O"], "ZO", "oz", "A,B", ["b", "Z"], ["ZO"]])
def test_any_sets_go_against_any_however_they_are_named(small, background):
    dataset = bonn.load(small, background=background, seizure="D")
    assert [(r.name, r.seizures) for r in dataset.recordings][::2] == [
        ("Z001", ()),
        ("O001", ()),
        ("F001", ((0, 3 / 173.61),)),
    ]
    assert dataset.recordings[-1].read().tolist() == [[ord("F"), -2, 3]]
    assert (dataset.subset, dataset.official) == (False, False)
    assert (len(dataset.left_out), sum(item.seizures for item in dataset.left_out)) == (294, 98)


@pytest.mark.parametrize(
    ("background", "message"),
    [("X", "background is 'X'"), ([], "background is"), ("ZE", "set S is in both")],
)
def test_a_bad_choice_of_sets_is_explained(small, background, message):
    with pytest.raises(InputError, match=message):
        bonn.load(small, background=background)


@pytest.mark.parametrize("bad", ["NaN", "inf", "1e99", "EEG", "1,5", "1 2", "1_0"])
def test_what_is_not_a_sample_is_reported_with_file_and_line(small, bad):
    (small / "Z002.txt").write_text(f"1\n{bad}\n3\n")
    with pytest.raises(InputError, match=rf"Z002\.txt, line 2: '{bad}'"):
        bonn.load(small)


def test_every_problem_is_reported_at_once(small):
    (small / "Z002.txt").write_text("1\n2\n")
    (small / "S002.txt").write_text("")
    (small / "Z.zip").write_text("<html>")
    with zipfile.ZipFile(small / "more.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s001.txt", "7\n8\n9\n")
        archive.writestr("S003.txt", "0\n" * 1_000_000)
    with pytest.raises(InputError) as error:
        bonn.load(small)
    for part in ("has 2 samples", "is empty", "Z.zip cannot be read", "differ", "over 1 MB"):
        assert part in str(error.value)


def test_a_zip_writes_nothing_whatever_its_members_are_called(tmp_path):
    folder = tmp_path / "a" / "b"
    folder.mkdir(parents=True)
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for member in ("../Z001.txt", f"{tmp_path}/S001.txt", "../../other"):
            archive.writestr(member, "1\n2\n")
    before = set(tmp_path.rglob("*"))
    assert [recording.name for recording in bonn.load(folder).recordings] == ["Z001", "S001"]
    assert set(tmp_path.rglob("*")) == before


@given(
    st.lists(st.integers(-4096, 4096), min_size=1),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["{}", "{:8.2f}", "{:.18e}"]),
)
def test_samples_survive_any_way_of_saving_them(values, newline, encoding, form):
    content = newline.join(map(form.format, values)).encode(encoding)
    assert parse_segment(content, "Z001.txt").tolist() == values


@given(st.binary() | st.text("0123456789.e-\n").map(str.encode))
def test_any_bytes_give_finite_samples_or_an_error_that_names_the_file(content):
    try:
        outcome = np.isfinite(parse_segment(content, "Z001.txt")).all()
    except InputError as error:
        outcome = "Z001.txt" in str(error)
    assert outcome


def test_a_folder_with_edf_files_does_not_look_like_bonn(small):
    assert bonn.looks_like(small)
    assert bonn.looks_like(small / "Z001.txt")
    (small / "S001.edf").touch()
    assert not bonn.looks_like(small)


def test_absent_data_gives_one_line_with_the_reason_and_the_command(home):
    with pytest.raises(MissingDataError, match=r"^.*OFFLINE.*seizurebench data fetch bonn$"):
        bonn.load()
    assert not home.exists()


def test_only_the_default_folder_is_filled_and_only_with_the_sets_in_use(
    real_data, home, tmp_path, monkeypatch
):
    with serve(real_data) as server:
        monkeypatch.setenv("SEIZUREBENCH_MIRROR", server.url)
        for options in ({"download": False}, {"path": tmp_path / "typo"}):
            with pytest.raises(MissingDataError, match="data fetch bonn"):
                bonn.load(**options)
        assert server.requests == []
        server.faults["bonn/S.zip"] = ["cut", 503]
        assert bonn.load().official
    assert sorted(file.name for file in home.glob("bonn/*.zip*")) == ["S.zip", "Z.zip"]
