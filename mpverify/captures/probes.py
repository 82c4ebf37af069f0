"""How a channel is wired to a signal, as the user writes it: `CH2/10ohm`, `CH3*10-50mV`, `CH4>1.5V`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from attrs import evolve, field, frozen

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import read_text
from mpverify.core.units import NUMBER, Dimension, parse_quantity

WIRING_VERSION: Final = 1
UNMAPPED: Final = "none"
UNCLIPPED: Final = "unclipped"
EVERY_SIGNAL: Final = "*"
MEDIAN: Final = "median:"
"""Before a filter's width, it asks for a running median in place of a mean."""
MAPPING_TABLES: Final = ("signals", "filters", "hysteresis", "at")
BENCH_TABLES: Final = ("bench", "instruments", "sources", "switches", "meter", "board")
VIA: Final = " via "
"""In a bench file, it comes before the relays that a connection goes through."""

_QUANTITY: Final = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*(?:[^\W\d]|[°%])*"
_FACTOR: Final = re.compile(rf"\s*([*/])\s*([-+]?{_QUANTITY})(?:/([^\W\d]+|°C))?")
_OFFSET: Final = re.compile(rf"\s*([-+])\s*({_QUANTITY})")
_THRESHOLD: Final = re.compile(rf"\s*([<>])=?\s*([-+]?{_QUANTITY})")


@frozen
class Wiring:
    """What the user says of a bench: each table is from a name to the text after its `=`."""

    signals: Mapping[str, str] = field(factory=dict)
    filters: Mapping[str, str] = field(factory=dict)
    hysteresis: Mapping[str, str] = field(factory=dict)
    at: Mapping[str, str] = field(factory=dict)
    """The test conditions. A set-up's name, and `start-up`, have no value."""

    def overridden_by(self, other: "Wiring") -> "Wiring":
        return Wiring(
            {**self.signals, **other.signals},
            {**self.filters, **other.filters},
            {**self.hysteresis, **other.hysteresis},
            {**self.at, **other.at},
        )


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """The tables of a mapping file, or of a bench file, which is a mapping file with more of them."""
    try:
        document = tomllib.loads(read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as problem:
        place = re.search(r"\(at line (\d+), column (\d+)\)", str(problem))
        span = Span(str(path), int(place[1]), int(place[2])) if place else Span(str(path))
        raise error(
            f"bad-{kind}-file", f"this is not TOML: {problem}", span, 'quote each value: LED3 = "CH1"'
        ) from None
    if str(document.pop("version", None)) != str(WIRING_VERSION):
        noun = "mapping" if kind == "map" else kind
        raise error(f"bad-{kind}-file", f"a {noun} file starts with `version = {WIRING_VERSION}`", Span(str(path)))
    return document


def read_wiring(path: Path) -> Wiring:
    """A mapping file: TOML, with a `version` and a table for each of `Wiring`'s fields.

    Of a bench file it takes the signals that have a channel to themselves: a capture does not say how relays stood.
    """
    document, tables = read_toml(path, "map"), {}
    if "instruments" in document:
        document = {name: table for name, table in document.items() if name not in BENCH_TABLES}
        if isinstance(signals := document.get("signals"), dict):
            document["signals"] = {n: text for n, text in signals.items() if isinstance(text, str) and VIA not in text}
    for name, table in document.items():
        if name not in MAPPING_TABLES or not isinstance(table, dict):
            help = "the tables are [signals], [filters], [hysteresis] and [at]"
            raise error("bad-map-file", f"`{name}` is not a table of a mapping file", Span(str(path)), help)
        if odd := [key for key, value in table.items() if not isinstance(value, str | int | float)]:
            help = 'write NAME = "text", and quote a name that has a dot in it'
            raise error("bad-map-file", f"`{odd[0]}` in [{name}] is not text", Span(str(path)), help)
        tables[name] = {key: "" if value is True else str(value) for key, value in table.items()}
    return Wiring(**tables)


@frozen
class Probe:
    """The signal is the channel times `times`, over `over`, plus `offset`; or whether that is past `threshold`."""

    times: float = 1.0
    over: float = 1.0
    dimension: Dimension = NUMBER
    """Of `times / over`."""
    offset: tuple[float, Dimension] | None = None
    threshold: tuple[float, Dimension] | None = None
    active_low: bool = False
    unclipped: bool = False
    """The user vouches that the channel was on the screen."""


def read_probe(text: str) -> Probe | None:
    """The arithmetic that follows a channel's name, or None if `text` is anything else."""
    probe, position = Probe(unclipped=text.endswith(f" {UNCLIPPED}")), 0
    text = text.removesuffix(f" {UNCLIPPED}")
    while match := _FACTOR.match(text, position):
        factor, per = parse_quantity(match[2]), parse_quantity(f"1{match[3] or ''}")
        if not factor or not per or not factor[0]:
            return None
        if match[1] == "/":
            factor, per = per, factor
        dimension = probe.dimension * factor[1] / per[1]
        probe = evolve(probe, times=probe.times * factor[0], over=probe.over * per[0], dimension=dimension)
        position = match.end()
    if (match := _OFFSET.match(text, position)) and (offset := parse_quantity(match[1] + match[2])):
        probe, position = evolve(probe, offset=offset), match.end()
    if (match := _THRESHOLD.match(text, position)) and (threshold := parse_quantity(match[2])):
        probe, position = evolve(probe, threshold=threshold, active_low=match[1] == "<"), match.end()
    return None if text[position:].strip() else probe
