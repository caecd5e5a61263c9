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
from mcvalidate.subjects.processes.queue import queue_trace
from mcvalidate.subjects.processes.queue_cases import GAPS, SERVICES, impatient_model
from mcvalidate.subjects.registration import altered, fault

Rng = np.random.Generator


@fault("simulator", "markov-chain-naive-bars")
def _naive_bars() -> Claim:
    """Confidence intervals that treat the successive states of a chain as independent."""
    return altered(
        "simulator",
        "markov-chain",
        "batch means",
        label="",
        estimate=lambda rng, n: clt_interval(chains.visits_to_zero(rng, n)),
    )


@fault("simulator", "event-heap-sign")
def _event_heap_sign() -> Claim:
    """Patience drawn as +ln(U)/ρ, so that the clock runs backwards."""
    queue = impatient_model(1, 1.2, 0.3, lambda rng, n: np.log(rng.random(n)) / 0.3)
    return queue.mean_at("mean count", 80, steady_state.impatient_law(1, 1.2, 0.3), 2000)


@fault("simulator", "fifo-queue-service-as-gap")
def _service_as_gap() -> Claim:
    """One gap is read from the stream of service times."""
    gaps = *GAPS[:6], SERVICES[4]
    return altered(
        "simulator", "fifo-queue", "arrivals", compute=lambda _: queue_trace(gaps, SERVICES).arrivals
    )


@fault("kernel", "markov-chain-wrong-matrix")
def _wrong_matrix() -> Claim:
    """Two steps are taken for one: the right stationary distribution, and the wrong transitions."""
    step = partial(markov.markov_step, matrix=np.linalg.matrix_power(chains.MATRIX, 2))
    return altered("simulator", "markov-chain", "step", label="", step=step, steps=16)


@fault("kernel", "metropolis-no-hastings")
def _no_hastings() -> Claim:
    """A lopsided proposal is accepted as if it were symmetric."""
    step = partial(kernels.metropolis, log_density=chains.log_gamma, propose=chains.stretch)
    return altered("kernel", "metropolis", "lopsided", label="", step=step)


@fault("kernel", "metropolis-retries")
def _retries() -> Claim:
    """A rejected move is tried again, where the state should be repeated."""
    walk = partial(kernels.metropolis, log_density=chains.log_normal, propose=kernels.random_walk(2.4))

    def step(rng: Rng, states: Array) -> Array:
        moved = walk(rng, states)
        while (rejected := moved == states).any():
            moved[rejected] = walk(rng, states[rejected])
        return moved

    return altered("kernel", "metropolis", "random walk", label="", step=step)


@fault("kernel", "metropolis-never-moves")
def _never_moves() -> Claim:
    """The log density is NaN, so every proposal is rejected."""
    step = partial(kernels.metropolis, log_density=lambda x: x * math.nan, propose=kernels.random_walk(1))
    return chains.kernel_claim(step, "norm", what=chains.walk_step(1))


@fault("kernel", "independence-metropolis-no-weight")
def _no_weight() -> Claim:
    """The proposal's density is left out of the acceptance ratio."""
    step = partial(chains.independence_step, log_proposal=np.zeros_like)
    return altered("kernel", "independence-metropolis", step=step)


@fault("kernel", "gibbs-stale")
def _gibbs_stale() -> Claim:
    """Both coordinates are redrawn from the old state: the right margins, and the wrong correlation."""
    conditionals = kernels.normal_conditionals([0, 0], [[1, 0.6], [0.6, 1]])

    def step(rng: Rng, x: Array) -> Array:
        return np.column_stack([draw(rng, x) for draw in conditionals])

    what = "a simultaneous Gibbs update of both coordinates"
    return altered("kernel", "gibbs", "sweep", label="", step=step, what=what)


@fault("kernel", "gibbs-sweep-called-reversible")
def _sweep_reversible() -> Claim:
    """A sweep in a fixed order is claimed to satisfy detailed balance."""
    return altered("kernel", "gibbs", "sweep", label="", reversible=True)


@fault("kernel", "langevin-unadjusted")
def _unadjusted(step: float = 0.1) -> Claim:
    """Langevin's proposal is always accepted, which makes the variance 5% too large."""
    noise = kernels.random_walk(math.sqrt(2 * step))
    what = f"the unadjusted Langevin step from x to N(x - {step:g}·x, {2 * step:g})"
    return KernelClaim(lambda rng, x: noise(rng, x - step * x), "norm", what=what)
