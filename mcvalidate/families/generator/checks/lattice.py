"""Solve for a lattice that the outputs lie on, then confirm it on fresh data."""

import math
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.stores import FirstWords
from mcvalidate.families.generator.checks.views import one_of
from mcvalidate.stats import nulls

DIMENSIONS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
SPARE_WINDOWS = 2  # that are searched, beyond one for each dimension
FRESH_WINDOWS = 192
CANDIDATES = 3  # the shortest vectors of each reduced basis
COARSE_MODULUS_BITS = 48  # some 65,000 points show such planes, however close they are
HARMLESS_MODULUS_BITS = 104
HARMLESS_LENGTH = 512  # by Hermite's bound, any lattice modulo 2^100 has a shorter relation in 12 dimensions
_CONFIRMED = math.log(1e-15)
_ROUNDING = 1e-16
_SECONDS_AT_MOST = 5.0


@dataclass(frozen=True)
class Relation:
    """Integers h for which h · (u[n], u[n+1], ...) stays near one number, modulo 1."""

    coefficients: tuple[int, ...]
    coherence: float  # the mean cosine of the deviation on fresh windows: 0 by chance, 1 if exact
    log_p: float

    @property
    def modulus_bits(self) -> float:
        """log2 of the number of integer vectors as short as h: the modulus at which one is to be expected."""
        t, squared = len(self.coefficients), sum(h * h for h in self.coefficients)
        ball = (t / 2 * math.log(math.pi * squared) - math.lgamma(t / 2 + 1)) / nulls.LOG_2
        return max(ball, math.log2(2 * t))

    @property
    def nats(self) -> float:
        """About how much it tells of a value, given those before. A multiple may only see stuck low bits."""
        if math.gcd(*self.coefficients) > 1:
            return 0.0
        deviation = math.sqrt(2 * max(1 - self.coherence, _ROUNDING)) / (2 * math.pi)
        return -math.log(deviation * math.sqrt(2 * math.pi * math.e))

    @property
    def harmless(self) -> bool:
        """To feel the planes, a simulation must draw enough points and also resolve their spacing, 1/|h|."""
        close = math.hypot(*self.coefficients) >= HARMLESS_LENGTH
        return self.modulus_bits >= (COARSE_MODULUS_BITS if close else HARMLESS_MODULUS_BITS)


@register("check", "lattice")
class Lattice(FirstWords):
    """A short integer relation, modulo 1, among up to `dimensions` values taken `stride` apart.

    `view` is the "whole" value, its "low" `bits`, or its bytes "reversed". Lattice reduction (LLL)
    proposes relations from a few dozen windows. The statistic is the mean of cos 2π(h · u - c) on 192
    fresh windows. Null distribution: Hoeffding's bound, which holds whatever the search did.
    A relation fails if its effective modulus is below 2^104, or below 2^48 where its length is 512 or
    more, which puts the planes close together. Otherwise it is a note. Catches congruential,
    multiple-recursive and multiply-with-carry generators, truncated or not. Blind to scrambled output.
    Source: Stern (1987); Marsaglia (1968).
    """

    cause = (
        "A linear congruence: the outputs of congruential and multiply-with-carry "
        "generators lie on parallel planes."
    )

    def __init__(
        self, layout: Layout, dimensions: int = 16, view: str = "whole", bits: int = 16, stride: int = 1
    ) -> None:
        checked_integer("dimensions", dimensions, 2, DIMENSIONS[-1])
        self._dimensions = [t for t in DIMENSIONS if t < dimensions] + [dimensions]
        self._view = one_of("view", view, "whole", "low", "reversed")
        self._stride = checked_integer("stride", stride, 1, 1 << 30)
        self._bytes = layout.bits // 8
        self._span, self._name = layout.span, "the outputs"
        bits = min(checked_integer("bits", bits, 4, 48), layout.bits)
        if view == "low":
            self._span, self._name = 2**bits, f"the lowest {bits} bits"
        if view == "reversed":
            self._span, self._name = 256**self._bytes, "the outputs, with their bytes reversed,"
        # Windows are disjoint. With a stride they interleave, so a long stride needs little more data.
        group, offset = np.divmod(np.arange(dimensions + SPARE_WINDOWS + 1 + FRESH_WINDOWS), stride)
        places = ((group * stride * dimensions + offset)[:, None] + stride * np.arange(dimensions)).ravel()
        self._places, self._arrival = np.unique(places, return_inverse=True)
        self._position = 0
        self.cost = Cost(seconds=_SECONDS_AT_MOST * (dimensions / DIMENSIONS[-1]) ** 4)
        self.needs = int(self._places[-1]) // (layout.values_per_word if view == "whole" else 1) + 1
        super().__init__(len(places))

    def _take(self, block: Block) -> Words:
        values = block.values if self._view == "whole" else block.words
        start, self._position = self._position, self._position + len(values)
        return values[self._places[self._filled : np.searchsorted(self._places, self._position)] - start]

    def _measure(self, words: Words) -> Evidence:
        values = words[self._arrival].reshape(-1, self._dimensions[-1])
        if self._view != "whole":
            values = values & np.uint64(self._span - 1)
        if self._view == "reversed":
            values = values.byteswap() >> np.uint64(64 - 8 * self._bytes)
        relations = [found for t in self._dimensions for found in find_relations(values[:, :t], self._span)]
        confirmed = [relation for relation in relations if relation.log_p < _CONFIRMED]
        best = min(relations, key=lambda relation: relation.log_p)
        if confirmed:
            # Of the relations that decide, the one with the smallest modulus, or near it with fewest terms.
            deciding = [item for item in confirmed if not item.harmless] or confirmed
            least = min(item.modulus_bits for item in deciding)
            near = (item for item in deciding if item.modulus_bits < least + 8)
            best = min(near, key=lambda item: len(item.coefficients))
        log_p = nulls.best_of(best.log_p, CANDIDATES * len(self._dimensions))
        found = Evidence(
            statistic=best.coherence,
            log_p=log_p,
            n=FRESH_WINDOWS,
            detail=self._describe(best) if confirmed else self._unconfirmed(best, log_p),
            affects=self._affects(best),
            harmless=best.harmless,
            data=self._picture(values, best) if confirmed else {},
        )
        explains = self._position * min(best.nats, math.log(self._span))
        return Symptom.of(found, Fault.RECURRENCE, explains) if confirmed else found

    def _unconfirmed(self, best: Relation, log_p: float) -> str:
        """Any p-value below 1 fails at some alpha, so only one of 1 may be worded as a pass."""
        among = f"among up to {self._dimensions[-1]} of {self._name}"
        if log_p == 0:
            return f"No relation {among} held on fresh data."
        return f"The best relation {among} has coherence {best.coherence:.2f} on fresh data, against 0."

    def _describe(self, relation: Relation) -> str:
        h = relation.coefficients
        terms = [
            f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else abs(c)}u[n+{i * self._stride}]"
            for i, c in enumerate(h)
            if c
        ]
        formula = " ".join(terms if len(terms) <= 6 else [*terms[:3], "...", terms[-1]])
        formula = formula.removeprefix("+ ").replace("[n+0]", "[n]")
        planes = sum(map(abs, h)) - 1
        count = f"{planes:,}" if planes < 10**7 else f"{planes:.1e}"
        shape = (
            f"{len(h)}-tuples lie on about {count} parallel planes"
            if len(h) > 1
            else "values lie on a coarse grid"
        )
        return (
            f"With {self._name} as fractions u, {formula} is nearly constant modulo 1 (coherence "
            f"{relation.coherence:.2f} on fresh data, against 0). So {shape}, which is as coarse as "
            f"the best lattice with a modulus of about 2^{relation.modulus_bits:.0f}."
        )

    def _affects(self, relation: Relation) -> str:
        if relation.harmless:
            return "Only a test aimed at it: the planes are too close. The output is predictable, though."
        who = "Code that uses the low bits (x % n, masks)" if self._view == "low" else "Simulations"
        points = f"2^{max(relation.modulus_bits / 3, 8):.0f}"
        return (
            f"{who} in which successive draws make a point: integration in several dimensions, geometry, "
            f"nearest neighbours. The most sensitive can feel it from about {points} points."
        )

    def _picture(self, values: Words, relation: Relation) -> dict[str, object]:
        """The relation, and its value at some fresh windows: enough to draw the planes edge on."""
        h = relation.coefficients
        windows = values[-FRESH_WINDOWS:, : len(h)].astype(object)
        across = windows @ np.array(h, object) / self._span
        return {
            "relation": [str(c) for c in h],  # as text, since JSON readers round large integers
            "across": [round(float(x), 4) for x in across],
            "along": [round(float(x), 4) for x in windows[:, 0] / self._span],
        }


def find_relations(windows: Words, span: int) -> list[Relation]:
    """Search the first rows, and judge each candidate on the last ones."""
    from flint import fmpz_mat

    t = windows.shape[1]
    count = t + SPARE_WINDOWS
    search, fresh = windows[: count + 1].astype(object), windows[-FRESH_WINDOWS:].astype(object)
    # Differences from one window remove the constant. A short vector is (h, h · differences mod span).
    basis = np.zeros((t + count, t + count), object)
    basis[:t, :t] = np.eye(t, dtype=int).tolist()
    basis[:t, t:] = (search[1:] - search[0]).T % span
    basis[range(t, t + count), range(t, t + count)] = span
    reduced = fmpz_mat(basis.tolist()).lll(delta=0.9)
    candidates = ([int(reduced[row, column]) for column in range(t)] for row in range(t + count))
    relations = []
    for h in candidates:
        if not any(c % span for c in h):  # true of all integers, so it is no evidence
            continue
        residues = (fresh - search[0]) @ np.array(h, object) % span
        coherence = float(np.mean(np.cos(2 * np.pi * residues.astype(np.float64) / span)))
        support = [index for index, c in enumerate(h) if c]
        sign = 1 if h[support[0]] > 0 else -1
        trimmed = tuple(sign * c for c in h[support[0] : support[-1] + 1])
        relations.append(Relation(trimmed, coherence, -FRESH_WINDOWS * max(coherence, 0) ** 2 / 2))
        if len(relations) == CANDIDATES:
            break
    return relations
