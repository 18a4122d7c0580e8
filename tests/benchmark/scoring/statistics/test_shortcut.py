from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisher_exact
from sklearn.metrics import roc_auc_score

from seizurebench import Dataset
from seizurebench.config.sweep import single_spec
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.runs.run import measure, measure_baselines
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.statistics.shortcut import VIEWS, BlindScores, check_shortcut
from support.blind import blind_marks, blind_predictions, chbmit_outline, unread
from support.shortcuts import SHORTCUTS, sound
from support.small_runs import PATIENTWISE, silent

BY_PERSON = Protocol(scheme="kfold", unit="patient", folds=3)
JOINED = ("chbmit-clips", "chbmit-seizures", "siena-clips", "resting")


def planted(name, **keys):
    return SHORTCUTS[name](np.random.default_rng(0), **keys)


@pytest.mark.parametrize(
    ("name", "clue"),
    [
        ("onset at a fixed time", "The time in the file"),
        ("files with seizures are short", "The file's length"),
        ("the same, hidden by dataset.rate", "The sampling rate"),
        ("files with seizures have other channels", "The set of channels"),
        ("seizures follow a gap", "The place among the file's gaps"),
        ("each person has one class, by part", "The part of the dataset"),
        ("controls from another part", "The part of the dataset"),
    ],
)
def test_a_planted_shortcut_is_marked_and_named(name, clue):
    marks = blind_marks(planted(name, patients=12, length_s=400), BY_PERSON)
    assert marks["shortcut"].startswith(f"{clue} gives the class away: ")


@pytest.mark.parametrize("seed", range(4))
def test_sound_data_of_mixed_equipment_get_no_mark(seed):
    assert blind_marks(sound(np.random.default_rng(seed), length_s=300), BY_PERSON) == {}


def test_a_shuffled_split_does_not_let_it_recall_a_files_own_seizure():
    files = [unread(f"{n}", "p", 600 + n, [(90 * n, 90 * n + 40)]) for n in range(6)]
    dataset, shuffled = Dataset(recordings=files), Protocol(scheme="holdout")
    table = blind_predictions(dataset, shuffled)[1].table
    assert roc_auc_score(table["label"], table["score"]) < 0.55
    assert blind_marks(dataset, shuffled) == {}


@pytest.mark.parametrize("patient", ["p", None])
def test_one_patient_or_none_is_judged_by_files(patient):
    files = [unread(f"{n}", patient, 300, [(70, 100 + n)]) for n in range(6)]
    by_file = Protocol(scheme="leave_one_out", unit="recording")
    assert "time in the file" in blind_marks(Dataset(recordings=files), by_file)["shortcut"]


def test_a_shortcut_that_shows_only_within_each_fold_is_marked():
    """Clips of seizure alone hide it from the pooled scores, but not from `patient/auroc`."""
    kinds = [(200, [(0, 100)]), (50, [(0, 50)]), (50, [])]
    files = [unread(f"{n}", f"p{n % 4}", *kinds[n % 3]) for n in range(24)]
    by_file = Protocol(scheme="leave_one_out", unit="recording", per_patient=True)
    assert "within each patient and" in blind_marks(Dataset(recordings=files), by_file)["shortcut"]


def test_a_size_that_may_be_luck_neither_marks_the_data_nor_passes_them():
    kinds = [(20, [(0, 20)])] * 5 + [(30, [])] * 2
    files = [unread(f"{n}", "p", *kind) for n, kind in enumerate(kinds)]
    plan, predictions = blind_predictions(Dataset(recordings=files), Protocol(scheme="holdout"))
    predictions.table["score"] = predictions.table["label"] * 1.0
    assert "AUROC of 1.00" in check_shortcut(predictions, plan.recordings)["not checked"]


def test_a_shortcut_counts_across_datasets_only_if_both_have_it():
    cross, fixed = Protocol(scheme="cross"), planted("onset at a fixed time", length_s=400)
    others = Dataset(recordings=[replace(r, name=f"x{r.name}", file="") for r in fixed.recordings])
    assert "shortcut" in blind_marks(fixed, cross, training=others)
    free = sound(np.random.default_rng(1), length_s=400, alike=True)
    assert blind_marks(free, cross, training=others) == {}


def test_epochs_are_not_marked_for_where_their_labels_cut_them():
    epochs = Protocol(scheme="kfold", unit="patient", folds=3, epochs=True)
    assert blind_marks(planted("onset at a fixed time"), epochs) == {}


def test_segments_are_marked_only_if_they_differ_in_more_than_their_samples():
    def segments(seizure_s):
        lengths = [(seizure_s, [(0, seizure_s)]), (20, [])] * 10
        made = [unread(f"{n}", None, *length) for n, length in enumerate(lengths)]
        return Dataset(recordings=made, segments=True)

    protocol = Protocol(scheme="kfold", folds=2)
    assert blind_marks(segments(20), protocol) == {}
    assert "length" in blind_marks(segments(23), protocol)["shortcut"]


def test_too_few_seizures_or_one_tested_class_are_not_checked():
    few = Dataset(recordings=[unread(f"{n}", f"{n}", 100, [(50, 100)]) for n in range(2)])
    assert "this run has 2" in blind_marks(few)["not checked"]
    healthy = Dataset(recordings=[unread("rest", "r", 100)])
    assert "one class" in blind_marks(healthy, Protocol(scheme="cross"), 0, few)["not checked"]


def test_the_sizes_are_scikit_learns_aurocs():
    random = np.random.default_rng(0)
    label, patient = random.random(600) < 0.3, np.arange(600) % 3
    score = (random.random(600) + label * patient / 4).round(1)
    seen = BlindScores(label, score, np.arange(600), patient)
    own = [roc_auc_score(label[patient == n], score[patient == n]) for n in range(3)]
    assert VIEWS[0].size(seen) == pytest.approx(np.mean(own))
    assert VIEWS[1].size(seen) == pytest.approx(roc_auc_score(label, score))


def test_the_seconds_of_one_seizure_are_one_draw_of_luck():
    score = np.arange(10_000.0)
    one = np.zeros(10_000, dtype=int)
    seen = BlindScores((score >= 7950) & (score < 8050), score, one, one)
    assert VIEWS[0].p_value(seen) == pytest.approx(0.2, abs=0.03)


def test_perfectly_parted_files_of_one_class_each_get_fishers_exact_p():
    file = np.repeat(np.arange(6), 50)
    seen = BlindScores(file < 3, 1.0 * (file < 3), file, 0 * file)
    exact = fisher_exact([[3, 0], [0, 3]], alternative="greater").pvalue
    assert VIEWS[0].p_value(seen) == pytest.approx(exact, abs=0.015)


def summaries(folder, dataset, *words):
    workspace = Workspace()
    spec = single_spec(workspace.composer, [f"workdir={folder}", *words])
    setup = workspace.load(spec, dataset=dataset)
    with workspace.resources(setup.settings) as resources:
        return measure(setup, resources)[0], measure_baselines(setup, workspace.composer, resources)


def one_class_each(part_of):
    made = [silent(f"{n}", f"{n}", 20, [(0, 20)] * (n % 2), level=n) for n in range(16)]
    return Dataset(recordings=[replace(r, part=part_of(n)) for n, r in enumerate(made)])


def test_a_run_and_its_baseline_see_the_part_and_the_cache_does_not_confuse_parts(tmp_path):
    words = "protocol=kfold10", "protocol.unit=patient", "protocol.folds=2"
    telling, mute = one_class_each(lambda n: "ab"[n % 2]), one_class_each(lambda n: "a")
    direct, _ = summaries(tmp_path, telling, "method=blind", "baselines=false", *words)
    _, baselines = summaries(tmp_path, telling, "method=chance", *words)
    assert direct.marks["shortcut"].startswith("The part of the dataset gives")
    assert baselines["blind"].marks["shortcut"] == direct.marks["shortcut"]
    assert "shortcut" not in baselines["line_length"].marks
    assert "shortcut" not in summaries(tmp_path, mute, "method=chance", *words)[1]["blind"].marks


def test_a_method_that_is_only_called_blind_does_not_take_the_baselines_place(tmp_path):
    words = "method=chance", "method.name=blind", "protocol=holdout"
    assert "blind" in summaries(tmp_path, one_class_each(lambda n: "a"), *words)[1]


def test_a_run_that_oversamples_before_its_split_is_checked_too(tmp_path):
    clips = [silent(f"{n}", f"{n}", 30, [(20, 30)], level=n) for n in range(10)]
    words = "method=chance", "protocol=holdout", "protocol.oversample_before_split=true"
    assert "shortcut" in summaries(tmp_path, Dataset(recordings=clips), *words)[1]["blind"].marks


def real(*words):
    workspace = Workspace()
    return workspace.dataset(single_spec(workspace.composer, list(words)).config["dataset"])


def test_the_real_clips_are_marked_alone_and_joined(real_data):
    clips = real("dataset=bids", f"dataset.path={real_data / 'chbmit-clips'}")
    assert blind_marks(clips)["shortcut"].startswith("The time in the file gives")
    parts = ",".join(str(real_data / name) for name in JOINED)
    joined = real("dataset=joined", f"dataset.parts=[{parts}]")
    assert "the part of the dataset" in blind_marks(joined, BY_PERSON)["shortcut"]


def test_the_real_pieces_leave_it_at_exactly_chance(real_data):
    pieces = real("dataset=bids", f"dataset.path={real_data / 'pieces'}")
    assert set(blind_predictions(pieces, PATIENTWISE)[1].table["score"]) == {0.5}
    assert blind_marks(pieces) == {}


def test_chbmits_own_files_get_no_mark(real_data):
    outline = chbmit_outline(real_data / "chbmit-metadata")
    assert sum(len(recording.seizures) for recording in outline.recordings) == 198 - 16
    assert blind_marks(outline, BY_PERSON) == {}
