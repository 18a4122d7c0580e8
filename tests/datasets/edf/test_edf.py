import datetime
import json
import pickle
import tracemalloc
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets.channel_names import canonical
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.edf import source as edf_source
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import pick
from seizurebench.methods.signal import Signal
from support.edf import patch, write_edf, write_noise

SAMPLES = np.random.default_rng(0).normal(20, 50, (3, 640))
LABELS = ["C3", "C4", "Cz"]
HEADER_SIZE, RESERVED, N_RECORDS, RECORD_S, N_SIGNALS = 184, 192, 236, 244, 252
UNIT, PHYSICAL_MIN, PHYSICAL_MAX, DIGITAL_MIN, PER_RECORD = (
    256 + 3 * before for before in (96, 104, 112, 120, 216)
)


@pytest.fixture
def path(tmp_path):
    return write_edf(tmp_path / "night.edf", SAMPLES, 64, LABELS)


def only_recording(path, **options):
    (recording,) = read_edf(path).recordings(name="x", **options)
    return recording


@pytest.mark.parametrize("suffix", ["edf", "bdf", "EDF"])
@pytest.mark.parametrize("unit", ["uV", "mV", "V"])
def test_samples_are_the_microvolts_that_mne_reads(tmp_path, suffix, unit):
    path = write_edf(tmp_path / f"a.{suffix}", SAMPLES, 64, LABELS, unit=unit)
    expected = mne.io.read_raw(path, verbose="error").get_data(units="uV")
    np.testing.assert_allclose(only_recording(path).read(), expected, atol=1e-4)
    np.testing.assert_allclose(expected, SAMPLES, atol=0.01)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
@pytest.mark.parametrize("chunk_bytes", [100, 1300, 1 << 21])
def test_any_block_equals_that_part_of_the_whole(tmp_path, monkeypatch, suffix, chunk_bytes):
    recording = only_recording(write_edf(tmp_path / f"a.{suffix}", SAMPLES, 64, LABELS))
    whole = recording.read()
    monkeypatch.setattr(edf_source, "CHUNK_BYTES", chunk_bytes)

    @given(st.integers(0, 640), st.integers(0, 640))
    def check(one, other):
        start, stop = sorted((one, other))
        np.testing.assert_array_equal(recording.read(start, stop), whole[:, start:stop])

    check()


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
@pytest.mark.parametrize("chunk_bytes", [100, 1300])
@pytest.mark.parametrize("rows", [(0, 1, 2), (2, 0), (1,)])
def test_a_long_signal_has_the_recordings_samples(tmp_path, monkeypatch, suffix, chunk_bytes, rows):
    unequal = SAMPLES * [[1], [-7], [0.3]] + [[0], [900], [-50]]
    recording = only_recording(write_edf(tmp_path / f"a.{suffix}", unequal, 64, LABELS))
    whole = recording.read()[list(rows)]
    monkeypatch.setattr(edf_source, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr("seizurebench.methods.signal.COMPILED_SAMPLES", 1)
    signal = Signal.of(recording).only(rows)
    for start, stop in [(0, 640), (0, 0), (3, 9), (63, 65), (64, 128), (1, 639), (130, 640)]:
        np.testing.assert_array_equal(signal.read(start, stop), whole[:, start:stop])
    with pytest.raises(IndexError):
        signal.read(600, 641)


def test_a_wrapper_that_passes_on_attributes_is_read_by_its_own_method(path):
    recording = only_recording(path)

    class Doubled:
        def __getattr__(self, name):
            return getattr(recording.source, name)

        def read(self, start, stop):
            return 2 * recording.read(start, stop)

    signal = Signal.of(replace(recording, source=Doubled()))
    np.testing.assert_array_equal(signal.read(0, 640), 2 * recording.read())


def test_memory_follows_the_block_and_not_the_file(tmp_path):
    path = write_noise(tmp_path / "long.bdf", 2000, rate=256, annotations=[])
    tracemalloc.start()
    pick(only_recording(path), ["C4-P4"]).read(300_000, 301_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 8


def test_a_source_survives_pickling_and_its_recipe_names_no_path(path, tmp_path):
    recording = only_recording(path)
    twin = only_recording(write_edf(tmp_path / "other.edf", SAMPLES, 64, LABELS))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording)).read(), recording.read())
    assert (recording.source.file, recording.source.recipe) == (path, twin.source.recipe)
    assert pick(twin, ["C3"]).source.recipe != pick(twin, ["C4"]).source.recipe


def test_an_inverted_range_inverts_the_signal(path):
    header = path.read_bytes()
    low, high = (header[at : at + 8] for at in (PHYSICAL_MIN, PHYSICAL_MAX))
    patch(path, PHYSICAL_MIN, high)
    patch(path, PHYSICAL_MAX, low)
    expected = float(low) + float(high) - SAMPLES[0]
    np.testing.assert_allclose(only_recording(path).read()[0], expected, atol=0.01)


@pytest.mark.parametrize("unit", [b"\xb5V", "µV", "μV", b"\x83\xcaV", "UV", "uv", "?V", b"uV\0\0"])
def test_every_spelling_of_microvolts_is_understood(path, unit):
    patch(path, UNIT, unit)
    assert read_edf(path).notes == ()
    np.testing.assert_allclose(only_recording(path).read(), SAMPLES, atol=0.01)


def test_a_blank_unit_is_noted_or_refused_if_it_cannot_be_microvolts(path, tmp_path):
    patch(path, UNIT, "")
    assert read_edf(path).notes == ("no unit is given for C3; took it for µV",)
    volts = write_edf(tmp_path / "volts.edf", SAMPLES, 64, LABELS, unit="V")
    patch(volts, UNIT, "")
    with pytest.raises(InputError, match=r"volts\.edf.*no unit"):
        read_edf(volts)


@pytest.mark.parametrize(
    ("labels", "channels"),
    [
        (["EEG Fp1-Ref", "EEG EKG1-REF", "EEG T3-Ref", "Photic", "EEG 26-REF"], ["FP1", "T7"]),
        (["T8-P8", "-", ".", "--0", "T8-P8", "VNS", "LOC-ROC"], ["T8-P8"]),
        (["EEG F7-LE", "EEG T3-LE"], ["F7", "T7"]),
        (["F7-REF", "T3-LE", "F7-LE"], ["F7", "T7-LE", "F7-LE"]),
        (["F7", "01", "O2"], ["F7", "O1", "O2"]),
        (["01", "02", "03"], ["01", "02", "03"]),
        (["LA1", "LA2", "ECG"], ["LA1", "LA2"]),
        ([f"{strip}{n}" for strip in "BT" for n in range(1, 9)], None),
        ([f"{strip}{n}" for strip in "ABC" for n in range(1, 33)], None),
    ],
)
def test_only_eeg_is_kept_and_the_rest_is_noted(tmp_path, labels, channels):
    edf = read_edf(write_noise(tmp_path / "a.edf", 2, labels))
    assert list(edf.channels) == (channels or labels)
    assert ("dropped" in " ".join(edf.notes)) == (len(edf.channels) < len(labels))


def test_the_first_of_two_equal_labels_is_read(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES, 64, ["T8-P8", "C3-P3", "T4-T6"])
    np.testing.assert_allclose(only_recording(path).read(), SAMPLES[:2], atol=0.01)


def test_a_channel_without_a_digital_range_is_dropped(path):
    patch(path, DIGITAL_MIN, "32767")
    assert read_edf(path).channels == ("C4", "CZ")


def test_slower_channels_are_brought_to_the_fastest_rate(tmp_path):
    rates = [48.5, 100, 64]
    waves = [100 * np.sin(2 * np.pi * 3 * np.arange(10 * rate) / rate) for rate in rates]
    recording = only_recording(write_edf(tmp_path / "a.edf", waves, rates, LABELS))
    assert (recording.rate, recording.n_samples) == (100, 1000)
    np.testing.assert_allclose(recording.read(51, 949), [waves[1][51:949]] * 3, atol=0.3)


@pytest.mark.parametrize(("claimed", "cut", "seconds"), [(-1, 0, 10), (10, 5, 9), (8, 0, 10)])
def test_the_length_is_that_of_the_whole_records_in_the_file(path, claimed, cut, seconds):
    patch(path, N_RECORDS, str(claimed))
    path.write_bytes(path.read_bytes()[: -cut or None])
    assert len(read_edf(path).notes) == 1
    np.testing.assert_allclose(only_recording(path).read(), SAMPLES[:, : 64 * seconds], atol=0.01)


def test_annotations_count_from_the_first_sample(tmp_path):
    marks = [(2.5, 4.0, "Anfall überprüft"), (7.0, None, "中文")]
    start = datetime.time(23, 0, 1, 250_000)
    edf = read_edf(write_noise(tmp_path / "a.edf", annotations=marks, start=start))
    assert [(mark.onset_s, mark.duration_s, mark.text) for mark in edf.annotations] == marks
    assert edf.start_clock_s == 23 * 3600 + 1.25


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_gaps_divide_a_file_and_seizures_keep_their_times(tmp_path, kind):
    onsets = [0, 1, 2, 3, 100.5, 101.5, 102.5, 200, 201, 202]
    path = write_edf(tmp_path / "a.edf", SAMPLES, 64, LABELS, record_onsets=onsets)
    patch(path, RESERVED, kind)
    edf = read_edf(path)
    parts = edf.recordings(name="a", seizures=[(3, 101), (201, 202.5)])
    assert (edf.duration_s, edf.end_s) == (10, 203)
    assert [(part.file, part.offset_s, part.duration_s, part.seizures) for part in parts] == [
        ("a", 0, 4, ((3, 4),)),
        ("a", 100.5, 3, ((0, 0.5),)),
        ("a", 200, 3, ((1, 2.5),)),
    ]
    np.testing.assert_allclose(np.hstack([part.read() for part in parts]), SAMPLES, atol=0.01)
    assert len({part.source.recipe for part in parts}) == 3
    with pytest.raises(InputError, match=r"a\.edf.*in a gap"):
        edf.recordings(name="a", seizures=[(10, 20)])


def test_jitter_is_no_gap_and_records_out_of_order_are_refused(tmp_path):
    assert only_recording(write_noise(tmp_path / "a.edf", 3, record_onsets=[0, 1.001, 1.999]))
    with pytest.raises(InputError, match=r"b\.edf.*record 3 starts before"):
        read_edf(write_noise(tmp_path / "b.edf", 3, record_onsets=[0, 5, 2]))


def test_an_end_rounded_just_past_the_file_is_cut(path):
    assert only_recording(path, seizures=[(4, 10.6)]).seizures == ((4, 10),)


@pytest.mark.parametrize("seizure", [(4, 11), (10, 10.5), (-1, 3), (5, 4), (5, 5), (1, np.nan)])
def test_an_impossible_seizure_is_refused_with_the_files_name(path, seizure):
    with pytest.raises(InputError, match=r"night\.edf: the seizure"):
        only_recording(path, seizures=[seizure])


@pytest.mark.parametrize(
    ("at", "value"),
    [
        (0, "%PDF-1.7"), (HEADER_SIZE, "99999999"), (N_RECORDS, "99999999"), (N_RECORDS, "many"),
        (RECORD_S, "0"), (RECORD_S, "1e-5"), (RECORD_S, "9999999"), (RECORD_S, "nan"),
        (N_SIGNALS, "9999"), (N_SIGNALS, "4000"), (N_SIGNALS, "-1"), (PER_RECORD, "99999999"),
        (PER_RECORD, "-64"), (PHYSICAL_MAX, "1e300"), (PHYSICAL_MAX, "high"), (RESERVED, "EDF+D"),
    ],
)  # fmt: skip
def test_an_absurd_header_is_refused_with_the_files_name(path, at, value):
    patch(path, at, value, width=4 if at == N_SIGNALS else 8)
    with pytest.raises(InputError, match=r"night\.edf"):
        read_edf(path)


def test_a_file_that_shrinks_or_vanishes_is_named(path):
    recording = only_recording(path)
    for spoil in (lambda: path.write_bytes(b""), path.unlink):
        spoil()
        for action in (recording.read, lambda: read_edf(path)):
            with pytest.raises(InputError, match=r"night\.edf"):
                action()


def test_damage_anywhere_gives_finite_samples_or_an_input_error(tmp_path):
    path = write_noise(tmp_path / "a.edf", 4, annotations=[(1, 1, "sz")])
    sound = path.read_bytes()
    junk = st.binary(min_size=1, max_size=8) | st.text("0123456789.-e ", min_size=1).map(str.encode)

    @given(st.lists(st.tuples(st.integers(0, len(sound) // 8), junk), min_size=20, max_size=20))
    def check(edits):
        for field, value in edits:
            path.write_bytes(sound)
            patch(path, 8 * field, value[:8])
            try:
                recordings = read_edf(path).recordings(name="a")
            except InputError:
                continue
            assert all(np.isfinite(recording.read()).all() for recording in recordings)

    check()


def test_real_files_read_as_other_libraries_read_them(real_data):
    folder = real_data / "edf-samples"
    expectations = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert len(expectations) == 20
    for name, expected in expectations.items():
        header, reference = expected["header"], expected["edfio"]
        if not header["labels"]:
            with pytest.raises(InputError, match="has no signals"):
                read_edf(folder / name)
            continue
        edf, recording = read_edf(folder / name), only_recording(folder / name)
        assert (edf.duration_s, edf.rate) == (reference["duration"], max(header["rates"])), name
        first = np.multiply(
            reference["ch0_first3_physical"], 1e6 if header["units"][0] == "V" else 1
        )
        np.testing.assert_allclose(recording.read(0, 3)[0], first, rtol=1e-6, err_msg=name)
        by_mne = expected.get("mne_latin1", expected["mne"])
        assert len(edf.annotations) == by_mne["n_annotations"], name
        for mark, (onset, _, text) in zip(
            edf.annotations, by_mne["first_annotations"], strict=True
        ):
            assert (mark.onset_s, mark.text) == (pytest.approx(onset, abs=1e-5), text)
        if name.startswith("derived"):
            continue
        read = edfio.read_bdf if header["width"] == 3 else edfio.read_edf
        with pytest.MonkeyPatch.context() as quiet:
            quiet.setattr("warnings.warn", lambda *_, **__: None)
            signals = read(folder / name, header_encoding="latin-1").signals
        by_name = {canonical(signal.label): signal for signal in reversed(signals)}
        for channel, row in zip(edf.channels, recording.read(), strict=True):
            signal = by_name[channel]
            if signal.sampling_frequency == edf.rate:
                volts = 1e6 if signal.physical_dimension == "V" else 1
                np.testing.assert_allclose(row, signal.data * volts, rtol=1e-6, atol=0.01)
