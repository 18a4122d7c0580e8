"""The keys that every dataset takes: patients, montage, channels, rate, filters and noise."""

import hashlib
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from seizurebench.conf import defaults
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import clip_intervals
from seizurebench.datasets.preparation.channels import (
    BIPOLAR,
    COMMON,
    available,
    average_reference,
    common_input,
    pick,
    with_named,
)
from seizurebench.datasets.preparation.filters import Filtered, Noisy, Resampled
from seizurebench.datasets.preparation.patients import match_patients
from seizurebench.datasets.recording import Dataset, LeftOut, Recording
from seizurebench.datasets.text import some

Names = Annotated[tuple[str, ...], Field(min_length=1)]
Cutoff = Annotated[float, Field(ge=0.01)]


class Preparation(BaseModel):
    """The keys of conf/dataset/_common.yaml, in the order in which they apply."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    patients: Names | None = None
    montage: Literal["bipolar", "average"] | None = None
    channels: Names | None = None
    rate: Annotated[float, Field(ge=1, le=100_000)] | None = None
    highpass_hz: Cutoff | None = None
    lowpass_hz: Cutoff | None = None
    notch_hz: Annotated[float, Field(ge=1)] | None = None
    noise_uv: Annotated[float, Field(ge=0, le=1e9)] = defaults("dataset/_common")["noise_uv"]

    @field_validator("patients", "channels", mode="before")
    @classmethod
    def _as_names(cls, value: object) -> object:
        listed = [value] if isinstance(value, str | int) else value
        if isinstance(listed, list | tuple):
            return tuple(str(name) if type(name) is int else name for name in listed)
        return value

    @model_validator(mode="after")
    def _leaves_a_band(self) -> Self:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError(
                f"highpass_hz={self.highpass_hz:g} must be below lowpass_hz={self.lowpass_hz:g}"
            )
        return self


def prepare(dataset: Dataset, preparation: Preparation) -> Dataset:
    """Apply the keys that every dataset takes, such as its channels, rate and filters.

    No sample is read here: the work is done whenever a recording is read.
    """
    if preparation.patients:
        dataset = _choose_patients(dataset, preparation.patients)
    if preparation.channels == COMMON:
        if preparation.montage:
            dataset = _choose_channels(dataset, Preparation(montage=preparation.montage))
        channels, rate = common_input(dataset.recordings)
        chosen = {"montage": None, "channels": channels, "rate": preparation.rate or rate}
        preparation = preparation.model_copy(update=chosen)
    if preparation.montage or preparation.channels:
        dataset = _choose_channels(dataset, preparation)
    recordings = tuple(_change_samples(recording, preparation) for recording in dataset.recordings)
    untouched = all(new is old for new, old in zip(recordings, dataset.recordings, strict=True))
    return replace(dataset, recordings=recordings, official=dataset.official and untouched)


def resample(recording: Recording, rate: float) -> Recording:
    """The recording at another rate, low-passed so that nothing aliases."""
    ratio = Fraction(rate / recording.rate).limit_denominator(100_000)
    if rate == recording.rate:
        return recording
    n_samples = int(recording.n_samples * ratio)
    if n_samples < 1:
        raise InputError(f"{recording.name}: no sample is left at {rate:g} Hz; raise dataset.rate")
    source = recording.source
    if ratio != 1:
        source = Resampled(source, recording.n_samples, ratio.numerator, ratio.denominator)
    seizures = clip_intervals(recording.seizures, 0, n_samples / rate)
    return replace(recording, source=source, rate=rate, n_samples=n_samples, seizures=seizures)


def _choose_patients(dataset: Dataset, wanted: tuple[str, ...]) -> Dataset:
    known = [
        name for recording in dataset.recordings for name in (recording.patient, recording.case)
    ]
    chosen = match_patients(wanted, known + [entry.patient for entry in dataset.left_out])
    kept = tuple(
        recording
        for recording in dataset.recordings
        if {recording.patient, recording.case} & chosen
    )
    people = {recording.patient for recording in kept}
    left_out = tuple(
        entry
        for entry in dataset.left_out
        if entry.patient in chosen
        or (entry.patient in people and any(case in entry.name for case in chosen))
    )
    if not kept:
        raise InputError(
            f"dataset.patients={list(wanted)} leaves no recording "
            f"({left_out[0].name}: {left_out[0].reason}); choose other patients"
        )
    if len(kept) == len(dataset.recordings) and left_out == dataset.left_out:
        return dataset
    files = {recording.source.file for recording in kept}
    others = {recording.source.file for recording in dataset.recordings} - files
    folders = {file.parent for file in files if file}
    checksums = {
        path: digest
        for path, digest in dataset.checksums.items()
        if path.parent in folders and path not in others
    }
    return replace(dataset, recordings=kept, left_out=left_out, checksums=checksums, subset=True)


def _choose_channels(dataset: Dataset, preparation: Preparation) -> Dataset:
    kept, lacking, restored = [], [], []
    for recording in dataset.recordings:
        outcome = _with_channels(recording, preparation)
        if isinstance(outcome, Recording):
            kept.append(outcome)
            if (
                not preparation.montage
                and available(recording, outcome.channels) != outcome.channels
            ):
                restored.append(recording.name)
        else:
            lacking.append(
                LeftOut(recording.name, outcome, recording.patient, len(recording.seizures))
            )
    if lacking and not kept:
        raise InputError(
            f"no recording fits dataset.montage={preparation.montage or 'null'} and "
            f"dataset.channels={list(preparation.channels or ()) or 'null'}: {lacking[0].name} "
            f"{lacking[0].reason}; its channels are {', '.join(dataset.recordings[0].channels)}"
        )
    notes = dataset.notes
    if restored:
        notes += (f"{some(restored)}: read a dropped channel, since dataset.channels names it",)
    if preparation.montage == "bipolar" and not preparation.channels:
        absent = [
            name for name in BIPOLAR if any(name not in recording.channels for recording in kept)
        ]
        if absent:
            notes += (f"Not every recording can give the bipolar {', '.join(absent)}",)
    return replace(
        dataset, recordings=tuple(kept), left_out=(*dataset.left_out, *lacking), notes=notes
    )


def _with_channels(recording: Recording, preparation: Preparation) -> Recording | str:
    """The recording with the wanted montage and channels, or why it cannot have them."""
    names = preparation.channels
    if preparation.montage == "bipolar":
        if not (pairs := available(recording, BIPOLAR)):
            return "lacks the electrodes of the bipolar montage"
        recording = pick(recording, pairs)
    elif preparation.montage == "average":
        if not (averaged := average_reference(recording)):
            return "has no channels with a common reference to average"
        recording = averaged
        names = names and tuple(name if "-" in name else f"{name}-AVG" for name in names)
    if not names:
        return recording
    if not preparation.montage:
        recording = with_named(recording, names)
    present = available(recording, names)
    if missing := [name for name in names if name not in present]:
        return f"lacks {', '.join(missing)}"
    return pick(recording, names)


def _change_samples(recording: Recording, preparation: Preparation) -> Recording:
    if preparation.rate:
        recording = resample(recording, preparation.rate)
    edges = preparation.model_dump(include={"highpass_hz", "lowpass_hz", "notch_hz"})
    for key, hz in edges.items():
        if hz and hz >= recording.rate / 2:
            raise InputError(
                f"dataset.{key}={hz:g} is not below {recording.rate / 2:g} Hz, half the rate of "
                f"{recording.name}; lower it or leave it out"
            )
    source = recording.source
    if any(edges.values()):
        source = Filtered(source, recording.n_samples, recording.rate, **edges)
    if preparation.noise_uv:
        seed = hashlib.sha256(recording.name.encode(errors="replace")).digest()[:8]
        source = Noisy(source, preparation.noise_uv, int.from_bytes(seed))
    return recording if source is recording.source else replace(recording, source=source)
