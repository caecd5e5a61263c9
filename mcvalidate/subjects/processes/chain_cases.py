"""The test problems of the Poisson process, the Markov chains and the kernels."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, EstimatorClaim, KernelClaim, SamplerClaim
from mcvalidate.subjects.estimators.intervals import Estimate, batch_means
from mcvalidate.subjects.processes import kernels, markov
from mcvalidate.subjects.processes.poisson import poisson_process
from mcvalidate.subjects.registration import known_mean, known_probability, sound

Rng = np.random.Generator
MATRIX = ((0.5, 0.5, 0.0), (0.25, 0.5, 0.25), (0.0, 0.5, 0.5))
_TWO_STATES = ((-1.0, 1.0), (2.0, -2.0))
_FOUR_STATES = ((-3.0, 2.0, 1.0, 0.0), (0.5, -1.0, 0.25, 0.25), (4.0, 0.0, -4.5, 0.5), (0.0, 0.0, 0.0, 0.0))
_RUNS = 100_000


def as_pmf(masses: Array) -> dict[int, float]:
    return dict(enumerate(masses.tolist()))


def _zeros(n: int) -> Array:
    return np.zeros(n, dtype=np.int64)


@sound("simulator", "poisson-process")
def _poisson_process(rate: float = 2.0, horizon: float = 3.0) -> list[Claim]:
    """Sums of exponential gaps: the count up to a time, and in successive windows, is Poisson."""

    def counts(rng: Rng, n: int) -> list[int]:
        return [len(poisson_process(rng, rate, horizon)) for _ in range(n)]

    def windows(rng: Rng, n: int) -> Array:
        return np.bincount((poisson_process(rng, rate, n * horizon) // horizon).astype(np.int64), minlength=n)

    law = f"poisson({rate * horizon!r})"
    return [
        SamplerClaim(counts, law, n=20_000, label="count"),
        SamplerClaim(windows, law, n=_RUNS, label="windows"),
    ]


def visits_to_zero(rng: Rng, n: int) -> Array:
    """Whether each of n steps of the test chain is in state 0, starting from its stationary law.

    The chain is the sum of two coins, one of which is tossed afresh at each step, so a path needs no loop.
    """
    tossed, faces = rng.random(n) < 0.5, rng.random(n + 2) < 0.5
    steps = np.arange(2, n + 2)
    first, second = (np.maximum.accumulate(np.where(tossed == side, steps, side)) for side in (0, 1))
    return ~(faces[first] | faces[second])


def time_average(rng: Rng, n: int) -> Estimate:
    return batch_means(visits_to_zero(rng, n))


@sound("simulator", "markov-chain")
def _markov_chain() -> list[Claim]:
    """Draws from the current row of P: its transitions, its law at a step, and error bars along a path."""
    return [
        KernelClaim(
            partial(markov.markov_step, matrix=MATRIX),
            matrix=MATRIX,
            reversible=True,
            n=_RUNS,
            steps=8,
            label="step",
        ),
        SamplerClaim(
            lambda rng, n: markov.markov_chain(rng, _zeros(n), MATRIX, 4)[:, -1],
            as_pmf(np.linalg.matrix_power(MATRIX, 4)[0]),
            n=_RUNS,
            label="after 4 steps",
        ),
        EstimatorClaim(time_average, 0.25, anchor=1024, label="batch means"),
    ]


@sound("simulator", "markov-bridge")
def _markov_bridge() -> list[Claim]:
    """Paths from state 0 that are kept if they are in state 2 at step 4."""
    half = np.linalg.matrix_power(MATRIX, 2)
    chance = float(half[0] @ half[:, 2])

    def kept(rng: Rng, n: int) -> Array:
        return np.arange(n) < len(markov.bridge_attempt(rng, n, MATRIX, 0, 2, 4))

    return [
        SamplerClaim(
            lambda rng, n: markov.markov_bridge(rng, n, MATRIX, 0, 2, 4)[:, 2],
            as_pmf(half[0] * half[:, 2] / chance),
            n=_RUNS,
            label="midway",
        ),
        known_probability("acceptance", kept, chance, _RUNS),
    ]


@sound("simulator", "ctmc-exact")
def _ctmc_exact(time: float = 1.0) -> list[Claim]:
    """Exponential holding times and jumps, against the matrix exponential."""
    return [
        known_probability(
            "two states",
            lambda rng, n: markov.ctmc_exact(rng, _zeros(n), _TWO_STATES, time),
            -math.expm1(-3 * time) / 3,
            4 * _RUNS,
        ),
        SamplerClaim(
            lambda rng, n: markov.ctmc_exact(rng, _zeros(n), _FOUR_STATES, time),
            as_pmf(markov.ctmc_law(_FOUR_STATES, time)[0]),
            n=_RUNS,
            label="four states",
        ),
    ]


@sound("simulator", "ctmc-fixed-step")
def _ctmc_fixed_step(steps: int = 10) -> list[Claim]:
    """The chain with matrix 1 + QΔt: its bias is as predicted, and falls like Δt."""

    def chance(_: object, count: int) -> float:
        return np.linalg.matrix_power(markov.fixed_step_matrix(_TWO_STATES, 1 / count), count)[0, 1]

    return [
        known_probability(
            f"{steps} steps",
            lambda rng, n: markov.ctmc_fixed_step(rng, _zeros(n), _TWO_STATES, 1.0, steps),
            (1 - (1 - 3 / steps) ** steps) / 3,
            10 * _RUNS,
        ),
        EstimatorClaim(chance, -math.expm1(-3) / 3, rate=1, label="bias"),
    ]


def log_normal(x: Array) -> Array:
    return -x * x / 2


def log_gamma(x: Array) -> Array:
    """Of shape 3."""
    return 2 * np.log(x) - x


def stretch(rng: Rng, x: Array) -> Array:
    return x * np.exp(0.8 * rng.standard_normal(len(x)))


def kernel_case(step: kernels.Move, target: object, label: str = "", reversible: bool = True) -> KernelClaim:
    return KernelClaim(step, target, reversible=reversible, n=_RUNS, steps=16, label=label)


@sound("kernel", "metropolis")
def _metropolis(scale: float = 2.4) -> list[Claim]:
    """Metropolis-Hastings: a random walk on a normal law, and a lopsided proposal on a gamma law."""
    walk = partial(kernels.metropolis, log_density=log_normal, propose=kernels.random_walk(scale))
    # The part of log q(x → y) that is not symmetric in x and y.
    lopsided = partial(
        kernels.metropolis, log_density=log_gamma, propose=stretch, log_proposal=lambda x, y: -np.log(y)
    )

    def moves(rng: Rng, n: int) -> Array:
        states = rng.standard_normal(n)
        return walk(rng, states) != states

    return [
        kernel_case(walk, "norm", "random walk"),
        kernel_case(lopsided, "gamma(3)", "lopsided"),
        known_probability("acceptance", moves, 2 / math.pi * math.atan(2 / scale), _RUNS),
    ]


def independence_case(log_proposal: kernels.LogDensity = lambda x: -x / 3) -> KernelClaim:
    def step(rng: Rng, x: Array) -> Array:
        return kernels.independence_metropolis(
            rng, x, log_gamma, lambda rng, n: rng.exponential(3, n), log_proposal
        )

    return kernel_case(step, "gamma(3)")


@sound("kernel", "independence-metropolis")
def _independence_metropolis() -> Claim:
    """Exponential proposals that ignore the state, on a gamma law."""
    return independence_case()


@sound("kernel", "annealing")
def _annealing(temperature: float = 0.25) -> list[Claim]:
    """Metropolis on f^(1/T): invariant at a fixed T, and cooling finds the higher of two modes."""
    walk = kernels.random_walk(2.0)

    def cooled(rng: Rng, n: int) -> Array:
        def two_wells(x: Array) -> Array:
            return x / 2 - (x * x - 1) ** 2

        return kernels.annealing(rng, np.full(n, -1.0), two_wells, walk, np.geomspace(2, 0.02, 300)) > 0

    step = partial(kernels.annealing, log_density=log_gamma, propose=walk, temperatures=[temperature])
    return [
        kernel_case(step, f"gamma({2 / temperature + 1!r}, scale={temperature!r})", "fixed temperature"),
        known_probability("cooling", cooled, 0.99, 2000, "at least"),
    ]


def normal_pair(rho: float) -> tuple[list[kernels.Move], str]:
    covariance = [[1, rho], [rho, 1]]
    return kernels.normal_conditionals([0, 0], covariance), f"multivariate_normal([0, 0], {covariance!r})"


@sound("kernel", "gibbs")
def _gibbs(rho: float = 0.6) -> list[Claim]:
    """Each coordinate of a normal pair redrawn given the other: invariant, with lag-1 autocorrelation ρ²."""
    conditionals, target = normal_pair(rho)
    sweep = partial(kernels.gibbs, conditionals=conditionals)

    def lagged_products(rng: Rng, n: int) -> Array:
        states = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)
        return states[:, 0] * sweep(rng, states)[:, 0]

    return [
        kernel_case(sweep, target, "sweep", reversible=False),
        kernel_case(partial(sweep, random_scan=True), target, "random scan"),
        known_mean("lag 1", lagged_products, rho**2, _RUNS),
    ]
