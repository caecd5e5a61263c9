import importlib
import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["estimators.md", "methods.md"])
def test_the_examples_run(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    script = tmp_path / "examples.py"
    script.write_text("\n".join(blocks), encoding="utf-8")
    runpy.run_path(str(script))


def test_every_public_name_exists():
    found = 0
    for line in (DOCS / "methods.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("In `"):
            package = line.split("`")[1]
        elif line.startswith("| `"):
            module, *names = re.findall(r"`(\w+)`", line)
            assert set(names) <= set(vars(importlib.import_module(f"{package}.{module}")))
            found += len(names)
    assert found > 100
