"""conf/ is the home of every default. Python repeats none, and agrees with all."""

import ast
import inspect
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from seizurebench import Method, conf, evaluate
from seizurebench.conf import defaults
from seizurebench.config.build import RunSettings
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.scoring.alarm_settings import Alarms

CONF = Path(conf.__file__).parent
DESCRIPTIVE = {"_target_", "name", "about", "citation"}
# Stored models that lack these keys, and programs written against a release, rely on Python's own.
KEPT = {
    "method/adaptive": set(defaults("method/adaptive")) - {"classifier", "max_survey_s"},
    "method/envelope": {"forest"},
    "method/parabolic": {"forest"},
    "method/szcore": {"input"},
}
VARIANTS = {"dataset/chbmit_siena", "dataset/chbmit_small", "dataset/simulated_long"}


def shipped(group):
    return sorted(f"{group}/{file.stem}" for file in (CONF / group).glob("[!_]*.yaml"))


def target(name):
    module, _, attribute = defaults(name)["_target_"].rpartition(".")
    return getattr(import_module(module), attribute)


def homes():
    """Each class or loader, with the keys of the file that is the home of its defaults."""
    for name in sorted({*shipped("method"), *shipped("dataset")} - VARIANTS):
        kept = KEPT.get(name, ())
        keys = {key: value for key, value in defaults(name).items() if key not in kept}
        yield pytest.param(target(name), keys, id=name)
    protocols = {}
    for name in ("kfold10", "holdout", "chronological", "threepart", "_common"):
        protocols |= defaults(f"protocol/{name}")
    yield pytest.param(Protocol, protocols, id="protocol")
    yield pytest.param(Preparation, defaults("dataset/_common"), id="preparation")
    yield pytest.param(Alarms, defaults("config")["alarms"], id="alarms")
    yield pytest.param(RunSettings, defaults("config"), id="config")


@cache
def definitions(module):
    body = ast.parse(inspect.getsource(import_module(module))).body
    return {node.name: node for node in body if hasattr(node, "name")}


def written_defaults(owner):
    """Each default's expression in the source, by key."""
    if inspect.isfunction(owner):
        arguments = definitions(owner.__module__)[owner.__name__].args
        names = [argument.arg for argument in arguments.args]
        return dict(zip(names[::-1], arguments.defaults[::-1], strict=False))
    found = {}
    for kind in (kind for kind in owner.__mro__[::-1] if kind.__module__.startswith("seizure")):
        body = definitions(kind.__module__)[kind.__name__].body
        own = {line.target.id: line.value for line in body if isinstance(line, ast.AnnAssign)}
        if kind is Method:  # What a plugin's windows are unless it says otherwise.
            del own["window_s"], own["stride_s"]
        found |= {key: value for key, value in own.items() if value}
    return found


@pytest.mark.parametrize(("owner", "keys"), list(homes()))
def test_no_default_is_written_in_python_too(owner, keys):
    sources = {key: ast.unparse(value) for key, value in written_defaults(owner).items()}
    repeated = [
        key
        for key in keys.keys() & sources.keys()
        if sources[key] != "None" and f"[{key!r}]" not in sources[key]
    ]
    assert not repeated, f"take {repeated} from conf.defaults"


@pytest.mark.parametrize(("owner", "keys"), list(homes()))
def test_pythons_defaults_are_the_configs(owner, keys):
    if inspect.isfunction(owner):
        parameters = inspect.signature(owner).parameters.values()
        own = {one.name: one.default for one in parameters if one.default is not one.empty}
        own.pop("marks", None)  # None, or lists that are all empty.
    else:
        fields = owner.model_fields
        own = {key: field.default for key, field in fields.items() if not field.is_required()}
    plain = [key for key in own if key in keys and "${" not in str(keys[key])]
    assert {key: str(own[key]) for key in plain} == {key: str(keys[key]) for key in plain}


@pytest.mark.parametrize("name", shipped("method"))
def test_a_methods_config_lists_all_its_keys(name):
    common = set(defaults("method/_common")) | {"window_s", "stride_s"}
    assert set(defaults(name)) - DESCRIPTIVE <= set(target(name).model_fields)
    assert set(target(name).model_fields) - common <= set(defaults(name))


def test_the_kept_defaults_are_the_released_ones():
    assert target("method/parabolic")().forest == target("method/envelope")().forest == "exact"
    assert target("method/szcore").model_fields["input"].default == "prepared"
    adaptive = target("method/adaptive")()
    assert (adaptive.feature_set, adaptive.trees, adaptive.channel_share) == ("bands", 0, 0.33)


def test_evaluate_defaults_to_the_commands_dataset_and_protocol():
    chosen = OmegaConf.load(CONF / "config.yaml").defaults
    for group in ("dataset", "protocol"):
        assert {group: inspect.signature(evaluate).parameters[group].default} in chosen


@pytest.mark.parametrize("group", ["method", "dataset", "protocol"])
def test_the_files_mean_to_python_what_they_mean_to_hydra(group):
    """PyYAML alone takes 1e-4 for text."""
    for file in (CONF / group).glob("*.yaml"):
        expected = OmegaConf.to_container(OmegaConf.load(file))
        expected.pop("defaults", None)
        read = {key: defaults(f"{group}/{file.stem}")[key] for key in expected}
        assert OmegaConf.to_container(OmegaConf.create(read)) == expected
