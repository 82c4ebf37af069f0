"""What a table's words say of the bench: the pins that it drives, their levels, and how a row might be measured."""

import re
from collections.abc import Iterator, Sequence
from typing import Final

from attrs import frozen

from mpverify.core.units import CURRENT, FREQUENCY, NUMBER, TEMPERATURE, TIME, VOLTAGE, parse_scale
from mpverify.importing.table import PrintedRow, plain

_VOLTS: Final = r"\+?(\d+(?:\.\d+)?) ?(m?V)\b"
_PIN: Final = r"V_?\(?[A-Z][A-Z0-9]*\)?|[A-Z]{2,6}"
_SETTING: Final = re.compile(rf"((?:(?:{_PIN}) ?= ?)+){_VOLTS}(?: to {_VOLTS})?")
_SUPPLIES: Final = ("VIN", "VCC", "VDD", "VS", "VBAT")
_ENABLES: Final = ("EN", "CTRL", "RUN", "CE")
_METHODS: Final = (
    (r"hyst", (VOLTAGE, TEMPERATURE), "hysteresis of PIN rising at CONDITION over LOW..HIGH"),
    (r"(high|on)\W+(level|voltage|threshold)|logic high", (VOLTAGE,), "level of PIN rising at CONDITION"),
    (r"(low|off)\W+(level|voltage|threshold)|logic low", (VOLTAGE,), "level of PIN falling at CONDITION"),
    (r"range|operating (input )?voltage", (VOLTAGE,), "by always CONDITION"),
    (
        r"threshold|lockout|uvlo|limit|shutdown (temp|thr)|thermal",
        (VOLTAGE, CURRENT, TEMPERATURE),
        "threshold of PIN {} at CONDITION",
    ),
    (r"(line|load) reg", None, "change of SIGNAL when PIN steps from LOW to HIGH"),
    (r"rise time|soft.?start", (TIME,), "rise time of SIGNAL"),
    (r"fall time", (TIME,), "fall time of SIGNAL"),
    (r"width|(on|off).time", (TIME,), "width of CONDITION"),
    (r"", (TIME,), "delay from CAUSE to CONDITION"),
    (r"switch|oscillat", (FREQUENCY,), "mean of SW_FREQ  # which needs `switch SW on high`"),
    (r"", (FREQUENCY,), "frequency of CONDITION"),
    (r"duty", (NUMBER,), "duty of CONDITION"),
    (r"", (VOLTAGE, CURRENT), "mean of SIGNAL"),
    (r"", None, 'in lab "HOW"'),
)
"""Words in a row's name, the dimensions that it may have, and the method that such a row usually takes."""


@frozen
class DefaultLevels:
    """The levels that hold for a whole table, such as `V_IN = 12 V`."""

    pins: dict[str, str]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "DefaultLevels":
        """The levels that every one of `texts` gives alike, of those that give any."""
        stated = [found for text in texts if (found := dict(_settings(plain(text))))]
        first = stated[0] if stated else {}
        return cls({pin: level for pin, level in first.items() if all(each.get(pin) == level for each in stated)})

    def statements(self) -> Iterator[str]:
        """What declares these pins and their levels."""
        if self.pins:
            yield f"signal {', '.join(self.pins)}: V"
            for pin in self.pins:
                yield f"{'supply' if pin in _SUPPLIES else 'enable' if pin in _ENABLES else 'drive'} {pin}"
            yield "conditions " + ", ".join(f"{pin} = {level}" for pin, level in self.pins.items())

    def parsed(self, conditions: str) -> tuple[str, str]:
        """A row's levels on these pins, for its `at` clause; and the rest of its conditions, as text."""
        levels, rest = dict[str, str](), []
        for clause in re.split(r" ?[,;] ", plain(conditions)):
            found = dict(_settings(clause)) if _SETTING.fullmatch(clause.rstrip(".")) else {}
            if found and found.keys() <= self.pins.keys() - levels.keys():
                levels |= found
            else:
                rest.append(clause)
        if re.search(r"\bor\b", " ".join(rest)):
            return "", plain(conditions)
        return ", ".join(f"{pin} = {level}" for pin, level in levels.items() if level != self.pins[pin]), ", ".join(
            rest
        )


def pins_rated(row: PrintedRow) -> list[str]:
    """The pins of a rating, if its name is only a list of pins, or a supply and its pin."""
    text = plain(row.symbol) or re.sub(r"(?i)\bpins?\b|(supply|input) voltage( range)?|[()]", "", plain(row.parameter))
    names = [name.strip() for name in text.strip(" .,").split(",")]
    return list(dict.fromkeys(map(_pin, names))) if all(re.fullmatch(_PIN, name) for name in names) else []


def suggested_method(row: PrintedRow, unit: str) -> str:
    """A method for `row`, with words in capitals for the user to fill in."""
    words, scale = plain(f"{row.parameter} {row.conditions}").lower(), parse_scale(unit)
    dimension = TEMPERATURE if unit == "K" else scale and scale[1]
    fitting = (
        method for name, kinds, method in _METHODS if re.search(name, words) and (not kinds or dimension in kinds)
    )
    return next(fitting).format("falling" if "falling" in words else "rising")


def _settings(text: str) -> Iterator[tuple[str, str]]:
    for found in _SETTING.finditer(text):
        is_whole = re.match(r" ?($|[,;.)]|unless|and )", text[found.end() :])  # and not `V_IN = 2 V + V_OUT`
        is_own = not re.search(r"[-+×/*\w] ?[-+×/*] ?$|\w$", text[: found.start()])
        is_step = found[4] and not float(found[2])
        for name in re.findall(_PIN, found[1]) if is_whole and is_own and not is_step else ():
            yield _pin(name), found[2] + found[3] + (f"..{found[4]}{found[5]}" if found[4] else "")


def _pin(name: str) -> str:
    """`V_EN` is the level on the pin EN. A supply keeps its V."""
    joined = re.sub(r"[_()]", "", name)
    if joined in _SUPPLIES or joined == "IN":
        return "VIN" if joined == "IN" else joined
    return joined[1:] if name.startswith(("V_", "V(")) else joined
