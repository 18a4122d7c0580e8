"""A run's predictions, with all that is needed to score them again, in one Parquet file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import FiniteFloat, TypeAdapter, ValidationError

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval, clip_intervals, merge_intervals
from seizurebench.datasets.recording import Recording
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms

if TYPE_CHECKING:  # A report seldom reads predictions, and need not wait for pandas and Arrow.
    import pandas as pd

FORMAT_VERSION = 3
"""Version 2 adds each recording's `part` and the folds' `choices`, and 3 adds `delivered`."""
METADATA_KEY = b"seizurebench"
_DELIVERED = TypeAdapter(list[dict[Any, list[tuple[FiniteFloat, FiniteFloat]]]])


@dataclass(frozen=True)
class RecordingFacts:
    """What scoring needs to know of a recording: its names, times and seizures."""

    name: str
    file: str
    patient: str | None
    case: str | None
    offset_s: float
    duration_s: float
    seizures: Sequence[Interval]
    part: str | None = None

    @classmethod
    def of(cls, recording: Recording) -> "RecordingFacts":
        return cls(**{name: getattr(recording, name) for name in cls.__dataclass_fields__})


@dataclass(frozen=True)
class FoldChoice:
    """What one fold chose on its training data."""

    repeat: int
    fold: int
    settings: dict[str, Any]
    """Of the method, from `tune`."""
    alarms: AlarmChoice | None

    def to_json(self) -> dict[str, Any]:
        chosen = self.alarms
        return {
            "repeat": self.repeat,
            "fold": self.fold,
            "settings": self.settings,
            "alarms": chosen.alarms.model_dump(exclude={"budget_per_day"}) if chosen else None,
            "expected": chosen.expected if chosen else None,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FoldChoice":
        alarms = stored["alarms"]
        chosen = AlarmChoice(Alarms(**alarms), stored["expected"]) if alarms else None
        return cls(stored["repeat"], stored["fold"], stored["settings"], chosen)


@dataclass(frozen=True)
class Predictions:
    """The score and label of every test example, with all that is needed to score them."""

    table: "pd.DataFrame"
    """A row for each test example. The categories of `recording` follow `recordings`."""
    recordings: Sequence[RecordingFacts]
    is_detector: bool = True
    segments: bool = False
    choices: Sequence[FoldChoice] = ()
    delivered: Sequence[Mapping[str, Sequence[Interval]]] = ()
    """An outside tool's own alarms, unrounded: for each repeat, by the recording's name."""

    @classmethod
    def from_codes(
        cls,
        table: "pd.DataFrame",
        recordings: Sequence[RecordingFacts],
        *,
        is_detector: bool = True,
        segments: bool = False,
    ) -> "Predictions":
        """Make predictions from a table whose `recording` holds positions in `recordings`."""
        import pandas as pd

        codes = table["recording"].to_numpy()
        patients = pd.Categorical([recording.patient for recording in recordings])
        table["recording"] = pd.Categorical.from_codes(
            codes, [recording.name for recording in recordings]
        )
        table.insert(2, "patient", patients[codes])
        return cls(table, recordings, is_detector, segments)

    @property
    def codes(self) -> np.ndarray:
        return np.asarray(self.table["recording"].cat.codes)

    @property
    def has_one_operating_point(self) -> bool:
        """Whether these are a tool's alarms, with no scores that tell one from another."""
        if not self.delivered:
            return False
        scores = self.table["score"].to_numpy()
        return bool(((scores == 0) | (scores == scores.max())).all())

    def save(self, path: Path) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        facts = {
            "format_version": FORMAT_VERSION,
            "recordings": [asdict(recording) for recording in self.recordings],
            "is_detector": self.is_detector,
            "segments": self.segments,
            "choices": [choice.to_json() for choice in self.choices],
            "delivered": list(self.delivered),
        }
        table = pa.Table.from_pandas(self.table, preserve_index=False)
        metadata = {**table.schema.metadata, METADATA_KEY: json.dumps(facts)}
        pq.write_table(table.replace_schema_metadata(metadata), path, compression="zstd")

    @classmethod
    def load(cls, path: Path) -> "Predictions":
        import pyarrow.parquet as pq

        try:
            stored = pq.read_table(path)
            facts = json.loads(stored.schema.metadata[METADATA_KEY])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} holds no seizurebench predictions: {error}") from error
        if facts["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {facts['format_version']}, and this release reads up "
                f"to {FORMAT_VERSION}; upgrade seizurebench"
            )
        recordings = [
            RecordingFacts(**{**recording, "seizures": tuple(map(tuple, recording["seizures"]))})
            for recording in facts["recordings"]
        ]
        table = stored.to_pandas()
        table["recording"] = table["recording"].cat.set_categories([r.name for r in recordings])
        choices = tuple(map(FoldChoice.from_json, facts.get("choices", ())))
        try:
            delivered = _DELIVERED.validate_python(facts.get("delivered", []))
        except ValidationError as error:
            raise InputError(f"{path} is damaged: its delivered alarms are no times") from error
        if delivered and not table["repeat"].between(0, len(delivered) - 1).all():
            raise InputError(f"{path} is damaged: a repeat lacks its delivered alarms")
        within = [
            {
                recording.name: merge_intervals(
                    clip_intervals(alarms[recording.name], 0, recording.duration_s)
                )
                for recording in recordings
                if recording.name in alarms
            }
            for alarms in delivered
        ]
        return cls(table, recordings, facts["is_detector"], facts["segments"], choices, within)
