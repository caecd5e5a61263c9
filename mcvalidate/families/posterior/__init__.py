"""Posterior samplers: a fit is calibrated on data that were simulated from the prior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.claims import (
    Claim,
    Sizing,
    check_callable,
    checked_quantities,
    detectable_error,
    keyword,
    own_quantities,
    size,
    time_limit,
)
from mcvalidate.core.naming import function_name
from mcvalidate.core.verdict import checked_integer
from mcvalidate.runtime.family import Family

SIMULATIONS = 2000
KEPT_DRAWS = 31  # of each fit, so that a rank has 32 values
_MOST_DRAWS = 10**8


@dataclass(frozen=True)
class PosteriorClaim(Claim):
    shared = ("n", "detect", "seconds")

    fit: Callable[[np.random.Generator, Any, int], Any]
    prior: Any = keyword(None, "MODULE:F", "Draws a parameter. The subject is the fit.")
    simulate: Any = keyword(None, "MODULE:F", "Makes data from a parameter.")
    log_likelihood: Callable[[Any, Any], Any] | None = keyword(None, "MODULE:F", "Of a parameter and data.")
    quantities: Mapping[str, Callable[[Any, Any], Any]] | None = own_quantities()
    n: int | None = size()
    draws: int | None = keyword(None, "K", "How many draws a fit is asked for.")
    detect: float | None = detectable_error()
    seconds: float | None = time_limit()

    def __post_init__(self) -> None:
        check_callable(self.prior, "prior", "rng")
        check_callable(self.simulate, "simulate", "(rng, theta)")
        check_callable(self.fit, "fit", "(rng, data, k)")
        if self.log_likelihood is not None:
            check_callable(self.log_likelihood, "log_likelihood", "(theta, data)")
        self._set(quantities=checked_quantities(self.quantities, "(theta, data)"))
        self._check_size(self.n)
        self._check_cdf_detect(self.detect)
        self._check_seconds(self.seconds)
        if self.draws is not None:
            self._set(draws=checked_integer("draws", self.draws, KEPT_DRAWS))
            checked_integer("draws", self.draws, KEPT_DRAWS, _MOST_DRAWS)

    @property
    def sizing(self) -> Sizing:
        return Sizing(usual=SIMULATIONS)

    def sentence(self) -> str:
        prior, model = function_name(self.prior, "the prior"), function_name(self.simulate, "the model")
        return (
            f"for parameters from {prior} and data from {model}, "
            f"each draw of {self.what or 'the fit'} follows the posterior distribution"
        )


FAMILY = Family(
    name="posterior",
    kind="posterior",
    claim=PosteriorClaim,
    experiment="experiment:calibrate",
    impossible="Draws that are NaN or infinite, or at which the log-likelihood is NaN.",
    figures="figures",
    examples="mcvalidate.subjects.sound.inference:posteriors",
    catalogue={"posterior": []},
    function="check_posterior",
    noun="fit",
    unit="simulations",
    passed="In {:,} {}, the truth ranks among the draws as it should.",
)
