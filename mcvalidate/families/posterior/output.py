"""What a prior and a fit may return: a number, an array, or a mapping from names to such."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, suggestion
from mcvalidate.core.naming import entry_name
from mcvalidate.families.posterior import KEPT_DRAWS

_NAN = "A division by zero, an overflow, or a chain that left the support."
_UNNAMED = "theta"
Parts = dict[Any, Array]  # by name; a parameter that is no mapping has the name None


@dataclass(frozen=True)
class Layout:
    """The form of the parameter, as the prior first gave it."""

    shapes: Mapping[Any, tuple[int, ...]]

    @staticmethod
    def of(theta: Any) -> "Layout":
        layout = Layout({name: part.shape for name, part in _parts(theta, "the prior").items()})
        if not layout.names:
            raise InputError("the prior returned no numbers")
        return layout

    @property
    def names(self) -> list[str]:
        """Of each number, in the order of `flattened`."""
        return [
            entry_name(_called(name), index)
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]

    def truth(self, theta: Any) -> Parts:
        parts = _parts(theta, "the prior")
        shapes = {name: part.shape for name, part in parts.items()}
        if shapes != self.shapes:
            raise InputError(
                f"the prior's names and shapes must not change, as from {self.shapes} to {shapes}"
            )
        if not all(np.isfinite(part).all() for part in parts.values()):
            raise InputError("the prior gave NaN or infinity")
        return {name: parts[name] for name in self.shapes}

    def draws(self, output: Any) -> Parts:
        """Each with a first axis that runs over the draws. Names that the prior lacks are passed over."""
        if None not in self.shapes:
            output = _by_name(output, list(self.shapes))
        elif hasattr(output, "keys") and not hasattr(output, "to_numpy"):
            raise InputError("the fit returned a mapping, and the prior did not")
        parts = _parts(
            output if None in self.shapes else dict(output), "the fit", named=None not in self.shapes
        )
        for name, shape in self.shapes.items():
            part, what = parts[name], _called(name)
            if part.ndim and part.shape[1:] in ((), (1,)) and shape in ((), (1,)):
                parts[name] = part = part.reshape(len(part), *shape)
            if not part.ndim or part.shape[1:] != shape:
                wanted = str(("k", *shape)).replace("'", "")
                raise InputError(
                    f"the fit's draws of {what} have shape {part.shape}, where {wanted} is needed"
                )
            if not np.isfinite(part).all():
                raise ImpossibleOutput("nan", f"the fit gave NaN or infinity as a draw of {what}", _NAN)
        counts = sorted({len(part) for part in parts.values()})
        if len(counts) > 1 or counts[0] < KEPT_DRAWS:
            raise InputError(f"the fit must return k draws of every parameter, and it returned {counts}")
        return parts


def together(truth: Parts, fits: list[Parts]) -> Parts:
    """The truth and then the draws, in one type, so that equal values tie and are treated alike."""
    joined = {}
    for name, value in truth.items():
        draws = np.concatenate([fit[name] for fit in fits])
        if value.dtype.kind != "f" and (draws.astype(value.dtype) == draws).all():
            draws = draws.astype(value.dtype)
        elif value.dtype.kind == "f" and draws.dtype.kind == "f":
            narrower = min(value.dtype, draws.dtype, key=lambda dtype: dtype.itemsize)
            value, draws = (part.astype(narrower).astype(value.dtype) for part in (value, draws))
        joined[name] = np.concatenate([value[None], draws])
    return joined


def flattened(parts: Parts) -> Array:
    return np.hstack([part.reshape(len(part), -1) for part in parts.values()]).astype(np.float64)


def one_by_one(parts: Parts) -> list[Any]:
    """Each row, in the form that the prior returns."""
    if None in parts:
        return list(parts[None].copy())
    columns = [part.copy() for part in parts.values()]
    return [dict(zip(parts, values, strict=True)) for values in zip(*columns, strict=True)]


def _called(name: Any) -> str:
    return _UNNAMED if name is None else str(name)


def _by_name(output: Any, names: list[Any]) -> dict[Any, Any]:
    if isinstance(output, list | tuple) and output and all(isinstance(draw, Mapping) for draw in output):
        rows = [_by_name(draw, names) for draw in output]
        return {name: [row[name] for row in rows] for name in names}
    if not hasattr(output, "keys"):
        raise InputError(f"the prior returned a mapping, so the fit must too, not {output!r:.60}")
    for name in names:
        if name not in output:
            hint = suggestion(str(name), map(str, output.keys()))
            raise InputError(f"the fit returned no {name!r}.{hint}")
    return {name: output[name] for name in names}


def _parts(value: Any, who: str, named: bool | None = None) -> Parts:
    """Always copies, since a buffer may be used again."""
    named = isinstance(value, Mapping) if named is None else named
    parts = {}
    for name, part in value.items() if named else [(None, value)]:
        try:
            parts[name] = np.asarray(part.detach() if hasattr(part, "detach") else part).copy()
        except ValueError:
            parts[name] = np.array(None)
        if parts[name].dtype.kind not in "biuf":
            raise InputError(
                f"{who} must give numbers, arrays or a mapping from names to such, not {part!r:.60}"
            )
    return parts
