"""The pages of a PDF as glyphs and rules, through pdfplumber.

The Symbol font keeps µ where other fonts keep m, and Ω where they keep W. A file need not say so, and then 1 µA reads
as 1 mA. So a letter is read by its font. Where the font's name tells nothing, a unit that changes font is not read.
"""

import io
import logging
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any, Final

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.importing.lines import DrawnRule, Glyph, PrintedPage, text_lines, with_strokes
from mpverify.importing.pages import PageReader
from mpverify.importing.table import GREEK, UNREADABLE, Datasheet

MOST_PAGES: Final = 3000
MOST_TABLE_PAGES: Final = 200
_MOST_GLYPHS: Final = 30_000
_THICKEST_RULE: Final = 3.0
_HAS_A_TABLE: Final = re.compile(
    r"(M(in|IN|ax|AX)|T(yp|YP)|N(om|OM)|L(imit|IMIT)|V(alue|ALUE)).{0,60}(Max|MAX|Unit|UNIT)|(?i:min.{0,12}(typ|max)"
    r"|typ.{0,12}max|max.{0,12}(min|typ|rating|unit)|limitingval|recommendedop|operating(rat|cond)|electricalchar)|最[小大]"
)
"""It is looked for in text without spaces, since PDFium may put a line break after every letter."""
_GREEK_FONT: Final = re.compile(r"(?i:symbol|greek)|\dG-")
_BULLET_FONT: Final = re.compile(r"dingbat|wingding", re.IGNORECASE)
_PRIVATE: Final = 0xF000
"""A symbol font's own codes are often given as this much more."""


def read_pdf(path: Path, data: bytes, pages: Collection[int]) -> Datasheet:
    """The tables on `pages`, or on every page that has one or may continue one."""
    import pdfplumber

    datasheet = Datasheet()
    reader = PageReader(datasheet)
    _name_numbered_glyphs()
    with _refusing_damage(path):
        chosen = _choose(path, data, pages, datasheet.remarks)
        document = pdfplumber.open(io.BytesIO(data))
        every = document.pages
    with document:
        for page in every:
            if page.page_number in chosen or (not pages and reader.may_continue_on(page.page_number)):
                with _refusing_damage(path):
                    printed = _printed(path, page)
                reader.read(printed)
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
    chosen = [number for number, text in texts.items() if pages or _HAS_A_TABLE.search("".join(text.split()))]
    if len(chosen) > MOST_TABLE_PAGES:
        raise error(
            "too-large", f"more than {MOST_TABLE_PAGES} pages may have tables", place, "choose some with --pages"
        )
    return chosen


def _name_numbered_glyphs() -> None:
    """Some Greek fonts name a glyph by its code, as `C0109`. pdfminer drops a name that it does not know."""
    from pdfminer.glyphlist import glyphname2unicode

    for letter in GREEK:
        glyphname2unicode.setdefault(f"C{ord(letter):04}", chr(_PRIVATE + ord(letter)))


def _angle(char: Mapping[str, Any]) -> int:
    """The direction of writing, in degrees, to the nearest five."""
    return 5 * round(math.degrees(math.atan2(char["matrix"][1], char["matrix"][0])) / 5) % 360


def _painted(page: Any) -> list[dict[str, Any]]:
    """The letters and shapes of a page, in the order of painting. A page that is printed sideways is turned first."""
    objects = list(page.iter_layout_objects(page.layout))
    angles = Counter(_angle(each) for each in objects if each["object_type"] == "char")
    if turn := max((0, 90, 180, 270), key=angles.__getitem__):
        source = page.page_obj
        source.rotate = source.attrs["Rotate"] = (source.rotate + turn) % 360
        turned = type(page)(page.pdf, source, page.page_number)
        return list(turned.iter_layout_objects(turned.layout))
    return objects


def _printed(path: Path, page: Any) -> PrintedPage:
    objects = _painted(page)
    if sum(each["object_type"] == "char" for each in objects) > _MOST_GLYPHS:
        raise error("too-large", f"page {page.page_number} has more than {_MOST_GLYPHS:,} letters", Span(str(path)))
    chars = _level_chars(objects)
    glyphs = [_glyph(char, after) for char, after in zip_longest(chars, chars[1:])]
    across, down = _rules([each for each in objects if each["object_type"] in ("line", "rect", "curve")])
    return PrintedPage(page.page_number, text_lines(with_strokes(glyphs, across)), across, down)


def _level_chars(objects: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The letters, without those of a slanted watermark. A digit under a box that is painted later is unreadable."""
    chars, digits = [], []
    for each in objects:
        if each["object_type"] == "char" and each["upright"] and not _angle(each) and each["text"].strip():
            chars.append(each)
            digits += [each] * each["text"].isdigit()
        elif each["object_type"] == "rect" and each["fill"] and min(each["width"], each["height"]) > _THICKEST_RULE:
            for digit in digits:
                x, y = (digit["x0"] + digit["x1"]) / 2, (digit["top"] + digit["bottom"]) / 2
                if each["x0"] < x < each["x1"] and each["top"] < y < each["bottom"]:
                    digit["text"] = UNREADABLE
    return chars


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
        return UNREADABLE if text.startswith("(cid:") else GREEK.get(text, text)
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
