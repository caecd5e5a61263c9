"""Text from a flag or a suite file, as the numbers, lists, targets and functions that it stands for."""

from collections.abc import Mapping
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import import_object, is_import_path, parse_value
from mcvalidate.core.limits import refuse_extreme
from mcvalidate.core.stated import is_stated
from mcvalidate.runtime.family import Family
from mcvalidate.runtime.toml_files import located


def resolved(keywords: Mapping[str, Any], family: Family) -> dict[str, Any]:
    values = {}
    for key, value in keywords.items():
        reading = family.reading(key)
        with located(key):
            values[key] = _READERS.get(reading, _value)(value)
        if reading not in ("data", "ranges"):
            refuse_extreme(key, values[key])
    return values


def _value(value: Any) -> Any:
    if type(value) is list:
        return list(map(_value, value))
    if type(value) is dict:
        return {key: _value(item) for key, item in value.items()}
    if not isinstance(value, str) or (is_stated(value) and not value.lstrip().startswith(("{", "["))):
        return value  # the claim itself reads text such as "1%" or "<= 0.05"
    return import_object(value) if is_import_path(value) else parse_value(value)


def _target(target: Any) -> Any:
    """A name stays text, which a report can quote, once it is known to stand for something."""
    if isinstance(target, str) and target.lstrip().startswith(("[", "{")):
        parsed = parse_value(target)
        target = parsed if _has_names(parsed) else target
    if _has_names(target):
        return target
    text = str(target).strip() if isinstance(target, str | int | float) else "["
    if text.lstrip("+-.")[:1].isdigit():
        raise InputError(
            f"{target} is a number, not a distribution. An estimator takes --kind estimator --truth"
        )
    if text.startswith("["):
        return _value(target)
    from mcvalidate.targets.reading import named_target  # `certify` needs no targets

    named_target(text)
    return target


def _family(target: Any) -> Any:
    """A bare name lacks its parameters, which a search supplies."""
    return target if isinstance(target, str) and target.isidentifier() else _target(target)


def _has_names(target: Any) -> bool:
    """Whether it holds the names of targets, as a list or a mapping with one for each part does."""
    if not isinstance(target, dict | list):
        return False
    parts = target.values() if isinstance(target, dict) else target
    return any(_has_names(part) or (isinstance(part, str) and not _is_arithmetic(part)) for part in parts)


def _is_arithmetic(text: str) -> bool:
    try:
        return isinstance(parse_value(text), int | float)
    except InputError:
        return False


def _targets(known: Any) -> Any:
    known = _value(known) if isinstance(known, str) else known
    return {name: _target(item) for name, item in known.items()} if isinstance(known, Mapping) else known


def _data(given: Any) -> Any:
    """Any other text is the path of a file."""
    return import_object(given) if isinstance(given, str) and is_import_path(given) else given


_READERS = {"target": _target, "family": _family, "targets": _targets, "data": _data}
