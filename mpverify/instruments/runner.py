"""Takes a plan's runs in turn on one bench, and journals each."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, takewhile
from typing import Final

from attrs import define, evolve, field, frozen

from mpverify.core.interrupts import interruptible
from mpverify.core.results import Verdict
from mpverify.core.steps import Stimulus
from mpverify.instruments.arrangement import arrange
from mpverify.instruments.findings import ALIVE, NO_LIFE, RunReader
from mpverify.instruments.gathering import RunRecord
from mpverify.instruments.journal import Attempt, RunJournal, RunPlace, now
from mpverify.instruments.leads import Layout, LeadsInPlace
from mpverify.instruments.making import Maker
from mpverify.instruments.margins import with_margins
from mpverify.instruments.operator import Operator
from mpverify.instruments.records import thinned
from mpverify.instruments.roles import InstrumentFault
from mpverify.instruments.station import Station
from mpverify.instruments.survey import Survey, board_relays
from mpverify.instruments.wiring import CannotRun, Terminal
from mpverify.language.tree import DesignRule, Spec
from mpverify.monitor import Context, Reading
from mpverify.monitor.observations import BenchFinding
from mpverify.plans.board.safety import thermal_warning
from mpverify.plans.building.readings import criterion
from mpverify.plans.building.wording import Wording
from mpverify.plans.plan import Plan, Slot
from mpverify.plans.runs import ByHand, Chore, LabRun, SignOfLife
from mpverify.stimulus import Procedure
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import AMBIENT, hair, tidy
from mpverify.stimulus.wording import unit_of_control

TRIES: Final = 2
"""Of a run that an instrument's fault cuts short."""
MOST_LOST: Final = 3
"""After this many runs in a row are lost to faults, something is wrong with the bench itself."""


class RunStopped(Exception):
    """The run cannot go on. What it has read is in the journal."""


@frozen
class Task:
    """One run for one row of the results sheet."""

    slot: Slot
    number: int
    run: LabRun

    @property
    def place(self) -> RunPlace:
        slot = self.slot
        return RunPlace(slot.lot, slot.unit, slot.test.id, slot.corner, slot.string, self.number)

    @property
    def where(self) -> str:
        """Its corner and its string, in words."""
        return ", ".join(filter(None, (self.slot.corner, f"string {self.slot.string}" * self.slot.string.isdecimal())))


def tasks_of(plan: Plan) -> Iterator[Task]:
    return (Task(slot, number, run) for slot in plan.slots() for number, run in enumerate(slot.runs))


class _Undecided(Exception):
    """A run, or a trial of a bisection, could not be made as it should be."""


@define
class Runner:
    """One session at the bench."""

    spec: Spec
    plan: Plan
    survey: Survey
    journal: RunJournal
    operator: Operator
    name: str
    """The operator's."""
    retry: bool = False
    """Runs that have a finding, but did not pass, are made again."""
    progress: Callable[[int, int, str], None] = lambda _done, _total, _doing: None
    _wanted: Sequence[Task] = ()
    _done: int = 0
    """How many of those are behind us."""
    _loaded: tuple[int, int] | None = None
    _listed: set[RunPlace] = field(factory=set)
    """The readings by hand that the last such prompt has asked for."""
    _drawn: set[str] = field(factory=set)
    _captures: dict[str, str] = field(factory=dict)
    _procedures: dict[str, Procedure] = field(factory=dict)

    @cached_property
    def station(self) -> Station:
        station = Station(self.survey.bench, self.operator, self.spec.power.supplies)
        station.on_prompt = lambda words: self.journal.write("prompt", words=words)
        return station

    @cached_property
    def _leads(self) -> LeadsInPlace:
        return LeadsInPlace(self.spec)

    def run(self) -> None:
        """Every run that is still to be made. However it ends, the bench is made safe. Raises `RunStopped`."""
        self._wanted = [task for task in tasks_of(self.plan) if self._is_wanted(task)]
        if not self._wanted and not self.journal.unfinished:
            return
        if cut_off := self.journal.unfinished:
            self.journal.write("fault", place=cut_off, what="the last session was cut off in this run")
        for words in self.survey.bench.overdue(now()[:10]):
            self.operator.tell(words)
        with interruptible(self.operator.interrupt):
            try:
                self._open()
                self._take_all()
            finally:
                self._leave()

    def _take_all(self) -> None:
        lost = 0
        for done, task in enumerate(self._wanted):
            self._done = done
            lost = 0 if self._attempt(task) else lost + 1
            if lost == MOST_LOST:
                raise RunStopped(f"{lost} runs in a row were lost, the last because {self.journal.faults[-1][1]}")

    def _leave(self) -> None:
        """Make the bench safe, and say what could not be done and what is left on the board."""
        troubles = self.station.make_safe()
        self.station.close()
        if troubles:
            self.operator.tell(f"THE BENCH MAY NOT BE SAFE. Switch it off by hand. {'; '.join(troubles)}")
        if restoring := self._leads.restoring:
            self.operator.tell(f"Before the board is powered again: {' '.join(restoring)}")
        if self.journal.path.exists():
            self.journal.write("unsafe" if troubles else "safe", troubles=troubles)

    def _is_wanted(self, task: Task) -> bool:
        earlier, obstacle = self.journal.attempts.get(task.place), self.survey.obstacle(task.slot, task.run)
        if obstacle and not (obstacle.can_be_done_by_hand and self.survey.attended):
            return False
        return not earlier or (self.retry and earlier[-1].finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE))

    def _open(self) -> None:
        try:
            self.station.open()
            self.station.power_down()  # whatever the operator had on, and the time to drain
        except InstrumentFault as fault:
            raise RunStopped(str(fault)) from None
        station = self.station
        self.journal.write("session", operator=self.name, instruments=station.instruments, simulated=station.is_virtual)

    def _attempt(self, task: Task) -> bool:
        """Make a run and journal it, again if a fault cuts it short. False if it was lost."""
        obstacle = self.survey.obstacle(task.slot, task.run)
        for _ in range(TRIES):
            self._captures = {}
            maker = self._set_up(task, by_hand=obstacle is not None)
            self.journal.write("begin", place=task.place)
            try:
                self.station.watch_temperature()
                finding = self._by_hand(task) if obstacle else self._find(task, maker)
            except (CannotRun, _Undecided) as doubt:
                finding = BenchFinding(verdict=Verdict.INCONCLUSIVE, message=f"no reading: {doubt}")
            except InstrumentFault as fault:
                self.journal.write("fault", place=task.place, what=str(fault), captures=self._captures)
                self._open()
                continue
            if finding:
                attempt = Attempt(
                    place=task.place,
                    finding=finding,
                    taken=now(),
                    operator=self.name,
                    captures=self._captures,
                    by_hand=obstacle is not None,
                )
                self.journal.write("reading", attempt=attempt)
            return True
        return False

    def _show_progress(self, task: Task) -> None:
        self.progress(self._done, len(self._wanted), f"unit {task.slot.unit}: {task.slot.test.id}")

    def _set_up(self, task: Task, *, by_hand: bool) -> Maker:
        """Have the board, the leads and the unit changed for `task`. A test by hand asks for its own board."""
        slot, (relays, values) = task.slot, self._board(task)
        self._show_progress(task)
        layouts = sorted(self.survey.layouts(slot, task.run), key=lambda each: not self._leads.has(each))
        if (unit := (slot.lot, slot.unit)) != self._loaded or not by_hand:
            self._put_in_place(values, layouts)
        if unit != self._loaded:
            serial = self.station.called(f"Put in unit {slot.unit}.").load(*unit, self.journal.serials.get(unit, ""))
            others = (other for (lot, n), other in self.journal.serials.items() if lot == slot.lot and n != slot.unit)
            if serial in others:
                raise RunStopped(f"another unit of this lot has the serial number {serial}")
            self.journal.write("unit", lot=slot.lot, unit=slot.unit, serial=serial)
            self._loaded = unit
        air = slot.variant.settings.get(AMBIENT)
        return Maker(self.spec, self.station, relays, air, self._leads.has, partial(self._put_in_place, values))

    def _board(self, task: Task) -> tuple[set[Terminal], dict[str, float]]:
        """The relays that give the board its values for `task`, and the values that the operator must give it."""
        relays, by_hand = board_relays(self.spec, self.survey.bench, task.slot.variant.selectors)
        return relays, {**self.plan.stages[task.slot.stage - 1].build, **by_hand}

    def _put_in_place(self, values: Mapping[str, float], layouts: Sequence[Layout]) -> None:
        """Prompt for the first of `layouts` if it is not in place, and at once for all that can go with it."""
        later = takewhile(lambda task: self._board(task)[1] == values, self._wanted[self._done + 1 :])
        coming = (each for task in later for each in self.survey.layouts(task.slot, task.run))
        if sentences := self._leads.change(values, chain(layouts, coming)):
            words = "\n".join(sentences)
            self.station.called(words).set_up(values, self._leads.connections, words)

    def _reader(self, task: Task) -> RunReader:
        name, settings = task.slot.test.id, task.slot.variant.settings
        if name not in self._procedures:
            item = next(item for item in self.spec.tested if item.id == name and not isinstance(item, DesignRule))
            self._procedures[name] = Procedure(self.spec, item)
        context = Context(task.run.watched or self.spec.strings(settings), settings)
        return RunReader(
            self._procedures[name], context, self.plan.stamp.scope.guard_band, self.survey.bench.hysteresis
        )

    def _make(
        self, task: Task, maker: Maker, stimulus: Stimulus | None = None, earlier: RunRecord | None = None
    ) -> RunRecord:
        """Make a run once, and keep its capture. The ratings are held against the very steps that it is to take."""
        reader = self._reader(task)
        if (
            thermal_warning(self.spec, reader.procedure.item, [stimulus or task.run.stimulus])
            and not self.survey.overstress
        ):
            raise _Undecided("it takes the junction past its rating")
        self._show_progress(task)
        arrangement = arrange(self.spec, self.survey.bench, task.run, stimulus, closer=earlier is not None)
        record = maker.make(arrangement, earlier)
        if reader.reads_levels_only:  # most of a record is noise on a level, which is dear to judge and to keep
            record.signals = {name: thinned(each) for name, each in record.signals.items()}
        units = {name: unit_of_control(self.spec, name) for name in record.signals}
        self._captures |= self.journal.save(task.place, record.signals, units, record.origin)
        return record

    def _find(self, task: Task, maker: Maker) -> BenchFinding:
        """What a run comes to. If a source's error could have caused a rule's failure, that must be seen again."""
        reader = self._reader(task)
        if isinstance(task.run.method, Bisection):
            return self._bisect(task, maker, reader, task.run.method)
        finding, record = self._look(task, maker, reader)
        is_broken = reader.procedure.rule and finding.verdict is Verdict.FAIL
        if not is_broken or not (others := with_margins(task.run, record.accuracies)):
            return finding
        again = (self._look(task, maker, reader, stimulus)[0] for stimulus in others)
        message = f"a source's accuracy decides it; it would be FAIL ({finding.message}), but not clear of that level"
        doubt = BenchFinding(verdict=Verdict.INCONCLUSIVE, message=message, waveform=finding.waveform)
        return next((each for each in again if each.verdict is Verdict.FAIL), doubt)

    def _look(
        self, task: Task, maker: Maker, reader: RunReader, stimulus: Stimulus | None = None
    ) -> tuple[BenchFinding, RunRecord]:
        """Make a run and judge it. One that the oscilloscope leaves undecided is made again, with a closer look.

        So is a number that is less certain than the plan asks. A swing may be far smaller than its signal, so it gets
        up to two such looks. Nothing that passes gets any.
        """
        record, name = None, task.slot.test.id
        for look in range(1 if task.run.is_steady else 3 if reader.reads_a_swing else 2):
            record = self._make(task, maker, stimulus, record)
            finding = reader.read(record, draw=name not in self._drawn)
            is_vague = (finding.uncertainty or 0.0) > (task.slot.test.reading.uncertainty or math.inf)
            is_rough = not look and finding.low is not None and (reader.reads_a_swing or is_vague)
            if finding.verdict is Verdict.PASS or (any(reader.misstarts(record)) and not record.troubles):
                break
            if finding.verdict is not Verdict.INCONCLUSIVE and not is_rough:
                break
        self._drawn |= {name} if finding.verdict is not Verdict.VACUOUS else set()
        assert record
        return finding, record

    def _bisect(self, task: Task, maker: Maker, reader: RunReader, search: Bisection) -> BenchFinding:
        """A trial that is in doubt is made again with a closer look. If it still is, that widens the uncertainty."""
        trials: list[RunRecord] = []
        answers: list[bool | None] = []

        def tried(stimulus: Stimulus, earlier: RunRecord | None = None) -> bool | None:
            trials.append(record := self._make(task, maker, stimulus, earlier))
            seen = reader.shows(search, record)
            if wrong := [*reader.misstarts(record), *record.troubles]:
                raise _Undecided("; ".join(wrong))
            return tried(stimulus, record) if seen is None and earlier is None else seen

        def sees(stimulus: Stimulus) -> bool | None:
            answers.append(tried(stimulus))
            return answers[-1]

        found, (approach, *back) = search.find(sees), search.approaches
        accuracy = trials[-1].accuracies.get(search.control, 0.0)
        if not back and (limit := reader.is_beside_a_limit(found)) is not None:
            # A unit may be on the limit itself. One more trial tells that from one that is clearly outside.
            outwards = 1 if limit == found.low else -1
            level = tidy(limit + outwards * max(hair(limit), 3 * reader.guard_band * accuracy * abs(limit)), 6)
            if found.low < level < found.high and (seen := sees(search.trial(approach, level))) is not None:
                is_under = seen == (approach.levels[0] < approach.levels[-1])
                low, high = (found.low, level) if is_under else (level, found.high)
                found = Reading(limit if is_under == (outwards > 0) else (low + high) / 2, low, high)
        width = found.high - found.low
        ends = (found.value,) * 2 if math.isfinite(width) else (found.low, found.high)
        doubt = max(found.high - found.value, found.value - found.low) if None in answers and width < math.inf else 0.0
        size = max(map(abs, approach.levels)) * 2 if back else abs(found.value)
        finding = reader.number(*ends, accuracy * size + doubt, task.run.strings[0])
        return evolve(finding, unconfirmed=tuple(trials[-1].unconfirmed))

    def _by_hand(self, task: Task) -> BenchFinding | None:
        """What the operator finds, who is given the run in the plan's words while the bench is off."""
        reading, run = task.slot.test.reading, task.run
        is_life = isinstance(run.method, SignOfLife)
        answer = self.operator.perform(self._call_for(task), "" if is_life else reading.unit)
        if answer is None:
            return None
        if is_life:
            return ALIVE if answer else BenchFinding(verdict=Verdict.INCONCLUSIVE, message=NO_LIFE)
        if isinstance(answer, bool):
            verdict = Verdict.PASS if answer else Verdict.FAIL
            strings = tuple(string for string in run.strings if string)
            return BenchFinding(verdict=verdict, message="as the operator saw it", triggers=1, strings=strings)
        return self._reader(task).number(*answer, reading.uncertainty, run.strings[0])

    def _call_for(self, task: Task) -> str:
        """The words that ask for a test by hand. One prompt lists all the readings that can be taken together."""
        if task.place not in self._listed:
            together = [task, *takewhile(partial(self._go_together, task), self._wanted[self._done + 1 :])]
            words = "\n\n".join(map(self._instructions, together))
            if not together[1:]:
                self.station.called(words)
                return words
            words = f"Take these {len(together)} readings by hand, in this order.\n\n{words}\n"
            self.station.called(words).tell(words)
            self._listed = {each.place for each in together}
        return f"{task.slot.test.id}, at {task.where}."

    def _go_together(self, one: Task, other: Task) -> bool:
        """Whether both are readings that only a person can take, on one unit and one board."""
        first, second = ((e.slot.lot, e.slot.unit, e.slot.stage, self._board(e)) for e in (one, other))
        return first == second and all(isinstance(each.run.method, ByHand) for each in (one, other))

    def _instructions(self, task: Task) -> str:
        """A test by hand in the plan's words. The operator may move any lead for it."""
        slot, run, procedure = task.slot, task.run, self._reader(task).procedure
        obstacle = self.survey.obstacle(slot, run)
        assert obstacle
        settings = {name: level for name, level in slot.variant.settings.items() if name in procedure.settings}
        wording = Wording(procedure.bench(settings, run.strings[0]))
        steps = list(enumerate(wording.lines(run, ()), 1))
        first = self._leads.hand_over(self._board(task)[1], alters=bool(run.powering.ties or run.powering.feed))
        lines = [
            " ".join(["With the power off:", *first]) if first else "",
            f"{slot.test.id} by hand, at {task.where}, since {obstacle.words}.",
            *dict.fromkeys(each.text for each in run.hazards),
            *(each.text for each in run.actions if each.chore is Chore.SELECT),
            *(f"  {number}. {line.action}" for number, line in steps),
        ]
        if isinstance(run.method, SignOfLife):
            lines.append("It passes if all that is so.")
        else:
            lines.append(wording.reading(run, {step: number for number, line in steps for step in line.steps}))
            lines += [slot.test.reading.instruction, criterion(procedure, wording.bench)]
        return "\n".join(filter(None, lines))
