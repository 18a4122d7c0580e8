DATA = ("dataset.n_patients=4", "dataset.n_recordings=1", "dataset.duration_s=900")


def test_rescoring_keeps_the_folds_choices_until_settings_replace_them(cli):
    cli("run", "method=line_length", *DATA, "baselines=false", "alarms.budget_per_day=100")
    run_id = cli.runs()[0].info.run_id
    cli("rescore", run_id)
    cli("rescore", run_id, "alarms.threshold=0")
    first, again, fixed = (run.data for run in cli.runs())
    assert again.metrics["event/alarm_share"] == first.metrics["event/alarm_share"] < 0.5
    assert fixed.metrics["event/alarm_share"] > 0.9
    assert [run.params["alarms.budget_per_day"] for run in (again, fixed)] == ["100.0", "None"]
    assert "training data" in cli("rescore", run_id, "alarms.budget_per_day=50", status=2).err
