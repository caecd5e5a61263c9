"""Whole records: structures, fields, decks and subsets."""

import dataclasses
import enum
import itertools
import math
from collections import Counter, namedtuple
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats as st

import mcvalidate as mcv
from benchmarks.composed.games import Game
from benchmarks.composed.mutants.games import swapped
from mcvalidate.families.sampler.checks.outcomes import placement
from mcvalidate.families.sampler.games import GameCounts
from mcvalidate.families.two_sample.checks.resolution import duplicates
from mcvalidate.families.two_sample.data import Marks
from mcvalidate.runtime.records import plain
from mcvalidate.targets.decks import naive_shuffles
from mcvalidate.targets.distribution import Precision
from mcvalidate.targets.reading import named_target
from tests.api.sampler_cases import leading

Pair = namedtuple("Pair", "left right")
Colour = enum.Enum("Colour", "RED GREEN BLUE")


@dataclasses.dataclass
class Crop:
    left: float
    width: float
    seconds: float = dataclasses.field(default=0.0, compare=False)


class Network:
    """Like a graph, it gives its nodes alone."""

    def __init__(self, rng, p):
        self.links = set(np.flatnonzero(rng.random(10) < p).tolist())

    def __len__(self):
        return 5

    def __getitem__(self, node):
        return range(5)[node]


class Vector:
    def __init__(self, x, y):
        self.x, self.y = x, y

    def __len__(self):
        return 2

    def __getitem__(self, place):
        return (self.x, self.y)[place]


class Cell:
    """Equal by value, with no hash and no order."""

    def __init__(self, value):
        self.value = value

    def __eq__(self, other):
        return self.value == other.value


def tree(rng, p):
    return [tree(rng, p), tree(rng, p)] if rng.random() < p else int(rng.integers(3))


def in_place(widest, kept=Crop(0, 0)):  # noqa: B008
    def draw(rng):
        kept.left, kept.width, kept.seconds = rng.random(), widest * rng.random(), widest
        return kept

    return draw


def correlated(rho):
    return lambda rng: {"x": (x := rng.normal()), "y": rho * x + math.sqrt(1 - rho**2) * rng.normal()}


def sparse(cells):
    return lambda rng: scipy.sparse.coo_array(([1.0], np.c_[list(divmod(rng.integers(cells), 4))]), (4, 4))


# Each sampler at a sound and at a faulty value of its parameter, and a word of the view that fails.
STRUCTURES = {
    "dict": (lambda k: lambda rng: {"mu": rng.normal(), "sigma": k * rng.exponential()}, 1, 2, "sigma"),
    "NaN": (lambda k: lambda rng: {"mu": rng.normal(), "sigma": k * rng.exponential()}, 1, np.nan, "sigma"),
    "arrays": (lambda k: lambda rng, n: {"a": rng.random(n), "b": k * rng.random((n, 2))}, 1, 2, "b["),
    "squeezed": (lambda k: lambda rng, n: {"v": np.squeeze(k * rng.random((n, 3)))}, 1, 2, "v["),
    "frame": (lambda k: lambda rng, n: pd.DataFrame({"a": k * rng.random(n), "b": "x"}), 1, 2, "a"),
    "huge": (lambda k: lambda rng: int.from_bytes(rng.bytes(25)) | k, 0, 1, "modulo"),
    "one dataclass": (in_place, 1, 2, "width"),
    "named tuple": (lambda k: lambda rng: Pair("ab"[rng.integers(2)], rng.integers(k)), 3, 5, "right"),
    "dependence": (correlated, 0.7, -0.7, "x and y"),
    "optional": (
        lambda k: lambda rng: {"a": 1} | ({"b": 2} if rng.random() < k else {}),
        0.2,
        0.6,
        "type of b",
    ),
    "set": (lambda k: lambda rng: set(rng.integers(k, size=3).tolist()), 20, 12, "member"),
    "ragged": (lambda k: lambda rng: np.flatnonzero(rng.random(20) < k), 0.2, 0.4, "length"),
    "last": (lambda k: lambda rng: [*rng.integers(99, size=rng.integers(5)), rng.integers(k)], 99, 9, "last"),
    "string": (lambda k: lambda rng: rng.bytes(6).hex() + "xyz"[rng.integers(k)], 3, 1, "last"),
    "counter": (lambda k: lambda rng: Counter(rng.integers(k, size=4).tolist()), 3, 6, "item"),
    "enum": (lambda k: lambda rng: list(Colour)[rng.integers(k)], 3, 2, ""),
    "tree": (lambda k: lambda rng: tree(rng, k), 0.45, 0.15, "type"),
    "sparse": (sparse, 16, 8, "entries"),
    "graph": (
        lambda k: lambda rng: nx.gnp_random_graph(12, k, int(rng.integers(2**62))),
        0.2,
        0.25,
        "degrees",
    ),
    "equality": (lambda k: lambda rng: Cell(int(rng.integers(k))), 6, 3, ""),
    "sequence": (lambda k: lambda rng: Vector(rng.random(), k * rng.random()), 1, 2, "coordinate 1"),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_structure_agrees_with_itself_and_not_with_its_twin(name):
    make, sound, faulty, word = STRUCTURES[name]
    mcv.compare_samplers(make(sound), make(sound), n=600, seed=1).assert_passed()
    report = mcv.compare_samplers(make(faulty), make(sound), n=600, seed=1)
    assert word in leading(report).origin.view


def test_a_label_that_is_missing_is_named():
    make, sound, faulty, _ = STRUCTURES["enum"]
    assert "BLUE" in leading(mcv.compare_samplers(make(faulty), make(sound), n=600, seed=1)).detail


def test_equal_draws_are_read_alike_whatever_their_history():
    assert plain({"b": {3, 1, 2}, "a": [np.arange(2)]}) == plain({"a": ((0, 1),), "b": frozenset([1, 2, 3])})
    assert plain(nx.Graph([(1, 0), (2, 1)])) == plain(nx.path_graph(3)) != plain(nx.empty_graph(3))
    assert plain(nx.DiGraph([(1, 0)])) != plain(nx.DiGraph([(0, 1)]))
    assert dict(plain(nx.complete_graph(5)))["triangles"] == math.comb(5, 3)
    assert plain(scipy.sparse.csr_array(np.eye(2))) == plain(scipy.sparse.dia_array(np.eye(2)))
    assert plain({1, "a", (2, "b"), None}) == plain({None, (2, "b"), "a", 1})


def test_what_cannot_be_read_is_refused_unless_quantities_read_it():
    dense, thin = (lambda rng, p=p: Network(rng, p) for p in (0.8, 0.2))
    with pytest.raises(mcv.InputError, match="quantities="):
        mcv.compare_samplers(dense, thin, n=300)
    links = {"links": lambda own: len(own.links)}
    assert leading(mcv.compare_samplers(dense, thin, n=300, quantities=links, seed=1)).origin.view == "links"
    mcv.compare_samplers(thin, thin, n=300, quantities=links, seed=1).assert_passed()
    mcv.check_sampler(thin, {"links": "binom(10, 0.2)"}, n=300, quantities=links, seed=1).assert_passed()
    with pytest.raises(mcv.SubjectError, match="the quantity size raised"):
        mcv.compare_samplers(thin, thin, n=300, quantities={"size": lambda own: own.size})


def test_objects_that_each_sampler_has_for_itself_convict_nothing():
    pairs = [(object(), object()) for _ in range(2)]
    one, other = (lambda rng, own=own: own[rng.integers(2)] for own in pairs)
    with pytest.raises(mcv.InputError, match="quantities="):
        mcv.compare_samplers(one, other, n=300)
    mcv.compare_samplers(one, one, n=300, seed=1).assert_passed()


def test_one_nan_in_a_field_does_not_pass():
    rng = np.random.default_rng(1)
    new, old = (pd.DataFrame({"a": rng.random(500), "b": rng.choice(["x", "y"], 500)}) for _ in range(2))
    mcv.compare_samplers(new, old, seed=1).assert_passed()
    new.loc[7, "a"] = np.nan
    assert mcv.compare_samplers(new, old, seed=1).verdict == "inconclusive"


def test_single_precision_in_a_field_is_no_fault():
    def made(dtype):
        return lambda rng: {"weight": dtype(0.1 * rng.integers(5)), "x": [dtype(rng.random())]}

    mcv.compare_samplers(made(np.float32), made(float), n=3000, seed=1).assert_passed()


TARGETS = {"x": "norm", "y": st.norm()}


@pytest.mark.parametrize(
    ("sampler", "target", "more", "verdict"),
    [
        (correlated(0), TARGETS, {}, "pass"),
        (correlated(0.5), TARGETS, {}, "fail"),
        (correlated(0.5), TARGETS, {"marginals": True}, "pass"),
        (correlated(0.5), {"x": "norm", "y": None}, {}, "pass"),
        (correlated(0), {"x": "norm", "y": "norm(0, 2)"}, {"marginals": True}, "fail"),
        (lambda rng, n: {"x": rng.normal(size=(n, 3)), "y": rng.normal(size=n)}, TARGETS, {}, "pass"),
        (lambda rng: Pair("ab"[rng.integers(2)], 0.5), {"left": {"a": 1, "b": 1}, "right": None}, {}, "pass"),
        (lambda rng: {"x": np.nan, "y": rng.normal()}, TARGETS, {}, "fail"),
        (lambda rng, n: rng.normal(size=(n, 1)).repeat(3, 1), "norm", {"marginals": True}, "pass"),
        (lambda rng, n: rng.normal([0, 0, 1], size=(n, 3)), "norm", {"marginals": True}, "fail"),
        (lambda rng, n: rng.choice(3, n, p=[0.1, 0.3, 0.6]), [1, 3, 6], {}, "pass"),
        (lambda rng, n: rng.choice(3, n), [1, 3, 6], {}, "fail"),
    ],
)
def test_targets_for_parts(sampler, target, more, verdict):
    assert mcv.check_sampler(sampler, target, n=1000, seed=1, **more).verdict == verdict


@pytest.mark.parametrize(("shift", "verdict"), [(0, "pass"), (0.5, "fail")])
def test_a_resampler_by_its_weights(shift, verdict):
    weights = [0.05, 0.15, 0.3, 0.5]

    def systematic(rng, n):
        return np.searchsorted(np.cumsum(weights), (np.arange(4) + rng.uniform(shift, 1, (n, 1))) / 4)

    assert mcv.check_sampler(systematic, weights, marginals=True, n=5000, seed=1).verdict == verdict


@pytest.mark.parametrize(
    ("target", "more", "words"),
    [
        ({"x": "norm"}, {}, "'y' has no target"),
        ({**TARGETS, "z": "norm"}, {}, "no field 'z'"),
        ("norm", {"quantities": {"size": len}}, "must map each of size"),
        ({"x": None, "y": None}, {}, "no field has a target"),
    ],
)
def test_fields_that_do_not_fit_are_refused(target, more, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_sampler(correlated(0), target, n=200, **more)


def test_saved_rows_are_refused_by_a_target_of_one_value():
    with pytest.raises(mcv.InputError, match="marginals=True"):
        mcv.check_sampler(orders(200), "randint(0, 20)")


WIDE = {
    "in a field": ({"w": "norm"}, lambda rng: rng.normal(size=(600, 200))),
    "in a batch": (
        st.multinomial(20, [[0.5, 0.5]] * 100),
        lambda rng: rng.multinomial(20, [0.5] * 2, (600, 100)),
    ),
    "in an urn": (urn := st.multivariate_hypergeom([20] * 200, 1000), lambda rng: urn.rvs(600, rng)),
    "in a rotation": (group := st.ortho_group(9), lambda rng: group.rvs(600, rng)),
}


@pytest.mark.parametrize("name", WIDE)
def test_every_coordinate_is_examined(name):
    (target, draw), rng = WIDE[name], np.random.default_rng(1)
    x = np.concatenate([draw(rng), draw(rng)])
    hidden = x.reshape(len(x), -1)[:, 4 if name == "in a batch" else 1]
    for rows, verdict in ((x[:600], "pass"), (x[np.sort(np.argsort(hidden, kind="stable")[600:])], "fail")):
        assert (
            mcv.check_sampler({"w": rows} if name == "in a field" else rows, target, seed=1).verdict
            == verdict
        )


def orders(n, size=20, seed=1):
    return np.random.default_rng(seed).random((n, size)).argsort(axis=1)


@pytest.mark.parametrize("carried_over", [False, True])
@pytest.mark.parametrize(("is_naive", "word"), [(True, "naive"), (False, "Sattolo")])
def test_a_faulty_shuffle_is_named(is_naive, word, carried_over):
    game = Game(20, 0, 1, 5000, carried_over)
    found = leading(game.check(game.rounds(swapped(np.random.default_rng(1), orders(5000), is_naive)), 1))
    assert word in found.cause and found.check.startswith("succession") == carried_over


def test_the_naive_shuffles_table_against_every_sequence_of_swaps():
    table = np.zeros((4, 4))
    for swaps in itertools.product(range(4), repeat=4):
        order = list(range(4))
        for place, other in enumerate(swaps):
            order[place], order[other] = order[other], order[place]
        table[range(4), order] += 1 / 4**4
    assert naive_shuffles(4)[0] == pytest.approx(table)


@pytest.mark.parametrize(("size", "drawn"), [(9, 0), (30, 10)])
def test_the_table_of_places_has_valid_p_values(size, drawn):
    rng, log_p = np.random.default_rng(2), []
    target = named_target(f"subsets({size}, {drawn})" if drawn else f"permutations({size})")
    for _ in range(500):
        rows = rng.random((200, size)).argsort(axis=1)[:, : drawn or None]
        target.project(rows[:1], None, rng)
        (counts := GameCounts(target.game(), 200)).update(rows)
        log_p.append(placement(counts)[0].log_p)
    assert 0.02 < np.mean(np.array(log_p) < math.log(0.2)) <= 0.2


@pytest.mark.parametrize("target", ["permutations(20)", "subsets(20, 10)", st.randint(0, np.full(10, 20))])
def test_few_seeds_are_counted(target):
    pool = (
        np.random.default_rng(1).integers(20, size=(2**10, 10))
        if not isinstance(target, str)
        else orders(2**10)
    )
    x = pool[np.random.default_rng(2).integers(2**10, size=2000), : 20 if "perm" in str(target) else 10]
    found = leading(mcv.check_sampler(x, target, seed=1))
    assert found.check == "fine-structure/duplicates" and "10 bits" in found.detail


def test_one_deck_that_recurs_fails():
    x = orders(3000, 52)
    x[2000] = x[5]
    assert leading(mcv.check_sampler(x, "permutations(52)", seed=1)).statistic == 1


def test_a_bias_is_not_put_down_to_seeds():
    report = mcv.check_sampler(np.random.default_rng(1).integers(500, size=2000), "randint(0, 5000)")
    assert report.verdict == "fail" and not any("seed" in own.detail + own.cause for own in report.results)


ZIPF = 1 / np.arange(500, 20_500) / np.sum(1 / np.arange(500, 20_500))


@pytest.mark.parametrize(
    ("draw", "target", "check"),
    [
        (lambda rng: np.cumsum(rng.integers(1, 100, 5000)) % 100, "randint(0, 100)", "dependence/repeats"),
        (lambda rng: rng.choice(20_000, 1000, False, ZIPF), ZIPF, "fine-structure/ties"),
        (
            lambda rng: np.array(list(itertools.combinations(range(20), 4)))[rng.permutation(4845)[:1000]],
            "subsets(20, 4)",
            "fine-structure/duplicates",
        ),
    ],
)
def test_too_few_repeats_fail(draw, target, check):
    assert leading(mcv.check_sampler(draw(np.random.default_rng(1)), target, seed=1)).check == check


def test_whole_draws_of_two_samplers():
    rng = np.random.default_rng(1)
    pool = rng.integers(2, size=(2**12, 24))
    found = leading(
        mcv.compare_samplers(pool[rng.integers(2**12, size=3000)], rng.integers(2, size=(3000, 24)))
    )
    assert "12 bits" in found.detail


@pytest.mark.parametrize(("bits", "harmless"), [(20, False), (30, True)])
def test_fewer_repeats_than_a_fine_reference_has_are_only_a_note(bits, harmless):
    marks = Marks([np.arange(400_000), np.random.default_rng(1).integers(2**bits, size=400_000)], True, True)
    found = duplicates(SimpleNamespace(marks=marks, precision=Precision()))[0]
    assert found.log_p < -15 and found.harmless == harmless


def test_a_shoe_has_equal_decks():
    cards = np.array(list("abcde"))
    report = mcv.check_sampler(cards[orders(1000, 10) % 5], "permutations(10)", seed=1)
    assert report.verdict == "pass" and "2 decks" in report.reading[0]
    uneven = mcv.check_sampler(cards[orders(1000, 10) % 4], "permutations(10)")
    assert leading(uneven).check == "impossible-values/support"
    apart = np.c_[orders(1000, 5), orders(1000, 5, seed=2)]
    assert mcv.check_sampler(apart, "permutations(10)", seed=1).verdict == "fail"


def test_a_finite_target_is_reported_by_label(tmp_path):
    draws = np.random.default_rng(1).choice(["<a>", "b", "c"], 5000, p=[0.32, 0.28, 0.4])
    report = mcv.check_sampler(draws, dict.fromkeys(["<a>", "b", "c"], 1), seed=1)
    (cell,) = (own for own in report.results if own.check == "shape/cell")
    assert cell.data["observed"] == [int(np.sum(draws == label)) for label in ("<a>", "b", "c")]
    assert [row["outcome"] for row in report.targets if row["check"] == "shape/cell"] == [
        "pass",
        "fail",
        "fail",
    ]
    report.save(path := tmp_path / "report.html")
    assert "&lt;a&gt;, b, c" in path.read_text() and "<a>" not in path.read_text()  # the key of the figure
    assert "the CDF at" not in str(report)


@pytest.mark.parametrize(("source", "span"), [(256, 37), (2**15, 10_000), (2**32, 3 * 10**9)])
def test_modulo_bias_is_named(source, span):
    draws = np.random.default_rng(1).integers(source, size=100_000) % span
    assert leading(mcv.check_sampler(draws, f"randint(0, {span})", seed=1)).cause.startswith("Modulo bias")


def test_modulo_bias_is_named_among_labels_of_equal_weight():
    pockets = np.array(["00", *map(str, range(37))])
    spins = pockets[np.random.default_rng(1).integers(256, size=60_000) % 38]
    wheel = dict.fromkeys(pockets.tolist(), 1)
    assert leading(mcv.check_sampler(spins, wheel, seed=1)).cause.startswith("Modulo bias")
