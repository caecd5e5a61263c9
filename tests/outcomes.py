"""A report's results by what became of them, so that a test need not read its sentences."""

from mcvalidate.core.verdict import failures, leading


def headline(report):
    """The failure that the summary gives."""
    result = leading(failures(report.results))
    assert result.check in report.summary
    return result


def checks_with(outcome, report):
    return [result.check for result in report.results if result.outcome == outcome]
