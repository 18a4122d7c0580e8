import numpy as np
import pytest
from numpy.testing import assert_allclose

from seizurebench.methods.blind import CLUES, Circumstances, clues
from seizurebench.methods.learners.other_files import OtherFilesForest
from seizurebench.models.stored_classes import check_state
from support.blind import unread


def test_every_feature_but_the_file_belongs_to_one_clue_and_no_sample_can_be_read():
    signal = Circumstances.of(unread("a", "p", 100, rate=200, offset_s=7))
    (row,) = clues(signal, np.array([25.0]))
    assert [column for columns in CLUES.values() for column in columns] == list(range(len(row) - 1))
    assert row[[0, 1, 2, 3, 4, 6, 11]].tolist() == [25, 75, 0.25, 100, 200, 2, 7]
    with pytest.raises(RuntimeError, match="reads no sample"):
        signal.read(0, 1)


def fitted():
    time, file = np.tile(np.arange(100), 8), np.repeat(np.arange(8), 100)
    examples = np.column_stack([time, file % 3, file]).astype(np.float32)
    return OtherFilesForest(random_state=0).fit(examples, abs(time - 40 - 3 * file) < 10), examples


def test_a_file_gets_the_mean_vote_of_the_trees_that_never_saw_it():
    forest, examples = fitted()
    examples = np.vstack([examples, examples[:100] + np.float32([0, 0, 99])])
    votes = np.array([tree.predict_proba(examples[:, :-1])[:, 1] for tree in forest.trees_])
    is_new = np.array([~np.isin(examples[:, -1], seen) for seen in forest.files_])
    assert is_new.sum(axis=0).tolist() == [6] * 800 + [12] * 100
    assert_allclose(forest.predict_proba(examples)[:, 1], votes.mean(0, where=is_new), atol=1e-6)


def test_a_stored_forest_whose_trees_would_read_beyond_the_features_is_refused():
    forest, _ = fitted()
    check_state(forest)
    forest.n_features_in_ = 2
    with pytest.raises(ValueError, match="differ in their features"):
        check_state(forest)
