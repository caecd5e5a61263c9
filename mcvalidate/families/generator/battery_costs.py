"""Refuse a user's battery of stream checks if, together, they could not run."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mcvalidate.core.block import Layout
from mcvalidate.core.errors import InputError
from mcvalidate.core.limits import Cost
from mcvalidate.runtime.battery import Planned


def refuse_unaffordable(name: str, checks: Iterable[Planned]) -> None:
    """Each is built and dropped in turn. That is quick, since its arrays take no memory until it has data."""
    total = Cost()
    for number, planned in enumerate(checks, 1):
        if planned.entry.is_built_in:
            total += _planned_cost(planned)
            total.checked(f"battery {name}: its first {number} checks", "lower their settings, or split it")


def _planned_cost(planned: Planned) -> Cost:
    """The source is not known yet, so settings are refused here only if they suit neither usual width."""
    costs, refusals = [], []
    for bits in 32, 64:
        try:
            costs.append(cost_of(planned.build(Layout(2**bits))))
        except InputError as error:
            refusals.append(error)
    if not costs:
        raise refusals[-1]
    return Cost(max(cost.bytes for cost in costs), min(cost.seconds for cost in costs))


def cost_of(part: Any) -> Cost:
    """The arrays that a check holds, and the `cost` that any part of it declares beyond them."""
    if isinstance(part, Cost):
        return part
    if isinstance(part, np.ndarray):
        return Cost(part.nbytes)
    if isinstance(part, list | tuple):
        return sum(map(cost_of, part), Cost())
    if type(part).__module__.startswith("mcvalidate.") and hasattr(part, "__dict__"):
        return cost_of(list(vars(part).values()))
    return Cost()
