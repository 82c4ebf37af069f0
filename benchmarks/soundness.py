"""The converse of mutation: no requirement fails on a good chip, whatever the die or the seed.

    python benchmarks/soundness.py [--dies N] [--seeds N] [--jobs N] [PART ...]

Each random die is put through every requirement and row, on one of the item's fixed cases; the cases take turns.
Each seed repeats the search of `check`, which is all that a seed changes. A rule that only the typical die meets
counts as a failure, as under `--strict`. The parts take turns at the dies and the seeds, so name one to give it
them all. The exit status is 1 if anything failed.
"""

import argparse
import sys
import time
from functools import lru_cache

from attrs import evolve

from mpverify.checking.findings import run_trial
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.checking.verdicts import conclude
from mpverify.checking.workers import cores, run_tasks
from mpverify.core.results import Verdict
from mpverify.language import load_spec, shipped_parts
from mpverify.stimulus.dies import random_die
from mpverify.stimulus.trials import Trial

ROW = "{:<10} {:>10} {:>8} {:>9} {:>7}"
FIRST_DIE = 10**12
"""Past the dies that the search draws."""


@lru_cache(1)
def prepared(part: str) -> list[tuple[Property, list[Trial]]]:
    """Each item that can fail on the model, with its fixed runs."""
    rig = Rig.of(load_spec(part))
    rows = (row for row in rig.spec.limits if (row.min, row.max) != (None, None))
    tested = (Property(rig, item, Campaign()) for item in (*rig.spec.requirements, *rows) if not rig.obstacle(item))
    return [(one, list(one.trials.boundary())) for one in tested]


def on_die(part: str, number: int) -> tuple[int, list[str]]:
    failures = []
    for tested, trials in prepared(part):
        trial = evolve(trials[number % len(trials)], die=random_die(tested.rig.model, FIRST_DIE + number))
        finding = run_trial(tested.rig, tested.procedure, trial)
        if finding.verdict is Verdict.FAIL:
            failures.append(f"{part} {tested.item.id}, die {number}: {finding.message}")
    return len(prepared(part)), failures


def with_seed(part: str, seed: int) -> tuple[int, list[str]]:
    runs, failures = 0, []
    for tested, _ in prepared(part):
        result = conclude(Property(tested.rig, tested.item, Campaign(seed)))
        runs += result.runs
        if result.verdict in (Verdict.FAIL, Verdict.TYPICAL):
            failures.append(f"{part} {result.id}, seed {seed}: {result.message}")
    return runs, failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(shipped_parts()), metavar="PART")
    parser.add_argument("--dies", type=int, default=1000, help="shared among the parts (default: 1000)")
    parser.add_argument("--seeds", type=int, default=20, help="shared among the parts (default: 20)")
    parser.add_argument("--jobs", type=int, default=cores())
    arguments = parser.parse_args()

    print(ROW.format("part", "tried", "runs", "failures", "time"))
    failed = False
    for turn, part in enumerate(arguments.parts):
        for work, count, noun in ((on_die, arguments.dies, "dies"), (with_seed, arguments.seeds, "seeds")):
            started = time.perf_counter()
            answers = run_tasks(work, part, range(turn, count, len(arguments.parts)), arguments.jobs)
            failures = [failure for _, some in answers for failure in some]
            runs, seconds = sum(runs for runs, _ in answers), time.perf_counter() - started
            print(
                ROW.format(part, f"{len(answers)} {noun}", runs, len(failures), f"{seconds:.0f} s"),
                *failures,
                sep="\n",
                flush=True,
            )
            failed |= bool(failures)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
