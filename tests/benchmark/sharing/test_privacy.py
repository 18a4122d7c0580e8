import pytest

from seizurebench.sharing.claims import Scrubber, shared_name

CONFIG = {
    "dataset": {"path": "/mnt/Ann Lee/my eeg", "table": "ward 3/seizures.csv"},
    "method": {"command": ["/opt/ann/python", "-c", "print(1)"], "trained_on": "TUSZ/CHB-MIT"},
}


@pytest.mark.parametrize(
    ("text", "shared"),
    [
        ("/mnt/Ann Lee/my eeg/a.edf is cut short", "…/my eeg/a.edf is cut short"),
        ("see ward 3/seizures.csv, line 2", "see …/seizures.csv, line 2"),
        ("cannot open '/srv/Bob Ray/x y.edf'", "cannot open '…/x y.edf'"),
        ("net (weights=/home/ann/w.pt, lr=0.1)", "net (weights=…/w.pt, lr=0.1)"),
        (r"C:\Users\ann\eeg and \\nas\ward\b.edf", "…/eeg and …/b.edf"),
        ("~/data/eeg, ../ann/eeg or file:///home/ann/eeg", "…/eeg, …/eeg or …/eeg"),
        ("https://ann:secret@example.org/a/b", "https://example.org/a/b"),
        ("bad\udcffname", "bad\\udcffname"),
    ],
)
def test_a_path_keeps_its_last_name_only(text, shared):
    assert Scrubber(CONFIG, "").text(text) == shared


@pytest.mark.parametrize("text", ["chb01/chb01_03.edf", "3/4 of 12/day", "TUSZ/CHB-MIT", "a / b"])
def test_other_text_with_a_slash_is_kept(text):
    assert Scrubber(CONFIG, "").text(text) == text


def test_a_programs_command_and_the_machines_keys_are_withheld():
    command = "seizurebench run 'method.command=[sh,-c,x]' workdir=w scheduler=tcp://nas:1 seed=2"
    scrubber = Scrubber(CONFIG, command)
    assert scrubber.command() == "seizurebench run method.command=withheld seed=2"
    withheld = scrubber.value(CONFIG)["method"]["command"]
    assert withheld.startswith("withheld-")
    label = "program (command=[/opt/ann/python,-c,print(1)])"
    assert scrubber.text(label) == f"program (command={withheld})"


def test_recordings_that_are_named_by_whole_paths_stay_distinct():
    first, second = shared_name("/home/ann/1/a.edf"), shared_name("/home/ann/2/a.edf")
    assert first != second
    assert "ann" not in first + second
