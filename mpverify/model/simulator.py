"""Runs bench steps on one die of a model, and records its pins."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Final, NamedTuple, TypeAlias

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from mpverify.core.diagnostics import InputError, did_you_mean, error
from mpverify.core.steps import Control, Role, Step, Stimulus
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import format_quantity, format_time
from mpverify.model import layout, waveforms
from mpverify.model.board import component, fit
from mpverify.model.chip import Model
from mpverify.model.compiler import Program, Table, Tap, assemble
from mpverify.model.kernel import Call
from mpverify.model.landmarks import LandmarkReader, Landmarks
from mpverify.model.layout import StopReason, register
from mpverify.model.recording import Recording
from mpverify.model.schedule import PSEUDO_CONTROLS, Range, Scheduler

Die: TypeAlias = Mapping[str, float]
"""The values in which a chip differs from the typical one."""
Locations: TypeAlias = tuple[float, ...]
"""Where the automata are, in the order of `Program.locations`."""

SETUPS_KEPT: Final = 8192
_DEEPEST: Final = 64
"""How far a set-up may recurse."""

_MOST_MOVES: Final = 200
"""Of an itinerary. A square wave makes the same ones again and again."""

_NO_PROGRESS: Final = np.zeros((1, 0))
_MOST_CALLS_A_DRIFT: Final = 8
_LEAST_CYCLES_A_STEP: Final = 4
"""A circuit that is coming to rest lets each step of the kernel pass over at least this many switching cycles."""
_NOW, _ORIGIN, _UNTIL, _PERIOD, _DONE, _EVENTS, _VOUT, _COMP = map(
    register, ("now", "origin", "until", "period", "changes_done", "events", "vout", "comp")
)

_Pairs: TypeAlias = tuple[tuple[str, float], ...]


class _State(NamedTuple):
    program: Program
    registers: NDArray[np.float64]
    sources: Table
    progress: NDArray[np.float64]
    """As in a `Journal`, since the die was socketed."""

    @property
    def now(self) -> int:
        return int(self.registers[_NOW])

    def fork(self) -> "_State":
        sources = np.frombuffer(bytearray(self.sources.tobytes()), layout.SOURCE)  # `.copy()` goes field by field
        return _State(self.program, self.registers.copy(), sources, self.progress.copy())


@define
class Journal:
    """What a search asks of a run, and learns from it, besides its trace."""

    stops: Collection[int] = ()
    """The indices of the steps at whose end to look at the automata."""
    shared: int | None = None
    """How many steps of the set-up other runs will have too, so that their result is worth keeping. None for all."""
    visits: list[Locations] = field(factory=list)
    """Where the automata were at each stop."""
    progress: NDArray[np.float64] = _NO_PROGRESS
    """A row for each string and a column for each edge, in the order of the model's automata. It has 1 where the run or
    its set-up took the edge. Where the edge waited in vain for a clock, it has the largest part of that time."""

    @property
    def taken(self) -> int:
        """A bit for each edge that was taken on any string."""
        return int.from_bytes(np.packbits((self.progress == 1).any(axis=0), bitorder="little").tobytes(), "little")


class Simulator:
    """Runs bench steps on dies of one model. It reuses its sample buffers, so threads cannot share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._programs = {1: model.program}
        self._edges = [(automaton.name, edge) for automaton in model.tree.automata for edge in automaton.edges]
        self._schedulers: dict[Program, Scheduler] = {}
        self._readers: dict[Program, LandmarkReader] = {}
        self._recording = Recording()
        self._call = Call()
        self._bound: Program | None = None
        self._set_up = lru_cache(SETUPS_KEPT)(self._run_setup)
        self._fitted = lru_cache(SETUPS_KEPT)(self._fit_board)

    def run(self, stimulus: Stimulus, die: Die, record: Collection[str], journal: Journal | None = None) -> Trace:
        """The signals in `record` over `stimulus.steps`. A change made at time 0 shows there as a vertical edge.

        The trace ends early if the circuit does not come to rest in a step whose role is to wait for that.
        """
        longest, journal = self.model.longest_run, journal or Journal()
        if (total := sum([step.duration for step in stimulus.all_steps])) > longest:
            message = f"{format_time(total)} of chip time is more than the limit of {format_time(longest)}"
            raise error("too-long", message)
        state, steps = self._after_setup(stimulus, die, journal)
        program, origin = state.program, state.now
        probes = {name: program.probes[name] for name in record if name in program.probes}
        drawn = [name for name in record if name in program.waveforms]
        knobs = {name: _knob(name, state) for name in record if name not in probes and name not in drawn}
        rippled = {name: tap for name, tap in probes.items() if stimulus.ripple and tap.field in waveforms.RIPPLED}
        inner = waveforms.probes_for(rippled) if drawn or rippled else {}
        probes |= inner
        changes = self._schedule(steps, program)
        self._advance(state, steps, changes, list(probes.values()), journal, len(stimulus.setup))
        signals, duration = dict(zip(probes, self._recording.finish(), strict=True)), state.now - origin
        journal.progress = state.progress
        if inner:
            cycles = waveforms.Cycles({name: signals.pop(name) for name in inner}, origin, duration)
            signals |= {name: cycles.chopped(program.waveforms[name]) for name in drawn}
            signals |= {name: cycles.rippled(signals[name], tap) for name, tap in rippled.items()}
        return Trace(signals | {name: knob.signal(changes, duration) for name, knob in knobs.items()}, 0, duration)

    def landmarks(self, stimulus: Stimulus, die: Die) -> Landmarks:
        """The thresholds and timers of `die`, once it has been through `stimulus.setup`."""
        settled = self._set_up(tuple(die.items()), stimulus.board, stimulus.setup)
        return self._readers[settled.program].read(settled.registers)

    def itinerary(self, stimulus: Stimulus, die: Die, shared: int | None = None) -> list[tuple[int, Locations]]:
        """The first instant of a record, and each at which an automaton moved, with where they then all were."""
        state, steps = self._after_setup(stimulus, die, Journal(shared=shared))
        taps = [Tap(location, "", held=True) for location in state.program.locations.tolist()]
        self._advance(state, steps, self._schedule(steps, state.program), taps, Journal(), 0)
        places = self._recording.finish()
        moves = (each.times[1:][np.diff(each.values) != 0] for each in places)
        instants = np.unique(np.concatenate([[0], *moves]))[:_MOST_MOVES]
        visits = (each.values[each.times.searchsorted(instants, "right") - 1].tolist() for each in places)
        return list(zip(instants.tolist(), zip(*visits, strict=True), strict=False))

    def _after_setup(self, stimulus: Stimulus, die: Die, journal: Journal) -> tuple[_State, Sequence[Step]]:
        """A state of its own as the record begins, and the steps to record: none, if the set-up did not end."""
        shared = stimulus.setup[: journal.shared]
        state, own = self._set_up(tuple(die.items()), stimulus.board, shared).fork(), stimulus.setup[len(shared) :]
        ended = not own or self._advance(state, own, self._schedule(own, state.program), [], journal, len(shared))
        return state, stimulus.steps if ended else ()

    def _schedule(self, steps: Sequence[Step], program: Program) -> Table:
        return self._schedulers[program].table(steps)

    def _run_setup(self, die: _Pairs, board: _Pairs, setup: tuple[Step, ...]) -> _State:
        """Set-ups that begin alike share the work: each step starts from the saved state of those before it."""
        for done in range(_DEEPEST, len(setup), _DEEPEST):
            self._set_up(die, board, setup[:done])
        state = self._set_up(die, board, setup[:-1]).fork() if setup else self._socketed(die, board)
        self._advance(state, setup[-1:], self._schedule(setup[-1:], state.program), [], Journal(), 0)
        return state

    def _socketed(self, die: _Pairs, board: _Pairs) -> _State:
        """`die` on the board, unpowered."""
        state = self._fitted(board).fork()
        for name, value in die:
            if name not in state.program.values:
                message = f"{self.model.name} has no value `{name}`"
                raise error("unknown-name", message, help=did_you_mean(name, state.program.values))
            if not math.isfinite(value):
                raise error("bad-die", f"`{name}` cannot be {value}")
            state.registers[state.program.values[name]] = value
        return state

    def _fit_board(self, components: _Pairs) -> _State:
        """The typical die on the board, unpowered."""
        board = dict(components)
        allowed = layout.PARTS["CHIPS"]._replace(high=self.model.tree.chips)
        chips = int(component("CHIPS", allowed, board)) if self.model.has_converter else 1
        if chips not in self._programs:
            self._programs[chips] = assemble(self.model.tree, chips)
        program = self._programs[chips]
        if program not in self._schedulers:
            self._schedulers[program], self._readers[program] = Scheduler(program.controls), LandmarkReader(program)
        progress = np.zeros((program.strings or 1, len(self._edges)))
        return _State(program, fit(program, board), program.sources, progress)

    def _advance(
        self, state: _State, steps: Sequence[Step], changes: Table, probes: Sequence[Tap], journal: Journal, first: int
    ) -> bool:
        """Take `steps`, of which the first has the index `first`, and say whether they came to their end."""
        registers, end = state.registers, state.now
        registers[_ORIGIN], registers[_DONE], registers[_EVENTS] = end, 0, 0
        if state.program is not self._bound:
            self._call.bind(state.program.tables)
            self._bound = state.program
        self._call.bind(self._recording.start(probes))
        self._call.bind({"registers": registers, "sources": state.sources, "changes": changes})
        self._call.bind({"progress": state.progress})
        last, stops = first + len(steps) - 1, journal.stops
        for index, step in enumerate(steps, first):
            start, end = end, end + step.duration
            if step.role is Role.DRIFT and not self._drift(state, start, end - 1):
                self._run_to(state, state.now)
                return False
            if index in stops:
                self._run_to(state, end - (index < last))  # just before the next step's changes
                journal.visits.append(tuple(registers[state.program.locations].tolist()))
        if not (steps and last in stops):
            self._run_to(state, end)
        return True

    def _run_to(self, state: _State, instant: int) -> None:
        while not self._call_kernel(state, instant):
            pass

    def _drift(self, state: _State, start: int, end: int) -> bool:
        """Run to `end`, unless from `start` on the circuit needs most of its switching cycles worked out."""
        self._run_to(state, start)
        for _ in range(_MOST_CALLS_A_DRIFT):
            before = state.now
            if self._call_kernel(state, end):
                return True
            if state.now - before < _LEAST_CYCLES_A_STEP * layout.STEPS_A_CALL * state.registers[_PERIOD]:
                break
        return False

    def _call_kernel(self, state: _State, instant: int) -> bool:
        """Run towards `instant` for as long as the sample buffers allow, and say whether it has been reached."""
        registers = state.registers
        self._recording.make_room()
        registers[_UNTIL] = max(instant, registers[_NOW])
        status = self._call.run()
        if status is StopReason.PAUSED and math.isfinite(registers[_NOW]):
            return False
        if status is not StopReason.DONE or not math.isfinite(registers[_VOUT] + registers[_COMP]):
            raise self._failure(status, state)
        return True

    def _failure(self, status: StopReason, state: _State) -> InputError:
        culprit, frequency = int(state.registers[register("culprit")]), state.registers[register("frequency")]
        switching = format_quantity(frequency, "Hz")
        match status:
            case StopReason.UNMET_REQUIREMENT:
                unmet = self.model.tree.requirements[culprit]
                return error("bad-board", f"the board does not suit the model: {unmet.message}", unmet.condition.span)
            case StopReason.BAD_FREQUENCY:
                low, high = (format_quantity(end, "Hz") for end in (layout.MIN_FREQUENCY, layout.MAX_FREQUENCY))
                return error("bad-board", f"the oscillator would run at {switching}: the limits are {low} and {high}")
            case StopReason.SMALL_FILTER:
                message = f"L and C_OUT are too small to simulate at {switching}"
                return error("bad-board", message, help="√(L · C_OUT) and L / R must each be half a period or more")
            case StopReason.ZERO_TIME_LOOP:
                message = f"the model is still changing after {layout.MAX_ROUNDS} rounds at {format_time(state.now)}"
                return error("zero-time-loop", message, self._edges[culprit][1].span if culprit >= 0 else None)
            case StopReason.TOO_BUSY:
                return error("too-long", f"the run has more than the limit of {layout.MAX_EVENTS:,} events")
        return error("bad-board", "the circuit has no solution with this board and die")


class _Knob(NamedTuple):
    """A generator's setting, such as `PWMI.duty`, as a record begins."""

    source: int
    range: Range
    initial: float

    def signal(self, changes: Table, duration: int) -> Signal:
        own = (changes["source"] == self.source) & (changes["knob"] == self.range.knob)
        rows = changes[own & (changes["instant"] <= duration)]
        values = [self.initial, *rows["setting"]]
        times = np.array([0, *rows["instant"], duration], np.int64)
        return Signal(times, np.array([*values, values[-1]]), held=True, unit=self.range.unit)


def _knob(name: str, state: _State) -> _Knob:
    control, program = Control(name), state.program
    if control.pin not in program.controls or control.aspect not in PSEUDO_CONTROLS:
        message = f"the model has no signal `{name}` on this board"
        raise error("unknown-signal", message, help=did_you_mean(name, program.probes))
    source = program.controls[control.pin]
    return _Knob(source, PSEUDO_CONTROLS[control.aspect], state.sources[control.aspect.value][source])
