"""The methods that read how a value answers a step, and the `when` that says what the step is."""

from typing import Any, Final

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.units import NUMBER, TIME, Dimension
from mpverify.language import tree
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.clauses import LONGEST, awaited, checked, duration, duration_in
from mpverify.language.resolve.dimensions import Operand, fit, noun, typed_unit
from mpverify.language.resolve.ends import Lean
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Number, StepStatistic

_USUAL_MARKS: Final = (0.1, 0.9)


def input_step(binder: Binder, method: Syntax) -> tree.InputStep | None:
    """The `when` of a method, if it has one."""
    if clause := method.find("cause"):
        return tree.InputStep(awaited(binder, clause.parts[0]), span=clause.span)
    if not (clause := method.find("jump")):
        return None
    reference, span = clause.parts[0], clause.span
    control = binder.control(reference)
    if isinstance(control, tree.SettingRef):
        help = (
            "step a driven pin, such as a load current; or declare a `fault` that switches the load, and write "
            f"`when FAULT`; or hold a row to its limits throughout, with `at {control.name} = LOW..HIGH`"
        )
        raise error("not-settable", f"`{control.name}` stays put for a run, so it cannot step", reference.span, help)
    if control.dimension is None:
        help = f"write `when {reference.text}` or `when not {reference.text}`"
        raise error("not-a-value", f"`{reference.text}` is logic, and has no levels to step between", span, help)
    before, after = (_figure(binder, end, control.dimension, reference) for end in clause.parts[1:3])
    if before == after:
        raise error("empty-range", "this step ends where it starts", span)
    halfway = Number((before + after) / 2, control.dimension, span=span)
    cause = tree.Compare(">" if after > before else "<", control, halfway, span=span)
    return tree.InputStep(cause, (before, after), span=span)


def stated_ramp(binder: Binder, method: Syntax) -> tree.Setting | None:
    """The `in TIME` of `when PIN steps from A to B in TIME`, as the setting `PIN.rise`."""
    jump = method.find("jump")
    if not jump or not (ramp := jump.find("ramp")):
        return None
    seconds = binder.fixed(duration(binder, ramp.parts[0], LONGEST), LONGEST, ramp.span)
    pin = binder.control(jump.parts[0])
    if isinstance(pin, tree.SignalRef) and pin.indexed:
        help = f"name one string's pin, such as `{pin.on(1)}`"
        message = f"`in` sets the edge of one pin, and `{pin.name}` stands for several"
        raise error("not-settable", message, ramp.span, help)
    return tree.Setting(f"{pin.name}.rise", seconds, seconds, TIME, span=ramp.span)


def transient(binder: Binder, syntax: Syntax) -> tuple[tree.Transient | tree.Delay, Dimension]:
    """A method such as `overshoot of X`, and the dimension of its reading before `in_units_of` scales that."""
    value = binder.value(syntax.parts[1])
    value = value._replace(expr=checked(binder, binder.narrow(value.expr, Lean.UNCLEAR)))
    step, length = input_step(binder, syntax), duration_in(binder, syntax, "length", LONGEST)
    words = syntax.parts[0].keywords
    kind = StepStatistic.CHANGE if "regulation" in words else StepStatistic.named(" ".join(words))
    if step is None and not kind.direction:
        help = "add `when CONDITION`, or `when PIN steps from A to B`"
        raise error("syntax", f"a {kind} is the answer to a step, and none is named", syntax.span, help)
    method = tree.Transient(kind, value.expr, length, step=step, span=syntax.span)
    if band := syntax.find("band"):
        relative = _is_share(binder, band.parts[0])
        width = _figure(binder, band.parts[0], NUMBER if relative else value.dimension.difference, value.syntax)
        if width <= 0:
            raise error("empty-range", "nothing settles to within 0 or less", band.span)
        return evolve(method, marks=(width,), relative=relative), TIME
    if not kind.is_edge:
        return method, value.dimension.difference
    if not (marks := syntax.find("marks")):
        return evolve(method, marks=_USUAL_MARKS[:: kind.direction], relative=True), TIME
    return _between_marks(binder, method, value, marks), TIME


def _between_marks(
    binder: Binder, method: tree.Transient, value: Operand, marks: Syntax
) -> tree.Transient | tree.Delay:
    """A rise or fall time `from` one mark `to` another. Between two levels, it is the delay from one to the other."""
    kind = method.statistic
    relative = any(_is_share(binder, mark) for mark in marks.parts)
    for mark in marks.parts if relative else ():
        if mark.text.isdigit() and int(mark.text[:9]) > 1:
            raise error("missing-unit", f"`{mark.text}` needs a unit", mark.span, f"write `{mark.text}%`")
    first, second = (_figure(binder, m, NUMBER if relative else value.dimension, value.syntax) for m in marks.parts)
    if first == second or (first < second) != (kind.direction > 0):
        help = f"write `from {marks.parts[1].text} to {marks.parts[0].text}`" * (first != second)
        way = "up" if kind.direction > 0 else "down"
        raise error("empty-range", f"a {kind} is taken on the way {way}", marks.span, help)
    if not relative:
        operator: Any = ">" if first < second else "<"
        levels = (Number(level, value.dimension, span=marks.span) for level in (first, second))
        cause, effect = (tree.Compare(operator, value.expr, level, span=marks.span) for level in levels)
        return tree.Delay(cause, effect, method.step, watched=True, span=method.span)
    if not (0 < first < 1 and 0 < second < 1):
        help = "to time it from its cause, write `delay from CAUSE to X > LEVEL`"
        raise error("out-of-range", "an edge only approaches 0% and 100%: its marks lie between them", marks.span, help)
    return evolve(method, marks=(first, second), relative=True)


def in_units_of(row: tree.Limit, method: tree.Transient, size: Dimension, figures: Syntax) -> tree.Transient:
    """`method`, reading what the row's `figures` are in: its own unit or a percentage, and perhaps for each volt."""
    wanted, stepped = row.dimension.difference, method.step and method.step.levels and method.step.control
    forms = [(size, False, False), (NUMBER, True, False)]
    if stepped and stepped.dimension:
        per = [(size / stepped.dimension, False, True), (NUMBER / stepped.dimension, True, True)]
        is_ratio = any(lexeme.text == "/" for end in figures.all("end") for lexeme in end.lexemes)
        forms = [*per, *forms] if is_ratio else [*forms, *per]  # `2mV/V` and `0.2%` are both plain numbers
    for dimension, relative, per_step in forms:
        if dimension == wanted:
            return evolve(method, relative=relative, per_step=per_step)
    units = [unit for unit in (typed_unit(size), "%") if unit]
    units += [f"{unit}/{typed_unit((stepped.dimension or NUMBER).difference)}" for unit in units] if stepped else []
    help = f"give its figures in {' or '.join(units)}" + "; one for each volt needs `when PIN steps`" * (not stepped)
    message = f"this method reads {noun(size)}, but `{row.id}` is {noun(row.dimension)}"
    raise error("dimension", message, method.span, help)


def with_sign_of(row: tree.Limit, method: tree.Transient) -> tree.Transient:
    """`method`, for a row that may have a negative figure. A reading that is only a size could never be under that."""
    if all(figure is None or figure >= 0 for figure in (row.min, row.typ, row.max)):
        return method
    if method.statistic is StepStatistic.CHANGE:
        return evolve(method, signed=True)
    if method.statistic is StepStatistic.DEVIATION and row.max is not None and row.min == -row.max:
        return method
    message = f"`{row.id}` has a negative figure, but this method reads a size, which is never negative"
    help = "give the size as `max`; for a band that differs each way, write an `overshoot` and an `undershoot` row"
    raise error("out-of-range", message, method.span, help)


def _is_share(binder: Binder, syntax: Syntax) -> bool:
    """Whether a mark or a band is a percentage, and not a level."""
    value = binder.value(syntax)
    written = any(lexeme.text == "%" for lexeme in syntax.lexemes)
    return value.dimension == NUMBER and (written or not value.is_bare_number)


def _figure(binder: Binder, syntax: Syntax, dimension: Dimension, subject: Syntax) -> float:
    return binder.fixed(fit(binder.value(syntax), dimension, f"`{subject.text}`"), Lean.UNCLEAR, syntax.span)
