"""Write docs/catalogue.md from the registry.

python docs/write_catalogue.py
"""

from pathlib import Path

from mcvalidate.core import registry

SECTIONS = {
    "generator": "Generators",
    "sampler": "Samplers",
    "simulator": "Simulators",
    "kernel": "Markov kernels",
    "quadrature": "Quadrature and extrapolation",
    "integrator": "Integrators",
    "estimator": "Estimators",
    "theorem": "Theorems",
}
OPENING = """# Catalogue

<!-- Written by docs/write_catalogue.py from the registry. -->

Every built-in subject, with the verdict that it must get. `mcvalidate certify NAME` tests a generator, and
`mcvalidate check NAME` any of the others. Names that begin with `fault/` are broken on purpose, to show what
the checks catch. [Methods](methods.md) says how to use the sound ones on your own problems.
"""


def page() -> str:
    lines = [OPENING]
    for kind, title in SECTIONS.items():
        built_in = [entry for entry in registry.entries(kind) if is_built_in(entry)]
        lines += [f"## {title}", "", "| Name | Expected | What it is |", "|---|---|---|"]
        for entry in sorted(built_in, key=lambda entry: entry.name.startswith("fault/")):
            summary = "".join(f"\\{char}" if char in "|*<_" else char for char in entry.summary)
            lines.append(f"| `{entry.name}` | {entry.expected} | {summary} |")
        lines.append("")
    return "\n".join(lines)


def is_built_in(entry: registry.Entry) -> bool:
    factory = getattr(entry.factory, "func", entry.factory)
    return factory.__module__.startswith("mcvalidate.")


if __name__ == "__main__":
    Path(__file__).with_name("catalogue.md").write_text(page(), encoding="utf-8")
