"""Reads the statements of a .circuit file. `circuit_checks` then holds the circuit against its spec."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, Final

from mpverify.core.diagnostics import InputError, did_you_mean, error
from mpverify.core.units import parse_quantity
from mpverify.language.circuit import Circuit, Element, ElementKind, Magnitude, PackagePin
from mpverify.language.newcomers import SHIPPED_PREFIX
from mpverify.language.resolve.declarations import duplicate
from mpverify.language.resolve.problems import gather
from mpverify.language.syntax.lexer import Lexeme, Statement, span_of, spell

MOST_PINS: Final = 256
MOST_ELEMENTS: Final = 256
_KEYWORDS: Final = ("package", "pin", "include", *ElementKind)
_LISTS: Final = {"with": "figures", "taps": "taps", "carries": "carries"}
_NAMES: Final = {"gate": "gate", "for": "needed_for", "unless": "unless"}
_CLAUSES: Final = ("=", "below", "rated", "fixed", *_LISTS, *_NAMES)
_SHARING: Final = (ElementKind.FORCE, ElementKind.FEED)
"""These are named for a test or a fault, which may have other elements too."""
UNITS: Final = {
    ElementKind.RESISTOR: "Ω",
    ElementKind.CAPACITOR: "F",
    ElementKind.INDUCTOR: "H",
    ElementKind.LOAD: "A",
    ElementKind.ZENER: "V",
    ElementKind.TIE: "V",
    ElementKind.FORCE: "V",
    ElementKind.LEDS: "",
}
"""Of the value of each kind of element that takes one."""


def read_circuit(statements: Sequence[Statement], declared: Collection[str] = ()) -> Circuit:
    """The circuit that `statements` state. Raises an `InputError` with every mistake in them.

    `declared` are the spec's names, among which a shipped one may have given way to the user's.
    """
    if len(statements) > MOST_PINS + MOST_ELEMENTS:
        message = f"this circuit is past the limit of {MOST_PINS + MOST_ELEMENTS} statements"
        raise error("too-large", message, span_of(statements[MOST_PINS + MOST_ELEMENTS]))
    read = gather(lambda statement: _Line(statement, declared).read(), statements)
    pins = [each for each in read if isinstance(each, PackagePin)]
    elements = [each for each in read if isinstance(each, Element)]
    packages = [each for each in read if isinstance(each, _Package)]
    _require_once((f"pin {pin.number}", pin) for pin in pins)
    _require_once((f"`{each.name}`", each) for each in elements if each.kind not in _SHARING)
    _require_once(("the package", each) for each in packages)
    if not packages:
        if pins:
            raise error("no-package", "these pins have no package", pins[0].span, "add `package SOT23 pins 6`")
        return Circuit(elements=tuple(elements))
    packages[0].require_all(pins)
    pins.sort(key=lambda pin: int(pin.number) if pin.number.isdecimal() else MOST_PINS + 1)
    return Circuit(package=packages[0].name, note=packages[0].note, pins=tuple(pins), elements=tuple(elements))


def _require_once(named: Iterable[tuple[str, "PackagePin | Element | _Package"]]) -> None:
    first: dict[str, PackagePin | Element | _Package] = {}
    for name, each in named:
        if first.setdefault(name, each) is not each:
            raise duplicate(name, each.span, first[name].span)


class _Package:
    def __init__(self, name: str, count: int, note: str, statement: Statement) -> None:
        self.name, self.count, self.note, self.span = name, count, note, span_of(statement)

    def require_all(self, pins: Sequence[PackagePin]) -> None:
        """Refuse a pin that the package lacks, and a pin of the package that is not stated. A pad has no number."""
        numbered = {int(pin.number): pin for pin in pins if pin.number.isdecimal()}
        for number, pin in numbered.items():
            if not 1 <= number <= self.count:
                raise error("unknown-pin", f"{self.name} has no pin {number}: it has {self.count}", pin.span)
        stated = sum(not pin.number.isdecimal() for pin in pins) >= self.count  # balls, such as A1
        if not stated and (missing := [str(n) for n in range(1, self.count + 1) if n not in numbered]):
            help = f"state every pin; for one that is left open, write `pin {missing[0]} NC unused`"
            raise error("unconnected-pin", f"nothing is said of pin {', '.join(missing)}", self.span, help)


class _Line:
    """One statement, read from left to right."""

    def __init__(self, statement: Statement, declared: Collection[str]) -> None:
        self._statement, self._declared, self._rest = statement, declared, list(statement)

    def read(self) -> PackagePin | Element | _Package:
        first = self._rest.pop(0)
        keyword = first.text.lower()
        if keyword not in _KEYWORDS or keyword == "include":
            help = did_you_mean(keyword, set(_KEYWORDS) - {keyword}) or f"begin with one of: {', '.join(_KEYWORDS)}"
            raise error("syntax", f"`{first.text}` does not begin a statement of a circuit", first.span, help)
        found = self._pin() if keyword == "pin" else self._package() if keyword == "package" else self._element(keyword)
        if self._rest:
            raise self._expected("the end of the statement")
        return found

    def _package(self) -> _Package:
        name = self._joined("the package's name")
        if not self._take("pins"):
            raise self._expected("`pins` and their number")
        if not self._rest or not self._rest[0].text.isdecimal() or not 0 < float(self._rest[0].text) <= MOST_PINS:
            raise self._expected(f"a number of pins from 1 to {MOST_PINS}")
        return _Package(name, int(float(self._rest.pop(0).text)), self._quoted(), self._statement)

    def _pin(self) -> PackagePin:
        number, name = self._joined("the pin's number")[:8], self._joined("the pin's name")
        net = self._name("a net") if self._take("to") else name
        number = str(int(number)) if number.isdecimal() else number
        return PackagePin(number=number, name=name, net=net, unused=self._take("unused"), span=span_of(self._statement))

    def _element(self, keyword: str) -> Element:
        kind, name, span = ElementKind(keyword), self._joined("a name"), span_of(self._statement)
        nets = self._name("a net"), self._name("a second net")
        stated: dict[str, Any] = {}
        while self._rest:
            start = self._rest[0]
            field, value = self._clause(kind)
            if stated.setdefault(field, value) is not value:
                raise error("duplicate", "this is said twice", start.span)
        if nets[0] == nets[1]:
            raise error("shorted-part", f"both ends of `{name}` are on {nets[0]}", span)
        if (kind in (ElementKind.PMOS, ElementKind.NMOS)) != ("gate" in stated):
            raise error("syntax", "a transistor has a `gate`, and nothing else has one", span)
        if kind in (ElementKind.TIE, ElementKind.FORCE) and not isinstance(stated.get("value"), Magnitude):
            example = "below 5.5V" if kind is ElementKind.TIE else "= 45V"
            raise error("syntax", f"this `{kind}` has no level", span, f"add one, such as `{example}`")
        return Element(kind=kind, name=self._spelt(name), nets=nets, span=span, **stated)

    def _clause(self, kind: ElementKind) -> tuple[str, object]:
        """The field of `Element` that the next clause gives, and its value."""
        if self._rest[0].kind == "string":
            return "purpose", self._quoted()
        word = self._rest[0].text.lower()
        if word not in _CLAUSES or (word in ("=", "below") and kind not in UNITS):
            takes = (each for each in _CLAUSES if kind in UNITS or each not in ("=", "below"))
            raise self._expected(f"a text in quotes, or one of {', '.join(f'`{each}`' for each in takes)}")
        del self._rest[0]
        if word in _LISTS:
            names = [self._name("a name")]
            while self._take(","):
                names.append(self._name("a name"))
            return _LISTS[word], tuple(names)
        if word in _NAMES:
            return _NAMES[word], self._name("a name")
        if word == "fixed":
            return word, True
        if word == "rated":
            return word, self._figure("V")
        return "value", self._name("") if self._rest and self._rest[0].kind == "word" else self._figure(UNITS[kind])

    def _figure(self, unit: str) -> Magnitude:
        length = 2 if unit else 1
        quantity = parse_quantity(spell(self._rest[:length])) if self._rest else None
        if quantity is None or quantity[1].unit != unit or quantity[0] <= 0:
            raise self._expected(f"a number over 0{f', in {unit}' * bool(unit)}")
        del self._rest[:length]
        return Magnitude(quantity[0], unit)

    def _name(self, what: str) -> str:
        if not self._rest or self._rest[0].kind != "word":
            raise self._expected(what)
        return self._spelt(self._rest.pop(0).text)

    def _spelt(self, name: str) -> str:
        return SHIPPED_PREFIX + name if SHIPPED_PREFIX + name in self._declared else name

    def _joined(self, what: str) -> str:
        """All up to the next space, as in `SOT23-6`, `R_DS_ON[25C]` or `EN/SYNC`."""
        if not self._rest or self._rest[0].kind not in ("word", "number"):
            raise self._expected(what)
        lexemes: list[Lexeme] = [self._rest.pop(0)]
        while self._rest and not self._rest[0].spaced:
            lexemes.append(self._rest.pop(0))
        return spell(lexemes)

    def _quoted(self) -> str:
        return self._rest.pop(0).text[1:-1] if self._rest and self._rest[0].kind == "string" else ""

    def _take(self, word: str) -> bool:
        if found := bool(self._rest) and self._rest[0].text.lower() == word:
            del self._rest[0]
        return found

    def _expected(self, what: str) -> InputError:
        if self._rest:
            return error("syntax", f"expected {what}, and found `{self._rest[0].written}`", self._rest[0].span)
        return error("syntax", f"expected {what} after this", self._statement[-1].span)
