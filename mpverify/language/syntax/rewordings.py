"""Turns of phrase about time and order, each with the sentence that says the same here.

A hint must keep the meaning. Where the words could mean two things, it gives both and says how they differ.
"""

from typing import Final

from mpverify.language.syntax.habits import TERM

_TIME: Final = r"(?:[0-9.]+ ?[pnuμm]?s\b|[Tt]_\w+(?:\.\w+)?)"
_BREAK: Final = r"(?:\b(?:when|then|always|never|while|until|only|from|to|within|for|and|or)\b|[,:()])"
_STATE: Final = rf"(?<![\w.])(?:(?!{_BREAK})\S)(?:(?!{_BREAK}).)*?"
"""A comparison or a phrase, with no clause of a rule in it."""
_CONDITION: Final = (
    r"(?<![\w.])(?:(?!\b(?:when|then|always|never|while|until|only)\b|[,:])\S)(?:(?!\b(?:then|only)\b|[,:]).)*?"
)
_RULE: Final = r"(?:^|(?<=[:,] ))"
_UP: Final = "(?:high|true|on)"
_DOWN: Final = "(?:low|false|off)"
_EDGE_OR_STATE: Final = "this could mean the instant of the change, or the state after it"
_ORDER: Final = "an order of events is written with `only when`"
_HELD: Final = "here a condition and its `for` go in parentheses"

# A pattern that must take in the place where parsing stopped, a message and the help.
REWORDINGS: Final = (
    # Measurements
    (
        rf"\b(change|regulation) of (\w+) (?:over|for|with|across) (\w+) (?:=|from) ({TERM}) ?(?:\.\.|to) ?({TERM})",
        "a regulation compares two operating points",
        r"write `\1 of \2 when \3 steps from \4 to \5`",
    ),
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
    (r"(\w+) does not (?:toggle|change)\b", "an edge has a direction", r"write `not (\1 rises or \1 falls)`"),
    (r"(\w+) pulses\b", "a pulse is an edge, or a state with its width", r"write `\1 rises`, or `\1 for TIME`"),
    (r"(?<!of )\b(\w+) rising\b(?: edge)?", "an edge is a verb", r"write `\1 rises`"),
    (r"(?<!of )\b(\w+) falling\b(?: edge)?", "an edge is a verb", r"write `\1 falls`"),
    (r"(\w+) (?:toggles|changes|transitions)\b", "an edge has a direction", r"write `(\1 rises or \1 falls)`"),
    (
        rf"(\w+) (?:goes|turns|becomes|is driven|is pulled) {_UP}\b",
        _EDGE_OR_STATE,
        r"write `\1 rises` for the instant, or `\1` for the state",
    ),
    (
        rf"(\w+) (?:goes|turns|becomes|is driven|is pulled) {_DOWN}\b",
        _EDGE_OR_STATE,
        r"write `\1 falls` for the instant, or `not \1` for the state",
    ),
    (
        rf"(?:(?:goes|climbs|crosses) (?:above|over)|rises (?:over|past|through|beyond|>)) ({TERM})",
        _EDGE_OR_STATE,
        r"write `rises above \1` for the instant, or `> \1` for the state",
    ),
    (
        rf"(?:(?:goes|drops|dips|sags|crosses) (?:below|under)|(?:falls|drops) (?:under|past|through|<)) ({TERM})",
        _EDGE_OR_STATE,
        r"write `falls below \1` for the instant, or `< \1` for the state",
    ),
    (rf"rises to ({TERM})", _EDGE_OR_STATE, r"write `rises above \1` for the instant, or `>= \1` for the state"),
    (
        rf"(?:falls|drops) to ({TERM})",
        _EDGE_OR_STATE,
        r"write `falls below \1` for the instant, or `<= \1` for the state",
    ),
    (rf"(?:crosses|reaches) ({TERM})", "an edge has a direction", r"write `rises above \1`, or `falls below \1`"),
    (
        r"\b(?:rises below|falls above)\b",
        "an edge ends on the far side of its level",
        "write `rises above`, or `falls below`",
    ),
    (rf"(\w+) (?:stays|remains|is held) {_UP}\b", "a logic signal is a condition by itself", r"write `\1`"),
    (rf"(\w+) (?:stays|remains|is held) {_DOWN}\b", "a logic signal is a condition by itself", r"write `not \1`"),
    (r"(\w+) (?:stops|ends|ceases)\b", _EDGE_OR_STATE, r"write `\1 falls` for the instant, or `not \1` for the state"),
    (r"(\w+) (?:starts|begins|resumes)\b", _EDGE_OR_STATE, r"write `\1 rises` for the instant, or `\1` for the state"),
    (r"(\w+) does not (rise|fall)\b", "`not` comes first", r"write `not \1 \2s`"),
    # When a response is due
    (
        rf"(?:within |after |in )?between ({_TIME}) and ({_TIME})(?: later)?(?= for\b| until\b|$)",
        "a window of time is written with `within`",
        r"write `within \1..\2` for a response, or `in \1..\2` for a value",
    ),
    (
        rf"\bafter ({_TIME}) ?(?:\.\.|to) ?({_TIME})",
        "a window of time is written with `within`",
        r"write `within \1..\2`",
    ),
    (
        rf"\b(?:no later than|in less than|in under|within at most) ({_TIME})",
        "a deadline is `within`",
        r"write `within \1`",
    ),
    (
        rf"\b(?:no sooner than|no earlier than|not before|after at least|only after) ({_TIME})",
        "a response needs a latest time too",
        r"write `within \1..LATEST`",
    ),
    (
        rf"(?<=\S )after ({_TIME})(?= for\b| until\b|$)",
        "`after` could mean by then, or not before then",
        r"write `within \1` for by then, or `within \1..LATEST` for not before",
    ),
    (
        rf"{_RULE}({_CONDITION}) within ({_TIME}(?:\.\.{_TIME})?) (?:of|after|from) (.+)$",
        "the trigger comes first",
        r"write `when \3 then \1 within \2`",
    ),
    (
        rf"\bthen ({_STATE}) then ({_STATE})$",
        _ORDER,
        r"write a rule for each response, and one for their order: `\2 only when \1`",
    ),
    (
        r"\bthen .+ (?:within|for) \S+(?: [pnuμm]?s)? (?:and|then)\b",
        "a rule has one response, with one timing",
        "write a rule for each response",
    ),
    # How long a state lasts
    (rf"({_STATE}) for ({TERM}) (and|or) ({_STATE}) for ({TERM})", _HELD, r"write `(\1 for \2) \3 (\4 for \5)`"),
    (
        rf"\bnever ({_CONDITION}) for (?:more than |longer than |at least )?({TERM})$",
        _HELD,
        r"write `never (\1 for \2)`",
    ),
    (rf"\bwhile ({_CONDITION}) for ({TERM}),", _HELD, r"write `while (\1 for \2),`"),
    (
        rf"\buntil ({_CONDITION}) for ({TERM})$",
        "a response has one `for` or one `until`",
        r"if it is the release that must last, write `until (\1 for \2)`; otherwise write two rules",
    ),
    (rf"({_STATE}) for ({TERM}) (and|or|to)\b", _HELD, r"write `(\1 for \2) \3`"),
    (
        rf"({_STATE}) for (?:at most|less than|no more than|no longer than|up to) ({TERM})",
        "`for` means at least",
        r"to bound how long it lasts, write a rule of its own: `when (\1) rises then not (\1) within \2`",
    ),
    (
        rf"\bfor ({_TIME}) ?(?:\.\.|to) ?({_TIME})",
        "`for` takes one time, and means at least",
        r"write `for \1`, and bound the other end with `when C rises then not C within \2`",
    ),
    # Order
    (
        rf"{_RULE}(?:always )?({_CONDITION}) (?:before|precedes) (?!{_TIME})(.+)$",
        _ORDER,
        r"write `\2 only when \1`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"{_RULE}never ({_CONDITION}) before (?!{_TIME})(.+)$",
        _ORDER,
        r"write `\1 only when \2`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"\bthen ({_CONDITION}) before (?!{_TIME})(.+)$",
        _ORDER,
        r"end this rule at `then \1`, and add another: `\2 only when \1`",
    ),
    (
        rf"{_RULE}(?:always )?({_CONDITION}) only after (.+)$",
        _ORDER,
        r"write `\1 only when \2`; add `within TIME` if the first may be over by then",
    ),
    (
        rf"{_RULE}(?:always )?({_CONDITION}) (?:after|follows) (?!{_TIME})(.+)$",
        "this could be meant either way",
        r"write `\1 only when \2` if it must not come first, or `when \2 then \1 within TIME` if it must follow",
    ),
    # Scopes
    (
        rf"{_RULE}((?:always|never|when) .+?) even (?:when|while|if|with) (.+)$",
        "a rule is tested at the default conditions, unless it names others",
        r"keep `\1`, and add `while \2, \1`",
    ),
    (
        rf"{_RULE}(when .+? then .+?) unless (.+)$",
        "`unless` could end the response, or excuse the whole rule",
        r"write `\1 until \2` if that ends it for good, or `while not (\2), \1`",
    ),
    (
        rf"{_RULE}(?:always )?({_CONDITION}) only while (.+)$",
        "`only while` is a scope",
        r"write `while \1, always \2`",
    ),
    (
        rf"{_RULE}({_CONDITION}) only if (.+)$",
        "`only if` could speak of each onset, or of every instant",
        r"write `\1 only when \2` for each onset, or `while \1, always \2` for every instant",
    ),
    (
        rf"{_RULE}((?:always|never|when) .+?) (?:unless|except when|except while) (.+)$",
        "an exception is a scope",
        r"write `while not (\2), \1`",
    ),
    (
        rf"{_RULE}((?:always|never) .+?) (?:while|during|when|if) (?!{_TIME})(.+)$",
        "the scope comes first",
        r"write `while \2, \1`",
    ),
    (
        rf"{_RULE}(when .+? then .+?) (?:while|during) (?!{_TIME})(.+)$",
        "the scope comes first",
        r"write `while \2, \1`",
    ),
    # Ranges
    (rf"(?:is )?within (?!{_TIME})({TERM}) of ({TERM})", "a tolerance is written with `in`", r"write `in \2 ± \1`"),
    (rf"({_STATE}) (?:is )?(?:outside(?: of)?|not in) (\S+)", "`not` comes first", r"write `not \1 in \2`"),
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
    (
        rf"({_STATE}) (?:at least |(?<!most )(?<!than ))([0-9]+) times (?:in|within|per|over) ({TERM})",
        "repeats are counted in a window",
        r"write `count of \1 over \3 >= \2`",
    ),
    (
        rf"({_STATE}) (?:at most|no more than) ([0-9]+) times (?:in|within|per|over) ({TERM})",
        "repeats are counted in a window",
        r"write `count of \1 over \3 <= \2`",
    ),
    (
        rf"({_STATE}) more than ([0-9]+) times (?:in|within|per|over) ({TERM})",
        "repeats are counted in a window",
        r"write `count of \1 over \3 > \2`",
    ),
    (
        rf"({_STATE}) twice (?:in|within|per|over) ({TERM})",
        "repeats are counted in a window",
        r"write `count of \1 over \2 >= 2`",
    ),
    (r"\bat (least|most) ([0-9]+) of\b", r"no `of` follows `at \1`", r"write `at \1 \2`"),
    (r"\bat (least|most) (?:one|two|three|four)\b", "a count is written in figures", r"write such as `at \1 2`"),
)
