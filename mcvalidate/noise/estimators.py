"""The ten estimators for a source that is not IID (6.2), on samples and on their bit string."""

import numpy as np

from mcvalidate.noise import contexts, scoring, statistics, substrings
from mcvalidate.noise.estimate import Estimate, Symbols, count_symbols

Estimates = dict[str, Estimate | None]  # by name; None where the data is too short for it


def of_samples(samples: Symbols) -> Estimates:
    """Three of the ten are only for data with two values."""
    occurs = count_symbols(samples) > 0
    alphabet = int(occurs.sum())
    symbols = (np.cumsum(occurs) - 1).astype(np.uint8)[samples]
    found: Estimates = {"most-common-value": statistics.most_common_value(symbols)}
    if alphabet <= 2:
        found["collision"] = statistics.collision(symbols)
        found["markov"] = statistics.markov(symbols)
        found["compression"] = statistics.compression(symbols)
    repeats = substrings.count_repeats(symbols)
    found["t-tuple"] = substrings.t_tuple(repeats)
    found["longest-repeated-substring"] = substrings.longest_repeated_substring(repeats)
    repeat = repeats.longest
    del repeats  # as long as the data, if that is periodic
    found["multi-mcw"] = scoring.multi_mcw(symbols, alphabet)
    found["lag"] = scoring.lag(symbols, alphabet)
    found["multi-mmc"] = contexts.multi_mmc(symbols, alphabet, repeat)
    found["lz78y"] = contexts.lz78y(symbols, alphabet, repeat)
    return found


def of_bit_string(samples: Symbols, bits: int) -> Estimates:
    """In bits per bit, with each sample written from its highest bit to its lowest."""
    return of_samples(np.unpackbits(samples).reshape(-1, 8)[:, 8 - bits :].ravel())


def entropies(found: Estimates) -> dict[str, float]:
    return {name: estimate.entropy for name, estimate in found.items() if estimate}
