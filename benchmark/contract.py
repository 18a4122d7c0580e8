"""The checks that every method must pass, ours and plugins alike."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.values import Config
from seizurebench.datasets import simulated
from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.datasets.recording import ArraySource, Dataset, Recording, Samples
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.choices import require_meaningful_scores
from seizurebench.engine.evaluation import Evaluation, Resources
from seizurebench.engine.execution.reach import MARKS, undeclared_reach
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.plan import Plan, make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.errors import RunError
from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Signal
from seizurebench.models.model import Model
from seizurebench.models.model_file import load_model, save_model
from seizurebench.models.trust import require_storable

LAYOUTS = ((64, 1), (173.61, 3), (512, 23))
PATIENTWISE = Protocol(scheme="leave_one_out", unit="patient")


class Contract:
    """The checks of `check-method`, which try a method on small simulated datasets.

    Each check returns if the method passes, and raises an error that says why if not.
    """

    def __init__(self, config: Config, catalog: Catalog) -> None:
        self._config = config
        self._catalog = catalog
        self._dataset = _cohort()
        self._probe = _cohort(seed=1).recordings[0]

    @property
    def checks(self) -> dict[str, Callable[[], None]]:
        return {
            "the same seed gives the same scores": self.is_deterministic,
            "test data do not change the fitted model": self.ignores_test_data,
            "a score rests only on the example and its declared history": self.keeps_to_its_history,
            "it runs or declines at any rate and channel count": self.takes_any_layout,
            "flat and short signals get defined scores": self.takes_flat_and_short_signals,
            "a saved model gives the same scores when loaded": self.survives_saving,
        }

    def is_deterministic(self) -> None:
        again = self._first_model(self._dataset)
        fault = (
            "two fits differ; draw random numbers in the classifier, from a random_state that is "
            "left open, and give any generator in features() a fixed seed"
        )
        _require_equal(self._scores(self._model), self._scores(again), fault)

    def ignores_test_data(self) -> None:
        tested, *others = self._dataset.recordings
        changed = replace(_with_samples(tested, 5 * tested.read()[:, ::-1]), seizures=((3, 20),))
        model = self._first_model(replace(self._dataset, recordings=(changed, *others)))
        fault = "the model changed with the test patient's signal and labels"
        _require_equal(self._scores(self._model), self._scores(model), fault)

    def keeps_to_its_history(self) -> None:
        model, signal = self._model, Signal.of(self._probe)
        if sides := undeclared_reach(model.method, model.setting, model.estimator, signal):
            raise RunError(" ".join(MARKS[side] for side in sides))

    def takes_any_layout(self) -> None:
        for rate, n_channels in LAYOUTS:
            with suppress(DeclinedError):
                dataset = _cohort(native_rate=rate, n_channels=n_channels)
                self._first_model(dataset).score(dataset.recordings[0])

    def takes_flat_and_short_signals(self) -> None:
        probe = replace(self._probe, seizures=())
        samples = probe.read()
        one_flat = samples.copy()
        one_flat[0] = 0
        odd = [0 * samples, 0 * samples + 100, one_flat, samples[:, :300], samples[:, :20]]
        recordings = [
            replace(_with_samples(probe, samples), name=f"a flat or short signal ({number})")
            for number, samples in enumerate(odd, start=1)
        ]
        for recording in recordings:
            self._model.score(recording)
        tested, *others = self._dataset.recordings
        trained_on = [replace(recording, patient=others[0].patient) for recording in recordings]
        with suppress(DeclinedError):
            self._first_model(Dataset(recordings=(tested, *others, *trained_on))).score(probe)

    def survives_saving(self) -> None:
        require_storable(self._model.method)
        with tempfile.TemporaryDirectory() as folder:
            save_model(Path(folder) / "model.skops", self._model, self._config, {})
            loaded, _ = load_model(Path(folder) / "model.skops", self._catalog)
        _require_equal(self._scores(self._model), self._scores(loaded), "the loaded model differs")

    @cached_property
    def _model(self) -> Model:
        return self._first_model(self._dataset)

    def _first_model(self, dataset: Dataset) -> Model:
        """The model that would be tested on the first patient, from a new method and cache."""
        method = build.build_method(self._config)
        require_meaningful_scores(plan := _plan(method, dataset))
        with _fresh_bench() as resources:
            setting, estimator = next(Evaluation(plan, resources).fitted())
        return Model(method, setting, estimator, None, None, Preparation())

    def _scores(self, model: Model) -> Floats:
        return np.append(
            model.score(self._probe)[1], [] if model.setting is None else model.setting
        )


def _cohort(native_rate: float = 256, n_channels: int = 2, seed: int = 0) -> Dataset:
    return simulated.load(
        n_patients=3,
        n_recordings=1,
        duration_s=120,
        n_channels=n_channels,
        native_rate=native_rate,
        seed=seed,
    )


def _plan(method: Method, dataset: Dataset) -> Plan:
    return make_plan(method, dataset, PATIENTWISE, seed=0)


def _with_samples(recording: Recording, samples: Samples) -> Recording:
    source = ArraySource(np.ascontiguousarray(samples, dtype=np.float32))
    return replace(recording, source=source, n_samples=samples.shape[1])


@contextmanager
def _fresh_bench() -> Iterator[Resources]:
    with tempfile.TemporaryDirectory() as folder:
        yield Resources(Cache(Path(folder)), Workers())


def _require_equal(first: Floats, second: Floats, fault: str) -> None:
    if not np.array_equal(first, second):
        raise RunError(fault)
