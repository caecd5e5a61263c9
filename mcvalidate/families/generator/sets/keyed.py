"""A keyed function as sets of streams, each of which walks along an argument, and its symmetries."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Check
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.verdict import failures, skipped
from mcvalidate.families.generator.experiment import Fed
from mcvalidate.families.generator.job import Job, Stages
from mcvalidate.families.generator.sets import runner
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.sources.keyed import Keyed, Point
from mcvalidate.sources.source import ImpossibleValue
from mcvalidate.sources.stream_sets import StreamSet

SMALL, LARGE = 1 << 10, 1 << 16  # indices below the first are any program's, and above the second are huge
_BLOCK, _FRESH = 256, 512  # streams in a block of small indices, and indices that verify a symmetry
_HUGE_LENGTH, _FURTHEST = 1 << 11, 1 << 21
_UNMIXED = "The arguments are combined before they are mixed. Hash each in turn: h(h(h(key) + a) + b)."
_RELATED = "Code that draws by these indices: draws that should be independent are equal or related."
_WEAK = "The function mixes too weakly, so related indices give related outputs. Add rounds to the hash."
_PACKED = "The arguments are packed into one number, or cut to fewer bits, before they are mixed."
_HUGE = "Only code whose indices are as large as these."


@dataclass(frozen=True)
class Symmetries:
    """Of the relations that were tried, those that held at every one of `n` indices."""

    held: list[str]
    tried: int
    n: int


class Probe:
    """Compares the function with itself, at small indices that are drawn afresh for each question."""

    def __init__(self, keyed: Keyed, seed: int) -> None:
        self._keyed, self._rng = keyed, np.random.default_rng(seed)
        outputs = keyed.at(list(indices := self._fresh()))
        self.width = outputs.shape[1]
        if not np.array_equal(outputs[::-1], keyed.at(list(indices[:, ::-1])), outputs.dtype.kind == "f"):
            raise InputError(
                f"{keyed.name} gave other outputs for the same indices in another order. keyed is for a "
                "function of its arguments alone; give generators that have a state as streams."
            )

    def symmetries(self) -> Symmetries:
        names, units = self._keyed.arguments, np.eye(len(self._keyed.arguments), dtype=np.uint64)
        zero = 0 * units[0]
        found = [
            f"{name} is ignored: {formula}" if (formula := self.shift(unit, zero)) else ""
            for name, unit in zip(names, units, strict=True)
        ]
        for a, b in itertools.combinations(range(len(names)), 2):
            both, order = units[a] + units[b], list(range(len(names)))
            order[a], order[b] = b, a
            found += [self.shift(units[a], units[b]), self.shift(both, zero)]
            flipped = self._formula([f"{name} ^ 1" if bit else name for name, bit in zip(names, both)])  # noqa: B905
            found.append(flipped * self._holds((indices := self._fresh()) ^ both[:, None], indices))
            swapped = f"{names[a]} and {names[b]} can be swapped: {self._formula([names[i] for i in order])}"
            found.append(swapped * self._holds((indices := self._fresh())[order], indices))
        return Symmetries(list(filter(None, found)), len(found), _FRESH)

    def shift(self, left: Point, right: Point) -> str:
        """The formula, if adding these to the arguments gives equal outputs."""
        indices, names = self._fresh(), self._keyed.arguments
        if not self._holds(*(indices + np.array(side, np.uint64)[:, None] for side in (left, right))):
            return ""
        return self._formula(*(list(map(_plus, names, side)) for side in (left, right)))

    def _formula(self, left: list[str], right: list[str] | None = None) -> str:
        return f"f({', '.join(left)}) = f({', '.join(right or self._keyed.arguments)})"

    def _holds(self, left: Words, right: Words) -> bool:
        return bool((self._keyed.at(list(left)) == self._keyed.at(list(right))).all())

    def _fresh(self) -> Words:
        """No argument has a value twice, and no index has two equal arguments, so no relation is trivial."""
        count = len(self._keyed.arguments)
        first = self._rng.permutation(SMALL - 1)[:_FRESH]
        rows = (first + self._rng.permutation(SMALL - 1)[:count, None]) % (SMALL - 1)
        while True:  # shuffled apart, so that the differences between arguments vary too
            ordered = np.sort(indices := self._rng.permuted(rows, axis=1), axis=0)
            if (is_apart := (ordered[1:] != ordered[:-1]).all(0)).any():
                return indices[:, is_apart].astype(np.uint64)


@register("check/streams", "streams/symmetry")
class Symmetry(Check):
    """Changes to a keyed function's arguments that leave its output as it was, at 512 fresh small indices.

    They are: adding 1 to an argument, moving 1 from one to another, and adding 1 to two, flipping their
    lowest bits or swapping them. Null distribution: two outputs are equal with probability at most 1/2, with
    Bonferroni's bound. Catches arguments that are ignored, added, subtracted or XORed before they are mixed.
    Blind to other relations, which the walks may show.
    """

    reads, cause, affects = Symmetries, _UNMIXED, _RELATED

    def evidence(self, found: Symmetries) -> list[Evidence]:
        if not found.held:
            return [Evidence(log_p=0.0, n=found.n, detail=f"None of {found.tried} symmetries holds.")]
        also = f" Also, {'; '.join(found.held[1:4])}." if found.held[1:] else ""
        detail = (
            f"{found.held[0]}. Both sides gave the same output at every one of hundreds of fresh indices."
        )
        # Half of the comparisons may be the others, read from right to left.
        log_p = math.log(found.tried) - found.n // 4 * math.log(2)
        data = {"symmetries": found.held}
        return [Evidence(log_p=log_p, statistic=len(found.held), n=found.n, detail=detail + also, data=data)]


@dataclass(frozen=True)
class Walks:
    """Streams that start from these points, and all take the same step."""

    name: str
    what: str
    starts: list[Point]
    step: Point
    length: int
    further: int = 0  # of the first
    is_huge: bool = False
    is_main: bool = False  # the report says what it rules out

    def streams(self, keyed: Keyed) -> StreamSet:
        def label(start: Point) -> str:
            terms = (_plus("i" * by, own) or "0" for own, by in zip(start, self.step, strict=True))
            return f"f({', '.join(f'{name}={term}' for name, term in zip(keyed.arguments, terms))})"  # noqa: B905

        def make() -> Iterator[Iterator[Words]]:
            for index, start in enumerate(self.starts):
                yield keyed.walk(start, self.step, self.length + (0 if index else self.further))

        return StreamSet(keyed.name, list(map(label, self.starts)), make, noun="", is_finite=True)


def _plus(name: str, number: int) -> str:
    number = int(number)
    term = f"2^{number.bit_length() - 1}" if number >= LARGE and number.bit_count() == 1 else str(number)
    return " + ".join(filter(None, [name, term if number else ""]))


def planned(names: list[str], scale: float) -> list[Walks]:
    """Small indices first. `scale` is that of `max_bytes`, and sets how many streams go far, and how far."""
    count, found = len(names), list[Walks]()
    units = [tuple(int(own == other) for other in range(count)) for own in range(count)]

    def block(along: int, size: int) -> list[Point]:
        """The first points of the least cube, in the other arguments, that has so many."""
        side = math.ceil(size ** (1 / max(count - 1, 1)) - 1e-9)
        points = itertools.islice(itertools.product(range(side), repeat=count - 1), size)
        return [(*point[:along], 0, *point[along:]) for point in points]

    for own, name in enumerate(names if count > 1 else ()):
        found.append(Walks(f"along-{name}", f"walks along {name}", block(own, _BLOCK), units[own], SMALL))
    for a, b in itertools.combinations(range(count), 2):
        step = tuple(x + y for x, y in zip(units[a], units[b], strict=True))
        what = f"walks along {names[a]} and {names[b]} at once"
        found.append(Walks(f"across-{names[a]}-{names[b]}", what, block(a, _BLOCK // 2), step, SMALL // 2))
    far = max(int(_FURTHEST * scale), LARGE)
    for own, name in enumerate(names):
        starts = block(own, max(min(int(16 * scale / count), _BLOCK), 2))
        length = LARGE if count > 1 else 2 * far
        found.append(
            Walks(f"far-along-{name}", f"long walks along {name}", starts, units[own], length, is_main=True)
        )
    for own, name in enumerate(names):
        powers = [tuple(by << bit for by in units[own]) for bit in range(far.bit_length() + 1, 64)]
        starts = [(0,) * count, *units[:own], *units[own + 1 :], *powers]
        what = f"walks along {name} from powers of two"
        found.append(Walks(f"huge-{name}", what, starts, units[own], _HUGE_LENGTH, far, is_huge=True))
    return found


def run_keyed(job: Job) -> Stages:
    keyed: Keyed = job.subject
    probe = Probe(keyed, job.settings.seed)
    plan = planned(keyed.arguments, (job.battery.max_bytes or runner.DEFAULT_BYTES) / runner.DEFAULT_BYTES)
    for_symmetry, *budgets = Budget(job.settings.alpha).split(1 + len(plan))
    furthest = max(walks.length for walks in plan)
    job.unread.append(
        f"It walked along {', '.join(keyed.arguments)} from 0 to {furthest - 1:,}, with small values of any "
        "other argument. Only notes come from larger indices."
    )

    def parts() -> Iterator[Stages | list[PartialResult]]:
        yield [runner.judged(job, job.battery, probe.symmetries(), for_symmetry, Fed())]
        for walks, budget in zip(plan, budgets, strict=True):
            yield _on_walks(replace(job, on_progress=None), probe, walks, budget)

    yield from runner.in_turn(job, parts())


def _on_walks(job: Job, probe: Probe, walks: Walks, budget: Budget) -> Stages:
    for_search, for_joined = budget.split(2)
    streams = walks.streams(job.subject)
    try:
        survey = runner.surveyed(job, streams, None)
        found = runner.searched(job, job.battery, survey, for_search)
        results = [
            _explained(own, probe, walks, streams) for own in found.results if own.outcome != "skipped"
        ]
    except (InputError, SubjectError, ImpossibleValue) as error:
        if not walks.is_huge:
            raise
        yield PartialResult((skipped(Origin(walks.name), f"needs a function that takes them, but: {error}"),))
        return
    job.found.reading[:] = job.found.reading or survey.source.reading
    if failed := failures(results):
        results = [replace(own, cause=failed[0].cause) if own in failed else own for own in results]
    bounds = found.rules_out[:2] if walks.is_main and not failed else ()
    found = replace(found, results=tuple(results), rules_out=bounds)
    # Walks that overlap only far out are how the rows of a grid, such as x + 1920 y, are numbered.
    if walks.is_huge or (walks.length > SMALL and any(own.data.get("sharing") for own in results)):
        yield found.within(walks.name, affects=_HUGE).as_notes(job.settings.strict)
        return
    stages = runner.on_survey(job, survey, survey.bytes_of(int(survey.lengths.sum())), for_joined)
    joined = (own.within(walks.name, f"{walks.what}, end to end", cause=_WEAK) for own in stages)
    yield from runner.in_turn(job, [[found.within(walks.name)], joined])


def _explained(result: Result, probe: Probe, walks: Walks, streams: StreamSet) -> Result:
    """An overlap of two walks suggests a symmetry, which is named if it holds elsewhere too."""
    if result.outcome != "fail":
        return result
    if "offset" in result.data and not result.data["offset"] % probe.width:
        original, copy = (walks.starts[streams.labels.index(label)] for label in result.data["streams"])
        steps = result.data["offset"] // probe.width
        gaps = [x + by * steps - y for x, by, y in zip(original, walks.step, copy, strict=True)]
        if formula := probe.shift([max(gap, 0) for gap in gaps], [max(-gap, 0) for gap in gaps]):
            detail = f"{formula}, at hundreds of fresh indices. {result.detail}"
            return replace(
                result, detail=detail, cause=_PACKED, data={**result.data, "symmetries": [formula]}
            )
    return replace(result, cause=_UNMIXED if "streams" in result.data else _WEAK)
