"""How a sampler, estimator, rule, kernel or simulator joins the registry, built in or not."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import Expected, Factory
from mcvalidate.core.settings import Settings, apart
from mcvalidate.runtime.kinds import claim_of, kind_named


def register_subject(
    kind: str, name: str, *, expected: Expected = "pass", factory: bool = False, **keywords: Any
) -> Callable[[Factory], Factory]:
    """Register the decorated subject, with the keywords of its kind's `check_` function.

    With `factory`, the decorated function takes the subject's parameters and returns its claims.
    """
    claimed, settings = apart(keywords)
    Settings.of(**settings)

    def add(decorated: Factory) -> Factory:
        if factory:

            @functools.wraps(decorated)
            def build(*args: Any, **kwargs: Any) -> list[Claim]:
                return _claims(kind, decorated(*args, **kwargs), claimed)

        else:
            claim = claim_of(kind, decorated, claimed)

            def build() -> list[Claim]:  # type: ignore[misc]
                return [claim]

            build.__doc__ = getattr(decorated, "__doc__", None) if hasattr(decorated, "__name__") else None
        build.__module__ = getattr(getattr(decorated, "func", decorated), "__module__", None) or ""
        registry.register(kind, name, expected=expected, settings=settings)(build)
        return decorated

    return add


def _claims(kind: str, returned: Any, shared: Mapping[str, Any]) -> list[Claim]:
    """A factory returns one claim or a list, each a `Claim` or the keywords that make one."""
    first, claims = kind_named(kind).subject, []
    for item in returned if isinstance(returned, Sequence) and returned else [returned]:
        if isinstance(item, Mapping) and first in item:
            keywords = {**shared, **item}
            subject, label = keywords.pop(first), str(keywords.pop("label", ""))
            item = replace(claim_of(kind, subject, keywords), label=label)
        if not isinstance(item, Claim):
            raise InputError(f"its factory must return a dict with {first!r}, or a list, not {item!r:.60}")
        claims.append(item)
    if len({claim.label for claim in claims}) < len(claims):
        raise InputError("each of its claims needs a label of its own")
    return claims
