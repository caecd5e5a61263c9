"""What a run of any subject is given, and the Report that it gives back."""

import hashlib
import threading
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report, provenance
from mcvalidate.core.result import Result
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_alpha, checked_integer, verdict_of

# Multiplies every sample size. The pytest plugin sets it, since it cannot know each function's default.
SCALE: ContextVar[float] = ContextVar("scale", default=1.0)


def scaled(n: int) -> int:
    return max(1, round(n * SCALE.get()))


def keyed_seed(seed: int, *names: str) -> int:
    """A 48-bit seed that depends on `seed` and the names alone, never on the order of calls."""
    digest = hashlib.blake2b(repr((hex(seed), names)).encode(), digest_size=6).digest()
    return int.from_bytes(digest, "little")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Plain values, so that a run can be sent to another process."""

    alpha: float = DEFAULT_ALPHA
    n: int | None = None
    target: str | None = None
    tolerance: float | None = None
    generator: str | None = None
    strict: bool = False
    format: str | None = None  # these three say how to read a file of draws
    column: str | None = None
    decimal: str | None = None

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        defaults = vars(Options())
        return {key: value for key, value in vars(self).items() if value != defaults[key]}


def checked_options(options: Options) -> Options:
    n: Any = options.n
    tolerance = options.tolerance
    if n is not None:
        n = checked_integer("n", int(n) if isinstance(n, float) and n.is_integer() else n, 1, 2**62)
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"tolerance must be at least 0 and below 1, not {tolerance!r}")
    if not isinstance(options.generator, str | None):
        raise InputError(f"generator must be the name of a registered one, not {options.generator!r}")
    return replace(options, n=n, alpha=checked_alpha(options.alpha))


@dataclass(frozen=True)
class Run:
    subject: str
    seed: int
    options: Options
    reproduce: str = ""
    stop: threading.Event = field(default_factory=threading.Event)
    key: str = ""  # gives subjects that share a seed streams of their own
    started: float = field(default_factory=time.perf_counter)
    spread: Callable[..., dict[Any, Any]] | None = None  # makes blocks of replications on a cluster

    def checkpoint(self) -> None:
        """Call between blocks of work: only the main thread sees Ctrl-C by itself."""
        if self.stop.is_set():
            raise KeyboardInterrupt

    def report(
        self,
        kind: str,
        results: Sequence[Result],
        *,
        consumed: int,
        unit: str,
        passed: str,
        undecided: str = "",
        interrupted: bool = False,
        reading: Sequence[str] = (),
        rules_out: Sequence[str] = (),
    ) -> Report:
        """`passed` sums up a pass. `undecided`, if given, is why the run cannot be one."""
        verdict = verdict_of(results, enough=not undecided, interrupted=interrupted)
        failed = [result for result in results if result.outcome == "fail"]
        if failed:
            # The battery's order puts plain symptoms first, but a far stronger one names the fault better.
            strongest = max(result.surprise for result in failed)
            worst = next(result for result in failed if result.surprise >= 0.75 * strongest)
            summary = f"Failed {worst.check}: {worst.detail}."
        elif interrupted:
            summary = f"Interrupted after {consumed:,} {unit}, with no failure so far."
        else:
            summary = passed if verdict == "pass" else undecided or "Nothing could be tested."
        seconds = time.perf_counter() - self.started
        return Report(
            subject=self.subject,
            kind=kind,
            verdict=verdict,
            alpha=self.options.alpha,
            seed=self.seed,
            results=tuple(results),
            summary=summary,
            interrupted=interrupted,
            reading=tuple(reading),
            rules_out=tuple(rules_out) if verdict == "pass" else (),
            reproduce=self.reproduce,
            provenance=provenance(battery=kind, consumed=consumed, unit=unit, seconds=seconds),
        )
