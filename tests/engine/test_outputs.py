"""A subject's output is copied before the next call can change it, and compared whole."""

from collections import OrderedDict, namedtuple

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mcvalidate.runtime.outputs import are_equal, snapshot

Pair = namedtuple("Pair", "values count")
WRAPPERS = {
    "array": lambda buffer: buffer,
    "list": lambda buffer: [1.0, buffer],
    "tuple": lambda buffer: (buffer, 1),
    "named tuple": lambda buffer: Pair(buffer, 1),
    "dict": lambda buffer: {"x": [buffer]},
    "ordered dict": lambda buffer: OrderedDict(x=buffer),
}


@pytest.mark.parametrize("buffer", [np.zeros(3), [0.0, 0.0]], ids=["array", "list"])
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_a_reused_buffer_is_copied_wherever_it_is(wrap, buffer):
    buffer = buffer.copy()
    before, output = wrap(buffer.copy()), wrap(buffer)
    copied = snapshot(output)
    buffer[0] = 7.0
    assert type(copied) is type(output)
    assert are_equal(copied, before) and not are_equal(copied, output)


def test_data_frames_differ_even_where_their_repr_does_not():
    one = pd.DataFrame({"x": np.arange(1000.0), "label": "a"})
    other = one.copy()
    assert are_equal(one, other)
    other.loc[500, "x"] = 0
    assert repr(one) == repr(other) and not are_equal(one, other)


def tree(value):
    root = {"value": value, "children": []}
    root["children"] += [{"parent": root}, {"parent": root}]
    return root


def sparse_matrix(value):
    matrix = sparse.dok_array((2, 2))
    matrix[0, 0] = value
    return matrix


@pytest.mark.parametrize("make", [tree, sparse_matrix])
def test_output_that_cannot_be_taken_apart_is_still_copied_and_compared(make):
    assert are_equal(snapshot(make(1.0)), snapshot(make(1.0)))
    assert not are_equal(snapshot(make(1.0)), snapshot(make(2.0)))
