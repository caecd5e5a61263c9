"""How a faulty sampler is registered."""

from collections.abc import Callable

from mcvalidate.core.registry import Factory, register


def fault(name: str) -> Callable[[Factory], Factory]:
    return register("sampler", f"fault/{name}", expected="fail")
