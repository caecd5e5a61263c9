"""Sound streams: generators × forms × types × containers × declared or inferred × amounts.

A twin is the same form of a flawed generator. Its fault is one of:

- RANDU, or an LCG modulo 2^12;
- one of the leading 4 bits that the form keeps, forced to 1 in a fifth of the values, or to 0 in all;
- a tenth of the values copied from 1 to 200 places back.
"""

import array
import io
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

import mcvalidate as mcv
from benchmarks.composed.case import Case

Array = NDArray[Any]
GENERATORS = (np.random.PCG64, np.random.PCG64DXSM, np.random.Philox, np.random.SFC64)
# From just enough for a pass, with now and then a long one, where a small error has time to show.
AMOUNTS = {1.25: 0.5, 2: 0.3, 4: 0.12, 16: 0.06, 64: 0.02}


@dataclass(frozen=True)
class Form:
    """What a program makes of 64-bit words."""

    name: str
    make: Callable[[Array], Array]
    bits: int  # the fewest that a value is likely to be judged on, which sets the amount
    declared: dict[str, Any] = field(default_factory=dict)
    printable: bool = True


def pick(rng: np.random.Generator, choices: Sequence[Any]) -> Any:
    return choices[rng.integers(len(choices))]


def fraction(words: Array) -> Array:
    return (words >> 11) * 2.0**-53


def integers(rng: np.random.Generator) -> Form:
    width = pick(rng, [1, 2, 4, 8, 10, 12, 15, 16, 20, 24, 31, 32, 48, 63])
    low, span = pick(
        rng,
        [
            (0, 2**width),
            (0, 2**width),
            (-(2 ** (width - 1)), 2**width),
            (1, max(2, 2**width - 1)),
            (pick(rng, [0, 1]), 10 ** int(rng.integers(1, 10))),
            (pick(rng, [0, 1]), pick(rng, [2, 3, 6, 20, 37, 52, 365])),
            (int(rng.integers(-500, 500)), int(rng.integers(2, 2000))),
        ],
    )
    step = pick(rng, [1] * 6 + [2, 3, 5, 10]) if span < 2**40 else 1
    shift = int(rng.integers(step)) - step * pick(rng, [0, 0, 1]) * (step > 1)
    first, last = low * step + shift, (low + span - 1) * step + shift
    types = [np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)]
    fitting = [dtype for dtype in types if np.iinfo(dtype).min <= first and last <= np.iinfo(dtype).max]
    dtype = pick(rng, [np.dtype(np.int64), fitting[0], pick(rng, fitting)])
    if span < 400 and rng.random() < 0.15:
        dtype = np.dtype(float)

    def make(words: Array) -> Array:
        # Exact for a power of two. Otherwise the bias is at most span / 2^53.
        if span > 2**32:
            index = (words >> 64 - (span - 1).bit_length()).astype(np.int64).clip(max=span - 1)
        else:
            index = (fraction(words) * span).astype(np.int64)
        return (index * step + first).astype(dtype)

    declared = dtype.kind == "f" or (step == 1 and rng.random() < 0.3)
    name = f"{first}..{last} by {step} as {dtype}"
    # Whole numbers in text are integers, and their declared range would claim those between the steps.
    claims, printable = {"value_range": (first, last)} if declared else {}, not declared or step == 1
    return Form(name, make, (span - 1).bit_length(), claims, printable)


def scaling(rng: np.random.Generator) -> tuple[str, Callable[[Array], Array], int]:
    """Words as fractions, as libraries and old programs make them."""
    bits, digits = pick(rng, [15, 16, 24, 31, 32, 32, 48, 53, 53, 53]), int(rng.integers(5, 13))
    unit = 10.0 ** (math.floor(math.log10(2.0**-bits)) - digits + 1)
    constant = float(f"{math.floor(2.0**-bits / unit) * unit:.{digits}g}")
    choices: dict[str, Callable[[Array], Array]] = {
        f"k / 2^{bits}": lambda k: k / 2.0**bits,
        f"k * 2^-{bits}": lambda k: k * 2.0**-bits,
        f"k / (2^{bits} - 1)": lambda k: k / (2.0**bits - 1),
        f"(k + 0.5) / 2^{bits}": lambda k: (k + 0.5) / 2.0**bits,
        f"(k + 1) / (2^{bits} + 1)": lambda k: (k + 1.0) / (2.0**bits + 1),
        f"k * {constant}": lambda k: k * constant,
    }
    name = pick(rng, list(choices))
    return name, lambda words: choices[name](words >> 64 - bits), bits


TRANSFORMS: dict[str, Callable[[Array], Array]] = {
    "1 - u": lambda u: 1 - u,
    "(u + 1) - 1": lambda u: (u + 1) - 1,
    "(u + 100) - 100": lambda u: (u + 100) - 100,
    "(10 u + 5 - 5) / 10": lambda u: (10 * u + 5 - 5) / 10,
    "1 - exp(log u)": lambda u: 1 - np.exp(np.log(u)),
    "Phi(Phi^-1(u))": lambda u: special.ndtr(special.ndtri(u)).astype(u.dtype),
    "sqrt(u)^2": lambda u: np.sqrt(u) ** 2,
    "(u + 0.3) % 1": lambda u: (u + 0.3) % 1,
}
RANGES = [(1, 2), (10, 11), (-1, 1), (-0.5, 0.5), (0, 10), (0, 3.3), (1, 3), (5, 15), (0, 360), (1000, 1001)]
RANGES += [(-math.pi, math.pi), (0.1, 0.7)]


def floats(rng: np.random.Generator) -> Form:
    name, scale, bits = scaling(rng)
    dtype = np.dtype(pick(rng, [np.float64] * 6 + [np.float32] * 3 + [np.float16]))
    early = dtype == np.float32 and rng.random() < 0.5  # the arithmetic is in single precision too
    transform = pick(rng, list(TRANSFORMS)) if rng.random() < 0.45 else ""
    low, high = pick(rng, RANGES) if rng.random() < 0.35 else (0, 1)
    places = int(rng.integers(2, 11)) if rng.random() < 0.12 else None

    def make(words: Array) -> Array:
        values = scale(words).astype(dtype if early else float)
        with np.errstate(divide="ignore"):
            values = TRANSFORMS[transform](values) if transform else values
        values = low + (high - low) * values
        # Rounding to decimals in single precision can step outside the range, which is a real fault.
        return (values if places is None else values.astype(float).round(places)).astype(dtype)

    if dtype != np.float64:
        bits = min(bits, 9 if dtype == np.float16 or early or (low, high) != (0, 1) else 23)
    parts = [name, transform, f"on {low:.3g}..{high:.3g}", f"to {places} places" if places else ""]
    name = ", ".join(filter(None, parts)) + f" {'in' if early else 'as'} {dtype}"
    declared = {"value_range": (low, high)} if (low, high) != (0, 1) or rng.random() < 0.2 else {}
    return Form(name, make, min(bits, 3 * (places or 64)), declared)


def saved(values: Array) -> io.BytesIO:
    np.save(file := io.BytesIO(), values)
    return io.BytesIO(file.getvalue())


def sized(values: Array) -> Callable[[int], Array]:
    starts = itertools.count(0, 50_000)
    return lambda n: values[(start := next(starts)) : start + 50_000]


def typed(values: Array) -> Any:
    return array.array("f" if values.dtype == np.float16 else values.dtype.char, values.tolist())


CONTAINERS: dict[str, Callable[[Array], Any]] = {
    "array": lambda values: values,
    "matrix": lambda values: values.reshape(-1, 4),
    "big-endian array": lambda values: values.astype(values.dtype.newbyteorder(">")),
    "memoryview": memoryview,
    "callable of arrays": sized,
    "iterator of memoryviews": lambda values: map(memoryview, np.array_split(values, 7)),
    ".npy": saved,
    "list": lambda values: values.tolist(),
    "array.array": typed,
    "text": lambda values: io.BytesIO("\n".join(map(repr, values.tolist())).encode()),
}


def congruential(multiplier: int, increment: int, bits: int, n: int) -> Array:
    powers = np.cumprod(np.full(n, multiplier, np.uint64))
    return (powers + increment * (np.cumsum(powers) - powers + 1)) << 64 - bits


def fault(rng: np.random.Generator, bits: int) -> tuple[str, Callable[[Array], Array]]:
    place, lag, seed = int(rng.integers(min(4, bits))), int(rng.integers(1, 201)), rng.integers(2**32)
    bit = np.uint64(1 << 63 - place)

    def sometimes(share: float, changed: Array, words: Array) -> Array:
        return np.where(np.random.default_rng(seed).random(len(words)) < share, changed, words)

    faults: dict[str, Callable[[Array], Array]] = {
        "RANDU": lambda words: congruential(65539, 0, 31, len(words)),
        "a 12-bit LCG": lambda words: congruential(1229, 1, 12, len(words)),
        f"bit {place} from the top biased": lambda words: sometimes(0.2, words | bit, words),
        f"an echo at lag {lag}": lambda words: sometimes(0.1, np.roll(words, lag), words),
    }
    if 0 < place < bits - 1:  # at an end, it would only make another range
        faults[f"bit {place} from the top stuck"] = lambda words: words & ~bit
    if bits < 4:  # so few bits of RANDU do not show its planes in a short run
        del faults["RANDU"]
    return (name := pick(rng, list(faults))), faults[name]


def compose(seed: int) -> Case:
    rng = np.random.default_rng([seed, 0x737472])
    generator, form = pick(rng, GENERATORS), (floats if rng.random() < 0.6 else integers)(rng)
    amount = rng.choice(list(AMOUNTS), p=list(AMOUNTS.values()))
    n = min(int(amount * 8192) * max(2, 64 // form.bits), 1 << 22)
    container = pick(rng, list(CONTAINERS)[: None if n <= 1 << 18 else -3])  # the last three are slow
    container = "list" if container == "text" and not form.printable else container
    flaw, spoil = fault(rng, form.bits)

    def certify(change: Callable[[Array], Array]) -> mcv.Report:
        values = form.make(change(generator(seed).random_raw(n)))
        return mcv.certify(CONTAINERS[container](values), seed=seed, **form.declared)

    declared = "declared" if form.declared else "inferred"
    name = f"{generator.__name__}, {form.name}, {declared}, {container} of {n:,} (twin: {flaw})"
    parts = generator, form, container, n
    return Case(name, lambda: certify(lambda words: words), lambda: certify(spoil), parts=parts)
