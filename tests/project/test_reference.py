"""The reference is what the docstrings say, and the docstrings are complete and true."""

import doctest
import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import spinscape as ss

reference = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs" / "make_reference.py")))
NAMES = {f"{module}.{name}": (module, thing) for module, name, thing in reference.public_names()}
METHODS = {f"method {key}": ("spinscape", method) for key, method in ss.METHODS.items()}
MEMBERS = {
    f"{name}.{key}": (module, member)
    for name, (module, kind) in NAMES.items()
    if inspect.isclass(kind)
    for key, member in reference.members(kind).items()
}
EVERYTHING = NAMES | METHODS | MEMBERS


def is_called(thing):
    """Functions, and the classes that users construct. The others are only returned or raised."""
    return bool(reference.parsed(thing).arguments) if inspect.isclass(thing) else reference.is_method(thing)


def test_the_page_is_up_to_date():
    stale = reference.PAGE.read_text(encoding="utf-8") != reference.page()
    assert not stale, "docs/reference.md is stale. Run `make reference`, and commit the page."


def test_everything_public_is_described():
    assert [name for name, (_, thing) in EVERYTHING.items() if not reference.parsed(thing).text] == []


def test_every_argument_is_described_and_no_other():
    faults = {}
    for name, (_, thing) in EVERYTHING.items():
        if is_called(thing):
            described = set(re.findall(r"\w+", " ".join(reference.parsed(thing).arguments)))
            taken = {*reference.signature(thing).parameters}
            # A class may name the options that it takes as keywords.
            if wrong := (taken - described) | (described - taken - set(getattr(thing, "param", ()))):
                faults[name] = wrong
    assert faults == {}


def test_functions_classes_and_methods_have_examples():
    wanted = {name: entry for name, entry in NAMES.items() if is_called(entry[1])} | METHODS
    assert [name for name, (_, thing) in wanted.items() if ">>>" not in reference.parsed(thing).example] == []


def test_every_method_cites_a_paper():
    citation = re.compile(r"arXiv:|\((19|20)\d\d\)")
    assert [name for name, (_, method) in METHODS.items() if not citation.search(method.__doc__)] == []


@pytest.mark.parametrize("name", [name for name, (_, thing) in EVERYTHING.items() if ">>>" in (thing.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module, thing = import_module(EVERYTHING[name][0]), EVERYTHING[name][1]
    names = {public: getattr(module, public) for public in module.__all__}
    example, report = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0), []
    assert doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed == 0, "".join(report)
