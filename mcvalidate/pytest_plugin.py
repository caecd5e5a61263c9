"""The `mcv` fixture. pytest loads this file on every run, so it imports nothing heavy until it is used.

For the same reason it uses nothing that pytest 6.2 or pluggy 0.13 lacks.
"""

from __future__ import annotations

import functools
import inspect
import math
import os
import shlex
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import pytest

import mcvalidate
from mcvalidate.core.budget import Budget

if TYPE_CHECKING:
    from mcvalidate.core.report import Report

_DEFAULT_ALPHA = 1e-6
_UNPLANNED = Fraction(1, 10)  # the part of alpha kept for tests that ask for the fixture only while they run
_RUNNING_NOTHING = (
    "collectonly",
    "setuponly",
    "setupplan",
    "showfixtures",
    "show_fixtures_per_test",
    "cacheshow",
)


def pytest_addoption(parser: pytest.Parser) -> None:
    option = parser.getgroup("mcvalidate").addoption
    option("--mcv-seed", default="0", metavar="N", help="Mixed into each test's seed: a number, or 'random'.")
    option("--mcv-scale", type=float, default=1.0, metavar="X", help="Multiply every sample size by X.")
    option(
        "--mcv-alpha",
        type=float,
        default=_DEFAULT_ALPHA,
        metavar="P",
        help="The probability, at most, that sound code fails anywhere in the run. Default: 1e-6.",
    )
    option("--mcv-report", metavar="FILE", help="Save every report. The extension picks the format.")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Session(config, _seed(config)), "mcvalidate-session")
    if not 0 < config.option.mcv_scale < math.inf:
        raise pytest.UsageError(f"--mcv-scale must be positive, not {config.option.mcv_scale}")
    if not 0 < config.option.mcv_alpha < 1:
        raise pytest.UsageError(
            f"--mcv-alpha must lie strictly between 0 and 1, not {config.option.mcv_alpha}"
        )
    if config.option.mcv_report and not hasattr(config, "workerinput"):
        from mcvalidate.reports.files import check_destination

        try:
            check_destination(config.invocation_params.dir / config.option.mcv_report)
        except mcvalidate.InputError as error:
            raise pytest.UsageError(f"--mcv-report: {error}") from None


def _seed(config: pytest.Config) -> int:
    text = str(getattr(config, "workerinput", {}).get("mcv_seed", config.option.mcv_seed))
    if text == "random":
        from mcvalidate.core.verdict import seed_or_fresh

        return seed_or_fresh(None)
    if not (text.isascii() and text.isdigit() and len(text) < 1000):
        raise pytest.UsageError(f"--mcv-seed must be a whole number of at least 0, or 'random', not {text!r}")
    return int(text)


@dataclass(eq=False)
class _Session:
    """What the tests of one run share. Under xdist every worker collects every test, so all agree on it."""

    config: pytest.Config
    seed: int
    planned: set[pytest.Item] = field(default_factory=set)
    collected: int = 0
    unsent: dict[pytest.Item, list[Report]] = field(default_factory=dict)  # of tests that have not ended
    saved: list[str] = field(default_factory=list)  # as text, which xdist carries to the controller
    bounds: list[str] = field(default_factory=list)  # the main one of each check in a test that passed
    unasserted: list[str] = field(default_factory=list)  # checks that did not pass, in tests that did
    workers: list[Any] = field(default_factory=list)
    remark: str = ""

    def budgets(self, item: pytest.Item) -> Iterator[Budget]:
        """One for each call that the test makes, however many that is."""
        if item in self.planned:
            share = (1 - _UNPLANNED) / len(self.planned)
        else:
            share = _UNPLANNED / max(self.collected, 1)
        return Budget(self.config.option.mcv_alpha).part(share).stages(None)

    def command(self, item: pytest.Item) -> str:
        path = str(getattr(item, "path", None) or item.fspath)
        with suppress(ValueError):  # on Windows it may be on another drive
            path = os.path.relpath(path, self.config.invocation_params.dir)
        words = ["pytest", f"{path}::{_test_id(item).partition('::')[2]}", f"--mcv-seed={self.seed}"]
        for name, default in (("scale", 1), ("alpha", _DEFAULT_ALPHA)):
            if (value := self.config.getoption(f"mcv_{name}")) != default:
                words.append(f"--mcv-{name}={value!r}")
        return shlex.join(words)

    def pytest_report_header(self) -> str | None:
        return f"mcvalidate: --mcv-seed={self.seed}" if self.seed else None

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["mcv_seed"] = str(self.seed)
        self.workers.append(node)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.planned = {item for item in session.items if "mcv" in getattr(item, "fixturenames", ())}
        self.collected = len(session.items)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: Any) -> Generator[None, Any, None]:
        outcome = yield
        if call.when == "call" and not outcome.excinfo and (reports := self.unsent.get(item)):
            outcome.get_result().mcv_bounds = [
                f"{own.subject} rules out {own.rules_out[0]}"
                for own in reports
                if own.verdict == "pass" and own.rules_out
            ]
            outcome.get_result().mcv_others = [
                own.subject for own in reports if own.verdict != "pass" and not own.error
            ]
        if call.when == "teardown" and not outcome.excinfo and (texts := self._taken(item)):
            outcome.get_result().mcv_reports = texts

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.saved += getattr(report, "mcv_reports", [])
        self.bounds += getattr(report, "mcv_bounds", []) if report.passed else []
        self.unasserted += getattr(report, "mcv_others", []) if report.passed else []

    @pytest.hookimpl(trylast=True)  # after xdist has waited for its workers
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        cut_short = [text for item in list(self.unsent) for text in self._taken(item)]
        if hasattr(self.config, "workeroutput"):
            self.config.workeroutput["mcv_reports"] = cut_short
        elif self.config.option.mcv_report:
            for worker in self.workers:
                cut_short += getattr(worker, "workeroutput", {}).get("mcv_reports", [])
            self._save([*self.saved, *cut_short], session)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.bounds and self.config.option.verbose > 0:
            from mcvalidate.reports.facts import printable

            terminalreporter.section("what the passes rule out")
            for line in sorted(self.bounds):
                terminalreporter.write_line(printable(line))
        if self.unasserted:  # `assert report` always holds
            terminalreporter.write_line(
                f"mcvalidate: tests passed although {len(self.unasserted)} of their checks did not, such as "
                f"{min(self.unasserted)}. A report fails its test only if you call .assert_passed()."
            )
        if self.remark:
            terminalreporter.write_line(f"mcvalidate: {self.remark}")

    def _taken(self, item: pytest.Item) -> list[str]:
        reports = self.unsent.pop(item, [])
        if not (reports and self.config.option.mcv_report):
            return []
        from mcvalidate.reports.json_format import dumps

        return [dumps(reports)]

    def _save(self, texts: list[str], session: pytest.Session) -> None:
        """A run without checks replaces no file. One that ran to its end makes a missing one, for CI."""
        if any(getattr(self.config.option, name, None) for name in _RUNNING_NOTHING):
            return
        name = self.config.option.mcv_report
        path = self.config.invocation_params.dir / name
        ran = (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.NO_TESTS_COLLECTED)
        if not texts and (path.exists() or session.exitstatus not in ran):
            self.remark = f"no check ran, so {name} was not written"
            return
        from mcvalidate.reports import files, json_format

        reports = [report for text in texts for report in json_format.loads(text)]
        try:
            files.save(sorted(reports, key=lambda report: report.subject), path)
        except mcvalidate.InputError as error:
            self.remark = f"error: {error}"
            session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR


class _Harness:
    """mcvalidate's checking functions, with this test's seed and share of alpha filled in.

    A seed is keyed by `--mcv-seed`, the test's id and the call's place in the test. A test that is run alone
    has the same seeds and a larger share, so a failure still fails.
    """

    def __init__(self, session: _Session, item: pytest.Item) -> None:
        self._session, self._item, self._calls = session, item, 0
        self._budgets = session.budgets(item)
        self._reports: list[Report] = []
        session.unsent[item] = self._reports

    def __dir__(self) -> list[str]:
        return [name for name in mcvalidate.__all__ if name.startswith(("check", "compare_", "certify"))]

    def __getattr__(self, name: str) -> Callable[..., Report]:
        if name not in dir(self):
            raise AttributeError(f"the mcv fixture has no {name!r}; it offers {', '.join(dir(self))}")
        return functools.partial(self._call, getattr(mcvalidate, name))

    def _call(self, function: Callable[..., Report], /, *args: Any, **given: Any) -> Report:
        __tracebackhide__ = True
        from mcvalidate.api.subjects import at_scale
        from mcvalidate.core.inputs import saving
        from mcvalidate.core.provenance import created, versions
        from mcvalidate.core.report import Report, ended_by
        from mcvalidate.core.settings import keyed_seed

        self._calls += 1
        session, test, count = self._session, _test_id(self._item), self._calls
        defaults = {"seed": keyed_seed(session.seed, test, str(count)), "alpha": next(self._budgets).alpha}
        taken = inspect.signature(function).parameters
        given |= {key: value for key, value in defaults.items() if key in taken and given.get(key) is None}
        subject, command = f"{test} (call {count})" if count > 1 else test, session.command(self._item)
        try:
            with saving(bool(session.config.option.mcv_report)):
                report = at_scale(session.config.option.mcv_scale, function, *args, **given)
        except mcvalidate.SubjectError as error:  # or the saved file would show only the tests that ended
            empty = Report(
                subject=subject,
                kind="",
                verdict="inconclusive",
                alpha=given.get("alpha", 0),
                seed=given.get("seed"),
                results=(),
                summary="",
                reproduce=command,
                created=created(),
                provenance={"versions": versions()},
            )
            self._reports.append(ended_by(str(error), empty))
            raise
        report = replace(report, subject=subject, reproduce=command)
        self._reports.append(report)
        if report.interrupted:  # the check caught Ctrl-C, which is meant for pytest too
            raise KeyboardInterrupt
        return report


def _test_id(item: pytest.Item) -> str:
    """The id without the `@group` that `--dist loadgroup` adds in older releases of xdist."""
    start, name, _ = item.nodeid.rpartition(f"::{item.name}@")
    return f"{start}::{item.name}" if name and not item.nodeid.endswith(f"::{item.name}") else item.nodeid


@pytest.fixture
def mcv(request: pytest.FixtureRequest) -> Any:
    """`check_sampler`, `certify` and the rest, seeded by the test's id and sharing the run's alpha."""
    session = request.config.pluginmanager.get_plugin("mcvalidate-session")
    assert isinstance(session, _Session)
    return _Harness(session, request.node)
