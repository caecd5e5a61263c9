"""The kinds of subject that `check` runs, and the keywords that say what is claimed of each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from mcvalidate.core import claims
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.limits import LARGEST_FLOAT, LARGEST_PRINTABLE, refuse_extreme
from mcvalidate.families.chains import ChainsClaim
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.kernel import KernelClaim
from mcvalidate.families.parametric import FamilyClaim
from mcvalidate.families.posterior import PosteriorClaim
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.simulator import SimulatorClaim
from mcvalidate.families.two_sample import TwoSampleClaim


@dataclass(frozen=True)
class Kind:
    claim: Any  # its class
    function: str  # the public one that checks it
    listed_as: str  # a report's `kind`
    noun: str
    unit: str = "replications"
    passed: str = "{:,} {} agree with what is claimed."
    comes_first: bool = True  # whether the subject is the function's first parameter

    @property
    def subject(self) -> str:
        """The name of the function's parameter that takes it."""
        return self._fields[0]

    @property
    def keywords(self) -> list[str]:
        return self._fields[1:]

    @property
    def _fields(self) -> list[str]:
        return [item.name for item in fields(self.claim) if not item.metadata]

    def changed(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Without those that are at their defaults, or are None where the default is not a number."""
        defaults = {item.name: item.default for item in fields(self.claim)}
        return {
            key: value
            for key, value in keywords.items()
            if not (value is None and not isinstance(defaults[key], float | int))
            and not (isinstance(value, float | int) and value == defaults[key])
        }


_SAMPLED = "{:,} {} agree with the target."
_COMPARED = "The new draws agree with the reference, over {:,} in all."
_CALIBRATED = "In {:,} {}, the truth ranks among the draws as it should."
_SEARCHED = "{:,} {} over the range of the parameters agree with the target."
KINDS = {
    "sampler": Kind(SamplerClaim, "check_sampler", "sampler", "sampler", "draws", _SAMPLED),
    "two-sample": Kind(TwoSampleClaim, "compare_samplers", "sampler", "sampler", "draws", _COMPARED),
    "family": Kind(FamilyClaim, "check_family", "family", "sampler", "draws", _SEARCHED),
    "estimator": Kind(EstimatorClaim, "check_estimator", "estimator", "estimator"),
    "quadrature": Kind(QuadratureClaim, "check_quadrature", "quadrature", "rule", "integrals"),
    "kernel": Kind(KernelClaim, "check_kernel", "kernel", "kernel", "steps"),
    "simulator": Kind(SimulatorClaim, "check_simulator", "simulator", "simulator"),
    "chains": Kind(ChainsClaim, "check_chains", "chains", "chains", "draws"),
    "posterior": Kind(
        PosteriorClaim,
        "check_posterior",
        "posterior",
        "fit",
        "simulations",
        _CALIBRATED,
        False,
    ),
}
# The catalogue lists these apart, and they are run as the kinds that they map to.
ALIKE = {"integrator": "estimator", "theorem": "simulator"}
REGISTERED = (
    "sampler",
    "simulator",
    "kernel",
    "quadrature",
    "integrator",
    "estimator",
    "theorem",
    "posterior",
)


def kind_named(name: Any) -> Kind:
    if not isinstance(name, str) or ALIKE.get(name, name) not in KINDS:
        hint = suggestion(str(name), KINDS)
        raise InputError(f"there is no kind {name!r:.60}.{hint} The kinds are {', '.join(KINDS)}.")
    return KINDS[ALIKE.get(name, name)]


def refuse_unknown(kind: str, keywords: Collection[str]) -> None:
    known = kind_named(kind).keywords
    for key in keywords:
        if key not in known:
            owners = [name for name, other in KINDS.items() if key in other.keywords]
            hint = f" It belongs to the kind {' or '.join(owners)}." if owners else suggestion(key, known)
            raise InputError(f"the kind {kind} takes no {key!r}.{hint} It takes {', '.join(known)}.")


def claim_of(kind: str, subject: Any, keywords: Mapping[str, Any]) -> claims.Claim:
    """The claim that a user's keywords make of `subject`."""
    refuse_unknown(kind, keywords)
    for key, value in keywords.items():
        if key != "reference":  # it is data
            refuse_extreme(key, value, LARGEST_PRINTABLE if key == "parameters" else LARGEST_FLOAT)
    if keywords.get("n") is not None and keywords.get("sizes") is not None:
        raise InputError("give n, the largest size, or sizes, but not both")
    if kind == "two-sample" and "reference" not in keywords:
        raise InputError("the kind two-sample needs a reference")
    return kind_named(kind).claim(subject, **keywords)
