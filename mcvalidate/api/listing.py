"""What `mcvalidate list` shows."""

from mcvalidate.core import registry
from mcvalidate.engine.battery import built_in_batteries


def catalogue() -> list[dict[str, str]]:
    rows = [
        {"name": item.name, "kind": "battery", "summary": item.description} for item in built_in_batteries()
    ]
    for entry in registry.entries():
        row = {"name": entry.name, "kind": entry.kind, "summary": entry.summary}
        rows.append(row if entry.expected is None else {**row, "expected": entry.expected})
    return rows
