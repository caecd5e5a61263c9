import copy
import pickle

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.sources.bit_generator import driven_by


class Listed:
    """Repeats the given outputs."""

    def __init__(self, outputs, low, high):
        self.outputs, self.low, self.high, self.made = np.array(outputs, dtype=np.uint64), low, high, 0

    def fill(self, out):
        out[:] = self.outputs[(self.made + np.arange(len(out))) % len(self.outputs)]
        self.made += len(out)


def driven(*arguments):
    return driven_by(lambda seed: Listed(*arguments), 0)


def test_each_double_is_one_output_across_refills():
    outputs = np.arange(1, 40_001)
    assert np.array_equal(driven(outputs, 1, 2**31 - 2).random(40_000), (outputs - 1) / (2**31 - 2))
    assert driven([2**64 - 1, 2**63], 0, 2**64 - 1).random(2).tolist() == [1 - 2.0**-53, 0.5]


def test_integers_join_the_leading_bits_of_outputs():
    assert (
        driven([0xABCDEF, 0x123456, 0x789ABC], 0, 2**24 - 1).bit_generator.random_raw() == 0xABCDEF123456789A
    )
    assert driven([2**64 - 2], 0, 2**64 - 1).bit_generator.random_raw() == 2**64 - 2


def test_a_range_that_is_no_power_of_two_gives_fair_bits():
    dice = np.random.default_rng(1).integers(1, 7, 10**6)
    rng = driven(dice, 1, 6)
    mcv.check_sampler(rng.integers(256, size=40_000, dtype=np.uint8), "randint(0, 256)").assert_passed()


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_what_the_generator_raises_is_not_lost(error):
    class Broken(Listed):
        def fill(self, out):
            raise error

    stream = Randomness(0, lambda seed: Broken([0], 0, 255)).stream()
    stream.rng.standard_gamma(2.5, 10)
    with pytest.raises(error):
        stream.raise_pending()


@pytest.mark.parametrize("generator", [None, "pcg32", "sfc64"])
def test_streams_are_keyed_by_name(generator):
    first, second, other = (Randomness(1, generator).rng(name).random(3).tolist() for name in "aab")
    assert first == second != other


def test_a_generators_resolution_is_allowed_for_but_its_flaws_are_not():
    def sampler(rng, n):
        return -np.log1p(-rng.random(n))

    assert Randomness(1, "pcg32").resolution() == 2.0**-32
    mcv.check_sampler(sampler, "expon", generator="pcg32", seed=1).assert_passed()
    assert mcv.check_sampler(sampler(Randomness(1, "pcg32").rng(), 10**6), "expon").verdict == "fail"
    report = mcv.check_sampler(sampler, "expon", generator="randu", seed=1)
    (failure,) = [result for result in report.results if result.outcome == "fail"]
    assert failure.check == "dependence/tuples" and "triples" in failure.detail


def pickled(rng):
    return pickle.loads(pickle.dumps(rng))


@pytest.mark.parametrize("name", [entry.name for entry in registry.entries("generator")])
def test_a_copy_continues_as_the_original_does(name):
    def rest(rng):
        return [*rng.random(17_000), *rng.spawn(1)[0].random(3)]  # past a refill

    rng = Randomness(1, name).rng()
    rng.random(5), rng.spawn(2)
    copies = [copy.deepcopy(rng), pickled(rng)]
    assert [rest(rng)] * 2 == list(map(rest, copies))


def test_a_saved_state_can_be_put_back():
    rng = Randomness(1, "pcg32").rng()
    for _ in range(2):  # before the first output, and after it
        state, first = rng.bit_generator.state, rng.random(20_000)
        for _ in range(2):
            rng.bit_generator.state = state
            assert np.array_equal(rng.random(20_000), first)


def test_children_are_of_the_parents_kind_with_seeds_of_their_own():
    def family(seed):
        parent = Randomness(seed, "randu").rng()
        children = [*parent.spawn(2), *parent.spawn(1)]
        return np.array([rng.random(50) for rng in (parent, *children, *children[0].spawn(2))])

    u = family(1)
    assert np.array_equal(u, family(1))
    assert len(np.unique([u, family(2)])) == 2 * u.size
    planes = 9 * u[:, :-2] - 6 * u[:, 1:-1] + u[:, 2:]
    assert np.allclose(planes, planes.round(), atol=1e-6)


@pytest.mark.parametrize("generator", ["pcg32", "sfc64"])
@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton, qmc.LatinHypercube])
def test_scipys_quasi_monte_carlo_takes_the_generator(engine, generator):
    def integral(seed):
        points = engine(2, rng=Randomness(seed, generator).rng())
        first = points.random(8)
        assert np.array_equal(points.reset().random(8), first)
        return integrate.qmc_quad(lambda x: x[0] * x[1], [0, 0], [1, 1], n_points=256, qrng=points.reset())

    assert integral(1) == integral(1) != integral(2)
    assert integral(1).integral == pytest.approx(0.25, abs=0.01)


class Failing(Listed):
    def __init__(self, seed):
        super().__init__([0], 0, 255)

    def fill(self, out):
        raise ValueError("no more")


@pytest.mark.parametrize(
    "derive",
    [lambda rng: rng.spawn(1)[0].spawn(1)[0], copy.deepcopy, pickled, lambda rng: qmc.Halton(1, rng=rng).rng],
)
def test_what_a_child_or_a_copy_raises_is_not_lost(derive):
    stream, unrelated = (Randomness(0, Failing).stream() for _ in range(2))
    derive(stream.rng).random()
    unrelated.raise_pending()
    with pytest.raises(ValueError, match="no more"):
        stream.raise_pending()
