"""Integers as a source: their range is declared, given by their type, or inferred and stated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import MOST_OUTCOMES
from mcvalidate.core.errors import InputError
from mcvalidate.sources.source import Bounds, Declared, Read, Source, Where, by_number, on_few_values, peek

SAMPLE = 1 << 16
LARGE_SAMPLE = 1 << 21  # for a range that the first does not fill, but this one might
DECLARE = "--bits or --range (bits= or value_range= in Python)"
SURE = 20  # values that an end of a range must expect before its absence means anything
_STRAYS = 8
_WIDEST_ROW = 1024


def bits_of(bounds: Bounds) -> int:
    """k for the range from 0 to 2^k - 1, and 0 for any other."""
    low, high = bounds
    return high.bit_length() if low == 0 and high & (high + 1) == 0 else 0


def describe(bounds: Bounds) -> str:
    bits = bits_of(bounds)
    return f"{bits}-bit integers" if bits else f"integers from {bounds[0]:,} to {bounds[1]:,}"


def bounded(
    read: Read,
    bounds: Bounds,
    reading: list[str],
    error: Callable[[str], Exception],
    where: Where = by_number,
) -> Source:
    """A source of integers within `bounds`. One outside them raises `error(message)`."""
    low, high = bounds
    position = 0

    def read_within(count: int) -> NDArray[Any]:
        nonlocal position
        values = read(count)
        if not len(values):
            return np.empty(0, np.uint64)
        limits = np.iinfo(values.dtype)
        if (low > limits.min and int(values.min()) < low) or (high < limits.max and int(values.max()) > high):
            index = int(np.argmax((values < low) | (values > high)))
            found = f"{where(position + index)} is {int(values[index]):,}"
            raise error(f"{found}, outside the range {low:,} to {high:,}")
        position += len(values)
        if low == 0:
            return values.view(f"u{values.itemsize}")
        return values.astype(np.uint64) - np.uint64(low % 2**64)

    return Source(read_within, high - low + 1, reading, low, is_own=True)


def inferred(read: Read, reading: list[str], where: Where = by_number, width: int = 0) -> Source:
    """A source whose range and step are worked out from its first values.

    `width` is that of an unsigned type. Values that reach both of its ends are taken to claim all of it.
    """
    sample, read = peek(read, wanted := SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    smallest, largest, step = _extent(sample)
    if len(sample) / SURE < (largest - smallest) // step < LARGE_SAMPLE:
        sample, read = peek(read, wanted := LARGE_SAMPLE)
        smallest, largest, step = _extent(sample)
    if width and _claims_its_type(smallest, largest, step, width, len(sample)):
        whole = 0, 2**width - 1
        reading.append(
            f"Taken as {describe(whole)}, as their type claims (bits= or value_range= declares less)."
        )
        return bounded(read, whole, reading, InputError, where)
    if step > 1:
        read, sample = _in_steps(read, step, smallest % step, where), _widened(sample) // step
    bounds = low, top = infer_bounds(sample, where, whole=len(sample) < wanted)
    # A sample cannot tell 0 to 999,999 from 1 to 1,000,000. Counting the top as 0 is exact for both.
    either = low == 0 and top % 10 == 0 and (sample.min() > 0 or sample.max() < top)
    what = f"{describe((0, top - 1))} or from 1 to {top:,}" if either else describe(bounds)
    if step > 1:
        what = f"{step:,} x + {smallest % step:,}, for x among the {what}".replace(" + 0,", ",")
    reading.append(
        f"Taken as {what}, inferred from the first {len(sample):,} values. That cannot reveal "
        f"a range narrower than was meant, such as a top bit that is always 0: declare it with {DECLARE}."
    )

    def error(text: str) -> InputError:
        counted = f" (in steps of {step:,})" if step > 1 else ""
        return InputError(f"{text}{counted}, which was inferred. If the value is right, use {DECLARE}.")

    source = within = bounded(read, bounds, reading, error, where)
    if either:
        source = Source(lambda count: within.read(count) % np.uint64(top), top, reading)
    unreached = _unreached(int(sample.min()), int(sample.max()), bounds)
    if 0 < unreached * len(sample) <= SURE:
        is_rough = unreached > 0.25
        source = on_few_values(source, sample, "range", DECLARE) if is_rough else _watching_ends(source)
    undecided = _like_a_fault(source.span, step, width, what)
    return replace(source, is_own=source.is_own and step == 1, undecided=undecided)


def in_rows(source: Source, width: float, declared: Declared) -> Source:
    """Refuses rows of a shape that would fail however they were drawn."""
    if not 1 < width <= _WIDEST_ROW:
        return source
    read, columns, is_first = source.read, int(width), True

    def read_rows(count: int) -> NDArray[Any]:
        nonlocal is_first
        values = read(count)
        if is_first and len(rows := whole_rows(values[:SAMPLE], columns)):
            is_first = False
            if why := _no_stream(rows, source, declared):
                raise InputError(why)
        return values

    return replace(source, read=read_rows if columns == width else read, record=width)


def _no_stream(rows: NDArray[Any], source: Source, declared: Declared) -> str:
    """Rows are sorted, repeat no value, or have a column on under 60% of the range, as of a bonus ball."""
    (n, columns), span = rows.shape, source.span
    sizes = f"{span}, {columns}, {source.low}" if source.is_own else "..."
    target = f"permutations({span})" if columns == span else f"subsets({sizes})"
    instead = (
        "so they are no stream of independent draws. For rows drawn without replacement, as in a lottery or "
        f"a deck, use `check --target '{target}'` (check_sampler in Python)."
    )
    overlap = rows[:, :2].max(axis=0).min() > rows[:, :2].min(axis=0).max()  # or each has a range of its own
    if overlap and are_sorted(rows, restarts=0.5):  # sorted uniform values restart at least 9 times in 16
        return f"each row of {columns} values is sorted, {instead}"
    if not source.is_own or source.span > MOST_OUTCOMES:
        return ""
    if declared.bounds is None and source.layout.are_outcomes and n >= 5 * SURE:
        lows, highs = rows.min(axis=0).astype(np.int64), rows.max(axis=0).astype(np.int64)
        if (narrow := (lows < highs) & (highs - lows + 1 < 0.6 * span)).any():
            at = int(narrow.argmax())
            return (
                f"its columns have ranges of their own: column {at + 1} of those read has only "
                f"{lows[at] + source.low} to {highs[at] + source.low}. Test one at a time with --column, or "
                "declare the range that all of them must have with --range (value_range= in Python)."
            )
    # A generator that never repeats a value does not do so from one row to the next either.
    astride = rows.ravel()[columns // 2 :][: (n - 1) * columns].reshape(-1, columns)
    if not _with_a_repeat(rows) and _with_a_repeat(astride) >= SURE // 2:
        return f"no row of {columns} has a value twice, {instead}"
    return ""


def _with_a_repeat(rows: NDArray[Any]) -> int:
    ordered = np.sort(rows, axis=1)
    return int(np.count_nonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1)))


def whole_rows(values: NDArray[Any], width: int) -> NDArray[Any]:
    return values[: len(values) // width * width].reshape(-1, width)


def are_sorted(rows: NDArray[Any], *, restarts: float) -> bool:
    """Within each row, either way. Over a proportion `restarts` must start again, as a counter's do not."""
    if len(rows) < 2 or rows.dtype.kind not in "iuf":
        return False
    rows = rows[:, ::-1] if (rows[:, 1:] < rows[:, :-1]).any() else rows
    if (rows[:, 1:] < rows[:, :-1]).any() or np.sum(rows[:, 1:] > rows[:, :-1]) < 2 * SURE:
        return False
    return bool(min(np.mean(rows[1:, 0] < rows[:-1, -1]), np.mean(rows[:-1, 0] < rows[1:, -1])) > restarts)


def _extent(sample: NDArray[Any]) -> tuple[int, int, int]:
    """The smallest and largest value, and the step between values if the sample is enough to show it."""
    smallest, largest = int(sample.min()), int(sample.max())
    gaps = sample.astype(np.uint64) - np.uint64(smallest % 2**64)
    if len(sample) < 2 * SURE or np.gcd.reduce(gaps[:64]) == 1:
        return smallest, largest, 1
    step = int(np.gcd.reduce(gaps))
    return smallest, largest, step if 0 < step < 2**63 else 1


def _claims_its_type(smallest: int, largest: int, step: int, width: int, n: int) -> bool:
    """Whether `n` values span an unsigned type, or would but for a few low bits or a top bit stuck at 1."""
    unreached = max(smallest % 2 ** (width - 1), 2**width - 1 - largest)
    in_bits = step.bit_count() == 1 and step**2 <= 2**width
    return smallest == largest or (in_bits and unreached < step + 2**width * SURE // n)


def _widened(values: NDArray[Any]) -> NDArray[Any]:
    """So that their type holds any step between them."""
    return values.astype(f"{values.dtype.kind}8", copy=False)


def _in_steps(read: Read, step: int, remainder: int, where: Where) -> Read:
    position = 0

    def read_steps(count: int) -> NDArray[Any]:
        nonlocal position
        values = read(count)
        if not len(values):
            return values
        steps, left = np.divmod(_widened(values), step)
        if (left != remainder).any():
            index = int(np.argmax(left != remainder))
            raise InputError(
                f"{where(position + index)} is {int(values[index]):,}, off the steps of {step:,} that were "
                f"inferred. If the value is right, use {DECLARE}."
            )
        position += len(values)
        return steps

    return read_steps


def _unreached(smallest: int, largest: int, bounds: Bounds) -> float:
    """The proportion of the range that is left at its emptier end."""
    return max(smallest - bounds[0], bounds[1] - largest) / (bounds[1] - bounds[0] + 1)


def _watching_ends(source: Source) -> Source:
    """A range that was rounded up to whole bits or digits is a guess, which a longer run can disprove."""
    smallest, largest, count = source.span, 0, 0

    def read(wanted: int) -> NDArray[Any]:
        nonlocal smallest, largest, count
        if len(values := source.read(wanted)):
            smallest, largest = min(smallest, int(values.min())), max(largest, int(values.max()))
            count += len(values)
        return values

    def refuted() -> str:
        if _unreached(smallest, largest, (0, source.span - 1)) * count <= 10 * SURE:
            return ""
        return (
            f"{count:,} values run from {smallest + source.low:,} to {largest + source.low:,}, short of the "
            f"range that was inferred, which may be why they fail. Declare their range with {DECLARE}."
        )

    return replace(source, read=read, refuted=refuted)


def _like_a_fault(span: int, step: int, width: int, what: str) -> str:
    """Why values on this range cannot pass, if a whole word with a fault would look the same."""
    if span >= 128 and span.bit_count() == 1 and step > 1 and step.bit_count() == 1:
        fault, remedy = "stuck low bits", "If the step is meant, divide by it. If not, declare the range"
    elif width and (span > 0.9 * 2**width or (span.bit_count() == 1 and span**2 > 2**width)):
        fault, remedy = f"{width}-bit words that miss some values", "Declare the range"
    else:
        return ""
    return f"No other flaw was found in {what}, but {fault} would look the same. {remedy} with {DECLARE}."


def infer_bounds(sample: NDArray[Any], where: Where = by_number, *, whole: bool = False) -> Bounds:
    """A range that the sample fills, or else the whole number of bits or digits that it nearly does.

    `whole` says that no values follow. A stream that is plainly not uniform on any range gets the
    bits that hold it: it is judged, not sent back with a question.
    """
    ordered, n = np.sort(sample), len(sample)
    smallest, largest = int(ordered[0]), int(ordered[-1])
    _refuse_strays(sample, ordered, where)
    seen = largest - smallest + 1
    if 1 < seen <= n / SURE:
        return smallest, largest
    bits = max(largest, -smallest - 1, 1).bit_length()
    in_bits = (-(2**bits) if smallest < 0 else 0), 2**bits - 1
    top = 10 ** len(str(max(largest, -smallest) - 1))
    for low, high in in_bits, (-top if smallest < 0 else 0, top):
        if _unreached(smallest, largest, (low, high)) * n <= SURE and high < 2 ** (63 if low else 64):
            return (smallest, largest) if whole and 1 < seen <= n / 4 else (low, high)
    if seen == 1 or not _may_be_uniform(ordered):
        return in_bits
    if whole and seen <= n:
        return smallest, largest
    raise InputError(
        f"the first {n:,} values run from {smallest:,} to {largest:,}, which is not a whole number of "
        f"bits or digits. Declare their range with {DECLARE}."
    )


def _may_be_uniform(ordered: NDArray[Any]) -> bool:
    n, seen = len(ordered), int(ordered[-1]) - int(ordered[0]) + 1
    repeats = np.count_nonzero(ordered[1:] == ordered[:-1])
    parts = min(8, seen)
    places = (ordered.astype(np.uint64) - np.uint64(int(ordered[0]) % 2**64)) * (parts / seen)
    counts = np.bincount((places + 1e-9).astype(int).clip(0, parts - 1), minlength=parts)
    steps = 2 * n / seen if seen % parts else 0
    return bool(repeats <= n * n / seen + 2 * SURE and np.ptp(counts) <= 8 * n**0.5 + steps)


def _refuse_strays(sample: NDArray[Any], ordered: NDArray[Any], where: Where) -> None:
    """Two lines run together would otherwise widen the range, and fail a sound source."""
    n, trimmed = len(ordered), min(_STRAYS, len(ordered) // 200)
    core = ordered[trimmed : n - trimmed]
    low, high = int(core[0]), int(core[-1])
    margin = (high - low + 1) * 3 * SURE // n
    for stray in int(ordered[-1]), int(ordered[0]):
        if low < high and not low - margin <= stray <= high + margin and _may_be_uniform(core):
            raise InputError(
                f"{where(int(np.argmax(sample == stray)))} is {stray:,}, but nearly all others lie from "
                f"{low:,} to {high:,}. Mend it, or declare the range with {DECLARE}."
            )
