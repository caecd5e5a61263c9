"""Faulty simulators and kernels."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.families.kernel import KernelClaim
from mcvalidate.subjects.estimators.intervals import clt_interval
from mcvalidate.subjects.processes import chain_cases as chains
from mcvalidate.subjects.processes import kernels, markov, steady_state
from mcvalidate.subjects.processes.impatient import impatient_queue
from mcvalidate.subjects.processes.queue import queue_trace
from mcvalidate.subjects.processes.queue_cases import ARRIVALS, GAPS, OF_ARRIVALS, SERVICES, impatient_model
from mcvalidate.subjects.processes.runs import exponential
from mcvalidate.subjects.registration import fault, known_mean, known_value, quick

Rng = np.random.Generator


@fault("simulator", "markov-chain-naive-bars")
def _naive_bars() -> Claim:
    """Confidence intervals that treat the successive states of a chain as independent."""
    return quick(lambda rng, n: clt_interval(chains.visits_to_zero(rng, n)), 0.25, what=chains.IN_ZERO)


@fault("simulator", "event-heap-sign")
def _event_heap_sign() -> Claim:
    """Patience drawn as +ln(U)/ρ, so that the clock runs backwards."""
    pmf = steady_state.impatient_law(1, 1.2, 0.3)

    def present(rng: Rng, n: int) -> Array:
        backwards = lambda rng, count: np.log(rng.random(count)) / 0.3  # noqa: E731
        return impatient_queue(rng, exponential(1), exponential(1.2), backwards, 80, runs=n).present

    what = f"the mean number present at time 80 ({impatient_model(1, 1.2, 0.3)}; from empty)"
    return known_mean("mean count", present, float(pmf @ np.arange(len(pmf))), 2000, what=what)


@fault("simulator", "fifo-queue-service-as-gap")
def _service_as_gap() -> Claim:
    """One gap is read from the stream of service times."""
    return known_value(
        "arrivals",
        lambda _: queue_trace((*GAPS[:6], SERVICES[4]), SERVICES).arrivals,
        ARRIVALS,
        what=OF_ARRIVALS,
    )


@fault("kernel", "markov-chain-wrong-matrix")
def _wrong_matrix() -> Claim:
    """Two steps are taken for one: the right stationary distribution, and the wrong transitions."""
    step = partial(markov.markov_step, matrix=np.linalg.matrix_power(chains.MATRIX, 2))
    return KernelClaim(
        step, matrix=chains.MATRIX, reversible=True, n=100_000, steps=16, what=f"a step of {chains.CHAIN}"
    )


@fault("kernel", "metropolis-no-hastings")
def _no_hastings() -> Claim:
    """A lopsided proposal is accepted as if it were symmetric."""
    return chains.kernel_claim(
        partial(kernels.metropolis, log_density=chains.log_gamma, propose=chains.stretch),
        "gamma(3)",
        what=chains.STRETCH_STEP,
    )


@fault("kernel", "metropolis-retries")
def _retries() -> Claim:
    """A rejected move is tried again, where the state should be repeated."""
    walk = partial(kernels.metropolis, log_density=chains.log_normal, propose=kernels.random_walk(2.4))

    def step(rng: Rng, states: Array) -> Array:
        moved = walk(rng, states)
        while (rejected := moved == states).any():
            moved[rejected] = walk(rng, states[rejected])
        return moved

    return chains.kernel_claim(step, "norm", what=chains.walk_step(2.4))


@fault("kernel", "metropolis-never-moves")
def _never_moves() -> Claim:
    """The log density is NaN, so every proposal is rejected."""
    step = partial(kernels.metropolis, log_density=lambda x: x * math.nan, propose=kernels.random_walk(1))
    return chains.kernel_claim(step, "norm", what=chains.walk_step(1))


@fault("kernel", "independence-metropolis-no-weight")
def _no_weight() -> Claim:
    """The proposal's density is left out of the acceptance ratio."""
    return chains.independence_claim(np.zeros_like)


@fault("kernel", "gibbs-stale")
def _gibbs_stale() -> Claim:
    """Both coordinates are redrawn from the old state: the right margins, and the wrong correlation."""
    conditionals, target = chains.normal_pair(0.6)
    return chains.kernel_claim(
        lambda rng, x: np.column_stack([draw(rng, x) for draw in conditionals]),
        target,
        reversible=False,
        what="a simultaneous Gibbs update of both coordinates",
    )


@fault("kernel", "gibbs-sweep-called-reversible")
def _sweep_reversible() -> Claim:
    """A sweep in a fixed order is claimed to satisfy detailed balance."""
    conditionals, target = chains.normal_pair(0.6)
    return chains.kernel_claim(partial(kernels.gibbs, conditionals=conditionals), target, what=chains.SWEEP)


@fault("kernel", "langevin-unadjusted")
def _unadjusted(step: float = 0.1) -> Claim:
    """Langevin's proposal is always accepted, which makes the variance 5% too large."""
    noise = kernels.random_walk(math.sqrt(2 * step))
    what = f"the unadjusted Langevin step from x to N(x - {step:g}·x, {2 * step:g})"
    return KernelClaim(lambda rng, x: noise(rng, x - step * x), "norm", what=what)
