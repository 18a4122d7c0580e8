"""summary.json: all that the report needs of a run, besides its tags and metrics."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from seizurebench.datasets.errors import InputError
from seizurebench.scoring.scorecard import Scorecard, lacks_own_rate

FORMAT_VERSION = 3
"""docs/formats.md says what each version adds."""
BASELINES = ("line_length", "chance")
"""Scored with every run, and stored beside its summary in the same form."""
MAX_SEIZURES_AN_HOUR = 3
"""An alarm that never stops counts 12 times an hour, and beyond this its F1 would pass a third."""


@dataclass(frozen=True)
class DataFacts:
    fingerprint: str
    """Of the samples, labels and names that were scored, wherever their files lie."""
    training_fingerprint: str | None
    simulated: bool
    official: bool
    """Every file matched its publisher's checksum."""
    subset: bool
    recordings: int
    patients: int | None
    seizures: int
    duration_s: float
    left_out: list[dict[str, Any]]
    notes: list[str]

    @property
    def partial(self) -> bool:
        return self.subset or bool(self.left_out)


@dataclass(frozen=True)
class Summary:
    config: dict[str, Any]
    labels: dict[str, str]
    command: str
    departures: list[str]
    data: DataFacts
    leakage: str
    scorecard: Scorecard
    measured: dict[str, float]
    """Metrics that do not come from the predictions."""
    charts: list[dict[str, Any]] = field(default_factory=list)
    series: dict[str, list[float]] = field(default_factory=dict)
    """What fits measured in each epoch, such as their loss, by name and fold."""
    marks: dict[str, str] = field(default_factory=dict)
    """What a reader must know before trusting the run: a short name, and a sentence for it."""

    @property
    def metrics(self) -> dict[str, float]:
        return self.scorecard.metrics | self.measured

    @property
    def has_untested_models(self) -> bool:
        """Other people's background says nothing of the false alarms of a patient's own model."""
        per_patient = self.config["protocol"].get("per_patient")
        return bool(per_patient) and self.scorecard.borrows_background

    @property
    def has_rare_seizures(self) -> bool:
        """If not, chance gets as high an event precision and F1 as a detector."""
        data, card = self.data, self.scorecard
        # These are means over patients, so other people's background does not keep them honest.
        groups = [*card.patients.values(), *card.parts.values(), card.metrics]
        are_few = data.seizures <= MAX_SEIZURES_AN_HOUR * data.duration_s / 3600
        return are_few and not any(map(lacks_own_rate, groups))

    def to_json(self) -> str:
        """Timelines are large, and are stored apart."""
        light = replace(self, scorecard=replace(self.scorecard, timelines=[]))
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(light)}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> "Summary":
        stored = json.loads(text)
        if (version := stored.pop("format_version")) > FORMAT_VERSION:
            raise InputError(
                f"it has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade seizurebench"
            )
        try:
            # A file name's undecodable bytes are lone surrogates, which this parser refuses.
            _SCHEMA.validate_json(text.replace("\\ud", "\\u0"), strict=True)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from error
        parts = {"data": DataFacts(**stored["data"]), "scorecard": Scorecard(**stored["scorecard"])}
        return cls(**stored | parts)


_SCHEMA = TypeAdapter(Summary)
