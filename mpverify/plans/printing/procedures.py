"""One test of a plan, as its reader has it: set-up, steps, picture, and what to record."""

from mpverify.core.units import format_quantity
from mpverify.plans.building.hookups import beyond_basic, highest
from mpverify.plans.building.steps import sentence
from mpverify.plans.plan import Plan, PlannedTest, Variant
from mpverify.plans.printing.blocks import Block, Caution, Paragraph, Picture, Section, Steps, facts, table
from mpverify.plans.runs import Danger, EquipmentTier


def test_section(plan: Plan, test: PlannedTest) -> Section:
    scope, reading, first = plan.stamp.scope, test.reading, test.corners[0]
    alone = len(test.corners) == 1 and not first.differences
    strings = _strings(first) if alone and first.strings[0].isdecimal() else ""
    blocks: list[Block] = [Caution(test.warning)] if test.warning else []
    blocks += [
        facts(
            ("Datasheet", test.source),
            ("Requirement", test.statement),
            (
                "Set-up",
                " ".join([sentence(f"board with {test.board}" if test.board else "default board"), *test.wiring]),
            ),
            ("Fixture", "\n".join(test.fixture)),
            ("Equipment", _equipment(test)),
            ("Hazards", _hazards(test)),
            ("Corner", first.label if alone else ""),
            ("Strings", f"{strings}. {test.repeat}" if strings else test.repeat),
            ("Units", f"{test.samples}{' from each lot' * (scope.lots > 1)}"),
        )
    ]
    if not alone:
        rows = ((str(n), c.label, _strings(c), "\n".join(c.differences)) for n, c in enumerate(test.corners, 1))
        blocks.append(table(("Corner", "Conditions", "Strings", "What differs from the steps below"), rows))
    repeats = (("corner 1", test.corners[1:]), (f"string {first.strings[0]}", first.strings[1:]))
    places = [place for place, others in repeats if others]
    for number, sequence in enumerate(test.sequences, 1):
        if len(test.sequences) > 1:
            once = f" (only for {' and '.join(places)})" if sequence.once and places else ""
            blocks.append(Paragraph(f"Run {number}: {sequence.purpose}{once}", strong=True))
        blocks.append(Steps(sequence.steps))
        if sequence.oscilloscope:
            blocks.append(facts(("Reading", sequence.oscilloscope)))
        if sequence.waveform:
            place = [first.label, f"string {first.string}" if first.string else ""]
            blocks.append(Picture(sequence.waveform, ", ".join(["Expected, from the model", *filter(None, place)])))
    bounds = (("Resolution {}.", reading.resolution), ("Uncertainty at most ±{}.", reading.uncertainty))
    figures = [words.format(format_quantity(value, reading.unit)) for words, value in bounds if value]
    closing = facts(
        ("Sign of life", test.sign_of_life),
        ("Pass if", test.criterion),
        ("Record", " ".join([reading.instruction, *figures])),
        ("Fails on", ", ".join(test.catches)),
        ("Latch", test.latch),
        ("Assumes", ", ".join(test.assumptions)),
        ("Note", "\n".join(test.notes)),
    )
    return Section(f"{test.id}: {test.title}" if test.title else test.id, [*blocks, closing], test.id)


def first_tier(test: PlannedTest) -> EquipmentTier:
    corner = test.corners[0]
    runs = zip(corner.runs_for(corner.strings[0]), test.sequences, strict=False)  # a sign of life has none
    return highest(run.tier for run, sequence in runs if not sequence.once)


def _equipment(test: PlannedTest) -> str:
    needed, first = beyond_basic(test.equipment), first_tier(test)
    words = f"{test.tier.value.capitalize()} tier{': ' * bool(needed)}{', '.join(needed)}."
    return words if first is test.tier else f"{words} Its plain runs at the first corner need only the {first} tier."


def _hazards(test: PlannedTest) -> str:
    """The generators' one hazard is put in one line. The junction's rating has a warning of its own."""
    doubled = dict.fromkeys(each.subject for each in test.hazards if each.danger is Danger.GENERATOR_LOAD)
    lines = [each.text for each in test.hazards if each.danger not in (Danger.GENERATOR_LOAD, Danger.OVERSTRESS)]
    return "\n".join([*lines, *([f"Set the generator on {', '.join(doubled)} for a high impedance."] * bool(doubled))])


def _strings(corner: Variant) -> str:
    return f"{corner.strings[0]} to {corner.strings[-1]}" if len(corner.strings) > 2 else ", ".join(corner.strings)
