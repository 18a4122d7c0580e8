"""Run tasks on a Dask cluster whose workers see the same data and workdir paths."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.origins import Facts, owner_of
from seizurebench.engine.execution.user_code import Mismatch, RunEnvironment
from seizurebench.engine.execution.workers import Packed, Progress, Result, Task, Workers
from seizurebench.errors import RESUME, RunError

OTHER_INSTALL = "a worker has another version of seizurebench, or none"
CONNECT_S = 10
WAIT_FOR_WORKERS_S = 600
"""A batch system can take minutes to start or replace a worker."""


class ClusterWorkers(Workers):
    """Runs the tasks on the Dask cluster whose scheduler is at `address`."""

    def __init__(
        self,
        address: str,
        plugin_folders: list[str],
        warn: Callable[[str], None],
        progress: Progress | None = None,
    ) -> None:
        super().__init__(progress=progress, warn=warn)
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                f"scheduler={address} needs Dask: install this package's `cluster` extra"
            ) from error
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler={address}: no Dask scheduler answers there; start one, "
                "or leave the key out to work on this machine"
            ) from error
        self._address = address
        self._seen = self._alive()
        self._running: deque[Any] = deque()
        self._are_elsewhere = True
        self._environment = RunEnvironment(list(plugin_folders), replaces_path=False)

    def expect(self, facts: Facts) -> None:
        super().expect(facts)
        packages = {fact.place.partition(".")[0] for fact in facts if fact.kind == "value"}
        for spec in (sys.modules[name].__spec__ for name in packages if owner_of(name) is None):
            place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
            folder = place and str(Path(place).absolute().parent)
            if folder and folder not in self._environment.paths:
                self._environment.paths.append(folder)

    def map_in_threads(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> Iterator[Result]:
        """The cluster does this work too, since this machine may have few cores."""
        return self.map(function, tasks, len(tasks), stage)

    def close(self) -> None:
        def deactivate(name: str) -> None:
            from seizurebench.engine.execution import user_code

            user_code.deactivate(name)

        with suppress(OSError, RuntimeError):  # The scheduler is gone, and the run has said so.
            if self._client.status == "running":
                self._client.cancel(list(self._running))
                self._client.run(deactivate, self._environment.name, on_error="ignore")
        self._client.close()

    def _do_without(self, mismatch: Mismatch) -> None:
        raise InputError(
            f"scheduler={self._address} is refused, because {mismatch.reason}. Give the workers "
            "the same install and files as this command and restart them, or leave "
            "the key out. If you edited a module after its import, import it again"
        )

    def _answers(self, tasks: Iterator[Packed]) -> Iterator[Any]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        # Nested, so that it travels whole: neither the scheduler nor an older worker has it.
        def enter(packed: tuple[bytes, bytes]) -> object:
            try:
                from seizurebench.engine.execution.workers import perform
            except ImportError as error:
                return error
            return perform(packed)

        running = self._running = deque()
        try:
            while True:
                room = max(8, 4 * len(self._seen)) - len(running)
                running.extend(
                    self._client.submit(enter, packed, pure=False)
                    for packed in islice(tasks, max(room, 0))
                )
                if not running:
                    break
                answer = self._wait_for(running.popleft())
                is_other = isinstance(answer, ImportError)
                yield Mismatch(f"{OTHER_INSTALL} ({answer})") if is_other else answer
            self._note_losses()
        except KilledWorker as error:
            raise RunError(
                f"Dask workers died again and again on one task; give them more memory. {RESUME}"
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise RunError(f"lost the Dask scheduler at {self._address}. {RESUME}") from error

    def _wait_for(self, future: Any) -> Any:
        last_alive = time.monotonic()
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.done():
                    return future.result()
            if self._note_losses():
                last_alive = time.monotonic()
            elif time.monotonic() - last_alive > WAIT_FOR_WORKERS_S:
                raise RunError(f"the Dask scheduler at {self._address} has no workers. {RESUME}")

    def _alive(self) -> set[str]:
        if self._client.status != "running":
            raise RunError(f"lost the Dask scheduler at {self._address}. {RESUME}")
        return set(self._client.nthreads())

    def _note_losses(self) -> bool:
        alive = self._alive()
        for worker in sorted(self._seen - alive):
            self.warn(f"Dask worker {worker} is gone; its unfinished tasks go to other workers")
        self._seen = alive
        return bool(alive)
