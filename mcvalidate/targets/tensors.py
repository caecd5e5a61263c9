"""The arrays of torch and JAX as NumPy's. Neither library is ever imported here: the user has done that."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcvalidate.targets.distribution import Array, FloatType

_NOT_IN_NUMPY = ("bfloat16", "float8_", "float6_", "float4_")
_PARTS_READ = 16  # of a sequence, whose items are nearly always alike


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def is_jax_array(value: Any) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.Array)


def is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) or is_tensor(value) or is_jax_array(value)


def to_numpy(value: Any) -> Array:
    """Without its gradient and off its device. Types that NumPy lacks become float32, which holds them."""
    if is_tensor(value):
        value = value.detach().cpu().resolve_conj().resolve_neg()
        return (value.float() if _name(value.dtype).startswith(_NOT_IN_NUMPY) else value).numpy()
    array = np.asarray(value)
    return array.astype(np.float32) if _is_foreign(array.dtype) else array


def float_type(value: Any) -> FloatType | None:
    """The coarsest floating-point type in an array, or among the parts of a sequence or a mapping."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        found = filter(None, map(float_type, value[:_PARTS_READ]))
        return max(found, key=lambda item: item.eps, default=None)
    dtype = getattr(value, "dtype", None)
    if is_tensor(value) and (value.is_floating_point() or value.is_complex()):
        info = sys.modules["torch"].finfo(dtype)
    elif isinstance(dtype, np.dtype) and _is_foreign(dtype):
        info = sys.modules["ml_dtypes"].finfo(dtype)
    else:
        return FloatType.of(dtype) if isinstance(dtype, np.dtype) else None
    return FloatType(_name(dtype), float(info.eps), float(info.tiny), float(info.max))


def _is_foreign(dtype: np.dtype[Any]) -> bool:
    return dtype.type.__name__.startswith(_NOT_IN_NUMPY)


def _name(dtype: Any) -> str:
    return str(dtype).removeprefix("torch.")
