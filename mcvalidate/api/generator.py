"""`generator`: a registered generator, for use in your own code."""

from typing import Any

from mcvalidate.core.verdict import seed_or_fresh
from mcvalidate.sources.named import registered_generator


def generator(name: str, seed: int | None = None) -> Any:
    """Build `name` or `name(key=value, ...)`. The result has `low`, `high` and `fill(out)`."""
    return registered_generator(name, seed_or_fresh(seed))
