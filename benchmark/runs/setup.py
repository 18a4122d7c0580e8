"""One method on one dataset under one protocol, as typed objects that are built once."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

from seizurebench.config.build import Candidate, RunSettings
from seizurebench.config.sweep import RunSpec
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.caching.fingerprint import provenance
from seizurebench.engine.choices import require_same_shuffle
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.planning.plan import Plan, make_plan, training_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Method
from seizurebench.tracking.summary import DataFacts, Seen

RUNNER = "seizurebench.runs.run"
"""Our share of a run's code is all that this module imports."""


@dataclass(frozen=True)
class RunSetup:
    """The parts of a run, validated and built from its config."""

    spec: RunSpec
    """The config as it was written, for the record. Nothing is built from it again."""
    settings: RunSettings
    candidates: Sequence[Candidate]
    """The method. With `tune` there are several, among which each fold chooses."""
    protocol: Protocol | None
    """None if one model is fitted on the whole dataset."""
    dataset: Dataset
    training: Dataset | None = None
    """The other dataset of a cross-dataset protocol."""

    @property
    def method(self) -> Method:
        return self.candidates[0].method

    @property
    def plan(self) -> Plan:
        return self.plans[0]

    @cached_property
    def plans(self) -> list[Plan]:
        """Each candidate's examples and folds. Making them reads no signal."""
        if self.protocol is None:
            methods = [candidate.method for candidate in self.candidates]
            return [training_plan(method, self.dataset, self.settings.seed) for method in methods]
        plans = [
            make_plan(
                candidate.method, self.dataset, self.protocol, self.settings.seed, self.training
            )
            for candidate in self.candidates
        ]
        require_same_shuffle(plans, self.protocol)
        return plans

    @property
    def tags(self) -> dict[str, str]:
        """The MLflow tags that tell its kind of run."""
        if self.protocol is None:
            return {"trained": "true"}
        is_ours = all(candidate.method.trains for candidate in self.candidates)
        return {} if is_ours else {"external": "true"}

    @property
    def seen(self) -> Seen:
        """The channels and rates that the method is given."""
        layouts = dict.fromkeys(recording.channels for recording in self.plan.recordings)
        return Seen(
            channels=list(dict.fromkeys(name for layout in layouts for name in layout)),
            counts=sorted({len(layout) for layout in layouts}),
            rates=sorted({float(recording.rate) for recording in self.plan.recordings}),
        )

    def facts(self, resources: Resources, *, planned: bool = True) -> DataFacts:
        """Describe the run's data for its summary.

        With `planned`, what the plan left out counts too, and not only what the reader left out.
        """
        tested, training = self.dataset, self.training
        selection = self.plan if planned else tested
        patients = {recording.patient for recording in tested.recordings}
        return DataFacts(
            fingerprint=resources.fingerprints.dataset(tested),
            training_fingerprint=resources.fingerprints.dataset(training) if training else None,
            simulated=tested.simulated or bool(training and training.simulated),
            official=resources.fingerprints.is_official(tested),
            subset=tested.subset,
            recordings=len({recording.file for recording in tested.recordings}),
            patients=None if None in patients else len(patients),
            seizures=sum(len(recording.seizures) for recording in tested.recordings),
            duration_s=sum(recording.duration_s for recording in tested.recordings),
            left_out=[asdict(entry) for entry in selection.left_out],
            notes=list(selection.notes),
            set_aside_s=tested.set_aside_s,
            provenance=provenance(tested, resources.fingerprints),
        )
