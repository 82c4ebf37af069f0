"""Reading a bench file. docs/running.md describes it. Nothing is connected to, and nothing is looked for."""

import datetime
import re
from collections.abc import Collection, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, Final

from attrs import evolve, frozen

from mpverify.captures.mapping import signal_dimensions
from mpverify.captures.probes import BENCH_TABLES, EVERY_SIGNAL, MAPPING_TABLES, VIA, Probe, read_probe, read_toml
from mpverify.core.diagnostics import InputError, Span, did_you_mean, error
from mpverify.core.files import read_text
from mpverify.core.steps import Control
from mpverify.core.units import CURRENT, NUMBER, TIME, VOLTAGE, Dimension, parse_quantity
from mpverify.instruments.catalogue import find_driver
from mpverify.instruments.roles import Driver, Generator, Oscilloscope, RelayBank, Source, ThermalStream, Voltmeter
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, TIE, BenchFile, ListedInstrument, Route, Terminal
from mpverify.language.circuit import ElementKind
from mpverify.language.tree import Spec
from mpverify.plans.board.circuits import plant_circuit
from mpverify.stimulus.wording import declaration

MOST_CHIPS: Final = 8

_TERMINAL: Final = re.compile(r"\s*(?:(?i:CH)([0-9]{1,2})\b|([A-Za-z_]\w*)(?:\.([0-9]{1,6}))?)", re.ASCII)
_ADDRESS: Final = re.compile(r"(TCPIP\d*::[\w.\[\]:%-]+|USB\d*::[\w:-]+|GPIB\d*::[\d:]+|ASRL[\w/.]+)(::[\w,]+)*", re.I)
_INSTRUMENT_KEYS: Final = ("driver", "address", "serial", "calibrated", "due", "accuracy", "edge", "points", "channels")
_BENCH_KEYS: Final = ("operator", "trigger", "timeout", "discharge", "visa")
_NOUNS: Final[dict[type[Driver], str]] = {
    Source: "source",
    Generator: "generator",
    Oscilloscope: "oscilloscope",
    RelayBank: "bank of relays",
    Voltmeter: "meter",
    ThermalStream: "thermal stream",
}
_PIN_ROLES: Final[dict[type[Driver], tuple[str, ...]]] = {
    Source: ("driven", "forced"),
    Generator: ("driven", "forced", "fault"),
}


def read_bench(path: Path, spec: Spec) -> BenchFile:
    """The bench in `path`, checked against the pins of `spec`."""
    dimensions = dict.fromkeys(second_supplies(spec), VOLTAGE) | signal_dimensions(spec, MOST_CHIPS)
    return _WiringReader(path, read_toml(path, "bench"), {}, spec, dimensions).wired()


def second_supplies(spec: Spec) -> list[str]:
    """The nets of the board that some run may feed from a supply of their own."""
    circuit = spec.circuit or (plant_circuit() if spec.switch else None)
    return list(dict.fromkeys(each.nets[1] for each in circuit.of_kind(ElementKind.FEED))) if circuit else []


def read_instruments(path: Path) -> BenchFile:
    """Only the instruments and the [bench] table of `path`, which need no spec."""
    return _InstrumentReader(path, read_toml(path, "bench"), {}).unwired()


def require_addresses(bench: BenchFile) -> None:
    """A file that is still being filled in will do for a dry run, but not for connecting."""
    for each in bench.instruments.values():
        for key in (key for key in ("address", "serial") if not getattr(each, key)):
            span = _place(bench.path, f"instruments.{each.name}", key)
            help = "fill it in, or take the instrument and its connections out: nothing is searched for"
            raise error("bad-bench-file", f"`{each.name}` has no {key}", span, help)


def _place(path: Path, table: str, key: str) -> Span:
    """The line of `key` under its table's heading, or else the heading's."""
    span, inside = Span(str(path)), not table
    for number, line in enumerate(read_text(path).split("\n"), 1):
        bare = line.strip().replace('"', "")
        if heading := re.match(r"\[+([^\]]+)\]", bare):
            inside = heading[1].strip() == table
        named = re.match(rf"\[*{re.escape(key)}\s*[=\].]", bare)
        if (inside and (named or heading)) or (named and not table):
            span = Span(str(path), number, len(line) - len(line.lstrip()) + 1, len(line.strip()), line)
            if named:
                break
    return span


@frozen
class _InstrumentReader:
    """Reads [instruments] and [bench], and names the line of any mistake."""

    path: Path
    document: Mapping[str, Any]
    instruments: dict[str, ListedInstrument]

    def unwired(self) -> BenchFile:
        self._table("", self.document, (*BENCH_TABLES, *MAPPING_TABLES))
        if self._named("at"):
            raise self._error("", "at", "a run takes its conditions from the plan", "take [at] out")
        for name, entry in self._named("instruments").items():
            self.instruments[name] = self._instrument(name, entry)
        settings = self._table("bench", self._named("bench"), _BENCH_KEYS)
        trigger = self._text("bench", settings, "trigger")
        return BenchFile(
            path=self.path,
            instruments=self.instruments,
            trigger=self._whole_terminal("bench", "trigger", trigger, Generator) if trigger else None,
            operator=self._text("bench", settings, "operator"),
            timeout=self._quantity("bench", "timeout", settings.get("timeout", "10s"), TIME, 3600),
            discharge=self._quantity("bench", "discharge", settings.get("discharge", "1s"), TIME, 3600),
            library=self._text("bench", settings, "visa") or "@py",
        )

    def _error(self, table: str, key: str, message: str, help: str = "") -> InputError:
        return error("bad-bench-file", message, _place(self.path, table, key), help)

    def _named(self, name: str) -> Mapping[str, Any]:
        return self._table(name, self.document.get(name, {}))

    def _table(self, name: str, table: object, keys: Collection[str] | None = None) -> Mapping[str, Any]:
        if not isinstance(table, dict):
            parent, _, key = name.rpartition(".")
            raise self._error(parent, key, f"`{key}` must be a table", f"head it [{name}]")
        for key in (key for key in table if keys is not None and key not in keys):
            assert keys is not None
            where = f"[{name}]" if name else "a bench file"
            help = did_you_mean(key, keys) or f"it takes {', '.join(keys)}"
            raise self._error(name, key, f"`{key}` has no meaning in {where}", help)
        return table

    def _text(self, table: str, entry: Mapping[str, Any], key: str) -> str:
        if isinstance(value := entry.get(key, ""), bool) or not isinstance(value, str | int):
            raise self._error(table, key, f"`{key}` must be text, in quotes")
        return str(value).strip()

    def _quantity(self, table: str, key: str, text: object, dimension: Dimension, most: float) -> float:
        value, found = parse_quantity(str(text).strip()) or (0.0, dimension)
        if not 0 < value <= most or evolve(found, celsius=False) != evolve(dimension, celsius=False):
            unit = dimension.unit or "%"
            raise self._error(table, key, f"`{key}` needs a small positive quantity in {unit}, not `{text}`")
        return value

    def _date(self, table: str, entry: Mapping[str, Any], key: str) -> str:
        try:
            return datetime.date.fromisoformat(str(entry[key])[:10]).isoformat() if entry.get(key) else ""
        except ValueError:
            raise self._error(table, key, f"`{entry[key]}` is no date", "write it as 2026-01-31") from None

    def _count(self, table: str, entry: Mapping[str, Any], key: str, default: int | None) -> int | None:
        if key in entry and not re.fullmatch(r"[1-9][0-9]{0,11}", str(entry[key])):
            raise self._error(table, key, f"`{key}` must be a whole number, 1 or more")
        return int(entry[key]) if key in entry else default

    def _instrument(self, name: str, listed: object) -> ListedInstrument:
        table = f"instruments.{name}"
        entry = self._table(table, listed, _INSTRUMENT_KEYS)
        if not re.fullmatch(r"(?!hand$|(?i:CH)\d+$)[A-Za-z_]\w*", name, re.ASCII):
            raise self._error(table, name, f"`{name}` cannot name an instrument", "use one word, such as `supply`")
        try:
            driver = find_driver(self._text(table, entry, "driver"), self.path.parent)
        except ValueError as problem:
            raise self._error(table, "driver", str(problem)) from None
        address = self._text(table, entry, "address")
        if address and not _ADDRESS.fullmatch(address):
            help = "write one in full, such as TCPIP::HOST::5025::SOCKET: nothing is searched for"
            raise self._error(table, "address", f"`{address}` is no VISA address", help)
        for other in self.instruments.values():
            if address and other.address.casefold() == address.casefold():
                raise self._error(table, "address", f"`{other.name}` has this address too")
            for role in (Oscilloscope, ThermalStream):
                if issubclass(driver, role) and issubclass(other.driver, role):
                    raise self._error(table, "driver", f"a bench has one {_NOUNS[role]}, and `{other.name}` is that")
        figures = {
            key: self._quantity(table, key, entry[key], *kind) if key in entry else getattr(driver, key, 0.0)
            for key, kind in (("accuracy", (NUMBER, 0.2)), ("edge", (TIME, 3600)))
        }
        return ListedInstrument(
            name=name,
            driver=driver,
            address=address,
            serial=self._text(table, entry, "serial"),
            calibrated=self._date(table, entry, "calibrated"),
            due=self._date(table, entry, "due"),
            accuracy=figures["accuracy"],
            edge=figures["edge"],
            channels=self._count(table, entry, "channels", driver.channels),
            points=self._count(table, entry, "points", getattr(driver, "points", 0)) or 0,
        )

    def _terminal(self, table: str, key: str, text: str) -> tuple[Terminal, str]:
        """The terminal that `text` starts with, and the rest."""
        if not (match := _TERMINAL.match(text)):
            raise self._error(table, key, f"`{text}` names no terminal", "write one as supply.1, CH2 or hand")
        name, rest = match[2], text[match.end() :]
        if name == HAND.instrument:
            return HAND, rest
        if match[1]:
            scopes = (each.name for each in self.instruments.values() if issubclass(each.driver, Oscilloscope))
            if (name := next(scopes, None)) is None:
                raise self._error(table, key, f"there is no oscilloscope for CH{match[1]} to be a channel of")
        if name not in self.instruments:
            raise self._error(table, key, f"there is no instrument `{name}`", did_you_mean(name, self.instruments))
        count, number = self.instruments[name].channels, match[1] or match[3]
        if (number is None and count != 1) or (number and count and not 1 <= int(number) <= count):
            choice = f"1 to {count}" if count else "a number"
            raise self._error(table, key, f"`{match[0].strip()}` is no channel: after `{name}.` comes {choice}")
        return Terminal(name, int(number or 1)), rest

    def _whole_terminal(self, table: str, key: str, text: str, role: type[Driver]) -> Terminal:
        terminal, rest = self._terminal(table, key, text)
        if rest.strip():
            raise self._error(table, key, f"`{rest.strip()}` has no meaning after `{terminal}`")
        if terminal != HAND or role is not RelayBank:
            self._require_role(table, key, terminal, role)
        return terminal

    def _relays(self, table: str, key: str, text: str) -> tuple[Terminal, ...]:
        return tuple(self._whole_terminal(table, key, each, RelayBank) for each in text.split(","))

    def _driver(self, terminal: Terminal) -> type[Driver]:
        return self.instruments[terminal.instrument].driver

    def _require_role(self, table: str, key: str, terminal: Terminal, role: type[Driver]) -> None:
        if terminal == HAND or not issubclass(self._driver(terminal), role):
            raise self._error(table, key, f"`{terminal.instrument}` is no {_NOUNS[role]}")


@frozen
class _WiringReader(_InstrumentReader):
    """Also reads the tables that join the instruments to a part's pins."""

    spec: Spec
    dimensions: Mapping[str, Dimension | None]

    def wired(self) -> BenchFile:
        bench = evolve(
            self.unwired(),
            sources=self._routes("sources", Source),
            switches=self._routes("switches", Generator),
            probes=self._routes("signals", Oscilloscope),
            meters=self._routes("meter", Voltmeter),
            board=dict(map(self._option, self._named("board").items())),
            filters=self._amounts("filters"),
            hysteresis=self._amounts("hysteresis"),
        )
        self._require_no_clash(bench)
        self._require_own_relays(bench)
        return evolve(bench, probes={name: self._movable(bench, name) for name in bench.probes})

    def _movable(self, bench: BenchFile, name: str) -> tuple[Route, ...]:
        """The ways to a signal. A voltage probe that a person puts on may go to any channel if its own is taken."""
        listed = bench.probes[name]
        if listed[-1].relays != (HAND,) or self.dimensions[name] not in (VOLTAGE, None):
            return listed
        return tuple(dict.fromkeys((*listed, *reversed(bench.on_any_channel(listed[-1].scale)))))

    def _routes(self, table: str, role: type[Driver]) -> dict[str, tuple[Route, ...]]:
        found: dict[str, tuple[Route, ...]] = {}
        for name, listed in self._named(table).items():
            pin = Control(name).pin
            signal = pin if role is Generator and name.removeprefix(pin) in (SHARED, DIODE, FEED, TIE) else name
            declared, allowed = declaration(self.spec, signal), _PIN_ROLES.get(role)
            members = declared.names(declared.strings) if declared and declared.name == signal else [signal]
            self._require_signal(table, name, members[0])
            if allowed and declared and declared.role not in allowed and name != signal + TIE:
                kind = "a fault, which goes under [switches]" if declared.role == "fault" else "only observed"
                raise self._error(table, name, f"in {self.spec.part}, `{signal}` is {kind}")
            texts = listed if isinstance(listed, list) else [listed]
            if not texts or not all(isinstance(text, str) for text in texts):
                help = "quote a name that has a dot in it"
                raise self._error(table, name, f"`{name}` takes a connection in quotes, or a list of them", help)
            routes = tuple(self._route(table, name, text, role, members[0]) for text in texts)
            if members == [signal]:
                found[name] = routes
            elif all(route.by_hand for route in routes):
                found = {member + name.removeprefix(signal): routes for member in members} | found
            else:
                help = f"end each connection with `via hand`, or list {members[0]} and the others one by one"
                raise self._error(table, name, f"only a hand can move a lead from one {signal} to the next", help)
        return found

    def _require_signal(self, table: str, key: str, signal: str, others: Collection[str] = ()) -> None:
        if signal not in self.dimensions and signal not in others:
            help = did_you_mean(signal, self.dimensions) or f"its signals are {', '.join(self.spec.signals)}"
            raise self._error(table, key, f"{self.spec.part} has no signal `{signal}`", help)

    def _route(self, table: str, name: str, text: str, role: type[Driver], signal: str) -> Route:
        head, _, through = text.partition(VIA)
        relays = self._relays(table, name, through) if through else ()
        terminal, rest = self._terminal(table, name, head)
        if role is Generator and (terminal == HAND or issubclass(self._driver(terminal), RelayBank)):
            return Route(None, (*self._relays(table, name, head), *relays))
        if terminal != HAND or role is Oscilloscope:
            self._require_role(table, name, terminal, role)
        if (scale := read_probe(rest)) is None or (rest.strip() and (role is Generator or terminal == HAND)):
            help = "a signal's terminal may be followed by *10, /10ohm, -50mV or >1.5V; and any by `via` and relays"
            raise self._error(table, name, f"`{rest.strip()}` has no meaning after `{terminal}`", help)
        if role is Generator or terminal == HAND:
            return Route(terminal, relays, scale)
        dimension = self.dimensions[signal]
        if dimension == CURRENT and not rest.strip() and getattr(self._driver(terminal), "current_offset", None):
            return Route(terminal, relays, in_series=True)
        self._require_unit(table, name, dimension, scale, drives=role is Source)
        return Route(terminal, relays, scale)

    def _require_unit(self, table: str, name: str, dimension: Dimension | None, scale: Probe, *, drives: bool) -> None:
        if dimension is None:
            fits = scale.dimension == VOLTAGE and not scale.threshold if drives else scale.threshold is not None
            example = "*3.3V" if drives else ">1.5V"
        else:
            size = evolve(dimension, celsius=False)
            fits = not scale.threshold and scale.dimension == (VOLTAGE / size if drives else size / VOLTAGE)
            example = "/10ohm" if dimension.unit == "A" and not drives else f"{'*' if drives else '/'}1V/{size.unit}"
        if not fits:
            kind = f"is in {dimension.unit or '%'}" if dimension else "is a logic signal"
            help = "take out what follows the terminal" if dimension == VOLTAGE else f"follow it with, say, {example}"
            raise self._error(
                table, name, f"`{name}` {kind}, and this does not relate it to the terminal's volts", help
            )

    def _option(self, entry: tuple[str, object]) -> tuple[tuple[str, float], tuple[Terminal, ...]]:
        key, relays = entry
        name, _, text = (part.strip() for part in key.partition("="))
        values = self.spec.settings.keys() - self.dimensions.keys()
        if name not in values:
            raise self._error("board", key, f"the board has no value `{name}`", did_you_mean(name, values))
        quantity = parse_quantity(text)
        if not quantity or quantity[1] != self.spec.settings[name].dimension or not isinstance(relays, str):
            help = 'write it as "R_SET = 121kohm" = "switch.4001"'
            raise self._error("board", key, f"this is not a value of `{name}` with the relays that give it", help)
        return (name, quantity[0]), self._relays("board", key, relays) if relays.strip() else ()

    def _amounts(self, table: str) -> dict[str, float]:
        found = {}
        for name, text in self._named(table).items():
            self._require_signal(table, name, name, [*self.spec.signals, *([EVERY_SIGNAL] * (table == "filters"))])
            declared = declaration(self.spec, name)
            size = TIME if table == "filters" else (declared and declared.dimension) or VOLTAGE
            found[name] = self._quantity(table, name, text, size, 1e3)
        return found

    def _require_own_relays(self, bench: BenchFile) -> None:
        """The relays that connect one signal must not connect another as well, or one is read in the other's name."""
        listed = [
            (table, name, frozenset(route.relays))
            for table, routes in (("signals", bench.probes), ("meter", bench.meters))
            for name, ways in routes.items()
            for route in ways
            if route.relays and not route.by_hand
        ]
        for (_, other, theirs), (table, name, own) in combinations(listed, 2):
            if name != other and (own <= theirs or theirs <= own):
                shared = ", ".join(sorted(map(str, own & theirs)))
                message = f"`{shared}` already connects `{other}`, so it cannot connect `{name}`"
                raise self._error(table, name, message, "give each signal a relay of its own")

    def _require_no_clash(self, bench: BenchFile) -> None:
        """A terminal that is wired straight to one place cannot serve another."""
        uses: dict[Terminal, list[tuple[str, str, bool]]] = (
            {bench.trigger: [("bench", "trigger", True)]} if bench.trigger else {}
        )
        tables = {"sources": bench.sources, "switches": bench.switches, "signals": bench.probes, "meter": bench.meters}
        for table, routes in tables.items():
            for name, route in ((name, route) for name, listed in routes.items() for route in listed):
                if route.terminal and route.terminal != HAND:
                    switched = table == "sources" and bench.joints(name)
                    uses.setdefault(route.terminal, []).append((table, name, not (route.relays or switched)))
        for terminal, listed in uses.items():
            fixed = next((name for _, name, direct in listed if direct), None)
            for table, name, _ in (use for use in listed if fixed not in (None, use[1])):
                help = "give each its own terminal, or put both behind relays with `via`"
                raise self._error(
                    table, name, f"`{terminal}` is wired straight to `{fixed}`, so it cannot serve `{name}`", help
                )
