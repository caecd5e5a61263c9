"""Suite files, and a user's own functions on the command line."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from tests.command import mcvalidate

SAVED = Path(__file__).with_name("saved")
OWN = "tests.engine.saved.suite_subjects"
RULE = f'subject = "{OWN}:trapezoid"\nkind = "quadrature"\n'


def suite(tmp_path, text, **flags):
    (tmp_path / "suite.toml").write_text(text)
    return check_named([str(tmp_path / "suite.toml")], None, **{"seed": 1} | flags)


def test_the_first_version_of_the_format_runs_from_any_folder_and_reproduces(tmp_path):
    shutil.copytree(SAVED, tmp_path / "project")
    done = mcvalidate("check", "project/suite-1.toml", "--json", "--seed", 3, cwd=tmp_path)
    reports = json.loads(done.stdout)
    assert (done.returncode, done.complaint) == (0, "")
    kinds = "sampler sampler sampler estimator quadrature kernel simulator quadrature generator"
    assert [report["kind"] for report in reports] == kinds.split()
    assert [report["alpha"] for report in reports] == pytest.approx(
        [1e-6 / 9, 1e-9, *[1e-6 / 9] * 7], rel=1e-9, abs=0
    )
    assert [(report["subject"], report["seed"]) for report in reports[:2]] == [
        ("suite_subjects:exponential", 3),
        ("a die", 7),
    ]
    assert reports[-1]["provenance"]["consumed"] == 256 << 10
    again = mcvalidate(*shlex.split(reports[1]["reproduce"])[1:], "--json", "--jobs", 2, cwd=tmp_path)
    assert [report["results"] for report in json.loads(again.stdout)] == [
        report["results"] for report in reports
    ]


def test_a_suites_data_are_found_beside_it_and_never_overwritten(tmp_path):
    np.savetxt(tmp_path / "draws.csv", np.random.default_rng(1).normal(size=500))
    (report,) = suite(tmp_path, '[[subjects]]\nsubject = "draws.csv"\ntarget = "norm(1, 1)"')
    assert (report.subject, report.verdict) == ("draws.csv", "fail")
    done = mcvalidate("check", "suite.toml", "--output", "draws.csv", cwd=tmp_path)
    assert done.returncode == 2 and "also an input" in done.complaint


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RULE + "ordre = 2", "takes no 'ordre'. Did you mean 'order'"),
        (RULE + "truth = 2", "takes no 'truth'. It belongs to the kind estimator"),
        (RULE + "order = -1", "order must be a finite number above 0"),
        (RULE + 'order = "2 +"', "order: cannot read"),
        (RULE + "strict = 1", "strict must be true or false"),
        (RULE + "seed = -1", "seed must be a whole number"),
        (RULE + "alpha = 2", "alpha must lie"),
        (RULE + 'battery = "sampler"', "is of the sampler family"),
        (RULE + 'max_bytes = "1M"', "max_bytes is for the kind generator"),
        (RULE.replace('"quadrature"', '"rule"'), "there is no kind 'rule'"),
        (RULE.replace('"quadrature"', "3"), "kind must be text"),
        (RULE.partition("kind")[0], "does not look like a sampler.*--kind quadrature"),
        (RULE.replace(":trapezoid", ":trapzoid"), "Did you mean 'trapezoid'"),
        (f'subject = "{OWN}:die"\ntarget = "randnit(1, 7)"', "target: .*Did you mean 'randint'"),
        (f'subject = "{OWN}:die"\ntarget = 0.5', "target: 0.5 is a number"),
        (f'subject = "{OWN}:die"\nkind = "two-sample"', "needs a reference"),
        (
            f'subject = "{OWN}:arrivals"\nkind = "simulator"\nsds = {{total = -1}}',
            r"sds\['total'\] must be from 0",
        ),
        ('subject = "mm1"\nkind = "sampler"', "mm1 is of the kind simulator"),
        ('subject = "pcg64"\ntruth = 1', "the kind generator takes no 'truth'"),
        ('subject = "pcg64"\nmax_bytes = "plenty"', "max_bytes must be a size"),
        ('subject = "numpy/*"\nname = "all"', "name cannot be given"),
        ('kind = "sampler"', "must be a table with a subject"),
    ],
)
def test_an_error_names_the_table_and_the_key_before_anything_runs(tmp_path, monkeypatch, table, message):
    monkeypatch.setattr("mcvalidate.runtime.scheduling.run_subjects", None)
    with pytest.raises(mcv.InputError, match=rf"suite .*suite.toml: subjects\[2\]: .*{message}"):
        suite(tmp_path, f'[[subjects]]\nsubject = "simpson"\n[[subjects]]\n{table}')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "subjects must be a list"),
        ("[subjects]\nsubject = 'simpson'", "subjects must be a list"),
        ("[[subject]]\nsubject = 'simpson'", "unknown key 'subject'. Did you mean 'subjects'"),
        ("schema = 2", "schema is 2"),
        ("subjects = [", "not valid TOML"),
        ("include = 'sampler'", "it is a battery, not a suite"),
    ],
)
def test_a_file_that_is_no_suite_is_refused(tmp_path, text, message):
    with pytest.raises(mcv.InputError, match=message):
        suite(tmp_path, text)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        ("quarter_circle", "estimator"),
        ("trapezoid", "quadrature"),
        ("flip", "kernel"),
        ("arrivals", "simulator"),
    ],
)
def test_what_is_plainly_no_sampler_gets_a_message(function, kind):
    with pytest.raises(mcv.InputError, match=f"does not look like a sampler.*--kind {kind}"):
        mcv.check(f"{OWN}:{function}", target="0.5")


def test_a_stated_kind_is_taken_at_its_word():
    assert mcv.check(f"{OWN}:quarter_circle", kind="sampler", target="uniform").verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("quarter_circle --kind estimator --truth pi/4 --unbiased --sizes 16,64,256 --replications 256", 0),
        ("quarter_circle --kind estimator --truth 0.8 -n 1024 --replications 256", 1),
        ("quarter_circle --target 0.5", 2),
        ("flip --kind kernel --matrix [[0.9,0.1],[0.4,0.6]] -n 2e4 --steps 2", 1),
        ("arrivals --kind simulator --means {total:3.1} --tolerance 0.1 -n 500", 0),
    ],
)
def test_claims_as_flags_and_the_command_to_reproduce(words, status):
    done = mcvalidate("check", *f"suite_subjects:{words}".split(), "--seed", 1, "--json", cwd=SAVED)
    assert done.returncode == status
    if status != 2:
        report = json.loads(done.stdout)
        again = mcvalidate(*shlex.split(report["reproduce"])[1:], "--json", cwd=SAVED)
        assert json.loads(again.stdout)["results"] == report["results"]


def test_check_takes_objects_as_claims_and_only_one_subject():
    from scipy import stats

    report = mcv.check("exponential", target=stats.expon(scale=9), n=1000, seed=1)
    assert report.verdict == "fail"
    assert report.reproduce == "mcvalidate.check('exponential', target=target, n=1000, seed=1)"
    for subject, message in (
        ("numpy/*", "many subjects"),
        (print, "takes a name"),
        ("mm2", "Did you mean 'mm1'"),
    ):
        with pytest.raises(mcv.InputError, match=message):
            mcv.check(subject)
