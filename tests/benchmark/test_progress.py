from types import SimpleNamespace

import pytest

from seizurebench import terminal
from seizurebench.engine.execution.workers import Workers


@pytest.fixture
def clock(monkeypatch):
    """The time is the sum of this list."""
    clock = [0]
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: sum(clock)))
    return clock


@pytest.fixture
def log_of(clock, capsys):
    """The lines for each subject's tasks, which take so many seconds of a made-up clock."""

    def run(**durations):
        with terminal.ProgressBar() as bar:
            workers = Workers(1, bar)
            for workers.subject, tasks in durations.items():
                list(workers.map(clock.append, tasks, len(tasks), "features"))
        return [line.strip() for line in capsys.readouterr().err.splitlines()]

    return run


def test_short_work_is_silent(log_of):
    assert log_of(envelope=[1] * 10) == []


def test_long_work_says_early_how_long_it_will_take_and_updates_that(log_of):
    assert log_of(envelope=[4] * 46)[:2] == [
        "envelope, features: 2 of 46, about 3 min left",
        "envelope, features: 6 of 46, about 3 min left",
    ]


def test_a_first_task_that_compiles_sets_no_pace(clock, capsys):
    bar = terminal.ProgressBar()
    bar.begin_run(0, 12)
    list(Workers(1, bar).map(clock.append, [50] + [0.1] * 37, 38, "features"))
    bar.begin_run(1, 12)
    assert capsys.readouterr().err.strip() == "features: 1 of 38"


def test_the_estimate_recovers_from_cached_tasks(log_of):
    lines = log_of(envelope=[0] * 10 + [60] * 40)
    assert lines[19] == "envelope, features: 30 of 50, about 20 min left"


def test_each_line_names_its_method_and_stage(log_of):
    assert log_of(envelope=[20, 20], chance=[20]) == [
        "envelope, features: 1 of 2, about 20 s left",
        "envelope, features: 2 of 2",
        "chance, features: 1 of 1",
    ]


def test_a_sweep_says_how_long_its_later_runs_will_take(clock, capsys):
    bar = terminal.ProgressBar()
    for number in range(3):
        bar.begin_run(number, 3)
        list(Workers(1, bar).map(clock.append, [300, 300], 2, "folds"))
    assert [line.strip() for line in capsys.readouterr().err.splitlines() if "left" in line] == [
        "folds: 1 of 2, about 5 min left, then 20 min for 2 more runs",
        "the sweep has about 20 min left, at its pace so far",
        "folds: 1 of 2, about 5 min left, then 10 min for 1 more run",
        "the sweep has about 10 min left, at its pace so far",
        "folds: 1 of 2, about 5 min left",
    ]


def test_an_early_stage_says_that_its_estimate_is_not_the_whole(clock, capsys):
    bar = terminal.ProgressBar()
    bar.begin_run(0, 2)
    list(Workers(1, bar).map(clock.append, [60, 60], 2, "features"))
    assert "about 1 min left, then the folds and 1 more run\n" in capsys.readouterr().err
