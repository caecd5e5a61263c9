"""The ways in which a parallel simulation gets its streams. The seeding battery tests each."""

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import SubjectError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.settings import Settings
from mcvalidate.families.generator.seed_collisions import SCREENED, WIDE_BITS, Fingerprints, compare_seeds
from mcvalidate.sources.families import Family
from mcvalidate.sources.source import Declared, Source
from mcvalidate.sources.stream_sets import StreamSet, end_to_end, interleaved

STREAMS = 32
SEED_BITS = 31  # what every seeding function accepts
WEAK_SEEDS = sorted({0, *(2**bit - less for bit in (1, 2, 8, 16, 31) for less in (0, 1)), 2**32 - 1})

_CORRELATED = (
    "Parallel runs, and repeats with such seeds: they are not independent, so their error bars are wrong."
)
_SHORT_JUMP = "The jump is too short, or leaves part of the state unchanged."
UNMIXED = "The seed reaches the state without being mixed. Hash it first, as NumPy's SeedSequence does."


class Streams:
    """Makes a subject's streams, from related seeds or by its own methods."""

    def __init__(self, subject: Any, settings: Settings) -> None:
        self._declared = Declared.of(settings)
        self.family = Family.of(subject, self._declared, settings.seed % 2**SEED_BITS)
        self.seeded: Any = self.family.seeded
        self.base = settings.seed % 2 ** (SEED_BITS - 1)

    def interleave(self, instances: list[Any]) -> Source:
        return interleaved(instances, self.family.name, self._declared)

    def of_seeds(self, seeds: Sequence[int]) -> StreamSet:
        return StreamSet(self.family.name, seeds, lambda: self.family.each(seeds), "seed")

    def consecutive(self, count: int) -> StreamSet:
        return self.of_seeds(range(self.base, self.base + count))

    def starts(self, count: int, length: int) -> Source:
        return end_to_end(self.consecutive(count), length, self._declared)[0]

    def derived(self, method: str) -> StreamSet:
        """Two sets, one to search and one to interleave, since a stream cannot go back to its start."""
        made = [self.family.derived(method, STREAMS) for _ in range(2)]
        return StreamSet(self.family.name, range(len(made[-1])), lambda: iter(made.pop()))

    def first_outputs(self, seed: int, count: int) -> Array | None:
        return self.family.first_outputs(seed, count, self._declared)

    def weak(self) -> StreamSet:
        accepted = []
        for seed in reversed(WEAK_SEEDS):  # the first stream sets the range, and that of 0 may well be stuck
            if self.family.programs and self.first_outputs(seed, SCREENED) is None:
                continue
            with contextlib.suppress(SubjectError):  # to refuse one is sound
                if not self.family.programs:
                    self.seeded(seed)
                accepted.append(seed)
        return self.of_seeds([*accepted[2:], *accepted[:2]] or [self.base])

    def wide(self) -> Source | str:
        # Where single bits give too few streams, small numbers in the high half make up the rest.
        half = WIDE_BITS // 2
        highs = [0, *(1 << bit for bit in range(half)), *range(2 * STREAMS)]
        distinct = Fingerprints(self.first_outputs).distinct(self.base | high << half for high in highs)
        seeds = list(itertools.islice(distinct, 1 + half))
        if len(seeds) < 2:
            return "needs a generator that accepts seeds above 2^32, and gives them streams of their own"
        instances = [self.seeded(seed) for seed in seeds]
        return interleaved(instances, self.family.name, self._declared, model=self.seeded(self.base))

    def compared(self) -> list[Evidence] | str:
        return compare_seeds(self.first_outputs, self.base)


@dataclass(frozen=True)
class Scenario:
    name: str
    what: str  # how its stream is put together
    # A set to search and then to join, or one stream, or evidence, or what the subject turns out to lack.
    source: Callable[[Streams], StreamSet | Source | list[Evidence] | str]
    cause: str = UNMIXED
    affects: str = _CORRELATED
    method: str = ""  # that the generator needs; otherwise it must take a seed
    notes_only: bool = False  # it asks more than a generator needs to be sound
    is_exact: bool = False  # it gives evidence of its own, which spends no alpha
    depth: int = 0  # a set is searched in so many times `max_bytes`
    length: int = 0  # or in so many outputs of each stream, which are then joined end to end

    def lacks(self, streams: Streams) -> str | None:
        """Why it cannot run on this subject."""
        if self.method and not streams.family.can(self.method):
            return f"needs a generator with a {self.method} method"
        return None if self.method or streams.seeded else "needs a class or a function that takes a seed"


def _by_method(name: str, what: str, cause: str) -> Scenario:
    return Scenario(name, f"{what}, interleaved", lambda of: of.derived(name), cause, method=name, depth=4)


SCENARIOS = [
    Scenario(
        "consecutive",
        f"the streams of {STREAMS} consecutive seeds, interleaved",
        lambda of: of.consecutive(STREAMS),
        depth=4,
    ),
    Scenario(
        "one-bit",
        f"the streams of a seed and of the {SEED_BITS} that differ from it in one bit, interleaved",
        lambda of: of.of_seeds([of.base ^ (1 << bit >> 1) for bit in range(SEED_BITS + 1)]),
        depth=1,
    ),
    _by_method("spawn", f"{STREAMS} spawned streams", "Spawned generators get related states."),
    _by_method("jumped", f"{STREAMS} streams one jump apart", _SHORT_JUMP),
    _by_method("split", f"the streams of {STREAMS} keys split from a JAX key", "Split keys are related."),
    _by_method(
        "fold_in", f"the streams of a JAX key with 0 to {STREAMS - 1} folded in", "Folded keys are related."
    ),
    Scenario(
        "weak-seeds",
        "the streams of the seeds 0, 1, 2 and others with few bits or all bits set, interleaved",
        Streams.weak,
        "Some seed, often 0, gives a state that is stuck, nearly empty, or the same as another seed's.",
        "Anyone who types a simple seed.",
        depth=1,
    ),
    Scenario(
        "first-outputs",
        "the first output of each of 32,768 consecutive seeds",
        lambda of: of.starts(1 << 15, 1),
        affects="Code that seeds a generator for each item, trial or request and draws a few numbers.",
    ),
    Scenario(
        "overlap",
        "the first 1,024 outputs of each of 2,048 consecutive seeds, end to end",
        lambda of: of.consecutive(1 << 11),
        "The streams are pieces of one short cycle, the seed is only an offset into it, or they start alike.",
        length=1 << 10,
    ),
    Scenario(
        "seed-collisions",
        "about 750 seeds of up to 64 bits, for bits that are ignored and for seeds that give one stream",
        Streams.compared,
        notes_only=True,
        is_exact=True,
    ),
    Scenario(
        "wide-seeds",
        "the streams of 64-bit seeds that differ only in their high halves, interleaved",
        Streams.wide,
        "The high bits of the seed reach the state without being mixed. Hash the whole seed first.",
        "Code that puts the number of a job or a stream in the high bits of its seeds.",
        notes_only=True,
    ),
]
for _item in SCENARIOS:
    _summary = f"{'Compares' if _item.is_exact else 'The checks on'} {_item.what}."
    register("check/implied", f"seeding/{_item.name}", summary=_summary)(_item.source)
