"""Whose figures decide a verdict, and whether its test kept to the conditions for which the datasheet gives them.

Whatever judges on the bench fills each result's `log`, and passes its finished `Run` through `with_basis`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Final, Literal, TypeAlias

from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Basis, LoggedReading, Note, Result, Run, Shortfall, Verdict
from mpverify.core.steps import Control
from mpverify.core.units import NUMBER, TEMPERATURE, Dimension, parse_quantity
from mpverify.language import tree
from mpverify.language.borrowing import used_file
from mpverify.language.constants import constant
from mpverify.language.figures import (
    assumed_figures,
    bare_figures,
    deciding_assumptions,
    has_a_stated_response,
    interpretations,
)
from mpverify.language.loader import load_spec
from mpverify.language.readback import describe_range, describe_setting, settings_at
from mpverify.language.records import Tested
from mpverify.language.tree import DesignRule, Limit, Origin, Requirement, Spec
from mpverify.language.worst_case import spread

Levels: TypeAlias = Mapping[str, float | None]
"""The conditions of one test, in base units and °C: `{"VIN": 25.0, "TJ": 125.0}`."""
_Range: TypeAlias = tuple[float, float]

_ANY: Final = (float("-inf"), float("inf"))
_NOMINAL_SLACK: Final = (5.0, 0.05)
"""How near a bench must be to a single stated value: in kelvins, or as a share of it."""
_END_SLACK: Final = (2.0, 0.02)
"""The same for the end of a range."""


def with_basis(run: Run, spec: Spec) -> Run:
    """`run`, which is all of `spec`, with the basis of each result and of each reading in its log.

    It also gains what the spec leaves uncovered, and what a user's file has inherited or replaced.
    """
    items = {item.id: item for item in (*spec.tested, *spec.weaknesses)}
    results, weaknesses = (
        tuple(each if each.basis else based(each, spec, items[each.id]) for each in listed)
        for listed in (run.results, run.weaknesses)
    )
    inherited = tuple(sorted(_inherited(spec)))
    replaced = tuple(name for name, assumption in spec.assumptions.items() if assumption.replaced)
    return evolve(
        run,
        results=results,
        weaknesses=weaknesses,
        provenance=tuple(evolve(origin, inherited=inherited, replaced=replaced) for origin in run.provenance),
        uncovered=tuple(Note(spec.part, each.source, each.reason) for each in spec.exclusions),
    )


def based(result: Result, spec: Spec, item: Tested, tested: Levels | None = None) -> Result:
    """`result`, with its basis and the grounds for that.

    The readings that give the result its verdict decide: one of them within the datasheet's conditions is enough.
    Without a log, the conditions are the item's own, except for what `tested` says.
    """
    bounds, own = _bounds(spec, item), _own_basis(spec, item)
    corners = {(each.corner, each.temperature) for each in result.log}
    levels = {corner: _levels(spec, *corner) for corner in corners}
    excess = {corner: tuple(_beyond(spec, item, bounds, at)) for corner, at in levels.items()}

    def logged(reading: LoggedReading) -> LoggedReading:
        corner = reading.corner, reading.temperature
        temperature, supply = _temperature(spec, levels[corner]), levels[corner].get(spec.power.supply)
        return evolve(reading, basis=_placed(own, excess[corner]), temperature=temperature, supply=supply)

    current = [each for each in result.log if not each.superseded]
    telling = [each for each in current if each.verdict is result.verdict] or current
    deciding = [excess[each.corner, each.temperature] for each in telling]
    if not telling and result.verdict is not Verdict.UNTESTED:
        deciding = [tuple(_beyond(spec, item, bounds, tested or {}))]
    beyond = tuple(dict.fromkeys(text for each in deciding for text in each)) if all(deciding) else ()
    is_users, is_weakness = own is Basis.USER, any(each.id == item.id for each in spec.weaknesses)
    within = [each.shortfall for each in telling if beyond or not excess[each.corner, each.temperature]]
    is_missed = (own, result.verdict, result.evidence) == (Basis.ASSUMED, Verdict.FAIL, "bench")
    return evolve(
        result,
        basis=_placed(own, beyond),
        shortfall=_shortfall(spec, item, within or [result.shortfall]) if is_missed else None,
        drive_level=_drive_level(item),
        log=tuple(map(logged, result.log)),
        conditions=", ".join(filter(None, [*_users_conditions(spec, item), result.conditions])),
        assumptions=(interpretations(spec, item) if is_weakness else ()) or deciding_assumptions(spec, item),
        undeclared=() if is_users else tuple(dict.fromkeys(map(str, bare_figures(spec, item)))),
        beyond=() if is_users else beyond,
        reasons=tuple(
            filter(None, [*(s.wiring and f"{s.name}: {s.wiring}" for s in item.conditions.setups), item.known])
        ),
        inherited=tuple(_inherited_by(spec, item)),
    )


def _own_basis(spec: Spec, item: Tested) -> Basis:
    """The basis that `item` has when it is tested within the datasheet's conditions."""
    if item.origin in (Origin.ADDED, Origin.STANDALONE):
        return Basis.USER
    return Basis.ASSUMED if deciding_assumptions(spec, item) or bare_figures(spec, item) else Basis.DATASHEET


def _shortfall(spec: Spec, item: Tested, seen: Iterable[Shortfall | None]) -> Shortfall:
    """How far the chip fell short of `item`, from what the record shows of each failed reading.

    A bare "fail" says that the sentence was not true. That is an absent behaviour, unless the sentence itself names a
    figure of ours, or rests on our reading of the text. A response that only that reading asks for is never absent.
    """
    if not has_a_stated_response(spec, item):
        return Shortfall.MARGINAL
    is_stated = isinstance(item, Requirement) and all(assumed_figures(spec, item).values())
    is_stated &= not interpretations(spec, item)
    is_absent = any(each is Shortfall.ABSENT or (each is None and is_stated) for each in seen)
    return Shortfall.ABSENT if is_absent else Shortfall.MARGINAL


def _drive_level(item: Tested) -> Literal["rising", "falling"] | None:
    match item:
        case Limit(method=tree.Threshold(kind="level", rising=rising)):
            return "rising" if rising else "falling"
    return None


def _placed(basis: Basis, beyond: tuple[str, ...]) -> Basis:
    """`basis`, for a test in which the conditions listed in `beyond` lay outside the datasheet's."""
    return Basis.OUTSIDE if beyond and basis is Basis.DATASHEET else basis


# The conditions for which the datasheet speaks


def _bounds(spec: Spec, item: Tested) -> dict[str, _Range]:
    """The range of each setting, signal or formula within which the datasheet vouches for `item`.

    The recommended ranges apply to everything. A row holds only at the table's own supply and temperature, and a rule
    only at the temperatures of the rows that it names. What the item states goes before those.
    """
    if isinstance(item, DesignRule) or item.origin in (Origin.ADDED, Origin.STANDALONE):
        return {}
    part = _part(spec) if spec.overridden else spec
    parts: tuple[Requirement | Limit, ...] = (*part.requirements, *part.weaknesses, *part.limits)
    item = next((each for each in parts if each.id == item.id), item)
    nodes = [*item.test.nodes, *(node for each in item.conditions.history for node in tree.walk(each))]
    recommended, stated = _recommended(part), _ranges(item.conditions.settings)
    heat = [name for name, signal in part.signals.items() if signal.dimension == TEMPERATURE]
    table = _ranges(part.settings.values())

    bounds = recommended | {name: table[name] for name in heat if name in table and name not in recommended}
    if isinstance(item, Limit):
        bounds |= {name: table[name] for name in (*recommended, *heat) if name in table and name in part.signals}
    varied = {
        each.name: (each.low or 0.0, each.high or 0.0) for each in item.conditions.varying if each.low != each.high
    }
    for name, (low, high) in (varied | stated).items():
        wider = bounds.get(name, _ANY) if isinstance(item, Requirement) else (low, high)
        bounds[name] = min(low, wider[0]), max(high, wider[1])
    named = {node.id for node in nodes if isinstance(node, tree.LimitRef) and not node.assumed}
    for row in (row for row in part.limits if row.id in named and isinstance(item, Requirement)):
        given = _ranges(settings_at(part, row.conditions).values())
        for name in (name for name in heat if name in given):
            low, high = bounds.get(name, _ANY)
            bounds[name] = max(low, given[name][0]), min(high, given[name][1])
    settings = settings_at(part, item.conditions)
    for phrase in (phrase for phrase in part.phrases.values() if phrase.name in bounds):
        if own := spread(phrase, part, settings, typical=True):  # the table itself may test past what is advised
            bounds[phrase.name] = min(own[0], bounds[phrase.name][0]), max(own[1], bounds[phrase.name][1])
    if junction := next((bounds[name] for name in heat if name in bounds), None):
        ambient = (name for name, each in part.settings.items() if each.dimension == TEMPERATURE and name not in heat)
        bounds |= {name: junction for name in ambient if name not in stated}
    return {name: span for name, span in bounds.items() if name not in _swept(item.test.swept, nodes, heat)}


def _swept(control: tree.SignalRef | tree.SettingRef | None, nodes: list[tree.Node], heat: list[str]) -> set[str]:
    """What the test itself takes as far as it needs to: a staircase's control, or a temperature that a rule names."""
    named = {node.name for node in nodes if isinstance(node, tree.SignalRef) and node.name in heat}
    return named | ({control.name} if control else set())


def _recommended(spec: Spec) -> dict[str, _Range]:
    found = {}
    for rating in (rating for rating in spec.ratings if rating.kind == "recommended" and rating.id == rating.symbol):
        low, high = (None if end is None else constant(end, {}) for end in (rating.min, rating.max))
        found[rating.symbol] = _ANY[0] if low is None else low, _ANY[1] if high is None else high
    return found


def _ranges(settings: Iterable[tree.Setting]) -> dict[str, _Range]:
    return {each.name: (each.low, each.high) for each in settings if each.low is not None and each.high is not None}


def _beyond(spec: Spec, item: Tested, bounds: Mapping[str, _Range], tested: Levels) -> Iterator[str]:
    """Each of the conditions `tested` that is out of `bounds`, itself or through a formula, in words."""
    settings = settings_at(spec, item.conditions)
    users = _ranges(each for name, each in settings.items() if name in spec.overridden)
    nearest_in = {name: max(low, min(bounds.get(name, _ANY)[0], high)) for name, (low, high) in users.items()}
    levels = {**nearest_in, **tested}
    for phrase in (phrase for phrase in spec.phrases.values() if phrase.name in bounds and levels):
        fitted = {
            name: evolve(s, low=levels[name], high=levels[name]) for name, s in settings.items() if name in levels
        }
        if value := spread(phrase, spec, settings | fitted, typical=True):
            levels[phrase.name] = (value[0] + value[1]) / 2
    for name, level in levels.items():
        if level is None or name not in bounds:
            continue
        (low, high), dimension = bounds[name], _dimension(spec, name)
        kelvins, share = _NOMINAL_SLACK if low == high else _END_SLACK
        nearest = max(low, min(level, high))
        if abs(level - nearest) > (kelvins if dimension.celsius else share * abs(nearest)):
            ends = [end for end in (low, high) if end not in _ANY]
            given = describe_range(ends[0], ends[-1], dimension)
            given = given if len(ends) == 2 else f"{'at least' if level < low else 'at most'} {given}"
            yield f"{name} = {describe_range(level, level, dimension)}, where the datasheet has {given}"


def _dimension(spec: Spec, name: str) -> Dimension:
    known = (
        spec.signals.get(name)
        or spec.settings.get(name)
        or next((rating for rating in spec.ratings if rating.symbol == name), None)
    )
    return (known.dimension if known else None) or NUMBER


def _levels(spec: Spec, corner: str, temperature: float | None) -> dict[str, float | None]:
    """The conditions that a corner's label spells, such as `VIN=25V TJ=125degC`."""
    names = {name.casefold(): name for name in (*spec.signals, *spec.settings)}
    pairs = re.findall(r"([\w.]+)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?(?: ?[^\s\d,;=]+(?![^\s,;]))?)", corner[:1000])
    levels: dict[str, float | None] = {
        names.get(name.casefold(), name): value[0] for name, text in pairs if (value := parse_quantity(text))
    }
    if temperature is not None:
        levels[next(iter(_thermometers(spec)), "")] = temperature
    return levels


def _thermometers(spec: Spec) -> list[str]:
    """The names of the temperatures: the junction's, which is a signal, before the board's."""
    return [name for name in dict.fromkeys([*spec.signals, *spec.settings]) if _dimension(spec, name) == TEMPERATURE]


def _temperature(spec: Spec, levels: Levels) -> float | None:
    return next((levels[name] for name in (*_thermometers(spec), "") if levels.get(name) is not None), None)


def _part(spec: Spec) -> Spec:
    """The part that `spec` borrows, as it is without the user's board and conditions."""
    return _borrowed(spec.files[0], spec.fingerprint) or spec


@lru_cache(8)
def _borrowed(user: str, _version: str) -> Spec | None:
    with suppress(InputError):  # it was never saved
        if file := used_file(Path(user)):
            return load_spec(file)
    return None


# What a file that says `use` has stated, and what it has not


def _inherited(spec: Spec) -> set[str]:
    """The board values and default conditions that came with `use`, and that the user left as they were."""
    borrows = any(item.origin is Origin.USED for item in (*spec.requirements, *spec.limits, *spec.design_rules))
    own = (name for name, each in spec.settings.items() if each.low is not None and name not in spec.overridden)
    return set(own) if borrows else set()


def _inherited_by(spec: Spec, item: Tested) -> Iterator[str]:
    """The inherited values that `item` uses, in words."""
    if inherited := _inherited(spec) - {setting.name for setting in item.conditions.settings}:
        kinds = (tree.SettingRef, tree.SignalRef) if isinstance(item, DesignRule) else (tree.SettingRef,)
        used = {
            node.name.removesuffix(".min").removesuffix(".max") for node in tree.walk(item) if isinstance(node, kinds)
        }
        yield from (describe_setting(spec.settings[name]) for name in sorted(used & inherited))


def _users_conditions(spec: Spec, item: Tested) -> list[str]:
    """The default conditions that the user's file changed, and that `item` is therefore tested at."""
    stated = {setting.name for setting in item.conditions.settings}
    stated |= {each.name for each in item.conditions.varying if each.low is not None}
    changed = (name for name in sorted(spec.overridden - stated) if Control(name).pin in spec.signals)
    return [] if isinstance(item, DesignRule) else [describe_setting(spec.settings[name]) for name in changed]
