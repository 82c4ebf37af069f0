"""Where the probes go, what to trigger on, and how long and how fast to record."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Final

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Staircase, Step, Stimulus
from mpverify.core.units import format_quantity, format_time, seconds
from mpverify.language.tree import Node, OnlyWhen, Spec, Threshold, When
from mpverify.monitor import Context, needs
from mpverify.plans.building.steps import Wording, changes_of, family, soaks
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.controls import JUNCTION, tidy
from mpverify.stimulus.wording import unit_of_control

SWITCH_FREQUENCY: Final = "SW_FREQ"
_SAMPLES_A_CYCLE: Final = {"SW_ACTIVE": 50, "SW_FREQ": 50, "SW_DUTY": 500, "SW_ON": 500, "I_SW": 200, "ISENSE": 200}
"""For the signals that need single switching cycles resolved."""
_SAMPLES_AN_EVENT: Final = 20


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, as an instrument's knobs go."""
    decade = 10.0 ** math.floor(math.log10(tidy(value)))
    return tidy(decade * max(factor for factor in (1, 2, 5) if tidy(factor * decade) <= tidy(value)))


def round_up(value: float) -> float:
    return tidy(1 / round_down(1 / value))


def watched(tested: Node | None, bench: Bench) -> list[str]:
    """The signals that decide the test, strings in their order."""
    names = needs(tested, Context(bench.strings, bench.settings), bench.string) if tested else ()
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


def probe_point(spec: Spec, name: str) -> str:
    """The pin that shows a signal."""
    return spec.switch.pin if spec.switch and name.startswith("SW_") else name.partition(".")[0]


def sample_interval(procedure: Procedure, bench: Bench, stimuli: Iterable[Stimulus], switching: float) -> float:
    """Short enough for the briefest thing that the verdict rests on. `switching` is 0 where it is unknown."""
    names = watched(procedure.tested, bench) if switching else ()
    cycles = [1 / switching / _SAMPLES_A_CYCLE[name] for name in names if name in _SAMPLES_A_CYCLE]
    events = [time / _SAMPLES_AN_EVENT for time in _events(procedure, bench, stimuli) if time > 0]
    return round_down(min([*cycles, *events, seconds(bench.watch) / 1000]))


def _events(procedure: Procedure, bench: Bench, stimuli: Iterable[Stimulus]) -> Iterator[float]:
    for step in (step for stimulus in stimuli for step in stimulus.steps if changes_of(step)):
        yield seconds(step.dwell if isinstance(step, Staircase) else step.duration)
    for name, frequency in bench.settings.items():
        if name.endswith(".frequency") and frequency:
            duty = bench.settings.get(name.replace(".frequency", ".duty")) or 0.5
            yield min(duty, 1 - duty) / frequency / 5
    match procedure.tested:
        case When(deadline=time) | OnlyWhen(window=time) | Threshold(dwell=time):
            with suppress(InputError):
                yield seconds(bench.time(time))


def channels(procedure: Procedure, wording: Wording) -> str:
    """Where one run stands for every string, all of them are watched."""
    bench = wording.bench
    names = watched(procedure.tested, bench)
    if procedure.per_string and not wording.repeated:
        others = (watched(procedure.tested, procedure.bench(bench.settings, x)) for x in bench.strings)
        names = [name for listed in others for name in listed]
    faults = {name for name, control in bench.controls.items() if control.role == "fault"}
    points = dict.fromkeys(probe_point(bench.spec, name) for name in names)
    return ", ".join(
        f"the drive of {name}{where}" if fault else name + where
        for name, fault, where in wording.grouped({point: point in faults for point in points})
    )


def triggering(procedure: Procedure, wording: Wording, stimulus: Stimulus, first_number: int) -> str:
    """The trigger and the window. The first recorded step has the number `first_number`."""
    bench, spec = wording.bench, wording.bench.spec
    if soaks(stimulus):
        return "Take a single shot as each step or level ends."
    stairs = next((n for n, step in enumerate(stimulus.steps) if isinstance(step, Staircase)), None)
    edges = list(_edges(bench, stimulus))
    if stairs is not None or not edges:
        length = format_time(sum(step.duration for step in stimulus.steps[stairs:]), 3)
        by_hand = "" if stairs is None else " Or step by hand, more slowly, and look at each level."
        return (
            f"Trigger from the sequencer as step {first_number + (stairs or 0)} begins, and record {length}.{by_hand}"
        )
    named = [edge for edge in edges if edge[1] in watched(procedure.tested, bench)]
    index, name, before, after = edges[-1] if bench.conditions.cold else (named or edges)[0]
    together = [edge[1] for edge in edges if edge[0] == index and family(spec, edge[1]) == family(spec, name)]
    which = family(spec, name) if len(together) > 1 else wording.name(name)
    if bench.controls[name].role == "fault":
        source = f"the drive of the {which} switch"
    else:
        level = format_quantity((before + after) / 2, unit_of_control(spec, name), 3)
        source = f"{which} {'rising' if after > before else 'falling'} through {level}"
    lead = sum(step.duration for step in stimulus.steps[:index])
    return (
        f"Trigger once on {source}, in step {first_number + index}. "
        f"Record from {format_time(lead, 3)} before the trigger to {format_time(stimulus.duration - lead, 3)} after."
    )


def _edges(bench: Bench, stimulus: Stimulus) -> Iterator[tuple[int, str, float, float]]:
    """Each recorded change of a pin or a fault: the step's index, the name, and the levels before and after."""
    levels: dict[str, float] = {}
    steps: list[Step] = [*stimulus.setup, *stimulus.steps]
    for index, step in enumerate(steps, -len(stimulus.setup)):
        for name, level in changes_of(step):
            if (control := bench.controls.get(name)) and name != JUNCTION:
                before = levels.get(name, 0.0 if bench.conditions.cold else control.rest)
                levels[name] = control.rest if level is None else level
                if index >= 0 and levels[name] != before:
                    yield index, name, before, levels[name]
