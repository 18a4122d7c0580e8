"""One of braindecode's models, named by a YAML alone."""

import warnings
from typing import Any

from pydantic import field_validator

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.methods.deep.network import INSTALL, Module, Network

HOME = "braindecode.models."


class BraindecodeNetwork(Network):
    """One of braindecode's models, such as EEGNet, trained as a `Network`.

    The model's `n_chans`, `n_times`, `sfreq` and `n_outputs` are filled in, so a new architecture
    needs only a YAML file.
    """

    architecture: dict[str, Any]
    """The model's class under `_target_`, and its arguments.

    A model file loads only if an installed YAML has exactly the same value.
    """

    @field_validator("architecture")
    @classmethod
    def _is_braindecodes(cls, architecture: dict[str, Any]) -> dict[str, Any]:
        if not (target := str(architecture.get("_target_"))).startswith(HOME):
            raise ValueError(f"name a model, as in {{_target_: {HOME}EEGNet}}, and not {target}")
        return architecture

    def module(self, n_channels: int, n_samples: int) -> Module:
        options = dict(self.architecture)
        name = options.pop("_target_").removeprefix(HOME)
        layout = {"n_chans": n_channels, "n_times": n_samples, "sfreq": self.rate, "n_outputs": 2}
        kind = _model_class(name)
        try:
            return kind(**layout | options)
        except TypeError as error:
            raise InputError(f"method.architecture does not suit {name}: {error}") from error
        except (AssertionError, RuntimeError, ValueError) as error:
            raise DeclinedError(
                f"{name} cannot be built for {n_channels} channels of {n_samples} samples: {error}"
            ) from error


def _model_class(name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # About models that are not asked for.
            from braindecode.models.util import models_dict
    except ModuleNotFoundError as error:
        raise InputError(f"{name} needs {error.name}, which is not installed; {INSTALL}") from error
    except (ImportError, OSError) as error:
        raise InputError(
            f"braindecode cannot be imported ({error}). It loads torchaudio, which must come "
            "from the same index as torch: both built for the CPU, or both for CUDA"
        ) from error
    if name not in models_dict:
        raise InputError(f"braindecode has no model {name}; it has {', '.join(models_dict)}")
    return models_dict[name]
