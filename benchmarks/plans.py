"""How long a plan takes from a cold process, and reading its sheet back, beside openpyxl loading the same workbook.

Then what each plan asks of a lab.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tabulate import tabulate

from mpverify.language import shipped_parts
from mpverify.plans.printing import write_plan
from mpverify.plans.runs import EquipmentTier

AUTOMOTIVE = ["--samples", "30", "--lots", "3", "--temperatures", "-40,25,125"]


def timed(*arguments: str | Path) -> str:
    """Wall seconds, and CPU seconds where the system counts a child's."""
    wall, cpu = time.perf_counter(), os.times().children_user + os.times().children_system
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode in (0, 3), done.stderr
    cpu = os.times().children_user + os.times().children_system - cpu
    return f"{time.perf_counter() - wall:.1f} ({cpu:.1f})"


def row(folder: Path, part: str, options: list[str]) -> list[str]:
    page, workbook = folder / "plan.html", folder / "plan.xlsx"
    workbook.unlink(missing_ok=True)
    return [
        " ".join([part, *options]),
        *(timed("-m", "mpverify", "plan", part, "-o", path, *options) for path in (page, workbook)),
        timed("-m", "mpverify", "judge", part, workbook),
        timed("-c", "import sys, openpyxl; openpyxl.load_workbook(sys.argv[1])", workbook),
    ]


def work(part: str, *, first_day: bool) -> list[object]:
    plan = write_plan(part, samples=1 if first_day else 5, first_day=first_day)
    return [
        part + " --first-day" * first_day,
        *(sum(test.tier is tier for test in plan.tests) for tier in EquipmentTier),
        len({stage.board for stage in plan.stages}),
        plan.entries,
        plan.typed_entries,
        *(f"{minutes / 60:.1f}" for minutes in (plan.minutes, plan.automated_minutes)),
    ]


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        rows = [row(Path(scratch), part, []) for part in shipped_parts()] + [row(Path(scratch), "MPQ3386", AUTOMOTIVE)]
    print(tabulate(rows, ["Seconds: wall (CPU)", "plan.html", "plan.xlsx", "judge", "openpyxl load"]))
    works = [work(part, first_day=first_day) for first_day in (False, True) for part in shipped_parts()]
    headers = ["Tests by tier", *EquipmentTier, "Builds", "Readings", "Typed if automated", "Hours", "Automated"]
    print("\n" + tabulate(works, headers))
