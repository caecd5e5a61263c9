"""What holds of every registered simulator, kernel, rule, integrator, estimator and theorem."""

import json
from collections import Counter

import pytest

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.reports import json_format
from mcvalidate.runtime.family import subject_kinds

ENTRIES = registry.entries(*set(subject_kinds()) - {"sampler"})
CATALOGUE = """poisson-process markov-chain markov-bridge metropolis independence-metropolis annealing gibbs
ctmc-exact ctmc-fixed-step fifo-queue lindley mm1 mg1 queue-disciplines impatient-queue rectangle midpoint
trapezoid corrected-trapezoid trapezoid-3-32 extended-trapezoid simpson weddle richardson aitken shanks
wynn-epsilon archimedes-pi hermite-rule node-slopes akima-slopes product-grid mean-value hit-or-miss
antithetic control-variate importance stratified delaunay voronoi disc-grid halton sobol genz sample-mean
sample-variance clt-interval proportion pilot-size delta-method delta-sd delta-area delta-growth median
quantile basic-bootstrap bootstrap-t max-of-means bayes ecdf histogram kde bandwidth entropy renyi tsallis
max-entropy kl-divergence mutual-information markov chebyshev jensen lln clt characteristic-function"""


def case(entry):
    """A sound subject takes longest, since nothing ends its run early."""
    return pytest.param(entry, id=entry.name, marks=[pytest.mark.slow] if entry.expected == "pass" else [])


@pytest.mark.parametrize("entry", [case(entry) for entry in ENTRIES])
def test_expected_verdict_and_plain_data(entry):
    report = mcv.check(entry.name, seed=20, alpha=5e-9)
    assert report.verdict == entry.expected, str(report)
    assert report.kind == entry.kind
    assert entry.summary.endswith(".")
    assert entry.name.startswith("fault/") == (entry.expected == "fail")
    assert len({result.check for result in report.results}) == len(report.results)
    assert sum(result.alpha or 0 for result in report.results if result.log10_p) <= 5e-9 * (1 + 1e-9)
    assert json_format.loads(json_format.dumps([report])) == [report]
    for result in report.results:
        json.dumps(result.data, allow_nan=False)
        if result.outcome == "fail":
            assert result.detail and result.cause and result.affects
        if "estimate" in result.data:
            assert result.data["standard_error"] >= 0
            assert result.data["better"] in ("lower", "higher", "target")
            assert "target" in result.data or result.data["better"] != "target"
    if entry.expected == "pass":
        assert report.rules_out
        variances = [
            result.data["better"] for result in report.results if result.check.startswith("variance")
        ]
        assert set(variances) == {"lower"} or entry.kind not in ("estimator", "integrator")


def test_every_method_of_the_catalogue_is_a_sound_subject():
    assert set(CATALOGUE.split()) <= {entry.name for entry in ENTRIES if entry.expected == "pass"}


def test_no_name_hides_another():
    counts = Counter(entry.name for entry in registry.entries(*subject_kinds()))
    assert counts.most_common(1)[0][1] == 1


@pytest.mark.parametrize("family", ["estimator", "quadrature", "chain", "simulator"])
def test_checks_say_what_they_are_blind_to(family):
    for entry in registry.entries(f"check/{family}"):
        for name in entry.members or [entry.name]:  # a group only stands for its members
            words = " ".join(registry.get(f"check/{family}", name).factory.__doc__.lower().split())
            assert "blind" in words or "not judged" in words, name
