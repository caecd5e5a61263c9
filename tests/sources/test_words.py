import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mcvalidate.core.block import Block, Layout
from mcvalidate.sources.source import Source, from_chunks, peek
from mcvalidate.sources.words import WordReader, to_fair_bits


def reader(values, span):
    return WordReader(Source(from_chunks(iter([np.array(values, np.uint64)])), span, []))


@given(st.integers(24, 64), st.data())
def test_packed_is_the_bits_end_to_end(bits, data):
    words = data.draw(st.lists(st.integers(0, 2**bits - 1), max_size=40))
    joined = sum(word << (index * bits) for index, word in enumerate(words))
    expected = [(joined >> (64 * index)) % 2**64 for index in range(len(words) * bits // 64)]
    assert Block(Layout(2**bits), np.array(words, np.uint64)).packed.tolist() == expected


@pytest.mark.parametrize("bits", [1, 3, 8, 12, 15, 16, 23])
def test_narrow_values_are_joined_first_lowest(bits):
    count = 64 // bits
    values = np.random.default_rng(bits).integers(2**bits, size=3 * count + count - 1).tolist()
    block = reader(values, 2**bits).read(10)
    groups = [values[start : start + count] for start in range(0, 3 * count, count)]
    assert block.words.tolist() == [sum(v << (i * bits) for i, v in enumerate(group)) for group in groups]
    assert block.values.tolist() == values[: 3 * count]


@pytest.mark.parametrize("span", [3, 6, 10, 37, 100, 257, 1000])
def test_any_span_becomes_uniform_bits(span):
    rng, layout = np.random.default_rng(span), Layout(span)
    values = rng.integers(span, size=2_000_000, dtype=np.uint64)
    fair = to_fair_bits(values, layout, rng.bit_generator.random_raw(len(values)))
    counts = np.bincount(fair.astype(int), minlength=2**layout.value_bits)
    assert len(counts) == 2**layout.value_bits
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("span", [10**9, 2**31 - 2, 27817185604309, 2**61 - 1, 3 * 2**62, 2**64 - 59])
def test_fair_bits_keep_the_position_and_the_residue(span):
    rng, layout = np.random.default_rng(1), Layout(span)
    values = rng.integers(span, size=1000, dtype=np.uint64)
    fair = to_fair_bits(values, layout, rng.bit_generator.random_raw(1000))
    assert np.abs(fair / 2.0**layout.bits - values / float(span)).max() < 2**17 / span + 1e-15
    assert np.array_equal(fair % 2**12, values % 2**12)


@given(st.lists(st.integers(0, 9), max_size=8), st.lists(st.integers(1, 9), max_size=12), st.integers(1, 20))
def test_reads_lose_nothing_whatever_their_sizes(chunk_sizes, read_sizes, peeked):
    values = np.arange(sum(chunk_sizes), dtype=np.uint64) + np.uint64(2**63)
    sample, read = peek(from_chunks(iter(np.split(values, np.cumsum(chunk_sizes, dtype=int)))), peeked)
    assert sample.tolist() == values[:peeked].tolist()
    assert [value for size in read_sizes for value in read(size).tolist()] == values[
        : sum(read_sizes)
    ].tolist()
