"""One test of a plan as its reader has it: the set-up, a table of steps, the picture, and what passes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from string import ascii_uppercase
from typing import Final

from mpverify.core.units import format_quantity
from mpverify.plans.building.hookups import beyond_basic
from mpverify.plans.building.steps import sentence
from mpverify.plans.plan import Experiment, Instruction, PlannedTest, Variant, Visit
from mpverify.plans.printing.blocks import Block, Caution, Facts, Picture, Section, StepRow, Steps, Table, facts, table
from mpverify.plans.printing.sketches import moves
from mpverify.plans.runs import Danger, MeterReading

_LONG: Final = 220
"""A criterion of more characters is hard to read alone, so the spec's own sentence goes before it."""
_FEWEST_SHARED: Final = 2
"""A later run that begins with this many of the first run's steps refers to them."""


def full_section(test: PlannedTest, notes: Mapping[str, str]) -> Section:
    """A test of the full plan, with a table of its corners. `notes` has the letter of each shared note."""
    first = test.corners[0]
    alone = len(test.corners) == 1 and not first.differences
    strings = f"Strings {_strings(first.strings)}." if alone and first.strings[1:] else ""
    setup = [conditions(first) * alone, _board(test), *_wiring(test, notes), strings, test.repeat, _needs(test)]
    rows = (
        (str(n), conditions(c), _strings(c.strings), " ".join(c.differences)) for n, c in enumerate(test.corners, 1)
    )
    corners = [] if alone else [table(("Corner", "Conditions", "Strings", "What differs from the steps above"), rows)]
    return _section(test, setup, [_verdict(test, notes), *corners], "")


def short_section(test: PlannedTest, visits: Sequence[Visit], notes: Mapping[str, str]) -> Section:
    """A test of a short plan, with the rows that `visits` take in this set-up. The first is the printed one."""
    first = test.corners[0]
    where = conditions(first) if test.repeat and not first.calls_it_x else place(first, first.strings[0])
    setup = [where, *_wiring(test, notes), test.repeat, *first.differences]
    again = [repeats([(test, visit) for visit in visits[1:]], named=False)] if visits[1:] else []
    return _section(test, setup, [_verdict(test, notes), *again], blank(test))


def experiment_section(experiment: Experiment) -> Section:
    test, first = experiment.test, experiment.test.corners[0]
    outcome = facts(
        ("Look for", f"The unit has the weakness if it does not do this. {test.criterion}"),
        ("Model", experiment.seen),
        ("Assumes", " ".join(experiment.rests_on)),
        stressed="Look for",
    )
    setup = [place(first, first.strings[0]), _board(test), *first.differences, test.repeat, _needs(test)]
    return _section(test, setup, [outcome], "☐ seen  ☐ not seen")


def shared_notes(tests: Iterable[PlannedTest]) -> dict[str, str]:
    """A letter for each note that many tests have, so that it is printed once."""
    counts = Counter(note for test in tests if test.has_method for note in (*test.wiring, *test.notes))
    return dict(zip((note for note, count in counts.items() if count > _FEWEST_SHARED), ascii_uppercase, strict=False))


def _wiring(test: PlannedTest, notes: Mapping[str, str]) -> list[str]:
    letters = " and ".join(notes[each] for each in (*test.wiring, *test.notes) if each in notes)
    return [*(each for each in test.wiring if each not in notes), letters and f"See note {letters}."]


def _board(test: PlannedTest) -> str:
    return test.board and f"board with {test.board}"


def _needs(test: PlannedTest) -> str:
    needs = ", ".join(beyond_basic(test.equipment))
    return needs and f"needs: {needs}"


def repeats(visits: Iterable[tuple[PlannedTest, Visit]], *, named: bool) -> Table:
    """Further rows of tests whose steps are printed already."""

    def row(test: PlannedTest, visit: Visit) -> Sequence[str]:
        corner = test.corners[visit.corners[0] - 1]
        plain = "Leave out the runs that are made once." * any(each.once for each in test.sequences)
        differences = " ".join(filter(None, [plain, *corner.differences]))
        return test.id * named, place(corner, visit.strings[0]), differences, blank(test)

    return table(
        ("Repeat this test", "At" if named else "Again at", "What differs", "Result"), (row(*each) for each in visits)
    )


def by_hand_table(tests: Iterable[PlannedTest]) -> Table:
    """Rows of the datasheet for which the spec gives no method."""

    def row(test: PlannedTest) -> Sequence[str]:
        reading = test.reading
        ends = (("min", reading.low), ("typical", reading.typical), ("max", reading.high))
        limits = ", ".join(
            f"{end} {format_quantity(value, reading.unit, 6)}" for end, value in ends if value is not None
        )
        within = f"±{format_quantity(reading.uncertainty, reading.unit)}" if reading.uncertainty else ""
        corners = [conditions(corner) for corner in test.corners]
        at = "\n".join(filter(None, [*corners, *test.wiring, *test.notes]))
        return test.id, test.title, at, limits, within, "\n".join([blank(test)] * len(corners))

    return table(("Test", "Measure", "At", "Limits", "To within", "Result"), map(row, tests))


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


def _section(test: PlannedTest, setup: Iterable[str], closing: Sequence[Block], result: str) -> Section:
    first = test.sequences[0]
    hazards = (each.text for each in test.hazards if each.danger not in (Danger.GENERATOR_LOAD, Danger.OVERSTRESS))
    instrument = "Meter" if isinstance(test.corners[0].runs[0].method, MeterReading) else "Scope"
    blocks: list[Block] = [
        *([Caution(test.warning)] if test.warning else []),
        facts(
            ("Set-up", " ".join(map(sentence, filter(None, setup)))),
            ("Danger", " ".join(hazards)),
            (instrument, first.oscilloscope),
        ),
        Steps(list(_step_rows(test, instrument))),
        *([Picture(first.waveform, "Expected, from the model")] if first.waveform and moves(first.waveform) else []),
        *closing,
    ]
    return Section(f"{test.id}: {test.title}" if test.title else test.id, blocks, test.id, test.source, result)


def _verdict(test: PlannedTest, notes: Mapping[str, str]) -> Facts:
    reading = test.reading
    bounds = (("Resolution {}.", reading.resolution), ("Uncertainty at most ±{}.", reading.uncertainty))
    figures = [words.format(format_quantity(value, reading.unit)) for words, value in bounds if value]
    return facts(
        ("Also", test.sign_of_life),
        ("Record", " ".join([reading.brief, *figures]) if reading.unit else ""),
        ("In short", test.statement * (len(test.criterion) > _LONG)),
        ("Pass if", test.criterion),
        ("Note", " ".join(each for each in test.notes if each not in notes)),
        stressed="Pass if",
    )


def _step_rows(test: PlannedTest, instrument: str) -> Iterator[StepRow]:
    """A later run gives only the settings and the steps in which it differs from the first."""
    (first, *later), is_repeated = test.sequences, bool(test.corners[1:] or test.corners[0].strings[1:])
    yield from [StepRow("Run 1", sentence(first.purpose), is_heading=True)] if later else ()
    yield from step_rows(first.steps)
    for number, run in enumerate(later, 2):
        yield StepRow(
            f"Run {number}", sentence(run.purpose) + " Make it once." * (run.once and is_repeated), is_heading=True
        )
        if settings := run.settings_unlike(first):
            lead = "As in run 1, but: " * (settings != run.settings)
            yield StepRow(instrument, lead + " ".join(settings), is_setting=True)
        shared = len(list(takewhile(_are_alike, zip(run.steps, first.steps, strict=False))))
        if shared >= _FEWEST_SHARED:
            yield StepRow(f"1 to {shared}", "As in run 1.")
        yield from step_rows(run.steps[shared if shared >= _FEWEST_SHARED else 0 :])


def step_rows(steps: Iterable[Instruction]) -> Iterator[StepRow]:
    """What is expected is spelled out only where it changes."""
    before = ""
    for step in steps:
        yield StepRow(
            str(step.number),
            step.do or "Wait.",
            step.hold,
            "the same" if step.expected == before != "" else step.expected,
        )
        before = step.expected or before


def _are_alike(pair: tuple[Instruction, Instruction]) -> bool:
    return pair[0].action == pair[1].action


def _strings(strings: Sequence[str]) -> str:
    return f"{strings[0]} to {strings[-1]}" if len(strings) > 2 else ", ".join(strings)
