"""An Inspection as the fields of `inspect --json`, and as a report keeps it."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from mcvalidate.theory.inspection import Figure, Inspection

_LONGEST_JSON_NUMBER = 10**4300  # Python's JSON reader refuses longer ones
_OF_A_FIGURE = ("nu_squared", "vector", "merit", "planes")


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
