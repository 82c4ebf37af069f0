"""The ranges that a test must cover, and a few corners that cover them."""

import math
from collections.abc import Mapping
from itertools import combinations, count, islice
from pathlib import Path

from attrs import evolve

from mpverify.core.files import shipped
from mpverify.core.units import NUMBER
from mpverify.language.constants import constant
from mpverify.language.tree import Limit, Node, Requirement, Setting, SignalRef, Spec, When, walk
from mpverify.stimulus.controls import Settings, tidy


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


def shipped_item(spec: Spec, item: Requirement | Limit) -> bool:
    """Whether `item` is a shipped part's own, here run on a user's board."""
    return bool(spec.overridden) and Path(item.span.file).resolve().is_relative_to(shipped("spec").resolve())


def effective_settings(spec: Spec, item: Requirement | Limit, tested: Node | None) -> dict[str, Setting]:
    """The defaults, then the recommended range of each input that `tested` mentions, then the item's own."""
    settings = dict(spec.settings)
    tested = evolve(tested, until=None) if isinstance(tested, When) else tested  # the release is no working condition
    mentioned = {node.name for node in walk(tested) if isinstance(node, SignalRef)} if tested else set()
    for rating in spec.ratings:
        default = settings.get(rating.symbol)
        if rating.kind == "recommended" and default and rating.symbol in mentioned - spec.overridden:
            low, high = (default.low if end is None else constant(end, {}) for end in (rating.min, rating.max))
            settings[default.name] = evolve(default, low=low, high=high)
    for stated in item.conditions.settings:
        users_own = stated.name in spec.overridden and stated.low != stated.high and shipped_item(spec, item)
        settings[stated.name] = spec.settings[stated.name] if users_own else stated
    return settings


def within(setting: Setting, fraction: float) -> float | None:
    """The value `fraction` of the way through a setting's range: by ratio where it spans decades."""
    low, high = setting.low, setting.high
    if low is None or high is None or low == high or fraction in (0, 1):
        return high if fraction == 1 else low
    value = low * (high / low) ** fraction if low > 0 and high > 8 * low else low + (high - low) * fraction
    counted = setting.dimension == NUMBER and "." not in setting.name and low % 1 == high % 1 == 0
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
