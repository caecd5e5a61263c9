"""A subject that raises, exits or crashes costs no verdict, and never passes for one."""

import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.cli.supervisor import Worker, _packed, _take_lines
from mcvalidate.core.report import ended_by
from mcvalidate.reports import files
from mcvalidate.reports.regressions import compare
from mcvalidate.runtime import scheduling
from mcvalidate.runtime.executors import WorkerDied
from tests.command import mcvalidate
from tests.reports.samples import saved, with_result

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and the C library")
SUBJECTS = """
import ctypes, itertools, os, numpy

def late(action):
    calls = itertools.count()
    def sampler(rng, n):
        if next(calls) > 5:
            action()
        return rng.normal(size=n)
    return sampler

def good(rng, n): return rng.normal(size=n)
def bad(rng, n): return 1.5 * rng.normal(size=n)
def refuse(): raise __import__("mcvalidate").InputError("not <today>")
exits = late(lambda: ctypes.CDLL(None).exit(0))
def aborts(rng, n): os.abort()
def noted(rng, n):
    with open("calls", "a") as calls:
        print(os.getpid(), file=calls)
    return bad(rng, n)
class Panic(BaseException): pass
def panics(rng, n): raise Panic("in Rust")
@__import__("functools").cache
def fork():
    if not (child := os.fork()):
        raise SystemExit(7)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
def forks(rng, n): return fork() or rng.normal(size=n)
both = __import__("threading").Barrier(2)
def meeting(then):
    def sampler(rng, n):
        if n > 1000 and __import__("threading").current_thread().daemon:
            both.wait(30)
            then()
        return bad(rng, n)
    return sampler
beside, fatal = meeting(lambda: __import__("time").sleep(30)), meeting(lambda: os._exit(0))
def ends(rng, n):
    draws = fatal(rng, n)
    return draws if n <= 1000 else os._exit(0)
draws = numpy.random.default_rng(1).normal(size=500)
def density(x): return numpy.exp(-x * x / 2)
raises, refuses = late(lambda: 1 / 0), late(refuse)

source, given = numpy.random.PCG64(1), []
def words(n):
    given.append(n)
    if sum(given) > 1 << 19:
        raise OSError("unplugged")
    return source.random_raw(n)
"""
FLAGS = ("--target", "norm", "-n", 2000, "--seed", 1)
# The real front end, around one line in place of a subject.
SCRIPT = """
import atexit, ctypes, os, resource, signal, sys, time
from mcvalidate import cli
from mcvalidate.cli import run
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
run._compile_notice = __import__("contextlib").nullcontext

def command():
    with run.CommandRun().running(subject="culprit"):
        {}
    sys.exit(1)

cli._add("go", command)
cli.main()
"""


def started(line):
    words = [sys.executable, "-c", SCRIPT.format(line), "go"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(words, text=True, start_new_session=True, **pipes)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lost.py").write_text(SUBJECTS)
    (tmp_path / "unloadable.py").write_text("raise OSError('no licence')")
    return tmp_path


@on_linux
@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("os._exit(0)", 2, "status 0 while it ran culprit"),
        ("ctypes.string_at(0)", 2, f"signal {signal.SIGSEGV.value}"),
        ("os.kill(os.getpid(), 9)", 2, "signal 9"),
        ("os.closerange(3, 99); os._exit(0)", 2, "culprit"),
        ("os.fork() or os.read(0, 1); os._exit(3)", 2, "status 3"),  # its child holds the pipe open
        ("raise GeneratorExit", 2, "GeneratorExit"),
        ("atexit.register(os._exit, 0)", 1, ""),
    ],
)
def test_however_a_subject_ends_its_process_the_status_is_the_commands(line, status, said):
    with started(line) as process:
        try:
            assert process.wait(60) == status
        finally:
            process.kill()
        assert said in process.communicate(timeout=60)[1]


@on_linux
@pytest.mark.parametrize(
    ("send", "name", "status"),
    [("kill", "SIGKILL", -9), ("kill", "SIGUSR1", -10), ("kill", "SIGHUP", 129), ("killpg", "SIGINT", 130)],
)
def test_a_signal_reaches_the_worker_and_is_not_blamed_on_the_subject(send, name, status):
    with started("print('ready'); time.sleep(90)") as process:
        assert process.stderr.readline() == "ready\n"
        getattr(os, send)(process.pid, getattr(signal, name))
        assert process.communicate(timeout=60) == ("", "")  # the pipes close, so the worker is gone too
    assert process.returncode == status


def test_a_message_that_ctrl_c_cut_short_costs_no_later_one():
    worker, unread = Worker(0), bytearray(b'\n{"subject": "a\n{"status": 3}\n\n{"sub')
    for line in _take_lines(unread):
        worker._note(line)
    assert (worker.subject, worker.status, unread) == ("", 3, b'{"sub')


def outcomes(done):
    """Each verdict, and whom its error blames."""
    reports = json.loads(done.text)
    assert done.returncode == 2 and not any(own["interrupted"] for own in reports)
    return [(own["verdict"], own.get("error", "").rpartition(" ")[2]) for own in reports]


@on_linux
def test_an_exit_costs_no_other_subject_its_verdict(folder):
    names = ("lost:noted", "lost:exits", "lost:good")
    done = mcvalidate("check", *names, *FLAGS, "--json", "--output", "r.json", cwd=folder)
    assert done.text == (folder / "r.json").read_text()
    assert outcomes(done) == [("fail", ""), ("inconclusive", "lost:exits"), ("pass", "")]
    assert done.complaint.count("lost:exits") == 1 and "lost:good" not in done.complaint
    assert len(set((folder / "calls").read_text().split())) == 1  # what was finished did not run again
    alone = mcvalidate("check", "lost:good", *FLAGS, "--alpha", 1e-6 / 3, "--json", cwd=folder)
    assert json.loads(done.text)[2]["results"] == json.loads(alone.text)["results"]


@on_linux
def test_nor_do_crashes_at_an_import_at_a_first_call_and_later(folder):
    (folder / "fatal.py").write_text("import os; os._exit(0)")
    names = ["lost:bad", "lost:aborts", "fatal:f", "lost:exits", "lost:good"]
    (folder / "suite.toml").write_text("".join(f'[[subjects]]\nsubject = "{name}"\n' for name in names))
    done = mcvalidate("check", "suite.toml", *FLAGS, "--json", cwd=folder)
    assert outcomes(done) == [("fail", ""), *(("inconclusive", name) for name in names[1:4]), ("pass", "")]


@on_linux
def test_a_pipe_is_not_read_again_after_a_crash(folder):
    draws = "\n".join(map(str, np.random.default_rng(1).normal(size=5000))).encode()
    done = mcvalidate("check", "lost:bad", "lost:exits", "-", *FLAGS, "--json", cwd=folder, stdin=draws)
    assert outcomes(done) == [("fail", ""), *[("inconclusive", "lost:exits")] * 2]


@on_linux
def test_a_crash_among_jobs_is_traced_to_its_subject_and_one_seed_serves_all(folder):
    names = ["lost:beside", "lost:ends", "lost:good"]
    (folder / "suite.toml").write_text("".join(f'[[subjects]]\nsubject = "{name}"\n' for name in names))
    done = mcvalidate("check", "suite.toml", *FLAGS[:4], "--jobs", 2, "--json", cwd=folder)
    assert outcomes(done) == [("fail", ""), ("inconclusive", "lost:ends"), ("pass", "")]
    assert "one at a time" in done.complaint
    assert len({(own["seed"], own["alpha"]) for own in json.loads(done.text)}) == 1


@on_linux
def test_a_panic_or_a_subjects_own_fork_costs_no_verdict(folder):
    done = mcvalidate("check", "lost:panics", "lost:forks", "lost:bad", *FLAGS, "--json", cwd=folder)
    assert outcomes(done) == [("inconclusive", "Rust"), ("pass", ""), ("fail", "")]


@on_linux
def test_a_panic_under_a_time_limit_is_no_crash(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    with pytest.raises(mcv.SubjectError, match="Panic"):
        mcv.check("lost:panics", kind="sampler", target="norm", n=500, seed=1, timeout=10)


@on_linux
def test_a_thread_that_never_ends_does_not_hold_the_command():
    patience = "sys.modules['mcvalidate.cli.interrupts'].STOP_SECONDS = 0.1"
    with started(f"{patience}; __import__('threading').Timer(90, print).start()") as process:
        try:
            assert process.wait(60) == 1
        finally:
            process.kill()


def test_whatever_is_named_by_its_module_is_recorded_even_after_an_error(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    names = ["lost:draws", "lost:refuses"]
    reports = check_named(names, "sampler", pdf="lost:density", support="-9,9", seed=1)
    for own in reports:
        assert {row["name"] for row in own.inputs} >= {own.subject, "lost:density"}
    assert reports[1].error and all(row["sha256"] for own in reports for row in own.inputs)


@pytest.mark.parametrize(("epoch", "status"), [("", 0), ("1.5", 2)])
def test_an_odd_source_date_epoch_is_no_traceback(epoch, status, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)
    done = mcvalidate("check", "simpson")
    assert done.returncode == status and "Traceback" not in done.complaint


def test_tables_and_comparisons_show_an_error():
    sound = saved("theorem")
    broken = ended_by("it broke", replace(sound, subject="new", kind="chains"))
    text = files.render([sound, broken], ".md")
    assert "(error)" in text and "Chainss" not in text
    assert [own.subject for own in compare([sound], [sound, broken], 1e-6).regressions] == ["new"]


def test_each_subject_of_a_suite_has_its_own_outcome(folder):
    names = ["unloadable:f", "lost:bad", "lost:raises", "lost:refuses", "lost:good"]
    (folder / "suite.toml").write_text("".join(f'[[subjects]]\nsubject = "{name}"\n' for name in names))
    done = mcvalidate("check", "suite.toml", *FLAGS, "--output", "r.json", cwd=folder)
    reports = files.load(folder / "r.json")
    assert [own.verdict for own in reports] == [
        "inconclusive",
        "fail",
        "inconclusive",
        "inconclusive",
        "pass",
    ]
    for own, word in zip(reports, ["licence", "", "ZeroDivisionError", "<today>", ""], strict=True):
        assert word in own.error and word in done.text and bool(word) == bool(own.error)
        assert own.error in done.complaint and not own.interrupted
    assert done.returncode == 2


def test_a_generator_that_raises_late_is_not_saved_as_interrupted(folder):
    (folder / "one.toml").write_text('min_bytes = "4K"\n[[checks]]\nname = "bit-frequency"\n')
    flags = ("--battery", "one.toml", "--max-bytes", "64M", "--output", "r.json")
    done = mcvalidate("certify", "lost:words", *flags, cwd=folder)
    report = mcv.Report.load(folder / "r.json")
    assert (done.returncode, report.verdict, report.interrupted) == (2, "inconclusive", False)
    assert "unplugged" in report.error and report.results


def test_a_broken_pool_is_the_error_of_the_subject_that_breaks_its_own_too(folder, monkeypatch):
    broken = []

    def run_subject(subject, workers):
        if subject.name == "lost:exits":
            broken.append(workers)
        if not broken or workers in broken:
            raise WorkerDied("died")
        return saved("theorem")

    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(scheduling, "run_subject", run_subject)
    monkeypatch.setattr(scheduling, "Daemons", lambda count: None)
    reports = check_named(["lost:exits", "lost:good"], None, target="norm", jobs=2)
    assert [own.error for own in reports] == ["died", ""]


@pytest.mark.parametrize("verdict", ["fail", "inconclusive"])
def test_every_format_shows_the_error(verdict):
    report = ended_by("it <broke>", replace(saved("theorem"), verdict=verdict, interrupted=True))
    both = [report, saved("theorem")]
    assert report.verdict == verdict
    suites = ElementTree.fromstring(files.render(both, ".xml"))
    assert [error.get("message") for error in suites.iter("error")] == ["it <broke>"]
    rows = csv.DictReader(files.render(both, ".csv").splitlines())
    assert [row["detail"] for row in rows if row["outcome"] == "error"] == ["it <broke>"]
    for extension in ".md", ".html":
        assert "it &lt;broke&gt;" in files.render(both, extension, pictures=False)
    assert [own.get("error") for own in json.loads(files.render(both, ".json"))] == ["it <broke>", None]


def test_a_name_that_starts_with_a_dash_can_be_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt(Path("-5dB.txt"), np.random.default_rng(1).normal(size=500))
    first = mcv.check("-5dB.txt", target="norm", seed=1)
    again = json.loads(mcvalidate("check", "--json", *shlex.split(first.reproduce)[2:], cwd=tmp_path).text)
    assert (again["subject"], again["verdict"]) == ("-5dB.txt", first.verdict)
    assert [own["statistic"] for own in again["results"]] == [own.statistic for own in first.results]


def test_a_result_that_cannot_be_pickled_is_handed_over_without_its_data():
    report = saved("theorem")
    odd = with_result(report, report.results[0].check, data={"rule": lambda: None})
    (handed,) = Worker(0, parcels=[_packed(odd)]).reports()
    assert (handed.verdict, len(handed.results)) == (report.verdict, len(report.results))
