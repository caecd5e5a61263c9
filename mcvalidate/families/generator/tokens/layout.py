"""The format of tokens, as the first of them show it: their length, and the alphabet of each position.

Sound tokens can be uneven in two ways that are not faults. Where they spell a number, only some leading
digits leave the later ones free, so tokens of another length or with another leading digit are set aside,
and the rest are then exactly uniform. And a check character follows from the others.
"""

import itertools
import math
import string
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.generator.checks.health.records import hashed
from mcvalidate.stats import nulls

_UPPER, _LOWER, _DIGITS = string.ascii_uppercase, string.ascii_lowercase, string.digits
# Each in the order of its values.
STANDARD = {
    _DIGITS: "decimal digits",
    _DIGITS + "abcdef": "hex digits",
    _DIGITS + "ABCDEF": "hex digits",
    _LOWER: "letters",
    _UPPER: "letters",
    _UPPER + _LOWER: "letters",
    _UPPER + "234567": "base32",
    _LOWER + "234567": "base32",
    _DIGITS + _UPPER: "base36",
    _DIGITS + _LOWER: "base36",
    _DIGITS + _UPPER + _LOWER: "base62",
    _UPPER + _LOWER + _DIGITS + "+/": "base64",
    _UPPER + _LOWER + _DIGITS + "-_": "base64",
}
_IN_ORDER = {frozenset(alphabet): alphabet for alphabet in STANDARD}
_PLAUSIBLE = math.log(1e-5)
_RAGGED = 0.02  # of the tokens, with lengths that no number has. Fewer are strays
_MOST_COLUMNS = 600  # of a matrix in which check characters are sought
_CHECKSUM_BITS = 32
_ENOUGH = 5000  # tokens to see roughly how many a format holds


def characters(tokens: Array) -> Array:
    """A row of code points for each token, padded with zeros."""
    codes = np.ascontiguousarray(tokens).view(np.uint8).reshape(len(tokens), -1)
    if codes.max() < 128:
        return codes
    return np.strings.decode(tokens, "utf-8", "surrogateescape").view(np.uint32).reshape(len(tokens), -1)


@dataclass(frozen=True)
class Format:
    lengths: tuple[int, int]  # the least and the greatest that a token may have
    is_ragged: bool  # longer tokens are cut to `len(alphabets)`, and not set aside
    symbols: str  # of all positions
    seen: tuple[str, ...]  # the alphabet of each position
    alphabets: tuple[str, ...]  # likewise, in the tokens that are not set aside
    kept: float = 1.0  # their proportion
    determined: tuple[int, ...] = ()  # positions that follow from those before them
    unproven: int = 1  # the outcomes of last characters that may yet prove to be such

    @cached_property
    def varying(self) -> list[int]:
        return [place for place, alphabet in enumerate(self.alphabets) if len(alphabet) > 1]

    @cached_property
    def main(self) -> str:
        """The alphabet that carries the most bits."""
        return max(self.alphabets, key=lambda own: self.alphabets.count(own) * math.log(len(own)))

    @cached_property
    def checks(self) -> tuple[int, ...]:
        """Determined positions are check characters if they are few, and end the token."""
        tail = max(
            2, min(len(self.varying) // 2, math.ceil(_CHECKSUM_BITS / math.log2(len(self.main) + 0.01)))
        )
        is_short = set(self.determined) <= set(self.varying[-tail:]) and len(self.varying) > 2
        return self.determined if is_short else ()

    @cached_property
    def free(self) -> list[int]:
        return [place for place in self.varying if place not in self.checks]

    @cached_property
    def alike(self) -> list[int]:
        return [place for place in self.free if self.alphabets[place] == self.main]

    @property
    def outcomes(self) -> int:
        return math.prod(len(self.alphabets[place]) for place in self.varying if place not in self.determined)

    @property
    def bits(self) -> float:
        return math.log2(self.outcomes) - (0 if self.is_ragged else math.log2(self.kept))

    def strays(self, codes: Array) -> Array:
        """Which tokens have a length or a character that the format lacks."""
        lengths, known = np.count_nonzero(codes, axis=1), values("\0" + self.symbols, codes) >= 0
        return (lengths < self.lengths[0]) | (lengths > self.lengths[1]) | ~known.all(axis=1)

    def digits(self, codes: Array) -> tuple[Array, Array]:
        """A row for each position, of the tokens that are not set aside; and which those are."""
        width = len(self.alphabets)
        columns = np.pad(codes, ((0, 0), (0, max(0, width + 1 - codes.shape[1]))))[:, : width + 1].T.copy()
        digits = np.stack([values(*pair) for pair in zip(self.alphabets, columns, strict=False)])
        fits = (digits.min(axis=0) >= 0) & (self.is_ragged | (columns[width] == 0))
        return digits if fits.all() else digits.compress(fits, axis=1), fits


def infer(codes: Array) -> tuple[Format, Array]:
    """The format, and which tokens showed it: copies are left out, unless chance gives many."""
    lengths, size = np.count_nonzero(codes, axis=1), int(codes.max()) + 1
    pooled = np.r_[0, sum(np.bincount(column, minlength=size)[1:] for column in codes.T)]  # 0 is padding
    symbols = "".join(map(chr, np.flatnonzero(pooled > np.median(pooled[pooled > 0]) / 100)))
    width, allowed, is_ragged = _lengths(lengths, len(symbols))
    found = Format(allowed, is_ragged, symbols, (), ())
    usual = ~found.strays(codes)
    usual = usual if usual.any() else ~usual
    chosen = usual & ((lengths >= width) if is_ragged else (lengths == width))
    chosen = chosen if chosen.any() else lengths == width
    novel = np.zeros(len(codes), bool)
    novel[np.unique(hashed(codes), return_index=True)[1]] = True
    room = sum(math.log2(len(np.unique(column))) for column in codes[chosen][:_ENOUGH, :width].T)
    novel |= room < 2 * math.log2(len(codes))
    columns = codes[chosen & novel, :width].T.copy()
    alphabets = seen = _alphabets(columns)
    found = replace(found, seen=seen, alphabets=seen)
    found = _with_checks(found, found.digits(columns.T)[0])
    while (rest := _without_an_edge(columns, alphabets, found.checks)) is not None:
        columns, alphabets = rest, _alphabets(rest)
    kept = columns.shape[1] / max(np.count_nonzero(usual & novel), columns.shape[1])
    if alphabets == seen:
        return replace(found, kept=kept), novel
    found = replace(found, alphabets=alphabets, kept=kept, unproven=1)
    return _with_checks(found, found.digits(columns.T)[0]), novel


def _lengths(lengths: Array, radix: int) -> tuple[int, tuple[int, int], bool]:
    """The length that is tested, those that may occur, and whether they vary more than a number's do."""
    counts = np.bincount(lengths, minlength=lengths.max() + 2)
    usual = max(int(counts.argmax()), 1)
    top = usual + bool(counts[usual + 1 :][:1].sum())
    # Each digit fewer is `radix` times as rare, but the longest numbers may be few.
    rarity = float(max(radix, 2)) ** np.minimum(np.arange(top) - top + 1, 0)
    expected = (counts[top - 1] + counts[top] / radix) * rarity
    shortest = int(np.argmax(expected > 1e-6)) if counts[top - 1] else top
    odd = counts[:top] * (counts[:top] > 3 * expected + 10)
    if odd.sum() + counts[:shortest].sum() + counts[top + 1 :].sum() > _RAGGED * len(lengths):
        return max(int(np.quantile(lengths, 0.005, method="lower")), 1), (1, 2 * int(lengths.max())), True
    return usual, (max(shortest, int(np.flatnonzero(odd).max(initial=0)) + 1), top), False


def values(alphabet: str, codes: Array) -> Array:
    """The place of each character in the alphabet, or -1."""
    points = list(map(ord, alphabet))
    if codes.dtype == np.uint8 and max(points) < 128:  # several times as fast as `take`
        places = np.full(256, -1, np.int8)
        places[points] = np.arange(len(points))
        return np.frombuffer(codes.tobytes().translate(places.tobytes()), np.int8).reshape(codes.shape)
    table = np.full(max(points) + 2, -1, np.int8 if len(points) < 128 else np.int32)
    table[points] = np.arange(len(points))
    return table.take(codes, mode="clip")


def _alphabets(columns: Array) -> tuple[str, ...]:
    """Positions share an alphabet if each could have missed by chance what it lacks of it."""
    n, seen = columns.shape[1], [set(map(chr, np.flatnonzero(np.bincount(column)))) for column in columns]

    def may_miss(have: int, size: int) -> bool:
        return math.log(math.comb(size, have)) + n * math.log(have / size) > _PLAUSIBLE

    groups: list[tuple[int, set[str]]] = []
    for place in sorted(range(len(seen)), key=lambda place: -len(seen[place])):
        for first, union in groups if len(seen[place]) > 1 else ():
            if all(may_miss(have, len(union | seen[place])) for have in (first, len(seen[place]))):
                union |= seen[place]
                seen[place] = union
                break
        else:
            groups.append((len(seen[place]), seen[place]))
    return tuple(_IN_ORDER.get(frozenset(own)) or "".join(sorted(own)) for own in seen)


def runs(places: list[int]) -> list[list[int]]:
    """Those that are next to each other."""
    grouped = itertools.groupby(enumerate(places), lambda pair: pair[1] - pair[0])
    return [[place for _, place in group] for _, group in grouped]


def _without_an_edge(columns: Array, alphabets: tuple[str, ...], checks: tuple[int, ...]) -> Array | None:
    """A number's lowest or highest leading digit is followed by only some digits, each as often as usual."""
    for run in runs([place for place, own in enumerate(alphabets) if len(own) > 1 and place not in checks]):
        for lead, after in (run[:2], run[:-3:-1]) if len(run) > 1 else ():
            symbols, radix = alphabets[lead], len(alphabets[after])
            if len(symbols) > radix or radix > 256:
                continue
            cells = values(symbols, columns[lead]).astype(np.intp) * radix
            cells += values(alphabets[after], columns[after])
            table = np.bincount(cells, minlength=len(symbols) * radix).reshape(-1, radix)
            for edge in sorted(map(symbols.index, _extremes(symbols)), key=lambda at: table[at].sum()):
                others = np.delete(table, edge, axis=0).sum(axis=1)
                full, row = (np.median(others) if len(others) > 3 else others.max()) / radix, table[edge]
                whole, n = np.sort(row[row > 0])[1:], int(table.sum())
                is_short = min(
                    nulls.binomial_tails(int(row.sum()), int(row.sum() + full * radix), 0.5)[0] * 1.5,
                    nulls.binomial_tails(int(row.min()), n, min(full / n, 0.5))[0] + math.log(radix),
                )
                noise = math.sqrt(
                    full * len(whole) * (1 + len(whole) / radix / (len(others) if len(others) > 3 else 1))
                )
                is_cut = (
                    whole.sum() >= full * len(whole) - 6 * noise and row.sum() <= full * radix + 6 * noise
                )
                if row.any() and others.any() and is_short < _PLAUSIBLE and is_cut:
                    return columns[:, columns[lead] != ord(symbols[edge])]
    return None


def _extremes(symbols: str) -> list[str]:
    """The lowest and the highest, in each order that digits and the two cases are given."""
    found = {symbols[0], symbols[-1], min(symbols), max(symbols)}
    for order in _DIGITS + _LOWER + _UPPER, _UPPER + _LOWER + _DIGITS, _LOWER + _UPPER + _DIGITS:
        found |= {min(symbols, key=order.find), max(symbols, key=order.find)}
    return sorted(found)


def _with_checks(found: Format, digits: Array) -> Format:
    """Linear checks are solved for. In short codes any kind shows, since no two codes differ only there."""
    found = replace(found, determined=tuple(sorted(_solved(found, digits))))
    if found.determined or found.outcomes >> 64 or len(found.varying) < 4:
        return found

    def distinct(places: list[int]) -> int:
        return len(np.unique(hashed(digits[places].T)))

    n, outcomes, whole = distinct(found.varying), 1, found.outcomes
    for size in 1, 2:
        if distinct(found.varying[:-size]) < n:
            break
        outcomes *= len(found.alphabets[found.varying[-size]])
        near = n * n / 2 * outcomes / whole  # pairs of codes that would differ only there, by chance
        if near > 30:
            found = replace(found, determined=tuple(found.varying[-size:]))
        else:
            found = replace(found, unproven=found.unproven * len(found.alphabets[found.varying[-size]]))
    return found


def _solved(found: Format, digits: Array) -> set[int]:
    """Positions that enter a linear relation with earlier ones: of their bits, or of any function of each."""
    from flint import nmod_mat

    sizes, radix = [len(found.alphabets[place]) for place in found.varying], len(found.main)
    in_bits, solved = radix.bit_count() == 1, set[int]()
    widths = [size.bit_length() - 1 if in_bits else size - 1 for size in sizes]
    owners = [-1, *np.repeat(found.varying, widths).tolist()]
    wanted = len(owners) + (100 if in_bits else 50 * max(sizes))
    if not 1 < len(owners) <= _MOST_COLUMNS or digits.shape[1] < wanted:
        return solved
    rows = digits[:, np.random.default_rng(0).permutation(digits.shape[1])[:wanted]]  # they may be in order
    features = [
        rows[place] >> at & 1 if in_bits else rows[place] == at
        for place, width in zip(found.varying, widths, strict=True)
        for at in range(width)
    ]
    matrix = np.array([np.ones(wanted), *features], np.int64).T.tolist()
    primes = [prime for prime in (2, 3, 5, 13, 29, 31) if radix % prime == 0]
    for prime in primes + [11, 97] * (radix == 10):
        reduced, rank = nmod_mat(matrix, prime).rref()
        row = 0
        for column, owner in enumerate(owners if rank < len(owners) else ()):
            if row < rank and int(reduced[row, column]):
                row += 1
            else:
                before = found.varying[: found.varying.index(owner)][-1:]
                solved |= {owner, *before} if prime == 97 and owner not in solved else {owner}
    return solved
