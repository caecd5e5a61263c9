"""The test problems of the Poisson process, the Markov chains and the kernels."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.kernel import KernelClaim
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.estimators.intervals import batch_means
from mcvalidate.subjects.processes import kernels, markov
from mcvalidate.subjects.processes.poisson import poisson_process
from mcvalidate.subjects.registration import (
    Claims,
    known_mean,
    known_probability,
    quick,
    require_within,
    sound,
)

Rng = np.random.Generator
MATRIX = ((0.5, 0.5, 0.0), (0.25, 0.5, 0.25), (0.0, 0.5, 0.5))
_CHAIN = "the lazy random walk on the path 0-1-2"
_TWO_STATES = ((-1.0, 1.0), (2.0, -2.0))
_TWO_RATES = "a two-state chain with q01 = 1 and q10 = 2"
_FOUR_STATES = ((-3.0, 2.0, 1.0, 0.0), (0.5, -1.0, 0.25, 0.25), (4.0, 0.0, -4.5, 0.5), (0.0, 0.0, 0.0, 0.0))
_RUNS = 100_000


def as_pmf(masses: Array) -> dict[int, float]:
    return dict(enumerate(masses.tolist()))


def _zeros(n: int) -> Array:
    return np.zeros(n, dtype=np.int64)


@sound("simulator", "poisson-process")
def _poisson_process(rate: float = 2.0, horizon: float = 3.0) -> Claims:
    """Sums of exponential gaps: the count up to a time, and in successive windows, is Poisson."""

    require_within("rate times horizon", rate * horizon, 0, 10**5)

    def counts(rng: Rng, n: int) -> list[int]:
        return [len(poisson_process(rng, rate, horizon)) for _ in range(n)]

    def windows(rng: Rng, n: int) -> Array:
        return np.bincount((poisson_process(rng, rate, n * horizon) // horizon).astype(np.int64), minlength=n)

    target, events = f"poisson({rate * horizon!r})", f"the number of events at rate {rate:g}"
    yield SamplerClaim(counts, target, n=20_000, label="count", what=f"{events} up to time {horizon:g}")
    yield SamplerClaim(
        windows,
        target,
        n=_RUNS,
        label="windows",
        what=f"{events} in successive windows of length {horizon:g}",
    )


def visits_to_zero(rng: Rng, n: int) -> Array:
    """Whether each of n steps of the test chain is in state 0, starting from its stationary distribution.

    The chain is the sum of two coins, one of which is tossed afresh at each step, so a path needs no loop.
    """
    tossed, faces = rng.random(n) < 0.5, rng.random(n + 2) < 0.5
    steps = np.arange(2, n + 2)
    first, second = (np.maximum.accumulate(np.where(tossed == side, steps, side)) for side in (0, 1))
    return ~(faces[first] | faces[second])


@sound("simulator", "markov-chain")
def _markov_chain() -> Claims:
    """Draws from the current row of P: transitions, the distribution at a step, and a path's average."""
    yield KernelClaim(
        partial(markov.markov_step, matrix=MATRIX),
        matrix=MATRIX,
        reversible=True,
        n=_RUNS,
        steps=8,
        label="step",
        what=f"a step of {_CHAIN}",
    )
    yield SamplerClaim(
        lambda rng, n: markov.markov_chain(rng, _zeros(n), MATRIX, 4)[:, -1],
        as_pmf(np.linalg.matrix_power(MATRIX, 4)[0]),
        n=_RUNS,
        label="after 4 steps",
        what=f"the state after 4 steps from 0 of {_CHAIN}",
    )
    yield quick(
        lambda rng, n: batch_means(visits_to_zero(rng, n)),
        0.25,
        label="batch means",
        what=f"the stationary probability of state 0 in {_CHAIN} (from one run of n steps)",
    )


@sound("simulator", "markov-bridge")
def _markov_bridge() -> Claims:
    """Paths from state 0 that are kept if they are in state 2 at step 4."""
    half = np.linalg.matrix_power(MATRIX, 2)
    probability = float(half[0] @ half[:, 2])

    def kept(rng: Rng, n: int) -> Array:
        return np.arange(n) < len(markov.bridge_attempt(rng, n, MATRIX, 0, 2, 4))

    yield SamplerClaim(
        lambda rng, n: markov.markov_bridge(rng, n, MATRIX, 0, 2, 4)[:, 2],
        as_pmf(half[0] * half[:, 2] / probability),
        n=_RUNS,
        label="midway",
        what=f"the state at step 2 of {_CHAIN} (from 0, given state 2 at step 4)",
    )
    yield known_probability(
        "acceptance",
        kept,
        probability,
        _RUNS,
        what=f"the probability that {_CHAIN} goes from 0 to 2 in 4 steps",
    )


@sound("simulator", "ctmc-exact", within={"time": (0, 10**5)})
def _ctmc_exact(time: float = 1.0) -> Claims:
    """Exponential holding times and jumps, against the matrix exponential."""
    yield known_probability(
        "two states",
        lambda rng, n: markov.ctmc_exact(rng, _zeros(n), _TWO_STATES, time),
        -math.expm1(-3 * time) / 3,
        4 * _RUNS,
        what=f"P(X({time:g}) = 1 | X(0) = 0) in {_TWO_RATES}",
    )
    yield SamplerClaim(
        lambda rng, n: markov.ctmc_exact(rng, _zeros(n), _FOUR_STATES, time),
        as_pmf(markov.ctmc_law(_FOUR_STATES, time)[0]),
        n=_RUNS,
        label="four states",
        what=f"the state at time {time:g}, from 0, under the rate matrix {_FOUR_STATES}",
    )


@sound("simulator", "ctmc-fixed-step", within={"steps": (1, 10**6)})
def _ctmc_fixed_step(steps: int = 10) -> Claims:
    """The chain with matrix 1 + QΔt: its bias is as predicted, and falls like Δt."""

    def probability(_: object, count: int) -> float:
        return np.linalg.matrix_power(markov.fixed_step_matrix(_TWO_STATES, 1 / count), count)[0, 1]

    yield known_probability(
        f"{steps} steps",
        lambda rng, n: markov.ctmc_fixed_step(rng, _zeros(n), _TWO_STATES, 1.0, steps),
        (1 - (1 - 3 / steps) ** steps) / 3,
        10 * _RUNS,
        what=f"P(X(1) = 1 | X(0) = 0) in {_TWO_RATES} (steps of 1/{steps})",
    )
    yield EstimatorClaim(
        probability,
        -math.expm1(-3) / 3,
        rate=1,
        label="bias",
        what=f"P(X(1) = 1 | X(0) = 0) in {_TWO_RATES} (the n-th power of 1 + Q/n)",
    )


def log_normal(x: Array) -> Array:
    return -x * x / 2


def log_gamma(x: Array) -> Array:
    """Of shape 3."""
    return 2 * np.log(x) - x


def stretch(rng: Rng, x: Array) -> Array:
    return x * np.exp(0.8 * rng.standard_normal(len(x)))


def independence_step(rng: Rng, x: Array, log_proposal: kernels.LogDensity) -> Array:
    return kernels.independence_metropolis(
        rng, x, log_gamma, lambda rng, n: rng.exponential(3, n), log_proposal
    )


def walk_step(scale: float) -> str:
    return f"a Metropolis step with N(x, {scale:g}²) proposals"


def kernel_claim(
    step: kernels.Move, target: object, label: str = "", reversible: bool = True, *, what: str
) -> KernelClaim:
    return KernelClaim(step, target, reversible=reversible, n=_RUNS, steps=16, label=label, what=what)


@sound("kernel", "metropolis", within={"scale": (1e-6, 1e6)})
def _metropolis(scale: float = 2.4) -> Claims:
    """Metropolis-Hastings: a random walk on a normal target, and a lopsided proposal on a gamma target."""
    walk = partial(kernels.metropolis, log_density=log_normal, propose=kernels.random_walk(scale))
    # The part of log q(x → y) that is not symmetric in x and y.
    lopsided = partial(
        kernels.metropolis, log_density=log_gamma, propose=stretch, log_proposal=lambda x, y: -np.log(y)
    )

    def moves(rng: Rng, n: int) -> Array:
        states = rng.standard_normal(n)
        return walk(rng, states) != states

    yield kernel_claim(walk, "norm", "random walk", what=walk_step(scale))
    yield kernel_claim(
        lopsided, "gamma(3)", "lopsided", what="a Metropolis-Hastings step with proposals x·exp(N(0, 0.8²))"
    )
    yield known_probability(
        "acceptance",
        moves,
        2 / math.pi * math.atan(2 / scale),
        _RUNS,
        what=f"the stationary acceptance rate on N(0, 1) of {walk_step(scale)}",
    )


@sound("kernel", "independence-metropolis")
def _independence_metropolis() -> Claim:
    """Exponential proposals that ignore the state, on a gamma distribution."""
    what = "an independence Metropolis step with exponential proposals of mean 3"
    return kernel_claim(partial(independence_step, log_proposal=lambda x: -x / 3), "gamma(3)", what=what)


@sound("kernel", "annealing", within={"temperature": (0, 1e6)})
def _annealing(temperature: float = 0.25) -> Claims:
    """Metropolis on f^(1/T): invariant at a fixed T, and cooling finds the higher of two modes."""
    walk = kernels.random_walk(2.0)

    def cooled(rng: Rng, n: int) -> Array:
        def two_wells(x: Array) -> Array:
            return x / 2 - (x * x - 1) ** 2

        return kernels.annealing(rng, np.full(n, -1.0), two_wells, walk, np.geomspace(2, 0.02, 300)) > 0

    step = partial(kernels.annealing, log_density=log_gamma, propose=walk, temperatures=[temperature])
    yield kernel_claim(
        step,
        f"gamma({2 / temperature + 1!r}, scale={temperature!r})",
        "fixed temperature",
        what=f"{walk_step(2)} on the gamma(3) density at temperature {temperature:g}",
    )
    yield known_probability(
        "cooling",
        cooled,
        0.99,
        2000,
        "at least",
        what="the share that end above 0 (density exp(x/2 - (x² - 1)²), start -1, T from 2 to 0.02)",
    )


@sound("kernel", "gibbs")
def _gibbs(rho: float = 0.6) -> Claims:
    """Each coordinate of a normal pair redrawn given the other: invariant, with lag-1 autocorrelation ρ²."""
    covariance = [[1, rho], [rho, 1]]
    sweep = partial(kernels.gibbs, conditionals=kernels.normal_conditionals([0, 0], covariance))
    target = f"multivariate_normal([0, 0], {covariance!r})"

    def lagged_products(rng: Rng, n: int) -> Array:
        states = rng.multivariate_normal([0, 0], covariance, n)
        return states[:, 0] * sweep(rng, states)[:, 0]

    yield kernel_claim(
        sweep, target, "sweep", reversible=False, what="a Gibbs sweep over both coordinates in order"
    )
    yield kernel_claim(
        partial(sweep, random_scan=True),
        target,
        "random scan",
        what="a Gibbs update of one coordinate chosen at random",
    )
    yield known_mean(
        "lag 1",
        lagged_products,
        rho**2,
        _RUNS,
        what=f"a coordinate's lag-1 autocorrelation in Gibbs sweeps on a normal pair with ρ = {rho:g}",
    )
