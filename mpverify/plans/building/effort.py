"""How long each kind of work at the bench takes. These are estimates, and a plan says so."""

import math
from typing import Final, assert_never

from attrs import field, frozen

from mpverify.core.steps import Staircase
from mpverify.plans.runs import ByHand, LabRun, MeterReading, Pace, ScopeCapture, Sensor, SignOfLife
from mpverify.plans.scope import CHANNELS, on_the_scope
from mpverify.stimulus.bisection import Bisection


@frozen(kw_only=True)
class Allowances:
    """The seconds that each kind of work is taken to need."""

    temperature: float = field(metadata={"for": "a new temperature"})
    build: float = field(metadata={"for": "a new build"})
    unit: float = field(metadata={"for": "loading a unit"})
    setup: float = field(metadata={"for": "a new set-up"})
    leads: float = field(metadata={"for": "moving a lead"})
    test: float = field(metadata={"for": "reading a test and setting the instruments"})
    power: float = field(metadata={"for": "powering up and down"})
    step: float = field(metadata={"for": "a step that is not timed"})
    capture: float = field(metadata={"for": f"a capture of {CHANNELS} channels and its verdict"})
    look: float = field(metadata={"for": "a meter's reading or a look at a trial"})
    bespoke: float = field(metadata={"for": "a reading in the spec's own words"})


BY_HAND: Final = Allowances(
    temperature=1200, build=600, unit=120, setup=180, leads=60, test=120,
    power=10, step=3, capture=45, look=5, bespoke=300,
)  # fmt: skip
AUTOMATED: Final = Allowances(
    temperature=300, build=600, unit=120, setup=180, leads=0, test=1,
    power=1, step=0.05, capture=2, look=0.2, bespoke=300,
)  # fmt: skip


def seconds_for(allowed: Allowances, run: LabRun) -> float:
    """The time for one run on one unit. Its first soak is its stage's, and is counted there."""
    once = allowed.power + allowed.look * len(run.confirmations)
    for number, (step, wait) in enumerate(zip(run.stimulus.all_steps, run.waits, strict=True)):
        levels = len(step.levels) if isinstance(step, Staircase) else 1
        waited = 0.0 if wait.pace is Pace.SOAK and number < 2 else wait.seconds
        once += levels * (waited + allowed.step * (wait.pace is not Pace.TIMED))
    match run.method:
        case Bisection(trials=trials):
            return trials * (once + allowed.look)
        case MeterReading():
            return once + allowed.look * sum(each.sensor is Sensor.METER for each in run.probes)
        case ScopeCapture(stepwise=stepwise):
            probed = {(each.pin, top) for each in on_the_scope(run) for top in (None, each.amplified)}
            passes = max(math.ceil((len(probed) - 1) / (CHANNELS - 1)), 1)  # one channel is kept for the trigger
            return passes * (once + allowed.capture * (len(run.stimulus.steps) - 1 if stepwise else 1))
        case SignOfLife():
            return once
        case ByHand():
            return once + allowed.bespoke
    assert_never(run.method)
