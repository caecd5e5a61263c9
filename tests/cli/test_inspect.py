import dataclasses
import json
import sys
from decimal import Decimal

import pytest

import mcvalidate as mcv
from mcvalidate.cli import main
from mcvalidate.core import registry
from mcvalidate.reports import theory
from mcvalidate.theory.inspection import Inspection

# The two slowest are analysed in tests.theory.
NAMES = [entry.name for entry in registry.entries("generator") if entry.name not in ("mt19937", "well512a")]


@pytest.fixture
def inspect(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mcvalidate", "inspect", *arguments])
        monkeypatch.setattr(sys, "path", sys.path[:])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", NAMES)
def test_every_generator_in_both_forms(inspect, name):
    status, out, _ = inspect(name, "--json")
    found = json.loads(out)
    assert (status, found["subject"]) == (0, name)
    assert (found["period"] is None) == (found["full_period"] is None)
    status, out, _ = inspect(name)
    assert status == 0
    assert ("not known" in out) == (found["period"] is None)


def test_randu_as_json(inspect):
    found = json.loads(inspect("randu", "--json")[1])
    assert (found["period"], found["full_period"], found["maximal_period"]) == (2**29, False, True)
    assert found["nu_squared"] == {"2": 2147221514, "3": 118, **dict.fromkeys("45678", 116)}
    assert found["nu_squared_quarter"]["2"] == 536936458
    assert found["vector"]["3"] == [9, -6, 1]


def test_linear_and_combined_generators_as_json(inspect):
    linear = json.loads(inspect("xorshift32", "--json")[1])
    assert (linear["primitive"], linear["equidistribution"]["1"]) == (True, 32)
    assert "nu_squared" not in linear
    assert json.loads(inspect("wichmann-hill-1982", "--json")[1])["equivalent"]["a"] == 16555425264690


def test_the_text_names_the_state_the_tail_and_the_broken_condition(inspect):
    out = inspect("lcg(a=6, c=1, m=1000)")[1]
    assert "125, from state 1, after a tail of 2" in out
    assert "no: a - 1 is divisible by each prime factor of m (2, 5)" in out
    assert "from state 3" in inspect("lfsr((4, 2, 0), state=3)")[1]


def test_a_period_too_long_for_a_json_number_is_its_digits():
    found = Inspection(period=2**19937 - 1)
    assert int(Decimal(json.loads(theory.as_json("mt19937", found))["period"])) == 2**19937 - 1
    assert "2^19937 - 1" in theory.as_text("mt19937", found)


@pytest.mark.parametrize("name", ["sfc64", "middle-square", "random:Random"])
def test_without_theory_the_period_is_null(inspect, name):
    found = json.loads(inspect(name, "--json")[1])
    assert (found["period"], found["full_period"]) == (None, None)
    assert "Theory gives no period" in found["notes"][0]


@pytest.mark.parametrize("name", ["randu", "mrg32k3a", "xorshift32", "sfc64", "random:Random"])
def test_the_function_has_the_fields_of_the_json(inspect, name):
    found, printed = mcv.inspect(name), json.loads(inspect(name, "--json")[1])
    fields = {key: value for key, value in vars(found).items() if not key.startswith("_")}
    assert json.loads(json.dumps(fields)) == dict.fromkeys(fields) | printed
    assert f"{found}\n" == inspect(name)[1]


def test_the_function_takes_an_object_and_leaves_it_alone():
    generator = mcv.generator("xorshift32", seed=1)
    found = mcv.inspect(generator)
    assert (found.period, found.equidistribution[1], found.merit) == (2**32 - 1, 32, None)
    assert generator.take(4).tolist() == mcv.generator("xorshift32", seed=1).take(4).tolist()
    assert mcv.inspect("minstd").period == 2**31 - 2 and mcv.inspect("randu").nu_squared[3] == 118
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.period = 1
    with pytest.raises(mcv.InputError, match="a generator or its name"):
        mcv.inspect(16807)


def test_a_period_that_python_will_not_print_is_still_an_int(monkeypatch):
    monkeypatch.setattr("mcvalidate.api.generator.analyse", lambda _: Inspection(period=2**19937 - 1))
    found = mcv.inspect("mt19937")
    assert found.period == 2**19937 - 1 and repr(found) == "<Theory of 'mt19937': period 2^19937 - 1>"


def test_control_characters_are_spelled_out(inspect):
    assert inspect("randu(\f)")[1].startswith("randu(\\x0c)\n")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rando", "Did you mean 'randu'"),
        ("lcg(m=0)", "m must be a whole number"),
        ("lcg(b=1)", "no parameter 'b'"),
        ("lcg(", "cannot read"),
        ("no_such_module:x", "no module named"),
    ],
)
def test_bad_input_is_one_message(inspect, name, message):
    status, out, err = inspect(name, "--json")
    assert (status, out) == (2, "")
    assert message in err and err.count("\n") == 1
