import cProfile
import sys
import threading

import numpy as np
import pytest
from scipy import integrate, special, stats

import mcvalidate as mcv
from mcvalidate.targets.cost import calls_per_point
from mcvalidate.targets.model import vectorised

POINTS = np.linspace(-2, 2, 100)


def call(times):
    for _ in range(times):
        (lambda: None)()


def costing(each, overhead=0):
    return lambda x: call(overhead + each * len(x)) or special.ndtr(x)


@pytest.mark.parametrize(("each", "overhead"), [(0, 5000), (700, 0), (700, 5000)])
def test_only_the_calls_for_each_point_are_counted(each, overhead):
    assert calls_per_point(costing(each, overhead), POINTS, 500) == each


def test_compiling_for_each_new_shape_is_not_counted():
    shapes = set()

    def compiled(x):
        call(0 if x.shape in shapes else 100_000)
        shapes.add(x.shape)
        return costing(700)(x)

    assert calls_per_point(compiled, POINTS, 500) == 700


def test_a_tracer_and_a_profiler_are_kept_and_change_nothing():
    def tracer(*_):
        return None

    previous = sys.gettrace()
    sys.settrace(tracer)
    try:
        with cProfile.Profile() as profile:
            cost = calls_per_point(costing(700), POINTS, 500)
            kept = sys.gettrace()
            POINTS.cumsum()
    finally:
        sys.settrace(previous)
    assert (cost, kept) == (700, tracer)
    assert any("cumsum" in str(entry.code) for entry in profile.getstats())


def test_calls_in_another_thread_are_not_counted():
    def beside_a_thread(x):
        thread = threading.Thread(target=call, args=(10_000 * len(x),))
        thread.start()
        thread.join()
        return x

    assert calls_per_point(beside_a_thread, POINTS, 500) < 500


def test_a_quadrature_is_slow_and_a_formula_is_not():
    by_quadrature = vectorised(lambda x: integrate.quad(stats.norm.pdf, -8, x)[0])
    assert calls_per_point(by_quadrature, POINTS, 500) > 500 > calls_per_point(stats.t(3).cdf, POINTS, 500)


@pytest.mark.parametrize(("terms", "is_slow"), [(3, False), (600, True)])
def test_a_long_compiled_loop_in_scipy_is_slow(terms, is_slow):
    report = mcv.check_sampler(
        lambda rng, n: rng.random((n, terms)).sum(1), stats.irwinhall(terms), n=500, seed=1
    )
    assert report.verdict == "pass" and ("interpolated" in " ".join(report.reading)) == is_slow
