import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate import InputError, SubjectError
from mcvalidate.api.subjects import check_named
from tests.command import mcvalidate

MODULE = """
def sound(rng, n):
    print("chatter")
    return rng.gamma(2.5, size=n)

def raises(rng, n):
    raise ValueError("boom")
"""


def test_several_subjects_share_alpha_and_each_can_be_reproduced_alone():
    done = mcvalidate(
        "check", "box-*", "fault/bernoulli-swapped", "-n", "1e3", "--seed", 3, "--json", "--jobs", 2
    )
    reports = json.loads(done.text)
    assert done.returncode == 1
    verdicts = {report["subject"]: report["verdict"] for report in reports}
    assert verdicts == {"box-muller": "pass", "box-normal": "pass", "fault/bernoulli-swapped": "fail"}
    assert sum(report["alpha"] for report in reports) == pytest.approx(1e-6)
    again = mcvalidate(*shlex.split(reports[1]["reproduce"])[1:], "--json", fresh=True)
    assert json.loads(again.text)["results"] == reports[1]["results"]


def test_a_function_and_a_file_with_each_exit_status(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    np.savetxt(tmp_path / "few.txt", [1.0, 2.0, 3.5])
    target = ("--target", "gamma(a=2.5)")
    done = mcvalidate("check", "mine:sound", *target, "-n", 1000, "--json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.text)["verdict"]) == (0, "pass")
    assert mcvalidate("check", "few.txt", *target, cwd=tmp_path).returncode == 3
    done = mcvalidate("check", "mine:raises", *target, cwd=tmp_path)
    (line,) = done.complaint.splitlines()
    assert done.returncode == 2 and "mine:raises" in line and "ValueError: boom" in line


def test_a_subject_takes_parameters_and_another_target():
    assert mcv.check("exponential(rate=5)", seed=1, n=1000).verdict == "pass"
    assert mcv.check("exponential(rate=5)", seed=1, n=1000, target="expon").verdict == "fail"
    assert mcv.check("bernoulli", seed=1, n=1000, target="{0: 0.7, 1: 0.3}").verdict == "pass"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("exponentail", "Did you mean 'exponential'"),
        ("nothing/*", "no subject matches"),
        ("pcg64", "is a generator"),
        ("math:sin", "needs a --target"),
        ("exponential(speed=1)", "no parameter 'speed'"),
        ("gamma(shape=-1)", "shape must be positive"),
        ("gamma(shape=abc)", "gamma"),
    ],
)
def test_a_bad_subject_is_named(name, words):
    with pytest.raises((InputError, SubjectError), match=words):
        check_named([name], None, seed=1, n=1000)


def test_ctrl_c_leaves_a_report_for_every_subject(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mcvalidate.subjects.samplers.normal.circle", interrupt)
    reports = check_named(["cauchy", "box-muller", "polar"], None, seed=1, n=1000)
    assert [(report.verdict, report.interrupted) for report in reports] == [
        ("pass", False),
        *[("inconclusive", True)] * 2,
    ]


def test_certify_imports_no_sampler_code():
    code = (
        "import re, sys, mcvalidate.cli, mcvalidate.api.certify\n"
        "from mcvalidate.core import registry\n"
        "registry.entries('check', 'generator')\n"
        "print([name for name in sys.modules if re.match('mcvalidate.*sampler[s.]', name)])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
