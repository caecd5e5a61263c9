"""The views of a stream that checks share, against naive versions."""

import itertools
from operator import xor

import numpy as np
import pytest

from mcvalidate.core.block import Block, Layout
from mcvalidate.families.generator.checks.stores import Histogram
from mcvalidate.families.generator.checks.views import BitView
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import WordReader
from tests.checks.stream.streams import bits_of, sound
from tests.checks.stream.test_statistics import WORDS, groups


@pytest.mark.parametrize("low_bits", [None, 1, 2, 4, 8, 16])
@pytest.mark.parametrize("combine", ["none", "xor", "difference"])
def test_views(low_bits, combine):
    words = sound(200, 53).tolist()
    join = {"none": lambda a, b: b, "xor": xor, "difference": lambda a, b: (b - a) % 2**53}[combine]
    bits = bits_of(itertools.starmap(join, itertools.pairwise([0, *words])), low_bits or 53)
    view, block = (
        BitView(Layout(2**53), low_bits, combine, 16),
        Block(Layout(2**53), np.array(words, np.uint64)),
    )
    assert bits_of(view.packed(block)) == bits[: len(bits) // 64 * 64]
    assert view.weights(block).tolist() == list(map(sum, groups(bits[: len(bits) // 64 * 64], 16)))


@pytest.mark.parametrize(("bits", "width"), [(1, 8), (2, 8), (4, 16), (8, 16), (1, 32), (2, 64)])
@pytest.mark.parametrize("value_bits", [8, 12, 32, 64])
def test_a_fold_has_the_low_bits_of_each_native_word(bits, width, value_bits):
    values = sound(4000, value_bits)
    block = WordReader(Source(lambda count: values, 2**value_bits, [])).read(4000)
    stream, step = bits_of(values, value_bits), 12 if value_bits == 12 else width
    naive = [bit for start in range(0, len(stream), step) for bit in stream[start : start + bits]]
    assert bits_of(block.folded(bits, width)) == naive[: len(naive) // 64 * 64]


@pytest.mark.parametrize("unit", [8, 64, 128, 512, 2048])
def test_the_weights_of_pieces(unit):
    block = Block(Layout(2**64), np.array(WORDS[:99], np.uint64))
    naive = list(map(sum, groups(bits_of(WORDS[:99]), unit)))
    assert BitView(block.layout, unit=unit).weights(block).tolist() == naive


def test_a_histogram_carries():
    cells, histogram = np.random.default_rng(1).zipf(2, 9000).clip(0, 99).astype(np.uint16), Histogram(100)
    for part in np.array_split(cells, 3):
        histogram.add(part)
    assert histogram.counts.tolist() == np.bincount(cells, minlength=100).tolist()
