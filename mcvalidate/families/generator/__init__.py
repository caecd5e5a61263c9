"""Generators: independent, uniform values, tested by checks that accumulate over a stream."""

from dataclasses import dataclass
from typing import Any

from mcvalidate.core.claims import Claim
from mcvalidate.runtime.family import Family


@dataclass(frozen=True)
class GeneratorClaim(Claim):
    """What is claimed is always the same. The battery's runner says which part of it is tested."""

    source: Any


FAMILY = Family(
    name="generator",
    kind="generator",
    claim=GeneratorClaim,
    default_battery="quick",
    checks={
        "check": ["checks"],
        "check/nist": ["nist"],
        "check/tokens": ["tokens.checks"],
        "check/streams": ["sets.checks", "sets.keyed"],
        "check/implied": ["staged", "scenarios", "sequences"],
    },
    figures="figures",
    catalogue={"generator": ["generators"]},
    function="certify",
    unit="bytes",
    claim_for="certification:claim_for",
    run="certification:certify_prepared",
    advice="use `mcvalidate certify`, or pass it as --generator",
    subject_keys=("streams", "keyed"),
    settings=("max_bytes", "bits", "value_range", "sequences", "sequence_bits", "keep_going"),
    battery_keys=("runner", "min_bytes", "max_bytes", "growth", "warm_up", "segment", "prelude"),
    battery_reader="battery:StreamReader",
)
