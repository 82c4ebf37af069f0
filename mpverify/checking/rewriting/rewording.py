"""A rule with some repairs made to it: how it is then written, and what it has given up."""

import re
from collections.abc import Iterator
from typing import Final, NamedTuple

from attrs import evolve, fields, frozen

from mpverify.core.units import format_quantity, parse_quantity
from mpverify.language.tree import WrittenRule
from mpverify.stimulus.wording import write_value

_EDGE: Final = re.compile(r"\s(rises above|falls below)\s", re.IGNORECASE)
_EDGE_LEVELS: Final = {"rises above": " > ", "falls below": " < "}


class KeptWithin(NamedTuple):
    """The range to which `varying` keeps one pin."""

    pin: str
    low: float
    high: float
    unit: str

    @property
    def text(self) -> str:
        return f"{write_value(self.low, self.unit)}..{write_value(self.high, self.unit)}"


class NewFigure(NamedTuple):
    """A number of the rule, and the figure or the row that takes its place."""

    part: str
    """The field of `WrittenRule` that it stands in."""
    old: str
    new: str


@frozen
class Rewording:
    """A rule's own words, and the repairs to them. Each field but `words` is one kind of repair."""

    words: WrittenRule
    rows: tuple[NewFigure, ...] = ()
    """Numbers that give way to the rows whose tolerances cover them."""
    figures: tuple[NewFigure, ...] = ()
    """Numbers that are moved clear of a threshold's band."""
    allowance: float = 0.0
    """The seconds after `within`, in place of the rule's own."""
    scope_time: float = 0.0
    """The seconds for which the `while` must have lasted."""
    lasting: bool = False
    """The trigger must last until the deadline."""
    guarded: bool = False
    """The trigger does not count while the `until` holds."""
    reaching: bool = False
    """The response need only come, and need not stay."""
    ranges: tuple[KeptWithin, ...] = ()
    at_rest: bool = False

    @property
    def repairs(self) -> list[str]:
        """The names of the fields that hold a repair."""
        return [field.name for field in fields(Rewording)[1:] if getattr(self, field.name)]

    def without(self, repair: str) -> "Rewording":
        """The same, less one of its `repairs`."""
        return evolve(self, **{repair: getattr(Rewording(self.words), repair)})

    def statement(self, id: str, *, named: bool = False) -> str:
        """The text for `--rule`. It is a bare sentence unless it has clauses, or is to be `named`."""
        kept = "" if self.at_rest else ", ".join(f"{each.pin} = {each.text}" for each in self.ranges)
        clauses = list(filter(None, (self.words.clauses, "at rest" * self.at_rest, kept and f"varying {kept}")))
        rule = self._written().rule_text()
        return f"{' '.join(['req', id, *clauses])}: {rule}" if clauses or named else rule

    def gives_up(self) -> str:
        """What the rule claimed and this rewording does not, in a sentence for each repair."""
        return " ".join(self._losses())

    def _written(self) -> WrittenRule:
        words = self.words
        for figure in self.rows:
            words = _replaced(words, figure, inclusive=figure.part == "response" or words.keyword == "always")
        for figure in self.figures:
            words = _replaced(words, figure, inclusive=False)
        if self.at_rest and self.ranges:  # `varying` would set the pin moving again
            kept = (f"{each.pin} in {each.text}" for each in self.ranges)
            words = evolve(words, scope=" and ".join(filter(None, (_grouped(words.scope), *kept))))
        if self.allowance:
            words = evolve(words, deadline=write_value(self.allowance, "s"))
        if self.scope_time:
            words = evolve(words, scope=f"({words.scope} for {write_value(self.scope_time, 's')})")
        if self.guarded:
            words = evolve(words, condition=f"{_grouped(words.condition)} and not ({words.until})")
        if self.reaching:
            words = evolve(words, hold="0s")
        return _lasting(words) if self.lasting else words

    def _losses(self) -> Iterator[str]:
        if self.rows:
            names = " and ".join(dict.fromkeys(each.new for each in self.rows))
            yield f"It allows the whole tolerance of {names}."
        for _, old, new in self.figures:
            yield f"It has {new} in place of {old}, to allow for every chip."
        if self.allowance:
            yield f"It gives the part {format_quantity(self.allowance, 's')}."
        if self.scope_time:
            yield f"It says nothing of the first {format_quantity(self.scope_time, 's')} of the `while`."
        if self.lasting:
            yield "The trigger must now last for the whole time. A shorter one is not covered."
        if self.guarded:
            yield "It says nothing of a trigger that comes while the `until` is true."
        if self.reaching:
            yield "The response must come, but it need not stay."
        for pin, low, high, unit in self.ranges:
            yield f"It holds only if {pin} stays from {format_quantity(low, unit)} to {format_quantity(high, unit)}."
        if self.at_rest:
            yield "It covers only one step from rest, and no history."


def _replaced(words: WrittenRule, figure: NewFigure, *, inclusive: bool) -> WrittenRule:
    """`words` with a new figure. A chip may sit exactly on a limit, so an `inclusive` comparison allows that."""

    def spelled(old: re.Match[str]) -> str:
        comparison = old["sign"] and f" {old['sign']}{old['equal'] or '=' * inclusive} "
        return f"{comparison or ''}{figure.new}"

    pattern = rf"(?:\s*(?P<sign>[<>])(?P<equal>=?)\s*)?(?<!\w)(?<!\d\.){re.escape(figure.old)}(?!\w)"
    return evolve(words, **{figure.part: re.sub(pattern, spelled, getattr(words, figure.part))})  # type: ignore[arg-type]


def _grouped(condition: str) -> str:
    """`condition`, fit to stand beside an `and`."""
    return f"({condition})" if re.search(r"\bor\b", condition, re.IGNORECASE) else condition


def _lasting(words: WrittenRule) -> WrittenRule:
    """`words`, with a trigger that counts only if it lasts until the deadline. An edge becomes the level after it."""
    level = _EDGE.sub(lambda edge: _EDGE_LEVELS[edge[1].lower()], words.condition)
    if words.hold or ".." in words.deadline:  # the time from the trigger must be kept, so a `while` drops it instead
        scope = f"{_grouped(words.scope)} and {_grouped(level)}" if words.scope else level
        return evolve(words, condition=level, scope=scope)
    return evolve(words, condition=level, duration=_sum(words.duration, words.deadline), deadline="")


def _sum(*times: str) -> str:
    """`times` added up: as one figure if all are figures."""
    stated = list(filter(None, times))
    figures = [quantity[0] for time in stated if (quantity := parse_quantity(time))]
    return write_value(float(f"{sum(figures):.12g}"), "s") if len(figures) == len(stated) > 1 else " + ".join(stated)
