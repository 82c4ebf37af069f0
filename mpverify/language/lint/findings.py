"""What a check finds, and the questions about ranges that several checks ask."""

from collections.abc import Iterable, Iterator, Mapping

from attrs import frozen

from mpverify.core.diagnostics import Severity
from mpverify.language import tree
from mpverify.language.readback import describe_quantity, describe_setting
from mpverify.language.tree import Setting, Spec
from mpverify.language.worst_case import spread


@frozen
class Contradiction:
    """A disagreement between two things that a spec states."""

    at: tree.Item | Setting
    subject: str
    """The row, phrase or signal that it is about."""
    code: str
    severity: Severity
    message: str

    @property
    def known(self) -> str:
        return self.at.known if isinstance(self.at, tree.Item) else ""


def family_name(name: str, spec: Spec) -> str:
    """`LEDx` for `LED3`, and any other name as it is."""
    family = name.rstrip("0123456789") + "x"
    return family if name not in spec.signals and family in spec.signals else name


def names_in(*nodes: tree.Node) -> set[str]:
    """The signals and settings that `nodes` depend on."""
    found = (inner for node in nodes for inner in tree.walk(node))
    return {node.name for node in found if isinstance(node, tree.SettingRef | tree.SignalRef)}


def conflicts(stated: Iterable[Setting], others: Mapping[str, Setting]) -> list[tuple[Setting, Setting]]:
    """The pairs of one name that have no value in common. An open pin has no value to compare."""
    pairs = [(setting, others[setting.name]) for setting in stated if setting.name in others]
    return [(first, second) for first, second in pairs if _under(first, second) or _under(second, first)]


def _under(first: Setting, second: Setting) -> bool:
    return first.high is not None and second.low is not None and first.high < second.low


def at_words(settings: Mapping[str, Setting], *exprs: tree.Expr) -> str:
    """Such as ` at R_SET = 60.4 kΩ`: the settings that went into `exprs`."""
    used = ", ".join(describe_setting(settings[name]) for name in sorted(names_in(*exprs) & settings.keys()))
    return f" at {used}" if used else ""


def ratings_of(name: str, spec: Spec, settings: Mapping[str, Setting]) -> list[tree.Rating]:
    """The absolute maxima and recommended ranges of `name` that apply under `settings`."""
    return [
        rating
        for rating in spec.ratings
        if rating.kind != "thermal"
        and rating.symbol in (name, family_name(name, spec))
        and not conflicts(rating.conditions.settings, settings)
    ]


def breaches(
    name: str, low: float, high: float, spec: Spec, settings: Mapping[str, Setting]
) -> Iterator[tuple[tree.Rating, str]]:
    """Each rating that `name` leaves on its way from `low` to `high`, with words for how."""
    for rating in ratings_of(name, spec, settings):
        floor, ceiling = (end and spread(end, spec, settings) for end in (rating.min, rating.max))
        if floor and low < floor[1]:
            yield rating, f"below the {rating.kind} minimum of {describe_quantity(floor[1], rating.dimension)}"
        if ceiling and high > ceiling[0]:
            yield rating, f"above the {rating.kind} maximum of {describe_quantity(ceiling[0], rating.dimension)}"
