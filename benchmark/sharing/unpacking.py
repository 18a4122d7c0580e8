"""Read a pack's runs, with every quality metric computed anew from their predictions."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from pydantic import ValidationError

from seizurebench.config.data_sources import scored_data_in
from seizurebench.config.values import settings_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import digest
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.errors import explain
from seizurebench.report.analysis.report import build_report
from seizurebench.report.analysis.runs import HONESTY, Run, check_parts
from seizurebench.report.output.outline import build_outline
from seizurebench.report.tables.main import sections
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.leakage import LEAKY
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.sharing import claims
from seizurebench.sharing.pack_file import Entry, first_fault, read_pack, table_of
from seizurebench.sharing.predictions import checked_predictions
from seizurebench.sharing.replay import datasets_of, replayed
from seizurebench.tracking.backend import RunData, RunInfo, StoredRun
from seizurebench.tracking.summary import FORMAT_VERSION, Summary
from seizurebench.tracking.tags import (
    AUTHOR_TAG,
    CONTENT_TAG,
    FORMAT_TAG,
    ORIGIN_TAG,
    PACK_TAG,
    users_tags,
)

SUBMITTED = (
    "It came in a pack. Its quality metrics were computed here from its predictions. Its author's "
    "name, its timings, and that the method gave those predictions under the protocol are claims."
)
UNCHECKED = (
    "Its examples are whole epochs, whose splits cannot be made again from a pack, so some could "
    "be missing."
)


@dataclass(frozen=True)
class Unpacked:
    """A run that was read from a pack and scored here, with its predictions."""

    run: Run
    predictions: Predictions
    tags: dict[str, str]
    """Those that it has in MLflow besides the tags of any run."""


def unpack(path: Path) -> Iterator[Unpacked]:
    """Yield a pack's runs one at a time, each checked and scored anew.

    Any fault of the file is an `InputError` that names no local path.
    """
    with read_pack(path) as (manifest, runs):
        pack = digest(manifest.model_dump_json())[:16]
        for number, (entry, columns) in enumerate(runs, start=1):
            try:
                yield _unpacked(entry, columns, manifest.author, pack)
            except ValidationError as error:
                raise InputError(f"in its run {number}, {first_fault(error.errors())}") from error
            # No list of checks is complete, and one file must not stop a report of many.
            except Exception as error:
                raise InputError(f"in its run {number}, {explain(error)[:500]}") from error


def _unpacked(entry: Entry, columns: bytes, author: str, pack: str) -> Unpacked:
    config = claims.claimed_config(entry)
    protocol = Protocol(
        **{k: v for k, v in settings_of(config["protocol"]).items() if k != "train"}
    )
    predictions = checked_predictions(entry, table_of(columns))
    if predictions.table["synthetic"].any() and not protocol.oversample_before_split:
        raise InputError("there are synthetic examples, which its protocol does not make")
    external = entry.external or bool(entry.delivered) or list(config["method"]) == ["name"]
    fault, allowed = replayed(
        predictions,
        protocol,
        config["seed"],
        external=external,
        stride_s=config["method"].get("stride_s"),
    )
    trained_on = str(config["method"].get("trained_on") or "")
    scored = datasets_of(predictions, protocol)[0]
    if trained_on and scored_data_in(trained_on, config["dataset"], scored):
        allowed = LEAKY
    marks = claims.claimed_marks(entry) | {claims.SUBMITTED: SUBMITTED}
    if fault:
        marks[claims.IRREGULAR] = f"It is ranked apart from all other runs, because {fault}."
    if not predictions.is_detector:
        marks[claims.UNCHECKED] = UNCHECKED
    summary = Summary(
        config=config,
        labels={group: entry.labels[group] for group in ("method", "dataset", "protocol")},
        command=entry.command,
        changed_keys=entry.changed_keys,
        data=entry.data,
        leakage=max(entry.leakage, allowed, key=HONESTY.index),
        scorecard=score_predictions(predictions, Alarms(**config["alarms"])),
        measured=claims.claimed_metrics(entry),
        marks=marks,
        seen=entry.seen,
    )
    key = digest(author, entry.model_dump_json(), sha256(columns).hexdigest())[:32]
    tags = {AUTHOR_TAG: author, PACK_TAG: pack, CONTENT_TAG: key, ORIGIN_TAG: entry.run_id}
    tags |= {**claims.claimed_versions(entry), **({"external": "true"} if external else {})}
    run = _in_no_store(key, summary, tags)
    check_parts(run)
    alone = build_report([], [run], [])
    sections(alone), build_outline(alone)  # What cannot be shown fails here, and not in the site.
    return Unpacked(run, predictions, tags)


def _in_no_store(key: str, summary: Summary, own_tags: dict[str, str]) -> Run:
    """With the tags that it would have if it were imported."""
    config = summary.config
    tags = users_tags(config["tags"]) | own_tags | {FORMAT_TAG: str(FORMAT_VERSION)}
    tags |= {key: config[key]["name"] for key in (*summary.labels, "experiment") if config.get(key)}
    marks = {"simulated": summary.data.simulated, "partial": summary.data.partial}
    marks["leaky"] = summary.leakage == LEAKY
    tags |= {name: str(holds).lower() for name, holds in marks.items()}
    tags |= {"leakage": summary.leakage, "data_fingerprint": summary.data.fingerprint}
    stored = StoredRun(RunInfo(key), RunData(tags))
    return Run(key, summary, summary.metrics, stored, tags[AUTHOR_TAG], tags[PACK_TAG])
