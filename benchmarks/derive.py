"""Times derivations and reports. Run it on a quiet machine: python benchmarks/derive.py"""

import contextlib
import json
import tempfile
from pathlib import Path

from measure import command, heading, row, spread

from fuzzylot.files.problems.storage import example_names, gallery_names

PAPERS = ("trade-credit", "jit-deliveries", "joint-backorders", "adjustable-rate", "lead-time")
ROUNDS, SLOWEST = 3, 6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        heading("Derivations, with the start of Python", "command", "seconds", "trials that confirm it")
        for paper in PAPERS:
            seconds = [command("derive", paper, "--json")[0] for _ in range(ROUNDS)]
            derived = json.loads(Path("stdout.txt").read_text())
            assert "Q" in derived["closed_form"] and not derived["not_derived"]
            row(f"`fuzzylot derive {paper}`", spread(seconds), derived["checked"])
        names = [*example_names(), *gallery_names()]
        times = {name: command("report", name, "-o", "report.html")[0] for name in names}
        heading(f"The slowest reports of the {len(names)} shipped problems, one run each", "command", "seconds")
        for name in sorted(times, key=times.__getitem__, reverse=True)[:SLOWEST]:
            row(f"`fuzzylot report {name} -o report.html`", f"{times[name]:.1f}")


if __name__ == "__main__":
    main()
