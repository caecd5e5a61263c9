"""The plugin under Ctrl-C, under xdist, and in runs that check nothing."""

import json
from types import SimpleNamespace

import pytest

import mcvalidate
from mcvalidate import pytest_plugin

pytest_plugins = ["pytester"]
OPTIONS = ("-p", "mcvalidate.pytest_plugin", "-p", "no:hypothesispytest", "--mcv-report=r.json")
TESTS = """
import os, pytest

def pressed(rng, n):
    raise KeyboardInterrupt

@pytest.mark.parametrize("address", ["a@b"])
def test_first(mcv, address, tmp_path):
    os.chdir(tmp_path)
    mcv.check_sampler([0.5], "uniform")

def test_pressed(mcv):
    mcv.check_sampler([0.5], "uniform")
    mcv.check_sampler(pressed, "norm")

def test_plain():
    pass
"""
GROUPED = "pytestmark = pytest.mark.xdist_group('slow')"


@pytest.fixture(autouse=True)
def tests(pytester):
    mcvalidate.check_sampler([0.0], "norm")  # pytester unloads what an inner run imports
    pytester.makepyfile(test_mine=TESTS)


def reports(pytester):
    saved = json.loads((pytester.path / "r.json").read_text())
    return [(report["subject"], report["seed"], report["interrupted"]) for report in saved]


def test_ctrl_c_stops_the_run_and_saves_the_same_reports_with_and_without_xdist(pytester):
    result = pytester.runpytest_inprocess(*OPTIONS, no_reraise_ctrlc=True)
    result.assert_outcomes(passed=1)
    serial = reports(pytester)
    assert result.ret == pytest.ExitCode.INTERRUPTED
    assert [(name.partition("::")[2], interrupted) for name, _, interrupted in serial] == [
        ("test_first[a@b]", False),
        ("test_pressed", False),
        ("test_pressed (call 2)", True),
    ]
    pytester.chdir()
    pytester.makepyfile(test_mine=TESTS + GROUPED)
    (pytester.path / "r.json").unlink()
    result = pytester.runpytest_subprocess(*OPTIONS, "-n1", "--dist=loadgroup")
    assert (result.ret, reports(pytester)) == (pytest.ExitCode.INTERRUPTED, serial)


@pytest.mark.parametrize("suffix", ["", "@slow", "@a@b"])
@pytest.mark.parametrize("name", ["test_a", "test_a[x@y]", "test_a[::test_a@]"])
def test_the_id_has_no_group_in_any_release_of_xdist(name, suffix):
    item = SimpleNamespace(name=name, nodeid=f"a@b/test.py::{name}{suffix}")
    assert pytest_plugin._test_id(item) == f"a@b/test.py::{name}"


@pytest.mark.parametrize(
    "option", ["--collect-only", "--setup-only", "--setup-plan", "--fixtures", "-kplain", "no.py", "bad.py"]
)
def test_a_run_without_checks_replaces_no_report(pytester, option):
    pytester.makepyfile(bad="(")
    (pytester.path / "r.json").write_text("last night's")
    pytester.runpytest_inprocess(*OPTIONS, option)
    assert (pytester.path / "r.json").read_text() == "last night's"


def test_only_a_real_run_makes_an_empty_report(pytester):
    pytester.runpytest_inprocess(*OPTIONS, "--collect-only")
    assert not (pytester.path / "r.json").exists()
    pytester.runpytest_inprocess(*OPTIONS, "-kplain")
    assert reports(pytester) == []
    pytester.runpytest_inprocess(*OPTIONS, "-kplain").stdout.fnmatch_lines(["*no check ran*"])


def test_a_report_that_cannot_be_saved_fails_the_run_in_words(pytester):
    pytester.makepyfile(
        test_mine="import os\ndef test(mcv): mcv.check_sampler([0.5], 'uniform'); os.mkdir('r.json')"
    )
    result = pytester.runpytest_inprocess(*OPTIONS)
    result.stdout.fnmatch_lines(["mcvalidate: error: cannot write*", "*1 passed*"])
    assert result.ret == pytest.ExitCode.USAGE_ERROR


def test_no_hook_needs_a_recent_pluggy():
    hooks = [
        item.pytest_impl for item in vars(pytest_plugin._Session).values() if hasattr(item, "pytest_impl")
    ]
    assert hooks and not any(hook.get("wrapper") for hook in hooks)


BOUNDED = """
def test_coin(mcv):
    mcv.check_sampler(lambda rng, n: rng.integers(2, size=n), [0.5, 0.5], detect=0.05).assert_passed()

def test_failing(mcv):
    mcv.check_sampler(lambda rng, n: rng.integers(2, size=n), [0.5, 0.5], n=1000)
    assert False
"""


def test_the_verbose_summary_has_the_main_bound_of_each_test_that_passed(pytester):
    pytester.makepyfile(test_mine=BOUNDED)
    assert "rules out" not in pytester.runpytest_inprocess(*OPTIONS).stdout.str()
    for result in (
        pytester.runpytest_inprocess(*OPTIONS, "-v"),
        pytester.runpytest_subprocess(*OPTIONS, "-v", "-n1"),
    ):
        assert [line for line in result.outlines if " rules out " in line] == [
            "test_mine.py::test_coin rules out an error above 0.05 in the CDF, apart from rounding"
        ]
