"""A ranking's rows. Runs that differ only in their seed are one, which holds their means."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from statistics import fmean

import numpy as np

from seizurebench.engine.caching.cache import digest
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.scorecard import Scorecard
from seizurebench.scoring.tested import TOO_SHORT
from seizurebench.tracking.tags import EDITION_TAG

MIXED = "mixed code"
_VARIATION = re.compile(r"(.*) \[((?:seed=|alarms\.|tune\.).*)\]", re.DOTALL)


@dataclass(frozen=True, eq=False, kw_only=True)
class Row(Run):
    """One row of a ranking: a run, or the mean of runs that differ only in their seed.

    It has the key of its first run. Its label leaves out what all rows share.
    """

    members: Sequence[Run]
    entrant: str
    """The method, and whose it is if it came in a pack."""
    is_plain: bool
    """Whether the method has its default settings."""

    @property
    def seeds(self) -> list[int]:
        return [run.summary.config["seed"] for run in self.members]

    def spread(self, metric: str) -> tuple[float, float] | None:
        """The lowest and the highest of several seeds' values."""
        if len(self.members) < 2 or metric not in self.metrics:
            return None
        values = [run.metrics[metric] for run in self.members]
        return min(values), max(values)

    @property
    def too_short(self) -> list[dict[str, int]]:
        """The recordings that its window did not fit, though other rows may have scored them."""
        return [entry for entry in self.summary.data.left_out if entry["reason"] == TOO_SHORT]


def apart_from_seed(run: Run) -> str:
    """Return a key that is equal for runs of a method that differ only in their seed."""
    settings = {key: value for key, value in run.settings.items() if key != "seed"}
    return digest(run.method, settings, run.author, run.pack)


def rows_of(runs: Sequence[Run]) -> list[Row]:
    """Turn runs that did the same work into rows, joining those that differ only in seed."""
    alike = defaultdict(list)
    turns: Counter[tuple[str, int]] = Counter()
    for run in sorted(runs, key=lambda run: run.summary.config["seed"]):
        # A seed counts once in a mean, however often its run is at hand.
        turns[slot := (apart_from_seed(run), run.summary.config["seed"])] += 1
        alike[slot[0], turns[slot]].append(run)
    shared = ["seed", *shared_alarms(runs)]
    packs = Counter(name for name, _ in {((run.method, run.author), run.pack) for run in runs})
    rows = []
    for members in alike.values():
        first = members[0]
        label = without(first.labels["method"], shared)
        whose = f" by {first.author}" if first.author else ""
        whose += f" #{first.pack[:6]}" if packs[first.method, first.author] > 1 else ""
        mean = _mean_run(members) if members[1:] else first
        parts = {field.name: getattr(mean, field.name) for field in fields(Run)}
        parts["summary"] = replace(mean.summary, labels={**first.labels, "method": label + whose})
        plain = label == first.method
        rows.append(Row(**parts, members=members, entrant=first.method + whose, is_plain=plain))
    return rows


def shared_alarms(runs: Sequence[Run]) -> list[str]:
    """The alarm keys to which all these runs give one value."""
    keys = [key for key in runs[0].settings if key.startswith("alarms.")]
    return [key for key in keys if len({str(run.settings.get(key)) for run in runs}) == 1]


def without(label: str, keys: Collection[str]) -> str:
    """A method's label, less some keys of the seed and the alarms."""
    if not (found := _VARIATION.fullmatch(label)):
        return label
    kept = [change for change in found[2].split(", ") if change.partition("=")[0] not in keys]
    return f"{found[1]} [{', '.join(kept)}]" if kept else found[1]


def _mean_run(runs: Sequence[Run]) -> Run:
    summaries = [run.summary for run in runs]
    summary = replace(
        summaries[0],
        scorecard=_mean_card([summary.scorecard for summary in summaries]),
        marks={name: why for summary in summaries for name, why in summary.marks.items()}
        | _edited_between(runs),
    )
    return replace(runs[0], summary=summary, metrics=_means([run.metrics for run in runs]))


def _edited_between(runs: Sequence[Run]) -> dict[str, str]:
    """Repeating one seed after an edit leaves the others' old scores in the mean."""
    known = [run for run in runs if EDITION_TAG in run.tags]
    if not known:
        return {}
    newest = max(known, key=lambda run: run.stored.info.start_time).tags

    def is_current(tags: Mapping[str, str]) -> bool:
        # A sweep runs one code, though a value that is loaded on first use changes its digest.
        in_sweep = all(tags.get(name, "") == newest.get(name) for name in ("sweep", "process"))
        return in_sweep or tags[EDITION_TAG] == newest[EDITION_TAG]

    seeds = [str(run.summary.config["seed"]) for run in known if not is_current(run.tags)]
    why = (
        "The method's code, or a value or file that it reads, changed between its seeds, so the "
        f"mean mixes old and new. Run it again with seed={','.join(seeds)}."
    )
    return {MIXED: why} if seeds else {}


def _mean_card(cards: Sequence[Scorecard]) -> Scorecard:
    """Curves and folds stay the first seed's."""
    first, metrics = cards[0], _means([card.metrics for card in cards])
    is_paired = all(list(card.units) == list(first.units) for card in cards)
    replicates = {}
    for name in _in_all([card.replicates for card in cards]):
        own = np.array([card.replicates[name] for card in cards], dtype=float)
        # Seeds that tested other patients were resampled apart, and their mean would be too steady.
        drawn = own.mean(axis=0) if is_paired else own[0] - first.metrics[name] + metrics[name]
        replicates[name] = [None if value != value else value for value in drawn.tolist()]
    return replace(
        first,
        metrics=metrics,
        withheld={name: why for card in cards for name, why in card.withheld.items()},
        intervals={
            name: np.mean([card.intervals[name] for card in cards], axis=0).tolist()
            for name in _in_all([card.intervals for card in cards])
        },
        replicates=replicates,
        units=_means_by_name([card.units for card in cards]),
        patients=_means_by_name([card.patients for card in cards]),
        parts=_means_by_name([card.parts for card in cards]),
    )


def _in_all(tables: Sequence[Mapping[str, object]]) -> list[str]:
    return [name for name in tables[0] if all(name in table for table in tables)]


def _means(tables: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {name: fmean(table[name] for table in tables) for name in _in_all(tables)}


def _means_by_name(
    tables: Sequence[Mapping[str, Mapping[str, float]]],
) -> dict[str, dict[str, float]]:
    names = sorted({name for table in tables for name in table})
    return {name: _means([table[name] for table in tables if name in table]) for name in names}
