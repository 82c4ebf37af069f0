"""The tree in plain English, with its numbers filled in, so that an author can see what a rule was taken to mean."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Final, assert_never

from attrs import evolve, frozen

from mpverify.core.diagnostics import InputError
from mpverify.core.units import NUMBER, Dimension, format_quantity
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.dimensions import of_statistic
from mpverify.language.resolve.ends import ENDS, End
from mpverify.language.resolve.settings import values_of
from mpverify.language.tree import Arithmetic, Expr, Function, Spec, Statistic, StepStatistic

RELATIONS: Final = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}
_PRECEDENCE: Final = {"+": 1, "-": 1, "*": 2, "/": 2}
_TIGHTEST: Final = 3
_LARGEST_RATIO: Final = 2


def read_back(item: tree.Requirement | tree.Limit | tree.DesignRule, spec: Spec) -> str:
    """What `item` asks for, or how it is measured, with the numbers that apply at its own conditions."""
    settings = settings_at(spec, item.conditions)
    words = _Narrator(None, values_of(settings.values()), spec)
    if isinstance(item, tree.Requirement):
        text = words.rule(item.rule)
    elif isinstance(item, tree.Limit):
        if isinstance(item.method, tree.InLab):
            return f"In the lab only: {item.method.instructions}"
        text = words.method(item.method) if item.method else "no method of measurement is stated"
    else:
        text = f"at worst case, {words.condition(item.condition)}{_given(item.condition, spec, settings)}"
    return f"{text[0].upper()}{text[1:]}."


def describe(
    expr: Expr, string: int | None = None, settings: Mapping[str, float | None] | None = None, spec: Spec | None = None
) -> str:
    """A condition or a value in bench words: `LED3 is above 5.9 V`.

    `string` stands for x, `settings` are worked into the numbers, and `spec` tells a fault from a logic pin.
    """
    words = _Narrator(string, settings or {}, spec)
    return words.value(expr) if dimension_of(expr) else words.condition(expr)


def describe_conditions(conditions: tree.Conditions, spec: Spec | None = None) -> str:
    """Such as `VIN = 6 V to 25 V, from start-up`; empty at the defaults. With `spec`, the board is worked in."""
    words = _Narrator(None, values_of(settings_at(spec, conditions).values() if spec else conditions.settings), spec)
    parts = [*map(describe_setting, conditions.settings), *(["from start-up"] if conditions.cold else [])]
    parts += ["from rest"] if conditions.at_rest else []
    steps = (f"{words.condition(step.condition)} for {words.value(step.duration)}" for step in conditions.history)
    history = ", then ".join(steps)
    varying = ", ".join(map(describe_varied, conditions.varying))
    return "; ".join(filter(None, [", ".join(parts), history and f"after {history}", varying and f"varying {varying}"]))


def describe_varied(varied: tree.Varied) -> str:
    """Such as `VIN from 6 V to 25 V`, or the name alone."""
    if varied.low is None or varied.high is None:
        return varied.name
    extent = describe_range(varied.low, varied.high, varied.dimension or NUMBER, varied.name.endswith(".duty"))
    return f"{varied.name} from {extent}"


def describe_setting(setting: tree.Setting) -> str:
    """Such as `VIN = 6 V to 25 V`, or `EN open`."""
    if setting.low is None or setting.high is None:
        return f"{setting.name} open"
    dimension = setting.dimension or NUMBER
    return f"{setting.name} = {describe_range(setting.low, setting.high, dimension, setting.name.endswith('.duty'))}"


def describe_range(low: float, high: float, dimension: Dimension, ratio: bool = False) -> str:
    """Such as `6 V to 25 V`, or one quantity if the ends print alike. A plain number under 1 reads as a ratio."""
    ratio = ratio or 0 < max(abs(low), abs(high)) < 1
    unit = dimension.unit or ("%" if ratio else "")
    return " to ".join(dict.fromkeys(format_quantity(end, unit, 5) for end in (low, high)))


def describe_quantity(value: float, dimension: Dimension) -> str:
    return describe_range(value, value, dimension)


def describe_ends(ends: Mapping[End, float], dimension: Dimension) -> str:
    """Such as `min 5.1 V, typ 5.5 V`."""
    return ", ".join(f"{end} {describe_quantity(ends[end], dimension)}" for end in ENDS if end in ends)


def unit_of(limit: tree.Limit | tree.Rating) -> str:
    """The base unit of a row; `%` for a ratio, and none for a larger plain number, such as a gain or a count."""
    ends = (end for end in (limit.min, limit.typ, limit.max) if end is not None)
    figures = (constant(end, {}) if isinstance(end, tree.Node) else end for end in ends)
    return limit.dimension.unit or ("%" if all(abs(figure or 0) < _LARGEST_RATIO for figure in figures) else "")


def settings_at(spec: Spec, *stated: tree.Conditions) -> dict[str, tree.Setting]:
    """The part's defaults, overridden by each of `stated` in turn."""
    return {**spec.settings, **{setting.name: setting for conditions in stated for setting in conditions.settings}}


def ends_of(figures: tree.Limit | tree.Assumption) -> dict[End, float]:
    """Those of `min`, `typ` and `max` that a row or an assumption states."""
    return {end: value for end in ENDS if (value := getattr(figures, end)) is not None}


def band_of(spec: Spec, id: str) -> tuple[dict[End, float], Dimension]:
    """The ends of the row `id`, completed by the assumption of that name."""
    assumed, row = spec.assumptions.get(id), next((row for row in spec.limits if row.id == id), None)
    sources = [source for source in (assumed, row) if source]
    ends = {end: value for source in sources for end, value in ends_of(source).items()}
    return ends, (sources[-1].dimension if sources else None) or NUMBER


def dimension_of(expr: Expr, spec: Spec | None = None) -> Dimension | None:
    """The dimension of a value, or None for a condition."""
    match expr:
        case tree.Number() | tree.SignalRef() | tree.SettingRef() | tree.LimitRef():
            return expr.dimension
        case tree.Band(id):
            return expr.dimension or (band_of(spec, id)[1] if spec else NUMBER)
        case tree.Window(statistic, operand):
            return of_statistic(statistic, dimension_of(operand, spec) or NUMBER)
        case Function("sqrt", operand):
            square = dimension_of(operand, spec) or NUMBER
            return Dimension.of(power // 2 for power in square.powers)
        case tree.Phrase(body=inner) | Function(operand=inner) | tree.Across(operand=inner):
            return dimension_of(inner, spec)
        case Arithmetic(operator, left, right):
            first, second = dimension_of(left, spec) or NUMBER, dimension_of(right, spec) or NUMBER
            if operator in "*/":
                return first * second if operator == "*" else first / second
            return evolve(first, celsius=first.celsius != second.celsius)
    return None


def _given(condition: Expr, spec: Spec, settings: Mapping[str, tree.Setting]) -> str:
    """The limits and ranges that a design rule is taken over."""
    spreads = {}
    for node in tree.walk(condition):
        if isinstance(node, tree.Band):
            spreads[node.id] = f"{node.id} ({describe_ends(*band_of(spec, node.id))})"
        elif isinstance(node, tree.SettingRef | tree.SignalRef) and (setting := settings.get(node.name)):
            spreads[node.name] = describe_setting(setting) if setting.low != setting.high else ""
    return f", over {_listed(filter(None, spreads.values()))}" if any(spreads.values()) else ""


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


@frozen
class _Narrator:
    """Puts rules, methods and expressions into words, on one string and with the `known` settings worked in."""

    string: int | None
    known: Mapping[str, float | None]
    spec: Spec | None

    def rule(self, rule: tree.Rule) -> str:
        opening = "on each string, " if tree.per_string(rule) else ""
        if rule.scope:
            opening += f"while {self.condition(rule.scope)}, "
        match rule:
            case tree.Always(tree.Not(forbidden) as whole) if whole.span != forbidden.span:  # as `in the last` has
                return f"{opening}it never happens that {self.condition(forbidden)}"
            case tree.Always(condition):
                return f"{opening}at all times {self.condition(condition)}"
            case tree.When():
                trigger = self.condition(rule.trigger) + self._time(" for {}", rule.duration)
                deadline = self._time("within {}", rule.deadline) or "at once"
                response = f"{self.condition(rule.response)}{self._ending(rule)}{self._not_before(rule)}"
                return f"{opening}when {trigger}, then {deadline} {response}"
            case tree.OnlyWhen():
                cause = self.condition(rule.cause) + self._time(" for {}", rule.duration)
                window = self._time("at some time in the {} before", rule.window) or "at that instant"
                return f"{opening}it comes about that {self.condition(rule.effect)} only if, {window}, {cause}"

    def _ending(self, rule: tree.When) -> str:
        """How long a response must last, in words."""
        if rule.until:
            return f", and stays so until {self.condition(rule.until)}"
        if tree.momentary(rule.response):
            return ""
        if rule.hold:
            return self._time(", and stays so for {}", rule.hold) or ", if only for an instant"
        return ", if only for an instant" if tree.momentary(rule.trigger) else ", and stays so while the cause lasts"

    def _not_before(self, rule: tree.When) -> str:
        """The earliest time of `within A..B`, in words."""
        if not rule.earliest:
            return ""
        if not (quickest := rule.quickest):
            return f"; but not in the first {self.value(rule.earliest)}"
        trigger = self.condition(quickest.trigger) + self._time(" for {}", quickest.duration)
        what = "not" if quickest.response == rule.response else f"it is not so that {self.condition(quickest.response)}"
        return f"; but {what} in the first {self.value(rule.earliest)} from when {trigger}"

    def _time(self, template: str, duration: Expr) -> str:
        return "" if self._number(duration) == 0 else template.format(self.value(duration))

    def method(self, method: tree.Measured | tree.ByRule) -> str:
        opening = "on each string, " if tree.per_string(method) else ""
        match method:
            case tree.Threshold(kind, control, rising, event, dwell, sweep):
                name = self._name(control)
                extent = f" over {describe_range(*sweep, control.dimension or NUMBER)}" if sweep else ""
                steps = f"step {name} {'up' if rising else 'down'}{extent}{self._time(', {} a step,', dwell)}"
                reading = {
                    "threshold": "read the last level before it",
                    "level": "that level must not lie beyond the row's drive level",
                    "hysteresis": f"read how far {name} must come back before that ends",
                }
                return f"{opening}{steps} until {self.condition(event)}; {reading[kind]}"
            case tree.Delay(cause, effect, step):
                timed = f"time from when {self.condition(cause)} to when {self.condition(effect)}"
                return f"{opening}{self._step(step)}{timed}"
            case tree.Transient():
                watch = f", watching for {self.value(method.length)}" if method.length else ""
                return f"{opening}{self._step(method.step)}{self._transient(method)}{watch}"
            case tree.Steady(statistic, operand, length, scope, power_in):
                over = f" over {self.value(length)}" if length else ""
                during = f", while {self.condition(scope)}" if scope else ""
                divisor = f", divided by {self._statistic(statistic, power_in)}," if power_in else ""
                when = "at any instant" if statistic.is_extreme else "in the settled circuit"
                return f"{opening}read {self._statistic(statistic, operand)}{divisor}{over} {when}{during}"
            case tree.ByRule(rule):
                return f"met if, {self.rule(rule)}"

    def _step(self, step: tree.InputStep | None) -> str:
        if step is None or step.levels is None:
            return f"once {self.condition(step.cause)}, " if step else ""
        before, after = (describe_quantity(level, step.control.dimension or NUMBER) for level in step.levels)
        return f"step {self._name(step.control)} from {before} to {after}, and "

    def _transient(self, method: tree.Transient) -> str:
        name, size = self.value(method.operand, _TIGHTEST), (dimension_of(method.operand) or NUMBER).difference
        marks = [format_quantity(mark, "%" if method.relative else size.unit) for mark in method.marks]
        level = "that level"
        match method.statistic:
            case StepStatistic.RISE_TIME | StepStatistic.FALL_TIME:
                edge = method.statistic.removesuffix(" time")
                return f"time the {edge} of {name} from {marks[0]} to {marks[1]} of its edge"
            case StepStatistic.SETTLING_TIME:
                return f"time from the step until {name} stays within {marks[0]} of its final level"
            case StepStatistic.OVERSHOOT:
                what = f"{name} goes above the higher of its settled levels"
            case StepStatistic.UNDERSHOOT:
                what = f"{name} goes below the lower of its settled levels"
            case StepStatistic.DEVIATION:
                what = f"{name} strays, either way, from its level before the step"
            case StepStatistic.CHANGE:
                way = "counting a fall as negative" if method.signed else "either way"
                what, level = f"the settled level of {name} moves, {way}", "the level before the step"
            case _:
                assert_never(method.statistic)
        share = f", as a percentage of {level}" * method.relative
        per = method.step and method.per_step and (method.step.control.dimension or NUMBER).difference.unit
        return f"read how far {what}{share}{f', for each {per} of the step' if per else ''}"

    def condition(self, expr: Expr, holds: bool = True, *, nested: bool = False) -> str:
        """Words for `expr`, or for its opposite."""
        match expr:
            case tree.Phrase(body=body):
                return self.condition(body, holds, nested=nested)
            case tree.Not(operand):
                return self.condition(operand, not holds, nested=nested)
            case tree.Compare(operator, left, right):
                relation = RELATIONS[operator if holds else tree.OPPOSITES[operator]]
                return f"{self._subject(left)} is {relation} {self._subject(right, named=not _has_signal(left))}"
            case tree.InRange(value, low, high):
                return f"{self._subject(value)} is {'' if holds else 'not '}{self._extent(low, high)}"
            case tree.Junction(operator, operands):
                word = " and " if (operator == "and") == holds else " or "
                text = word.join(self.condition(operand, holds, nested=True) for operand in operands)
                return f"({text})" if nested else text
            case tree.Quantified():
                return self._quantified(expr, holds)
            case tree.Onset(operand):
                return self._edge(operand, holds)
            case tree.Held(operand, length):
                during = f"{'throughout' if holds else 'at some time in'} the last {self.value(length, _TIGHTEST)}"
                text = f"{self.condition(operand, holds, nested=True)} {during}"
                return f"({text})" if nested else text
            case tree.SignalRef("SW_ACTIVE"):
                return f"the converter is {'' if holds else 'not '}switching"
            case tree.SignalRef(name) if self._is_fault(name):
                return f"fault {self._name(expr)} is {'applied' if holds else 'absent'}"
        return f"{self.value(expr)} is {'true' if holds else 'false'}"

    def _edge(self, operand: Expr, holds: bool) -> str:
        rises, falls = ("rises", "falls") if holds else ("does not rise", "does not fall")
        match operand:
            case tree.Compare(">" | "<" as operator, left, right):
                way = f"{rises} above" if operator == ">" else f"{falls} below"
                return f"{self._subject(left)} {way} {self._subject(right, named=False)}"
            case tree.SignalRef() as pin:
                return f"{self._name(pin)} {rises}"
            case tree.Not(tree.SignalRef() as pin):
                return f"{self._name(pin)} {falls}"
        return f"“{self.condition(operand)}” {'turns' if holds else 'does not turn'} true"

    def _quantified(self, expr: tree.Quantified, holds: bool) -> str:
        if expr.least > 1:
            number = expr.least if holds else expr.least - 1
            strings = f"{number}{' other' * expr.others} string{'s' * (number > 1)}"
            inner = evolve(self, string=None).condition(expr.operand, nested=True)
            return f"(on {'at least' if holds else 'at most'} {strings}, {inner})"
        which = ("every" if (expr.operator == "every") == holds else "at least one") + " other" * expr.others
        inner = evolve(self, string=None).condition(expr.operand, holds, nested=True)
        names = [node.name for node in tree.walk(expr) if isinstance(node, tree.SignalRef) and node.indexed]
        if len(names) == 1 and inner.removeprefix("fault ").startswith(f"{names[0]} is "):
            return f"{which} {inner}"
        return f"(on {which} string, {inner})"

    def _is_fault(self, name: str) -> bool:
        signals = self.spec.signals if self.spec else {}
        declared = signals.get(name) or signals.get(name.rstrip("0123456789") + "x")
        return declared is not None and declared.role == "fault"

    def _subject(self, expr: Expr, *, named: bool = True) -> str:
        """A side of a comparison. A board value or a formula keeps its name beside its number."""
        text = self.value(expr)
        if not named or self._number(expr) is None:
            return text
        name = expr.name if isinstance(expr, tree.SettingRef | tree.Phrase) else evolve(self, known={}).value(expr)
        return text if name == text else f"{name} ({text})"

    def _extent(self, low: Expr | None, high: Expr | None) -> str:
        match low, high:
            case Arithmetic("-", lower, margin), Arithmetic("+", upper, other) if self._number(lower) is None:
                size = _tolerance(lower, margin)
                if size == _tolerance(upper, other):
                    centre = self.value(lower) if lower == upper else f"{self.value(lower)} to {self.value(upper)}"
                    return f"within {self.value(size)} of {centre}"
        if low and high:
            return f"between {self.value(low)} and {self.value(high)}"
        return " ".join(f"{words} {self.value(end)}" for words, end in (("at least", low), ("at most", high)) if end)

    def value(self, expr: Expr, binding: int = 0) -> str:
        """Words for `expr`, in parentheses if its operator is looser than `binding`."""
        if (number := self._number(expr)) is not None:
            return describe_quantity(number, dimension_of(expr) or NUMBER)
        match expr:
            case tree.SignalRef() | tree.SettingRef():
                return self._name(expr)
            case tree.Band(id):
                return id
            case tree.Phrase(name, body):
                kinds = {type(node) for node in tree.walk(body)}
                spelt_out = tree.Band not in kinds and kinds & {tree.SignalRef, tree.LimitRef}
                return self.value(body, binding) if spelt_out else name
            case Arithmetic(operator, left, right):
                level = _PRECEDENCE[operator]
                sides = self._factor(left, level), self.value(right, level + (operator in "-/"))
                text = f" {operator.replace('*', '×')} ".join(sides)
                return f"({text})" if level < binding else text
            case Function("negative", operand):
                return f"-{self.value(operand, _TIGHTEST)}"
            case Function(name, operand):
                return f"{name}({self.value(operand)})"
            case tree.Across(operator, operand):
                return f"the {operator} {evolve(self, string=None).value(operand, _TIGHTEST)}"
            case tree.Window(statistic, operand, length):
                text = f"{self._statistic(statistic, operand)} over the last {self.value(length, _TIGHTEST)}"
                return f"({text})" if binding else text
        return self.condition(expr)

    def _factor(self, expr: Expr, binding: int) -> str:
        """The start of a product, left as written: `1.25 MHz × 49.9 kΩ` says more than its value does."""
        if isinstance(expr, Arithmetic) and _PRECEDENCE[expr.operator] == binding == _PRECEDENCE["*"]:
            sides = self._factor(expr.left, binding), self.value(expr.right, _TIGHTEST)
            return f" {expr.operator.replace('*', '×')} ".join(sides)
        return self.value(expr, binding)

    def _statistic(self, statistic: Statistic, operand: Expr) -> str:
        if not statistic.of_a_condition:
            noun = "lowest value" if statistic is Statistic.TROUGH else statistic
            return f"the {noun} of {self.value(operand, _PRECEDENCE['*'])}"
        if statistic is Statistic.COUNT:
            edge = operand if tree.momentary(operand) else tree.Onset(operand, span=operand.span)
            return f"the number of times that {self.condition(edge, nested=True)}"
        return f"the {statistic} of “{self.condition(operand)}”"

    def _name(self, ref: tree.SignalRef | tree.SettingRef) -> str:
        return ref.on(self.string) if self.string is not None and isinstance(ref, tree.SignalRef) else ref.name

    def _number(self, expr: Expr) -> float | None:
        """The value of `expr`, unless it follows a signal: a test may move one away from its default."""
        if not _has_signal(expr):
            with suppress(InputError):
                return constant(expr, self.known)
        return None


def _has_signal(expr: Expr) -> bool:
    return any(isinstance(node, tree.SignalRef) for node in tree.walk(expr))


def _tolerance(centre: Expr, margin: Expr) -> Expr:
    """The D of `centre ± D`, which the tree holds multiplied out if it is a percentage."""
    match margin:
        case Arithmetic("*", Function("abs", same), ratio) if same == centre:
            return ratio
    return margin
