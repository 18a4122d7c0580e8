import numpy as np
from imblearn.over_sampling import SMOTE
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from seizurebench.methods.learners.oversampling import SmallClassSMOTE

EXAMPLES = np.random.default_rng(0).normal(size=(5000, 3)).astype(np.float32)


def test_a_fold_that_lacks_two_examples_looks_up_the_neighbours_of_two(monkeypatch):
    asked, find = [], NearestNeighbors.kneighbors

    def counting(search, rows, **keys):
        asked.append(len(rows))
        return find(search, rows, **keys)

    monkeypatch.setattr(NearestNeighbors, "kneighbors", counting)
    labels = np.arange(5000) < 2499
    examples, balanced = SmallClassSMOTE(random_state=0).fit_resample(EXAMPLES, labels)
    assert (asked, np.bincount(balanced).tolist()) == ([2], [2501, 2501])
    assert_array_equal(examples[:5000], EXAMPLES)
    assert examples.dtype == np.float32


def test_the_few_new_examples_lie_as_imbalanced_learns_do():
    labels = (np.arange(5000) < 1700).astype(np.int64)
    real = KDTree(EXAMPLES[:1700])
    ours, theirs = (
        real.query(kind(random_state=0).fit_resample(EXAMPLES, labels)[0][5000:])[0]
        for kind in (SmallClassSMOTE, SMOTE)
    )
    assert len(ours) == len(theirs) == 1600
    assert stats.ks_2samp(ours, theirs).pvalue > 0.01
