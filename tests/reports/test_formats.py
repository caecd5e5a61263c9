import csv
import dataclasses
import io
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from mcvalidate.reports import files, markdown, overview, text_format
from mcvalidate.reports.facts import Measurement, printable
from tests.reports.samples import MARKUP, NAMES, hostile, result_of, saved

GITHUB = MarkdownIt("commonmark").enable(["table", "strikethrough"])


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_html_gives_the_verdict_then_the_run_then_every_result():
    report = saved("sampler")
    text = Parsed(files.render([report], ".html", pictures=False)).text
    places = [text.index(part) for part in (report.summary, report.reproduce, "Usual cause", "Every result")]
    assert places == sorted(places)
    assert all(result.check in text[places[-1] :] and result.detail[1:] in text for result in report.results)


@pytest.mark.parametrize("copies", [1, 2])
def test_html_keeps_text_as_text(copies):
    for page in (files.render([hostile()] * copies, ".html"), hostile()._repr_html_()):
        parsed = Parsed(page)
        assert "script" not in parsed.tags and "img" in parsed.tags
        assert all(address.startswith(("data:", "#")) for address in parsed.addresses)
        assert parsed.text.count(printable(MARKUP)) >= 12
        assert not set(page) & set("\x1b\x00\u202e\udc80")


@pytest.mark.parametrize("copies", [1, 2])
def test_markdown_keeps_text_as_text(copies):
    tame = dataclasses.replace(hostile(), subject="s", summary="s", reproduce="s")
    parsed, plain = (
        Parsed(GITHUB.render(files.render([item] * copies, ".md"))) for item in (hostile(), tame)
    )
    assert parsed.tags == plain.tags and not {"script", "img", "a", "em"} & set(parsed.tags)
    assert parsed.text.count(printable(MARKUP)) >= 12


@pytest.mark.parametrize(
    "text", ["- a", "+ a", "1. a", "2024) a", "---", "-", "> a", "    a", "a\\", "~~a~~", "![a](b)"]
)
def test_a_paragraph_stays_a_paragraph(text):
    parsed = Parsed(GITHUB.render(markdown.escape(text)))
    assert (parsed.tags, parsed.text.strip()) == (["p"], text.strip())


def test_csv_has_a_row_for_each_result_and_loses_no_report():
    report, empty = saved("integrator"), dataclasses.replace(saved("sampler"), results=(), seed=2**70)
    *rows, last = csv.DictReader(io.StringIO(files.render([report, empty], ".csv")))
    assert [(row["check"], int(row["n"])) for row in rows] == [
        (item.check, item.n) for item in report.results
    ]
    assert float(rows[0]["estimate"]) == report.results[0].data["estimate"]
    assert float(rows[0]["statistic"]) == report.results[0].statistic
    assert (last["verdict"], last["seed"], last["check"]) == ("fail", str(2**70), "")


@pytest.mark.parametrize("subject", [MARKUP, "+1", "-1+1", " @x", "\t=1", "\r=1", 'a;"=1'])
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_csv_holds_no_formula(subject, delimiter):
    text = files.render([dataclasses.replace(hostile(), subject=subject)], ".csv")
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))
    risky = [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    assert all(float(cell) < 0 for cell in risky)


def test_junit_counts_outcomes():
    report = saved("generator")
    root = ElementTree.fromstring(files.render([report, saved("integrator")], ".xml").encode())
    outcomes = [result.outcome for result in report.results]
    counts = [int(root[0].get(key)) for key in ("tests", "failures", "skipped", "errors")]
    assert counts == [len(outcomes), outcomes.count("fail"), outcomes.count("skipped"), 0]
    assert int(root.get("tests")) == len(outcomes) + len(saved("integrator").results)
    assert report.reproduce in root.find(".//failure").text


def test_junit_does_not_show_an_inconclusive_run_as_green():
    root = ElementTree.fromstring(files.render([saved("file")], ".xml").encode())
    assert (root.get("errors"), root.find(".//error").get("message")) == ("1", saved("file").summary)


def test_junit_keeps_text_as_text():
    root = ElementTree.fromstring(files.render([hostile()], ".xml").encode())
    assert root[0].get("name") == root.find(".//failure").get("message") == printable(MARKUP)


def test_several_reports_make_tables():
    reports = [saved("generator"), saved("passing-generator"), saved("integrator")]
    verdicts, generators, _, estimates = overview.tables(reports)
    assert [row[1].text for row in verdicts.rows] == ["fail", "pass", "pass"]
    assert [row[generators.columns.index("lattice")].outcome for row in generators.rows] == ["fail", "pass"]
    first = {column: cell.text for column, cell in zip(estimates.columns, estimates.rows[0], strict=True)}
    assert float(first["Target"][2:]) == pytest.approx(result_of(reports[2], "bias").data["target"])
    assert first["Tolerance"] == "not recorded"


@pytest.mark.parametrize("copies", [2, 30])
def test_a_wide_table_fits_the_terminal(copies):
    text = text_format.as_text([saved("generator")] * copies, 120)
    assert max(map(len, text.splitlines())) <= 120 and f"randu (run {copies})" in text and "birthday" in text


def test_the_terminal_table_keeps_text_as_text():
    text = text_format.as_text([hostile(), *map(saved, NAMES)])
    assert printable(MARKUP) in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize("extension", [".html", ".md", ".csv", ".xml", ".txt", ".json"])
def test_no_reports_still_make_a_file(extension):
    assert files.render([], extension).strip()


@pytest.mark.parametrize(
    ("estimate", "error", "shown"),
    [
        (0.03838147, 1.729e-5, "0.038381 ± 1.7e-05"),
        (0.5, 0.0046, "0.5000 ± 0.0046"),
        (4, 0, "4"),
        (1614.78, 588, "1615 ± 590"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_supports(estimate, error, shown):
    assert str(Measurement(estimate, error, None, "lower")) == shown
