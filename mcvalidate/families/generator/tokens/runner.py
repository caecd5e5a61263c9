"""Judge tokens: their own checks, and a stream battery on the characters that are left to chance."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import failures
from mcvalidate.families.generator.battery import StreamBattery
from mcvalidate.families.generator.experiment import Fed
from mcvalidate.families.generator.job import Job, Stages
from mcvalidate.families.generator.staged import LaneResult, PartialResult, first_doubt
from mcvalidate.families.generator.tokens.checks import Positions, TokenRepeats
from mcvalidate.families.generator.tokens.counts import unevenness_in_doubt
from mcvalidate.families.generator.tokens.sample import MOST_TOKENS, Sample, bits_in_words
from mcvalidate.runtime.battery import load_battery
from mcvalidate.runtime.driver import Driver, Standing
from mcvalidate.sources.source import Source, from_chunks

FEWEST = 1000  # tokens for a pass
_FIRST, _FIRST_BYTES = 1 << 18, 1 << 23  # the most that the format is inferred from
_OF_AN_ENDLESS_SOURCE, _FIRST_WORDS = 1 << 20, 1 << 16
_AT_ONCE = 1 << 14
_GROWTH = 16  # of the stream's stages. All tokens are read in any case, so an early failure saves little
_OF_FIRST_WORDS = ("lattice", "linear-complexity")  # what they find survives in every k-th output
_UNIQUE = "No token comes twice, though by chance some should. They may have been made unique on purpose."
_STREAMS = {
    "characters": "the random characters, as one stream",
    "first-words": "the first 32 random bits of each",
}


class _Feed:
    """Tokens up to a limit, which `max_bytes` sets in bytes of their text."""

    def __init__(self, job: Job, source: Source) -> None:
        self._job, self._source, self.bytes, self.count, self.ended = job, source, 0, 0, False
        self._limit = job.battery.max_bytes if job.settings.max_bytes is not None else None
        self._most = MOST_TOKENS if self._limit or job.is_saved(source) else _OF_AN_ENDLESS_SOURCE

    def __iter__(self) -> Iterator[Array]:
        while not self.ended and self.count < self._most and self.bytes < (self._limit or math.inf):
            tokens = self._source.read(_AT_ONCE)
            self.ended = len(tokens) < _AT_ONCE
            if len(tokens):
                ends = self.bytes + np.cumsum(np.strings.str_len(tokens) + 1)
                wanted = int(np.searchsorted(ends, self._limit or math.inf)) + 1
                self.ended &= wanted >= len(tokens)
                self.bytes, self.count = int(ends[:wanted][-1]), self.count + len(tokens[:wanted])
                if self._job.on_progress:
                    self._job.on_progress(self.bytes, self._limit)
                yield tokens[:wanted]


def run_tokens(job: Job, with_stream: bool = True) -> Stages:
    """The format comes from the first tokens. The rest are read once, to be counted and as a stream.

    The tokens' own checks share half of alpha equally, apart from `format`, which needs none. The stream of
    their characters has 3/8, and that of their first 32 bits 1/8.
    """
    own, other = job.battery, load_battery("quick")
    if own.runner != "tokens":
        own, other = load_battery("tokens"), own
    for_tokens, for_stream, for_words = Budget(job.settings.alpha).split([4, 3, 1])
    with job.opened() as source:
        feed, first = _Feed(job, source), []
        for tokens in feed:
            first.append(tokens)
            if feed.count >= _FIRST or feed.count * tokens.itemsize >= _FIRST_BYTES:
                break
        if not first or not any(np.strings.str_len(tokens).any() for tokens in first):
            raise InputError("the source gave no tokens")
        sample = Sample(np.concatenate(first), job.settings.bits)
        first.clear()
        standings = _standings(own, sample, for_tokens)
        # What is known of the first tokens decides whether the rest can be taken for a uniform stream.
        early = [item for item in standings if not isinstance(item.check, TokenRepeats)]
        list(Driver(early, job.settings.strict).run([sample]))
        lanes, streams = list(map(LaneResult.of, standings)), {}
        digits = (part for parts in ([sample.opening], map(sample.add, feed)) for part in parts)
        is_uniform = sample.format.alike and sample.n >= 100 and not unevenness_in_doubt(sample)
        is_open = job.settings.keep_going or not any(lane.failed for lane in lanes)
        if with_stream and is_uniform and is_open and not sample.is_in_order:
            quiet = replace(job, battery=replace(other, growth=_GROWTH), on_progress=None)
            *_, streams["characters"] = quiet.staged(_as_a_stream(sample, digits), for_stream)
            few = tuple(replace(own, after=0) for own in other.checks if own.call.name in _OF_FIRST_WORDS)
            if few and (words := _first_words(sample)):
                quiet = replace(quiet, battery=replace(quiet.battery, checks=few))
                *_, streams["first-words"] = quiet.staged(words, for_words)
        for _ in digits:
            pass
        late = [item for item in standings if isinstance(item.check, TokenRepeats | Positions)]
        list(Driver(late, job.settings.strict).run([sample]))
        yield _summed_up(job, sample, feed, list(map(LaneResult.of, standings)), streams)


def _standings(battery: StreamBattery, sample: Sample, budget: Budget) -> list[Standing]:
    checks = [planned.build(sample) for planned in battery.checks]
    shares = budget.split([0 if check.exact else 1 for check in checks])
    return [
        Standing(planned.origin, check, iter(share.split(2 if isinstance(check, Positions) else 1)))
        for planned, check, share in zip(battery.checks, checks, shares, strict=True)
    ]


def _as_a_stream(sample: Sample, digits: Iterator[Array]) -> Source:
    """Hex, base32 and base64 give back the bytes that they spell, in which a generator's structure shows."""
    form = sample.format
    places, radix = form.alike, len(form.main)
    width = radix.bit_length() - 1
    if radix.bit_count() > 1 or radix > 256 or len(places) * width < 8:
        return Source(from_chunks(part[places].T.ravel().astype(np.uint32) for part in digits), radix, [])
    widths, last = dict.fromkeys(places, width), form.free[-1]
    if len(partial := form.alphabets[last]).bit_count() == 1 and not sample.oddities.narrow:
        widths[last] = min(len(partial).bit_length() - 1, 8)

    def whole_bytes(part: Array) -> Array:
        columns, pending, held = [], np.zeros(part.shape[1], np.uint16), 0
        for place, own in widths.items():
            pending, held = pending << own | part[place].astype(np.uint16), held + own
            if held >= 8:
                columns.append((pending >> (held := held - 8)).astype(np.uint8))
        return np.column_stack(columns).ravel()

    read_bytes = from_chunks(map(whole_bytes, digits))

    def read(count: int) -> Array:
        data = read_bytes(4 * count)
        return data[: len(data) // 4 * 4].view(">u4").astype(np.uint32)

    return Source(read, 2**32, [])


def _first_words(sample: Sample) -> Source | None:
    """32 bits of each token. However tokens are cut from a generator's words, these keep their place."""
    form, radix = sample.format, len(sample.format.main)
    places, width = form.alike, radix.bit_length() - 1
    if radix.bit_count() > 1 or len(places) * width <= 32:
        return None
    words = np.zeros(min(sample.opening.shape[1], _FIRST_WORDS), np.uint64)
    for place in places[: (count := -(-32 // width))]:
        words = words << np.uint64(width) | sample.opening[place, : len(words)].astype(np.uint64)
    return Source(from_chunks(iter([words >> np.uint64(count * width - 32)])), 2**32, [])


def _summed_up(
    job: Job, sample: Sample, feed: _Feed, lanes: list[LaneResult], streams: dict[str, PartialResult]
) -> PartialResult:
    form, reading, is_unique = sample.format, job.found.reading, sample.is_unique
    results = sorted((own for lane in lanes for own in lane.results), key=lambda own: "clock" not in own.data)
    explained = next(iter(failures(results)), None)
    if explained and "clock" in explained.data:  # which makes characters uneven, or too even
        results = [
            replace(own, cause=explained.cause) if own.cause and own.origin.check != "repeats" else own
            for own in results
        ]
    for name, stream in streams.items():
        for result in (own.placed(within=name) for own in stream.results if own.outcome != "skipped"):
            if is_unique and result.origin.check not in _OF_FIRST_WORDS:  # the others count on independence
                continue
            detail = f"In {_STREAMS[name]}: {result.detail}"
            cause = explained.cause if explained and result.cause else result.cause
            results.append(replace(result, detail=detail, cause=cause, comparisons=()))
    bits = min(
        [form.bits, *(own.data["bits"] for own in results if own.outcome != "pass" and "bits" in own.data)]
    )
    if bits < form.bits - 0.1:
        limit = f"but the tokens carry no more than about {bits_in_words(bits)}"
    else:
        limit = "which is an upper bound: the hash of a counter would look the same"
    where = f" in the first {len(form.alphabets)} characters" * form.is_ragged
    reading += [*sample.described(), f"The format has room for {bits_in_words(form.bits)}{where}, {limit}."]
    if sample.count > sample.first:
        reading.append(
            f"Pairs and succession were tested in the first {sample.first:,} tokens of {sample.count:,}."
        )
    if not feed.ended:
        job.unread.append("Whatever followed was left unread; --max-bytes sets that.")
    job.found.tables["tokens"] = {
        "count": sample.count,
        "bits": round(bits, 2),
        "alphabets": [own.encode(errors="replace").decode() for own in form.seen],
        "lengths_vary": form.is_ragged,
        "set_aside": sample.count - sample.fitting,
    }
    # That they are unique may be meant, so any other doubt comes first.
    doubts = (
        first_doubt(lanes[::-1] if is_unique else lanes),
        *(stream.doubt for stream in streams.values()),
        _UNIQUE * is_unique,
    )
    return PartialResult(
        results=tuple(results),
        rules_out=tuple(bound for lane in lanes for bound in lane.rules_out),
        stages=(
            {"n": sample.count, "log10_p": min((item.log10_p or 0.0 for item in results), default=None)},
        ),
        fed=Fed(feed.bytes, feed.ended),
        undecided=_unearned(sample),
        doubt=next(filter(None, doubts), ""),
    )


def _unearned(sample: Sample) -> str:
    if sample.strays:
        return (
            f"The format does not fit {sample.strays:,} of {sample.count:,} tokens, such as {sample.stray}. "
            "That may be damage, or a fault. If they are no tokens, leave them out with --pattern."
        )
    fewest = max(FEWEST, 20 * max(map(len, sample.format.alphabets)))
    if sample.n < fewest:
        needed = math.ceil(fewest * sample.first / max(sample.n, 1))
        return f"Too little data: {sample.count:,} tokens showed no flaw, but a pass needs about {needed:,}."
    if sample.is_in_order and sample.count > sample.first:
        return "The tokens are in sorted order, so the first do not show the format of all. Shuffle them."
    later, rate = sample.count - sample.first, sample.first_fitting / sample.first
    expected, lost = later * (1 - rate), later - (sample.fitting - sample.first_fitting)
    if abs(lost - expected) > 8 * math.sqrt((expected + later / sample.first) * sample.count / sample.first):
        return (
            f"The format changes: {lost:,} of the last {later:,} tokens lack that of the first, against "
            f"{expected:,.0f} expected. A slow clock would do that, and so would two kinds of token."
        )
    return ""
