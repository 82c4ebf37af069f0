"""Whether a note in words tells of a failure: `FAIL on retest`, `reads 7 uA hot`, or `no` under `Pass?`.

Words cannot be judged as a reading can. What is found here only keeps a test from passing until somebody has looked.
"""

import re
from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

_LONGEST: Final = 2000
_CLAUSE_END: Final = re.compile(r"[;!\n]|[.,](?= |$)| - | but ", re.IGNORECASE)
_FAILURE: Final = re.compile(
    r"(?<![\w/-])(?:fail(?:s|ed|ing|ures?)?|reject(?:s|ed)?|nok|(?-i:NG|OOS)|non-?(?:compliant|conforming)|no[ -]go"
    r"|(?:out(?:side)?(?:[ -]of)?|over|above|below|under|beyond|past|exceed(?:s|ed)?)[ -](?:the |its )?"
    r"(?:spec(?:ification)?s?|limits?|tolerance|max(?:imum)?|min(?:imum)?)|too (?:high|low|slow|fast|late|early)"
    r"|(?:not|never|\w+n['’]t) (?:pass(?:ed|ing)?|ok|good|meet|comply|in spec|within|latch|trip|start|respond|recover)"
    r")(?![\w/]|[ -]safe)|[✗✘❌]",
    re.IGNORECASE,
)
_DENIED: Final = re.compile(
    r"(?:\b(?:no|not|never|without|none|zero|0|if|unless|would|pass or)|n['’]t)\s+(?:\w+\s+){0,2}$", re.IGNORECASE
)
_NONE_COUNTED: Final = re.compile(r"\s*[:=]\s*(?:0|no|none)\b", re.IGNORECASE)
_ANSWERS: Final = {
    r"(?:is )?(?:pass(?:ed|es)?|ok|good|accept(?:ed)?|compli(?:es|ant)|(?:with)?in (?:spec|limits?))": "n no false 0",
    r"(?:is )?(?:fail(?:ed|s|ure)?|reject(?:ed)?|ng|nok|out of (?:spec|limits?))": "y yes true x 1 ✓ ✔",
}
"""Headings that ask whether the row passed, each with the answers that say that it did not."""

_FIGURE: Final = re.compile(
    r"(?<![\w.,#/:±+-])(?P<figure>[<>]?-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
    r"(?: ?(?P<unit>(?i:[pnuµμmkg]?(?:[vaswfΩ]|hz|ohms?)|[°º]?c|degc|%)))?)"
    r"(?![\w%]|[-/:.]\w)"
)
_READ: Final = re.compile(r"reads?|readings?|measure[sd]|got|gave|gives|saw|shows?|showed|drew|draws", re.IGNORECASE)
_AGAIN: Final = re.compile(r"re-?(?:test|peat|measure|run|check)(?:e?d)?|hot|cold", re.IGNORECASE)
_FILLER: Final = re.compile(r"is|was|were|of|to|about|approx|around|only|now|then|a|an|the|up|down", re.IGNORECASE)
_SETTING: Final = re.compile(
    r"range|scale|div|resolution|steps?|limits?|spec|typ(?:ical)?|nominal|expected|offset|uncertainty|accuracy|supply"
    r"|psu|input|probe|shunt|filter|bandwidth|bw|timebase|trigger|window|dwell|soak(?:ed)?|wait(?:ed)?|warm-?up|ambient"
    r"|compliance|clamp|margin|noise|edges?|later|earlier|apart|higher|lower|more|less|ramp|setting|aperture",
    re.IGNORECASE,
)
_INTRODUCES_SETTING: Final = re.compile(
    r"at|@|with|within|for|after|every|by|per|on|from|using|used|set|forced?|applied|held|max|min", re.IGNORECASE
)


class Mention(NamedTuple):
    """A figure among words that do not say that it is a setting."""

    figure: str
    """With any unit."""
    stated: bool
    """The words say that it was read."""


def tells_of_failure(text: str, heading: str, names: Collection[str]) -> bool:
    """Whether `text`, under `heading`, says that something failed. `names` are signals, such as a pin called FAIL."""
    for question, answers in _ANSWERS.items():
        if re.fullmatch(question, heading.rstrip("? "), re.IGNORECASE) and text.casefold() in answers.split():
            return True
    return any(
        not (_DENIED.search(clause[: found.start()][-60:]) or _NONE_COUNTED.match(clause, found.end()))
        for clause in _CLAUSE_END.split(text[:_LONGEST])
        for found in _FAILURE.finditer(clause)
        if found[0] not in names
    )


def mentions(text: str, settings: Collection[str]) -> Iterator[Mention]:
    """The figures in `text` that may be readings. One that follows a name among `settings` is that setting's.

    A number with no unit counts only where the words say that it was read, or there are no words.
    """
    wordless = not re.search(r"[^\W\d]", text)
    for clause in _CLAUSE_END.split(text[:_LONGEST].replace("\N{MINUS SIGN}", "-")):
        for found in _FIGURE.finditer(clause):
            before = [word for word in re.findall(r"[\w-]+|@", clause[: found.start()]) if not _FILLER.fullmatch(word)]
            last, after = "".join(before[-1:]), "".join(re.findall(r"^ ?([\w-]+)", clause[found.end() :]))
            named = any(word.casefold() in settings for word in (*before[-2:], after))
            if named or _INTRODUCES_SETTING.fullmatch(last) or _SETTING.fullmatch(last) or _SETTING.fullmatch(after):
                continue
            stated = bool(_READ.fullmatch(last) or _AGAIN.fullmatch(last))
            if found["unit"]:
                yield Mention(found["figure"], stated)
            elif wordless or _READ.fullmatch(last) or (stated and not found["figure"].isdecimal()):
                yield Mention(found["figure"], stated=False)
