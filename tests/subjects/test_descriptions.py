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


def sentences(kind, name, **parameters):
    return [claim.sentence() for claim in registry.get(kind, name).factory(**parameters)]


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
    interval, box = sentences("integrator", "mean-value")
    assert interval.startswith("it estimates the integral of x·exp(-5x) over [0, 1], which is 0.0383829: ")
    assert box.startswith("it estimates the integral of x·y over [0, 2] × [1, 4], which is 15: ")


def test_mm1():
    queue = "M/M/1, arrival rate 0.8, service rate 1.2"
    count, early, present, wait = sentences("simulator", "mm1", arrival_rate=0.8)
    assert count.startswith(f"the draws of the number present at time 10 ({queue}; from empty) are ")
    assert early.startswith(f"the mean number present at time 10 ({queue}; from empty) is ")
    assert present.startswith(f"the mean number present ({queue}; warm-up 198, horizon 798) is 2,")
    assert wait.startswith(f"the mean wait in queue ({queue}; warm-up 198, horizon 798) is 1.66667,")


def test_kde():
    rate, mean, variance = sentences("estimator", "kde")
    assert rate.startswith(
        "it estimates the N(0, 1) density at 0 (from n draws, with bandwidth 0.933·n^-0.2), which is 0.398942"
    )
    assert mean == "the mean of the KDE at 0 (1,000 N(0, 1) draws, bandwidth 0.234) is 0.388417"
    assert variance == "the variance of the KDE at 0 (1,000 N(0, 1) draws, bandwidth 0.234) is 0.000322855"


def test_aitken_in_a_report():
    what = "each term of Aitken's Δ² of 2 + c·(-0.5)^k (k = 0 to 7, c uniform on [1, 2])"
    assert f"Case 'ratio -0.5': {what} is 2, to within 1e-10." in mcv.check("aitken", seed=1).claims


def test_a_numpy_method_is_written_with_its_arguments():
    assert (
        "Generator.standard_gamma(2.5, dtype='float32')" in sentences("sampler", "numpy/standard_gamma")[-1]
    )
