"""The audit's shares on folds that are laid out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from seizurebench import Method
from seizurebench.engine.planning.audit import audit
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Fold, Partition, Protocol
from support.small_runs import dataset_of, silent

WINDOWS = Method(window_s=2)
FIRST, SECOND, STRANGER = (silent(name, name[0], 6, [(0, 2)]) for name in ("a1", "a2", "b1"))


class Remembering(Method):
    @property
    def lags(self):
        return 1

    @property
    def lead_s(self):
        return 3


def audited(recordings, sides, method=WINDOWS, identities="xyz", **protocol):
    """`sides` has a letter for each example: L to learn, T to test and - for neither."""
    plan = make_plan(method, dataset_of(*recordings), Protocol(scheme="holdout", **protocol), 0)
    groups = np.array(["LT-".index(side) for side in sides.replace(" ", "")], dtype=np.int32)
    cohort = replace(plan.cohorts[0], partitions=[Partition(groups, [Fold([0], [1])])])
    assert len(groups) == len(cohort.examples)
    found = audit(replace(plan, cohorts=[cohort]), [list(identities[: len(recordings)])])
    return {name.removeprefix("leakage/"): value for name, value in found.items()}


def shares(*arguments, **keys):
    found = audited(*arguments, **keys)
    return [found[name] for name in ("samples", "future", "recording", "patient")]


@pytest.mark.parametrize(
    ("sides", "counts"),
    [
        ("LLLLL ----- TTTTT", [0, 0, 0, 0]),
        ("LLLLL TT--- TTT--", [0, 0, 0, 2]),
        ("L-TTT T---- T----", [0, 0, 3, 4]),
        ("LTTTT ----- T----", [1, 1, 4, 4]),
        ("TTT-L ----- TT---", [0, 3, 3, 3]),
        ("T---- TLT-- -TL-T", [3, 3, 4, 5]),
        ("L-T-L TT--- --TT-", [0, 1, 1, 3]),
    ],
)
def test_each_share_counts_the_test_examples_that_training_gave_away(sides, counts):
    assert shares([FIRST, SECOND, STRANGER], sides) == pytest.approx(np.array(counts) / 5)


@pytest.mark.parametrize(
    ("offsets_s", "expected"),
    [((10, 16), [0, 0, 1, 1]), ((16, 10), [0, 1, 1, 1]), ((10, 14), [0.4, 0.4, 1, 1])],
)
def test_pieces_of_one_file_are_audited_in_the_time_of_that_file(offsets_s, expected):
    pieces = [
        replace(recording, file="night.edf", offset_s=offset_s)
        for recording, offset_s in zip((FIRST, SECOND), offsets_s, strict=True)
    ]
    assert shares(pieces, "LLLLL TTTTT") == pytest.approx(expected)


def test_a_copy_is_laid_over_its_original_wherever_it_lies_in_its_own_file():
    recordings = [FIRST, replace(STRANGER, offset_s=500)]
    assert shares(recordings, "L---- TTTTT", identities="xx") == pytest.approx([0.4, 0.4, 1, 1])


@pytest.mark.parametrize(("sides", "share"), [("L--TTT", 1 / 3), ("---LTT", 1 / 2), ("T---LL", 0)])
def test_an_examples_history_and_lead_count_as_samples_that_it_read(sides, share):
    assert audited([FIRST], sides, Remembering())["samples"] == pytest.approx(share)


def test_no_patient_share_is_claimed_where_a_patient_is_unknown():
    assert "patient" not in audited([FIRST, silent("x", None, 6)], "LLLLL TTTTT")


def test_synthetic_examples_are_flagged_and_left_out_of_the_shares():
    found = audited([FIRST], "LTTTT T", oversample_before_split=True)
    assert (found["samples"], found["oversampled_before_split"]) == (1 / 4, 1)
    assert found["fitted_before_split"] == 0
