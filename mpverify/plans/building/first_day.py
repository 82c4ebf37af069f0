"""A short plan for a lab that has only a supply, a generator, an oscilloscope and a meter.

Each test gives at most one row of the full plan, with all of that row's runs. So its sheet is a part of the full
one, and `judge` counts the rest as missing.
"""

from collections.abc import Iterator

from attrs import evolve

from mpverify.plans.building.boards import board_changes
from mpverify.plans.building.drafts import Draft, Script
from mpverify.plans.building.hookups import beyond_basic
from mpverify.plans.building.steps import ROOM
from mpverify.plans.matrix import Assignment
from mpverify.plans.plan import Omission
from mpverify.plans.runs import EquipmentTier


def for_the_first_day(draft: Draft) -> Assignment | Omission:
    """The first row that such a lab can take on the default board at room temperature, or why there is none."""
    asked = draft.assignment
    for corner, scripts in zip(asked.corners, draft.scripts, strict=True):
        for entry, script in zip(corner.strings, scripts, strict=True):
            if not any(_obstacles(script)):
                return evolve(asked, corners=(evolve(corner, strings=(entry,), entries=(entry,)),))
    return Omission(draft.item.id, next(_obstacles(draft.printed)))


def _obstacles(script: Script) -> Iterator[str]:
    bench, tiers = script.bench, {run.tier for run in script.runs}
    if EquipmentTier.BESPOKE in tiers:
        yield "the board must be rewired"
    elif tiers != {EquipmentTier.BASIC}:
        needed = beyond_basic(each for run in script.runs for each in run.equipment)
        yield f"it needs a {needed[-1] if needed else 'generator with more channels'}"
    if board_changes(bench):
        yield "it needs other values on the board"
    if bench.settings.get(bench.spec.power.junction) not in (None, ROOM):
        yield "it needs another temperature"
