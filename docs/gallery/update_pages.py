"""Writes the gallery's pages from its problem files and their audits: python docs/gallery/update_pages.py"""

import re
from itertools import takewhile
from pathlib import Path

import fuzzylot as fl
from fuzzylot.engine.options import Options
from fuzzylot.files.problems.storage import example_path, gallery_names
from fuzzylot.reports.audit import finding_table, headline, summary_table
from fuzzylot.studies.auditing.audit import Audit, run_audit
from fuzzylot.studies.comparing.methods import is_fuzzy
from fuzzylot.views.tables import Table

HERE = Path(__file__).parent
# What a file shows, by what its text holds.
FEATURES = {
    "cases": r"\bif\(",
    "an integral": r"\bintegral\(",
    "a random variable": r"\[random\]",
    "hexagons": r"\[(?:[\d.]+, ){5}[\d.]+\]",
    "intuitionistic numbers": r"non_membership",
    "interval-valued numbers": r"\{ lower =",
    "a weighted ranking": r"\{ weights =",
    "goals": r"\[goals\]",
    "items": r"(?m)^items =",
    "an integer": r"integer = true",
    "a closed form": r"\[closed_form\]",
}
INTRODUCTION = """# A gallery of other people's examples

Each page here takes a worked example from a paper, a textbook or a public notebook, types it as a problem file, and
[audits](../auditing.md) the figures that the source prints. The figures are their authors' work, and each page says
where they were read. The files ship with fuzzylot: `fuzzylot audit NAME` runs one, and `fuzzylot example NAME`
prints it.

A verdict is about the model as we typed it, and any slip may be ours. Some rows are approximations or first iterations
that their authors never called optimal. They are here to show how much such a short cut loses.
"""


def markdown(headers, rows, right=()) -> str:
    rule = ["---:" if i in right else "---" for i in range(len(headers))]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in (headers, rule, *rows))


def section(table: Table) -> str:
    return "\n\n".join([markdown(table.headers, table.rows, table.right), " ".join(table.notes)]).strip()


def page(name: str, text: str, audit: Audit) -> str:
    statement, lines = audit.problem._statement, text.splitlines()
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    parts = [
        f"# {statement.title}",
        f"From {statement.source}.",
        "\n".join(line.removeprefix("#").strip() for line in comments).replace("*", r"\*"),
        "## The problem file",
        "\n".join(["```toml", *lines[len(comments) :], "```"]),
        "## The audit",
        f"The command is `fuzzylot audit {name}`.",
        section(summary_table(audit)),
    ]
    for table in map(finding_table, audit.findings):
        parts += [f"### {table.title}", section(table)]
    return "\n\n".join(parts) + "\n"


def index(groups: dict[str, list[list[str]]]) -> str:
    headers = ["example", "source", "shows", "verdicts"]
    parts = [f"## {title}\n\n{markdown(headers, rows)}\n" for title, rows in groups.items()]
    return "\n".join([INTRODUCTION, *parts])


def main() -> None:
    groups: dict[str, list[list[str]]] = {"Fuzzy examples": [], "Crisp examples": []}
    for name in gallery_names():
        text, audit = example_path(name).read_text("utf-8"), run_audit(fl.example(name), Options())
        statement = audit.problem._statement
        (HERE / f"{name}.md").write_text(page(name, text, audit), "utf-8")
        groups["Fuzzy examples" if is_fuzzy(statement) or statement.goals else "Crisp examples"].append(
            [
                f"[{statement.title}]({name}.md)",
                re.match(r".*?\(\d+\)|[^,]*", statement.source)[0],
                ", ".join(feature for feature, sign in FEATURES.items() if re.search(sign, text)),
                headline(audit).partition(": ")[2],
            ]
        )
    (HERE / "index.md").write_text(index(groups), "utf-8")


if __name__ == "__main__":
    main()
