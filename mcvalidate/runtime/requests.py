"""From a subject's name, and what the user said of it, to its claims."""

import fnmatch
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mcvalidate.core import folder, registry
from mcvalidate.core.claims import Claim
from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.core.limits import LARGEST_PRINTABLE, refuse_extreme
from mcvalidate.core.settings import Settings
from mcvalidate.families.chains.draws import matching_files
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.kernel import KernelClaim
from mcvalidate.families.posterior import PosteriorClaim
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.sampler.draws import apparent_kind
from mcvalidate.families.simulator import SimulatorClaim
from mcvalidate.families.two_sample import TwoSampleClaim
from mcvalidate.runtime.battery import Battery, load_battery
from mcvalidate.runtime.examination import Examination
from mcvalidate.runtime.keywords import resolved
from mcvalidate.runtime.kinds import ALIKE, REGISTERED, claim_of, kind_named, refuse_unknown
from mcvalidate.runtime.report_builder import Invocation
from mcvalidate.runtime.toml_files import located

_OF_GENERATORS = ("max_bytes", "bits", "value_range", "sequences", "sequence_bits", "keep_going")
_REPLACES = {
    "target": ("pdf", "log_pdf", "support"),
    "pdf": ("target", "log_pdf"),
    "log_pdf": ("target", "pdf"),
}
# These apply to every claim of a registered subject that has a use for them.
_FOR_ALL = {
    "n": (
        SamplerClaim,
        EstimatorClaim,
        KernelClaim,
        SimulatorClaim,
        PosteriorClaim,
    ),
    "tolerance": (SamplerClaim, KernelClaim),
}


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
    may_be_saved: bool = True  # false on a cluster
    more_files: Sequence[str] = ()  # further chains of the same run

    @property
    def files(self) -> list[str]:
        names = (self.subject, *self.more_files, self.keywords.get("reference"))
        paths = [name for name in names if isinstance(name, str)]
        if self.kind == "chains":
            paths += [path for name in paths for path in folder.matches(name) if path != name]
        return list(filter(is_saved, paths))


@dataclass(frozen=True)
class Subject:
    request: Request
    kind: str
    claims: Sequence[Claim] = ()  # a generator has none
    about: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.request.name or self.request.subject

    @property
    def is_divisible(self) -> bool:
        return any(claim.divisible for claim in self.claims)

    @property
    def functions(self) -> list[Any]:
        """A worker that has the request finds each by its place here."""
        values = [getattr(claim, item.name) for claim in self.claims for item in fields(claim)]
        return list(filter(callable, values))


def functions_of(request: Request) -> list[Any]:
    return prepare(request).functions


def expand(pattern: str, kind: str | None = None) -> list[str]:
    """The subjects that a name or a glob stands for. Files of chains that a glob matches are one."""
    if kind == "chains":
        return [pattern]
    if "(" in pattern or not any(char in pattern for char in "*?[") or folder.exists(pattern):
        return [pattern]
    known = [entry.name for entry in registry.entries(*REGISTERED)]
    if matches := [name for name in known if fnmatch.fnmatchcase(name, pattern)]:
        return matches
    raise InputError(f"no subject matches {pattern!r}. `mcvalidate list` shows them all.")


def registered(name: str, kinds: Sequence[str] = REGISTERED) -> registry.Entry | None:
    stem = name.partition("(")[0].strip()
    return next(filter(None, (registry.find(kind, stem) for kind in kinds)), None)


def is_saved(name: str) -> bool:
    """A registered name wins over a file of that name."""
    return (name == "-" or folder.exists(name)) and not registered(name)


def prepare(request: Request) -> Subject:
    """Whatever is wrong with the request is refused here, before any subject is run."""
    if request.files and not request.may_be_saved:
        from mcvalidate.runtime.cluster.portable import refuse_data

        raise refuse_data("standard input" if "-" in request.files else request.files[0])
    if request.kind == "generator":
        return _generator(request)
    for key in request.settings.changed().keys() & _OF_GENERATORS:
        raise InputError(f"{key} is for the kind generator")
    name = request.subject
    if request.kind == "chains" and not registered(name):
        subject = _chains(request)
    elif entry := registered(name):
        subject = _registered(entry, request)
    elif is_saved(name) or is_import_path(name):
        subject = _outside(request)
    elif registered(name, ["generator"]):
        raise InputError(f"{name} is a generator: use `mcvalidate certify`, or pass it as --generator")
    else:
        hint = suggestion(name.partition("(")[0], (entry.name for entry in registry.entries(*REGISTERED)))
        raise InputError(
            f"there is no subject or file named {name!r}.{hint} `mcvalidate list` shows the subjects."
        )
    battery = request.battery or chosen_battery(subject.claims, subject.request.settings, subject.name)
    return replace(subject, request=replace(subject.request, battery=battery))


def chosen_battery(claims: Sequence[Claim], settings: Settings, name: str) -> Battery | None:
    """It takes the claims of its own family. Any others keep their built-in batteries."""
    if settings.battery is None:
        return None
    with located(name):
        battery = load_battery(settings.battery, list(dict.fromkeys(claim.family for claim in claims)))
    for claim in (part for whole in claims for part in whole.parts()):
        Examination(claim, battery, strict=False)  # refuses a bad parameter
    return battery


def _generator(request: Request) -> Subject:
    for key in [*request.keywords, *request.settings.changed().keys() & {"generator"}]:
        raise InputError(f"the kind generator takes no {key!r}")
    if not (is_saved(request.subject) or is_import_path(request.subject)):
        registry.get("generator", parse_call(request.subject).name)
    from mcvalidate.families.generator.job import configured

    return Subject(replace(request, battery=configured(request.settings, request.battery)), "generator")


def _registered(entry: registry.Entry, request: Request) -> Subject:
    if request.kind not in (None, entry.kind, ALIKE.get(entry.kind)):
        raise InputError(f"{entry.name} is of the kind {entry.kind}, not {request.kind!r:.60}")
    call = parse_call(request.subject)
    refuse_extreme(call.name, (call.args, call.kwargs), LARGEST_PRINTABLE)
    with blaming(entry.name):
        claims = call.apply_numeric(entry.factory) if entry.is_built_in else call.apply(entry.factory)
    for key, value in resolved(request.keywords).items():
        claims = _overridden(claims, key, value, entry)
    given = inspect.signature(entry.factory).bind(*call.args, **call.kwargs)
    given.apply_defaults()
    parameters = ", ".join(f"{key} = {value}" for key, value in given.arguments.items() if value is not None)
    about = [*filter(None, [entry.summary]), *([f"The parameters are {parameters}."] if parameters else [])]
    return Subject(
        replace(request, settings=request.settings.with_own(entry.settings)), entry.kind, claims, about
    )


def _overridden(claims: list[Any], key: str, value: Any, entry: registry.Entry) -> list[Claim]:
    kind = kind_named(entry.kind)
    alone = len(claims) == 1 and type(claims[0]) is kind.claim and key in kind.keywords
    if key in _FOR_ALL and not alone:
        return [
            replace(claim, **{key: value}) if isinstance(claim, _FOR_ALL[key]) else claim for claim in claims
        ]
    if not (alone or entry.kind == "sampler"):
        flag = "--target is for samplers" if key == "target" else f"{key} cannot be set"
        raise InputError(f"{flag}, and the {entry.kind} {entry.name} has targets of its own")
    refuse_unknown(entry.kind, [key])
    forgotten = _REPLACES.get(key, ()) if entry.kind == "sampler" else ()
    return [replace(claim, **dict.fromkeys(forgotten), **{key: value}) for claim in claims]


def _chains(request: Request) -> Subject:
    name = request.subject
    if is_import_path(name) and not folder.exists(name):
        draws = import_object(name)
    else:
        draws = [path for pattern in (name, *request.more_files) for path in matching_files(pattern)]
    refuse_unknown("chains", request.keywords)
    return Subject(request, "chains", [claim_of("chains", draws, resolved(request.keywords))])


def _outside(request: Request) -> Subject:
    name, kind, keywords = request.subject, request.kind or "sampler", dict(request.keywords)
    kind_named(kind)
    subject = None if is_saved(name) else import_object(name)
    if request.kind is None and (other := apparent_kind(subject)):
        raise InputError(
            f"{name} does not look like a sampler: {other[1]}. Give its kind, which seems to be "
            f"--kind {other[0]}. --kind sampler tests it as a sampler all the same."
        )
    refuse_unknown(kind, keywords)
    if kind == "sampler" and not keywords.keys() & {"target", "pdf", "log_pdf"}:
        raise InputError(f"{name} needs a --target, such as --target 'gamma(a=2.5)', or another --kind")
    keywords = resolved(keywords)
    claim = claim_of(kind, subject if subject is not None else name, keywords)
    if is_saved(name):
        if request.settings.generator is not None:
            raise InputError(f"--generator cannot drive {name}, whose draws are already made")
        claim = replace(
            claim, **{kind_named(kind).subject: _draws(name, request.settings, getattr(claim, "n", None))}
        )
    if isinstance(claim, TwoSampleClaim) and isinstance(claim.reference, str):
        claim = replace(claim, reference=_draws(claim.reference, request.settings, claim.n))
    return Subject(request, kind_named(kind).listed_as, [claim])


def _draws(path: str, settings: Settings, n: int | None) -> Any:
    from mcvalidate.sources.saved_draws import read_draws
    from mcvalidate.sources.source import Declared

    return read_draws(path, Declared.of(settings), n)
