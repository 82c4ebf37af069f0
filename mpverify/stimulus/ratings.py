"""The one check of a level against the datasheet's ratings. An end may follow another pin, as `min VIN - 6V` does."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from mpverify.core.steps import Control, State, Stimulus, Timeline, holds
from mpverify.language.constants import constant
from mpverify.language.tree import Rating, SignalRef, Spec, walk

Kind: TypeAlias = Literal["absolute", "recommended"]


class Excess(NamedTuple):
    """A level that is past one end of a rating."""

    control: Control
    level: float
    rating: Rating
    end: float
    """The value of the end that it passes, with the other pins as they then stand."""


def ratings_of(spec: Spec, name: str, kind: Kind | None = None) -> list[Rating]:
    """The ratings of a pin or a board value, and those of its family. With no `kind`, of both kinds."""
    control = Control(name)
    symbols = (name, control.family) if control.is_level and name not in spec.signals else (name,)
    kinds = (kind,) if kind else ("absolute", "recommended")
    return [rating for rating in spec.ratings if rating.symbol in symbols and rating.kind in kinds]


def rated_range(spec: Spec, name: str, state: State, kind: Kind = "absolute") -> tuple[float | None, float | None]:
    """The lowest and the highest level that the ratings allow in `state`. An end that they do not give is None."""
    ends = [_ends(rating, state) for rating in ratings_of(spec, name, kind)]
    lows, highs = ([each[side] for each in ends] for side in (0, 1))
    return (
        max((low for low in lows if low is not None), default=None),
        min((high for high in highs if high is not None), default=None),
    )


def excesses(spec: Spec, name: str, level: float, state: State, kind: Kind | None = None) -> Iterator[Excess]:
    """Each rating that `level` on `name` is past, with the other pins and the board as in `state`."""
    return _past(ratings_of(spec, name, kind), Control(name), level, state)


def excesses_in(
    spec: Spec, stimulus: Stimulus, only: Iterable[str] | None = None, *, on_edges: bool = False
) -> Iterator[Excess]:
    """Each absolute maximum that is passed during a step of `stimulus`: by any control, or by those in `only`.

    A pin changes more quickly than a supply. With `on_edges`, its new level is also held against the supply's old one.
    """
    timeline = Timeline(holds(stimulus.all_steps), initial=dict(stimulus.board))
    names = map(Control, timeline.levels if only is None else only)
    rated = {control: ratings for control in names if (ratings := ratings_of(spec, control, "absolute"))}
    following = [control for control, ratings in rated.items() if any(map(follows_a_pin, ratings))]
    for moment in timeline:
        for control in dict.fromkeys([*moment.step.controls, *following]):
            if control in rated and (level := moment.after.get(control)) is not None:
                yield from _past(rated[control], control, level, moment.after)
                if on_edges and level != moment.before.get(control) and control in following:
                    yield from _past(rated[control], control, level, moment.before)


def follows_a_pin(rating: Rating) -> bool:
    """Whether an end of `rating` moves with a signal."""
    return any(isinstance(node, SignalRef) for node in walk(rating))


def _past(ratings: Iterable[Rating], control: Control, level: float, state: State) -> Iterator[Excess]:
    for rating in ratings:
        low, high = _ends(rating, state)
        if low is not None and level < low:
            yield Excess(control, level, rating, low)
        if high is not None and level > high:
            yield Excess(control, level, rating, high)


def _ends(rating: Rating, state: State) -> tuple[float | None, float | None]:
    low, high = (None if end is None else constant(end, state) for end in (rating.min, rating.max))
    return low, high
