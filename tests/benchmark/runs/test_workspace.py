from seizurebench.config.sweep import single_spec
from seizurebench.runs.workspace import Workspace
from support.edf import write_run


def test_what_was_dropped_is_told_once_and_in_few_lines(tmp_path, capsys):
    for run, bad in enumerate(["C3", "C4", "Cz"]):
        write_run(tmp_path, run=run, labels=[bad, "Pz"], channels=f"{bad},EEG,bad|Pz,EEG,good")
        write_run(tmp_path, "02", run, events=f"trial_type|{run},n/a,seizure")
    workspace = Workspace()
    spec = single_spec(workspace.composer, ["dataset=bids", f"dataset.path={tmp_path}"])
    for _ in range(2):
        workspace.warn_about_data(workspace.load(spec))
    _, count, left_out, dropped = capsys.readouterr().err.splitlines()
    assert count.endswith("left out: 3; known seizures in them: 3")
    assert "and 2 more are left out: 'seizure' at 0 s has no end" in left_out
    assert dropped.endswith("dropped 'C3': bad in channels.tsv (and 2 more like this)")
