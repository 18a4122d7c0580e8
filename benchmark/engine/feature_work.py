"""Make and fetch features. Each task looks in the cache first, and fills it."""

import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.cache import Cache, Entry
from seizurebench.engine.cost import Cost
from seizurebench.engine.dependencies.origins import OURS, owner_of
from seizurebench.engine.failures import naming_failures
from seizurebench.engine.tasks import Context, Done, OversampleTask, Part, SurveyTask, TablesTask
from seizurebench.errors import RESUME, RunError
from seizurebench.methods.base import Method
from seizurebench.methods.kinds.learned import learns
from seizurebench.methods.seeding import seeded_globals
from seizurebench.methods.signal import Table


def survey(context: Context, task: SurveyTask) -> Done:
    if known := context.cache.get("surveys", task.key):
        return Done(Cost(**known.facts), was_cached=True)
    cost, method = Cost(), context.method
    assert learns(method)
    signal = context.signal(task.recording, cost)
    groups, sizes = task.groups[task.rows], np.bincount(task.groups)
    with _seeded(method, task.recording), cost.timing("features_s"):
        spans = method.spans(signal).take(task.rows)
        sums = method.survey(signal, spans, groups, len(sizes))
        sums = sums * (sizes / np.bincount(groups))[:, None]
    context.cache.put("surveys", task.key, Entry({"sums": sums}, asdict(cost)))
    return Done(cost, was_cached=False)


def tables(context: Context, task: TablesTask) -> Done:
    """One pass serves all settings, so every table carries the cost of the whole pass."""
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
    from imblearn.over_sampling import SMOTE

    if known := context.cache.get("features", task.key):
        return Done(Cost(**known.facts), was_cached=True)
    minority = int(min(task.labels.sum(), (~task.labels).sum()))
    if minority < 2:
        raise InputError("protocol.oversample_before_split needs two examples of each class")
    cost = Cost()
    real = examples_of(context, task.parts)
    sampler = SMOTE(k_neighbors=min(5, minority - 1), random_state=task.seed)
    with cost.timing("fit_s"):
        resampled, _ = sampler.fit_resample(real, task.labels.astype(np.int64))
    entry = Entry({"examples": resampled[len(real) :].astype(np.float32)}, asdict(cost))
    context.cache.put("features", task.key, entry)
    return Done(cost, was_cached=False)


def checked_table(method: Method, table: Table, n_spans: int, name: str) -> Table:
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
    if (entry := cache.get(kind, key)) is None:
        raise RunError(
            f"{cache.path(kind, key)} vanished during the run: the cache was cleared, or "
            f"the workers do not share the workdir. {RESUME}"
        )
    return entry


def examples_of(context: Context, parts: Sequence[Part]) -> Table:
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
