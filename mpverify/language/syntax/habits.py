"""What people bring from datasheets, schematics and other languages, and how it is written here."""

import re
from typing import Final

from mpverify.core.units import parse_scale

TERM: Final = r"-?[\w.]+(?: ?(?:[pnuμmkMG]?(?:V|A|s|Hz)\b|%))?"

# A pattern that must take in the place where parsing stopped, a message and the help.
HABITS: Final = (
    (
        r"\b([1-9][0-9]{0,2}),([0-9]{3})(?![0-9])(\w*)",
        "a number has no commas",
        r"write `\1\2\3`, or `\1.\2\3` for a decimal",
    ),
    (rf"\bin ?[\[(]({TERM}) ?, ?({TERM})[\])]", "a range is written with `..`", r"write `in \1..\2`"),
    (rf"(?<=[n=] )({TERM}) ?(?:to|~) ?({TERM})", "a range is written with `..`", r"write `\1..\2`"),
    (rf"(?:\bmax ?|(?<=^limit )\S+(?: \")? )± ?({TERM})", "a row gives each of its ends", r"write `min -\1 max \1`"),
    (
        rf"\bwithin ({TERM}) then",
        "`within` belongs to the response",
        r"move `within \1` after the response; a trigger that must last that long takes `for \1`",
    ),
    (
        r"\$?\w+_\{\w+\}\$?|\w+<sub>\w+</sub>",
        "a name is plain letters, digits and underscores",
        "write it without the markup",
    ),
    (r"(?://|/\*|--|;(?=.))", "a comment starts with `#`", "write `#`; each statement has a line of its own"),
    (r"([.;,])$", r"a statement does not end with `\1`", "remove it"),
)

SYNONYMS: Final = {
    ">": ("above", "over", "exceeds", "greater than", "higher than", "more than"),
    "<": ("below", "under", "less than", "lower than"),
    ">=": ("=>", "at least", "no less than", "not below"),
    "<=": ("=<", "at most", "no more than", "not above", "not exceed"),
    "then": (",", ":", "do"),
    "within": ("by", "before"),
    "for": ("during", "lasting"),
    "min": ("minimum",),
    "typ": ("typical", "nom", "nominal"),
    "max": ("maximum",),
    "*": ("x",),
    "=": (":", "as", "is", "==", "means"),
    ":": ("=",),
}
# A pattern for what a datasheet calls a measurement, and the help.
METHODS: Final = (
    ("(?:min|minimum) (?:pulse|width)", "bound it with a rule: `by when C for WIDTH then R`"),
    ("[0-9]+ (?:% )?(?:to|-) [0-9]+", "the marks come last: `rise time of X from 10% to 90%`"),
    ("max|maximum|highest", "write `peak of X`"),
    ("min|minimum|lowest|valley", "write `trough of X`"),
    ("average|avg|dc|value|voltage|current", "write `mean of X`"),
    ("rms", "write `mean of sqrt(mean of X * X over TIME)`"),
    ("duration|length|on - time|off - time|time of", "write `width of C`, for how long C lasts"),
    ("time|propagation|latency|timeout", "write `delay from C to R`"),
    ("period|interval", "write `frequency of C`, and give the row the reciprocals: `min 1 / 12ms max 1 / 8ms`"),
    ("droop|dip|sag|drop of", "write `undershoot of X when PIN steps from A to B`"),
    ("dropout|drop", "write such as `mean of VIN - VOUT`, `at` a supply that is too low to regulate"),
    ("slew|rate", "write `peak of (slope of X over TIME)`, or `trough` of it for a fall"),
    ("transient|response|step", "write `deviation of X when PIN steps from A to B`, or `settling time of X`"),
    ("regulation", "write `change of X when PIN steps from A to B`"),
    ("accuracy|error|tolerance", "write such as `mean of (X - NOMINAL) / NOMINAL`, and give the row in %"),
)
_UNIT_WORDS: Final = {
    "V": "v|volts?|vdc",
    "A": "a|amps?|amperes?",
    "s": "s|secs?|seconds?",
    "Hz": "hz|hertz",
    "ohm": "ohms?|r",
    "W": "w|watts?",
    "F": "f|farads?",
    "H": "h|henry|henries",
}
_PREFIX_WORDS: Final = {"": "", "milli": "m", "micro": "u", "nano": "n", "kilo": "k", "mega": "M", "meg": "M", "K": "k"}
_OTHER_UNITS: Final = {
    **dict.fromkeys(["°", "deg", "degc", "c", "oc", "celsius", "degrees"], "degC"),
    **dict.fromkeys(["percent", "pct"], "%"),
    **dict.fromkeys(["bool", "boolean", "bit", "digital"], "logic"),
    **dict.fromkeys(["mins", "minutes"], "min"),
    **dict.fromkeys(["hr", "hrs", "hours"], "h"),
    "db": "dB",
    "voltage": "V",
    "current": "A",
}


def unit_spelling(word: str) -> str:
    """The unit that `word` is another way to write; empty if there is none."""
    for unit, pattern in _UNIT_WORDS.items():
        if match := re.fullmatch(f"(.*?)(?i:{pattern})", word):
            prefix = _PREFIX_WORDS.get(match[1], match[1])
            if prefix == "M" and unit in "sVAFH":  # nobody means megaseconds
                prefix = "m"
            for spelling in (prefix + unit, prefix.lower() + unit):
                if spelling == "mHz":
                    return "MHz"
                if parse_scale(spelling) and spelling.endswith(unit) and spelling != word:
                    return spelling
    return _OTHER_UNITS.get(word.lower(), "")
