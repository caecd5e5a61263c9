"""How kernels are compiled, and the processor instructions that numba does not expose.

In a kernel, mixing uint64 with a signed integer gives a float or a signed result: wrap constants
in `u64(...)`, and index with unsigned values so that no wrap-around test is compiled in.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from mcvalidate.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

u32: Any = np.uint32
u64: Any = np.uint64
i64: Any = np.int64


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk wherever there is room for it."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError, OSError):  # neither the install nor the user's cache folder is writable
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A small function that only kernels call. It is compiled and cached as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _instruction(emit: Callable[..., Any], operands: int = 1) -> Any:
    signature = numba.uint64(*[numba.uint64] * operands)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit(builder, *args)

    if operands == 1:
        return intrinsic(lambda context, x: (signature, generate))
    return intrinsic(lambda context, x, y: (signature, generate))


def _high_product(builder: Any, x: Any, y: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(x, wide), builder.zext(y, wide))
    return builder.trunc(builder.lshr(product, wide(64)), x.type)


popcount = _instruction(lambda builder, x: builder.ctpop(x))
trailing_zeros = _instruction(lambda builder, x: builder.cttz(x, ir.IntType(1)(0)))  # 64 for 0
leading_zeros = _instruction(lambda builder, x: builder.ctlz(x, ir.IntType(1)(0)))  # 64 for 0
multiply_high = _instruction(_high_product, 2)  # the upper 64 bits of the 128-bit product
