"""One method on one dataset under one protocol, from its config to its summary."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from seizurebench.config import build
from seizurebench.config.compose import Config
from seizurebench.config.sweep import RunSpec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.cache import Entry, digest
from seizurebench.engine.cost import Cost
from seizurebench.engine.evaluation import Bench, Evaluation
from seizurebench.engine.fingerprint import method_key
from seizurebench.engine.outcome import run_evaluation
from seizurebench.engine.plan import Plan, make_plan
from seizurebench.methods.base import Method
from seizurebench.methods.code_digest import code_digest
from seizurebench.scoring.leakage import level
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import defined, score_predictions
from seizurebench.tracking.summary import DataFacts, Summary


@dataclass(frozen=True)
class Data:
    tested: Dataset
    training: Dataset | None = None

    @classmethod
    def load(cls, config: Config) -> "Data":
        return cls(build.build_dataset(config["dataset"]), build.build_training_dataset(config))

    @staticmethod
    def key(config: Config) -> str:
        return json.dumps([config["dataset"], config["protocol"].get("train")], sort_keys=True)


class Trial:
    """Making one validates the config and plans the folds, and reads no signal."""

    def __init__(self, spec: RunSpec, data: Data, method: Method | None = None) -> None:
        self.spec = spec
        self.data = data
        self.settings = build.build_settings(spec.config)
        self.method = method or build.build_method(spec.config)
        self.protocol = build.build_protocol(spec.config)

    @cached_property
    def plan(self) -> Plan:
        tested, training = self.data.tested, self.data.training
        return make_plan(self.method, tested, self.protocol, self.settings.seed, training)

    def run(self, bench: Bench, companions: Sequence["Trial"] = ()) -> tuple[Summary, Predictions]:
        began, own = time.perf_counter(), Cost()
        with own.watching_memory():
            data = self.facts(bench)
            sharing = []
            for companion in companions if self.method.learns and not self.method.lazy else ():
                with suppress(InputError):  # It fails in its own turn.
                    sharing.append(Evaluation(companion.plan, bench))
            outcome = run_evaluation(Evaluation(self.plan, bench), sharing)
            scorecard = score_predictions(outcome.predictions, self.settings.alarms)
        measured = defined(outcome.metrics) | {"time/wall_s": time.perf_counter() - began}
        measured["time/peak_memory_mb"] = max(measured["time/peak_memory_mb"], own.peak_memory_mb)
        spec = self.spec
        summary = Summary(
            spec.config, spec.labels, spec.command, spec.departures, data, level(measured),
            scorecard, measured, outcome.charts,
        )  # fmt: skip
        return summary, outcome.predictions

    def remembered(self, bench: Bench) -> Summary:
        """The summary alone, made once for all the runs that show this trial as their baseline."""
        facts = self.facts(bench)
        key = digest(
            method_key(self.method, features_only=False),
            code_digest(__name__),
            facts.fingerprint,
            facts.training_fingerprint,
            [each.file for each in self.data.tested.recordings],
            self.protocol.model_dump(),
            self.settings.model_dump(include={"seed", "alarms"}),
        )
        if known := bench.cache.get("folds", key):
            summary = Summary.from_json(known.facts["summary"])
        else:
            summary, _ = self.run(bench)
            bench.cache.put("folds", key, Entry(facts={"summary": summary.to_json()}))
        spec = self.spec
        return replace(
            summary, config=spec.config, labels=spec.labels, command=spec.command, data=facts
        )

    def facts(self, bench: Bench, *, planned: bool = True) -> DataFacts:
        """Unless `planned`, nothing counts as left out but what the reader left out."""
        tested, training = self.data.tested, self.data.training
        account = self.plan if planned else tested
        patients = {each.patient for each in tested.recordings}
        return DataFacts(
            fingerprint=bench.fingerprints.dataset(tested),
            training_fingerprint=bench.fingerprints.dataset(training) if training else None,
            simulated=tested.simulated or bool(training and training.simulated),
            official=bench.fingerprints.is_official(tested),
            subset=tested.subset,
            recordings=len({each.file for each in tested.recordings}),
            patients=None if None in patients else len(patients),
            seizures=sum(len(each.seizures) for each in tested.recordings),
            duration_s=sum(each.duration_s for each in tested.recordings),
            left_out=[asdict(each) for each in account.left_out],
            notes=list(account.notes),
        )
