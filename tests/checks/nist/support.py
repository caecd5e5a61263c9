import functools

import flint
import numpy as np

from mcvalidate.core import registry
from mcvalidate.families.generator.nist.second_level import SecondLevel


def bits_of(text):
    return np.frombuffer(text.encode(), np.uint8) - ord("0")


@functools.cache
def expansion(constant, n=10**6):
    """The first `n` binary digits of e or pi, from the integer part on."""
    with flint.ctx.workprec(n + 64):
        value = flint.arb.const_e() if constant == "e" else flint.arb.pi()
        return bits_of(bin(int((value * 2 ** (n - 2)).floor().unique_fmpz()))[2:])


def fair(n, seed=0):
    return np.unpackbits(np.frombuffer(np.random.default_rng(seed).bytes(n // 8 + 1), np.uint8))[:n]


def build(name, n, **parameters):
    return registry.get("check/nist", f"nist-{name}").factory(n, **parameters)


def p_values(name, bits, **parameters):
    bits = bits_of(bits) if isinstance(bits, str) else bits
    test = build(name, len(bits), **parameters)
    found = np.broadcast_to(test.measure(bits).p_value, len(test.labels))
    return dict(zip(test.labels, found.tolist(), strict=True))


def evidence(test, sequences):
    analysis = SecondLevel(test)
    for bits in sequences:
        analysis.add(test.measure(bits))
    return analysis.evidence()
