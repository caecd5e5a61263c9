"""Try the scripts, and turn those that go wrong into faults, each with its probability and its witness."""

import random
import time
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from mcvalidate.core.settings import keyed_seed
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.rare import regions, scripts, uniforms
from mcvalidate.runtime.rare.data import LIMIT, Drawing, Fault, RareDraws
from mcvalidate.runtime.rare.regions import MOST_BITS, Measure, Region
from mcvalidate.runtime.rare.steering import (
    UNKNOWN,
    Outcome,
    Source,
    Steering,
    Unsearchable,
    why_not_steerable,
)
from mcvalidate.runtime.scripted import WINDOW, Script
from mcvalidate.runtime.timeouts import CRASH, HANG, timeout

_ORDINARY = 8  # calls
_MOST_REGIONS, _MOST_COSTLY_REGIONS = 6, 2  # for each kind of fault
_MOST_REMOTE = 2  # regions that turn out to be negligible
_HITS, _WIDE_HITS, _FEW_HITS, _SAMPLES_A_HIT = 256, 80, 36, 8  # the fewest bring a bound within a factor of 3
_FEWEST_HITS, _REMOTE_ERROR = 10, 1e-4  # for a hang or a crash that is far too rare to fail
_WIDE = 10_000  # words
_NEGLIGIBLE = 2.0**-64  # for one draw: not worth a note
_HANG_SECONDS, _TIMES_OVERDUE = 1.0, 100  # of CPU time, after which a call is said not to return


def search(drawing: Drawing, randomness: Randomness, levels: Sequence[float] = ()) -> RareDraws:
    """The seed fixes what it finds. If one uniform gives the draw, it finds the quantiles at `levels`."""
    if reason := why_not_steerable(drawing):
        return RareDraws(reason)
    (found,) = searches(lambda _: drawing, [(None, randomness)], levels=levels)
    return found


def searches(
    make: Callable[[Any], Drawing],
    keys: Iterable[tuple[Hashable, Randomness]],
    *,
    levels: Sequence[float] = (),
    is_brief: bool = False,
) -> Generator[RareDraws, None, None]:
    """A search of `make(key)` for each key, all in one child, which calls `make`. Close it to stop early.

    A brief search looks only for faults above LIMIT, with a third of the calls.
    """
    steering = Steering(make)
    with steering.child:
        for key, randomness in keys:
            try:
                if randomness.generator:
                    raise Unsearchable("it is driven by a generator whose words cannot be chosen")
                chance = random.Random(keyed_seed(randomness.seed, "rare draws"))
                seeds = [chance.getrandbits(20) for _ in range(_ORDINARY)][: _ORDINARY // (1 + is_brief)]
                found = [
                    _Search(steering, source, seeds, chance, is_brief).run(levels)
                    for source in steering.survey(key, seeds)
                ]
            except Unsearchable as error:
                found = [RareDraws(str(error))]
            yield found[0] if len(found) == 1 else _joined(found)


def _joined(found: Sequence[RareDraws]) -> RareDraws:
    """Of a subject that draws from several generators."""
    faults = sorted((fault for own in found for fault in own.faults), key=lambda own: own.probability)
    return RareDraws(
        calls=sum(own.calls for own in found),
        words=sum(own.words for own in found),
        steered=sum(own.steered for own in found),
        faults=sorted({own.kind: own for own in faults}.values(), key=lambda own: -own.probability),
        is_cut=any(own.is_cut for own in found),
    )


class _Slow(Exception):
    """An overdue call did return in the end."""


class _Search:
    """Of the words of one generator."""

    def __init__(
        self, steering: Steering, source: Source, seeds: Sequence[int], chance: random.Random, is_brief: bool
    ) -> None:
        self._steering, self._source, self._seeds, self._chance = steering, source, seeds, chance
        self._patterns = scripts.Patterns(source, is_brief)
        self._words = max(own.words for own in source.ordinary)
        steering.source = source.name

    def run(self, levels: Sequence[float]) -> RareDraws:
        tried = self._tried()
        try:
            hang = self._fault(HANG, tried)
        except _Slow:  # what lies beyond a slow branch is still to be seen
            tried, hang = self._tried(), None
            self._steering.is_cut |= any(outcome.kind == HANG for _, outcome in tried)
        kinds = dict.fromkeys(outcome.kind for _, outcome in tried if outcome.kind not in ("", UNKNOWN, HANG))
        faults = filter(None, [hang, *(self._fault(kind, tried) for kind in kinds)])
        found = RareDraws(
            calls=len(tried),
            words=self._words,
            steered=sum(map(len, scripts.windows(self._words))),
            faults=sorted(faults, key=lambda fault: -fault.probability),
            is_cut=self._steering.is_cut,
        )
        if not len(levels) or found.is_cut:
            return found
        if curve := uniforms.quantiles(self._steering, self._source, self._seeds, levels):
            return replace(found, levels=curve[0], quantiles=curve[1], resolution=curve[2])
        return found

    def _tried(self) -> list[tuple[Script, Outcome]]:
        """The shortest ordinary call rejects nothing. The longest may take another branch."""
        patterns = self._patterns
        by_length = sorted(zip(self._source.ordinary, self._seeds, strict=True), key=lambda own: own[0].words)
        (short, seed), (long, other) = next(own for own in by_length if own[0].words), by_length[-1]
        alone = self._outcomes(scripts.alone(seed, short.words, patterns), counts=True)
        later = [
            *scripts.pairs(seed, short.words, patterns),
            *scripts.in_branches(alone, short.words, patterns),
            *scripts.many_at_once(other, long.words, patterns),
        ]
        if patterns.is_brief:
            return alone + self._outcomes(later)
        if long.words > 2:
            later += scripts.alone(other, min(long.words, scripts.FEW), scripts.Patterns(self._source, True))
        return alone + self._outcomes(later) + self._at_rejection(alone, short.words)

    def _outcomes(self, some: Iterable[Script], counts: bool = False) -> list[tuple[Script, Outcome]]:
        some = list(some)
        if not counts and some and self._steering.are_sound(some):
            return [(script, Outcome()) for script in some]
        return list(zip(some, self._steering.settled(some, counts), strict=True))

    def _at_rejection(self, alone: list[tuple[Script, Outcome]], usual: int) -> list[tuple[Script, Outcome]]:
        """An integer that is drawn by rejection is largest at the last word that is accepted."""
        (script, at_zero), (_, at_ones) = alone[:2]
        tried: list[tuple[Script, Outcome]] = []
        if at_zero.words == usual == 1 and at_ones.words > usual:
            word = 0
            for power in reversed(range(32)):
                tried += self._outcomes([Script(script.seed, {0: word | 1 << power})], counts=True)
                word |= (tried[-1][1].words <= usual) << power
        return tried

    def _fault(self, kind: str, tried: Sequence[tuple[Script, Outcome]]) -> Fault | None:
        steering, seen, is_costly = self._steering, set[str](), kind in (HANG, CRASH)

        def go_wrong(some: Sequence[Script]) -> list[bool]:
            found = steering.outcomes(some) if is_costly else steering.settled(some)
            seen.update(outcome.seen for outcome in found if outcome.kind == kind)
            return [outcome.kind == kind for outcome in found]

        found: list[Region] = []
        most = _MOST_COSTLY_REGIONS if is_costly else _MOST_REGIONS
        wrong = (script for script, outcome in tried if outcome.kind == kind)
        for script in sorted(wrong, key=lambda script: len(script.words)):
            if len(found) < most and not any(region.holds(script) for region in found):
                if self._is_spoiled():
                    steering.child.end()
                if go_wrong([script])[0]:
                    found.append(regions.region_of(script, go_wrong, is_costly))
                remote = sum(region.bits > MOST_BITS for region in found)
                if (len(found) > remote) if self._words > WINDOW else (remote == _MOST_REMOTE):
                    break
        found = sorted((own for own in found if own.bits <= MOST_BITS), key=lambda own: own.bits)
        if not found or (measure := self._measure(found, kind, go_wrong)) is None:
            return None
        best = found[0]
        if measure.lower > LIMIT:  # it must not depend on earlier steered calls, which no job would make
            steering.child.end()
        outcome = steering.outcomes([best.script])[0] if kind != HANG else self._hang(best, measure)
        if outcome.kind != kind:
            return None
        return Fault(
            kind,
            outcome.seen,
            outcome.cause,
            measure.lower,
            measure.estimate,
            uniforms.in_words(best, self._source.is_torch),
            steering.witness(best.script),
            is_varied=len(seen) > 1,
        )

    def _is_spoiled(self) -> bool:
        ordinary = self._steering.settled([Script(seed, {}) for seed in self._seeds[:2]])
        return any(outcome.kind for outcome in ordinary)

    def _measure(self, found: Sequence[Region], kind: str, go_wrong: regions.GoWrong) -> Measure | None:
        """None if it is not worth reporting, or if ordinary words now go wrong too."""
        most = 2.0 ** -found[0].bits * max(self._words, len(found))
        if most < (LIMIT if self._patterns.is_brief else _NEGLIGIBLE):
            return None
        is_costly, is_remote = kind in (HANG, CRASH), most < LIMIT / 256
        if is_remote:
            hits = _FEWEST_HITS if is_costly else _FEW_HITS
        else:
            self._steering.child.end()  # an earlier fault may have spoiled the subject's state
            is_quick = is_costly or self._patterns.is_brief
            hits = _FEW_HITS if is_quick else _WIDE_HITS if self._words > _WIDE else _HITS
        sizes, measures = (hits, hits * _SAMPLES_A_HIT), []
        if self._words > scripts.FEW:
            measures.append(regions.measure_everywhere(found[0], self._words, go_wrong, self._chance, *sizes))
        if self._words <= WINDOW or measures[0].lower < 2.0 ** -found[0].bits:
            measures.append(regions.measure(found, go_wrong, self._chance, *sizes))
        best = max(measures, key=lambda own: own.lower)
        best = replace(best, error=_REMOTE_ERROR) if is_remote and is_costly else best
        return best if best.lower and best.estimate >= _NEGLIGIBLE and not self._is_spoiled() else None

    def _hang(self, region: Region, measure: Measure) -> Outcome:
        """A call that merely takes longer in a far tail is only just overdue at the region's edge."""
        steering, started = self._steering, time.perf_counter()
        steering.child.end()  # a call that was stopped may have left its work half done
        seconds = max(_HANG_SECONDS, _TIMES_OVERDUE * steering.seconds)
        seconds = max(seconds, timeout()) if measure.lower > LIMIT else seconds / 2
        outcome = steering.outcomes([region.edge], seconds)[0]
        if outcome.kind != HANG:
            steering.seconds += 2 * min(time.perf_counter() - started, seconds)
            raise _Slow
        return outcome._replace(seen=f"{outcome.seen} within {seconds:.2g} s of CPU time")
