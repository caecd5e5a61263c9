"""These run where the `libraries` extra is installed, as by `make test-libraries`."""

import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import mcvalidate as mcv
from tests.libraries import library

pytestmark = pytest.mark.libraries
check = partial(mcv.check_conditional, seed=1)


def test_rows_of_torch():
    torch = library("torch")
    kinds, generator = torch.distributions, torch.Generator().manual_seed(1)
    logits = 2 * torch.randn(4000, 20, generator=generator)
    draws = torch.multinomial(logits.softmax(-1), 1, generator=generator)
    check(draws, logits.softmax(-1).bfloat16()).assert_passed()
    check(draws, logits.bfloat16(), logits=True).assert_passed()
    check(draws, kinds.Categorical(logits=logits)).assert_passed()
    assert check(draws, kinds.Categorical(logits=1.5 * logits.bfloat16())).verdict == "fail"
    actions = logits[:, :3] + torch.randn(4000, 3, generator=generator)
    check(actions, kinds.Independent(kinds.Normal(logits[:, :3], 1.0), 1)).assert_passed()
    for scale, verdict in (1.0, "pass"), (1.3, "fail"):
        moved = kinds.TransformedDistribution(kinds.Normal(logits[:, :3], scale), [kinds.ExpTransform()])
        assert check(actions.exp(), moved).verdict == verdict


def test_numpyro_beside_torch():
    library("torch")
    kinds, sampled = library("numpyro.distributions"), partial(mcv.check_sampler, n=4000, seed=1)
    sampled(kinds.Normal(1.0, 2.0), kinds.Normal(1.0, 2.0)).assert_passed()
    assert sampled(kinds.Normal(1.0, 2.0), kinds.Normal(1.5, 2.0)).verdict == "fail"
    for b, verdict in (3.0, "pass"), (4.0, "fail"):  # by its log_prob
        assert sampled(lambda rng, n: rng.beta(1, 3, n), kinds.Kumaraswamy(1.0, b)).verdict == verdict
    rng = np.random.default_rng(1)
    rates = rng.uniform(1, 9, 2000)
    check(rng.poisson(rates), kinds.Poisson(rates)).assert_passed()
    assert check(rng.poisson(rates), kinds.Poisson(1.2 * rates)).verdict == "fail"


def test_a_file_is_read_to_fit_a_target_of_numpyro(tmp_path, monkeypatch):
    target = library("numpyro.distributions").Normal(np.zeros(2), 1.0)
    monkeypatch.setitem(sys.modules, "model", SimpleNamespace(target=target))
    np.savetxt(path := tmp_path / "draws.txt", np.random.default_rng(1).normal(size=(500, 2)))
    assert mcv.check(str(path), target="model:target", seed=1).verdict == "pass"
