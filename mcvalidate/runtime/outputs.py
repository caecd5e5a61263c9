"""What a sampler returns, as an array with one draw in each row."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mcvalidate.targets.distribution import Array
from mcvalidate.targets.possible_values import impossible
from mcvalidate.targets.tensors import is_array, to_numpy


def settled(result: Any) -> Any:
    """An iterator is read at once, since it draws as it goes."""
    return list(result) if isinstance(result, Iterator) else result


def as_array(result: Any) -> Array:
    """Always a copy, since a sampler may reuse its buffer."""
    if not isinstance(result, list | tuple):
        return to_numpy(result).copy()
    if len(result) and _holds_arrays(result[0]):
        result = list(map(_plain, result))
    try:
        block = to_numpy(np.array(result))
        if _is_faithful(block, result):
            return block
    except ValueError:  # the items differ in shape
        pass
    return np.fromiter(result, dtype=object, count=len(result))


def is_in_parts(result: Any, n: int) -> bool:
    """Whether it is a tuple or a mapping of arrays, each of which has a part of all n draws."""
    if not isinstance(result, tuple | Mapping) or len(result) in (0, n):
        return False
    return all(is_array(part) and tuple(part.shape[:1]) == (n,) for part in _parts(result))


def joined(result: Any, n: int) -> Array:
    """The parts of each draw, side by side."""
    parts = [to_numpy(part) for part in _parts(result)]
    for part in parts:
        if n > 1 and part.shape[:1] != (n,):
            raise impossible("shape", f"a call with n = {n:,} returned a part of shape {part.shape}")
    return np.hstack([part.reshape(n, -1) for part in parts])


def _parts(result: Any) -> list[Any]:
    return list(result.values() if isinstance(result, Mapping) else result)


def _holds_arrays(draw: Any) -> bool:
    return is_array(draw) or (isinstance(draw, list | tuple) and any(map(is_array, draw)))


def _plain(draw: Any) -> Any:
    if is_array(draw):
        return to_numpy(draw)
    if not _holds_arrays(draw):
        return draw
    parts = [to_numpy(part) for part in draw]
    if len({part.shape for part in parts}) > 1:
        return np.concatenate([part.ravel() for part in parts])
    return parts


def _is_faithful(block: Array, items: list[Any] | tuple[Any, ...]) -> bool:
    """NumPy turns numbers among strings into strings, and drops the zero bytes that end one."""
    if block.dtype.kind not in "SU" or block.ndim > 1:
        return True
    return block.tolist() == list(items)
