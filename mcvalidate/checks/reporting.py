"""How the checks of every family put their evidence together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Evidence


def strongest(evidence: Sequence[Evidence], tries: int | None = None) -> Evidence:
    """The most significant of several tries, corrected for their number."""
    best = min(evidence, key=lambda item: math.inf if item.log_p is None else item.log_p)
    if best.log_p is None:
        return best
    return replace(best, log_p=nulls.best_of(best.log_p, tries or len(evidence)))


def not_run(label: str, needs: str, n: int = 0) -> Evidence:
    return Evidence(label=label, log_p=None, detail=needs, n=n)


def rounded(values: Array) -> list[float]:
    """A plain list for `Evidence.data`, to five digits."""
    return [float(f"{value:.5g}") for value in np.nan_to_num(values).clip(-1e308, 1e308).tolist()]


def plain(values: Iterable[float]) -> list[float | None]:
    """For `Evidence.data`: six digits, and no NaN."""
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values]


def measured(estimate: float, standard_error: float, better: str, target: float | None = None) -> dict:
    """The keys by which two reports are compared, and estimates are set against their targets."""
    numbers = {"estimate": estimate, "standard_error": standard_error, "target": target}
    known = {key: float(value) for key, value in numbers.items() if value is not None}
    return {key: value if math.isfinite(value) else None for key, value in known.items()} | {"better": better}
