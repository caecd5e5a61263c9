"""Reference samplers for the standard distributions.

Each is a vectorised function of a `numpy.random.Generator`, a number of draws and the distribution's
parameters. In the formulas, `U` is uniform on the unit interval and `Z` is standard normal. The draws that a
seed gives may change from one release to another.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError

Rng = np.random.Generator


def require(condition: Any, message: str) -> None:
    if not condition:
        raise InputError(message)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < np.inf, f"{name} must be positive and finite, not {value!r}")


def normalised(weights: ArrayLike) -> Array:
    masses = np.asarray(weights, dtype=np.float64)
    valid = masses.ndim == 1 and np.all(masses >= 0) and 0 < masses.sum() < np.inf
    require(valid, "the weights must be a list of finite numbers, none negative and not all zero")
    return masses / masses.sum()
