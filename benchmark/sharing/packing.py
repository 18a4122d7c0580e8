"""Put runs of one's own into a pack."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from seizurebench.datasets.errors import InputError
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.predictions import Predictions
from seizurebench.sharing.claims import (
    CONFIG_KEYS,
    MACHINE_KEYS,
    Scrubber,
    claimed_config,
    shared_facts,
    shared_name,
)
from seizurebench.sharing.pack_file import (
    FORMAT_VERSION,
    MAX_NAME,
    MAX_TEXT,
    Entry,
    Manifest,
    column_bytes,
    first_fault,
    table_of,
    write_pack,
)
from seizurebench.sharing.predictions import checked_predictions
from seizurebench.tracking.store import Store


def pack_runs(store: Store, runs: Sequence[Run], author: str, path: Path) -> None:
    """Write some of a store's runs into a pack, under an author's name.

    What its reader would refuse is refused here, where it can still be mended.
    """
    try:
        packed = [_packed(store, run) for run in runs]
        entries = [entry for entry, _ in packed]
        manifest = Manifest(format_version=FORMAT_VERSION, author=author, runs=entries)
        write_pack(path, manifest, [columns for _, columns in packed])
    except (ValidationError, InputError) as error:
        why = first_fault(error.errors()) if isinstance(error, ValidationError) else error
        raise InputError(f"{path.name} was not written: {why}") from error


def _packed(store: Store, run: Run) -> tuple[Entry, bytes]:
    with store.artifact(run.stored, "predictions.parquet") as path:
        predictions = Predictions.load(path)
    summary = run.summary
    scrubber = Scrubber(summary.config, summary.command)
    config = {key: summary.config[key] for key in CONFIG_KEYS if key in summary.config}
    entry = Entry(
        run_id=run.run_id,
        config=scrubber.value(_portable(config)),
        labels={group: scrubber.text(text)[:MAX_NAME] for group, text in run.labels.items()},
        command=scrubber.command()[:MAX_TEXT],
        changed_keys=summary.changed_keys,
        data=scrubber.value(asdict(summary.data)),
        seen=summary.seen and scrubber.value(asdict(summary.seen)),
        leakage=summary.leakage,
        external="external" in run.marks,
        measured=summary.measured,
        marks={name: scrubber.text(text)[:MAX_TEXT] for name, text in summary.marks.items()},
        versions={
            name.removeprefix("version."): number
            for name, number in run.tags.items()
            if name.startswith("version.")
        },
        repeats=int(predictions.table["repeat"].max()) + 1,
        rows=len(predictions.table),
        recordings=[shared_facts(recording) for recording in predictions.recordings],
        is_detector=predictions.is_detector,
        segments=predictions.segments,
        choices=[scrubber.value(choice.to_json()) for choice in predictions.choices],
        delivered=[
            {shared_name(name): alarms for name, alarms in by_file.items()}
            for by_file in predictions.delivered
        ],
    )
    columns = column_bytes(predictions.table.assign(recording=predictions.codes))
    claimed_config(entry)
    checked_predictions(entry, table_of(columns))
    return entry, columns


def _portable(config: dict[str, Any]) -> dict[str, Any]:
    def without_sources(section: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in section.items() if key not in MACHINE_KEYS}

    protocol = dict(config["protocol"])
    if isinstance(protocol.get("train"), dict):
        protocol["train"] = without_sources(protocol["train"])
    return config | {"dataset": without_sources(config["dataset"]), "protocol": protocol}
