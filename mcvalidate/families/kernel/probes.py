"""Extra calls of a kernel that can explain a failure away, and never cause one."""

from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.protocols import Words
from mcvalidate.families.kernel.data import OneChain
from mcvalidate.families.kernel.features import as_rows, changed
from mcvalidate.families.kernel.population import Stepper
from mcvalidate.runtime.randomness import Randomness, Stream

_BATCH, _FEW, _STATES = 4096, 32, 8
_TAIL = 0.005  # of a state's moves in a batch, on each side
_UNUSUAL = 0.06  # a kernel that treats each row alone has 1% of its moves in those tails
_PREFIXES = np.array([0, 2**63, 2**64 - 1], np.uint64)  # of uniforms next to 0, to a half and to 1
_PREFIX_BITS = 8, 52
_TRIES = 32


def one_chain(chains: Stepper, states: Array, stream: Stream) -> OneChain | None:
    """Step copies of a state in a batch and one at a time, to see whether the moves agree."""
    features = chains.features
    weights, states = np.cos(np.arange(features.width)) / features.scale, states[:_BATCH]

    def moves(state: int, size: int, together: bool = True) -> Array | None:
        # The first half of a batch stays varied, as a kernel whose chains interact needs.
        batch, copies = states[:size].copy(), slice(size // 2 if together else 0, None)
        batch[copies] = states[state]
        after = chains.attempt(stream, batch, together)
        return None if after is None else (as_rows(after) - as_rows(chains.numbers(batch)))[copies] @ weights

    def several(size: int, together: bool = True) -> Array | None:
        found = []
        for state in range(_STATES):
            if (some := moves(state, size, together)) is None:
                return None
            found.append(some)
        return np.array(found)

    if (usual := several(len(states))) is None:
        return None
    low, high = np.quantile(usual, [_TAIL, 1 - _TAIL], axis=1, keepdims=True, method="nearest")

    def unusual(found: Array) -> bool:
        # The quantiles of a small batch leave more outside them than `_TAIL` says.
        return ((found < low - 1e-5) | (found > high + 1e-5)).mean() > _UNUSUAL + 4 / usual.shape[1]

    # A single state is tried only on suspicion: compiled code may not survive the wrong shape.
    if (high - low > 1e-5).all() and (few := several(_FEW)) is not None and not unusual(few):
        return None
    if (alone := several(_FEW, together=False)) is None or not unusual(alone):
        return None
    return OneChain(float((alone != 0).mean()), _proportion_moved(chains, states, stream))


def _proportion_moved(chains: Stepper, states: Array, stream: Stream) -> float:
    """Over many calls, since all the chains of one call may move or stay together."""
    before, steps = chains.numbers(states), (chains.attempt(stream, states) for _ in range(2 * _FEW))
    return float(np.mean([after is not None and changed(before, after).mean() for after in steps]))


class _Lucky:
    """Words from which NumPy makes rare events common, whatever the distribution that is asked for.

    Most begin with a long run of equal bits, which gives uniforms next to 0, a half or 1, and normals next
    to 0. Each is repeated up to `longest` times, so that all the coordinates of a state are lucky at once.
    """

    low, high = 0, 2**64 - 1

    def __init__(self, longest: int, seed: int) -> None:
        self._longest, self._rng = longest, np.random.default_rng(seed)

    def fill(self, out: Words) -> None:
        rng, size = self._rng, len(out)
        plain = rng.bit_generator.random_raw(size)
        extreme = rng.choice(_PREFIXES, size) ^ plain >> rng.integers(*_PREFIX_BITS, size, dtype=np.uint64)
        words = np.where(rng.integers(len(_PREFIXES) + 1, size=size) == 0, plain, extreme)
        ends = np.cumsum((self._longest ** rng.random(size)).astype(int))
        out[:] = words[np.searchsorted(ends, np.arange(size), side="right")]


def may_move(chains: Stepper, states: Array, rng: np.random.Generator) -> bool:
    """Whether a kernel that was never seen to move does so on lucky random numbers, or one chain at a time.

    Staying put in a run shows only that moves are rare. Staying put however lucky it is shows that it cannot.
    """
    if not chains.kernel.is_steerable:
        return True
    states = states[:_BATCH]
    before = chains.numbers(states)
    lucky = Randomness(int(rng.integers(2**48)), partial(_Lucky, 4 * before[0].size)).stream()
    forms = [chains.together] * _TRIES + ([False] if chains.vectorized is None else [])
    for together in forms:
        after = chains.attempt(lucky, states, together)
        lucky.raise_pending()
        if after is not None and changed(before, after).any():
            return True
    return False
