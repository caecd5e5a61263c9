"""Rank-normalised split R-hat, and bulk and tail effective sample sizes.

Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC". Draws are arrays of [chain, step].
The numbers equal ArviZ's, except that a single chain gets an R-hat too, from its halves.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from mcvalidate.core.arguments import Array

FEWEST_STEPS = 8
_TAILS = (0.05, 0.95)
_BLOM = 3 / 8


@dataclass(frozen=True)
class Diagnostics:
    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def ess(self) -> float:
        return min(self.ess_bulk, self.ess_tail)


def diagnose(draws: Array) -> Diagnostics:
    split = halves(draws.astype(np.float64))
    bulk, folded = normal_scores(split), normal_scores(np.abs(split - np.median(split)))
    tails = [halves(draws <= cut) for cut in np.quantile(draws.astype(np.float64), _TAILS)]
    return Diagnostics(
        max(_r_hat(bulk), _r_hat(folded)), effective_size(bulk), min(map(effective_size, tails))
    )


def halves(draws: Array) -> Array:
    """Each chain as two. An odd one loses its middle step."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def normal_scores(values: Array) -> Array:
    _, places, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return special.ndtri((ranks - _BLOM) / (values.size + 1 - 2 * _BLOM))[places].reshape(values.shape)


def _r_hat(draws: Array) -> float:
    if not np.ptp(draws, axis=1).any():
        return math.inf if np.ptp(draws) else 0.0
    within, between = draws.var(axis=1, ddof=1).mean(), draws.mean(axis=1).var(ddof=1)
    return math.sqrt(1 - 1 / draws.shape[1] + between / within)


def effective_size(draws: Array) -> float:
    """Autocorrelations are summed by Geyer's (1992) initial monotone sequence, as Stan and ArviZ sum them."""
    draws, steps = draws.astype(np.float64), draws.shape[1]
    if not np.ptp(draws):
        return float(draws.size)
    means, size = draws.mean(axis=1), fft.next_fast_len(2 * steps, real=True)
    power = np.square(np.abs(fft.rfft(draws - means[:, None], size))).mean(axis=0)
    covariances = fft.irfft(power, size)[:steps] / steps
    within, overall = covariances[0] * steps / (steps - 1), covariances[0] + means.var(ddof=1)
    rho = np.r_[1, 1 - (within - covariances[1:]) / overall]
    pairs = rho[: 2 * ((steps - 1) // 2)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    # Half of the pair that ends the sum steadies the estimate for antithetic chains.
    remainder = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + remainder
    return float(draws.size / max(time, 1 / math.log10(draws.size)))


def looks_like_a_chain(draws: Array) -> bool:
    """Whether draws that are not sorted tend to stay on the same side of their median."""
    if draws.dtype.kind not in "biuf" or len(draws) < 100 or not draws.size:
        return False
    values = draws[: 2**16].reshape(min(len(draws), 2**16), -1)[:, 0].astype(np.float64)
    middle = np.median(values)
    above = values > middle if (values > middle).any() else values >= middle
    centred = above - above.mean()
    is_sorted = (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all()
    limit = max(0.05, 8 / len(values) ** 0.5)
    return not is_sorted and bool(centred[1:] @ centred[:-1] > limit * max(centred @ centred, 64))
