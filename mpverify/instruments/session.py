"""A plan, run from beginning to end on a real bench or a virtual one."""

import random
from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.results import Run
from mpverify.instruments.benchfile import read_bench, require_addresses
from mpverify.instruments.journal import RunJournal, VirtualUnits
from mpverify.instruments.operator import Operator
from mpverify.instruments.results import conclude
from mpverify.instruments.runner import Runner
from mpverify.instruments.survey import Survey
from mpverify.instruments.template import bench_text
from mpverify.instruments.virtual.operator import VirtualOperator
from mpverify.instruments.virtual.rack import VirtualRack
from mpverify.instruments.wiring import BenchFile
from mpverify.language.tree import DesignRule, Spec
from mpverify.model import Die
from mpverify.plans.budget import Budget
from mpverify.plans.building.planner import draw_up
from mpverify.plans.plan import Plan
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus.dies import random_die


def plan_to_run(source: str | Path, scope: Sampling, budget: Budget | None = None) -> Plan:
    """The plan, with a guard band of at least one uncertainty: a bench knows its own, so it need not guess."""
    guarded = scope if scope.flaw else evolve(scope, guard_band=max(scope.guard_band, 1.0))
    return draw_up(source, guarded, budget)


def full_bench(spec: Spec, plan: Plan) -> BenchFile:
    """The bench that `mpverify bench` describes, with the figures of the virtual instruments."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "bench.toml")).write_text(bench_text(spec, plan, virtual=True), encoding="utf-8")
        return read_bench(path, spec)


def virtual_units(rig: Rig, plan: Plan, first: int | None = None) -> dict[tuple[int, int], Die]:
    """A good die for each lot and unit: those numbered from `first`; or else the typical one, then others near it."""
    scope, dies = plan.stamp.scope, {}
    for number, (lot, unit) in enumerate(product(range(1, scope.lots + 1), range(1, scope.samples + 1))):
        draw, values = random.Random(number), rig.model.values if number else ()
        near = {v.name: v.typical + draw.random() * (draw.choice((v.low, v.high)) - v.typical) / 4 for v in values}
        dies[lot, unit] = random_die(rig.model, first + number) if first else near
    return dies


@frozen(kw_only=True)
class Session:
    """What is to be run, and where its journal is kept."""

    spec: Spec
    plan: Plan
    bench: BenchFile
    folder: Path
    name: str
    """The operator's."""
    unattended: bool = False
    overstress: bool = False
    retry: bool = False
    progress: Callable[[int, int, str], None] = lambda _done, _total, _doing: None

    def survey(self, rig: Rig | None = None) -> Survey:
        """`rig` is what a virtual bench has in its socket. Its operator can turn a knob, but not do a test."""
        items = {item.id: item for item in self.spec.tested if not isinstance(item, DesignRule)}
        survey = Survey(self.spec, self.bench, not self.unattended, not self.unattended and not rig, self.overstress)
        return evolve(survey, beyond=lambda test: rig.obstacle(items[test])) if rig else survey

    def on_instruments(self, operator: Operator) -> Run:
        require_addresses(self.bench)
        return self._carry_out(self.survey(), operator, "")

    def on_model(self, rig: Rig, dies: Mapping[tuple[int, int], Die]) -> Run:
        """`dies` has one for each lot and unit."""
        with VirtualRack(rig, self.bench) as rack:
            survey = evolve(self, bench=rack.bench).survey(rig)
            units = VirtualUnits.of(rig.model.files, dies.values())
            run = self._carry_out(survey, VirtualOperator(rack, dies), rig.model.name, units)
        return evolve(run, provenance=tuple(evolve(origin, model=rig.model.name) for origin in run.provenance))

    def _carry_out(self, survey: Survey, operator: Operator, model: str, units: VirtualUnits | None = None) -> Run:
        journal = RunJournal(self.folder, str(self.plan.stamp), model, units, spec=self.spec)
        Runner(self.spec, self.plan, survey, journal, operator, self.name, self.retry, self.progress).run()
        run, more = conclude(self.spec, self.plan, journal, survey.standings(self.plan)), survey.blind_spots(self.plan)
        return evolve(run, provenance=tuple(evolve(each, remarks=(*each.remarks, *more)) for each in run.provenance))
