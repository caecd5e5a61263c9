import math
from itertools import islice

import pytest

from mcvalidate.core.budget import Budget
from mcvalidate.core.result import Evidence, Origin
from mcvalidate.core.verdict import judge, verdict_of


def evidence(p, **fields):
    return Evidence(log_p=None if p is None else math.log(p) if p else -math.inf, detail="", **fields)


def outcomes(*items, **options):
    return [result.outcome for result in judge(Origin("check"), items, Budget(0.01), **options)]


def test_statistics_share_alpha_equally():
    assert outcomes(evidence(0.009)) == ["fail"]
    assert outcomes(evidence(0.009), evidence(0.003), evidence(None)) == ["pass", "fail", "skipped"]


def test_harmless_structure_is_a_note_unless_strict():
    assert outcomes(evidence(0, harmless=True)) == ["note"]
    assert outcomes(evidence(0, harmless=True), strict=True) == ["fail"]


def test_tiny_p_values_still_rank():
    results = judge(
        Origin("check"), [Evidence(log_p=log_p, detail="") for log_p in (-1e4, -1e5, -math.inf)], Budget(0.01)
    )
    assert [result.p_value for result in results] == [0, 0, 0]
    assert results[0].surprise < results[1].surprise < results[2].surprise


def test_nan_is_never_a_pass():
    with pytest.raises(ArithmeticError, match="NaN"):
        outcomes(evidence(math.nan))


def test_stages_never_spend_more_than_alpha():
    assert sum(part.alpha for part in islice(Budget(1).stages(13), 13)) == pytest.approx(1)
    assert 0.999 < sum(part.alpha for part in islice(Budget(1).stages(None), 10_000)) < 1


def test_a_budget_cannot_be_overspent():
    budget = Budget(0.06)
    assert [part.alpha for part in budget.split([2, 0, 1])] == pytest.approx([0.04, 0, 0.02])
    with pytest.raises(AssertionError, match="spent"):
        budget.split(2)
    with pytest.raises(AssertionError, match="spent"):
        list(islice(Budget(1).stages(3), 4))
    assert budget.for_cross_check().split(1)[0].alpha == 0.06


def test_the_verdict():
    passed, failed, skipped = (judge(Origin("check"), [evidence(p)], Budget(0.01)) for p in (0.5, 0, None))
    assert verdict_of(passed + skipped) == "pass"
    assert verdict_of(passed + failed, enough=False, interrupted=True) == "fail"
    assert (
        verdict_of(skipped)
        == verdict_of(passed, enough=False)
        == verdict_of(passed, interrupted=True)
        == "inconclusive"
    )
