"""`mcvalidate list`."""

import json

from mcvalidate.cli import options
from mcvalidate.cli.output import show


def command(as_json: options.Json = False) -> None:
    """List the subjects, checks and batteries."""
    from mcvalidate.api.subjects import catalogue
    from mcvalidate.reports.terminal import printable

    rows = catalogue()
    if as_json:
        show(json.dumps(rows, indent=1))
        return
    lines = []
    for kind in dict.fromkeys(row["kind"] for row in rows):
        group = [row for row in rows if row["kind"] == kind]
        width = max(len(row["name"]) for row in group)
        lines += ["", f"{kind} (with its expected verdict)" if "expected" in group[0] else kind]
        for row in group:
            cells = [row["name"].ljust(width), row.get("expected"), row["summary"]]
            lines.append(printable("  " + "  ".join(filter(None, cells))))
    show("\n".join(lines[1:]))
