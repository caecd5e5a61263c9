"""The only code that divides alpha: among subjects, claims, checks, stages and statistics.

The parts never add up to more than the whole. So by the union bound, however they depend on each other,
a sound subject fails the run with probability at most alpha.
"""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mcvalidate.core.errors import InputError


class Budget:
    """A probability of a false alarm, which can be spent once."""

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        self._spent: Fraction | int = 0
        self._interims: dict[int, float] = {}

    def part(self, fraction: Fraction) -> "Budget":
        self._spend(fraction)
        return self._share(fraction.numerator, fraction.denominator)

    def split(self, weights: int | Sequence[int]) -> list["Budget"]:
        """So many equal parts, or one in proportion to each weight."""
        weights = [1] * weights if isinstance(weights, int) else weights
        self._spend(1)
        total = max(sum(weights), 1)
        return [self._share(weight, total) for weight in weights]

    def stages(self, count: int | None) -> Iterator["Budget"]:
        """Equal parts, one at a time. If their number is not known, the k-th gets 1 / (k (k + 1))."""
        return (self.part(Fraction(1, count or k * (k + 1))) for k in itertools.count(1))

    def interim(self, count: int) -> "Budget":
        """The part for an interim analysis of the first `count` items of a run that may stop and resume.

        The k-th doubling gets half of 1 / (k (k + 1)), and the counts before it share the other half.
        """
        k = (count - 1).bit_length() + 1
        fraction = Fraction(1, 2 * k * (k + 1) * (1 if count.bit_count() == 1 else 2 ** (k - 2)))
        if count not in self._interims:  # the same data are judged alike again
            self._interims[count] = self.part(fraction).alpha
        return Budget(self._interims[count])

    def for_cross_check(self) -> "Budget":
        """The same alpha again, at no cost: a cross-check can withdraw a failure but never make one."""
        return Budget(self.alpha)

    def _share(self, numerator: int, denominator: int) -> "Budget":
        alpha = self.alpha * numerator / denominator
        if self.alpha and numerator and not alpha:  # nothing could fail, so a pass would mean nothing
            raise InputError("alpha is too small to be shared among so many checks: raise it")
        return Budget(alpha)

    def _spend(self, fraction: Fraction | int) -> None:
        self._spent += fraction
        if self._spent > 1:
            raise AssertionError(f"{self._spent} of a budget was spent")
