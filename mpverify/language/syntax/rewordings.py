"""Turns of phrase about time and order that need the user to choose or to add something.

A hint must keep the meaning. Where the words could mean two things, it gives both and says how they differ. Words that
have one meaning are rewritten instead, by `fixes/wordings.py`.
"""

from typing import Final

from mpverify.language.syntax.habits import TERM

TIME: Final = r"(?:[0-9.]+ ?[pnuμm]?s\b|[Tt]_\w+(?:\.\w+)?)"
_BREAK: Final = r"(?:\b(?:when|then|always|never|while|until|only|from|to|within|for|and|or)\b|[,:()])"
STATE: Final = rf"(?<![\w.])(?:(?!{_BREAK})\S)(?:(?!{_BREAK}).)*?"
"""A comparison or a phrase, with no clause of a rule in it."""
CONDITION: Final = (
    r"(?<![\w.])(?:(?!\b(?:when|then|always|never|while|until|only)\b|[,:])\S)(?:(?!\b(?:then|only)\b|[,:]).)*?"
)
RULE: Final = r"(?:^|(?<=[:,] ))"
_ORDER: Final = "an order of events is written with `only when`"
_HELD: Final = "here a condition and its `for` go in parentheses"

# A pattern that must take in the place where parsing stopped, a message and the help.
REWORDINGS: Final = (
    # Measurements
    (
        r"\b(?:line|load) regulation\b(?! of)(?: \S+)?",
        "a regulation compares two operating points",
        "write `change of X when PIN steps from A to B`, and give the row in V, A, % or %/V",
    ),
    (
        rf"\bsteps between ({TERM}) and ({TERM})",
        "a step has a direction",
        r"write a row for each: `steps from \1 to \2`, and `steps from \2 to \1`",
    ),
    (
        rf"\bsteps from .+ to {TERM} (?:at|with) [0-9.]+ ?\w+/\w+",
        "a step's edge is given as a time",
        "divide the step by that rate, and write `in TIME`",
    ),
    (
        r"\bmeasure efficiency(?: of .+)?$",
        "an efficiency names the power that goes in, and the power that comes out",
        "write such as `efficiency from VIN * I_IN to VOUT * I_OUT`",
    ),
    (
        rf"\bwhen (\w+) (?:steps|goes|changes|jumps|=) (?:from )?({TERM}) (?:to|-> ?) ?({TERM})",
        "a step between two levels belongs to a row's method",
        r"end the method with `when \1 steps from \2 to \3`; in a rule, write `varying \1` and bound the output",
    ),
    (
        r"\bsettling time of (\w+)(?! (?:to|within)\b)(?:$| .*$)",
        "a settling time needs its band",
        r"write such as `settling time of \1 to within 2% when CAUSE`",
    ),
    (
        r'\b(rise|fall) time of .* from "',
        r"after a \1 time, `from` gives its first mark",
        "put the datasheet's section before `measure`",
    ),
    # Edges
    (
        r"(\w+) (?:is (?:rising|falling)|(?:rises|falls|drops) by)\b",
        "a change of a value is taken over a time",
        r"compare `slope of \1 over TIME`, or name a level: `\1 rises above LEVEL`, `\1 falls below LEVEL`",
    ),
    (
        r"(\w+) (?:is monotonic|rises monotonically)\b",
        "a value that never falls has no negative slope",
        r"write `slope of \1 over TIME >= 0`",
    ),
    (r"(\w+) pulses\b", "a pulse is an edge, or a state with its width", r"write `\1 rises`, or `\1 for TIME`"),
    (r"(\w+) (?:toggles|changes|transitions)\b", "an edge has a direction", r"write `(\1 rises or \1 falls)`"),
    (rf"(?:crosses|reaches) ({TERM})", "an edge has a direction", r"write `rises above \1`, or `falls below \1`"),
    (
        r"\b(?:rises below|falls above)\b",
        "an edge ends on the far side of its level",
        "write `rises above`, or `falls below`",
    ),
    # When a response is due
    (
        rf"\b(?:no sooner than|no earlier than|not before|after at least|only after) ({TIME})",
        "a response needs a latest time too",
        r"write `within \1..LATEST`",
    ),
    (
        rf"(?<=\S )after ({TIME})(?= for\b| until\b|$)",
        "`after` could mean by then, or not before then",
        r"write `within \1` for by then, or `within \1..LATEST` for not before",
    ),
    (
        rf"\bthen ({STATE}) then ({STATE})$",
        _ORDER,
        r"write a rule for each response, and one for their order: `\2 only when \1`",
    ),
    (
        r"\bthen .+ (?:within|for) \S+(?: [pnuμm]?s)? (?:and|then)\b",
        "a rule has one response, with one timing",
        "write a rule for each response",
    ),
    # How long a state lasts
    (
        rf"\buntil ({CONDITION}) for ({TERM})$",
        "a response has one `for` or one `until`",
        r"if it is the release that must last, write `until (\1 for \2)`; otherwise write two rules",
    ),
    (rf"({STATE}) for ({TERM}) (and|or|to)\b", _HELD, r"write `(\1 for \2) \3`"),
    (
        rf"({STATE}) for (?:at most|less than|no more than|no longer than|up to) ({TERM})",
        "`for` means at least",
        r"to bound how long it lasts, write a rule of its own: `when (\1) rises then not (\1) within \2`",
    ),
    (
        rf"\bfor ({TIME}) ?(?:\.\.|to) ?({TIME})",
        "`for` takes one time, and means at least",
        r"write `for \1`, and bound the other end with `when C rises then not C within \2`",
    ),
    # Order
    (
        rf"{RULE}(?:always )?({CONDITION}) (?:before|precedes) (?!{TIME})(.+)$",
        _ORDER,
        r"write `\2 only when \1`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"{RULE}never ({CONDITION}) before (?!{TIME})(.+)$",
        _ORDER,
        r"write `\1 only when \2`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"\bthen ({CONDITION}) before (?!{TIME})(.+)$",
        _ORDER,
        r"end this rule at `then \1`, and add another: `\2 only when \1`",
    ),
    (
        rf"{RULE}(?:always )?({CONDITION}) only after (.+)$",
        _ORDER,
        r"write `\1 only when \2`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"{RULE}(?:always )?({CONDITION}) (?:after|follows) (?!{TIME})(.+)$",
        "this could be meant either way",
        r"write `\1 only when \2` if it must not come first, or `when \2 then \1 within TIME` if it must follow",
    ),
    # Scopes
    (
        rf"{RULE}(?!(?:always|never|when|while|limit|measure)\b|.* of )({CONDITION})(?<! only) when (.+)$",
        "this could be meant either way",
        r"write `when \2 then \1` if it must follow, or `\1 only when \2` if nothing else may cause it",
    ),
    (
        rf"{RULE}(?:always )?not ({STATE}) until (.+)$",
        "this could be meant either way",
        r"write `\1 only when \2` if it must not come first, or `when \2 then \1 within TIME` if it must follow",
    ),
    (
        rf"{RULE}((?:always|never|when) .+?) even (?:when|while|if|with) (.+)$",
        "a rule is tested at the default conditions, unless it names others",
        r"keep `\1`, and add `while \2, \1`",
    ),
    (
        rf"{RULE}(when .+? then .+?) unless (.+)$",
        "`unless` could end the response, or excuse the whole rule",
        r"write `\1 until \2` if that ends it for good, or `while not (\2), \1`",
    ),
    (
        rf"{RULE}({CONDITION}) only if (.+)$",
        "`only if` could speak of each onset, or of every instant",
        r"write `\1 only when \2` for each onset, or `while \1, always \2` for every instant",
    ),
    # Counting
    (
        r"\b(count|ripple|slope|mean|peak|trough|duty|frequency) of (?!.* over\b)(.+?) ?(?:[<>]|\bin\b).*$",
        r"a \1 needs a time to be taken over",
        r"write `\1 of \2 over TIME`",
    ),
    (
        r"\bmore than ([0-9]+) (?=[a-zA-Z]{3})(?!times)",
        "strings are counted with `at least`",
        r"write `not at most \1`",
    ),
)
