"""Spellings and turns of phrase that have one meaning, each with the words that say the same in the language.

They are tried in order. Words that could mean two things do not belong here: `syntax/rewordings.py` explains those.
"""

import re
from typing import Final, NamedTuple

from mpverify.language.syntax.habits import TERM
from mpverify.language.syntax.rewordings import CONDITION, RULE, STATE, TIME


class Rephrasing(NamedTuple):
    """A pattern, what takes its place, and what the user is told."""

    pattern: str
    rewrite: str
    message: str


def _each(message: str, *pairs: tuple[str, str], any_case: bool = True) -> list[Rephrasing]:
    return [Rephrasing("(?i)" * any_case + pattern, rewrite, message) for pattern, rewrite in pairs]


_FIGURE: Final = r"(?<![\w.])-?(?!0\b(?!\.[0-9]))[0-9]+(?:\.[0-9]+)?"
_UNIT: Final = r"(?:[pnuμmkMG]?(?:V|A|s|Hz|ohm|Ω)\b|%|degC|°C)"
_VALUE: Final = rf"-?[\w.]+(?: ?{_UNIT})?"
_NUMBERS: Final = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_OPENS_A_RULE: Final = r"(?:always|never|when|while)\b"
_GOES_ON: Final = r"(?:and|or|for|within|until|in|to|of|after|before|while|unless|when|if|is|over)\b"
_MODAL: Final = r"(?:(?:is|are|must|shall|should|will|can|may|does) )?"
_IN_A_WINDOW: Final = rf"(?:in|within|per|over) ({TERM})"

SPELLINGS: Final = (
    *_each("the decimal mark is a point", (r"(?<![\[(])\b(0|[0-9]+(?!,[0-9]{3}(?![0-9]))),([0-9]+)", r"\1.\2")),
    *_each(
        "the unit goes after the whole number",
        (r"\b([0-9]+)(V|A)([0-9]+)\b", r"\1.\3\2"),
        (r"\b([0-9]+)([kM])([0-9]+)\b", r"\1.\3\2ohm"),
        (r"\b([0-9]+)([pnuμm])([0-9]+)([FHs])\b", r"\1.\3\2\4"),
        any_case=False,
    ),
    *_each(
        "a resistance is in `ohm`",
        (r"\b([0-9]+)R([0-9]+)\b", r"\1.\2ohm"),
        (r"\b([0-9]+)R\b", r"\1ohm"),
        any_case=False,
    ),
    *_each(
        "a temperature is in `degC`",
        (r"\b([0-9.]+) ?(?:(?:deg|degrees?) (?:C|[Cc]elsius)\b|C\b(?!\]))", r"\1degC"),
        any_case=False,
    ),
    *_each("a family gives its first and last string", (r"(?<=^signal )(\w+)\[([0-9]+)\]", r"\1[1..\2]")),
    *_each(
        "a range is written with `..`",
        (r"\b(\w+)\[([0-9]+) ?[-:,] ?([0-9]+)\]", r"\1[\2..\3]"),
        (rf"\bin ?\[({_VALUE}) ?, ?({_VALUE})\]", r"in \1..\2"),
        (rf"\b(?:in the range(?: of| from)?|(?:is|ranges) from) ({_VALUE}) ?(?:to|\.\.) ?({_VALUE})", r"in \1..\2"),
        (rf"(\bin |\bwithin |= ?)({_VALUE}) ?(?:\bto |~ ?)({_VALUE})", r"\1\2..\3"),
        (rf"(\bin )([0-9.]+ ?{_UNIT}?) ?- ?([0-9.]+ ?{_UNIT})(?! ?(?:\.\.|±|[-+*/]))", r"\1\2..\3"),
        (rf"\b(?:within|after|in) between ({TIME}) and ({TIME})(?: later)?", r"within \1..\2"),
        (rf"\bafter ({TIME}) ?(?:\.\.|to) ?({TIME})", r"within \1..\2"),
    ),
    *_each("a range is written with `in`", (rf"(?<!steps )\bbetween ({_VALUE}) and ({_VALUE})", r"in \1..\2")),
    *_each(
        "each figure needs its unit",
        (rf"({_FIGURE})(?=(?: ?(?:\.\.|typ|max) ?-?[0-9]+(?:\.[0-9]+)?)+ ?({_UNIT})(?<!%))", r"\1\2"),
        any_case=False,
    ),
    *_each("the ends of a row are `min`, `typ` and `max`", (r"(?<=\.)(min|max)imum\b", r"\1")),
    *_each("a part of a value is a product", (rf"(?<!within )\b([0-9.]+ ?%) of ({TERM})", r"\1 * \2")),
    *_each("a statement does not end with punctuation", (r"(?<!\.)[.;]$", "")),
    *_each(
        "conditions are joined by `and`, `or` and `not`",
        (r" ?&&? ?| but ", " and "),
        (r" ?\|\|? ?", " or "),
        (r"!(?!=) ?", "not "),
    ),
    *_each("a comparison is `>=` or `<=`", ("=<", "<="), (r"=>(?= ?-?[0-9])", ">=")),
)
"""For any statement."""

DECLARATIONS: Final = (
    *_each(
        "this statement has another keyword",
        (r"^(?:require|requirement|rule) (?=\S+.*:)", "req "),
        (r"^(?:import|using) (?=\S+$)", "use "),
        (r"^(?:let|def) (?=.*=)", "define "),
        (r"^(?:pin|input|output) (?=[\w, ]+: \w+$)", "signal "),
    ),
    *_each("a phrase is defined with `=`", (r"^(define [\w -]+?) ?(?::|==| as| means) ", r"\1 = ")),
    *_each("a colon must come before the rule", (rf'^(req [^\s:]+(?: "[0-9]+")?) (?={_OPENS_A_RULE})', r"\1: ")),
    *_each(
        "a row is written `min A typ B max C`",
        (r"(?<= )(min|max)imum(?= ?[=:]? ?-?[0-9])", r"\1"),
        (r"(?<= )(?:typical|nominal|nom)(?= ?[=:]? ?-?[0-9])", "typ"),
        (r"(?<= )(min|typ|max) ?[=:] ?(?=-?[0-9])", r"\1 "),
        (r", ?(?=(?:min|typ|max) -?[0-9])", " "),
        (r"\b(?:min|typ) - (?=typ|max)", ""),
        (rf"\btyp ({TERM}) ?± ?([0-9.]+ ?%)", r"min \1 * (1 - \2) typ \1 max \1 * (1 + \2)"),
        (rf"\btyp ({TERM}) ?± ?({TERM})", r"min \1 - \2 typ \1 max \1 + \2"),
        (rf"\bmax ?± ?({TERM})", r"min -\1 max \1"),
    ),
    *_each(
        "a regulation compares two operating points",
        (
            rf"\b(change|regulation) of (\w+) (?:over|for|with|across) (\w+) "
            rf"(?:=|from) ({TERM}) ?(?:\.\.|to) ?({TERM})",
            r"\1 of \2 when \3 steps from \4 to \5",
        ),
    ),
)
"""For the heads of statements, and for rows."""

TERMS: Final = (
    *_each(
        "a comparison is written with its sign",
        (r"\b(?:(?:greater|higher|more) than or equal to|at or above|equal to or (?:greater|higher) than)\b", ">="),
        (r"\b(?:(?:less|lower) than or equal to|at or below|equal to or (?:less|lower) than)\b", "<="),
        (rf"\b(?:is|=) ({_VALUE}) or (?:more|higher|above|greater)\b", r">= \1"),
        (rf"\b(?:is|=) ({_VALUE}) or (?:less|lower|below)\b", r"<= \1"),
    ),
    *_each(
        "comparisons cannot be chained",
        (rf"\b(not|any|every) ({_VALUE} ?([<>])=? ?{_VALUE} ?\3=? ?{_VALUE})", r"\1 (\2)"),
        (rf"(?<![\w.])({_VALUE} ?([<>])=?) ?({_VALUE}) ?(\2=? ?{_VALUE})", r"\1 \3 and \3 \4"),
    ),
    *_each(
        "strings are counted with `any`, `every` and `at least`",
        (r"\b(?:one or more|at least one)(?: of)?\b", "any"),
        *((rf"\b(least|most|than) {word}\b", rf"\1 {count}") for count, word in enumerate(_NUMBERS, 1)),
        *((rf"\b{word}(?= or more| strings)", str(count)) for count, word in enumerate(_NUMBERS, 1)),
        (r"(?<![\w.])([0-9]+) or more(?= [a-z]+s\b)", r"at least \1"),
        (r"\b(when|while|if|and) ([0-9]+)(?= strings\b)", r"\1 at least \2"),
        (r"\ball (?:of )?(?:the )?[0-9]+ (?=(?:LED )?(?:strings|channels|LEDs)\b)", "all "),
        (r"\bat (least|most) ([0-9]+) of\b", r"at \1 \2"),
        (r"\bmore than ([0-9]+) (?=strings?\b|stringǁ)", r"not at most \1 "),
    ),
    *_each(
        "a string with no current is off",
        (r"\b(?:there is )?no (?:LED|string) current(?: flows)?", "strings off"),
        (r"\b((?:LED\w*|string) current) (?:is|=|(?:goes|drops|falls) to) (?:zero|0(?: ?m?A)?)(?![\w.])", r"\1 off"),
    ),
    *_each(
        "each side of `and` is a whole condition",
        (
            r"\b([A-Z_]+[0-9]+) (and|or) ([A-Z_]+[0-9]+) (?:is|are) (?:both )?([a-z]+)\b(?= then|,| for| within|$)",
            r"\1 \4 \2 \3 \4",
        ),
    ),
    *_each(
        "a frequency is that of SW_FREQ",
        (r"\b(?:(?:the )?(?:converter|chip|part) )?(?:switches|switching) at (?=[0-9])", "SW_FREQ = "),
    ),
    *_each(
        "a tolerance or a range is written with `in`",
        (rf"\bwithin (?!{TIME})(?:± ?)?({_VALUE}) of ({_VALUE})", r"in \2 ± \1"),
        (r"\bwithin (?=[-0-9.]+ ?(?:[pnuμmkM]?(?:V|A|Hz)\b|degC|°C|%) ?(?:\.\.|±))", "in "),
        (r"\boutside(?: of)? (?=\S+\.\.|\w+$)", "not in "),
    ),
    *_each(
        "repeats are counted in a window",
        (rf"({STATE}) (?:at most|no more than) ([0-9]+) times {_IN_A_WINDOW}", r"count of \1 over \3 <= \2"),
        (rf"({STATE}) more than ([0-9]+) times {_IN_A_WINDOW}", r"count of \1 over \3 > \2"),
        (rf"({STATE}) (?:at least |(?<!than ))([0-9]+) times {_IN_A_WINDOW}", r"count of \1 over \3 >= \2"),
        (rf"({STATE}) twice {_IN_A_WINDOW}", r"count of \1 over \2 >= 2"),
    ),
    *_each(
        "`for` already means at least",
        (rf" (?:(?:and|that) )?(?:lasts|lasting|persists|continues)(?: for)?(?= (?:[a-z]+ ){{0,2}}{TIME})", " for"),
        (r"\bfor (?:at least|more than|longer than|over|a minimum of|>=?) ?(?=[\w(])", "for "),
        (rf"\bfor ({TIME}) or (?:more|longer)\b", r"for \1"),
        (rf"(?<=[0-9V]) (?:more|longer) than (?={TIME})| during (?={TIME})", " for "),
    ),
    *_each(
        "a deadline is `within`",
        (rf"\b(?:no later than|(?:with)?in (?:less than|under|at most|no more than)) (?={TIME})", "within "),
        (rf"\b(?<!not )(?<!only )(?:by|before) (?={TIME})", "within "),
        (r" (?:immediately|at once|instantly)\b", ""),
    ),
    *_each(
        "an edge is a verb",
        (r"\b(?:an? |the )?(?:rising|positive) edge (?:of|on) (\w+)", r"\1 rises"),
        (r"\b(?:an? |the )?(?:falling|negative) edge (?:of|on) (\w+)", r"\1 falls"),
        (r"(?<!of )\b(\w+) rising(?: edge)?(?= then| above|,)", r"\1 rises"),
        (r"(?<!of )\b(\w+) falling(?: edge)?(?= then| below|,)", r"\1 falls"),
        (r"\b(\w+) does not (?:toggle|change)\b", r"not (\1 rises or \1 falls)"),
        (r"\b(\w+) does not (rise|fall)\b(?! above| below)", r"not \1 \2s"),
    ),
)
"""For the conditions and times of any rule, phrase or method."""

CLAUSES: Final = (
    *_each(
        "a rule is `always C`, `never C`, `when C then R` or `R only when C`",
        (r"\btill\b", "until"),
        (r"^(?:assert|ensure|check|verify)(?: that)? ", ""),
        (rf"{RULE}(?:if|whenever|once|as soon as|after|on) (?!{TIME})", "when "),
        (rf"^(?:as long as|during|with|for|at(?! least| most)) (?!{TIME})(?=.*,)", "while "),
        (r"\b(then|and) if\b", r"\1 when"),
        (r"^(when .+?) and when\b", r"\1 and"),
    ),
    *_each(
        "`then` stands between a trigger and its response",
        (r" ?(?:, ?then\b|->|=>|→) ?", " then "),
        (r"^((?:while [^,]+, )?when [^,:]+?) ?[,:] ?(?!.*\b(?:then|when)\b)", r"\1 then "),
        (rf"^(?!.*\b(?:then|only)\b)(.*\bwhen .*[0-9] ?{_UNIT}) (?:than |(?!{_GOES_ON})(?=[a-z]))", r"\1 then "),
        (r"^(when [^,]+?) ?, ?(?:and )?(?!when)(?=.*\bthen\b)", r"\1 and "),
        (r"(\bthen [^,]+?) ?, ?(?=(?:and|until|within|for)\b)", r"\1 "),
    ),
    *_each(
        "a `while` ends with a comma, and a whole rule follows it",
        (r"^(while [^,]+?) (?=always\b|never\b|when\b)(?<!is )(?<!only )", r"\1, "),
        (r"^(while [^,]+?) then\b", r"\1,"),
        (r"^while ([^,]+), (?!.*\b(?:when|always|never)\b)(.+ (?:within|until) .+)$", r"when \1 then \2"),
    ),
    *_each(
        "`always` and `never` come first",
        (rf"(^|^while [^,]+, )(?!{_OPENS_A_RULE})({STATE}) {_MODAL}(always|never) (?:be )?", r"\1\3 \2 "),
        (r"\bthen always\b", "then"),
        (r"\bthen never (.+?)(?= (?:within|for|until) |$)", r"then not (\1)"),
        (r"(\bthen .+) never\b", r"\1 not"),
        (r"(\bthen .+) always\b", r"\1"),
    ),
    *_each(
        "the trigger comes first",
        (rf"^({CONDITION}) within ({TIME}(?:\.\.{TIME})?) (?:of|after|from) (.+)$", r"when \3 then \1 within \2"),
        (rf"^(?!{_OPENS_A_RULE})({CONDITION})(?<! only)(?<! even) (?:if|whenever|once) (.+)$", r"when \2 then \1"),
    ),
    *_each(
        "the scope comes first",
        (rf"^(?:always )?({CONDITION}) only while (.+)$", r"while \1, always \2"),
        (r"^((?:always|never) .+?) (?:unless|except when|except while) (.+)$", r"while not (\2), \1"),
        (rf"^((?:always|never) .+?)(?<! even)(?<! only) (?:while|during|when|if) (?!{TIME})(.+)$", r"while \2, \1"),
        (rf"^(?!while\b)(.+?)(?<! even) (?:while|as long as) (?!{TIME})(.+)$", r"while \2, \1"),
    ),
    *_each(
        "a response lasts by itself, and `within` comes before its `for` or `until`",
        (r"(\bthen .+) and (?:it |they )?(?:stays?|remains?) (?:off|on|so|latched|that way)(?= until\b| for\b)", r"\1"),
        (rf"(\bthen .+) for ({TERM}) within ({TERM})$", r"\1 within \3 for \2"),
        (rf"\buntil (.+) within ({TERM})$", r"within \2 until \1"),
        (rf"(\bthen .+ within {TIME}) (?:of|after) (?:that|it)$", r"\1"),
    ),
    *_each(
        "here a condition and its `for` go in parentheses",
        (rf"\bnever (?!\()({CONDITION}) for ({TERM})$", r"never (\1 for \2)"),
        (rf"^while (?!\()({CONDITION}) for ({TERM}),", r"while (\1 for \2),"),
        (
            rf"(?<=^when )({STATE}) for ({TERM}) (and|or) ({STATE}) for ({TERM})(?= then)",
            r"(\1 for \2) \3 (\4 for \5)",
        ),
        (rf"(?<=^when )({STATE}) for ({TERM}) (and|or)\b", r"(\1 for \2) \3"),
    ),
    *_each("`it` is the string", (r"(\b(?:string|LED)(?:(?!\b(?:every|all)\b).)* then )it\b", r"\1the string")),
    *_each(
        "a rule about one string and the others leaves out `any`",
        (
            r"^when any (?!other)(?=.+ then .*(?<!every )(?<!any )\b(?:others?|remaining|th(?:at|is|e) string(?!s)))",
            "when ",
        ),
    ),
    *_each(
        "a condition alone is not a rule",
        (r"^(while [^,]+, )(?!.*\b(?:when|always|never|only|then|before|after|unless)\b)", r"\1always "),
        (r"^(?!.*\b(?:when|always|never|only|then|if|until|before|after|unless|for|within)\b)(?=.)", "always "),
    ),
)
"""For a rule, without its heading."""

START_UP: Final = re.compile(
    r"(?i)^(?:at|during|on) (rest|start[-ǁ ]*up|power[- ]?(?:up|on))\b[,:]? "
    r"| (?:at|during) (rest|start[-ǁ ]*up|power[- ]?(?:up|on))$"
)
"""A clause of a rule's heading, written inside the rule."""
