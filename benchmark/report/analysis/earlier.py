"""Give a run of an earlier release the metrics that it lacks. The store is not changed."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from seizurebench.engine.cache import Cache, Entry, digest
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.scoring import bootstrap
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.leakage import UNSEEN_PATIENT
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import Scorecard, score_predictions
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary

if TYPE_CHECKING:
    from mlflow.entities import Run as StoredRun


def from_predictions(store: Store, stored: "StoredRun", summary: Summary) -> Summary:
    """Scoring long recordings takes seconds, so the result is cached."""
    known, key = Cache(store.workdir / "cache"), digest(stored.info.run_id, _scorer())
    if entry := known.get("folds", key):
        fresh = Summary.from_json(entry.facts["summary"]).scorecard
    else:
        with store.artifact(stored, "predictions.parquet") as path:
            fresh = score_predictions(Predictions.load(path), Alarms(**summary.config["alarms"]))
        facts = {"summary": replace(summary, scorecard=fresh).to_json()}
        known.put("folds", key, Entry(facts=facts))
    return replace(summary, scorecard=_merged(summary.scorecard, fresh))


def from_patients(summary: Summary) -> Summary:
    """A baseline kept no predictions. Where one model scored each patient, their AUROCs do."""
    card, metric = summary.scorecard, "patient/auroc"
    own = {
        unit: each["second/auroc"] for unit, each in card.units.items() if "second/auroc" in each
    }
    if summary.leakage != UNSEEN_PATIENT or card.unit != "patient" or not own:
        return summary
    units = {u: each | ({metric: own[u]} if u in own else {}) for u, each in card.units.items()}
    values = np.array([own.get(unit, np.nan) for unit in units])
    mean = float(np.nanmean(values))
    replicates = bootstrap.weighted_mean(bootstrap.resampling_weights(len(units)), values)
    bounds = bootstrap.interval(replicates, len(own), mean, share=True)
    intervals = card.intervals | ({metric: bounds} if bounds else {})
    card = replace(card, metrics=card.metrics | {metric: mean}, intervals=intervals, units=units)
    return replace(summary, scorecard=card)


@cache
def _scorer() -> str | None:
    return code_digest(score_predictions.__module__)


def _merged(logged: Scorecard, fresh: Scorecard) -> Scorecard:
    """What was logged stays as it is, so that the report agrees with MLflow."""

    def nested(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
        return {name: new.get(name, {}) | old.get(name, {}) for name in {**old, **new}}

    metrics = fresh.metrics | logged.metrics
    return replace(
        logged,
        metrics=metrics,
        withheld={name: why for name, why in fresh.withheld.items() if name not in metrics},
        intervals=fresh.intervals | logged.intervals,
        units=nested(logged.units, fresh.units),
        replicates=fresh.replicates | logged.replicates,
        patients=nested(logged.patients, fresh.patients),
        curves=logged.curves | fresh.curves,
    )
