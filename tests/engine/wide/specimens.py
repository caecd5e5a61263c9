"""A cheap battery of segments, and generators whose flaws or seeding it must tell apart."""

import numpy as np


def small_battery(folder, segment="256K", more=""):
    path = folder / "segments.toml"
    path.write_text(f"""
runner = "segments"
segment = "{segment}"
warm_up = "4K"
{more}
checks = [
    {{ name = "bit-frequency" }},
    {{ name = "byte-frequency" }},
    {{ name = "avalanche" }},
    {{ name = "repeat-gaps" }},
    {{ name = "k-distribution", fold = "1/8", k = 3, side = "all" }},
]
""")
    return path


class Sound:
    low, high = 0, 2**64 - 1

    def __init__(self, seed):
        self.bits, self.seed, self.given = np.random.SFC64(seed), seed, 0

    def fill(self, out):
        out[:] = self.changed(self.bits.random_raw(len(out)))
        self.given += len(out)

    def changed(self, words):
        return words


class Faint(Sound):
    """Bit 5 is forced to 1 in one word of 256."""

    def changed(self, words):
        return words | (words >> 56 == 0).astype(np.uint64) << 5


class Plain(Sound):
    def changed(self, words):
        return words | (words >> 59 == 0).astype(np.uint64) << 5


class SlowStart(Sound):
    """Its first 64 words are 0, which many segments would add up to a bias."""

    def changed(self, words):
        words[: max(0, 64 - self.given)] = 0
        return words


class Masked(Sound):
    """Each stream is sound, but the seed is only XORed onto one and the same."""

    def __init__(self, seed):
        super().__init__(0)
        self.mask = np.random.SFC64(seed).random_raw()

    def changed(self, words):
        return words ^ np.uint64(self.mask)


class Offset(Sound):
    """The seed is a short way into one stream."""

    def __init__(self, seed):
        self.bits, self.given = np.random.PCG64(0).advance(seed % 100_003), 0


def few_streams(seed):
    return np.random.SFC64(seed % 13)
