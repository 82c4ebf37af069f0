"""Ideal steps, made into steps that a real bench can take. The result is what the simulator runs and a plan prints.

An ideal source appears on a pin, takes over from the string or the divider, and reaches any level, all in no time.
A real one is wired up before the power is on, is set in millivolts, and, if it is the supply, takes its time.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import StrEnum
from typing import Final

from attrs import evolve

from mpverify.core.steps import Hold, Role, Step, Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.model import Model
from mpverify.stimulus.bench import PAUSE, Bench
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.wording import declaration, unit_of_control

FINEST_VOLTS: Final = 1e-3
"""The finest step of an ordinary source."""
SUPPLY_RAMP: Final = picoseconds(1e-3)
_TAKES_IN: Final = {"led": 0.5, "ovp": 10e-3}
"""The amperes that a source must take in to pull down each of the plant's pins, against what is on it."""


class Coupling(StrEnum):
    """How a source meets a pin that the circuit sets."""

    DIODE = "diode"
    """Through a diode, from before power-up. It can only lift the pin, and at 0 V it does nothing."""
    INSTEAD = "instead"
    """In place of the pin's string, from before power-up. It rests a little above the pin's working level."""
    BESIDE = "beside"
    """Through a switch that is open until a step forces the pin. What is on the pin stays, so the source must sink."""
    SWITCHED = "switched"
    """Through such a switch, on a pin of which the model knows no more. The spec's `force` says how."""


def shared_pins(model: Model) -> dict[str, float]:
    """The pins that a source can share with a string or a divider, and the current that it must be able to take in."""
    taken = ((name, _TAKES_IN.get(model.plant_name(name))) for name in sorted(model.controls))
    return {name: amperes for name, amperes in taken if amperes and f"{name}.shared" in model.program.controls}


def natural_level(bench: Bench, pin: str) -> float:
    """Where the default board's settled circuit puts a pin, whatever the test's own conditions force it to."""
    signal, settled = declaration(bench.spec, pin), bench.solver.rest
    return settled.get(pin, settled.get(signal.names([1])[0], 0.0) if signal else 0.0)


def connected(
    bench: Bench, stimulus: Stimulus, shared: Mapping[str, float], figures: Mapping[str, Collection[float]]
) -> tuple[Stimulus, dict[str, Coupling]]:
    """`stimulus` with its forced pins wired up in a first step, if any needs that, and how each is wired.

    `figures` are the levels at which the requirement turns, which a resting source must keep clear of.
    """
    forced = {name: levels for name, levels in stimulus.timeline.levels.items() if _is_forced(bench, name)}
    lowered = {name for name, levels in forced.items() if min(levels) < natural_level(bench, name)}
    couplings, wiring, resting = {}, dict[str, float](), {}
    for name in forced:
        signal, rest = declaration(bench.spec, name), natural_level(bench, name)
        assert signal
        if (amperes := shared.get(signal.names([1])[0])) is None:
            couplings[name] = Coupling.SWITCHED
        elif name not in lowered:
            couplings[name], wiring[f"{name}.shared"], resting[name] = Coupling.DIODE, 0.0, 0.0
        elif signal.strings and not lowered.issuperset(signal.names(bench.strings)):  # another string closes the loop
            above = ((rest + figure) / 2 for figure in figures.get(name, ()) if figure > rest)
            couplings[name], resting[name] = Coupling.INSTEAD, tidy(min([2 * rest, *above]), 2)
        else:
            couplings[name], wiring[f"{name}.shared"] = Coupling.BESIDE, amperes
    if not wiring and not resting:
        return stimulus, couplings
    wired = _reworked(stimulus, lambda name, level: resting.get(name) if level is None else level)
    first = Hold((*wiring.items(), *resting.items()), PAUSE, "connect the fixture", Role.CONNECT)
    return evolve(wired, setup=(first, *wired.setup)), couplings


def settable(bench: Bench, stimulus: Stimulus, figures: Mapping[str, Collection[float]]) -> Stimulus:
    """`stimulus` in whole millivolts, with no forced pin far past its threshold. Each level keeps its side of each."""

    def level_for(name: str, level: float | None) -> float | None:
        control, turns = bench.controls.get(name), figures.get(name, ())
        if level is None or control is None or level == bench.settings.get(name):
            return level
        if unit_of_control(bench.spec, name) != "V":
            return level
        if _is_forced(bench, name) and turns and max(turns) > 0:
            level = min(level, max(_enough(bench, max(turns)), control.rest))
        rounded = (tidy(whole(tidy(level / FINEST_VOLTS)) * FINEST_VOLTS) for whole in (round, math.floor, math.ceil))
        allowed = (each + 0.0 for each in rounded if control.allowed[0] <= each <= control.allowed[1])
        return next((each for each in allowed if _sides(each, turns) == _sides(level, turns)), level)

    return _reworked(stimulus, level_for)


def with_supply_ramps(bench: Bench, stimulus: Stimulus, powering: int) -> Stimulus:
    """`stimulus` with a ramp on each change of the supply after its first `powering` steps, which last longer by it."""
    steps = list(stimulus.all_steps)
    supplies, ramping = set(bench.spec.power.supplies) - bench.rises.keys(), set[str]()
    for number, step in enumerate(steps[powering:], powering):
        if isinstance(step, Hold) and (moved := supplies & dict(step.changes).keys()):
            rises = tuple((f"{name}.rise", seconds(SUPPLY_RAMP)) for name in sorted(moved - ramping))
            steps[number] = evolve(step, changes=(*rises, *step.changes), duration=step.duration + SUPPLY_RAMP)
            ramping |= moved
    return stimulus.with_all_steps(steps)


def _is_forced(bench: Bench, name: str) -> bool:
    signal = declaration(bench.spec, name)
    return signal is not None and signal.role == "forced"


def _enough(bench: Bench, figure: float) -> float:
    """A level that is past the threshold of any chip, where `figure` is an end of that threshold's row."""
    rows = [row.max for row in bench.spec.limits if row.max and figure in (row.min, row.max)]
    return tidy(1.25 * max(rows) if rows else 2 * figure, 3)


def _sides(level: float, figures: Iterable[float]) -> list[int]:
    return [(level > figure) - (level < figure) for figure in figures]


def _reworked(stimulus: Stimulus, level_for: Callable[[str, float | None], float | None]) -> Stimulus:
    def reworked(step: Step) -> Step:
        if not isinstance(step, Hold):
            return step
        return evolve(step, changes=tuple((name, level_for(name, level)) for name, level in step.changes))

    return stimulus.with_all_steps(map(reworked, stimulus.all_steps))
