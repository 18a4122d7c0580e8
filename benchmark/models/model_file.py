"""Model files: skops archives, which load without pickle and run no code of their own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any
from zipfile import ZipFile

import numpy as np
import skops.io
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    JsonValue,
    PositiveFloat,
    StrictBool,
    ValidationError,
)

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.prepare import Names, Preparation
from seizurebench.engine.caching.cache import library_versions
from seizurebench.files import replacing
from seizurebench.methods.base import Estimator, Method
from seizurebench.models.archive import Archive, StateError
from seizurebench.models.model import Model
from seizurebench.models.state_checks import check_network, require, self_contained
from seizurebench.models.trust import Trust, UntrustedError, parts, recipes, shared_function_name
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.terminal import warn

FORMAT = "seizurebench model"
FORMAT_VERSION = 3
ARTIFACT = "model.skops"
"""Its name among a run's artifacts."""
FITTED = ("setting", "estimator")


class Origin(BaseModel):
    """What a model file says of its training data, and of what to expect from its alarms."""

    dataset: str = ""
    fingerprint: str = ""
    simulated: StrictBool = False
    budget_per_day: PositiveFloat | None = None
    """The false alarms that the alarm settings were chosen for; None if they are untuned."""
    expected: dict[str, FiniteFloat] = {}
    """What those settings gave on held-out training data, by metric."""


class Facts(BaseModel):
    """The validated content of a model file, apart from what was fitted."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: str
    format_version: Annotated[int, Field(ge=1, strict=True)]
    method: dict[str, JsonValue]
    alarms: Alarms
    trained_on: Origin
    versions: dict[str, str]
    channels: Names | None
    rate: Annotated[float, Field(gt=0, le=1e6)] | None
    preparation: Preparation


def save_model(path: Path, model: Model, config: Config, trained_on: Config) -> None:
    """Write a model to a skops file, with its config and what it was trained on.

    `config` gives the method's section and the alarm settings.
    """
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "method": config["method"],
        "alarms": config["alarms"],
        "trained_on": trained_on,
        "versions": library_versions(),
        "channels": model.channels and list(model.channels),
        "rate": model.rate,
        "preparation": model.preparation.model_dump(mode="json"),
        "setting": model.setting,
        "estimator": model.estimator,
    }
    with replacing(path) as scratch:
        skops.io.dump(content, scratch, compression=8)


def load_model(path: Path, catalog: Catalog) -> tuple[Model, Config]:
    """Read and check a model file, and return the model and the file's other content.

    The file may name only code that we list or that an installed config names.
    """
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a file that `seizurebench train` wrote")
    trust = Trust.of(catalog)
    with _refusing(path), ZipFile(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        archive = Archive(file, trust)
        facts, content = _read_facts(path, archive)
        if (made_with := facts.versions["scikit-learn"]) != library_versions()["scikit-learn"]:
            warn(f"warning: {path} was trained with scikit-learn {made_with}; check its results")
        method = self_contained(_method(path, facts.method, trust))
        unfitted = method.estimator(seed=0)
        trust.own_parts = list(parts(unfitted))
        if name := shared_function_name(trust.own_parts):
            warn(
                f"warning: {path} cannot tell its functions called {name} apart, so its scores "
                "may be wrong; give each a name of its own, and train again"
            )
        setting, estimator = (archive.read(archive.fields[name]) for name in FITTED)
        _check_setting(method, setting)
        _check_pipeline(method, estimator, unfitted)
        _check_arguments(archive.objects, trust.own_parts)
        check_network(method, estimator, facts.channels)
        if method.classifier is not None:
            method = method.model_copy(update={"classifier": estimator[-1]})
    model = Model(method, setting, estimator, facts.channels, facts.rate, facts.preparation)
    return model, content | {"trained_on": facts.trained_on.model_dump(), "setting": setting}


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UntrustedError as error:
        raise InputError(
            f"{path} holds {error}, which a model file may not hold. A plugin's class needs its "
            "folder named with --plugins, and another library's must be named in a method's YAML"
        ) from error
    except Exception as error:
        if isinstance(error, ValidationError):
            first = error.errors()[0]
            fault = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        else:
            fault = str(error) if isinstance(error, StateError | ValueError) else repr(error)
        raise InputError(
            f"{path} is damaged, or is no seizurebench model ({fault}); "
            "give a file that `seizurebench train` wrote"
        ) from error


def _read_facts(path: Path, archive: Archive) -> tuple[Facts, Config]:
    fields = archive.fields
    require(archive.read(fields["format"]) == FORMAT, "it has another format")
    if (version := archive.read(fields["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade seizurebench"
        )
    content = {name: archive.read(node) for name, node in fields.items() if name not in FITTED}
    return Facts(**content), content


def _method(path: Path, stored: Config, trust: Trust) -> Method:
    """The installed method with the stored values, none of which Hydra resolves or builds."""
    from sklearn.dummy import DummyClassifier

    if stored["_target_"] not in trust.targets:
        raise InputError(
            f"{path} needs the method {stored.get('name')} ({stored['_target_']}), which no config "
            "names; install it, or name its folder with --plugins"
        )
    if build.method_class({"method": stored}).starts_programs:
        raise InputError(f"{path} names a program to run, which a model file may not do")
    section = stored | {"classifier": None}
    # A plugin may hand a value of its own to Hydra, so such a value must be one of its YAML's.
    for recipe in recipes(list(section.values())):
        if recipe not in recipes(trust.configs):
            raise UntrustedError(f"a call of {recipe['_target_']}")
    if stored.get("classifier") is not None:
        section["classifier"] = DummyClassifier()  # Stands in until the fitted one is read.
    try:
        return build.build_method({"method": section})
    except InputError as error:
        raise InputError(f"{path} does not suit the installed method: {error}") from error


def _check_setting(method: Method, setting: Any) -> None:
    if setting is None:
        require(not method.learns, "the learned setting is missing")
    else:
        is_numeric = isinstance(setting, np.ndarray | np.generic) and setting.dtype.kind in "biuf"
        require(is_numeric, "the learned setting is no array of numbers")


def _check_pipeline(method: Method, estimator: Estimator, unfitted: Estimator) -> None:
    from sklearn.pipeline import Pipeline

    require(type(estimator) is type(unfitted), "the estimator is not the method's pipeline")
    if not isinstance(estimator, Pipeline):
        return
    *steps, last = (step for _, step in estimator.steps)
    require(hasattr(last, "fit") and hasattr(last, "predict"), "the pipeline has no classifier")
    for step in steps:
        is_step = hasattr(step, "transform") or hasattr(step, "fit_resample")
        require(is_step or step in (None, "passthrough"), "the pipeline has a foreign step")
    # Such a method hands the state to its own kernels, and relies on its class's check.
    if method.classifier is None and (method.lazy or type(method).score is not Method.score):
        found, own = (
            [type(step) for _, step in pipeline.steps] for pipeline in (estimator, unfitted)
        )
        require(found == own, "the pipeline's steps are not the method's")


def _check_arguments(objects: list[Any], own_parts: list[Any]) -> None:
    """A function gets the examples, and no argument that the method does not give it itself."""
    from sklearn.preprocessing import FunctionTransformer

    own = [part for part in own_parts if isinstance(part, FunctionTransformer)]
    for part in objects:
        if isinstance(part, FunctionTransformer) and (part.kw_args or part.inv_kw_args):
            require(_call(part) in map(_call, own), "a function has arguments of the file's own")


def _call(step: Estimator) -> str:
    arguments = [
        {name: np.asarray(value).tolist() for name, value in sorted((given or {}).items())}
        for given in (step.kw_args, step.inv_kw_args)
    ]
    return repr((step.func, step.inverse_func, arguments))
