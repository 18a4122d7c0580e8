"""Gather the runs of one report from workdirs, packs and folders of packs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.report.analysis.runs import DAMAGE, Run, Unfinished, read_runs, read_timelines
from seizurebench.report.tables.cells import printable
from seizurebench.scoring.predictions import Predictions
from seizurebench.sharing.pack_file import is_pack
from seizurebench.sharing.standing import Evidence, settled
from seizurebench.terminal import warn
from seizurebench.tracking.origin import CONTENT_TAG, ORIGIN_TAG
from seizurebench.tracking.store import DEFAULT_EXPERIMENT, Store
from seizurebench.tracking.tags import has_tags


def pack_files(paths: Sequence[Path]) -> Iterator[tuple[Path, str | None]]:
    """Each pack, and its name within the folder that was given, if it was found in one."""
    for path in paths:
        if path.is_file():
            yield path, None
        elif not path.is_dir():
            raise InputError(f"{path} is no file and no folder; give a pack or a folder of packs")
        else:
            inside = sorted(each.relative_to(path) for each in path.rglob("*"))
            shown = [e for e in inside if not any(p.startswith((".", "__MACOSX")) for p in e.parts)]
            packs = [each for each in shown if is_pack(path / each)]
            # A workdir is believed, so a folder of other people's files is never taken for one.
            if not packs and (path / "mlflow.db").exists():
                raise InputError(f"{path} holds no pack; if it is a workdir, give workdir={path}")
            if not packs:
                warn(f"{path} holds no pack.")
            yield from ((path / each, each.as_posix()) for each in packs)


def refusal(path: Path, error: InputError) -> str:
    return printable(f"{path} is refused: {error}")


class Sources:
    """A run that arrives twice is kept once, and by preference as one's own."""

    def __init__(self, experiments: Sequence[str], tags: Mapping[str, str]) -> None:
        self._experiments, self._tags = experiments, tags
        self._runs: dict[str, Run] = {}
        self._stores: dict[str, Store] = {}
        self._evidence: dict[str, Evidence] = {}
        self._unfinished: dict[object, Unfinished] = {}

    def add_store(self, store: Store) -> None:
        runs, unfinished = read_runs(store, self._experiments, self._tags)
        for run in runs:
            if self._runs.setdefault(run.tags.get(CONTENT_TAG, run.key), run) is run:
                self._stores[run.key] = store
        self._unfinished |= {each.run_id: each for each in unfinished}

    def add_packs(self, paths: Sequence[Path]) -> None:
        """A bad file is an error if it was named, and is only listed if it lay in a folder."""
        for path, name in pack_files(paths):
            # It imports scikit-learn's splitters, which a report without packs need not wait for.
            from seizurebench.sharing.unpacking import unpack

            try:
                found = {each.run: Evidence.of(each.predictions, each.run) for each in unpack(path)}
            except InputError as error:
                if name is None:
                    raise InputError(refusal(path, error)) from error
                warn(refusal(path, error))
                self._unfinished[path] = Unfinished("", name, "refused", str(error), "")
                continue
            for run in filter(self._is_wanted, found):
                self._runs.setdefault(run.key, run)
                self._evidence[run.key] = found[run]

    def runs(self) -> list[Run]:
        """One's own, oldest first, and then those of other people."""
        runs = list(self._runs.values())
        own = [run for run in runs if not run.author]
        if len(set(self._stores.values())) > 1:
            own.sort(key=lambda run: run.stored.info.start_time)
        ids = {run.run_id for run in own}
        others = [run for run in runs if run.author and run.tags.get(ORIGIN_TAG) not in ids]
        return settled([*own, *others], self._evidence_of) if others else own

    @property
    def unfinished(self) -> list[Unfinished]:
        return list(self._unfinished.values())

    def timelines(self, run: Run) -> list[dict[str, Any]]:
        store = self._stores.get(run.key)
        return read_timelines(store, run) if store else run.summary.scorecard.timelines

    def _is_wanted(self, run: Run) -> bool:
        is_named = (run.experiment or DEFAULT_EXPERIMENT) in self._experiments
        return (is_named or not self._experiments) and has_tags(run.stored, self._tags)

    def _evidence_of(self, run: Run) -> Evidence | None:
        if store := self._stores.get(run.key):
            with suppress(*DAMAGE), store.artifact(run.stored, "predictions.parquet") as path:
                return Evidence.of(Predictions.load(path), run)
        return self._evidence.get(run.key)
