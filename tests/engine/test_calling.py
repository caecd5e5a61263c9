"""One table of calling forms, on every family. The clock and the number of jobs decide nothing."""

import itertools
import json
import random
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.runtime.family import families
from mcvalidate.runtime.forms import PLAIN
from mcvalidate.runtime.randomness import Handle, Randomness
from mcvalidate.runtime.subject import Subject, found
from tests.libraries import library


def normals(draw, n):
    return np.array([draw(0, 1) for _ in range(n)])


def legacy(random_state, n):
    if not isinstance(random_state, np.random.RandomState):
        raise ValueError("a RandomState is needed")  # as scikit-learn says
    return random_state.standard_normal(n)


def by_torch(rng, n):
    return library("torch").randn(n, generator=rng).double().numpy()


def by_jax(key, n):
    return np.asarray(library("jax").random.normal(key, (n,)), dtype=np.float64)


# The parameters, with the role's own as {}; n normals from them; and what the report must say.
FORMS = {
    "generator": ("rng, {}", lambda rng, n: rng.standard_normal(n), None),
    "generator-last": ("{}, rng", lambda rng, n: rng.standard_normal(n), None),
    "keyword": ("{}, *, generator", lambda rng, n: rng.standard_normal(n), None),
    "stdlib": ("rng, {}", lambda rng, n: normals(rng.gauss, n), "random.Random"),
    "random-state": ("{}, random_state=None", legacy, "RandomState"),
    "seed": ("seed, {}", lambda seed, n: np.random.default_rng(seed + 1).standard_normal(n), "integer seed"),
    "global-numpy": ("{}", lambda _, n: np.random.standard_normal(n), "state of NumPy"),  # noqa: NPY002
    "global-stdlib": ("{}", lambda _, n: normals(random.gauss, n), "state of random"),
    "torch": ("rng, {}", by_torch, "torch.Generator"),
    "global-torch": ("{}", by_torch, "state of torch"),
    "jax": ("key, {}", by_jax, "JAX key"),
}
LIBRARIES = {"torch": "torch", "global-torch": "torch", "jax": "jax"}


def written(form, own, body):
    """A function of the form's parameters and the role's `own`, which gives `body(z, *own)`."""
    parameters, draw, _ = FORMS[form]
    source = next(
        (name for name in ("rng", "generator", "random_state", "seed", "key") if name in parameters), None
    )
    listed = parameters.format(own).strip(", ")
    return eval(f"lambda {listed}: body(lambda n: draw({source}, n), {own})", {"body": body, "draw": draw})


def trapezoid(f, a, b, n):
    return np.trapezoid(f(np.linspace(a, b, n + 1)), dx=(b - a) / n)


# Each is sound if its error is 0.
CHECKS = {
    "sampler": lambda form, error, **more: mcv.check_sampler(
        written(form, "n", lambda z, n: z(n) + error), "norm", n=2000, tolerance=1e-5, **more
    ),
    "two-sample": lambda form, error, **more: mcv.compare_samplers(
        written(form, "n", lambda z, n: z(n) + error), written(form, "n", lambda z, n: z(n)), n=2000, **more
    ),
    "family": lambda form, error, **more: mcv.check_family(
        written(form, "n, loc", lambda z, n, loc: z(n) + loc + error),
        stats.norm,
        {"loc": [0]},
        n=200,
        tolerance=1e-5,
        **more,
    ),
    "estimator": lambda form, error, **more: mcv.check_estimator(
        written(form, "n", lambda z, n: z(1)[0] / n**0.5 + error), 0, n=1024, replications=64, **more
    ),
    "chain": lambda form, error, **more: mcv.check_kernel(
        written(form, "x", lambda z, x: 0.6 * x + 0.8 * z(len(x)) + error),
        "norm",
        n=256,
        steps=2,
        vectorized=True,
        **more,
    ),
    "simulator": lambda form, error, **more: mcv.check_simulator(
        written(form, "", lambda z: {"x": z(1)[0] + error}), {"x": 0}, n=300, **more
    ),
    "conditional": lambda form, error, **more: mcv.check_conditional(
        written(form, "x", lambda z, x: x + z(len(x)) + error),
        stats.norm,
        given=written(form, "n", lambda z, n: z(n)),
        n=4200,
        **more,
    ),
    "mcmc": lambda form, error, **more: mcv.check_chains(
        written(form, "", lambda z: z(8000).reshape(4, -1) + error), "norm", **more
    ),
    "posterior": lambda form, error, **more: mcv.check_posterior(
        written(form, "", lambda z: z(1)[0]),
        written(form, "theta", lambda z, theta: theta + z(1)[0]),
        written(form, "y, k", lambda z, y, k: y / 2 + z(k) / 2**0.5 + error),
        n=100,
        draws=31,
        **more,
    ),
}


def timeless(report):
    return replace(report, provenance={}), report.provenance["consumed"]


def test_the_table_has_every_family_that_is_handed_randomness():
    assert {family.name for family in families()} - set(CHECKS) == {"generator", "quadrature"}


@pytest.mark.parametrize("family", CHECKS)
@pytest.mark.parametrize(
    "form", [pytest.param(form, marks=[pytest.mark.libraries] * (form in LIBRARIES)) for form in FORMS]
)
def test_every_family_takes_every_form(family, form):
    if form in LIBRARIES:
        library(LIBRARIES[form])
    before = random.getstate(), np.random.get_state()[1].tobytes()  # noqa: NPY002
    report = CHECKS[family](form, 0, seed=1)
    assert report.verdict == "pass"
    assert timeless(report) == timeless(CHECKS[family](form, 0, seed=1))
    assert report.results != CHECKS[family](form, 0, seed=2).results
    assert CHECKS[family](form, 2, seed=1).verdict == "fail"
    assert before == (random.getstate(), np.random.get_state()[1].tobytes())  # noqa: NPY002
    said, reading = FORMS[form][2], " ".join(report.reading)
    if family != "family" and not (family == "mcmc" and form.startswith("global")):
        assert said in reading if said else "is handed" not in reading and "global" not in reading


def test_a_rule_that_uses_a_global_generator_gets_one_report_from_a_seed():
    def rule(f, a, b, n):
        return trapezoid(f, a, b, n) * (1 + 1e-3 * random.random())

    reports = [mcv.check_quadrature(rule, 2, seed=seed) for seed in (1, 1, 2)]
    assert reports[0].results == reports[1].results != reports[2].results


def test_a_global_generator_is_seeded_even_if_it_is_seldom_used():
    def run(rng):
        return {"x": random.random() if rng.random() < 0.01 else 0.5}

    first, second = (mcv.check_simulator(run, {"x": 0.5}, n=1000, seed=1) for _ in range(2))
    assert first.targets == second.targets and first.targets[0]["estimate"] != 0.5


def seen(function):
    subject = found(function, "it", PLAIN, Randomness(1), Subject.__call__)[0]
    return subject.globals, subject.repeats, subject.is_reproducible


def test_mm1_is_not_said_to_use_a_global_generator():
    assert not [line for line in mcv.check("mm1", n=200, seed=1).reading if "global" in line]


@pytest.mark.parametrize("others", [[1], [0, 1], [1, 2, 3, 4]], ids=["first", "second", "always"])
def test_what_an_import_or_another_thread_draws_is_not_the_subjects(others):
    def beside(draw):
        counts = iter(others)
        return lambda rng: (draw(rng), random.getrandbits(32 * next(counts, 0)))[0]

    assert seen(beside(lambda rng: rng.random())) == ((), True, True)
    assert seen(beside(lambda rng: np.random.random())) == (("NumPy",), True, False)  # noqa: NPY002


def test_a_global_generator_is_named_only_if_it_has_an_effect():
    """Another thread that draws at a steady rate looks the same as the first of these."""

    def remarks(run):
        return list(found(run, "it", PLAIN, Randomness(1), Subject.__call__)[0].remarks(""))

    assert remarks(lambda rng: rng.random() + 0 * random.random()) == []
    for run in (
        lambda rng: rng.random() + random.random(),
        lambda rng: random.seed(rng.random()) or random.random(),
    ):
        (remark,) = remarks(run)
        assert "state of random" in remark


def test_a_global_generator_is_found_while_its_function_is_patched(monkeypatch):
    monkeypatch.setattr(random, "random", lambda: random.getrandbits(53) / 2**53)
    assert seen(lambda: random.random()) == (("random",), True, True)


@pytest.mark.libraries
def test_torch_is_reproducible_unless_it_ignores_what_it_is_handed():
    torch = library("torch")
    own = torch.manual_seed(3).clone_state()

    def reseeding(rng):
        torch.manual_seed(int(rng.integers(2**62)))
        return torch.randn(3)

    assert seen(lambda: torch.randn(3)) == seen(reseeding) == (("torch",), True, True)
    assert seen(lambda generator: torch.randn(3, generator=generator)) == ((), True, True)
    assert seen(lambda rng: torch.randn(3)) == (("torch",), True, False)
    assert seen(lambda: torch.randn(3, generator=own)) == ((), False, False)
    report = mcv.check_sampler(torch.randn, "norm", n=2000, seed=1)
    assert {result.check: result.outcome for result in report.results}["reproducible"] == "pass"


LATE_IMPORT = """
import json, mcvalidate as mcv

def sampler():
    import torch
    return torch.randn(()).item()

for jobs in 1, 2:
    report = mcv.check_sampler(sampler, "norm", n=2000, seed=1, jobs=jobs)
    print(json.dumps({result.check: [result.outcome, result.statistic] for result in report.results}))
"""


@pytest.mark.libraries
def test_a_subject_that_imports_torch_as_it_is_called_is_seeded_from_the_start():
    library("torch")
    done = subprocess.run([sys.executable, "-c", LATE_IMPORT], capture_output=True, text=True, check=True)
    alone, shared = map(json.loads, done.stdout.splitlines())
    assert alone["reproducible"][0] == "pass" and alone == shared and "alone" not in done.stderr


def test_a_value_error_of_the_subjects_own_is_still_its_error():
    with pytest.raises(mcv.SubjectError, match="scale < 0"):
        mcv.check_simulator(lambda rng: {"x": rng.normal(0, -1)}, {"x": 0})
    with pytest.raises(mcv.SubjectError, match="ZeroDivisionError"):
        mcv.check_simulator(lambda random_state: {"x": len(legacy(random_state, 1)) // 0}, {"x": 0})


def test_only_a_numpy_generator_can_be_driven():
    with pytest.raises(mcv.InputError, match=r"randu cannot drive .* it takes a random\.Random"):
        CHECKS["simulator"]("stdlib", 0, generator="randu")


def test_an_optional_parameter_still_gets_the_roles_argument_by_its_place():
    sizes = set()

    def estimate(gen, m=10, size=3, seed=0):
        sizes.add((m, size, seed))
        return gen.standard_normal() / m**0.5

    mcv.check_estimator(estimate, 0, sizes=[16, 64], replications=8, seed=1)
    assert sizes == {(16, 3, 0), (64, 3, 0)}


def test_no_seed_is_handed_out_twice_in_one_sample():
    """Among so many random seeds of 31 bits, 21 pairs would be equal."""
    streams = (Randomness(1).stream(str(start), first=start) for start in range(0, 300_000, 1000))
    seeds = [supply() for stream in streams for supply in [stream.supply(Handle.SEED)] * 1000]
    assert len(set(seeds)) == 300_000 and 0 <= min(seeds) < 2**20 < 2**30 < max(seeds) < 2**31


def test_a_kernel_that_cannot_be_steered_is_not_convicted_of_standing_still():
    def rare(x):
        return np.where(np.random.random(len(x)) < 1e-12, -x, x)  # noqa: NPY002

    assert mcv.check_kernel(rare, "norm", n=256, steps=2, seed=1).verdict == "inconclusive"


@pytest.mark.parametrize("has_rng", [True, False])
def test_an_estimator_that_reseeds_a_global_generator_is_seen_to_repeat_itself(has_rng):
    def estimate(n):
        np.random.seed(0)  # noqa: NPY002
        draws = np.random.normal(size=n)  # noqa: NPY002
        return draws.mean(), draws.std() / np.sqrt(n)

    subject = (lambda rng, n: estimate(n)) if has_rng else estimate
    report = mcv.check_estimator(subject, 0, n=4096, replications=256, seed=1)
    assert [result.check for result in report.results if result.outcome == "fail"] == ["randomness"]


@pytest.mark.parametrize(("block", "n"), [(5, 50_000), (16, 54_400), (256, 4096)])
@pytest.mark.parametrize(("noise", "verdict"), [(0.8, "pass"), (0.9, "fail")])
def test_a_kernel_may_step_its_chains_in_blocks_that_divide_their_number(block, n, noise, verdict):
    def step(rng, x):
        blocks = x.reshape(block, -1)
        return (0.6 * blocks + noise * rng.normal(size=blocks.shape)).ravel()

    assert mcv.check_kernel(step, "norm", n=n, steps=4, seed=1).verdict == verdict


DIVIDED = {
    "sampler": lambda **more: mcv.check_sampler(stats.gamma(2), "gamma(2)", n=300_000, **more),
    "single-draws": lambda **more: mcv.check_sampler(lambda: random.random(), "uniform", n=3000, **more),
    "two-sample": lambda **more: mcv.compare_samplers(
        lambda rng: rng.random(), lambda seed: random.Random(seed).random(), n=3000, **more
    ),
    "quadrature": lambda **more: mcv.check_quadrature(trapezoid, 2, degree=1, **more),
    "chain": lambda **more: CHECKS["chain"]("generator", 0, **more),
    "one-chain": lambda **more: mcv.check_kernel(
        lambda x: random.gauss(0.6 * x, 0.8), "norm", n=256, steps=2, vectorized=False, **more
    ),
    "simulator": lambda **more: CHECKS["simulator"]("global-numpy", 0, **more),
    "posterior": lambda **more: CHECKS["posterior"]("seed", 0, **more),
    "conditional": lambda **more: CHECKS["conditional"]("generator", 0, **more),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DIVIDED)
def test_two_jobs_share_the_work_and_give_the_report_of_one(name, capsys):
    report = DIVIDED[name](seed=1, jobs=2)
    assert report.verdict == "pass" and timeless(report) == timeless(DIVIDED[name](seed=1))
    assert "alone" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sampler", "target", "more", "why"),
    [
        (np.random.default_rng(1).random(500), "uniform", {}, "cannot be divided"),
        (lambda rng: rng.random(), "uniform", {"generator": "pcg64"}, "one stream of the generator"),
        (np.random.default_rng(1).random, "uniform", {}, "equal seeds gave it different output"),
        (lambda rng: [None, 1][rng.integers(2)], {None: 0.5, 1: 0.5}, {}, "a copy of one of its draws"),
    ],
)
def test_work_that_cannot_be_shared_says_so(sampler, target, more, why, capsys):
    assert mcv.check_sampler(sampler, target, n=500, seed=1, jobs=2, **more).verdict == "pass"
    assert why in capsys.readouterr().err


def test_a_sampler_that_does_not_move_its_generator_on_fails_in_pieces_too():
    def sampler(rng, n):
        copy = np.random.PCG64()
        copy.state = rng.bit_generator.state
        return np.random.Generator(copy).random(n) if n > 1000 else rng.random(n)

    assert mcv.check_sampler(sampler, "uniform", n=300_000, seed=1).verdict == "fail"


class Approximate(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)

    def _cdf(self, x):
        return special.expit(1.702 * x)


def costly(rng, n, terms):
    """At 10,000 terms, it draws more random words than a point may."""
    return rng.random((n, terms))[:, 0]


CLOCKED = {
    **{family: lambda check=check: check("generator", 0, seed=1) for family, check in CHECKS.items()},
    "quadrature": lambda: mcv.check_quadrature(trapezoid, 2, seed=1),
    "generator": lambda: mcv.certify("pcg64", max_bytes="1M", seed=1, jobs=2),
    "inaccurate-cdf": lambda: mcv.check_sampler(stats.norm(), Approximate()(), n=100_000, seed=1),
    "costly-point": lambda: mcv.check_family(
        costly, lambda terms: stats.uniform(), {"terms": [1, 10_000]}, n=2000, seed=1
    ),
}


@pytest.mark.parametrize("name", CLOCKED)
def test_a_machine_that_is_100_times_slower_gives_the_same_report(name, monkeypatch):
    report, readings = CLOCKED[name](), itertools.count()
    for clock in "perf_counter", "thread_time", "process_time", "monotonic":
        real = getattr(time, clock)
        # A second more for each reading, so that even the shortest step seems slow.
        monkeypatch.setattr(time, clock, lambda real=real: 100 * real() + next(readings))
    monkeypatch.setenv("MCVALIDATE_PROGRESS", "0")
    assert timeless(CLOCKED[name]()) == timeless(report)
    assert report.verdict == ("inconclusive" if name == "inaccurate-cdf" else "pass")
    assert any("slow at 1 " in line for line in report.reading) == (name == "costly-point")
