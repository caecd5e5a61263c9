"""SciPy's distributions of vectors, directions and matrices, as targets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import describe
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets import matrices, radial, urns, vectors
from mcvalidate.targets.distribution import Array
from mcvalidate.targets.model import Target


def multivariate_target(dist: Any, draws: Array) -> Target | None:
    """None if it is not one of SciPy's."""
    name = next((base.__name__ for base in type(dist).__mro__ if base.__name__.endswith("_frozen")), "")
    name = name.removesuffix("_frozen")
    if name in _COUNTS:
        weights, trials, make = _COUNTS[name]
        return _counts(describe(dist), getattr(dist, weights), getattr(dist, trials), make, draws)
    return _OTHERS[name](dist) if name in _OTHERS else None


def _counts(name: str, weights: Any, trials: Any, make: Callable[..., Target], draws: Array) -> Target:
    """The last axis of `weights` runs over the classes, and any others over independent draws."""
    weights, trials = np.asarray(weights), np.asarray(trials)
    shape, classes = np.broadcast_shapes(weights.shape[:-1], trials.shape), weights.shape[-1:]
    parameters = np.broadcast_to(weights, shape + classes), np.broadcast_to(trials, shape)
    return vectors.batched(name, shape, lambda own, n: make(own, int(n)), parameters, draws, classes)


def _floats(values: Any) -> Array:
    return np.asarray(values, dtype=np.float64)


def _haar(dist: Any, group: Any) -> Target:
    size = int(dist.dim) if isinstance(dist.dim, float) and dist.dim.is_integer() else dist.dim
    return matrices.haar(checked_integer("the dimension", size, 0, 10**4), group)


def _normal_inverse_gamma(dist: Any) -> Target:
    if any(np.size(value) != 1 for value in dist._shapes):
        raise InputError("normal_inverse_gamma has arrays as parameters: check one set of them at a time")
    mean, *positive = (_floats(value).item() for value in dist._shapes)
    if not min(positive) > 0:
        raise InputError("the target is not a distribution: normal_inverse_gamma has invalid parameters")
    return radial.normal_inverse_gamma(mean, *positive)


_COUNTS: dict[str, tuple[str, str, Callable[[Array, int], Target]]] = {
    "multinomial": ("p", "n", lambda p, n: urns.multinomial(_floats(p), n)),
    "dirichlet_multinomial": ("alpha", "n", lambda alpha, n: urns.dirichlet_multinomial(_floats(alpha), n)),
    "multivariate_hypergeom": ("m", "n", urns.without_replacement),
}
_OTHERS: dict[str, Callable[[Any], Target]] = {
    "multivariate_normal": lambda d: vectors.normal_target(np.atleast_1d(d.mean), np.atleast_2d(d.cov)),
    "multivariate_t": lambda d: radial.t_target(_floats(d.loc), _floats(d.shape), float(d.df)),
    "dirichlet": lambda d: vectors.dirichlet_target(_floats(d.alpha)),
    "normal_inverse_gamma": _normal_inverse_gamma,
    "uniform_direction": lambda d: vectors.sphere(d.dim),
    "vonmises_fisher": lambda d: radial.von_mises_fisher(_floats(d.mu), float(d.kappa)),
    "matrix_normal": lambda d: matrices.matrix_normal(d.mean, d.rowcov, d.colcov),
    "matrix_t": lambda d: matrices.matrix_t(d.mean, d.row_spread, d.col_spread, float(d.df)),
    "wishart": lambda d: matrices.wishart(float(d.df), d.scale, inverse=False),
    "invwishart": lambda d: matrices.wishart(float(d.df), d.scale, inverse=True),
    "ortho_group": lambda d: _haar(d, "orthogonal"),
    "special_ortho_group": lambda d: _haar(d, "special orthogonal"),
    "unitary_group": lambda d: _haar(d, "unitary"),
    "random_correlation": lambda d: matrices.correlations(_floats(d.eigs), d.diag_tol),
    "random_table": lambda d: urns.contingency_table(*d._params[:2]),
}
