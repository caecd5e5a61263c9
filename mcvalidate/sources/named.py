"""Build a registered generator from its name."""

from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import blaming
from mcvalidate.core.expressions import is_import_path, parse_call


def registered_generator(text: str, seed: int) -> Any:
    """Build the generator that `name` or `name(key=value, ...)` stands for."""
    call = parse_call(text)
    factory = registry.get("generator", call.name).factory
    with blaming(call.name):
        return call.apply(factory, seed)


def is_built_in(subject: Any) -> bool:
    """Whether it names one of this package's generators."""
    if not isinstance(subject, str) or is_import_path(subject):
        return False
    entry = registry.find_loaded("generator", subject.partition("(")[0].strip())
    return entry is not None and entry.is_built_in
