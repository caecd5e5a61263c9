"""The one queue of work, on each sort of executor."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from mcvalidate.runtime.executors import Daemons, ordered_map


@pytest.fixture(params=["inline", "threads", "daemons"])
def executor(request):
    if request.param == "daemons":
        yield (daemons := Daemons(3))
        daemons.leave(10)
    else:
        with ThreadPoolExecutor(3) as threads:
            yield threads if request.param == "threads" else None


def test_results_come_in_order_however_long_each_takes(executor):
    def square(k):
        time.sleep(0.01 * (k % 3 == 0))
        return k * k

    assert list(ordered_map(executor, square, range(20), lambda: 4)) == [k * k for k in range(20)]


def test_it_reads_no_further_ahead_than_it_is_told(executor):
    items = itertools.count()
    with closing(ordered_map(executor, abs, items, lambda: 4)) as results:
        assert list(itertools.islice(results, 10)) == list(range(10))
    assert next(items) == (13 if executor else 10)


@pytest.mark.parametrize("culprit", ["function", "items"])
@pytest.mark.parametrize("error", [ZeroDivisionError, TimeoutError, KeyboardInterrupt])
def test_an_error_comes_in_its_turn(executor, culprit, error):
    def faulty(k):
        if k == 5:
            raise error
        return k

    function, items = (faulty, range(9)) if culprit == "function" else (abs, map(faulty, range(9)))
    results = ordered_map(executor, function, items, lambda: 4)
    assert list(itertools.islice(results, 5)) == [0, 1, 2, 3, 4]
    with pytest.raises(error):
        next(results)


def test_a_wait_can_be_ended_and_what_has_not_started_is_cancelled():
    release, started = threading.Event(), []

    def stop():
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as thread:
        with pytest.raises(KeyboardInterrupt):
            next(
                ordered_map(
                    thread, lambda k: started.append(k) or release.wait(60), range(5), lambda: 5, stop
                )
            )
        release.set()
    assert started in ([], [0])
