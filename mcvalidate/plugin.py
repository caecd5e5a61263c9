"""What an outside package needs to add generators and checks. See docs/plugins.md."""

from collections.abc import Callable

from mcvalidate.core import registry
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import Expected, Factory
from mcvalidate.core.result import Evidence

__all__ = ["Block", "Evidence", "Layout", "register_check", "register_generator"]


def register_generator(name: str, *, expected: Expected) -> Callable[[Factory], Factory]:
    """Register `factory(seed, **parameters)`, which returns a generator, with its expected verdict."""
    if expected not in ("pass", "fail"):
        raise ValueError(f"expected must be 'pass' or 'fail', not {expected!r}")
    registry.load_built_in("generator")  # first, so that a clash of names is the plugin's error
    return registry.register("generator", name, expected=expected)


def register_check(name: str) -> Callable[[Factory], Factory]:
    """Register `factory(layout, **parameters)`, which returns a stream check."""
    registry.load_built_in("check")
    return registry.register("check", name)
