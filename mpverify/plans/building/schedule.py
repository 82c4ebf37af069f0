"""The order of the work, and how long it takes.

The dearest change is made least often: temperature, then the build of the board, then the unit, then the fixture.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Final, NamedTuple

from attrs import field, frozen

from mpverify.core.steps import Staircase
from mpverify.plans.building.boards import build_of, describe_values
from mpverify.plans.building.drafts import Draft
from mpverify.plans.building.steps import ROOM
from mpverify.plans.plan import Stage, Visit
from mpverify.plans.runs import ByHand, LabRun, MeterReading, Pace, ScopeCapture, Sensor, SignOfLife
from mpverify.plans.scope import CHANNELS, on_the_scope
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus.bisection import Bisection


@frozen(kw_only=True)
class Allowances:
    """The seconds that each kind of work is taken to need. They are estimates, and the plan says so."""

    temperature: float = field(metadata={"for": "A change of a stage's temperature"})
    build: float = field(metadata={"for": "A change of build"})
    unit: float = field(metadata={"for": "Loading a unit"})
    test: float = field(metadata={"for": "Setting up a test"})
    power: float = field(metadata={"for": "Powering up and down"})
    step: float = field(metadata={"for": "A step or a level that is not timed"})
    capture: float = field(metadata={"for": f"A capture of {CHANNELS} channels, and its verdict"})
    look: float = field(metadata={"for": "A meter's reading, or a look at a trial"})
    bespoke: float = field(metadata={"for": "A reading in the spec's own words"})


BY_HAND: Final = Allowances(
    temperature=1200, build=600, unit=120, test=180, power=10, step=3, capture=45, look=5, bespoke=300
)
AUTOMATED: Final = Allowances(
    temperature=300, build=600, unit=120, test=1, power=1, step=0.05, capture=2, look=0.2, bespoke=300
)


class _Place(NamedTuple):
    overstress: bool
    temperature: float | None
    build: tuple[tuple[str, float], ...]

    @property
    def order(self) -> tuple[bool, float, tuple[tuple[str, float], ...]]:
        """Room first, then from cold to hot, which leaves the board dry. Overstress goes on from the hottest."""
        temperature = ROOM if self.temperature is None else self.temperature
        if self.overstress:
            return True, -temperature, self.build
        return False, -math.inf if temperature == ROOM else temperature, self.build


def in_order(drafts: Iterable[Draft]) -> list[Draft]:
    """Tests that share a board and a fixture come together. Those that rewire the board follow those that do not."""

    def order(draft: Draft) -> tuple[object, ...]:
        build = sorted(build_of(draft.printed.bench).items())
        return bool(draft.test.warning), build, draft.test.board, draft.test.tier.rank, list(draft.fixture)

    return sorted(drafts, key=order)


def stages(drafts: Sequence[Draft], scope: Sampling) -> tuple[Stage, ...]:
    places: defaultdict[_Place, defaultdict[Draft, list[int]]] = defaultdict(lambda: defaultdict(list))
    for draft in drafts:
        for index, (script, *_) in enumerate(draft.scripts):
            build = tuple(build_of(script.bench).items())
            temperature = script.bench.settings.get(script.bench.spec.power.junction)
            places[_Place(bool(draft.test.warning), temperature, build)][draft].append(index)

    found: list[Stage] = []
    before: _Place | None = None
    for number, place in enumerate(sorted(places, key=lambda place: place.order), 1):
        work = places[place]
        spec = next(iter(work)).procedure.spec
        runs = (run for draft, corners in work.items() for n in corners for run in draft.test.corners[n].runs)
        limits = [each.current_limit for run in runs for each in run.hookups if each.control == spec.power.supply]
        stage = Stage(
            number=number,
            temperature=place.temperature,
            board=describe_values(spec, dict(place.build)),
            build=dict(place.build),
            overstress=place.overstress,
            supply_limit=max(filter(None, limits), default=None),
            visits=tuple(Visit(draft.item.id, tuple(n + 1 for n in corners)) for draft, corners in work.items()),
            minutes=_minutes(BY_HAND, place, before, work, scope),
            automated_minutes=_minutes(AUTOMATED, place, before, work, scope),
        )
        found.append(stage)
        before = place
    return tuple(found)


def _minutes(
    allowed: Allowances, place: _Place, before: _Place | None, work: Mapping[Draft, Sequence[int]], scope: Sampling
) -> int:
    time = allowed.temperature * (place.temperature not in (before.temperature if before else ROOM, None))
    time += allowed.build * (before is None or before.build != place.build)
    time += allowed.unit * scope.lots * max(draft.test.samples for draft in work)
    for draft, corners in work.items():
        runs = (run for index in corners for run in draft.test.corners[index].runs)
        time += allowed.test + draft.test.samples * scope.lots * sum(_seconds(allowed, run) for run in runs)
    return math.ceil(time / 60)


def _seconds(allowed: Allowances, run: LabRun) -> float:
    """The first soak of a run is its stage's, and is counted there."""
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
