"""Draws that were given as a sampler's, with a set of parameters for each."""

from typing import Any

import numpy as np

from mcvalidate.core.expressions import import_object, is_import_path
from mcvalidate.core.naming import is_a
from mcvalidate.families.conditional import ConditionalClaim
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.targets.scipy_distributions import batch_shape, is_modern
from mcvalidate.targets.tensors import is_array


def as_conditional(claim: SamplerClaim) -> ConditionalClaim | None:
    """None unless it has n single numbers, and a target that is n distributions or n rows."""
    draws = claim.sampler.values if is_a(claim.sampler, "Saved") else claim.sampler
    if claim.sizing or claim.quantities or claim.support is not None:
        return None
    target = claim.target
    target = import_object(target) if isinstance(target, str) and is_import_path(target) else target
    try:
        shape = _rows_of(target)
        if len(shape) != 1 or shape[0] < 2 or tuple(np.shape(draws)) != shape:
            return None
    except ValueError:  # the sampler's own experiment says what is wrong
        return None
    keywords = {key: getattr(claim, key) for key in (*claim.shared, "label", "what")}
    return ConditionalClaim(draws, target, **keywords)


def _rows_of(target: Any) -> tuple[int, ...]:
    if is_array(target):
        return tuple(target.shape[:-1])
    if hasattr(target, "batch_shape"):
        return tuple(target.batch_shape)
    return np.broadcast(*target.support()).shape if is_modern(target) else batch_shape(target)
