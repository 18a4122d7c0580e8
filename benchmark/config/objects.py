"""Describe a method or dataset that Python gave as an object, so that its run can be logged."""

from dataclasses import replace

from pydantic_core import to_jsonable_python

from seizurebench.config.compose import Composer, Config
from seizurebench.config.labels import described, variation
from seizurebench.config.sweep import RunSpec
from seizurebench.methods.base import Method

NO_COMMAND = "seizurebench.evaluate"
"""No command line can give such a run again."""


def with_method(spec: RunSpec, composer: Composer, method: Method, name: str | None) -> RunSpec:
    kind = type(method)
    name = name or kind.__name__
    settings = _plain(dict(method))
    defaults = _plain({key: field.default for key, field in kind.model_fields.items()})
    changes = {key: value for key, value in settings.items() if value != defaults.get(key)}
    label = name + (f" ({described(changes)})" if changes else "")
    section = {"_target_": f"{kind.__module__}.{kind.__qualname__}", **settings, "name": name}
    return _with(spec, "method", section, label + variation(composer, spec.config))


def with_dataset(spec: RunSpec, name: str | None) -> RunSpec:
    name = name or "in_memory"
    return _with(spec, "dataset", {"name": name}, name)


def _with(spec: RunSpec, group: str, section: Config, label: str) -> RunSpec:
    return replace(
        spec,
        config=spec.config | {group: section},
        labels=spec.labels | {group: label},
        command=NO_COMMAND,
        departures=list(dict.fromkeys([*spec.departures, group])),
    )


def _plain(values: Config) -> Config:
    def shown(value: object) -> str:
        return " ".join(repr(value).split())

    return dict(to_jsonable_python(values, fallback=shown, inf_nan_mode="strings"))
