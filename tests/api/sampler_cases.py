"""Faults reported against real libraries beside sound twins, further faults, and awkward sound samplers."""

import math
import random
import statistics

import numpy as np
from scipy import signal, special, stats

from mcvalidate.core import verdict

F32 = np.float32
COVARIANCE = np.array([[1.0, 0.8], [0.8, 1.0]])
FACTOR = np.linalg.cholesky(COVARIANCE)


def legacy(rng):
    """NumPy keeps RandomState frozen with its bugs."""
    return np.random.RandomState(rng.integers(2**32))


def normal(rng, n):
    return rng.standard_normal(n)


def beta_in_logs(rng, n, a, b):
    x, y = (np.log(rng.gamma(shape + 1, size=n)) - rng.exponential(size=n) / shape for shape in (a, b))
    return np.exp(x - np.logaddexp(x, y))


def wald(rng, n, mean):
    y = mean * rng.standard_normal(n) ** 2
    root = 2 * mean / (2 + y + np.sqrt(y * (4 + y)))
    return np.where(rng.random(n) <= mean / (mean + root), root, mean**2 / root)


def tail_through_float32(rng, n):
    u = rng.uniform(special.ndtr(5), 1, n).astype(F32)
    return special.ndtri(np.minimum(u, np.nextafter(F32(1), F32(0))).astype(float))


def sometimes(rng, x, probability, value):
    return np.where(rng.random(len(x)) < probability, value, x)


def autoregressive(rng, n, rho, lag=1):
    noise = math.sqrt(1 - rho**2) * rng.standard_normal(n + 20 * lag)
    return signal.lfilter([1], np.r_[1, np.zeros(lag - 1), -rho], noise)[-n:]


def scaled_word(rng, n, m, bits=32):
    return np.floor(m * (rng.integers(2**bits, size=n) / 2**bits)).astype(np.int64)


# name: (faulty, sound, target, a check that must be among the failures)
REPORTED = {
    "numpy#29609": (
        lambda rng, n: legacy(rng).wald(1e8, 1.0, n),
        lambda rng, n: wald(rng, n, 1e8),
        stats.invgauss(1e8),
        "impossible-values/support",
    ),
    "numpy#29522": (
        lambda rng, n: legacy(rng).binomial(10**17, 5e-17, n),
        lambda rng, n: rng.poisson(5, n),
        stats.poisson(5),
        "shape/cell",
    ),
    "numpy#24475": (
        lambda rng, n: legacy(rng).beta(1e-3, 1e-3, n),
        lambda rng, n: beta_in_logs(rng, n, 1e-3, 1e-3),
        stats.beta(1e-3, 1e-3),
        "fine-structure/repeated-value",
    ),
    "numpy#19637": (
        lambda rng, n: legacy(rng).dirichlet([1e-3] * 3, n)[:, 0],
        lambda rng, n: beta_in_logs(rng, n, 1e-3, 2e-3),
        stats.beta(1e-3, 2e-3),
        "impossible-values/nan",
    ),
    "pytorch#148175": (
        lambda rng, n: rng.integers(2**32, size=n) % (3 * 10**9),
        lambda rng, n: rng.integers(3 * 10**9, size=n),
        stats.randint(0, 3 * 10**9),
        "shape/ks",
    ),
    "R sample() before 3.6": (
        lambda rng, n: scaled_word(rng, n, 1717986918),
        lambda rng, n: rng.integers(1717986918, size=n),
        stats.randint(0, 1717986918),
        "fine-structure/neighbours",
    ),
    "jax#10951": (
        tail_through_float32,
        lambda rng, n: -special.ndtri(special.ndtr(-5.0) * (1 - rng.random(n))),
        stats.truncnorm(5, np.inf),
        "fine-structure/ties",
    ),
    "numpy#15871": (
        lambda rng, n: rng.standard_normal((n, 2)) @ FACTOR,
        lambda rng, n: rng.standard_normal((n, 2)) @ FACTOR.T,
        stats.multivariate_normal([0, 0], COVARIANCE),
        "dependence/coordinates",
    ),
    "gcc 83237, enlarged": (
        lambda rng, n: sometimes(rng, rng.poisson(157.17, n), 0.0019, 158),
        lambda rng, n: rng.poisson(157.17, n),
        stats.poisson(157.17),
        "shape/cell",
    ),
    "clipped tails": (lambda rng, n: normal(rng, n).clip(-4, 4), normal, stats.norm(), "tails/maximum"),
    "serial correlation": (
        lambda rng, n: autoregressive(rng, n, 0.01),
        lambda rng, n: autoregressive(rng, n, 0.0),
        stats.norm(),
        "dependence/serial",
    ),
    "hidden single precision": (
        lambda rng, n: rng.standard_exponential(n).astype(F32).astype(float),
        lambda rng, n: rng.standard_exponential(n).astype(F32),
        stats.expon(),
        "fine-structure/grid",
    ),
}


def unit(x):
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def in_ball(rng, n, dimension, power):
    return unit(rng.standard_normal((n, dimension))) * rng.random((n, 1)) ** power


def with_first(x, value):
    return np.r_[value, x[1:]]


def repeat_at_refill(rng, n):
    x = normal(rng, n)
    x[50_000:50_001] = x[49_999:50_000][: len(x[50_000:50_001])]
    return x


def banana(rng, n, bend=1.0):
    x = normal(rng, n)
    return np.c_[x, bend * x**2 + 0.5 * normal(rng, n)]


def banana_density(x, y):
    return np.exp(-(x**2) / 2 - 2 * (y - x**2) ** 2)


def sorted_by_coins(rng, n):
    return np.argsort(rng.integers(256, size=(n, 10)), axis=1, kind="stable")


def riffled(rng, n, times):
    return np.argsort(np.argsort(rng.integers(2**times, size=(n, 52)), axis=1, kind="stable"), axis=1)


def independent_binomials(rng, n):
    first = rng.binomial(30, [0.2, 0.1], (n, 2)).clip(0, 15)
    return np.c_[first, 30 - first.sum(axis=1)]


def censored_cdf(x):
    return np.where(x < 0, 0, np.where(x >= 2.5, 1, special.ndtr(x)))


def box_muller_float32(rng, n):
    radius = np.sqrt(-2 * np.log1p(-rng.random(n, dtype=F32)))
    return radius * np.cos(F32(2 * np.pi) * rng.random(n, dtype=F32))


def off_by_ulps(rng, x):
    return x + rng.integers(-3, 4, len(x)) * np.spacing(x)


def flushed(x):
    return np.where(np.abs(x) < np.finfo(x.dtype).tiny, 0, x).astype(x.dtype)


def reusing_buffer():
    buffer = np.empty(2**19)
    return lambda rng, n: rng.random(out=buffer[:n])


def python_shuffle(rng):
    items = [1, 2, 3, 4]
    rng.shuffle(items)
    return items


# name: (sampler, target or the keywords that give it, a check that must be among the failures)
FAULTY = {
    "one wild draw": (
        lambda rng, n: sometimes(rng, normal(rng, n), 2e-6, 30 + rng.random(n)),
        "norm",
        "tails/max",
    ),
    "rare zeros": (lambda rng, n: sometimes(rng, normal(rng, n), 1e-5, 0), "norm", "fine-structure/repeated"),
    "rare fallback count": (
        lambda rng, n: sometimes(rng, rng.poisson(40, n), 2e-6, 0),
        "poisson(40)",
        "tails",
    ),
    "gap": (
        lambda rng, n: np.where(abs((x := normal(rng, n)) - 1) < 4e-4, normal(rng, n), x),
        "norm",
        "shape",
    ),
    "t for normal": (lambda rng, n: rng.standard_t(100, n), "norm", "moments/fourth"),
    "tiny shift": (lambda rng, n: normal(rng, n) + 0.007, "norm", "moments/mean"),
    "rounded normal for poisson": (
        lambda rng, n: rng.normal(1e3, 1e3**0.5, n).round(),
        "poisson(1e3)",
        "moments",
    ),
    "top value missing": (lambda rng, n: rng.integers(49_999, size=n), "randint(0, 50000)", "tails"),
    "ends halved": (lambda rng, n: (rng.random(n) * 9999).round(), "randint(0, 10000)", "tails"),
    "15-bit modulo": (lambda rng, n: rng.integers(2**15, size=n) % 1000, "randint(0, 1000)", "shape"),
    "byte modulo": (lambda rng, n: rng.integers(256, size=n) % 6, "randint(0, 6)", "shape"),
    "other range scaled": (lambda rng, n: scaled_word(rng, n, 1234567891), "randint(0, 1234567891)", "fine"),
    "24 bits scaled": (lambda rng, n: scaled_word(rng, n, 1000003, 24), "randint(0, 1000003)", "fine"),
    "53 bits scaled": (lambda rng, n: scaled_word(rng, n, 2**62 + 1, 53), "randint(0, 2**62 + 1)", "fine"),
    "stuck middle bit": (lambda rng, n: rng.integers(2**60, size=n) & ~(2**31), "randint(0, 2**60)", "fine"),
    "odd counts": (lambda rng, n: rng.poisson(1e9, n) | 1, "poisson(1e9)", "fine-structure/residues"),
    "counts through float32": (
        lambda rng, n: rng.geometric(1e-8, n).astype(F32).astype(int),
        "geom(1e-8)",
        "fine",
    ),
    "no replacement": (lambda rng, n: rng.choice(10**6, n, replace=False), "randint(0, 10**6)", "fine"),
    "32-bit uniform": (
        lambda rng, n: special.ndtri((rng.integers(2**32, size=n) + 0.5) / 2**32),
        "norm",
        "fine",
    ),
    "scaled float32": (
        lambda rng, n: 0.1 + 0.37 * normal(rng, n).astype(F32).astype(float),
        "norm(0.1, 0.37)",
        "fine",
    ),
    "half in float32": (lambda rng, n: normal(rng, n).astype(np.float16).astype(F32), "norm", "fine"),
    "clamped to tiny": (lambda rng, n: rng.gamma(0.01, size=n).clip(1e-38), "gamma(0.01)", "fine"),
    "lag 100": (lambda rng, n: autoregressive(rng, n, 0.03, 100), "norm", "dependence/serial"),
    "antithetic halves": (
        lambda rng, n: np.r_[(x := normal(rng, (n + 1) // 2)), -x][:n],
        "norm",
        "dependence",
    ),
    "stratified": (lambda rng, n: (rng.permutation(n) + rng.random(n)) / n, "uniform", "shape/chi-square"),
    "shared scale": (
        lambda rng, n: normal(rng, n) / np.repeat(rng.chisquare(30, n) / 30, 4)[:n] ** 0.5,
        "t(30)",
        "dependence/magnitudes",
    ),
    "third is a sum": (
        lambda rng, n: np.c_[(u := rng.random((n, 2))), u.sum(1) % 1].ravel()[:n],
        "uniform",
        "dependence/tuples",
    ),
    "wraps in long calls": (lambda rng, n: np.resize(normal(rng, min(n, 300_000)), n), "norm", "fine"),
    "few seeds": (
        lambda rng, n: np.random.default_rng(rng.integers(100)).poisson(3, n),
        "poisson(3)",
        "dependence/replays",
    ),
    "coins that wrap": (
        lambda rng, n: np.resize(rng.random(min(n, 300_001)) < 0.3, n),
        "bernoulli(0.3)",
        "dependence/replays",
    ),
    "decimal source": (
        lambda rng, n: rng.integers(10**9, size=n) * 123456789 // 10**9,
        "randint(0, 123456789)",
        "fine",
    ),
    "overlapping pairs": (
        lambda rng, n: np.c_[(u := rng.random(n + 1))[:-1], u[1:]],
        {"pdf": lambda x, y: 1, "support": ((0, 1), (0, 1))},
        "dependence/vectors",
    ),
    "repeat at a refill": (repeat_at_refill, "norm", "dependence/repeats"),
    "stale first draw": (
        lambda rng, n: with_first(normal(rng, n), 2 * rng.normal()),
        "norm",
        "dependence/calls",
    ),
    "other scalar path": (
        lambda rng, n: rng.exponential(2 if n > 1 else 0.5, n),
        "expon(scale=2)",
        "dependence/calls",
    ),
    "effect of the call": (lambda rng, n: normal(rng, n) + 0.02 * rng.normal(), "norm", "dependence/calls"),
    "sorted": (lambda rng, n: np.sort(rng.poisson(3, n)), "poisson(3)", "dependence/serial"),
    "transposed": (
        lambda rng, n: rng.normal(size=(2, n)),
        "multivariate_normal([0, 0])",
        "impossible-values/shape",
    ),
    "one number": (lambda rng, n: rng.normal(), "norm", "impossible-values/shape"),
    "nothing": (lambda rng: None, "norm", "impossible-values/type"),
    "zero-weight label": (
        lambda rng, n: rng.choice(list("abc"), n, p=[0.5, 0.49999, 1e-5]),
        {"a": 0.5, "b": 0.5, "c": 0},
        "impossible",
    ),
    "atom too light": (lambda rng, n: rng.normal(0.01, 1, n).clip(0, 2.5), censored_cdf, "shape"),
    "one pair correlated": (
        lambda rng, n: (z := rng.normal(size=(n, 12))) + 0.03 * np.outer(z[:, 9], np.arange(12) == 4),
        stats.multivariate_normal(np.zeros(12)),
        "dependence/coordinates",
    ),
    "one pair among fifty": (
        lambda rng, n: (z := rng.normal(size=(n, 50))) + 0.1 * np.outer(z[:, 9], np.arange(50) == 4),
        stats.multivariate_normal(np.zeros(50)),
        "dependence/coordinates",
    ),
    "normalised uniforms": (
        lambda rng, n: (u := rng.random((n, 3))) / u.sum(1)[:, None],
        "dirichlet([1, 1, 1])",
        "shape",
    ),
    "independent counts": (independent_binomials, "multinomial(30, [0.2, 0.1, 0.7])", "shape"),
    "uniform radius": (lambda rng, n: in_ball(rng, n, 3, 1 / 2.9), "ball(3)", "shape"),
    "octants tied": (
        lambda rng, n: (x := in_ball(rng, n, 3, 0)) * np.sign(x.prod(1))[:, None],
        "sphere(3)",
        "dependence/coordinates",
    ),
    "sorted by bytes": (sorted_by_coins, "permutations(10)", "moments"),
    "ten riffles": (lambda rng, n: riffled(rng, n, 10), "permutations(52)", "moments"),
    "bent too little": (lambda rng, n: banana(rng, n, 0.97), {"pdf": banana_density}, "joint-density"),
}

SINGULAR = np.array([[1.0, 2.0, 0.5], [0.0, 1.0, -1.0]])
SOUND = {
    "float32 uniform": (lambda rng, n: rng.random(n, dtype=F32), "uniform"),
    "float32 box-muller": (box_muller_float32, "norm"),
    "float32 cauchy": (lambda rng, n: np.tan(F32(np.pi) * (rng.random(n, dtype=F32) - F32(0.5))), "cauchy"),
    "float32 beta": (lambda rng, n: beta_in_logs(rng, n, 1e-3, 1e-3).astype(F32), "beta(1e-3, 1e-3)"),
    "float32 overflow": (lambda rng, n: rng.lognormal(0, 40, n).astype(F32), "lognorm(40)"),
    "float32 counts": (lambda rng, n: rng.poisson(1e8, n).astype(F32), "poisson(1e8)"),
    "float32 narrow": (lambda rng, n: rng.normal(1e6, 1, n).astype(F32), "norm(1e6)"),
    "float16": (lambda rng, n: normal(rng, n).astype(np.float16), "norm"),
    "long double": (lambda rng, n: normal(rng, n).astype(np.longdouble), stats.norm),
    "few ulps": (lambda rng, n: off_by_ulps(rng, beta_in_logs(rng, n, 0.01, 0.01)), "beta(0.01, 0.01)"),
    "flushed": (lambda rng, n: flushed(rng.gamma(1e-3, size=n)), "gamma(1e-3)"),
    "flushed float32": (lambda rng, n: flushed(rng.gamma(0.01, size=n).astype(F32)), "gamma(0.01)"),
    "almost all zero": (lambda rng, n: rng.gamma(1e-8, size=n), "gamma(1e-8)"),
    "overflow": (lambda rng, n: np.exp(1000 * rng.exponential(size=n)), "pareto(1e-3)"),
    "pole at a shifted end": (
        lambda rng, n: 3 * beta_in_logs(rng, n, 0.02, 0.02) - 3,
        "beta(0.02, 0.02, -3, 3)",
    ),
    "narrower than an ulp": (lambda rng, n: rng.normal(1e16, 1, n), "norm(1e16)"),
    "narrow lognormal": (lambda rng, n: rng.lognormal(50, 1e-6, n), stats.lognorm(1e-6, scale=math.exp(50))),
    "tiny scale": (lambda rng, n: 1e-305 * normal(rng, n), "norm(0, 1e-305)"),
    "constant": (lambda rng, n: np.full(n, 7), {7: 1.0}),
    "certain": (lambda rng, n: np.ones(n, bool), "bernoulli(1)"),
    "rare": (lambda rng, n: rng.random(n) < 1e-6, "bernoulli(1e-6)"),
    "to 2^63": (lambda rng, n: rng.integers(2**63, size=n, dtype=np.uint64), stats.randint(0, 2**63)),
    "far narrow range": (lambda rng, n: 2**62 + rng.integers(10, size=n), stats.randint(2**62, 2**62 + 10)),
    "large range as floats": (lambda rng, n: rng.integers(2**60, size=n).astype(float), "randint(0, 2**60)"),
    "ragged pmf": (
        lambda rng, n: 3 * rng.integers(5000, size=n),
        dict.fromkeys(range(0, 15000, 3), 1 / 5000),
    ),
    "computed keys": (
        lambda rng, n: 0.1 * rng.integers(2, 5, n) - 0.3,
        dict.fromkeys([-0.1, 0.0, 0.1], 1 / 3),
    ),
    "mixed labels": (lambda rng: (1, "one", None)[rng.integers(3)], dict.fromkeys([1, "one", None], 1 / 3)),
    "zipf beyond int64": (lambda rng, n: rng.zipf(1.05, n), "zipf(1.05)"),
    "cdf that is nan at subnormals": (stats.ncx2(1e-3, 1e-3), stats.ncx2(1e-3, 1e-3)),
    "censored": (lambda rng, n: normal(rng, n).clip(0, 2.5), censored_cdf),
    "atoms by their cdf": (lambda rng, n: rng.poisson(300, n), stats.poisson(300).cdf),
    "half-integers": (lambda rng, n: rng.poisson(3, n) + 0.5, "poisson(3, loc=0.5)"),
    "cdf of one number": (lambda rng: rng.normal(), statistics.NormalDist()),
    "cdf formula": (lambda rng, n: rng.exponential(size=n), lambda x: 1 - np.exp(-x)),
    "cdf on the unit interval": (lambda rng, n: rng.random(n) ** 0.5, lambda x: x**2),
    "bare density": (normal, lambda x: math.exp(-x * x / 2)),
    "narrow far density": (lambda rng, n: rng.normal(1e6, 1e-3, n), {"pdf": stats.norm(1e6, 1e-3).pdf}),
    "density with poles": (
        lambda rng, n: rng.beta(0.5, 0.5, n),
        {"pdf": lambda x: (x - x * x) ** -0.5, "support": (0, 1)},
    ),
    "density with jumps": (
        lambda rng, n: rng.uniform(0.3, 1, n) + 2 * rng.integers(2, size=n),
        {"pdf": lambda x: (x > 0.3) & (x < 1) | (x > 2.3) & (x < 3)},
    ),
    "heavy density": (lambda rng, n: rng.standard_cauchy(n), {"pdf": lambda x: 5 / (1 + x * x)}),
    "new normal": (stats.Normal(mu=2, sigma=3), stats.Normal(mu=2, sigma=3)),
    "new binomial": (stats.Binomial(n=20, p=0.3), stats.Binomial(n=20, p=0.3)),
    "new transformed": (lambda rng, n: rng.lognormal(size=n), stats.exp(stats.Normal())),
    "new mixture": (
        lambda rng, n: normal(rng, n) + 1e3 * (rng.random(n) < 0.3),
        stats.Mixture([stats.Normal(), stats.Normal(mu=1e3)], weights=[0.7, 0.3]),
    ),
    "standard library": (
        lambda rng, n: (draw() for draw in [random.Random(rng.bytes(16)).random] * n),
        "uniform",
    ),
    "unbound method": (np.random.Generator.standard_normal, "norm"),
    "column": (lambda rng, size=None: rng.normal(size=(size, 1)), "norm"),
    "reused buffer": (reusing_buffer(), "uniform"),
    "singular normal": (
        lambda rng, n: rng.normal(size=(n, 2)) @ SINGULAR,
        stats.multivariate_normal(cov=SINGULAR.T @ SINGULAR, allow_singular=True),
    ),
    "nearly singular normal": (
        lambda rng, n: rng.multivariate_normal([0, 0], [[1, 1 - 1e-9], [1 - 1e-9, 1]], n),
        "multivariate_normal([0, 0], [[1, 1-1e-9], [1-1e-9, 1]])",
    ),
    "float32 vectors": (
        lambda rng, n: (100 + rng.normal(size=(n, 2)) @ FACTOR.T).astype(F32),
        stats.multivariate_normal([100, 100], COVARIANCE),
    ),
    "many dimensions": (stats.multivariate_normal(np.zeros(200)), stats.multivariate_normal(np.zeros(200))),
    "sparse dirichlet": (stats.dirichlet([0.01, 0.6, 0.02, 0.7]), stats.dirichlet([0.01, 0.6, 0.02, 0.7])),
    "float32 dirichlet": (
        lambda rng, n: rng.dirichlet([0.5] * 4, n).astype(F32),
        "dirichlet([0.5, 0.5, 0.5, 0.5])",
    ),
    "empty class": (stats.multinomial(5, [0.5, 0, 0.5, 0]), stats.multinomial(5, [0.5, 0, 0.5, 0])),
    "float32 circle": (
        lambda rng, n: unit(rng.standard_normal((n, 2), dtype=F32)),
        stats.uniform_direction(2),
    ),
    "wide ball": (lambda rng, n: in_ball(rng, n, 40, 1 / 40), "ball(40)"),
    "orders from 1": (python_shuffle, "permutations(4)"),
    "banana": (banana, {"pdf": banana_density}),
    "disc": (lambda rng, n: in_ball(rng, n, 2, 1 / 2), {"pdf": lambda p: (p**2).sum(axis=1) < 1}),
    "plane with poles": (
        lambda rng, n: rng.random((n, 2)) ** 2,
        {"pdf": lambda x, y: (x * y) ** -0.5, "support": ((0, 1), (0, 1))},
    ),
    "heavy plane": (
        stats.multivariate_t([0, 5], COVARIANCE, df=1),
        stats.multivariate_t([0, 5], COVARIANCE, df=1),
    ),
}


def keywords(target):
    return target if isinstance(target, dict) and "pdf" in target else {"target": target}


def outcomes(report, outcome):
    return [result.check for result in report.results if result.outcome == outcome]


def leading(report):
    """The failure that the summary tells."""
    assert report.verdict == "fail"
    return verdict.leading(verdict.failures(report.results))


def notes(report):
    """Without those on faults near 2^-53 a draw, which many of NumPy's own samplers have."""
    noted = (result for result in report.results if result.outcome == "note")
    return [result.check for result in noted if not 0 < result.data.get("probability", 0) < 2.0**-46]
