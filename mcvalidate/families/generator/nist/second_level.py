"""One test over all the sequences: NIST's two second-level analyses, and the evidence for our verdict."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import Measured, SequenceTest, chi2_p

LEVEL = 0.01
UNIFORMITY_LEVEL = 0.0001
BINS = 10
KEPT_P_VALUES = 1000
# Each sequence's p-value is raised by a tenth before they are combined. Otherwise an error of a few
# percent in the body of its distribution would add up, over enough sequences, to a false alarm.
_MARGIN = math.log(1.1)
_FINDINGS = (
    "all the bits together are unlike chance",
    "sequence {worst} is too far from what is expected",
    "sequence {worst} is closer to what is expected than chance allows",
    "the sequences tend to lie too far from what is expected",
    "the sequences tend to lie closer to what is expected than chance allows",
)


class SecondLevel(Check):
    """One test's results, accumulated over the sequences in order and in bounded memory."""

    reads = object  # it has its data already

    def __init__(self, test: SequenceTest) -> None:
        self.test, self.sequences = test, 0
        self.cause, self.affects = test.cause, test.affects
        rows = len(test.labels)
        self._bins = np.zeros((rows, BINS), np.int64)
        self._passed = np.zeros(rows, np.int64)
        self._p_values: list[Array] = []
        self._statistic = np.zeros(rows)
        self._totals: Any = 0
        # The first index of these tells the irregular tail from the regular one.
        self._least, self._neg_log_p = np.zeros((2, rows)), np.zeros((2, rows))
        self._worst = np.ones((2, rows), np.int64)

    def add(self, measured: Measured) -> None:
        p_values, tails = self._by_row(measured.p_value), self._by_row(measured.irregular, measured.regular)
        printed = p_values[0].round(6)  # NIST's program reads its own output back
        counted = np.flatnonzero(printed > 0 if self.test.declined else printed >= 0)
        self._bins[counted, np.minimum(printed[counted] * BINS + 1e-9, BINS - 1).astype(int)] += 1
        self._passed += printed >= LEVEL
        if self.sequences < KEPT_P_VALUES:
            self._p_values.append(p_values[0])
        self._statistic = self._by_row(measured.statistic)[0]
        self._totals = self._totals + measured.totals
        self.sequences += 1
        self._worst[tails < self._least] = self.sequences
        self._least = np.minimum(self._least, tails)
        self._neg_log_p += np.maximum(-tails - _MARGIN, 0)

    def evidence(self, data: object = None) -> list[Evidence]:
        """A row stands or falls by its pooled counts, its worst sequence, or Fisher's combination."""
        count, test = self.sequences, self.test
        if not count:
            return [Evidence(log_p=None, detail=f"needs a sequence of {max(test.needs, test.n):,} bits")]
        parts = [*self._by_row(test.pooled(self._totals, count)), *(self._least + math.log(count))]
        if count > 1:
            parts += [*null_tails.fisher(self._neg_log_p, count)]
        log_ps = np.minimum(0, np.min(parts, axis=0) + math.log(len(parts)))
        p_values = np.transpose(self._p_values)
        return [
            self._row(row, float(log_ps[row]), int(part), p_values[row])
            for row, part in enumerate(np.argmin(parts, axis=0))
        ]

    def rules_out(self, data: object, alpha: float) -> list[Bound]:
        return self.test.rules_out(self.sequences * self.test.n, alpha)

    def _by_row(self, *numbers: Any) -> Array:
        return np.array([np.broadcast_to(item, len(self._passed)) for item in numbers], np.float64)

    def _row(self, row: int, log_p: float, part: int, p_values: Array) -> Evidence:
        """NIST gives no p-value for two to nine sequences, so there the result's `p_value` is ours."""
        test, bins, passed = self.test, self._bins[row], int(self._passed[row])
        counted, label = int(bins.sum()), test.labels[row]
        if not counted and np.isnan(p_values).all():
            return Evidence(label=label, log_p=None, detail=f"needs {test.declined}")
        statistic: float | None
        p_value: float | None
        if self.sequences == 1:
            statistic, p_value = float(self._statistic[row]), float(p_values[0])
            detail = f"{test.symbol} = {statistic:,.7g}; NIST's p-value is {p_value:.6f}"
            flags = {"p_value": p_value < LEVEL, "proportion": False}
        else:
            statistic, p_value = uniformity(bins)
            detail = f"{passed:,} of {counted:,} sequences pass at {LEVEL}"
            if p_value is not None:
                detail += f", and the uniformity of their p-values has p = {p_value:.6f}"
            least, most = passing_range(counted)
            uneven = p_value is not None and p_value < UNIFORMITY_LEVEL
            flags = {"p_value": uneven, "proportion": not least <= passed <= most}
        if log_p < math.log(1e-4):
            detail += "; " + _FINDINGS[part].format(worst=f"{self._worst[int(part == 2), row]:,}")
        data = {
            "test": test.title,
            "bins": bins.tolist(),
            "passed": passed,
            "sequences": counted,
            "nist_p_value": p_value,
            "flagged": [name for name, raised in flags.items() if raised],
            "p_values": [None if math.isnan(p) else round(p, 6) for p in p_values.tolist()],
        }
        return Evidence(
            label=label,
            log_p=log_p,
            published_p=p_value,
            statistic=statistic,
            n=self.sequences * test.n,
            detail=f"{detail}.",
            data=data,
        )


def uniformity(bins: NDArray[np.int64]) -> tuple[float, float] | tuple[None, None]:
    """χ² of the p-values in ten bins. NIST's program rounds the expected count down."""
    expected = int(bins.sum()) // BINS
    if not expected:
        return None, None
    statistic = float(np.sum((bins - expected) ** 2) / expected)
    return statistic, float(chi2_p(statistic, BINS - 1))


def passing_range(sequences: int) -> tuple[int, int]:
    """Three standard errors either side of 99%, rounded down as in NIST's program."""
    mean, margin = sequences * (1 - LEVEL), 3 * math.sqrt(sequences * LEVEL * (1 - LEVEL))
    return int(mean - margin), int(mean + margin)
