import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import seizurebench
from seizurebench import InputError, Method, evaluate, logged_runs
from support.small_runs import SMALL, cohort


def test_the_public_names_are_few_and_all_there():
    classes = ["Dataset", "InputError", "Method", "Network", "Recording", "Result"]
    names = [*classes, "evaluate", "logged_runs"]
    assert [getattr(seizurebench, name).__name__ for name in seizurebench.__all__] == names


def test_evaluate_gives_the_command_lines_numbers_as_data_frames(cli, tmp_path):
    cli("run", "method=moments", "method.moments=[std]", "seed=2", "baselines=false", *SMALL)
    keys = {"method.moments": ["std"], "seed": 2, "workdir": tmp_path / "another cache"}
    result = evaluate("moments", cohort(), "patientwise", keys)
    assert result.metrics.loc["second/auroc", "value"] == cli.runs()[0].data.metrics["second/auroc"]
    assert "needs an hour" in result.metrics.loc["event/fp_per_day", "withheld"]
    assert list(result.patients.index) == ["sim01", "sim02", "sim03"]
    assert (len(result.folds), len(result.predictions), result.leakage) == (
        3,
        360,
        "unseen patient",
    )


def test_a_class_that_is_redefined_in_a_notebook_is_never_served_from_the_cache():
    def scores(features):
        members = {"features": features, "default_classifier": lambda self: LogisticRegression()}
        method = type("Mine", (Method,), {"__module__": "a notebook", **members})()
        return evaluate(method, cohort()).predictions["score"]

    first = scores(lambda self, windows, rate: windows.std(axis=2))
    assert not np.allclose(first, scores(lambda self, windows, rate: windows.max(axis=2)))


def test_bad_arguments_raise_an_input_error():
    with pytest.raises(InputError, match="Did you mean moments"):
        evaluate("moment")
    with pytest.raises(InputError, match="given as an object"):
        evaluate("moments", cohort(), overrides={"dataset.rate": 100})


class Spread(Method):
    scale: float = 1.0

    def features(self, windows, rate):
        return windows.std(axis=2) * self.scale


def test_a_notebooks_method_reaches_the_leaderboard_and_is_read_back(cli):
    evaluate("moments", cohort())
    assert logged_runs().empty
    method = Spread(scale=2, classifier=LogisticRegression(C=3))
    keys = {"dataset.name": "ward", "tags.study": "007", "tags.trained": "no", "seed": 3}
    result = evaluate(method, cohort(), overrides=keys, log=True)

    results = cli.results()
    (run,) = results["runs"]
    assert run["run_id"] == result.run_id
    label = "Spread (classifier=LogisticRegression(C=3), scale=2.0) [seed=3]"
    assert run["labels"] == {"method": label, "dataset": "ward", "protocol": "patientwise"}
    assert {baseline["method"] for baseline in results["baselines"]} == {
        "line_length",
        "chance",
        "blind",
    }

    frame = logged_runs(cli.workdir)
    assert list(frame.index) == [result.run_id]
    wanted = ["method", "simulated", "seed", "method.scale", "tags.study", "tags.trained"]
    assert list(frame.iloc[0][wanted]) == ["Spread", True, 3, 2.0, "007", "no"]
    assert frame.iloc[0]["second/auroc"] == result.metrics.loc["second/auroc", "value"]
    assert not frame.filter(like="fold/").size


def test_reading_runs_from_a_folder_without_any_says_so_and_makes_nothing(tmp_path):
    with pytest.raises(InputError, match="holds no runs"):
        logged_runs(tmp_path / "mistyped")
    assert not list(tmp_path.iterdir())
