"""The runtime is the same for every family."""

import ast
from pathlib import Path

from mcvalidate import runtime
from mcvalidate.runtime.family import families


def test_it_holds_no_familys_name():
    """The import contract cannot see a branch on a name."""
    names = {name for family in families() for name in (family.name, family.kind, *family.catalogue)}
    names -= {"family", "generator"}  # also a key of a battery, and the name of a parameter
    found = [
        (path.name, node.value)
        for path in Path(runtime.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    ]
    assert len(names) > 10 and found == []
