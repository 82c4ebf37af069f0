"""What a column's heading says: its name, its unit, and whether it is the time axis."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.captures.capture import ReadOptions
from mpverify.core.diagnostics import Span, error
from mpverify.core.trace import Values
from mpverify.core.units import parse_unit

_PREFIX_WORDS: Final = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p", "kilo": "k"}
_UNIT_WORDS: Final = {
    "V": "volt volts voltage",
    "A": "amp amps ampere amperes current",
    "s": "sec secs second seconds sek sekunden",
    "W": "watt watts",
    "Hz": "hertz hz",
}
_SPELLINGS: Final = {
    **{
        spelled + word: prefix + symbol
        for symbol, words in _UNIT_WORDS.items()
        for word in words.split()
        for spelled, prefix in _PREFIX_WORDS.items()
    },
    **{unit.lower(): unit for unit in ("V", "A", "s", "mV", "mA", "ms", "uV", "uA", "us", "ns", "ps", "degC", "°C")},
    **{"msec": "ms", "usec": "us", "μsec": "us", "nsec": "ns", "vdc": "V", "adc": "A", "celsius": "°C", "deg c": "°C"},
}
_OTHER_UNITS: Final = {
    **dict.fromkeys(["min", "minutes"], (60.0, "s")),
    **dict.fromkeys(["h", "hours"], (3600.0, "s")),
    **{"days": (86_400.0, "s"), "fs": (1e-15, "s"), "logic": (1.0, "logic")},
}
_SCPI_OVER_RANGE: Final = 9.89e37
"""An over-range sample is written as 9.9E+37."""
_SPECIAL_VALUES: Final = {9.91e37: math.nan, 99.999e36: math.nan, 99.999e33: math.inf, 99.999e30: -math.inf}
"""SCPI's missing sample; and an Infiniium scope's hole, and its samples that are clipped above and below."""

_TIME: Final = re.compile(
    r"((elapsed|relative|rel\.?|sample|sim|simulation|test)[ _]?)?(time([ _]?(stamp|tags?|axis))?( \(.*\))?|t|x-axis)"
    r"|elapsed|date[ _/]?time|zeit|temps|tiempo|tempo|tijd|tid|czas|čas|aika|idő|zaman|время|时间|時間|시간",
    re.IGNORECASE,
)
_COUNTER: Final = re.compile(r"index|sequence|samples?( ?(number|no\.?|#))?|n[or]\.?|#|row|points?", re.IGNORECASE)
_PROBE: Final = re.compile(r"(?P<kind>v|i[bcdegsx]?)\((?P<node>[^()]+)\)|(?P<source>.+)#branch", re.IGNORECASE)
_SHORT_UNIT: Final = re.compile(r".*s|[pnuμmk][VAW]|m[va]|[kMG]?Hz|°C|%")
"""`ms` and `mV` are units, but `A`, `ADC` and `UV` are names."""
_WITH_UNIT: Final = tuple(
    re.compile(pattern)
    for pattern in (
        r"(.*?)\s*[(\[{]\s*([^()\[\]]*?)\s*[)\]}]",  # Time (ms), LED1 [V]
        r"(.*?)\s*\bin (\S+)",  # C1 in V
        r"(.+?)\s*[/,]\s*(\S+)",  # t/ms
        r"(?i)((?:CH|MATH|REF)\d+) ?([mu]?[VAW])",  # CH1V
        r"(.+)[_ ]([munµμp]?s|[munµμ][VvAa]|[Vv]|degC|sec|seconds|volts|amps)",  # time_ms, LED1 mV
        r"(.+)_([Aa])",  # but not `Channel A`
    )
)


@frozen
class Unit:
    """The unit that a column's heading states."""

    scale: float
    symbol: str


@frozen
class Heading:
    """A column's heading, taken apart."""

    text: str
    name: str
    """Without the unit."""
    unit: Unit | None = None

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name))

    @property
    def is_counter(self) -> bool:
        return bool(_COUNTER.fullmatch(self.name))

    @property
    def is_nameless(self) -> bool:
        """Whether it says at most what the numbers are: `Value`, `Volt`, `mV`."""
        is_a_unit = self.unit is not None and read_unit(self.text) == self.unit
        return is_a_unit or self.text.lower() in ("", "logic", "value", "volt", "v")

    @property
    def in_seconds(self) -> bool:
        return self.unit is not None and self.unit.symbol == "s"


@lru_cache(maxsize=256)
def read_unit(text: str) -> Unit | None:
    """The unit that `text` spells, as instruments spell them: `mV`, `(us)`, `Volt DC`, `microseconds`."""
    text = re.sub(r"(?<=\w)\s?(DC|AC)$", "", text.strip("()[] "))
    if text in _OTHER_UNITS:
        return Unit(*_OTHER_UNITS[text])
    parsed = parse_unit(_SPELLINGS.get(text.lower(), text)) if text else None
    return Unit(10.0 ** parsed[0], parsed[1].unit) if parsed else None


def time_scale(heading: Heading, options: ReadOptions, span: Span) -> float:
    """The seconds in one unit of a time column."""
    if options.time_unit:
        unit = read_unit(options.time_unit)
        if not unit or unit.symbol != "s":
            raise error("bad-option", f"`{options.time_unit}` is not a unit of time", help="try s, ms or us")
        return unit.scale
    if heading.unit and heading.in_seconds:
        return heading.unit.scale
    if heading.unit or ("(" in heading.name and "Tags" not in heading.name and not options.time):
        message = f"cannot tell the unit of time from `{heading.text}`"
        raise error("time-unit", message, span, "give it with --time-unit, such as ms")
    return 1.0


def in_base_units(values: Values, unit: Unit | None) -> Values:
    """Converted in place. The huge numbers that stand for missing and over-range samples become NaN and infinities."""
    if np.fmax.reduce(values) >= min(_SPECIAL_VALUES) / 2 or np.fmin.reduce(values) <= -_SCPI_OVER_RANGE:
        for written, meant in _SPECIAL_VALUES.items():
            values[(values > written * (1 - 1e-6)) & (values < written * (1 + 1e-6))] = meant  # it may be a float32
        beyond = np.abs(values) >= _SCPI_OVER_RANGE
        values[beyond] = np.copysign(np.inf, values[beyond])
    if unit and unit.scale < 1:  # dividing keeps 5500 mV equal to 5.5 V
        values /= float(f"{1 / unit.scale:.15g}")
    elif unit and unit.scale > 1:
        values *= unit.scale
    return values


def read_heading(text: str) -> Heading:
    return evolve(_read_heading(unicodedata.normalize("NFKC", text)), text=text)  # full-width brackets, ℃


def _read_heading(text: str) -> Heading:
    if probe := _PROBE.fullmatch(text):
        symbol = "V" if probe["kind"] in ("V", "v") else "A"
        node = probe["node"] or probe["source"]
        if (unit := read_unit(node)) and unit.symbol == symbol and node[-1].isupper():  # I(mA)
            return Heading(text, probe["kind"] or node, unit)
        return Heading(text, node if symbol == "V" else f"I_{node}", Unit(1.0, symbol))
    for pattern in _WITH_UNIT:
        if (match := pattern.fullmatch(text)) and (unit := read_unit(match[2])):
            return Heading(text, match[1], unit)
    is_word = len(text) > 3 or _SHORT_UNIT.fullmatch(text)
    return Heading(text, text, read_unit(text) if is_word else None)
