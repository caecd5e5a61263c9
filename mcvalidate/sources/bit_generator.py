"""Any generator as a NumPy BitGenerator. NumPy calls compiled functions that read buffered outputs."""

import ctypes
import functools
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from mcvalidate.core.jit import helper, u64
from mcvalidate.core.protocols import Generator

_BUFFERED = 2**14
# The state that the compiled functions share: these fields, then the buffer.
_POSITION, _LOW, _LAST, _BITS, _DIVISOR, _REFILL, _FIELDS = range(7)
_Refill = ctypes.CFUNCTYPE(None)


class _Interface(ctypes.Structure):
    """NumPy's `bitgen_t`."""

    _fields_ = tuple((name, ctypes.c_void_p) for name in ("state", "uint64", "uint32", "double", "raw"))


class DrivenBy(np.random.BitGenerator):
    """Each double is one output. Integers take the leading bits of as many outputs as they need."""

    def __init__(self, source: Generator, seed: int) -> None:
        super().__init__(seed)
        self.pending: BaseException | None = None
        self._source = source
        span = source.high - source.low + 1
        # Outputs are split evenly among 2^bits classes; the few that are left over are passed by.
        bits = span.bit_length() - 1 if span & (span - 1) == 0 else max(1, span.bit_length() - 7)
        self._state = np.zeros(_FIELDS + _BUFFERED, dtype=np.uint64)
        self._callback = _Refill(self._refill)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        fields = [len(self._state), source.low, span - 1, bits, span >> bits, address]
        self._state[:_FIELDS] = np.array(fields, dtype=np.uint64)
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )(self.capsule, b"BitGenerator")
        interface = _Interface.from_address(pointer)
        interface.state = self._state.ctypes.data
        interface.uint64, interface.uint32, interface.double = (item.address for item in _compiled())
        interface.raw = interface.uint64

    def _refill(self) -> None:
        try:
            self._source.fill(self._state[_FIELDS:])
        except BaseException as error:
            self.pending = error
            # Varied stand-ins let NumPy's rejection loops end, so that the error can be raised.
            spare = np.random.default_rng(0)
            self._state[_FIELDS:] = spare.integers(
                self._source.low, self._source.high, _BUFFERED, dtype=np.uint64, endpoint=True
            )


@numba.extending.intrinsic
def _call(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.call(builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])

    return numba.void(numba.uint64), generate


@helper
def _output(state: Any) -> Any:
    if state[_POSITION] == u64(_FIELDS + _BUFFERED):
        _call(state[_REFILL])
        state[_POSITION] = u64(_FIELDS)
    state[_POSITION] += u64(1)
    return state[state[_POSITION] - u64(1)] - state[_LOW]


@helper
def _leading(state: Any, wanted: Any) -> Any:
    word, bits, misses = u64(0), state[_BITS], 0
    while wanted > u64(0):
        piece = _output(state) // state[_DIVISOR]
        if bits < u64(64) and piece >> bits and misses < 64:  # a stuck generator must not hang the run
            misses += 1
            continue
        taken = min(bits, wanted)
        word = (word << taken if taken < u64(64) else u64(0)) | piece >> (bits - taken)
        wanted -= taken
    return word


def _uint64(state: Any) -> Any:
    return _leading(state, u64(64))


def _uint32(state: Any) -> Any:
    return _leading(state, u64(32))


def _double(state: Any) -> Any:
    value = _output(state)
    if state[_LAST] == u64(2**64 - 1):
        return (value >> u64(11)) * 2.0**-53
    return min(value / (state[_LAST] + 1.0), 1 - 2.0**-53)


@functools.cache
def _compiled() -> list[Any]:
    state = numba.types.CPointer(numba.uint64)
    pairs = ((_uint64, numba.uint64), (_uint32, numba.uint32), (_double, numba.float64))
    try:
        return [numba.cfunc(result(state), cache=True, error_model="numpy")(body) for body, result in pairs]
    except RuntimeError:  # there is nowhere to cache
        return [numba.cfunc(result(state), error_model="numpy")(body) for body, result in pairs]
