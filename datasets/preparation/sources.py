"""Lazy sources that choose and combine the channels of other sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples, Source

Term = tuple[int | None, int | None]
"""The row to add and the row to subtract."""
Decoder = Callable[[NDArray[np.int16], NDArray[np.int64], int, Samples, Samples, int], None]
"""A compiled function that turns a file's records into µV, as `methods.signal` has one."""


@runtime_checkable
class Selectable(Protocol):
    """A source that can skip the work for channels that nobody wants."""

    def select(self, rows: tuple[int, ...]) -> Source: ...


@runtime_checkable
class Widenable(Protocol):
    """A source whose file has more signals than its reader took for EEG."""

    def widened(self) -> tuple[Source, tuple[str, ...]]:
        """The source with those signals below its own, and their names."""


@runtime_checkable
class Probeable(Protocol):
    """A source that has a fast way to many short pieces."""

    def probe(self, starts: NDArray[np.int64], length: int) -> Samples | None:
        """None where that way is closed. A piece may begin up to `length` samples early."""


@runtime_checkable
class Decodable(Protocol):
    """A source of scaled integers, whose samples are therefore always finite."""

    def read_with(self, decoder: Decoder | None, start: int, stop: int) -> Samples:
        """The same samples as `read` gives, and sooner if the decoder suits the file."""


def probe(source: Source, starts: NDArray[np.int64], length: int) -> Samples:
    """`length` samples from about each start, shaped (starts, channels, length)."""
    if isinstance(source, Probeable) and (pieces := source.probe(starts, length)) is not None:
        return pieces
    return np.stack([source.read(start, start + length) for start in starts.tolist()])


def select(source: Source, rows: tuple[int, ...]) -> Source:
    """Return a source of only these rows of channels, which skips the others if it can."""
    if isinstance(source, Selectable):
        return source.select(rows)
    return Derived(source, tuple((row, None) for row in rows))


@dataclass(frozen=True)
class ExcerptSource:
    """The `length` samples of another source that start at its sample `first`."""

    source: Source
    first: int
    length: int

    @property
    def file(self) -> Path | None:
        return self.source.file

    @property
    def recipe(self) -> str:
        return f"{self.source.recipe}|excerpt:{self.first}:{self.length}"

    def select(self, rows: tuple[int, ...]) -> Source:
        return replace(self, source=select(self.source, rows))

    def widened(self) -> tuple[Source, tuple[str, ...]]:
        if not isinstance(self.source, Widenable):
            return self, ()
        source, names = self.source.widened()
        return replace(self, source=source), names

    def read(self, start: int, stop: int) -> Samples:
        return self.source.read(self.first + start, self.first + stop)


@dataclass(frozen=True)
class Wrapper:
    """A source whose samples follow from another's."""

    inner: Source

    @property
    def file(self) -> Path | None:
        return self.inner.file


@dataclass(frozen=True)
class Derived(Wrapper):
    """Channels that are each another source's channel, its negative, or a difference of two."""

    terms: tuple[Term, ...]

    @staticmethod
    def of(source: Source, terms: Sequence[Term]) -> Source:
        """The terms, reading no more of `source` than they need."""
        if all(minus is None for _, minus in terms):
            return select(source, tuple(plus for plus, _ in terms if plus is not None))
        if not isinstance(source, Selectable):
            return Derived(source, tuple(terms))
        rows = sorted({row for term in terms for row in term if row is not None})
        place: dict[int | None, int] = {row: index for index, row in enumerate(rows)}
        moved = tuple((place.get(plus), place.get(minus)) for plus, minus in terms)
        return Derived(source.select(tuple(rows)), moved)

    @property
    def recipe(self) -> str:
        return f"{self.inner.recipe}|derive{self.terms}"

    def select(self, rows: tuple[int, ...]) -> Source:
        return Derived.of(self.inner, [self.terms[row] for row in rows])

    def read(self, start: int, stop: int) -> Samples:
        samples = self.inner.read(start, stop)
        derived = np.empty((len(self.terms), stop - start), dtype=np.float32)
        for row, (plus, minus) in zip(derived, self.terms, strict=True):
            if minus is None:
                row[:] = samples[plus]
            else:
                np.subtract(0 if plus is None else samples[plus], samples[minus], out=row)
        return derived


@dataclass(frozen=True)
class AverageReferenced(Wrapper):
    """Another source, with the mean over its channels subtracted from each sample."""

    @property
    def recipe(self) -> str:
        return f"{self.inner.recipe}|average"

    def read(self, start: int, stop: int) -> Samples:
        samples = self.inner.read(start, stop)
        centred: Samples = (samples - samples.mean(axis=0, dtype=np.float64)).astype(np.float32)
        return centred


@dataclass(frozen=True)
class Stacked:
    """The channels of several sources from one file, one source below the other."""

    parts: tuple[Source, ...]

    @property
    def file(self) -> Path | None:
        return self.parts[0].file

    @property
    def recipe(self) -> str:
        return f"stack({';'.join(part.recipe for part in self.parts)})"

    def read(self, start: int, stop: int) -> Samples:
        return np.concatenate([part.read(start, stop) for part in self.parts])
