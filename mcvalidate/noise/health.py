"""The cut-offs of the two continuous health tests (4.4), and the restart test (3.1.4)."""

import math
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.noise import estimators
from mcvalidate.noise.estimate import Symbols
from mcvalidate.noise.scoring import longest_run

ALARM_BITS = 20  # a false alarm has probability 2^-20
_BINARY_WINDOW, _OTHER_WINDOW = 1024, 512
SIDE = 1000  # restarts, and samples after each, that the standard asks for
_ALPHA = 0.01  # of the sanity check, shared among the rows and columns


def repetition_cutoff(entropy: float) -> int:
    """The test sounds at this many equal samples in a row."""
    return 1 + math.ceil(ALARM_BITS / entropy)


def proportion_cutoff(entropy: float, window: int) -> int:
    """The test sounds when a window has its first sample this many times."""
    more_than = special.bdtrc(np.arange(window + 1), window, 2.0**-entropy)
    return 1 + int(np.argmax(more_than <= 2.0**-ALARM_BITS))


def health_tests(samples: Symbols, entropy: float, *, is_binary: bool) -> dict[str, Any]:
    """The cut-offs, and the most that was observed, which decides nothing: a sound source may reach them."""
    window = _BINARY_WINDOW if is_binary else _OTHER_WINDOW
    windows = samples[: len(samples) // window * window].reshape(-1, window)
    most_in_window = np.count_nonzero(windows == windows[:, :1], axis=1).max(initial=0)
    return {
        "entropy": entropy,
        "alpha": 2.0**-ALARM_BITS,
        "repetition_count": {
            "cutoff": repetition_cutoff(entropy),
            "observed": longest_run(samples[1:] == samples[:-1])[0] + 1,
        },
        "adaptive_proportion": {
            "window": window,
            "cutoff": proportion_cutoff(entropy, window),
            "observed": int(most_in_window) if len(windows) else None,
        },
    }


def restart_test(matrix: Symbols, initial: float) -> dict[str, Any]:
    """`matrix` has a row for each restart, and `initial` is the entropy that it is to confirm.

    The matrix may have another size than the standard's, and the cut-offs follow it.
    """
    alpha = _ALPHA / sum(matrix.shape)
    rows = _lines(matrix, initial, alpha)
    columns = _lines(matrix.T, initial, alpha)
    is_sane = all(lines["most_common"] <= lines["cutoff"] for lines in (rows, columns))
    return {
        "passed": is_sane and min(rows["entropy"], columns["entropy"]) >= initial / 2,
        "restarts": matrix.shape[0],
        "samples_each": matrix.shape[1],
        "initial_entropy": initial,
        "rows": rows,
        "columns": columns,
    }


def sanity_cutoff(entropy: float, n: int, alpha: float) -> int:
    """A count that no value exceeds in `n` samples, except with probability `alpha`.

    The standard's formula is the tail of one value's count, but it is applied to the highest count of all
    values, and so fails most sound 8-bit sources that claim full entropy. We add up the tails for the worst
    case, in which as many values as can be have the top probability. NIST's program simulates that case.
    """
    top = 2.0**-entropy
    likeliest, rest = divmod(1.0, top)
    counts = np.arange(n + 1)
    exceeded = likeliest * special.bdtrc(counts, n, top) + special.bdtrc(counts, n, rest)
    return int(np.argmax(exceeded <= alpha))


def _lines(matrix: Symbols, initial: float, alpha: float) -> dict[str, Any]:
    """The most common value of any row, and the entropy of the rows joined end to end."""
    most = [int(np.bincount(line).max()) for line in matrix]
    found = estimators.entropies(estimators.of_samples(matrix.ravel()))
    return {
        "entropy": min(found.values()),
        "most_common": max(most),
        "in_number": int(np.argmax(most)) + 1,
        "cutoff": sanity_cutoff(initial, matrix.shape[1], alpha),
    }
