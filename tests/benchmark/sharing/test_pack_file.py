import struct
import zipfile

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from seizurebench.datasets.errors import InputError
from seizurebench.sharing import pack_file
from seizurebench.sharing.unpacking import unpack
from support.packs import SAMPLE, altered, members_of, report_of, zipped


def test_the_sample_of_version_1_gives_the_metrics_that_its_runs_logged():
    runs = {packed.run.method: packed for packed in unpack(SAMPLE)}
    found = {name: run.run.metrics["second/auroc"] for name, run in runs.items()}
    assert found == pytest.approx({"line_length": 0.438, "moments": 0.874}, abs=1e-3)
    table = runs["moments"].predictions.table
    assert found["moments"] == pytest.approx(roc_auc_score(table["label"], table["score"]))
    assert runs["moments"].run.author == "Example Lab"


def setting(column, value):
    def change(run, table):
        table.loc[0, column] = value

    return change


def first_recording(**facts):
    return lambda run, _: run["recordings"][0].update(facts)


def overlap_endlessly(run, table):
    run["recordings"][0]["duration_s"] = 50_000
    table["end_s"] = table["start_s"] + 50_000


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (setting("label", True), "labels of sim01_01 contradict"),
        (setting("score", np.nan), "score is not between"),
        (setting("score", 1.5), "score is not between"),
        (setting("end_s", 1e12), "outside its recording"),
        (setting("recording", 6), "a recording is not one of"),
        (setting("fold", -1), "a fold is not one of"),
        (setting("repeat", 30_000), "a repeat is not one of"),
        (first_recording(duration_s=1e15), "duration_s"),
        (
            lambda run, _: [run.update(repeats=11), first_recording(duration_s=36e5)(run, _)],
            "10000 h",
        ),
        (first_recording(duration_s=36e5), "bytes, and asks for 1000 h"),
        (lambda run, _: run.update(repeats=900), "bytes, and asks for 900 h"),
        (overlap_endlessly, "bytes, and asks for 500 h"),
        (first_recording(seizures=[[14, 34], [20, 30]]), "overlap"),
        (first_recording(name="sim01_02"), "one name"),
        (lambda run, _: run["config"]["alarms"].update(smooth_s=10**9), "smooth_s"),
        (lambda run, _: run["config"].update(method="moments"), "method"),
        (lambda run, _: run["config"].update(seed=10**400), "damaged"),
        (lambda run, _: run["config"]["method"].update(about="x" * 300_000), "200 kB"),
        (lambda run, _: run["data"].update(left_out=[{}]), "left_out"),
        (lambda run, _: run["measured"].update({"time/fit_s": np.inf}), "damaged"),
        (lambda run, _: run.update(run_id="../../x"), "run_id"),
        (lambda run, _: run.update(scorecard={"metrics": {"second/auroc": 1}}), "scorecard"),
        (lambda run, _: run["labels"].clear(), "method"),
    ],
)
def test_a_run_that_is_unsound_is_refused_with_its_fault(tmp_path, change, fault):
    with pytest.raises(InputError, match=fault):
        list(unpack(altered(tmp_path / "a.zip", change)))


@pytest.mark.parametrize("author", ["", "  ", "Ann\x1b[2J", "Ann\u202e", "x" * 81])
def test_an_author_must_be_visible(tmp_path, author):
    with pytest.raises(InputError, match="author"):
        list(unpack(altered(tmp_path / "a.zip", author=author)))


def test_a_later_version_asks_for_an_upgrade_whatever_it_holds(tmp_path):
    with pytest.raises(InputError, match="upgrade seizurebench"):
        list(unpack(altered(tmp_path / "a.zip", format_version=2, runs="new")))


@pytest.mark.parametrize(
    ("extra", "method", "fault"),
    [
        ({"../outside.txt": "x"}, zipfile.ZIP_DEFLATED, "not those that"),
        ({"predictions/0.bin": b"short"}, zipfile.ZIP_DEFLATED, "360 rows"),
        ({"pack.json": "[" * 100_000}, zipfile.ZIP_DEFLATED, "damaged"),
        ({str(number): "" for number in range(3000)}, zipfile.ZIP_STORED, "more files"),
        ({}, zipfile.ZIP_BZIP2, "another way"),
    ],
)
def test_a_zip_that_is_no_pack_is_refused(tmp_path, extra, method, fault):
    with pytest.raises(InputError, match=fault):
        list(unpack(zipped(tmp_path / "a.zip", members_of(SAMPLE) | extra, method)))


def test_a_file_past_a_limit_is_refused_before_any_member_is_read(tmp_path, monkeypatch):
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with (tmp_path / "large.zip").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(InputError, match="201 MB packed, and the limit is 200 MB"):
        list(unpack(tmp_path / "large.zip"))

    content = bytearray(SAMPLE.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 2_000_000_000)
    (tmp_path / "expands.zip").write_bytes(content)
    with pytest.raises(InputError, match="2000 MB unpacked, and the limit is 1000 MB"):
        list(unpack(tmp_path / "expands.zip"))


def test_a_pack_that_we_write_is_never_too_small_for_its_hours(tmp_path):
    with pack_file.read_pack(SAMPLE) as (manifest, runs):
        entry, columns = next(runs)
    long = manifest.model_copy(update={"runs": [entry.model_copy(update={"repeats": 900})]})
    pack_file.write_pack(tmp_path / "a.zip", long, [columns])
    with pack_file.read_pack(tmp_path / "a.zip") as (manifest, runs):
        assert (manifest, list(runs)) == (long, [(long.runs[0], columns)])


def test_a_member_is_not_read_beyond_the_size_that_it_states(tmp_path):
    members = members_of(SAMPLE)
    size = len(members["predictions/1.bin"])
    members["predictions/1.bin"] += bytes(10_000_000)
    content = bytearray(zipped(tmp_path / "a.zip", members).read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, size)
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        list(unpack(tmp_path / "a.zip"))


def test_a_damaged_byte_anywhere_is_refused_or_changes_nothing(tmp_path):
    def read(path):
        with pack_file.read_pack(path) as (manifest, runs):
            return manifest.author, list(runs)

    sound, content, refused = read(SAMPLE), SAMPLE.read_bytes(), 0
    for place in [*range(0, len(content), 97), *range(len(content) - 210, len(content))]:
        damaged = bytearray(content)
        damaged[place] ^= 0xFF
        (tmp_path / "a.zip").write_bytes(damaged)
        try:
            assert read(tmp_path / "a.zip") == sound
        except InputError:
            refused += 1
    assert refused > 100


def test_a_bad_file_in_a_folder_is_listed_and_a_named_one_is_an_error(tmp_path):
    altered(tmp_path / "deep" / "eve.pack")
    (tmp_path / "cut.zip").write_bytes(SAMPLE.read_bytes()[:2000])
    (tmp_path / "README.md").write_text("Add your pack here.")
    report = report_of(tmp_path)
    assert [run.author for run in report.runs] == ["Eve"]
    (refused,) = report.unfinished
    assert (refused.name, refused.outcome) == ("cut.zip", "refused")
    assert str(tmp_path) not in refused.reason
    with pytest.raises(InputError, match=r"cut\.zip is refused: .* cut short"):
        report_of(tmp_path / "cut.zip")
