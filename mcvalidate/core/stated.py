"""Numbers as people state them: a target such as "<= 0.05" or "10.45 +- 0.01", and an error such as "1%"."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.digits import as_claimed
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import parse_value
from mcvalidate.core.result import Relation

_RELATIONS: dict[str, Relation] = {
    **dict.fromkeys(["<=", "<", "≤"], "at most"),
    **dict.fromkeys([">=", ">", "≥"], "at least"),
}
_SIGN, _PLUS_MINUS = re.compile("<=|>=|[<>≤≥]"), re.compile(r"\+/?-|±")


@dataclass(frozen=True, eq=False)
class Known:
    """What is claimed of a number, or of each entry of an array."""

    value: Array
    relation: Relation
    standard_error: Array  # of a reference value that is itself an estimate

    def __str__(self) -> str:
        places = list(range(self.value.size)) if self.value.size <= 8 else [0, 1, 2, -1]
        pairs = zip(self.value.flat[places], self.standard_error.flat[places], strict=True)
        values = [as_claimed(value) + (f" ± {error:.2g}" if error else "") for value, error in pairs]
        listed = ", ".join(values if self.value.size <= 8 else [*values[:3], "...", values[-1]])
        relation = "" if self.relation == "equal to" else f"{self.relation} "
        return relation + (f"({listed})" if self.value.ndim else listed)


def known(name: str, given: Any, relation: Relation = "equal to") -> Known:
    """From a number, text, or an array of either. `name` says where it was given."""
    if not _has_text(given):
        value = _numbers(name, given)
        return Known(value, relation, np.zeros_like(value))
    entries = np.array(given, dtype=object)
    values, relations, errors = zip(*(_entry(name, entry, relation) for entry in entries.flat), strict=True)
    if len(set(relations)) > 1:
        raise InputError(f"the entries of {name} must all have the same relation")
    return Known(np.reshape(values, entries.shape), relations[0], np.reshape(errors, entries.shape))


def is_stated(text: str) -> bool:
    """Whether it is one of this module's forms, and not arithmetic."""
    return bool(_SIGN.match(text.lstrip()) or _PLUS_MINUS.search(text) or text.rstrip().endswith("%"))


def check_errors(keyword: str, given: Any, names: Collection[str], *, positive: bool = False) -> None:
    """Of a `tolerance` or `detect`: one error for all outputs, or a mapping that has some of their names."""
    if given is None:
        return
    if not isinstance(given, Mapping):
        given = {None: given if isinstance(given, str) else checked_real(keyword, given)}
    elif positive and not given:
        raise InputError(f"{keyword} names no output")
    for name, own in given.items():
        if name is not None and name not in names:
            hint = suggestion(str(name), names)
            raise InputError(f"{keyword} has the name {name!r}, of which nothing is claimed.{hint}")
        where = keyword if name is None else f"{keyword}[{name!r}]"
        least = (_proportion(where, own) if isinstance(own, str) else _numbers(where, own)).min()
        if least < 0 or (positive and not least):
            raise InputError(f"{where} must be {'above' if positive else 'at least'} 0, not {own!r:.60}")


def error_in(keyword: str, given: Any, name: str, target: Array | float) -> Array | None:
    """The error that is given for an output, in its units and shape. None if there is none.

    A percentage is of the target. For a distribution pass 1, since its errors are in the CDF.
    """
    own = given.get(name) if isinstance(given, Mapping) else given
    if own is None:
        return None
    if isinstance(own, str):
        return _proportion(keyword, own) * np.abs(target)
    errors = np.asarray(own, dtype=np.float64)
    if errors.ndim and errors.shape != np.shape(target):
        raise InputError(f"{keyword}[{name!r}] must be one number, or have the shape of that output")
    return np.broadcast_to(errors, np.shape(target))


def requested_in(detect: Any, name: str, target: Array | float, tolerance: Array | float) -> Array | None:
    """The same for `detect`. A percentage asks nothing of those entries of an array whose target is 0."""
    if (errors := error_in("detect", detect, name, target)) is None:
        return None
    of = f" of {name}" if name else ""
    if not errors.any():
        raise InputError(f"detect is a percentage, and the target{of} is 0: give an error in its units")
    errors = np.where(errors > 0, errors, math.inf)
    if (errors <= tolerance).any():
        raise InputError(f"detect must be larger than the tolerance{of}, within which an error is no fault")
    return errors


def as_number(keyword: str, given: Any) -> Any:
    """An error in a CDF, where "1%" is 0.01."""
    return float(_proportion(keyword, given)) if isinstance(given, str) else given


def _proportion(name: str, text: str) -> Array:
    if not text.rstrip().endswith("%"):
        raise InputError(f"{name} must be a number, or a percentage such as '1%', not {text!r:.60}")
    return np.asarray(_number(name, text.rstrip()[:-1], text) / 100)


def _entry(name: str, entry: Any, relation: Relation) -> tuple[float, Relation, float]:
    if not isinstance(entry, str):
        return checked_real(name, entry), relation, 0.0
    sign = _SIGN.match(text := entry.strip())
    value, *rest = _PLUS_MINUS.split(text[sign.end() :] if sign else text, maxsplit=1)
    if (error := _number(name, rest[0], entry) if rest else 0.0) < 0:
        raise InputError(f"the standard error in {name} must be at least 0, not {error:g}")
    return _number(name, value, entry), _RELATIONS[sign[0]] if sign else relation, error


def _number(name: str, text: str, whole: str) -> float:
    try:
        return checked_real(name, parse_value(text))
    except InputError:
        forms = "'1%'" if whole.rstrip().endswith("%") else "0.05, '<= 0.05', '>= 3' or '10.45 +- 0.01'"
        raise InputError(f"cannot read {whole!r:.60} as {name}: write it like {forms}") from None


def _has_text(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(_has_text, given))
    return isinstance(given, str) or (isinstance(given, np.ndarray) and given.dtype.kind == "U")


def _numbers(name: str, given: Any) -> Array:
    is_single = not isinstance(given, list | tuple) and np.ndim(given) == 0
    return checked_array(name, [given], None).reshape(()) if is_single else checked_array(name, given, None)
