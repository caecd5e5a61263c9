import dataclasses

import pytest

import mcvalidate as mcv
from mcvalidate.core.result import Origin
from mcvalidate.reports import facts, files, upgrades
from tests.reports.samples import NAMES, result_of, saved


def by_hand(kind, name, detail="d"):
    result = mcv.Result(check=name, statistic=1, p_value=0, outcome="fail", n=1, detail=detail)
    return mcv.Report(
        subject="s", kind=kind, verdict="fail", alpha=0.01, seed=1, results=(result,), summary=""
    )


@pytest.mark.parametrize(
    ("kind", "origin"),
    [
        ("generator", Origin("gap", "lengths", "bits=9")),
        ("generator", Origin("lattice", parameters="dimensions=12", within="spawn")),
        ("generator", Origin("bit-frequency", "total", within="one-bit")),
        ("generator", Origin("acme/parity", parameters="lags=(1, 2)")),
        ("generator", Origin("spawn")),
        ("kernel", Origin("shape", "ks", case="fixed", within="law")),
        ("estimator", Origin("rate", "slope", case="1/(1 + x)")),
        ("theorem", Origin("value", case="f(a)/b")),
        ("sampler", Origin("odd(")),
    ],
)
def test_a_name_gives_its_origin(kind, origin):
    assert upgrades.with_origins(by_hand(kind, origin.name)).results[0].origin == origin


def test_a_detail_gives_the_view():
    report = upgrades.with_origins(by_hand("sampler", "shape/ks", "for coordinate 2, it is off"))
    assert report.results[0].origin.view == "coordinate 2"


def test_a_report_built_by_hand_is_grouped():
    assert "| Subject | rate |" in files.render([by_hand("estimator", "rate/slope(box)")] * 2, ".md")


def test_rows_come_from_the_data_when_the_file_has_none():
    report = saved("integrator")
    row, data = report.targets[0], result_of(report, "bias").data
    assert (row["check"], row["estimate"], row["tolerance"]) == ("bias", data["estimate"], None)
    assert [row["relation"] for row in report.targets if row["check"] == "rate/slope"] == ["at least"]


@pytest.mark.parametrize("name", NAMES)
def test_the_failure_that_the_summary_names_comes_first(name):
    report = saved(name)
    if report.summary.startswith("Failed "):
        assert report.summary.startswith(f"Failed {facts.findings(report, 'fail')[0][0].check}:")
    plain = [dataclasses.replace(result, origin=Origin("")) for result in report.results]
    assert str(dataclasses.replace(report, results=tuple(plain))) == str(report)
