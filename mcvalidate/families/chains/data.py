"""Saved chains, as the checks read them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.chains.batch_means import ENOUGH_DF, averaged, batched
from mcvalidate.families.chains.contrasts import Contrast, KnownMean, sample_edges
from mcvalidate.stats.diagnostics import Diagnostics, halves

# Vehtari et al. (2021) ask for as many effective draws. Their R-hat of 1.01 is passed by chance when there
# are many chains or quantities, so smaller differences are left to a test.
ENOUGH_EFFECTIVE, LARGEST_R_HAT = 400, 1.05
_LEVELS = np.array([1, 2, 4, 6, 8, 10, 12, 14, 15]) / 16


@dataclass(frozen=True)
class Run:
    chains: int
    steps: int
    diagnostics: Mapping[str, Diagnostics]  # of the quantities that vary
    stuck: Sequence[str] = ()  # quantities that should vary, and do not

    @property
    def is_long_enough(self) -> bool:
        return not self.stuck and max(map(shortfall, self.diagnostics.values()), default=math.inf) <= 1


def shortfall(found: Diagnostics) -> float:
    """How many times as long the chains must be. R-hat squared exceeds 1 by a term that falls like 1/n."""
    return max(ENOUGH_EFFECTIVE / found.ess, (found.r_hat**2 - 1) / (LARGEST_R_HAT**2 - 1))


@dataclass(frozen=True)
class ChainCdfs:
    """Each chain's empirical CDF at some bin edges, as [chain, edge]. One chain counts as its two halves."""

    name: str
    draws: Array
    edges: Array
    proportions: Array
    errors: Array  # of the difference between a chain and the mean of the others
    df: Array  # for each edge
    is_known: Array  # whether the chain's own error is known

    @property
    def others(self) -> Array:
        return (self.proportions.sum(axis=0) - self.proportions) / (len(self.proportions) - 1)


def chain_cdfs(name: str, draws: Array) -> ChainCdfs | None:
    """None if the draws differ only by rounding."""
    draws = halves(draws) if len(draws) == 1 else draws
    edges, levels = sample_edges(np.sort(draws.astype(np.float64), axis=None), _LEVELS)
    if not len(edges):
        return None
    found, count = averaged(batched(draws <= edge for edge in edges).apart(), has_company=True), len(draws)
    proportions, variance, time, df = (
        values.reshape(count, -1) for values in (found.mean, found.variance, found.time, found.df)
    )
    # A chain that has missed a region by chance looks quick and steady there, so it gets at least the usual
    # error. One whose own error is not known gets just that, or a wild estimate could hide a gap.
    is_known = df >= ENOUGH_DF
    counted = np.where(is_known.any(axis=0), is_known, True)
    usual = (time * counted).sum(axis=0) / counted.sum(axis=0)
    time = np.where(counted, np.maximum(time, usual), usual)
    squares = np.maximum(variance, levels * (1 - levels)) * time / found.n
    errors = np.sqrt(squares + (squares.sum(axis=0) - squares) / (count - 1) ** 2)
    return ChainCdfs(name, draws, edges, proportions, errors, np.maximum(df.sum(axis=0), ENOUGH_DF), is_known)


@dataclass
class Chains:
    run: Run
    reference: Run | None
    cdfs: Sequence[ChainCdfs]
    copies: Mapping[int, int]  # chains that were left out, and those that they repeat
    contrasts: list[Contrast] = field(default_factory=list)  # none unless both runs are long enough
    means: list[KnownMean] = field(default_factory=list)  # none unless the run is long enough
    requested: float | None = None  # the gap between chains to rule out, if nothing else is claimed
