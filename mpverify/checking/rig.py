"""A spec on a model: the simulated bench, and what it cannot do."""

from collections.abc import Collection
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from attrs import evolve

from mpverify.checking.reach import left_out, needs_ripple
from mpverify.core.diagnostics import Diagnostic, InputError, Span, error
from mpverify.core.steps import Control, Hold, Stimulus
from mpverify.core.trace import Trace
from mpverify.core.units import picoseconds, seconds
from mpverify.language import load_spec, shipped_parts
from mpverify.language.newcomers import SHIPPED_PREFIX
from mpverify.language.readback import describe_setting, settings_at
from mpverify.language.tree import Conditions, DesignRule, Kind, Limit, Origin, Requirement, SignalRef, Spec, walk
from mpverify.model import Die, Journal, Landmarks, Locations, Model, Simulator, load_model
from mpverify.model.board import LED_RANGES
from mpverify.stimulus import Bench, Procedure, Settled
from mpverify.stimulus.bench import LONGEST_WAIT
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.dies import corner_dies
from mpverify.stimulus.trials import Trial

_TIME_CONSTANTS = 12
"""A die has warmed up after this many of its thermal time constants."""
_WITHOUT_A_MODEL = (
    "only `check`, `simulate`, `generate` and `mutate` need a model. Without one, `mpverify lint` finds mistakes, "
    "`mpverify plan` writes the lab's plan, and `mpverify judge` judges its readings. "
    "To use a shipped part's model, start the file with `use PART` ({parts}), or give --model"
)
_TEST_TIMES = ("T_SETTLE", "T_WATCH")
_LONGEST_TIMER = picoseconds(600)
"""The longest wait on a chip with no converter. A run has room for a dozen."""


def untestable(problem: InputError) -> str | None:
    """Why one requirement is UNTESTED, if `problem` means no more than that."""
    first = problem.diagnostics[0]
    if first.code == "too-long":
        return f"its test is too long for the model: {first.message}"
    return "; ".join(filter(None, (first.message, first.help))) if first.code == "no-cause" else None


class Rig:
    """A spec wired to a model: it runs bench steps, and knows which requirements it cannot test."""

    def __init__(self, spec: Spec, model: Model, settled: Settled | None = None) -> None:
        """`settled` is given when `model` is a defective copy, which must meet the steps made for the good one."""
        self.spec = spec
        self.model = model
        self._known = settled

    @classmethod
    def of(cls, spec: Spec, model: str | Path | None = None) -> "Rig":
        """`spec` on its own model, or on another: a shipped part's, a .req file's, or a .model file."""
        if model is not None and Path(model).suffix.lower() == ".model":
            return cls(spec, load_model(Path(model)))
        owner = spec if model is None else load_spec(model)
        if owner.model is None:
            help = _WITHOUT_A_MODEL.format(parts=", ".join(shipped_parts()))
            raise error("no-model", f"{owner.part} has no model to be checked on", Span(owner.files[0]), help)
        # The other part needs its own components and inputs where this one has none.
        inputs = {name: signal for name, signal in owner.signals.items() if name in owner.settings}
        fitted = evolve(spec, settings={**owner.settings, **spec.settings}, signals={**inputs, **spec.signals})
        return cls(fitted, load_model(Path(owner.model)))

    def __reduce__(self) -> tuple[type["Rig"], tuple[Spec, Model, Settled | None]]:
        return Rig, (self.spec, self.model, self._known)

    def run(self, stimulus: Stimulus, die: Die, record: Collection[str], journal: Journal | None = None) -> Trace:
        return self._simulator.run(self.fitted(stimulus), die, record, journal)

    def landmarks(self, stimulus: Stimulus, die: Die) -> Landmarks:
        return self._simulator.landmarks(self.fitted(stimulus), die)

    def itinerary(self, trial: Trial) -> list[tuple[int, Locations]]:
        """When the automata move in `trial`, and where to."""
        return self._simulator.itinerary(self.fitted(trial.stimulus), trial.die, trial.journal().shared)

    def fitted(self, stimulus: Stimulus) -> Stimulus:
        """`stimulus`, with the low end of the LEDs' range on its board: the strings' mismatch follows from that."""
        added = self._lowest_leds + self._displaced
        return evolve(stimulus, board=tuple(dict(stimulus.board + added).items())) if added else stimulus

    def procedure(self, item: Requirement | Limit) -> Procedure:
        settled = evolve(
            self.settled,
            ripple=needs_ripple(item, self.model),
            longest_wait=self.longest_wait,
            longest_run=self.model.longest_run,
        )
        procedure = Procedure(self.wired, item, settled)
        if self.model.has_converter:
            return procedure
        timers = max(self._timers(procedure.bench(corner, None)) for corner in procedure.corners())
        return Procedure(self.wired, item, evolve(settled, timers=timers))

    @property
    def longest_wait(self) -> int:
        """The longest time that a requirement may speak of and still be run."""
        return LONGEST_WAIT if self.model.has_converter else _LONGEST_TIMER

    def vet(self) -> None:
        """Refuse every item whose times have no value, in one error and without running any."""
        mistakes: list[Diagnostic] = []
        for item in (*self.spec.tested, *self.spec.weaknesses):
            try:
                if not isinstance(item, DesignRule):
                    self.obstacle(item)
            except InputError as problem:
                mistakes += problem.diagnostics
        if mistakes:
            raise InputError(*mistakes)

    def obstacle(self, item: Requirement | Limit) -> str | None:
        """Why the model can give no evidence on `item`, if so."""
        if item.test.kind is Kind.NO_METHOD:
            return "the row does not say how it is measured"
        if item.test.kind is Kind.IN_LAB:
            return "lab only"
        nodes = (*item.test.nodes, *(node for event in item.conditions.history for node in walk(event)))
        signals = [node for node in nodes if isinstance(node, SignalRef)]
        lacking = [s.name for s in signals if s.on(1) not in self.model.signals or s.name in self._unwired]
        usable = self.model.controls | self.model.components | set(_TEST_TIMES)
        lacking += [s.name for s in item.conditions.settings if Control(s.name).pin not in usable]
        if lacking:
            return f"the model of {self.model.name} has no {', '.join(dict.fromkeys(lacking))}"
        if omission := left_out(item, self.model):
            return omission
        fewest = self.spec.strings({name: s.low for name, s in settings_at(self.spec, item.conditions).items()})
        fitted_signals = {name for signal in self.spec.signals.values() for name in signal.names(fewest)}
        if unused := [s.name for s in signals if not s.indexed and s.name not in fitted_signals]:
            return f"{unused[0]} belongs to a string that this board does not use"
        for stated in item.conditions.settings if self.spec.overridden and item.origin is Origin.USED else ():
            fitted = self.spec.settings.get(stated.name)
            component = stated.name in self.model.components and stated.low == stated.high
            if component and fitted and fitted.low != stated.low:
                return "it is tested on a board of its own, with " + describe_setting(stated)
        if (wait := Procedure(self.wired, item).longest_wait()) > self.longest_wait:
            asked, most = seconds(wait), seconds(self.longest_wait)
            return f"it waits {asked:g} s, and a test on this model may wait {most:g} s: judge it on a capture"
        return None

    @cached_property
    def strings(self) -> int:
        """How many strings the model has. One without `channels` may still number its pins: `I_LED1`, `I_LED2`."""
        families = (signal.names(signal.strings) for signal in self.spec.signals.values() if signal.strings)
        counts = (len(list(takewhile(self.model.signals.__contains__, names))) for names in families)
        return self.model.strings or min(filter(None, counts), default=0)

    @cached_property
    def wired(self) -> Spec:
        """The spec, with the bench connected only to what this model has."""
        signals = {
            name: signal if self._controls(name) else evolve(signal, role="observed")
            for name, signal in self.spec.signals.items()
        }
        settings = {name: s for name, s in self.spec.settings.items() if Control(name).pin not in self._unwired}
        signals = {name: evolve(s, strings=s.strings[: self.strings or None]) for name, s in signals.items()}
        return evolve(self.spec, signals=signals, settings=settings)

    @cached_property
    def resting(self) -> Stimulus:
        """The default board, powered up and then watched for a moment."""
        bench = self._default_bench
        return bench.stimulus(bench.usual_power_up, [Hold((), bench.watch // 100)])

    @cached_property
    def settled(self) -> Settled:
        """The default board, once it has settled."""
        if self._known is not None:
            return self._known
        stimulus, strings = self.resting, self._default_bench.strings
        names = {name for signal in self.wired.signals.values() for name in signal.names(strings)}
        trace = self.run(stimulus, {}, names & self.model.signals)
        levels = {name: float(f"{signal.values[-1]:.4g}") for name, signal in trace.signals.items()}
        warm_up = min(_TIME_CONSTANTS * self.landmarks(stimulus, {}).thermal_time, LONGEST_WAIT)
        return Settled(levels, warm_up, timers=self._timers(self._default_bench))

    @cached_property
    def _default_bench(self) -> Bench:
        settings = nominal(self.wired.settings, self.wired)
        timers = self._timers(Bench(self.wired, Conditions(), settings, None, Settled()))
        return Bench(self.wired, Conditions(), settings, None, Settled(timers=timers))

    def _timers(self, bench: Bench) -> int:
        """A round time in which all the timers of a chip with no converter run out, one after another, on any die."""
        if self.model.has_converter:
            return 0
        stimulus = bench.stimulus(bench.usual_power_up, ())
        dies = (self.landmarks(stimulus, die).timers for die in ({}, *corner_dies(self.model)))
        total = max(sum(timer for timer in timers if timer <= self.longest_wait) for timers in dies)
        return int(float(f"{1.1 * total:.2g}"))

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.model)

    @cached_property
    def _unwired(self) -> frozenset[str]:
        """Inputs and faults of the spec that this model does not take."""
        inputs = (name for name, signal in self.spec.signals.items() if signal.role in ("driven", "fault"))
        return frozenset(name for name in inputs if not self._controls(name))

    @cached_property
    def _lowest_leds(self) -> tuple[tuple[str, float], ...]:
        stated = filter(None, map(self.spec.settings.get, (n for n in LED_RANGES if n not in dict(self._displaced))))
        return tuple((f"{s.name}.min", s.low) for s in stated if s.low is not None and s.low != s.high)

    @cached_property
    def _displaced(self) -> tuple[tuple[str, float], ...]:
        """The part's board values whose names the user's file took for its own. The model gets the part's."""
        renamed = (s for s in self.spec.settings.values() if s.name.startswith(SHIPPED_PREFIX))
        return tuple((s.name.removeprefix(SHIPPED_PREFIX), s.low) for s in renamed if s.low is not None)

    def _controls(self, name: str) -> bool:
        return self.spec.signals[name].names([1])[0] in self.model.controls
