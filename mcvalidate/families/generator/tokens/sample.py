"""The first tokens with their format, and what of that format is too odd to be trusted."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.generator.checks.health.records import Records
from mcvalidate.families.generator.tokens.layout import STANDARD, Format, characters, infer, runs
from mcvalidate.sources.text.lines import quoted
from mcvalidate.stats.repeats import Outcomes

MOST_TOKENS = 1 << 23
_UUID_BITS = 122
_EXACT_BELOW = 2**64  # outcomes. Among more, no repeat is expected, so tokens that are set aside count too
_PARTS_SHOWN = 12
_SURELY = 12  # repeats that are expected


class Sample:
    """The checks read `digits`, of the first tokens, and `counts` and `records`, of all that were added."""

    def __init__(self, tokens: Array, claimed: int | None = None) -> None:
        codes = characters(tokens)
        self.format, novel = infer(codes)
        self.claimed, self.first = claimed, len(tokens)
        codes, width = codes[novel], len(self.format.alphabets)
        self.digits = self.format.digits(codes)[0]
        lengths = np.count_nonzero(codes, axis=1)
        aligned = (lengths >= width) if self.format.is_ragged else (lengths == width)
        self.columns = codes[aligned, :width].T.copy()  # with those that are set aside for a leading digit
        self.tails = _tails(codes, lengths, self.format)
        self.n = self.digits.shape[1]
        self.is_exact = 1 < self.format.outcomes < _EXACT_BELOW and not self.format.is_ragged
        self.records = Records(MOST_TOKENS)
        self.count = self.fitting = self.strays = 0
        self.stray = ""
        self.memo: dict[str, Any] = {}
        self.counts = {at: np.zeros(len(self.format.alphabets[at]), np.int64) for at in self.format.varying}
        self.counted = 0
        self._count(self.digits)
        self.opening = self._keep(tokens)
        self.first_fitting = self.fitting
        self.is_in_order = _is_in_order(codes, lengths)

    def add(self, tokens: Array) -> Array:
        """Gives the digits of those that are not set aside."""
        self._count(digits := self._keep(tokens))
        return digits

    def _count(self, digits: Array) -> None:
        for at, counts in self.counts.items():
            counts += np.bincount(digits[at], minlength=len(counts))
        self.counted += digits.shape[1]
        self.memo.pop("by_position", None)

    def _keep(self, tokens: Array) -> Array:
        codes = characters(tokens)
        digits, fits = self.format.digits(codes)
        suspects = np.arange(len(tokens)) if self.format.is_ragged else np.flatnonzero(~fits)
        if len(strays := suspects[self.format.strays(codes[suspects])]) and not self.stray:
            self.stray = f"number {self.count + strays[0] + 1:,}, {quoted(tokens[strays[0]], 60)}"
        self.records.add(digits[self.format.varying].T if self.is_exact else tokens)
        self.count, self.strays = self.count + len(tokens), self.strays + len(strays)
        self.fitting += digits.shape[1]
        return digits

    @property
    def is_unique(self) -> bool:
        """Whether no token so far came twice, where by chance one nearly always would have."""
        n, outcomes = self.records.n, Outcomes.equally_likely(self.format.outcomes)
        return self.is_exact and outcomes.expected_repeats(n) > _SURELY and not self.records.count(n)[0]

    @cached_property
    def oddities(self) -> "Oddities":
        return Oddities.of(self.format)

    @cached_property
    def doubt(self) -> str:
        """Why sound tokens of this format need not be uniform."""
        form = self.format
        if self.n < 4 * max(map(len, form.alphabets)):
            return f"{self.n:,} tokens are too few to infer their alphabets"
        if form.is_ragged:
            return "their lengths vary, so a position may hold different parts of a token"
        if self.oddities.narrow:
            return "their alphabet changes along the token, as it does where fields or text are encoded"
        return ""

    def described(self) -> list[str]:
        form, width = self.format, len(self.format.seen)
        parts = []
        for key, group in itertools.groupby(
            enumerate(form.seen), lambda pair: pair[1] if pair[1][1:] else ""
        ):
            places, alphabets = zip(*group, strict=True)
            what = alphabet_in_words(key) if key else f"always {''.join(alphabets)!r}"
            parts.append(f"{_span(places)} {what}")
        more = f"; and {len(parts) - _PARTS_SHOWN} more parts" if len(parts) > _PARTS_SHOWN else ""
        lines = [
            f"By position, as inferred from {self.first:,} tokens: {'; '.join(parts[:_PARTS_SHOWN])}{more}."
        ]
        if form.is_ragged:
            lines.append(f"Their lengths vary. Characters after the first {width} are only counted together.")
        elif form.kept < 1:
            lines.append(
                f"{1 - form.kept:.2%} have another length, or a leading digit that limits the next, as where "
                "tokens spell numbers. Those are left out of the counts of characters."
            )
        if form.determined:
            kind = "a check on the others, it seems" if form.checks else "determined by earlier ones"
            lines.append(f"{positions(form.determined).capitalize()}: {kind}, and counted as no bits.")
        return lines


@dataclass(frozen=True)
class Oddities:
    """Positions that a stuck bit would leave, and that no usual format explains."""

    narrow: list[int]
    constant: list[int]

    @staticmethod
    def of(form: Format) -> "Oddities":
        main, alphabets = set(form.main), form.alphabets
        leads = {run[0] for run in runs(form.varying) if len(run) > 1}
        # Or the last, where a number is spelled in reverse.
        leads |= {run[-1] for run in runs(form.varying) if form.seen[run[-1]] != alphabets[run[-1]]}

        def is_explained(place: int) -> bool:
            own = alphabets[place]
            is_field = not main & set(own) or (own in STANDARD and alphabets.count(own) > 1)
            is_partial = place == form.varying[-1] and len(main) in (32, 64) and len(own).bit_count() == 1
            return own == form.main or place in leads or is_field or is_partial

        narrow = [place for place in form.free if not is_explained(place)]
        fixed = [at for at, own in enumerate(form.seen) if len(own) == 1 and own in main and own.isalnum()]
        constant = []
        for run in runs(fixed) if form.varying else ():
            touches = run[0] - 1 in form.varying or run[-1] + 1 in form.varying
            if run[0] < form.varying[0]:  # a prefix, unless it is long or blank
                is_blank = len(run) > 1 and len({form.seen[at] for at in run}) == 1
                is_odd = (touches and is_blank) or (len(run) >= 8 and (touches or len(main) <= 16))
            else:
                is_odd = touches or (len(run) >= 4 and len(main) <= 16)
            constant += run * is_odd
        uuids, rest = divmod(round(form.bits, 6), _UUID_BITS)
        if not rest and len(narrow) + len(constant) <= 3 * uuids:  # the version and the variant
            return Oddities([], [])
        return Oddities(narrow, constant)


def _tails(codes: Array, lengths: Array, form: Format) -> Array:
    """The characters that only the longer tokens have. The last of base32 or base64 may hold fewer bits."""
    tails, width = codes[:, len(form.alphabets) :], len(form.alphabets)
    if not form.is_ragged:
        return tails[:0].ravel()
    ends = lengths - np.count_nonzero(tails == ord("="), axis=1) - (len(form.main) in (32, 64))
    return tails[np.arange(width, codes.shape[1]) < ends[:, None]]


def _is_in_order(codes: Array, lengths: Array) -> bool:
    """Whether tokens of the commonest length are sorted, either way, by their characters or ignoring case."""
    texts = (
        codes[lengths == np.bincount(lengths).argmax()][:2000].astype(np.uint32).view(f"U{codes.shape[1]}")
    )
    for own in texts.ravel(), np.strings.lower(texts.ravel()):
        if len(own) > 12 and not 0.02 < np.mean(own[1:] >= own[:-1]) < 0.98:
            return True
    return False


def _span(places: tuple[int, ...] | list[int]) -> str:
    return f"{places[0] + 1}-{places[-1] + 1}" if len(places) > 1 else f"{places[0] + 1}"


def positions(places: tuple[int, ...] | list[int]) -> str:
    spans = [_span(run) for run in runs(sorted(places))]
    return f"position{'s' * (len(places) > 1)} {', '.join(spans[:8])}{' and more' * (len(spans) > 8)}"


def alphabet_in_words(alphabet: str) -> str:
    spans = [
        f"{chr(run[0])}-{chr(run[-1])}" if len(run) > 4 else "".join(map(chr, run))
        for run in runs(sorted(map(ord, alphabet)))
    ]
    spelled = "".join(spans)
    shown = spelled[:60] + "..." * (len(spelled) > 60)
    return STANDARD.get(alphabet) or f"one of the {len(alphabet)} in [{shown}]"


def bits_in_words(bits: float) -> str:
    return f"{bits:.0f} bits" if abs(bits - round(bits)) < 0.05 else f"{math.floor(10 * bits) / 10} bits"
