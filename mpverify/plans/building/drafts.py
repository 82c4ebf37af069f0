"""One requirement or row as a test: its runs at every corner, and their words at the first and then by difference."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import takewhile

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Role, Stimulus
from mpverify.core.units import format_time
from mpverify.language.readback import describe
from mpverify.language.records import blank_result
from mpverify.language.tree import InLab, Limit, LimitRef, SignalRef, Spec, When, walk
from mpverify.plans.building.boards import board_changes, describe_values, selectors_of
from mpverify.plans.building.expectation import Expectation, SupplyLimits, cautions, expect, provocation
from mpverify.plans.building.hookups import highest
from mpverify.plans.building.life import sign_of_life
from mpverify.plans.building.ratings import thermal_warning
from mpverify.plans.building.readings import criterion, reading_of
from mpverify.plans.building.rehearsal import Rehearsal
from mpverify.plans.building.running import RunMaker
from mpverify.plans.building.steps import family, sentence, soaks
from mpverify.plans.building.unmodelled import questions, sees_ripple, stated_levels
from mpverify.plans.building.wording import Wording
from mpverify.plans.matrix import ALL, Assignment, Corner
from mpverify.plans.plan import Instruction, PlannedRun, PlannedTest, Variant
from mpverify.plans.runs import Equipment, LabRun
from mpverify.stimulus import Bench, Case, Procedure, Settled
from mpverify.stimulus.controls import Levels
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import LabCase, lab_cases
from mpverify.stimulus.wording import declaration


@frozen
class Workshop:
    """What all the tests of one plan are drafted with."""

    spec: Spec
    rig: Rig | None
    power_up: Sequence[str]
    """The usual power-up, in words."""
    supply_limits: SupplyLimits


@frozen
class Script:
    """The runs behind one row of the results sheet."""

    wording: Wording
    cases: tuple[LabCase, ...]
    rehearsals: tuple[Rehearsal, ...]
    runs: tuple[LabRun, ...]
    """One for each of `cases`."""
    sign_of_life: LabRun | None
    """One more, if a dead unit would pass them all."""

    @property
    def every_run(self) -> tuple[LabRun, ...]:
        return (*self.runs, self.sign_of_life) if self.sign_of_life else self.runs

    @property
    def bench(self) -> Bench:
        return self.wording.bench

    @property
    def stimuli(self) -> tuple[Stimulus, ...]:
        return tuple(each.case.stimulus for each in self.cases)


@frozen
class _Text:
    """A script in words."""

    sequences: tuple[PlannedRun, ...]
    numbers: tuple[Mapping[int, int], ...]
    """For each run, the number by which each of its steps is printed."""
    criterion: str

    def differences(self, printed: "_Text") -> list[str]:
        """From as many of the printed runs as this has: the further ones are made only once."""
        runs = len(printed.sequences)
        own, usual = self._statements(runs, runs), printed._statements(len(self.sequences), runs)
        if own.keys() != usual.keys():
            return ["These steps replace the printed ones.", *(f"{name}: {text}" for name, text in own.items() if text)]
        return [f"{name}: {text}" for name, text in own.items() if text != usual[name]]

    def _statements(self, most: int, runs: int) -> dict[str, str]:
        """All that could differ at another corner, by what a reader would call it."""
        found: dict[str, str] = {}
        for run, sequence in enumerate(self.sequences[:most], 1):
            found |= {f"Step {step.number}": step.action for step in sequence.steps}
            found[f"Reading, run {run}" if runs > 1 else "Reading"] = sequence.oscilloscope
        return {**found, "Pass if": self.criterion}


def _unreleased(lab: LabCase) -> int:
    """How long a run goes on from its cause before it releases the latch."""
    steps = lab.case.stimulus.all_steps[lab.cause :] if lab.cause is not None else ()
    return sum(step.duration for step in takewhile(lambda step: step.role is not Role.RELEASE, steps))


class Draft:
    """A test in the making, with what the schedule and the list of instruments need to know of it."""

    def __init__(self, workshop: Workshop, assignment: Assignment) -> None:
        spec, rig = workshop.spec, workshop.rig
        self.item = assignment.item
        self.assignment = assignment
        self._workshop = workshop
        self._obstacle = rig.obstacle(self.item) if rig else "the spec has no model"
        self.rig = None if self._obstacle else rig
        """None unless the model can run this test."""
        settled = evolve(rig.settled if rig else Settled(stated_levels(spec)), ripple=sees_ripple(spec, self.item.test))
        self.procedure = self.rig.procedure(self.item) if self.rig else Procedure(spec, self.item, settled)
        self._underivable = ""
        first = assignment.corners[0].settings
        self._varying = {name for c in assignment.corners for name in first if c.settings[name] != first[name]}
        self.scripts = [self._scripts(corner) for corner in assignment.corners]
        """For each corner, one for each of its rows."""
        self.printed = self.scripts[0][0]

    @property
    def runs(self) -> Iterator[LabRun]:
        return (run for scripts in self.scripts for script in scripts for run in script.every_run)

    @cached_property
    def expectations(self) -> list[Expectation]:
        if not self.rig or self._underivable:
            return []
        found: list[Expectation] = []
        for run in zip(self.printed.cases, self.printed.runs, self._text.numbers, strict=True):
            caught = [defect for each in found for defect in each.catches]
            found.append(expect(self.rig, self.procedure, self.printed.bench, self.printed.wording, *run, caught))
        return found

    @cached_property
    def fixture(self) -> dict[str, str]:
        """Each fault that the steps use, and how it is applied. A forced pin's connection is one of the steps."""
        used = (declaration(self.procedure.spec, each.control) for run in self.runs for each in run.hookups)
        return dict(sorted({each.name: each.how for each in used if each and each.role == "fault"}.items()))

    @cached_property
    def test(self) -> PlannedTest:
        spec, item, bench = self.procedure.spec, self.item, self.printed.bench
        stated, runs = blank_result(spec, item, "bench"), list(self.runs)
        return PlannedTest(
            id=item.id,
            fingerprint=stated.fingerprint,
            title=item.title,
            source=stated.source,
            statement="" if self.lab_only else item.text,
            board=describe_values(spec, board_changes(bench)),
            wiring=tuple(self._wiring()),
            fixture=tuple(f"{name}: {sentence(how or 'as the spec says')}" for name, how in self.fixture.items()),
            repeat=self._repeat(),
            warning=thermal_warning(spec, item, (s for scripts in self.scripts for s in scripts[0].stimuli)),
            sequences=tuple(map(self._illustrated, range(len(self.printed.runs)))),
            reading=reading_of(self.procedure, bench, self.printed.runs),
            criterion=self._text.criterion,
            latch=self._latch(bench),
            sign_of_life=self._alive_in_words(),
            notes=tuple(self._notes()),
            assumptions=item.assuming,
            corners=tuple(map(self._variant, self.assignment.corners, self.scripts)),
            samples=self.assignment.samples,
            tier=highest(run.tier for run in runs),
            equipment=tuple(each for each in Equipment if any(each in run.equipment for run in runs)),
            hazards=tuple(dict.fromkeys(hazard for run in runs for hazard in run.hazards)),
            catches=tuple(defect for seen in self.expectations for defect in seen.catches),
        )

    @property
    def lab_only(self) -> bool:
        return isinstance(self.item, Limit) and isinstance(self.item.method, InLab)

    @cached_property
    def _text(self) -> _Text:
        return self._worded(self.printed)

    @cached_property
    def _provocation(self) -> Levels:
        procedure = self.procedure
        bench = procedure.bench(procedure.nominal, procedure.strings(procedure.nominal)[0])
        return provocation(self.rig, procedure, bench) if self.rig else {}

    @cached_property
    def _is_symmetric(self) -> bool:
        """No string is named by its number, so that what the model shows on one stands for all."""
        nodes = walk(self.procedure.tested) if self.procedure.tested else ()
        names = [node.name for node in nodes if isinstance(node, SignalRef)]
        names += [each.name for each in self.item.conditions.settings]
        names += [each.name for each in self.item.conditions.varying]
        return all(family(self.procedure.spec, name) == name for name in names)

    def _scripts(self, corner: Corner) -> list[Script]:
        first = self._script(corner, corner.strings[0], None)
        return [first, *(self._script(corner, entry, first) for entry in corner.strings[1:])]

    def _script(self, corner: Corner, entry: str, like: Script | None) -> Script:
        procedure, rig = self.procedure, self._workshop.rig
        settings = {name: level for name, level in corner.settings.items() if name in procedure.settings}
        every = procedure.strings(corner.settings)
        bench = procedure.bench(settings, int(entry) if entry.isdecimal() else every[0])
        try:
            thorough = (corner.label, entry) == self.assignment.thorough
            shared = shared_pins(rig.model) if rig else {}
            cases = lab_cases(procedure, bench, shared, thorough=thorough, provocation=self._provocation)
        except InputError as problem:
            self._underivable = problem.diagnostics[0].message
            powering = bench.power_up({})
            cases = [LabCase(Case("", bench.stimulus(powering, ()), powering=len(powering)), None, frozenset(), {})]
        maker = RunMaker(procedure, bench, rig, every if entry == ALL else [bench.string])
        if not self.rig or self._underivable:
            seen = [Rehearsal({}, ()) for _ in cases]
        elif like and self._is_symmetric and len(cases) <= len(like.cases):
            seen = [each.swapped(bench, like.bench.string, bench.string) for each in like.rehearsals[: len(cases)]]
        else:
            seen = [maker.rehearse(each) for each in cases]
        limits = self._workshop.supply_limits
        runs = (maker.run(lab, entry, each, limits.of(bench, lab)) for lab, each in zip(cases, seen, strict=True))
        life = self._sign_of_life(bench, entry) if all(each.passes_dead for each in seen) else None
        wording = Wording(bench, self._varying, self.assignment.repeated)
        return Script(wording, tuple(cases), tuple(seen), tuple(runs), life)

    def _sign_of_life(self, bench: Bench, entry: str) -> LabRun | None:
        if not self.rig or not (found := sign_of_life(self.rig, bench)):
            return None
        usual, lab, seen = found
        limit = self._workshop.supply_limits.of(usual, lab)
        return RunMaker(self.procedure, usual, self.rig, [None]).sign_of_life(lab, entry, seen, limit)

    def _alive_in_words(self) -> str:
        for script in (script for scripts in self.scripts for script in scripts):
            if script.sign_of_life:
                lines, powered = (
                    script.wording.lines(script.sign_of_life, ()),
                    script.sign_of_life.confirmations[0].step,
                )
                steps = [line.action for line in lines if not line.steps or line.steps.start > powered]
                return " ".join(["A dead unit would pass. So also power up at the default conditions.", *steps])
        return ""

    def _worded(self, script: Script) -> _Text:
        sequences, numbers, start = [], [], 1
        for lab, run in zip(script.cases, script.runs, strict=True):
            lines = list(enumerate(script.wording.lines(run, self._workshop.power_up), start))
            numbers.append({step: number for number, line in lines for step in line.steps})
            steps = tuple(Instruction(number, line.action, line.purpose) for number, line in lines)
            reading = script.wording.reading(run, numbers[-1])
            sequences.append(PlannedRun(run.purpose, steps, reading, once=lab.further))
            start += len(steps)
        return _Text(tuple(sequences), tuple(numbers), criterion(self.procedure, script.bench))

    def _illustrated(self, index: int) -> PlannedRun:
        sequence = self._text.sequences[index]
        if not self.expectations:
            return sequence
        seen = self.expectations[index]
        steps = tuple(evolve(step, expected=seen.endings.get(step.number, "")) for step in sequence.steps)
        return evolve(sequence, steps=steps, waveform=seen.waveform)

    def _variant(self, corner: Corner, scripts: Sequence[Script]) -> Variant:
        """Strings are worded alike unless the first and the last differ, as when a rule names one by its number."""
        first, spec = scripts[0], self.procedure.spec
        text = self._text if first is self.printed else self._worded(first)
        differences = text.differences(self._text)
        if self.assignment.repeated and scripts[1:] and self._worded(scripts[-1]).differences(text):
            for script in scripts[1:]:
                differences += [f"On string {script.bench.string}: {x}" for x in self._worded(script).differences(text)]
        if (board := board_changes(first.bench)) != board_changes(self.printed.bench):
            differences.insert(0, f"Board: {describe_values(spec, board) or 'the default'}.")
        return Variant(
            label=corner.label,
            settings=corner.settings,
            strings=corner.strings,
            entries=corner.entries,
            differences=tuple(differences),
            string=first.bench.string,
            stimuli=first.stimuli,
            selectors=selectors_of(first.bench),
            runs=tuple(run for script in scripts for run in script.every_run),
        )

    def _wiring(self) -> Iterator[str]:
        """The words of each set-up. One that applies a fault or forces a pin is left to the steps, which time that."""
        for setup in self.item.conditions.setups:
            signals = (declaration(self.procedure.spec, setting.name) for setting in setup.settings)
            if setup.wiring and not any(signal and signal.role in ("fault", "forced") for signal in signals):
                yield sentence(setup.wiring)

    def _repeat(self) -> str:
        if self.assignment.repeated:
            shared = any(corner.entries != corner.strings for corner in self.assignment.corners)
            note = " Where the sheet says all, make one entry for them, and name any that fails in Notes."
            return f"One run for each string, with its number for x.{note if shared else ''}"
        if not self.procedure.per_string:
            return ""
        entries = "make one entry for them all" if self.procedure.rule else "make an entry for each"
        return f"One run serves every string: watch them all, and {entries}."

    def _latch(self, bench: Bench) -> str:
        rule = self.procedure.rule
        if not isinstance(rule, When) or rule.until is None:
            return ""
        words = f"It clears when {describe(rule.until, None, bench.settings, bench.spec)}, and on power-down."
        if longest := max(map(_unreleased, self.printed.cases)):
            words += f" It is watched for {format_time(longest, 2)} from its cause: a later lapse is not seen."
        return words

    def _notes(self) -> Iterator[str]:
        if self._underivable:
            yield f"No steps could be derived: {self._underivable}."
        elif self.rig:
            yield from cautions(self.rig, self.procedure, self.expectations)
        elif self.lab_only:
            yield "The model has no mechanism for this row, so it has no expected waveform."
        else:
            yield f"No model has run these steps ({self._obstacle}). Check that they bring the case about."
        if not self._workshop.rig:
            yield from questions(self.procedure.spec, self.item.test, self.printed.runs)
        if all(each.passes_dead for each in self.printed.rehearsals) and not self.printed.sign_of_life:
            yield "A dead unit would pass, and the model shows no sign of life to tell it by."
        rule = self.procedure.rule
        if rule and any(
            soaks(self.procedure.spec, each.case.stimulus) for each in self.printed.cases if not each.further
        ):
            yield "A bench cannot time a response from a temperature. Judge the state once the junction has settled."
        named = {node.id for node in walk(rule) if isinstance(node, LimitRef)} if rule else set()
        if rows := [row.id for row in self.procedure.spec.tested if row.id in named - {self.item.id}]:
            yield f"The values behind its limits are measured in {', '.join(rows)}."
        yield from (f"The plan's corners leave out the ends of {setting}." for setting in self.assignment.narrowed)
        yield from (f"The plan's corners go beyond the stated {setting}." for setting in self.assignment.exceeded)
