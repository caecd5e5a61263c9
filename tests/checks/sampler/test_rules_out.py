"""Each defect that a pass rules out is planted at its stated size, and must be caught.

A battery of the one check that made the statement runs at that check's share of alpha, so no other helps it.
"""

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv

SEEDS = range(2, 6)
WIDE = 200  # more coordinates than are examined one by one


def stated(report):
    """The main error that a pass rules out, and the quantity that it is in."""
    assert report.verdict == "pass"
    return report.detectable[0]["error"], report.detectable[0]["quantity"]


def alone(folder, check):
    (path := folder / "alone.toml").write_text(f'checks = [{{name = "{check}"}}]')
    return path


def piled(u, size):
    """Uniforms whose CDF is off by `size` at the median, where its noise is greatest, and by less nearby."""
    return np.where((u > 0.5) & (u <= 0.5 + size), 0.5, u)


def tilted(u, size):
    """Likewise, with the error spread so evenly that no cell stands out."""
    return np.interp(u, [0, 0.5 + size, 1], [0, 0.5, 1])


def cut(u, size):
    return u * (1 - size)


def normals(width, distort=lambda u, size: u, size=0.0):
    """The defect is in the last coordinate."""

    def draw(rng, n):
        x = rng.standard_normal((n, width))
        x[:, -1] = special.ndtri(distort(rng.random(n), size))
        return x if width > 1 else x[:, 0]

    return draw


def coin(width, distort=None, size=0.0):
    return lambda rng, n: (rng.random(n) < 0.5 + size).astype(int)


def target(width):
    return stats.multivariate_normal(np.zeros(width)) if width > 1 else stats.norm()


@pytest.mark.parametrize(
    ("width", "n", "tolerance"),
    [(1, 200, 0), (1, 50_000, 0), (1, 20_000, 0.05), (3, 5000, 0), (WIDE, 2000, 0)],
)
def test_a_samplers_cdf_and_tails(tmp_path, width, n, tolerance):
    for check, defects in (("shape", (tilted, piled)), ("tails", (cut,))):
        options = {"n": n, "tolerance": tolerance, "battery": alone(tmp_path, f"sampler/{check}")}
        report = mcv.check_sampler(normals(width), target(width), seed=1, **options)
        if check == "tails" and tolerance:  # the line on the CDF then says as much
            assert not report.detectable
            continue
        size, quantity = stated(report)
        assert (str(WIDE) in quantity and "128" in quantity) == (width == WIDE)
        for distort in defects[: 1 if width == WIDE else None]:
            for seed in SEEDS[: 1 if width == WIDE else None]:
                flawed = normals(width, distort, size)
                assert mcv.check_sampler(flawed, target(width), seed=seed, **options).verdict == "fail"


@pytest.mark.parametrize(
    ("width", "n", "tolerance"),
    [(1, 1000, 0), (1, 20_000, 0), (1, 20_000, 0.1), (3, 5000, 0), (WIDE, 2000, 0)],
)
def test_the_distance_between_two_samplers(tmp_path, width, n, tolerance):
    options = {"n": n, "tolerance": tolerance, "battery": alone(tmp_path, "two-sample/shape")}
    size, quantity = stated(mcv.compare_samplers(normals(width), normals(width), seed=1, **options))
    assert (str(WIDE) in quantity and "128" in quantity) == (width == WIDE)
    for seed in SEEDS[: 1 if width == WIDE else None]:
        flawed = normals(width, tilted, size)
        assert mcv.compare_samplers(flawed, normals(width), seed=seed, **options).verdict == "fail"


def test_a_coin_whose_cdf_has_one_step_to_be_wrong_at():
    for check, other in ((mcv.check_sampler, "bernoulli(0.5)"), (mcv.compare_samplers, coin(1))):
        size, _ = stated(check(coin(1), other, n=5000, seed=1))
        assert {check(coin(1, size=size), other, n=5000, seed=seed).verdict for seed in range(2, 12)} == {
            "fail"
        }


@pytest.mark.parametrize(
    ("sequences", "bits"), [(1, 20_000), (1, 50_000), (1, 10**6), (20, 1000), (100, 10**4)]
)
def test_nists_share_of_ones(tmp_path, sequences, bits):
    (battery := tmp_path / "frequency.toml").write_text(
        'runner = "nist"\nmin_bytes = 2500\nchecks = [{name = "nist-frequency"}]'
    )

    def report(seed, share):
        data = np.packbits(np.random.default_rng(seed).random(sequences * bits) < share)
        return mcv.certify(data, battery=battery, sequences=sequences, sequence_bits=bits)

    size, _ = stated(report(1, 0.5))
    assert {report(seed, 0.5 + size * (-1) ** seed).verdict for seed in SEEDS} == {"fail"}
    # The count of ones is binomial, so the power of the pooled test is known exactly.
    n, share = sequences * bits, report(1, 0.5).results[0].alpha / (5 if sequences > 1 else 3)
    assert stats.binom.sf(stats.binom.isf(share / 2, n, 0.5), n, 0.5 + size) >= 0.99 - 1e-9
