"""Search a few rows for draws that go wrong too seldom for the sample to show."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.families.conditional.batches import Reducer
from mcvalidate.families.conditional.calls import Calls, returned_batch
from mcvalidate.families.conditional.data import NEVER
from mcvalidate.families.conditional.tokens import Rows, masked
from mcvalidate.families.sampler.rare import searched_once
from mcvalidate.runtime.outputs import as_array, snapshot
from mcvalidate.runtime.randomness import Randomness, Stream
from mcvalidate.runtime.rare import LIMIT, Drawing, RareDraws, searches
from mcvalidate.runtime.rare.steering import why_not_steerable
from mcvalidate.runtime.trial import Trial
from mcvalidate.targets.tensors import is_tensor

_CANDIDATES, _SEARCHED = 32, 6  # rows
_MOST_SPELLED = 512  # numbers of a row, in a witness
_CAUSE = "A uniform of exactly 0 or 1, whose noise is infinite or which lies at the end of a cumulative sum."


def rare_draws(calls: Calls, trial: Trial) -> Iterator[RareDraws]:
    """A sampler that has failed is not searched: its plain faults come first."""
    if trial.wanted(RareDraws) and not (trial.has_failed() or trial.interrupted):
        yield searched_once(trial, lambda: _searched(calls, trial.randomness))


def _searched(calls: Calls, randomness: Randomness) -> RareDraws:
    if reason := why_not_steerable(Drawing(calls.sampler, id, id)):
        return RareDraws(reason)
    seeds = [randomness.under("rare row", str(place)).seed for place in range(_CANDIDATES)]
    try:
        rows = {seed: _Row(calls, seed) for seed in seeds}
    except (InputError, SubjectError) as error:
        return RareDraws(f"a single row cannot be made: {error}")
    # A uniform of 0 or 1 leads to the first token or the last.
    chosen = [max(seeds, key=lambda seed: rows[seed].masks[place]) for place in range(3)]
    rows = {seed: rows[seed] for seed in list(dict.fromkeys([*chosen, *seeds]))[:_SEARCHED]}
    keys, found = [(seed, randomness.under(str(seed))) for seed in rows], []
    with closing(searches(lambda seed: rows[seed].drawing(), keys, is_brief=True)) as searched:
        for row, own in zip(rows.values(), searched, strict=True):
            if own.faults and own.faults[0].probability > LIMIT:
                return row.placed(own)
            found.append(row.placed(own))
    best = max(found, key=lambda own: (bool(own.faults), not own.unsearched))
    return replace(best, calls=sum(own.calls for own in found), is_cut=any(own.is_cut for own in found))


class _Row:
    def __init__(self, calls: Calls, seed: int) -> None:
        self._calls, self._seed, self._passed = calls, seed, set[bytes]()
        self._rows = snapshot(calls.inputs(Randomness(seed).stream(), 1))
        self._target = calls.distributions(snapshot(self._rows))
        mask = masked(self._target) if isinstance(self._target, Rows) else np.zeros(1, bool)
        self.masks = mask[..., 0].any(), mask[..., -1].any(), mask.any()

    def drawing(self) -> Drawing:
        return Drawing(self._calls.sampler, self._call, self._judge, "row")

    def _call(self, stream: Stream) -> Array:
        return as_array(self._calls.sampler(stream, snapshot(self._rows)))

    def _judge(self, draws: Array) -> None:
        if draws.tobytes() in self._passed:
            return
        reducer = Reducer(np.random.default_rng(0), self._calls.tolerance)
        (reduced,) = reducer(returned_batch(draws, self._target))
        if (reduced.columns["excluded"] & (reduced.columns["leak"] <= NEVER)).any():
            raise ImpossibleOutput("support", f"{reduced.example} has probability 0 in its row", _CAUSE)
        self._passed.add(draws.tobytes())

    def placed(self, found: RareDraws) -> RareDraws:
        """Its faults, with the row on which they were found."""
        faults = [
            replace(own, seen=f"{own.seen}, for one of the rows", witness=self._spelled() + own.witness)
            for own in found.faults
        ]
        return replace(found, faults=faults)

    def _spelled(self) -> str:
        rows: Any = self._rows
        if not (isinstance(rows, np.ndarray) or is_tensor(rows)) or np.prod(rows.shape) > _MOST_SPELLED:
            imports, row = "numpy as np", f"given(np.random.default_rng({self._seed}), 1)  # or a row like it"
        elif is_tensor(rows):
            imports, row = "torch\nfrom math import inf", f"torch.tensor({rows.tolist()}, dtype={rows.dtype})"
        else:
            imports = "numpy as np\nfrom math import inf"
            row = f"np.array({rows.tolist()}, dtype='{rows.dtype}')"
        return f"import {imports}\nrow = {row}\n"
