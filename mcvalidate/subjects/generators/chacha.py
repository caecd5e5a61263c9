"""ChaCha20 (Bernstein, 2008): the cryptographic source on which the checks are calibrated."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import helper, kernel, u32, u64
from mcvalidate.core.protocols import Counter, Words
from mcvalidate.core.registry import register
from mcvalidate.subjects.generators.base import MAX_32, BuiltIn, checked_integers, seed_sequence

_LANES = 64  # blocks made side by side, so that each step is a vector instruction
_BATCH = 8 * _LANES


@register("generator", "chacha20", expected="pass")
class ChaCha20(BuiltIn):
    """The ChaCha20 key stream, with a 64-bit block counter and a zero nonce."""

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        key = seed_sequence(seed).generate_state(8).tolist()
        if state is not None:
            key = checked_integers("state", state, [(0, MAX_32)] * 8)
        self._input = np.array([*np.frombuffer(b"expand 32-byte k", "<u4"), *key, 0, 0, 0, 0], np.uint32)
        self._blocks = 0
        self._spare: Words = np.empty(0, np.uint64)

    def structure(self) -> Counter:
        return Counter(64, outputs=8)

    def _fill(self, out: Words) -> None:
        used = min(len(out), len(self._spare))
        out[:used], self._spare = self._spare[:used], self._spare[used:]
        whole = (len(out) - used) // _BATCH * _BATCH
        self._generate(out[used : used + whole])
        if rest := len(out) - used - whole:
            batch = self._generate(np.empty(_BATCH, np.uint64))
            out[-rest:], self._spare = batch[:rest], batch[rest:]

    def _generate(self, out: Words) -> Words:
        _key_stream(out, self._input, u64(self._blocks))
        self._blocks += len(out) // 8
        return out


@helper
def _mix(a: int, b: int, d: int, places: int) -> tuple[int, int]:
    a = u32(a + b)
    d = u32(d ^ a)
    return a, u32(u32(d << u32(places)) | u32(d >> u32(32 - places)))


@helper
def _quarter_round(x: NDArray[np.uint32], i: int, j: int, k: int, m: int) -> None:
    for lane in range(_LANES):
        a, b, c, d = x[i * _LANES + lane], x[j * _LANES + lane], x[k * _LANES + lane], x[m * _LANES + lane]
        a, d = _mix(a, b, d, 16)
        c, b = _mix(c, d, b, 12)
        a, d = _mix(a, b, d, 8)
        c, b = _mix(c, d, b, 7)
        x[i * _LANES + lane], x[j * _LANES + lane], x[k * _LANES + lane], x[m * _LANES + lane] = a, b, c, d


@kernel
def _key_stream(out: Words, words: NDArray[np.uint32], block: int) -> None:
    start, x = np.empty(16 * _LANES, np.uint32), np.empty(16 * _LANES, np.uint32)
    for row in range(16):
        start[row * _LANES : (row + 1) * _LANES] = words[row]
    for batch in range(len(out) // _BATCH):
        for lane in range(_LANES):
            counter = block + u64(batch * _LANES + lane)
            start[12 * _LANES + lane], start[13 * _LANES + lane] = u32(counter), u32(counter >> u64(32))
        for index in range(16 * _LANES):
            x[index] = start[index]
        for _ in range(10):
            _quarter_round(x, 0, 4, 8, 12)
            _quarter_round(x, 1, 5, 9, 13)
            _quarter_round(x, 2, 6, 10, 14)
            _quarter_round(x, 3, 7, 11, 15)
            _quarter_round(x, 0, 5, 10, 15)
            _quarter_round(x, 1, 6, 11, 12)
            _quarter_round(x, 2, 7, 8, 13)
            _quarter_round(x, 3, 4, 9, 14)
        for index in range(16 * _LANES):
            x[index] += start[index]
        piece = out[batch * _BATCH :]
        for lane in range(_LANES):
            for word in range(8):
                low = 2 * word * _LANES + lane
                piece[8 * lane + word] = u64(x[low]) | (u64(x[low + _LANES]) << u64(32))
