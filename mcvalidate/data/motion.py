"""Which coordinates a kernel moves by more than rounding."""

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.data.features import Features, as_rows, epsilon

_SINGLE = float(np.finfo(np.float32).eps)


class Motion:
    """Show it every step but a chain's first: rounding to any grid moves a state once, and then no more."""

    def __init__(self, features: Features, states: Array) -> None:
        self._spread = features.spread
        self.still = np.flatnonzero(features.varying(states))
        self.varying = len(self.still)

    def update(self, before: Array, after: Array) -> None:
        if not len(self.still):
            return
        differ = (before != after).reshape(len(after), -1).any(axis=0)
        suspects = self.still[differ[self.still]]
        old, new = (as_rows(states)[:, suspects] for states in (before, after))
        # Doubles may hold what was computed in single precision. Whole numbers are exact.
        whole, single = (new == np.floor(new)).all(axis=0), (new == new.astype(np.float32)).all(axis=0)
        eps = np.maximum(epsilon(after), np.where(single, _SINGLE, 0))
        rounding = np.where(whole, 0, 16 * (eps * np.abs(old) + _SINGLE * self._spread[suspects]))
        self.still = np.setdiff1d(self.still, suspects[(np.abs(new - old) > rounding).any(axis=0)])
