"""The table of families. It is all that the rest of the package knows of any one of them."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.claims import Claim, Reading
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.limits import LARGEST_FLOAT, LARGEST_PRINTABLE, refuse_extreme
from mcvalidate.core.registry import Expected, Factory
from mcvalidate.core.settings import Settings, apart
from mcvalidate.runtime.conduct import register_impossible_values

Part = str | Callable[..., Any] | None  # a function, or "module:name", which is imported when it is needed


@dataclass(frozen=True, kw_only=True)
class Family:
    """Subjects of which the same sort of thing is claimed. Its modules are named from its claim's package."""

    name: str  # of its battery, and the prefix of its checks
    kind: str  # as a user names it
    claim: type[Claim]
    experiment: Part = None  # of the claim and a `Trial`. It yields the stages' data
    checks: Mapping[str, Sequence[str]] = field(default_factory=dict)  # modules, by kind in the registry
    impossible: str = ""  # what output no sound subject gives
    battery: Path | None = None  # its file, if it is not built in
    figures: str = ""  # a module with `DRAWINGS`
    examples: Part = None  # yields sound claims, for `calibrate`
    # The kinds under which its subjects are registered, each with the packages that have the built-in ones.
    catalogue: Mapping[str, Sequence[str]] = field(default_factory=dict)

    function: str = "check"  # the public one that checks it
    noun: str = "subject"
    listed_as: str = ""  # a report's `kind`, if not its own
    unit: str = "replications"
    passed: str = "{:,} {} agree with what is claimed."

    is_default: bool = False  # for a function or a file whose kind is not given
    is_overridable: bool = False  # a user's keywords replace those of every claim of a registered subject
    takes_files: bool = False  # several files are one subject
    claim_for: Part = None  # of a `Request`, if the subject need not be module:function
    program: Part = None  # of a `Program`, its `Declared` output and the keywords. It gives an `Executable`
    # For a family that builds its checks itself, once it has seen the subject's output:
    run: Part = None  # of a prepared subject and its `Run`. It gives the report
    advice: str = ""  # for whoever names such a subject without its kind
    default_battery: str = ""  # if it is not named after the family
    subject_keys: Collection[str] = ()  # that a suite may have in place of `subject`: files or module:object
    settings: Collection[str] = ()  # that no other family takes
    battery_keys: Collection[str] = ()  # likewise
    battery_reader: Part = None

    def part(self, name: str) -> Any:
        if not isinstance(part := getattr(self, name), str):
            return part
        return pkgutil.resolve_name(self.module(part)) if part else None

    def module(self, name: str) -> str:
        return name if name.startswith("mcvalidate.") else f"{self.claim.__module__}.{name}"

    @property
    def subject(self) -> str:
        """The name of the field, and of the function's parameter, that takes it."""
        return self._fields[0].name

    @functools.cached_property
    def keywords(self) -> dict[str, Field[Any]]:
        return {item.name: item for item in self._fields[1:]}

    @property
    def _fields(self) -> list[Field[Any]]:
        return [item for item in fields(self.claim) if "internal" not in item.metadata]

    def reading(self, key: str) -> Reading:
        """What a keyword's text stands for. One that it lacks is read as another family would read it."""
        item = self.keywords.get(key) or all_keywords().get(key)
        return item.metadata.get("reading", "value") if item else "value"

    def changed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that differ from their defaults. None means the default, unless that is a number."""
        defaults = {key: item.default for key, item in self.keywords.items()}
        return {
            key: value
            for key, value in given.items()
            if not (value is None and not isinstance(defaults[key], float | int))
            and not (isinstance(value, float | int) and value == defaults[key])
        }

    def refuse_unknown(self, given: Collection[str]) -> None:
        for key in given:
            if key not in self.keywords:
                owners = [other.kind for other in families() if key in other.keywords]
                hint = suggestion(key, self.keywords)
                if owners:
                    hint = f" It belongs to the kind {' or '.join(owners)}."
                takes = f" It takes {', '.join(self.keywords)}." if self.keywords else ""
                raise InputError(f"the kind {self.kind} takes no {key!r}.{hint}{takes}")

    def claim_of(self, subject: Any, given: Mapping[str, Any]) -> Claim:
        """The claim that a user's keywords make of `subject`."""
        self.refuse_unknown(given)
        for key, item in self.keywords.items():
            reading, other = self.reading(key), item.metadata.get("excludes", "")
            if key not in given and item.default is item.default_factory is MISSING:
                raise InputError(f"the kind {self.kind} needs a {key}")
            if reading != "data":
                refuse_extreme(
                    key, given.get(key), LARGEST_PRINTABLE if reading == "ranges" else LARGEST_FLOAT
                )
            if given.get(key) is not None and given.get(other) is not None:
                raise InputError(f"give {other} or {key}, but not both")
        return self.claim(subject, **given)  # type: ignore[call-arg]


_families: dict[str, Family] = {}


def register_family(family: Family) -> None:
    taken = {name for other in _families.values() for name in (other.name, other.kind, *other.catalogue)}
    if taken & {family.name, family.kind}:
        raise ValueError(f"the family {family.name!r} is already registered")
    family.claim.family = family.name
    checks = family.checks or {f"check/{family.name}": [] if family.battery else ["checks"]}
    _families[family.name] = replace(family, checks=checks, listed_as=family.listed_as or family.kind)
    for kind, modules in checks.items():
        registry.provide(kind, map(family.module, modules))
    for kind, packages in family.catalogue.items():
        registry.provide(kind, (f"mcvalidate.subjects.{package}" for package in packages))
    if family.impossible:
        register_impossible_values(family.name, family.impossible)


def families(*, with_plugins: bool = False) -> list[Family]:
    """The built-in ones first. Plugins take time to find, so by default it has only those that are loaded."""
    importlib.import_module(registry.BUILT_IN)
    if with_plugins:
        registry.load_plugins()
    return list(_families.values())


def family_named(name: str) -> Family:
    return _found("family", name, lambda family: [family.name])


def family_of_kind(kind: Any) -> Family:
    """None gives the default one."""
    if kind is None:
        return next(family for family in families() if family.is_default)
    return _found("kind", kind, lambda family: [family.kind, *family.catalogue])


def _found(noun: str, name: Any, names_of: Callable[[Family], list[str]]) -> Family:
    for with_plugins in False, True:
        for family in families(with_plugins=with_plugins):
            if name in names_of(family):
                return family
    known = [names_of(family)[0] for family in families()]
    hint = suggestion(str(name), known)
    raise InputError(f"there is no {noun} {name!r:.60}.{hint} There are {', '.join(known)}.")


def subject_kinds() -> list[str]:
    """Those whose registered subjects `check` finds by their names alone."""
    return [kind for family in families() if not family.run for kind in family.catalogue]


def all_keywords() -> dict[str, Field[Any]]:
    """Of every family that is loaded. One name is read in one way, since a flag may come without its kind."""
    return {key: item for family in reversed(families()) for key, item in family.keywords.items()}


def is_switch(keyword: Field[Any]) -> bool:
    return keyword.type in (bool, bool | None, "bool", "bool | None")


def register_subject(
    kind: str, name: str, *, expected: Expected = "pass", factory: bool = False, **keywords: Any
) -> Callable[[Factory], Factory]:
    """Register the decorated subject, with the keywords of its kind's `check_` function.

    With `factory`, the decorated function takes the subject's parameters and returns its claims.
    """
    family, (claimed, settings) = family_of_kind(kind), apart(keywords)
    Settings.of(**settings)

    def add(decorated: Factory) -> Factory:
        if factory:

            @functools.wraps(decorated)
            def build(*args: Any, **kwargs: Any) -> list[Claim]:
                return _claims(family, decorated(*args, **kwargs), claimed)
        else:
            claim = family.claim_of(decorated, claimed)

            def build() -> list[Claim]:  # type: ignore[misc]
                return [claim]

            build.__doc__ = getattr(decorated, "__doc__", None) if hasattr(decorated, "__name__") else None
        build.__module__ = getattr(getattr(decorated, "func", decorated), "__module__", None) or ""
        registry.register(kind, name, expected=expected, settings=settings)(build)
        return decorated

    return add


def _claims(family: Family, returned: Any, shared: Mapping[str, Any]) -> list[Claim]:
    """A factory returns one claim or a list, each a `Claim` or the keywords that make one."""
    first, claims = family.subject, []
    for item in returned if isinstance(returned, Sequence) and returned else [returned]:
        if isinstance(item, Mapping) and first in item:
            keywords = {**shared, **item}
            subject, label = keywords.pop(first), str(keywords.pop("label", ""))
            item = replace(family.claim_of(subject, keywords), label=label)
        if not isinstance(item, Claim):
            raise InputError(f"its factory must return a dict with {first!r}, or a list, not {item!r:.60}")
        claims.append(item)
    if len({claim.label for claim in claims}) < len(claims):
        raise InputError("each of its claims needs a label of its own")
    return claims
