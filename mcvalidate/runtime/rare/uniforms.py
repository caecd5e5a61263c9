"""The uniforms that words stand for."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcvalidate.runtime.rare.regions import Region
from mcvalidate.runtime.rare.steering import Source, Steering
from mcvalidate.runtime.scripted import ONES, Script

_MOST_NAMED = 4


class Layout(NamedTuple):
    """The bits of each word that make a uniform: how many, and how many lie below them."""

    fields: tuple[tuple[int, int], ...]

    @property
    def bits(self) -> int:
        return sum(width for width, _ in self.fields)

    def uniform(self, words: Sequence[int]) -> float:
        number = 0
        for word, (width, below) in zip(words, self.fields, strict=True):
            number = number << width | word >> below & (1 << width) - 1
        return number / 2**self.bits

    def words(self, number: int) -> dict[int, int]:
        """Of the uniform that is this multiple of the resolution."""
        words, left = {}, self.bits
        for place, (width, below) in enumerate(self.fields):
            left -= width
            words[place] = (number >> left & (1 << width) - 1) << below
        return words


_SINGLE, _DOUBLE, _INTEGER = Layout(((24, 8),)), Layout(((27, 5), (26, 6))), Layout(((32, 0), (21, 11)))
_TORCH_SINGLE, _TORCH_DOUBLE = Layout(((24, 0),)), Layout(((21, 0), (32, 0)))


def in_words(region: Region, is_torch: bool) -> str:
    """Such as "word 1 gives a uniform next to 0". The words of one double are named together."""
    words, parts = region.script.words, []
    places = [place for place in sorted(region.masks) if region.masks[place]]
    if len(places) > _MOST_NAMED:
        return f"{len(places)} of its random words are extreme"
    while places:
        place = places.pop(0)
        uniform = (_TORCH_SINGLE if is_torch else _SINGLE).uniform([words[place]])
        name = f"word {place + 1:,}"
        following = words[place + 1] if places[:1] == [place + 1] else None
        if following in (0, ONES) and (words[place] ^ words[place + 1]) & 64 == 0:
            name = f"words {place + 1:,} and {places.pop(0) + 1:,}"
        near = next(
            (text for text, value in (("0", 0), ("1/2", 0.5), ("1", 1)) if abs(uniform - value) < 1e-4), ""
        )
        parts.append(f"at or next to {near} ({name})" if near else f"{uniform:.7g} ({name})")
    return f"{'a uniform is' if len(parts) == 1 else 'its uniforms are'} {' and '.join(parts)}"


def quantiles(
    steering: Steering, source: Source, seeds: Sequence[int], levels: Sequence[float]
) -> tuple[list[float], list[float], float] | None:
    """The levels as they could be had, the draws there, and their resolution. None unless it is inversion."""
    count = source.ordinary[0].words
    if count not in (1, 2) or any(own.words != count or own.value is None for own in source.ordinary):
        return None
    layout = ((_TORCH_SINGLE, _TORCH_DOUBLE) if source.is_torch else (_SINGLE, _DOUBLE))[count - 1]

    def draws(numbers: Sequence[int], spare: int = 0) -> list[Any]:
        """`spare` sets bits of the first word that the layout does not use."""
        some = [layout.words(number) for number in numbers]
        found = steering.settled([Script(seeds[0], {**own, 0: own[0] | spare}) for own in some], counts=True)
        return [own.value if own.words == count and not own.kind else None for own in found]

    uniforms = [
        layout.uniform([Script(seed, {}).ordinary(place) for place in range(count)]) for seed in seeds
    ]
    values = [
        value for _, value in sorted(zip(uniforms, (own.value for own in source.ordinary), strict=True))
    ]
    if values not in (sorted(values), sorted(values, reverse=True)):
        return None
    size = 2**layout.bits
    low, high = draws([size >> 20, size - (size >> 20)])
    if low is None or high is None or low == high:
        return None
    numbers = sorted({min(round(size * (own if low < high else 1 - own)), size - 1) for own in levels})
    found = draws(numbers)
    if layout is _DOUBLE:  # it may be made of a 64-bit integer, whose first word has no spare bits
        steps = [own for own, one, other in zip(numbers, found, found[1:], strict=False) if one != other]
        if draws(some := steps[:: len(steps) // 4 + 1]) != draws(some, 31):
            layout = _INTEGER
            found = draws(numbers)
    curve = [(own / size if low < high else 1 - own / size, x) for own, x in zip(numbers, found, strict=True)]
    curve = sorted(own for own in curve if own[1] is not None)
    values = [x for _, x in curve]
    if len(curve) < len(numbers) / 2 or not _rises(values):
        return None
    return [level for level, _ in curve], values, 1 / size


def _rises(values: Sequence[float]) -> bool:
    """An approximation may fall back a little where its pieces meet."""
    spread = values[3 * len(values) // 4] - values[len(values) // 4]
    return all(later >= one - 1e-3 * spread for one, later in itertools.pairwise(values))
