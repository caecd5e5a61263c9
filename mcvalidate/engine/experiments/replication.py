"""Choose an estimator's sample sizes, and replicate it on streams that are keyed by size and block."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import FEWEST_REPLICATIONS, Draw, EstimatorClaim
from mcvalidate.core.settings import keyed_seed, scaled
from mcvalidate.data.estimates import Replications
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.sources.draws import call_subject
from mcvalidate.sources.estimator_output import as_table
from mcvalidate.sources.randomness import Randomness

ANCHOR = 4096
REPLICATIONS = 4096
BLOCK = FEWEST_REPLICATIONS  # share a stream, since opening one costs more than a small replication does
SMALLEST = 16
_EPS, _EPS_SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)

Plan = dict[int, int]  # the replications at each size
BlockKey = tuple[int, int, int]  # the size, the block's number and its replications


@dataclass(frozen=True)
class Probe:
    repeats: bool  # equal streams give equal output
    deterministic: bool
    words_per_draw: float  # a measure of cost that, unlike time, is the same in every run


def plans(claim: EstimatorClaim, probe: Probe) -> list[Plan]:
    """The first stage's sizes, and the larger ones to go on to while a defect is still fading with n."""
    largest, full = claim.n, max(BLOCK, scaled(claim.replications or REPLICATIONS))
    if claim.sizes is not None:
        return [dict.fromkeys(claim.sizes, 1 if probe.deterministic else full)]
    anchor = claim.anchor or ANCHOR // (
        1 if probe.words_per_draw < 24 else 4 if probe.words_per_draw < 80 else 16
    )
    if probe.deterministic:
        return [dict.fromkeys(_descent(largest or 64 * anchor, 2, SMALLEST), 1)]
    if largest is not None:
        sizes = _descent(largest, 4 if largest >= 256 else 2, SMALLEST if largest >= 64 else 2)
        return [_thinned(sizes, max(size for size in sizes if size <= anchor), full)]
    stages = [
        _thinned(_descent(16 * top, 4, max(top // 64, SMALLEST)), top, full)
        for top in (anchor * 4**stage for stage in range(claim.stages))
    ]
    # A bias of order 1/n stands out most at a small size, where replications are cheap.
    return [{SMALLEST: 0} | plan | {SMALLEST: 4 * full} if claim.unbiased else plan for plan in stages]


def _descent(largest: int, ratio: int, smallest: int) -> list[int]:
    sizes = [largest]
    while sizes[0] // ratio >= smallest:
        sizes.insert(0, sizes[0] // ratio)
    return sizes


def _thinned(sizes: list[int], anchor: int, full: int) -> Plan:
    return {size: full if size <= anchor else max(BLOCK, full * anchor // (2 * size)) for size in sizes}


class Replicator:
    """Blocks depend on the seed, the size and their number alone, so they can be made in any order."""

    def __init__(self, estimate: Draw, truth: float | None, randomness: Randomness, trial: Trial, name: str):
        self._estimate, self._truth, self._randomness = estimate, truth, randomness
        self._trial, self._name = trial, name
        self._blocks: dict[BlockKey, Array] = {}
        self._width: int | None = None

    def probe(self, n: int) -> Probe:
        # Philox, because its state counts the words drawn.
        sources = [np.random.Philox(keyed_seed(self._randomness.seed, "probe", name)) for name in "aabc"]
        rows = [self._calls(np.random.Generator(source), n, 1) for source in sources]
        words = 4 * max(int(source.state["state"]["counter"][0]) for source in sources)
        spawned = getattr(sources[0].seed_seq, "n_children_spawned", 0)
        same = [np.array_equal(row, rows[0]) for row in rows]
        return Probe(same[1], all(same) and not words and not spawned, words / n)

    def at_size(self, n: int, count: int) -> Replications:
        keys = [(n, start // BLOCK, min(BLOCK, count - start)) for start in range(0, count, BLOCK)]
        spread, missing = self._trial.spread, [key for key in keys if key not in self._blocks]
        made = spread(self._estimate, self._randomness, missing) if spread else {}
        table = np.concatenate([self.block(*key, made.get(key)) for key in keys])
        values = np.ascontiguousarray(table[:, 0])
        reps = Replications(n, values, table[:, 1:] if table.shape[1] == 3 else None, self._truth)
        return replace(reps, floor=_rounding(reps))

    def block(self, n: int, index: int, count: int, made: Array | None = None) -> Array:
        """`made` is the block from a worker. One of another shape is made again, to say what is wrong."""
        if made is not None and self._width in (None, made.shape[1]):
            self._blocks[n, index, count], self._width = made, made.shape[1]
            self._trial.consumed += count
        elif (n, index, count) not in self._blocks:
            rng = self._randomness.rng(str(n), str(index))
            self._blocks[n, index, count] = self._calls(rng, n, count)
        return self._blocks[n, index, count]

    def _calls(self, rng: np.random.Generator, n: int, count: int) -> Array:
        outputs = call_subject(self._name, functools.partial(self._repeat, n=n, count=count), rng)
        table = as_table(outputs, n, self._width)
        self._width = table.shape[1]
        self._trial.consumed += count
        return table

    def _repeat(self, rng: np.random.Generator, n: int, count: int) -> list[Any]:
        outputs = []
        for _ in range(count):
            self._trial.checkpoint()
            output = self._estimate(rng, n)
            outputs.append(output.copy() if isinstance(output, list | np.ndarray) else output)
        return outputs


def _rounding(reps: Replications) -> float:
    """A few units in the last place; or as much as a long sum can gather, if that explains every error."""
    values = reps.values
    scale = max(abs(reps.truth or 0.0), abs(float(np.median(values))))
    single = np.array_equal(values, values.astype(np.float32)) and (values != values.round()).any()
    gathered = (16 * _EPS_SINGLE if single else 2**14 * _EPS) * max(
        scale, 1e-3 * (scale < 1e-15 and not reps.truth)
    )
    return (
        gathered if np.abs(reps.errors).max() <= gathered else 2 * (_EPS_SINGLE if single else _EPS) * scale
    )
