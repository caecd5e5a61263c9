import importlib
import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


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
