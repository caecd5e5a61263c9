"""What an estimator may return."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput

_SHAPE = "It must return one number, or (value, low, high), and the same form every time."
_NAN = "A division by zero, an overflow, the root or log of a negative number, or an n too small for it."


def as_table(outputs: Sequence[Any], n: int, width: int | None = None) -> Array:
    """A row for each output: the value, and its interval if there is one."""
    try:
        table = np.array(outputs)
    except ValueError:
        table = np.array([_row(output, n) for output in outputs], dtype=object)
        if table.ndim == 1:
            raise ImpossibleOutput("shape", f"at n = {n:,} its output changed shape", _SHAPE) from None
    if table.dtype.kind not in "biuf":
        table = np.array([_row(output, n) for output in outputs])
    shape, table = table.shape[1:], table.reshape(len(outputs), -1).astype(np.float64)
    if table.shape[1] not in ((1, 3) if width is None else (width,)):
        wanted = {None: "a number or (value, low, high)", 1: "a number", 3: "(value, low, high)"}[width]
        raise ImpossibleOutput("shape", f"at n = {n:,} it returned shape {shape}, not {wanted}", _SHAPE)
    if np.isnan(table).any():
        where = "its estimate" if np.isnan(table[:, 0]).any() else "an end of its interval"
        raise ImpossibleOutput("nan", f"at n = {n:,} it returned NaN as {where}", _NAN)
    if np.isinf(table[:, 0]).any():
        raise ImpossibleOutput("infinite", f"at n = {n:,} it returned an infinite estimate", _NAN)
    if table.shape[1] == 3 and (swapped := table[:, 1] > table[:, 2]).any():
        low, high = table[swapped][0, 1:]
        raise SwappedEnds(
            "interval",
            f"at n = {n:,} it returned an interval with its ends swapped: low {low:.6g} is "
            f"above high {high:.6g}",
            "The order must be (value, low, high).",
        )
    return table


class SwappedEnds(ImpossibleOutput):
    """Unlike NaN, this cannot come of too small a sample."""


def _row(output: Any, n: int) -> list[float]:
    try:
        items = list(output) if isinstance(output, tuple | list) or np.ndim(output) else [output]
        if not any(isinstance(item, str | bytes) or np.iscomplexobj(item) for item in items):
            return [float(np.asarray(item).item()) for item in items]
    except (TypeError, ValueError):
        pass
    raise ImpossibleOutput("shape", f"at n = {n:,} it returned {output!r:.60}, which is not a number", _SHAPE)
