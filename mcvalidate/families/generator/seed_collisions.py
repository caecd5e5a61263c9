"""Look for different seeds, of up to 64 bits, that give one stream. The comparison is exact."""

import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Evidence

WIDE_BITS = 64
SCREENED = 32  # outputs of every seed that are compared
CONFIRMED = 1024  # and of those seeds that agree so far
_FEWEST = 256  # of a stream that ends: so many do not agree by chance, even if they are bits
_NEAR = 256  # moduli are mostly the primes just below a power of two, or one less than those
_MOST_PAIRS = 16
# What programs put in the place of a seed of 0: round numbers, and the defaults of well-known generators.
_DEFAULTS = (
    *(1, 2, 42, 123, 1234, 4357, 5489, 12345, 123456, 1234567, 12345678, 19650218, 19780503, 123456789),
    *(123459876, 987654321, 1234567890, 2463534242, 88172645463325252, 0x12345678, 0xDEADBEEF, 0xCAFEBABE),
    *(0x9E3779B9, 0x9E3779B97F4A7C15, 0x2545F4914F6CDD1D, 0x853C49E6748FEA9B, 0xDEADBEEFCAFEBABE),
)

FirstOutputs = Callable[[int, int], Array | None]  # of a seed and a count; None if it is refused


class Fingerprints:
    """Hashes of each seed's first outputs, which are kept since a seed may cost the start of a program."""

    def __init__(self, first_outputs: FirstOutputs) -> None:
        self._first_outputs = first_outputs
        self._known: dict[tuple[int, int], bytes | None] = {}

    def of(self, seed: int, count: int = SCREENED) -> bytes | None:
        """None for a seed that is refused, or whose stream is too short to tell."""
        if (seed, count) not in self._known:
            self._known[seed, count] = self.afresh(seed, count)
        return self._known[seed, count]

    def afresh(self, seed: int, count: int) -> bytes | None:
        outputs = self._first_outputs(seed, count)
        if outputs is None or len(outputs) < min(count, _FEWEST):
            return None
        data = repr(outputs.tolist()).encode() if outputs.dtype == object else outputs.tobytes()
        return hashlib.blake2b(data, digest_size=16).digest()

    def same(self, one: int, other: int) -> bool:
        return all(
            self.of(one, count) is not None and self.of(one, count) == self.of(other, count)
            for count in (SCREENED, CONFIRMED)
        )

    def distinct(self, seeds: Iterable[int]) -> Iterator[int]:
        """Those that are accepted, and start unlike all before them."""
        seen: set[bytes | None] = {None}
        for seed in seeds:
            if (fingerprint := self.of(seed)) not in seen:
                seen.add(fingerprint)
                yield seed

    def groups(self, seeds: list[int]) -> list[list[int]]:
        """The sets of these seeds that share a stream."""
        for count in SCREENED, CONFIRMED:
            alike = defaultdict(list)
            for seed in seeds:
                alike[self.of(seed, count)].append(seed)
            found = [group for key, group in alike.items() if key is not None and len(group) > 1]
            seeds = list(itertools.chain.from_iterable(found))
        return found


def compare_seeds(first_outputs: FirstOutputs, base: int) -> list[Evidence] | str:
    """The evidence, or what the subject lacks. `base` is a seed below 2^30."""
    prints = Fingerprints(first_outputs)
    if prints.of(base, CONFIRMED) is None:
        return f"needs streams of at least {_FEWEST} outputs"
    if prints.afresh(base, CONFIRMED) != prints.of(base, CONFIRMED):
        return "needs a generator whose seed fixes its stream"
    accepted = [bit for bit in range(WIDE_BITS) if prints.of(base ^ 1 << bit) is not None]
    other = base ^ (2**30 - 1)
    ignored = [bit for bit in accepted if all(prints.same(seed, seed ^ 1 << bit) for seed in (base, other))]
    return [_ignored_bits(ignored, accepted, base), _same_stream(prints, ignored, base)]


def _ignored_bits(ignored: list[int], accepted: list[int], base: int) -> Evidence:
    refused = sorted(set(range(WIDE_BITS)) - set(accepted))
    refusal = f" It refuses a seed with {_bits(refused, 'any of ')} changed." if refused else ""
    if ignored:
        detail = (
            f"It ignores {_bits(ignored)} of its seed, counting from 0: the seeds {base} and "
            f"{base ^ 1 << ignored[-1]}, for example, give the same stream."
        )
    else:
        detail = f"Each of the {len(accepted)} bits of the seed that it accepts changes the stream."
    return Evidence(
        label="ignored-bits",
        log_p=-math.inf if ignored else 0.0,
        statistic=len(ignored),
        n=len(accepted),
        detail=detail + refusal,
        harmless=True,
        cause="The seed is cut to a narrower type, or masked, before it reaches the state.",
        affects="Code that makes seeds from hashes or clocks, or puts a job's number in their high bits.",
        data={"bits": ignored} if ignored else {},
    )


def _same_stream(prints: Fingerprints, ignored: list[int], base: int) -> Evidence:
    seeds = [seed for seed in dict.fromkeys(_suspects(base)) if prints.of(seed) is not None]
    heeded = ~sum(1 << bit for bit in ignored)
    pairs = []
    for first, *rest in prints.groups(seeds):
        unexplained = [seed for seed in rest if (seed ^ first) & heeded]
        pairs += [sorted((first, seed)) for seed in unexplained[:1]]
    beyond = ", apart from those that differ only in ignored bits" if ignored else ""
    if pairs:
        low, high = pairs[0]
        more = f" Of {len(seeds)} seeds, {len(pairs)} sets share a stream{beyond}." if pairs[1:] else ""
        detail = f"The seeds {low} and {high}, which are {high - low:,} apart, give the same stream.{more}"
    else:
        detail = f"No two of {len(seeds)} seeds give the same stream{beyond}."
    return Evidence(
        label="same-stream",
        log_p=-math.inf if pairs else 0.0,
        statistic=len(pairs),
        n=len(seeds),
        detail=detail,
        harmless=True,
        cause="The seed is reduced by a modulus, folded, rounded, clamped, or replaced where it is 0.",
        affects="Code that takes different seeds to give different runs.",
        # As text, since many readers of JSON would round them.
        data={"seeds": [list(map(str, pair)) for pair in pairs[:_MOST_PAIRS]]} if pairs else {},
    )


def _suspects(base: int) -> Iterator[int]:
    """Seeds of which two fall together under each of the usual ways to lose a part of a seed."""
    yield base
    yield from (base + 2**bits - less for bits in (31, 32) for less in range(_NEAR))  # modulo a prime
    yield from (base + 2**bits - less for bits in range(16, WIDE_BITS) for less in (1, 2))
    yield from (base + modulus for modulus in (10**9 + 7, 10**9 + 9, 9 * 10**18))
    yield from (base + 10**digits - 1 for digits in range(6, 19))
    yield from (base ^ 1 << bit for bit in range(WIDE_BITS))
    yield base << 32  # halves that are added or XORed
    yield from (2**bits - base - less for bits in (32, WIDE_BITS) for less in (1, 0) if base or less)  # sign
    yield from (2**bits + more for bits in (31, 32, 53, 62, 63) for more in (-1, 0, 1))  # clamped or rounded
    yield from (0, *_DEFAULTS, 2**WIDE_BITS - 1)


def _bits(bits: list[int], several: str = "") -> str:
    """Such as "bit 0" or "bits 0, 32 to 63"."""
    runs = []
    for _, places in itertools.groupby(enumerate(bits), lambda place: place[1] - place[0]):
        run = [bit for _, bit in places]
        runs.append(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]))
    return f"{several}bits {', '.join(runs)}" if len(bits) > 1 else f"bit {runs[0]}"
