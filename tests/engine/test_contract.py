"""What holds for every family of checks, and for every check in the registry but the streams' own."""

import functools
import inspect
import json
import math
import random

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.api.subjects import catalogue
from mcvalidate.core import registry
from mcvalidate.core.result import IN_DOUBT
from mcvalidate.runtime.battery import load_battery
from mcvalidate.runtime.family import families
from tests.engine.saved.suite_subjects import arrivals, exponential, flip, reference, trapezoid

FAMILIES = [family.name for family in families()]
OF_CLAIMS = [family.name for family in families() if not family.run]
SIZES = {"sizes": [16, 64, 256, 1024], "replications": 1024}
MATRIX = [[0.9, 0.1], [0.5, 0.5]]
run = functools.partial


def sampler(draw, target="expon", **more):
    return run(mcv.check_sampler, draw, target, n=20_000, **more)


def compared(draw, other=reference):
    return run(mcv.compare_samplers, draw, other, n=20_000)


def searched(draw):
    return run(mcv.check_family, draw, stats.expon, {"scale": [1, 2]}, n=300)


def estimator(estimate, truth=0.0, **more):
    return run(mcv.check_estimator, estimate, truth, **SIZES | more)


def kernel(step, target="norm", **more):
    return run(mcv.check_kernel, step, target, n=20_000, steps=4, **more)


def simulator(function=arrivals, **claims):
    return run(mcv.check_simulator, function, n=4000, **claims)


def chains(change=lambda x: x, target="norm", **claims):
    return run(mcv.check_chains, lambda rng: change(rng.standard_normal((4, 4000))), target, **claims)


def posterior(fit=lambda y, z: y / 2 + z / 2**0.5):
    """Of two normal means, from standard normal draws z."""
    return run(
        mcv.check_posterior,
        lambda rng: rng.standard_normal(2),
        lambda rng, theta: rng.normal(theta),
        lambda rng, y, k: fit(y, rng.standard_normal((k, 2))),
        lambda theta, y: -(y - theta) @ (y - theta),
        n=200,
        draws=31,
    )


def conditional(change=lambda rng, rows: rows, noise=lambda rng, rows: rng.gumbel(size=rows.shape), n=3000):
    """Gumbel-max on rows of 12 logits, whose first is masked."""

    def given(rng, n):
        return np.c_[np.full(n, -np.inf), rng.standard_normal((n, 11)) * rng.uniform(0.5, 3, (n, 1))]

    def draw(rng, rows):
        return (change(rng, rows) + noise(rng, rows)).argmax(axis=1)

    return run(mcv.check_conditional, draw, given=given, logits=True, n=n)


def noise(rng, n):
    return rng.standard_normal() / n**0.5


def interval(rng, n, z=1.96):
    return noise(rng, n) + np.array([0, -z, z]) / n**0.5


def shifted(rng, x):
    return 0.8 * x + 0.6 * rng.standard_normal(len(x)) + 0.1


def unseeded(rng, n):
    return np.array([random.expovariate(1) for _ in range(n)])


class Inaccurate(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _cdf(self, x):
        return -np.expm1(-1.2 * x)


SOUND = {
    "generator": run(mcv.certify, "pcg64", max_bytes="256K"),
    "sampler": sampler(exponential),
    "two-sample": compared(exponential),
    "family": searched(lambda rng, n, scale: rng.exponential(scale, n)),
    "estimator": estimator(interval, variance=1.0, baseline=2.0),
    "quadrature": run(mcv.check_quadrature, trapezoid, 2, degree=1),
    "chain": kernel(flip, None, matrix=MATRIX, reversible=True),
    "simulator": simulator(
        means={"counts": [1, 2, 3]},
        sds={"total": 3**0.5},
        probabilities={"none": math.exp(-3)},
        distributions={"total": "poisson(3)"},
    ),
    "mcmc": chains(),
    "posterior": posterior(),
    "conditional": conditional(),
}
# For each check, a subject that shows it at work, and the outcome that it must give.
DEFECTS = {
    "sampler/impossible-values": (sampler(lambda rng, n: np.full(n, np.nan)), "fail"),
    "sampler/shape": (sampler(exponential, "gamma(1.2)"), "fail"),
    "sampler/tails": (sampler(lambda rng, n: exponential(rng, n).clip(0, 5)), "fail"),
    "sampler/moments": (sampler(exponential, "expon(scale=1.1)"), "fail"),
    "sampler/joint-density": (
        sampler(
            lambda rng, n: rng.random((n, 1)).repeat(2, 1),
            None,
            pdf=lambda x, y: 1 + 0 * x,
            support=[(0, 1)] * 2,
        ),
        "fail",
    ),
    "sampler/log-density": (
        sampler(lambda rng, n: rng.normal(size=(n, 2)), None, log_pdf=lambda x: -(x**2).sum(-1)),
        "fail",
    ),
    "sampler/fine-structure": (sampler(lambda rng, n: exponential(rng, n).round(5)), "fail"),
    "sampler/dependence": (sampler(lambda rng, n: np.sort(exponential(rng, n))), "fail"),
    "sampler/succession": (
        sampler(lambda rng, n: np.cumsum(rng.integers(1, 5, (n, 1)), axis=0) % 5, "subsets(5, 1)"),
        "fail",
    ),
    "sampler/rare-draws": (sampler(lambda rng, n: -np.log(rng.random(n, np.float32))), "fail"),
    "sampler/target": (sampler(exponential, Inaccurate(a=0)()), "note"),
    "sampler/acceptance": (run(mcv.check, "half-normal", n=1000), "pass"),
    "sampler/reproducible": (sampler(unseeded), "note"),
    "two-sample/impossible-values": (compared(lambda rng, n: np.full(n, np.nan)), "fail"),
    "two-sample/shape": (compared(lambda rng, n: rng.gamma(1.2, size=n)), "fail"),
    "two-sample/tails": (compared(lambda rng, n: exponential(rng, n).clip(0, 5)), "fail"),
    "two-sample/moments": (compared(lambda rng, n: 1.15 * exponential(rng, n)), "fail"),
    "two-sample/fine-structure": (compared(lambda rng, n: exponential(rng, n).round(5)), "fail"),
    "two-sample/dependence": (compared(lambda rng, n: np.sort(exponential(rng, n))), "fail"),
    "two-sample/reproducible": (compared(unseeded), "note"),
    "family/parameters": (searched(lambda rng, n, scale: rng.exponential(1 / scale, n)), "fail"),
    "family/coverage": (searched(lambda rng, n, scale: rng.exponential(1 / (2 - scale), n)), "note"),
    "estimator/impossible-values": (estimator(lambda rng, n: math.nan), "fail"),
    "estimator/randomness": (estimator(lambda rng, n: 1 / n, variance=1.0), "fail"),
    "estimator/bias": (estimator(lambda rng, n: noise(rng, n) + 0.1), "fail"),
    "estimator/rate": (estimator(lambda rng, n: rng.standard_normal() / n**0.2), "fail"),
    "estimator/coverage": (estimator(run(interval, z=1.3)), "fail"),
    "estimator/variance": (estimator(noise, variance=0.5), "fail"),
    "estimator/tails": (estimator(lambda rng, n: rng.standard_cauchy()), "fail"),
    "estimator/odd-sizes": (estimator(lambda rng, n: noise(rng, n) + n % 2, sizes=None, n=1024), "note"),
    "estimator/efficiency": (estimator(noise, baseline=2.0), "pass"),
    "estimator/usage": (estimator(lambda rng, n: random.gauss(0, n**-0.5)), "note"),
    "quadrature/impossible-values": (run(mcv.check_quadrature, lambda f, a, b, n: math.nan), "fail"),
    "quadrature/order": (run(mcv.check_quadrature, trapezoid, 4), "fail"),
    "quadrature/exactness": (run(mcv.check_quadrature, trapezoid, degree=3), "fail"),
    "quadrature/invariance": (run(mcv.check_quadrature, lambda *args: abs(trapezoid(*args))), "fail"),
    "quadrature/off-grid": (
        run(mcv.check_quadrature, lambda f, a, b, n: trapezoid(f, *sorted([a, b]), n)),
        "note",
    ),
    "chain/impossible-values": (kernel(lambda rng, x: x * math.nan), "fail"),
    "chain/calling": (kernel(lambda rng, x: 0.8 * x + 0.6 * rng.standard_normal()), "note"),
    "chain/movement": (kernel(lambda rng, x: x), "fail"),
    "chain/flow": (kernel(shifted), "fail"),
    "chain/paths": (kernel(shifted), "fail"),
    "chain/detailed-balance": (kernel(lambda rng, x: (x + 1) % 3, [1 / 3] * 3, reversible=True), "fail"),
    "chain/transitions": (kernel(lambda rng, x: flip(rng, flip(rng, x)), None, matrix=MATRIX), "fail"),
    "chain/law": (kernel(shifted), "fail"),
    "chain/autocorrelation": (kernel(flip, None, matrix=MATRIX), "pass"),
    "simulator/impossible-values": (simulator(lambda rng: {"x": math.nan}, means={"x": 0}), "fail"),
    "simulator/value": (run(mcv.check, "fault/fifo-queue-service-as-gap"), "fail"),
    "simulator/mean": (simulator(means={"counts": [1, 2, 3.3]}), "fail"),
    "simulator/sd": (simulator(sds={"total": 1.3}), "fail"),
    "simulator/chance": (simulator(probabilities={"none": 0.1}), "fail"),
    "simulator/distribution": (simulator(distributions={"total": "poisson(3.3)"}), "fail"),
    "mcmc/impossible-values": (chains(target="expon"), "fail"),
    "mcmc/convergence": (chains(lambda x: x[[0, 1, 2, 2]]), "note"),
    "mcmc/agreement": (chains(lambda x: x + np.c_[[0, 0, 0, 2]], None), "fail"),
    "mcmc/known-mean": (chains(lambda x: x + 0.5, means=0), "fail"),
    "mcmc/mean": (chains(lambda x: x + 0.2), "fail"),
    "mcmc/variance": (chains(lambda x: 1.2 * x), "fail"),
    "mcmc/quantiles": (chains(lambda x: x + 0.2), "fail"),
    "mcmc/tails": (chains(lambda x: x.clip(-2, 2)), "fail"),
    "mcmc/extremes": (chains(lambda x: np.where(x == x[0, -1], 9, x)), "fail"),
    "posterior/impossible-values": (posterior(lambda y, z: z * math.nan), "fail"),
    "posterior/fits": (posterior(), "pass"),
    "posterior/bias": (posterior(lambda y, z: y / 2 + 1 + z / 2**0.5), "fail"),
    "posterior/width": (posterior(lambda y, z: y / 2 + z / 4), "fail"),
    "posterior/shrinkage": (posterior(lambda y, z: y + z), "fail"),
    "posterior/correlation": (posterior(lambda y, z: y / 2 + z[:, :1] / 2**0.5), "fail"),
    "posterior/likelihood": (posterior(lambda y, z: z), "fail"),
    "posterior/ranks": (posterior(lambda y, z: y / 2 + abs(z)), "fail"),
    "conditional/impossible-values": (run(mcv.check_conditional, [2] * 200, [[0.5, 0.5]] * 200), "fail"),
    "conditional/support": (conditional(lambda rng, rows: rows.clip(-3)), "fail"),
    "conditional/likelihood": (conditional(lambda rng, rows: rows / 2), "fail"),
    "conditional/probability-order": (conditional(lambda rng, rows: 2 * rows), "fail"),
    "conditional/index-order": (conditional(lambda rng, rows: rows + np.arange(12) / 4), "fail"),
    "conditional/tokens": (conditional(lambda rng, rows: rows + 2 * (np.arange(12) == 5)), "fail"),
    "conditional/dependence": (
        conditional(noise=lambda rng, rows: rng.gumbel(size=12)),
        "fail",
    ),
    "conditional/rows": (
        conditional(lambda rng, rows: rows / (1 + 9 * (rows[:, 1:].std(1) > 2))[:, None]),
        "fail",
    ),
    "conditional/rare-draws": (
        conditional(noise=lambda rng, rows: -np.log(rng.standard_exponential(rows.shape, "f", "inv")), n=300),
        "fail",
    ),
    "conditional/reproducible": (
        conditional(noise=lambda rng, rows: -np.log(unseeded(rng, rows.size)).reshape(rows.shape), n=300),
        "note",
    ),
    "range": (run(mcv.certify, np.r_[np.random.default_rng(1).random(10**5), np.nan]), "fail"),
}
CHECKS = [
    entry
    for entry in registry.entries(*(f"check/{family}" for family in OF_CLAIMS))
    if entry.is_built_in and not entry.members
]
each_family = pytest.mark.parametrize("family", FAMILIES)


@pytest.fixture
def battery(tmp_path):
    def write(**keys):
        path = tmp_path / "own.toml"
        lines = [f"{key} = {json.dumps(value, separators=(', ', ' = '))}" for key, value in keys.items()]
        path.write_text("\n".join(lines))
        return path

    return write


def beyond(row):
    """How many standard errors a row's estimate lies outside its target and tolerance."""
    gap = row["estimate"] - row["target"]
    gap = {"equal to": abs(gap), "at most": gap, "at least": -gap}[row["relation"]] - row["tolerance"]
    return 0 if gap <= 0 else gap / row["standard_error"] if row["standard_error"] else math.inf


@functools.cache
def sound_report(family):
    return SOUND[family](seed=1)


@each_family
def test_a_sound_subject_passes_within_alpha_and_says_what_was_tested(family):
    report = sound_report(family)
    assert report.verdict == "pass" and report.rules_out
    assert report.provenance["battery"] == ("quick" if family == "generator" else family)
    assert sum(result.alpha or 0 for result in report.results) <= report.alpha * (1 + 1e-12)
    assert report.claims and all(sentence.endswith(".") for sentence in report.claims)
    assert report.targets and all(beyond(row) < 5 for row in report.targets)
    assert report == SOUND[family](seed=1)


@each_family
def test_every_result_comes_from_a_listed_check(family):
    listed = {row["name"] for row in catalogue() if row["kind"] == "check"}
    for result in sound_report(family).results:
        assert result.check == result.origin.name
        assert {result.origin.group, f"{family}/{result.origin.group}"} & listed


@each_family
@pytest.mark.parametrize("other", FAMILIES)
def test_a_battery_of_another_family_is_refused(family, other, battery):
    if family != other:
        built_in = "quick" if other == "generator" else other
        own = battery(checks=[{"name": load_battery(built_in).checks[1].call.name}])
        for name in (built_in, own):
            with pytest.raises(
                mcv.InputError, match=f"is of the {other} family, and this subject needs one of the {family}"
            ):
                SOUND[family](battery=name)


@pytest.mark.parametrize("family", OF_CLAIMS)
def test_the_built_in_battery_has_every_check_of_its_family(family):
    names = {entry.name for entry in CHECKS if entry.name.startswith(f"{family}/")}
    assert {planned.call.name for planned in load_battery(family).checks} == names


@pytest.mark.parametrize("entry", CHECKS, ids=lambda entry: entry.name)
def test_every_check_is_documented_and_has_a_defect(entry):
    text = " ".join(inspect.getdoc(entry.factory).split())
    assert entry.summary.endswith(".") and ("Blind to" in text or "not judged" in text)
    assert entry.name in DEFECTS or entry.name == "two-sample/reference"  # which has no result of its own


@pytest.mark.parametrize("name", DEFECTS)
def test_a_check_shows_its_defect_unless_it_is_left_out(name, battery):
    (subject, outcome), (family, _, check) = DEFECTS[name], name.rpartition("/")
    whole = subject(seed=1)
    own = [result for result in whole.results if result.origin.group == check]
    assert outcome in {result.outcome for result in own}
    assert all(result.cause and result.affects for result in own if result.outcome == "fail")
    assert all(beyond(row) < 7.5 for row in whole.targets if row["outcome"] == "pass")
    assert all(beyond(row) > 3 for row in whole.targets if row["outcome"] == "fail")

    without = subject(
        seed=1,
        battery=battery(include=family or "quick", exclude=[name], **({} if family else {"max_bytes": "1M"})),
    )
    assert check not in {result.origin.group for result in without.results}
    if check in ("impossible-values", "range"):
        assert (without.verdict, without.interrupted) == ("inconclusive", False)
        assert "go on" in without.summary
    elif check == "target":
        assert (whole.verdict, without.verdict) == ("inconclusive", "fail")
    elif any("doubt" in line for line in without.reading):
        assert any(item.detail.startswith(IN_DOUBT) for item in whole.results if item not in own)
        assert without.provenance["consumed"] > whole.provenance["consumed"]
    elif check not in ("reproducible", "usage"):  # their subjects do not repeat
        others = [(item.check, item.p_value) for item in whole.results if item not in own]
        kept = without.results
        if whole.verdict == "fail":  # a sampler that has failed is not searched for rare draws
            kept = [item for item in kept if item.origin.check != "rare-draws"]
        assert [(item.check, item.p_value) for item in kept] == others


@pytest.mark.parametrize("name", [name for name in DEFECTS if "/" in name and name != "sampler/target"])
def test_a_check_works_alone(name, battery):
    subject, outcome = DEFECTS[name]
    report = subject(seed=1, battery=battery(checks=[{"name": name}]))
    assert {result.origin.group for result in report.results} == {name.partition("/")[2]}
    assert outcome in {result.outcome for result in report.results}


def test_a_dependent_reference_is_blamed_only_by_its_audit(battery):
    subject = compared(exponential, lambda rng, n: reference(rng, -(-n // 50)).repeat(50)[:n])
    report = subject(seed=1)
    assert report.verdict == "inconclusive" and "reference" in report.summary
    assert "note" in {result.outcome for result in report.results}
    assert subject(seed=1, battery=battery(include="two-sample", exclude=["reference"])).verdict == "fail"


def test_a_released_name_stands_for_its_checks(battery):
    report = SOUND["two-sample"](seed=1, battery=battery(checks=[{"name": "sampler/two-sample"}]))
    assert {result.origin.check for result in report.results} == {"shape", "tails", "moments"}


def test_a_seeding_scenario_can_be_left_out(battery):
    names = ["one-bit", "jumped", "weak-seeds", "first-outputs", "seeding/overlap"]
    names += ["seed-collisions", "wide-seeds"]
    own = battery(runner="seeding", max_bytes="64K", checks=[{"name": "bit-frequency"}], exclude=names)
    report = mcv.certify(np.random.PCG64, battery=own, seed=1)
    assert {result.origin.within for result in report.results} == {"consecutive", "spawn"}
    assert sum(result.alpha for result in report.results) == pytest.approx(report.alpha)


def test_a_subject_of_two_families_keeps_the_other_built_in_battery(battery):
    report = mcv.check("mm1", seed=1, n=200, battery=battery(checks=[{"name": "sampler/tails"}]))
    assert {result.origin.check for result in report.results} == {"tails", "mean"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"checks": [{"name": "sampler/shap"}]}, r"checks\[1\].*Did you mean 'sampler/shape'"),
        (
            {"checks": [{"name": "shape"}, {"name": "estimator/bias"}]},
            r"checks\[2\].*of the estimator family",
        ),
        ({"checks": [{"name": "shape"}, {"name": "bit-frequency"}]}, r"checks\[2\].*of the generator family"),
        ({"checks": [{"name": "shape", "share": 0.5}]}, r"checks\[1\].*no parameter 'share'"),
        ({"checks": [{"name": "shape"}], "max_bytes": "1M"}, "max_bytes is for generators"),
        ({"include": "sampler", "checks": [{"name": "shape"}]}, "already in the battery"),
        ({"include": "sampler", "family": "chain"}, "is of the sampler family"),
        ({"include": "sampler", "exclude": "tails"}, "exclude: it must be a list"),
        ({"include": "sampler", "exclude": ["tail"]}, "exclude: .*Did you mean 'tails'"),
        ({"checks": [{"name": "shape"}], "exclude": ["tails"]}, "exclude: sampler/tails is not among"),
        ({"checks": [{"name": "shape"}], "family": "samplers"}, "Did you mean 'sampler'"),
        ({"checks": [{"name": "shape"}], "runner": "sampler"}, 'Write family = "sampler"'),
    ],
)
def test_errors_in_a_battery_name_the_key(keys, message, battery):
    with pytest.raises(mcv.InputError, match=message):
        SOUND["sampler"](battery=battery(**keys))
