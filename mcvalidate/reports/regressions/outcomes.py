"""Failures that are new, and checks that are gone."""

from collections.abc import Iterator

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports import facts
from mcvalidate.reports.regressions.change import Change, Kind
from mcvalidate.reports.summaries import consumed

# In a subject that already failed, a result this near to failing crosses over from seed to seed.
_ALREADY_SUSPECT = 3
_FATAL = ("range", "impossible-values")  # a run ends at these
# These are listed only when something is wrong, so it is good news when they go.
_SYMPTOMS = (*_FATAL, "usage", "randomness")
# Whether these can be judged depends on the draws: a walk's number of cycles, or ties among estimates.
_SKIPPED_BY_CHANCE = {("nist-excursions", ""), ("nist-excursions-variant", ""), ("tails", "finite-variance")}


def changes(old: Report, new: Report) -> Iterator[Change]:
    def change(kind: Kind, check: str, detail: str) -> Change:
        return Change(kind, new.subject, check, detail)

    before, after = ({result.check: result for result in report.results} for report in (old, new))
    for result in new.results:
        earlier = before.get(result.check)
        was = earlier.outcome if earlier else "absent"
        if result.outcome == "fail" and was != "fail":
            excuse = _why_not_new(old, new, earlier, result)
            yield change(
                "remark" if excuse else "regression", result.check, f"fails{excuse}: {result.detail}"
            )
        elif result.outcome == "note" and was not in ("note", "fail"):
            yield change("remark", result.check, f"has a new note: {result.detail}")
    if new.verdict == "inconclusive" and old.verdict != "inconclusive":
        yield change("regression", "", f"was a {old.verdict} and is now inconclusive. {new.summary}")
        return
    if new.verdict == "fail" and old.verdict != "fail" and not facts.findings(new, "fail"):
        yield change("regression", "", f"now fails. {new.summary}")
    if new.verdict == "pass" and old.verdict != "pass":
        yield change("improvement", "", "now passes")
    gone = [result for result in old.results if _is_gone(result, after.get(result.check), new)]
    if gone and _stopped_early(old, new, gone):
        yield change(
            "remark", "", f"the new run stopped at its failure, before {len(gone)} of the old results"
        )
        return
    for result in gone:
        now = after.get(result.check)
        detail = f"is now skipped: {now.detail}" if now else "has vanished from the new run"
        yield change("regression", result.check, detail)
    if new.verdict == "pass" and consumed(new) < consumed(old) and facts.amount(new):
        yield change("remark", "", f"was tested on less: {facts.amount(new)}, against {facts.amount(old)}")


def _why_not_new(old: Report, new: Report, earlier: Result | None, result: Result) -> str:
    """Any failure of a subject that had none is new. One that already failed needs more."""
    if old.verdict != "fail":
        return ""
    if earlier and earlier.outcome == "pass" and earlier.surprise > _ALREADY_SUSPECT:
        return ", as it nearly did in the old run, which also failed"
    failing = {other.origin.group for other in old.results if other.outcome == "fail"}
    if old.seed != new.seed and result.origin.group in failing:
        return ", as the same check did in another way with the old seed"
    had_less = earlier is None or earlier.outcome == "skipped" or earlier.n < result.n
    if had_less and consumed(old) < consumed(new):
        return ", further on than the old run got before its own failure"
    return ""


def _is_gone(result: Result, now: Result | None, new: Report) -> bool:
    if result.outcome == "skipped" or (now and now.outcome != "skipped"):
        return False
    if now:
        group = result.origin.group
        return not _SKIPPED_BY_CHANCE & {(group, ""), (group, result.origin.statistic)}
    if result.outcome == "pass" or (result.outcome == "fail" and result.log10_p is not None):
        return True
    # A note or an impossibility may be listed only when it happens.
    still_runs = any(_configured(other) == _configured(result) for other in new.results)
    return not (still_runs or result.origin.group in _SYMPTOMS)


def _stopped_early(old: Report, new: Report, gone: list[Result]) -> bool:
    """A run ends at its first failing stage, or at an impossible value. Neither loses a check.

    A staged run still lists the checks that it never reached, as skipped.
    """
    failed = [result for result in new.results if result.outcome == "fail"]
    if any(result.origin.group in _FATAL for result in failed):
        return True
    if not failed or consumed(new) >= consumed(old):
        return False
    return not new.stages or set(map(_configured, gone)) <= set(map(_configured, new.results))


def _configured(result: Result) -> tuple[str, str, str]:
    """The check with its parameters, whichever of its statistics this is."""
    return result.origin.group, result.origin.parameters, result.origin.case
