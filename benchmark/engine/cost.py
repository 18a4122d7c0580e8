"""What a piece of work cost when it was done. Cached work keeps its first cost."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import psutil

from seizurebench.datasets.recording import Samples
from seizurebench.methods.signal import Signal

SAMPLING_S = 0.05


@dataclass
class Cost:
    read_s: float = 0.0
    features_s: float = 0.0
    fit_s: float = 0.0
    predict_s: float = 0.0
    peak_memory_mb: float = 0.0

    @property
    def total_s(self) -> float:
        return self.read_s + self.features_s + self.fit_s + self.predict_s

    def add(self, other: "Cost") -> None:
        self.read_s += other.read_s
        self.features_s += other.features_s
        self.fit_s += other.fit_s
        self.predict_s += other.predict_s
        self.peak_memory_mb = max(self.peak_memory_mb, other.peak_memory_mb)

    def watch_reads(self, signal: Signal) -> Signal:
        def read(start: int, stop: int) -> Samples:
            began = time.perf_counter()
            samples = signal.read(start, stop)
            self.read_s += time.perf_counter() - began
            return samples

        return replace(signal, read=read, select=lambda rows: self.watch_reads(signal.only(rows)))

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Add the block's time to a stage, less its reads and numba's one-off compilation."""
        from numba.core.event import install_timer

        compiling: list[float] = []
        reads_before = self.read_s
        with self.watching_memory(), install_timer("numba:compiler_lock", compiling.append):
            began = time.perf_counter()
            yield
            elapsed = time.perf_counter() - began
        own = max(0.0, elapsed - sum(compiling) - (self.read_s - reads_before))
        setattr(self, stage, getattr(self, stage) + own)

    @contextmanager
    def watching_memory(self) -> Iterator[None]:
        """Sample resident memory; the system's own peak would include earlier runs."""
        process, done = psutil.Process(), threading.Event()

        def note() -> None:
            self.peak_memory_mb = max(self.peak_memory_mb, process.memory_info().rss / 1e6)

        def sample() -> None:
            while not done.wait(SAMPLING_S):
                note()

        sampler = threading.Thread(target=sample, daemon=True)
        sampler.start()
        try:
            yield
        finally:
            done.set()
            sampler.join()
            note()
