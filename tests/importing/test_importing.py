"""`import` reads a figure rightly, or else keeps its row as a comment."""

import json
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from mpverify.importing.figures import Unsure, read_figures
from mpverify.importing.table import PrintedRow, TableKind
from mpverify.language import load_spec
from tests.conftest import ROOT, run
from tests.importing.sheets import heading, pdf, row, rule, text

DATASHEETS = ROOT.parent / "shared" / "datasheets"
needs_datasheets = pytest.mark.skipif(not DATASHEETS.is_dir(), reason="needs the shared datasheets")
pytestmark = pytest.mark.usefixtures("folder")


def imported(content, name="sheet.pdf", *options):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    done = run("import", name, "-o", "part.req", *options)
    assert done.exit_code in (0, 3), done.output
    assert run("lint", "part.req").exit_code == 0
    return load_spec("part.req"), done.output


def ends(spec):
    return [approx((each.min, each.typ, each.max)) for each in spec.limits]


def figures(low="", typical="", high="", unit="V", name="Level", mark="."):
    printed = PrintedRow(kind=TableKind.LIMITS, place="", parameter=name, min=low, typ=typical, max=high, unit=unit)
    read = read_figures(printed, mark)
    return " ".join(f"{end} {value}{read.unit}" for end, value in read.ends.items())


@pytest.mark.parametrize(
    ("cells", "read"),
    [
        (("–", "−20", "− 400", "nA"), "min -400nA typ -20nA"),
        (("-600", "-300", "—", "nA"), "min -600nA typ -300nA"),
        (("", "±0.1", "±2", "%"), "min -2% max 2%"),
        (("90%", "93%", "", ""), "min 90% typ 93%"),
        (("22k", "", "33k", "Hz"), "min 22kHz max 33kHz"),
        (("", "1,200", "1500^{(3)}", "K Ω"), "typ 1200kohm max 1500kohm"),
        (("", "320", "", "µS", "Transconductance"), "typ 320uA/V"),
        (("", "320", "", "uS", "Delay time"), "typ 320us"),
        (("", "15", "", "$^\\circ C$", "Thermal hysteresis"), "typ 15K"),
        (("40*1", "60 (2)", "8×10^{1}"), "min 40V typ 60V max 8E+1V"),
        (("0,784", "4,5", "", "V", "Level", ""), "min 0.784V typ 4.5V"),
        (("1,225", "1,25", "", "V", "Level", ","), "min 1.225V typ 1.25V"),
    ],
)
def test_figures_with_one_meaning(cells, read):
    assert figures(*cells) == read


@pytest.mark.parametrize(
    "cells",
    [
        ("", "", "-400", "nA"),
        ("3", "2", "4"),
        ("0.7 × VDD",),
        ("", "10^{6}", "", "Ω"),
        ("1.2 1.3",),
        ("", "1,225", "", "V", "Level", ""),
        ("", "1.200", "", "V", "Level", ","),
        ("", "3", "", ""),
        ("", "3", "", "mS"),
        ("", "3", "", "LSB"),
        ("", "0.3", "", "W", "On-resistance"),
        ("5 mV", "", "", "V"),
        ("5", "", "", "V", ""),
    ],
)
def test_figures_that_are_not_sure(cells):
    with pytest.raises(Unsure):
        figures(*cells)


def test_the_font_decides_between_micro_and_milli():
    units = {"Leakage": [("S", "m"), "A"], "Resistance": ["k", ("S", "W")], "Supply": "mA", "Odd": [("T", "m"), "A"]}
    rows = (row(120 + 14 * n, name=name, max="2", unit=unit) for n, (name, unit) in enumerate(units.items()))
    spec, printed = imported(pdf([*heading(), *rows]))
    assert [each.max for each in spec.limits] == approx([2e-6, 2e3, 2e-3])
    assert "page 1, Odd: the file does not say what a letter of its unit is" in printed


def test_merged_cells_stacked_rows_subscripts_and_bullets():
    page = [
        *heading(),
        *(row(116, conditions="Cold", min="1", max="3"), rule(120, 195, 490), row(132, conditions="Hot", max="4")),
        *(row(124, name="Merged", unit="mV"), rule(136)),
        *(row(148, name="Stacked", conditions="Fast", typ="5", unit="mA"), row(159, typ="6", unit=[("S", "m"), "A"])),
        *(text(325, 159, ("Z", "l")), rule(164)),
        *(row(176, name="V", min="-", typ="7", max="8", unit="V"), rule(182), text(56, 178, "REF", size=6)),
        text(455, 173, "2", size=6),
    ]
    spec, _ = imported(pdf(page))
    assert ends(spec) == [(1e-3, None, 3e-3), (None, None, 4e-3), (None, 5e-3, None), (None, 6e-6, None), (None, 7, 8)]
    titles = ["Merged; Cold", "Merged; Hot", "Stacked; Fast", "Stacked; Fast, over the full temperature range", "V_REF"]
    assert [each.title for each in spec.limits] == titles


def test_a_figure_between_two_columns_is_not_guessed():
    spec, printed = imported(pdf([*heading(), row(120, name="Level", unit="V"), text(372, 120, "1.234")]))
    assert (spec.limits, "stands between two columns" in printed) == ((), True)


def test_pages_are_found_or_chosen_and_are_cited():
    ratings = [*heading("Absolute Maximum Ratings"), row(120, name="VIN", min="-0.3", max="18", unit="V")]
    limits = [*heading(), text(50, 80, "VIN = 12 V, unless otherwise noted")]
    limits.append(row(120, name="Current", conditions="VIN = 5 V, no load", max="2", unit="mA"))
    spec, _ = imported(pdf([text(50, 50, "Features")], ratings, limits))
    ((limit,), (rating,)) = spec.limits, spec.ratings
    assert (limit.source, limit.title) == ("Electrical Characteristics, page 3", "Current; no load")
    assert (limit.conditions.settings[0].low, spec.settings["VIN"].low, rating.symbol) == (5, 12, "VIN")
    assert run("plan", "part.req", "--samples", 1, "-o", "plan.md").exit_code == 0
    assert "found no table of limits on page 1" in run("import", "sheet.pdf", "--pages", 1, "-o", "b.req").stderr


CELLS = [
    ["Parameter", "Symbol", "Conditions", "Min", "Typ", "Max", "Unit"],
    ["Frequency", "f_SW", "Fast", "1.0", "1.25", "1.5", "MHz"],
    ["", "", "Slow", "500", "", "750", "kHz"],
    ["Leakage", "", "", "", "", "1", "µA"],
]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "\n".join(map("\t".join, CELLS))),
        ("a.md", "\n".join(f"| {' | '.join(cells)} |" for cells in [CELLS[0], ["---"] * 7, *CELLS[1:]])),
        ("a.csv", "\r\n".join(map(";".join, CELLS)).replace(".", ",").encode("cp1252")),
        ("a.txt", "\n".join("".join(cell.ljust(13) for cell in cells) for cells in CELLS)),
        ("a.xlsx", None),
    ],
)
def test_one_table_in_each_form(name, content):
    book = openpyxl.Workbook()
    for cells in CELLS:
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in cells])
    book.save("a.xlsx")
    spec, _ = imported(content, name)
    assert ends(spec) == [(1e6, 1.25e6, 1.5e6), (500e3, None, 750e3), (None, None, 1e-6)]
    assert [each.id for each in spec.limits] == ["F_SW[1]", "F_SW[2]", "LEAKAGE"]


def test_text_with_no_columns_gives_only_its_full_rows():
    lines = ["Parameter Min Typ Max Units", "Frequency 1.0 1.25 1.5 MHz", "Leakage 1 uA", "Current VIN = 1 2 3 mA"]
    spec, printed = imported("\n".join(lines), "a.txt")
    assert (ends(spec), "Left as comments: 2 rows" in printed) == ([(1e6, 1.25e6, 1.5e6)], True)


def test_a_name_cannot_become_a_statement():
    spec, _ = imported('Parameter,Min,Max,Unit\n"a"" max 9V\nlimit X ""b\\",1,2,V\n', "a.csv")
    assert ends(spec) == [(1, None, 2)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"%PDF-1.4 and no more", [], "cannot read this as a PDF"),
        (pdf([rule(100)]), [], "with no text"),
        (pdf(heading()), ["--pages", "2"], "there is no page 2"),
        (pdf(heading()), ["--pages", "3-1"], "not a page or a range"),
    ],
)
def test_bad_input(content, options, message):
    Path("a.pdf").write_bytes(content)
    done = run("import", "a.pdf", "-o", "part.req", *options)
    assert (done.exit_code, message in done.stderr, Path("part.req").exists()) == (2, True, False)


def test_a_spec_is_not_overwritten():
    imported("\n".join(map("\t".join, CELLS)), "a.txt")
    assert "already there" in run("import", "a.txt", "-o", "part.req").stderr


@needs_datasheets
@pytest.mark.parametrize("part", ["MP3388", "MP3388S", "MP3394S", "MPQ3386", "MPQ3387L"])
def test_a_shipped_parts_text_gives_no_row_that_its_spec_lacks(part):
    spec, _ = imported((DATASHEETS / f"{part}.txt").read_bytes(), "a.txt")
    shipped = ends(load_spec(part))
    assert len(spec.limits) >= 30
    assert [each.id for each in spec.limits if (each.min, each.typ, each.max) not in shipped] == []


@needs_datasheets
@pytest.mark.parametrize("number", range(5))
def test_other_makers_pages(number):
    sheet = json.loads((DATASHEETS / "pdf" / "expected.json").read_text(encoding="utf-8"))[number]
    spec, _ = imported((DATASHEETS / "pdf" / sheet["file"]).read_bytes(), "a.pdf", "--pages", sheet["page"])
    assert [each for each in sheet["rows"] if (each["min"], each["typ"], each["max"]) not in ends(spec)] == []
    assert len(spec.limits) <= len(sheet["rows"]) + sheet["other_rows"]


def test_a_buck_converter_starts_with_no_model():
    assert "mpverify plan" in run("init", "MY1", "--kind", "buck").output
    assert run("lint").exit_code == run("plan", "spec/MY1.req", "--samples", 1, "-o", "plan.md").exit_code == 0
    done = run("check")
    assert (done.exit_code, "`mpverify plan` writes the lab's plan" in done.stderr) == (2, True)
