"""What holds for every registered stream check."""

import functools
import inspect
import math

import numpy as np
import pytest
from scipy import stats

from mcvalidate.core import registry
from mcvalidate.core.block import Block, Layout
from mcvalidate.families.generator import counters
from tests.checks.stream.streams import CHECKS, build, measure, sound
from tests.sweeps import sweep

# Smaller than the defaults, where those would make hundreds of runs slow.
SMALL = {
    "lattice": {"dimensions": 4},
    "linear-complexity": {"length": 600},
    "sparse-lags": {"lags": 64},
    "sparse-parity": {"span": 64, "samples": 256},
    "successors": {"bits": 20, "sieve": 0},
    "birthday-spacings": {"bits": 24},
    "collisions": {"bits": 16},
    "matrix-rank": {"size": 64},
    "column-parity": {"columns": 2, "rows": 4, "samples": 512},
    "portmanteau": {"lags": 32, "unit": 8},
    "hidden-counter": {"bits": 6, "period": 64, "phases": 16},
}
MERGEABLE = [name for name in CHECKS if hasattr(registry.get("check", name).factory, "counters")]


def size(name, width):
    return max(build(name, width, **SMALL.get(name, {})).needs, 8192)


@pytest.mark.parametrize("name", CHECKS)
@sweep("runs", sample=25, whole=200)
def test_p_values_are_valid_on_sound_input(name, runs):
    logs = {}
    for run in range(runs):
        width = (24, 31, 32, 53, 64)[run % 5]
        for label, evidence in measure(
            name, sound(size(name, width), width, run), width, **SMALL.get(name, {})
        ).items():
            logs.setdefault(label, []).append(evidence.log_p)
    assert_valid(logs)


def assert_valid(logs):
    for values in logs.values():
        for level in (0.25, 0.05, 0.01, 1e-4):
            below = sum(value <= math.log(level) for value in values)
            assert stats.binom.sf(below - 1, len(values), level) > 1e-4


def merged_results(name, streams):
    def counted(words):
        check = build(name, 32, **SMALL.get(name, {}))
        check.update(Block(Layout(2**32), words))
        return counters.counted(check)

    check = build(name, 32, **SMALL.get(name, {}))
    counters.restore(check, functools.reduce(counters.added, map(counted, streams)))
    return check.results()


@pytest.mark.parametrize("name", MERGEABLE)
def test_counters_hold_all_the_evidence(name):
    words = sound(max(size(name, 32), 1 << 14), 32)
    assert merged_results(name, [words]) == list(measure(name, words, 32, **SMALL.get(name, {})).values())


@pytest.mark.parametrize("name", MERGEABLE)
def test_p_values_are_valid_on_merged_counts(name):
    """The streams are as short as can be, so that their seams count for most."""
    logs, length = {}, max(size(name, 32), 1 << 14)
    for run in range(20):
        for evidence in merged_results(name, sound(6 * length, 32, run).reshape(6, -1)):
            logs.setdefault(evidence.label, []).append(evidence.log_p)
    assert_valid(logs)


ADVERSARIAL = {
    "zeros": lambda n, top: np.zeros(n, np.uint64),
    "ones": lambda n, top: np.full(n, top),
    "alternating": lambda n, top: np.arange(n, dtype=np.uint64) % 2 * top,
    "counter": lambda n, top: np.arange(n, dtype=np.uint64),
    "one late bit": lambda n, top: (np.arange(n) == n - 1).astype(np.uint64),
    "nearly constant": lambda n, top: (np.arange(n) % 1000 == 999).astype(np.uint64),
}


@pytest.mark.parametrize("width", [24, 64])
@pytest.mark.parametrize("name", CHECKS)
def test_degenerate_streams_and_ragged_blocks_give_evidence(name, width):
    n = size(name, width) + 4096
    for make in ADVERSARIAL.values():
        words = make(n, np.uint64(2**width - 1))
        for evidence in measure(name, words, width, (1, 3, 70, 1000, n - 1), **SMALL.get(name, {})).values():
            assert evidence.detail
            assert evidence.log_p <= 0


@pytest.mark.parametrize("name", CHECKS)
def test_blocks_are_left_unchanged_and_judging_changes_nothing(name):
    layout, parameters = Layout(2**64), SMALL.get(name, {})
    words = sound(2 * size(name, 64))
    blocks = [Block(layout, half.copy()) for half in np.split(words, 2)]
    judged_twice = build(name, **parameters)
    for block in blocks:
        judged_twice.update(block)
        results = judged_twice.results()
    assert np.array_equal(np.concatenate([block.words for block in blocks]), words)
    assert results == list(measure(name, words, cuts=[len(blocks[0])], **parameters).values())


@pytest.mark.parametrize("name", CHECKS)
def test_bad_parameters_are_named(name):
    for key in list(inspect.signature(registry.get("check", name).factory).parameters)[1:]:
        for bad in (-2, "nonsense", 10**12, [1]):
            with pytest.raises(ValueError, match=key):
                build(name, **{key: bad})


@pytest.mark.parametrize("name", CHECKS)
def test_the_docstring_gives_the_distribution_the_reach_and_the_source(name):
    text = " ".join(inspect.getdoc(registry.get("check", name).factory).split())
    assert [word for word in ("Null distribution", "Catches", "Blind to", "Source") if word not in text] == []
