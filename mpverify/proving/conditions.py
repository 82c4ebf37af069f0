"""The conditions and values of the requirement language, as terms."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from mpverify.language import tree
from mpverify.proving.machine import DELAY, Machine, OutOfReach
from mpverify.proving.terms import TRUE, ZERO, Term, compare, every, most, number, some


class Translation:
    """Turns expressions into terms, for one string. What they say of the other strings is left free."""

    def __init__(
        self, machine: Machine, signal: Callable[[tree.SignalRef], Term], settings: Mapping[str, Term]
    ) -> None:
        self._machine, self._signal, self._settings = machine, signal, settings
        self.exact = False
        self._known: dict[tree.Expr, Term] = {}

    def __call__(self, expr: tree.Expr | None) -> Term:
        """`expr` as a term. A condition that is left out is true."""
        if expr is not None and expr not in self._known:
            self._known[expr] = self._term(expr)
        return TRUE if expr is None else self._known[expr]

    def held(self, condition: Term, length: Term) -> Term:
        """`(C for D)`. With `exact`, a stretch of exactly D makes it true for an instant."""
        if length == ZERO:
            return condition
        if not self.exact and self._machine.is_the_benchs(condition):
            return condition & (self._machine.prompt_stopwatch("held", condition, length) >= length)
        clock = self._machine.stopwatch("held", condition, [length])
        just = ~condition & clock.equals(length) & (length > ZERO)
        self._machine.laws[clock].wait &= just.implies(DELAY.equals(ZERO))
        return just | (condition & (clock >= length))

    def onset(self, condition: Term) -> Term:
        """True in the first state of each stretch of `condition`, but for one that is there from the start."""
        before = self._machine.variable("before", logic=True)
        self._machine.remember(before, TRUE, condition)
        return condition & ~before

    def _term(self, expr: tree.Expr) -> Term:
        match expr:
            case tree.Number(value) | tree.LimitRef(value=value) | tree.SettingRef(figure=float(value)):
                return number(value)
            case tree.SettingRef(name) if name in self._settings:
                return self._settings[name]
            case tree.SignalRef():
                return self._signal(expr)
            case tree.Phrase(body=body):
                return self(body)
            case tree.Arithmetic(symbol, left, right):
                functions = {
                    "+": Term.__add__,
                    "-": Term.__sub__,
                    "*": self._machine.product,
                    "/": self._machine.quotient,
                }
                return functions[symbol](self(left), self(right))
            case tree.Function("negative" | "abs" as name, operand):
                negative = self(operand).scaled(Fraction(-1))
                return negative if name == "negative" else most(self(operand), negative)
            case tree.Compare(symbol, left, right):
                return compare(self(left), symbol, self(right))
            case tree.InRange(value, low, high):
                return (self(low) <= self(value) if low else TRUE) & (self(value) <= self(high) if high else TRUE)
            case tree.Not(operand):
                return ~self(operand)
            case tree.Junction(symbol, operands):
                return (every if symbol == "and" else some)(map(self, operands))
            case tree.Quantified():
                return self._quantified(expr)
            case tree.Held() | tree.Onset() | tree.Window():
                return self._over_time(expr)
        return self._unknown(expr)

    def _quantified(self, expr: tree.Quantified) -> Term:
        rest = self._unknown(expr, logic=True)
        if expr.others or expr.least != 1 or any(isinstance(n, tree.Quantified) for n in tree.walk(expr.operand)):
            return rest
        return self(expr.operand) | rest if expr.operator == "any" else self(expr.operand) & rest

    def _over_time(self, expr: tree.Held | tree.Onset | tree.Window) -> Term:
        if isinstance(expr, tree.Window):
            raise OutOfReach("it has a window")
        if isinstance(expr, tree.Held):
            return self.held(self(expr.operand), self(expr.length))
        edge = self.onset(self(expr.operand))
        instant = self._machine.variable("edge", logic=True)
        law = self._machine.laws[instant]
        law.always, law.wait = instant.equals(edge), instant.implies(DELAY.equals(ZERO))
        return instant

    def _unknown(self, expr: tree.Expr, *, logic: bool = False) -> Term:
        return self._machine.unruly(type(expr).__name__, logic=logic)
