from seizurebench.datasets.preparation.epochs import epochs
from support.small_runs import dataset_of, silent


def cut(*recordings):
    dataset = epochs(dataset_of(*recordings), "after")
    spans = [(e.file, e.offset_s, e.duration_s, bool(e.seizures)) for e in dataset.recordings]
    return spans, dataset


def test_a_control_follows_its_seizure_and_both_stop_at_the_shorter():
    spans, dataset = cut(silent("r", "a", 100, [(10, 30), (35, 45)]))
    assert spans == [
        ("r", 10, 5, True), ("r", 30, 5, False), ("r", 35, 10, True), ("r", 45, 10, False),
    ]  # fmt: skip
    assert dataset.notes == ("r: seizure cut to the 5 s that follow",)


def test_a_seizure_that_ends_its_recording_takes_the_start_of_the_next():
    spans, _ = cut(silent("r0", "a", 30), silent("r1", "a", 9, [(0, 9)]), silent("r2", "a", 30))
    assert spans == [("r1", 0, 9, True), ("r2", 0, 9, False)]


def test_neither_another_seizure_nor_another_patient_gives_a_control():
    spans, dataset = cut(
        silent("r1", "a", 9, [(0, 9)]), silent("r2", "a", 9, [(5, 9)]), silent("r3", "b", 30)
    )
    assert not spans
    assert [(entry.name, entry.seizures) for entry in dataset.left_out] == [("r1", 1), ("r2", 1)]
