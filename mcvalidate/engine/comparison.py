"""Run the two-sample checks on a new sampler and a reference."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from mcvalidate.checks.sampler import dependence, fine, shape, tails, two_sample, two_sample_fine
from mcvalidate.checks.sampler.ranks import Ranks
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.core.run import Run
from mcvalidate.core.verdict import judge
from mcvalidate.engine import sampler as single
from mcvalidate.engine.examination import failed, in_order, merged, rounded_up
from mcvalidate.sources.draws import Draws
from mcvalidate.sources.randomness import Randomness
from mcvalidate.targets.by_example import ByExample
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.vectors import spread

_AFFECTS = {"shape": shape.AFFECTS, "tails": tails.AFFECTS, "moments": shape.AFFECTS}
_FAMILIES = len(_AFFECTS) + 2
_DEPENDENT = "The reference is at fault: its draws are not independent, so the two cannot be compared."


def compare(new: Any, reference: Any, run: Run) -> Report:
    found = single.Findings()
    with single.recording(found):
        _compare(new, reference, run, found)
    return single.as_report(found, run, f"The new draws agree with the reference, over {found.n:,} in all.")


@contextmanager
def _trusting() -> Iterator[None]:
    try:
        yield
    except ImpossibleOutput as error:
        raise InputError(f"the reference is at fault, not the new sampler: {error}") from None


def _compare(new: Any, reference: Any, run: Run, found: single.Findings) -> None:
    options, randomness = run.options, Randomness.of(run)
    draws = Draws(new, run.subject, randomness.under("new"), options.n, at_most=True)
    with _trusting():
        old = Draws(reference, "the reference", randomness.under("reference"), options.n, at_most=True)
    if min(draws.n, old.n) == 0:
        found.undecided = "There are no draws."
        return
    blocks, old_blocks = (single.watched(side.blocks(), run, found) for side in (draws, old))
    head = single.first_draws(blocks, draws)
    with _trusting():
        old_head = single.first_draws(old_blocks, old)
        reader = ByExample(old_head, head.dtype)
        old_columns = reader.project(old_head)
    columns = reader.project(head)
    allowances = {"generator_resolution": randomness.resolution(), "tolerance": options.tolerance or 0.0}
    own = single.precision_of(head, draws, **allowances)
    coarser = max(
        own, single.precision_of(old_head, old, **allowances), key=lambda item: (item.eps, item.floating)
    )
    found.reading += single.describe_reading(draws, own, run)
    cells = int(np.clip(min(draws.n, old.n) // 64, 32, 4096 if len(columns) == 1 else 256))
    pairs = {
        view.name: two_sample.Pair(kept, view.dist, coarser, cells)
        for view, kept in zip(reader.views, zip(columns, old_columns, strict=True), strict=True)
    }

    def count(side: int, first: list[Array], rest: Iterator[Array]) -> None:
        for block in chain([first], map(reader.project, rest)):
            for pair, column in zip(pairs.values(), block, strict=True):
                pair.update(side, column)

    count(0, columns, blocks)
    with _trusting():
        count(1, old_columns, old_blocks)
    share, sizes = options.alpha / _FAMILIES, next(iter(pairs.values())).sizes
    results = _compared(pairs, [view.name for view in reader.views if view.magnifies is None], own, share)
    if failed(results) and failed(_order(pairs, 1, old, share)):
        results = [replace(item, outcome="note") if item.outcome == "fail" else item for item in results]
        found.undecided = _DEPENDENT
    results += _order(pairs, 0, draws, share)
    found.results = [*single.possible_results(sizes[0]), *results, *single.repeat_results(draws, run)]
    found.undecided = found.undecided or single.too_few(min(sizes))
    distance = max(two_sample.largest_difference(pair, options.alpha / len(pairs)) for pair in pairs.values())
    found.rules_out = [f"a difference above {rounded_up(distance)} between the two CDFs, apart from rounding"]


def _compared(
    pairs: dict[str, two_sample.Pair], returned: list[str], own: Precision, share: float
) -> list[Result]:
    evidence = {name: two_sample.two_sample(pair) for name, pair in pairs.items()}
    results = []
    for family, affects in _AFFECTS.items():
        results += judge(
            family, merged((name, evidence[name][family]) for name in pairs), share, affects=affects
        )
    resolution = merged((name, two_sample_fine.fine_structure(pairs[name], own)) for name in returned)
    return results + judge("fine-structure", resolution, share, affects=fine.AFFECTS)


def _order(pairs: dict[str, two_sample.Pair], side: int, draws: Draws, share: float) -> list[Result]:
    names = [list(pairs)[index] for index in spread(len(pairs), dependence.FOLLOWED)]
    evidence = in_order({name: Ranks(pairs[name].kept[side]) for name in names}, draws.calls)
    return judge("dependence", evidence, share, affects=dependence.AFFECTS)
