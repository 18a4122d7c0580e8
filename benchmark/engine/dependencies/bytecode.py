"""What a function reads from outside itself, as its compiled code tells."""

import dis
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from types import CodeType

_IMPORTERS = ("__import__", "import_module")


@dataclass(frozen=True)
class Reads:
    names: tuple[tuple[str, ...], ...]
    """Each global name, with the attributes that follow it, as in ("np", "fft", "rfft")."""
    imports: tuple[tuple[str, tuple[str, ...]], ...]
    """Each module that is imported as the code runs, with the names that are taken from it."""
    words: frozenset[str]
    """All names of globals and attributes."""


@lru_cache(maxsize=4096)
def reads_of(code: CodeType) -> Reads:
    """Those of the code, and of all functions and classes that are defined within it."""
    names, imports, words = [], [], set[str]()
    for each in _nested(code):
        words.update(each.co_names)
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                later = steps[number + 1 : number + 12]
                dotted = takewhile(lambda x: x.opname in ("LOAD_ATTR", "LOAD_METHOD"), later)
                chain = (step.argval, *(x.argval for x in dotted))
                if chain[-1] in _IMPORTERS and (module := _only_argument(later[len(chain) - 1 :])):
                    imports.append((module, ()))
                else:
                    names.append(chain)
            elif step.opname == "IMPORT_NAME":
                level, taken = steps[number - 2].argval, steps[number - 1].argval
                imports.append(("." * level + step.argval, taken or ()))
    return Reads(tuple(dict.fromkeys(names)), tuple(imports), frozenset(words))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _only_argument(steps: list[dis.Instruction]) -> str | None:
    """The text with which a function is called, if it is written out."""
    match [step for step in steps if step.opname != "PUSH_NULL"]:
        case [first, second, *_] if first.opname == "LOAD_CONST" and "CALL" in second.opname:
            return first.argval if isinstance(first.argval, str) else None
    return None
