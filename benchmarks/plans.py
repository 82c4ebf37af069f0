"""How long a plan takes from a cold process, and reading its sheet back, beside openpyxl loading the same workbook.

Then what each plan asks of a lab, and what a short plan holds.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tabulate import tabulate

from mpverify.cli.plan import budget_of
from mpverify.instruments.ordinary import ordinary_bench_text
from mpverify.language import load_spec, shipped_parts
from mpverify.plans.building.planner import draw_up
from mpverify.plans.plan import Priority
from mpverify.plans.printing import write_plan
from mpverify.plans.runs import EquipmentTier
from mpverify.plans.sheet.stamp import Sampling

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


def work(part: str) -> list[object]:
    plan = write_plan(part)
    return [
        part,
        *(sum(test.tier is tier for test in plan.tests) for tier in EquipmentTier),
        len({stage.board for stage in plan.stages}),
        plan.entries,
        plan.typed_entries,
        *(f"{minutes / 60:.1f}" for minutes in (plan.minutes, plan.automated_minutes)),
    ]


def short(folder: Path, part: str, hours: float) -> list[object]:
    """What the plan for the ordinary bench holds, and the processor time that it takes to choose."""
    spec, bench, began = load_spec(part), folder / "bench.toml", time.process_time()
    bench.write_text(ordinary_bench_text(spec), encoding="utf-8")
    plan = draw_up(part, Sampling(samples=1), budget_of(spec, hours, bench))
    assert plan.selection
    taken = Counter(test.priority for test in plan.tests)
    shares = (f"{taken[rank]} of {plan.selection.stated.get(rank, 0)}" for rank in Priority)
    return [part, hours, *shares, len(plan.stages), plan.selection.prompts, f"{time.process_time() - began:.1f}"]


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        rows = [row(Path(scratch), part, []) for part in shipped_parts()] + [row(Path(scratch), "MPQ3386", AUTOMOTIVE)]
        shorts = [short(Path(scratch), part, hours) for hours in (8, 1) for part in shipped_parts()]
    print(tabulate(rows, ["Seconds: wall (CPU)", "plan.html", "plan.xlsx", "judge", "openpyxl load"]))
    headers = ["Tests by tier", *EquipmentTier, "Builds", "Readings", "Typed if automated", "Hours", "Automated"]
    print("\n" + tabulate(map(work, shipped_parts()), headers))
    print("\n" + tabulate(shorts, ["Ordinary bench", "Hours", *Priority, "Set-ups", "Prompts", "CPU seconds"]))
