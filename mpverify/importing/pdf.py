"""The pages of a PDF as glyphs and rules, through pdfplumber.

The Symbol font keeps µ where other fonts keep m, and Ω where they keep W. A file need not say so, and then 1 µA reads
as 1 mA. So a letter is read by its font. Where the font's name tells nothing, a unit that changes font is not read.
"""

import io
import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any, Final

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.importing.layout import PageReader
from mpverify.importing.lines import DrawnRule, Glyph, PrintedPage, text_lines
from mpverify.importing.table import UNREADABLE, Datasheet

MOST_PAGES: Final = 3000
MOST_TABLE_PAGES: Final = 200
_MOST_GLYPHS: Final = 30_000
_THICKEST_RULE: Final = 3.0
_HAS_A_TABLE: Final = re.compile(r"(?is)\b(min|typ)\w*\b.{0,60}\b(max|typ)|maximum\s+rating|recommended\s+op|最[小大]")
_GREEK_FONT: Final = re.compile(r"(?i:symbol|greek)|\dG-")
_BULLET_FONT: Final = re.compile(r"dingbat|wingding", re.IGNORECASE)
_GREEK: Final = dict(zip("mWDqbadhlptw£³´»", "µΩΔθβαδηλπτω≤≥×≈", strict=True))
_PRIVATE: Final = 0xF000
"""A symbol font's own codes are often given as this much more."""


def read_pdf(path: Path, data: bytes, pages: Collection[int]) -> Datasheet:
    """The tables on `pages`, or on every page that has one."""
    import pdfplumber

    datasheet = Datasheet()
    reader = PageReader(datasheet)
    _name_numbered_glyphs()
    with _refusing_damage(path):
        chosen = _choose(path, data, pages, datasheet.remarks)
    with _refusing_damage(path), pdfplumber.open(io.BytesIO(data), pages=chosen) as document:
        printed = [_printed(path, page) for page in document.pages]
    for page in printed:
        reader.read(page)
    return datasheet


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)
    try:
        yield
    except InputError:
        raise
    except Exception as problem:  # a damaged file can make the libraries raise almost anything
        help = "if it opens in a viewer, print it to a new PDF, which also removes a password"
        raise error("bad-pdf", f"cannot read this as a PDF: {problem}", Span(str(path)), help) from None


def _choose(path: Path, data: bytes, pages: Collection[int], remarks: list[str]) -> list[int]:
    """The pages to read closely. PDFium's plain text finds them in a small part of the time."""
    import pypdfium2

    document, place = pypdfium2.PdfDocument(data), Span(str(path))
    if missing := [page for page in pages if page > len(document)]:
        raise error("bad-option", f"there is no page {min(missing)}: the last is {len(document)}", place)
    if not pages and len(document) > MOST_PAGES:
        raise error("too-large", f"the file has more than {MOST_PAGES} pages", place, "choose some with --pages")
    numbers = sorted(pages) or range(1, len(document) + 1)
    texts = {number: document[number - 1].get_textpage().get_text_range() for number in numbers}
    if not any(map(str.strip, texts.values())):
        raise error("no-text", "this is a picture of the pages, with no text", place, "ask the maker for the original")
    if blank := [str(number) for number, text in texts.items() if not text.strip()]:
        remarks.append(f"These pages have no text, and were not read: {', '.join(blank)}.")
    chosen = [number for number, text in texts.items() if pages or _HAS_A_TABLE.search(text)]
    if len(chosen) > MOST_TABLE_PAGES:
        raise error(
            "too-large", f"more than {MOST_TABLE_PAGES} pages may have tables", place, "choose some with --pages"
        )
    return chosen


def _name_numbered_glyphs() -> None:
    """Some Greek fonts name a glyph by its code, as `C0109`. pdfminer drops a name that it does not know."""
    from pdfminer.glyphlist import glyphname2unicode

    for letter in _GREEK:
        glyphname2unicode.setdefault(f"C{ord(letter):04}", chr(_PRIVATE + ord(letter)))


def _printed(path: Path, page: Any) -> PrintedPage:
    chars = [char for char in page.chars if char["upright"] and char["text"].strip()]
    if len(chars) > _MOST_GLYPHS:
        raise error("too-large", f"page {page.page_number} has more than {_MOST_GLYPHS:,} letters", Span(str(path)))
    once = {(char["text"], round(char["x0"]), round(char["top"])): char for char in chars}  # bold may be printed twice
    chars = list(once.values())
    glyphs = [_glyph(char, after) for char, after in zip_longest(chars, chars[1:])]
    boxes = [*page.lines, *page.rects, *page.curves]
    return PrintedPage(page.page_number, text_lines(glyphs), *_rules(boxes))


def _glyph(char: Mapping[str, Any], after: Mapping[str, Any] | None) -> Glyph:
    size, font = char["size"], char["fontname"]
    baseline = char["bottom"] + (char["y0"] - char["matrix"][5])
    if not char["top"] + 0.55 * size <= baseline <= char["bottom"] + 0.03 * size:  # it is raised or lowered in its line
        baseline = char["bottom"] - 0.21 * size
    return Glyph(_letter(char, after), char["x0"], char["x1"], baseline, size, bool(re.search("Bold|Black", font)))


def _letter(char: Mapping[str, Any], after: Mapping[str, Any] | None) -> str:
    text, font = str(char["text"]), str(char["fontname"])
    is_private = len(text) == 1 and _PRIVATE <= ord(text) < _PRIVATE + 256
    if _BULLET_FONT.search(font):
        return "●"
    if _GREEK_FONT.search(font):
        text = chr(ord(text) - _PRIVATE) if is_private else text
        return UNREADABLE if text.startswith("(cid:") else _GREEK.get(text, text)
    if is_private or text.startswith("(cid:"):
        return UNREADABLE
    touches = after and abs(after["x0"] - char["x1"]) < 0.3 * char["size"] and after["text"] in tuple("AVsSFHW")
    changes_font = after and touches and _family(after["fontname"]) != _family(font)
    return UNREADABLE if text == "m" and changes_font and after and not _GREEK_FONT.search(after["fontname"]) else text


def _family(font: str) -> str:
    return re.sub(r"^[A-Z]{6}\+|[-,](Bold|Italic|Oblique).*|MT$", "", str(font))


def _rules(boxes: Sequence[Mapping[str, Any]]) -> tuple[list[DrawnRule], list[DrawnRule]]:
    """The horizontal and the vertical rules: thin shapes, and the sides of outlined ones."""
    across, down = [], []
    for box in boxes:
        left, right, top, bottom = box["x0"], box["x1"], box["top"], box["bottom"]
        if min(right - left, bottom - top) > _THICKEST_RULE:
            if box["object_type"] == "rect" and box["stroke"]:
                across += [DrawnRule(top, left, right), DrawnRule(bottom, left, right)]
                down += [DrawnRule(left, top, bottom), DrawnRule(right, top, bottom)]
        elif max(right - left, bottom - top) > _THICKEST_RULE:
            is_wide = right - left > bottom - top
            across += [DrawnRule((top + bottom) / 2, left, right)] * is_wide
            down += [DrawnRule((left + right) / 2, top, bottom)] * (not is_wide)
    return across, down
