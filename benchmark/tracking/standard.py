"""Whether a finished run did the work of a standard benchmark, and where it did not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from seizurebench.config.standards import STANDARDS, Standard, standard
from seizurebench.config.values import Config, described, differences, flattened, settings_of
from seizurebench.datasets.text import some
from seizurebench.scoring.leakage import UNSEEN_PATIENT
from seizurebench.scoring.tested import MAX_STRAY_SHARE
from seizurebench.tracking.summary import Summary

LOCATING_KEYS = ("path", "parts", "records", "patients")
"""These only say which files to read, and the files that were read are checked in their place."""

NONSTANDARD = "nonstandard"


@dataclass(frozen=True)
class Conformance:
    """How a run stands to a standard. With no `deviations` it is a result of that standard."""

    name: str
    version: int
    deviations: tuple[str, ...]

    @property
    def holds(self) -> bool:
        return not self.deviations

    @property
    def title(self) -> str:
        return f"{self.name} v{self.version}"


def conformance(summary: Summary) -> Conformance | None:
    """Hold a run against the standard that its experiment names, or else against each.

    The method, its keys and `tune` are free. All else is judged both by the config and by what
    was really scored, since either may be wrong in a summary that came from elsewhere.

    Returns None for a run that names no standard and equals none.
    """
    experiment = summary.config.get("experiment")
    claimed = experiment.get("name") if isinstance(experiment, dict) else None
    if claimed in STANDARDS:
        return _held_against(summary, standard(claimed))
    if not any(part.get("verified") for part in summary.data.provenance):
        return None  # Composing the standards would take longer than many a run.
    judged = (_held_against(summary, standard(name)) for name in STANDARDS)
    return next((verdict for verdict in judged if verdict.holds), None)


def standard_marks(summary: Summary) -> dict[str, str]:
    """The mark `nonstandard`, for a run that names a standard and departs from it."""
    found = conformance(summary)
    if found is None or found.holds:
        return {}
    reasons = "; ".join(found.deviations)
    return {"nonstandard": f"This run departs from {found.title}, and is ranked apart: {reasons}."}


def _held_against(summary: Summary, wanted: Standard) -> Conformance:
    deviations: list[str] = []
    try:
        deviations += _of_config(summary.config, wanted)
        # On another dataset every fact differs, and to list them would say no more.
        if not any(deviation.startswith("dataset=") for deviation in deviations):
            deviations += _of_data(summary, wanted)
            deviations += _of_scoring(summary, wanted)
    except (LookupError, TypeError, ValueError, AttributeError):
        deviations.append("its record of what was scored is incomplete")
    return Conformance(wanted.name, wanted.version, tuple(deviations))


def _of_config(config: Config, wanted: Standard) -> Iterator[str]:
    experiment = config.get("experiment") or {}
    if experiment.get("name") == wanted.name and experiment.get("version") != wanted.version:
        yield f"it was made for version {experiment.get('version')}"
    ours, theirs = _fixed_keys(config), _fixed_keys(wanted.config)
    for group, kind in (("dataset", "_target_"), ("protocol", "scheme")):
        name, usual = config[group]["name"], wanted.config[group]["name"]
        if name != usual and ours[group].get(kind) != theirs[group][kind]:
            yield f"{group}={name} in place of {usual}"
            ours[group] = theirs[group]
    fixed = flattened(theirs)
    for key, value in differences(ours, theirs).items():
        # A key that is off equals one that the run's release did not have.
        if value or fixed.get(key):
            yield described({key: value})


def _fixed_keys(config: Config) -> Config:
    dataset = settings_of(config["dataset"])
    return {
        "dataset": {key: value for key, value in dataset.items() if key not in LOCATING_KEYS},
        "protocol": settings_of(config["protocol"]),
        "seed": config["seed"],
        "alarms": config["alarms"],
    }


def _of_data(summary: Summary, wanted: Standard) -> Iterator[str]:
    data, tested = summary.data, summary.scorecard.tested
    recordings = tested["recordings"] if tested else {}
    scored = {_file_of(name) for name in recordings}
    if missing := sorted(wanted.files - scored):
        share = f"{len(missing)} of its {len(wanted.files)}"
        yield f"{share} files were not scored ({some(missing, 3)})"
    if others := sorted(scored - wanted.files):
        yield f"other files were scored ({some(others, 3)})"
    is_whole = not missing and not others
    if data.simulated or not all(part["verified"] for part in data.provenance):
        yield "the files are not shown to be the publisher's (`data fetch` verifies a copy)"
    elif is_whole and not _has_contents(summary, wanted):
        yield "the files' checksums, people or order are not the standard's"
    seizures = sum(recording[1] for recording in recordings.values())
    if is_whole and (data.patients, seizures) != (wanted.patients, wanted.seizures):
        yield (
            f"it scored {seizures} seizures of {data.patients} people, and not "
            f"{wanted.seizures} of {wanted.patients}"
        )
    prepared = wanted.config["dataset"]
    if any(part["channels"] != [prepared["channels"]] for part in data.provenance):
        yield f"the channels were not the standard's {len(prepared['channels'])}"
    if any(part["rates"] != [prepared["rate"]] for part in data.provenance):
        yield f"the rate was not {prepared['rate']} Hz"


def _has_contents(summary: Summary, wanted: Standard) -> bool:
    found = [part["contents"] for part in summary.data.provenance]
    return len(found) == len(wanted.contents) and all(
        pinned in (None, own) for own, pinned in zip(found, wanted.contents, strict=True)
    )


def _of_scoring(summary: Summary, wanted: Standard) -> Iterator[str]:
    card = summary.scorecard
    is_unseen = summary.leakage == UNSEEN_PATIENT and summary.data.training_fingerprint is None
    if not is_unseen or len(card.folds) != summary.data.patients:
        yield "the folds did not leave out one person each"
    if tested := card.tested:
        whole_s = sum(recording[0] for recording in tested["recordings"].values())
        if card.scored_s < (1 - MAX_STRAY_SHARE) * whole_s:
            yield f"only {card.scored_s / whole_s:.0%} of the files' seconds were scored"
    if sum(bool(choice["alarms"]) for choice in card.choices) != len(card.folds):
        yield "the folds did not choose their alarms for a budget"
    if wanted.metric not in card.metrics:
        yield f"it has no {wanted.metric}"


def _file_of(recording: str) -> str:
    return recording.rpartition("/")[2].partition("#")[0]


def with_marks(summary: Summary) -> Summary:
    """Judge anew whether the run keeps to the standard that it names."""
    marks = {name: why for name, why in summary.marks.items() if name != NONSTANDARD}
    marks |= standard_marks(summary)
    return summary if marks == summary.marks else replace(summary, marks=marks)
