"""The test problems of the queues: exact traces, distributions at a fixed time, and steady-state means.

Every figure comes from independent runs. A steady state is read after a warm-up of at least eight relaxation
times, and what remains of the start is covered by a tolerance of 0.2%.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.processes import markov, steady_state
from mcvalidate.subjects.processes.chain_cases import as_pmf
from mcvalidate.subjects.processes.impatient import impatient_queue
from mcvalidate.subjects.processes.queue import lindley, queue_trace, simulate_queue
from mcvalidate.subjects.processes.runs import DISCIPLINES, Distribution, QueueRuns, exponential
from mcvalidate.subjects.registration import (
    Claims,
    known_mean,
    known_probability,
    known_value,
    require_within,
    sound,
)

Rng = np.random.Generator
GAPS, SERVICES = (2.1, 0.6, 4.2, 1.9, 0.7, 0.5, 3.1), (1.8, 4.1, 2.3, 0.5, 7.1, 3.4)
_ARRIVALS = (2.1, 2.7, 6.9, 8.8, 9.5, 10.0, 13.1)
_DEPARTURES, _WAITS = (3.9, 8.0, 10.3, 10.8, 17.9, 21.3), (0, 1.2, 1.1, 1.5, 1.3, 7.9)
_EXAMPLE = f"a fixed FIFO example of {len(GAPS)} arrivals and {len(SERVICES)} services"
_MOST_ARRIVALS = 10**6  # in one relaxation time
_RUNS, _LONG_RUNS = 100_000, 2000
_LEFT_OF_START = 0.002


@dataclass(frozen=True)
class Model:
    """A queue and its description, from which the claims about it are made."""

    simulate: Callable[..., QueueRuns]
    words: str
    warm_up: float

    def count_at(self, label: str, time: float, pmf: Array, runs: int = _RUNS) -> Claim:
        """The matrix exponential is good to about 1e-13, so that much is tolerated in the CDF."""
        what = f"the number present at time {time:g} ({self.words}; from empty)"
        return SamplerClaim(self._present(time), as_pmf(pmf), n=runs, tolerance=1e-12, label=label, what=what)

    def mean_at(self, label: str, time: float, pmf: Array, runs: int = _RUNS) -> Claim:
        what = f"the mean number present at time {time:g} ({self.words}; from empty)"
        return known_mean(label, self._present(time), _mean(pmf), runs, what=what)

    def mean_count(self, label: str, target: float) -> Claim:
        return self._steady(label, lambda runs, _: runs.mean_present, target, "the mean number present")

    def per_customer(
        self,
        label: str,
        rate: float,
        target: float,
        quantity: str = "the mean wait in queue",
        total: Callable[..., Array] = lambda runs: runs.total_wait[:, 0],
    ) -> Claim:
        """Divided by the expected number of customers, since a ratio to the actual number would be biased."""
        return self._steady(label, lambda runs, length: total(runs) / (rate * length), target, quantity)

    def _present(self, time: float) -> Draw:
        return lambda rng, n: self.simulate(rng, horizon=time, runs=n).present

    def _steady(self, label: str, read: Callable[[QueueRuns, float], Array], target: float, of: str) -> Claim:
        """`read` gets the runs and the length of time that they cover."""
        warm_up, length = self.warm_up, max(self.warm_up, 600.0)

        def draw(rng: Rng, n: int) -> Array:
            return read(self.simulate(rng, horizon=warm_up + length, warm_up=warm_up, runs=n), length)

        what = f"{of} ({self.words}; warm-up {warm_up:.0f}, horizon {warm_up + length:.0f})"
        return known_mean(label, draw, target, _LONG_RUNS, tolerance=_LEFT_OF_START * target, what=what)


def _poisson_queue(words: str, rate: float, services: Distribution, mean: float = 1, **more: Any) -> Model:
    """Its warm-up is that of M/M/1, whose relaxation time none of the service distributions here exceeds."""
    steady_state.mm1(rate, 1 / mean)  # refuses an unstable queue
    gap = (math.sqrt(1 / mean) - math.sqrt(rate)) ** 2  # one over that time
    if rate > _MOST_ARRIVALS * gap:
        raise InputError(
            "the load is so close to 1 that the queue would take too long to reach its steady state"
        )
    return Model(partial(simulate_queue, gaps=exponential(rate), services=services, **more), words, 8 / gap)


def _mean(pmf: Array) -> float:
    return float(pmf @ np.arange(len(pmf)))


def _mm1_model(arrival_rate: float, service_rate: float) -> str:
    return f"M/M/1, arrival rate {arrival_rate:g}, service rate {service_rate:g}"


def _from_empty(arrival_rate: float, service_rate: float, quit_rate: float, time: float) -> Array:
    size = int(arrival_rate * time + 12 * math.sqrt(arrival_rate * time)) + 30
    deaths = service_rate + quit_rate * np.arange(1, size + 1)
    return markov.ctmc_law(markov.birth_death_rates(np.full(size, arrival_rate), deaths), time)[0]


@sound("simulator", "fifo-queue")
def _fifo_queue() -> Claims:
    """G/G/1 from event to event: an exact trace, and the mean count of a queue with regular arrivals."""
    from scipy import optimize

    # In D/M/1 with gaps of 1 and service rate 2, an arrival finds a geometric number with this ratio.
    ratio = optimize.brentq(lambda s: math.exp(-2 * (1 - s)) - s, 0, 0.9)
    yield known_value(
        "arrivals",
        lambda _: queue_trace(GAPS, SERVICES).arrivals,
        _ARRIVALS,
        what=f"the list of arrival times for the gaps {GAPS}",
    )
    yield known_value(
        "departures",
        lambda _: queue_trace(GAPS, SERVICES).departures[:6],
        _DEPARTURES,
        what=f"the list of departure times in {_EXAMPLE}",
    )
    yield known_value(
        "area to time 10",
        lambda _: queue_trace(GAPS, SERVICES).area(10),
        11.9,
        what=f"the customer-time up to time 10 in {_EXAMPLE}",
    )
    regular = partial(simulate_queue, gaps=1.0, services=exponential(2))
    queue = Model(regular, "D/M/1, gaps of 1, service rate 2", warm_up=50)
    yield queue.mean_count("D/M/1 mean count", 0.5 / (1 - ratio))


@sound("simulator", "lindley")
def _lindley() -> Claims:
    """Waits by Lindley's recursion: an exact trace, agreement with the event simulation, and M/M/1."""

    def disagreement(rng: Rng) -> float:
        gaps, services = rng.exponential(1, 2000), rng.gamma(0.5, 1.8, 2000)
        return np.abs(lindley(gaps, services) - queue_trace(gaps, services).waits).max()

    def hundredth_wait(rng: Rng, n: int) -> Array:
        return lindley(rng.exponential(2, (n, 100)), rng.exponential(1, (n, 100)))[:, -1]

    model = _mm1_model(0.5, 1)
    yield known_value(
        "trace", lambda _: lindley(GAPS, SERVICES), _WAITS, what=f"the list of waits in {_EXAMPLE}"
    )
    yield known_value(
        "against events",
        disagreement,
        0.0,
        tolerance=1e-9,
        what="the largest difference of Lindley's from event-simulated waits (2,000 M/G/1 customers)",
    )
    yield known_mean(
        "mean wait",
        hundredth_wait,
        steady_state.mm1(0.5, 1).wait,
        40_000,
        tolerance=_LEFT_OF_START,
        what=f"the mean wait of the 100th customer ({model})",
    )
    yield known_probability(
        "wait above 2",
        lambda rng, n: hundredth_wait(rng, n) > 2,
        0.5 / math.e,
        40_000,
        tolerance=1e-4,
        what=f"the probability that the 100th wait exceeds 2 ({model})",
    )


@sound("simulator", "mm1", within={"arrival_rate": (0, 500), "service_rate": (0, 1e6)})
def _mm1(arrival_rate: float = 1.0, service_rate: float = 1.2) -> Claims:
    """Poisson arrivals and exponential service: the count at time 10 from empty, and the steady state."""
    theory = steady_state.mm1(arrival_rate, service_rate)
    pmf, words = _from_empty(arrival_rate, service_rate, 0, 10), _mm1_model(arrival_rate, service_rate)
    queue = _poisson_queue(words, arrival_rate, exponential(service_rate), 1 / service_rate)
    yield queue.count_at("count at time 10", 10, pmf)
    yield queue.mean_at("mean at time 10", 10, pmf)
    yield queue.mean_count("mean count", theory.present)
    yield queue.per_customer("mean wait", arrival_rate, theory.wait)


def _erlang(rng: Rng, n: int) -> Array:
    return rng.standard_exponential((2, n)).mean(axis=0)


@sound("simulator", "mg1")
def _mg1(arrival_rate: float = 0.5) -> Claims:
    """Poisson arrivals and constant, Erlang or uniform service of mean 1, against Pollaczek and Khinchine."""
    services: dict[str, tuple[Distribution, float, str]] = {
        "constant": (1.0, 1.0, "constant service time 1"),
        "Erlang": (_erlang, 1.5, "Erlang-2 service of mean 1"),
        "uniform": (lambda rng, n: 2 * rng.random(n), 4 / 3, "service uniform on [0, 2]"),
    }
    for name, (service, mean_square, words) in services.items():
        wait = steady_state.mg1(arrival_rate, 1, mean_square).wait
        queue = _poisson_queue(f"M/G/1, λ = {arrival_rate:g}, {words}", arrival_rate, service)
        yield queue.per_customer(f"mean wait, {name} service", arrival_rate, wait)


@sound("simulator", "queue-disciplines")
def _queue_disciplines(arrival_rate: float = 0.5) -> Claims:
    """LIFO, processor sharing, priority classes and shortest remaining time, with Erlang service."""

    def under(discipline: str, words: str, **more: Any) -> Model:
        words = f"M/E₂/1, λ = {arrival_rate:g}, μ = 1{words}"
        return _poisson_queue(words, arrival_rate, _erlang, discipline=discipline, **more)

    def excess_of_shortest(rng: Rng) -> Array:
        gaps, services, classes = rng.exponential(1.1, 2000), _erlang(rng, 2000), rng.integers(2, size=2000)
        times = rng.uniform(0, gaps.sum(), 20_000)
        counts = [queue_trace(gaps, services, name, classes).present(times) for name in DISCIPLINES]
        return (counts[-1] - np.min(counts[:-1], axis=0)).max()

    wait = steady_state.mg1(arrival_rate, 1, 1.5).wait
    yield under("lifo", ", non-preemptive LIFO").per_customer("LIFO wait", arrival_rate, wait)
    yield under("sharing", ", processor sharing").per_customer(
        "sharing sojourn",
        arrival_rate,
        steady_state.mm1(arrival_rate, 1).sojourn,
        "the mean sojourn time",
        lambda runs: runs.total_sojourn[:, 0],
    )
    shares = 0.4, 0.6
    for rank, wait in enumerate(steady_state.priority_waits(arrival_rate, 1, 1.5, shares)):
        yield under("priority", "", shares=shares).per_customer(
            f"class {rank} wait",
            arrival_rate * shares[rank],
            wait,
            f"the mean wait of the {shares[rank]:.0%} with {('high', 'low')[rank]} priority",
            lambda runs, rank=rank: runs.total_wait[:, rank],
        )
    yield known_value(
        "shortest remaining has the fewest",
        excess_of_shortest,
        0,
        "at most",
        what="the largest excess in number present of shortest-remaining over any other discipline",
    )


def impatient_model(arrival_rate: float, service_rate: float, quit_rate: float, patiences: Draw) -> Model:
    gaps, services = exponential(arrival_rate), exponential(service_rate)
    simulate = partial(impatient_queue, gaps=gaps, services=services, patiences=patiences)
    words = f"M/M/1, λ = {arrival_rate:g}, μ = {service_rate:g}, quit rate {quit_rate:g}"
    return Model(simulate, words, 12 / quit_rate)


@sound(
    "simulator",
    "impatient-queue",
    within={"arrival_rate": (0, 5000), "service_rate": (0, 1e6), "quit_rate": (1e-9, 1e6)},
)
def _impatient_queue(arrival_rate: float = 1.0, service_rate: float = 1.2, quit_rate: float = 0.3) -> Claims:
    """Everyone present may give up: an event heap with cancellation, against the birth and death chain."""
    require_within("arrival_rate / quit_rate", arrival_rate / quit_rate, 0, 1e5)
    pmf = steady_state.impatient_law(arrival_rate, service_rate, quit_rate)
    queue = impatient_model(arrival_rate, service_rate, quit_rate, exponential(quit_rate))
    yield queue.count_at("count at time 1", 1, _from_empty(arrival_rate, service_rate, quit_rate, 1))
    yield queue.count_at("steady count", 2 * queue.warm_up, pmf, 20_000)
    yield queue.mean_count("mean count", _mean(pmf))
    yield queue.per_customer(
        "share who give up",
        arrival_rate,
        quit_rate * _mean(pmf) / arrival_rate,
        "the share who give up",
        lambda runs: runs.abandoned,
    )
