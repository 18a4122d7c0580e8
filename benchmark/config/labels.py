"""Name the parts of a run by how they differ from the shipped configs."""

from pathlib import Path

from seizurebench.config.compose import Composer, tuned_keys
from seizurebench.config.data_sources import JOINED, located, part_names
from seizurebench.config.values import Config, described, differences, settings_of
from seizurebench.datasets.errors import InputError


def variation(composer: Composer, config: Config) -> str:
    """How the seed, alarms and tuning differ from the defaults, as the end of a method's label."""
    ours, usual = (
        {k: source.get(k) or None for k in ("seed", "alarms", "tune")}
        for source in (config, composer.shipped())
    )
    return f" [{described(changes)}]" if (changes := differences(ours, usual)) else ""


def label_of(composer: Composer, config: Config, group: str, section: Config | None = None) -> str:
    """Name a run's method, dataset or protocol, with the keys that differ from its defaults."""
    section = dict(section or config[group])
    label = str(section["name"])
    try:
        default = composer.shipped([f"{group}={label}"])[group]
    except InputError:
        return label
    if group == "dataset":
        if default.get("path") == "???":
            label += f":{Path(str(section.get('path'))).name}"
        parts = section.get("parts", "???")
        if section.get("_target_") == JOINED and default.get("parts") == "???" != parts:
            label += ":" + "+".join(part_names(located(composer, parts)))
            section["parts"] = default["parts"]
        section |= {key: default[key] for key in ("path", "download", "mirror") if key in default}
    if group == "protocol" and isinstance(section.get("train"), dict):
        label += f" from {label_of(composer, config, 'dataset', section['train'])}"
        section["train"] = default.get("train")
    changes = differences(settings_of(section), settings_of(default))
    if group == "method":  # No fold uses these values.
        changes = {key: value for key, value in changes.items() if key not in tuned_keys(config)}
    return f"{label} ({described(changes)})" if changes else label
