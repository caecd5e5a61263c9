import json

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.certify import certify_watched
from mcvalidate.core import registry
from mcvalidate.core.protocols import Congruential
from mcvalidate.reports import files, json_format, theory
from mcvalidate.theory.analysis import analyse_if_cheap
from mcvalidate.theory.factoring import factorise
from mcvalidate.theory.inspection import from_table
from tests.theory.support import inspected

SMALL = {"seed": 1, "max_bytes": "1MiB"}


class Described:
    low, high = 0, 2**64 - 1

    def __init__(self, seed, error=None):
        self.bits, self.error, self.asked = np.random.PCG64(seed), error, 0

    def fill(self, out):
        out[:] = self.bits.random_raw(len(out))

    def structure(self):
        self.asked += 1
        self.bits.random_raw(5)
        if self.error:
            raise self.error
        return Congruential(5, 3, 16)


def cheap(name):
    return analyse_if_cheap(mcv.generator(name, 0).structure())


def test_a_report_has_what_inspect_gives():
    report = mcv.certify("randu", **SMALL)
    printed = json.loads(theory.as_json("randu", inspected("randu")))
    del printed["schema"], printed["subject"]
    assert report.tables["theory"] == printed | {"start": "1", "state_bits": None}
    assert (printed["period"], printed["merit"]["3"]) == (2**29, pytest.approx(0.0075, abs=5e-6))
    assert all(
        figure in " ".join(str(report).split()) for figure in ("536870912 (2^29)", "state 1", "0.00750")
    )
    for extension in (".html", ".md"):
        page = files.render([report], extension, pictures=False)
        assert "536870912 (2^29)" in page and "(9, -6, 1)" in page


def test_the_twisters_period_survives_saving():
    report = mcv.certify("mt19937", **SMALL)
    assert json_format.loads(json_format.dumps([report])) == [report]
    found = from_table(report.tables["theory"])
    assert (found.period == 2**19937 - 1, found.equidistribution[31], found.total_defect) == (True, 623, 6750)
    assert all(figure in " ".join(str(report).split()) for figure in ("2^19937 - 1", "623", "6750"))


@pytest.mark.parametrize("name", [entry.name for entry in registry.entries("generator")])
def test_every_built_in_structure_is_cheap(name):
    if name != "mt19937" and hasattr(mcv.generator(name, 0), "structure"):
        assert cheap(name) == inspected(name) and cheap(name).period


@pytest.mark.parametrize(
    "name", ["lfsr((1061, 10, 3, 1, 0))", "lfsr((512, 2, 0))", "lagged-fibonacci(273, 607)"]
)
def test_a_large_structure_points_to_inspect(name):
    assert cheap(name).period is None and "mcvalidate inspect" in cheap(name).notes[0]


def test_the_hinted_factors_are_those_of_the_fermat_numbers():
    assert factorise(2**128 + 1) == {59649589127497217: 1, 5704689200685129054721: 1}
    assert factorise(2**256 + 1) == {1238926361552897: 1, (2**256 + 1) // 1238926361552897: 1}


def test_structure_is_asked_once_and_changes_nothing_that_is_tested():
    generator, interim = Described(1), []
    options = {"seed": 1, "max_bytes": "8MiB"}
    report = certify_watched(generator, jobs=1, scheduler=None, on_stage=interim.append, **options)
    assert len(interim) > 1 and generator.asked == 1 and report.tables["theory"]["period"] == 16
    assert report.results == mcv.certify(np.random.PCG64(1), **options).results
    for factory in (Described, lambda seed: Described(seed)):
        assert mcv.certify(factory, **SMALL).tables == report.tables
        assert mcv.inspect(factory).period == 16


@pytest.mark.parametrize("error", [ValueError("no"), SystemExit(3)])
def test_a_structure_that_raises_costs_only_the_theory(error):
    report, plain = mcv.certify(Described(1, error), **SMALL), mcv.certify("sfc64", **SMALL)
    assert report.tables == plain.tables == {} and report.verdict == plain.verdict == "pass"
