import os
import pickle
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcvalidate as mcv
from mcvalidate.sources.children import STALL_VARIABLE
from mcvalidate.sources.families import Family
from mcvalidate.sources.opening import is_seeded, open_source
from mcvalidate.sources.program import Program, split
from mcvalidate.sources.source import Declared
from mcvalidate.sources.stream_sets import StreamSet, end_to_end, interleaved
from tests.command import mcvalidate
from tests.sources.programs import compiled, expected, needs_posix, shell

pytestmark = needs_posix
needs_proc = pytest.mark.skipif(not os.path.exists("/proc/self/stat"), reason="needs /proc")


@pytest.fixture
def gen(tmp_path_factory):
    return compiled(tmp_path_factory.getbasetemp())


def certify(command, **options):
    return mcv.certify(exec=command, **{"seed": 5, "max_bytes": "64K", "format": "u64"} | options)


def test_a_sound_program_passes_as_its_output_does(gen):
    report = certify(f"{gen} sound raw {{seed}}")
    assert (report.verdict, report.subject) == ("pass", f"{gen} sound raw {{seed}}")
    assert report.results == mcv.certify(expected(5, 8193).tobytes(), max_bytes="64K").results


def test_the_nist_battery_reads_a_program(gen):
    options = {"battery": "nist", "sequences": 2, "sequence_bits": 4096, "format": "u64"}
    report = mcv.certify(exec=[gen, "sound", "raw", "{seed}"], seed=5, **options)
    assert report.results == mcv.certify(expected(5, 200).tobytes(), **options).results


def test_the_command_to_reproduce_does(gen, tmp_path):
    (odd := tmp_path / "it's a {gen}").symlink_to(gen)
    report = mcv.certify(exec=[odd, "sound", "raw", "{seed}"], max_bytes="64K")
    assert report.seed < 2**31
    done = mcvalidate(*shlex.split(report.reproduce)[1:], "--output", tmp_path / "again.json")
    again = mcv.Report.load(tmp_path / "again.json")
    assert (done.returncode, again.subject) == (0, report.subject)
    assert [item.p_value for item in again.results] == [item.p_value for item in report.results]


def openings(family, length, declared):
    return end_to_end(StreamSet("", range(3), lambda: family.each(range(3))), length, declared)[0]


@pytest.fixture
def few_seeds(tmp_path):
    (battery := tmp_path / "own.toml").write_text(
        'runner = "seeding"\nexclude = ["first-outputs"]\nchecks = [{name = "collisions", bits = 64}]'
    )
    return battery


def test_sound_seeds_pass_and_overlapping_streams_fail(gen, few_seeds):
    refuses_some = [gen, "fussy", "raw", "{seed}"]
    assert certify(refuses_some, battery=few_seeds, max_bytes="512K", strict=True).verdict == "pass"
    overlapping = certify([gen, "overlapping", "raw", "{seed}"], battery="seeding", max_bytes="512K")
    assert overlapping.verdict == "fail"
    assert certify([gen, "overlapping", "raw", "{seed}"]).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "format"),
    [("raw", None), ("lines", "text"), ("headed", None), ("spaced", None), ("floats", None), ("hex", "hex")],
)
def test_many_runs_are_joined_value_by_value(gen, written, format):
    declared = Declared(format, bits=53 if written == "floats" else None, max_bytes=1)
    family = Family.of(Program.of([gen, "sound", written, "{seed}"]), declared, 1)
    truth = np.array([expected(seed, 20) for seed in range(3)])
    truth = truth >> 11 if written == "floats" else truth.byteswap() if written == "hex" else truth
    try:
        assert openings(family, 20, declared).read(99).tolist() == truth.ravel().tolist()
        side_by_side = interleaved(list(family.each(range(3))), "", declared)
        assert side_by_side.read(60).tolist() == truth.T.ravel().tolist()
    finally:
        family.close()


def test_runs_that_cannot_be_cut_are_parsed_one_by_one(gen):
    declared = Declared("base64")
    family = Family.of(Program.of(shell(f"{gen} sound raw $1 | head -c 8000 | base64")), declared, 1)
    joined = openings(family, 2, declared).read(9)
    assert joined.tolist() == [value for seed in range(3) for value in expected(seed, 2).tolist()]


@pytest.mark.parametrize(
    ("seeding", "seed", "why"),
    [
        ("constant", "{seed}", "ignores its seed"),
        ("restless", "{seed}", "two different"),
        ("sound", "1", "no {"),
    ],
)
def test_a_seed_without_effect_is_refused_where_it_matters_and_else_mentioned(gen, seeding, seed, why):
    command = [gen, seeding, "raw", seed]
    with pytest.raises(mcv.InputError, match=f"the seeding battery cannot test .*{why}"):
        certify(command, battery="seeding")
    assert any("seed" in line and why in line for line in certify(command).reading)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo oops >&2; exit 3", 'exited with status 3 before any output. .* ends: "oops"'),
        ("head -c 1000 /dev/zero; exit 1", "exited with status 1 after writing 1,?000 bytes"),
        ("kill -s TERM $$", "was killed by SIGTERM"),
        ("echo usage $1 >&2", 'exited without writing.* ends: "usage 5"'),
        (r"printf 'a\033[2Jb\n' >&2; exit 1", r'"a\\x1b\[2Jb"'),
        ("yes | head -c 3000000 >&2; echo last >&2; exit 1", r'ends: "y \| y \| y \| y \| y \| last"$'),
    ],
)
def test_a_program_that_fails_is_quoted(script, message):
    with pytest.raises(mcv.SubjectError, match=message):
        certify(shell(script))


@pytest.mark.parametrize("script", ["echo busy >&2; sleep 99", "yes busy >&2", "exec >&-; sleep 99"])
def test_a_stall_is_an_error(script, monkeypatch):
    monkeypatch.setenv(STALL_VARIABLE, "0.1")
    with pytest.raises(mcv.SubjectError, match=r"stalled before any output.*0\.1 seconds"):
        certify(shell(script))


@pytest.mark.parametrize(("size", "verdict"), [(800, "inconclusive"), (100_000, "pass")])
def test_a_clean_exit_is_the_end_of_the_data(gen, size, verdict):
    report = certify(shell(f"{gen} sound raw $1 | head -c {size}; echo done >&2"), max_bytes="1M")
    assert report.verdict == verdict
    assert any("ended" in line and '"done"' in line for line in report.reading)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("./absent {seed}", "no such file"),
        ("plain", r"on the PATH. .* write \./plain"),
        ("./plain", "not executable"),
        ("./", "a folder"),
        ("./bare", "#! line"),
        ("./orphan", "interpreter"),
        ("./gen | head", "not run by a shell"),
        ("./gen 'a", "no closing quotation"),
        (" ", "names no program"),
        (["./gen", 5], "list of its words"),
        ("./gen \0", "NUL"),
        (None, "give a source"),
    ],
)
def test_a_command_that_cannot_run(command, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text, mode in ("plain", "", 0o644), ("bare", "x", 0o755), ("orphan", "#!/no/such\n", 0o755):
        Path(name).write_text(text)
        Path(name).chmod(mode)
    with pytest.raises(mcv.InputError, match=message):
        certify(command)


def test_other_bad_input(gen, monkeypatch):
    with pytest.raises(mcv.InputError, match="not both"):
        mcv.certify("sfc64", exec=gen)
    with pytest.raises(mcv.InputError, match="a program's seed"):
        certify([gen, "{seed}"], seed=2**64)
    monkeypatch.setenv(STALL_VARIABLE, "soon")
    with pytest.raises(mcv.InputError, match="positive number of seconds"):
        certify([gen])


@settings(max_examples=30)
@given(st.lists(st.text(" '\"\\|#{}$a") | st.just("-s={seed}"), max_size=4), st.booleans())
def test_a_command_splits_into_its_words(words, windows):
    program = Program(("gen", *words))
    assert split(program.command, windows=windows) == ["gen", *words]


def test_only_the_seed_is_replaced_and_windows_keeps_its_backslashes():
    assert Program.of("g {0} {seed}:{seed} {{x}} #").with_seed(7).words == ("g", "{0}", "7:7", "{{x}}", "#")
    assert split(r'"C:\My Files\g.exe" ..\a', windows=True) == [r"C:\My Files\g.exe", r"..\a"]


def test_which_subjects_are_seeded():
    seeded = ["sfc64", "lcg(a=5, c=1, m=16)", "numpy.random:PCG64", np.random.PCG64, Program.of("g {seed}")]
    others = ["-", __file__, "os:urandom", np.random.PCG64(1), b"data", Program.of("g")]
    assert [is_seeded(subject) for subject in seeded + others] == [True] * 5 + [False] * 6


@needs_proc
def test_threads_can_open_a_program_and_leave_no_descriptor(gen):
    program = pickle.loads(pickle.dumps(Program.of([gen, "sound", "raw", "{seed}"])))

    def first(seed):
        with open_source(program, Declared("u64"), seed) as source:
            return source.read(1)[0]

    seeds, before = [*range(20), 2**64 - 1], set(os.listdir("/proc/self/fd"))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(first, seeds)) == [expected(seed, 1)[0] for seed in seeds]
    assert len(os.listdir("/proc/self/fd")) <= len(before)


def stubborn(file, then):
    """A wrapper and its child, which no closed pipe or polite signal ends. They write their ids to `file`."""
    return shell(
        f"trap '' PIPE TERM INT HUP; sleep 300 & echo $$ $! > {file}.new; mv {file}.new {file}; {then}"
    )


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def have_ended(file):
    def runs(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    return not any(map(runs, file.read_text().split()))


@needs_proc
def test_nothing_outlives_a_run_or_an_error(gen, tmp_path):
    file = tmp_path / "ids"
    assert certify(stubborn(file, f"{gen} sound raw $1; wait")).verdict == "pass"
    eventually(lambda: have_ended(file))
    with pytest.raises(mcv.InputError, match="does not fit"):
        certify(stubborn(file, f"{gen} sound raw $1; wait"), bits=8)
    eventually(lambda: have_ended(file))


@needs_proc
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_nothing_outlives_a_signal(name, tmp_path):
    file = tmp_path / "ids"
    script = """
import signal, sys
from mcvalidate.sources.children import Children
signal.signal(signal.SIGINT, signal.default_int_handler)
child = Children().start(sys.argv[1:], None, "it")
print(flush=True)
child.readinto(memoryview(bytearray(1)))
"""
    words = [sys.executable, "-c", script, *stubborn(file, "wait")]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        eventually(file.exists)
        assert not have_ended(file)
        parent.send_signal(getattr(signal, name))
    eventually(lambda: have_ended(file))
