"""What a user's function costs, without reading a clock.

The unit is one call of a Python function, which with the work around it takes about a microsecond. A
vectorised formula makes none for each point, and a quadrature makes hundreds or thousands. The count is the
same on a fast machine and a slow one, so it may choose how a target is evaluated. It is blind to work that
makes no calls, as in compiled code: `Distribution.compiled_cost` gives that where it is known.
"""

import sys
from collections.abc import Callable

import numpy as np

from mcvalidate.targets.distribution import Array, Function

_FEW, _MORE = 2, 10  # points
_PLAINLY_SLOW = 20_000  # calls for each point, which no fixed overhead explains


def calls_per_point(function: Function, points: Array, negligible: float) -> float:
    """At a few of these sorted points. A result below `negligible` is only an upper bound."""
    few = _calls(function, points, _FEW)
    if not negligible <= few / _FEW < _PLAINLY_SLOW:
        return few / _FEW
    return (_calls(function, points, _MORE) - few) / (_MORE - _FEW)


def _calls(function: Function, points: Array, size: int) -> int:
    chosen = points[np.linspace(0, len(points) - 1, 2 * size + 2).astype(int)[1:-1]]
    function(chosen[::2])  # the first call on an array of some shape may import or compile
    return calls_made(lambda: function(chosen[1::2]))


def calls_made(work: Callable[[], object]) -> int:
    calls = 0

    def count(*_: object) -> None:
        nonlocal calls
        calls += 1

    # The trace hook belongs to this thread, and unlike that of a profiler it can be put back.
    previous = sys.gettrace()
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(previous)
    return calls
