"""The guard that keeps a plan's steps within the absolute maximum ratings."""

from collections.abc import Iterable, Iterator

from mpverify.core.diagnostics import error
from mpverify.core.steps import Stimulus, holds
from mpverify.core.units import format_quantity
from mpverify.language.constants import constant
from mpverify.language.tree import Item, Rating, SignalRef, Spec, walk
from mpverify.plans.building.steps import all_steps, family
from mpverify.stimulus import Settings
from mpverify.stimulus.wording import unit_of_control


def breaches(spec: Spec, name: str, level: float, state: Settings) -> Iterator[tuple[Rating, float]]:
    """Each rating that `level` on `name` is past, with the end that it passes. An end may follow another pin."""
    symbols = {name, family(spec, name)}
    for rating in (rating for rating in spec.ratings if rating.symbol in symbols and rating.kind != "thermal"):
        for side, end in ((-1, rating.min), (1, rating.max)):
            if end is not None and (value := constant(end, state)) is not None and side * (level - value) > 0:
                yield rating, value


def thermal_warning(spec: Spec, item: Item, stimuli: Iterable[Stimulus]) -> str:
    """The warning for steps that take the junction past its rating. Past any other rating, there is no plan."""
    hottest: tuple[float, float] | None = None
    for name, level, state in _applied(spec, stimuli):
        for end in (end for rating, end in breaches(spec, name, level, state) if rating.kind == "absolute"):
            if name != spec.power.junction or level < end:
                asked, rated = (format_quantity(value, unit_of_control(spec, name), 6) for value in (level, end))
                message = f"{item.id} would take {name} to {asked}, past its absolute maximum rating of {rated}"
                help = "change its conditions, or leave it out with --only"
                if level == state.get(name) == getattr(spec.settings.get(name), "low", None):
                    help = f"its rating follows a pin that this test lowers: add `at {name} = open`, or a lower level"
                raise error("beyond-rating", message, item.span, help)
            hottest = max(hottest or (level, end), (level, end))
    if hottest is None:
        return ""
    level, end = hottest
    return (
        f"This test takes the junction to {level:g} °C, past its absolute maximum of {end:g} °C. It may damage "
        "the unit, so it comes after all other kinds of test. The package and the board can burn skin."
    )


def _applied(spec: Spec, stimuli: Iterable[Stimulus]) -> Iterator[tuple[str, float, Settings]]:
    """Each level that a step sets, and each whose rating follows another pin, with all else as it then stands."""
    following = [rating.symbol for rating in spec.ratings if any(isinstance(node, SignalRef) for node in walk(rating))]
    for stimulus in stimuli:
        state: dict[str, float | None] = dict(stimulus.board)
        for hold in holds(all_steps([stimulus])):
            state.update(hold.changes)
            names = [*(name for name, _ in hold.changes), *following]
            yield from ((name, level, state) for name in names if (level := state.get(name)) is not None)
