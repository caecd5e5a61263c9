"""Progress, the estimate of time, processes and Ctrl-C."""

import io
import itertools
import os
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.runtime import progress
from mcvalidate.runtime.executors import opened
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.runtime.progress import Meter

SMALL = {"n": 256, "replications": 128, "seed": 1}


def timeless(report):
    return replace(report, provenance={**report.provenance, "seconds": 0, "versions": {}})


def normal(rng):
    return {"x": rng.standard_normal()}


def test_pieces_come_from_other_processes_in_order_and_a_fault_comes_in_its_turn(capsys):
    lock = threading.Lock()
    with opened(2) as workers:
        pieces = Dispatcher("f", workers)
        squares, makers = zip(*pieces.map(lambda k: (k * k, os.getpid()), range(200)), strict=True)
        assert list(squares) == [k * k for k in range(200)]
        assert os.getpid() not in makers

        results = pieces.map(lambda k: 1 / (k - 50), range(200))
        assert len(list(itertools.islice(results, 50))) == 50
        with pytest.raises(ZeroDivisionError):
            next(results)

        assert list(pieces.map(lambda k: lock.locked(), range(3))) == [False] * 3
        assert "in this process alone: it cannot be pickled" in capsys.readouterr().err

        pieces.workers = workers
        with pytest.raises(mcv.SubjectError, match="worker process died"):
            list(pieces.map(lambda k: os._exit(1), range(3)))


@pytest.mark.parametrize(
    "check",
    [
        lambda **jobs: mcv.check_simulator(
            lambda rng: {"x": rng.random()}, {"x": 0.5}, n=999, seed=1, **jobs
        ),
        lambda **jobs: mcv.check_estimator(lambda rng, n: rng.random(n).mean(), 0.5, **SMALL, **jobs),
    ],
)
def test_two_jobs_give_the_report_of_one(check, capsys):
    assert timeless(check(jobs=2)) == timeless(check())
    assert "alone" not in capsys.readouterr().err


def test_a_subject_with_its_own_generator_is_not_copied(capsys):
    own = np.random.default_rng(1)
    report = mcv.check_simulator(lambda rng: normal(own), {"x": 0}, n=999, jobs=2)
    assert report.verdict == "pass"
    assert "Draw them all from rng" in capsys.readouterr().err


def interrupted_after(calls, function):
    counter = itertools.count()

    def subject(*arguments):
        if next(counter) == calls:
            raise KeyboardInterrupt
        return function(*arguments)

    return subject


@pytest.mark.parametrize(
    ("claim", "verdict", "outcome"),
    [
        ({"means": {"x": 0}}, "inconclusive", "pass"),
        ({"means": {"x": 1}}, "inconclusive", "skipped"),  # a rare outcome could still explain it
        ({"sds": {"x": 0.5}}, "fail", "fail"),
    ],
)
def test_ctrl_c_judges_the_runs_so_far(claim, verdict, outcome):
    report = mcv.check_simulator(interrupted_after(700, normal), **claim, seed=1)
    assert (report.verdict, report.interrupted, report.provenance["consumed"]) == (verdict, True, 640)
    assert [row["outcome"] for row in report.targets] == [outcome]


@pytest.mark.parametrize(("truth", "verdict"), [(0.5, "inconclusive"), (0.6, "fail")])
def test_ctrl_c_judges_the_sizes_so_far(truth, verdict):
    mean = interrupted_after(800, lambda rng, n: rng.random(n).mean())
    report = mcv.check_estimator(mean, truth, replications=256, seed=1)
    assert (report.verdict, report.interrupted) == (verdict, True)


def test_the_time_left_allows_for_size_and_for_a_slow_first_call():
    meter = Meter()
    meter.expect(10, size=1000)
    assert meter.seconds_left is None
    for size, seconds in (100, 60.0), (100, 3.0), (10, 2.1):
        meter.record(1, size, seconds)
    assert meter.seconds_left == pytest.approx(10 * (2 + 0.01 * 1000))


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("check", "advice"),
    [
        (lambda: mcv.check_simulator(normal, {"x": 0}, n=200), "lower n or give jobs="),
        (lambda: mcv.check_estimator(lambda rng, n: rng.random(n).mean(), **SMALL), "replications"),
        (lambda: mcv.check_sampler(lambda rng: rng.random(), "uniform", n=2000), "lower n or give jobs="),
        (lambda: mcv.check_kernel(lambda rng, x: rng.random(len(x)), "uniform", n=256, steps=2), "steps"),
    ],
)
def test_a_slow_run_shows_a_bar_and_says_how_to_shorten_it(check, advice, monkeypatch):
    for name in "QUIET_SECONDS", "LONG_SECONDS", "_REDRAW_SECONDS":
        monkeypatch.setattr(progress, name, 0)
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    check()
    text = screen.getvalue()
    assert "this will take about" in text and advice in text and "[#" in text
    assert text.endswith(" \r")


def test_a_log_gets_the_estimate_but_no_bar(monkeypatch, capsys):
    for name in "QUIET_SECONDS", "LONG_SECONDS":
        monkeypatch.setattr(progress, name, 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    mcv.check_simulator(normal, {"x": 0}, n=200)
    log = capsys.readouterr().err
    assert "this will take about" in log and "\r" not in log
    monkeypatch.setenv("MCVALIDATE_PROGRESS", "0")
    mcv.check_simulator(normal, {"x": 0}, n=200)
    assert capsys.readouterr().err == ""
