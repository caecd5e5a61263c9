"""The distributions of torch and numpyro: the standard ones by their parameters, and any other as functions.

Neither library is imported here. All that is computed from a distribution is in double precision.
"""

import copy
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.naming import describe, is_a
from mcvalidate.targets import matrices, urns, vectors
from mcvalidate.targets.distribution import Array, Function
from mcvalidate.targets.model import Target
from mcvalidate.targets.scipy_distributions import classic_target
from mcvalidate.targets.tables import vector_target
from mcvalidate.targets.tensors import float_type, is_tensor, to_numpy

Recipes = dict[str, tuple[str, Callable[..., Any]]]

# For each class, the parameters that are read, and SciPy's distribution of them. The table is by exact
# class, since a subclass may have another density.
_OF_NUMBERS: Recipes = {
    "Bernoulli": ("probs", lambda st, p: st.bernoulli(p)),
    "Beta": ("concentration1 concentration0", lambda st, a, b: st.beta(a, b)),
    "Binomial": ("total_count probs", lambda st, n, p: st.binom(n, p)),
    "Cauchy": ("loc scale", lambda st, loc, scale: st.cauchy(loc, scale)),
    "Chi2": ("df", lambda st, df: st.chi2(df)),
    "Exponential": ("rate", lambda st, rate: st.expon(scale=1 / rate)),
    "FisherSnedecor": ("df1 df2", lambda st, df1, df2: st.f(df1, df2)),
    "Gamma": ("concentration rate", lambda st, a, rate: st.gamma(a, scale=1 / rate)),
    "GeneralizedPareto": ("concentration loc scale", lambda st, *given: st.genpareto(*given)),
    "Geometric": ("probs", lambda st, p: st.geom(p, loc=-1)),
    "Gumbel": ("loc scale", lambda st, loc, scale: st.gumbel_r(loc, scale)),
    "HalfCauchy": ("scale", lambda st, scale: st.halfcauchy(scale=scale)),
    "HalfNormal": ("scale", lambda st, scale: st.halfnorm(scale=scale)),
    "InverseGamma": ("concentration rate", lambda st, a, rate: st.invgamma(a, scale=rate)),
    "Laplace": ("loc scale", lambda st, loc, scale: st.laplace(loc, scale)),
    "LogNormal": ("loc scale", lambda st, loc, scale: st.lognorm(scale, scale=np.exp(loc))),
    "NegativeBinomial": ("total_count logits", lambda st, n, logits: st.nbinom(n, special.expit(-logits))),
    "Normal": ("loc scale", lambda st, loc, scale: st.norm(loc, scale)),
    "Pareto": ("alpha scale", lambda st, alpha, scale: st.pareto(alpha, scale=scale)),
    "Poisson": ("rate", lambda st, rate: st.poisson(rate)),
    "StudentT": ("df loc scale", lambda st, df, loc, scale: st.t(df, loc, scale)),
    "Uniform": ("low high", lambda st, low, high: st.uniform(low, high - low)),
    "VonMises": ("concentration loc", lambda st, kappa, loc: st.vonmises(kappa, loc)),
    "Weibull": ("concentration scale", lambda st, c, scale: st.weibull_min(c, scale=scale)),
}
# The same for those that have a vector or a matrix of parameters for each draw.
_OF_ARRAYS: Recipes = {
    "Categorical": ("probs", lambda p: vector_target(p / p.sum())),
    "Dirichlet": ("concentration", vectors.dirichlet_target),
    "LowRankMultivariateNormal": (
        "loc cov_factor cov_diag",
        lambda mean, factor, diagonal: vectors.normal_target(mean, factor @ factor.T + np.diag(diagonal)),
    ),
    "Multinomial": ("probs total_count", lambda p, n: urns.multinomial(p / p.sum(), int(n))),
    "MultivariateNormal": ("loc scale_tril", lambda mean, root: vectors.normal_target(mean, root @ root.T)),
}
_ONE_HOT = ("probs", lambda p: urns.multinomial(p / p.sum(), 1))
_TORCH: Recipes = {
    "OneHotCategorical": _ONE_HOT,
    "OneHotCategoricalStraightThrough": _ONE_HOT,
    "Wishart": ("df scale_tril", lambda df, root: matrices.wishart(df, root @ root.T, inverse=False)),
}
_GAMMA_POISSON = ("concentration rate", lambda st, a, rate: st.nbinom(a, rate / (1 + rate)))
_NUMPYRO: Recipes = {
    "DiscreteUniform": ("low high", lambda st, low, high: st.randint(low, high + 1)),
    "Logistic": ("loc scale", lambda st, loc, scale: st.logistic(loc, scale)),
    **dict.fromkeys(["GammaPoisson", "NegativeBinomial", "NegativeBinomial2"], _GAMMA_POISSON),
}
_AXES = {"df": 0, "total_count": 0, "scale_tril": 2, "cov_factor": 2}  # of a parameter of one draw, if not 1
_SUPPORTS = {
    "_Simplex": "simplex",
    "_CorrCholesky": "correlation-cholesky",
    "_CorrMatrix": "correlation",
    "_PositiveDefinite": "positive-definite",
    "_Boolean": (0.0, 1.0),
}
_NUMBERS_A_CALL = 4096  # JAX compiles anew for each shape, so every call has the same one


def adapted(value: Any) -> "Adapter | None":
    """None unless it is a distribution of torch or numpyro."""
    for adapter in (Torch, Numpyro):
        module = sys.modules.get(f"{adapter.library}.distributions")
        if module is not None and isinstance(value, module.Distribution):
            return adapter(value)
    return None


def unwrapped(dist: Any, *wrappers: str) -> Any:
    while type(dist).__name__ in ("Independent", *wrappers):
        dist = dist.base_dist
    return dist


class Adapter:
    """A library's distribution, on NumPy's arrays. Both libraries use the same names for most things."""

    library: str
    of_numbers: Recipes
    of_arrays: Recipes

    def __init__(self, dist: Any) -> None:
        self.dist = self.given = dist
        self.shape = (*dist.batch_shape, *dist.event_shape)
        self.base = unwrapped(dist, "ExpandedDistribution")
        kind = type(self.base)
        is_own = kind.__module__.startswith(f"{self.library}.")
        self._key = kind.__name__.removesuffix("Probs").removesuffix("Logits") if is_own else ""

    def name_of(self, dist: Any) -> str:
        raise NotImplementedError

    def parameters(self) -> list[Any]:
        """In the types in which they were given."""
        raise NotImplementedError

    def log_density(self) -> Function:
        raise NotImplementedError

    def _cdf(self) -> Function:
        raise NotImplementedError

    def _read(self, names: list[str]) -> list[Array]:
        raise NotImplementedError

    @property
    def is_standard(self) -> bool:
        return self._key in self.of_numbers | self.of_arrays

    def as_scipy(self) -> Any:
        """None unless it is a standard distribution of numbers."""
        from scipy import stats

        if self._key not in self.of_numbers:
            return None
        names, make = self.of_numbers[self._key]
        return make(stats, *(np.broadcast_to(value, self.shape)[()] for value in self._read(names.split())))

    def standard_target(self, draws: Array) -> Target:
        description, event = self.name_of(self.base), tuple(self.base.event_shape)
        if (known := self.as_scipy()) is not None:
            return classic_target(known, draws, description)
        names, make = self.of_arrays[self._key]
        batch, parameters = self.shape[: len(self.shape) - len(event)], []
        for name, value in zip(names.split(), self._read(names.split()), strict=True):
            own = value.shape[value.ndim - _AXES.get(name, 1) :]
            parameters.append(np.broadcast_to(value, (*batch, *own)))
        return vectors.batched(description, batch, make, parameters, draws, event)

    def cdf(self) -> Function | None:
        """None unless it is a continuous distribution of numbers that has one."""
        if self.dist.event_shape or self.is_discrete:
            return None
        try:
            (cdf := self._cdf())(np.full(self.shape or 1, 0.5))
        except RuntimeError:  # as NotImplementedError is
            return None
        return cdf

    @property
    def is_discrete(self) -> bool:
        try:
            return bool(self.dist.support.is_discrete)
        except (NotImplementedError, AttributeError):
            return False

    @property
    def support(self) -> Any:
        """Its constraint as a `support=`: a name, a pair of bounds, or None if it is unknown."""
        try:
            constraint = self.dist.support
        except NotImplementedError:
            return None
        while hasattr(constraint, "base_constraint"):
            constraint = constraint.base_constraint
        for kind, support in _SUPPORTS.items():
            if is_a(constraint, kind):
                return support
        low, high = getattr(constraint, "lower_bound", -np.inf), getattr(constraint, "upper_bound", np.inf)
        return None if low is None else (float(to_numpy(low).min()), float(to_numpy(high).max()))


class Torch(Adapter):
    library, of_numbers, of_arrays = "torch", _OF_NUMBERS, _OF_ARRAYS | _TORCH

    def __init__(self, dist: Any) -> None:
        super().__init__(_torch_in_double(dist))
        self.given = dist

    def name_of(self, dist: Any) -> str:
        return describe(dist)

    def parameters(self) -> list[Any]:
        nested = [self.given]
        while hasattr(nested[-1], "base_dist"):
            nested.append(nested[-1].base_dist)
        return [value for own in nested for value in vars(own).values() if is_tensor(value)]

    def log_density(self) -> Function:
        return _on_arrays(self.dist.log_prob)

    def _cdf(self) -> Function:
        return _on_arrays(self.dist.cdf)

    def _read(self, names: list[str]) -> list[Array]:
        return [to_numpy(getattr(self.base, name)) for name in names]


def _on_arrays(method: Callable[[Any], Any]) -> Function:
    return lambda x: to_numpy(method(sys.modules["torch"].tensor(np.asarray(x, dtype=np.float64))))


def _torch_in_double(thing: Any) -> Any:
    """A copy that computes in float64 on the CPU, and that does not refuse values outside its support."""
    if is_tensor(thing):
        return thing.detach().cpu().double() if thing.is_floating_point() else thing.cpu()
    if type(thing) in (list, tuple):
        return type(thing)(map(_torch_in_double, thing))
    if not is_a(thing, "Distribution", "Transform") or is_a(thing, "Module"):
        return thing
    other, fields = copy.copy(thing), dict(vars(thing))
    if is_a(thing, "Transform") and not is_a(thing, "_InverseTransform"):
        fields["_inv"] = None  # a weak reference to the original's inverse
    if {"probs", "logits", "_param"} <= fields.keys():  # one was derived from the other, and rounded
        del fields["logits" if fields["_param"] is fields["probs"] else "probs"]
    other.__dict__ = {key: _torch_in_double(own) for key, own in fields.items()} | {"_validate_args": False}
    return other


class Numpyro(Adapter):
    library, of_numbers, of_arrays = "numpyro", _OF_NUMBERS | _NUMPYRO, _OF_ARRAYS

    def name_of(self, dist: Any) -> str:
        return type(dist).__name__

    def parameters(self) -> list[Any]:
        return sys.modules["jax"].tree.leaves(self.dist)

    def log_density(self) -> Function:
        """`log_prob`, compiled once, of arrays with any leading axes."""
        jax, shape = sys.modules["jax"], self.shape
        size, dtype = max(16, _NUMBERS_A_CALL // math.prod(shape)), np.int64 if self.is_discrete else float
        with _jax_in_double(self.dist) as exact:

            @jax.jit
            @jax.vmap
            def compiled(x: Any) -> Any:
                # A test of a vector's support would not allow for rounding.
                return jax.numpy.where(True if shape else exact.support(x), exact.log_prob(x).sum(), -np.inf)

        def log_density(x: Array) -> Array:
            x = np.asarray(x)
            if x.shape[x.ndim - len(shape) :] != shape:
                raise ValueError(f"it takes values of shape {shape}, not {x.shape}")
            points = x.reshape(-1, *shape)
            cast = points.astype(dtype)
            padded = np.resize(cast, (-(-len(points) // size), size, *shape))
            with _jax_in_double(None):
                found = np.array([compiled(block) for block in padded]).ravel()[: len(points)]
            found[(cast != points).any(tuple(range(1, points.ndim)))] = -np.inf
            return found.reshape(x.shape[: x.ndim - len(shape)])

        return log_density

    def _cdf(self) -> Function:
        def cdf(x: Array) -> Array:
            with _jax_in_double(self.dist) as exact:
                return np.asarray(exact.cdf(sys.modules["jax"].numpy.asarray(x)))

        return cdf

    def _read(self, names: list[str]) -> list[Array]:
        with _jax_in_double(self.base) as exact:
            return [np.asarray(getattr(exact, name)) for name in names]


@contextmanager
def _jax_in_double(dist: Any) -> Iterator[Any]:
    """A copy that computes in float64, and that does not warn of values outside its support."""
    jax = sys.modules["jax"]
    enable = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
    with enable(True), sys.modules["numpyro"].validation_enabled(False):
        yield jax.tree.map(lambda leaf: jax.numpy.asarray(leaf, float) if float_type(leaf) else leaf, dist)
