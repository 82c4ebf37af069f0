"""A short run that tells a working unit from a dead one, for the tests that a dead one would pass.

A converter is alive if it lights a string, or else if it switches. Any other part's outputs may be stuck, or pulled up
over an empty socket, just where a working one has them. So one of them must be seen to follow an input.
"""

from collections.abc import Iterator

from mpverify.checking.rig import Rig
from mpverify.core.steps import Hold
from mpverify.language.tree import Conditions
from mpverify.plans.building.rehearsal import (
    SWITCHING,
    Rehearsal,
    changing,
    confirmations_of,
    mean_of,
    present,
    spans_of,
    string_currents,
)
from mpverify.stimulus import Bench, Case
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.lab import LabCase


def sign_of_life(rig: Rig, tested: Bench) -> tuple[Bench, LabCase, Rehearsal] | None:
    """The run for the board of `tested`, with the default inputs; None if the model shows no sign of life there.

    It keeps to the test's temperature if the part works at that.
    """
    spec, junction = rig.wired, rig.wired.power.junction
    board = {**nominal(spec.settings, spec), **dict(tested.stimulus((), ()).board)}
    heated = [{**board, junction: tested.settings[junction]}] if junction in tested.settings else []
    for bench in (Bench(spec, Conditions(), settings, None, rig.settled) for settings in (*heated, board)):
        for step in (*_nudges(rig, bench), None):
            if found := _tried(rig, bench, step):
                return bench, *found
    return None


def _nudges(rig: Rig, bench: Bench) -> Iterator[Hold]:
    """Each steady input of a part with no converter, taken to its other state."""
    slow = (*bench.spec.power.supplies, bench.spec.power.junction, *bench.pulsed)
    for name, control in () if rig.model.has_converter else bench.controls.items():
        if (
            control.role == "driven"
            and name not in slow
            and control.idle is not None
            and (control.idle or control.logic)
        ):
            yield Hold(((name, 0.0 if control.idle else 1.0),), bench.settle, "move an input")


def _tried(rig: Rig, bench: Bench, nudge: Hold | None) -> tuple[LabCase, Rehearsal] | None:
    """The run in which an output follows `nudge`, or with no nudge is merely there, if one does on the model."""
    observed = (signal for signal in bench.spec.signals.values() if signal.role == "observed")
    names = [signal.names([1])[0] for signal in observed]
    if rig.model.has_converter:
        names = [*string_currents(rig, bench, bench.strings), *(name for name in names if name == SWITCHING)]
    names, powering, look = (
        [name for name in names if name in rig.model.signals],
        bench.usual_power_up,
        Hold((), bench.watch),
    )
    if not names or not powering:
        return None
    trace = rig.run(bench.stimulus(powering, [look, nudge, look] if nudge else [look]), {}, names)
    starts = {name: mean_of(trace.signals[name], 0, bench.watch - 1) for name in names}
    bounds = (
        changing(trace, starts, [(trace.end - bench.watch, trace.end - 1)]) if nudge else present(bench, trace, starts)
    )
    if not bounds:
        return None
    name, (low, high) = next(iter(bounds.items()))
    looks = {len(powering) - 1: {name: (low, high)}} | ({len(powering): {name: (high, low)}} if nudge else {})
    stimulus = bench.stimulus([*powering, nudge] if nudge else powering, ())
    lab = LabCase(Case("show that the unit is alive", stimulus, powering=len(powering)), None, frozenset(), {})
    return lab, Rehearsal(spans_of(bench, [(name, trace.signals[name])]), confirmations_of(bench, looks))
