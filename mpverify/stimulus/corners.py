"""The ranges that a test must cover, and a few corners that cover them."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, count, islice

from attrs import evolve

from mpverify.core.steps import Control
from mpverify.core.units import NUMBER
from mpverify.language.constants import constant
from mpverify.language.tree import Conditions, Limit, Origin, Requirement, Setting, SignalRef, Spec, walk
from mpverify.stimulus.controls import AMBIENT, Interval, Settings, tidy


def end_patterns(factors: int) -> list[tuple[bool, ...]]:
    """Rows of low (False) and high (True) in which every two factors meet in all four ways.

    The first row is all low and the second all high. The others give each factor its own half of
    the rows, so that no factor's high rows contain another's (Kleitman and Spencer's construction).
    """
    if factors < 2:
        return [(end,) * factors for end in (False, True) if factors]
    rows = next(n for n in count(2) if math.comb(n, n // 2) >= factors)
    halves = list(islice(combinations(range(rows), rows // 2), factors))
    mixed = [tuple(row in half for half in halves) for row in range(rows)]
    return list(dict.fromkeys([(False,) * factors, (True,) * factors, *mixed]))


def heats_itself(spec: Spec, conditions: Conditions) -> bool:
    """Whether the die is left to heat itself: the item states the ambient and not the junction, or `TJ = open`."""
    stated = {setting.name: setting.low for setting in conditions.settings}
    junction = spec.power.junction
    varied = any(each.name == junction for each in conditions.varying)
    return stated.get(junction) is None and not varied and not stated.keys().isdisjoint((junction, AMBIENT))


def effective_settings(spec: Spec, item: Requirement | Limit) -> dict[str, Setting]:
    """Where a run may start: the defaults, the working range of each input that moves, then the item's own."""
    settings = dict(spec.settings)
    nodes = (node for condition in item.test.causes if item.test.rule for node in walk(condition))
    for name in {node.name for node in nodes if isinstance(node, SignalRef)} & settings.keys() - spec.overridden:
        if recommended := _recommended(spec, name):
            settings[name] = evolve(settings[name], low=recommended.low, high=recommended.high)
    if heats_itself(spec, item.conditions) and (junction := spec.power.junction) in settings:
        settings[junction] = evolve(settings[junction], low=None, high=None)
    for stated in (*_starting_ranges(spec, item.conditions), *item.conditions.settings):
        users_own = stated.name in spec.overridden and stated.low != stated.high and item.origin is Origin.USED
        settings[stated.name] = spec.settings[stated.name] if users_own else stated
    return settings


def _recommended(spec: Spec, name: str) -> Interval | None:
    """The recommended range of an input, with its default for an end that is not given."""
    default = spec.settings.get(name)
    for rating in spec.ratings:
        if (rating.kind, rating.symbol) == ("recommended", name) and default:
            low, high = (default.low if end is None else constant(end, {}) for end in (rating.min, rating.max))
            return None if low is None or high is None else Interval(low, high)
    return None


def _starting_ranges(spec: Spec, conditions: Conditions) -> Iterator[Setting]:
    """An input that is varied within a range starts in it, and in its working range if it has one."""
    for varied in conditions.varying:
        if varied.low is None or varied.high is None:
            continue
        span, default = Interval(varied.low, varied.high), spec.settings.get(varied.name)
        working = _recommended(spec, varied.name)
        if (
            working
            or not Control(varied.name).is_level
            or (default and default.low is not None and default.low not in span)
        ):
            span = span & (working or span) or span
            yield Setting(varied.name, span.low, span.high, varied.dimension, span=varied.span)


def within(setting: Setting, fraction: float) -> float | None:
    """The value `fraction` of the way through a setting's range: by ratio where it spans decades."""
    low, high = setting.low, setting.high
    if low is None or high is None or low == high or fraction in (0, 1):
        return high if fraction == 1 else low
    value = low * (high / low) ** fraction if low > 0 and high > 8 * low else low + (high - low) * fraction
    counted = setting.dimension == NUMBER and Control(setting.name).is_level and low % 1 == high % 1 == 0
    return float(round(value)) if counted else min(max(tidy(value, 3), low), high)


def nominal(settings: Mapping[str, Setting], spec: Spec) -> Settings:
    """Each setting at the part's default if its range allows, else at room temperature or in the middle."""
    values = {}
    for name, setting in settings.items():
        default = spec.settings.get(name)
        celsius = setting.dimension is not None and setting.dimension.celsius
        usual = default.low if default and default.low == default.high else 25.0 if celsius else None
        fits = usual is not None and setting.low is not None and setting.low <= usual <= (setting.high or 0)
        values[name] = usual if fits else within(setting, 0.5)
    return values
