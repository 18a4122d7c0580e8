"""A program as a method: its answer is a table with one column, which is also the score."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, PrivateAttr, computed_field, field_validator, model_validator

from seizurebench.conf import defaults
from seizurebench.datasets.edf.writer import write_anonymous_edf
from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.datasets.labels.detections import Answer, read_answer
from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.program.containers import NAMES, Engine, engine_words, entry_named
from seizurebench.methods.program.inputs import Form, in_form
from seizurebench.methods.program.process import Command, Scratch, scratch
from seizurebench.methods.signal import Floats, Signal, SignalError, Spans, Table

DEFAULTS = defaults("method/program")
CONTAINER_DEFAULTS = defaults("method/szcore")
KEPT_BYTES = 10_000_000
SHOWN_LINES = 10
SHOWN_CHARACTERS = 2000


class AnswerTable(np.ndarray):
    """A program's scores, with the arrays that the cache keeps beside them."""

    beside: dict[str, np.ndarray]


class Program(Method):
    """A detector that is another program, which reads an EDF file and writes an events.tsv.

    The program is run once for each recording, on an anonymous copy, and is never trained here.

    Attributes:
        command: The words of the command. The paths of the EDF file and of the events.tsv are
            appended, unless placeholders such as `{input}` and `{output}` say where they go.
        trained_on: Your statement of the data that the program was trained on, or `nothing`.
        input: `prepared` gives it the dataset's channels and rate. `szcore` and `szcore_bipolar`
            give it SzCORE's montages at 256 Hz.
        fill_missing: Whether those of SzCORE's channels that a recording lacks are written as
            zeros.
        folder: The folder in which it runs. None is an empty one.
        timeout_s: The time limit for each recording, in seconds.
        version: Any text. Change it to have the cached answers made again.
    """

    command: Annotated[tuple[str, ...], Field(min_length=1)]
    trained_on: str
    input: Form = DEFAULTS["input"]
    fill_missing: bool = DEFAULTS["fill_missing"]
    folder: Path | None = None
    timeout_s: Annotated[float, Field(gt=0, le=1e6)] = DEFAULTS["timeout_s"]
    version: str = str(DEFAULTS["version"])

    _command: Command = PrivateAttr()
    _folder: Path | None = PrivateAttr()

    starts_programs: ClassVar[bool] = True
    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"trained_on", "timeout_s"}

    @field_validator("command", mode="before")
    @classmethod
    def _as_words(cls, command: Any) -> Any:
        if not isinstance(command, list | tuple):
            raise ValueError("give a list of words, as in 'method.command=[python,detector.py]'")
        if any(isinstance(word, dict | list | bool) or word is None for word in command):
            raise ValueError('put quotes around words such as "{input}", "true" and "null"')
        if any("\0" in str(word) for word in command):
            raise ValueError("a word cannot hold a null character")
        return [str(word) for word in command]

    @field_validator("trained_on", "version", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> str:
        if value is None or not str(value).strip():
            raise ValueError("fill it in, as in method.trained_on=nothing or method.version=2")
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    @model_validator(mode="after")
    def _locate(self) -> Self:
        if sys.platform == "win32":  # A program is ended with its children by their process group.
            raise ValueError(
                "programs and containers cannot be run as methods on Windows; use WSL, or run the "
                "tool yourself and give its files to `seizurebench score`"
            )
        if self.classifier is not None or (self.window_s, self.stride_s) != (1, 1):
            raise ValueError("a program takes no classifier, window_s or stride_s; remove it")
        # Workers may have other working folders, so all paths are settled here.
        self._folder = self.folder and self.folder.expanduser().absolute()
        if self._folder and not self._folder.is_dir():
            raise ValueError(f"the folder {self._folder} does not exist")
        self._command = Command.located(self._words(), self._folder or Path.cwd())
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def installed(self) -> tuple[str, str]:
        """Joins the fields in the cache's key, so that an edited program is run again."""
        return self._command.digest, str(self._folder)

    @property
    def trains(self) -> bool:
        return False

    def decline(self, signal: Signal) -> str | None:
        try:
            in_form(signal, self.input, fill_missing=self.fill_missing)
        except DeclinedError as error:
            return str(error)
        return None

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        """The program's score of each second, or else the confidence of the alarm over it."""
        answer = self._answer(signal)
        seconds = answer.by_second(0, signal.duration_s)
        table = seconds[spans.start_s.astype(np.int64), None].view(AnswerTable)
        table.beside = {
            "alarms": np.array(answer.alarms(0, signal.duration_s)).reshape(-1, 2),
            "n_unfit": np.array([answer.n_unfit]),
        }
        return [table] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        return None

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        return examples[:, 0].astype(np.float64)

    def _words(self) -> Sequence[str]:
        return self.command

    def _advice(self, recording: Recording) -> str:
        """A program's own message seldom says that it met a montage which it does not know."""
        channels = ", ".join(recording.channels[:4]) + (
            ", ..." if len(recording.channels) > 4 else ""
        )
        others = " or ".join(form for form in get_args(Form) if form != self.input)
        return (
            f"With method.input={self.input} it was given {len(recording.channels)} channels "
            f"({channels}) at {recording.rate:g} Hz. If it expects others, set method.input to "
            f"{others}."
        )

    def _answer(self, signal: Signal) -> Answer:
        with scratch() as place:
            recording = in_form(signal, self.input, fill_missing=self.fill_missing)
            write_anonymous_edf(place.edf, recording)
            place.edf.chmod(0o644)
            words = self._command.given(place.edf, place.events)
            fault = place.run(words, self._folder, self.timeout_s)
            events, scores = (
                path if path.is_file() else None for path in (place.events, place.scores)
            )
            if not (fault or events or scores):
                fault = "wrote no events.tsv; for no seizure it writes a bckg row"
            if fault:
                raise _failure(place, fault, self._advice(recording))
            try:
                return read_answer(events, scores, signal.duration_s)
            except InputError as error:
                reason = str(error).replace(f"{place.events.parent}{os.sep}", "")
                fault = f"wrote a malformed answer: {reason[:SHOWN_CHARACTERS]}"
                raise _failure(place, fault) from error


class Container(Program):
    """A detector in a container image that follows SzCORE's contract.

    Attributes:
        image: The image with its tag, or a `.sif` file for Apptainer.
        entry: The name of one of SzCORE's public entries, which gives `image` and `trained_on`.
        engine: The container engine. `auto` takes the first that is installed.
        start_in: The image's working directory, which Apptainer must be told.
    """

    image: Annotated[str, Field(pattern=r"^\w\S*$|\.sif$")]
    # The class inherits input=prepared, on which released programs rely. Its config has szcore.
    entry: str | None = None
    engine: Engine | Literal["auto"] = CONTAINER_DEFAULTS["engine"]
    start_in: str | None = CONTAINER_DEFAULTS["start_in"]
    command: tuple[str, ...] = CONTAINER_DEFAULTS["command"]
    """Words to run in place of the engine's, in which `{image}` stands for the image."""

    @model_validator(mode="before")
    @classmethod
    def _from_listing(cls, keys: dict[str, Any]) -> dict[str, Any]:
        if keys.get("entry") is None:
            if keys.get("image") is None:
                raise ValueError(f"give method.image, or as method.entry one of {NAMES}")
            return keys
        entry = entry_named(str(keys["entry"]))
        stated = cls._as_text(keys.get("trained_on") or entry.trained_on)
        both = stated if entry.trained_on in stated else f"{entry.trained_on}, {stated}"
        return keys | {"image": keys.get("image") or entry.image, "trained_on": both}

    @property
    def started_by(self) -> str:
        """The engine that was found, or the first word of `command`."""
        return Path(self._command.words[0]).name

    def _words(self) -> Sequence[str]:
        if self.command:
            return [word.replace("{image}", self.image) for word in self.command]
        return engine_words(self.engine, self.image, self.start_in)

    def _advice(self, recording: Recording) -> str:
        engine = f"If {self.started_by} itself failed, choose another with method.engine."
        return f"{super()._advice(recording)} {engine}"


def _failure(place: Scratch, fault: str, *advice: str) -> SignalError:
    kept = (path for path in (place.log, place.events, place.scores) if path.is_file())
    files = {path.name: _end_of(path) for path in kept if os.access(path, os.R_OK)}
    printed = files.get(place.log.name, b"")[-SHOWN_CHARACTERS:].decode(errors="replace")
    last_lines = [f"    | {line}" for line in printed.splitlines()[-SHOWN_LINES:]]
    return SignalError("\n".join([f"the program {fault}", *last_lines, *advice]), files)


def _end_of(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - KEPT_BYTES))
        return file.read()
