"""Estimators, rules and kernels written as a user might, through the public functions at their defaults.

python benchmarks/estimators_outside.py [--seeds 1 2] [GLOB ...]

A `sound/` one must pass and a `fault/` one must fail. An `unsettled/` one is sound, but shows that only at
sizes beyond the default ones: it must not fail. A `faint/` one has a defect at the edge of what the
defaults can see, and is run only to show where that edge is.
"""

import argparse
import fnmatch
import math
import time
from functools import partial

import numpy as np
from scipy import integrate, interpolate, signal, special, stats
from scipy.stats import qmc

import mcvalidate as mcv

SUBJECTS = {}


def estimator(name, estimate, truth=None, **claims):
    SUBJECTS[name] = partial(mcv.check_estimator, estimate, truth, **claims)


def rule(name, function, order, **claims):
    SUBJECTS[name] = partial(mcv.check_quadrature, function, order, **claims)


def kernel(name, step, target, **claims):
    SUBJECTS[name] = partial(mcv.check_kernel, step, target, **claims)


def bars(x, z=1.96):
    mean, reach = x.mean(), z * x.std(ddof=1) / math.sqrt(len(x))
    return mean, mean - reach, mean + reach


def mean_of(draw, z=1.96):
    return lambda rng, n: bars(draw(rng, n), z)


def normal(rng, n):
    return rng.standard_normal(n)


def wilson(rng, n, p):
    k = rng.binomial(n, p)
    centre, reach = (k + 1.92) / (n + 3.84), 1.96 * math.sqrt(k * (n - k) / n + 0.96) / (n + 3.84)
    return k / n, centre - reach, centre + reach


def wald(rng, n, p):
    share = rng.binomial(n, p) / n
    reach = 1.96 * math.sqrt(share * (1 - share) / n)
    return share, share - reach, share + reach


def clopper_pearson(rng, n, p):
    k = rng.binomial(n, p)
    low = special.betaincinv(k, n - k + 1, 0.025) if k else 0.0
    return k / n, low, special.betaincinv(k + 1, n - k, 0.975) if k < n else 1.0


def ar1(rng, n, phi):
    return signal.lfilter([1], [1, -phi], rng.standard_normal(n))


def batches(x, count):
    return bars(
        x[: len(x) // count * count].reshape(count, -1).mean(axis=1), special.stdtrit(count - 1, 0.975)
    )


def self_normalised(rng, n):
    x = 2 * rng.standard_normal(n)
    weights = np.exp(x * x / 8 - (x - 1) ** 2 / 2)
    return weights @ x / weights.sum()


def kde(rng, n, constant, power=-0.2):
    h = constant * n**power
    return np.exp(-((rng.standard_normal(n) / h) ** 2) / 2).mean() / (h * math.sqrt(2 * math.pi))


def percentile_bootstrap(rng, n):
    x = rng.standard_exponential(n)
    return x.mean(), *np.quantile(x[rng.integers(n, size=(200, n))].mean(axis=1), [0.025, 0.975])


def nested(rng, n, inner):
    return np.square(rng.standard_normal(n) + rng.standard_normal(n) / math.sqrt(inner)).mean()


def lattice(rng, n):
    return np.exp((np.arange(n) * (math.sqrt(5) - 1) / 2 + rng.random()) % 1).mean()


def sobol(rng, n, d):
    return np.exp(qmc.Sobol(d, seed=rng).random(n).sum(axis=1)).mean()


def halton(rng, n, d):
    return np.exp(qmc.Halton(d, scramble=False).random(n).sum(axis=1)).mean()


def with_spikes(rng, n):
    return rng.standard_normal(n) + 1e4 * (rng.random(n) < 1e-5)


def histogram(rng, n, x):
    width = 3.5 * n ** (-1 / 3)
    return (normal(rng, n) // width == x // width).mean() / width


def narrow_proposal(rng, n, sd):
    z = normal(rng, n)
    return sd * np.exp(z * z * (1 - sd * sd) / 2)


def sample_mode(rng, n):
    return np.bincount(rng.poisson(3.5, n)).argmax()


PEAK, E1 = 1 / math.sqrt(2 * math.pi), math.e - 1
estimator("sound/lognormal-1", mean_of(lambda r, n: r.lognormal(0, 1, n)), math.exp(0.5), unbiased=True)
estimator("sound/lognormal-2", mean_of(lambda r, n: r.lognormal(0, 2, n)), math.exp(2), unbiased=True)
estimator("sound/pareto-2.5", mean_of(lambda r, n: r.pareto(2.5, n)), 2 / 3, unbiased=True)
estimator("sound/student-3", mean_of(lambda r, n: r.standard_t(3, n)), 0, variance=3)
estimator("sound/pareto-1.5", lambda r, n: r.pareto(1.5, n).mean(), 2, rate=1 / 3, unbiased=True)
estimator("sound/wald-1e-2", partial(wald, p=0.01), 0.01, unbiased=True, variance=0.0099)
estimator("sound/wald-1e-3", partial(wald, p=1e-3), 1e-3, unbiased=True)
estimator("unsettled/wald-1e-4", partial(wald, p=1e-4), 1e-4, unbiased=True)
estimator("unsettled/wald-1e-6", partial(wald, p=1e-6), 1e-6, unbiased=True)
estimator("unsettled/wald-1e-12", partial(wald, p=1e-12), 1e-12)
estimator("sound/wilson-1e-3", partial(wilson, p=1e-3), 1e-3)
estimator("sound/clopper-pearson-0.02", partial(clopper_pearson, p=0.02), 0.02)
estimator("sound/clopper-pearson-0.002", partial(clopper_pearson, p=0.002), 0.002)
estimator("unsettled/spikes", mean_of(with_spikes), 0.1, unbiased=True)
estimator("sound/large-offset", mean_of(lambda r, n: 1e9 + normal(r, n)), 1e9, unbiased=True, variance=1)
estimator("sound/tiny-scale", mean_of(lambda r, n: 1e-200 * r.random(n) * 1e60), 0.5e-140, unbiased=True)
estimator("sound/single-precision", mean_of(lambda r, n: r.random(n, dtype=np.float32)), 0.5, unbiased=True)
estimator("sound/zero-variance", mean_of(lambda r, n: (u := r.random(n)) * 0.3 / u), 0.3, unbiased=True)
estimator("sound/antithetic-exact", lambda r, n: ((u := r.random(n)) - 0.5 + (1 - u - 0.5)).mean(), 0)
estimator("sound/ratio", lambda r, n: 1 / r.standard_exponential(n).mean(), 1)
estimator("sound/large-1-over-n", lambda r, n: normal(r, n).mean() + 100 / n, 0)
estimator("sound/bias-changes-sign", lambda r, n: normal(r, n).mean() + 16 / n - 1 / math.sqrt(n), 0)
estimator("sound/strong-prior", lambda r, n: (normal(r, n).sum() + 1000) / (n + 1000), 0)
estimator("sound/prior-at-truth", lambda r, n: normal(r, n).sum() / (n + 300), 0)
estimator("sound/self-normalised", self_normalised, 1)
estimator("sound/maximum", lambda r, n: r.random(n).max(), 1, rate=1)
estimator("sound/faster-than-claimed", lambda r, n: r.random(n).max(), 1)
estimator("sound/cauchy-median", lambda r, n: np.median(r.standard_cauchy(n)), 0, variance=math.pi**2 / 4)
estimator("sound/discrete-median", lambda r, n: np.median(r.poisson(3.0, n)), 3)
estimator("sound/quantile-0.999", lambda r, n: np.quantile(r.standard_exponential(n), 0.999), math.log(1000))
estimator("sound/kde", partial(kde, constant=1.06), PEAK, rate=0.4)
estimator("sound/kde-wide", partial(kde, constant=2), PEAK, rate=0.4)
estimator("unsettled/kde-wider", partial(kde, constant=4), PEAK, rate=0.4)
estimator("unsettled/lognormal-3", mean_of(lambda r, n: r.lognormal(0, 3, n)), math.exp(4.5))
estimator("unsettled/spikes-consistent", lambda r, n: with_spikes(r, n).mean(), 0.1)
estimator(
    "fault/stratified-called-2", lambda r, n: np.exp((np.arange(n) + r.random(n)) / n).mean(), E1, rate=2
)
estimator("sound/moving-bins", partial(histogram, x=1), PEAK * math.exp(-0.5), rate=1 / 3)
estimator("sound/sample-mode", sample_mode, 3)
estimator("sound/proposal-0.8", mean_of(partial(narrow_proposal, sd=0.8)), 1, unbiased=True)
estimator("fault/proposal-0.5", mean_of(partial(narrow_proposal, sd=0.5)), 1)
estimator("fault/proposal-0.3", lambda r, n: narrow_proposal(r, n, 0.3).mean(), 1)
estimator("fault/bias-against-1-over-n", lambda r, n: normal(r, n).mean() + 10 / n - 0.02, 0)
estimator("fault/bias-like-n^-1/4", lambda r, n: normal(r, n).mean() + 0.3 * n**-0.25, 0)
estimator("sound/batch-means-0.9", lambda r, n: batches(ar1(r, n, 0.9), 20), 0)
estimator("sound/batch-means-0.99", lambda r, n: batches(ar1(r, n, 0.99), 20), 0)
estimator("sound/100-batches", lambda r, n: batches(normal(r, n), 100), 0)
estimator("sound/percentile-bootstrap", percentile_bootstrap, 1)
estimator("sound/nested", lambda r, n: nested(r, n, math.sqrt(n)), 1)
estimator("sound/shifted-lattice", lattice, E1, rate=1, unbiased=True)
estimator("sound/scrambled-sobol-1", partial(sobol, d=1), E1, rate=1.5, unbiased=True)
estimator("sound/scrambled-sobol-4", partial(sobol, d=4), E1**4, rate=1)
estimator("sound/halton-5", partial(halton, d=5), E1**5, rate=1)
estimator("sound/no-truth", mean_of(lambda r, n: r.lognormal(0, 1, n)))
estimator("sound/level-0.68", mean_of(normal, 0.9945), 0, level=0.68)
estimator("sound/level-0.99", mean_of(lambda r, n: r.standard_exponential(n), 2.576), 1, level=0.99)
estimator("sound/one-sided", lambda r, n: (*bars(normal(r, n), 1.645)[:2], math.inf), 0)

estimator("fault/bias-0.01", lambda r, n: normal(r, n).mean() + 0.01, 0)
estimator("faint/bias-0.005", lambda r, n: normal(r, n).mean() + 0.005, 0)
estimator("fault/bias-under-1-over-n", lambda r, n: normal(r, n).mean() + 0.02 + 5 / n, 0)
estimator("fault/skewed-bias", lambda r, n: 1.01 * r.lognormal(0, 1, n).mean(), math.exp(0.5))
estimator("fault/clipped", lambda r, n: np.minimum(r.standard_exponential(n), 4.5).mean(), 1)
estimator("fault/divisor-n", lambda r, n: normal(r, n).var(), 1, unbiased=True)
estimator("fault/divisor-n-skewed", lambda r, n: r.standard_exponential(n).var(), 1, unbiased=True)
estimator("fault/sd-called-unbiased", lambda r, n: normal(r, n).std(ddof=1), 1, unbiased=True)
estimator("fault/ratio-called-unbiased", lambda r, n: 1 / r.standard_exponential(n).mean(), 1, unbiased=True)
estimator("fault/rate-1/3", lambda r, n: normal(r, round(n ** (2 / 3))).mean(), 0)
estimator("fault/rate-0.4", lambda r, n: normal(r, round(n**0.8)).mean(), 0)
estimator("fault/rate-1/4-no-truth", lambda r, n: normal(r, round(n**0.5)).mean())
estimator("fault/kde-called-1/2", partial(kde, constant=1.06), PEAK)
estimator("fault/kde-fixed-h", partial(kde, constant=0.3, power=0), PEAK, rate=0.4)
estimator("fault/random-called-qmc", lambda r, n: r.random(n).mean(), 0.5, rate=1)
estimator("fault/capped-1000", lambda r, n: normal(r, min(n, 1000)).mean(), 0)
estimator("fault/capped-4096", lambda r, n: normal(r, min(n, 4096)).mean(), 0)
estimator("fault/noise-floor", lambda r, n: normal(r, n).mean() + 0.02 * r.standard_normal(), 0)
estimator("fault/nested-fixed-inner", partial(nested, inner=50), 1)
estimator("fault/rounded", lambda r, n: round(4 * r.binomial(n, math.pi / 4) / n, 1), math.pi)
estimator("fault/cauchy-mean", mean_of(lambda r, n: r.standard_cauchy(n)), 0)
estimator("fault/pareto-1.5", lambda r, n: r.pareto(1.5, n).mean(), 2)
estimator("fault/x^-2/3", lambda r, n: (r.random(n) ** (-2 / 3)).mean(), 3)
estimator("fault/x^-0.6", mean_of(lambda r, n: r.random(n) ** -0.6), 2.5)
estimator("fault/covers-90", mean_of(normal, 1.645), 0)
estimator("fault/covers-99", mean_of(normal, 2.576), 0)
estimator("fault/covers-90-skewed", mean_of(lambda r, n: r.lognormal(0, 1, n), 1.645), math.exp(0.5))
estimator("fault/covers-99-skewed", mean_of(lambda r, n: r.lognormal(0, 1, n), 2.576), math.exp(0.5))
estimator("fault/covers-90-discrete", mean_of(lambda r, n: 4.0 * (r.random(n) < math.pi / 4), 1.645), math.pi)
estimator("fault/covers-99-discrete", mean_of(lambda r, n: 4.0 * (r.random(n) < math.pi / 4), 2.576), math.pi)
estimator("fault/covers-90-no-truth", mean_of(normal, 1.645))
estimator("fault/95-called-99", mean_of(normal), 0, level=0.99)
estimator("fault/correlated-bars", lambda r, n: bars(ar1(r, n, 0.3)), 0)
estimator("fault/correlated-bars-0.95", lambda r, n: bars(ar1(r, n, 0.95)), 0)
estimator("fault/draws-used-twice", mean_of(lambda r, n: np.repeat(normal(r, n // 2), 2)), 0)
estimator("fault/variance-1.3", lambda r, n: normal(r, n).mean(), 0, variance=1 / 1.3)
estimator("fault/variance-0.7", lambda r, n: normal(r, n).mean(), 0, variance=1 / 0.7)
estimator("fault/own-seed", lambda r, n: bars(normal(np.random.default_rng(1), n)), 0)
estimator("faint/own-seed-no-bars", lambda r, n: normal(np.random.default_rng(1), n).mean(), 0)
estimator("fault/constant", lambda r, n: 3.14, math.pi)
estimator("fault/halton-wrong-limit", partial(halton, d=2), 1.001 * E1**2, rate=1)
estimator("fault/rare-nan", lambda r, n: normal(r, n).mean() if r.random() > 1e-3 else math.nan, 0)


def grid(f, a, b, n):
    x = np.linspace(a, b, n + 1)
    return f(x), x


def gauss(f, a, b, n, points, digits=17):
    nodes, weights = (part.round(digits) for part in np.polynomial.legendre.leggauss(points))
    h = (b - a) / n
    return (f(a + h * (np.arange(n)[:, None] + (1 + nodes) / 2)) @ weights).sum() * h / 2


def newton_cotes(f, a, b, n, weights):
    y, span = grid(f, a, b, n)[0], len(weights) - 1
    return sum(y[k : k + span + 1] @ weights for k in range(0, n, span)) * (b - a) / n * span / sum(weights)


def trapezoid(f, a, b, n):
    return np.trapezoid(*grid(f, a, b, n))


def simpson(f, a, b, n):
    return newton_cotes(f, a, b, n, [1, 4, 1])


def by_spline(f, a, b, n, kind):
    return kind(*grid(f, a, b, n)[::-1]).integrate(a, b)


def corrected(f, a, b, n, slope):
    return trapezoid(f, a, b, n) + ((b - a) / n) ** 2 * (slope(f, a) - slope(f, b)) / 12


def by_arange(f, a, b, n):
    return f(np.arange(a, b, (b - a) / n) + (b - a) / n / 2).sum() * (b - a) / n


def one_at_a_time(f, a, b, n):
    return sum(float(f(a + (k + 0.5) * (b - a) / n)) for k in range(n)) * (b - a) / n


for count in (2, 3, 4, 5, 8, 16):
    rule(f"sound/gauss-{count}", partial(gauss, points=count), 2 * count, degree=2 * count - 1)
for count in (2, 3, 4):
    rule(f"fault/gauss-{count}-overclaimed", partial(gauss, points=count), 2 * count + 1)
rule("sound/gauss-ten-digits", partial(gauss, points=3, digits=10), 6)
rule("sound/one-gauss-panel", lambda f, a, b, n: integrate.fixed_quad(f, a, b, n=n)[0], 10)
rule("sound/adaptive", lambda f, a, b, n: integrate.quad(f, a, b)[0], 4)
rule("sound/boole", partial(newton_cotes, weights=[7, 32, 12, 32, 7]), 6)
rule("sound/three-eighths", partial(newton_cotes, weights=[1, 3, 3, 1]), 4)
rule("sound/newton-cotes-6", partial(newton_cotes, weights=[41, 216, 27, 272, 27, 216, 41]), 8)
rule("sound/cubic-spline", partial(by_spline, kind=interpolate.CubicSpline), 4)
rule("sound/pchip", partial(by_spline, kind=interpolate.PchipInterpolator), 3)
rule("sound/akima", partial(by_spline, kind=interpolate.Akima1DInterpolator), 4)
rule("sound/central-slopes", partial(corrected, slope=lambda f, x: (f(x + 1e-5) - f(x - 1e-5)) / 2e-5), 4)
rule("sound/forward-slopes", partial(corrected, slope=lambda f, x: (f(x + 1e-7) - f(x)) / 1e-7), 4)
rule("sound/complex-step", partial(corrected, slope=lambda f, x: f(x + 1e-20j).imag * 1e20), 4)
rule("sound/single-precision-rule", lambda f, a, b, n: np.float32(simpson(f, a, b, n)), 4)
rule("sound/one-at-a-time", one_at_a_time, 2)
rule("sound/mean-of-nodes", lambda f, a, b, n: grid(f, a, b, n)[0].mean() * (b - a), 1)
rule("sound/understated", simpson, 2)
rule("fault/gauss-four-digits", partial(gauss, points=2, digits=4), 4)
rule("fault/gauss-six-digits", partial(gauss, points=3, digits=6), 6)
rule("fault/swapped-weights", partial(newton_cotes, weights=[1, 1, 1]), 4)
rule("fault/boole-typo", partial(newton_cotes, weights=[7, 32, 13, 32, 7]), 6)
rule("fault/simpson-called-5", simpson, 5)
rule("fault/last-interval-lost", lambda f, a, b, n: trapezoid(f, a, b - (b - a) / n, n - 1), 2)
rule("fault/magnitude", lambda f, a, b, n: abs(simpson(f, a, b, n)), 4)
rule("fault/length-is-b", lambda f, a, b, n: simpson(f, a, b, n) * b / (b - a), 4)
rule("fault/arange", by_arange, 2)
rule("fault/capped-n", lambda f, a, b, n: simpson(f, a, b, min(n, 96)), 4)
rule("fault/off-by-1e-7", lambda f, a, b, n: simpson(f, a, b, n) * (1 + 1e-7), 4)
rule("fault/rounded-to-6-places", lambda f, a, b, n: round(simpson(f, a, b, n), 6), 4)
rule("fault/only-positive-x", lambda f, a, b, n: simpson(lambda x: f(np.abs(x)), a, b, n), 4)
rule(
    "fault/bit-of-trapezoid",
    lambda f, a, b, n: 0.999 * simpson(f, a, b, n) + 0.001 * trapezoid(f, a, b, n),
    4,
)


def walk(rng, x, log_density=lambda x: -x * x / 2, scale=2.0, power=1.0, shift=0.0, fold=lambda y: y):
    y = fold(x + scale * rng.standard_normal(x.shape) + shift).astype(x.dtype)
    return np.where(np.log(rng.random(len(x))) < power * (log_density(y) - log_density(x)), y, x)


def langevin(rng, x, h, corrected=True):
    y = x - h * x + math.sqrt(2 * h) * rng.standard_normal(len(x))
    back = ((y - x + h * x) ** 2 - (x - y + h * y) ** 2) / (4 * h)
    return np.where(np.log(rng.random(len(x))) < (x * x - y * y) / 2 + corrected * back, y, x)


def hamiltonian(rng, x, last_kick=0.5):
    p = rng.standard_normal(x.shape)
    y, q = x, p - 0.25 * x
    for kick in (1, 1, last_kick):
        y = y + 0.5 * q
        q = q - 0.5 * kick * y
    gain = (x * x + p * p - y * y - q * q).sum(axis=1) / 2
    return np.where((np.log(rng.random(len(x))) < gain)[:, None], y, x)


def on_integers(rng, x, fold=lambda y: y):
    y = fold(x + rng.choice([-1, 1], len(x)))
    ratio = np.exp((y - x) * math.log(3) + special.gammaln(x + 1) - special.gammaln(y + 1))
    return np.where(rng.random(len(x)) < ratio, y, x)


def in_place(rng, x):
    x *= 0.5
    x += math.sqrt(0.75) * rng.standard_normal(len(x))
    return x


def on_half_line(x):
    return np.where(x >= 0, -x, -np.inf)


def two_modes(x):
    return np.logaddexp(-((x - 8) ** 2) / 2, -((x + 8) ** 2) / 2)


NORMAL, IN_20 = stats.norm(), stats.multivariate_normal(np.zeros(20))
MIXTURE = stats.Mixture([stats.Normal(mu=-8, sigma=1), stats.Normal(mu=8, sigma=1)])
kernel("sound/walk", walk, NORMAL, reversible=True)
kernel("sound/tiny-steps", partial(walk, scale=1e-4), NORMAL)
kernel("sound/huge-steps", partial(walk, scale=1e4), NORMAL)
kernel("sound/cauchy-target", partial(walk, log_density=lambda x: -np.log1p(x * x)), stats.cauchy())
kernel("sound/half-line", partial(walk, log_density=on_half_line), stats.expon())
kernel("sound/reflected", partial(walk, log_density=on_half_line, fold=np.abs), stats.expon())
kernel("sound/two-modes", partial(walk, log_density=two_modes), MIXTURE)
kernel("sound/single-precision-kernel", lambda r, x: walk(r, x.astype(np.float32)), NORMAL)
kernel("sound/langevin", partial(langevin, h=0.5), NORMAL, reversible=True)
kernel("sound/hamiltonian", hamiltonian, IN_20, reversible=True)
kernel("sound/integers", on_integers, stats.poisson(3), reversible=True)
kernel("sound/in-place", in_place, NORMAL)
kernel("sound/fresh-draws", lambda r, x: r.standard_normal(len(x)), NORMAL)
kernel("sound/reflection", lambda r, x: -x, NORMAL)
kernel("sound/rotation", lambda r, x: (x + 0.3 * r.random(len(x))) % 1, stats.uniform())
kernel("sound/shared-step-size", lambda r, x: walk(r, x, scale=r.uniform(0.1, 3)), NORMAL)
kernel(
    "sound/labels", lambda r, x: r.choice(["rain", "sun"], len(x), p=[0.3, 0.7]), {"rain": 0.3, "sun": 0.7}
)
kernel(
    "sound/wishart",
    lambda r, x: stats.wishart(3, np.eye(2)).rvs(len(x), r) if r.random() < 0.02 else x[:, ::-1, ::-1],
    stats.wishart(3, np.eye(2)),
)
kernel("fault/tempered-1.03", partial(walk, power=1.03), NORMAL)
kernel("faint/proposal-drifts-0.02", partial(walk, shift=0.02), NORMAL)
kernel("fault/proposal-drifts-0.05", partial(walk, shift=0.05), NORMAL)
kernel("fault/tiny-steps-always-accepted", partial(walk, scale=0.02, power=0), NORMAL)
kernel("fault/tiny-drift", lambda r, x: x + 1e-4, NORMAL)
kernel(
    "fault/clipped-proposal", partial(walk, log_density=on_half_line, fold=lambda y: y.clip(0)), stats.expon()
)
kernel(
    "fault/no-tails", partial(walk, log_density=lambda x: np.where(abs(x) < 3.5, -x * x / 2, -1e9)), NORMAL
)
kernel("fault/langevin-uncorrected", partial(langevin, h=0.05, corrected=False), NORMAL)
kernel("fault/leapfrog-last-kick", partial(hamiltonian, last_kick=1), IN_20)
kernel("fault/integers-reflected", partial(on_integers, fold=np.abs), stats.poisson(3))
kernel("fault/identity", lambda r, x: x, NORMAL)
kernel(
    "fault/rotation-called-reversible",
    lambda r, x: (x + 0.3 * r.random(len(x))) % 1,
    stats.uniform(),
    reversible=True,
)
kernel("fault/one-draw-for-all", lambda r, x: np.full(len(x), r.standard_normal()), NORMAL)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("globs", nargs="*", default=["*"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    arguments = parser.parse_args()
    wanted = {"sound": {"pass"}, "fault": {"fail"}, "unsettled": {"pass", "inconclusive"}}
    wanted["faint"] = {"pass", "fail"}
    runs = [
        (name, seed)
        for name in SUBJECTS
        for seed in arguments.seeds
        if any(fnmatch.fnmatchcase(name, pattern) for pattern in arguments.globs)
    ]
    wrong = 0
    for name, seed in runs:
        began = time.process_time()
        report = SUBJECTS[name](seed=seed)
        right = report.verdict in wanted[name.partition("/")[0]]
        wrong += not right
        judged = [result for result in report.results if result.outcome != "note"]
        worst = max(judged, key=lambda result: result.surprise)
        print(
            f"{'ok' if right else 'WRONG':5} {name:36} {report.verdict:4} "
            f"{time.process_time() - began:4.1f} s",
            f"{worst.check} {worst.surprise:.1f}",
            *(f"[{result.check}]" for result in report.results if result.outcome == "note"),
            "" if right else f"{report.summary} {worst.detail}",
            flush=True,
        )
    print(f"{wrong} wrong verdicts in {len(runs)} runs")
    return int(wrong > 0)


if __name__ == "__main__":
    raise SystemExit(main())
