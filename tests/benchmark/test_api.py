import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import seizurebench
from seizurebench import InputError, Method, evaluate
from support.trials import SMALL, cohort


def test_the_public_names_are_few_and_all_there():
    names = ["Dataset", "InputError", "Method", "Recording", "Result", "evaluate"]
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
