import pytest

from seizurebench.config.overrides import warn_of_repeats


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("seed=1 jobs=2 seed=2", "seed is given twice, so seed=2 replaces seed=1"),
        ("seed=1,2 ++seed=3", "++seed=3 replaces seed=1,2"),
        ("method.C=1 ~method.C", "~method.C replaces method.C=1"),
        ("protocol.train=a dataset@protocol.train=b", "protocol.train is given twice"),
        ("alarms.threshold=0.7 alarms={threshold:0.9}", "alarms.threshold is given twice"),
        ("m={a:{C:1},b:[1,2]} m.a.C=2", "m.a.C is given twice"),
        ("m={C:1,gamma:2,C:3}", "m.C is given twice in m={C:1,gamma:2,C:3}"),
    ],
)
def test_a_value_that_a_later_one_replaces_is_named(capsys, words, said):
    warn_of_repeats(words.split())
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line


@pytest.mark.parametrize(
    "words",
    [
        "seed=1 seed=1 +seed=1",
        "method=moments method.C=1",
        "~m.classifier +m.classifier=1",
        "m={_target_:SVC} m={C:1} m.gamma=2",
        "m={C:1},{C:2}",
        "m={a:{C:1},b:{C:1},c:[{C:1},{C:2}],d:'x,d:1',e:${f:g}}",
        "night.edf day.edf night.edf",
    ],
)
def test_keys_that_lose_no_value_get_no_warning(capsys, words):
    warn_of_repeats(words.split())
    assert not capsys.readouterr().err
