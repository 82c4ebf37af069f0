"""What the bench may do in a proof: all that "What a PASS claims" allows, and a little more.

A run goes through *stages*. The board is powered up, then comes each step of a script, and then the cause. A rule with
no script ends in one stage in which its controls move freely.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen

from mpverify.core.steps import Aspect, Control
from mpverify.core.units import seconds
from mpverify.language.tree import Expr, Held, Onset, Quantified, SignalRef, momentary, per_string, walk
from mpverify.proving.machine import DELAY, UNSEEN, Machine, OutOfReach
from mpverify.proving.terms import (
    FALSE,
    TRUE,
    ZERO,
    Ends,
    Term,
    choice,
    ends_of,
    every,
    least,
    most,
    number,
    truth,
    variables,
    within,
)
from mpverify.stimulus import Procedure
from mpverify.stimulus.edges import PIN_EDGE, edge_of
from mpverify.stimulus.moving import MovingControls, signal_names
from mpverify.stimulus.ratings import rated_range


class Manner(Enum):
    """What one control does in one stage."""

    OFF = auto()
    RISING = auto()
    """It is off, or on its way to its idle level."""
    IDLE = auto()
    STILL = auto()
    """It stays where the stage before left it."""
    FREE = auto()


@frozen
class _Stage:
    manners: Mapping[str, Manner]
    """Any other control is idle."""
    recorded: bool = False
    shortest: Term = ZERO
    longest: Term | None = None
    condition: Term = TRUE
    is_edge: bool = False


class PinSource(NamedTuple):
    """The bench's source on one pin."""

    connected: Term
    level: Term


class Inputs:
    """The board's values and the bench's sources, for one rule."""

    def __init__(self, machine: Machine, procedure: Procedure, moving: MovingControls, *, anyhow: bool) -> None:
        """With `anyhow`, there is one stage: the record starts in any state, and all that ever moves is free."""
        self._machine, self._procedure, self.moving, self._bench = machine, procedure, moving, moving.bench
        self.settings = {
            name: machine.fixed(name, setting.low, setting.high)
            for name, setting in procedure.settings.items()
            if setting.low is not None and setting.high is not None
        }
        if any(Control(name).aspect in (Aspect.SHARED, Aspect.LIMIT) for name in self.settings):
            raise OutOfReach("a source is not ideal")
        self._pins = [name for name in self._bench.controls if name in procedure.spec.signals]
        self._varied = {name: each for each in moving.varied for name in each.members}
        self._movers = self._pins_in(moving.members)
        self.anyhow, self.cold = anyhow, self._bench.conditions.cold
        """The run starts unpowered. Otherwise it starts in any state, as the board's last input is applied."""
        self.sources = {name: self._source(name) for name in self._pins}
        """A string's pins and faults are not here: a proof lets them do anything."""
        self.recording = TRUE if anyhow else machine.variable("recording", logic=True)
        self.timer = machine.clock("stage time")

    def pulses_last(self, name: str) -> bool:
        """Whether the bench moves `name`, and never with a square wave, which may have pulses of any length."""
        power, control = self._procedure.spec.power, self._bench.controls.get(name)
        steady = control is not None and (control.role != "driven" or name in (*power.order, power.junction))
        steady |= self.moving.scripted and name not in self._varied
        return steady and name in self._movers and not self._is_chopped(name)

    def schedule(self, translate: Callable[[Expr], Term], off_thresholds: Callable[[], Term]) -> None:
        """Lay the stages down. `off_thresholds` gives the truth that no input sits exactly on a die's threshold."""
        machine, timer = self._machine, self.timer
        if self.anyhow:
            moved = self._movers | signal_names(*self._bench.conditions.history)
            for name, source in self.sources.items():
                for each in variables(source):
                    manner = Manner.FREE if name in moved else Manner.IDLE
                    machine.laws[each].always &= TRUE if each.fixed else self._allowed(name, manner, _Stage({}))
            return
        stages = list(self._stages(translate))
        begun = [TRUE, *(machine.variable(f"stage {n}", logic=True) for n in range(1, len(stages))), FALSE]
        during = [this & ~following for this, following in pairwise(begun)]
        moves_on = FALSE
        law = machine.laws[self.recording]
        law.always = every(later.implies(earlier) for earlier, later in pairwise(begun))
        law.always &= self.recording.equals(next(b for b, stage in zip(begun, stages, strict=False) if stage.recorded))
        law.start = during[0] & timer.equals(ZERO)
        law.round = every(each.next.equals(each) for each in (timer, *begun))
        for stage, now, following in zip(stages, during, begun[1:], strict=True):
            leaves = now & following.next
            moves_on |= leaves
            law.wait &= following.implies(following.next) & (following.next & ~following).implies(now)
            law.wait &= leaves.implies(~UNSEEN.next & (timer + DELAY >= stage.shortest))
            law.wait &= now.implies(timer + DELAY <= stage.longest) if stage.longest else TRUE
            law.always &= now.implies(stage.condition & (off_thresholds() if stage.is_edge else TRUE))
        law.wait &= timer.next.equals(choice(moves_on, ZERO, timer + DELAY))
        for name, source in self.sources.items():
            manners = [
                (now, stage.manners.get(name, Manner.IDLE), stage) for now, stage in zip(during, stages, strict=True)
            ]
            always = every(now.implies(self._allowed(name, manner, stage)) for now, manner, stage in manners)
            kept = TRUE if self._is_chopped(name) else every(each.next.equals(each) for each in source)
            for each in (each for each in source if each.name and not each.fixed):
                machine.laws[each].always &= always
                machine.laws[each].wait &= every(now.next.implies(kept) for now, m, _ in manners if m is Manner.STILL)

    def _source(self, name: str) -> PinSource:
        idle, conditions = self.settings.get(name), self._bench.conditions
        moves = name in self._movers or name in signal_names(*conditions.history) or self._is_chopped(name)
        if not (moves or (self.cold and idle)):
            return PinSource(truth(idle is not None), idle or ZERO)
        connected = TRUE if idle and not self.cold else self._machine.free(f"{name} connected", logic=True)
        self._machine.sources.update(source := PinSource(connected, self._machine.free(name)))
        return source

    def _stages(self, translate: Callable[[Expr], Term]) -> Iterator[_Stage]:
        conditions, test = self._bench.conditions, self._procedure.test
        varied = dict.fromkeys(self._pins_in(self._varied), Manner.FREE)
        if conditions.cold:
            yield _Stage(self._all(Manner.OFF), longest=ZERO)
            yield from self._start_up(varied)
        else:
            settling = min(self._procedure.bench(each, None).settle for each in self._procedure.corners())
            yield _Stage({}, shortest=number(seconds(settling)))
        if not self.moving.scripted:
            yield _Stage(dict.fromkeys(self._movers, Manner.FREE), recorded=True)
            return
        still = dict.fromkeys(self._movers, Manner.STILL)
        if conditions.cold:
            changing = self._movers & signal_names(test.cause)
        else:
            yield from self._history(translate, varied)
            changing = self._movers | self._pins_in(signal_names(*conditions.history[-1:]))
        for names in (changing, self._movers) if test.release else (changing,):
            yield self._edge(still, names, varied, recorded=True)
            yield _Stage(still | varied, recorded=True)

    def _start_up(self, varied: Mapping[str, Manner]) -> Iterator[_Stage]:
        """The inputs come first, and then each supply and enable in its turn."""
        groups = [self._pins_in(step.controls) for step in self._bench.power_up(dict.fromkeys(self._movers, 1.0))]
        manners = self._all(Manner.OFF)
        for group in groups:
            manners |= dict.fromkeys(group, Manner.RISING)
            loose = dict.fromkeys(group & self._movers, Manner.FREE)
            yield _Stage({**manners, **loose, **varied}, True, longest=self._edge_time(group), is_edge=True)
            manners |= {name: Manner.STILL if name in self._movers else Manner.IDLE for name in group}
            yield _Stage({**manners, **varied}, recorded=True)

    def _history(self, translate: Callable[[Expr], Term], varied: Mapping[str, Manner]) -> Iterator[_Stage]:
        """The inputs of the `while` are set, each step of the history is taken, and the record begins."""
        conditions, test = self._bench.conditions, self._procedure.test
        prepared = conditions.at_rest and test.cause is not None and momentary(test.cause)
        early = self._movers & self._pins_in(signal_names(test.scope, test.cause if prepared else None))
        always = dict.fromkeys(early, Manner.FREE) | dict(varied)
        if early:
            yield _Stage(always)
        named, condition = set[str](), TRUE
        for event in conditions.history:
            before, named = named, self._pins_in(signal_names(event.condition))
            condition = translate(event.condition) if self._is_applied(event.condition) else TRUE
            time, edge = translate(event.duration), self._edge_time(self._pins)
            yield self._edge({}, before | named, always, recorded=False)
            yield _Stage(
                dict.fromkeys(named, Manner.FREE) | always, False, time, None if varied else time + edge, condition
            )
        lead_in = max(self._procedure.timing(self._procedure.bench(c, None)).lead_in for c in self._procedure.corners())
        longest = None if varied else number(seconds(lead_in)) + self._edge_time(self._pins)
        yield _Stage(dict.fromkeys(named, Manner.FREE) | always, True, ZERO, longest, condition)

    def _edge(
        self, others: Mapping[str, Manner], names: set[str], free: Mapping[str, Manner], *, recorded: bool
    ) -> _Stage:
        manners = {**others, **dict.fromkeys(names, Manner.FREE), **free}
        return _Stage(manners, recorded, longest=self._edge_time(names), is_edge=True)

    def _edge_time(self, names: Iterable[str]) -> Term:
        stated = (ends_of(self.settings.get(Control(name).with_aspect(Aspect.RISE), ZERO))[1] for name in names)
        usual = (seconds(edge_of(self._bench, name, PIN_EDGE)) for name in names)
        return number(max((*stated, *usual), default=0))

    def _is_applied(self, condition: Expr) -> bool:
        """Whether a step of a history is about the bench's controls alone, so that it is true throughout."""
        nodes = list(walk(condition))
        if any(isinstance(node, Held | Onset | Quantified) for node in nodes):
            return False
        if per_string(condition) and not self._procedure.test.per_string:
            return False
        names = [node.on(1) for node in nodes if isinstance(node, SignalRef)]
        return all(n in self._bench.controls and n not in self._varied and not self._is_chopped(n) for n in names)

    def _allowed(self, name: str, manner: Manner, stage: _Stage) -> Term:
        (connected, level), idle = self.sources[name], self.settings.get(name)
        idling = ~connected if idle is None else connected & level.equals(idle)
        if idle is not None and self._is_chopped(name):
            idling = connected & (level.equals(idle) | level.equals(ZERO))
        if manner is Manner.RISING:
            usual = self._procedure.spec.settings.get(name)
            levels = [ZERO, idle or ZERO, number(usual.low if usual and usual.low else 0)]
            low, high = least(least(*levels[:2]), levels[2]), most(most(*levels[:2]), levels[2])
            return ~connected | ((low <= level) & (level <= high))
        if manner is Manner.FREE:
            moved = connected & within(level, self._range(name))
            return idling | moved | (~connected if stage.is_edge and self._bench.conditions.cold else FALSE)
        return {Manner.OFF: ~connected, Manner.IDLE: idling, Manner.STILL: connected if idle else TRUE}[manner]

    def _range(self, name: str) -> Ends:
        """The ratings, which the junction may pass; or the range under `varying`, with the way there from idle."""
        spec, conditions = self._procedure.spec, self._bench.conditions
        low, high = (None, None) if name == spec.power.junction else rated_range(spec, name, {})
        rated = (-math.inf if low is None else low, math.inf if high is None else high)
        scripted = conditions.cold or name in signal_names(*conditions.history)
        if scripted or name not in self._varied or name not in self.settings:
            return rated
        span, idle = self._varied[name].span, ends_of(self.settings[name])
        return min(max(span.low, rated[0]), idle[0]), max(min(span.high, rated[1]), idle[1])

    def _is_chopped(self, name: str) -> bool:
        frequency = Control(name).with_aspect(Aspect.FREQUENCY)
        return frequency in self.settings or frequency in self.moving.members

    def _all(self, manner: Manner) -> dict[str, Manner]:
        return dict.fromkeys(self._pins, manner)

    def _pins_in(self, names: Iterable[str]) -> set[str]:
        return {name for name in names if name in self._pins}
