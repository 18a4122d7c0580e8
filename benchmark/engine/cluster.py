"""Run tasks on a Dask cluster whose workers see the same data and workdir paths."""

import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.engine.workers import Progress, Result, Task, Workers, on_one_thread
from seizurebench.errors import RESUME, RunError

CONNECT_S = 10
WAIT_FOR_WORKERS_S = 600
"""A batch system can take minutes to start or replace a worker."""


class ClusterWorkers(Workers):
    def __init__(
        self,
        address: str,
        plugin_folders: list[str],
        warn: Callable[[str], None],
        progress: Progress | None = None,
    ) -> None:
        super().__init__(progress=progress)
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
        self._warn = warn
        self._seen = self._alive()
        if plugin_folders:
            self._client.register_worker_callbacks(lambda: sys.path.extend(plugin_folders))

    def close(self) -> None:
        self._client.close()

    def _results(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        from concurrent.futures import CancelledError

        import cloudpickle
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        waiting = iter(tasks)
        running: deque[Any] = deque()
        try:
            while True:
                room = max(8, 4 * len(self._seen)) - len(running)
                running.extend(
                    self._client.submit(_run, cloudpickle.dumps((function, task)), pure=False)
                    for task in islice(waiting, max(room, 0))
                )
                if not running:
                    break
                yield self._wait_for(running.popleft())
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
            self._warn(f"Dask worker {worker} is gone; its unfinished tasks go to other workers")
        self._seen = alive
        return bool(alive)


def _run(packed: bytes) -> Any:
    """Tasks travel as bytes, or the scheduler would unpack them and need the user's plugins."""
    return on_one_thread(*pickle.loads(packed))
