"""What repeats: stuck and patterned runs, stale reads, blank words, and whole values and rows."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import MIN_WORD_BITS, Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import DEPENDENT, Fault, Symptom, pictured
from mcvalidate.families.generator.checks.health.base import HealthCheck, Pieces
from mcvalidate.families.generator.checks.health.matches import (
    LONG,
    SAMPLE,
    Condition,
    Finding,
    Matched,
    Matches,
)
from mcvalidate.families.generator.checks.health.records import CLOCK, Records, about, critical_count
from mcvalidate.families.generator.checks.vectors import LANES
from mcvalidate.stats import nulls

USUAL_LAGS = (1, 2, 3, 4, 8, 16, 32, 64)
OTHER_LAGS = (5, 6, 7, 9, 10, 11, 12, 13, 14, 15, 20, 24, 48)
BUFFER_LAGS = (128, 256, 512, 1024, 2048, 4096)
_OTHER_STRIDE = 8
_RARE_BITS, _VERY_RARE_BITS, _MOST_BITS = 16, 32, 512  # in a run that is recorded, and in a word
_FEWEST_OUTCOMES = 64  # of fewer, a count of distinct ones tells nothing
_MOST_KEPT, _MOST_HASHED = 1 << 21, 1 << 25  # records, and their symbols

_STUCK = (
    "The source stopped for a while: a stalled clock or oscillator, a peripheral that was off or in reset, "
    "a data line held high or low, or a part of a buffer that was never filled."
)
_PATTERN = (
    "The output is stuck on one word or in a loop: a register that no longer changes, a test or fill "
    "pattern, or an oscillator that has locked to the sampling clock."
)
_STALE = (
    "Stale reads: a ready flag is not polled, or the source is sampled too fast, so a read gives the last "
    "word again."
)
_AVOIDED = (
    "A value is drawn again if it came shortly before, or values are dealt without replacement. For decks "
    "and lottery rows, use `check --target` with permutations(...) or subsets(...)."
)
_PARTS = "For a while only a part of each word changes: a counter, a timestamp, or a byte lane that is stuck."
_LOW_BYTES = "A part of each word is constant, or has a short period, as the low bits of some generators do."
_BUFFER = "A buffer was delivered twice, or was read before it had been filled again."
_BLANK = (
    "Some reads fail and give an idle value: an empty FIFO, a ready or error flag that is not polled, or a "
    "bus error. Padding does the same, and so does a link that doubles 0xFF, as Telnet does."
)


@register("check", "repeats")
class Repeats(HealthCheck):
    """Stuck or patterned runs, stale reads and blank words at any offset, and repeats of whole records.

    It compares each byte, or each value if those are not whole bytes, with the one 1 to 16, 20, 24, 32, 48
    and 64 before it, with those a buffer of 128 to 4,096 before it, and with all zeros and all ones.
    Statistics: the longest run of matches, the runs that are a word long, and the matches in all and in each
    4,096. Null distribution: matches are independent, so exact binomial tails, with the union bound over
    offsets and lags. Catches a source that stalls, a ready flag that is not polled, and reads that fail.
    Blind to near copies. After the first 4 MiB it follows every byte at lags 1 to 4, 8, 16, 32 and 64, and
    needs a run of 576, or a whole buffer, at the others.

    Unless the values are wide words, which `collisions` covers, it also tests for too few matches at those
    lags, and counts how many of the first 2,097,152 values equal any earlier one. It does the same for lines
    or rows of several values. Such a count is a sum of independent indicators, so Poisson's and Chernoff's
    bounds hold. That catches a short seed behind each code, a token that is issued twice, and values that
    avoid each other. Source: the repetition count test of NIST SP 800-90B, 4.4.1; Vatutin and Mikhailov
    (1982).
    """

    affects = "Every key, nonce or simulation that draws on those places: they can be guessed."

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        ruler = self._ruler
        self._rare, self._very_rare = ruler.holding(_RARE_BITS), ruler.holding(_VERY_RARE_BITS)
        self._widest = min(LONG, ruler.holding(_MOST_BITS))
        strides = dict.fromkeys(USUAL_LAGS, 1) | dict.fromkeys(OTHER_LAGS, _OTHER_STRIDE)
        strides |= {lag: lag // LANES for lag in BUFFER_LAGS}
        blanks = {0, ruler.alphabet - 1}
        if not layout.in_bytes and 0 < -layout.low < layout.span:
            blanks.add(-layout.low)
        self._conditions = [Condition(low=blank, least=self._rare) for blank in sorted(blanks)] + [
            Condition(lag=lag, least=min(max(lag, self._rare), self._very_rare), stride=stride)
            for lag, stride in sorted(strides.items())
        ]
        self._blank_sizes = [2**k for k in range(7) if self._rare <= 2**k <= self._widest]
        self._stale_tries = 3 * len(strides)
        self._blank_tries = len(blanks) * (2 + len(self._blank_sizes))
        is_wide = layout.value_bits >= MIN_WORD_BITS and abs(layout.span / 2**layout.value_bits - 1) < 1 / 256
        self._are_narrow = ruler.per_value == 1 and not is_wide
        widths = {"value": 1 if self._are_narrow else 0, "row": layout.record * ruler.per_value}
        self._widths = {  # in symbols
            noun: int(width)
            for noun, width in widths.items()
            if width == int(width) and ruler.alphabet ** int(width) >= _FEWEST_OUTCOMES
        }

    def _begin(self) -> None:
        self._matches = Matches(self._conditions, self._ruler.alphabet, self._start)
        self._wholes = [_Wholes(*item, self._ruler.alphabet, self._start) for item in self._widths.items()]

    def _feed(self, block: Block) -> None:
        self._matches.add(block.symbols)
        for wholes in self._wholes:
            wholes.add(block.symbols)

    def results(self) -> list[Evidence]:
        found = self._matches.found()
        lagged = [matched for matched in found if matched.condition.lag]
        blanks = [matched for matched in found if not matched.condition.lag]
        avoided = [self._avoided(lagged)] if self._are_narrow else []
        wholes = [item.evidence() for item in self._wholes]
        return [self._stuck(lagged), self._stale(lagged), self._blank(blanks), *avoided, *wholes]

    def _avoided(self, lagged: list[Matched]) -> Evidence:
        counted = {item.condition.lag: item.too_few() for item in lagged if item.condition.stride == 1}
        lag, found = min(counted.items(), key=lambda item: item[1].log_p)
        lag, found = (1, counted[1]) if counted[1].log_p < 0.75 * found.log_p else (lag, found)
        back = f"{lag} earlier" if lag > 1 else "before"
        is_gross = 2 * found.count < found.expected
        evidence = Evidence(
            label="avoided",
            statistic=found.count,
            log_p=nulls.best_of(min(item.log_p for item in counted.values()), len(counted)),
            n=self._n,
            detail=f"{found.count:,} of {self._ruler.amount(found.stretches[0][1])} equal the one {back}, "
            f"against {about(found.expected)} expected.",
            cause=_AVOIDED if is_gross else DEPENDENT,
            affects="Whoever guesses the next value: some can be ruled out.",
            data=pictured("The count of equal values", found.count, found.expected),
        )
        if not self._layout.are_outcomes:
            return evidence
        return Symptom.of(evidence, Fault.DEPENDENT_OUTCOMES, -found.log_p, True)

    def _stuck(self, lagged: list[Matched]) -> Evidence:
        """Three copies or more. Two are a stale read."""
        loops = [matched for matched in lagged if matched.record["longest"] >= 2 * matched.condition.lag]
        if not loops:
            return Evidence(
                label="stuck", statistic=0, log_p=0.0, n=self._n, detail="The output never sticks."
            )
        matched = max(loops, key=lambda matched: matched.record["longest"])
        run, lag, ruler = matched.longest_run(), matched.condition.lag, self._ruler
        start, length = run.stretches[0][0] - lag, run.count + lag
        if lag == 1:
            how = f"stuck at {ruler.spelled([int(matched.sample[-1])])}"
        else:
            how = f"stuck in a pattern of {ruler.amount(lag)}"
            if lag <= SAMPLE:
                how += f", {ruler.spelled(np.roll(matched.sample[-lag:], run.count).tolist())},"
        detail = (
            f"The output is {how} for {ruler.amount(length)} from {ruler.place(start)}. "
            f"By chance the longest run is about {run.expected + lag:.0f}."
        )
        whole = replace(run, count=length, stretches=[(start, length)])
        cause = _STUCK if lag == 1 else _PATTERN
        return self._symptom("stuck", whole, len(lagged), Fault.STUCK, detail, cause)

    def _stale(self, lagged: list[Matched]) -> Evidence:
        options = []
        for matched in lagged:
            lag, back = matched.condition.lag, self._ruler.amount(matched.condition.lag)
            size, cause = min(lag, self._widest), _BUFFER if lag > LONG else _STALE
            if lag == self._widths.get("row") or (
                lag == 1 and self._are_narrow and not self._layout.in_bytes
            ):
                cause = CLOCK if matched.is_throughout() else cause
            same = f"equal the one {back} earlier" if lag > 1 else "equal the one before"
            if size < self._rare:
                options.append((*self._in_all(matched, same), cause))
            else:
                words = "repeats the one before" if size == lag else f"repeats the one {back} earlier"
                options.append((*self._words(matched, size, words), cause))
            in_parts = _LOW_BYTES if matched.is_throughout() else _PARTS
            options.append((*self._in_a_piece(matched, same), in_parts if lag > 1 else cause))
            if (run := matched.longest_run()).count < 2 * lag:
                place = self._ruler.place(run.stretches[0][0])
                options.append(
                    (run, f"{self._ruler.amount(run.count)} in a row {same}, from {place}.", cause)
                )
        finding, detail, cause = min(options, key=lambda option: option[0].log_p)
        fault = None if cause == _LOW_BYTES else Fault.STALE_READS
        return self._symptom("stale", finding, self._stale_tries, fault, detail, cause)

    def _blank(self, blanks: list[Matched]) -> Evidence:
        options = []
        for matched in blanks:
            value = self._ruler.spelled([matched.condition.low])
            options += [self._in_all(matched, f"are {value}"), self._in_a_piece(matched, f"are {value}")]
            for size in self._blank_sizes:
                options.append(self._words(matched, size, f"is {value}" if size == 1 else f"is all {value}"))
        finding, detail = min(options, key=lambda option: option[0].log_p)
        return self._symptom("blank", finding, self._blank_tries, Fault.BLANK_READS, detail, _BLANK)

    def _words(self, matched: Matched, size: int, what: str) -> tuple[Finding, str]:
        found = matched.runs_of(size)
        word = "A value" if size == 1 else f"A word of {self._ruler.amount(size)}"
        times = "once" if found.count == 1 else f"{found.count:,} times"
        first = f", first at {self._ruler.place(found.stretches[0][0])}" if found.count else ""
        return found, f"{word} {what} {times}, against {about(found.expected)} expected{first}."

    def _in_all(self, matched: Matched, what: str) -> tuple[Finding, str]:
        found = matched.total()
        return found, (
            f"{found.count:,} of {self._ruler.amount(found.stretches[0][1])} {what}, against "
            f"{about(found.expected)} expected, most densely from "
            f"{self._ruler.place(int(matched.record['densest_at']))}."
        )

    def _in_a_piece(self, matched: Matched, what: str) -> tuple[Finding, str]:
        found = matched.densest_piece()
        start, length = found.stretches[0]
        return found, (
            f"{found.count:,} of the {self._ruler.amount(length)} from {self._ruler.place(start)} {what}, "
            f"against {about(found.expected)} expected."
        )

    def _symptom(
        self, label: str, finding: Finding, tries: int, fault: Fault | None, detail: str, cause: str
    ) -> Evidence:
        log_p = nulls.best_of(finding.log_p, tries)
        found = self._evidence(
            finding.count, log_p, finding.stretches, label=label, detail=detail, cause=cause
        )
        return Symptom.of(found, fault, -finding.log_p, self._layout.are_outcomes) if fault else found

    def _ruled_out(self, log_alpha: float) -> list[Bound]:
        ruler, layout = self._ruler, self._layout
        matches = math.ceil((math.log(self._n * len(self._conditions)) - log_alpha) / ruler.nats)
        # A run of equal values repeats at the lag of one value, and at that of each wider word.
        length = max(matches, 2 * ruler.per_value, self._very_rare) + ruler.per_value
        length += layout.filler_reach * ruler.per_value
        lines = []
        if self._start + length <= self._n:
            lines.append(
                ruler.ruled_out("a stuck run", length, "a stuck run of {}, anywhere after the opening")
            )
        if ruler.per_value >= self._rare and not layout.filler_reach:
            count = self._telling_count(log_alpha)
            blank = "all zeros or all ones" if layout.in_bytes else "at one end of the range"
            several = f"{count:,} scattered values that repeat the one before, or that are {blank}"
            sentence = several if count > 1 else f"a value that repeats the one before, or that is {blank}"
            lines.append(Bound("the count of repeated or blank values", count, sentence))
        return lines + [bound for item in self._wholes for bound in item.ruled_out(log_alpha)]

    def _telling_count(self, log_alpha: float) -> int:
        """So many more runs of one value's length fail, even if chance gives few of its own."""
        probability = float(self._ruler.alphabet) ** -self._ruler.per_value
        mean, tries = self._n * probability, max(self._stale_tries, self._blank_tries)
        count = critical_count(math.ceil(mean), mean, log_alpha - math.log(tries))
        by_chance = (self._n - self._start) * probability * (1 - 1 / self._ruler.alphabet)
        return count - max(0, math.floor(by_chance - 3 * math.sqrt(by_chance)))


class _Wholes:
    """The records of `width` symbols that begin after the opening."""

    def __init__(self, noun: str, width: int, alphabet: int, start: int) -> None:
        self._noun, self._width, self._outcomes = noun, width, alphabet**width
        self._skipped = -(-start // width)
        self._pieces = Pieces(width, 0, np.uint8 if alphabet <= 256 else np.uint64, self._skipped * width)
        self._records = Records(min(_MOST_KEPT, _MOST_HASHED // width, 2 * self._outcomes))

    def add(self, symbols: Array) -> None:
        if self._records.n < self._records.most:
            for _, data in self._pieces.cut(symbols):
                self._records.add(data.reshape(-1, self._width))

    def evidence(self) -> Evidence:
        found = self._records.evidence(self._outcomes, self._noun, f"{self._noun}s", self._skipped)
        if "bits" not in found.data or self._width == 1:
            return found
        return Symptom.of(found, Fault.SHORT_SEED, (found.statistic or 0) * math.log(self._outcomes))

    def ruled_out(self, log_alpha: float) -> list[Bound]:
        return self._records.ruled_out(self._outcomes, self._noun, log_alpha)
