"""Build a registered generator from its name."""

from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import blaming
from mcvalidate.core.expressions import parse_call


def registered_generator(text: str, seed: int) -> Any:
    """Build the generator that `name` or `name(key=value, ...)` stands for."""
    call = parse_call(text)
    factory = registry.get("generator", call.name).factory
    with blaming(call.name):
        return call.apply(factory, seed)
