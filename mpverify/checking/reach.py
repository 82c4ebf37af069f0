"""What the model's plant can answer, and what it leaves out.

A rule about something that is left out would pass for want of it, so it is not run at all. The ripple inside a
switching cycle can be drawn, but is costly, so only a rule that looks for it needs it.
"""

from collections.abc import Iterator
from typing import Final

from mpverify.core.steps import Aspect, Control
from mpverify.core.units import format_quantity
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.tree import Limit, Node, Requirement, SignalRef, Statistic, StepStatistic, children, walk
from mpverify.model import Model
from mpverify.model.tree import Apply, Expression, Name, parts
from mpverify.model.waveforms import RIPPLED

SHORTEST_DELAY: Final = 1e-6
"""The chip's logic and its sinks answer at once. Against a deadline under this, that would decide the verdict."""
LEAST_CURRENT: Final = 5e-6
"""A sink that is off draws nothing. Against a limit under this, that would decide the verdict."""

_SUPPLY: Final = "the supply's impedance and the input capacitor"
_RINGING: Final = "the edges of the switching waveforms and their ringing"
_REGULATED: Final = ("vout", "ovp", "led")
"""The voltages that follow from the strings' current, whatever the supply."""
_TOO_SMOOTH: Final = {
    "vin": _SUPPLY,
    "input_current": _SUPPLY,
    "pin_current": _SUPPLY,
    "vcc": "the regulator's ripple and noise",
    "pulse_rate": "the oscillator's jitter",
    "comp": "the ripple and noise in the amplifier",
    "comp_current": "the ripple and noise in the amplifier",
    "led_current": "the sinks' output impedance and noise",
    "switch_node": _RINGING,
    "gate_drive": _RINGING,
}
"""By the plant's name for a signal, what would make a real one wander."""


def left_out(item: Requirement | Limit, model: Model) -> str | None:
    """Why the plant cannot answer `item`, if it is about something that the plant leaves out."""
    if (tested := item.test.subject) is None:
        return None
    omissions = [*_answers(item, tested, model)]
    if model.has_converter:
        omissions += (*_wander(item, tested, model), *_ringing(tested, model), *_leakage(item, tested, model))
    if model.has_converter or not any(each.unit == "s" and each.typical < SHORTEST_DELAY for each in model.values):
        omissions += _haste(item, tested)
    omission = next(iter(omissions), None)
    return omission and f"the model leaves out {omission}"


def needs_ripple(item: Requirement | Limit, model: Model) -> bool:
    """Whether `item` reads the swing, the slope or, as a row, an extreme of a signal that has ripple."""
    tested = item.test.subject
    if (
        isinstance(tested, tree.Transient)
        and not tested.statistic.is_edge
        and tested.statistic is not StepStatistic.CHANGE
    ):
        seen = _views(tested.operand, "level")
        return any(model.plant_name(name) in RIPPLED and statistic == "level" for name, statistic in seen)
    views = (view for comparison in (_comparisons(tested) if tested else ()) for view in comparison.items())
    rippled = (seen for name, seen in views if model.plant_name(name) in RIPPLED)
    telling = {each for each in Statistic if each is Statistic.SLOPE or (each.is_extreme and item.test.statistic)}
    return not _idle(item) and any(_swings(seen) or seen & telling for seen in rippled)


def _idle(item: Requirement | Limit) -> bool:
    """Whether the diode is lifted throughout, so that nothing reaches the output."""
    return any(setting.name == "NO_DIODE" and setting.low for setting in item.conditions.settings)


def _comparisons(tested: Node) -> Iterator[dict[str, set[str]]]:
    """For each comparison or reading, the statistics through which it sees each signal; `level` for none."""
    for node in walk(tested):
        if isinstance(node, tree.Compare | tree.InRange | tree.Steady | tree.Transient):
            views: dict[str, set[str]] = {}
            for name, statistic in _views(node, "level"):
                views.setdefault(name, set()).add(statistic)
            yield views


def _views(node: Node, statistic: str) -> Iterator[tuple[str, str]]:
    """A statistic of a statistic counts as the inner one."""
    if isinstance(node, SignalRef) and node.dimension is not None:
        yield node.on(1), statistic
    elif isinstance(node, tree.Window | tree.Steady | tree.Transient):
        if not node.statistic.of_a_condition:
            plain = isinstance(node, tree.Steady) and node.statistic is Statistic.MEAN
            yield from _views(node.operand, statistic if plain else node.statistic)
    else:
        for child in children(node):
            yield from _views(child, statistic)


def _swings(statistics: set[str]) -> bool:
    """Whether a signal that is seen through these is compared with itself."""
    return Statistic.RIPPLE in statistics or len(statistics - {Statistic.SLOPE}) > 1


def _wander(item: Requirement | Limit, tested: Node, model: Model) -> Iterator[str]:
    """What would move a signal whose swing is read, but which the plant keeps smooth."""
    stated = (Control(setting.name) for setting in item.conditions.settings)
    chopped = {control.pin for control in stated if control.aspect is Aspect.FREQUENCY}
    resistive = any(drive.name == "feedback_resistance" for drive in model.tree.drives)
    exempt = {"led_current"} if chopped or resistive else set()
    exempt |= {"comp", "comp_current"} if _idle(item) else set()
    for comparison in _comparisons(tested):
        for name, seen in comparison.items():
            field = model.plant_name(name)
            omission = _TOO_SMOOTH.get(field, "noise" if not field and _is_reference(name, model) else None)
            wanders = _swings(seen) or (omission == _RINGING and Statistic.SLOPE in seen)
            if omission and wanders and field not in exempt and name not in chopped:
                yield f"{omission}, so it cannot say how steady {_as_written(name, tested)} is"
            elif field in ("input_current", "pin_current") and Statistic.PEAK in seen:
                yield f"{_SUPPLY}, which decide the peak of {name}"


def _answers(item: Requirement | Limit, tested: Node, model: Model) -> Iterator[str]:
    """What would shape a signal's answer to a step, but which the model makes ideal."""
    if not isinstance(tested, tree.Transient):
        return
    if (
        not model.has_converter
        and tested.statistic is not StepStatistic.CHANGE
        and not any(pin.lag for pin in model.tree.pins)
    ):
        yield "the shape of an edge, since none of its pins has a `lag`"
    resistive = any(drive.name == "feedback_resistance" for drive in model.tree.drives)
    is_ideal = not _follows_a_pin("reference" if resistive else "sink", model)
    of_supply = tested.step and tested.step.levels and model.plant_name(tested.step.control.on(1)) == "vin"
    for name, _ in _views(tested.operand, "level"):
        field = model.plant_name(name)
        regulated = field == "led_current" or (field == "led" and resistive) or (of_supply and field in _REGULATED)
        if tested.statistic is StepStatistic.CHANGE and regulated and is_ideal:
            yield f"whatever makes {_as_written(name, tested)} depend on the supply or the load"
        elif tested.statistic is StepStatistic.CHANGE or (
            field == "led_current" and (resistive or item.conditions.cold)
        ):
            continue
        elif field == "led_current":
            yield f"how quickly the sinks answer, which shapes {_as_written(name, tested)}"
        elif omission := _TOO_SMOOTH.get(field):
            yield f"{omission}, so it cannot say how {name} answers a step"


def _follows_a_pin(drive: str, model: Model) -> bool:
    """Whether a pin's level goes into the arithmetic of one of the plant's inputs. To switch it is not enough."""
    lets = {let.name: let.expression for let in model.tree.lets}

    def follows(expression: Expression) -> bool:
        if isinstance(expression, Name):
            name = expression.name
            return follows(lets[name]) if name in lets else not model.signals.isdisjoint((name, f"{name[:-1]}1"))
        if not isinstance(expression, Apply):
            return False
        return any(map(follows, expression.operands[expression.operator == "if" :]))

    return any(follows(each.expression) for each in model.tree.drives if each.name == drive)


def _is_reference(name: str, model: Model) -> bool:
    """Whether `name` is an output that follows no pin."""
    pins = set(map(Name, model.signals))
    return any(output.name == name and pins.isdisjoint(parts(output.expression)) for output in model.tree.outputs)


def _as_written(name: str, tested: Node) -> str:
    return next(node.name for node in walk(tested) if isinstance(node, SignalRef) and node.on(1) == name)


def _ringing(tested: Node, model: Model) -> Iterator[str]:
    """A bound on how far the switch node goes, or a time across one of its edges."""

    def switch_pins(node: Node, *waveforms: str) -> set[str]:
        named = (found.name for found in walk(node) if isinstance(found, SignalRef))
        return {name for name in named if model.plant_name(name) in waveforms}

    match tested:
        case tree.Steady(statistic, operand) if statistic.is_extreme and switch_pins(operand, "switch_node"):
            yield _RINGING
        case tree.Delay(cause, effect):
            if all(switch_pins(side, "switch_node", "gate_drive") for side in (cause, effect)):
                yield _RINGING
        case tree.Always(condition):
            for low, high in _orderings(condition, holds=True):
                for side, helped in (
                    (low, Statistic.TROUGH),
                    (high, Statistic.PEAK),
                ):  # ringing adds to such a margin
                    views = _views(side, "level")
                    if any(
                        model.plant_name(n) == "switch_node" and by not in (helped, Statistic.MEAN) for n, by in views
                    ):
                        yield _RINGING


def _orderings(condition: Node, *, holds: bool) -> Iterator[tuple[tree.Expr, tree.Expr]]:
    """Each pair of values that `condition`, or its opposite, asks to be in rising order."""
    match condition:
        case tree.Compare(operator, left, right):
            yield (left, right) if operator.startswith("<") == holds else (right, left)
        case tree.InRange(value, low, high):
            pairs = ((a, b) for a, b in ((low, value), (value, high)) if a and b)
            yield from (pairs if holds else ((b, a) for a, b in pairs))
        case _:
            for child in children(condition):
                yield from _orderings(child, holds=holds != isinstance(condition, tree.Not))


def _leakage(item: Requirement | Limit, tested: Node, model: Model) -> Iterator[str]:
    ceilings: list[tuple[Node, float | None]] = []
    if isinstance(tested, tree.Always | tree.When):
        claim = tested.condition if isinstance(tested, tree.Always) else tested.response
        ceilings = [(low, constant(high, {})) for low, high in _orderings(claim, holds=True)]
    elif item.test.operand and isinstance(item, Limit):
        ceilings = [(item.test.operand, item.max)]
    for value, ceiling in ceilings:
        fields = {model.plant_name(name) for name, _ in _views(value, "level")}
        if ceiling is not None and abs(ceiling) < LEAST_CURRENT and fields & {"led_current", "switch_current"}:
            yield f"leakage, so it cannot judge a current against less than {format_quantity(LEAST_CURRENT, 'A')}"


def _haste(item: Requirement | Limit, tested: Node) -> Iterator[str]:
    allowed = item.max if item.test.reads_a_time and isinstance(item, Limit) else None
    if isinstance(tested, tree.When):
        allowed = constant(tested.deadline, {})
    if allowed and allowed < SHORTEST_DELAY:
        yield f"propagation delays, so it cannot judge a time under {format_quantity(SHORTEST_DELAY, 's')}"
