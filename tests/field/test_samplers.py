"""Samplers as libraries write them: their forms and targets, and faults and false alarms from the field."""

# ruff: noqa: NPY002
import random
import re
from functools import partial

import numpy as np
import pytest
import scipy.stats as st
from scipy import special
from scipy.stats.sampling import FastGeneratorInversion

import mcvalidate as mcv
from tests.api.family_cases import gennorm, gennorm_underflowing, normal_above_100
from tests.api.sampler_cases import leading


def check(sampler, target=None, seed=1, n=5000, **options):
    return partial(mcv.check_sampler, sampler, target, seed=seed, n=n, **options)


def pair(new, reference, n=5000, seed=1):
    return partial(mcv.compare_samplers, new, reference, seed=seed, n=n)


def family(sampler, target, n=512, **parameters):
    return partial(mcv.check_family, sampler, target, parameters, seed=1, n=n, points=10)


def arrival_gaps(rng, n):
    return np.diff(np.cumsum(rng.exponential(size=n + 1)))


def log_gamma(rng, n, shape):
    return np.log(rng.gamma(shape + 1, size=n)) - rng.exponential(size=n) / shape


def t_in_logs(rng, n, df=0.01):
    z = rng.normal(size=n)
    return np.sign(z) * np.exp(np.log(abs(z)) - (log_gamma(rng, n, df / 2) - np.log(df / 2)) / 2)


def lane_201_copies_12(rng, n):
    x = rng.normal(size=(n, 300))
    x[:, 201] = x[:, 12]
    return x


def words(count):
    names = np.array([f"w{i}" for i in range(count)])
    return lambda rng, n: rng.choice(names, n)


def two_as_set(ordered):
    def draw(rng):
        two = rng.choice([0, 8, 16, 24], 2, replace=False).tolist()
        return set(sorted(two) if ordered else two)  # equal sets, whose repr depends on the order

    return draw


def huge_poisson(mean):
    """The rounded normal is within about mean**-0.5 of the Poisson CDF."""
    return lambda rng, n: np.int64(mean) + np.rint(mean**0.5 * rng.standard_normal(n)).astype(np.int64)


def kumaraswamy32(rng, n):
    """A float32 uniform of 0 gives exactly the bound 1."""
    return np.sqrt(1 - rng.random(n, dtype=np.float32) ** np.float32(1 / 3))


LOGITS = 2 * np.random.default_rng(0).normal(size=50_000)
TOKENS = special.softmax(LOGITS)


def choose(p):
    return lambda rng, n: rng.choice(len(p), n, p=p)


def nucleus(p, mass):
    order = np.argsort(-p)
    kept = np.isin(np.arange(len(p)), order[: np.searchsorted(np.cumsum(p[order]), mass) + 1])
    return p * kept / p[kept].sum()


def half(draw):
    return lambda rng, n: draw(rng, n).astype(np.float16)


def coarse_truncated_normal(rng, n):
    """pytorch#145498: a half-precision uniform of 0 becomes -inf, then the bound, 100 deviations out."""
    return (0.02 * special.ndtri(rng.integers(2**11, size=n) / 2**11)).clip(-2, 2)


def distinct_ten(rng, n):
    return np.argsort(rng.random((n, 100)))[:, :10]


def sometimes_repeated(rng, n):
    rows, bad = distinct_ten(rng, n), rng.random(n) < 0.01
    rows[bad, 7] = rows[bad, 2]
    return rows


def orthogonal(dimension, signs=True, proper=False):
    def draw(rng, n):
        q, r = np.linalg.qr(rng.normal(size=(n, dimension, dimension)))
        q = q * np.sign(np.einsum("nii->ni", r))[:, None, :] if signs else q
        q[:, :, 0] *= np.linalg.det(q)[:, None] if proper else 1
        return q

    return draw


def copied_lane(rng, n):
    x = rng.exponential(size=(n, 256))
    x[:, 200] = x[:, 11]
    return x


def forked_workers(rng, n):
    """pytorch#5059: four workers inherit one state."""
    return np.tile(rng.random((-(-n // 128), 32)), 4).ravel()[:n]


NARROW = st.truncnorm(-100, 100, scale=0.02)
POINT = st.multivariate_normal([1, 1], np.zeros((2, 2)), allow_singular=True)
LOC, DEGREES = np.array([0.0, 1, 2]), 180 / np.pi
WISHART, FISHER = st.wishart(5, np.eye(3)), st.vonmises_fisher([0, 0, 1.0], 5)

GAPS = arrival_gaps(np.random.default_rng(1), 2_000_000)

SOUND = {
    **{f"labels against themselves {seed}": pair(words(300), words(300), 200, seed) for seed in range(1, 6)},
    "equal sets": pair(two_as_set(False), two_as_set(True), 2000),
    "poisson 1e13, whose pmf is wrong": check(huge_poisson(1e13), st.poisson(1e13), n=500_000),
    "poisson 1e16, whose cdf is too": check(huge_poisson(1e16), st.poisson(1e16), n=2_000_000),
    "von Mises in degrees": check(
        lambda rng, n: DEGREES * rng.vonmises(0, 2, n), st.vonmises(2, scale=DEGREES)
    ),
    "von Mises from zero": check(lambda: random.vonmisesvariate(1, 2), st.vonmises(2, 1)),
    "t 0.01, whose cdf overflows": check(t_in_logs, st.t(0.01), n=20_000),
    "chi 0.002, whose cdf underflows": check(
        lambda rng, n: 2**0.5 * np.exp(log_gamma(rng, n, 0.001) / 2), st.chi(0.002)
    ),
    "a cdf that misses its own peak": check(*[st.geninvgauss(-63.5, 0.00159)] * 2, n=500),
    "true overflow": check(st.genextreme(-100), st.genextreme(-100), n=20_000),
    "float32 at a bound": check(kumaraswamy32, lambda x: 1 - (1 - np.clip(x, 0, 1) ** 2) ** 3, 2, 2_000_000),
    "gennorm 200, whose density is right": check(partial(gennorm, beta=200), st.gennorm(200), n=100_000),
    "arrival gaps": check(GAPS, st.expon(), n=None),
    "shifted and back": check(lambda rng, n: rng.normal(1e6, 1, n) - 1e6, st.norm(), n=500_000),
    "shifted and back, compared": pair(lambda rng, n: rng.normal(1e6, 1, n) - 1e6, st.norm(), 50_000),
    "tokens": check(choose(TOKENS), TOKENS, n=100_000),
    "tokens, compared": pair(choose(TOKENS), choose(TOKENS), 50_000),
    "float16": check(half(lambda rng, n: rng.normal(0, 0.02, n)), NARROW, n=100_000),
    "float16 uniforms on their grid": check(
        half(lambda rng, n: rng.integers(2**11, size=n) / 2**11), "uniform", n=10**5
    ),
    "no argument": check(random.random, st.uniform()),
    "size only": check(lambda size: np.random.normal(size=size), st.norm()),
    "size by keyword": check(np.random.normal, st.norm()),
    "size first": check(lambda n, rng: rng.random(n), st.uniform()),
    "a random.Random": check(lambda r: r.expovariate(1), st.expon()),
    "a RandomState": check(lambda state, n: state.randn(n), st.norm()),
    "a seed": check(lambda seed, n: np.random.RandomState(seed).randn(n), st.norm(), n=1000),
    "bound rvs": check(st.norm().rvs, st.norm()),
    "rvs without random_state": check(FastGeneratorInversion(st.norm()), st.norm()),
    "shuffled letters": check(lambda rng: rng.permutation(list("abcde")), "permutations(5)", n=2000),
    "shuffled words": check(lambda r: "".join(r.sample("abcd", 4)), "permutations(4)", n=1000),
    "a zero byte": check(lambda rng: rng.bytes(1), {bytes([i]): 1 / 256 for i in range(256)}),
    "complex": pair(st.unitary_group(2), st.unitary_group(2), 2000),
    "a tuple of arrays": pair(st.normal_inverse_gamma(0, 1, 3, 1), st.normal_inverse_gamma(0, 1, 3, 1)),
    "a probability vector": check(choose([0.2, 0.3, 0.5]), np.array([0.2, 0.3, 0.5])),
    "a pmf method": check(lambda rng, n: rng.poisson(3, n), st.poisson(3).pmf),
    "a pmf formula": check(st.geom(0.2), lambda k: 0.8**k, support=(1, np.inf)),
    "zero covariance": check(lambda rng, n: np.ones((n, 2)), POINT),
    "array parameters": check(lambda rng, n: rng.normal(LOC, size=(n, 3)), st.norm(LOC)),
    "a vector as one parameter": check(*[st.poisson_binom([0.1, 0.6, 0.7])] * 2),
    "wishart": check(WISHART, WISHART),
    "orthogonal": check(orthogonal(3), st.ortho_group(3)),
    "von Mises-Fisher": check(FISHER, FISHER),
    "subsets": check(distinct_ten, "subsets(100, 10)"),
    "subsets as sets": check(lambda r: set(r.sample(range(1, 10), 3)), "subsets(9, 3, 1)"),
    "the gamma family": family(lambda rng, n, a: rng.gamma(a, size=n), st.gamma, a=(1e-3, 1e6)),
    "the gennorm family": family(gennorm, st.gennorm, beta=(0.2, 100)),
}
# name: (call, the failure that leads, a key term of its detail)
FAULTY = {
    # numpy#31986, by the sampler that NumPy keeps frozen.
    "numpy's poisson 1e13": (
        check(lambda n: np.random.poisson(1e13, n), st.poisson(1e13), n=2_000_000),
        "tails/upper",
        "",
    ),
    "t 0.01 overflows early": (check(lambda n: np.random.standard_t(0.01, n), st.t(0.01)), "shape/cell", ""),
    "chi 0.002 underflows early": (
        check(lambda rng, n: rng.chisquare(0.002, n) ** 0.5, st.chi(0.002)),
        "shape/cell",
        "too few draws",
    ),
    "integers for a density": (
        check(lambda rng, n: np.rint(rng.normal(0, 100, n)).astype(int), st.norm(0, 100).pdf),
        "fine-structure/ties",
        "",
    ),
    "rarest tokens never drawn": (
        check(choose(nucleus(TOKENS, 0.99)), TOKENS, n=20_000),
        "shape/cell",
        "rank by probability",
    ),
    "rarest tokens, compared": (
        pair(choose(nucleus(TOKENS, 0.9)), choose(TOKENS), 50_000),
        "shape/cdf",
        "how often",
    ),
    "temperature 1.005": (
        check(choose(special.softmax(LOGITS / 1.005)), dict(enumerate(TOKENS)), n=2_000_000),
        "shape/ks",
        "rank",
    ),
    "float16 100 deviations out": (check(half(coarse_truncated_normal), NARROW, n=100_000), "shape/cell", ""),
    "float16 clipped at 3": (
        check(half(lambda rng, n: rng.normal(size=n).clip(-3, 3)), st.norm(), n=100_000),
        "shape/cell",
        "above 3",
    ),
    "a repeat in 1% of rows": (pair(sometimes_repeated, distinct_ten, 10_000), "shape/cdf", "least gap"),
    "a determinant of 1": (pair(orthogonal(4, proper=True), orthogonal(4), 1000), "shape/cdf", "determinant"),
    "one lane copies another": (
        pair(copied_lane, lambda rng, n: rng.exponential(size=(n, 256)), 500),
        "shape/cdf",
        "least gap",
    ),
    "one lane is a multiple of another": (
        pair(
            lambda rng, n: copied_lane(rng, n) * (1 + np.arange(256) / 256),
            st.expon(0, 1 + np.arange(256) / 256),
            500,
        ),
        "dependence/pairs",
        "11 and 200",
    ),
    "a copied lane that has no view": (
        check(lane_201_copies_12, st.norm(np.zeros(300)), n=500),
        "dependence/coordinates",
        "12 and 201",
    ),
    "zero covariance ignored": (
        check(lambda rng, n: rng.normal(1, 1, (n, 2)), POINT),
        "impossible-values/support",
        "subspace",
    ),
    "array parameters share a draw": (
        check(lambda rng, n: LOC + rng.normal(size=(n, 1)), st.norm(LOC)),
        "dependence/coordinates",
        "",
    ),
    "wishart one degree short": (check(st.wishart(4, np.eye(3) * 5 / 4), WISHART), "shape/cell", "Bartlett"),
    "orthogonal without signs": (
        check(orthogonal(3, signs=False), st.ortho_group(3), n=1000),
        "shape/cell",
        "determinant",
    ),
    "subsets with repeats": (
        check(sometimes_repeated, "subsets(100, 10)"),
        "impossible-values/support",
        "twice",
    ),
    "gennorm shares its cdf's underflow": (
        check(partial(gennorm_underflowing, beta=200), st.gennorm(200)),
        "fine-structure/repeated-value",
        "",
    ),
    "gennorm underflows": (
        family(gennorm_underflowing, st.gennorm, beta=(0.2, 300)),
        "parameters/fine-structure/repeated-value(beta=300)",
        r"beta above about (\d\d|1\d\d)\.",
    ),
    "poisson switches early": (
        family(normal_above_100, st.poisson, 2**15, mu=[10, 99, 100]),
        "parameters/moments/third(mu=100)",
        "mu = 100",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_sampler_passes(name):
    SOUND[name]().assert_passed()


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_found(name):
    call, failed, term = FAULTY[name]
    found = leading(call())
    assert found.check == failed and re.search(term, found.detail)


@pytest.mark.parametrize(
    ("sampler", "cause"),
    [
        (forked_workers, "a uniform used twice"),
        (lambda rng, n: rng.choice(np.random.default_rng(0).random(3000), n), "used more than once"),
    ],
)
def test_draws_that_are_used_twice_are_not_called_a_wrong_formula(sampler, cause):
    report = check(sampler, st.uniform(), n=50_000)()
    assert cause in next(result.cause for result in report.results if result.outcome == "fail")


@pytest.mark.parametrize(
    "sampler", [random.random, lambda size: np.random.rand(size), lambda rng, n: np.random.rand(n)]
)
def test_global_generators_are_seeded_for_the_call_and_restored(sampler):
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2:]

    before, first = states(), check(sampler, "uniform", n=500)()
    assert states() == before
    random.random(), np.random.rand()
    assert first == check(sampler, "uniform", n=500)() != check(sampler, "uniform", 2, 500)()


def test_only_a_numpy_generator_can_be_driven_by_another():
    with pytest.raises(mcv.InputError, match=r"cannot drive .* no generator"):
        check(random.random, "uniform", generator="pcg32")()
