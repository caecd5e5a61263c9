"""Genz's (1984) six families of test integrands on the unit cube, with their exact integrals."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array
from mcvalidate.core.errors import InputError, suggestion

FAMILIES = ("oscillatory", "product-peak", "corner-peak", "gaussian", "continuous", "discontinuous")


class Genz:
    """Call it with a row for each point. Larger `difficulty` is harder, and `shift` places the feature."""

    def __init__(self, family: str, difficulty: ArrayLike, shift: ArrayLike) -> None:
        if family not in FAMILIES:
            raise InputError(
                f"the family must be one of {', '.join(FAMILIES)}.{suggestion(str(family), FAMILIES)}"
            )
        a, u = checked_array("difficulty", difficulty), checked_array("shift", shift)
        if a.shape != u.shape or a.min() <= 0 or u.min() < 0 or u.max() > 1:
            raise InputError("each axis needs a positive difficulty, and a shift from 0 to 1")
        self.family, self.difficulty, self.shift = family, a, u

    def __call__(self, x: Array) -> Array:
        a, u = self.difficulty, self.shift
        match self.family:
            case "oscillatory":
                return np.cos(2 * math.pi * u[0] + x @ a)
            case "product-peak":
                return 1 / (a**-2 + np.square(x - u)).prod(axis=-1)
            case "corner-peak":
                return (1 + x @ a) ** -(len(a) + 1.0)
            case "gaussian":
                return np.exp(-np.square(x - u) @ a**2)
            case "continuous":
                return np.exp(-np.abs(x - u) @ a)
        return np.exp(x @ a) * (x[..., :2] <= u[:2]).all(axis=-1)

    @property
    def integral(self) -> float:
        a, u = self.difficulty, self.shift
        match self.family:
            case "oscillatory":
                factors = np.r_[math.cos(2 * math.pi * u[0] + a.sum() / 2), 2 * np.sin(a / 2) / a]
            case "product-peak":
                factors = a * (np.arctan(a * (1 - u)) + np.arctan(a * u))
            case "corner-peak":
                return _corner_peak(a)
            case "gaussian":
                factors = math.sqrt(math.pi) / (2 * a) * (special.erf(a * (1 - u)) + special.erf(a * u))
            case "continuous":
                factors = -(np.expm1(-a * u) + np.expm1(-a * (1 - u))) / a
            case _:
                factors = np.expm1(a * np.where(np.arange(len(a)) < 2, u, 1)) / a
        return float(factors.prod())


def _corner_peak(a: Array) -> float:
    """The alternating sum over the corners cancels badly, so it is taken as the integral that it equals."""
    from scipy.integrate import quad

    d = len(a)

    def integrand(t: float) -> float:
        return math.exp(d * math.log(t) - t - math.lgamma(d + 1)) * float(special.exprel(-a * t).prod())

    return float(quad(integrand, 0, 60 + 3 * d, epsabs=0, epsrel=1e-12, limit=200)[0])
