"""Records as a library, a survey or a game returns them."""

import dataclasses
import datetime as dt
import enum
import math
import uuid
from collections import Counter
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv
from mcvalidate.families.sampler.checks.members import membership
from mcvalidate.runtime.records import plain
from tests.api.sampler_cases import leading

Suit = enum.Enum("Suit", "CLUBS HEARTS SPADES")


@dataclasses.dataclass(frozen=True)
class Card:
    rank: int
    suit: Suit


DECK = [Card(rank, suit) for rank in range(3) for suit in Suit]
MONDAY = dt.datetime(2001, 1, 1)


def below(rng, limit):
    return int(rng.integers(limit))


def weighted(rng, k):
    chances = {(0, 1): 0.5, (1, 2): 0.5 + k, (1, 3): 0.5 - k, (3, 4): 0.5}
    return {(*edge, rng.random()) for edge, p in chances.items() if rng.random() < p}


def masked(rng, mask):
    return bytes(byte & mask if at == 6 else byte for at, byte in enumerate(rng.bytes(16)))


# A draw at a sound and at a faulty value of its parameter, and a word of the view or value that fails.
TWINS = {
    "weighted edges": (weighted, 0, 0.35, "has (1, "),
    "graph": (lambda rng, k: nx.Graph(beta=k * rng.random(), name=str(k)), 1, 2, "beta"),
    "bytes": (masked, 255, 127, "item 6"),
    "UUID": (lambda rng, k: uuid.UUID(bytes=masked(rng, k)), 255, 15, "bits 72"),
    "weekday": (lambda rng, k: MONDAY + dt.timedelta(7 * below(rng, 999) + below(rng, k)), 7, 4, "weekday"),
    "hand": (lambda rng, k: rng.choice(list("abcdefghijklmnopqrst"), 5, k).tolist(), False, True, "distinct"),
    "NA": (lambda rng, k: {"a": pd.NA if rng.random() < k else below(rng, 9)}, 0.1, 0.5, "None"),
    "mask": (lambda rng, k: np.ma.array(rng.random(2), mask=rng.random(2) < k), 0.1, 0.5, "None"),
    "empty": (lambda rng, k: {"a": 1} if rng.random() < k else {}, 0, 0.5, "of a"),
    "infinite": (
        lambda rng, k: {"t": math.inf if rng.random() < k else rng.random(), "e": 1},
        0,
        0.1,
        "in t",
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_every_part_of_a_draw_is_read(name):
    draw, sound, faulty, word = TWINS[name]
    one, other = (lambda rng, k=k: draw(rng, k) for k in (sound, faulty))
    mcv.compare_samplers(one, one, n=400, seed=1).assert_passed()
    found = leading(mcv.compare_samplers(other, one, n=400, seed=1))
    assert found.check == ("impossible-values/infinite" if name == "infinite" else "shape/cdf")
    assert word in (found.detail if word in ("None", "in t") else found.origin.view)


def test_equal_values_are_read_alike_whatever_holds_them():
    days = np.array(["2001-01-01", "NaT"], "M8[s]")
    assert plain(days.astype("M8[ns]")) == plain(days) == plain([MONDAY, pd.NaT])
    assert plain(Counter(a=1, b=0)) == plain(Counter("a"))
    assert plain(nx.Graph(name="one")) == plain(nx.Graph(name="other"))


def test_times_are_compared_in_any_zone_and_beside_numbers():
    def mornings(hours):
        zone, start = dt.timezone(dt.timedelta(hours=hours)), MONDAY.replace(tzinfo=dt.UTC)
        return lambda rng: (start + dt.timedelta(below(rng, 99), hours=below(rng, 4))).astimezone(zone)

    def waits(rng, n):
        return {"wait": rng.integers(99, size=n).astype("m8[s]"), "x": rng.random(n)}

    mcv.compare_samplers(mornings(5), mornings(0), n=400, seed=1).assert_passed()
    mcv.compare_samplers(waits, waits, n=400, seed=1).assert_passed()


@pytest.mark.parametrize(("usual", "rare"), [(float, None), (lambda x: [x, 1], [0.5])])
def test_a_rare_form_is_no_fault_if_the_reference_has_it(usual, rare):
    new, old, regular = ([*map(usual, np.random.default_rng(seed).random(400))] for seed in range(3))
    new[300] = old[200] = rare
    mcv.compare_samplers(new, old, seed=1).assert_passed()
    assert mcv.compare_samplers(new, regular, seed=1).verdict == "fail"


def test_ragged_lists_of_each_samplers_own_objects_convict_nothing():
    def made(pool):
        return lambda rng: [pool[at] for at in rng.integers(3, size=below(rng, 5))]

    one, other = (made([object() for _ in range(3)]) for _ in range(2))
    mcv.compare_samplers(one, other, n=400, quantities={"size": len}, seed=1).assert_passed()


SUITS = dict.fromkeys(Suit, 1)
FIELDS = {
    "enum": (lambda rng, k: DECK[below(rng, 2) * 3 + below(rng, k)], {"rank": [1, 1], "suit": SUITS}),
    "card": (lambda rng, k: {"top": DECK[below(rng, 3 * k)]}, {"top": dict.fromkeys(DECK, 1)}),
    "nested": (lambda rng, k: {"top": DECK[below(rng, k)]}, {"top": {"rank": None, "suit": SUITS}}),
    "reels": (lambda rng, k: {"line": [DECK[below(rng, k)].suit for _ in "abc"]}, {"line": SUITS}),
    "set": (lambda rng, k: {"s": {DECK[below(rng, k)].suit}}, {"s": {frozenset([one]): 1 for one in Suit}}),
    "deck": (
        lambda rng, k: {"deck": [DECK[at] for at in [*rng.permutation(k), *range(k, 3)]]},
        {"deck": "permutations(3)"},
    ),
    "beside a single": (
        lambda rng, k: {"a": np.float32(rng.random()), "b": below(rng, 2**30) | (3 - k)},
        {"a": "uniform", "b": f"randint(0, {2**30})"},
    ),
    "two subsets": (
        lambda rng, k: {"a": (a := rng.choice(4, 2, False)), "b": rng.choice(4, 2, False) if k == 3 else a},
        dict.fromkeys("ab", "subsets(4, 2)"),
    ),
}


@pytest.mark.parametrize("name", FIELDS)
def test_fields_of_any_form(name):
    draw, target = FIELDS[name]
    for k, verdict in ((3, "pass"), (2, "fail")):
        rng = np.random.default_rng(1)
        assert mcv.check_sampler([draw(rng, k) for _ in range(500)], target, seed=1).verdict == verdict


def fault_of(draws, target, **more):
    return leading(mcv.check_sampler(draws, target, seed=1, **more))


@pytest.mark.parametrize(
    ("draw", "target"),
    [
        (lambda rng: {name: below(rng, 99) for name in "abcd"}, dict.fromkeys("abcd", "randint(0, 99)")),
        (lambda rng: {name: rng.poisson(900) for name in "abcd"}, dict.fromkeys("abcd", "poisson(900)")),
        (lambda rng: {"deck": rng.permutation(20)}, {"deck": "permutations(20)"}),
    ],
)
def test_records_from_few_seeds(draw, target):
    draws = [draw(np.random.default_rng(seed)) for seed in np.random.default_rng(1).integers(2**12, size=600)]
    found = fault_of(draws, target)
    assert found.check == "fine-structure/duplicates" and "12 bits" in found.detail


def test_the_fault_of_a_field_is_named():
    rng = np.random.default_rng(1)
    pockets = {"pocket": rng.integers(64, size=3000) % 37, "x": rng.random(3000)}
    assert fault_of(pockets, {"pocket": "randint(0, 37)", "x": "uniform"}).cause.startswith("Modulo bias")
    decks = [np.arange(12)]
    for cycle in rng.random((400, 12)).argsort(axis=1):
        decks.append(decks[-1][np.roll(cycle, 1)[cycle.argsort()]])
    assert fault_of({"deck": np.array(decks)}, {"deck": "permutations(12)"}).cause.startswith("Sattolo")


def test_cards_that_are_pairs():
    rng, cards = np.random.default_rng(1), [(rank, suit) for rank in range(3) for suit in "ab"]
    decks = [[cards[at] for at in rng.permutation(6)] for _ in range(300)]
    mcv.check_sampler(decks, "permutations(6)", seed=1).assert_passed()


@pytest.mark.parametrize(
    ("draws", "target", "more", "words"),
    [
        ([["Ah", "Kd"]] * 200, "subsets(52, 2)", {}, "for integers"),
        ([[0], [0, 1]] * 100, [1, 1], {"marginals": True}, "of one size"),
        ([math.nan, 1.0] * 100, {math.nan: 1, 1.0: 1}, {}, "NaN cannot"),
    ],
)
def test_what_a_target_cannot_judge_is_refused(draws, target, more, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_sampler(draws, target, **more)


WEIGHTS = np.random.default_rng(0).dirichlet(np.full(100, 3))


@pytest.mark.parametrize("bent", [WEIGHTS**0.85, WEIGHTS * np.where(np.arange(100) == 17, 1.5, 1)])
def test_a_resampler_is_judged_by_all_its_members(bent):
    sound, faulty = (
        np.random.default_rng(1).choice(100, (1500, 100), p=p / p.sum()) for p in (WEIGHTS, bent)
    )
    mcv.check_sampler(sound, WEIGHTS, marginals=True, seed=1).assert_passed()
    assert fault_of(faulty, WEIGHTS, marginals=True).check == "shape/members"


def test_a_lack_that_the_textbook_test_shows_does_not_pass():
    ends = np.cumsum(WEIGHTS * np.where(np.arange(100) == 17, 0.7, 1))
    places = (np.arange(100) + np.random.default_rng(1).random((2000, 1))) / 100
    draws = np.searchsorted(ends / ends[-1], places)
    assert mcv.check_sampler(draws, WEIGHTS, marginals=True, seed=1).verdict == "inconclusive"


@pytest.mark.parametrize("copies", [1, 3, 12])
def test_members_have_valid_p_values_however_they_depend(copies):
    masses, rng = np.full((3, 4), 0.25), np.random.default_rng(1)
    grid = SimpleNamespace(edges=np.arange(3), cells=lambda _: masses)
    binned = SimpleNamespace(grid=grid, describe=lambda *_: "")
    tables = [rng.integers(4, size=(200, 12 // copies)).repeat(copies, axis=1) for _ in range(100)]
    found = [membership(rows, binned) for rows in tables]
    assert np.mean([own.log_p < math.log(0.1) for own in found]) <= 0.1
    assert membership(tables[0] // 2, binned).log_p < -20
