"""These run where the `libraries` extra is installed, as by `make test-libraries`."""

from functools import partial

import numpy as np
import pytest
import scipy.stats as st

import mcvalidate as mcv
from tests.api.sampler_cases import leading
from tests.libraries import library

pytestmark = pytest.mark.libraries
check = partial(mcv.check_sampler, n=2000, seed=1)


@pytest.fixture
def torch():
    return library("torch")


@pytest.fixture
def jax():
    return library("jax")


def test_tensors(torch):
    samplers = [
        lambda rng, n: torch.randn(n).bfloat16(),
        lambda rng, n: torch.randn(n, requires_grad=True),
        lambda generator, n: torch.randn(n, generator=generator),
        torch.randn,
        torch.distributions.Normal(0.0, 1.0).sample,
        torch.tensor(np.random.default_rng(1).normal(size=20_000)).bfloat16(),
    ]
    for sampler in samplers:
        check(sampler, st.norm(), n=20_000).assert_passed()
    assert check(lambda n: torch.randn(n).bfloat16().float(), st.norm(), n=20_000).verdict == "fail"
    assert check(lambda n: torch.randn(n).clip(-3, 3).bfloat16(), st.norm(), n=100_000).verdict == "fail"


def test_a_distribution_is_its_own_target_and_the_global_generator_is_restored(torch):
    td, three = torch.distributions, torch.tensor([0.2, 0.3, 0.5])
    before = torch.get_rng_state()
    for dist in [
        td.Gamma(2.5, 1.0),
        td.NegativeBinomial(4, 0.3),
        td.Independent(td.Weibull(three, 2.0), 1),
        td.Dirichlet(torch.ones(2, 3)),
        td.Multinomial(9, three),
        td.Kumaraswamy(2.0, 3.0),
        td.MixtureSameFamily(td.Categorical(three), td.Poisson(30 * three)),
        td.RelaxedOneHotCategorical(torch.tensor(0.7), three),
    ]:
        check(dist, dist).assert_passed()
    assert check(dist, dist) == check(dist, dist) and torch.equal(torch.get_rng_state(), before)
    assert check(td.Gamma(2.5, 1.3), td.Gamma(2.5, 1.0)).verdict == "fail"


def test_a_subclass_is_held_to_its_own_log_prob(torch):
    class Wider(torch.distributions.MultivariateNormal):
        def log_prob(self, value):
            return super().log_prob(value / 1.5)

    dist = Wider(torch.zeros(3), torch.eye(3))
    assert leading(check(dist, dist)).origin.check == "log-density"


def test_lkj_fails_just_if_a_correlation_has_the_wrong_variance(torch):
    """The density gives 1/4. In torch 2.13 and 2.14 the draws have 0.3."""
    dist = torch.distributions.LKJCholesky(3, 1.0)
    with torch.random.fork_rng():
        torch.manual_seed(1)
        is_wrong = abs(dist.sample((50_000,))[:, 2, 0].var() - 0.25) > 0.01
    assert check(dist, dist, n=10_000).verdict == ("fail" if is_wrong else "pass")


def test_a_class_is_a_family(torch):
    report = mcv.check_family(
        torch.distributions.Chi2, parameters={"df": (0.1, 1e3)}, n=200, points=4, seed=1
    )
    report.assert_passed()


def test_a_jax_key_and_one_size_of_call(jax):
    sizes = set()

    def exponential(key, n):
        sizes.add(n)
        return jax.random.exponential(key, (n,))

    report = check(exponential, st.expon(), n=50_000)
    assert (report.verdict, len(sizes), report.provenance["consumed"]) == ("pass", 1, 50_000)
    assert all(result.outcome != "note" for result in report.results)
    check(lambda key, n: jax.random.normal(key, (n,)).astype("bfloat16"), st.norm(), n=50_000).assert_passed()
    check(lambda rng: jax.random.uniform(rng), st.uniform()).assert_passed()
    assert check(lambda key, n: exponential(jax.random.key(0), n), st.expon(), n=20_000).verdict == "fail"
