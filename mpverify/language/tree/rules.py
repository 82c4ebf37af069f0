"""What a record is judged by: the forms of rule, and the methods by which a limit row is measured."""

from typing import Literal, TypeAlias

from attrs import frozen

from mpverify.language.tree.expressions import Expr, Node, SettingRef, SignalRef, Statistic

# Rules. A duration is an expression of time without signals; one that the text leaves out is filled in.


@frozen
class Always(Node):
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
class When(Node):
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
class OnlyWhen(Node):
    """`effect only when cause for duration within window`."""

    effect: Expr
    cause: Expr
    duration: Expr
    window: Expr
    scope: Expr | None = None


Rule: TypeAlias = Always | When | OnlyWhen


# How a limit row is measured


@frozen
class Threshold(Node):
    """The level of `control` at which `event` comes about."""

    kind: Literal["threshold", "level", "hysteresis"]
    """A `level` row's limit is a drive level that must work. `hysteresis` is the way back to the end of `event`."""
    control: SignalRef | SettingRef
    rising: bool
    event: Expr
    dwell: Expr
    sweep: tuple[float, float] | None = None


@frozen
class Delay(Node):
    """The time from an onset of `cause` to `effect`."""

    cause: Expr
    effect: Expr


@frozen
class Steady(Node):
    """A statistic of the settled circuit, taken while `scope` holds."""

    statistic: Statistic
    operand: Expr
    length: Expr | None = None
    scope: Expr | None = None


@frozen
class ByRule(Node):
    """A row that states a working range: it is met if `rule` holds at the row's conditions."""

    rule: Rule


@frozen
class InLab(Node):
    """A reading that only a technician can take."""

    instructions: str


Method: TypeAlias = Threshold | Delay | Steady | ByRule | InLab
