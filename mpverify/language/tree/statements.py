"""A spec, the items in it, and their test conditions."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Literal

from attrs import field, frozen

from mpverify.core.units import Dimension
from mpverify.language.circuit import Circuit
from mpverify.language.tree.description import Description, Kind
from mpverify.language.tree.expressions import Expr, Node, Phrase
from mpverify.language.tree.rules import Method, Rule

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
    at_rest: bool = False
    """`at rest`: there is no history. From the settled default state, the cause comes once."""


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


@frozen(kw_only=True)
class WrittenRule:
    """A requirement's own words, clause by clause and without their keywords. What it does not have is empty."""

    clauses: str = ""
    """Its `at`, `after`, `varying` and `assuming` clauses, whole."""
    scope: str = ""
    keyword: Literal["always", "never", "when", "only when"] = "always"
    condition: str = ""
    """The invariant, the trigger, or the cause of an `only when`."""
    duration: str = ""
    response: str = ""
    """The response, or the effect of an `only when`."""
    deadline: str = ""
    hold: str = ""
    until: str = ""

    def rule_text(self) -> str:
        """The rule that these words make, without `clauses`."""
        opening = [("while ", self.scope and f"{self.scope},"), ("", self.response * (self.keyword == "only when"))]
        cause = [(f"{self.keyword} ", self.condition), ("for ", self.duration)]
        response = [("then ", self.response * (self.keyword == "when")), ("within ", self.deadline)]
        ending = [("for ", self.hold), ("until ", self.until)]
        return " ".join(keyword + words for keyword, words in (*opening, *cause, *response, *ending) if words)


@frozen
class Requirement(Item):
    """A rule with its id and its test conditions."""

    rule: Rule
    written: WrittenRule = field(factory=WrittenRule, eq=False, repr=False, kw_only=True)

    @property
    def test(self) -> Description:
        return self.rule.test


@frozen
class Limit(Item):
    """A row of the table. Its id is its symbol, then its label if it has one: `F_SW[low]`."""

    symbol: str
    min: float | None
    typ: float | None
    max: float | None
    dimension: Dimension
    method: Method | None = None

    @property
    def test(self) -> Description:
        return self.method.test if self.method else Description(kind=Kind.NO_METHOD)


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
    replaced: bool = False
    """A file that uses the part has given these figures `instead` of the part's."""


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
class Power:
    """The driven signals that mean something to the bench itself. A spec may lack any of them."""

    supplies: tuple[str, ...] = ("VIN",)
    enables: tuple[str, ...] = ("EN",)
    junction: str = "TJ"

    @property
    def supply(self) -> str:
        """The main supply."""
        return self.supplies[0]

    @property
    def order(self) -> tuple[str, ...]:
        """The inputs that start the part, in the order in which they are applied."""
        return tuple(dict.fromkeys((*self.supplies, *self.enables)))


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
    power: Power = field(factory=Power)
    weaknesses: tuple[Requirement, ...] = ()
    """Rules that the datasheet suggests and the model breaks. They are not among `tested`."""
    reworded: tuple[tuple[str, str], ...] = ()
    """Each sentence given with --rule that was not in the language: as it was typed, and as it was read."""
    circuit: Circuit | None = None
    """The package's pins and the application circuit, if the spec states them."""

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
