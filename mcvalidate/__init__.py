"""Says whether a random number generator, sampler, estimator or simulator can be trusted.

The public names are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcvalidate.core.version import __version__ as __version__

if TYPE_CHECKING:
    from mcvalidate.api.certify import certify as certify
    from mcvalidate.api.entropy import entropy as entropy
    from mcvalidate.api.generator import generator as generator
    from mcvalidate.api.generator import inspect as inspect
    from mcvalidate.api.inference import check_chains as check_chains
    from mcvalidate.api.inference import check_kernel as check_kernel
    from mcvalidate.api.inference import check_posterior as check_posterior
    from mcvalidate.api.methods import check_estimator as check_estimator
    from mcvalidate.api.methods import check_quadrature as check_quadrature
    from mcvalidate.api.methods import check_simulator as check_simulator
    from mcvalidate.api.sampler import check_conditional as check_conditional
    from mcvalidate.api.sampler import check_family as check_family
    from mcvalidate.api.sampler import check_sampler as check_sampler
    from mcvalidate.api.sampler import compare_samplers as compare_samplers
    from mcvalidate.api.subjects import check as check
    from mcvalidate.core.errors import InputError as InputError
    from mcvalidate.core.errors import SubjectError as SubjectError
    from mcvalidate.core.report import Report as Report
    from mcvalidate.core.result import Result as Result

_HOMES = {
    "certify": "api.certify",
    "check": "api.subjects",
    "entropy": "api.entropy",
    "generator": "api.generator",
    "inspect": "api.generator",
    "check_sampler": "api.sampler",
    "compare_samplers": "api.sampler",
    "check_family": "api.sampler",
    "check_conditional": "api.sampler",
    "check_estimator": "api.methods",
    "check_kernel": "api.inference",
    "check_quadrature": "api.methods",
    "check_simulator": "api.methods",
    "check_chains": "api.inference",
    "check_posterior": "api.inference",
    "InputError": "core.errors",
    "SubjectError": "core.errors",
    "Report": "core.report",
    "Result": "core.result",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcvalidate' has no attribute {name!r}")
    return getattr(import_module(f"mcvalidate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
