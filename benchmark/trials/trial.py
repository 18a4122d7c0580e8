"""One method on one dataset under one protocol, as typed objects that are built once."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

from seizurebench.config.build import Candidate, RunSettings
from seizurebench.config.sweep import RunSpec
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.choices import require_same_shuffle
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.plan import Plan
from seizurebench.engine.planning import make_plan
from seizurebench.engine.protocol import Protocol
from seizurebench.engine.provenance import provenance
from seizurebench.methods.base import Method
from seizurebench.tracking.summary import DataFacts, Seen


@dataclass(frozen=True)
class Trial:
    spec: RunSpec
    """The config as it was written, for the record. Nothing is built from it again."""
    settings: RunSettings
    candidates: Sequence[Candidate]
    """The method. With `tune` there are several, among which each fold chooses."""
    protocol: Protocol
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
        plans = [
            make_plan(each.method, self.dataset, self.protocol, self.settings.seed, self.training)
            for each in self.candidates
        ]
        require_same_shuffle(plans, self.protocol)
        return plans

    @property
    def seen(self) -> Seen:
        layouts = dict.fromkeys(each.channels for each in self.plan.recordings)
        return Seen(
            channels=list(dict.fromkeys(name for layout in layouts for name in layout)),
            counts=sorted({len(layout) for layout in layouts}),
            rates=sorted({float(each.rate) for each in self.plan.recordings}),
        )

    def facts(self, bench: Bench, *, planned: bool = True) -> DataFacts:
        """Unless `planned`, nothing counts as left out but what the reader left out."""
        tested, training = self.dataset, self.training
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
            set_aside_s=tested.set_aside_s,
            provenance=provenance(tested, bench.fingerprints),
        )
