"""Output that stays readable on a console that has no µ or Ω."""

import codecs
import io
import sys
from typing import Final

_HANDLER: Final = "mpverify.spell"
_SPELLINGS: Final = {
    "µ": "u",
    "μ": "u",
    "Ω": "ohm",
    "°": "deg",
    "σ": "sigma",
    "±": "+/-",
    "×": "*",
    "≤": "<=",
    "≥": ">=",
    "·": ".",
    "–": "-",
    "−": "-",
    "“": '"',
    "”": '"',
}


def prepare_streams() -> None:
    """A file or a pipe gets UTF-8. A console keeps its encoding, and what that lacks is spelt as a spec spells it."""
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER, encoding=None if stream.isatty() else "utf-8")


def _spell(problem: UnicodeError) -> tuple[str, int]:
    assert isinstance(problem, UnicodeEncodeError)
    lacking = problem.object[problem.start : problem.end]
    return "".join(_SPELLINGS.get(character, "?") for character in lacking), problem.end
