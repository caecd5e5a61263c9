"""What an estimator may return, as a table. Its truth may be a number, a vector or a mapping."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError

Place = tuple[Any, ...]
MAX_NUMBERS = 1000
VALUE, STANDARD_ERROR, LOW, HIGH = range(4)
_COLUMNS = {1: [VALUE], 2: [VALUE, STANDARD_ERROR], 3: [VALUE, LOW, HIGH]}
_FORMS = "a number, (value, standard error), (value, low, high) or (value, (low, high))"
_SHAPE = f"It must return {_FORMS}, and the same form every time."
_NAN = "A division by zero, an overflow, the root or log of a negative number, or an n too small for it."


def has_parts(value: Any) -> bool:
    return hasattr(value, "keys") or isinstance(value, list | tuple | range) or np.ndim(value) > 0


def as_nested(value: Any) -> Any:
    """As plain dicts and lists."""
    if hasattr(value, "keys"):
        return {key: as_nested(value[key]) for key in value.keys()}  # noqa: SIM118 - a Series iterates values
    if not has_parts(value):
        return value
    if isinstance(value, range) and value[MAX_NUMBERS:]:
        raise InputError(f"truth must hold 1 to {MAX_NUMBERS:,} numbers, not {value}")
    return list(map(as_nested, value))


def places(truth: Any) -> list[Place]:
    def walk(value: Any, place: Place) -> Iterator[Place]:
        if not has_parts(value):
            yield place
            return
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, (*place, key))

    if not 0 < len(found := list(walk(truth, ()))) <= MAX_NUMBERS:
        raise InputError(f"truth must hold 1 to {MAX_NUMBERS:,} numbers, not {len(found):,}")
    return found


def at(value: Any, place: Place, name: str) -> Any:
    """Its entry there. One number stands for all."""
    for key in place:
        if has_parts(value):
            try:
                value = value[key]
            except (LookupError, TypeError):
                raise InputError(f"{name} has no entry for {place_name(place)}, as truth has") from None
    return value


def place_name(place: Place) -> str:
    first, *rest = place
    return (first if isinstance(first, str) else f"component {first}") + "".join(f"[{key}]" for key in rest)


def read(output: Any, n: int, truth: Any, level: float) -> list[tuple[float, ...]]:
    """One call's numbers. They are copies, since an estimator may reuse its buffer."""
    return list(_numbers(output, truth, level, n))


def as_table(rows: Sequence[list[tuple[float, ...]]], n: int, earlier: Array | None) -> Array:
    """By call, by number in the truth, and by column. What is not returned is NaN, as it was `earlier`."""
    table = np.full((len(rows), len(rows[0]), 4), np.nan)
    for index, numbers in enumerate(zip(*rows, strict=True)):
        width = len(numbers[0]) if earlier is None else np.count_nonzero(~np.isnan(earlier[0, index]))
        if any(len(row) != width for row in numbers):
            raise ImpossibleOutput("shape", f"at n = {n:,} its output changed shape", _SHAPE)
        table[:, index, _COLUMNS[int(width)]] = _possible(np.array(numbers), n)
    return table


def _possible(table: Array, n: int) -> Array:
    """An infinite end is allowed, for one-sided intervals."""
    if np.isnan(table).any():
        beside = "its standard error" if table.shape[1] == 2 else "an end of its interval"
        where = "its estimate" if np.isnan(table[:, 0]).any() else beside
        raise ImpossibleOutput("nan", f"at n = {n:,} it returned NaN as {where}", _NAN)
    if np.isinf(table[:, 0]).any():
        raise ImpossibleOutput("infinite", f"at n = {n:,} it returned an infinite estimate", _NAN)
    if table.shape[1] == 3 and (swapped := table[:, 1] > table[:, 2]).any():
        low, high = table[swapped][0, 1:]
        seen = f"at n = {n:,} it returned an interval with its ends swapped: "
        seen += f"low {low:.6g} is above high {high:.6g}"
        raise ImpossibleOutput("interval", seen, "The order must be (value, low, high).")
    if table.shape[1] == 2 and table[:, 1].min() < 0:
        seen = f"at n = {n:,} it returned a negative standard error, {table[:, 1].min():.6g}"
        raise ImpossibleOutput("interval", seen, "A pair must be (value, standard error).")
    return table


def _numbers(output: Any, truth: Any, level: float, n: int) -> Iterator[tuple[float, ...]]:
    """For each number in the truth, its estimate and whatever comes with that."""
    if isinstance(output, float) and not isinstance(truth, dict | list):  # the usual case, and the quickest
        yield (output,)
    elif not isinstance(truth, dict | list):
        yield tuple(_real(part, output, n) for part in _parts(output, level, n))
    elif not has_parts(output) or (isinstance(output, tuple) and output and _is_whole(output[0], truth)):
        parts = _parts(output, level, n)
        if not all(map(has_parts, parts)):
            raise InputError(f"the truth has several numbers, and the estimator returned {output!r:.60}")
        columns = ([numbers[0] for numbers in _numbers(part, truth, level, n)] for part in parts)
        yield from zip(*columns, strict=True)
    elif isinstance(truth, dict):
        named = output._asdict() if hasattr(output, "_asdict") else output
        for name, known in truth.items():
            if not hasattr(named, "keys") or name not in named:
                raise InputError(f"the truth has {name!r}, and the estimator returned {output!r:.60}")
            yield from _numbers(named[name], known, level, n)
    elif len(output) != len(truth) or isinstance(output, dict):
        raise InputError(f"the truth must be as long as the estimate: {len(truth)} against {output!r:.60}")
    else:
        for item, known in zip(output, truth, strict=True):
            yield from _numbers(item, known, level, n)


def _is_whole(first: Any, truth: Any) -> bool:
    """Whether a tuple is (values, ...), and not an entry for each component."""
    entry = next(iter(truth.values() if isinstance(truth, dict) else truth))
    return hasattr(first, "keys") or (
        has_parts(first) and not isinstance(first, tuple) and np.ndim(first) > np.ndim(entry)
    )


def _parts(output: Any, level: float, n: int) -> Sequence[Any]:
    """The estimate, and then its standard error or the ends of its interval, if there are any."""
    is_result = hasattr(output, "pvalue") or (isinstance(output, dict) and hasattr(output, "integral"))
    if is_result or not (has_parts(output) or hasattr(output, "__float__")):
        return _of_result(output, level)
    if not has_parts(output):
        return [output]
    parts = list(output.ravel() if isinstance(output, np.ndarray) else output)
    if len(parts) == 2 and has_parts(parts[1]) and (isinstance(parts[1], tuple) or not has_parts(parts[0])):
        parts = [parts[0], *parts[1]]
    if len(parts) == n > 3:
        seen = f"at n = {n:,} it returned shape {np.shape(output)}, not {_FORMS}"
        raise ImpossibleOutput("shape", seen, _SHAPE)
    is_vector = len(parts) == 2 and not isinstance(output, tuple)
    if isinstance(output, dict) or len(parts) not in _COLUMNS or is_vector:
        raise InputError(
            f"the estimator returned {output!r:.60}. It must return {_FORMS}. For a vector or a mapping, "
            "give a truth of the same shape."
        )
    return parts


def _of_result(result: Any, level: float) -> Sequence[Any]:
    """SciPy's result objects, and those with the same attributes."""
    if result is None or isinstance(result, str | bytes | complex):
        return [result]
    values = [getattr(result, name) for name in ("integral", "estimate", "value") if hasattr(result, name)]
    if hasattr(result, "bootstrap_distribution"):  # it keeps no estimate of its own
        values.append(result.bootstrap_distribution.mean(axis=-1))
    interval = getattr(result, "proportion_ci", None) or getattr(result, "confidence_interval", None)
    if hasattr(result, "statistic") and interval and not hasattr(result, "df"):  # a t is no estimate
        values.append(result.statistic)
    if not values:
        raise InputError(
            f"the estimator returned a {type(result).__name__} with no estimate in it: return {_FORMS}"
        )
    if interval is not None:
        return [values[0], *(interval(confidence_level=level) if callable(interval) else interval)]
    extra = ("low", "high") if hasattr(result, "low") else ("standard_error",)
    return [values[0], *(getattr(result, name) for name in extra if hasattr(result, name))]


def _real(part: Any, output: Any, n: int) -> float:
    if isinstance(part, float):
        return part
    try:
        if not (part is None or isinstance(part, str | bytes) or np.iscomplexobj(part)):
            return float(np.asarray(part).item())
    except (TypeError, ValueError):
        raise InputError(f"the estimator returned {output!r:.60}, and not {_FORMS}") from None
    raise ImpossibleOutput("shape", f"at n = {n:,} it returned {output!r:.60}, which is not a number", _SHAPE)
