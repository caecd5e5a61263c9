"""How a faulty sampler is registered."""

from collections.abc import Callable

from mcvalidate.core.registration import register_subject
from mcvalidate.core.registry import Factory


def fault(name: str) -> Callable[[Factory], Factory]:
    return register_subject("sampler", f"fault/{name}", expected="fail", factory=True)
