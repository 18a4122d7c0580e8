import numpy as np
import pytest

from seizurebench.datasets.recording import seizure_labels


@pytest.mark.parametrize(
    ("seizures", "expected"),
    [
        ([], False),
        ([(0, 10), (14, 20)], False),
        ([(0, 10.01)], False),
        ([(0, 11.99)], False),
        ([(0, 12)], True),
        ([(12, 30)], True),
        ([(12.01, 30)], False),
        ([(11, 12.9)], False),
        ([(0, 30)], True),
        ([(0, 11), (13, 30)], True),
        ([(0, 11), (13.1, 30)], False),
        ([(0, 1), (11, 13), (50, 60)], True),
    ],
)
def test_a_span_is_seizure_when_at_least_half_of_it_is(seizures, expected):
    assert seizure_labels(np.array([10.0]), np.array([14.0]), seizures).tolist() == [expected]


def test_rounding_does_not_decide_the_label_of_a_span_that_is_exactly_half_seizure():
    starts = np.arange(200) * 0.1
    for start in starts:
        span = np.array([start])
        assert seizure_labels(span, span + 0.6, [(round(start + 0.3, 1), 99)]).all()
