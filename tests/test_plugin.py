"""An outside package, installed beside a broken one, adds subjects and checks."""

import json
import shlex
from dataclasses import make_dataclass

import pytest

import mcvalidate as mcv
from mcvalidate import plugin
from mcvalidate.core import registry
from mcvalidate.runtime import family
from tests.command import mcvalidate
from tests.manual.pages import DOCS, blocks

EXAMPLE = "".join(blocks(DOCS / "guides" / "plugins.md", "python"))
EXAMPLE += """
from mcvalidate.plugin import register_kernel, register_quadrature, register_simulator

midpoint = lambda f, a, b, n: (b - a) * f(a + (b - a) * (np.arange(n) + 0.5) / n).mean()
register_quadrature("acme/midpoint", order=2)(midpoint)
register_kernel("acme/stuck", target="norm", n=1000, expected="fail")(lambda rng, x: x)
coin = lambda rng: {"up": rng.random() < 0.5}
register_simulator("acme/coin", probabilities={"up": 0.5}, n=500, seed=5)(coin)


@register_check("acme/always", family="sampler")
class Always:
    def evidence(self, sample):
        return [Evidence(log_p=-np.inf, detail="it objects to everything")]


@register_check("acme/sign", family="estimator")
class Sign:
    def __init__(self, claim, about=None):
        self.about = claim.truth if about is None else about
        self.applies = self.about is not None

    def evidence(self, estimates):
        values = estimates.by_size[-1].values
        test = stats.binomtest(int(np.sum(values > self.about)), len(values))
        return [Evidence(log_p=np.log(test.pvalue), detail="signs")]


@register_check("acme/broken", family="sampler")
class Broken:
    def evidence(self, sample):
        sample.draws[0] = 0
"""
CLASH = (
    "from mcvalidate.plugin import register_generator\nregister_generator('randu', expected='pass')(print)"
)
OTHER_KIND = "from mcvalidate.plugin import register_sampler\nregister_sampler('mm1', target='norm')(print)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """What pip leaves in site-packages: a module and its metadata."""
    folder = tmp_path_factory.mktemp("site")
    for name, source in {
        "broken": "import not_there",
        "clash": CLASH,
        "other": OTHER_KIND,
        "example": EXAMPLE,
    }.items():
        (folder / f"{name}_plugin.py").write_text(source)
        metadata = folder / f"{name}_plugin-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}_plugin\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(f"[mcvalidate.plugins]\n{name} = {name}_plugin\n")
    (folder / "coin.toml").write_text(blocks(DOCS / "guides" / "plugins.md", "toml")[1])
    (folder / "coins.py").write_text("import random\ndef bent(): return random.random() < 0.3")
    return str(folder)


def test_they_are_listed_and_broken_plugins_only_warn(site):
    done = mcvalidate("list", "--json", PYTHONPATH=site)
    rows = {(row["name"], row["kind"], row.get("expected")) for row in json.loads(done.stdout)}
    assert rows >= {
        ("stutter", "generator", "fail"),
        ("equal-neighbours", "check", None),
        ("randu", "generator", "fail"),
        ("acme/exponential", "sampler", "pass"),
        ("acme/moment", "estimator", "pass"),
        ("acme/below", "check", None),
    }
    assert "'broken' was not loaded: ModuleNotFoundError" in done.complaint
    assert "'randu' is already registered" in done.complaint
    assert "the simulator 'mm1' is already registered" in done.complaint


def test_the_outside_check_catches_the_outside_generator(site, tmp_path):
    battery = tmp_path / "own.toml"
    battery.write_text('max_bytes = "1M"\nchecks = [{name = "equal-neighbours"}]')
    failed = mcvalidate(
        "certify", "stutter(every=500)", "--battery", battery, "--seed=1", "--json", PYTHONPATH=site
    )
    outcomes = {result["check"]: result["outcome"] for result in json.loads(failed.text)["results"]}
    assert (failed.returncode, outcomes["equal-neighbours"]) == (1, "fail")
    assert mcvalidate("certify", "pcg64", "--battery", battery, "--seed=1", PYTHONPATH=site).returncode == 0


def test_plugins_are_not_loaded_for_built_in_names(site):
    assert mcvalidate("certify", "randu", "--seed=1", PYTHONPATH=site).complaint == ""
    assert mcvalidate("check", "box-muller", "-n", 1000, PYTHONPATH=site).complaint == ""


def checked(site, *words):
    done = mcvalidate("check", *words, "--seed=1", "--json", PYTHONPATH=site)
    return json.loads(done.stdout) if done.returncode != 2 else done.complaint


def test_outside_subjects_of_every_kind_get_their_verdicts(site):
    reports = {
        report["subject"]: report for report in checked(site, "acme/*", "acme/moment(power=3)", "-n", 1024)
    }
    assert {name: (report["kind"], report["verdict"]) for name, report in reports.items()} == {
        "acme/exponential": ("sampler", "pass"),
        "acme/moment": ("estimator", "pass"),
        "acme/moment(power=3)": ("estimator", "pass"),
        "acme/midpoint": ("quadrature", "pass"),
        "acme/stuck": ("kernel", "fail"),
        "acme/coin": ("simulator", "pass"),
    }
    assert reports["acme/moment(power=3)"]["targets"][0]["target"] == 0.25
    own, claimed = reports["acme/exponential"]["claims"]
    assert own == "By inversion." and "expon()" in claimed
    assert reports["acme/coin"]["seed"] == 5


@pytest.mark.parametrize(
    ("subject", "check", "outcome"),
    [
        ("acme/exponential", '"acme/always"', "fail"),
        ("box-muller", '"acme/always"', "fail"),
        ("acme/exponential", '"acme/below", x = 1', "pass"),
        ("acme/moment", '"acme/sign"', "pass"),
        ("acme/moment", '"acme/sign", about = 0.3', "fail"),
    ],
)
def test_an_outside_check_in_a_battery_decides_on_a_sound_subject(site, tmp_path, subject, check, outcome):
    family = "estimator" if "sign" in check else "sampler"
    (tmp_path / "own.toml").write_text(f'include = "{family}"\nchecks = [{{name = {check}}}]')
    report = checked(site, subject, "-n", 1024, "--battery", tmp_path / "own.toml")
    *built_in, own = report["results"]
    assert own["check"].startswith("acme/") and own["outcome"] == report["verdict"] == outcome
    assert "fail" not in {result["outcome"] for result in built_in}
    assert sum(result["alpha"] or 0 for result in report["results"]) <= 1e-6 * (1 + 1e-12)


def test_an_outside_check_cannot_change_the_draws_and_is_named_if_it_raises(site, tmp_path):
    (tmp_path / "own.toml").write_text('checks = [{name = "acme/broken"}]')
    complaint = checked(site, "box-muller", "-n", 1000, "--battery", tmp_path / "own.toml")
    assert "the check acme/broken raised ValueError" in complaint and "read-only" in complaint


def test_an_outside_family_has_its_own_flags_check_and_battery(site):
    report = checked(site, "coins:bent", "--kind", "coin", "--heads", "3/10", "-n", 2000)
    assert (report["kind"], report["verdict"], report["provenance"]["battery"]) == ("coin", "pass", "coin")
    assert report["claims"] == ["It gives heads with probability 0.3."]
    assert [(result["check"], result["n"], result["alpha"]) for result in report["results"]] == [
        ("heads", 2000, 1e-6)
    ]
    again = checked(site, *shlex.split(report["reproduce"])[2:], "--jobs", 2)
    assert again["results"] == report["results"]
    assert checked(site, "coins:bent", "--kind", "coin")["verdict"] == "fail"
    assert (
        checked(site, "coins:bent", "--kind", "coin", "--heads", 0.3, "-n", 50)["verdict"] == "inconclusive"
    )
    assert "It belongs to the kind coin" in checked(site, "box-muller", "--heads", 0.3)


def test_an_outside_family_is_in_the_help_the_list_and_suites(site, tmp_path):
    shown = " ".join(mcvalidate("check", "--help", PYTHONPATH=site).text.split())
    assert "--heads P Coin: the probability of heads." in shown and "conditional or coin" in shown
    rows = {
        (row["name"], row["kind"]) for row in json.loads(mcvalidate("list", "--json", PYTHONPATH=site).stdout)
    }
    assert rows >= {("coin", "battery"), ("coin/heads", "check")}
    (tmp_path / "suite.toml").write_text('[[subjects]]\nsubject = "coins:bent"\nkind = "coin"\nheads = 0.3')
    assert checked(site, tmp_path / "suite.toml")["verdict"] == "pass"


@pytest.fixture
def own_family(tmp_path, monkeypatch):
    """Registers a family whose one check keeps its data."""
    registry.entries()
    for owner, name in (
        (registry, "_entries"),
        (registry, "_packages"),
        (family, "_families"),
        (plugin, "_DATA"),
    ):
        monkeypatch.setattr(owner, name, dict(getattr(owner, name)))
    (tmp_path / "own.toml").write_text('checks = [{ name = "own/keeps" }]')

    def register(experiment, *fields, name="own"):
        methods = {"experiment": experiment, "sentence": lambda self: "it runs"}
        claim = make_dataclass("Own", ["run", *fields], bases=(plugin.Claim,), namespace=methods, frozen=True)
        plugin.register_family(name, battery=tmp_path / "own.toml")(claim)
        kept = []
        keeps = {
            "evidence": lambda self, data: kept.append(data) or [plugin.Evidence(log_p=0, detail="kept")]
        }
        plugin.register_check("own/keeps", family=name)(type("Keeps", (), keeps))
        return kept

    return register


def test_each_sample_of_an_outside_experiment_is_fresh_and_gets_its_arguments(own_family):
    def experiment(claim, trial):
        yield [trial.replicate(claim.run, 100, shift) for shift in (0, 0, claim.shift)]

    kept = own_family(experiment, "shift")
    report = mcv.check(lambda shift, rng: rng.random() + shift, kind="own", shift=5, seed=1)
    assert (report.verdict, report.provenance["consumed"]) == ("pass", 300)
    assert report.reproduce == "mcvalidate.check(run, kind='own', shift=5, seed=1)"
    first, second, third = kept[0]
    assert len({*first, *second}) == 200 and max(first) < 1 < 5 <= min(third)
    with pytest.raises(mcv.InputError, match="the kind own needs a shift"):
        mcv.check(print, kind="own")


@pytest.mark.parametrize("experiment", [lambda claim, trial: [1], lambda claim, trial: iter([1, 2])])
def test_an_outside_experiment_must_yield_once(own_family, experiment):
    own_family(experiment)
    with pytest.raises(mcv.SubjectError, match="must yield its data, once"):
        mcv.check(print, kind="own")


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        *[([key], "own") for key in ("seed", "unbiased", "output", "exec", "title")],
        ([], "kernel"),
        ([], "quick"),
    ],
)
def test_an_outside_family_cannot_take_a_name_that_is_in_use(own_family, fields, name):
    with pytest.raises(ValueError, match="already"):
        own_family(print, *fields, name=name)
