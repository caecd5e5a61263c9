"""Bayes's rule for one parameter, on a grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate

LogFunction = Callable[[Array], Array]


@dataclass(frozen=True)
class Posterior:
    edges: Array
    masses: Array  # of the cells between the edges
    log_evidence: float

    @property
    def _centres(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def evidence(self) -> float:
        """The integral of likelihood times prior."""
        return math.exp(self.log_evidence)

    @property
    def mean(self) -> float:
        return float(self.masses @ self._centres)

    @property
    def variance(self) -> float:
        return float(self.masses @ (self._centres - self.mean) ** 2)

    def estimate(self, level: float = 0.95) -> Estimate:
        """The mean, and the credible interval with equal tails."""
        tail = (1 - checked_real("level", level, 0, 1)) / 2
        low, high = np.interp([tail, 1 - tail], np.r_[0, self.masses.cumsum()], self.edges)
        return Estimate(self.mean, float(low), float(high))


def posterior(
    log_likelihood: LogFunction,
    low: float,
    high: float,
    log_prior: LogFunction | None = None,
    cells: int = 4096,
) -> Posterior:
    """Likelihood times prior on [low, high], at the centres of equal cells. The prior is flat by default."""
    edges = np.linspace(
        checked_real("low", low), checked_real("high", high, low), checked_integer("cells", cells, 1) + 1
    )
    centres = (edges[1:] + edges[:-1]) / 2
    logs = log_likelihood(centres) + (-math.log(high - low) if log_prior is None else log_prior(centres))
    peak = float(np.max(logs))
    if not math.isfinite(peak):
        raise InputError("likelihood times prior must be finite everywhere, and positive somewhere")
    weights = np.broadcast_to(np.exp(logs - peak), centres.shape)
    return Posterior(edges, weights / weights.sum(), peak + math.log(weights.mean() * (high - low)))
