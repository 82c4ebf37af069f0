"""A spec and a scope, drawn up as a plan."""

from pathlib import Path

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import Span, error
from mpverify.language import load_spec
from mpverify.language.fingerprints import circuit, digest
from mpverify.language.records import assemble
from mpverify.language.tree import Conditions
from mpverify.plans.building import equipment, schedule
from mpverify.plans.building.drafts import Draft, Workshop
from mpverify.plans.building.expectation import SupplyLimits, self_heating
from mpverify.plans.building.first_day import for_the_first_day
from mpverify.plans.building.fixture import fixture_of
from mpverify.plans.building.wording import Wording
from mpverify.plans.matrix import assignments
from mpverify.plans.plan import Instruction, Omission, Plan
from mpverify.plans.sheet.grid import MOST_ROWS
from mpverify.plans.sheet.judging import decision_rule
from mpverify.plans.sheet.stamp import Sampling, Stamp
from mpverify.stimulus import Bench, Settled
from mpverify.stimulus.corners import nominal


def draw_up(source: str | Path, scope: Sampling, *, first_day: bool = False) -> Plan:
    """The plan for a shipped part or a .req file. Without a model it has steps, but no expected waveforms."""
    spec = load_spec(source)
    asked = assignments(spec, scope)
    if not asked:
        raise error("empty-plan", "there is no requirement or limit row to plan a test for", Span(str(source)))
    if (count := sum(each.count for each in asked)) >= MOST_ROWS:
        message = f"this plan would ask for {count:,} readings, and a results sheet holds under {MOST_ROWS:,}"
        raise error("too-large", message, help="split it with --only, or take fewer samples")

    rig = Rig.of(spec) if spec.model else None
    wired = rig.wired if rig else spec
    bench = Bench(wired, Conditions(), nominal(wired.settings, wired), None, rig.settled if rig else Settled())
    power_up = [(Wording(bench).powering(step), step.purpose) for step in bench.power_up({})]
    workshop = Workshop(spec, rig, [action for action, _ in power_up], SupplyLimits(rig))
    drafts, omissions = [Draft(workshop, each) for each in asked], []
    if first_day:
        chosen = list(map(for_the_first_day, drafts))
        omissions = [each for each in chosen if isinstance(each, Omission)]
        drafts = [Draft(workshop, each) for each in chosen if not isinstance(each, Omission)]
    if not drafts:
        message = f"no test here suits a first day. For {omissions[0].test}, {omissions[0].reason}"
        raise error("empty-plan", message, Span(str(source)), "leave out --first-day")
    drafts = schedule.in_order(drafts)
    stages, tests = schedule.stages(drafts, scope), tuple(draft.test for draft in drafts)
    assumed = {name for draft in drafts for name in draft.item.assuming}
    return Plan(
        stamp=Stamp(spec.part, spec.fingerprint, scope, digest(circuit(spec))),
        title=spec.title,
        source=Path(source).name,
        modelled=rig is not None,
        decision_rule=decision_rule(scope.guard_band),
        power=spec.power,
        components=tuple(equipment.components(spec, rig)),
        pins=tuple(equipment.pins(spec, tests)),
        ratings=tuple(equipment.ratings(spec, tests)),
        instruments=tuple(equipment.instruments(spec, tests)),
        power_up=tuple(Instruction(number, *step) for number, step in enumerate(power_up, 1)),
        power_down=tuple(Instruction(number, action) for number, action in enumerate(_power_down(bench), 1)),
        stages=stages,
        tests=tests,
        assumptions=tuple(note for note in assemble(spec, (), "bench").assumptions if note.id in assumed),
        fixture=fixture_of(spec, rig, tests),
        self_heating=self_heating(rig, bench) if rig else None,
        first_day=first_day,
        omissions=tuple(omissions),
    )


def _power_down(bench: Bench) -> list[str]:
    """Back to where every run of the model begins: unpowered and discharged, with no source on any pin."""
    power, signals = bench.spec.power, bench.spec.signals.values()
    supplies = " and ".join(name for name in reversed(power.supplies) if name in bench.controls)
    steps = [f"Set {name} to 0 V." for name in power.enables if name in bench.controls]
    if any(signal.role == "forced" for signal in signals):
        steps.append("Set the source on each forced pin to 0 V, or open its switch.")
    steps.append(f"Switch off {supplies or 'the supply'}, then the other sources.")
    if bench.spec.switch:
        steps.append("Discharge the output capacitor through a resistor.")
    return [*steps, "Remove every fault."] if any(signal.role == "fault" for signal in signals) else steps
