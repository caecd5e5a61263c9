"""Posterior samplers: a fit is calibrated on data that were simulated from the prior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.claims import Claim, check_callable, checked_quantities
from mcvalidate.core.naming import function_name
from mcvalidate.core.verdict import checked_integer

KEPT_DRAWS = 31  # of each fit, so that a rank has 32 values
_MOST_DRAWS = 10**8


@dataclass(frozen=True)
class PosteriorClaim(Claim):
    family = "posterior"
    divisible = True

    fit: Callable[[np.random.Generator, Any, int], Any]
    prior: Any = None
    simulate: Any = None
    log_likelihood: Callable[[Any, Any], Any] | None = None
    quantities: Mapping[str, Callable[[Any, Any], Any]] | None = None
    n: int = 2000
    draws: int | None = None

    def __post_init__(self) -> None:
        check_callable(self.prior, "prior", "rng")
        check_callable(self.simulate, "simulate", "(rng, theta)")
        check_callable(self.fit, "fit", "(rng, data, k)")
        if self.log_likelihood is not None:
            check_callable(self.log_likelihood, "log_likelihood", "(theta, data)")
        self._set(quantities=checked_quantities(self.quantities, "(theta, data)"))
        self._check_size(self.n)
        if self.draws is not None:
            self._set(draws=checked_integer("draws", self.draws, KEPT_DRAWS))
            checked_integer("draws", self.draws, KEPT_DRAWS, _MOST_DRAWS)

    def sentence(self) -> str:
        prior, model = function_name(self.prior, "the prior"), function_name(self.simulate, "the model")
        return (
            f"for parameters from {prior} and data from {model}, "
            f"each draw of {self.what or 'the fit'} follows the posterior distribution"
        )
