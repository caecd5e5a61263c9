"""Every built-in claim says what it is about, with the subject's parameters."""

import inspect

import pytest

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.runtime.family import subject_kinds

ENTRIES = registry.entries(*set(subject_kinds()) - {"sampler"})
PARAMETERS = [
    pytest.param(entry, name, parameter.default, id=f"{entry.name}-{name}")
    for entry in ENTRIES
    for name, parameter in inspect.signature(entry.factory).parameters.items()
]


def claims(kind, name, **parameters):
    return registry.get(kind, name).factory(**parameters)


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_every_claim_says_what_it_is_about(entry):
    for claim in entry.factory():
        # A rule that is registered directly is described by its own docstring, which opens the report.
        direct = isinstance(claim, QuadratureClaim) and (claim.rule.__doc__ or "").startswith(entry.summary)
        assert claim.what or direct, claim.label
        assert not set(claim.what) & set("{}\n"), claim.what
        if isinstance(claim, SimulatorClaim | ValueClaim):
            assert len(claim.what) <= 95, f"too long for a table's cell: {claim.what}"


@pytest.mark.parametrize(("entry", "name", "default"), PARAMETERS)
def test_a_parameter_shows_in_the_descriptions(entry, name, default):
    value = default + 3 if isinstance(default, int) else round(default * 0.937, 4)
    usual, changed = (" ".join(c.what for c in entry.factory(**given)) for given in ({}, {name: value}))
    assert changed.count(f"{value:g}") > usual.count(f"{value:g}")


def test_mean_value():
    interval, box = claims("integrator", "mean-value")
    assert "x·exp(-5x) over [0, 1]" in interval.what and interval.truth == pytest.approx(0.0383829, abs=5e-8)
    assert "x·y over [0, 2] × [1, 4]" in box.what and box.truth == 15
    assert box.what in box.sentence() and "15" in box.sentence()


def test_mm1():
    count, early, present, wait = found = claims("simulator", "mm1", arrival_rate=0.8)
    for claim in found:
        assert "arrival rate 0.8, service rate 1.2" in claim.what and claim.what in claim.sentence()
    assert all("present at time 10" in claim.what for claim in (count, early))
    assert all("warm-up 198, horizon 798" in claim.what for claim in (present, wait))
    assert "number present" in present.what and "wait" in wait.what
    assert [present.means[""], wait.means[""]] == pytest.approx([2, 5 / 3])


def test_kde():
    rate, mean, variance = claims("estimator", "kde")
    assert "0.933·n^-0.2" in rate.what and rate.truth == pytest.approx(0.398942, abs=5e-7)
    for claim, name, target in (mean, "mean", 0.388417), (variance, "variance", 0.000322855):
        assert name in claim.what and "bandwidth 0.234" in claim.what
        assert claim.means[""] == pytest.approx(target, rel=2e-6)


def test_aitken_in_a_report():
    claim = claims("quadrature", "aitken")[1]
    assert (claim.label, claim.target, claim.tolerance) == ("ratio -0.5", 2, 1e-10)
    assert "(-0.5)^k" in claim.what
    (said,) = (line for line in mcv.check("aitken", seed=1).claims if claim.label in line)
    assert claim.what in said and "1e-10" in said


def test_a_numpy_method_is_written_with_its_arguments():
    assert (
        claims("sampler", "numpy/standard_gamma")[-1].what == "Generator.standard_gamma(2.5, dtype='float32')"
    )
