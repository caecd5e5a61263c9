"""How even the characters are, at each position and at each two, and whether unevenness would be a fault."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.evidence import pictured
from mcvalidate.families.generator.checks.health.records import about
from mcvalidate.families.generator.tokens.layout import STANDARD
from mcvalidate.families.generator.tokens.sample import Sample, alphabet_in_words
from mcvalidate.stats import bounds, nulls, signatures
from mcvalidate.stats.repeats import evenness
from mcvalidate.stats.reporting import strongest

Found = TypeVar("Found")
SUSPECT = math.log(1e-3)
CLEAR = math.log(1e-6)
_FITS_BETTER = 30.0  # in G
_PAIRS_COUNTED, _FURTHEST = 1 << 26, 64
PICK = "Pick out the part that is meant to be random with --pattern, or decode the tokens first."
SORTED = "they are in sorted order, as a leading clock or counter leaves them, and so does an export by key"


def unevenness_in_doubt(sample: Sample) -> str:
    """Why the characters cannot be taken for uniform, if they look uneven in a way that sound ones may."""
    found = [item for item in (*by_position(sample), by_pair(sample)) if (item.log_p or 0) < SUSPECT]
    return found[0].undecided if found else ""


def _once(compute: Callable[[Sample], Found]) -> Callable[[Sample], Found]:
    """Several checks ask for it, and it is kept only as long as the sample."""

    def remembered(sample: Sample) -> Found:
        if compute.__name__ not in sample.memo:
            sample.memo[compute.__name__] = compute(sample)
        return sample.memo[compute.__name__]

    return remembered


def log_p_of_even(sample: Sample, counts: Array) -> float:
    """Tokens that are drawn without replacement are more even than independent ones, which is no news."""
    fit = evenness(counts[counts > 0], len(counts))
    return 0.0 if fit.too_even and fit.log_p < SUSPECT and sample.is_unique else fit.log_p


def _of_counts(sample: Sample, counts: Array, alphabet: str, where: str, label: str) -> Evidence:
    n, size = int(counts.sum()), len(counts)
    worst, log_p = bounds.worst_count(counts, n, *np.full((2, size), 1 / size))
    seen = f"{alphabet[worst]!r} came {counts[worst]:,} times in {n:,}"
    detail = f"{where}, {seen}, against {about(n / size)} expected"
    together = log_p_of_even(sample, counts)
    if together < SUSPECT and signatures.deviance(counts, np.full(size, 1 / size)) < size - 1:
        detail += ", and none is further off: that is more even than chance allows"
    return Evidence(
        label=label,
        statistic=int(counts[worst]),
        log_p=nulls.best_of(min(log_p, together), 2),
        n=n,
        detail=f"{detail}.",
        data={"observed": counts[:256].tolist(), "expected": [n / size] * min(size, 256)},
    )


@_once
def by_position(sample: Sample) -> list[Evidence]:
    form = sample.format
    if not form.free:
        return [Evidence(log_p=None, detail="needs tokens that differ")]
    alike = form.alike or form.free[:1]
    # The last two may be check characters of a kind that was not recognised.
    sure = [place for place in alike if place not in form.varying[-2:]] if len(form.varying) > 3 else alike
    main, total = form.alphabets[alike[0]], np.sum([sample.counts[place] for place in sure or alike], axis=0)
    where = f"Over {len(sure or alike)} of the positions together"
    pooled, doubt = _of_counts(sample, total, main, where, "all"), sample.doubt
    if (pooled.log_p or 0) < SUSPECT:
        source = signatures.modulo_source(total, in_order=False)
        if _is_by_kind(total, main, source):
            doubt = doubt or "only letters, digits and other characters differ, as where each is required"
        elif source:
            favoured = np.argsort(-total, kind="stable")[: source % len(main)]
            which = alphabet_in_words("".join(sorted(main[at] for at in favoured))).rpartition(" in ")[2]
            cause = f"{signatures.modulo_bias(source, len(main))} The favoured characters are {which}."
            pooled = replace(pooled, cause=cause)
    each = {
        place: _of_counts(
            sample, sample.counts[place], form.alphabets[place], f"At position {place + 1}", "each"
        )
        for place in form.free
    }
    places = sure if any((each[place].log_p or 0) < 3 * SUSPECT for place in sure) else form.free
    worst = min(places, key=lambda place: each[place].log_p or 0)
    why = "a check character or a field of its own may be uneven" * (worst not in sure)
    doubt = SORTED if was_sorted(sample) else doubt
    found = replace(strongest([each[worst]], len(each)), undecided=doubt or why, cause=pooled.cause)
    if (found.log_p or 0) < SUSPECT and not found.cause:
        found = replace(found, cause=_modulo_of_a_number(sample))
    both = sorted([replace(pooled, undecided=doubt), found], key=lambda item: item.log_p or 0)
    # Shannon's entropy, of each position apart.
    lost = sum(
        signatures.deviance(own, np.full(len(own), 1 / len(own))) - len(own) + 1
        for own in sample.counts.values()
    )
    bits = {"bits": round(form.bits - max(lost, 0) / sample.counted / math.log(4), 2)}
    both = [replace(item, remedy=PICK, cause=both[0].cause, data={**item.data, **bits}) for item in both]
    return both + _of_tails(sample)


def _of_tails(sample: Sample) -> list[Evidence]:
    if not len(sample.tails):
        return []
    alphabet = "".join(sorted({*sample.format.main, *map(chr, np.unique(sample.tails))}))
    counts = np.bincount(sample.tails, minlength=ord(alphabet[-1]) + 1)[list(map(ord, alphabet))]
    found = _of_counts(sample, counts, alphabet, f"After position {len(sample.format.alphabets)}", "rest")
    return [replace(found, undecided=sample.doubt, remedy=PICK)]


def _modulo_of_a_number(sample: Sample) -> str:
    """The cause, if the tokens are decimal codes whose two leading digits show modulo bias."""
    form, places = sample.format, sample.format.free
    kinds = {STANDARD.get(form.alphabets[at]) for at in places}
    if not 2 <= len(places) <= 15 or kinds != {"decimal digits"}:
        return ""
    span, leading = 10 ** len(places), 10 * sample.digits[places[0]] + sample.digits[places[1]]
    source = signatures.modulo_source(np.bincount(leading, minlength=100), np.arange(1, 101) * (span // 100))
    return signatures.modulo_bias(source, span, "lowest") if source else ""


def _is_by_kind(counts: Array, alphabet: str, source: int | None) -> bool:
    """Whether each kind of character is even in itself, and modulo bias from `source` fits no better."""
    kinds = np.array([char.isdigit() + 2 * char.isupper() + 3 * char.islower() for char in alphabet])
    parts = [own for kind in np.unique(kinds) if (own := counts[kinds == kind]).any()]
    if len(parts) < 2 or STANDARD.get(alphabet) == "hex digits":
        return False
    within = sum(signatures.deviance(own, np.full(len(own), 1 / len(own))) for own in parts)
    if source:
        chances = source // len(counts) + (np.arange(len(counts)) < source % len(counts))
        if within - signatures.deviance(-np.sort(-counts), chances / source) > _FITS_BETTER:
            return False
    return nulls.chi2_tails(within, max(len(counts) - len(parts), 1))[1] > 3 * SUSPECT


@_once
def by_pair(sample: Sample) -> Evidence:
    form, sizes = sample.format, list(map(len, sample.format.alphabets))
    pairs = [
        (one, other)
        for one, other in itertools.combinations(form.varying, 2)
        if other - one <= _FURTHEST and sizes[one] * sizes[other] <= 1 << 16 and one not in form.checks
    ]
    if not pairs:
        return Evidence(log_p=None, detail="needs two positions that vary")
    n = min(sample.n, max(_PAIRS_COUNTED // len(pairs), 2000))

    def table_of(one: int, other: int) -> Array:
        return _pair_counts(sample.digits[one, :n], sample.digits[other, :n], sizes[one], sizes[other])

    scores = []
    for one, other in pairs:
        table, mean = table_of(one, other), n / sizes[one] / sizes[other]
        equal = (table[:: sizes[one] + 1].sum() - n / sizes[one]) * (sizes[one] == sizes[other])
        chi = ((table @ table - n * mean) / mean - len(table)) / math.sqrt(2 * len(table))
        top = float(table.max())
        scores.append((chi, top * math.log(top / mean) - top + mean, abs(equal) * math.sqrt(sizes[one])))
    found = [
        _of_pair(sample, *pairs[at], table_of(*pairs[at])) for at in np.unique(np.argmax(scores, axis=0))
    ]
    return strongest(found, 3 * len(pairs))


@kernel
def _pair_counts(first: Array, second: Array, rows: int, columns: int) -> Array:
    table = np.zeros(rows * columns, np.int64)
    for at in range(len(first)):
        table[u64(first[at] * columns + second[at])] += 1
    return table


def _of_pair(sample: Sample, one: int, other: int, table: Array) -> Evidence:
    form, n = sample.format, int(table.sum())
    first, second = form.alphabets[one], form.alphabets[other]
    worst, log_p = bounds.worst_count(table, n, *np.full((2, len(table)), 1 / len(table)))
    row, column = divmod(worst, len(second))
    what, count, mean = f"{first[row]!r} with {second[column]!r}", int(table[worst]), n / len(table)
    if first == second:
        equal = int(table[:: len(first) + 1].sum())
        if (of_equal := nulls.binomial_test(equal, n, 1 / len(first))) < log_p:
            what, count, mean, log_p = "the same character", equal, n / len(first), of_equal
    is_sure = first == second == form.main and other not in form.checks and one not in form.varying[-2:]
    may_be_check = not is_sure and len(form.varying) > 3
    why = "a check character or a field of its own may depend on others" * may_be_check
    return Evidence(
        statistic=count,
        log_p=min(log_p, log_p_of_even(sample, table)),
        n=n,
        detail=f"Positions {one + 1} and {other + 1} have {what} {count:,} times in {n:,}, "
        f"against {about(mean)} expected.",
        undecided=sample.doubt or why or SORTED * was_sorted(sample),
        remedy=PICK,
        data=pictured("The count", count, mean),
    )


def was_sorted(sample: Sample) -> bool:
    """Whether they are in order, and begin as the lowest or highest of many random tokens would."""
    form = sample.format
    if not (sample.is_in_order and len(form.varying) > 1):
        return False
    lead, widest = form.seen[min(at for at, own in enumerate(form.seen) if own[1:])], sorted(form.main)
    is_at_an_end = min(lead) <= widest[1] or (
        max(lead) == widest[-1] and sample.digits[form.varying[0], 0] > 0
    )
    fits = [evenness(own[own > 0], len(own)) for own in sample.counts.values()]
    return is_at_an_end and not any(fit.too_even and fit.log_p < CLEAR for fit in fits)
