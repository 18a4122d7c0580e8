"""Model files: skops archives, which load without pickle and run no code of their own."""

import warnings
from pathlib import Path
from typing import Any

import skops.io
import yaml

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Config, flattened
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.prepare import Preparation
from seizurebench.engine.cache import library_versions
from seizurebench.files import replacing
from seizurebench.models.model import Model
from seizurebench.terminal import warn

FORMAT_VERSION = 1
LIBRARY_PACKAGES = ("sklearn", "imblearn", "seizurebench.methods")


def save_model(path: Path, model: Model, config: Config, trained_on: Config) -> None:
    """`config` gives the method's section and the alarm settings."""
    content = {
        "format": "seizurebench model",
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
    """The model, and the file's other content."""
    targets = _configured_targets(catalog)
    content = _read(path, targets)
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {content['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade seizurebench"
        )
    section, estimator = dict(content["method"]), content.pop("estimator")
    if section["_target_"] not in targets:
        raise InputError(
            f"{path} needs the method {section['name']} ({section['_target_']}), which no config "
            "names; install it, or name its folder with --plugins"
        )
    if section.get("classifier") is not None:
        # The fitted one stands in, for building one from the file's words could call anything.
        section["classifier"] = estimator[-1]
    if (made_with := content["versions"]["scikit-learn"]) != library_versions()["scikit-learn"]:
        warn(f"warning: {path} was trained with scikit-learn {made_with}; check its results")
    model = Model(
        build.build_method({"method": section}),
        content["setting"],
        estimator,
        content["channels"] and tuple(content["channels"]),
        content["rate"],
        Preparation(**content["preparation"]),
    )
    return model, content


def _read(path: Path, targets: set[str]) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a file that `seizurebench train` wrote")
    try:
        types = skops.io.get_untrusted_types(file=path)
        if foreign := [name for name in types if not _is_trusted(name, targets)]:
            raise InputError(
                f"{path} holds {', '.join(foreign)}, which no method's config names, so it is not "
                "loaded; if you trust it, name its plugin's folder with --plugins"
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Trying to unpickle estimator")
            content = skops.io.load(path, trusted=types)
        if content["format"] != "seizurebench model":
            raise ValueError(content["format"])
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is no seizurebench model ({type(error).__name__}); "
            "give a file that `seizurebench train` wrote"
        ) from error
    return dict(content)


def _is_trusted(name: str, targets: set[str]) -> bool:
    """Classes of the libraries, and whatever belongs to a package that a method's YAML names."""
    from hydra.utils import get_object

    plugins = {target.partition(".")[0] for target in targets} - {"seizurebench", *LIBRARY_PACKAGES}
    if name == "numpy.dtype":
        return True
    if not any(name.startswith(f"{package}.") for package in (*LIBRARY_PACKAGES, *plugins)):
        return False
    found = get_object(name)
    # A name can reach through a trusted module to anything that it has imported.
    if not name.startswith(f"{getattr(found, '__module__', None)}."):
        return False
    is_score = name.startswith("sklearn.feature_selection.")
    return isinstance(found, type) or is_score or name.partition(".")[0] in plugins


def _configured_targets(catalog: Catalog) -> set[str]:
    configs = (yaml.safe_load(file.read_bytes()) for file in catalog.options("method").values())
    return {
        str(value)
        for config in configs
        if isinstance(config, dict)
        for key, value in flattened(config).items()
        if key.endswith("_target_")
    }
