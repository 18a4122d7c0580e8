"""A Sphinx extension that writes the reference from the code, and the navigation from index.md.

The pages stay plain Markdown. What stands between `<!-- generated: NAME -->` and `<!-- end -->` is
for those who read a page's source, and the site has the generated text in its place.
"""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import yaml

import seizurebench
from seizurebench.cli import _parser

if TYPE_CHECKING:
    from sphinx.application import Sphinx

DOCS = Path(__file__).parent
CONF = DOCS.parent / "conf"
NOT_KEYS = ("defaults", "_target_", "name", "about", "citation", "hydra")
"""What a YAML file holds besides the settings that a user may want to change."""
LONGEST_DEFAULT = 70


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---" for _ in header], *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def prose(text: str) -> str:
    """A comment or a help text as Markdown, with a capital, and with what a user types as code."""
    if re.match(r"(?!null|true|false)[a-z]+[ ,;']", text):
        text = text[0].upper() + text[1:]
    parts = re.split(r"(\$?\{.*?\}|--[\w-]+|[\w.]+=\S*[^\s.,;])", text)
    return "".join(
        f"`{part}`" if number % 2 else re.sub(r"[*_<\[]", r"\\\g<0>", part)
        for number, part in enumerate(parts)
    )


def api() -> Iterator[str]:
    for name in sorted(seizurebench.__all__, key=lambda name: (not name.islower(), name)):
        if isinstance(getattr(seizurebench, name), type):
            directive = f"autoclass:: seizurebench.{name}\n   :members:\n"
            directive += "   :exclude-members: model_config, model_post_init"
        else:
            directive = f"autofunction:: seizurebench.{name}"
        yield f"## {name}\n\n```{{eval-rst}}\n.. {directive}\n```"


def commands(parser: argparse.ArgumentParser | None = None) -> Iterator[str]:
    # argparse has no public way to list a parser's arguments.
    for group in (parser or _parser())._actions:
        if isinstance(group, argparse._SubParsersAction):
            for choice in group._choices_actions:
                command = group.choices[choice.dest]
                yield from list(commands(command)) or _command(command, choice.help or "")


def _command(parser: argparse.ArgumentParser, about: str) -> Iterator[str]:
    arguments = [argument for argument in parser._actions if argument.dest != "help"]
    words = [_spelled(argument) for argument in arguments if not argument.option_strings]
    options = ["[OPTIONS]"] if len(words) < len(arguments) else []
    yield f"## {parser.prog.removeprefix('seizurebench ')}"
    yield f"{prose(about)}."
    yield f"```text\n{' '.join([parser.prog, *words, *options])}\n```"
    if arguments:
        rows = ([f"`{_spelled(argument)}`", prose(argument.help or "")] for argument in arguments)
        yield table(["Argument", "Meaning"], rows)


def _spelled(argument: argparse.Action) -> str:
    value = str(argument.metavar or argument.dest.upper())
    if argument.choices:
        value = f"{{{', '.join(argument.choices)}}}"
    if not argument.option_strings:
        return f"[{value} ...]" if argument.nargs == "*" else value
    return ", ".join(argument.option_strings) + ("" if argument.nargs == 0 else f" {value}")


@dataclass(frozen=True)
class Key:
    name: str
    default: str
    meaning: str


def keys_of(file: Path) -> list[Key]:
    """Each key with its comment. A key that has none keeps that of the file it builds on."""
    text = file.read_text(encoding="utf-8")
    inherited = {key.name: key.meaning for base in _bases(file) for key in keys_of(base)}
    return [
        Key(key.name, key.default, key.meaning or inherited.get(key.name, ""))
        for key in _keys(yaml.compose(text), text.splitlines())
        if key.name.partition(".")[0] not in NOT_KEYS
    ]


def _bases(file: Path) -> list[Path]:
    defaults = _loaded(file).get("defaults", [])
    names = [name for name in defaults if isinstance(name, str) and name != "_self_"]
    return [file.with_name(f"{name}.yaml") for name in names]


def _loaded(file: Path) -> Any:
    return yaml.safe_load(file.read_text(encoding="utf-8"))


def _keys(mapping: yaml.Node, lines: Sequence[str], prefix: str = "") -> Iterator[Key]:
    for name, value in mapping.value:
        number = name.start_mark.line
        meaning = lines[number].partition("  # ")[2]
        if not meaning:
            above = re.search(
                r"(?m)(^ *# .*\n)*\Z", "".join(f"{line}\n" for line in lines[:number])
            )
            meaning = " ".join(re.findall(r"# (.*)", above[0] if above else ""))
        if isinstance(value, yaml.MappingNode) and not value.flow_style and not meaning:
            yield from _keys(value, lines, f"{prefix}{name.value}.")
        else:
            yield Key(prefix + name.value, _default(value), meaning)


def _default(value: yaml.Node) -> str:
    if isinstance(value, yaml.SequenceNode):
        return f"[{', '.join(map(_default, value.value))}]"
    if isinstance(value, yaml.MappingNode):
        return f"{{{', '.join(f'{key.value}: {_default(item)}' for key, item in value.value)}}}"
    return str(value.value)


def options_of(group: str) -> list[Path]:
    """The keys of a whole group, the files that a user can choose, and those that they share."""
    chosen = sorted(CONF.glob(f"{group}/[!_]*.yaml"))
    shared = sorted({base for file in chosen for base in _bases(file)})
    return list(dict.fromkeys([CONF / group / "_common.yaml", *chosen, *shared]))


def config() -> Iterator[str]:
    yield "## Keys of every run"
    yield _keys_table(CONF / "config.yaml", "")
    for group in ("method", "dataset", "protocol"):
        yield f"## {group.capitalize()}s"
        for file in options_of(group):
            yield f"### {_title(file)}"
            if about := _loaded(file).get("about"):
                yield f"{prose(about)}."
            if bases := [f"“{_title(base)}”" for base in _bases(file) if base.stem != "_common"]:
                yield f"It also has the keys under {' and '.join(bases)}."
            yield _keys_table(file, f"{group}.")
    yield "## Experiments"
    files = sorted(CONF.glob("experiment/[!_]*.yaml"))
    rows = ([f"`{file.stem}`", prose(_loaded(file)["experiment"]["about"])] for file in files)
    yield table(["`experiment=`", "What it runs"], rows)


def _title(file: Path) -> str:
    group, kind = file.parent.name, file.stem.removeprefix("_")
    if kind == file.stem:
        return f"{group}={kind}"
    return f"Every {group}" if kind == "common" else f"Shared: {kind.replace('_', ' ')}"


def _keys_table(file: Path, prefix: str) -> str:
    rows = [
        [f"`{prefix}{key.name}`", _shown(key.default), prose(key.meaning)] for key in keys_of(file)
    ]
    return table(["Key", "Default", "Meaning"], rows) if rows else ""


def _shown(default: str) -> str:
    if default == "???":
        return "Required"
    default = re.sub(r"\$\{oc\.\w+:.*,(.*)\}", r"\1", default)  # What holds if nothing else is set.
    if len(default) > LONGEST_DEFAULT:
        default = f"{default[:LONGEST_DEFAULT].rpartition(' ')[0]} …"
    return f"`{default}`"


def metrics() -> Iterator[str]:
    for section in _loaded(DOCS / "reference" / "metrics.yaml"):
        yield f"## {section['title']}"
        yield section["about"]
        rows = (
            ["<br>".join(f"`{prefix}/{name}`" for prefix in section["prefixes"]), meaning]
            for name, meaning in section["names"].items()
        )
        yield table(["Metric", "Meaning"], rows)


def metric_names() -> list[str]:
    """A word in capitals stands for any text."""
    sections = _loaded(DOCS / "reference" / "metrics.yaml")
    return [
        f"{prefix}/{name}"
        for section in sections
        for prefix in section["prefixes"]
        for name in section["names"]
    ]


def navigation(index: str) -> Iterator[str]:
    """A part of the sidebar for each heading, with the pages linked there and those beside them."""
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"\]\((\S+)\.md\)", section)
        folders = {str(PurePosixPath(page).parent) for page in pages} - {"."}
        entries = [
            *pages,
            *(f"{folder}/*" for folder in sorted(folders) if _has_more(folder, pages)),
        ]
        yield "\n".join(
            ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *entries, "```"]
        )


def _has_more(folder: str, listed: Sequence[str]) -> bool:
    """Sphinx warns of a pattern that adds no page."""
    return any(f"{folder}/{file.stem}" not in listed for file in DOCS.glob(f"{folder}/*.md"))


WRITERS: dict[str, Callable[[], Iterator[str]]] = {
    writer.__name__: writer for writer in (api, commands, config, metrics)
}


def fill(_: "Sphinx", page: str, source: list[str]) -> None:
    text = re.sub(
        r"(?s)<!-- generated: (\w+) -->.*?<!-- end -->",
        lambda block: "\n\n".join(WRITERS[block[1]]()),
        source[0],
    )
    source[0] = "\n\n".join([text, *navigation(text)]) if page == "index" else text


def setup(app: "Sphinx") -> dict[str, bool]:
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)  # GitHub knows it, and Pygments does not.
    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
