"""A spec and a scope, drawn up as a plan."""

from pathlib import Path

from mpverify.captures.sheets.grid import MOST_ROWS
from mpverify.captures.sheets.stamp import Scope, Stamp
from mpverify.diagnostics import Span, error
from mpverify.language import load_spec
from mpverify.language.tree import Conditions
from mpverify.procedure import Station
from mpverify.procedure.corners import nominal
from mpverify.procedure.station import ENABLE, SUPPLY
from mpverify.verify.planning import equipment, schedule
from mpverify.verify.planning.drafts import Draft
from mpverify.verify.planning.matrix import assignments
from mpverify.verify.planning.plan import Instruction, Plan
from mpverify.verify.planning.steps import Wording
from mpverify.verify.records import assemble
from mpverify.verify.rig import Rig
from mpverify.verify.sheets import decision_rule


def draw_up(source: str | Path, scope: Scope) -> Plan:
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
    station = Station(wired, Conditions(), nominal(wired.settings, wired), None, rig.rest if rig else {})
    power_up = [(Wording(station).powering(step), step.purpose) for step in station.power_up({})]
    drafts = schedule.in_order(Draft(spec, rig, each, [action for action, _ in power_up]) for each in asked)
    stages, demands = schedule.stages(drafts, scope, rig), equipment.demands(spec, drafts)
    assumed = {name for draft in drafts for name in draft.item.assuming}
    return Plan(
        stamp=Stamp(spec.part, spec.fingerprint, scope),
        title=spec.title,
        source=Path(source).name,
        modelled=rig is not None,
        decision_rule=decision_rule(scope.guard_band),
        components=tuple(equipment.components(spec, rig)),
        pins=tuple(equipment.pins(spec, drafts, demands)),
        ratings=tuple(equipment.ratings(spec, demands)),
        instruments=tuple(equipment.instruments(spec, drafts, demands, stages)),
        power_up=tuple(Instruction(number, *step) for number, step in enumerate(power_up, 1)),
        power_down=tuple(Instruction(number, action) for number, action in enumerate(_power_down(station), 1)),
        stages=stages,
        tests=tuple(draft.test for draft in drafts),
        assumptions=tuple(note for note in assemble(spec, (), "bench").assumptions if note.id in assumed),
    )


def _power_down(station: Station) -> list[str]:
    """Back to where every run of the model begins: unpowered and discharged, with no source on any pin."""
    return [
        *(f"Set {name} to 0 V." for name in (ENABLE,) if name in station.controls),
        "Release every forced pin.",
        f"Switch off {SUPPLY if SUPPLY in station.controls else 'the supply'}, then the other sources.",
        "Discharge the output capacitor through a resistor, then remove every fault.",
    ]
