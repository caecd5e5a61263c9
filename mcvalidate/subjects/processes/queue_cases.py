"""The test problems of the queues: exact traces, distributions at a fixed time, and steady-state means.

Every figure comes from independent runs. A steady state is read after a warm-up of at least eight relaxation
times, and what remains of the start is covered by a tolerance of 0.2%.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.simulator import SimulatorClaim
from mcvalidate.subjects.processes import markov, steady_state
from mcvalidate.subjects.processes.chain_cases import as_pmf
from mcvalidate.subjects.processes.impatient import impatient_queue
from mcvalidate.subjects.processes.queue import lindley, queue_trace, simulate_queue
from mcvalidate.subjects.processes.runs import DISCIPLINES, Distribution, QueueRuns, exponential
from mcvalidate.subjects.registration import (
    known_mean,
    known_probability,
    known_value,
    require_within,
    sound,
    within,
)

Rng = np.random.Generator
Simulate = Callable[..., QueueRuns]
GAPS, SERVICES = (2.1, 0.6, 4.2, 1.9, 0.7, 0.5, 3.1), (1.8, 4.1, 2.3, 0.5, 7.1, 3.4)
ARRIVALS = (2.1, 2.7, 6.9, 8.8, 9.5, 10.0, 13.1)
_DEPARTURES, _WAITS = (3.9, 8.0, 10.3, 10.8, 17.9, 21.3), (0, 1.2, 1.1, 1.5, 1.3, 7.9)
OF_ARRIVALS = f"the list of arrival times for the gaps {GAPS}"
_EXAMPLE = f"a fixed FIFO example of {len(GAPS)} arrivals and {len(SERVICES)} services"
_COUNT, _WAIT = "the mean number present", "the mean wait in queue"
_MOST_ARRIVALS = 10**6  # in one relaxation time
_RUNS, _LONG_RUNS = 100_000, 2000
_LEFT_OF_START = 0.002


def _relaxation(arrival_rate: float, mean_service: float) -> float:
    """That of M/M/1, which none of the service distributions here exceeds."""
    steady_state.mm1(arrival_rate, 1 / mean_service)
    gap = (math.sqrt(1 / mean_service) - math.sqrt(arrival_rate)) ** 2
    if arrival_rate > _MOST_ARRIVALS * gap:
        raise InputError(
            "the load is so close to 1 that the queue would take too long to reach its steady state"
        )
    return 1 / gap


def _steady(
    label: str,
    simulate: Simulate,
    read: Callable[[QueueRuns, float], Array],
    target: float,
    warm_up: float,
    quantity: str,
    model: str,
) -> SimulatorClaim:
    """`read` gets the runs and the length of time that they cover."""
    length = max(warm_up, 600.0)

    def draw(rng: Rng, n: int) -> Array:
        return read(simulate(rng, horizon=warm_up + length, warm_up=warm_up, runs=n), length)

    what = f"{quantity} ({model}; warm-up {warm_up:.0f}, horizon {warm_up + length:.0f})"
    return known_mean(label, draw, target, _LONG_RUNS, tolerance=_LEFT_OF_START * target, what=what)


def _mean_present(runs: QueueRuns, _: float) -> Array:
    return runs.mean_present


def _per_customer(total: str, rate: float, rank: int = 0) -> Callable[[QueueRuns, float], Array]:
    """Divided by the expected number of customers, since a ratio to the actual number would be biased."""
    return lambda runs, length: getattr(runs, total)[:, rank] / (rate * length)


def _count_at(
    label: str, simulate: Simulate, time: float, pmf: Array, runs: int = _RUNS, *, model: str
) -> SamplerClaim:
    """The matrix exponential is good to about 1e-13, so that much is tolerated in the CDF."""
    return SamplerClaim(
        lambda rng, n: simulate(rng, horizon=time, runs=n).present,
        as_pmf(pmf),
        n=runs,
        tolerance=1e-12,
        label=label,
        what=f"the number present at time {time:g} ({model}; from empty)",
    )


def _mm1_model(arrival_rate: float, service_rate: float) -> str:
    return f"M/M/1, arrival rate {arrival_rate:g}, service rate {service_rate:g}"


def _from_empty(arrival_rate: float, service_rate: float, quit_rate: float, time: float) -> Array:
    size = int(arrival_rate * time + 12 * math.sqrt(arrival_rate * time)) + 30
    deaths = service_rate + quit_rate * np.arange(1, size + 1)
    return markov.ctmc_law(markov.birth_death_rates(np.full(size, arrival_rate), deaths), time)[0]


@sound("simulator", "fifo-queue")
def _fifo_queue() -> list[Claim]:
    """G/G/1 from event to event: an exact trace, and the mean count of a queue with regular arrivals."""
    from scipy import optimize

    # In D/M/1 with gaps of 1 and service rate 2, an arrival finds a geometric number with this ratio.
    ratio = optimize.brentq(lambda s: math.exp(-2 * (1 - s)) - s, 0, 0.9)
    regular = partial(simulate_queue, gaps=1.0, services=exponential(2))
    return [
        known_value("arrivals", lambda _: queue_trace(GAPS, SERVICES).arrivals, ARRIVALS, what=OF_ARRIVALS),
        known_value(
            "departures",
            lambda _: queue_trace(GAPS, SERVICES).departures[:6],
            _DEPARTURES,
            what=f"the list of departure times in {_EXAMPLE}",
        ),
        known_value(
            "area to time 10",
            lambda _: queue_trace(GAPS, SERVICES).area(10),
            11.9,
            what=f"the customer-time up to time 10 in {_EXAMPLE}",
        ),
        _steady(
            "D/M/1 mean count",
            regular,
            _mean_present,
            0.5 / (1 - ratio),
            50,
            _COUNT,
            "D/M/1, gaps of 1, service rate 2",
        ),
    ]


@sound("simulator", "lindley")
def _lindley() -> list[Claim]:
    """Waits by Lindley's recursion: an exact trace, agreement with the event simulation, and M/M/1."""

    def disagreement(rng: Rng) -> float:
        gaps, services = rng.exponential(1, 2000), rng.gamma(0.5, 1.8, 2000)
        return np.abs(lindley(gaps, services) - queue_trace(gaps, services).waits).max()

    def hundredth_wait(rng: Rng, n: int) -> Array:
        return lindley(rng.exponential(2, (n, 100)), rng.exponential(1, (n, 100)))[:, -1]

    model = _mm1_model(0.5, 1)
    return [
        known_value(
            "trace", lambda _: lindley(GAPS, SERVICES), _WAITS, what=f"the list of waits in {_EXAMPLE}"
        ),
        known_value(
            "against events",
            disagreement,
            0.0,
            tolerance=1e-9,
            what="the largest difference of Lindley's from event-simulated waits (2,000 M/G/1 customers)",
        ),
        known_mean(
            "mean wait",
            hundredth_wait,
            steady_state.mm1(0.5, 1).wait,
            40_000,
            tolerance=_LEFT_OF_START,
            what=f"the mean wait of the 100th customer ({model})",
        ),
        known_probability(
            "wait above 2",
            lambda rng, n: hundredth_wait(rng, n) > 2,
            0.5 / math.e,
            40_000,
            tolerance=1e-4,
            what=f"the probability that the 100th wait exceeds 2 ({model})",
        ),
    ]


@sound("simulator", "mm1")
@within(arrival_rate=(0, 500), service_rate=(0, 1e6))
def _mm1(arrival_rate: float = 1.0, service_rate: float = 1.2) -> list[Claim]:
    """Poisson arrivals and exponential service: the count at time 10 from empty, and the steady state."""
    theory = steady_state.mm1(arrival_rate, service_rate)
    simulate = partial(simulate_queue, gaps=exponential(arrival_rate), services=exponential(service_rate))
    pmf, model = _from_empty(arrival_rate, service_rate, 0, 10), _mm1_model(arrival_rate, service_rate)
    warm_up = 8 * _relaxation(arrival_rate, 1 / service_rate)
    return [
        _count_at("count at time 10", simulate, 10, pmf, model=model),
        known_mean(
            "mean at time 10",
            lambda rng, n: simulate(rng, horizon=10, runs=n).present,
            float(pmf @ np.arange(len(pmf))),
            _RUNS,
            what=f"{_COUNT} at time 10 ({model}; from empty)",
        ),
        _steady("mean count", simulate, _mean_present, theory.present, warm_up, _COUNT, model),
        _steady(
            "mean wait",
            simulate,
            _per_customer("total_wait", arrival_rate),
            theory.wait,
            warm_up,
            _WAIT,
            model,
        ),
    ]


def _erlang(rng: Rng, n: int) -> Array:
    return rng.standard_exponential((2, n)).mean(axis=0)


@sound("simulator", "mg1")
def _mg1(arrival_rate: float = 0.5) -> list[Claim]:
    """Poisson arrivals and constant, Erlang or uniform service of mean 1, against Pollaczek and Khinchine."""
    services: dict[str, tuple[Distribution, float, str]] = {
        "constant": (1.0, 1.0, "constant service time 1"),
        "Erlang": (_erlang, 1.5, "Erlang-2 service of mean 1"),
        "uniform": (lambda rng, n: 2 * rng.random(n), 4 / 3, "service uniform on [0, 2]"),
    }
    return [
        _steady(
            f"mean wait, {name} service",
            partial(simulate_queue, gaps=exponential(arrival_rate), services=service),
            _per_customer("total_wait", arrival_rate),
            steady_state.mg1(arrival_rate, 1, mean_square).wait,
            8 * _relaxation(arrival_rate, 1),
            _WAIT,
            f"M/G/1, λ = {arrival_rate:g}, {words}",
        )
        for name, (service, mean_square, words) in services.items()
    ]


@sound("simulator", "queue-disciplines")
def _queue_disciplines(arrival_rate: float = 0.5) -> list[Claim]:
    """LIFO, processor sharing, priority classes and shortest remaining time, with Erlang service."""
    shares, warm_up = (0.4, 0.6), 8 * _relaxation(arrival_rate, 1)
    simulate = partial(simulate_queue, gaps=exponential(arrival_rate), services=_erlang)
    ranked = partial(simulate, discipline="priority", shares=shares)
    waits = steady_state.priority_waits(arrival_rate, 1, 1.5, shares)

    def excess_of_shortest(rng: Rng) -> Array:
        gaps, services, classes = rng.exponential(1.1, 2000), _erlang(rng, 2000), rng.integers(2, size=2000)
        times = rng.uniform(0, gaps.sum(), 20_000)
        counts = [queue_trace(gaps, services, name, classes).present(times) for name in DISCIPLINES]
        return (counts[-1] - np.min(counts[:-1], axis=0)).max()

    model = f"M/E₂/1, λ = {arrival_rate:g}, μ = 1"
    wait, sojourn = (_per_customer(total, arrival_rate) for total in ("total_wait", "total_sojourn"))
    return [
        _steady(
            "LIFO wait",
            partial(simulate, discipline="lifo"),
            wait,
            steady_state.mg1(arrival_rate, 1, 1.5).wait,
            warm_up,
            _WAIT,
            f"{model}, non-preemptive LIFO",
        ),
        _steady(
            "sharing sojourn",
            partial(simulate, discipline="sharing"),
            sojourn,
            steady_state.mm1(arrival_rate, 1).sojourn,
            warm_up,
            "the mean sojourn time",
            f"{model}, processor sharing",
        ),
        *(
            _steady(
                f"class {rank} wait",
                ranked,
                _per_customer("total_wait", arrival_rate * share, rank),
                waits[rank],
                warm_up,
                f"the mean wait of the {share:.0%} with {('high', 'low')[rank]} priority",
                model,
            )
            for rank, share in enumerate(shares)
        ),
        known_value(
            "shortest remaining has the fewest",
            excess_of_shortest,
            0,
            "at most",
            what="the largest excess in number present of shortest-remaining over any other discipline",
        ),
    ]


def impatient_model(arrival_rate: float, service_rate: float, quit_rate: float) -> str:
    return f"M/M/1, λ = {arrival_rate:g}, μ = {service_rate:g}, quit rate {quit_rate:g}"


@sound("simulator", "impatient-queue")
@within(arrival_rate=(0, 5000), service_rate=(0, 1e6), quit_rate=(1e-9, 1e6))
def _impatient_queue(
    arrival_rate: float = 1.0, service_rate: float = 1.2, quit_rate: float = 0.3
) -> list[Claim]:
    """Everyone present may give up: an event heap with cancellation, against the birth and death chain."""
    require_within("arrival_rate / quit_rate", arrival_rate / quit_rate, 0, 1e5)
    pmf = steady_state.impatient_law(arrival_rate, service_rate, quit_rate)
    mean, warm_up = float(pmf @ np.arange(len(pmf))), 12 / quit_rate
    gaps, services, patiences = map(exponential, (arrival_rate, service_rate, quit_rate))
    simulate = partial(impatient_queue, gaps=gaps, services=services, patiences=patiences)
    model = impatient_model(arrival_rate, service_rate, quit_rate)
    return [
        _count_at(
            "count at time 1", simulate, 1, _from_empty(arrival_rate, service_rate, quit_rate, 1), model=model
        ),
        _count_at("steady count", simulate, 2 * warm_up, pmf, 20_000, model=model),
        _steady("mean count", simulate, _mean_present, mean, warm_up, _COUNT, model),
        _steady(
            "share who give up",
            simulate,
            lambda runs, length: runs.abandoned / (arrival_rate * length),
            quit_rate * mean / arrival_rate,
            warm_up,
            "the share who give up",
            model,
        ),
    ]
