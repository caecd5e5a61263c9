"""The frozen record of one run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Result
from mcvalidate.core.spelling import for_print
from mcvalidate.core.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd

Titled = TypeVar("Titled")


def titled(report: Titled, title: str | None, remark: str | None) -> Titled:
    """A report or an entropy assessment with the user's words on it. None keeps what it has."""
    given = {key: text for key, text in {"title": title, "remark": remark}.items() if text is not None}
    for key, text in given.items():
        if not isinstance(text, str):
            raise InputError(f"{key} must be text, not {text!r:.60}")
    return replace(report, **given) if given else report  # type: ignore[type-var]


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """The results of one subject, and their verdict. It is frozen, and `print` gives it as text.

    Attributes
    ----------
    subject : str
        The name of the subject.
    kind : str
        What it is, such as "generator".
    verdict : str
        "pass", "fail" or "inconclusive".
    summary : str
        The reason for the verdict, in a sentence.
    alpha : float
        The significance level of the whole run.
    seed : int or None
        The seed that fixes the report.
    results : tuple of Result
        One for each statistic.
    claims : tuple of str
        What was tested.
    targets : tuple of mappings
        Each estimate beside its target: `quantity`, `estimate`, `standard_error`, `target`, `relation` and
        `tolerance`, with the `check` and `outcome` of its result.
    reading : tuple of str
        How the output was read, and what was assumed.
    inputs : tuple of mappings
        Each file, pipe, program or Python object that was judged: its `name`, `bytes` and `sha256`. If over
        64 MiB of a file was left unread, the hash is None and `prefix` has that of the part read. Pipes and
        programs are hashed only by a command with `--output`. A Python object has its `module` and `file`.
    created : str
        When the run began, in UTC, or the time that SOURCE_DATE_EPOCH gives. Equality ignores it.
    title, remark : str
        The user's own words, from `save` or from `--title` and `--remark`.
    detectable : tuple of mappings
        The smallest errors that the run would not have passed, 99 times in 100: each `quantity`, its `error`
        and the `check` that bounds it. The main claim comes first.
    rules_out : tuple of str
        The same in words.
    reproduce : str
        The command or call that repeats the run.
    interrupted : bool
        Whether Ctrl-C ended the run.
    error : str
        The exception, refusal or crash that ended the run, if any. The Python functions raise instead.
    stages : tuple of mappings
        For each stage, the amount `n` so far and the smallest `log10_p`.
    tables : mapping
        Figures that decide nothing: `bytes`, `nist` and `theory`.
    provenance : mapping
        `versions`, `battery`, `consumed` with its `unit`, and `seconds`.
    """

    subject: str
    kind: str
    verdict: Verdict
    alpha: float
    seed: int | None
    results: tuple[Result, ...]
    summary: str
    interrupted: bool = False
    error: str = ""
    claims: tuple[str, ...] = ()
    targets: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    reading: tuple[str, ...] = ()
    inputs: tuple[Mapping[str, Any], ...] = field(default=(), compare=False)
    created: str = field(default="", compare=False)
    title: str = field(default="", compare=False)
    remark: str = field(default="", compare=False)
    detectable: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    rules_out: tuple[str, ...] = ()
    reproduce: str = ""
    stages: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    tables: Mapping[str, Any] = field(default_factory=dict, hash=False)
    provenance: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def assert_passed(self) -> None:
        """Raise AssertionError, with the diagnosis, unless the verdict is "pass".

        Examples
        --------
        >>> import mcvalidate as mcv
        >>> mcv.check("simpson").assert_passed()
        """
        __tracebackhide__ = True  # pytest then shows the caller's line
        if self.verdict != "pass":
            raise AssertionError(str(self))

    def to_frame(self) -> "pd.DataFrame":
        """Give the results as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each result.

        Examples
        --------
        >>> import mcvalidate as mcv
        >>> set(mcv.check("simpson").to_frame()["outcome"])
        {'pass'}
        """
        from mcvalidate.reports.csv_format import to_frame

        return to_frame(self)

    def save(
        self, path: str | os.PathLike[str], *, title: str | None = None, remark: str | None = None
    ) -> None:
        """Write the report to a file, which is replaced whole or not at all.

        Parameters
        ----------
        path : str or path
            Its extension picks the format: .html, .json, .md, .csv, .xml (JUnit) or .txt.
        title, remark : str, optional
            Your own heading and comment, such as the device and who tested it.

        Examples
        --------
        >>> import mcvalidate as mcv
        >>> mcv.check("simpson").save("simpson.md")
        """
        from mcvalidate.reports.files import save

        save([titled(self, title, remark)], path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Report":
        """Read a report that was saved as JSON. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            A file with one report.

        Returns
        -------
        Report
            It renders as the original did.

        Examples
        --------
        >>> import mcvalidate as mcv
        >>> mcv.check("simpson").save("simpson.json")
        >>> mcv.Report.load("simpson.json").verdict
        'pass'
        """
        from mcvalidate.reports.files import load_one

        return load_one(path)

    def __str__(self) -> str:
        from mcvalidate.reports.terminal import as_text

        return for_print(as_text(self).plain)

    def __repr__(self) -> str:
        return f"<Report {self.subject!r}: {self.verdict}, {len(self.results)} results>"

    def _repr_html_(self) -> str:
        from mcvalidate.reports.html_format import notebook_view

        return notebook_view(self)


def ended_by(error: str, report: Report, outcome: str = "No verdict") -> Report:
    """The report of an unfinished run that will never finish. A failure that it had found stands."""
    sentence = f"{error.removesuffix('.')}."
    if report.verdict == "fail":
        return replace(report, interrupted=False, error=error, summary=f"{report.summary} Then {sentence}")
    return replace(
        report, verdict="inconclusive", interrupted=False, error=error, summary=f"{outcome}: {sentence}"
    )
