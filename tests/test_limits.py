"""Extreme numbers and settings are refused at once, and in plain words."""

import itertools
import math
import re
import types
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.verdict import SMALLEST_ALPHA
from mcvalidate.families.generator.checks.frequency import BitFrequency
from mcvalidate.families.generator.checks.lattice import Lattice
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.runtime.battery import built_in_batteries, load_battery

HUGE = 2**50000


def normal(rng, n):
    return rng.standard_normal(n)


def mean(rng, n):
    return rng.random(n).mean()


def step(rng, x):
    return rng.standard_normal(np.shape(x))


USUAL = {
    "certify": (mcv.certify, "pcg64", {"max_bytes": "64K"}),
    "sampler": (mcv.check_sampler, normal, {"target": "norm", "n": 2000}),
    "two": (mcv.compare_samplers, normal, {"reference": normal, "n": 2000}),
    "estimator": (mcv.check_estimator, mean, {"truth": 0.5, "replications": 32}),
    "kernel": (mcv.check_kernel, step, {"target": "norm", "n": 300, "steps": 2}),
    "simulator": (mcv.check_simulator, lambda rng: {"x": rng.random()}, {"means": {"x": 0.5}, "n": 500}),
    "family": (mcv.check_family, stats.gamma, {}),
}


def run(kind, **changes):
    function, subject, usual = USUAL[kind]
    return function(subject, **{"seed": 1, **usual, **changes})


def battery(folder, checks):
    path = folder / "battery.toml"
    path.write_text("checks = [" + ", ".join(f"{{name = {check}}}" for check in checks) + "]")
    return path


@pytest.mark.parametrize("kind", USUAL)
@pytest.mark.parametrize("alpha", [1e-320, Fraction(1, 10**400), HUGE], ids=["subnormal", "fraction", "huge"])
def test_an_extreme_alpha_is_refused(kind, alpha):
    with pytest.raises(InputError, match="alpha"):
        run(kind, alpha=alpha)


@pytest.mark.parametrize("kind", ["certify", "sampler", "kernel", "simulator"])
def test_the_smallest_alpha_works(kind):
    report = run(kind, alpha=SMALLEST_ALPHA)
    assert report.verdict == "pass"
    assert not re.search(r"\b(inf|nan)\b", " ".join(report.rules_out))


def test_the_smallest_alpha_still_convicts():
    assert mcv.certify("randu", alpha=SMALLEST_ALPHA, max_bytes="1M", seed=1).verdict == "fail"


def test_a_share_of_alpha_never_vanishes_in_silence():
    with pytest.raises(InputError, match="too small to be shared"):
        Budget(5e-324).split(3)


def holding_itself():
    items = []
    items += [items, items]
    return items


@pytest.mark.parametrize(
    ("kind", "key", "value", "message"),
    [
        ("certify", "seed", [HUGE], "seed has a number that is too large"),
        ("certify", "value_range", (0, HUGE), "too large"),
        ("certify", "jobs", 100_000, "from 1 to 1024"),
        ("sampler", "target", "gamma(a=2**50000)", "gamma has a number that is too large"),
        ("sampler", "target", stats.norm(10**400), "too large"),
        ("sampler", "target", "randint(0, inf)", "infinite range"),
        ("sampler", "target", "ortho_group(10**15)", "the dimension"),
        ("sampler", "target", "hypergeom(10**15, 5, 5)", "too long"),
        ("sampler", "target", holding_itself(), "nested too deeply"),
        ("sampler", "n", 10**15, "at most 1,000,000,000,000"),
        ("two", "n", 10**15, "at most"),
        ("estimator", "n", 10**15, "would never end"),
        ("estimator", "sizes", [10**15], "would never end"),
        ("estimator", "sizes", range(1, 10**15), "at most 10,000"),
        ("estimator", "truth", range(10**15), "1 to 1,000 numbers"),
        ("estimator", "truth", 10**400, "too large"),
        ("estimator", "replications", 10**15, "replications"),
        ("kernel", "n", 10**15, "at most"),
        ("kernel", "steps", 10**15, "steps"),
        ("simulator", "n", 10**15, "at most"),
        ("family", "n", 10**15, "n must be"),
        ("family", "parameters", {"a": itertools.count(1)}, "give a range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_extreme_argument_is_refused(kind, key, value, message):
    with pytest.raises(InputError, match=message):
        run(kind, **{key: value})


def test_any_size_suits_an_estimator_whose_work_does_not_grow():
    report = mcv.check_estimator(
        lambda rng, n: rng.binomial(n, 0.5) / n, 0.5, n=10**15, replications=64, seed=1
    )
    assert report.verdict == "pass"


def test_a_huge_deviation_is_judged():
    assert run("simulator", sds={"x": 1e300}).verdict == "fail"


@pytest.mark.parametrize(
    "subject",
    [
        "erlang(k=10**15)",
        "erlang(rate=2**50000)",
        "binomial(10**15)",
        "geometric(p=1-1e-12)",
        "ecdf(x=inf)",
        "mg1(arrival_rate=1-1e-12)",
        "impatient-queue(quit_rate=1e-300)",
        "poisson-process(rate=1e300)",
        "fault/coin-bits-reaches-one(bits=64)",
    ],
)
def test_an_extreme_parameter_of_a_subject_is_refused(subject):
    with pytest.raises(InputError, match=re.escape(subject.partition("(")[0])):
        mcv.check(subject)


@pytest.mark.parametrize(
    ("checks", "message"),
    [
        (['"sparse-parity", span = 65536, samples = 4194304'], "GiB of memory"),
        (['"sparse-parity", terms = 6, span = 1024'], "minutes"),
        (['"linear-complexity", length = 4194304, positions = "pairs"'], "minutes"),
        (['"hamming-weight", unit = 4096, scales = 24'], "from 1 to 21"),
        ([f'"collisions", bits = 64, points = {2**25 - k}' for k in range(40)], "first 3. checks.* GiB"),
        ([f'"lattice", fold = "1/8", dimensions = 48, stride = {k}' for k in range(1, 300)], "minutes"),
    ],
)
def test_a_battery_that_could_not_run_is_refused_as_it_is_loaded(tmp_path, checks, message):
    with pytest.raises(InputError, match=message):
        load_battery(battery(tmp_path, checks))


def test_every_built_in_battery_can_be_included(tmp_path):
    for item in built_in_batteries():
        if item.checks[0].kind == "check":
            item.refuse_unaffordable()
    path = battery(tmp_path, ['"successors", table_bits = 28, sieve = 0'])
    path.write_text('include = "standard"\n' + path.read_text())
    assert len(load_battery(path).checks) == len(load_battery("standard").checks) + 1


@pytest.mark.parametrize("check", ['"hamming-weight", unit = 4096, scales = 21', '"gap", share = 5e-324'])
def test_the_most_extreme_settings_that_are_allowed_run(tmp_path, check):
    report = mcv.certify("pcg64", battery=battery(tmp_path, [check, '"poker"']), max_bytes="4M", seed=1)
    assert report.verdict == "pass"


@pytest.mark.parametrize(
    ("kind", "owner", "method"), [("certify", BitFrequency, "update"), ("sampler", Sample, "__init__")]
)
def test_our_own_lack_of_memory_blames_nobody(monkeypatch, kind, owner, method):
    def exhausting(*_):
        return np.empty(2**58)

    exhausting = types.FunctionType(
        exhausting.__code__, {"__name__": owner.__module__, "np": np}
    )  # as if ours
    monkeypatch.setattr(owner, method, staticmethod(exhausting))
    with pytest.raises(InputError, match=r"mcvalidate ran out of memory.* no verdict") as caught:
        run(kind)
    assert isinstance(caught.value, MemoryError)


def test_a_subjects_lack_of_memory_is_its_own():
    with pytest.raises(SubjectError, match="MemoryError"):
        mcv.check_sampler(lambda rng, n: np.empty(2**58), "norm")


def test_lattice_says_no_relation_only_if_no_alpha_could_fail_it():
    found = []
    for share in np.linspace(0.3, 0.9, 13):  # of zeros, which make a relation hold at some places
        rng = np.random.default_rng(1)
        check = Lattice(Layout(2**32), dimensions=2)
        words = rng.integers(2**32, size=check.needs, dtype=np.uint64) * (rng.random(check.needs) > share)
        words[:2] = 0
        check.update(Block(Layout(2**32), words))
        found += check.results()
    assert any(math.log(1e-14) < item.log_p < math.log(1e-3) for item in found)
    assert all(item.detail.startswith("No relation") == (item.log_p == 0) for item in found)


@pytest.mark.parametrize("key", ["checkpoint", "scheduler", "exec"])
def test_a_number_too_long_to_print_is_refused_in_place_of_a_name(key):
    with pytest.raises(InputError, match=f"{key} has a number that is too large"):
        run("certify", **{key: HUGE})
