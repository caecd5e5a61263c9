"""From a subject's name, and what the user said of it, to its claims."""

import fnmatch
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mcvalidate.core import folder, registry
from mcvalidate.core.claims import SIZING_KEYWORDS, Claim
from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.core.inputs import Row, recorded, recording
from mcvalidate.core.limits import LARGEST_PRINTABLE, refuse_extreme
from mcvalidate.core.provenance import record_code, record_named
from mcvalidate.core.report import Report
from mcvalidate.core.settings import Settings
from mcvalidate.runtime.battery import Battery, load_battery
from mcvalidate.runtime.examination import Examination
from mcvalidate.runtime.family import (
    Family,
    families,
    family_named,
    family_of_kind,
    subject_kinds,
)
from mcvalidate.runtime.keywords import resolved
from mcvalidate.runtime.report_builder import Invocation
from mcvalidate.runtime.toml_files import located
from mcvalidate.sources.program import Program, is_command
from mcvalidate.sources.source import Declared


@dataclass(frozen=True)
class Request:
    """Plain values, so that a worker can build the subject again. Keywords may be given as text."""

    subject: str  # a registered name, module:function or a file
    settings: Settings
    kind: str | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""  # in the report, if not `subject`
    invocation: Invocation | None = None  # if the subject cannot be run again by its name alone
    battery: Battery | None = None  # the one in the settings, once it has been read
    is_for_cluster: bool = False
    more_files: Sequence[str] = ()  # of the same subject
    program: Program | None = None  # if `subject` is its command

    @property
    def family(self) -> Family:
        """That of its kind. A registered name may turn out to have another."""
        return family_of_kind(self.kind)

    @property
    def files(self) -> list[str]:
        data = [value for key, value in self.keywords.items() if self.family.reading(key) == "data"]
        names = (self.program or self.subject, *self.more_files, *data)
        paths = [name for name in names if isinstance(name, str)]
        if self.family.takes_files:
            paths += [path for name in paths for path in folder.matches(name) if path != name]
        return list(filter(is_saved, paths))


@dataclass(frozen=True)
class Prepared:
    """A subject that is ready to run."""

    request: Request
    kind: str
    claims: Sequence[Claim] = ()
    about: Sequence[str] = ()
    inputs: Sequence[Row] = ()  # the files that have been read already
    error: BaseException | None = None  # if it raised when it was imported or first looked at
    report: Report | None = None  # if it has had its turn, in a process that then ended

    @property
    def name(self) -> str:
        return self.request.name or self.request.subject

    @property
    def functions(self) -> list[Any]:
        """A worker that has the request finds each by its place here."""
        values = [getattr(claim, item.name) for claim in self.claims for item in fields(claim)]
        return list(filter(callable, values))


def functions_of(request: Request) -> list[Any]:
    return prepare(request).functions


def expand(pattern: str, kind: str | None = None) -> list[str]:
    """The subjects that a name or a glob stands for. The files that a glob matches may be one."""
    is_glob = "(" not in pattern and any(char in pattern for char in "*?[") and not folder.exists(pattern)
    if not is_glob or family_of_kind(kind).takes_files:
        return [pattern]
    if matches := matching(pattern):
        return matches
    raise InputError(f"no subject matches {pattern!r}. `mcvalidate list` shows them all.")


def matching(pattern: str) -> list[str]:
    """The names of the registered subjects that a glob matches."""
    names = (entry.name for entry in registry.entries(*subject_kinds()))
    return [name for name in names if fnmatch.fnmatchcase(name, pattern)]


def registered(name: str, kinds: Sequence[str] = ()) -> registry.Entry | None:
    stem = name.partition("(")[0].strip()
    return next(filter(None, (registry.find(kind, stem) for kind in kinds or subject_kinds())), None)


def kind_apart(name: str) -> str | None:
    """The kind of a registered subject that `check` runs only when it is told the kind."""
    entry = None if registered(name) else registered(name, [own.kind for own in families() if own.run])
    return entry.kind if entry else None


def is_saved(name: str) -> bool:
    """A registered name wins over a file of that name."""
    return (name == "-" or folder.exists(name)) and not registered(name)


@recording()
def prepare(request: Request) -> Prepared:
    """Whatever is wrong with the request is refused here, before any subject is run."""
    name, family = request.subject, request.family
    _refuse_inapplicable(request)
    if not (request.program or family.run) and (entry := registered(name)):
        subject = _registered(entry, request)
    elif request.program or family.run or family.takes_files or is_saved(name) or is_import_path(name):
        own = replace(request, kind=family.kind) if request.program else request  # so that none is guessed
        subject = Prepared(request, family.listed_as, [(family.part("claim_for") or claim_for)(own)])
    elif kind := kind_apart(name):
        raise InputError(f"{name} is a {kind}: {family_of_kind(kind).advice}")
    else:
        hint = suggestion(name.partition("(")[0], matching("*"))
        raise InputError(
            f"there is no subject or file named {name!r}.{hint} `mcvalidate list` shows the subjects."
        )
    battery = request.battery or chosen_battery(subject.claims, subject.request.settings, subject.name)
    return replace(subject, request=replace(subject.request, battery=battery), inputs=recorded())


def _refuse_inapplicable(request: Request) -> None:
    """Refuse what a cluster, or the subject's kind, cannot do."""
    name, family = request.subject, request.family
    if request.is_for_cluster:
        from mcvalidate.runtime.cluster.portable import refuse_data

        if files := request.files:
            raise refuse_data("standard input" if "-" in files else files[0])
        given = (request.program, *request.keywords.values())
        if any(isinstance(own, Program) or is_command(own) for own in given):
            raise InputError(
                f"{name} cannot be tested on a cluster, whose copies of a program may differ. Use jobs."
            )
    for other in families():
        for key in request.settings.changed().keys() & (() if other is family else other.settings):
            raise InputError(f"{key} is for the kind {other.kind}")
    if family.run and request.settings.timeout:
        raise InputError(f"timeout is not for the kind {family.kind}")
    if request.program and not family.program:
        takers = ", ".join(own.kind for own in families() if own.program)
        raise InputError(f"exec is not for the kind {family.kind}, but for {takers} and certify")


def claim_for(request: Request) -> Claim:
    """Of module:function, of files, or of a program."""
    name, family = request.subject, request.family
    is_function = is_import_path(name) and not (request.program or folder.exists(name))
    subject = import_object(name) if is_function else request.program or name
    if is_function:
        record_code(subject)
    if subject is name and family.takes_files:
        subject = [path for pattern in (name, *request.more_files) for path in folder.matching_files(pattern)]
    family.refuse_unknown(request.keywords)
    claim = claim_with_programs(family, subject, resolved(request.keywords, family), request.settings)
    for path in (name if is_function else None), *request.keywords.values():
        # An object's class or a wrapper may be a library's.
        if isinstance(path, str) and is_import_path(path):
            record_named(*path.split(":"))
    return claim


def claim_with_programs(
    family: Family, subject: Any, claimed: Mapping[str, Any], settings: Settings
) -> Claim:
    """The subject may be a program, and so may a reference."""

    def made(given: Any, is_data: bool) -> Any:
        given = Program.of(given) if is_data and family.program and is_command(given) else given
        if not (isinstance(given, Program) and family.program):
            return given
        given.record()
        return family.part("program")(given, Declared.of(settings), claimed)

    for code in filter(callable, claimed.values()):
        record_code(code)
    keywords = {key: made(value, family.reading(key) == "data") for key, value in claimed.items()}
    return family.claim_of(made(subject, False), keywords)


def chosen_battery(claims: Sequence[Claim], settings: Settings, name: str) -> Battery | None:
    """It takes the claims of its own family. Any others keep their built-in batteries."""
    if settings.battery is None:
        return None
    with located(name):
        battery = load_battery(settings.battery, list(dict.fromkeys(claim.family for claim in claims)))
    for claim in (part for whole in claims for part in whole.parts()):
        if not family_named(claim.family).run:
            Examination(claim, battery)  # refuses a bad parameter
    return battery


def _registered(entry: registry.Entry, request: Request) -> Prepared:
    if request.kind not in (None, entry.kind, family_of_kind(entry.kind).kind):
        raise InputError(f"{entry.name} is of the kind {entry.kind}, not {request.kind!r:.60}")
    if not entry.is_built_in:
        record_code(entry.factory)
    call = parse_call(request.subject)
    refuse_extreme(call.name, (call.args, call.kwargs), LARGEST_PRINTABLE)
    with blaming(entry.name):
        claims = call.apply_numeric(entry.factory) if entry.is_built_in else call.apply(entry.factory)
    keywords = resolved(request.keywords, family_of_kind(entry.kind))
    for key in sorted(keywords, key=lambda key: key not in SIZING_KEYWORDS):  # those unset the size
        claims = _overridden(claims, key, keywords[key], entry)
    given = inspect.signature(entry.factory).bind(*call.args, **call.kwargs)
    given.apply_defaults()
    parameters = ", ".join(f"{key} = {value}" for key, value in given.arguments.items() if value is not None)
    about = [*filter(None, [entry.summary]), *([f"The parameters are {parameters}."] if parameters else [])]
    return Prepared(
        replace(request, settings=request.settings.with_own(entry.settings)), entry.kind, claims, about
    )


def _overridden(claims: list[Claim], key: str, value: Any, entry: registry.Entry) -> list[Claim]:
    family = family_of_kind(entry.kind)
    alone = len(claims) == 1 and type(claims[0]) is family.claim and key in family.keywords
    if key == "detect" and not any(key in claim.shared for claim in claims):
        raise InputError(f"{key} has no meaning for {entry.name}, whose checks draw no sample")
    if not alone and any(key in other.claim.shared for other in families()):
        return [claim.overridden(key, value) if key in claim.shared else claim for claim in claims]
    if not (alone or family.is_overridable):
        takers = [other.kind for other in families() if other.is_overridable and key in other.keywords]
        why = f"--{key} is for {takers[0]}s" if takers else f"{key} cannot be set"
        raise InputError(f"{why}, and the {entry.kind} {entry.name} has targets of its own")
    family.refuse_unknown([key])
    return [claim.overridden(key, value) for claim in claims]
