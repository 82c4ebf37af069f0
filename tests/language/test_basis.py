"""Whose figures decide a result, at which conditions, and what a user's own board does to a part's rules."""

from functools import cache

import pytest
from attrs import evolve

from mpverify.core.results import LoggedReading, Verdict
from mpverify.language import load_spec
from mpverify.language.basis import based, with_basis
from mpverify.language.readback import describe_conditions
from mpverify.language.records import assemble, blank_result
from tests.language.loading import basis_of, load

PART = """\
part DEMO
signal VIN, EN, OUT: V
signal TJ: degC
drive VIN, EN, TJ "source"
conditions VIN = 12V, EN = 5V, TJ = 25degC
board TA = 25degC, R = 50kohm, C = 1uF
define I_SET = 1000V / R
recommended VIN min 5V max 25V
recommended TJ min -40degC max 125degC
recommended I_SET max 40mA
setup working range "The load is too heavy under 6 V": VIN = 6V..25V
assume TOP max 30V because "Not given."

limit V_REF min 1V max 2V measure mean of OUT
limit V_WIDE min 1V max 2V at VIN = 6V..25V, TJ = -40degC..125degC measure mean of OUT
limit V_UVLO min 3V max 4V measure threshold of VIN rising at OUT > 1V within 1ms
limit T_HOT max 160degC measure threshold of TJ rising at OUT < 1V within 1ms
req NAMES-ROW at working range: always OUT < V_REF
req PROSE: always OUT < VIN
req GUESS: always OUT < TOP
req VARIES varying VIN = 6V..25V: always OUT < VIN
req BROWNS-OUT varying VIN = 0V..25V: always OUT < VIN
req TOGGLES varying EN = 0V..5V: always OUT < VIN
design FITS: R * C < 1s
uncovered "Layout" because "No test can see it."
"""


@cache
def part():
    return load(PART)


def item(spec, id):
    return next(each for each in spec.tested if each.id == id)


def using(folder, text):
    (folder / "demo.req").write_text(PART, encoding="utf-8")
    (folder / "mine.req").write_text(f'use "demo.req" with requirements\n{text}', encoding="utf-8")
    return load_spec(folder / "mine.req")


@pytest.mark.parametrize(
    ("id", "tested", "basis"),
    [
        ("V_REF", {}, "datasheet"),
        ("V_REF", {"TJ": 28, "VIN": 12.3, "EN": 3.3}, "datasheet"),
        ("V_REF", {"TJ": 125}, "outside"),
        ("V_REF", {"TA": -40}, "outside"),
        ("V_REF", {"VIN": 20}, "outside"),
        ("V_REF", {"R": 20e3}, "outside"),
        ("V_REF", {"R": 30e3}, "datasheet"),
        ("V_WIDE", {"TJ": 125, "VIN": 6}, "datasheet"),
        ("V_WIDE", {"TJ": 135}, "outside"),
        ("V_WIDE", {"VIN": 5}, "outside"),
        ("V_UVLO", {"VIN": 3.5}, "datasheet"),
        ("T_HOT", {"TJ": 150}, "datasheet"),
        ("NAMES-ROW", {"VIN": 25}, "datasheet"),
        ("NAMES-ROW", {"TJ": 125}, "outside"),
        ("PROSE", {"TJ": 125, "VIN": 5}, "datasheet"),
        ("PROSE", {"VIN": 28}, "outside"),
        ("GUESS", {"TJ": 150}, "assumed"),
    ],
)
def test_the_datasheets_conditions(id, tested, basis):
    assert basis_of(part(), item(part(), id), tested) == basis


@pytest.mark.parametrize(
    ("verdict", "at_25", "at_125", "basis"),
    [
        ("FAIL", "PASS", "FAIL", "outside"),
        ("FAIL", "FAIL", "FAIL", "datasheet"),
        ("FAIL", "FAIL", "PASS", "datasheet"),
        ("PASS", "PASS", "PASS", "datasheet"),
        ("PASS", None, "PASS", "outside"),
    ],
)
def test_the_readings_that_give_the_verdict_give_the_basis(verdict, at_25, at_125, basis):
    taken = {"VIN=12V TJ=25degC": at_25, "vin = 12 V, TJ = 125 °C": at_125}
    log = tuple(LoggedReading(verdict=Verdict(found), corner=corner) for corner, found in taken.items() if found)
    row = item(part(), "V_REF")
    result = based(evolve(blank_result(part(), row, "bench"), verdict=Verdict(verdict), log=log), part(), row)
    assert (result.basis, result.log[-1].basis, result.log[-1].temperature) == (basis, "outside", 125)
    assert result.beyond == ("TJ = 125 °C, where the datasheet has 25 °C",) * (basis == "outside")


def test_a_users_requirements_are_the_users(tmp_path):
    added, alone = using(tmp_path, "req MINE: always OUT < TOP"), load("signal A: V\nreq MINE: always A < 1V")
    given = load(PART, rules=["req MINE: always OUT < V_REF"])
    assert {basis_of(spec, item(spec, "MINE"), {"TJ": 150}) for spec in (added, alone, given)} == {"user"}
    assert basis_of(added, item(added, "PROSE")) == "datasheet"


@pytest.mark.parametrize(
    ("conditions", "basis"),
    [("TJ = 125degC", "outside"), ("TJ = 85degC..125degC", "outside"), ("TJ = 0degC..85degC", "datasheet")],
)
def test_a_users_conditions_are_not_the_datasheets(tmp_path, conditions, basis):
    spec = using(tmp_path, f"conditions {conditions}")
    assert basis_of(spec, item(spec, "NAMES-ROW")) == basis


@pytest.mark.parametrize(
    ("conditions", "id", "tested"),
    [
        ("VIN = 18V..20V", "NAMES-ROW", "VIN = 18 V to 20 V"),
        ("VIN = 18V..20V", "VARIES", "varying VIN from 18 V to 20 V"),
        ("VIN = 18V", "VARIES", "VIN = 18 V"),
        ("VIN = 18V..20V", "BROWNS-OUT", "varying VIN from 0 V to 20 V"),
        ("EN = 3.3V", "TOGGLES", "varying EN from 0 V to 5 V"),
        ("EN = 3.3V", "VARIES", "varying VIN from 6 V to 25 V"),
    ],
)
def test_a_parts_ranges_give_way_to_the_users(tmp_path, conditions, id, tested):
    assert describe_conditions(item(using(tmp_path, f"conditions {conditions}"), id).conditions) == tested


def test_a_run_says_what_was_stated_and_what_was_inherited(tmp_path):
    spec = using(tmp_path, "conditions VIN = 18V..20V\nboard C = 2uF")
    run = with_basis(assemble(spec, [blank_result(spec, each, "model") for each in spec.tested], "model"), spec)
    results = {result.id: result for result in run.results}
    assert results["PROSE"].conditions == results["NAMES-ROW"].conditions == "VIN = 18 V to 20 V"
    assert results["NAMES-ROW"].reasons == ("working range: The load is too heavy under 6 V",)
    assert results["FITS"].inherited == ("R = 50 kΩ",)
    assert run.provenance[0].inherited == ("EN", "R", "TA", "TJ")
    assert [(note.id, note.text) for note in run.uncovered] == [("Layout", "No test can see it.")]
    assert with_basis(assemble(part(), (), "model"), part()).provenance[0].inherited == ()
