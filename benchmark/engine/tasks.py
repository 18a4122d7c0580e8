"""The pieces of work that run on a worker. Each looks in the cache first, and fills it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.cache import Cache, Entry
from seizurebench.engine.cost import Cost
from seizurebench.engine.examples import Mask
from seizurebench.engine.failures import naming_failures
from seizurebench.engine.splits import numbered
from seizurebench.engine.work import count_arrays
from seizurebench.errors import RESUME, RunError
from seizurebench.methods.base import Estimator, Method, Scores, Setting
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.kinds.lazy import is_lazy
from seizurebench.methods.kinds.learned import learns
from seizurebench.methods.kinds.raw import Labelled, RawSignal
from seizurebench.methods.signal import Floats, Indices, Signal, Table

SCORING_ROWS = 100_000


@dataclass(frozen=True)
class Context:
    method: Method
    cache: Cache
    segments: bool

    def signal(self, recording: Recording, cost: Cost) -> Signal:
        return cost.watch_reads(Signal.of(recording, is_segment=self.segments))


@dataclass(frozen=True)
class Done:
    cost: Cost
    was_cached: bool


@dataclass(frozen=True)
class SurveyTask:
    key: str
    recording: Recording
    rows: Indices
    """The spans that stand for all."""
    groups: Indices
    """Of all spans. Each group has one of `rows`."""


@dataclass(frozen=True)
class TablesTask:
    recording: Recording
    settings: dict[str, Setting]
    """By the key under which each one's table is stored."""
    rows: Indices | None = None
    """The spans that are wanted, if not all."""


@dataclass(frozen=True)
class Part:
    """Some examples of one stored table."""

    table: str
    rows: Indices
    recording: Recording | None = None
    """Set where the examples are to be read from the signal, and no table is made."""


@dataclass(frozen=True)
class OversampleTask:
    key: str
    parts: Sequence[Part]
    labels: Mask
    seed: int


@dataclass(frozen=True)
class FoldTask:
    key: str
    setting: Setting
    train: Sequence[Part]
    labels: Mask
    test: Sequence[Part]
    seed: int
    inspect: Recording | None = None


def survey(context: Context, task: SurveyTask) -> Done:
    if known := context.cache.get("surveys", task.key):
        return Done(Cost(**known.facts), was_cached=True)
    cost, method = Cost(), context.method
    assert learns(method)
    signal = context.signal(task.recording, cost)
    groups, sizes = task.groups[task.rows], np.bincount(task.groups)
    with cost.timing("features_s"):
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
    with naming_failures(task.recording.name, context.cache, missing[0]), cost.timing("features_s"):
        computed = context.method.tables(signal, spans, [task.settings[key] for key in missing])
    for key, table in zip(missing, computed, strict=True):
        arrays = {"table": checked_table(context.method, table, len(spans), task.recording.name)}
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
    real = _gather(context, task.parts)
    sampler = SMOTE(k_neighbors=min(5, minority - 1), random_state=task.seed)
    with cost.timing("fit_s"):
        resampled, _ = sampler.fit_resample(real, task.labels.astype(np.int64))
    entry = Entry({"examples": resampled[len(real) :].astype(np.float32)}, asdict(cost))
    context.cache.put("features", task.key, entry)
    return Done(cost, was_cached=False)


def fit(context: Context, task: FoldTask, cost: Cost | None = None) -> Estimator:
    method, cost = context.method, cost or Cost()
    if not method.trains:
        return method.estimator(task.seed)
    if isinstance(method, RawSignal):
        with cost.timing("fit_s"):
            return method.fit(_labelled(context, task, cost), task.seed)
    examples = _gather(context, task.train)
    estimator = method.estimator(task.seed)
    with cost.timing("fit_s"):
        return estimator.fit(examples, task.labels.astype(np.int64))


def people_of(parts: Sequence[Part]) -> list[int]:
    """A number for each part's person, or for its file where the person is unknown."""
    return numbered(each.patient or each.file for part in parts if (each := part.recording))


def fit_and_score(context: Context, task: FoldTask) -> tuple[Entry, Done]:
    if known := context.cache.get("folds", task.key):
        return known, Done(Cost(**known.facts["cost"]), was_cached=True)
    cost = Cost()
    estimator = fit(context, task, cost)
    scored = [_score(context, estimator, task.setting, each, cost) for each in _batches(task.test)]
    scores = np.concatenate([each.values for each in scored])
    expected = sum(len(part.rows) for part in task.test)
    work: Counter[str] = Counter()
    for each in scored:
        work.update({name: float(value) for name, value in each.work.items()})
    diagnosis = Diagnosis()
    if task.inspect is not None:
        diagnosis = context.method.inspect(estimator, task.setting, task.inspect)
    series = context.method.series(estimator) if isinstance(context.method, RawSignal) else {}
    facts = {"cost": asdict(cost), "work": work, "diagnosis": asdict(diagnosis), "series": series}
    arrays = {"scores": checked_scores(context.method, scores, expected)} | count_arrays(scored)
    entry = Entry(arrays, facts)
    context.cache.put("folds", task.key, entry)
    return entry, Done(cost, was_cached=False)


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


def checked_scores(method: Method, scores: Floats, expected: int) -> Floats:
    if scores.shape != (expected,) or not ((scores >= 0) & (scores <= 1)).all():
        raise RunError(f"{type(method).__name__} must give each example one score in [0, 1]")
    return scores


def stored(cache: Cache, kind: str, key: str) -> Entry:
    if (entry := cache.get(kind, key)) is None:
        raise RunError(
            f"{cache.path(kind, key)} vanished during the run: the cache was cleared, or "
            f"the workers do not share the workdir. {RESUME}"
        )
    return entry


def _labelled(context: Context, task: FoldTask, cost: Cost) -> list[Labelled]:
    labels = np.split(
        task.labels, np.cumsum([len(part.rows) for part in task.train[:-1]], dtype=int)
    )
    found = []
    for part, own, person in zip(task.train, labels, people_of(task.train), strict=True):
        assert part.recording is not None
        signal = context.signal(part.recording, cost)
        found.append(Labelled(signal, context.method.spans(signal).take(part.rows), own, person))
    return found


def _batches(parts: Sequence[Part]) -> list[list[Part]]:
    """Join small parts, for an estimator's overhead is per call. Lazy parts stay alone."""
    batches: list[list[Part]] = []
    room = 0
    for part in parts:
        if part.recording is not None or len(part.rows) > room:
            batches.append([])
            room = SCORING_ROWS
        batches[-1].append(part)
        room = 0 if part.recording is not None else room - len(part.rows)
    return batches


def _score(
    context: Context, estimator: Estimator, setting: Setting, batch: list[Part], cost: Cost
) -> Scores:
    method = context.method
    if is_lazy(method) and (recording := batch[0].recording) is not None:
        signal = context.signal(recording, cost)
        with cost.timing("predict_s"):
            return method.detect(estimator, setting, signal, method.spans(signal), batch[0].rows)
    examples = _gather(context, batch)
    with cost.timing("predict_s"):
        return Scores(method.score(estimator, examples))


def _gather(context: Context, parts: Sequence[Part]) -> Table:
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
