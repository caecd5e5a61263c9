"""One experiment for each sort of claim. It calls the subject and yields data, and never sees alpha."""

import pkgutil
from collections.abc import Iterator
from typing import Any

from mcvalidate.core.claims import Claim
from mcvalidate.runtime.trial import Trial

_EXPERIMENTS = {
    "SamplerClaim": "draw",
    "TwoSampleClaim": "draw_both",
    "FamilyClaim": "search",
    "EstimatorClaim": "replicate",
    "QuadratureClaim": "integrate",
    "KernelClaim": "walk",
    "SimulatorClaim": "simulate",
    "ValueClaim": "compute",
    "ChainsClaim": "read",
    "PosteriorClaim": "calibrate",
}


def experiment(claim: Claim, trial: Trial) -> Iterator[Any]:
    return pkgutil.resolve_name(f"{type(claim).__module__}.experiment:{_EXPERIMENTS[type(claim).__name__]}")(
        claim, trial
    )
