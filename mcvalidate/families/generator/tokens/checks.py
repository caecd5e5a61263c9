"""The checks of tokens. Each tests what the inferred format leaves to chance."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import detectable_z
from mcvalidate.families.generator.checks.health.records import CLOCK, about
from mcvalidate.families.generator.tokens.counts import (
    CLEAR,
    PICK,
    SORTED,
    SUSPECT,
    by_pair,
    by_position,
    log_p_of_even,
    unevenness_in_doubt,
    was_sorted,
)
from mcvalidate.families.generator.tokens.layout import STANDARD, values
from mcvalidate.families.generator.tokens.sample import Sample, alphabet_in_words, bits_in_words, positions
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.repeats import Outcomes
from mcvalidate.stats.reporting import ruled_out, strongest

_UNIQUE = "codes are often made unique on purpose"
_IN_ORDER = "Give them in the order in which they were made, or shuffle them to test all but their order."
_IF_MEANT = "If these were, that is no fault. To test their source, give codes from before that step."


class _OfTokens(Check):
    reads = Sample
    affects = "Whoever guesses a token: it takes fewer tries than the format suggests."


@register("check/tokens", "tokens/repeats")
class TokenRepeats(_OfTokens):
    """How many tokens equal an earlier one, and how many equal the one before, among up to 8,388,608.

    Null distribution: sums of independent indicators, with Poisson's and Chernoff's bounds and binomial
    tails, for as many equally likely tokens as the format holds. An excess that an undetected check character
    or an uneven format could explain is inconclusive, and so are codes that never repeat. Catches a short
    seed or a small state behind long tokens, reseeding by the clock, and codes that are seldom reused. Blind
    to a seed of more than about twice as many bits as the number of tokens has. Source: Vatutin and Mikhailov
    (1982).
    """

    cause = "Tokens are issued again: from a short seed, a small state, or a state that was used twice."

    def evidence(self, sample: Sample) -> Sequence[Evidence]:
        form, records = sample.format, sample.records
        outcomes = max(form.outcomes, 2)
        found = records.evidence(outcomes, "token", "distinct", 0 if records.n == sample.count else None)
        running, n, chance = records.running(records.n), max(records.n - 1, 1), 1 / min(outcomes, 2**88)
        after = Evidence(
            label="running",
            statistic=running,
            log_p=nulls.binomial_test(running, n, chance),
            n=n,
            detail=f"{running:,} of {n:,} tokens equal the one before, "
            f"against {about(n / outcomes)} expected.",
            cause=CLOCK if running > n * chance else found.cause,
        )
        if not form.varying:
            return [
                replace(after, detail=f"All {n + 1:,} tokens are the same.", cause="The source is stuck.")
            ]
        count, expected = int(found.statistic or 0), found.data["expected"][0]
        if form.is_ragged and count < expected:  # the longer ones have more outcomes than were counted
            found, after = replace(found, log_p=0.0), replace(after, log_p=0.0)
        is_suspect = min(found.log_p or 0, after.log_p or 0) < SUSPECT
        doubt = self._doubt(sample, count, found.n) if is_suspect and count > expected else ""
        if sample.is_in_order:
            after = replace(after, log_p=0.0, detail="The tokens are in sorted order.")
            if found.cause == CLOCK:
                found = replace(found, cause=TokenRepeats.cause)
        if sample.is_exact and not count:
            return [replace(item, undecided=_UNIQUE, remedy=_IF_MEANT) for item in (found, after)]
        return [replace(item, undecided=doubt, remedy=PICK) for item in (found, after)]

    @staticmethod
    def _doubt(sample: Sample, count: int, n: int) -> str:
        """Why the format may hold fewer tokens than was inferred, and few enough for so many repeats."""
        form, uneven = sample.format, unevenness_in_doubt(sample) * (sample.n >= 100)
        if uneven and (sample.doubt or form.alike != form.free):
            return uneven
        crowding = math.prod(
            len(own) * np.sum(np.square(own / sample.counted)) for own in sample.counts.values()
        )
        fewest = min(form.outcomes, 2**88) / form.unproven / (crowding if uneven else 1)
        fewest *= form.kept if form.determined else 1  # tokens may have been set aside for a check character
        most = Outcomes.equally_likely(max(int(fewest), 1)).expected_repeats(n)
        if nulls.poisson_tails(count, most)[1] < SUSPECT:
            return ""
        is_fewer = fewest < min(form.outcomes, 2**88)
        return uneven or "their last characters may be a check on the others" * is_fewer

    def rules_out(self, sample: Sample, alpha: float) -> Sequence[Bound]:
        found = sample.records.ruled_out(sample.format.outcomes, "token", math.log(alpha / 2))
        return [replace(bound, is_main=True) for bound in found]


@register("check/tokens", "tokens/successive")
class Successive(_OfTokens):
    """Each position against the same one of the token before.

    Statistics: whether a character equals its neighbour's more or less often than a distant token's, which
    needs no alphabet; and, where the characters are uniform, the counts of their differences. Null
    distributions: the exact sign test, binomial tails and the G test, with Bonferroni's bound. Catches a
    clock, a counter, and a part that is carried over. A clock or counter is named where slow characters move
    upwards. Blind to one that is hashed or encrypted, and to all order in a file that was shuffled. Source:
    Knuth, TAOCP 2, 3.3.2 B and K.
    """

    cause = "A part of each token is carried over from the one before, or follows from it."
    affects = (
        "Whoever has one token: it tells them about the next. Use it as an identifier, never as a secret."
    )

    def evidence(self, sample: Sample) -> Sequence[Evidence]:
        form = sample.format
        if not form.varying or sample.n < 6:
            return [Evidence(log_p=None, detail="needs more tokens that differ")]
        found = {place: self._at(sample, place) for place, own in enumerate(form.seen) if own[1:]}
        worst = strongest(list(found.values()))
        if (worst.log_p or 0) > SUSPECT:
            return [worst]
        slow = [place for place, item in found.items() if (item.log_p or 0) < CLEAR]
        if was_sorted(sample):
            return [replace(worst, undecided=SORTED, remedy=_IN_ORDER)]
        if _is_a_clock(sample, slow):
            left = sum(math.log2(len(form.alphabets[at])) for at in form.free if at not in slow)
            cause = (
                f"A clock or a counter, in {positions(slow)}. Where that is by design, as in a ULID or a "
                "UUID of version 7, pick out the rest with --pattern."
            )
            slowest = max((found[at] for at in slow), key=lambda item: item.statistic or 0)
            data = {"clock": [at + 1 for at in slow], "bits": round(left, 2)}
            return [replace(slowest, log_p=worst.log_p, cause=cause, data=data)]
        return [worst]

    @staticmethod
    def _at(sample: Sample, place: int) -> Evidence:
        codes, size = sample.columns[place], len(sample.format.alphabets[place])
        n, third = len(codes) - 1, len(codes) // 3
        near, far = (codes[: 2 * third : 2] == other[:third] for other in (codes[1::2], codes[2 * third :]))
        nearer, unlike = int(np.count_nonzero(near & ~far)), int(np.count_nonzero(near ^ far))
        logs = [nulls.binomial_test(nearer, unlike, 0.5) if unlike else 0]
        same = int(np.count_nonzero(codes[1:] == codes[:-1]))
        chance = float(np.sum(np.square(np.bincount(codes) / len(codes))))
        detail = (
            f"At position {place + 1}, {same:,} of {n:,} tokens have the character of the one before, "
            f"against {about(n * chance)} in a random order."
        )
        if (
            place in sample.format.free
            and not unevenness_in_doubt(sample)
            and log_p_of_even(sample, sample.counts[place]) > SUSPECT
        ):
            steps = np.bincount(np.diff(sample.digits[place].astype(np.intp)) + size, minlength=2 * size)
            steps, n = steps[:size] + steps[size:], sample.n - 1
            worst, log_p = bounds.worst_count(steps, n, *np.full((2, size), 1 / size))
            logs += [log_p, log_p_of_even(sample, steps)]
            if worst and min(logs[1:]) < logs[0]:
                detail = (
                    f"At position {place + 1}, the character is {worst} further on in its alphabet than in "
                    f"the token before {steps[worst]:,} times in {n:,}, against {about(n / size)} expected."
                )
        return Evidence(statistic=same, log_p=nulls.best_of(min(logs), 3), n=n, detail=detail)


@register("check/tokens", "tokens/positions")
class Positions(_OfTokens):
    """The counts of the characters, over all positions that have the main alphabet and at each position.

    Null distributions: the two-sided G test and exact binomial tails, with Bonferroni's bound. Unevenness
    that sound tokens can have is inconclusive: in a narrower alphabet, in the last two characters alone,
    between letters and digits alone, or in an irregular format. Catches modulo bias, which it names, and a
    biased position. Blind to characters that never occur. Source: Knuth, TAOCP 2, 3.3.2 A.
    """

    cause = "Some characters are favoured: a biased source, or an uneven way of turning it into characters."

    def evidence(self, sample: Sample) -> Sequence[Evidence]:
        return by_position(sample)

    def rules_out(self, sample: Sample, alpha: float) -> Sequence[Bound]:
        size = len(sample.format.main)
        z = detectable_z(alpha / 4, size * len(sample.format.free))
        error = min(z * math.sqrt((size - 1) / sample.counted) / size + z * z / (2 * sample.counted), 1)
        before, after = "a character whose probability at one position is more than", f" from 1/{size}"
        return [ruled_out("the probability of a character", error, before, after, is_main=True)]


@register("check/tokens", "tokens/pairs")
class Pairs(_OfTokens):
    """The table of characters at every two positions that are up to 64 apart.

    Statistics: G, the fullest cell, and the count of equal characters. Null distributions: χ² or Chernoff's
    bound, and exact binomial tails, with Bonferroni's bound. Catches a character that is copied from another
    or limited by it. Blind to relations among three or more. Source: Knuth, TAOCP 2, 3.3.2 B.
    """

    cause = "Two characters depend on each other: random bits are used twice, or no character may come twice."

    def evidence(self, sample: Sample) -> Sequence[Evidence]:
        found, each = by_pair(sample), min(by_position(sample), key=lambda item: item.log_p or 0)
        if (each.log_p or 0) < SUSPECT:  # uneven characters make uneven pairs
            found = replace(found, undecided=found.undecided or each.undecided)
            return [
                replace(found, cause=each.cause or Positions.cause) if (each.log_p or 0) < CLEAR else found
            ]
        return [found]


@register("check/tokens", "tokens/format")
class Capacity(_OfTokens):
    """The bits that the format holds, against those that `bits=` declares.

    Null distribution: none is needed, once there are 20 tokens for each character of an alphabet. Catches
    tokens that are shorter, or have more fixed parts, than was meant. Without a declaration, a constant or a
    narrower alphabet amid random characters is inconclusive, and an alphabet that lacks one character of a
    standard one gets a note. Blind to a small state behind a wide format. Source: Hartley's measure.
    """

    exact = True

    def evidence(self, sample: Sample) -> Sequence[Evidence]:
        form, odd = sample.format, sample.oddities
        holds = f"The format holds {bits_in_words(form.bits)}"
        found = Evidence(statistic=form.bits, log_p=0.0, n=sample.n, detail=f"{holds}.")
        if sample.n < 20 * max(map(len, form.alphabets)):
            return [replace(found, log_p=None, detail="needs 20 tokens for each character of an alphabet")]
        if sample.claimed is not None:
            noise = 7 * math.sqrt((1 - form.kept) / sample.n) / math.log(2) + 1e-9
            if form.bits + noise >= sample.claimed:
                return [found]
            detail = f"{holds}, against the {sample.claimed} that were declared."
            cause = "The tokens are shorter than was meant, or a part of them does not vary."
            doubt = "only the characters that all tokens have were counted" * form.is_ragged
            return [replace(found, log_p=-math.inf, detail=detail, cause=cause, undecided=doubt, remedy=PICK)]
        odd_places = sorted({*odd.constant, *odd.narrow, *set(form.determined) - set(form.checks)})
        if odd_places:
            detail = f"{holds}, since only some characters occur in {positions(odd_places)}"
            doubt = "that may be the format, or bits that are stuck"
            remedy = "Declare the bits that a token must carry with --bits (bits= in Python)."
            return [replace(found, log_p=-math.inf, detail=detail, undecided=doubt, remedy=remedy)]
        lacks = [set(own) - set(form.main) for own in STANDARD if set(own) > set(form.main)]
        if (missing := min(lacks, key=len, default=set())) and len(missing) == 1:
            detail = (
                f"The character {min(missing)!r} never occurs: the rest are {alphabet_in_words(form.main)}."
            )
            cause = "If that is not meant, an index into the alphabet stops one short."
            return [replace(found, log_p=-math.inf, detail=detail, cause=cause, harmless=True)]
        return [found]


def _is_a_clock(sample: Sample, places: list[int]) -> bool:
    """Whether a character seldom changes, and one nearly always moves a little way upwards when it does."""
    form = sample.format
    if not any(np.mean(own[1:] == own[:-1]) > 0.8 for own in sample.columns[places]):
        return False
    for place in places:
        own = form.seen[place]
        for order in {form.main if set(own) <= set(form.main) else own, "".join(sorted({*own, *form.main}))}:
            steps = np.mod(np.diff(values(order, sample.columns[place]).astype(np.intp)), len(order))
            ups, moves = np.count_nonzero((steps > 0) & (2 * steps < len(order))), np.count_nonzero(steps)
            if ups >= 12 and ups > 0.9 * moves:
                return True
    return False
