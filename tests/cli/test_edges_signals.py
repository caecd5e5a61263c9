"""Ctrl-C and SIGTERM, with subjects that do not return."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import mcvalidate as mcv
from mcvalidate.core.settings import Settings
from mcvalidate.core.signals import end_with
from mcvalidate.runtime import scheduling
from mcvalidate.runtime.requests import Prepared, Request
from tests.reports.samples import FOLDER, saved

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and the C library")
# The real front end around a stand-in for the engine, which finishes one subject and hangs in the next.
SCRIPT = """
import contextlib, ctypes, dataclasses, multiprocessing, signal, sys, threading, time
from pathlib import Path
import mcvalidate
from mcvalidate import cli
from mcvalidate.cli import run

limits = sys.modules["mcvalidate.cli.interrupts"]
limits.HURRY_SECONDS = 0.3
sys.modules["mcvalidate.cli.supervisor"].KILL_SECONDS = 1 if "holds_the_gil" in sys.argv else 60
run._compile_notice = contextlib.nullcontext
signal.signal(signal.SIGINT, signal.default_int_handler)

def ready():
    print("ready", file=sys.stderr, flush=True)

def deadlock(library):
    mutex = ctypes.create_string_buffer(256)
    library.pthread_mutex_lock(mutex)
    ready()
    library.pthread_mutex_lock(mutex)

def sleeps():
    threading.Thread(target=time.sleep, args=(600,)).start()
    ready()
    time.sleep(600)

def swallows():
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            ready()
            time.sleep(600)

def is_in_c():
    limits.ANSWER_SECONDS = 0.3
    deadlock(ctypes.CDLL(None))

def holds_the_gil():
    deadlock(ctypes.PyDLL(None))

def ends_its_own_children():
    limits.ANSWER_SECONDS = 0.1
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,))
    child.start()
    child.terminate()
    child.join()
    time.sleep(0.6)
    assert child.exitcode == -signal.SIGTERM

def hang(how: str, path: str):
    done = mcvalidate.Report.load(path)
    mine = run.CommandRun([Path("r.json")], as_json=True)
    with mine.running():
        unfinished = dataclasses.replace(done, verdict="inconclusive", interrupted=True)
        mine.on_reports([unfinished, unfinished])
        mine.on_turn(0, "", done)
        mine.on_reports([done, unfinished])
        globals()[how]()
    mine.finish([done])

cli._add("hang", hang)
cli.main()
"""


def started(how, folder):
    words = [sys.executable, "-c", SCRIPT, "hang", how, FOLDER / "theorem.json"]
    return subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@on_linux
@pytest.mark.parametrize(
    ("how", "signals", "status"),
    [
        ("sleeps", ["SIGTERM"], 3),
        ("swallows", ["SIGINT", "SIGINT"], 3),
        ("is_in_c", ["SIGINT"], 3),
        ("holds_the_gil", ["SIGTERM"], -9),
    ],
)
def test_a_hung_subject_neither_survives_nor_costs_the_finished_reports(how, signals, status, tmp_path):
    with started(how, tmp_path) as process:
        try:
            for count, name in enumerate(signals):
                assert process.stderr.readline() == "ready\n"
                time.sleep(1 if count else 0.3)
                process.send_signal(getattr(signal, name))
            printed, said = process.communicate(timeout=60)
        finally:
            process.kill()
    text = (tmp_path / "r.json").read_text()
    assert [report["verdict"] for report in json.loads(text)] == ["pass", "inconclusive"]
    assert process.returncode == status and "Traceback" not in said
    assert printed == text and ("killed" in said) == (status < 0)


@on_linux
def test_a_signal_to_a_subjects_own_child_stops_nothing(tmp_path):
    with started("ends_its_own_children", tmp_path) as process:
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, said) == (0, "")


def subjects(*names):
    return [Prepared(Request(name, Settings.of(seed=1)), "sampler") for name in names]


@on_linux
def test_ctrl_c_leaves_a_hung_thread_behind_and_keeps_the_later_reports():
    release, threads = threading.Event(), []

    def runner(subject):
        if subject.name == "hung":
            threads.append(threading.current_thread())
            release.wait(60)
        return saved("theorem")

    def on_reports(reports):
        if not reports[1].interrupted:
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        reports = scheduling.run_subjects(subjects("hung", "quick"), 2, runner, on_reports, grace=0.1)
        assert threads[0].is_alive() and threads[0].daemon
    finally:
        release.set()
        signal.signal(signal.SIGINT, previous)
    assert [report.interrupted for report in reports] == [True, False]


def test_threads_do_not_change_whose_error_is_whose():
    def runner(subject):
        time.sleep(0.2 if subject.name == "first" else 0)
        raise mcv.SubjectError(subject.name)

    reports = scheduling.run_subjects(subjects("first", "second"), 2, runner)
    assert [(report.subject, report.error) for report in reports] == [("first",) * 2, ("second",) * 2]


def test_ctrl_c_that_compiled_code_turns_into_another_error_is_still_ctrl_c():
    def sampler(rng, n):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    assert mcv.check_sampler(sampler, "norm", seed=1).interrupted


def test_on_windows_a_worker_waits_for_its_client_to_end(monkeypatch):
    calls = []
    windows = SimpleNamespace(
        SYNCHRONIZE="right",
        INFINITE="for ever",
        OpenProcess=lambda right, inherits, pid: f"handle of {pid}",
        WaitForSingleObject=lambda *arguments: calls.append(arguments),
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "_winapi", windows)
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os, "_exit", calls.append)
        end_with(7)
    assert calls == [("handle of 7", "for ever"), 1]
