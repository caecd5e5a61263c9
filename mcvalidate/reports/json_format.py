"""Reports as strict JSON, and back."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report
from mcvalidate.core.result import Outcome, Result
from mcvalidate.core.verdict import Verdict

SCHEMA = 1

_NUMBER = (int, float)
_NOTHING = type(None)
_TYPES: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(["subject", "kind", "summary", "reproduce", "check", "detail", "cause", "affects"], str),
    **dict.fromkeys(["results", "reading", "rules_out", "stages"], list),
    **dict.fromkeys(["statistic", "p_value", "log10_p", "alpha"], (*_NUMBER, _NOTHING)),
    **dict.fromkeys(["provenance", "data", "tables"], dict),
    **dict.fromkeys(["verdict", "outcome"], str),
    "seed": (int, _NOTHING),
    "n": int,
    "interrupted": bool,
}
_CHOICES = {"verdict": get_args(Verdict), "outcome": get_args(Outcome)}


def dumps(reports: Sequence[Report]) -> str:
    """One report is an object; several are a list."""
    documents = [{"schema": SCHEMA, **_plain(report)} for report in reports]
    return json.dumps(documents[0] if len(documents) == 1 else documents, indent=1, allow_nan=False) + "\n"


def loads(text: str | bytes) -> list[Report]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not complete JSON ({error})") from None
    return [_report(item) for item in (document if isinstance(document, list) else [document])]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _report(document: Any) -> Report:
    schema = document.get("schema") if isinstance(document, dict) else None
    if not isinstance(schema, int) or schema < 1:
        raise InputError("it is not an mcvalidate report")
    if schema > SCHEMA:
        raise InputError(f"it has schema {schema} and this version reads up to {SCHEMA}: upgrade mcvalidate")
    fields = _fields(Report, document)
    fields["results"] = [Result(**_fields(Result, item)) for item in fields["results"]]
    fields.update({key: tuple(item) for key, item in fields.items() if isinstance(item, list)})
    return Report(**fields)


def _fields(record: type, document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"a {record.__name__.lower()} in it is not an object")
    found = {}
    for field in dataclasses.fields(record):
        name = field.name
        if name in document:
            found[name] = value = document[name]
            if not isinstance(value, _TYPES[name]) or value not in _CHOICES.get(name, [value]):
                raise InputError(f"its {name!r} cannot be {value!r:.60}")
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"it lacks {name!r}")
    return found
