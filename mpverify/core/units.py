"""Quantities: dimensions, the units that spell them, and integer time.

A value is a float in base SI units, with temperatures in °C and percentages as ratios.
An instant or a duration is a whole number of picoseconds.
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Final

from attrs import evolve, field, frozen

PS_PER_SECOND: Final = 10**12


@frozen
class Dimension:
    """Powers of volt, ampere, second and kelvin. A gain in decibels is a dimension of its own."""

    volt: int = 0
    ampere: int = 0
    second: int = 0
    kelvin: int = 0
    celsius: bool = False
    """A point on the temperature scale, as opposed to a difference between two."""
    share: bool = field(default=False, eq=False, repr=False)
    """It is written as a percentage for each unit of something: `%/V`."""
    decibel: int = field(default=0, repr=False)

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension.of(ours + theirs for ours, theirs in zip(self.powers, other.powers, strict=True))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, power: int) -> "Dimension":
        return Dimension.of(ours * power for ours in self.powers)

    @classmethod
    def of(cls, powers: Iterable[int]) -> "Dimension":
        """The dimension that has these `powers`."""
        volt, ampere, second, kelvin, decibel = powers
        return cls(volt, ampere, second, kelvin, decibel=decibel)

    @property
    def powers(self) -> tuple[int, ...]:
        return self.volt, self.ampere, self.second, self.kelvin, self.decibel

    @property
    def difference(self) -> "Dimension":
        """The dimension of a difference between two such values: K for °C, and otherwise the same."""
        return evolve(self, celsius=False)

    @property
    def unit(self) -> str:
        """The base unit's symbol; empty for a plain number."""
        if self.share:
            return f"%/{(self**-1).unit}"
        if self in _SYMBOLS:
            return _SYMBOLS[self]
        powers = zip(("V", "A", "s", "K", "dB"), self.powers, strict=True)
        return "·".join(symbol if power == 1 else f"{symbol}^{power}" for symbol, power in powers if power)


NUMBER: Final = Dimension()
VOLTAGE: Final = Dimension(volt=1)
CURRENT: Final = Dimension(ampere=1)
TIME: Final = Dimension(second=1)
TEMPERATURE: Final = Dimension(kelvin=1, celsius=True)
TEMPERATURE_DIFFERENCE: Final = Dimension(kelvin=1)
FREQUENCY: Final = NUMBER / TIME
RESISTANCE: Final = VOLTAGE / CURRENT
POWER: Final = VOLTAGE * CURRENT
CHARGE: Final = CURRENT * TIME

_UNITS: Final = {
    "V": VOLTAGE,
    "A": CURRENT,
    "s": TIME,
    "Hz": FREQUENCY,
    "Ω": RESISTANCE,
    "W": POWER,
    "F": CHARGE / VOLTAGE,
    "H": RESISTANCE * TIME,
    "C": CHARGE,
    "A/V": CURRENT / VOLTAGE,
    "°C": TEMPERATURE,
    "K": TEMPERATURE_DIFFERENCE,
    "K/W": TEMPERATURE_DIFFERENCE / POWER,
    "dB": Dimension(decibel=1),
}
_SYMBOLS: Final = {dimension: symbol for symbol, dimension in _UNITS.items()}
_SPELLINGS: Final = {
    **dict.fromkeys(["ohm", "Ohm", "ohms", "\N{OHM SIGN}"], "Ω"),
    **dict.fromkeys(["degC", "ºC", "℃"], "°C"),
    **dict.fromkeys(["degC/W", "°C/W"], "K/W"),
}
SLOPES: Final = {(above / TIME).unit: above.unit for above in (VOLTAGE, CURRENT, TEMPERATURE_DIFFERENCE)}
"""The unit of each rate of change, and that of what changes."""
SHARES: Final = {
    share.unit: share
    for share in (evolve(below**-1, share=True) for below in (VOLTAGE, CURRENT, TEMPERATURE_DIFFERENCE))
}
"""The units in which a regulation is given, such as `%/V`."""
_UNPREFIXED: Final = {"°C", "K", "K/W", "dB"}
_PARTS: Final = {"": 0, "%": -2, "ppm": -6}
"""The units of a plain number, and their powers of ten."""
_LONG_TIMES: Final = {
    **dict.fromkeys(["min", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hour", "hours"], 3600),
}
_PREFIXES: Final = {"p": -12, "n": -9, "u": -6, "\N{MICRO SIGN}": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_PRINTED_PREFIXES: Final = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_QUANTITY: Final = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")


def parse_unit(text: str) -> tuple[int, Dimension] | None:
    """The power of ten and the dimension that `text` spells, or None if it is no unit."""
    if text in _PARTS:
        return _PARTS[text], NUMBER
    if text in SHARES:
        return -2, evolve(SHARES[text], share=False)
    if (symbol := _SPELLINGS.get(text, text)) in _UNITS:
        return 0, _UNITS[symbol]
    symbol = _SPELLINGS.get(text[1:], text[1:])
    if text[0] in _PREFIXES and symbol in _UNITS and symbol not in _UNPREFIXED:
        return _PREFIXES[text[0]], _UNITS[symbol]
    return None


def parse_scale(text: str) -> tuple[Decimal, Dimension] | None:
    """The size in base units and the dimension of any unit. That may be minutes, or one unit over another: `V/us`."""
    if text in _LONG_TIMES:
        return Decimal(_LONG_TIMES[text]), TIME
    if unit := parse_unit(text):
        return Decimal(1).scaleb(unit[0]), unit[1]
    above, _, below = text.partition("/")
    if above and below and "/" not in below and (top := parse_scale(above)) and (bottom := parse_scale(below)):
        ratio = top[1] / bottom[1]
        return top[0] / bottom[0], as_share(ratio) if above == "ppm" else ratio
    return None


def as_share(dimension: Dimension) -> Dimension:
    """`dimension`, printed as a percentage for each volt, ampere or kelvin if it is the reciprocal of one."""
    return next((share for share in SHARES.values() if share == dimension), dimension)


def parse_quantity(text: str) -> tuple[float, Dimension] | None:
    """The value and dimension of text such as `1.6 ms`, or None. `4500mV` and `4.5V` give the same float."""
    match = _QUANTITY.fullmatch(text)
    unit = parse_scale(match[2]) if match else None
    if not match or not unit:
        return None
    value = float(Decimal(match[1]) * unit[0])
    return (value, unit[1]) if math.isfinite(value) else None


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """`value`, in base units, as an engineer writes it: `1.6 ms`. The unit `%` prints a ratio as a percentage."""
    if unit == "%" or unit in SHARES:
        return f"{value * 100:.{digits}g} {unit}"
    if unit in SLOPES:
        size, time = next((each for each in ((1e6, "µs"), (1e3, "ms")) if abs(value) >= each[0]), (1, "s"))
        return f"{format_quantity(value / size, SLOPES[unit], digits)}/{time}"
    if unit not in _UNITS or unit in _UNPREFIXED or value == 0 or not math.isfinite(value):
        return f"{value + 0.0:.{digits}g} {unit}".rstrip()
    rounded = Decimal(f"{value:.{digits - 1}e}")
    exponent = min(9, max(-12, rounded.adjusted() // 3 * 3))
    return f"{float(rounded.scaleb(-exponent)):.{max(digits, 3)}g} {_PRINTED_PREFIXES[exponent]}{unit}"


def picoseconds(seconds: float) -> int:
    return round(seconds * PS_PER_SECOND)


def seconds(ps: int) -> float:
    return ps / PS_PER_SECOND


def format_time(ps: int, digits: int = 5) -> str:
    """A time in picoseconds, as an engineer writes it: `1.6 ms`."""
    return format_quantity(seconds(ps), "s", digits)
