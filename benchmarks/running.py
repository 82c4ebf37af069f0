"""What `run --virtual` can run unattended, whether it fails good dies, what it catches, and how long it takes.

python benchmarks/running.py                       # all of it: hours
python benchmarks/running.py --day 0 1 2           # only the eight-hour plan on the ordinary bench, on these dies
python benchmarks/running.py --timed 0 --dies 3 --tests 10 --mutants 10
"""

import argparse
import random
import time
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import evolve
from tabulate import tabulate

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Run, Verdict
from mpverify.instruments.benchfile import read_bench
from mpverify.instruments.ordinary import ordinary_bench_text
from mpverify.instruments.session import Session, full_bench, plan_to_run
from mpverify.instruments.survey import Standing, fit_of
from mpverify.language import load_spec, shipped_parts
from mpverify.language.tree import Limit
from mpverify.model import Die, compile_model
from mpverify.monitor import Context, Reading, accept, measure, monitor
from mpverify.mutation.mutants import mutants
from mpverify.plans.budget import Budget
from mpverify.plans.plan import Plan, Slot
from mpverify.plans.sheet.stamp import Sampling
from mpverify.reports.compliance import assess
from mpverify.stimulus import Procedure
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.dies import random_die


class Part:
    """One part's plan for a single unit, on the bench that `mpverify bench` describes."""

    def __init__(self, name: str) -> None:
        self.spec, self.plan = load_spec(name), plan_to_run(name, Sampling(samples=1))
        self.rig, bench = Rig.of(self.spec), full_bench(self.spec, self.plan)
        self.session = Session(spec=self.spec, plan=self.plan, bench=bench, folder=Path(), name="", overstress=True)
        standings = self.session.survey(self.rig).standings(self.plan)
        self.unattended = [test for test, (how, _) in standings.items() if how is Standing.UNATTENDED]
        self.procedures = {item.id: Procedure(self.spec, item) for item in self.spec.tested if item.id in standings}

    def run(self, plan: Plan, rig: Rig, die: Die) -> Run:
        with TemporaryDirectory() as folder:
            return evolve(self.session, plan=plan, folder=Path(folder)).on_model(rig, {(1, 1): die})

    def cut_to(self, slots: Collection[Slot]) -> Plan:
        """The plan with only these of its rows."""
        rows = {(slot.test.id, slot.corner, slot.string) for slot in slots}
        tests = (
            evolve(
                t,
                corners=tuple(
                    evolve(c, strings=tuple(x for x in c.strings if (t.id, c.label, x) in rows)) for c in t.corners
                ),
            )
            for t in self.plan.tests
        )
        return evolve(self.plan, tests=tuple(tests))

    def fails_ideally(self, rig: Rig, slot: Slot) -> bool:
        """Whether the row's own steps fail on the model, with ideal sources and no instrument."""
        procedure, settings = self.procedures[slot.test.id], slot.variant.settings
        context = Context(self.spec.strings(settings), settings)
        for run in slot.runs if procedure.tested else ():
            names, method = [probe.signal for probe in run.probes], run.method
            if isinstance(method, Bisection):
                readings = [method.find(lambda trial: method.shows(rig.run(trial, {}, names), context, run.strings[0]))]  # noqa: B023
            elif procedure.rule:
                trace = rig.run(run.stimulus, {}, names)
                if any(
                    monitor(procedure.rule, trace, context, x, noisy=False).verdict is Verdict.FAIL for x in run.strings
                ):
                    return True
                continue
            else:
                readings = measure(
                    procedure.method, rig.run(run.stimulus, {}, names), context, run.strings[0]
                ).readings[:1]
            assert isinstance(procedure.item, Limit)
            points = [Reading(r.value, r.value, r.value) if r.high - r.low < float("inf") else r for r in readings]
            if accept(procedure.item, points)[0] is Verdict.FAIL:
                return True
        return False


def failures(run: Run) -> list[str]:
    return [f"{each.id}: {each.message}" for each in run.results if each.verdict is Verdict.FAIL]


def day(name: str, dies: Collection[int]) -> Iterator[list[object]]:
    """A row for each die, in the eight-hour plan on the ordinary bench. Die 0 is the typical one."""
    spec = load_spec(name)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "bench.toml")).write_text(ordinary_bench_text(spec), encoding="utf-8")
        bench, rig = read_bench(path, spec), Rig.of(spec)
        plan = plan_to_run(name, Sampling(samples=1), Budget(hours=8, bench=fit_of(spec, bench), name=path.name))
        for die in dies:
            session, cpu = (
                Session(spec=spec, plan=plan, bench=bench, folder=Path(folder, str(die)), name=""),
                time.process_time(),
            )
            run = session.on_model(rig, {(1, 1): random_die(rig.model, die) if die else {}})
            guarantees = [row for row in assess(run)[0].rows if row.is_for_the_bench and not row.is_expectation]
            passed = f"{sum(row.bench.verdict is Verdict.PASS for row in guarantees if row.bench)} of {len(guarantees)}"
            named = (
                " ".join(e.id for e in run.results if e.verdict is each)
                for each in (Verdict.FAIL, Verdict.INCONCLUSIVE)
            )
            yield [
                name,
                die,
                len(plan.tests),
                passed,
                run.provenance[0].prompts,
                round(time.process_time() - cpu),
                *named,
            ]


def whole(part: Part) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    run = part.run(part.plan, part.rig, {})
    took = f"{time.perf_counter() - wall:.0f} s ({time.process_time() - cpu:.0f} s of CPU)"
    verdicts = Counter(each.verdict.value for each in run.results)
    unsettled = (each for each in run.results if each.verdict not in (Verdict.PASS, Verdict.UNTESTED))
    lines = [f"  {each.verdict} {each.id}: {each.message}" for each in unsettled]
    return "\n".join(
        [f"{part.spec.part}, one unit: {sum(r.runs for r in run.results)} runs in {took}; {dict(verdicts)}", *lines]
    )


def good_dies(parts: list[Part], count: int, rows: int | None) -> Iterator[str]:
    """The parts take turns. Each die has the whole plan, or that many of its rows, of different tests, by lot."""
    seen: Counter[str] = Counter()
    for number in range(1, count + 1):
        part, draw = parts[number % len(parts)], random.Random(number)
        slots = [slot for slot in part.plan.slots() if slot.test.id in part.unattended]
        if rows:
            tests = draw.sample(part.unattended, min(rows, len(part.unattended)))
            slots = [draw.choice([slot for slot in slots if slot.test.id == test]) for test in tests]
        run = part.run(part.cut_to(slots), part.rig, random_die(part.rig.model, number))
        seen.update(reading.verdict.value for each in run.results for reading in each.log)
        yield from (f"  {part.spec.part} die {number} FAILS {failure}" for failure in failures(run))
    yield f"{count} good dies, runs by verdict: {dict(seen)}"


def defective(parts: list[Part], count: int) -> Iterator[str]:
    """The bench is given the rows that catch a mutant ideally, one of each test, until it has caught it too."""
    ideal = caught = tried = 0
    every = [(part, each) for part in parts for each in mutants(part.rig.model) if not (each.excuse or each.guessed)]
    for part, mutant in random.Random(0).sample(every, count):
        slots = sorted(part.plan.slots(), key=lambda slot: slot.string not in ("", "all", str(mutant.string or 1)))
        first = {slot.test.id: slot for slot in reversed(slots)}
        slots.sort(key=lambda slot: first[slot.test.id] is not slot)
        try:
            rig, seen, given = Rig(part.spec, compile_model(mutant.tree), part.rig.settled), False, set()
            for slot in (slot for slot in slots if slot.test.id not in given and part.fails_ideally(rig, slot)):
                given.add(slot.test.id)
                if seen := bool(failures(part.run(part.cut_to([slot]), rig, {}))):
                    break
        except InputError:  # the simulator refuses it
            continue
        tried, ideal, caught = tried + 1, ideal + bool(given), caught + seen
        if given and not seen:
            yield f"  {part.spec.part}: missed, though {', '.join(sorted(given))} would catch it: {mutant.description}"
    yield f"{tried} mutants: the ideal plan catches {ideal}, and the virtual bench {caught} of those"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=shipped_parts())
    parser.add_argument("--timed", type=int, default=1, help="how many of the parts to run whole, on the typical die")
    parser.add_argument("--dies", type=int, default=20)
    parser.add_argument("--tests", type=int, help="for each die, one row of so many tests; by default, the whole plan")
    parser.add_argument("--mutants", type=int, default=100)
    parser.add_argument("--day", type=int, nargs="+", metavar="DIE", help="only the eight-hour plan, on these dies")
    options = parser.parse_args()
    days = [row for name in options.parts for row in day(name, options.day or [0])]
    print(tabulate(days, ["Part", "Die", "Tests", "Guarantees passed", "Prompts", "CPU s", "FAIL", "INCONCLUSIVE"]))
    if options.day:
        raise SystemExit
    parts = [Part(name) for name in options.parts]
    shares = []
    for part in parts:
        tests, safe = len(part.plan.tests), [t for t in part.plan.tests if t.id in part.unattended and not t.warning]
        shares.append([part.spec.part, tests, f"{len(part.unattended) / tests:.1%}", f"{len(safe) / tests:.1%}"])
    print(tabulate(shares, ["Part", "Tests", "Unattended", "Without --overstress"]), flush=True)
    for part in parts[: options.timed]:
        print(whole(part), flush=True)
    for lines in (good_dies(parts, options.dies, options.tests), defective(parts, options.mutants)):
        for line in lines:
            print(line, flush=True)
