"""The test problems of the measures of information: known values, and their plug-in estimates."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.estimators import information
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.registration import Claims, known_mean, known_value, quick, sound

Rng = np.random.Generator
Measure = Callable[[Array], float]
P, UNIFORM = np.array([0.5, 0.25, 0.25]), np.full(3, 1 / 3)
_NORMAL_ENTROPY = math.log(2 * math.pi * math.e) / 2
_P, _UNIFORM = "(1/2, 1/4, 1/4)", "(1/3, 1/3, 1/3)"


def from_counts(measure: Measure, pmf: Array) -> Draw:
    return lambda rng, n: measure((rng.multinomial(n, pmf.ravel()) / n).reshape(pmf.shape))


def _exact_and_plug_in(
    label: str, measure: Measure, pmf: Array, truth: float, influence: Array, what: str
) -> tuple[Claim, Claim]:
    """`influence` is the measure's gradient, whose variance under the pmf is the variance constant."""
    masses, slopes = pmf.ravel(), influence.ravel()
    variance = float(masses @ slopes**2 - (masses @ slopes) ** 2)
    exact = known_value(label, lambda _: measure(pmf), truth, what=what)
    what += " (by the frequencies in n draws)"
    estimate = from_counts(measure, pmf)
    return exact, quick(estimate, truth, variance=variance, replications=2048, label="plug-in", what=what)


@sound("estimator", "entropy")
def _entropy() -> Claims:
    """Shannon's entropy of a pmf and of a density, and its estimate from counts."""
    what = f"the entropy in bits of the pmf {_P}"
    exact, plug_in = _exact_and_plug_in("pmf", information.entropy, P, 1.5, np.log2(P), what)
    yield exact
    for label, sd, variance in ("normal", 1, "1"), ("wide normal", 2, "2²"):
        yield known_value(
            label,
            lambda _, sd=sd: information.differential_entropy(partial(normal_pdf, sd=sd)),
            _NORMAL_ENTROPY + math.log(sd),
            tolerance=1e-8,
            what=f"the differential entropy in nats of N(0, {variance})",
        )
    yield plug_in


@sound("estimator", "renyi")
def _renyi() -> tuple[Claim, Claim]:
    """Rényi's entropy of order 2, and its estimate from counts."""
    measure = partial(information.renyi, order=2)
    what = f"Rényi's entropy of order 2, in bits, of the pmf {_P}"
    return _exact_and_plug_in("pmf", measure, P, math.log2(8 / 3), 16 * P / 3 / math.log(2), what)


@sound("estimator", "tsallis")
def _tsallis() -> tuple[Claim, Claim]:
    """Tsallis's entropy of order 2, and its estimate from counts."""
    measure, what = partial(information.tsallis, order=2), f"Tsallis's entropy of order 2 of the pmf {_P}"
    return _exact_and_plug_in("pmf", measure, P, 0.625, 2 * P, what)


def _rival_entropies(_: Rng) -> list[float]:
    """Of the Laplace and the uniform distribution with variance 1."""
    root_2, root_3 = math.sqrt(2), math.sqrt(3)
    return [
        information.differential_entropy(lambda x: math.exp(-root_2 * abs(x)) / root_2),
        information.differential_entropy(lambda x: 1 / (2 * root_3), -root_3, root_3),
    ]


@sound("estimator", "max-entropy")
def _max_entropy() -> Claims:
    """Fixing means gives an exponential family: normal for a given variance, exponential for a given mean."""
    step = 0.01
    line, half_line = np.arange(-10, 10, step), np.arange(step / 2, 40, step)

    def probability_of_six(rng: Rng, n: int) -> float:
        return information.max_entropy(np.arange(6), rng.integers(6, size=n).mean())[-1]

    yield EstimatorClaim(
        probability_of_six,
        1 / 6,
        sizes=[64, 1024],
        replications=256,
        label="die, from its mean",
        what="a fair die's probability of a six (by maximum entropy, given the mean of n throws)",
    )
    yield known_value(
        "given variance",
        lambda _: information.max_entropy(np.c_[line, line**2], [0, 1]) / step,
        normal_pdf(line),
        tolerance=1e-5,
        what="the maximum-entropy density of mean 0 and variance 1 on a grid (target: N(0, 1))",
    )
    yield known_value(
        "given mean",
        lambda _: information.max_entropy(half_line, 1) / step,
        np.exp(-half_line),
        tolerance=1e-4,
        what="the maximum-entropy density of mean 1 on a grid over [0, 40] (target: exp(-x))",
    )
    yield known_value(
        "other laws of variance 1",
        _rival_entropies,
        _NORMAL_ENTROPY,
        "at most",
        what="the entropy in nats of each of the Laplace and uniform distributions of variance 1",
    )


@sound("estimator", "kl-divergence")
def _kl_divergence() -> Claims:
    """Kullback and Leibler's divergence: not symmetric, zero only between equals, and possibly infinite."""
    divergence, of = information.kl_divergence, "the KL divergence in bits of {} from {}".format
    exact, plug_in = _exact_and_plug_in(
        "forwards", partial(divergence, q=UNIFORM), P, math.log2(3) - 1.5, np.log2(P), of(_P, _UNIFORM)
    )
    yield exact
    yield known_value(
        "backwards", lambda _: divergence(UNIFORM, P), 5 / 3 - math.log2(3), what=of(_UNIFORM, _P)
    )
    yield known_value(
        "from itself", lambda _: divergence(P, P), 0.0, what=f"the KL divergence of the pmf {_P} from itself"
    )
    yield known_value(
        "impossible event", lambda _: divergence(P, [0.5, 0.5, 0]), math.inf, what=of(_P, "(1/2, 1/2, 0)")
    )
    yield known_value(
        "agreement",
        lambda _: information.agreement(P, UNIFORM),
        math.sqrt(8) / 3,
        what=f"2^-D for the KL divergence D in bits of {_P} from {_UNIFORM}",
    )
    yield plug_in


@sound("estimator", "mutual-information")
def _mutual_information(rho: float = 0.6) -> Claims:
    """The divergence of a joint distribution from the product of its margins: a table and a normal pair."""
    joint = np.array([[0.4, 0.1], [0.1, 0.4]])
    truth = 0.8 * math.log2(1.6) + 0.2 * math.log2(0.4)
    of = "the mutual information in bits of {}".format
    exact, plug_in = _exact_and_plug_in(
        "table",
        information.mutual_information,
        joint,
        truth,
        np.log2(joint),
        of(f"the table {joint.tolist()}"),
    )
    in_theory, spread = information.normal_mutual_information(rho), math.sqrt(1 - rho**2)

    def log_ratios(rng: Rng, n: int) -> Array:
        x = rng.standard_normal(n)
        y = rng.normal(rho * x, spread)
        return np.log2(normal_pdf(y - rho * x, sd=spread) / normal_pdf(y))

    yield exact
    yield known_value(
        "independent",
        lambda _: information.mutual_information(np.outer(P, UNIFORM)),
        0.0,
        what=of(f"the product of {_P} and {_UNIFORM}"),
    )
    yield known_mean(
        "normal pair", log_ratios, in_theory, 200_000, what=of(f"a normal pair with correlation {rho:g}")
    )
    yield plug_in
