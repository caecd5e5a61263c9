"""Where the true parameter ranks among a fit's draws, beside where the draws of a second fit rank.

Given the data and the first fit, the truth and each draw of the second follow the same distribution, the
posterior. So any function of a rank has the same mean for both, however the draws of one fit are correlated.
The two fits then swap places, and the two differences are averaged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.posterior import KEPT_DRAWS

RANKS = KEPT_DRAWS + 1
Sort = Literal["parameter", "pair", "likelihood", "own"]
_FITS = (slice(1, RANKS), slice(RANKS, RANKS + KEPT_DRAWS))  # rows, after the truth's
_ROUNDING_BITS = 40  # values that agree in so many count as ties


@dataclass(frozen=True)
class Ranked:
    """One simulation. The first axis of each array runs over the quantities."""

    truth: Array  # [quantity, fit]: its rank among that fit's draws
    control: Array  # [quantity, rank]: how many draws have that rank among the other fit's
    pull: Array  # of each parameter: how much higher the truth ranks, times the fit's place in the prior
    places: Array  # [parameter, 2]: where the truth and the fits lie in the prior, from -1 to 1
    repeats: bool = False  # the two fits gave the same draws, and those vary


@dataclass(frozen=True)
class Quantity:
    """Its part of the arrays of `Ranked`, with a first axis that runs over the simulations."""

    name: str
    sort: Sort
    truth: Array
    control: Array
    pull: Array  # empty unless it is a parameter

    def scored(self, scores: Array) -> tuple[Array, Array]:
        """For each simulation, the mean score of the truth's ranks and that of the control's."""
        return scores[self.truth].mean(axis=1), self.control @ scores / (2 * KEPT_DRAWS)


class Ranks:
    def __init__(self, simulations: Sequence[Ranked], named: Sequence[tuple[str, Sort]], draws: int) -> None:
        """`draws` is how many each fit was asked for."""
        truth, control, pull, self.places = (
            np.array([getattr(item, key) for item in simulations])
            for key in ("truth", "control", "pull", "places")
        )
        self.n, self.draws = len(simulations), draws
        self.repeats = sum(item.repeats for item in simulations) > self.n / 2
        self.quantities = [
            Quantity(name, sort, truth[:, index], control[:, index], pull[:, index : index + 1].ravel())
            for index, (name, sort) in enumerate(named)
        ]

    def of_sort(self, *sorts: Sort) -> list[Quantity]:
        return [own for own in self.quantities if own.sort in sorts]

    def effective_draws(self) -> tuple[str, float]:
        """The fewest of any parameter. A fit has 2 / (m + 1) of its draws outside m independent ones."""
        outside = {own.name: own.control[:, [0, -1]].mean() / KEPT_DRAWS for own in self.of_sort("parameter")}
        worst = max(outside, key=outside.__getitem__)
        return worst, min(2 / max(outside[worst], 1e-9) - 1, KEPT_DRAWS)


def ranked(
    values: Array, prior: Array, paired: Sequence[tuple[int, int]], noise: np.random.Generator
) -> Ranked:
    """`values` has a row for the truth and for each draw of both fits. The parameters' columns come first.

    `prior` has other draws of the parameters. The products of the pairs are added as the last quantities.
    """
    values, parameters = _rounded(values), prior.shape[1]
    first, second = np.array(paired, dtype=int).reshape(-1, 2).T
    truth, places = [], []
    control = np.zeros((values.shape[1] + len(paired), RANKS), np.uint8)
    pull = np.zeros(parameters)
    for own, other in (_FITS, _FITS[::-1]):
        centre = np.sort(values[own, :parameters], axis=0)[KEPT_DRAWS // 2]
        centred = values[:, :parameters] - centre
        ranks = _ranks(np.hstack([values, centred[:, first] * centred[:, second]]), own, noise)
        truth.append(ranks[0])
        cells = ranks[other] + RANKS * np.arange(len(control))
        control += np.bincount(cells.ravel(), minlength=control.size).reshape(control.shape).astype(np.uint8)
        places.append(np.sign(centre - prior).mean(axis=0))
        higher = (ranks[0] - ranks[other].mean(axis=0))[:parameters] / KEPT_DRAWS
        pull += places[-1] * higher / 2
    in_prior = [np.sign(values[0, :parameters] - prior).mean(axis=0), (places[0] + places[1]) / 2]
    return Ranked(np.array(truth, np.uint8).T, control, pull, np.column_stack(in_prior).astype(np.float32))


def _ranks(values: Array, among: slice, noise: np.random.Generator) -> Array:
    """How many of the rows `among` lie below each value. Ties are broken at random."""
    order = np.lexsort((noise.random(values.shape), values), axis=0)
    counted = (order >= among.start) & (order < among.stop)
    ranks = np.empty(values.shape, np.int64)
    np.put_along_axis(ranks, order, np.cumsum(counted, axis=0), axis=0)
    return ranks


def _rounded(values: Array) -> Array:
    """A number that the data fix may be computed in one way by the prior and in another by the fit."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.round(mantissas * 2.0**_ROUNDING_BITS), exponents - _ROUNDING_BITS)
