"""What networks do without torch. The rest is tested in tests/deep."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from seizurebench.methods.deep import network, windows
from seizurebench.methods.deep.windows import Pool, Shaper, held_out_people
from seizurebench.methods.kinds.raw import Labelled
from seizurebench.methods.signal import Signal, Spans
from support.small_runs import NETWORKS, SMALL


def signal_of(wave, rate, duration_s, n_channels=1):
    def read(start, stop):
        return np.tile(wave(np.arange(start, stop) / rate), (n_channels, 1)).astype(np.float32)

    return Signal(rate, ("CZ",) * n_channels, round(rate * duration_s), read)


def part(person, labels, n_channels=1):
    """Each window's samples are its label."""
    labels = np.array(labels, dtype=bool)
    signal = signal_of(lambda time: labels[time.astype(int)], 64, len(labels), n_channels)
    return Labelled(signal, Spans.sliding(len(labels), 1, 1), labels, person)


@pytest.mark.parametrize("rate", [48, 64, 250, 512])
def test_a_window_holds_the_same_wave_at_any_rate_without_offset_or_aliases(rate):
    def wave(time):
        return 3000 + 40 * np.sin(2 * np.pi * 5 * time) + (rate > 200) * 40 * np.sin(377 * time)

    (piece,) = Shaper(256, True, 20).read(signal_of(wave, rate, 4), Spans.whole(4))
    time = (np.arange(256) + 0.5) / 64 - 0.5 / rate
    assert piece[0, 0, 16:-16] == pytest.approx(2 * np.sin(2 * np.pi * 5 * time[16:-16]), abs=0.05)


def test_batches_are_balanced_and_keep_each_label_with_its_window(monkeypatch):
    monkeypatch.setattr(windows, "BUFFER_VALUES", 5000)
    pool = Pool([part(0, np.arange(90) % 30 == 0), part(1, np.arange(50) % 7 == 0, n_channels=3)])
    drawn = pool.balanced(100, np.random.default_rng(0))
    batches = list(pool.batches(drawn, 8, Shaper(64, centre=False)))
    labels = np.concatenate([batch for _, batch in batches])
    samples = np.concatenate([group[:, 0, 0] for groups, _ in batches for group in groups])
    assert (len(labels), labels.sum()) == (100, 50)
    assert np.array_equal(samples, labels)


def test_an_epoch_holds_little_more_than_its_buffer(monkeypatch):
    monkeypatch.setattr(windows, "BUFFER_VALUES", 1 << 17)
    monkeypatch.setattr("seizurebench.methods.signal.BLOCK_VALUES", 1 << 14)
    pool = Pool([part(0, np.arange(4000) % 2, n_channels=20)])
    drawn = pool.balanced(4000, np.random.default_rng(0))
    shaper = Shaper(64, centre=False)
    next(pool.batches(drawn, 32, shaper))
    tracemalloc.start()
    total = sum(groups[0].nbytes for groups, _ in pool.batches(drawn, 32, shaper))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < total / 8


@pytest.mark.parametrize(
    ("people", "n_held"),
    [([[0, 1]] * 10 + [[0]] * 5, 3), ([[0, 1]] * 2, 1), ([[0, 1]], 0), ([[0, 1], [0], [0]], 0)],
)
def test_people_are_held_out_only_if_both_sides_keep_both_classes(people, n_held):
    training = [part(person, labels) for person, labels in enumerate(people)]
    assert len(held_out_people(training, 0.2, np.random.default_rng(0))) == n_held


@pytest.mark.parametrize("name", NETWORKS)
def test_without_the_extra_a_network_names_the_install_command(cli, monkeypatch, name):
    monkeypatch.setattr(network, "find_spec", lambda name: None)
    assert name in cli("list").out
    assert "pip install '.[deep]'" in cli("run", f"method={name}", *SMALL, status=2).err


def test_a_networks_class_is_imported_without_torch():
    modules = "seizurebench.methods.convnet, seizurebench.methods.braindecode_network"
    code = f"import sys; sys.modules['torch'] = None; import {modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
