"""Faults too rare for a sample. Each probability is for one draw, and is worked out from the code."""

# ruff: noqa: NPY002

import math
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.runtime import child
from mcvalidate.runtime.rare import check, regions, searching

F32, DIE = np.float32, stats.randint(0, 6)


def rare(sampler, target, n=200, seed=1, **options):
    report = mcv.check_sampler(sampler, target, n=n, seed=seed, **options)
    return {own.origin.statistic: own for own in report.results if own.origin.check == "rare-draws"}


def witnessed(result, sampler):
    *setup, call = result.data["witness"].split("\n")
    assert "mcvalidate" not in result.data["witness"]
    names, states = {"sampler": sampler}, (random.getstate(), np.random.get_state())
    try:
        exec("\n".join(setup), names)
        with np.errstate(all="ignore"):
            return np.asarray(eval(call, names)).item()
    except (ValueError, IndexError) as error:
        return type(error)
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(searching, "_HANG_SECONDS", 0.3)
    monkeypatch.setattr(searching, "_TIMES_OVERDUE", 20)


def log_of_zero(rng, n):
    return -np.log(rng.random(n, F32))


def polar(rng):
    while True:
        x, y = (int(rng.integers(2**18)) / 2**17 - 1 for _ in range(2))
        if (s := x * x + y * y) < 1:
            return F32(x * math.sqrt(-2 * math.log(s) / s))


def tail_branch(rng):
    u = rng.random()
    return -math.log1p(-u) if u < 1 - 1e-4 else math.log(1e4) - float(np.log(rng.random(dtype=F32)))


def run_of_heads(rng):
    heads = 0
    while rng.random() < 0.5:
        heads += 1
    return range(30)[heads]


def gumbel_pick(size, masked):
    scores = np.full(size, -40, F32)
    scores[:2], scores[masked] = 0, -np.inf
    pick = lambda rng: np.argmax(scores - np.log(-np.log(rng.random(size).astype(F32))))  # noqa: E731
    return pick, special.softmax(scores.astype(float))


FAULTS = {
    "log of zero": (log_of_zero, "expon", "infinite", 2**-24, math.inf),
    "short sum": (
        lambda rng, n: np.searchsorted([0.2, 0.5, 1 - 1e-8], rng.random(n)),
        [0.2, 0.3, 0.5],
        "support",
        1e-8,
        3,
    ),
    "two words": (polar, "norm", "exception", 2**-36 * 4 / math.pi, ValueError),
    "branch": (tail_branch, "expon", "infinite", 1e-4 * 2**-24, math.inf),
    "run": (run_of_heads, stats.geom(0.5, -1), "exception", 2**-30, IndexError),
    "last accepted word": (lambda rng: int(rng.randint(0, 10**7) / 10**7 * 6), DIE, "support", 1e-7, 6),
    "global random": (lambda: int(F32(random.random()) * 6), DIE, "support", 2**-25, 6),
    "global NumPy": (
        lambda size: (np.random.rand(size).astype(F32) * 6).astype(int),
        DIE,
        "support",
        2**-25,
        6,
    ),
    "one of thousands": (*gumbel_pick(1000, 777), "support", 2**-25, 777),
}


@pytest.mark.parametrize(("sampler", "target", "kind", "truth", "shown"), FAULTS.values(), ids=FAULTS)
def test_a_fault_has_a_lower_bound_and_a_witness(sampler, target, kind, truth, shown):
    result = rare(sampler, target)[kind]
    assert result.outcome == "fail" and truth / 3 < result.data["probability"] <= truth
    assert witnessed(result, sampler) == shown


def test_the_probability_counts_every_word_that_can_cause_it():
    assert (
        1 / 3 < rare(*gumbel_pick(600, slice(100, None)))["support"].data["probability"] / (500 * 2**-25) <= 1
    )


@pytest.mark.libraries
def test_torch_is_steered():
    torch = pytest.importorskip("torch")
    for sampler in (
        lambda n: -torch.rand(n).log(),
        lambda generator, n: -torch.rand(n, generator=generator).log(),
    ):
        result = rare(sampler, "expon")["infinite"]
        assert 2**-25 < result.data["probability"] <= 2**-24 and witnessed(result, sampler) == math.inf


def test_a_bound_holds_in_a_region_that_is_mostly_sound():
    region = regions.Region(script := regions.Script(0, {0: 0}), {0: 0xFFFF0000}, script)
    for seed in range(20):
        go_wrong = lambda scripts: [own.words[0] < 5000 for own in scripts]  # noqa: E731
        measure = regions.measure([region, region], go_wrong, random.Random(seed), 64, 4096)
        assert 5000 / 4 < measure.lower * 2**32 < 5000


def test_a_fault_below_the_limit_is_a_note_even_when_strict(tmp_path):
    def sampler(rng, n):
        return -np.log(rng.random(n))

    found = rare(sampler, "expon", strict=True)
    assert (found["infinite"].outcome, found[""].outcome) == ("note", "pass")
    (battery := tmp_path / "own.toml").write_text(
        'schema = 1\nchecks = [{name = "sampler/rare-draws", limit = 1e-18}]'
    )
    assert rare(sampler, "expon", battery=battery)["infinite"].outcome == "fail"


def test_every_coordinate_of_a_wide_draw_counts_and_its_limit_grows_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(check, "_WIDEST", 16)
    (battery := tmp_path / "own.toml").write_text(
        'schema = 1\nchecks = [{name = "sampler/rare-draws", limit = 2e-6}]'
    )
    target = stats.expon(np.zeros(400))
    result = rare(lambda rng, n: log_of_zero(rng, (n, 400)), target, battery=battery)["infinite"]
    assert result.outcome == "note" and 200 * 2**-24 < result.data["probability"] <= 400 * 2**-24


SOUND = {
    "guarded": (lambda rng, n: -np.log1p(-rng.random(n, F32)), "expon"),
    "rounded past a bound": (
        lambda rng, n: special.ndtri(special.ndtr(4) + rng.random(n) * (special.ndtr(5) - special.ndtr(4))),
        stats.truncnorm(4, 5),
    ),
    "overflow that the target has": (lambda rng, n: (1 - rng.random(n, F32)) ** F32(-8), stats.pareto(1 / 8)),
    "table cut short": (lambda rng, n: rng.geometric(0.25, n) - 1, list(stats.geom(0.25).pmf(range(1, 70)))),
    "raw words": (lambda rng, n: -np.log(((rng.bit_generator.random_raw(n) >> 11) + 0.5) / 2**53), "expon"),
    "kept normal": (lambda: random.gauss(0, 1), "norm"),
    "zero vector": (lambda rng: (x := rng.normal(size=3)) / np.linalg.norm(x), "sphere(3)"),
}


@pytest.mark.parametrize(("sampler", "target"), SOUND.values(), ids=SOUND)
def test_a_sound_sampler_is_searched_and_does_not_fail(sampler, target):
    outcomes = {own.outcome for own in rare(sampler, target).values()}
    assert outcomes and outcomes <= {"pass", "note"}


def test_a_state_that_a_remote_fault_spoils_is_not_taken_for_a_common_fault():
    total = [0.0]

    def sampler(rng):
        total[0] += 0 * np.log(u := rng.random())
        return u + total[0]

    assert "fail" not in {own.outcome for own in rare(sampler, "uniform").values()}


@pytest.mark.parametrize("most", [1, 4, 30])
def test_a_fault_that_needs_earlier_steered_calls_is_not_taken_for_a_common_one(most):
    seen = []

    def sampler(rng):
        if (u := rng.random()) < 2**-30:
            seen.append(u)
            assert len(seen) <= most
        return u

    assert "fail" not in {own.outcome for own in rare(sampler, "uniform").values()}


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (lambda rng, n: np.random.default_rng(rng.integers(2**32)).normal(size=n), {}),
        (lambda rng, n: np.random.seed(rng.integers(2**32)) or np.random.normal(size=n), {}),
        (lambda rng, n: rng.spawn(1)[0].normal(size=n), {}),
        (lambda seed, n: np.random.RandomState(int(seed)).normal(size=n), {}),
        (lambda rng, n: rng.normal(size=n), {"generator": "pcg64"}),
    ],
)
def test_a_report_says_when_there_was_no_search(sampler, options):
    report = mcv.check_sampler(sampler, "norm", n=200, seed=1, **options)
    (result,) = (own for own in report.results if own.origin.check == "rare-draws")
    assert (report.verdict, result.outcome) == ("pass", "skipped")
    assert any(result.detail.partition("because")[2] in line for line in report.reading if "searched" in line)


@pytest.mark.parametrize("error", [1e-10, 1e-6])
def test_the_error_of_an_inversion_is_measured(error):
    result = rare(lambda rng, n: (u := rng.random(n)) + error * np.sin(np.pi * u), "uniform")["inversion"]
    assert result.outcome == "note" and result.statistic == pytest.approx(error, rel=0.01)


def test_an_inversion_says_how_far_its_tails_reach():
    result = rare(lambda rng, n: -np.log(rng.random(n).clip(1e-7)), "expon")["inversion"]
    assert result.outcome == "note" and result.data["beyond"][1] == pytest.approx(1e-7)
    assert rare(lambda rng, n: -np.log1p(-rng.random(n)), "expon")["inversion"].outcome == "pass"
    assert "inversion" not in rare(lambda rng, n: rng.normal(size=n), "norm")


def at_the_top(action):
    def sampler(rng):
        if (u := rng.random()) > 1 - 2**-27:
            action()
        return u

    return sampler


def spin():
    while True:
        pass


@pytest.mark.parametrize(("action", "kind"), [(spin, "hang"), (os.abort, "crash")])
def test_a_call_that_does_not_return_is_a_fault(action, kind, impatient):
    result = rare(at_the_top(action), "uniform")[kind]
    assert result.outcome == "fail" and 2**-27 / 3 < result.data["probability"] <= 2**-27


def test_a_slow_branch_is_no_hang(impatient):
    def work():
        until = time.process_time() + 0.05
        while not done and time.process_time() < until:
            pass
        done.append(True)

    done = []
    assert {own.outcome for own in rare(at_the_top(work), "uniform").values()} == {"pass"}


def test_a_new_process_finds_what_a_fork_does(monkeypatch):
    def sampler(rng, n):
        return -np.log(rng.random(n, np.float32))

    forked = rare(sampler, "expon")
    monkeypatch.setattr(child, "CAN_FORK", False)
    assert rare(sampler, "expon") == forked


def test_threads_find_the_same_and_leave_no_process(monkeypatch):
    pids, start = [], child.Child._start
    monkeypatch.setattr(child.Child, "_start", lambda self: start(self) or pids.append(self._pid))
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(rare, [log_of_zero] * 3, ["expon"] * 3))
    assert found == [rare(log_of_zero, "expon")] * 3 and len(pids) >= 4
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_run_that_grows_searches_once(monkeypatch):
    starts, start = [], child.Child._start
    monkeypatch.setattr(child.Child, "_start", lambda self: starts.append(start(self)))
    assert rare(lambda rng, n: rng.normal(size=n), "norm", n=None, detect=0.05)[""].outcome == "pass"
    assert len(starts) == 1


def test_a_family_is_searched_at_each_point():
    def sampler(rng, n, k):
        return (rng.random(n).astype(F32 if k == 17 else float) * k).astype(int)

    report = mcv.check_family(sampler, lambda k: stats.randint(0, k), {"k": range(2, 20)}, n=200, seed=1)
    (failed,) = [own for own in report.results if own.outcome == "fail"]
    assert (failed.origin.check, failed.origin.case) == ("rare-draws", "k=17")
    assert failed.data["witness"] in str(report)
