"""The cascade's kernels beside their peers, on the same windows of 256 samples."""

import os

import antropy
import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr

from seizurebench.datasets import simulated
from seizurebench.methods.cascade.inspection import examples_afresh, examples_with_reuse
from seizurebench.methods.cascade.method import Cascade
from seizurebench.methods.features.entropy import sample_entropy, sort_order
from support import cascade as peers
from support.cascade import examples_of, signal_of

WINDOWS = 100
IMFS = [8, 9, 10, 11]
PARTS = {
    "16 features": (Cascade().families, peers.peer_features),
    "spectrum": (["spectral"], peers.peer_spectral),
    "four IMFs": (["emd"], peers.peer_imf_variances),
    "three complexities": (["complexity"], peers.peer_complexity),
    "envelope range": (["envelope"], lambda window: [peers.peer_envelope_variance(window)]),
}


@pytest.fixture(scope="module")
def windows(eeg):
    seconds = eeg[2, : eeg.shape[1] // 256 * 256].reshape(-1, 256)
    return np.ascontiguousarray(seconds[:: len(seconds) // WINDOWS][:WINDOWS])


@pytest.fixture(scope="module")
def detection(request):
    """A model of one patient, with ten unseen minutes of background and an unseen seizure."""
    if os.environ.get("SEIZUREBENCH_TEST_DATA"):
        folder = request.getfixturevalue("real_data")
        hour = edfio.read_edf(folder / "long" / "chb01_01_FP1-F7.edf").signals[0].data
        background, unseen = hour[: -600 * 256], hour[-600 * 256 :]
        onsets = sorted((folder / "chbmit-raw" / "chb01").glob("*_onset.edf"))
        seizures = [edfio.read_edf(file).get_signal("FP1-F7").data[10 * 256 :] for file in onsets]
    else:
        (recording,) = simulated.load(1, 1, duration_s=3600, n_channels=1).recordings
        pieces = np.split(recording.read()[0], np.ravel(recording.seizures).astype(int) * 256)
        quiet, seizures = np.concatenate(pieces[::2]), pieces[1::2]
        background, unseen = quiet[: -600 * 256], quiet[-600 * 256 :]
    method = Cascade(channel="E0")
    tables = [examples_of(method, signal_of(piece)) for piece in (background, *seizures[:-1])]
    examples = np.concatenate(tables)
    model = method.estimator(0).fit(examples, np.arange(len(examples)) >= len(tables[0]))
    return method, model, {"background": signal_of(unseen), "seizure": signal_of(seizures[-1])}


def timed(benchmark, group, side, sides):
    """Time one side, after running all, so that none is timed while it compiles."""
    results = {name: np.array(work()) for name, work in sides.items()}
    benchmark.group = f"cascade: {group}"
    benchmark(sides[side])
    return results.values()


@pytest.mark.parametrize("side", ["ours", "peer"])
@pytest.mark.parametrize("part", PARTS)
def test_features(benchmark, windows, part, side):
    families, peer = PARTS[part]
    method, signal = (
        Cascade(channel="E0", stride_s=1, families=families),
        signal_of(windows.ravel()),
    )
    spans = method.spans(signal)
    sides = {
        "ours": lambda: method.tables(signal, spans, [None])[0],
        "peer": lambda: [peer(window) for window in windows],
    }
    ours, theirs = timed(benchmark, f"{part}, {WINDOWS} windows", side, sides)
    # No two decompositions treat a window's ends alike, so modes can only agree in rank.
    modes = {"16 features": IMFS, "four IMFs": [0, 1, 2, 3]}.get(part, [])
    agreement = [spearmanr(ours[:, mode], theirs[:, mode]).statistic for mode in modes]
    assert np.greater(agreement, [0.9, 0.8, 0.7, 0.5][: len(modes)]).all(), agreement
    assert_allclose(np.delete(ours, modes, axis=1), np.delete(theirs, modes, axis=1), rtol=1e-5)


@pytest.mark.parametrize("side", ["ours", "antropy"])
def test_sample_entropy(benchmark, windows, side):
    order, doubles = np.empty(256, np.uint64), windows.astype(float)
    radii = (0.2 * doubles.std(axis=1)).tolist()

    def ours(window, radius):
        sort_order(window, order)
        return sample_entropy(window, order, 2, radius)

    sides = {
        "ours": lambda: list(map(ours, windows, radii)),
        "antropy": lambda: list(map(antropy.sample_entropy, doubles, [2] * WINDOWS, radii)),
    }
    assert_allclose(*timed(benchmark, f"sample entropy, {WINDOWS} windows", side, sides))


@pytest.mark.parametrize("side", ["lazy", "64 features a window", "16 features and reuse"])
@pytest.mark.parametrize("kind", ["background", "seizure"])
def test_detection(benchmark, detection, kind, side):
    method, model, signals = detection
    signal = signals[kind]
    spans = method.spans(signal)
    rows = np.arange(len(spans))
    weights = np.ones(64, np.float32)
    sides = {
        "lazy": lambda: method.detect(model, None, signal, spans, rows).values,
        "64 features a window": lambda: examples_afresh(method, signal, spans) @ weights,
        "16 features and reuse": lambda: examples_with_reuse(method, signal, spans) @ weights,
    }
    lazy, afresh, reused = timed(benchmark, f"detection, {len(spans)} of {kind}", side, sides)
    work = method.detect(model, None, signal, spans, rows).work
    benchmark.extra_info.update({name: total / len(rows) for name, total in work.items()})
    assert_array_equal(lazy, method.score(model, examples_with_reuse(method, signal, spans)))
    assert_array_equal(afresh, reused)
