"""A lab case, filled out with all that a bench needs in order to run it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Final

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.language.readback import ends_of
from mpverify.language.tree import Compare, InLab, Kind, Limit, LimitRef, SignalRef, walk
from mpverify.monitor import Context
from mpverify.plans.board.circuits import circuit_of
from mpverify.plans.board.power import Feed
from mpverify.plans.board.safety import limited, powering_of
from mpverify.plans.board.words import connecting, feeding
from mpverify.plans.building.boards import board_changes, describe_values, selectors_of
from mpverify.plans.building.hookups import hazards_of, hookups_of, tier_of, waits_of
from mpverify.plans.building.probes import Probing, watched
from mpverify.plans.building.rehearsal import Rehearsal, outputs_among, rehearse
from mpverify.plans.building.steps import pin_of_current
from mpverify.plans.building.unmodelled import stated_switching
from mpverify.plans.matrix import tolerance
from mpverify.plans.runs import (
    ByHand,
    Chore,
    Equipment,
    EquipmentTier,
    Hookup,
    LabRun,
    MeterReading,
    OperatorAction,
    ProbePoint,
    ReadingMethod,
    ScopeCapture,
    Sensor,
    SignOfLife,
)
from mpverify.plans.scope import CHANNELS, SWITCH_FREQUENCY
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.bisection import Bisection, bisection_of
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.wording import unit_of_control

_COARSE: Final = 0.08
"""An oscilloscope can judge a level whose tolerance is this part of it."""
_SENSING: Mapping[Sensor, Equipment] = {Sensor.METER: Equipment.METER, Sensor.AMPLIFIER: Equipment.CURRENT_AMPLIFIER}


def output_shorts(rig: Rig | None) -> list[str]:
    """The faults that short the converter's output."""
    return sorted(name for name in rig.model.controls if rig.model.plant_name(name) == "out_short") if rig else []


class RunMaker:
    """Makes the runs of one test on one bench. `rig` is the spec's model, if it has one.

    With `few_leads`, many voltages are read on the oscilloscope if that is fine enough, so that no meter is moved.
    """

    def __init__(
        self,
        procedure: Procedure,
        bench: Bench,
        rig: Rig | None,
        strings: Sequence[int | None],
        *,
        few_leads: bool = False,
    ) -> None:
        self._few_leads = few_leads
        self._procedure, self._bench, self._rig, self._strings = procedure, bench, rig, tuple(strings)
        self._names = watched(procedure.item.test.subject, bench, strings)

    def rehearse(self, lab: LabCase) -> Rehearsal:
        assert self._rig
        return rehearse(self._rig, self._procedure, self._bench, lab, self._names, self._strings)

    def run(self, lab: LabCase, entry: str, seen: Rehearsal, supply_limit: float | None) -> LabRun:
        """`lab` as a run for the row `entry`, given what was `seen` of it on the model."""
        method = self._method(lab)
        if isinstance(method, Bisection) and seen.spans and self._comes_at_once(method):
            recorded = range(len(lab.case.stimulus.setup), len(lab.case.stimulus.all_steps))
            lab = evolve(lab, timed=lab.timed.union(recorded))
            method = self._probing.capture(lab, self._names)
        return self._run(lab, entry, seen, supply_limit, method, self._names)

    def _comes_at_once(self, search: Bisection) -> bool:
        """Whether the model shows the event at the first level, for which only a quick staircase leaves no time."""
        assert self._rig
        bench, approach = self._bench, search.approaches[0]
        trace = self._rig.run(search.trial(approach, approach.levels[0]), {}, self._names)
        return search.shows(trace, Context(bench.strings, bench.settings), bench.string)

    def sign_of_life(self, lab: LabCase, entry: str, seen: Rehearsal, supply_limit: float | None) -> LabRun:
        """`lab` as a run that reads nothing but its confirmations."""
        return self._run(lab, entry, seen, supply_limit, SignOfLife(), ())

    def _run(
        self,
        lab: LabCase,
        entry: str,
        seen: Rehearsal,
        supply_limit: float | None,
        method: ReadingMethod,
        names: Sequence[str],
    ) -> LabRun:
        procedure, bench = self._procedure, self._bench
        probes = tuple(self._probing.probes(lab, names, seen.spans, metering=isinstance(method, MeterReading)))
        sensed = [pin_of_current(each.signal) for each in probes if each.sensor is Sensor.METER and each.unit == "A"]
        hookups = tuple(hookups_of(procedure, bench, lab, sensed, supply_limit))
        equipment = {each.equipment for each in hookups} | set(self._readers(probes, method))
        if isinstance(method, Bisection):
            approach = method.approaches[0]
            trial = method.trial(approach, (*method.limits, approach.levels[len(approach.levels) // 2])[0])
            lab = evolve(lab, case=evolve(lab.case, stimulus=trial), cause=len(trial.all_steps) - 1)
        shorts = [each.control for each in hookups if each.control in output_shorts(self._rig) and each.high]
        circuit, probed = circuit_of(bench.spec, self._rig), [each.pin for each in probes]
        powering = powering_of(bench.spec, circuit, procedure.item, lab.case.stimulus, hookups, probed)
        hookups = limited(hookups, powering.feed)
        return LabRun(
            purpose=lab.case.purpose,
            entry=entry,
            strings=self._strings,
            stimulus=lab.case.stimulus,
            cause=lab.cause,
            waits=tuple(waits_of(bench, lab)),
            hookups=hookups,
            probes=probes,
            method=method,
            confirmations=seen.confirmations,
            actions=tuple(self._actions(lab, hookups, powering.feed, method)),
            hazards=tuple(dict.fromkeys(hazards_of(bench, hookups, shorts, powering))),
            powering=powering,
            equipment=tuple(each for each in Equipment if each in equipment - {Equipment.ROOM}),
            tier=EquipmentTier.BESPOKE if isinstance(method, ByHand) else tier_of(equipment, hookups),
            onset=seen.onset,
            switching=tidy(seen.spans.get(SWITCH_FREQUENCY, (0.0, 0.0))[1], 3),
            confirming_probes=tuple(self._probing.confirming(lab, seen, names)),
        )

    @cached_property
    def _probing(self) -> Probing:
        item, rig = self._procedure.item, self._rig
        switching = (
            rig.settled.levels.get(SWITCH_FREQUENCY, 0.0) if rig else stated_switching(self._bench.spec, item.test)
        )
        return Probing(item, self._bench, switching)

    def _method(self, lab: LabCase) -> ReadingMethod:
        item = self._procedure.item
        if isinstance(item, Limit) and isinstance(item.method, InLab):
            return ByHand(instructions=item.method.instructions)
        if item.test.subject is None:
            at = describe_values(self._bench.spec, board_changes(self._bench))
            return ByHand(instructions=f"Take the reading as the datasheet describes{at and f', with {at}'}.")
        if not lab.case.stimulus.steps:
            words = "Bring about the case that the requirement speaks of, within the ratings, and record it."
            return ByHand(instructions=words)
        if output := self._output_at_its_threshold(lab):
            words = f"A step is too quick to test this threshold. Start again, and bring {output} past it slowly."
            return ByHand(instructions=words)
        if (
            isinstance(item, Limit)
            and item.test.kind is Kind.THRESHOLD
            and not self._probing.can_sweep(lab, self._names)
        ):
            return bisection_of(item, self._bench, lab)
        meter = None if self._suits_the_scope else self._probing.meter(lab, self._names)
        return meter or self._probing.capture(lab, self._names)

    def _output_at_its_threshold(self, lab: LabCase) -> str | None:
        """The output, if the row is a threshold on one that its rule's cause names. No step holds an output there."""
        row = self._procedure.item
        if not (isinstance(row, Limit) and row.test.rule and row.test.cause):
            return None
        for nodes in (list(walk(each)) for each in walk(row.test.cause) if isinstance(each, Compare)):
            signals = (each for each in nodes if isinstance(each, SignalRef) and each.dimension == row.dimension)
            names = [each.on(self._bench.string) for each in signals]
            is_its_own = any(isinstance(each, LimitRef) and each.id == row.id for each in nodes)
            if is_its_own and names and outputs_among(names, lab) == names:
                return names[0]
        return None

    @property
    def _suits_the_scope(self) -> bool:
        row, spec = self._procedure.item, self._bench.spec
        if not (self._few_leads and isinstance(row, Limit) and len(self._names) > CHANNELS):
            return False
        size = max(map(abs, ends_of(row).values()), default=0.0)
        are_volts = {row.dimension.unit, *(unit_of_control(spec, name) for name in self._names)} == {"V"}
        return are_volts and (tolerance(row) or size) >= _COARSE * size

    @staticmethod
    def _readers(probes: Sequence[ProbePoint], method: ReadingMethod) -> Iterator[Equipment]:
        if isinstance(method, ScopeCapture | Bisection):
            yield Equipment.OSCILLOSCOPE
        yield from (_SENSING[each.sensor] for each in probes if each.sensor in _SENSING)
        if isinstance(method, SignOfLife) or any(each.metered for each in probes):
            yield Equipment.METER
        if any(each.amplified for each in probes):
            yield Equipment.CURRENT_AMPLIFIER

    def _actions(
        self, lab: LabCase, hookups: Sequence[Hookup], feed: Feed | None, method: ReadingMethod
    ) -> Iterator[OperatorAction]:
        spec = self._bench.spec
        for name, value in selectors_of(self._bench).items():
            yield OperatorAction(Chore.SELECT, name, f"Select {describe_values(spec, {name: value})}.")
        first = dict(lab.case.stimulus.all_steps[0].changes) if lab.couplings else {}
        for each in hookups:
            if each.coupling:
                text = connecting(spec, each.control, each.coupling, first.get(each.control))
                yield OperatorAction(Chore.CONNECT, each.control, text)
        if feed:
            yield OperatorAction(Chore.FEED, feed.fault, feeding(feed))
        if isinstance(method, ByHand):
            yield OperatorAction(Chore.FOLLOW, self._procedure.item.id, method.instructions)
