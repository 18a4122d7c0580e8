"""Read users' YAML files in any Unicode encoding, where Hydra alone takes only UTF-8."""

import io
import re
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import decode_text, read_bytes

SCHEME = "seizurebench"


def load_yaml(file: Path) -> Any:
    """Plain values, in which `${...}` is only text."""
    return yaml.load(_opened(file), _UniqueKeysLoader)


def load_config(file: Path) -> dict[str, Any]:
    """As Hydra reads it, with `${...}` left unresolved."""
    try:
        content: Any = OmegaConf.to_container(OmegaConf.load(_opened(file)))
    except OSError:  # OmegaConf's word for a file that holds a single value.
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{file} must hold keys and values")
    return content


def config_yaml(config: dict[str, Any]) -> str:
    """A resolved config, written so that Hydra reads back the same values."""
    return OmegaConf.to_yaml(OmegaConf.create(_escaped(config)))


def _escaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_escaped(each) for each in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def search_path(folder: Path) -> str:
    """The entry of `hydra.searchpath` through which a folder is read in this way."""
    SourcesRegistry.instance().register(_UnicodeSource)
    return f"{SCHEME}://{folder}"


def _opened(file: Path) -> io.StringIO:
    text, guessed_code_page = decode_text(file, read_bytes(file))
    if guessed_code_page:
        raise InputError(f"{file} is not Unicode, so its letters are unsure; save it as UTF-8")
    stream = io.StringIO(text)
    stream.name = str(file)  # PyYAML's errors quote it.
    return stream


class _UniqueKeysLoader(yaml.SafeLoader):
    """PyYAML lets a repeated key replace the earlier one without a word."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"found duplicate key {name}", problem_mark=key.start_mark
                )
            seen.add(name)
        return node


class _UnicodeSource(FileConfigSource):
    @staticmethod
    def scheme() -> str:
        return SCHEME

    def is_group(self, config_path: str) -> bool:
        """A run's `baselines/` lies beside its config, and must not take over the key."""
        folder = Path(self.path, config_path)
        if not (config_path and folder.is_dir()):
            return folder.is_dir()
        return any(folder.glob("*.yaml")) or any(folder.glob("*/*.yaml"))

    def load_config(self, config_path: str) -> ConfigResult:
        stream = _opened(Path(self.path, self._normalize_file_name(config_path)))
        header = self._get_header_dict(stream.getvalue())
        return ConfigResult(self.provider, self.full_path(), OmegaConf.load(stream), header)
