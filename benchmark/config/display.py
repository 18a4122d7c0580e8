"""Hydra's --cfg and --info, which show a config in place of running it."""

import logging
from collections.abc import Sequence

from omegaconf import Container, OmegaConf

from seizurebench.config.compose import Composer, quoted
from seizurebench.datasets.errors import InputError


def config_text(
    composer: Composer, overrides: Sequence[str], part: str, package: str | None, *, resolve: bool
) -> str:
    """`part` is job, hydra or all."""
    with composer.composing(overrides) as (config, _):
        if resolve:
            OmegaConf.set_readonly(config.hydra, None)
            OmegaConf.resolve(config)
        keys = [key for key in config if part == "all" or (key == "hydra") == (part == "hydra")]
        shown = OmegaConf.masked_copy(config, list(map(str, keys)))
        heading = ""
        if package not in (None, "_global_"):
            absent = object()
            if (shown := OmegaConf.select(config, str(package), default=absent)) is absent:
                raise InputError(f"--package {quoted(package)} is no key of this config")
            heading = f"# @package {package}\n"
        if not isinstance(shown, Container):
            return str(shown)
        return heading + OmegaConf.to_yaml(shown).rstrip()


def print_info(composer: Composer, overrides: Sequence[str], topic: str) -> None:
    with composer.composing(overrides):  # Hydra's own report would end a fault with a traceback.
        pass
    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    try:
        with composer.hydra(overrides) as (hydra, name, words):
            hydra.show_info(topic, name, words)
    finally:
        root.setLevel(level)
        root.handlers = handlers
