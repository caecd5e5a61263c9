"""Each public function has a NumPy-style docstring, whose example gives what it shows."""

import doctest
import inspect
import re

import pytest

import mcvalidate as mcv
from mcvalidate import plugin
from mcvalidate.core import registry
from mcvalidate.runtime import family
from tests.manual.pages import sections

FUNCTIONS = [
    found
    for module in (mcv, plugin)
    for name in module.__all__
    if inspect.isfunction(found := getattr(module, name))
]
METHODS = [mcv.Report.assert_passed, mcv.Report.to_frame, mcv.Report.save, mcv.Report.load]


def described(section):
    headings = re.findall(r"^\S[^:\n]*", section, re.M)
    return sorted(name.strip(" *") for heading in headings for name in heading.split(","))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_it_describes_each_parameter_and_gives_references(function):
    found = sections(function)
    assert {"Parameters", "Returns", "References", "Examples"} <= set(found)
    assert described(found["Parameters"]) == sorted(inspect.signature(function).parameters)


def test_a_report_describes_each_field():
    assert described(sections(mcv.Report)["Attributes"]) == sorted(mcv.Report.__dataclass_fields__)


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=lambda function: function.__name__)
def test_its_example_runs(function, tmp_path, monkeypatch):
    registry.entries()  # the built-in ones load only once, so they must not go into the copy
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    monkeypatch.setattr(registry, "_packages", dict(registry._packages))
    monkeypatch.setattr(family, "_families", dict(family._families))
    monkeypatch.setattr(plugin, "_DATA", dict(plugin._DATA))
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
