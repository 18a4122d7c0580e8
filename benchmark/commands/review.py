"""`review`: a page with the EEG of a run's missed seizures, false alarms and hits."""

from dataclasses import dataclass
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.overrides import split_workdir
from seizurebench.config.values import described
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.patients import match_patients
from seizurebench.datasets.recording import Recording
from seizurebench.datasets.text import some
from seizurebench.engine.caching.cache import Cache
from seizurebench.files import output_path
from seizurebench.review import recordings
from seizurebench.review.cases import Track
from seizurebench.review.outcomes import Outcomes, outcomes_of
from seizurebench.review.page import EVENT_NAMES, EXAMPLE_NAMES, Review, write_page
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.leakage import LEAKY
from seizurebench.scoring.metrics.szcore import RULES
from seizurebench.scoring.predictions import Predictions
from seizurebench.terminal import say, warn
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import is_training

EVENT_RULES = (
    f"Events are counted as in the run's event scores. Those less than "
    f"{RULES.minDurationBetweenEvents:g} s apart are one, and are cut every "
    f"{RULES.maxEventDuration:g} s. An alarm from {RULES.toleranceStart:g} s before a seizure to "
    f"{RULES.toleranceEnd:g} s after it is a hit. Patients take turns, each with their longest "
    "seizure or alarm first. The score is drawn after the run's smoothing."
)
UNCHECKED = (
    "The recordings have the names and lengths that the run saw. Their samples were not compared, "
    "since too many of their checksums are not in the cache."
)


@dataclass(frozen=True)
class _Run:
    id: str
    summary: Summary
    predictions: Predictions
    outcomes: Outcomes

    @property
    def name(self) -> str:
        return f"{self.summary.labels['method']} (run {self.id[:8]})"


def review(
    run: str,
    overrides: list[str],
    output: Path | None,
    plugins: list[str],
    beside: str | None,
    patients: list[str] | None,
    montage: str | None,
    allow_changed: bool,
) -> int:
    """Write the page with the EEG of a run's errors and hits, and return the exit status."""
    workdir, moves = split_workdir(overrides, others=recordings.PLACES)
    if not Store.exists(workdir):
        raise InputError(f"{workdir} holds no runs; give workdir=DIR")
    store = Store(workdir)
    own = _load(store, run, patients)
    path = output_path(output, workdir / "reviews", f"{own.id[:8]}.html")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {path} must end in .html, or be a folder that exists")
    other = _load(store, beside, None) if beside else None
    others = {f"Beside it, {other.name}": _matching(own, other)} if other else {}
    found, warnings = _recordings(own, Workspace(plugins), moves, workdir, allow_changed)
    warnings += _cautions(own, other)
    labels = own.summary.labels
    page = Review(
        title=f"{own.name} on {labels['dataset']}, {labels['protocol']}",
        detector=own.name,
        cases=own.outcomes.cases,
        counts=own.outcomes.totals,
        recordings=found,
        names=EXAMPLE_NAMES if own.outcomes.why_no_events else EVENT_NAMES,
        notes=_notes(own, patients),
        warnings=warnings,
        beside=others,
        montage=montage,
    )
    for warning in warnings:
        warn(f"warning: {warning}")
    for line in write_page(page, path):
        say(line)
    say("The page holds patients' EEG; share it only as you may share the recordings.")
    say(str(path))
    return 0


def _load(store: Store, run: str, patients: list[str] | None) -> _Run:
    source = store.find(run)
    if is_training(source):
        raise InputError(
            f"run {run} trained a model and has no predictions; give another run, or see the "
            "model's alarms with `detect --review`"
        )
    with store.artifact(source, "predictions.parquet") as path:
        predictions = Predictions.load(path)
    with store.artifact(source, "summary.json") as path:
        summary = Summary.from_json(path.read_text(encoding="utf-8"))
    outcomes = outcomes_of(predictions, build.changed_alarms(summary.config["alarms"], []))
    outcomes = _of_patients(outcomes, patients) if patients else outcomes
    return _Run(source.info.run_id, summary, predictions, outcomes)


def _of_patients(outcomes: Outcomes, patients: list[str]) -> Outcomes:
    owners = {name: {t.facts.patient, t.facts.case} for name, t in outcomes.tracks.items()}
    try:
        chosen = match_patients(patients, set().union(*owners.values()))
    except InputError as error:
        raise InputError(str(error).replace("dataset.patients", "--patients")) from error
    return outcomes.of({name for name, own in owners.items() if own & chosen})


def _matching(own: _Run, other: _Run) -> dict[str, Track]:
    ours = own.outcomes.tracks
    tracks = {
        name: track
        for name, track in other.outcomes.tracks.items()
        if name in ours and abs(track.facts.duration_s - ours[name].facts.duration_s) < 0.5
    }
    if not tracks:
        raise InputError(
            f"{other.name} tested none of the recordings of {own.name}; give --beside a run on "
            "the same dataset"
        )
    return tracks


def _recordings(
    run: _Run, workspace: Workspace, moves: list[str], workdir: Path, allow_changed: bool
) -> tuple[dict[str, Recording], list[str]]:
    """The run's recordings as they are today, and warnings of what has changed."""
    section = run.summary.config["dataset"]
    whole = not run.summary.data.set_aside_s
    dataset = recordings.reopened(workspace, section, moves, whole=whole)
    tested = [track.facts for track in run.outcomes.tracks.values()]
    found = recordings.still_there(dataset, tested)
    warnings = recordings.relabelled(found, tested)
    if lost := [recording.name for recording in tested if recording.name not in found]:
        change = f"Since the run, these recordings have gone or changed in length: {some(lost)}."
    else:
        scored, fingerprint = run.predictions.recordings, run.summary.data.fingerprint
        same = recordings.unchanged(dataset, scored, fingerprint, Cache(workdir / "cache"))
        if same is not False:
            return found, warnings + ([UNCHECKED] if same is None else [])
        if not run.summary.data.provenance and recordings.has_fewer_channels_now(dataset):
            return found, [*warnings, recordings.FEWER_CHANNELS]
        change = "The dataset has changed since the run, so the EEG may not be what was scored."
    if not (allow_changed and found):
        anyway = ", or see what is there with --allow-changed" if found else ""
        raise InputError(f"{change} {recordings.where_to(section)}. Else run it again{anyway}")
    return found, [change, *warnings]


def _cautions(run: _Run, other: _Run | None) -> list[str]:
    cautions = []
    if why := run.outcomes.why_no_events:
        cautions.append(
            f"This run has no event scores, because {why}. These are single examples, counted "
            "as in its example/ metrics, and the surest come first."
        )
    for shown in filter(None, (run, other)):
        if shown.summary.leakage == LEAKY:
            cautions.append(
                f"{shown.name} is leaky: it was trained on the recordings that it tests."
            )
    if run.summary.data.simulated:
        cautions.append("This run was trained or tested on simulated data.")
    if other and other.summary.data.fingerprint != run.summary.data.fingerprint:
        cautions.append(
            f"{other.name} had other data or prepared them otherwise. Its scores are matched by "
            "the recordings' names and lengths."
        )
    return cautions


def _notes(run: _Run, patients: list[str] | None) -> list[str]:
    notes = [] if run.outcomes.why_no_events else [EVENT_RULES]
    preparation = build.build_preparation(run.summary.config["dataset"])
    keys = preparation.model_dump(mode="json", exclude_defaults=True, exclude={"patients"})
    applied = f", with {described(keys)}" if keys else ""
    notes.append(
        f"The EEG is the dataset's{applied}, before the method's own choice of channels or filters."
    )
    if (repeats := run.predictions.table["repeat"].nunique()) > 1:
        notes.append(f"This is the first of {repeats} repeats; the run's scores are their mean.")
    if patients:
        notes.append(f"Only the events of {', '.join(patients)} are counted and shown.")
    elif run.summary.data.patients:
        notes.append("Where not all events fit on the page, --patients shows more of a patient's.")
    return notes
