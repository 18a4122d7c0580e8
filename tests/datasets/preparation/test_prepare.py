import pickle
from dataclasses import replace

import numpy as np
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.datasets.preparation.prepare import Preparation, prepare, resample
from seizurebench.datasets.recording import Dataset, LeftOut, Recording
from support.edf import write_noise

CHANGES = [
    {"rate": 100},
    {"rate": 173.61},
    {"rate": 512},
    {"highpass_hz": 2},
    {"lowpass_hz": 30, "notch_hz": 50},
    {"noise_uv": 10},
    {"rate": 128, "highpass_hz": 0.5, "noise_uv": 1},
]


def noise(name="a", channels=("F7", "T7", "P7"), **options):
    samples = np.random.default_rng(0).normal(100, 30, (len(channels), 256 * 40))
    return Recording.from_array(samples, name=name, rate=256, channels=channels, **options)


def tone(hz, rate=256):
    return 100 * np.sin(2 * np.pi * hz * np.arange(int(40 * rate)) / rate)


def prepared(*recordings, **keys):
    return prepare(Dataset(recordings=recordings, official=True), Preparation(**keys))


@pytest.fixture
def cohort(tmp_path):
    cases = {"chb01": "chb01", "chb21": "chb01", "chb02": "chb02"}
    paths = {case: write_noise(tmp_path / case / "a.edf", 1) for case in cases}
    return Dataset(
        recordings=[
            read_edf(paths[case]).recordings(name=case, patient=patient, case=case)[0]
            for case, patient in cases.items()
        ],
        left_out=(LeftOut("chb02_09", "absent", "chb02"), LeftOut("chb03_01", "absent", "chb03")),
        checksums={path: case for case, path in paths.items()},
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"rat": 1},
        {"rate": 0},
        {"noise_uv": np.nan},
        {"channels": []},
        {"highpass_hz": 9, "lowpass_hz": 3},
    ],
)
def test_senseless_keys_are_refused(keys):
    with pytest.raises(pydantic.ValidationError):
        Preparation(**keys)


@pytest.mark.parametrize("wanted", [2, "02", "sub-02", "CHB02", ["chb02", 2]])
def test_choosing_a_patient_drops_all_that_is_the_others(cohort, wanted):
    chosen = prepare(cohort, Preparation(patients=wanted))
    assert [recording.name for recording in chosen.recordings] == ["chb02"]
    assert [entry.name for entry in chosen.left_out] == ["chb02_09"]
    assert (list(chosen.checksums.values()), chosen.subset) == (["chb02"], True)


@pytest.mark.parametrize(("wanted", "names"), [(1, ["chb01", "chb21"]), (21, ["chb21"])])
def test_a_person_brings_all_cases_and_a_case_only_itself(cohort, wanted, names):
    assert [
        recording.name for recording in prepare(cohort, Preparation(patients=wanted)).recordings
    ] == names


def test_naming_every_patient_is_no_subset(cohort):
    assert not prepare(cohort, Preparation(patients=[1, 2, 3])).subset


def test_an_unknown_absent_or_ambiguous_patient_is_an_error(cohort):
    with pytest.raises(InputError, match="choose from chb01, chb02, chb03, chb21"):
        prepare(cohort, Preparation(patients="PN02"))
    with pytest.raises(InputError, match="chb03_01: absent"):
        prepare(cohort, Preparation(patients=3))
    with pytest.raises(InputError, match="could be several"):
        prepared(noise("a", patient="A1"), noise("b", patient="B1"), patients=1)


def test_a_recording_that_lacks_a_channel_is_left_out_and_counted():
    lacking = noise("b", ["F7"], patient="p", seizures=[(1, 2), (5, 6)])
    dataset = prepared(noise(), lacking, channels="F7-T3")
    assert [recording.channels for recording in dataset.recordings] == [("F7-T7",)]
    assert dataset.left_out == (LeftOut("b", "lacks F7-T3", "p", 2),)
    assert dataset.official
    with pytest.raises(InputError, match="b lacks O1; its channels are F7"):
        prepared(lacking, channels="O1")


def test_the_bipolar_montage_has_the_pairs_that_can_be_derived_and_notes_the_rest():
    dataset, samples = prepared(noise(), montage="bipolar"), noise().read()
    assert dataset.recordings[0].channels == ("F7-T7", "T7-P7")
    np.testing.assert_array_equal(dataset.recordings[0].read(), samples[:2] - samples[1:])
    assert "P7-O1" in dataset.notes[0]


def test_the_average_is_taken_over_the_scalp_before_channels_are_chosen():
    source = noise(channels=["F7", "A1", "T7", "P7", "C3-P3"])
    (recording,) = prepared(source, montage="average", channels="T3").recordings
    assert recording.channels == ("T7-AVG",)
    expected = source.read()[2] - source.read()[[0, 2, 3]].mean(axis=0)
    np.testing.assert_allclose(recording.read()[0], expected, atol=1e-4)


def test_bipolar_channels_cannot_be_averaged():
    with pytest.raises(InputError, match="common reference"):
        prepared(noise(channels=BIPOLAR), montage="average")


@pytest.mark.parametrize("keys", CHANGES)
def test_changed_samples_are_the_same_in_any_block(keys):
    (recording,) = pickle.loads(pickle.dumps(prepared(noise(), **keys))).recordings
    whole = recording.read()
    assert whole.shape == (3, recording.n_samples)

    @given(st.integers(0, recording.n_samples), st.integers(0, 900))
    def check(start, length):
        stop = min(start + length, recording.n_samples)
        np.testing.assert_allclose(recording.read(start, stop), whole[:, start:stop], atol=1e-4)

    check()


def test_each_change_of_samples_has_its_own_recipe_and_is_not_official():
    datasets = [prepared(noise(), **keys) for keys in [{"rate": 256}, *CHANGES]]
    assert len({dataset.recordings[0].source.recipe for dataset in datasets}) == len(datasets)
    assert [dataset.official for dataset in datasets] == [True] + [False] * len(CHANGES)


@pytest.mark.parametrize(
    ("keys", "removed_hz"),
    [
        ({"highpass_hz": 2}, 0.3),
        ({"lowpass_hz": 30}, 70),
        ({"notch_hz": 50}, 50),
        ({"rate": 100}, 80),
    ],
)
def test_what_should_go_goes_and_the_rest_keeps_its_size_and_phase(keys, removed_hz):
    mixed = Recording.from_array(tone(10) + tone(removed_hz), name="a", rate=256, channels=["C3"])
    (recording,) = prepared(mixed, **keys).recordings
    inner = slice(1000, -1000)
    np.testing.assert_allclose(
        recording.read()[0, inner], tone(10, recording.rate)[inner], atol=0.5
    )


def test_resampling_keeps_a_large_offset_flat_and_seizures_in_place():
    offset = Recording.from_array(np.full(2561, 2e5), name="a", rate=256, channels=["C3"])
    resampled = resample(replace(offset, seizures=((3, offset.duration_s),)), 100)
    assert resampled.seizures == ((3, 10),)
    np.testing.assert_allclose(resampled.read(), 2e5, atol=0.02)


def test_a_cutoff_beyond_the_signal_names_the_key():
    with pytest.raises(InputError, match=r"dataset\.notch_hz=60 is not below 50 Hz"):
        prepared(noise(), rate=100, notch_hz=60)


def test_noise_has_the_stated_size_and_differs_between_recordings_and_channels():
    recordings = prepared(noise("a"), noise("b"), noise_uv=7).recordings
    added = np.vstack([recording.read() - noise().read() for recording in recordings])
    np.testing.assert_allclose(np.cov(added), 49 * np.eye(6), atol=2.5)
