import dataclasses
import math
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from mcvalidate.families.estimator.figures import convergence
from mcvalidate.families.generator.figures import planes
from mcvalidate.families.sampler.figures import histogram
from mcvalidate.reports import facts, figures, files
from mcvalidate.reports.figures import Gallery
from tests.reports.samples import result_of, saved, with_result

PICTURES = [
    ("generator", "lattice(dimensions=12)", "edge on, with"),
    ("generator", "lattice(view=reversed, dimensions=8)", "laid over each other"),
    ("generator", "bit-frequency/position", "each bit is set"),
    ("generator", "linear-complexity(length=42000)", "linear-complexity profile"),
    ("generator", "birthday-spacings", "gives on average"),
    ("generator", "bit-frequency/total", "off the scale"),
    ("nist", "nist-runs", "NIST's p-values"),
    ("sampler", "shape/chi-square", "histogram"),
    ("sampler", "tails/maximum", "upper tail"),
    ("sampler", "dependence/serial", "each lag"),
    ("two-samples", "shape/cell", "against the reference"),
    ("simulator", "shape/ks(count at time 10)", "histogram"),
    ("estimator", "coverage", "intervals cover"),
    ("integrator", "rate/keeps-falling", "slope is the rate"),
    ("integrator", "bias", "mean error"),
    ("integrator", "variance", "rescaled"),
    ("integrator", "tails/normality", "quantiles"),
    ("quadrature", "order", "slope is the rate"),
    ("kernel", "flow/after-1", "up as down"),
    ("kernel", "transitions", "each cell"),
    ("kernel", "autocorrelation", "forgets"),
    ("theorem", "chance(exponential)", "that of theory"),
]


def picture(report, check, leads=True):
    return Gallery(report, 1).of_finding(result_of(report, check), leads=leads)


def drawn(drawing, source):
    figure = Figure()
    drawing(figure, source)
    return figure.axes


@pytest.mark.parametrize(("name", "check", "words"), PICTURES)
def test_each_result_gets_its_picture(name, check, words):
    found = picture(saved(name), check)
    assert words in found.caption
    assert ElementTree.fromstring(found.svg).findall(".//{*}text") and "$" not in found.svg


@pytest.mark.parametrize(("name", "check"), [row[:2] for row in PICTURES])
def test_a_damaged_summary_gives_no_picture(name, check):
    for odd in (None, "x", [], [[1], [2, 3]], [math.nan], {"a": 1}, [1.0] * 5000):
        results = [
            dataclasses.replace(item, data=dict.fromkeys(item.data, odd)) for item in saved(name).results
        ]
        assert picture(dataclasses.replace(saved(name), results=tuple(results)), check, leads=False) is None


@pytest.mark.parametrize("odd", [1e308, -1, 0])
def test_absurd_numbers_still_give_a_page(odd):
    report = saved("sampler")
    for check in ("shape/ks", "tails/lower", "tails/upper"):
        data = {key: [odd] * len(items) for key, items in result_of(report, check).data.items()}
        report = with_result(report, check, data=data)
    assert "Every result" in files.render([report], ".html")


def test_a_failure_does_not_borrow_a_picture_of_health():
    report = with_result(saved("simulator"), "shape/cell(count at time 10)", outcome="fail")
    assert picture(report, "shape/cell(count at time 10)").caption.startswith("The p-value")


def test_randus_points_lie_on_its_planes():
    observed, expected = drawn(planes, result_of(saved("generator"), "lattice(dimensions=12)"))
    distances = [np.abs((axes.lines[-1].get_xdata() + 0.5) % 1 - 0.5) for axes in (observed, expected)]
    assert distances[0].max() < 1e-3 and distances[1].mean() == pytest.approx(0.25, abs=0.04)


def test_the_histogram_is_a_density_over_the_target():
    top, _ = drawn(histogram, result_of(saved("sampler"), "shape/ks"))
    heights, edges, _ = top.patches[1].get_data()
    middles = (edges[1:] + edges[:-1]) / 2
    assert heights == pytest.approx(np.exp(-(middles**2) / 2) / math.sqrt(2 * math.pi), rel=0.02)


def test_the_claimed_line_has_the_claimed_slope():
    (axes,) = drawn(convergence, result_of(saved("quadrature"), "order"))
    slopes = [np.polyfit(*np.log(line.get_data()), 1)[0] for line in axes.lines]
    assert slopes == pytest.approx([-2, -3], abs=0.05)


def test_the_stages_plot_every_stage():
    report = saved("passing-generator")
    (axes,) = drawn(figures.stages, report)
    assert axes.lines[-1].get_ydata().tolist() == [-stage["log10_p"] for stage in report.stages]


def test_a_pass_shows_its_evidence_and_explains_the_pile_at_one():
    page = files.render([saved("passing-generator")], ".html")
    assert "pile up at 1" in page and "Evidence by stage" in page and page.count("<img") == 4


def test_p_values_that_are_all_one_are_not_plotted():
    report = saved("passing-generator")
    ones = [dataclasses.replace(item, p_value=1.0, log10_p=0.0) for item in report.results]
    assert "P-values against" in files.render([report], ".html")
    assert "P-values against" not in files.render([dataclasses.replace(report, results=tuple(ones))], ".html")


def test_every_failing_check_has_a_picture():
    cards = files.render([saved("sampler")], ".html").split('<div class="finding fail">')[1:]
    assert len(cards) == len(facts.findings(saved("sampler"), "fail")) and all(
        "<img" in card for card in cards
    )


def test_a_notebooks_settings_are_neither_used_nor_changed():
    plain = picture(saved("integrator"), "bias")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert picture(saved("integrator"), "bias") == plain
        assert matplotlib.rcParams["text.usetex"]
