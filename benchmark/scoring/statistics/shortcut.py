"""Decide whether the blind baseline did clearly better than chance, and say what helped it.

Clearly means by a stated size, and also beyond luck. Luck is judged by whole files or patients,
because the seconds of one seizure all share their circumstances.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Recording
from seizurebench.methods.blind import CLUES, Circumstances, clues
from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.leakage import NOT_CHECKED, SHORTCUT
from seizurebench.scoring.metrics.binary import ordered_pairs
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import groups_of

LEVEL = 0.01
"""For each of the five views, so that together they stay within 5%."""
DOUBTFUL_LEVEL = 0.05
"""Data that reach a size at this level are not marked, but neither do they pass."""
DRAWS = 2000
MANY_SLOTS = 300
"""Of more, a slot may be drawn twice. That is quicker, and errs towards finding nothing."""
TOP_SHARE = 0.02
"""Of the background: about half an hour a day."""
FEWEST_FILES = 5
"""With seizures. Among fewer, even a plain shortcut could be luck."""
BLAME_ROWS = 4000
"""Of each class, on which each clue is tried alone."""

Gains = dict[str, float]
"""By clue, how far above chance it gets by itself."""


@dataclass(frozen=True)
class BlindScores:
    """The tested examples, as parallel arrays. Without patients, all are taken for one."""

    label: NDArray[np.bool_]
    score: Floats
    file: NDArray[np.integer]
    patient: NDArray[np.integer]
    model: NDArray[np.integer] | None = None
    """The fold, where a patient's files are dealt whole to several. -1 in later repeats."""

    def take(self, rows: Indices) -> "BlindScores":
        """Return the examples at these rows."""
        model = None if self.model is None else self.model[rows]
        return BlindScores(
            self.label[rows], self.score[rows], self.file[rows], self.patient[rows], model
        )


@dataclass(frozen=True)
class View:
    """One way in which a leaderboard can reward a blind detector."""

    wording: str
    least_size: float
    within_patients: bool = False
    within_models: bool = False
    """As in `patient/auroc`. One model may order its files well, though the models differ."""
    by_patient: bool = False
    """Luck is judged by patients, who differ in how often they have seizures, and not by files."""
    top_only: bool = False
    """Count the seizures that outscore nearly all background, as a budget of false alarms does."""

    def credit(self, among: Floats, scores: Floats) -> Floats:
        """What each score earns against some ascending others. The mean is the view's size."""
        beaten = ordered_pairs(among, scores) / len(among)
        return (beaten > 1 - TOP_SHARE).astype(np.float64) if self.top_only else beaten

    def groups(self, tested: BlindScores) -> list[Indices]:
        """The sets of rows, each with both classes, within which scores are compared."""
        owner = tested.patient * self.within_patients
        if self.within_models:
            if tested.model is None:
                return []
            owner = np.where(tested.model < 0, -1, tested.model * (owner.max() + 1) + owner)
        sets = (rows for number, rows in groups_of(owner) if number >= 0)
        return [rows for rows in sets if 0 < tested.label[rows].sum() < len(rows)]

    def size(self, tested: BlindScores) -> float:
        """The mean over the groups, or 0 if there is none."""
        pairs = [(tested.label[rows], tested.score[rows]) for rows in self.groups(tested)]
        sizes = [self.credit(np.sort(score[~label]), score[label]).mean() for label, score in pairs]
        return float(np.mean(sizes)) if sizes else 0

    def p_value(self, tested: BlindScores) -> float:
        """How often the seizures would earn as much, had each unit's fallen anywhere else.

        The tested time is cut into slots as long as a unit's seizures are on average, and the
        units take slots at random. Like scores share a slot, which gives luck its widest range.
        """
        random = np.random.default_rng(0)
        units = tested.patient if self.by_patient and tested.patient.any() else tested.file
        earned, luck = 0.0, np.zeros(DRAWS)
        for rows in self.groups(tested):
            label, score = tested.label[rows], tested.score[rows]
            ascending = np.sort(score)
            among = np.sort(score[~label]) if self.top_only else ascending
            credits = self.credit(among, score[label])
            own = [credits[members].mean() for _, members in groups_of(units[rows][label])]
            count = max(round(len(own) / label.mean()), len(own) + 1)
            centres = (2 * np.arange(count) + 1) * len(score) // (2 * count)
            slots = self.credit(among, ascending[centres])
            earned += min(sum(own), slots[-len(own) :].sum())
            luck += _drawn_sums(slots, len(own), random)
        return float((1 + (luck >= earned - 1e-9).sum()) / (1 + DRAWS))


def _drawn_sums(slots: Floats, count: int, random: np.random.Generator) -> Floats:
    if len(slots) > MANY_SLOTS:
        drawn = random.choice(slots, (DRAWS, count))
    else:
        drawn = random.permuted(np.tile(slots, (DRAWS, 1)), axis=1)[:, :count]
    sums: Floats = drawn.sum(axis=1)
    return sums


_AUROC = "has an AUROC of {:.2f} %s, where chance has 0.5"
VIEWS = (
    View(_AUROC % "within patients", 0.7, within_patients=True),
    View(_AUROC % "over all the test data", 0.7, by_patient=True),
    # A few patients cannot rule out luck, but such a score spoils the ranking whatever its cause.
    View(_AUROC % "over all the test data", 0.9),
    View(
        f"scores {{:.0%}} of the seizures' time above {1 - TOP_SHARE:.0%} of the background",
        0.25,
        by_patient=True,
        top_only=True,
    ),
    View(_AUROC % "within each patient and fold", 0.7, within_patients=True, within_models=True),
)


def check_shortcut(
    predictions: Predictions,
    recordings: Sequence[Recording],
    call: Callable[[Callable[[], Gains]], Gains] = operator.call,
) -> dict[str, str]:
    """Return the marks that the blind baseline's predictions earn.

    Args:
        predictions: The predictions of `method=blind`.
        recordings: The plan's recordings, in the order of `predictions.recordings`. No sample of
            them is read.
        call: Calls the function that fits a forest on each clue, perhaps in another process.

    Returns:
        Nothing for sound data. Otherwise one sentence, under `shortcut` or `not checked`, such as
        "The time in the file gives the class away: a detector that reads no EEG ...".
    """
    table = predictions.table
    real = np.flatnonzero(~table["synthetic"].to_numpy())
    codes = predictions.codes[real]
    tested = BlindScores(
        table["label"].to_numpy()[real],
        table["score"].to_numpy()[real],
        _numbered([recording.file for recording in recordings])[codes],
        _numbered([recording.patient or "" for recording in recordings])[codes],
    )
    repeat, fold = (table[name].to_numpy()[real] for name in ("repeat", "fold"))
    tested = _with_models(tested, np.where(repeat == repeat.min(), fold, -1))
    if tested.label.all() or not tested.label.any():
        return {NOT_CHECKED: "Shortcuts were not looked for: the test data have one class only."}
    sizes = {view: view.size(tested) for view in VIEWS}
    doubt = ""
    for view, size in sorted(sizes.items(), key=lambda item: -item[1]):
        if size < view.least_size or (p := view.p_value(tested)) > DOUBTFUL_LEVEL:
            continue
        luck = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
        found = f"a detector that reads no EEG {view.wording.format(size)} ({luck})"
        doubt = doubt or found
        if p <= LEVEL:
            rows = _sample(np.concatenate(view.groups(tested)), tested.label)
            time_s = table[["start_s", "end_s"]].iloc[real[rows]].mean(axis=1).to_numpy()
            features = _clues(recordings, codes[rows], time_s)
            names = _to_blame(call(partial(_alone, view, tested.take(rows), features)))
            return {SHORTCUT: f"{names} the class away: {found}."}
    count = len(np.unique(tested.file[tested.label]))
    if count < FEWEST_FILES:
        doubt = f"it takes {FEWEST_FILES} tested files with seizures, and this run has {count}"
    return {NOT_CHECKED: f"A shortcut could not be told from luck: {doubt}."} if doubt else {}


def _with_models(tested: BlindScores, fold: NDArray[np.integer]) -> BlindScores:
    """Folds that share a file share its seizures, and would count one piece of luck many times."""
    first = fold >= 0

    def is_split(unit: NDArray[np.integer]) -> bool:
        last_fold = np.zeros(unit.max() + 1, dtype=fold.dtype)
        last_fold[unit[first]] = fold[first]
        return not np.array_equal(last_fold[unit[first]], fold[first])

    is_dealt_by_file = is_split(tested.patient) and not is_split(tested.file)
    return replace(tested, model=fold) if is_dealt_by_file else tested


def _numbered(names: Sequence[str]) -> NDArray[np.int32]:
    return np.unique(names, return_inverse=True)[1].astype(np.int32)


def _sample(rows: Indices, label: NDArray[np.bool_]) -> Indices:
    random = np.random.default_rng(0)
    classes = rows[label[rows]], rows[~label[rows]]
    return np.concatenate([random.choice(c, min(len(c), BLAME_ROWS), False) for c in classes])


def _clues(recordings: Sequence[Recording], codes: NDArray[np.integer], time_s: Floats) -> Floats:
    parts = {n: (r, clues(Circumstances.of(recordings[n]), time_s[r])) for n, r in groups_of(codes)}
    rows, tables = map(np.concatenate, zip(*parts.values(), strict=True))
    found: Floats = tables[np.argsort(rows)]
    return found


def _alone(view: View, tested: BlindScores, features: Floats) -> Gains:
    from seizurebench.methods.learners.other_files import OtherFilesForest

    label, gains = tested.label, {}
    for name, columns in CLUES.items():
        own = features[:, [*columns, -1]].astype(np.float32)
        score = OtherFilesForest(random_state=0).fit(own, label).predict_proba(own)[:, 1]
        size = view.size(replace(tested, score=score))
        gains[name] = size - (TOP_SHARE if view.top_only else 0.5)
    return gains


def _to_blame(gains: Gains) -> str:
    """The sentence's subject and verb: the best clue, and those that are nearly as good."""
    best = max(gains.values())
    if best < 0.1:
        return "The files' circumstances together give"
    names = [name for name in gains if gains[name] >= 0.8 * best]
    # The times from a file's start and to its end add up to its length, and so repeat that clue.
    time, length = list(CLUES)[:2]
    if length in names and time in names and gains[time] < gains[length] + 0.03:
        names.remove(time)
    *others, last = names
    subject = f"{', '.join(others)} and {last} each give" if others else f"{last} gives"
    return subject[0].upper() + subject[1:]
