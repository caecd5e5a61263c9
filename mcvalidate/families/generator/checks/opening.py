"""The first outputs, where a poorly mixed seed shows."""

from dataclasses import replace

import numpy as np

from mcvalidate.core import registry
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.health.base import OPENING_BYTES
from mcvalidate.families.generator.checks.stores import FirstWords
from mcvalidate.stats import nulls

HEALTH_CHECKS = ("repeats", "missing-values", "framing", "replay", "local-bias")


@register("check", "opening")
class Opening(FirstWords):
    """The closest two words in the first 512 bytes, or the closest one to all zeros or all ones.

    It also runs the health checks on those bytes. Null distribution: each Hamming distance is exactly
    binomial, with Bonferroni's bound. So few outputs cannot sway a long run, so a finding is a note; a flaw
    that lasts fails other checks. Catches a state that starts empty or with equal parts, and a device that is
    not ready. Blind to everything later. Source: Matsumoto, Wada, Kuramoto and Ashihara (2007), "Common
    defects in initialization of pseudorandom number generators".
    """

    cause = (
        "The state starts empty or poorly mixed, or a device was read before it was ready. Mix the seed, or "
        "discard some outputs after seeding and after power-up."
    )
    affects = "Code that seeds often and draws little each time. The seeding battery tests that use."
    needs = 8

    def __init__(self, layout: Layout) -> None:
        super().__init__(OPENING_BYTES // layout.word_bytes)
        self._bits = layout.bits
        self._health = [registry.get("check", name).factory(layout) for name in HEALTH_CHECKS]

    def update(self, block: Block) -> None:
        if len(head := block.head(self._length - self._filled)):
            for check in self._health:
                check.update(head)
        super().update(block)

    def _measure(self, words: Words) -> Evidence:
        closest = self._closest(words)
        symptoms = [item for check in self._health for item in check.results()]
        worst = min(symptoms, key=lambda item: item.log_p)
        log_p = nulls.best_of(worst.log_p, len(symptoms))
        closest_log_p = closest.log_p or 0.0
        if log_p < closest_log_p:
            closest = replace(closest, detail=worst.detail, data=worst.data)
        return replace(closest, log_p=nulls.best_of(min(log_p, closest_log_p), 2))

    def _closest(self, words: Words) -> Evidence:
        names = ["all zeros", "all ones", *(f"word {index + 1}" for index in range(len(words)))]
        words = np.concatenate([np.array([0, 2**self._bits - 1], np.uint64), words])
        later, earlier = (indices[1:] for indices in np.tril_indices(len(words), -1))
        distances = np.bitwise_count(words[later] ^ words[earlier])
        closest = int(np.argmin(distances))
        distance = int(distances[closest])
        return Evidence(
            statistic=distance,
            log_p=nulls.best_of(nulls.binomial_tails(distance, self._bits, 0.5)[0], len(distances)),
            n=len(words) - 2,
            detail=f"At the start, {names[later[closest]]} differs from "
            f"{names[earlier[closest]]} in {distance} "
            f"of {self._bits} bits, against about {self._bits // 2}.",
            harmless=True,
        )
