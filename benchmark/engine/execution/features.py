"""Learn and compute features. Each task looks in the cache first, and fills it."""

import re
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.engine.caching.origins import OURS, owner_of
from seizurebench.engine.execution.tasks import (
    Context,
    Cost,
    Done,
    OversampleTask,
    Part,
    SurveyTask,
    TablesTask,
)
from seizurebench.engine.execution.workers import one_thread
from seizurebench.engine.planning.examples import surveyed_rows
from seizurebench.engine.planning.plan import Plan
from seizurebench.engine.planning.protocols import Fold, Partition
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.methods.base import LearnedValues, Method
from seizurebench.methods.kinds.learned import learns
from seizurebench.methods.seeding import seeded_globals
from seizurebench.methods.signal import Floats, Indices, SignalError, Table


@contextmanager
def naming_failures(recording: str, cache: Cache, key: str) -> Iterator[None]:
    """Turn a `SignalError` into an error that names the recording, and save its files."""
    try:
        yield
    except SignalError as error:
        folder = cache.folder / "failures" / key[:12]
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in error.files.items():
            (folder / name).write_bytes(content)
        raise RunError(f"{recording}: {error}\nIts output is in {folder}. {RESUME}") from error


@contextmanager
def naming_values(values: str) -> Iterator[None]:
    """Add to any error in the block which tuned values were being tried.

    `values` is one of `tuned_values`, and is empty if nothing is tuned.
    """
    try:
        yield
    except Exception as error:
        if not values or isinstance(error, OSError):
            raise
        kind = type(error) if type(error) in (InputError, DeclinedError) else RunError
        raise kind(
            f"tune failed at {values}: {explain(error).rstrip('.')}. If only these values fail, "
            "take them out of tune"
        ) from error


def tuned_values(methods: Sequence[Method]) -> list[str]:
    """What tells each method from the others, as in `method.classifier.C=10`."""
    if len(methods) == 1:
        return [""]
    return [
        ", ".join(difference)
        for difference in _differences("method", [dict(method) for method in methods])
    ]


def _differences(key: str, values: Sequence[Any]) -> list[list[str]]:
    if len({type(value) for value in values}) == 1 and hasattr(values[0], "get_params"):
        values = [value.get_params(deep=False) for value in values]
    if all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        inner = [_differences(f"{key}.{k}", [value[k] for value in values]) for k in values[0]]
        return [[text for texts in inner for text in texts[n]] for n in range(len(values))]
    shown = [re.sub(r" at 0x\w+", "", " ".join(str(value).split())) for value in values]
    return [[f"{key}={text}"] if len(set(shown)) > 1 else [] for text in shown]


def survey(context: Context, task: SurveyTask) -> Done:
    """Sum one recording's statistics for learned features by group, and cache the sums."""
    if known := context.cache.get("surveys", task.key):
        return Done(Cost(**known.facts), was_cached=True)
    cost, method = Cost(), context.method
    assert learns(method)
    signal = context.signal(task.recording, cost)
    groups, sizes = task.groups[task.rows], np.bincount(task.groups)
    with one_thread(), _seeded(method, task.recording), cost.timing("features_s"):
        spans = method.spans(signal).take(task.rows)
        sums = method.survey(signal, spans, groups, len(sizes))
        sums = sums * (sizes / np.bincount(groups))[:, None]
    context.cache.put("surveys", task.key, Entry({"sums": sums}, asdict(cost)))
    return Done(cost, was_cached=False)


def tables(context: Context, task: TablesTask) -> Done:
    """Compute and cache one recording's feature table for each setting.

    One pass serves all settings, so every table carries the cost of the whole pass.
    """
    known = {key: context.cache.get("features", key) for key in task.settings}
    missing = [key for key, entry in known.items() if entry is None]
    if not missing:
        costs = [Cost(**entry.facts) for entry in known.values() if entry]
        return Done(max(costs, key=lambda cost: cost.total_s), was_cached=True)
    cost = Cost()
    signal = context.signal(task.recording, cost)
    spans = context.method.spans(signal)
    layout = {"n_spans": np.array([len(spans)])}
    if task.rows is not None:
        spans, layout = spans.take(task.rows), layout | {"rows": task.rows}
    with (
        one_thread(),
        naming_failures(task.recording.name, context.cache, missing[0]),
        _seeded(context.method, task.recording),
        cost.timing("features_s"),
    ):
        computed = context.method.tables(signal, spans, [task.settings[key] for key in missing])
    for key, table in zip(missing, computed, strict=True):
        arrays = {"table": checked_table(context.method, table, len(spans), task.recording.name)}
        arrays |= getattr(table, "beside", {})  # A program's table brings its unrounded alarms.
        context.cache.put("features", key, Entry(arrays | layout, asdict(cost)))
    return Done(cost, was_cached=False)


def oversample(context: Context, task: OversampleTask) -> Done:
    """Store the synthetic examples that SMOTE makes from all examples, test ones included."""
    if known := context.cache.get("features", task.key):
        return Done(Cost(**known.facts), was_cached=True)
    from imblearn.over_sampling import SMOTE

    minority = int(min(task.labels.sum(), (~task.labels).sum()))
    if minority < 2:
        raise InputError("protocol.oversample_before_split needs two examples of each class")
    cost = Cost()
    real = examples_of(context, task.parts)
    sampler = SMOTE(k_neighbors=min(5, minority - 1), random_state=task.seed)
    with one_thread(), cost.timing("fit_s"):
        resampled, _ = sampler.fit_resample(real, task.labels.astype(np.int64))
    entry = Entry({"examples": resampled[len(real) :].astype(np.float32)}, asdict(cost))
    context.cache.put("features", task.key, entry)
    return Done(cost, was_cached=False)


def checked_table(method: Method, table: Table, n_spans: int, name: str) -> Table:
    """Return a method's features as 32-bit floats, or raise `RunError` if they are unfit.

    They must be finite, and shaped (n_spans, features).
    """
    table = np.asarray(table, dtype=np.float32)
    if table.ndim != 2 or len(table) != n_spans:
        raise RunError(
            f"{type(method).__name__} made features shaped {table.shape} from {n_spans} windows "
            f"of {name}; they must be shaped (windows, features)"
        )
    if not np.isfinite(table).all():
        raise RunError(
            f"{type(method).__name__} made a feature that is NaN or infinite from {name}; "
            "define it for such signals, which may be flat"
        )
    return table


def stored(cache: Cache, kind: str, key: str) -> Entry:
    """Return an entry that an earlier stage cached, or raise `RunError` if it is gone."""
    if (entry := cache.get(kind, key)) is None:
        raise RunError(
            f"{cache.path(kind, key)} vanished during the run: the cache was cleared, or "
            f"the workers do not share the workdir. {RESUME}"
        )
    return entry


def examples_of(context: Context, parts: Sequence[Part]) -> Table:
    """Gather examples from the cached tables, shaped (examples, features × (lags + 1))."""
    gathered = []
    for part in parts:
        arrays = stored(context.cache, "features", part.table).arrays
        if "examples" in arrays:
            gathered.append(arrays["examples"][part.rows])
            continue
        rows = context.method.history_rows(part.rows, int(arrays["n_spans"][0]))
        if "rows" in arrays:
            rows = np.searchsorted(arrays["rows"], rows)
        gathered.append(arrays["table"][rows].reshape(len(rows), -1))
    if len(widths := {table.shape[1] for table in gathered}) > 1:
        raise InputError(
            f"{type(context.method).__name__} makes {min(widths)} features from one recording and "
            f"{max(widths)} from another; set dataset.channels, or uniform_input in the method"
        )
    return np.concatenate(gathered)


def _seeded(method: Method, recording: Recording) -> AbstractContextManager[None]:
    """A plugin's random draws follow from the samples, since no name or seed is in their key."""
    if owner_of(type(method).__module__) == OURS:
        return nullcontext()
    middle = recording.n_samples // 2
    probe = recording.read(middle, min(middle + 64, recording.n_samples))
    return seeded_globals(zlib.crc32(probe.tobytes()))


@dataclass(frozen=True)
class Surveys:
    """The survey tasks of a plan, and the settings that its folds learn from their sums."""

    plan: Plan
    inputs: Sequence[Sequence[str]]
    """For each cohort and recording, the key of its samples and of the code that reads them."""
    cache: Cache

    def tasks(self) -> list[SurveyTask]:
        if not self.plan.method.learns:
            return []
        distinct = {
            task.key: task
            for number, cohort in enumerate(self.plan.cohorts)
            for partition in cohort.partitions
            for task, _ in self._coded_tasks(number, partition)
        }
        return list(distinct.values())

    def settings(self, cohort: int, partition: Partition) -> list[LearnedValues]:
        """Return what each fold learns from the surveys, whose tasks must have run."""
        method = self.plan.method
        if not learns(method):
            return [None] * len(partition.folds)
        sums: dict[int, Floats] = {}
        for task, codes in self._coded_tasks(cohort, partition):
            found = stored(self.cache, "surveys", task.key).arrays["sums"]
            for code, row in zip(codes.tolist(), found, strict=True):
                sums[code] = sums.get(code, 0.0) + row

        def learn(fold: Fold) -> LearnedValues:
            groups = [0] if self.plan.oversampled else fold.train
            background, seizure = (
                np.sum([sums[2 * g + label] for g in groups if 2 * g + label in sums], axis=0)
                for label in (0, 1)
            )
            return np.asarray(method.learn(background, seizure), dtype=np.float64)

        # Ours learn with BLAS alone, which is quicker to load.
        with one_thread("scipy.linalg" if owner_of(type(method).__module__) == OURS else "sklearn"):
            return [learn(fold) for fold in partition.folds]

    def _coded_tasks(
        self, cohort: int, partition: Partition
    ) -> Iterator[tuple[SurveyTask, Indices]]:
        """Each recording's task, with the codes 2 x group + label that its sums stand for."""
        examples = self.plan.cohorts[cohort].examples
        for number, recording in enumerate(examples.recordings):
            rows = slice(*examples.bounds[number : number + 2])
            groups = partition.groups[rows].astype(np.int64) * (not self.plan.oversampled)
            codes, local = np.unique(2 * groups + examples.labels[rows], return_inverse=True)
            limit_s = self.plan.method.max_survey_s
            taken = surveyed_rows(examples.spans[number], examples.labels[rows], local, limit_s)
            key = digest(self.inputs[cohort][number], local, taken)
            yield SurveyTask(key, recording, taken, local), codes
