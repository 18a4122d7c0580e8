"""The manual's reference is made from docstrings, so they must exist and their examples run."""

import ast
import doctest
import inspect
from importlib import import_module
from itertools import pairwise

import pytest

import seizurebench

PLUGIN_MODULES = ("diagnosis", "kinds.lazy", "kinds.learned", "kinds.raw", "signal")
DOCUMENTED = [getattr(seizurebench, name) for name in seizurebench.__all__] + [
    value
    for module in (import_module(f"seizurebench.methods.{name}") for name in PLUGIN_MODULES)
    for name, value in vars(module).items()
    if (inspect.isclass(value) or inspect.isfunction(value))
    and value.__module__ == module.__name__
    and not name.startswith("_")
]
WITH_EXAMPLES = [value for value in DOCUMENTED if ">>>" in (value.__doc__ or "")]


def undocumented(source):
    """From the source, for Python keeps no docstring of a field and invents one for a dataclass."""
    (definition,) = ast.parse(source).body
    missing = [] if ast.get_docstring(definition) else [definition.name]
    members = definition.body if isinstance(definition, ast.ClassDef) else []
    for member, following in pairwise([*members, None]):
        if isinstance(member, ast.FunctionDef) and not ast.get_docstring(member):
            missing.append(member.name)
        elif isinstance(member, ast.AnnAssign) and not isinstance(following, ast.Expr):
            missing.append(member.target.id)
    return [name for name in missing if not name.startswith("_")]


def test_a_class_field_or_method_without_a_docstring_is_noticed():
    source = "class Bare:\n told: int\n 'Told.'\n field: int\n def hook(): ...\n def _own(): ..."
    assert undocumented(source) == ["Bare", "field", "hook"]


@pytest.mark.parametrize("public", DOCUMENTED, ids=lambda public: public.__name__)
def test_a_public_name_and_all_its_members_have_docstrings(public):
    assert undocumented(inspect.getsource(public)) == []


@pytest.mark.parametrize("public", WITH_EXAMPLES, ids=lambda public: public.__name__)
def test_a_docstrings_example_gives_what_it_shows(public, cli):
    # An example of the API must import what it uses, as a reader's script has to.
    is_api = public.__name__ in seizurebench.__all__
    names = {} if is_api else vars(inspect.getmodule(public))
    example = doctest.DocTestParser().get_doctest(
        public.__doc__, names | {"__name__": "__main__"}, public.__name__, None, None
    )
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
