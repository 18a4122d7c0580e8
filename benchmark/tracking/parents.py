"""The MLflow runs under which a sweep's runs are nested. They hold no results of their own."""

from collections.abc import Sequence
from contextlib import suppress

from seizurebench.config.compose import flattened
from seizurebench.config.sweep import RunSpec
from seizurebench.engine.cache import digest
from seizurebench.tracking.record import config_digest
from seizurebench.tracking.store import Store
from seizurebench.tracking.tags import PARENT_TAG


class Parents:
    """One for each store and experiment of a sweep, since MLflow nests runs only within those."""

    def __init__(self, specs: Sequence[RunSpec], *, resuming: bool) -> None:
        self._sweep = digest([config_digest(spec.config) for spec in specs])[:16]
        self._name = f"sweep over {', '.join(_varied(specs)) or 'one config'}"
        self._resuming = resuming
        self._open: dict[tuple[Store, str | None], str] = {}

    def was_run_before(self, store: Store) -> bool:
        return bool(store.runs(f"tags.sweep = '{self._sweep}' and attributes.status = 'FINISHED'"))

    def tags(self, store: Store, spec: RunSpec, position: int) -> dict[str, str]:
        """What makes a run a member of the sweep. The parent starts with its first member."""
        if (place := (store, spec.experiment)) not in self._open:
            own = {PARENT_TAG: self._sweep}
            resumed = store.reopen(spec.experiment, own) if self._resuming else None
            self._open[place] = resumed or store.start(spec.experiment, self._name, own)
        return {
            "sweep": self._sweep,
            "sweep_position": str(position),
            "mlflow.parentRunId": self._open[place],
        }

    def close(self, status: str) -> None:
        for (store, _), run_id in self._open.items():
            with suppress(Exception):  # The next process to reach the store closes it.
                store.client.set_terminated(run_id, status)


def _varied(specs: Sequence[RunSpec]) -> list[str]:
    """The keys that differ. A group stands for all its keys if its option differs."""
    configs = [flattened(spec.config) for spec in specs]
    keys = dict.fromkeys(key for config in configs for key in config)
    varied = [key for key in keys if any(each.get(key) != configs[0].get(key) for each in configs)]
    groups = [key.removesuffix(".name") for key in varied if key.endswith(".name")]
    return groups + [key for key in varied if key.partition(".")[0] not in groups]
