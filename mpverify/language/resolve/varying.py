"""The `varying` clause: the controls that move during a run, beside those that the rule names."""

import math
from collections.abc import Iterable, Sequence

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.units import NUMBER
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.binder import Binder, bind_ends, named_setup
from mpverify.language.resolve.dimensions import Operand
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Scope
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import Syntax
from mpverify.language.syntax.vocabulary import COLD_START
from mpverify.language.tree import Conditions, Setting, Varied


def stated_conditions(binder: Binder, statement: Syntax, at: Conditions) -> Conditions:
    """The conditions `at`, with the statement's `varying` clauses, as they are on the user's board."""
    conditions = _with_varying(binder, statement, at)
    return _on_users_board(binder, conditions) if statement.kind == "requirement" else conditions


def _on_users_board(binder: Binder, conditions: Conditions) -> Conditions:
    """A part's rule takes the user's own value or range in place of a range of its own.

    That goes for `at`, and for `varying` within the recommended range. A `varying` range that leaves it is the test's
    stimulus, such as a supply that falls to zero: it keeps its far end, and only stops where the user's range does.
    """
    scope = binder.scope
    changed = (
        name for name, entries in scope.shared.defaults.items() if entries[-1].scope.borrows and not scope.borrows
    )
    users = {name: binder.settings[name] for name in changed if name in binder.settings}
    settings = {s.name: users.get(s.name, s) if s.low != s.high else s for s in conditions.settings}
    varying = []
    for varied in conditions.varying:
        own, working = users.get(varied.name), _recommended(scope, varied.name) if varied.name in users else None
        if not own or not working or own.low is None or own.high is None or varied.low is None or varied.high is None:
            varying.append(varied)
        elif varied.low < working[0] or varied.high > working[1]:
            low = max(varied.low, own.low) if working[0] <= varied.low and own.low < varied.high else varied.low
            high = min(varied.high, own.high) if varied.high <= working[1] and own.high > varied.low else varied.high
            varying.append(evolve(varied, low=low, high=high))
        elif own.low == own.high:
            settings[varied.name] = own
        else:
            varying.append(evolve(varied, low=own.low, high=own.high))
    return evolve(conditions, settings=tuple(settings.values()), varying=tuple(varying))


def _recommended(scope: Scope, name: str) -> tuple[float, float] | None:
    if not (rating := scope.ratings.get(("recommended", name))) or not rating.syntax.find("end"):
        return None
    ends = {end: constant(expr, {}) for end, expr in bind_ends(Binder(rating.scope), rating.syntax)[0].items()}
    low, high = ends.get("min"), ends.get("max")
    return -math.inf if low is None else low, math.inf if high is None else high


def _with_varying(binder: Binder, statement: Syntax, at: Conditions) -> Conditions:
    """The conditions `at`, with what the statement's `varying` lists. A varied setup's fixed values join `at`."""
    entries: list[Syntax] = []
    for clause in statement.all("varying"):  # a later clause has the last word on a control
        again = {entry.parts[0].text for entry in clause.parts}
        entries = [*(entry for entry in entries if entry.parts[0].text not in again), *clause.parts]
    if not entries:
        return at
    if statement.kind not in ("requirement", "limit", "shared_method"):
        help = "`varying` is for a `req`, a `limit` or a `measure`; give a range here with `at`"
        raise error("syntax", "nothing is run for this statement, so nothing can vary", entries[0].span, help)
    scope, settings = binder.scope, {setting.name: setting for setting in at.settings}
    outer, binder.settings = binder.settings, {**binder.settings, **settings}
    try:
        resolved = gather(lambda entry: _entry(binder, entry), entries)
    finally:
        binder.settings = outer
    varied = [entry for entry in resolved if isinstance(entry, Varied)]
    for index, entry in enumerate(varied):
        if earlier := next((other for other in varied[:index] if overlap(scope, other.name, entry.name)), None):
            help = "name it once" if earlier.name == entry.name else f"`{earlier.name}` and `{entry.name}` overlap"
            raise error("duplicate", f"`{entry.name}` is varied twice", entry.span, help)
    setups = list(at.setups)
    for setup in (entry for entry in resolved if isinstance(entry, tree.Setup)):
        moving = [setting for setting in setup.settings if _moves(scope, setting)]
        varied += [
            Varied(each.name, each.low, each.high, each.dimension, span=setup.span)
            for each in moving
            if not any(overlap(scope, each.name, other.name) for other in varied)
        ]
        still = [each for each in setup.settings if not any(overlap(scope, each.name, other.name) for other in varied)]
        settings = {setting.name: setting for setting in still} | settings
        setups.append(evolve(setup, settings=tuple(still)))
    varying = tuple(_beside_at(scope, entry, settings.values()) for entry in varied)
    return evolve(at, settings=tuple(settings.values()), setups=tuple(setups), varying=varying)


def merged(scope: Scope, stated: Sequence[Conditions]) -> Conditions:
    """The conditions of several statements. A later one's word on a control overrides an earlier one's."""
    settings: dict[str, Setting] = {}
    varying: list[Varied] = []
    for conditions in stated:
        named = [*(each.name for each in conditions.settings), *(each.name for each in conditions.varying)]
        varying = [each for each in varying if not any(overlap(scope, each.name, name) for name in named)]
        for varied in conditions.varying:
            settings = {name: each for name, each in settings.items() if not overlap(scope, name, varied.name)}
        settings |= {setting.name: setting for setting in conditions.settings}
        varying += conditions.varying
    setups = tuple(dict.fromkeys(setup for conditions in stated for setup in conditions.setups))
    cold, at_rest = any(each.cold for each in stated), any(each.at_rest for each in stated)
    return Conditions(tuple(settings.values()), setups, cold, varying=tuple(varying), at_rest=at_rest)


def require_constants(node: tree.Node, conditions: Conditions) -> None:
    """Refuse a rule that takes a source's setting for a constant, while `varying` moves it."""
    for varied in conditions.varying:
        if any(isinstance(inner, tree.SettingRef) and inner.name == varied.name for inner in tree.walk(node)):
            message = f"`{varied.name}` cannot move during a run, because this test uses its value"
            raise error("not-constant", message, varied.span, f"try one value a run: `at {varied.name} = LOW..HIGH`")


def overlap(scope: Scope, first: str, second: str) -> bool:
    """Whether two names are of one control, or one is a member of the other's family."""
    pairs = ((first, second), (second, first))
    return first == second or any((family := scope.family(one)) and family[0].name == other for one, other in pairs)


def _moves(scope: Scope, setting: Setting) -> bool:
    return setting.low != setting.high and scope.kinds.get(setting.name) != "board value"


def _entry(binder: Binder, syntax: Syntax) -> Varied | tree.Setup:
    """One entry of a `varying` clause: a control with its range, or a setup."""
    scope, reference = binder.scope, syntax.parts[0]
    if definition := scope.setups.get(fold(syntax.lexemes)):
        scope.shared.references[syntax.span] = definition.span
        named = scope.shared.once(definition, named_setup)
        if named.cold or not any(_moves(scope, setting) for setting in named.setup.settings):
            why = "starts the board unpowered" if named.cold else "gives no control a range"
            raise error("not-settable", f"the setup `{syntax.text}` {why}", syntax.span, f"write `at {syntax.text}`")
        binder.assumed.update(dict.fromkeys(named.assumed))
        return evolve(named.setup, span=syntax.span)
    if fold(syntax.lexemes) in COLD_START:
        raise error("not-settable", f"`{syntax.text}` is not a control", syntax.span, f"write `at {syntax.text}`")
    if scope.kind(reference.parts[0]) == "board value":
        message = f"`{reference.text}` is a board value, which stays put for a run"
        help = f"try one value a run: `at {syntax.text if syntax.parts[1:] else f'{reference.text} = LOW..HIGH'}`"
        raise error("not-settable", message, reference.span, help)
    control = binder.control(reference)
    if len(syntax.parts) == 1:
        return Varied(control.name, dimension=control.dimension, span=syntax.span)
    setting = binder.valued(syntax, control.name, Operand(control, control.dimension or NUMBER, reference))
    if setting.low == setting.high:
        help = f"write `{control.name} = LOW..HIGH`, or hold it with `at {syntax.text}`"
        raise error("not-a-range", f"`{syntax.parts[1].text}` is one value, not a range", syntax.parts[1].span, help)
    return Varied(control.name, setting.low, setting.high, control.dimension, span=syntax.span)


def _beside_at(scope: Scope, varied: Varied, settings: Iterable[Setting]) -> Varied:
    """`varied`, within the range that `at` gives the control if it has none of its own."""
    for setting in (setting for setting in settings if overlap(scope, setting.name, varied.name)):
        if setting.low == setting.high:
            message = f"`{varied.name}` cannot vary, because `at` holds `{setting.name}` at one value"
            raise error("duplicate", message, varied.span, "take it out of `at`, or out of `varying`")
        if varied.low is None and setting.name == varied.name:
            return evolve(varied, low=setting.low, high=setting.high)
    return varied
