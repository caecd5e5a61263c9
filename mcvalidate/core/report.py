"""The frozen record of one run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mcvalidate.core.result import Result
from mcvalidate.core.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """One subject's results and their verdict."""

    subject: str
    kind: str
    verdict: Verdict
    alpha: float
    seed: int | None
    results: tuple[Result, ...]
    summary: str  # the verdict's reason, in a sentence
    interrupted: bool = False
    claims: tuple[str, ...] = ()  # what was tested, in sentences
    # Each row has the fields of a `Comparison`, and the `check` and `outcome` of its result.
    targets: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    reading: tuple[str, ...] = ()  # how the subject's output was read, and what was assumed
    rules_out: tuple[str, ...] = ()  # the smallest defects that a pass excludes
    reproduce: str = ""  # the command or call that repeats the run
    # Per stage: `n` consumed so far and the smallest `log10_p`.
    stages: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    # Figures that decide nothing: `bytes` (those of ent) and `nist` (its second-level criteria).
    tables: Mapping[str, Any] = field(default_factory=dict, hash=False)
    # `versions`, `battery`, `consumed` with its `unit`, and `seconds`.
    provenance: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def assert_passed(self) -> None:
        """Raise AssertionError, with the diagnosis, unless the verdict is `pass`."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        if self.verdict != "pass":
            raise AssertionError(str(self))

    def to_frame(self) -> "pd.DataFrame":
        """The results as a pandas DataFrame, one row each."""
        from mcvalidate.reports.frame import to_frame

        return to_frame(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report atomically. The extension picks the format."""
        from mcvalidate.reports.files import save

        save([self], path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Report":
        """Read a report that was saved as JSON."""
        from mcvalidate.reports.files import load_one

        return load_one(path)

    def __str__(self) -> str:
        from mcvalidate.reports.terminal import as_text

        return as_text(self).plain

    def __repr__(self) -> str:
        return f"<Report {self.subject!r}: {self.verdict}, {len(self.results)} results>"

    def _repr_html_(self) -> str:
        from mcvalidate.reports.html_format import notebook_view

        return notebook_view(self)
