"""A simulator's outputs are read by their labels, and what is no run is never judged."""

import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv
from mcvalidate.families.simulator.saved import read_runs

WAITS = np.random.default_rng(1).exponential(size=200)
ROWS = [f"{run},{wait}" for run, wait in enumerate(WAITS)]


@pytest.mark.parametrize(("means", "verdict"), [([0.7, 0.3], "pass"), ([0.3, 0.7], "fail")])
def test_named_entries_go_in_the_order_of_their_target(means, verdict):
    def run(rng, n):
        return {"state": pd.get_dummies(rng.choice(["busy", "idle"], n, p=[0.3, 0.7]))}

    target = pd.Series(means, ["idle", "busy"])
    assert mcv.check_simulator(run, probabilities={"state": target}, n=500, seed=1).verdict == verdict


@pytest.mark.parametrize("last", [f"Total,{WAITS.sum()}", "Average:,1.0", "200,NA", "200,#DIV/0!", "200,"])
def test_a_total_or_a_missing_value_is_refused_with_its_line(tmp_path, last):
    (path := tmp_path / "runs.csv").write_text("\n".join(["run,wait", *ROWS, last]))
    with pytest.raises(mcv.InputError, match="line 202"):
        mcv.check_simulator(path, distributions={"wait": "expon"})


def test_labels_may_look_like_totals_and_missing_values(tmp_path):
    (path := tmp_path / "runs.csv").write_text("rule,region\n" + "mean,NA\nsum,EU\n" * 20)
    assert read_runs(path, ["region"])[0]["region"].tolist() == ["NA", "EU"] * 20
