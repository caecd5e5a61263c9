"""What theory says about one generator, also as the fields of `inspect --json` and of a report."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

_LONGEST_JSON_NUMBER = 10**4300  # Python's JSON reader refuses longer ones
_OF_A_FIGURE = ("nu_squared", "vector", "merit", "planes")


@dataclass(frozen=True)
class Condition:
    """One requirement for the longest period."""

    text: str
    holds: bool | None  # None if it could not be decided


@dataclass(frozen=True)
class Figure:
    """The spectral test in one dimension: tuples lie on parallel planes 1/nu apart."""

    dimension: int
    nu_squared: int
    vector: tuple[int, ...]  # a shortest one, at right angles to the planes
    merit: float | None  # nu over the most that any lattice this dense has; None if every tuple occurs
    planes: int  # at most this many of them hold all the tuples


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """Whatever is None is not known.

    A period can be maximal without being full, as those of RANDU, MRG32k3a and Wichmann and Hill are.
    """

    recurrence: str | None = None
    period: int | None = None  # of the state, in outputs
    start: str | None = None  # the state that the period holds for, if that matters
    tail: int = 0  # steps before the cycle is reached
    full_period: bool | None = None  # the cycle holds every state, or all but a fixed zero
    maximal_period: bool | None = None  # no generator of this form and modulus has a longer one
    conditions: tuple[Condition, ...] = ()
    equivalent: dict[str, int | tuple[int, ...]] | None = None  # the single recurrence behind it
    spectrum: tuple[Figure, ...] = ()
    quarter_spectrum: tuple[Figure, ...] = ()  # mod m/4, for c = 0 and m a power of two
    state_bits: int | None = None  # of a GF(2)-linear generator
    primitive: bool | None = None
    equidistribution: tuple[int, ...] = ()  # k(v) for v = 1, 2, ... leading bits
    notes: tuple[str, ...] = ()

    @property
    def dimension_bounds(self) -> list[int]:
        """The most that each k(v) could be."""
        return [(self.state_bits or 0) // v for v in range(1, len(self.equidistribution) + 1)]

    @property
    def total_defect(self) -> int:
        return sum(self.dimension_bounds) - sum(self.equidistribution)


def spelled(n: int) -> str:
    """A number as it is best read: 2^31 - 1 rather than 2147483647."""
    for offset, suffix in ((0, ""), (1, " - 1")):
        if n > 2**16 and (n + offset).bit_count() == 1:
            return f"2^{(n + offset).bit_length() - 1}{suffix}"
    return str(n)


def fields(found: Inspection) -> dict[str, Any]:
    period = found.period
    document: dict[str, Any] = {
        "recurrence": found.recurrence,
        "period": period,
        "log2_period": None if period is None else math.log2(period),
        "tail": None if period is None else found.tail,
        "full_period": found.full_period,
        "maximal_period": found.maximal_period,
        "conditions": [{"condition": item.text, "holds": item.holds} for item in found.conditions],
    }
    if found.equivalent:
        document["equivalent"] = found.equivalent
    if found.spectrum:
        for key in _OF_A_FIGURE:
            document[key] = {figure.dimension: getattr(figure, key) for figure in found.spectrum}
    if found.quarter_spectrum:
        document["nu_squared_quarter"] = {item.dimension: item.nu_squared for item in found.quarter_spectrum}
    if found.state_bits or found.primitive is not None:
        document["primitive"] = found.primitive
    if found.equidistribution:
        document["equidistribution"] = dict(enumerate(found.equidistribution, 1))
        document["total_defect"] = found.total_defect
    return {**document, "notes": list(found.notes)}


def json_fields(found: Inspection) -> dict[str, Any]:
    """The fields as a JSON reader gives them."""
    document = fields(found)
    if found.period and found.period >= _LONGEST_JSON_NUMBER:
        document["period"] = str(Decimal(found.period))
    return json.loads(json.dumps(document))


def to_table(found: Inspection) -> dict[str, Any]:
    return json_fields(found) | {"start": found.start, "state_bits": found.state_bits}


def from_table(table: Mapping[str, Any]) -> Inspection:
    """As much as a report shows. It raises if the table has been damaged."""
    period, spectrum = table["period"], []
    for t in table.get("nu_squared", ()):
        nu_squared, vector, merit, planes = (table[key][t] for key in _OF_A_FIGURE)
        spectrum.append(Figure(int(t), nu_squared, tuple(vector), merit, planes))
    return Inspection(
        recurrence=table["recurrence"],
        start=table.get("start"),
        tail=table.get("tail") or 0,
        state_bits=table.get("state_bits"),
        period=int(Decimal(period)) if isinstance(period, str) and period.isdecimal() else period,
        spectrum=tuple(sorted(spectrum, key=lambda figure: figure.dimension)),
        equidistribution=tuple(sorted(table.get("equidistribution", {}).values(), reverse=True)),
        notes=tuple(map(str, table["notes"])),
    )
