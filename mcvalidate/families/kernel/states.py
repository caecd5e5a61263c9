"""The states of many chains as one array, with the user's own test quantities as further coordinates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.families.kernel.features import as_rows, epsilon
from mcvalidate.runtime.outputs import Fields, as_fields, as_records, entry_names, side_by_side

Quantities = Mapping[str, Callable[[Array], Any]]
_ESCAPED = "The kernel has moved to a state that the target does not have."
_ROUNDING = 64  # times epsilon


def packed(states: Any) -> Array:
    """Always a copy. Raises ValueError for parts that do not fit together."""
    if list(fields := as_fields(states)) == [""] and not isinstance(states, Mapping):
        return fields[""]
    counts = {value.shape[:1] for value in fields.values()}
    if len(counts) != 1 or () in counts or not all(isinstance(name, str) and name for name in fields):
        raise ValueError("each name must be text, and have an array with a row for each chain")
    array = np.empty(counts.pop(), [(name, value.dtype, value.shape[1:]) for name, value in fields.items()])
    for name, value in fields.items():
        array[name] = value
    return array


def unpacked(states: Array) -> Any:
    """A copy, which the kernel may change in place."""
    return {name: states[name].copy() for name in states.dtype.names} if states.dtype.names else states.copy()


def _fields(states: Array) -> Fields:
    return {name: states[name] for name in states.dtype.names} if states.dtype.names else {"": states}


def one_by_one(states: Array) -> list[Any]:
    return as_records(_fields(states))


def coordinate_names(states: Array) -> list[str]:
    return entry_names({name: states[name].shape[1:] for name in sorted(states.dtype.names or ())})


def shapes(states: Array) -> Any:
    return {name: states[name].shape for name in states.dtype.names} if states.dtype.names else states.shape


def is_numeric(states: Array) -> bool:
    return all(part.dtype.kind in "biuf" for part in _fields(states).values())


def flattened(states: Array) -> Array:
    """Named fields side by side, in the order of `coordinate_names`."""
    if not states.dtype.names:
        return states
    return side_by_side((states[name] for name in sorted(states.dtype.names)), len(states))


def with_quantities(quantities: Quantities, states: Array, numbers: Array) -> Array:
    """`numbers` are those of the states themselves. Their type is kept, which says how they are rounded."""
    if not quantities:
        return numbers
    dtype = numbers.dtype if numbers.dtype.kind == "f" else np.float64
    columns = [_evaluated(name, quantities[name], states).astype(dtype) for name in quantities]
    for name, column in zip(quantities, columns, strict=True):
        if not np.isfinite(column).all():
            seen = f"the quantity {name} is NaN or infinite at a chain's state"
            raise ImpossibleOutput("nan", seen, _ESCAPED)
    return np.column_stack([numbers.reshape(len(numbers), -1), *columns]).astype(dtype, copy=False)


def refuse_unusable(quantities: Quantities, exact: Array, numbers: Array) -> None:
    """Try each on exact draws. One that is constant but for rounding would drift with the rounding."""
    scale = float(np.median(np.abs(as_rows(numbers))))
    for name in quantities:
        values = _evaluated(name, quantities[name], exact)
        if not np.isfinite(values).all():
            raise InputError(f"the quantity {name} is NaN or infinite at a draw of the target")
        rounding = _ROUNDING * epsilon(numbers) * max(float(np.abs(values).max()), min(scale, 1))
        if 0 < np.ptp(values) <= rounding:
            raise InputError(
                f"the quantity {name} varies only by rounding under the target: round it, or drop it"
            )


def of_all_states(function: Callable[[Any], Any], is_single: bool, states: Array) -> Any:
    """A quantity gets the states as the kernel does."""
    return list(map(function, one_by_one(states))) if is_single else function(unpacked(states))


def _evaluated(name: str, function: Callable[[Array], Any], states: Array) -> Array:
    with blaming(f"the quantity {name}"):
        output = function(states)
    try:
        return np.asarray(output, dtype=np.float64).reshape(len(states))
    except (TypeError, ValueError):
        raise InputError(
            f"the quantity {name} must give one number for each state that the kernel gets"
        ) from None
