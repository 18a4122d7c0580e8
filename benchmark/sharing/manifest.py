"""pack.json: what a pack says of its runs, with the limits of each part."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    StringConstraints,
    model_validator,
)

from seizurebench.datasets.errors import InputError
from seizurebench.scoring.alarms import Alarms
from seizurebench.tracking.summary import DataFacts, Seen

FORMAT_VERSION = 1
MAX_RUNS = 200
MAX_ROWS = 20_000_000
MAX_HOURS = 10_000
"""Of all runs' recordings, each counted once for every repeat."""
MAX_RECORDING_HOURS = 1_000
MAX_RECORDINGS = 20_000
MAX_REPEATS = 1_000
MAX_FOLDS = 20_000
MAX_NAME, MAX_TEXT = 500, 5_000

Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME)]
Text = Annotated[str, StringConstraints(max_length=MAX_TEXT)]
Seconds = Annotated[float, Field(ge=0, le=MAX_RECORDING_HOURS * 3600)]
Repeat = Annotated[int, Field(ge=0, lt=MAX_REPEATS)]


def checked_author(name: str) -> str:
    """Refuse a name that would be invisible, or would change the text around it."""
    name = name.strip()
    visible = name.replace("\u200c", "").replace("\u200d", "")  # Some scripts need these joiners.
    if len(name) > 80 or not visible.isprintable() or not any(map(str.isalnum, name)):
        raise InputError("an author's name has 1 to 80 printable characters, as in 'Ann Lee'")
    return name


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PackedRecording(_Part):
    name: Name
    file: Name
    patient: Name | None
    case: Name | None
    offset_s: Annotated[float, Field(ge=0, le=1e10)]
    duration_s: Annotated[Seconds, Field(gt=0)]
    seizures: tuple[tuple[Seconds, Seconds], ...]
    part: Name | None


class PackedChoice(_Part):
    repeat: Repeat
    fold: Annotated[int, Field(ge=0, lt=MAX_FOLDS)]
    settings: dict[Name, JsonValue]
    alarms: Alarms | None
    expected: dict[Name, float] | None


class Entry(_Part):
    """One run. It holds no quality metric, for its reader computes those."""

    run_id: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
    config: dict[Name, JsonValue]
    labels: dict[Literal["method", "dataset", "protocol"], Name]
    command: Text
    departures: list[Name]
    data: DataFacts
    seen: Seen | None
    leakage: Literal["unseen patient", "unseen recording", "later in time", "leaky"]
    external: bool
    measured: Annotated[dict[Name, float], Field(max_length=1_000)]
    marks: Annotated[dict[Name, Text], Field(max_length=20)]
    versions: Annotated[dict[Name, Name], Field(max_length=50)]

    repeats: Annotated[int, Field(ge=1, le=MAX_REPEATS)]
    rows: Annotated[int, Field(ge=1, le=MAX_ROWS)]
    recordings: Annotated[list[PackedRecording], Field(min_length=1, max_length=MAX_RECORDINGS)]
    is_detector: bool
    segments: bool
    choices: Annotated[list[PackedChoice], Field(max_length=MAX_FOLDS)]
    delivered: list[dict[Name, list[tuple[Seconds, Seconds]]]]


class Manifest(_Part):
    format_version: int
    author: Annotated[str, AfterValidator(checked_author)]
    runs: Annotated[list[Entry], Field(min_length=1, max_length=MAX_RUNS)]

    @model_validator(mode="after")
    def _can_be_scored_in_time(self) -> Self:
        seconds = sum(run.repeats * each.duration_s for run in self.runs for each in run.recordings)
        if seconds > MAX_HOURS * 3600:
            raise ValueError(
                f"together they cover {seconds / 3600:.0f} h, and the limit is {MAX_HOURS} h; "
                "pack fewer runs in each file"
            )
        return self


def first_fault(errors: Sequence[Any]) -> str:
    """The first of pydantic's complaints, without the value, which may be huge."""
    place = ".".join(str(step)[:40] for step in errors[0]["loc"])
    return f"{place or 'runs'}: {errors[0]['msg'].removeprefix('Value error, ')}"
