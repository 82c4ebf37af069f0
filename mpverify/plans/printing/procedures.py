"""One test of a plan as its reader has it: the set-up, a table of steps, the picture, and what passes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

from mpverify.core.units import format_quantity
from mpverify.plans.building.hookups import beyond_basic
from mpverify.plans.building.steps import sentence
from mpverify.plans.plan import Instruction, PlannedRun, PlannedTest, Variant, Visit
from mpverify.plans.printing.blocks import Block, Caution, Picture, Section, StepRow, Steps, Table, facts, table
from mpverify.plans.printing.sketches import moves
from mpverify.plans.runs import Danger, MeterReading

_FEWEST_SHARED = 2
"""A later run that begins with this many of the first run's steps refers to them."""


def full_section(test: PlannedTest) -> Section:
    """A test of the full plan, with a table of its corners."""
    first = test.corners[0]
    alone = len(test.corners) == 1 and not first.differences
    strings = f"Strings {_strings(first.strings)}." if alone and first.strings[1:] else ""
    needs = ", ".join(beyond_basic(test.equipment))
    board = f"board with {test.board}" if test.board else ""
    setup = [conditions(first) * alone, board, *test.wiring, strings, test.repeat, needs and f"needs: {needs}"]
    rows = (
        (str(n), conditions(c), _strings(c.strings), " ".join(c.differences)) for n, c in enumerate(test.corners, 1)
    )
    corners = [] if alone else [table(("Corner", "Conditions", "Strings", "What differs from the steps above"), rows)]
    return _section(test, setup, corners, "")


def short_section(test: PlannedTest, visits: Sequence[Visit]) -> Section:
    """A test of a short plan, with the rows that `visits` take in this set-up. The first is the printed one."""
    first = test.corners[0]
    setup = [place(first, first.strings[0]), *test.wiring * (not test.board), test.repeat]
    again = [repeats([(test, visit) for visit in visits[1:]], named=False)] if visits[1:] else []
    return _section(test, [*setup, *first.differences], again, blank(test))


def repeats(visits: Iterable[tuple[PlannedTest, Visit]], *, named: bool) -> Table:
    """Further rows of tests whose steps are printed already."""

    def row(test: PlannedTest, visit: Visit) -> Sequence[str]:
        corner = test.corners[visit.corners[0] - 1]
        plain = "Leave out the runs that are made once." * any(each.once for each in test.sequences)
        differences = " ".join(filter(None, [plain, *corner.differences]))
        return test.id * named, place(corner, visit.strings[0]), differences, blank(test)

    return table(("Test", "Again at", "What differs", "Result"), (row(*each) for each in visits))


def by_hand_table(tests: Iterable[PlannedTest]) -> Table:
    """Rows of the datasheet for which the spec gives no method."""

    def row(test: PlannedTest) -> Sequence[str]:
        reading = test.reading
        ends = (reading.low, reading.typical, reading.high)
        figures = ("" if end is None else format_quantity(end, reading.unit, 6) for end in ends)
        within = f"±{format_quantity(reading.uncertainty, reading.unit)}" if reading.uncertainty else ""
        corners = [conditions(corner) for corner in test.corners]
        at = "\n".join(filter(None, [*corners, *test.wiring, test.board, *test.notes]))
        return test.id, test.title, at, *figures, within, blank(test)

    return table(("Test", "Measure", "At", "Min", "Typical", "Max", "To within", "Result"), map(row, tests))


def conditions(corner: Variant) -> str:
    return ", ".join(corner.conditions)


def place(corner: Variant, string: str) -> str:
    """Where one row of the results sheet is taken."""
    is_x = string.isdecimal() and corner.calls_it_x
    return ", ".join([*corner.conditions, *[f"string {'x = ' * is_x}{string}"] * string.isdecimal()])


def blank(test: PlannedTest) -> str:
    """Where to note the result on paper."""
    unit = format_quantity(test.reading.size, test.reading.unit).partition(" ")[2]
    return f"{'…' * 6} {unit}" if test.reading.unit else "☐ pass  ☐ fail"


def _section(test: PlannedTest, setup: Iterable[str], more: Sequence[Block], result: str) -> Section:
    reading, waveform = test.reading, test.sequences[0].waveform
    bounds = (("Resolution {}.", reading.resolution), ("Uncertainty at most ±{}.", reading.uncertainty))
    figures = [words.format(format_quantity(value, reading.unit)) for words, value in bounds if value]
    hazards = (each.text for each in test.hazards if each.danger not in (Danger.GENERATOR_LOAD, Danger.OVERSTRESS))
    is_metered = isinstance(test.corners[0].runs[0].method, MeterReading)
    blocks: list[Block] = [
        *([Caution(test.warning)] if test.warning else []),
        *([Picture(waveform, "Expected, from the model")] if waveform and moves(waveform) else []),
        facts(("Set-up", " ".join(map(sentence, filter(None, setup)))), ("Take care", " ".join(hazards))),
        Steps(list(_step_rows(test.sequences, "Meter" if is_metered else "Scope"))),
        facts(
            ("Also", test.sign_of_life),
            ("Record", " ".join([reading.instruction, *figures]) if reading.unit else ""),
            ("Pass if", test.criterion),
            ("Note", " ".join(test.notes)),
            stressed="Pass if",
        ),
        *more,
    ]
    return Section(f"{test.id}: {test.title}" if test.title else test.id, blocks, test.id, test.source, result)


def _step_rows(runs: Sequence[PlannedRun], instrument: str) -> Iterator[StepRow]:
    for number, run in enumerate(runs, 1):
        if runs[1:]:
            yield StepRow(f"Run {number}", sentence(run.purpose) + " Make it once." * run.once, is_heading=True)
        settings = run.settings_unlike(runs[0] if number > 1 else None)
        if run.settings:
            lead = "" if settings == run.settings else "As in run 1, but:" if settings else "As in run 1."
            yield StepRow(instrument, " ".join([lead, *settings]).strip(), is_setting=True)
        shared = list(takewhile(_are_alike, zip(run.steps, runs[0].steps, strict=False))) if number > 1 else []
        if len(shared) >= _FEWEST_SHARED:
            yield StepRow(f"{run.steps[0].number}-{shared[-1][0].number}", f"Take steps 1 to {len(shared)} again.")
        yield from step_rows(run.steps[len(shared) * (len(shared) >= _FEWEST_SHARED) :])


def step_rows(steps: Iterable[Instruction]) -> Iterator[StepRow]:
    """What is expected is given only where it changes."""
    before = ""
    for step in steps:
        yield StepRow(str(step.number), step.do or "Wait.", step.hold, step.expected * (step.expected != before))
        before = step.expected or before


def _are_alike(pair: tuple[Instruction, Instruction]) -> bool:
    return pair[0].action == pair[1].action


def _strings(strings: Sequence[str]) -> str:
    return f"{strings[0]} to {strings[-1]}" if len(strings) > 2 else ", ".join(strings)
