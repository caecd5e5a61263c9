"""Write the quality report of every built-in subject, and the index.

python results/write.py            every subject
python results/write.py NAME...    only these names or globs; the others keep their saved reports
python results/write.py --render   run nothing, and render the saved reports again
"""

import argparse
import fnmatch
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for `results.index`

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.reports import files, json_format
from mcvalidate.reports.figures import summaries_drawn
from results import index

SEED = 1
FOLDER = Path(__file__).resolve().parent


def built_in_subjects() -> list[registry.Entry]:
    return [entry for entry in registry.entries() if entry.expected and entry.is_built_in]


def run(entry: registry.Entry) -> mcv.Report:
    if entry.kind == "generator":
        report = mcv.certify(entry.name, seed=SEED)
    else:
        report = mcv.check(entry.name, seed=SEED)
    if report.interrupted:
        raise KeyboardInterrupt
    # A timing would change every file on every run.
    return replace(
        report, provenance={key: item for key, item in report.provenance.items() if key != "seconds"}
    )


def compact_json(report: mcv.Report) -> str:
    """A line for each result, so that a diff names what changed, and no lists that no picture uses."""
    document = json.loads(json_format.dumps([report]))
    results, drawn = document.pop("results"), summaries_drawn(report)
    for result in results:
        for key, digits in ("statistic", 6), ("log10_p", 5), ("p_value", 4), ("alpha", 3):
            result[key] = result[key] and json.loads(f"{result[key]:.{digits}g}")
        if result["check"] not in drawn:
            data = result["data"].items()
            result["data"] = {key: item for key, item in data if key == "sizes" or not isinstance(item, list)}
        if "view" not in result["origin"]:
            del result["origin"]  # the name gives the rest, which would take half a megabyte
        for key in ("cause", "affects", "data"):
            if not result[key]:
                del result[key]
    lines = [json.dumps(item, separators=(",", ":"), ensure_ascii=False) for item in [document, *results]]
    return lines[0].removesuffix("}") + ',"results":[\n' + ",\n".join(lines[1:]) + "\n]}\n"


def pages(subjects: list[index.Subject]) -> dict[str, str]:
    """The pages that have no pictures, by their path in this folder."""
    texts = {index.path(entry, ".md"): files.render([report], ".md") for entry, report in subjects}
    return texts | {"README.md": index.as_markdown(subjects)} | index.as_html(subjects)


def saved(folder: Path, entries: list[registry.Entry]) -> list[index.Subject]:
    return [(entry, mcv.Report.load(folder / index.path(entry, ".json"))) for entry in entries]


def update(folder: Path, entries: list[registry.Entry], redo: list[registry.Entry]) -> list[str]:
    """Returns the subjects whose verdict is not the expected one."""
    for entry in redo:
        report, path = run(entry), folder / index.path(entry, ".json")
        path.parent.mkdir(parents=True, exist_ok=True)
        files.write(compact_json(report), path)
        print(f"{report.verdict:5} {entry.name}", flush=True)
    subjects = saved(folder, entries)
    texts = pages(subjects)
    for entry, report in subjects:
        if entry.name in index.ILLUSTRATED:
            texts[index.path(entry, ".html")] = files.render([report], ".html")
    for name, text in texts.items():
        files.write(text, folder / name)
    wanted = {folder / name for name in [*texts, *(index.path(entry, ".json") for entry in entries)]}
    for path in folder.glob("*/**/*.*"):
        if path.suffix in (".json", ".md", ".html") and path not in wanted:
            path.unlink()  # its subject has gone
    return [entry.name for entry, report in subjects if report.verdict != entry.expected]


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("names", nargs="*", default=["*"], metavar="NAME")
    choice.add_argument("--render", action="store_true")
    arguments, entries = parser.parse_args(), built_in_subjects()
    for pattern in arguments.names:
        if not any(fnmatch.fnmatchcase(entry.name, pattern) for entry in entries):
            parser.error(f"no built-in subject matches {pattern!r}")
    redo = [
        entry
        for entry in entries
        if any(fnmatch.fnmatchcase(entry.name, pattern) for pattern in arguments.names)
        or not (FOLDER / index.path(entry, ".json")).exists()
    ]
    try:
        wrong = update(FOLDER, entries, [] if arguments.render else redo)
    except mcv.InputError as error:
        parser.error(str(error))
    return f"unexpected verdicts: {', '.join(wrong)}" if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
