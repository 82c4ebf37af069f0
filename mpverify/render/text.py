"""A user's text, kept as text: on a terminal, in Markdown and in XML."""

import re
from collections.abc import Iterable, Sequence
from typing import Final

_UNPRINTABLE: Final = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MARKUP: Final = re.compile(
    r"""[\\`*|~$]
      | \] (?=[(\[:])                       # a link; `F_SW[low]` alone is none
      | < (?![\s=])                         # a tag; `VIN < 5V` is none
      | & (?=\#?\w+;)
      | (?<![^\W_]) _ | _ (?![^\W_])        # emphasis; `I_LED` is none
      | ^[-+#>=] | (?<=\s)\#(?=\#*$)""",
    re.VERBOSE,
)
_QUANTITY_GAP: Final = re.compile(r"(?<=\d) (?=%|°C|[pnµmkMG]?(?:[VAsΩWFHK]|Hz)\b)| (?== )|(?<= =) ")
_LIST_NUMBER: Final = re.compile(r"^(\d+)([.)])(?=\s|$)")


def printable(text: str) -> str:
    """`text` with a visible mark for each character that XML refuses or a terminal would obey."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text.replace("\r\n", "\n"))


def one_line(text: str) -> str:
    """`text` made printable, with each run of white space as one space."""
    return " ".join(printable(text).split())


def unbroken(text: str) -> str:
    """`text` with a no-break space between each number and its unit, and around `=`, for wrapping."""
    return _QUANTITY_GAP.sub("\N{NO-BREAK SPACE}", text)


def counted(count: int, noun: str) -> str:
    """Such as `1 test` or `1,200 readings`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some(names: Sequence[str], most: int) -> str:
    """The first `most` of `names`, and how many more there are."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"


def drive_level(limit: str, *, rising: bool) -> str:
    """The limit of a `level` row, worded so that it can be compared with the level at which the pin switches."""
    return f"switches at {limit} or {'lower' if rising else 'higher'}"


class Markdown(str):
    """Text that is Markdown already, and is not escaped again."""

    __slots__ = ()


def markdown_text(text: str) -> Markdown:
    """`text` on one line, safe in a paragraph, a heading, a list item or a table's cell."""
    if isinstance(text, Markdown):
        return text
    return Markdown(_LIST_NUMBER.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", one_line(text))))


def markdown_lines(*lines: str) -> Markdown:
    """Several lines in one cell. Empty ones are left out."""
    return Markdown("<br>".join(markdown_text(line) for line in lines if line))


def markdown_bold(text: str) -> Markdown:
    return Markdown(f"**{markdown_text(text)}**" if text.strip() else "")


def markdown_block(text: str, language: str = "") -> Markdown:
    """A fenced block, whose fence is longer than any inside it."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return Markdown(f"{fence}{language}\n{printable(text)}\n{fence}")


def markdown_list(items: Iterable[str]) -> Markdown:
    return Markdown("\n".join(f"- {markdown_text(item)}" for item in items))


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Markdown:
    """A table without padding, so that a change to one cell is a change to one line."""
    head, *body = (f"| {' | '.join(map(markdown_text, cells))} |" for cells in (headers, *rows))
    return Markdown("\n".join([head, "|---" * len(headers) + "|", *body]))


def markdown_page(blocks: Iterable[str]) -> str:
    """Blocks of Markdown as one document. Empty ones are left out."""
    return "\n\n".join(block for block in blocks if block) + "\n"
