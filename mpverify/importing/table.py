"""A datasheet's tables as they are printed: the words of their headings and titles, and their rows as text."""

import html
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from typing import Final, NamedTuple

from attrs import Factory, define, frozen

UNREADABLE: Final = "\N{REPLACEMENT CHARACTER}"
"""It stands for a glyph whose meaning the file does not give, or one that is covered or struck out."""
GREEK: Final = dict(zip("mWDqbadhlptw£³´»", "µΩΔθβαδηλπτω≤≥×≈", strict=True))
"""What the Symbol font draws for the code of each of these letters."""


class Column(Enum):
    """What a column holds. The value matches its heading."""

    MIN = r"min(imum)?( limit| value)?|lower limit|最小值?"
    TYP = r"typ(ical)?( value)?|nom(inal)?|典型值?"
    MAX = r"max(imum)?( limit| value)?|upper limit|最大值?"
    VALUE = r"values?|limits?"
    UNIT = r"units?|单位|單位"
    SYMBOL = r"sym(bols?)?|符号|符號"
    CONDITIONS = (
        r"(test )?conditions?( ?/ ?(comments|notes))?|comments?|notes?|remarks?|temp(erature)?|t_[aj]|(测试)?条件"
    )
    PARAMETER = r"parameters?|characteristics?|description|items?|ratings?|specifications?|name|参数|參數|项目"
    OTHER = r"(?!)"
    """One that we do not read, such as the number of a test circuit."""

    @classmethod
    def headed(cls, heading: str) -> "Column | None":
        words = re.sub(r"\(.*?\)|[.:*†‡\d]", "", plain(heading)).strip().lower()
        return next((column for column in cls if re.fullmatch(column.value, words)), None)


ENDS: Final = (Column.MIN, Column.TYP, Column.MAX)


class TableKind(Enum):
    """What a table states. The value is found in its title."""

    RATINGS = r"max(imum|\.)? ratings?|limiting values|极限参数|绝对最大"
    RECOMMENDED = r"recommended operati|operating (ratings|conditions|range)|推荐工作"
    OTHER = (
        r"thermal (info|resist|char|data)|esd rating|handling rat|package|dimensions|order(ing)? info|pin (func|conf)"
    )
    LIMITS = r"characteristics|specifications|timing req|电气|電氣"

    @classmethod
    def titled(cls, line: str) -> "TableKind | None":
        """The kind that `line` is the title of. A sentence that only speaks of a table is no title."""
        title = re.sub(r"^[\W\d_]*(table [\d.-]+\W*)?", "", plain(line).lower())
        for kind in cls:
            if (found := re.search(kind.value, title)) and len(title[: found.start()].split()) < 3:
                is_listed = re.search(r"\.{4}\s*\d+$", title) or title.startswith(("typical", "see", "the ", "stress"))
                return None if is_listed else kind
        return None


@frozen(kw_only=True)
class PrintedRow:
    """One line of figures, with the text that belongs to it. The figures and the unit are as printed."""

    kind: TableKind
    place: str
    """Such as `page 3` or `line 40`."""
    parameter: str
    symbol: str = ""
    conditions: str = ""
    min: str = ""
    typ: str = ""
    max: str = ""
    unit: str = ""
    section: str = ""
    doubt: str = ""
    """Why the reader is not sure that these cells belong together."""


class CellRow(NamedTuple):
    """One row of a worksheet, or one line of text with separators."""

    place: str
    cells: Sequence[str]
    doubt: str = ""
    merged: Sequence[slice] = ()
    """The stretches of `cells` that are shown as one."""


@define
class Datasheet:
    """What was read from one file."""

    rows: list[PrintedRow] = Factory(list)
    defaults: list[str] = Factory(list)
    """The text above each table of limits, which gives its test conditions."""
    remarks: list[str] = Factory(list)


_COMMANDS: Final = {"mu": "µ", "Omega": "Ω", "circ": "°", "pm": "±", "Delta": "Δ", "theta": "θ", "times": "×"}
_COMMANDS_OF_ORDER: Final = {"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "%": "%"}
_RAISED: Final = re.compile(r"[⁽⁰¹²³⁴-⁹⁾⁻]+")
_SAME: Final = str.maketrans(
    {**dict.fromkeys("−–—‐‑‒―", "-"), "μ": "µ", "º": "°", "˚": "°", '"': "'", "“": "'", "”": "'"}
)


def marked(text: str) -> str:
    """`text` without HTML, Markdown or LaTeX. A subscript follows `_`, and a superscript is `^{...}`."""
    text = re.sub(r"\s*<sub>(.*?)</sub>", r"_{\1}", re.sub(r"<sup>(.*?)</sup>", r"^{\1}", text))
    text = html.unescape(re.sub(r"</?[bi]>|\*\*|[$]", "", re.sub(r"<br ?/?>", " ", text))).replace(r"\_", "_")
    text = re.sub(r"\\(?:text|mathrm)\{(.*?)\}", r"\1", text)
    text = re.sub(r"\\([A-Za-z]+|%) ?", lambda found: (_COMMANDS | _COMMANDS_OF_ORDER).get(found[1], ""), text)
    text = _RAISED.sub(lambda found: f"^{{{unicodedata.normalize('NFKC', found[0])}}}", text)
    text = unicodedata.normalize("NFKC", text.translate(_SAME)).translate(_SAME)
    text = re.sub(r"\^\{?[°o]\}?(?= ?C\b)|\^\{?°\}?", "°", re.sub(r" ?_\{(.*?)\}", r"_\1", text))
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def plain(text: str) -> str:
    """`text` as it goes into a title: without markup, and without the numbers of footnotes."""
    return " ".join(re.sub(r"\^\{.*?\}|\\", "", marked(text)).split()).strip(" ,;")


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+±]? ?\.?\d[\d.,]*[%kM]?", plain(text)))


def is_blank(cell: str) -> bool:
    """Whether a cell of figures says nothing. A dash alone does not."""
    return bool(re.fullmatch(r"[-_ ]*|n/a|\(?(see )?notes? ?[\d, ]+\)?", plain(cell), re.IGNORECASE))
