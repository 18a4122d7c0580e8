import shlex

import pytest

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.sweep import RunSpec, single_spec, specs
from support.small_runs import COMPOSER


@pytest.mark.parametrize("experiment", Catalog().options("experiment"))
@pytest.mark.parametrize("other_data", [[], ["dataset=bids", "dataset.path=eeg"]])
def test_every_experiment_is_valid_on_its_own_data_and_on_other_data(experiment, other_data):
    found = specs(COMPOSER, [f"experiment={experiment}", *other_data])
    if other_data and experiment == "ablation_moments_sets":
        assert "dataset.background is unknown" in str(found[0].error)
        return
    assert len({spec.title for spec in found}) == len(found)
    for spec in found:
        build.build_method(spec.config)
        build.build_protocol(spec.config)
        assert spec.changed_keys == (["dataset"] if other_data else [])


def test_a_sweep_is_the_product_of_its_lists_and_ranges():
    found = specs(COMPOSER, ["method=moments,chance", "seed=range(2)"], multirun=True)
    assert [spec.labels["method"] for spec in found] == [
        "moments", "moments [seed=1]", "chance", "chance [seed=1]",
    ]  # fmt: skip


def test_the_users_overrides_win_over_an_experiments_variants():
    (spec,) = specs(COMPOSER, ["experiment=paper_envelope", "method.block_s=50"])
    assert spec.labels["method"] == "envelope (max_background=null, max_survey_s=null, block_s=50)"
    assert spec.changed_keys == ["method.block_s"]


@pytest.mark.parametrize("name", ["my data (2)", "2024", "ä+b=c", "a,b", "it's", "50%_x", "[x]"])
def test_any_folder_name_is_a_path_and_survives_in_the_stored_command(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = single_spec(COMPOSER, ["dataset=folder", f"dataset.path={name}"])
    assert spec.config["dataset"]["path"] == str(tmp_path / name)
    assert single_spec(COMPOSER, shlex.split(spec.command)[2:]).config == spec.config


def test_the_stored_command_gives_one_variant_of_an_experiment_again():
    for spec in specs(COMPOSER, ["experiment=ablation_moments", "seed=3"]):
        assert single_spec(COMPOSER, shlex.split(spec.command)[2:]).config == spec.config


def test_a_bad_combination_is_rejected_alone():
    found = specs(COMPOSER, ["method=moments,chance", "method.C=1"], multirun=True)
    assert [isinstance(spec, RunSpec) for spec in found] == [True, False]


@pytest.mark.parametrize(
    "overrides",
    [
        ["method.classifier={_target_:sklearn.svm.SVC,C:3}"],
        ["method.classifier._target_=sklearn.svm.SVC", "method.classifier.C=3"],
    ],
)
def test_any_classifier_replaces_the_methods_own(overrides):
    spec = single_spec(COMPOSER, ["method=envelope", *overrides])
    classifier = build.build_method(spec.config).estimator(seed=7)[-1]
    assert (type(classifier).__name__, classifier.C, classifier.random_state) == ("SVC", 3, 7)
    assert spec.labels["method"] == "envelope (classifier=SVC, classifier.C=3)"
