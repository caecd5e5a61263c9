import math

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.sources.byte_summary import ByteSummary


def naive(data):
    values, counts = data.astype(float), np.bincount(data, minlength=256)
    points = values[: len(data) // 6 * 6].reshape(-1, 2, 3) @ [65536, 256, 1]
    top = counts.max() / len(data)
    return {
        "bytes": len(data),
        "entropy": stats.entropy(counts, base=2),
        "chi_squared": stats.chisquare(counts).statistic,
        "chi_squared_p": stats.chisquare(counts).pvalue,
        "mean": values.mean(),
        "pi": 4 * np.mean((points**2).sum(axis=1) <= (2**24 - 1) ** 2),
        "serial_correlation": np.corrcoef(values, np.roll(values, 1))[0, 1],
        "min_entropy": -math.log2(top + 2.576 * math.sqrt(top * (1 - top) / (len(data) - 1))),
    }


@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 3, 10, 11, 49_153, 100_000], [5, 6, 13]])
@pytest.mark.parametrize("low", [0, 250])
def test_figures_do_not_depend_on_the_pieces(cuts, low):
    data, summary = np.random.default_rng(1).integers(low, 256, 200_003, np.uint8), ByteSummary()
    for piece in np.split(data, cuts):
        summary.update(piece)
    assert summary.figures() == pytest.approx(naive(data))


def test_a_file_that_fails_early_is_still_summed_whole(tmp_path):
    data = np.random.default_rng(1).integers(200, size=300_003, dtype=np.uint8)
    data.tofile(tmp_path / "biased")
    report = mcv.certify(tmp_path / "biased")
    assert report.provenance["consumed"] < len(data)
    assert report.tables["bytes"] == pytest.approx(naive(data))
    assert f"mean {data.mean():.4f}" in str(report)


def test_a_constant_has_no_correlation():
    report = mcv.certify(bytes(5), format="u8")
    assert report.tables["bytes"]["entropy"] == report.tables["bytes"]["min_entropy"] == 0
    assert report.tables["bytes"]["pi"] is report.tables["bytes"]["serial_correlation"] is None
    assert str(report).count("undefined") == 2
