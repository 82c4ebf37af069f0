"""What a record is judged by: the forms of rule, and the methods by which a limit row is measured."""

from functools import cached_property
from typing import Literal, TypeAlias, assert_never, cast

from attrs import field, frozen

from mpverify.language.tree.description import Description, Kind
from mpverify.language.tree.expressions import Compare, Expr, Node, SettingRef, SignalRef
from mpverify.language.tree.statistics import Statistic, StepStatistic


@frozen
class _Testable(Node):
    """A rule or a method."""

    @cached_property
    def test(self) -> Description:
        """What is judged and what the bench causes, in the terms that all rules and methods share."""
        return _describe(cast("Rule | Method", self))


# Rules. A duration is an expression of time without signals; one that the text leaves out is filled in.


@frozen
class Always(_Testable):
    """`always C`; `never C` has `Not(C)` for its condition."""

    condition: Expr
    scope: Expr | None = None


@frozen
class Quickest(Node):
    """A rule's clauses with each bare limit at its other end: the soonest that any chip could trigger and respond."""

    trigger: Expr
    duration: Expr
    response: Expr


@frozen
class When(_Testable):
    """`when trigger for duration then response within deadline`, with `for hold` or `until`."""

    trigger: Expr
    duration: Expr
    response: Expr
    deadline: Expr
    hold: Expr | None = None
    until: Expr | None = None
    scope: Expr | None = None
    earliest: Expr | None = None
    """The A of `within A..B`: the response must not come sooner after the trigger."""
    quickest: Quickest | None = None
    """What `earliest` is judged by, if bare limits make that differ from the clauses above."""


@frozen
class OnlyWhen(_Testable):
    """`effect only when cause for duration within window`."""

    effect: Expr
    cause: Expr
    duration: Expr
    window: Expr
    scope: Expr | None = None


Rule: TypeAlias = Always | When | OnlyWhen


# How a limit row is measured


@frozen
class Threshold(_Testable):
    """The level of `control` at which `event` comes about."""

    kind: Literal["threshold", "level", "hysteresis"]
    """A `level` row's limit is a drive level that must work. `hysteresis` is the way back to the end of `event`."""
    control: SignalRef | SettingRef
    rising: bool
    event: Expr
    dwell: Expr
    sweep: tuple[float, float] | None = None


@frozen
class InputStep(Node):
    """The `when` of a method: what the bench does, all at once, to make an output move."""

    cause: Expr
    levels: tuple[float, float] | None = None
    """Of `X steps from A to B`, whose `cause` is X passing half way."""

    @property
    def control(self) -> SignalRef:
        """The pin that takes the `levels`."""
        assert isinstance(self.cause, Compare) and isinstance(self.cause.left, SignalRef)
        return self.cause.left


@frozen
class Delay(_Testable):
    """The time from an onset of `cause` to `effect`."""

    cause: Expr
    effect: Expr
    step: InputStep | None = None
    watched: bool = field(default=False, eq=False)
    """The circuit brings `cause` about, and the bench leaves its signals alone."""


@frozen
class Steady(_Testable):
    """A statistic, taken while `scope` holds: of every instant for a peak or a trough, and otherwise once settled."""

    statistic: Statistic
    operand: Expr
    length: Expr | None = None
    scope: Expr | None = None
    power_in: Expr | None = None
    """Of an efficiency: the mean of `operand` is divided by the mean of this."""


@frozen
class Transient(_Testable):
    """A statistic of how `operand` answers a step. Without one, the record itself goes from one level to another.

    `length` is the least time that the record must show after the step.
    """

    statistic: StepStatistic
    operand: Expr
    length: Expr | None = None
    step: InputStep | None = None
    marks: tuple[float, ...] = ()
    """The two ends of an edge, as parts of its height; or the half-width of the band to settle in."""
    relative: bool = False
    """The marks, or else the reading, are parts of a settled level."""
    per_step: bool = False
    """The reading is divided by the size of the step."""
    signed: bool = False
    """A `change` is negative where the value falls; for each unit of the step, where it goes against the input."""


@frozen
class ByRule(_Testable):
    """A row that states a working range: it is met if `rule` holds at the row's conditions."""

    rule: Rule


@frozen
class InLab(_Testable):
    """A reading that only a technician can take."""

    instructions: str


Measured: TypeAlias = Threshold | Delay | Steady | Transient
"""The methods that take a reading from a record."""
Method: TypeAlias = Measured | ByRule | InLab
Subject: TypeAlias = Rule | Measured
"""What a record is judged by."""


def _describe(tested: Rule | Method) -> Description:
    """The one place that takes each kind of rule and method apart."""
    match tested:
        case Always(condition, scope):
            return Description(kind=Kind.ALWAYS, rule=tested, scope=scope, response=condition)
        case When():
            return Description(
                kind=Kind.WHEN,
                rule=tested,
                scope=tested.scope,
                cause=tested.trigger,
                release=tested.until,
                response=tested.response,
                duration=tested.duration,
                earliest=tested.earliest,
                deadline=tested.deadline,
                hold=tested.hold,
            )
        case OnlyWhen(effect, cause, duration, window, scope):
            return Description(
                kind=Kind.ONLY_WHEN, rule=tested, scope=scope, cause=cause, response=effect, duration=duration,
                window=window,
            )  # fmt: skip
        case Threshold(control=control, event=event, dwell=dwell):
            return Description(kind=Kind.THRESHOLD, method=tested, swept=control, response=event, dwell=dwell)
        case Delay(start, effect, step, watched):
            applied = _applied(step) if watched else start
            return Description(
                kind=Kind.DELAY, method=tested, cause=applied, step=step, watches=watched, response=effect
            )
        case Transient(statistic, operand, length, step=step):
            return Description(
                kind=Kind.TRANSIENT, method=tested, cause=_applied(step), step=step, watches=True, statistic=statistic,
                operand=operand, length=length,
            )  # fmt: skip
        case Steady(statistic, operand, length, scope):
            return Description(
                kind=Kind.STEADY, method=tested, scope=scope, statistic=statistic, operand=operand, length=length
            )
        case ByRule(rule):
            return rule.test
        case InLab():
            return Description(kind=Kind.IN_LAB)
        case _:
            assert_never(tested)


def _applied(step: InputStep | None) -> Expr | None:
    """The condition of a method's `when`. A step between two stated levels leaves the bench nothing to work out."""
    return step.cause if step and not step.levels else None
