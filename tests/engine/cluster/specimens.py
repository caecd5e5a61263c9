"""Subjects that misbehave on cue. A cue is a file in the workers' folder, so a local run has none."""

import os
import signal
import time

import numpy as np

from mcvalidate.core import registry
from mcvalidate.families.estimator import EstimatorClaim


def take_cue():
    """`die` kills one worker, `plague` every worker, and `linger` slows them and says so."""
    if os.path.exists("linger.cue"):
        with open("lingering.cue", "a") as calls:
            calls.write(".")
        time.sleep(0.05)
    if not os.path.exists("plague.cue"):
        try:
            os.remove("die.cue")
        except FileNotFoundError:
            return
    os.kill(os.getpid(), signal.SIGKILL)


class Cued:
    low, high = 0, 2**64 - 1
    after = 2**18  # words

    def __init__(self, seed):
        self.bits, self.given = np.random.SFC64(seed), 0

    def fill(self, out):
        out[:] = self.bits.random_raw(len(out))
        self.given += len(out)
        if self.given > self.after:
            self.late(out)

    def late(self, out):
        take_cue()


class Raises(Cued):
    def late(self, out):
        class Unpicklable(Exception):
            pass

        raise Unpicklable("out of entropy")


class Exits(Cued):
    def late(self, out):
        raise SystemExit(7)


class Overflows(Cued):
    high = 2**32 - 1

    def fill(self, out):
        super().fill(out)
        out >>= np.uint64(32 if self.given <= self.after else 31)


class GoesBad(Cued):
    def late(self, out):
        out |= np.uint64(1)


class DiffersByProcess(Cued):
    def __init__(self, seed):
        super().__init__([seed, os.getpid()])


class DropsLowSeedBit(Cued):
    def __init__(self, seed):
        super().__init__(seed >> 1)


class MovedBySpawning(Cued):
    def spawn(self, count):
        return [MovedBySpawning(seed) for seed in self.bits.random_raw(count)]

    def jumped(self):
        return MovedBySpawning(self.bits.random_raw())


def ignores_seed(seed):
    return np.random.default_rng()


def finite_bytes(seed):
    return np.random.default_rng(seed).bytes(300_003)


def finite_dice(seed):
    return np.random.default_rng(seed).integers(1, 7, 500_001)


def even_numbers(seed):
    generator = np.random.default_rng(seed)
    return lambda: 2 * generator.integers(2**31, size=64)


def stalls(seed):
    words = np.random.SFC64(seed).random_raw(1 << 16)
    words[40_000:40_100] = words[40_000]
    return words


def normal(rng, n):
    if n > 1000:
        take_cue()
    return rng.normal(size=n)


def raising_sampler(rng, n):
    raise KeyError("scale")


def estimator(flaw=""):
    def mean(rng, n):
        take_cue()
        value = rng.random(n).mean()
        if flaw and n == 64 and value > 0.58:  # in a few blocks, and never in the probe
            if flaw == "raises":
                raise ValueError(f"{value} is too large")
            return {"nan": np.nan, "shape": (value, 0, 1)}[flaw]
        return value

    def half(rng, n):
        return rng.random(n // 2).mean()

    return [EstimatorClaim(mean, 0.5, sizes=[16, 64, 256], replications=500, baseline=half)]


ENTRIES = {("estimator", "specimen"): registry.Entry("specimen", "estimator", estimator, "", "pass")}


def register():
    registry._entries.update(ENTRIES)
