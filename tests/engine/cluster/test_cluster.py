"""One real scheduler with two worker processes serves every test here."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.certify import certify_watched
from mcvalidate.api.subjects import check_named
from mcvalidate.core import registry, version
from mcvalidate.families.generator.cluster import _Adding
from mcvalidate.runtime.cluster import connection, dispatch, worker
from tests.command import COMMAND
from tests.engine.cluster import specimens
from tests.engine.cluster.loopback import Loopback, until
from tests.engine.wide.specimens import Faint, small_battery
from tests.sources.programs import compiled, needs_posix, shell

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
SPECIMENS = specimens.__name__
FEW_CHECKS = """
min_bytes = "64K"
checks = [
    { name = "bit-frequency" },
    { name = "byte-frequency", first = "1M", share = 0.25 },
    { name = "lattice", dimensions = 4 },
    { name = "runs-test" },
    { name = "ks-test", after = "256K" },
]
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Loopback(tmp_path_factory.mktemp("cluster"), [ROOT]) as loopback:
        yield loopback


@pytest.fixture
def cluster(running, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 120)  # the machine may be loaded
    for key, entry in specimens.ENTRIES.items():
        monkeypatch.setitem(registry._entries, key, entry)
    running.staff(2)
    running.client.run(specimens.register)
    yield running
    until(running.is_idle)  # however the run ended, it left no work behind
    for cue in running.folder.glob("*.cue"):
        cue.unlink()


@pytest.fixture
def few(tmp_path):
    """Batteries that are cheap, by runner. The stream has no end."""
    files = {runner: tmp_path / f"{runner}.toml" for runner in ("stream", "seeding")}
    for runner, file in files.items():
        file.write_text(f'runner = "{runner}"{FEW_CHECKS}')
    return files | {"nist": "nist"}


@contextmanager
def both_work(cluster):
    before = cluster.tasks_run()
    yield
    assert [count > before[address] for address, count in cluster.tasks_run().items()] == [True, True]


@contextmanager
def one_dies(cluster):
    (cue := cluster.folder / "die.cue").touch()
    yield
    assert not cue.exists()
    assert sum(process.poll() is None for process in cluster.workers.values()) == 1


def same_report(cluster, source, **options):
    report = mcv.certify(source, seed=1, scheduler=cluster.address, **options)
    assert report == mcv.certify(source, seed=1, **options)
    return report


def same_reports(cluster, *names, **options):
    reports = check_named(names, None, scheduler=cluster.address, seed=1, **options)
    local = check_named(names, None, seed=1, **options)
    assert reports == local
    assert [item.provenance["consumed"] for item in reports] == [
        item.provenance["consumed"] for item in local
    ]
    return reports


def watched(source, on_stage, scheduler=None, **settings):
    return certify_watched(source, jobs=1, scheduler=scheduler, on_stage=on_stage, seed=1, **settings)


def test_both_workers_certify_sfc64_as_one_thread_does_even_if_one_is_killed(cluster):
    with both_work(cluster):
        local = same_report(cluster, "sfc64")
    assert local.verdict == "pass"
    victim = min(cluster.addresses())
    report = watched("sfc64", lambda _: cluster.kill(victim), cluster.address)
    assert report == local


def test_segments_give_one_report_even_if_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(_Adding, "span", lambda _: 9)  # a tree of two levels, as on a larger cluster
    options = {"battery": small_battery(tmp_path, segment="4M"), "max_bytes": "108M"}
    with both_work(cluster):
        assert same_report(cluster, "sfc64", **options).verdict == "pass"
    assert same_report(cluster, Faint, **options).verdict == "fail"
    with pytest.raises(mcv.SubjectError, match="out of entropy"):
        mcv.certify(specimens.Raises, scheduler=cluster.address, **options)
    with one_dies(cluster):
        same_report(cluster, specimens.Cued, **options)


@pytest.mark.parametrize("keep_going", [False, True])
@pytest.mark.parametrize("source", ["randu", specimens.GoesBad])
def test_a_failure_stops_at_the_same_stage(cluster, source, keep_going):
    report = same_report(cluster, source, max_bytes="8M", keep_going=keep_going)
    assert report.verdict == "fail"
    assert (report.provenance["consumed"] == 8 << 20) == keep_going


def test_keep_going_ends_once_every_check_has_failed(cluster, few):
    report = same_report(cluster, "lcg(a=1, c=0, m=2**32)", battery=few["stream"], keep_going=True)
    assert report.provenance["consumed"] == 512 << 10  # where ks-test first has data


def test_deep_gives_the_same_report_after_each_stage(cluster):
    spread, local = [], []
    watched("pcg64", spread.append, cluster.address, battery="deep", max_bytes="256K")
    watched("pcg64", local.append, battery="deep", max_bytes="256K")
    assert len(spread) == 3
    assert spread == local


@pytest.mark.parametrize("runner", ["stream", "nist"])
@pytest.mark.parametrize(
    "source",
    [
        np.random.PCG64,
        lambda seed: np.random.default_rng(seed + 1),
        f"{SPECIMENS}:finite_bytes",
        specimens.finite_dice,
        specimens.Overflows,
    ],
)
def test_python_sources_even_those_that_end_or_overflow(cluster, few, source, runner):
    size = {"max_bytes": "4M"} if runner == "stream" else {"sequences": 7, "sequence_bits": 400_000}
    assert same_report(cluster, source, battery=few[runner], **size).results


@pytest.mark.parametrize("runner", ["stream", "seeding", "nist"])
def test_a_doubt_about_an_inferred_range_is_carried(cluster, few, runner):
    slow = 'exclude = ["seeding/first-outputs", "seeding/overlap"]\n'  # they make thousands of generators
    few["seeding"].write_text(slow + few["seeding"].read_text())
    report = same_report(cluster, specimens.even_numbers, battery=few[runner], max_bytes="64K")
    assert report.verdict == "inconclusive" and "--range" in report.summary


def test_the_simplest_cause_leads_whichever_worker_found_it(cluster):
    first = same_report(cluster, specimens.stalls).results[0]
    assert (first.check, first.data["offsets"]) == ("repeats/stuck", [320_000])


def test_nist_sequences_are_spread_and_outlive_a_worker(cluster):
    options = {"battery": "nist", "sequences": 9, "sequence_bits": 100_001}
    with both_work(cluster):
        assert same_report(cluster, "minstd", **options).tables["nist"]["sequences"] == 9
    victim, options = min(cluster.addresses()), options | {"sequences": 40}

    def kill(done, _):
        if done > 50_000 and cluster.workers[victim].poll() is None:
            cluster.kill(victim)

    report = watched("sfc64", None, cluster.address, on_progress=kill, **options)
    assert cluster.workers[victim].poll() is not None and report == watched("sfc64", None, **options)


@pytest.mark.parametrize(
    ("source", "verdict"), [(specimens.MovedBySpawning, "pass"), (specimens.DropsLowSeedBit, "fail")]
)
def test_seeding_scenarios_are_spread(cluster, few, source, verdict):
    with both_work(cluster):
        assert same_report(cluster, source, battery=few["seeding"], max_bytes="128K").verdict == verdict


@pytest.mark.parametrize(
    ("runner", "seeding"), [("stream", "sound"), ("nist", "sound"), ("seeding", "narrow")]
)
def test_a_program_runs_on_the_workers(cluster, few, runner, seeding, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(Path(compiled(tmp_path_factory.getbasetemp())).parent)  # not the workers' folder
    few["seeding"].write_text('exclude = ["first-outputs", "overlap"]\n' + few["seeding"].read_text())
    command = f"./generator {seeding} raw {{seed}}"
    report = same_report(cluster, None, exec=command, battery=few[runner], max_bytes="64K")
    assert any(result.outcome == "note" for result in report.results) == (seeding == "narrow")


@needs_posix
def test_a_worker_must_have_the_same_program(cluster, few, tmp_path, monkeypatch):
    (program := tmp_path / "sh").write_text('#!/bin/sh\nexec /bin/sh "$@"\n')
    program.chmod(0o755)
    options = {"battery": few["stream"], "format": "u64", "scheduler": cluster.address}
    with monkeypatch.context() as client_only:
        client_only.setenv("OWN", "x")
        with pytest.raises(mcv.InputError, match="gets another stream"):
            mcv.certify(exec=shell("yes $1$OWN"), **options)
        client_only.setenv("PATH", str(tmp_path), prepend=":")
        with pytest.raises(mcv.InputError, match="has another version of sh"):
            mcv.certify(exec=shell("yes $1"), **options)
        (tmp_path / "only-here").symlink_to(program)
        with pytest.raises(mcv.InputError, match="cannot find the program only-here"):
            mcv.certify(exec=["only-here", *shell("yes $1")[1:]], **options)
    for command, why in (shell("yes"), "ignores its seed"), ("yes", "has no {seed}"):
        with pytest.raises(mcv.InputError, match=f"cannot be tested on a cluster: .*{why}"):
            mcv.certify(exec=command, **options)


def test_a_stream_is_replayed_when_its_worker_dies_in_a_late_stage(cluster, few):
    with one_dies(cluster):
        assert same_report(cluster, specimens.Cued, battery=few["stream"], max_bytes="8M").verdict == "pass"


def test_subjects_are_spread(cluster):
    with both_work(cluster):
        reports = same_reports(cluster, "specimen", "specimen(flaw='nan')", "fault/moments-sign", "markov")
    assert [report.verdict for report in reports] == ["pass", "fail", "fail", "pass"]


def test_replications_are_spread_and_outlive_a_worker(cluster):
    with both_work(cluster):
        assert same_reports(cluster, "specimen")[0].verdict == "pass"
    with one_dies(cluster):
        same_reports(cluster, "specimen")


def test_a_lambda_is_spread(cluster):
    def results(**where):
        return mcv.check_simulator(lambda rng: {"x": rng.random()}, {"x": 0.5}, seed=1, **where).results

    with both_work(cluster):
        assert results(scheduler=cluster.address) == results()
    lock = threading.Lock()
    with pytest.raises(mcv.InputError, match="cannot be pickled"):
        mcv.check_simulator(lambda rng: {"x": lock.locked()}, {"x": 0}, scheduler=cluster.address)


@pytest.mark.parametrize("flaw", ["nan", "shape"])
def test_an_impossible_replication_is_the_same_failure(cluster, flaw):
    assert same_reports(cluster, f"specimen(flaw='{flaw}')")[0].verdict == "fail"


@pytest.mark.parametrize(
    ("source", "runner"),
    [(specimens.Raises, "stream"), (specimens.Exits, "stream"), (specimens.Raises, "seeding")],
)
def test_a_generator_that_raises_gives_the_local_message(cluster, few, source, runner):
    messages = []
    for scheduler in None, cluster.address:
        with pytest.raises(mcv.SubjectError) as caught:
            mcv.certify(source, seed=1, battery=few[runner], scheduler=scheduler)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]
    assert "in late" in str(caught.value.__cause__)


@pytest.mark.parametrize(
    ("name", "target"), [(f"{SPECIMENS}:raising_sampler", "norm"), ("specimen(flaw='raises')", None)]
)
def test_a_subject_that_raises_gives_the_local_message(cluster, name, target):
    with pytest.raises(mcv.SubjectError) as local:
        check_named([name], None, seed=1, target=target)
    with pytest.raises(mcv.SubjectError) as spread:
        check_named([name], None, scheduler=cluster.address, seed=1, target=target)
    assert str(spread.value) == str(local.value)


def test_a_subject_that_raises_costs_no_other_its_verdict(cluster):
    names = ["fault/simpson-no-h", "specimen(flaw='raises')", "simpson"]
    reports = check_named(names, None, scheduler=cluster.address, seed=1)
    outcomes = [(report.verdict, bool(report.error)) for report in reports]
    assert outcomes == [("fail", False), ("inconclusive", True), ("pass", False)]
    assert reports == check_named(names, None, seed=1)


def test_a_stream_that_differs_between_processes_is_refused(cluster, few):
    with pytest.raises(mcv.InputError, match="not the same in every process"):
        mcv.certify(specimens.DiffersByProcess, battery=few["stream"], scheduler=cluster.address)


def test_a_module_that_the_workers_lack_or_hold_an_old_copy_of(cluster, few, tmp_path, monkeypatch):
    (file := tmp_path / "my_own_generator.py").write_text(
        "import numpy\ndef make(seed): return numpy.random.SFC64(seed)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    options = {"battery": few["stream"], "max_bytes": "64K"}
    with pytest.raises(mcv.InputError, match=r"worker at .* cannot load .*my_own_generator.*PYTHONPATH"):
        same_report(cluster, "my_own_generator:make", **options)
    with pytest.raises(mcv.InputError, match=r"worker at .* cannot load .*my_own_generator.*PYTHONPATH"):
        same_report(cluster, sys.modules["my_own_generator"].make, **options)
    cluster.client.run(lambda: sys.path.append(str(tmp_path)))
    same_report(cluster, "my_own_generator:make", **options)
    file.write_text(file.read_text().replace("SFC64", "MT19937"))
    with pytest.raises(mcv.InputError, match="another version of the module my_own_generator"):
        same_report(cluster, "my_own_generator:make", **options)


def test_the_address_of_a_worker(cluster):
    with pytest.raises(mcv.InputError, match="that is a worker"):
        mcv.certify("sfc64", scheduler=min(cluster.addresses().values()))


def test_a_worker_with_another_version_is_refused(cluster):
    def claim(number):
        sys.modules["mcvalidate.core.version"].__version__ = number

    odd = min(cluster.addresses().values())
    cluster.client.run(claim, "0.0.0", workers=[odd])
    try:
        message = f"the worker at {odd} has mcvalidate 0.0.0, and this is {version.__version__}"
        with pytest.raises(mcv.InputError, match=message):
            mcv.certify("sfc64", scheduler=cluster.address)
        order = worker.Order("joined late", version.__version__, b"")
        assert message in str(cluster.client.submit(worker.perform, order, workers=[odd]).result().error)
    finally:
        cluster.client.run(claim, version.__version__)


@pytest.mark.parametrize(
    "arguments",
    [
        ["certify", f"{SPECIMENS}:Cued", "--battery", "stream.toml"],
        ["check", f"{SPECIMENS}:normal", "--target", "norm", "-n", "1e12"],
    ],
)
def test_ctrl_c_gives_the_report_so_far(cluster, few, tmp_path, arguments):
    (cluster.folder / "linger.cue").touch()
    with subprocess.Popen(
        [*COMMAND, *arguments, "--scheduler", cluster.address, "--json", "--output", "so-far.json"],
        stdout=subprocess.PIPE,
        cwd=tmp_path,
        env=cluster.environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            sign = tmp_path / "so-far.json" if "certify" in arguments else cluster.folder / "lingering.cue"
            # After so many calls, some draws have reached the client.
            until(lambda: (sign.exists() and sign.stat().st_size > 40) or process.poll() is not None)
            process.send_signal(signal.SIGINT)
            report = json.loads(process.communicate(timeout=240)[0])
        finally:
            process.kill()
    assert (process.returncode, report["verdict"], report["interrupted"]) == (3, "inconclusive", True)
    assert report["provenance"]["consumed"] > 0
    assert any(result["outcome"] == "pass" for result in report["results"])


def test_ctrl_c_stops_subjects_and_replications(cluster):
    def interrupt():
        until((cluster.folder / "lingering.cue").exists)
        os.kill(os.getpid(), signal.SIGINT)

    (cluster.folder / "linger.cue").touch()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for names in ["specimen"], ["specimen", "specimen()", "specimen('')"]:
            until(cluster.is_idle)
            (cluster.folder / "lingering.cue").unlink(missing_ok=True)
            threading.Thread(target=interrupt, daemon=True).start()
            reports = check_named(names, None, scheduler=cluster.address, seed=1)
            assert [(item.subject, item.interrupted) for item in reports] == [(name, True) for name in names]
    finally:
        signal.signal(signal.SIGINT, previous)


def test_losing_every_worker_and_having_none(cluster, few, monkeypatch):
    (cluster.folder / "plague.cue").touch()
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "UNMANNED_SECONDS", 0.5)
        with pytest.raises(mcv.InputError, match="lost all its workers"):
            mcv.certify(specimens.Cued, battery=few["stream"], scheduler=cluster.address)
    monkeypatch.setattr(connection, "FIRST_WORKER_SECONDS", 0.2)
    with pytest.raises(mcv.InputError, match="has no workers"):
        mcv.certify("sfc64", scheduler=cluster.address)
