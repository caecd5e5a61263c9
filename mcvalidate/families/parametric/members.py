"""One member of a family: its sampler and its target at given parameters."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.core.naming import is_a
from mcvalidate.core.settings import SETTINGS
from mcvalidate.families.parametric import FamilyClaim
from mcvalidate.families.parametric.axes import shown
from mcvalidate.families.sampler import SamplerClaim, programs
from mcvalidate.runtime.forms import is_distribution, signature_of, takes, takes_size_or_generator
from mcvalidate.runtime.programs import Executable
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.timeouts import watched
from mcvalidate.targets.reading import Given
from mcvalidate.targets.scipy_distributions import parameter_names

Point = Mapping[str, Any]


class NoMember(Exception):
    """The target refuses these parameters, so nothing is claimed of them."""


class Members:
    def __init__(self, claim: FamilyClaim) -> None:
        self._claim, self._names = claim, [axis.name for axis in claim.axes]
        self._target = claim.sampler if claim.target is None and claim.log_pdf is None else claim.target
        signature = signature_of(claim.sampler)
        if signature is not None and not _is_family(claim.sampler):
            try:
                signature.bind_partial(**dict.fromkeys(self._names))
            except TypeError as error:
                raise InputError(f"the sampler does not take the parameters: {error}") from None
        if self._target is claim.sampler and not _may_make(claim.sampler, self._names):
            raise InputError(
                "give a target: a function of the parameters, or a family such as scipy.stats.gamma"
            )

    def target(self, point: Point) -> Any:
        """It is given those of the parameters that it takes."""
        if not callable(self._target) or is_a(self._target, "rv_frozen"):
            return self._target
        own = _taken(self._target, point)
        if not _may_make(self._target, list(own)):
            return partial(self._target, **own)
        try:
            with np.errstate(all="ignore"):
                target = self._target(**own)
                is_valid = not (is_a(target, "rv_frozen") and np.isnan(target.support()).any())
        except (ValueError, ArithmeticError) as error:
            raise NoMember(str(error)) from None
        except Exception as error:
            raise InputError(
                f"at {in_words(point)} the target raised {type(error).__name__}: {error}"
            ) from error
        if not is_valid:
            raise NoMember("SciPy calls them invalid")
        return target

    def claim(self, point: Point, n: int) -> SamplerClaim:
        claim = self._claim
        log_pdf = claim.log_pdf and partial(claim.log_pdf, **_taken(claim.log_pdf, point))
        return SamplerClaim(
            self._sampler(point),
            self.target(point),
            log_pdf=log_pdf,
            support=claim.support,
            n=n,
            tolerance=claim.tolerance,
            detect=claim.detect,
            label=in_words(point),
        )

    def call(self, point: Point, n: int, seed: int, generator: Any) -> str:
        """The call of `check_sampler` that makes the same draws."""
        claim = self._claim
        made = _is_family(claim.sampler) or not isinstance(self._sampler(point), partial)
        words = [_spelled(claim.sampler, "sampler", point, is_called=made)]
        if claim.log_pdf is not None:
            own = _taken(claim.log_pdf, point)
            words.append(f"log_pdf={_spelled(claim.log_pdf, 'log_pdf', own, is_called=False)}")
        elif (target := self.target(point)) is self._target:
            words.append("target")
        else:
            name, own = "target" if claim.target is not None else "sampler", _taken(self._target, point)
            words.append(_spelled(self._target, name, own, is_called=not isinstance(target, partial)))
        options = {"support": claim.support, "tolerance": claim.tolerance or None, "generator": generator}
        words += [f"{key}={value!r}" for key, value in options.items() if value is not None]
        if isinstance(claim.sampler, Executable):
            settings = vars(claim.sampler.declared).items()
            declared = (f"{key}={value!r}" for key, value in settings if key in SETTINGS and value)
            words[0] = f"exec={self._sampler(point).program.command!r}"
            words[1] = "target=" * (claim.log_pdf is None) + words[1]
            return f"mcvalidate.check({', '.join([*words, *declared])}, n={n}, seed={seed})"
        return f"mcvalidate.check_sampler({', '.join(words)}, n={n}, seed={seed})"

    def _sampler(self, point: Point) -> Any:
        sampler = self._claim.sampler
        if isinstance(sampler, Executable):
            given = Given(self.target(point), None, self._claim.log_pdf, self._claim.support)
            return programs.member(sampler, point, given)
        if _may_make(sampler, self._names):
            with blaming("the sampler"), Randomness(0).stream().as_globals(), watched():
                made = sampler(**point)
            if callable(made) or is_distribution(made):
                return made
        bound = partial(sampler, **point)
        if signature := signature_of(bound):  # so that a parameter named n is not taken for the size
            rest = [item for name, item in signature.parameters.items() if name not in point]
            vars(bound)["__signature__"] = signature.replace(parameters=rest)
        return bound


def in_words(point: Point) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in point.items())


def _is_family(thing: Any) -> bool:
    return isinstance(thing, type) or is_a(thing, "rv_generic", "multi_rv_generic")


def _may_make(function: Any, names: list[str]) -> bool:
    """Whether the parameters are all that it wants, so that it may return a distribution."""
    if _is_family(function):
        return True
    signature = signature_of(function)
    return bool(signature and takes(signature, 0, *names) and not takes_size_or_generator(signature, names))


def _taken(function: Any, point: Point) -> dict[str, Any]:
    if is_a(function, "rv_generic"):
        names = parameter_names(function)
    else:
        signature = signature_of(function)
        if signature is None or any(item.kind is item.VAR_KEYWORD for item in signature.parameters.values()):
            return dict(point)
        names = list(signature.parameters)
    return {name: value for name, value in point.items() if name in names}


def _spelled(function: Any, name: str, point: Point, *, is_called: bool) -> str:
    if is_a(function, "rv_generic") and type(function).__module__.startswith("scipy."):
        name = f"scipy.stats.{function.name}"
    exact = (repr(float(value)) if isinstance(value, float) else shown(value) for value in point.values())
    arguments = ", ".join(f"{key}={text}" for key, text in zip(point, exact, strict=True))
    return f"{name}({arguments})" if is_called else f"functools.partial({name}, {arguments})"
