import pytest

from seizurebench.datasets.labels.marks import Mark, read_marks
from seizurebench.datasets.labels.words import Meaning, meaning


def read(*marks):
    return read_marks(Mark(onset, length, text, meaning(text)) for onset, length, text in marks)


@pytest.mark.parametrize(
    "marks",
    [
        [(20, 1, "Seizure"), (35, 1, "Seizure end")],
        [
            (20, 0, "EEG sz onset"),
            (24, 0, "Clinical sz onset"),
            (33, 0, "Clinical sz end"),
            (35, 0, "EEG sz end"),
        ],
        [
            (18, 0, "Clinical sz onset"),
            (20, 0, "EEG sz onset"),
            (35, 0, "EEG sz end"),
            (40, 0, "Clinical sz end"),
        ],
        [(20, 15, "seizure@@C3"), (20, 15, "seizure@@C4")],
        [
            (20, 0, "sz onset@@C3"),
            (23, 0, "sz onset@@C4"),
            (33, 0, "sz end@@C3"),
            (35, 0, "sz end@@C4"),
        ],
        [(20, 15, "seizure"), (24, 0, "clinical sz onset"), (30, 0, "clonic jerks")],
        [(20, 0, "sz onset #18"), (22, 0, "Seizure"), (35, 0, "SZ OVER"), (50, 0, "no sz seen")],
        [(20, 0, "SZSTART"), (35, 0, "seizureoffset")],
        [(20, 0, "Comment/seizure onset, no clinical signs"), (35, 0, "Comment/seizure end")],
        [(20, 0, "sz onset LA1-2 with jerks"), (35, 0, "sz end everywhere")],
        [(20, 0, "sz onset"), (24, 0, "sz onset spreads to LH"), (35, 0, "sz end")],
        [(20, 0, "sz on"), (24, 0, "tonic end"), (28, 0, "clonic onset"), (35, 0, "sz off")],
        [(20, 15, "non-convulsive seizure"), (50, 0, "spikes, no clinical correlate")],
        [(20, 0, "发作开始"), (35, 0, "発作終了")],
    ],
)
def test_these_marks_are_one_seizure(marks):
    reading = read(*marks)
    assert (set(reading.seizures), reading.doubts) == ({(20, 35)}, [])


@pytest.mark.parametrize(
    ("marks", "doubt"),
    [
        ([(20, 0.004, "Seizure")], "at 20 s has no end"),
        ([(5, 0, "sz onset"), (20, 0, "sz onset"), (35, 0, "sz end")], "at 5 s has no end"),
        ([(5, 0, "clinical sz onset"), (900, 0, "eeg sz start"), (935, 0, "sz end")], "at 5 s"),
        ([(20, 0, "sz onset"), (35, 0, "sz end"), (50, 0, "sz end")], "at 50 s ends a seizure"),
        ([(20, 15, "seizure"), (22, 0, "not a seizure")], "denies"),
        ([(20, 15, "seizure"), (30, 60, "possible seizure")], "may or may not"),
        ([(20, 0, "sz onset zone LA1"), (35, 0, "sz end")], "may or may not"),
        ([(20, 0, "sz on"), (35, 0, "end"), (200, 0, "onset"), (230, 0, "sz off")], "another"),
    ],
)
def test_what_cannot_be_paired_or_is_contradicted_stays_in_doubt(marks, doubt):
    assert doubt in read(*marks).doubts[0]


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        (Meaning.BOUND, ["onset", "AD1-3 onset", "definite off", "Z EVENT OVER", "EEG start"]),
        (
            Meaning.DOUBTFUL,
            ["Z ELECTROGRAPHIC ONS", "SZ EVENT # (PB SZ)", "発作疑い", "r/o seizure"],
        ),
        (Meaning.DOUBTFUL, ["seizure not ruled out", "SeizureDetected", "sz_uncertain"]),
        (Meaning.DOUBTFUL, ["NCSE", "UEO", "subclinical", "no clinical signs of seizure"]),
        (Meaning.UNKNOWN, ["non-epileptic event", "no clinical change"]),
        (Meaning.DENIAL, ["sz ruled out", "not a seizure", "No EEG seizures seen"]),
        (Meaning.UNKNOWN, ["REC START IIA EEG", "A1+A2 OFF", "Start Recording", "XLSpike"]),
        (Meaning.UNKNOWN, ["sleep onset", "HV end", "Lights off", "stimulus onset"]),
    ],
)
def test_words_of_hospitals_and_devices_mean_what_a_reader_would_take_them_for(kind, texts):
    assert {text: meaning(text) for text in texts} == dict.fromkeys(texts, kind)


def test_a_remark_that_may_be_the_true_end_gets_a_note():
    reading = read((20, 0, "sz onset"), (35, 0, "Z ELECTROGRAPHIC END"), (60, 0, "SZ OVER"))
    assert reading.seizures == [(20, 60)]
    assert "'Z ELECTROGRAPHIC END' for a remark" in reading.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("postictal, second seizure", Meaning.DOUBTFUL),
        ("interictal to ictal transition", Meaning.DOUBTFUL),
        ("postictal slowing after second seizure", Meaning.OTHER),
        ("pre-ictal, 30 s prior to seizure", Meaning.OTHER),
    ],
)
def test_a_seizure_is_not_lost_behind_a_word_such_as_postictal(text, expected):
    assert meaning(text) is expected
