"""The smallest things that are drawn: one control's move, the levels that meet a goal, and a brief wait."""

from collections.abc import Sequence

from mpverify.core.steps import pin_of
from mpverify.stimulus.bench import PAUSE
from mpverify.stimulus.controls import ANY_LEVEL, Interval, Levels
from mpverify.stimulus.freedom import Mover
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.landmarks import Choose, Palette


def one_in(times: int, choose: Choose) -> bool:
    """True once in so many `times`. False is the plainer choice."""
    return choose(range(times)) == times - 1


def moved(palette: Palette, levels: Levels, mover: Mover, choose: Choose) -> Levels:
    """`levels`, with one mover taken to a landmark or back to idle. Of a family, any strings may go."""
    members: Sequence[str] = mover.members
    if len(members) > 1:
        bench = palette.freedom.bench
        own = next((name for name in members if name == f"{mover.name[:-1]}{bench.string}"), members[0])
        others = tuple(name for name in members if name != own)
        first = choose(others)
        members = choose([(own,), (own,), (first,), (first,), (first, choose(others)), members, members, others])
        members = [name for name in mover.members if one_in(2, choose)] if one_in(5, choose) else members
    away = [name for name in members if name in levels]
    if away and not one_in(3, choose):
        return without(levels, away)
    if not members:
        return levels
    is_fault = palette.freedom.bench.controls[members[0]].role == "fault"
    level = 1.0 if is_fault else palette.level(members[0], ANY_LEVEL, choose)
    steady = {f"{name}.frequency": 0.0 for name in members if name in palette.freedom.bench.pulsed}
    return {**without(levels, members), **dict.fromkeys(members, level), **steady}


def without(levels: Levels, names: Sequence[str]) -> dict[str, float | None]:
    """`levels`, with `names` back at idle and no longer chopped."""
    return {name: level for name, level in levels.items() if name not in names and pin_of(name) not in names}


def brief_wait(palette: Palette, choose: Choose) -> int:
    """A wait that is not long enough for everything: a landmark, a part of the cause's time, or any other."""
    timing = palette.timing
    part = timing.duration * choose((1, 2, 3)) // 4 or PAUSE
    marked, settle = choose(palette.marked), palette.freedom.bench.settle
    return max(choose((PAUSE, timing.blink, part, palette.any_wait(choose), marked, marked, settle)), timing.blink)


def aimed(palette: Palette, levels: Levels, goal: Goal, choose: Choose, *, anew: bool) -> Levels:
    """`levels`, changed to satisfy `goal`. Unless `anew`, a control that already does so stays where it is."""
    controls, changed = palette.freedom.bench.controls, dict(levels)
    alike: dict[tuple[str, Interval], float | None] = {}
    for name, span in goal.levels:
        control, level = controls[name], levels.get(name)
        if (control.rest if level is None else level) in span and not (anew and one_in(2, choose)):
            continue
        if (key := (name.rstrip("0123456789"), span)) not in alike:  # the strings of a family go together
            rests = control.rest in span and (control.role == "fault" or not one_in(2, choose))
            alike[key] = None if rests else palette.level(name, span, choose)
        changed = without(changed, [name])
        if alike[key] is not None:
            changed[name] = alike[key]
    return changed
