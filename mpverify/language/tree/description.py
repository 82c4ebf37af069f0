"""The one description of a test: what is judged, what the bench causes, and how long each thing may take.

Every requirement, row, rule and method has one as its `test`. Other packages read that, and do not ask which class a
rule or a method is. Code that must treat each kind in its own way matches on `Kind` and ends in `assert_never`.
"""

from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING

from attrs import frozen

from mpverify.language.tree.expressions import Expr, Node, SettingRef, SignalRef, per_string, walk
from mpverify.language.tree.statistics import Statistic, StepStatistic

if TYPE_CHECKING:
    from mpverify.language.tree.rules import InputStep, Measured, Rule, Subject


class Kind(Enum):
    """The kinds of test. A row that is measured `by` a rule has the kind of that rule."""

    ALWAYS = "always"
    WHEN = "when"
    ONLY_WHEN = "only when"
    THRESHOLD = "threshold"
    DELAY = "delay"
    STEADY = "steady"
    TRANSIENT = "transient"
    IN_LAB = "in lab"
    NO_METHOD = "no method"


@frozen(eq=False, slots=False, kw_only=True)
class Description:
    """A rule or a method, in the terms that all of them share. What a kind does not have is None."""

    kind: Kind
    rule: "Rule | None" = None
    """The rule that gives the test a verdict, and no number."""
    method: "Measured | None" = None
    """The method that takes the test's reading from a record."""

    scope: Expr | None = None
    """The `while`."""
    cause: Expr | None = None
    """The condition that the bench applies: a trigger, a cause, the start of a delay, or a method's `when`."""
    release: Expr | None = None
    """The `until`."""
    step: "InputStep | None" = None
    swept: SignalRef | SettingRef | None = None
    """The control that a threshold's staircase moves."""
    watches: bool = False
    """It reads what an output does, and the bench has no say in that but its step."""

    response: Expr | None = None
    """What the part must do: an invariant, a response, an effect, or the event that ends a delay or a staircase."""
    statistic: Statistic | StepStatistic | None = None
    operand: Expr | None = None
    """What the statistic is of."""

    duration: Expr | None = None
    """How long the cause must last."""
    earliest: Expr | None = None
    deadline: Expr | None = None
    hold: Expr | None = None
    """How long the response must last."""
    window: Expr | None = None
    """How long before its effect an `only when` looks for the cause."""
    dwell: Expr | None = None
    """How long each step of a staircase lasts."""
    length: Expr | None = None
    """A statistic's `over`."""

    @property
    def subject(self) -> "Subject | None":
        """What a record is judged by. It is None for a row that no record can give a reading of."""
        return self.rule or self.method

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The subject and everything under it."""
        return tuple(walk(self.subject)) if self.subject else ()

    @cached_property
    def per_string(self) -> bool:
        """Whether it is judged string by string."""
        return self.subject is not None and per_string(self.subject)

    @cached_property
    def causes(self) -> tuple[Expr, ...]:
        """The conditions that the bench works on to run the test: the scope, and the cause or an `always` itself."""
        attacked = self.response if self.kind is Kind.ALWAYS else self.cause
        return tuple(condition for condition in (self.scope, attacked) if condition)

    @cached_property
    def stimulus(self) -> tuple[Expr, ...]:
        """The conditions that say what the bench does, as opposed to how the part answers. A sweep is in `swept`."""
        parts = (self.cause or (self.step and self.step.cause), self.scope, self.release)
        return tuple(part for part in parts if part)

    @property
    def allowance(self) -> Expr | None:
        """How long the part has to answer: a deadline, the window of an `only when`, or a staircase's dwell."""
        return self.deadline or self.window or self.dwell

    @property
    def reads_a_time(self) -> bool:
        """Whether its reading is a delay, a width, or a rise, fall or settling time."""
        return self.kind is Kind.DELAY or (self.statistic is not None and self.statistic.is_timed)

    @property
    def is_periodic(self) -> bool:
        """Whether its reading is a duty or a frequency."""
        return self.statistic is not None and self.statistic.is_periodic

    @property
    def is_extreme(self) -> bool:
        """Whether its reading is a peak or a trough, which every instant counts towards."""
        return self.statistic is not None and self.statistic.is_extreme

    @property
    def is_settled(self) -> bool:
        """Whether its reading is an average of the settled circuit: a mean, a duty or a frequency."""
        return self.kind is Kind.STEADY and not self.is_extreme

    @property
    def needs_a_sharp_step(self) -> bool:
        """Whether its reading depends on how sharp the bench's step is."""
        if self.kind is Kind.DELAY:
            return not self.watches
        return self.kind is Kind.TRANSIENT and self.statistic is not StepStatistic.CHANGE
