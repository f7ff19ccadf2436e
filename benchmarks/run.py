"""Print the tables of docs/speed.md: all of them, or those of the named topics."""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import fuzzylot as fl

TOPICS = (
    "sweeps",
    "proofs",
    "linear",
    "formulas",
    "shapes",
    "goals",
    "audit",
    "derive",
    "items",
    "records",
    "sets",
    "games",
    "expectations",
    "mixes",
)

if __name__ == "__main__":
    topics = sys.argv[1:] or TOPICS
    if not set(topics) <= set(TOPICS):
        sys.exit(f"Name any of {', '.join(TOPICS)}, or none for all.")
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    print(f"fuzzylot {fl.__version__}, Python {platform.python_version()}, {machine}.", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        # pip compiles what it installs, but other installers do not, and every start would then pay for it.
        os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        subprocess.run([sys.executable, "-m", "fuzzylot", "solve", "warehouse"], check=True, capture_output=True)
        for topic in topics:
            subprocess.run([sys.executable, Path(__file__).with_name(f"{topic}.py")], check=True)
