"""The keys under `hydra`. Hydra composes our configs, but we launch the runs ourselves."""

import re
from dataclasses import dataclass
from typing import Any

from omegaconf import DictConfig, OmegaConf

from seizurebench.datasets.errors import InputError

NO_PLUGINS = (
    "seizurebench runs no launcher or sweeper plugin of Hydra's, because it shares work between "
    "runs. Use jobs=N for local processes, scheduler=ADDRESS for a Dask cluster, and "
    "tune.KEY=[a,b] to search settings"
)
PLUGIN_KEY = re.compile(r"hydra[./](launcher|sweeper(?!\.params))")
SEARCH_PATH_ADVICE = "hydra.searchpath has no effect; name each folder with --config-dir"
HONOURED = ("mode", "sweeper.params")
FILLED_BY_HYDRA = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")
NEVER_SET = re.compile(r"\$\{hydra:\s*(runtime\.output_dir|job\.num|job\.id)\s*\}")


@dataclass(frozen=True)
class HydraKeys:
    values: dict[str, Any]
    """Unresolved, by their first two levels, as in `run.dir`."""

    @classmethod
    def of(cls, composed: DictConfig) -> "HydraKeys":
        node: Any = OmegaConf.to_container(composed.hydra, enum_to_str=True)
        values: dict[str, Any] = {}
        for key, value in node.items():
            if isinstance(value, dict) and key in ("job", "run", "sweep", "sweeper", "launcher"):
                values |= {f"{key}.{name}": each for name, each in value.items()}
            else:
                values[key] = value
        return cls(values)

    @property
    def is_multirun(self) -> bool:
        return bool(self.values["mode"] == "MULTIRUN")

    @property
    def sweep(self) -> list[str]:
        """`hydra.sweeper.params`, as overrides."""
        params = self.values.get("sweeper.params") or {}
        return [f"{key}={values}" for key, values in params.items()]

    def without_effect(self, defaults: "HydraKeys") -> list[str]:
        """The changed keys that we do not act on. A plugin is refused, for it would change runs."""
        changed = [
            f"hydra.{key}"
            for key, value in self.values.items()
            if key not in (*HONOURED, *FILLED_BY_HYDRA) and value != defaults.values.get(key)
        ]
        if plugins := [key for key in changed if key.endswith("._target_")]:
            raise InputError(f"{plugins[0]}: {NO_PLUGINS}")
        return changed


def require_known_values(unresolved: object) -> None:
    """Hydra would put None for what only its own launcher sets."""
    if found := NEVER_SET.search(str(unresolved)):
        raise InputError(
            f"{found[0]} has no value, for runs are kept in MLflow and not in Hydra's folders; "
            "use ${workdir} or ${hydra:runtime.cwd}"
        )
