"""The order of the work, and how long it takes.

The dearest change is made least often: temperature, then the build of the board, then the unit, then the fixture.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

from mpverify.checking.rig import Rig
from mpverify.plans.building.drafts import Draft, Script, board_changes
from mpverify.plans.building.expectation import supply_limit
from mpverify.plans.building.steps import SOAK, all_steps, changes_of, soaks
from mpverify.plans.plan import Stage, Visit
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus.controls import JUNCTION, SUPPLY

ROOM: Final = 25.0
MINUTES: Final = {
    "a change of temperature": 20,
    "a change of board": 10,
    "loading a unit": 2,
    "setting up a test": 3,
    "a run": 0.5,
}
"""Allowances for a bench with programmable sources. They are estimates, and the plan says so."""


class _Place(NamedTuple):
    overstress: bool
    temperature: float | None
    board: str

    @property
    def order(self) -> tuple[bool, float, str]:
        """Room first, then from cold to hot, which leaves the board dry. Overstress goes on from the hottest."""
        temperature = ROOM if self.temperature is None else self.temperature
        if self.overstress:
            return True, -temperature, self.board
        return False, -math.inf if temperature == ROOM else temperature, self.board


def in_order(drafts: Iterable[Draft]) -> list[Draft]:
    """Tests that share a board and a fixture come together. Those that rewire the board follow those that do not."""
    return sorted(
        drafts, key=lambda each: (bool(each.test.warning), each.test.board, each.lab_only, list(each.fixture))
    )


def stages(drafts: Sequence[Draft], scope: Sampling, rig: Rig | None) -> tuple[Stage, ...]:
    places: defaultdict[_Place, defaultdict[Draft, list[int]]] = defaultdict(lambda: defaultdict(list))
    modelled: defaultdict[str, list[Script]] = defaultdict(list)
    for draft in drafts:
        for index, script in enumerate(draft.scripts):
            bench = script.wording.bench
            place = _Place(bool(draft.test.warning), bench.settings.get(JUNCTION), board_changes(bench))
            places[place][draft].append(index)
            modelled[place.board] += [script] if draft.rig else []
    limits = {board: _supply_limit(scripts, rig) for board, scripts in modelled.items()}

    found: list[Stage] = []
    for number, place in enumerate(sorted(places, key=lambda place: place.order), 1):
        work, before = places[place], found[-1].temperature if found else ROOM
        minutes = MINUTES["a change of temperature"] * (place.temperature not in (before, None))
        minutes += MINUTES["a change of board"] * (not found or found[-1].board != place.board)
        minutes += MINUTES["loading a unit"] * scope.lots * max(draft.test.samples for draft in work)
        minutes += sum(MINUTES["setting up a test"] + _running(draft, corners) for draft, corners in work.items())
        stage = Stage(
            number=number,
            temperature=place.temperature,
            board=place.board,
            overstress=place.overstress,
            supply_limit=limits[place.board],
            visits=tuple(Visit(draft.item.id, tuple(n + 1 for n in corners)) for draft, corners in work.items()),
            minutes=math.ceil(minutes),
        )
        found.append(stage)
    return tuple(found)


def _running(draft: Draft, corners: Iterable[int]) -> float:
    asked, minutes = draft.assignment, 0.0
    for index in corners:
        once = sum(MINUTES["a run"] + soaks(stimulus) * SOAK / 60 for stimulus in draft.scripts[index].stimuli)
        minutes += once * (len(asked.corners[index].strings) if asked.repeated else 1)
    return minutes * asked.samples * asked.lots


def _supply_limit(scripts: Sequence[Script], rig: Rig | None) -> float | None:
    """For the runs on one board: at its lowest supply, and at each lower level that a step applies."""
    if not rig or not scripts:
        return None
    changes = (change for script in scripts for step in all_steps(script.stimuli) for change in changes_of(step))
    supplies = {level for name, level in changes if name == SUPPLY and level}
    benches = (script.wording.bench for script in scripts)
    return supply_limit(rig, min(benches, key=lambda each: (each.period > 0, each.settings.get(SUPPLY) or 0)), supplies)
