"""A generator's battery also says how much data there is, in which stages, and how much each check sees."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import Call
from mcvalidate.core.limits import Cost
from mcvalidate.core.sizes import parse_size
from mcvalidate.core.verdict import checked_integer
from mcvalidate.runtime.battery import Battery, Planned, Reader, find_check, load_battery, named_files
from mcvalidate.runtime.toml_files import located, read_toml

DEFAULT_MIN_BYTES = 64 << 10
DEFAULT_SEGMENT = 1 << 30
_RUNNERS = ("stream", "seeding", "nist", "segments", "tokens", "streams")
_WITH_OWN_CHECKS = ("nist", "tokens", "streams")
_IMPLIED_BY = {"health": "nist"}


@dataclass(frozen=True)
class Quota(Planned):
    """A check that, from `after` on, sees all of the `first` bytes and a `share` of the rest."""

    share: Fraction = Fraction(1)
    first: int = 0
    after: int = 0
    fold: str | None = None  # such as "1/8": the check sees only the lowest bit of every byte

    @staticmethod
    def of_all(name: str, where: str) -> "Quota":
        return Quota(Call(name, (), {}), "check", where)

    @property
    def parameters(self) -> dict[str, Any]:
        return self.call.kwargs if self.fold is None else {"fold": self.fold, **self.call.kwargs}

    def build(self, first: Any) -> Any:
        """`first` is a stream's layout, or the length of a sequence."""
        if self.fold is None:
            return super().build(first)
        from mcvalidate.families.generator.folding import Folded, parse_fold  # it imports numba

        with located(self.where):
            bits, width = parse_fold(self.fold)
        return Folded(first, bits, width, super().build)

    def quota(self, total: int) -> int:
        """The bytes that the check sees of a stream's first `total`."""
        total = max(0, total - self.after)
        return min(total, self.first) + int(self.share * max(0, total - self.first))

    def total_for(self, quota: int) -> int | None:
        """The length of stream that gives the check `quota` bytes, if any does."""
        if quota <= self.first:
            return self.after + quota
        return self.after + self.first - (self.first - quota) // self.share if self.share else None


@dataclass(frozen=True)
class StreamBattery(Battery):
    checks: tuple[Quota, ...]
    min_bytes: int  # the first stage, and the least that can pass
    max_bytes: int | None  # None: it doubles without end
    runner: str = "stream"  # what runs its checks
    excluded: tuple[str, ...] = ()  # of what the runner does unasked
    growth: int = 2  # from one stage to the next
    segment: int = DEFAULT_SEGMENT  # bytes from each seed, for the segments runner
    prelude: "StreamBattery | None" = None  # which that runner gives one stream first

    def refuse_unaffordable(self) -> None:
        """Each check is built and dropped, which is quick: its arrays take no memory until it has data."""
        total = Cost()
        for number, planned in enumerate(self.checks, 1):
            if planned.kind == "check" and planned.entry.is_built_in:
                total += _planned_cost(planned)
                total.checked(
                    f"battery {self.name}: its first {number} checks", "lower their settings, or split it"
                )


class StreamReader(Reader):
    base: StreamBattery | None

    def battery(self) -> StreamBattery:
        table, base = self.table, self.base
        self._runner = runner = table.get("runner", "stream")
        if runner not in _RUNNERS:
            hint = f"{suggestion(str(runner), _RUNNERS)} The runners are {', '.join(_RUNNERS)}."
            raise InputError(f"there is no runner {runner!r:.60}.{hint}")
        if base and base.runner != runner:
            raise InputError(f'include = "{base.name}" needs runner = "{base.runner}"')
        max_bytes = parse_size(table["max_bytes"], "max_bytes") if "max_bytes" in table else None
        least = min(DEFAULT_MIN_BYTES, max_bytes or DEFAULT_MIN_BYTES)
        min_bytes = parse_size(table.get("min_bytes", least), "min_bytes")
        if max_bytes is not None and max_bytes < min_bytes:
            raise InputError("max_bytes must be at least min_bytes")
        self._warm_up = parse_size(table.get("warm_up", 0), "warm_up", least=0)
        self.kind = f"check/{runner}" if runner in _WITH_OWN_CHECKS else "check"
        battery = StreamBattery(**vars(super().battery()), min_bytes=min_bytes, max_bytes=max_bytes)
        growth = checked_integer("growth", table.get("growth", 2), 2, 16)
        battery = replace(battery, runner=runner, excluded=self.excluded, growth=growth)
        if runner == "segments":
            return self._in_segments(battery)
        for key in table.keys() & {"segment", "prelude"}:
            raise InputError(f'{key} needs runner = "segments"')
        return battery

    def planned(self, name: str, parameters: dict[str, Any], where: str) -> Sequence[Planned]:
        share = parameters.pop("share", 1)
        first = parse_size(parameters.pop("first", 0), "first", least=0)
        after = parse_size(parameters.pop("after", self._warm_up), "after", least=0)
        if isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share <= 1:
            raise InputError(f"share must be a number from 0 to 1, not {share!r}")
        if not share and not first:
            raise InputError("with share = 0 it sees nothing unless first is set")
        if self._runner == "nist" and (share != 1 or first):
            raise InputError("first and share do not apply: every test sees every sequence")
        factory, may_fold = self.entry(name).factory, "fold" in parameters and self._runner != "nist"
        is_folded = may_fold and "fold" not in inspect.signature(factory).parameters
        fold = parameters.pop("fold") if is_folded else None
        return [Quota(Call(name, (), parameters), self.kind, where, Fraction(share), first, after, fold)]

    def stood_for(self, name: str) -> Sequence[str]:
        implied = _implied(name)
        if implied and (implied.name == "range" or self._runner == _IMPLIED_BY.get(implied.name, "seeding")):
            return [implied.name]
        if self._runner == "seeding" and (of_sets := registry.find("check/streams", name)):
            return [of_sets.name]
        return super().stood_for(name)

    def entry(self, name: str) -> registry.Entry:
        if not find_check(self.kind, name):
            for runner in _WITH_OWN_CHECKS:
                if find_check(f"check/{runner}", name):
                    raise InputError(f'{name} needs runner = "{runner}"')
            if _implied(name):
                raise InputError(
                    f"{name} is not named among the checks: it runs where it applies, unless excluded"
                )
        return super().entry(name)

    def _in_segments(self, battery: StreamBattery) -> StreamBattery:
        for planned in battery.checks:
            if not hasattr(planned.entry.factory, "counters"):
                raise InputError(
                    f"the counts of {planned.call.name} cannot be merged, so it cannot run in segments"
                )
        table, inherited = self.table, self.base or battery
        segment = parse_size(table.get("segment", inherited.segment), "segment", least=DEFAULT_MIN_BYTES)
        if segment % 8:
            raise InputError(f"segment must be a multiple of 8 bytes, not {segment}")
        prelude = inherited.prelude
        if "prelude" in table:
            names = [name for name, path in named_files().items() if _is_finite_stream(read_toml(path))]
            if table["prelude"] not in ("", *names):
                raise InputError(f'prelude must be {", ".join(names)} or "", not {table["prelude"]!r:.60}')
            prelude = load_battery(table["prelude"]) if table["prelude"] else None
        return replace(battery, segment=segment, prelude=prelude)


def _implied(name: str) -> registry.Entry | None:
    return registry.find("check/implied", name, f"seeding/{name}")


def _is_finite_stream(table: dict[str, Any]) -> bool:
    return "max_bytes" in table and table.get("runner", "stream") == "stream"


def _planned_cost(planned: Planned) -> Cost:
    """The source is not known yet, so settings are refused here only if they suit neither usual width."""
    from mcvalidate.core.block import Layout  # it imports numba

    costs, refusals = [], []
    for bits in 32, 64:
        try:
            costs.append(_cost_of(planned.build(Layout(2**bits))))
        except InputError as error:
            refusals.append(error)
    if not costs:
        raise refusals[-1]
    return Cost(max(cost.bytes for cost in costs), min(cost.seconds for cost in costs))


def _cost_of(part: Any) -> Cost:
    """The arrays that a check holds, and the `cost` that any part of it declares beyond them."""
    if isinstance(part, Cost):
        return part
    if isinstance(part, np.ndarray):
        return Cost(part.nbytes)
    if isinstance(part, list | tuple):
        return sum(map(_cost_of, part), Cost())
    if type(part).__module__.startswith("mcvalidate.") and hasattr(part, "__dict__"):
        return _cost_of(list(vars(part).values()))
    return Cost()
