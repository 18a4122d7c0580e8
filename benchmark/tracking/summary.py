"""summary.json: all that the report needs of a run, besides its tags and metrics."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from seizurebench.datasets.errors import InputError
from seizurebench.scoring.leakage import SHORTCUT
from seizurebench.scoring.scorecard import Scorecard

FORMAT_VERSION = 3
"""docs/reference/formats.md says what each version adds."""
_CHANGED_KEYS = "departures"
"""The name under which the file keeps `Summary.changed_keys`."""
BASELINES = ("line_length", "chance", "blind")
"""Scored with every run, and stored beside its summary in the same form."""


def is_baseline(method: Mapping[str, Any], *names: str) -> bool:
    """Whether a method's config is that of one of these baselines. A user's may share its name."""
    name, target = method["name"], str(method.get("_target_"))
    return name in names and target.startswith(f"seizurebench.methods.{name}.")


@dataclass(frozen=True)
class DataFacts:
    """What a run records about its data: their identity, their size, and what was left out."""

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
    set_aside_s: float = 0.0
    """Neither seizure nor background: nothing was recorded, or it was marked as bad."""
    provenance: list[dict[str, Any]] = field(default_factory=list)
    """For each part of the data: a digest of its files, and its channels and rates."""

    @property
    def partial(self) -> bool:
        return self.subset or bool(self.left_out)


@dataclass(frozen=True)
class Seen:
    """The signal that a method was given."""

    channels: list[str]
    """Those of any recording."""
    counts: list[int]
    """The numbers of channels that recordings had, ascending."""
    rates: list[float]
    """Ascending, in Hz."""


@dataclass(frozen=True)
class Summary:
    """A finished run without its predictions: config, data, metrics, charts and marks."""

    config: dict[str, Any]
    labels: dict[str, str]
    command: str
    changed_keys: Annotated[list[str], Field(alias=_CHANGED_KEYS)]
    """Keys in which the run differs from its experiment, or else from its method's paper."""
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
    seen: Seen | None = None
    """Unknown for another tool's files, and before format version 3."""

    @property
    def metrics(self) -> dict[str, float]:
        return self.scorecard.metrics | self.measured

    def checked_by(self, baselines: Mapping[str, "Summary"]) -> "Summary":
        """Add the mark of a shortcut, if a baseline on the same splits found one."""
        found = [
            summary.marks[SHORTCUT] for summary in baselines.values() if SHORTCUT in summary.marks
        ]
        return replace(self, marks=self.marks | {SHORTCUT: found[0]}) if found else self

    def to_json(self) -> str:
        """Return the text of summary.json. The timelines are large, and are stored apart."""
        light = replace(self, scorecard=replace(self.scorecard, timelines=[]))
        stored = {_CHANGED_KEYS if k == "changed_keys" else k: v for k, v in _fields(light).items()}
        return json.dumps(
            {"format_version": FORMAT_VERSION, **stored}, allow_nan=False, default=_fields
        )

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
        seen, stored["changed_keys"] = stored.get("seen"), stored.pop(_CHANGED_KEYS)
        return cls(**stored | parts | {"seen": seen and Seen(**seen)})


_SCHEMA = TypeAdapter(Summary)


def _fields(record: Any) -> dict[str, Any]:
    """Unlike `asdict`, this does not copy each of a curve's numbers."""
    return {member.name: getattr(record, member.name) for member in fields(record)}
