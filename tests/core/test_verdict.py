import math

import pytest

from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import judge, stage_share, verdict_of


def evidence(p, **fields):
    return Evidence(log_p=None if p is None else math.log(p) if p else -math.inf, detail="", **fields)


def outcomes(*items, **options):
    return [result.outcome for result in judge("check", items, 0.01, **options)]


def test_statistics_share_alpha_equally():
    assert outcomes(evidence(0.009)) == ["fail"]
    assert outcomes(evidence(0.009), evidence(0.003), evidence(None)) == ["pass", "fail", "skipped"]


def test_harmless_structure_is_a_note_unless_strict():
    assert outcomes(evidence(0, harmless=True)) == ["note"]
    assert outcomes(evidence(0, harmless=True), strict=True) == ["fail"]


def test_tiny_p_values_still_rank():
    results = judge("check", [Evidence(log_p=log_p, detail="") for log_p in (-1e4, -1e5, -math.inf)], 0.01)
    assert [result.p_value for result in results] == [0, 0, 0]
    assert results[0].surprise < results[1].surprise < results[2].surprise


def test_nan_is_never_a_pass():
    with pytest.raises(ArithmeticError, match="NaN"):
        outcomes(evidence(math.nan))


def test_stages_never_spend_more_than_alpha():
    assert sum(stage_share(index, 13) for index in range(13)) == pytest.approx(1)
    assert 0.999 < sum(stage_share(index, None) for index in range(10_000)) < 1


def test_the_verdict():
    passed, failed, skipped = (judge("check", [evidence(p)], 0.01) for p in (0.5, 0, None))
    assert verdict_of(passed + skipped) == "pass"
    assert verdict_of(passed + failed, enough=False, interrupted=True) == "fail"
    assert (
        verdict_of(skipped)
        == verdict_of(passed, enough=False)
        == verdict_of(passed, interrupted=True)
        == "inconclusive"
    )
