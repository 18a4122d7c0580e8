"""MLflow is set up through the whole process, which in the Python API belongs to the caller."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from seizurebench.methods.seeding import keeping_random_state
from seizurebench.tracking.backend import autologging_off, import_mlflow


@contextmanager
def left_as_found(*, opens_store: bool) -> Iterator[None]:
    """Put back the environment, loggers, warning filters and random state; autolog no fit."""
    with ExitStack() as stack:
        for keeping in (_environment(), _loggers(), warnings.catch_warnings()):
            stack.enter_context(keeping)
        stack.enter_context(keeping_random_state())
        if opens_store:
            import_mlflow()
            stack.enter_context(_loggers())  # Those that MLflow brought stay as it made them.
        if sys.modules.get("mlflow"):
            stack.enter_context(autologging_off())
        yield


@contextmanager
def _environment() -> Iterator[None]:
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before.items() - os.environ.items())


@contextmanager
def _loggers() -> Iterator[None]:
    """Filters stay, for MLflow adds one that keeps credentials out of the log."""
    known = list(logging.root.manager.loggerDict.values())
    loggers = [logging.root, *(logger for logger in known if isinstance(logger, logging.Logger))]
    before = [(e, e.level, e.propagate, e.disabled, [*e.handlers]) for e in loggers]
    try:
        yield
    finally:
        for logger, level, propagate, disabled, handlers in before:
            logger.propagate, logger.disabled, logger.handlers = propagate, disabled, handlers
            if logger.level != level:
                logger.setLevel(level)
