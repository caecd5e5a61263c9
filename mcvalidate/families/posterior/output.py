"""What a prior and a fit may return: a number, an array, or a mapping from names to such."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.families.posterior import KEPT_DRAWS
from mcvalidate.runtime.outputs import (
    Fields,
    Ragged,
    as_fields,
    entry_names,
    is_records,
    picked,
    side_by_side,
)

_NAN = "A division by zero, an overflow, or a chain that left the support."
_UNNAMED = "theta"


@dataclass(frozen=True)
class Layout:
    """The form of the parameter, as the prior first gave it."""

    shapes: Mapping[Any, tuple[int, ...]]

    @staticmethod
    def of(theta: Any) -> "Layout":
        layout = Layout({name: part.shape for name, part in _numbers(theta, "the prior").items()})
        if not layout.names:
            raise InputError("the prior returned no numbers")
        return layout

    @property
    def names(self) -> list[str]:
        """Of each number, in the order of `flattened`."""
        return entry_names(self.shapes, _UNNAMED)

    def truth(self, theta: Any) -> Fields:
        parts = _numbers(theta, "the prior")
        shapes = {name: part.shape for name, part in parts.items()}
        if shapes != self.shapes:
            raise InputError(
                f"the prior's names and shapes must not change, as from {self.shapes} to {shapes}"
            )
        if not all(np.isfinite(part).all() for part in parts.values()):
            raise InputError("the prior gave NaN or infinity")
        return {name: parts[name] for name in self.shapes}

    def draws(self, output: Any) -> Fields:
        """Each with a first axis that runs over the draws. Names that the prior lacks are passed over."""
        if "" in self.shapes:
            if hasattr(output, "keys") and not hasattr(output, "to_numpy"):
                raise InputError("the fit returned a mapping, and the prior did not")
        elif is_records(output):
            output = [picked(draw, self.shapes, "the fit") for draw in output]
        elif hasattr(output, "keys"):
            output = picked(output, self.shapes, "the fit")
        else:
            raise InputError(f"the prior returned a mapping, so the fit must too, not {output!r:.60}")
        parts = _numbers(output, "the fit")
        for name, shape in self.shapes.items():
            part, what = parts[name], str(name) or _UNNAMED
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


def together(truth: Fields, fits: list[Fields]) -> Fields:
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


def flattened(parts: Fields) -> Array:
    return side_by_side(parts.values(), len(next(iter(parts.values())))).astype(np.float64)


def _numbers(output: Any, who: str) -> Fields:
    with suppress(Ragged):
        parts = as_fields(output)
        if all(part.dtype.kind in "biuf" for part in parts.values()):
            return parts
    raise InputError(f"{who} must give numbers, arrays or a mapping from names to such, not {output!r:.60}")
