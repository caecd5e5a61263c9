"""The ways to state a simulator's targets, and to give its runs."""

import json

import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv

RNG = np.random.default_rng(1)
RUNS = {"wait": RNG.exponential(2, 3000), "late": RNG.random(3000) < 0.3, "count": RNG.poisson(4, 3000)}
TRUE = {"means": {"wait": 2}, "probabilities": {"late": 0.3}, "distributions": {"count": "poisson(4)"}}
FRAME = pd.DataFrame({"who": "a, b", **RUNS})
WRITERS = {
    "runs.csv": FRAME.to_csv,
    "german.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig"),
    "runs.tsv": lambda path: FRAME.to_csv(
        path, sep="\t", index=False, encoding="utf-16", lineterminator="\r\n"
    ),
    "spaced.csv": lambda path: path.write_text(FRAME.to_csv().replace("\n", "\n,,,,\n \n", 3)),
    "records.json": lambda path: FRAME.to_json(path, orient="records"),
    "lines.jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "lists.json": lambda path: path.write_text(json.dumps(FRAME.to_dict("list"))),
    "runs.npz": lambda path: np.savez(path, **RUNS),
    "runs.npy": lambda path: np.save(path, pd.DataFrame(RUNS).to_records(index=False)),
}


def many(rng, n):
    return {"x": rng.normal(10, 1, n), "hit": rng.random(n) < 0.04}


def has_the_runs(report):
    estimates = [row["estimate"] for row in report.targets[:2]]
    return report.verdict == "pass" and estimates == pytest.approx([RUNS["wait"].mean(), RUNS["late"].mean()])


@pytest.mark.parametrize(
    ("claims", "verdict"),
    [
        ({"means": {"x": "<= 11"}}, "pass"),
        ({"means": {"x": "<= 9.8"}}, "fail"),
        ({"means": {"x": "≥ 9"}}, "pass"),
        ({"means": {"x": ">=10.2"}}, "fail"),
        ({"sds": {"x": "<= 2"}}, "pass"),
        ({"sds": {"x": ">= 2"}}, "fail"),
        ({"sds": {"x": "< 1/2"}}, "fail"),
        ({"probabilities": {"hit": "<= 0.05"}}, "pass"),
        ({"probabilities": {"hit": "<= 0.02"}}, "fail"),
        ({"means": {"x": "10.2 +- 0.1"}}, "pass"),
        ({"means": {"x": "10.2 ± 0.01"}}, "fail"),
        ({"sds": {"x": "1.2 +/- 0.1"}}, "pass"),
        ({"probabilities": {"hit": "0.06 +- 0.01"}}, "pass"),
        ({"probabilities": {"hit": "0.2 +- 0.01"}}, "fail"),
        ({"means": {"x": 10.5}, "tolerance": "5%"}, "pass"),
        ({"means": {"x": 10.5}, "tolerance": {"x": "3%"}}, "fail"),
        ({"distributions": {"x": "norm(10.2)"}, "tolerance": "8%"}, "pass"),
        ({"distributions": {"x": "norm(10.2)"}, "tolerance": "2%"}, "fail"),
        ({"means": {"x": 10}, "bounds": {"x": (9, None)}}, "fail"),
    ],
)
def test_claims_as_people_state_them(claims, verdict):
    assert mcv.check_simulator(many, **claims, seed=1).verdict == verdict


def test_a_references_error_joins_the_rows():
    plain, stated = (mcv.check_simulator(many, {"x": x}, seed=1).targets[0] for x in (10, "10 +- 0.02"))
    assert stated["standard_error"] == pytest.approx(np.hypot(plain["standard_error"], 0.02))


@pytest.mark.parametrize("runs", [RUNS, FRAME, FRAME.to_dict("records"), FRAME.to_dict("list")], ids=type)
def test_saved_runs(runs):
    assert has_the_runs(mcv.check_simulator(runs, **TRUE))
    assert mcv.check_simulator(runs, probabilities={"late": 0.2}).verdict == "fail"
    assert mcv.check_simulator(runs, **TRUE, n=500).provenance["consumed"] == 500


@pytest.mark.parametrize("name", WRITERS)
def test_files_of_runs(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    assert has_the_runs(mcv.check_simulator(path, **TRUE))


def test_a_data_frame_may_hold_time_courses():
    frame = pd.DataFrame({"path": list(RNG.normal([0, 5], 1, (500, 2)))})
    assert mcv.check_simulator(frame, {"path": [0, 5]}).verdict == "pass"


def test_the_rounding_of_a_file_convicts_nothing(tmp_path):
    pd.DataFrame({"u": RNG.random(20_000), "third": 1 / 3}).to_csv(
        path := tmp_path / "a.csv", float_format="%.2f"
    )
    assert mcv.check_simulator(path, distributions={"u": "uniform"}).verdict == "pass"
    assert mcv.check_simulator(path, {"third": 1 / 3}, bounds={"third": (0, 1)}).verdict == "inconclusive"


def test_text_from_flags_and_suites(tmp_path):
    FRAME.to_csv(path := tmp_path / "runs.csv")
    flags = {
        "means": '{wait: "2.1 +- 0.1"}',
        "probabilities": '{late: "<= 0.5"}',
        "bounds": "{wait: (0, None)}",
    }
    assert mcv.check(path, kind="simulator", **flags, tolerance="1%", detect="50%").verdict == "pass"


def test_a_parameter_with_a_default_is_not_the_number_of_runs():
    report = mcv.check_simulator(lambda rng, n=3: {"x": rng.random(n).sum()}, {"x": 1.5}, n=200, seed=1)
    assert report.verdict == "pass"


def test_a_vectorised_simulator_may_use_the_global_generator():
    reports = [mcv.check_simulator(lambda n: {"x": np.random.rand(n)}, {"x": 0.5}, seed=1) for _ in range(2)]  # noqa: NPY002
    assert reports[0] == reports[1] and reports[0].verdict == "pass"


def test_runs_that_cannot_be_held_are_refused_at_once():
    calls = []
    with pytest.raises(mcv.InputError, match="GiB of memory"):
        mcv.check_simulator(
            lambda rng: calls.append(1) or {"x": np.zeros(10**6)}, {"x": np.zeros(10**6)}, n=10**6
        )
    assert len(calls) < 10


@pytest.mark.parametrize(
    ("run", "claims", "message"),
    [
        (many, {"means": {"x": "about 10"}}, "write it like 0.05"),
        (many, {"means": {"x": "10 +- -1"}}, "at least 0"),
        (many, {"means": {"x": ["<= 1", ">= 2"]}}, "same relation"),
        (many, {"means": {"x": 10}, "tolerance": "-1%"}, "at least 0"),
        (many, {"means": {"x": 10}, "bounds": {"x": 0}}, r"must be \(low, high\)"),
        (many, {"means": {"x": 10}, "bounds": {"x": (1, 0)}}, r"must be \(low, high\)"),
        (many, {"means": {"x": 10}, "bounds": {"x": (0, 1)}}, "must be from 0.0 to 1.0"),
        (many, {"means": {"x": 10}, "bounds": {"y": (0, 1)}}, "nothing is claimed"),
        (lambda rng, n: {"x": rng.random(n).mean()}, {"means": {"x": 0.5}}, "must return n runs"),
        (RUNS, {"means": {"waits": 2}}, "Did you mean 'wait'"),
        (RUNS, {"means": {"wait": 2}, "n": 5000}, "only 3,000 saved runs"),
        ({"a": [1, 2], "b": [1]}, {"means": {"a": 1, "b": 1}}, "a row for each run"),
        ({"a": 1.0}, {"means": {"a": 1}}, "a row for each run"),
        (np.zeros(200), {"means": {"a": 1}}, "must name each output"),
        ("no such file.csv", {"means": {"a": 1}}, "cannot read"),
    ],
)
def test_what_cannot_be_used_is_named(run, claims, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_simulator(run, **claims)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n,3\n", "no value on line 3"),
        ("a\n1\n\n2\n", "no value on line 3"),
        ("a,b\n1,2\n1,2,3\n", "as a table"),
        ('a\n"1,234"\n987\n', "not '1,234'"),
        ("a,a\n1,2\n", "a name of its own"),
        ("a\n1\noops\n", "not 'oops'"),
        ('{"a": [1, ', "as JSON"),
        ("", "as a table"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "runs.csv").write_text(text)
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_simulator(path, {"a": 1})


@pytest.mark.parametrize("unit", [1e-200, 1e80, 1e160])
def test_moments_whose_squares_a_float_cannot_hold(unit):
    def verdict(**claims):
        return mcv.check_simulator(
            lambda rng, n: {"x": unit * rng.normal(1, 1, n)}, **claims, n=300, seed=1
        ).verdict

    assert verdict(means={"x": unit}, sds={"x": unit}) == "pass"
    assert (
        verdict(means={"x": 3 * unit})
        == verdict(sds={"x": 3 * unit})
        == verdict(sds={"x": unit / 3})
        == "fail"
    )


def test_each_entry_is_held_to_the_bounds_at_its_own_scale():
    def run(rng, n):
        return {"x": rng.normal([1e8, 5], [1, 10], (n, 2))}

    assert mcv.check_simulator(run, {"x": [1e8, 5]}, bounds={"x": (0, None)}, seed=1).verdict == "fail"
