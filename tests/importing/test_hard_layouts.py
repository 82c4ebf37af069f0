"""Layouts that invite a wrong figure. Each row is read rightly, or else the user is told of it."""

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from tests.importing.sheets import heading, pdf, row, rule, text, transformed, upright_rule
from tests.importing.test_importing import ends, imported

pytestmark = pytest.mark.usefixtures("folder")

FIRST = row(118, name="Supply", min="3.0", max="17", unit="V")
SECOND = row(132, name="Clamp", typ="21", max="24", unit="V")
BOTH = [(3, None, 17), (None, 21, 24)]


def across(y, cells):
    return "\n".join(text(x, y, cell) for x, cell in cells.items())


def flush_right(y, cells):
    return across(y, {x - 5 * len(digits): digits for x, digits in cells.items()})


READ = {
    "bold by printing twice": [[*heading(), FIRST, SECOND, transformed("1 0 0 1 .4 0", FIRST, SECOND)]],
    "a watermark": [[*heading(), FIRST, SECOND, transformed(".8 .6 -.6 .8 440 650", text(0, 792, "2031", size=30))]],
    "sideways": [[transformed("0 1 -1 0 800 0", *heading(), FIRST, SECOND)]],
    "continued, at another margin": [[*heading(), FIRST], [transformed("1 0 0 1 44 0", SECOND)]],
    "a column after the unit": [[*heading(), FIRST, SECOND, text(540, 100, "Circuit"), text(550, 118, "4")]],
    "headings that are not level": [
        [across(95, {350: "Min", 450: "Max"}), row(100, name="Parameter", typ="Typ", unit="Unit"), FIRST, SECOND]
    ],
    "side by side": [
        [
            across(100, {40: "Parameter", 150: "Min", 190: "Max", 230: "Unit"}),
            across(100, {300: "Parameter", 410: "Typ", 450: "Max", 490: "Unit"}),
            across(118, {40: "Supply", 150: "3", 190: "17", 230: "V", 300: "Clamp", 410: "21000", 450: "24000"}),
            text(490, 118, "mV"),
        ]
    ],
    "headings at the left and figures at the right": [
        [
            *heading(),
            *(row(118, name="Supply", unit="V"), flush_right(118, {396: "3", 496: "17"})),
            *(row(132, name="Clamp", unit="V"), flush_right(132, {446: "21", 496: "24"})),
            *(row(146, name="Disordered", unit="V"), flush_right(146, {396: "9", 446: "8"})),
        ]
    ],
}


@pytest.mark.parametrize("pages", READ.values(), ids=READ)
def test_it_is_read(pages):
    spec, printed = imported(pdf(*pages))
    assert (ends(spec), "warning" in printed) == (BOTH, False)


def ruled(*parts):
    return [rule(122), row(140, name="Odd", unit="V"), *parts, rule(154)]


DOUBTED = {
    "between two columns": [row(132, name="Odd", unit="V"), text(390, 132, "5")],
    "a formula runs over": [
        row(132, name="Odd", min="VDD -"),
        row(142, min="2", unit="V"),
        row(156, name="B", min="x1"),
    ],
    "a figure or a formula runs": ruled(row(134, min="VDD -"), row(146, min="2")),
    "or a formula runs over": ruled(row(134, min="-"), row(146, min="2")),
    "not level": ruled(row(134, typ="1"), row(140, max="5"), row(146, typ="2")),
    "several headings": [
        *ruled(row(140, typ="5")),
        *(upright_rule(x, 90, 122 if x == 390 else 154) for x in (340, 390, 440, 490)),
    ],
    "covered": [SECOND, "1 g 445 657 30 11 re f 0 g"],
    "struck out": [SECOND, rule(129, 448, 462)],
    "printed over": [SECOND, row(132, max="35")],
    "under no heading": ruled(text(310, 140, "5")),
    "another table": [row(132, name="Odd", max="5", unit="V"), across(132, {90: "7 mA"})],
    "no name": [rule(122), row(132, max="5", unit="V"), rule(136)],
}


@pytest.mark.parametrize(("reason", "parts"), DOUBTED.items(), ids=DOUBTED)
def test_it_is_a_comment(reason, parts):
    spec, printed = imported(pdf([*heading(), FIRST, *parts]))
    assert ends(spec) == BOTH[:1]
    assert reason in " ".join(printed.split())


def test_a_minus_may_be_drawn_as_a_line():
    spec, _ = imported(pdf([*heading(), FIRST, rule(115, 344, 349)]))
    assert ends(spec) == [(-3, None, 17)]


def test_figures_under_other_headings_are_not_a_continuation():
    other = row(118, name="Option", typ="Low", max="High", unit="In")
    spec, printed = imported(pdf([*heading(), FIRST], [other, SECOND]))
    assert (ends(spec), "Page 2 has figures under no heading" in printed) == (BOTH[:1], True)


def test_a_page_is_found_although_pdfium_parts_its_letters(monkeypatch):
    monkeypatch.setattr("pypdfium2.PdfTextPage.get_text_range", lambda _: "\r\n".join("Min Typ Max Unit"))
    assert ends(imported(pdf([*heading(), FIRST, SECOND]))[0]) == BOTH


def test_a_number_in_a_pasted_name_is_no_figure():
    lines = ["Parameter Min Typ Max Unit", "Bias 3 10 20 mA", "Bias of pin 12 30 40 mA", "Package drop 11 12 13 V"]
    spec, printed = imported("\n".join(lines), "a.txt")
    assert (ends(spec), "Left as comments: 2 rows" in printed) == ([(11, 12, 13)], True)


def test_a_workbook_is_read_as_it_looks():
    def piece(words, **font):
        return TextBlock(InlineFont(**font), words)

    book = openpyxl.Workbook()
    sheet = book.active
    for cells in [
        ["Parameter", "Min", "Max", "Unit"],
        ["Micro", None, 7, CellRichText(piece("m", rFont="Symbol"), "A")],
        ["Footnote", None, CellRichText("8", piece("1", vertAlign="superscript")), "V"],
        ["Corrected", None, CellRichText(piece("6", strike=True), "9"), "V"],
        ["Upper", 1, 4, "V"],
        ["Lower", 2],
        ["Withdrawn", 1, 2, "V"],
        ["Wide", 5, None, "V"],
        ["Wrapped", "VDD -\n2", None, "V"],
    ]:
        sheet.append(cells)
    sheet["C7"].font = Font(strike=True)
    for cells in ("C5:C6", "D5:D6", "B8:C8"):
        sheet.merge_cells(cells)
    book.save("a.xlsx")
    spec, printed = imported(None, "a.xlsx")
    assert ends(spec) == [(None, None, 7e-6), (None, None, 8), (None, None, 9), (1, None, 4), (2, None, 4)]
    assert "Left as comments: 3 rows" in printed
