"""What people know from Hydra's manual works, or is answered with a reason."""

import logging
import shlex
import tarfile
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from seizurebench.cli import main
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import single_spec, specs
from seizurebench.config.user_files import config_yaml
from seizurebench.datasets.errors import InputError
from support.small_runs import COMPOSER, SMALL

SEEDS = """# @package _global_
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      seed: 1,2,3
      method: chance, moments
"""


def with_experiment(folder, text):
    (folder / "experiment").mkdir()
    (folder / "experiment" / "mine.yaml").write_text(text)
    return Composer(Catalog((folder,)))


def from_file(folder, text, *overrides):
    (folder / "mine.yaml").write_text(text)
    return single_spec(Composer(Catalog(), folder / "mine.yaml"), overrides)


def test_glob_sweeps_over_our_options_and_a_plugins(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "chirp.yaml").write_text("defaults: [chance]")
    found = specs(Composer(Catalog((tmp_path,))), ["method=glob(ch*)"], multirun=True)
    assert [spec.config["method"]["name"] for spec in found] == ["chance", "chirp"]


def test_an_experiments_sweep_is_run_and_the_command_line_wins(tmp_path):
    composer = with_experiment(tmp_path, SEEDS)
    found = specs(composer, ["+experiment=mine", "seed=4,5"])
    assert [(spec.config["seed"], spec.config["method"]["name"]) for spec in found] == [
        (4, "chance"), (4, "moments"), (5, "chance"), (5, "moments"),
    ]  # fmt: skip
    assert single_spec(composer, shlex.split(found[3].command)[4:]).config == found[3].config
    found = specs(composer, ["experiment=mine", "method=chance"])
    assert [spec.config["seed"] for spec in found] == [1, 2, 3]


def test_a_tuning_list_is_no_sweep():
    (spec,) = specs(COMPOSER, ["method=moments", "tune.window_s=[1,2]"], multirun=True)
    assert spec.config["tune"] == {"window_s": [1, 2]}


def test_a_value_that_tune_replaces_is_warned_of_and_left_out_of_the_name(capsys):
    words = ["method=line_length", "method.window_s=4", "method.stride_s=2", "tune.window_s=[1,2]"]
    spec = single_spec(Composer(Catalog()), words)
    assert spec.labels["method"] == "line_length (stride_s=2) [tune.window_s=[1,2]]"
    assert capsys.readouterr().err.startswith("warning: method.window_s has no effect")


@pytest.mark.parametrize(("values", "advice"), [("1,2", "=[1,2] "), ("range(1,3)", "=[A,B] ")])
def test_several_values_without_a_sweep_are_offered_a_list_that_can_be_typed(values, advice):
    with pytest.raises(InputError) as refusal:
        specs(COMPOSER, [f"tune.window_s={values}"])
    assert advice in str(refusal.value)


@pytest.mark.parametrize(
    ("override", "key"),
    [
        ("hydra.run.dir=out", "hydra.run.dir"),
        ("hydra/job_logging=disabled", "hydra.job_logging"),
        ("hydra.searchpath=[there]", "hydra.searchpath"),
        ("hydra.sweeper.params.seed='1,2'", "hydra.sweeper.params"),
    ],
)
def test_a_key_of_hydras_without_effect_is_named_once(override, key, capsys):
    specs(Composer(Catalog()), [override])
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith(f"warning: {key} has no effect")


@pytest.mark.parametrize(
    "text",
    [
        "defaults: [{override /hydra/launcher: joblib}]",
        "defaults: [{override /hydra/sweeper: optuna}]",
        "hydra: {launcher: {n_jobs: 2}}",
        "hydra: {launcher: {_target_: an.installed.Launcher}}",
    ],
)
def test_a_launcher_or_sweeper_is_refused_with_what_to_use(tmp_path, text):
    with pytest.raises(InputError, match=r"jobs=N.*scheduler="):
        single_spec(with_experiment(tmp_path, f"# @package _global_\n{text}"), ["experiment=mine"])


def test_hydras_own_values_can_be_interpolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = single_spec(COMPOSER, ["dataset=bids", "dataset.path=${hydra:runtime.cwd}/eeg"])
    assert spec.config["dataset"]["path"] == str(tmp_path / "eeg")
    assert spec.command.endswith(f"dataset.path={tmp_path}/eeg")
    with pytest.raises(InputError, match=r"job\.num\} has no value"):
        single_spec(COMPOSER, ["seed=${hydra:job.num}"])


def test_a_deleted_key_falls_back_to_its_default():
    plain = single_spec(COMPOSER, ["method=moments"])
    deleted = ["~tags", "~seed", "~alarms.threshold", "~method.name"]
    assert single_spec(COMPOSER, ["method=moments", *deleted]).config == plain.config
    spec = single_spec(COMPOSER, ["method=moments", "~method.max_background"])
    assert "max_background" not in spec.config["method"]
    assert spec.labels["method"] == "moments (~max_background)"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["~dataset"], "a run needs a dataset"),
        (["dataset=bids", "dataset.path=eeg", "~dataset.path"], "dataset.path"),
        (["~colour"], "colour"),
        (["-m", "seed=glob(*)"], "glob() chooses among"),
        (["-m", "method=glob(zz*)"], "gives no value"),
        (["hydra/launcher=joblib"], "jobs=N"),
        (["--resolve"], "--cfg job"),
        (["--cfg", "job", "-p", "colour"], "no key"),
        (["-cn", "absent"], "absent.yaml is in none of"),
        (["method=nothing", "--info"], "method=nothing is unknown"),
    ],
)
def test_a_mistake_gets_a_message(cli, words, said):
    assert said in cli("run", *words, status=2).err


def test_cfg_shows_the_config_and_runs_nothing(cli):
    assert "workdir: ${oc.env:" in cli("run", "--cfg", "job").out
    shown = yaml.safe_load(cli("run", "method=moments", "--cfg", "job", "--resolve").out)
    assert shown == single_spec(COMPOSER, ["method=moments"]).config
    assert list(yaml.safe_load(cli("run", "-c", "hydra", "--resolve").out)) == ["hydra"]
    part = cli("run", "-m", "alarms.smooth_s=2,3", "-c", "job", "-p", "alarms").out
    assert [config["smooth_s"] for config in yaml.safe_load_all(part)] == [2, 3]
    assert not cli.runs()


def test_info_is_hydras_own_and_leaves_logging_as_it_was(cli):
    before = logging.getLogger().level, list(logging.getLogger().handlers)
    assert "method: cascade" in cli("run", "method=cascade", "--info", "defaults-tree").out
    assert (logging.getLogger().level, logging.getLogger().handlers) == before


def test_version_is_the_installed_one(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"seizurebench {version('seizurebench')}\n"


@pytest.mark.parametrize(
    "words",
    [
        ["experiment=paper_parabolic", "dataset=simulated"],
        ["experiment=paper_moments", "method.name=renamed", "tune.C=[1,2]"],
        ["protocol=crossdataset", "protocol.train=bonn", "tags.a='1e3'", r"tags.b='\${seed}'"],
    ],
)
def test_a_logged_config_gives_the_same_run(tmp_path, words):
    spec = single_spec(COMPOSER, words)
    again = from_file(tmp_path, config_yaml(spec.config))
    assert (again.config, again.labels) == (spec.config, spec.labels)
    assert again.changed_keys == spec.changed_keys


def test_overrides_apply_to_a_logged_config(tmp_path):
    text = config_yaml(single_spec(COMPOSER, ["method=moments", "tune.C=[1]", *SMALL]).config)
    changed = from_file(tmp_path, text, "method=chance", "seed=2")
    assert changed.config == single_spec(COMPOSER, ["method=chance", "seed=2", *SMALL]).config


@pytest.mark.parametrize(
    "defaults",
    [
        "defaults: [config, _self_, {override method: moments}]",
        "defaults: [{method: moments}, _self_]",
        "defaults: [{override method: moments}]",
        "method: moments",
    ],
)
def test_a_config_of_ones_own_needs_only_what_it_changes(tmp_path, defaults):
    spec = from_file(tmp_path, f"{defaults}\nseed: 3\ndataset: {{n_patients: 2}}", "jobs=2")
    words = ["method=moments", "seed=3", "dataset.n_patients=2", "jobs=2"]
    assert spec.config == single_spec(COMPOSER, words).config


def test_a_config_that_version_1_logged_runs_again(cli, tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "stored" / "v1" / "workdir.tar.xz") as stored:
        stored.extractall(tmp_path / "old", filter="data")
    (folder,) = tmp_path.glob("old/artifacts/60b1556a*/artifacts")
    cli("run", "-cd", folder, "-cn", "config", f"workdir={cli.workdir}", "baselines=false")
    (run,) = cli.runs()
    assert run.info.run_name.startswith("moments · simulated (n_patients=3")
    assert run.data.metrics["second/auroc"] == pytest.approx(0.890, abs=1e-3)
