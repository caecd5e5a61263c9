"""An outside package, installed beside a broken one, adds a generator and a check."""

import json
import re
from pathlib import Path

import pytest

from tests.command import mcvalidate

EXAMPLE = re.search(
    r"```python\n(.*?)```", (Path(__file__).parents[1] / "docs/plugins.md").read_text(), re.S
)[1]
CLASH = (
    "from mcvalidate.plugin import register_generator\nregister_generator('randu', expected='pass')(print)"
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """What pip leaves in site-packages: a module and its metadata."""
    folder = tmp_path_factory.mktemp("site")
    for name, source in {"broken": "import not_there", "clash": CLASH, "example": EXAMPLE}.items():
        (folder / f"{name}_plugin.py").write_text(source)
        metadata = folder / f"{name}_plugin-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}_plugin\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(f"[mcvalidate.plugins]\n{name} = {name}_plugin\n")
    return str(folder)


def test_they_are_listed_and_broken_plugins_only_warn(site):
    done = mcvalidate("list", "--json", PYTHONPATH=site)
    rows = {(row["name"], row["kind"], row.get("expected")) for row in json.loads(done.stdout)}
    assert rows >= {
        ("stutter", "generator", "fail"),
        ("equal-neighbours", "check", None),
        ("randu", "generator", "fail"),
    }
    assert "'broken' was not loaded: ModuleNotFoundError" in done.complaint
    assert "'randu' is already registered" in done.complaint


def test_the_outside_check_catches_the_outside_generator(site, tmp_path):
    battery = tmp_path / "own.toml"
    battery.write_text('max_bytes = "1M"\nchecks = [{name = "equal-neighbours"}]')
    failed = mcvalidate("certify", "stutter(every=500)", "--battery", battery, "--seed=1", PYTHONPATH=site)
    assert failed.returncode == 1
    assert "FAIL  equal-neighbours" in failed.text
    assert mcvalidate("certify", "pcg64", "--battery", battery, "--seed=1", PYTHONPATH=site).returncode == 0


def test_plugins_are_not_loaded_for_built_in_names(site):
    assert mcvalidate("certify", "randu", "--seed=1", PYTHONPATH=site).complaint == ""
