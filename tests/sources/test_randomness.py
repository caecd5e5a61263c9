import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.sources.bit_generator import DrivenBy
from mcvalidate.sources.randomness import Randomness, raise_pending


class Listed:
    """Repeats the given outputs."""

    def __init__(self, outputs, low, high):
        self.outputs, self.low, self.high, self.made = np.array(outputs, dtype=np.uint64), low, high, 0

    def fill(self, out):
        out[:] = self.outputs[(self.made + np.arange(len(out))) % len(self.outputs)]
        self.made += len(out)


def driven(*arguments):
    return np.random.Generator(DrivenBy(Listed(*arguments), 0))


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

    rng = np.random.Generator(DrivenBy(Broken([0], 0, 255), 0))
    rng.standard_gamma(2.5, 10)
    with pytest.raises(error):
        raise_pending(rng)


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
    assert "triples" in mcv.check_sampler(sampler, "expon", generator="randu", seed=1).summary
