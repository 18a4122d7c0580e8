import edfio
import mne
import numpy as np
import pytest

from seizurebench import Recording
from seizurebench.datasets.edf import read_edf, writer


def written(folder, samples, rate):
    channels = ["C3-P3", "C4-P4"]
    recording = Recording.from_array(samples, name="a", rate=rate, channels=channels)
    writer.write_anonymous_edf(folder / "a.edf", recording)
    return folder / "a.edf"


@pytest.mark.parametrize(("rate", "kept"), [(256, 20 * 256), (173.61, 20 * 174), (2.5, 50)])
def test_three_readers_get_the_whole_seconds_back(tmp_path, monkeypatch, rate, kept):
    monkeypatch.setattr(writer, "BLOCK_VALUES", 1500)
    samples = np.random.default_rng(0).normal([[0], [5000]], [[50], [2]], (2, int(20.7 * rate)))
    path = written(tmp_path, samples, rate)
    raw = mne.io.read_raw_edf(path, verbose="error")
    (ours,) = read_edf(path).recordings(name="a")
    by_edfio = [signal.data for signal in edfio.read_edf(path).signals]
    for read in (raw.get_data() * 1e6, by_edfio, ours.read()):
        np.testing.assert_allclose(read, samples[:, :kept], atol=0.004)
    assert [raw.info["sfreq"], ours.rate] == pytest.approx([rate, rate], rel=1e-6)


def test_a_last_record_is_filled_up_rather_than_a_whole_second_lost(tmp_path):
    path = written(tmp_path, np.tile(np.arange(1737), (2, 1)), 173.61)
    assert edfio.read_edf(path).signals[0].data[-5:].round().tolist() == [1735, *[1736] * 4]


def test_a_flat_channel_stays_exact_and_a_huge_value_is_clipped(tmp_path):
    flat, huge = edfio.read_edf(written(tmp_path, [[0] * 4, [-1e12, 0, 0, 1e12]], 4)).signals
    assert not flat.data.any()
    assert huge.data.tolist() == pytest.approx([-1e7, 0, 0, 1e7], abs=3)
