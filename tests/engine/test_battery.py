from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.core.block import Layout
from mcvalidate.core.expressions import Call
from mcvalidate.families.generator.battery import Quota
from mcvalidate.runtime.battery import built_in_batteries, load_battery

OWN = """
description = "Größe"
max_bytes = "1M"

[[checks]]
name = "bit-frequency"

[[checks]]
name = "serial-test"
dimensions = 3
bits = 2
first = "256K"
share = 0.25
"""


def run(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "own.toml"
    path.write_bytes(text.encode(encoding))
    return mcv.certify("sfc64", battery=path, seed=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_battery_runs_with_its_budgets(tmp_path, encoding):
    results = run(tmp_path, OWN.replace("\n", "\r\n"), encoding).results
    assert [result.check for result in results] == [
        "bit-frequency/position",
        "bit-frequency/total",
        "serial-test(dimensions=3, bits=2)",
    ]
    assert results[0].n == 2**20 // 8
    assert results[2].n == pytest.approx((256 + 768 / 4) * 1024 / 8 / 3, abs=5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_bytes", "max_byte", "unknown key 'max_byte'. Did you mean 'max_bytes'"),
        ('"1M"', '"plenty"', "max_bytes must be a size"),
        ('"1M"', '"1M"\nmin_bytes = "2M"', "max_bytes must be at least min_bytes"),
        ('"1M"', '"1M"\nschema = 2', "schema is 2"),
        ("serial-test", "serial-tset", r"checks\[2\].*Did you mean 'serial-test'"),
        ("dimensions", "dimension", r"checks\[2\].*no parameter 'dimension'. Did you mean 'dimensions'"),
        ("dimensions = 3", 'dimensions = "3"', r"checks\[2\].*dimensions must be a whole number"),
        ("bits = 2", "bits = 20", r"checks\[2\].*bits must be a whole number from 1 to 7"),
        ("0.25", "4", r"checks\[2\]: share must be"),
        ('"256K"', "-1", r"checks\[2\]: first must be"),
        ('name = "bit-frequency"', "", r"checks\[1\]: it must be a table with a name"),
        ('"bit-frequency"', '"cycle"\n[[checks]]\nname = "cycle"', "already in the battery"),
        ("[[checks]]", "[checks]", "not valid TOML"),
        (OWN, "", "checks must be a list"),
        (OWN, "checks = " + "[" * 5000, "nested too deeply"),
        (OWN, "#" * (2 << 20), "larger than"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_key(tmp_path, old, new, message):
    with pytest.raises(mcv.InputError, match=message):
        run(tmp_path, OWN.replace(old, new))


def test_a_check_sees_exactly_the_bytes_after_its_start(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('warm_up = "70K"\nchecks = [{name = "bit-frequency", first = 800, share = 0}]')
    report = mcv.certify(bytes(70 << 10) + b"\xff" * 800 + bytes(1 << 17), battery=path)
    assert report.results[0].data["ones"] == [100] * 64


def test_a_battery_can_include_a_built_in_one(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('include = "quick"\nchecks = [{name = "poker", hand = 3}]')
    titles = [planned.title for planned in load_battery(path).checks]
    assert titles == [*(planned.title for planned in load_battery("quick").checks), "poker(hand=3)"]
    with pytest.raises(mcv.InputError, match="include must be one of"):
        run(tmp_path, 'include = "own.toml"')


def test_the_first_version_of_the_format_still_runs():
    report = mcv.certify("sfc64", battery=Path(__file__).with_name("saved") / "battery-1.toml", seed=1)
    assert (report.verdict, [stage["n"] for stage in report.stages]) == ("pass", [128 << 10, 256 << 10])
    assert report.results[-1].check == "serial-test(dimensions=3, bits=2)"


def test_deep_has_no_end_but_a_failure():
    assert load_battery("deep").max_bytes is None
    assert mcv.certify("xorshift32", battery="deep", seed=1).verdict == "fail"


def test_unknown_and_missing_batteries():
    with pytest.raises(mcv.InputError, match="Did you mean 'quick'"):
        load_battery("quik")
    with pytest.raises(mcv.InputError, match="No such file"):
        load_battery("missing.toml")


@given(st.integers(1, 10**9), st.integers(0, 10**9), st.floats(1e-4, 1), st.integers(0, 10**9))
def test_total_for_is_the_least_stream_that_fills_a_quota(quota, first, share, after):
    planned = Quota(Call("any", (), {}), "check", "", Fraction(share), first, after)
    total = planned.total_for(quota)
    assert planned.quota(total) >= quota > planned.quota(total - 1)


@pytest.mark.parametrize("bits", [24, 31, 32, 53, 64])
@pytest.mark.parametrize("name", ["quick", "standard"])
def test_batteries_give_every_check_the_data_that_it_needs(name, bits):
    battery, layout = load_battery(name), Layout(2**bits)
    for planned in battery.checks:
        assert planned.build(layout).needs * layout.word_bytes <= planned.quota(battery.max_bytes), (
            planned.title
        )


def test_every_check_is_in_a_battery():
    used = {planned.call.name for battery in built_in_batteries() for planned in battery.checks}
    assert used >= {entry.name for entry in registry.entries("check")}
