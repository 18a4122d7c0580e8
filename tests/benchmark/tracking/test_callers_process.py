import logging
import os
import random
import warnings

import mlflow
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from seizurebench import InputError, evaluate, logged_runs
from seizurebench.tracking.backend import MLFLOW_DEFAULTS
from seizurebench.tracking.store import Store
from support.small_runs import cohort


def process():
    loggers = map(logging.getLogger, ("", "mlflow", "alembic", "urllib3"))
    return (
        dict(os.environ),
        [(logger.level, logger.propagate, list(logger.handlers)) for logger in loggers],
        list(warnings.filters),
        (random.getstate(), repr(np.random.get_state())),
        mlflow.get_tracking_uri(),
    )


def test_the_api_leaves_the_process_as_it_found_it_also_when_it_fails(cli, monkeypatch, caplog):
    for name in MLFLOW_DEFAULTS.keys() - {"MLFLOW_DISABLE_TELEMETRY"}:
        monkeypatch.delenv(name, raising=False)
    for name in ("mlflow", "alembic", "urllib3"):
        caplog.set_level(logging.INFO, name)
    before = process()
    evaluate("line_length", cohort(2, 1), overrides={"baselines": False}, log=True)
    assert len(logged_runs()) == 1
    with pytest.raises(InputError):
        evaluate("line_length", cohort(1, 1), log=True)
    assert process() == before


def test_autolog_sees_none_of_our_fits_and_still_sees_the_callers(cli, monkeypatch):
    store = Store(cli.workdir)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.uri)
    mlflow.sklearn.autolog(log_models=False, log_datasets=False, log_post_training_metrics=False)
    try:
        with mlflow.start_run() as callers:
            evaluate("moments", cohort(2, 1))
            assert mlflow.active_run() is callers
            (run,) = store.client.search_runs([callers.info.experiment_id])
            assert not run.data.params
            LogisticRegression(C=3).fit([[0], [1]], [0, 1])
    finally:
        mlflow.sklearn.autolog(disable=True)
    assert store.client.get_run(callers.info.run_id).data.params["C"] == "3"
