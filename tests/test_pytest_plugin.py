import json
import re
import shlex

import pytest

import mcvalidate

pytest_plugins = ["pytester"]
PLUGIN = ("-p", "mcvalidate.pytest_plugin", "-p", "no:hypothesispytest")
TESTS = """
import pytest

def normal(rng, n):
    return rng.standard_normal(n)

@pytest.mark.parametrize("name", ["a b", "c"])
def test_sound(mcv, name):
    mcv.check_sampler(normal, "norm", n=500).assert_passed()

def test_twice(mcv):
    mcv.check_sampler(normal, "norm", n=500).assert_passed()
    mcv.compare_samplers(normal, normal, n=500).assert_passed()

def test_late(request):
    request.getfixturevalue("mcv").check_sampler(normal, "norm", n=500).assert_passed()

def test_other():
    assert True
"""


@pytest.fixture(scope="module", autouse=True)
def loaded():
    """pytester unloads whatever an inner run imports, which NumPy and SciPy cannot bear."""
    mcvalidate.check_sampler(lambda rng, n: rng.normal(size=n), "norm", n=500)
    mcvalidate.compare_samplers([0.0], [0.0])


@pytest.fixture
def run(pytester):
    pytester.makepyfile(test_mine=TESTS)

    def reports(*options, runner=pytester.runpytest_inprocess):
        assert runner(*PLUGIN, "--mcv-report=out.json", *options).ret == 0
        saved = json.loads((pytester.path / "out.json").read_text())
        return {report["subject"].partition("::")[2]: report for report in saved}

    return reports


def field(reports, key):
    return {name: report[key] for name, report in reports.items()}


def test_seeds_follow_the_tests_id_in_any_order_and_selection(run):
    seeds = field(run(), "seed")
    assert len(set(seeds.values())) == len(seeds) == 5
    some = field(run("test_mine.py::test_twice", "test_mine.py::test_sound[c]"), "seed")
    assert len(some) == 3
    assert some.items() < seeds.items()
    assert not set(field(run("--mcv-seed=7"), "seed").values()) & set(seeds.values())


@pytest.mark.parametrize(("options", "alpha"), [((), 1e-6), (("--mcv-alpha=0.01",), 0.01)])
def test_the_whole_run_shares_one_alpha(run, options, alpha):
    assert alpha / 3 < sum(field(run(*options), "alpha").values()) <= alpha


def test_scale_multiplies_the_sample_sizes(run):
    assert run("--mcv-scale=3")["test_late"]["provenance"]["consumed"] == 1500


def test_xdist_workers_agree_on_a_random_seed_and_give_the_serial_reports(run, pytester):
    spread = run("-n", "2", "--mcv-seed=random", runner=pytester.runpytest_subprocess)
    (seed,) = {re.search(r"--mcv-seed=\d+", report["reproduce"])[0] for report in spread.values()}
    assert seed != "--mcv-seed=0"
    assert field(spread, "results") == field(run(seed), "results")


def test_a_failure_prints_the_diagnosis_and_a_command_that_repeats_it(run, pytester):
    pytester.makepyfile(
        test_bad="""
        import pytest

        @pytest.mark.parametrize("name", ["a b"])
        def test_shifted(mcv, name):
            mcv.check_sampler(lambda rng, n: rng.normal(0.5, 1, n), "norm", n=500).assert_passed()
        """
    )
    first = pytester.runpytest_inprocess(*PLUGIN, "--mcv-seed=random", "--mcv-scale=2")
    first.assert_outcomes(passed=5, failed=1)
    first.stdout.fnmatch_lines(["*FAIL  shape/ks*", "*Seen*", "*Cause*", "*Affects*"])
    command = re.search(r"Reproduce +pytest (.*)", first.stdout.str())[1]
    again = pytester.runpytest_inprocess(*PLUGIN, *shlex.split(command))
    again.assert_outcomes(failed=1)
    assert re.search("Seen.*", again.stdout.str())[0] == re.search("Seen.*", first.stdout.str())[0]


def test_the_fixture_offers_every_checking_function_and_keeps_a_given_seed(run, pytester):
    pytester.makepyfile(
        test_mine="""
        import mcvalidate

        def test_offers(mcv, monkeypatch):
            assert {"certify", "check_sampler", "compare_samplers"} <= set(dir(mcv))
            assert not hasattr(mcv, "Report")
            assert mcv.check_sampler([0.5], "uniform", seed=5).seed == 5
            monkeypatch.setattr(mcvalidate, "__all__", ["check_new"])
            new = lambda rule: mcvalidate.check_sampler([0.5], "uniform", seed=rule)
            monkeypatch.setattr(mcvalidate, "check_new", new, raising=False)
            assert mcv.check_new(9).seed == 9
        """
    )
    assert len(run()) == 2


@pytest.mark.parametrize("option", ["--mcv-seed=x", "--mcv-scale=0", "--mcv-alpha=2", "--mcv-report=out.xyz"])
def test_a_bad_option_is_a_usage_error(pytester, option):
    result = pytester.runpytest_inprocess(*PLUGIN, option)
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines([f"*{option.partition('=')[0]}*"])


def test_a_run_that_does_not_use_it_imports_nothing_heavy(pytester):
    pytester.makepyfile(
        """
        import sys

        def test_light():
            assert "mcvalidate.pytest_plugin" in sys.modules
            assert not {"numpy", "scipy", "numba", "rich", "mcvalidate.core.report"} & set(sys.modules)
        """
    )
    pytester.runpytest_subprocess(*PLUGIN).assert_outcomes(passed=1)


def test_an_error_is_saved_and_a_failure_that_was_not_asserted_is_told(pytester):
    pytester.makepyfile(
        test_mine="""
        def test_raises(mcv):
            mcv.check_sampler(lambda rng, n: 1 / 0, "norm", n=500)

        def test_forgets(mcv):
            assert mcv.check_sampler(lambda rng, n: rng.normal(1, size=n), "norm", n=500)
        """
    )
    done = pytester.runpytest_inprocess(*PLUGIN, "--mcv-report=out.json")
    forgets, raises = json.loads((pytester.path / "out.json").read_text())
    assert (forgets["verdict"], raises["verdict"]) == ("fail", "inconclusive")
    assert "ZeroDivisionError" in raises["error"]
    done.stdout.fnmatch_lines(["mcvalidate: *test_forgets*assert_passed*"])
