"""A resolved specification: names bound, dimensions checked, phrases inlined, each limit narrowed to one end."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from functools import cache
from typing import Literal, TypeAlias

import attrs
from attrs import field, frozen

from mpverify.core.diagnostics import Span
from mpverify.core.units import Dimension


@frozen
class Node:
    """Any part of a spec, with the text that it came from."""

    span: Span = field(eq=False, repr=False, kw_only=True)


# Values


@frozen
class Number(Node):
    value: float
    dimension: Dimension


@frozen
class SignalRef(Node):
    """A signal; one without a dimension is logic, and a condition by itself."""

    name: str
    """As written: `VIN`, `LED3`, or `LEDx` when `indexed`."""
    dimension: Dimension | None
    indexed: bool = False

    def on(self, string: int | None) -> str:
        """The signal's name when x is `string`."""
        return f"{self.name[:-1]}{string}" if self.indexed else self.name


@frozen
class SettingRef(Node):
    """A board value (`R_SET`) or a source's setting (`PWMI.duty`, `VIN.max`): constant throughout one test."""

    name: str
    dimension: Dimension


@frozen
class LimitRef(Node):
    """One end of a limit row or of an assumed value."""

    id: str
    end: Literal["min", "typ", "max"]
    value: float
    dimension: Dimension
    assumed: bool = False
    """This end comes from the assumption named `id`, not from the datasheet."""


@frozen
class Band(Node):
    """A whole limit row inside a claim or a design rule, where no one end is chosen for it."""

    id: str
    dimension: Dimension | None = field(default=None, eq=False)


@frozen
class Arithmetic(Node):
    operator: Literal["+", "-", "*", "/"]
    left: "Expr"
    right: "Expr"


@frozen
class Function(Node):
    name: Literal["negative", "abs", "sqrt"]
    operand: "Expr"


@frozen
class Across(Node):
    """One value from all the strings in use. It binds the x of its operand."""

    operator: Literal["highest", "lowest", "average", "total"]
    operand: "Expr"


Statistic: TypeAlias = Literal["mean", "peak", "trough", "duty", "frequency"]
WindowStatistic: TypeAlias = Statistic | Literal["count", "ripple", "slope"]


@frozen
class Window(Node):
    """A statistic of the last `length` of time. `duty`, `frequency` and `count` are of a condition."""

    statistic: WindowStatistic
    operand: "Expr"
    length: "Expr"


# Conditions


@frozen
class Compare(Node):
    operator: Literal["<", "<=", ">", ">="]
    left: "Expr"
    right: "Expr"


@frozen
class InRange(Node):
    """`low <= value <= high`. A row with one end leaves the other None."""

    value: "Expr"
    low: "Expr | None"
    high: "Expr | None"


@frozen
class Not(Node):
    operand: "Expr"


@frozen
class Junction(Node):
    operator: Literal["and", "or"]
    operands: tuple["Expr", ...]


@frozen
class Quantified(Node):
    """A condition over the strings in use. It binds the x of its operand; `others` leaves out the outer x."""

    operator: Literal["any", "every"]
    others: bool
    operand: "Expr"
    least: int = 1
    """How many strings `any` needs. `at most N` is the `Not` of `at least N + 1`."""


@frozen
class Onset(Node):
    """True for the one instant at which `operand` turns true: `A falls` is the edge of `Not(A)`."""

    operand: "Expr"


@frozen
class Held(Node):
    """`(operand for length)`: the condition has been true for the last `length` of time."""

    operand: "Expr"
    length: "Expr"


@frozen
class Phrase(Node):
    """A use of a `define`: a condition or a value, with the words that named it."""

    name: str
    body: "Expr"


Expr: TypeAlias = (
    Number
    | SignalRef
    | SettingRef
    | LimitRef
    | Band
    | Arithmetic
    | Function
    | Across
    | Window
    | Compare
    | InRange
    | Not
    | Junction
    | Quantified
    | Onset
    | Held
    | Phrase
)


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


# Test conditions


@frozen
class Setting(Node):
    """A board value, a driven signal or a source's setting, with the range that it takes."""

    name: str
    low: float | None
    high: float | None
    """Equal to `low` for a single value. Both are None for `open`: no source on the pin."""
    dimension: Dimension | None
    title: str = ""


@frozen
class Varied(Node):
    """An entry of `varying`: a control that moves during a run, within a range if one is given."""

    name: str
    """A signal as written (`VIN`, `OPEN3`, or `OPENx` for any subset of a family), or a setting: `PWMI.duty`."""
    low: float | None = None
    high: float | None = None
    dimension: Dimension | None = field(default=None, eq=False)


@frozen
class History(Node):
    """`after C for D`: something that the bench does before the record starts."""

    condition: Expr
    duration: Expr


@frozen
class Setup(Node):
    """A named group of settings, and how a technician wires it."""

    name: str
    wiring: str
    settings: tuple[Setting, ...]


@frozen
class Conditions:
    """What a requirement states beyond the part's defaults."""

    settings: tuple[Setting, ...] = ()
    """Those of `setups` included; no name twice."""
    setups: tuple[Setup, ...] = ()
    cold: bool = False
    """`at start-up`: the record begins with the board unpowered."""
    history: tuple[History, ...] = ()
    varying: tuple[Varied, ...] = ()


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


# Statements


class Origin(Enum):
    """Whose statement an item is. Where its file lies plays no part in this."""

    PART = "the part's own, in the spec that says `part`"
    USED = "the part's own, brought by `use`"
    ADDED = "added after `use`, or given with --rule"
    STANDALONE = "in a spec with neither `part` nor `use`"


@frozen
class Item(Node):
    """What requirements, rows, design rules and claims have in common."""

    id: str
    title: str = field(default="", kw_only=True)
    source: str = field(default="", kw_only=True)
    """The datasheet's section."""
    text: str = field(default="", kw_only=True)
    """The rule, method or claim as written, on one line."""
    conditions: Conditions = field(factory=Conditions, kw_only=True)
    assuming: tuple[str, ...] = field(default=(), kw_only=True)
    """Every assumption that it rests on: those it lists, and those whose values it uses."""
    known: str = field(default="", kw_only=True)
    """Acknowledges what lint finds here."""
    borrowed: bool = field(default=False, kw_only=True)
    """It came with `use`, to be referred to and not tested."""
    origin: Origin = field(default=Origin.PART, kw_only=True)


@frozen
class Requirement(Item):
    """A rule with its id and its test conditions."""

    rule: Rule


@frozen
class Limit(Item):
    """A row of the table. Its id is its symbol, then its label if it has one: `F_SW[low]`."""

    symbol: str
    min: float | None
    typ: float | None
    max: float | None
    dimension: Dimension
    method: Method | None = None


@frozen
class DesignRule(Item):
    """A condition on the board that must hold at worst case. It has settings and limits, and no signals."""

    condition: Expr


@frozen
class Claim(Item):
    """What the datasheet's prose says of `subject`: a row's symbol, a numeric phrase, or a signal or board value."""

    subject: str
    low: Expr
    high: Expr
    """The same as `low` unless the claim is a range."""


@frozen
class Rating(Item):
    """An absolute maximum, a recommended range or a thermal figure. An end may refer to a signal: `VIN - 6V`."""

    kind: Literal["absolute", "recommended", "thermal"]
    symbol: str
    """A signal (`LEDx` for a family), a board value, a numeric phrase, or a name of its own."""
    min: Expr | None
    typ: Expr | None
    max: Expr | None
    dimension: Dimension


@frozen
class Assumption(Node):
    """Something that the datasheet leaves open, and what the spec takes it to be."""

    id: str
    reason: str
    min: float | None = None
    typ: float | None = None
    max: float | None = None
    dimension: Dimension | None = None


@frozen
class Exclusion(Node):
    """`uncovered`: something in the datasheet that no requirement tests, and why."""

    source: str
    reason: str


@frozen
class SignalDecl(Node):
    """A signal that a lab can observe, and whether the bench can also set it."""

    name: str
    """`VIN`, or `LEDx` for a family."""
    dimension: Dimension | None
    strings: tuple[int, ...] = ()
    """A family's indices on one chip."""
    role: Literal["observed", "driven", "forced", "fault"] = "observed"
    how: str = ""
    """How a technician drives it, forces it, or applies the fault."""

    def names(self, strings: Iterable[int]) -> list[str]:
        """The signal's name, or those of a family's members on `strings`."""
        return [f"{self.name[:-1]}{string}" for string in strings] if self.strings else [self.name]


@frozen
class Switch(Node):
    """The pin that shows the power switch. It gives the signals SW_ACTIVE, SW_FREQ, SW_DUTY and SW_ON."""

    pin: str
    on_when_high: bool


@frozen
class Spec:
    """Everything that a .req file says, with what it includes and borrows."""

    part: str
    """The `part` or the `use`d part; the file's stem if it stands alone."""
    title: str
    files: tuple[str, ...]
    """Every file read, the user's own first."""
    fingerprint: str
    """A digest of what the files say and of the ids, otherwise unchanged by comments, layout, encoding and location."""
    model: str | None
    """The path of the part's .model file."""
    signals: Mapping[str, SignalDecl]
    phrases: Mapping[str, Phrase]
    """Each `define`, with any limit in it left as a `Band`."""
    settings: Mapping[str, Setting]
    """The board and the default conditions."""
    overridden: frozenset[str]
    """The settings that a file changed after `use`."""
    response: int
    switch: Switch | None
    requirements: tuple[Requirement, ...]
    limits: tuple[Limit, ...]
    design_rules: tuple[DesignRule, ...]
    claims: tuple[Claim, ...]
    ratings: tuple[Rating, ...]
    assumptions: Mapping[str, Assumption]
    exclusions: tuple[Exclusion, ...]

    @property
    def tested(self) -> tuple[Requirement | Limit | DesignRule, ...]:
        """Everything that gets a verdict."""
        items: tuple[Requirement | Limit | DesignRule, ...] = (*self.requirements, *self.limits, *self.design_rules)
        return tuple(item for item in items if not item.borrowed)

    def strings(self, settings: Mapping[str, float | None]) -> tuple[int, ...]:
        """The strings in use under `settings`: each chip's channels, cut short by the board's STRINGS."""
        channels = max((signal.strings for signal in self.signals.values()), key=len, default=())
        chips = range(int(settings.get("CHIPS") or 1))
        strings = tuple(chip * len(channels) + channel for chip in chips for channel in channels)
        return strings[: int(settings.get("STRINGS") or len(strings))]


@cache
def _branches(kind: type[Node]) -> tuple[str, ...]:
    """The fields that may hold nodes."""
    return tuple(f.name for f in attrs.fields(kind) if f.type not in (Span, Dimension, str, float, bool))


def children(node: Node) -> Iterator[Node]:
    for name in _branches(type(node)):  # type: ignore[arg-type]  # mypy does not see that a class is hashable
        value = getattr(node, name)
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (child for child in value if isinstance(child, Node))


def walk(node: Node) -> Iterator[Node]:
    """`node` and everything under it, each parent before its children."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed([*children(node)])


def per_string(node: Node) -> bool:
    """Whether `node` has an x that nothing inside it binds, so that it is judged string by string."""
    if isinstance(node, Quantified):
        return node.others
    if isinstance(node, SignalRef):
        return node.indexed
    return not isinstance(node, Across) and any(map(per_string, children(node)))


def momentary(condition: Expr, holds: bool = True) -> bool:
    """Whether an edge can make `condition` true, or else false, for a single instant."""
    match condition:
        case Phrase(body=inner) | Quantified(operand=inner):
            return momentary(inner, holds)
        case Not(operand):
            return momentary(operand, not holds)
        case Junction(operands=operands):
            return any(momentary(operand, holds) for operand in operands)
    return holds and isinstance(condition, Onset)
