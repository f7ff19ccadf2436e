"""Holds seeded problems that combine the features against brute force: python benchmarks/mixes.py [SEED [COUNT]]

The problems have the seeds from SEED on. Each that is not solved rightly is listed, and with a COUNT of 1 its keys are
printed too. The generator and the reference are in tests/mixing.
"""

import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from pprint import pprint

from measure import heading, row

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from mixing.drawing import FEATURES, draw, keys_of
from mixing.judging import GLOBAL, LOCAL, OUTCOMES, WRONG, judge


def main(first=0, count=200):
    counts, start = defaultdict(Counter), time.process_time()
    for seed in range(first, first + count):
        mix = draw(seed)
        if count == 1:
            pprint(keys_of(mix), width=120, sort_dicts=False)
        verdict = judge(mix)
        for feature in (*mix.features, "all"):
            counts[feature][verdict.outcome] += 1
        if verdict.outcome not in (GLOBAL, LOCAL):
            print(f"Seed {seed} ({mix}), {verdict.outcome}: {verdict.reason}", file=sys.stderr, flush=True)
    seconds = time.process_time() - start
    heading(f"{count} mixed problems from seed {first}, in {seconds:.0f} s of processor time", "feature", *OUTCOMES)
    for feature in (*FEATURES, "all"):
        row(feature, *(str(counts[feature][outcome]) for outcome in OUTCOMES))
    if counts["all"][WRONG]:
        sys.exit("Some answers are wrong.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
