"""Subjects that change the folder, and Windows' ways with files, by simulation."""

import ast
import errno
import io
import json
import os
import select
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import mcvalidate as mcv
from mcvalidate import cli
from mcvalidate.cli import options
from mcvalidate.core import folder, whole_files
from mcvalidate.sources import children, raw
from mcvalidate.sources.program import Program

WANDERER = """
import os
os.chdir("data")
def normal(rng, n):
    assert os.path.exists("its-own-file")
    return rng.standard_normal(n)
"""
SUITE = """
subjects = [
    {subject = "wanderer:normal", kind = "two-sample", reference = "draws.npy", n = 500},
    {subject = "neighbour:normal", target = "norm", n = 500, battery = "shape.toml"},
    {subject = "draws.npy", target = "norm"},
    {subject = "chain?.npy", kind = "chains", target = "norm"},
    {subject = "words.bin", kind = "generator", battery = "bits.toml"},
]
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    rng = np.random.default_rng(1)
    Path("data").mkdir()
    Path("data/its-own-file").touch()
    Path("wanderer.py").write_text(WANDERER)
    Path("neighbour.py").write_text("def normal(rng, n): return rng.standard_normal(n)")
    Path("suite.toml").write_text(SUITE)
    Path("shape.toml").write_text('checks = [{name = "shape"}]')
    Path("bits.toml").write_text('max_bytes = "64K"\nchecks = [{name = "bit-frequency"}]')
    Path("words.bin").write_bytes(rng.bytes(1 << 16))
    for name in "draws", "chain1", "chain2":
        np.save(name, rng.standard_normal(2000))
    yield tmp_path
    for name in "wanderer", "neighbour":
        sys.modules.pop(name, None)


def test_a_subject_keeps_its_folder_and_moves_no_path_of_ours(project):
    words = ["wanderer.toml", "suite.toml", "--seed=1", "--jobs=2", "--output=r.json"]
    Path("wanderer.toml").write_text('subjects = [{subject = "wanderer:normal", target = "norm", n = 500}]')
    done = CliRunner().invoke(cli.app, ["check", *words], catch_exceptions=False)
    assert [report["verdict"] for report in json.loads((project / "r.json").read_text())] == ["pass"] * 6
    assert done.exit_code == 0 and str(project) not in done.stdout


def test_the_python_interface_finds_later_files_and_modules(project):
    sys.path.insert(0, "")
    report = mcv.check("wanderer:normal", kind="two-sample", reference="neighbour:normal", n=500, seed=1)
    assert report.verdict == "pass" and str(project) not in sys.path


def test_ctrl_c_while_a_subject_is_imported_still_gives_reports(project):
    Path("slow.py").write_text("raise KeyboardInterrupt")
    done = CliRunner().invoke(cli.app, ["check", "slow:f", "polar", "--target=norm", "--json"])
    found = [(report["subject"], report["interrupted"]) for report in json.loads(done.stdout)]
    assert (done.exit_code, found) == (3, [("slow:f", True), ("polar", True)])


def test_a_program_runs_where_the_run_began(project):
    with folder.starting_here():
        os.chdir("data")
        assert Program.of("./gen").folder == str(project)


def test_windows_is_given_the_whole_path_of_a_program(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(children.subprocess, "Popen", lambda words, **_: words)
        patch.setattr(sys, "platform", "win32")
        started = [children._spawn([name, "7"], "home", 0, 0) for name in ("bin/gen", "gen")]
    assert started == [[os.path.join("home", "bin/gen"), "7"], ["gen", "7"]]


def test_windows_expands_wildcards_only_in_the_names_of_files(project, monkeypatch):
    Path("fault").mkdir()
    Path("fault/notes.txt").touch()
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, "home")
    given = {
        "subjects": ["fault/*", "chain*.npy", "mm1"],
        "paths": [Path("b*.toml")],
        "source": "*.bin",
        "output": [Path("~/r.json")],
        "pattern": "*",
        "program": "~/gen $HOME *",
    }
    assert options.expanded(given) == given | {
        "subjects": ["fault/*", "chain1.npy", "chain2.npy", "mm1"],
        "paths": [Path("bits.toml")],
        "source": "words.bin",
        "output": [Path("home/r.json")],
    }


def test_typer_is_told_to_expand_nothing(monkeypatch):
    told = {}
    monkeypatch.setattr(cli, "app", lambda **keywords: told.update(keywords))
    cli._exit_status()
    assert told["windows_expand_args"] is False


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """A file that Windows refuses to replace for as many tries as `refusals` has items."""
    path, refusals, replace = tmp_path / "r.json", [], os.replace

    def refusing(source, target):
        if Path(target) == path and refusals:
            raise refusals.pop()
        replace(source, target)

    path.write_bytes(b"old")
    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return path, refusals


def test_a_file_that_is_open_for_a_moment_is_waited_for(held_open):
    path, refusals = held_open
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 3
    whole_files.write_whole(b"new", path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"new"]


def test_a_file_that_stays_open_does_not_cost_the_new_one(held_open):
    path, refusals = held_open
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 100
    with pytest.raises(mcv.InputError, match=r"Access is denied\. It was saved as .*r\.new-\d+\.json"):
        whole_files.write_whole(b"new", path)
    assert {file.read_bytes() for file in path.parent.iterdir()} == {b"old", b"new"}
    refusals.clear()
    whole_files.write_whole(b"newer", path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"newer"]


@pytest.mark.parametrize("name", ["mod:f.json", "why?.md", "NUL.json", "a|b.txt"])
def test_a_name_that_windows_forbids_is_refused_before_the_run(name, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(mcv.InputError, match="Windows does not allow"):
        patch.setattr(sys, "platform", "win32")
        whole_files.check_writable(tmp_path / "console.json")
        whole_files.check_writable(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_empty_pipe_is_waited_for_where_select_takes_only_sockets(monkeypatch):
    class Slow(io.BytesIO):
        waits = 2

        def readinto(self, buffer):
            self.waits -= 1
            return None if self.waits >= 0 else super().readinto(buffer)

    def refuse(*_):
        raise OSError(10038, "not a socket")

    monkeypatch.setattr(select, "select", refuse)
    assert raw.stream_reader(Slow(b"abcd"), "it")(9).tobytes() == b"abcd"


def test_no_text_file_is_opened_in_the_machines_own_encoding():
    calls = []
    for path in Path(mcv.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "open(" in source or "_text(" in source:
            calls += [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]

    def opens_text(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        modes = [word.value for word in call.args if isinstance(word, ast.Constant)]
        is_open = name == "open" and (isinstance(call.func, ast.Name) or modes)
        return name in ("read_text", "write_text") or (is_open and not any("b" in str(m) for m in modes))

    assert opens_text(ast.parse("open(path)").body[0].value)
    careless = [call for call in calls if opens_text(call) and "encoding=" not in ast.unparse(call)]
    assert list(map(ast.unparse, careless)) == []
