import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch
from sklearn.metrics import roc_auc_score

from seizurebench import InputError, Network
from seizurebench.datasets.recording import seizure_labels
from seizurebench.methods.deep.windows import held_out_people
from seizurebench.methods.kinds.raw import Labelled
from seizurebench.methods.signal import Signal
from support.small_runs import cohort, method_named, outcome, with_samples

QUICK = ("method.epochs=3", "method.epoch_examples=128")


class Spread(torch.nn.Module):
    """A logistic regression on the log of a window's spread, which calls `watch` at each step."""

    def __init__(self, watch):
        super().__init__()
        self.line, self.watch = torch.nn.Linear(1, 1), watch

    def forward(self, windows):
        self.watch(self, windows)
        return self.line(windows.std(dim=(1, 2)).log()[:, None])


def watched(watch=lambda module, windows: None, **keys):
    class Watched(Network):
        def module(self, n_channels, n_samples):
            return Spread(watch)

    return Watched(**{"epochs": 3, "rate": 32, "learning_rate": 0.1} | keys)


def labelled(method, recordings):
    found = []
    for person, recording in enumerate(recordings):
        spans = method.spans(signal := Signal.of(recording))
        labels = seizure_labels(spans.start_s, spans.end_s, recording.seizures)
        found.append(Labelled(signal, spans, labels, person))
    return found


def test_convnet_finds_seizures_in_new_people_of_another_montage_and_rate():
    layouts = [(1, 256), (3, 173.61), (8, 64)] * 3
    recordings = [
        cohort(9, 1, 120, n_channels=channels, native_rate=rate).recordings[person]
        for person, (channels, rate) in enumerate(layouts)
    ]
    method = method_named("convnet")
    fitted = method.fit(labelled(method, recordings), seed=0)
    tested = labelled(method, cohort(3, 1, 120, n_channels=5, native_rate=512, seed=1).recordings)
    for example_set in tested:
        rows = np.arange(len(example_set.spans))
        scores = method.detect(fitted, None, example_set.signal, example_set.spans, rows).values
        assert roc_auc_score(example_set.labels, scores) > 0.75


def test_a_seed_decides_the_scores_and_no_window_is_cached(tmp_path):
    method, dataset = method_named("convnet", *QUICK), cohort(2, 1)

    def scores(method, folder, seed):
        return outcome(method, dataset, tmp_path / folder, seed=seed).predictions.table["score"]

    first = scores(method, "first", seed=0)
    torch.rand(1)
    as_a_worker_gets_it = pickle.loads(pickle.dumps(method))
    assert first.equals(scores(as_a_worker_gets_it, "second", seed=0))
    assert not first.equals(scores(method, "first", seed=1))
    kinds = {path.name for path in (tmp_path / "first").glob("*/*") if path.is_dir()}
    assert kinds == {"checksums", "folds"}


def test_a_fit_takes_one_thread_and_leaves_torch_as_it_was():
    threads = set()
    method = watched(lambda *_: threads.add(torch.get_num_threads()))
    torch.set_num_threads(2)
    before = torch.get_rng_state()
    method.fit(labelled(method, cohort(2, 1).recordings), seed=0)
    assert (threads, torch.get_num_threads()) == ({1}, 2)
    assert torch.equal(before, torch.get_rng_state())


def test_held_out_people_shape_neither_the_scale_nor_a_step():
    method, recordings = watched(epochs=1), list(cohort(3, 1).recordings)
    first = method.fit(training := labelled(method, recordings), seed=0)
    (held,) = held_out_people(training, method.validation_share, np.random.default_rng(0))
    recordings[held] = with_samples(recordings[held], 50 * recordings[held].read())
    second = method.fit(labelled(method, recordings), seed=0)
    assert first.scale_uv == second.scale_uv
    assert first.arrays["line.weight"] == second.arrays["line.weight"]
    assert first.losses["validation_loss"] != second.losses["validation_loss"]


def test_training_stops_when_held_out_people_get_worse_and_keeps_the_best_epoch():
    validated = []

    def watch(module, windows):
        if not module.training:
            validated.append(module.line.weight.item())

    method = watched(watch, epochs=30, patience=2, batch_size=64, learning_rate=0.3)
    one, other = labelled(method, cohort(2, 1).recordings)
    fitted = method.fit([one, replace(other, labels=~other.labels)], seed=0)
    losses = fitted.losses["validation_loss"]
    assert len(losses) == len(validated) == np.argmin(losses) + 3 < 30
    assert fitted.arrays["line.weight"].item() == validated[np.argmin(losses)]


def test_a_model_of_one_person_runs_all_epochs_without_validation():
    method = watched()
    losses = method.fit(labelled(method, cohort(1, 1).recordings), seed=0).losses
    assert {name: len(values) for name, values in losses.items()} == {"training_loss": 3}


def test_an_interrupted_fit_gives_no_model():
    def interrupt(*_):
        raise KeyboardInterrupt

    method = watched(interrupt)
    with pytest.raises(KeyboardInterrupt):
        method.fit(labelled(method, cohort(2, 1).recordings), seed=0)


def test_weights_that_become_nan_end_the_fit():
    method, (recording,) = watched(), cohort(1, 1).recordings
    with pytest.raises(InputError, match="NaN or infinite"):
        method.fit(labelled(method, [with_samples(recording, 0 * recording.read())]), seed=0)
