from dataclasses import replace

import numpy as np
import pytest

from seizurebench import evaluate
from seizurebench.engine.caching.copies import Signature, originals
from support.edf import write_edf
from support.small_runs import cohort, silent, with_samples


def first_of(*recordings):
    return originals([Signature.of(recording) for recording in recordings])


@pytest.mark.parametrize(
    "disguise",
    [
        lambda samples: samples,
        lambda samples: 4 * samples,
        lambda samples: samples[::-1],
        lambda samples: samples[:, :5000],
        lambda samples: samples[:1],
    ],
    ids=["renamed", "another gain", "channels reordered", "cut short", "fewer channels"],
)
def test_a_disguised_copy_is_found(disguise):
    original, other = cohort(2, 1).recordings
    samples = disguise(original.read())
    copy = replace(with_samples(other, samples), n_samples=samples.shape[1], seizures=())
    assert first_of(copy, other, original) == [0, 1, 0]


def test_flat_signals_and_a_shared_calibration_make_no_copies():
    calibrated = []
    for recording in cohort(2, 1).recordings:
        samples = recording.read()
        samples[:, : 20 * 256] = 50 * np.sin(np.arange(20 * 256) / 4)
        calibrated.append(with_samples(recording, samples))
    flat = [silent(name, name, 600, level=n) for n, name in enumerate("ab")]
    assert first_of(*calibrated, *flat) == [0, 1, 2, 3]


@pytest.mark.parametrize("keys", [{}, {"dataset.noise_uv": 5, "dataset.rate": 128}])
def test_a_patient_copied_with_another_header_is_not_unseen(tmp_path, keys):
    recordings = cohort(3, 1).recordings
    rows = ["file,patient,start,end"]
    for name, recording in zip("abcd", (*recordings, recordings[0]), strict=True):
        write_edf(tmp_path / f"{name}.edf", recording.read(), 256, recording.channels)
        rows.append("{0}.edf,{0},{1},{2}".format(name, *recording.seizures[0]))
    (tmp_path / "seizures.csv").write_text("\n".join(rows))
    with (tmp_path / "d.edf").open("r+b") as copy:
        copy.seek(8)
        copy.write(b"Y")
    result = evaluate("line_length", "folder", overrides={"dataset.path": tmp_path} | keys)
    assert result.leakage == "leaky"
    assert result.metrics["value"]["leakage/samples"] == 0.5
