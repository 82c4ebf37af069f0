"""Runs bench steps on one die of a model, and records its pins."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Final, NamedTuple, TypeAlias

import numpy as np
from attrs import define
from numpy.typing import NDArray

from mpverify.core.diagnostics import InputError, did_you_mean, error
from mpverify.core.steps import Step, Stimulus
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import format_quantity, format_time
from mpverify.model import layout, waveforms
from mpverify.model.board import component, fit
from mpverify.model.chip import Model
from mpverify.model.compiler import Program, Table, Tap, assemble
from mpverify.model.kernel import Call
from mpverify.model.landmarks import Landmarks, read_landmarks
from mpverify.model.layout import StopReason, register
from mpverify.model.recording import Recording
from mpverify.model.schedule import PSEUDO_CONTROLS, schedule

Die: TypeAlias = Mapping[str, float]
"""The values in which a chip differs from the typical one."""

SETUPS_KEPT: Final = 8192
_DEEPEST: Final = 64
"""How far a set-up may recurse."""

_MOST_MOVES: Final = 200
"""Of an itinerary. A square wave makes the same ones again and again."""

_Pairs: TypeAlias = tuple[tuple[str, float], ...]


class _State(NamedTuple):
    program: Program
    registers: NDArray[np.float64]
    sources: Table
    taken: NDArray[np.bool_]
    """A mark for each edge that has been taken since the die was socketed."""

    @property
    def now(self) -> int:
        return int(self.registers[register("now")])

    def fork(self) -> "_State":
        sources = np.frombuffer(bytearray(self.sources.tobytes()), layout.SOURCE)  # `.copy()` goes field by field
        return _State(self.program, self.registers.copy(), sources, self.taken.copy())


@define
class Journal:
    """What a search asks of a run, and learns from it, besides its trace."""

    effort: float = math.inf
    """How many calls of the kernel the run may take. It then ends early, and so does its trace."""
    visits: list[tuple[float, ...]] | None = None
    """Given a list, the automata's locations as each recorded step ends are added to it."""
    taken: int = 0
    """A bit for each edge that the run or its set-up took on any string, in the order of the model's automata."""


class Simulator:
    """Runs bench steps on dies of one model. It reuses its sample buffers, so threads cannot share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._programs = {1: model.program}
        self._edges = [(automaton.name, edge) for automaton in model.tree.automata for edge in automaton.edges]
        self._recording = Recording()
        self._call = Call()
        self._set_up = lru_cache(SETUPS_KEPT)(self._run_setup)
        self._fitted = lru_cache(SETUPS_KEPT)(self._fit_board)

    def run(self, stimulus: Stimulus, die: Die, record: Collection[str], journal: Journal | None = None) -> Trace:
        """The signals in `record` over `stimulus.steps`. A change made at time 0 shows there as a vertical edge."""
        longest = self.model.longest_run
        if (total := stimulus.duration + sum(step.duration for step in stimulus.setup)) > longest:
            message = f"{format_time(total)} of chip time is more than the limit of {format_time(longest)}"
            raise error("too-long", message)
        settled = self._set_up(tuple(die.items()), stimulus.board, stimulus.setup)
        program = settled.program
        probes = {name: program.probes[name] for name in record if name in program.probes}
        drawn = [name for name in record if name in program.waveforms]
        rippled = {name: tap for name, tap in probes.items() if stimulus.ripple and tap.field in waveforms.RIPPLED}
        inner = waveforms.probes_for(rippled) if drawn or rippled else {}
        probes |= inner
        changes = schedule(stimulus.steps, program.controls)
        others = (name for name in record if name not in probes and name not in drawn)
        state = settled.fork()
        recorded = self._advance(state, stimulus.steps, changes, list(probes.values()), journal or Journal())
        duration = state.now - settled.now
        if journal:
            journal.taken = int.from_bytes(np.packbits(state.taken, bitorder="little").tobytes(), "little")
        knobs = {
            name: _knob_signal(name, settled, changes[changes["instant"] <= duration], duration) for name in others
        }
        signals = dict(zip(probes, recorded, strict=True))
        if inner:
            cycles = waveforms.Cycles({name: signals.pop(name) for name in inner}, settled.now, duration)
            signals |= {name: cycles.chopped(program.waveforms[name]) for name in drawn}
            signals |= {name: cycles.rippled(signals[name], tap) for name, tap in rippled.items()}
        return Trace(signals | knobs, 0, duration)

    def landmarks(self, stimulus: Stimulus, die: Die) -> Landmarks:
        """The thresholds and timers of `die`, once it has been through `stimulus.setup`."""
        settled = self._set_up(tuple(die.items()), stimulus.board, stimulus.setup)
        return read_landmarks(settled.program, settled.registers)

    def itinerary(self, stimulus: Stimulus, die: Die, effort: float) -> list[tuple[int, tuple[float, ...]]]:
        """The first instant of a run, and each at which an automaton moved, with where they then all were."""
        state = self._set_up(tuple(die.items()), stimulus.board, stimulus.setup).fork()
        taps = [Tap(location, "", held=True) for location in state.program.locations.tolist()]
        changes = schedule(stimulus.steps, state.program.controls)
        places = self._advance(state, stimulus.steps, changes, taps, Journal(effort))
        moves = (each.times[1:][np.diff(each.values) != 0] for each in places)
        instants = np.unique(np.concatenate([[0], *moves]))[:_MOST_MOVES]
        visits = (each.values[each.times.searchsorted(instants, "right") - 1].tolist() for each in places)
        return list(zip(instants.tolist(), zip(*visits, strict=True), strict=False))

    def _run_setup(self, die: _Pairs, board: _Pairs, setup: tuple[Step, ...]) -> _State:
        """Set-ups that begin alike share the work: each step starts from the saved state of those before it."""
        for done in range(_DEEPEST, len(setup), _DEEPEST):
            self._set_up(die, board, setup[:done])
        state = self._set_up(die, board, setup[:-1]).fork() if setup else self._socketed(die, board)
        self._advance(state, setup[-1:], schedule(setup[-1:], state.program.controls), [], Journal())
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
        return _State(program, fit(program, board), program.sources, np.zeros(len(self._edges), np.bool_))

    def _advance(
        self, state: _State, steps: Sequence[Step], changes: Table, probes: Sequence[Tap], journal: Journal
    ) -> list[Signal]:
        registers, origin = state.registers, state.now
        registers[register("origin")] = origin
        registers[register("changes_done")] = registers[register("events")] = 0
        self._call.bind(state.program.tables)
        self._call.bind(self._recording.start(probes))
        self._call.bind({"registers": registers, "sources": state.sources, "changes": changes, "taken": state.taken})
        ends = list(accumulate((step.duration for step in steps), initial=origin))
        stops = [] if journal.visits is None else [end - 1 for end in ends[1:-1]]  # just before the next step's changes
        effort, status = journal.effort, StopReason.DONE
        for stop in (*stops, ends[-1]):
            registers[register("until")] = max(stop, state.now)
            while (status := self._call.run()) == StopReason.PAUSED and math.isfinite(registers[register("now")]):
                self._recording.flush()
                if (effort := effort - 1) <= 0:
                    registers[register("until")] = state.now
            if status != StopReason.DONE or effort <= 0:
                break
            if journal.visits is not None:
                journal.visits.append(tuple(registers[state.program.locations].tolist()))
                self._recording.make_room()
        if status != StopReason.DONE or not math.isfinite(registers[register("vout")] + registers[register("comp")]):
            raise self._failure(status, state)
        return self._recording.finish()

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


def _knob_signal(name: str, before: _State, changes: Table, duration: int) -> Signal:
    """A generator's setting, such as `PWMI.duty`, as a signal."""
    control, _, suffix = name.partition(".")
    if control not in before.program.controls or suffix not in PSEUDO_CONTROLS:
        message = f"the model has no signal `{name}` on this board"
        raise error("unknown-signal", message, help=did_you_mean(name, before.program.probes))
    source, knob = before.program.controls[control], PSEUDO_CONTROLS[suffix]
    rows = changes[(changes["source"] == source) & (changes["knob"] == knob.knob)]
    values = [before.sources[suffix][source], *rows["setting"]]
    times = np.array([0, *rows["instant"], duration], np.int64)
    return Signal(times, np.array([*values, values[-1]]), held=True, unit=knob.unit)
