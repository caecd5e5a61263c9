import heapq
import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from mcvalidate import InputError
from mcvalidate.subjects.processes import markov, steady_state
from mcvalidate.subjects.processes.impatient import impatient_queue
from mcvalidate.subjects.processes.queue import lindley, queue_trace, simulate_queue
from mcvalidate.subjects.processes.runs import DISCIPLINES, exponential
from mcvalidate.subjects.processes.scheduler import EventScheduler
from tests.subjects.answers import ANSWERS, close


def replay(values):
    """A distribution that hands out these values in turn, and then very long times."""
    left = list(values)

    def distribution(rng, n):
        block, left[:] = left[:n], left[n:]
        return block + [1e9] * (n - len(block))

    return distribution


def naive_departures(gaps, services, classes, discipline):
    arrivals, left, departures = [*np.cumsum(gaps), math.inf], {}, {}
    now, coming, current = 0.0, 0, None
    order = {"fifo": lambda k: k, "lifo": lambda k: -k, "priority": lambda k: (classes[k], k)}
    while len(departures) < len(gaps):
        if left and discipline in order and current not in left:
            current = min(left, key=order[discipline])
        elif left and discipline not in order:
            current = min(left, key=left.get)
        served = list(left) if discipline == "sharing" else [current] * bool(left)
        finish = now + left[current] * len(served) if left else math.inf
        until = min(finish, arrivals[coming])
        for k in served:
            left[k] -= (until - now) / len(served)
        now = until
        if finish <= arrivals[coming]:
            departures[current] = now
            del left[current]
        else:
            left[coming], coming = services[coming], coming + 1
    return [departures[k] for k in range(len(gaps))]


def test_the_known_trace():
    known = ANSWERS["queue-trace"]
    trace = queue_trace(known["interarrivals"], known["services"])
    assert trace.arrivals == close(known["arrivals"])
    assert trace.departures == close([*known["departures"], math.inf])
    assert trace.waits[:6] == close(known["waits"])
    assert lindley(known["interarrivals"], known["services"]) == close(known["waits"])
    assert trace.area(10) == close(known["area_under_Q_to_10"])
    for time, next_arrival, next_departure, present in known["rows"]:
        time += 1e-9
        assert trace.present(time) == present
        assert min(trace.arrivals[trace.arrivals > time], default=0) == close(next_arrival or 0)
        leaving = trace.departures[(trace.arrivals < time) & (trace.departures > time)]
        assert min(leaving, default=math.inf) == close(next_departure or math.inf)


@pytest.mark.parametrize("discipline", DISCIPLINES)
@pytest.mark.parametrize("load", [0.7, 3])  # the overloaded queue outgrows its first heap
def test_each_discipline_against_a_naive_simulation(discipline, load):
    rng = np.random.default_rng(1)
    gaps, services, classes = rng.exponential(1, 600), rng.exponential(load, 600), rng.integers(3, size=600)
    trace = queue_trace(gaps, services, discipline, classes)
    assert trace.departures == close(naive_departures(gaps, services, classes, discipline), rel=1e-9)
    plain = queue_trace(gaps, services, discipline)
    runs = simulate_queue(rng, replay(gaps), replay(services), 500, discipline=discipline, warm_up=100)
    counted = (plain.departures >= 100) & (plain.departures <= 500)
    assert runs.present == [plain.present(500)]
    assert runs.events == [(plain.arrivals <= 500).sum() + (plain.departures <= 500).sum()]
    assert runs.mean_present == close([(plain.area(500) - plain.area(100)) / 400])
    assert runs.served[0] == [counted.sum()]
    assert runs.total_wait[0] == close([plain.waits[counted].sum()])


@pytest.mark.parametrize("patience", [2, 400])
def test_impatient_queue_against_a_recursion(patience):
    rng = np.random.default_rng(2)
    gaps, services, patiences = rng.exponential([[1], [2], [patience]], (3, 700))
    free, stays, served = 0.0, [], 0
    for arrival, service, limit in zip(gaps.cumsum(), services, patiences, strict=True):
        done = max(free, arrival) + service
        stays.append(min(done - arrival, limit))
        served += done - arrival <= limit
        free = max(free, arrival + stays[-1])
    runs = impatient_queue(rng, replay(gaps), replay(services), replay(patiences), 1e6)
    assert (runs.served[0, 0], runs.abandoned[0], runs.events[0]) == (served, 700 - served, 1400)
    assert runs.mean_present[0] * 1e6 == close(sum(stays))


@pytest.mark.parametrize(("patience", "served"), [(1, 0), (1.5, 5)])
def test_patience_that_runs_out_as_a_service_ends_is_an_abandonment(patience, served):
    runs = impatient_queue(np.random.default_rng(1), 2, 1, patience, horizon=12.5, runs=2)
    assert (runs.served[:, 0].tolist(), runs.abandoned.tolist()) == ([served] * 2, [5 - served] * 2)


def transient_mean(arrivals, deaths, time):
    distribution = markov.ctmc_law(
        markov.birth_death_rates(np.full(len(deaths), arrivals), deaths), float(time)
    )[0]
    return distribution @ np.arange(len(distribution))


@pytest.mark.parametrize(("arrivals", "service"), [(1.0, 1.2), (0.5, 1.0)])
def test_pollaczek_khinchine(arrivals, service):
    known, rng = ANSWERS[f"mg1-lambda-{arrivals}-mu-{service}"], np.random.default_rng(3)
    mean = 1 / service
    distributions = {
        "exponential": stats.expon(scale=mean),
        "erlang2": stats.gamma(2, scale=mean / 2),
        "uniform_from_0": stats.uniform(0, 2 * mean),
        "deterministic": mean,
    }
    for name, distribution in distributions.items():
        state = steady_state.mg1(
            arrivals, mean, distribution.moment(2) if name != "deterministic" else mean**2
        )
        assert {"Wq": state.wait, "W": state.sojourn, "Lq": state.waiting, "L": state.present} == close(
            known[name]
        )
        assert [state.load, 1 - state.load] == close([known["utilisation"], known["p_empty"]])
        seen = simulate_queue(
            rng, exponential(arrivals), distribution, 11_000, warm_up=1000, runs=50
        ).mean_present
        assert abs(seen.mean() - state.present) < 4 * stats.sem(seen)
    present = steady_state.mm1(arrivals, service).present
    assert present * (1 + present) == close(known["mm1_variance_in_system"])
    for time, value in known["mm1_mean_at_time_from_empty"].items():
        assert transient_mean(arrivals, np.full(80, service), time) == close(value)


def test_impatient_theory():
    known, distribution = ANSWERS["impatient-queue"], steady_state.impatient_law(1, 1.2, 0.3)
    counts = np.arange(len(distribution))
    mean = distribution @ counts
    assert distribution[:8] == close(known["pmf"])
    assert [mean, mean, distribution @ counts**2 - mean**2] == close(
        [known[key] for key in ("mean_in_system", "mean_sojourn", "variance")]
    )
    assert [0.3 * mean, 1.2 * (1 - distribution[0])] == close(
        [known["abandon_fraction"], known["served_fraction"]]
    )
    for time, value in known["mean_at_time_from_empty"].items():
        assert transient_mean(1, 1.2 + 0.3 * np.arange(1, 60), time) == close(value)
    # If the one in service never gives up, the service rate is in effect less by the quitting rate.
    kinder = steady_state.impatient_law(1, 1.2 - 0.3, 0.3)
    assert kinder @ np.arange(len(kinder)) == close(known["mean_if_only_waiting_customers_abandon"])


@pytest.mark.parametrize(
    "simulate", [simulate_queue, lambda rng, g, s, end: impatient_queue(rng, g, s, s, end)]
)
def test_memory_does_not_grow_with_the_horizon(simulate):
    peaks = []
    for horizon in (10, 1e5, 2e6):
        tracemalloc.start()
        simulate(np.random.default_rng(1), exponential(1), exponential(1.2), horizon)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_scheduler_against_heapq():
    rng, scheduler, naive, handles = np.random.default_rng(4), EventScheduler(), [], []
    for number in range(3000):
        delay = float(rng.integers(40))  # with many ties
        handles.append(scheduler.schedule(delay, number))
        heapq.heappush(naive, (scheduler.now + delay, number))
        if rng.random() < 0.6:
            doomed = int(rng.integers(max(0, number - 50), number + 1))
            kept = [item for item in naive if item[1] != doomed]
            assert scheduler.cancel(handles[doomed]) == (len(kept) < len(naive))
            naive = sorted(kept)
        if naive and rng.random() < 0.4:
            assert (scheduler.peek(), scheduler.pop()) == heapq.heappop(naive)
    assert len(scheduler) == len(naive) > 64
    assert [scheduler.pop() for _ in naive] == [number for _, number in sorted(naive)]
    assert scheduler.peek() == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: steady_state.mm1(1.2, 1), "unstable: its load is 1.2"),
        (lambda rng: steady_state.priority_waits(1, 1, 2, [1]), "unstable"),
        (lambda rng: simulate_queue(rng, stats.norm(), 1, 10), "clock would run backwards"),
        (lambda rng: simulate_queue(rng, 1, math.nan, 10), "service times is nan"),
        (lambda rng: simulate_queue(rng, 0, 0, 10), "never reaches the horizon"),
        (lambda rng: simulate_queue(rng, 1, 1, 10, discipline="FIFO"), "Did you mean 'fifo'"),
        (lambda rng: simulate_queue(rng, 1, 1, 10, warm_up=10), "below the horizon"),
        (lambda rng: simulate_queue(rng, lambda rng, n: [1], 1, 10), "expected 256 gaps"),
        (lambda rng: lindley([1], [1, 2]), "needs a gap"),
        (lambda rng: EventScheduler().schedule(-1, None), "backwards"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(np.random.default_rng(1))
