"""A failure on the bench never complies, whichever way it comes in: a sheet, a capture or a run."""

import pytest

from tests.conftest import edit
from tests.reports.lab import conclusion, filled_sheet, write_part

REVIEW = "Needs review: 1 failure against an assumed figure"


@pytest.mark.parametrize(
    ("readings", "headline"),
    [
        ({}, "Complies with this spec's 3 datasheet guarantees"),
        ({"OFF": "fail"}, "Does not comply"),
        ({"OFF": "never"}, "Does not comply"),
        ({"OFF": "late"}, REVIEW),
        ({"ON": "fail"}, REVIEW),
        ({"ON": "never"}, "Does not comply"),
    ],
)
def test_on_a_sheet(folder, readings, headline):
    sheet = write_part(), filled_sheet("sheet.csv", **readings)
    judged = conclusion("judge", *sheet, "-o", "saved.json")
    assert (judged["headline"], judged["complies"]) == (headline, not readings)
    assert conclusion("report", "saved.json") == judged


def test_a_rule_that_rests_on_our_reading_of_the_text_is_no_stated_behaviour(folder):
    spec = write_part(
        "xy.req",
        ('"Enable": when EN <', '"Enable" assuming LATCH: when EN <'),
        ("board", 'assume LATCH because "?"\nboard'),
    )
    assert conclusion("judge", spec, filled_sheet("sheet.csv", OFF="never"))["headline"] == REVIEW


LATCHES = """assume RESET because "What clears a latch is not given."
assume HOT because "It is taken to latch when hot too."
req L1 "Latch" assuming RESET: when VIN > 20V then VOUT < V_OFF.max until EN < 1V
req L2 "Latch" assuming RESET, HOT: when TJ > 150degC then VOUT < V_OFF.max until EN < 1V
board"""


@pytest.mark.parametrize(
    ("readings", "headline"),
    [({"L1": "never"}, "Does not comply"), ({"L1": "fail"}, REVIEW), ({"L2": "never"}, REVIEW)],
)
def test_a_latch_that_never_sets_is_absent_whatever_would_clear_it(folder, readings, headline):
    spec = write_part("xy.req", ("board", LATCHES))
    assert conclusion("judge", spec, filled_sheet("sheet.csv", **readings))["headline"] == headline


@pytest.mark.parametrize(
    ("off", "headline"), [(range(0), "Does not comply"), (range(1010, 1500), REVIEW), (range(1300, 3000), REVIEW)]
)
def test_a_captured_latch_needs_review_if_it_is_late_or_lets_go(folder, off, headline):
    rows = (f"{us}e-6,5,{12 + 38 * (us >= 1000)},{0.6 * (us not in off)}" for us in range(3000))
    (folder / "scope.csv").write_text("\n".join(["time,EN,VIN,VOUT", *rows]), encoding="utf-8")
    spec = write_part("xy.req", ("board", LATCHES))
    assert conclusion("judge", spec, "scope.csv", "--only", "L1")["headline"] == headline


def test_one_absent_behaviour_outweighs_a_late_one(folder):
    spec = write_part()
    sheets = filled_sheet("late.csv", OFF="late"), filled_sheet("never.csv", OFF="never")
    assert conclusion("judge", spec, *sheets)["headline"] == "Does not comply"


@pytest.mark.parametrize(("off_at", "headline"), [(1010, "Complies"), (1300, REVIEW), (None, "Does not comply")])
def test_on_a_capture_beside_a_sheet_that_passed(folder, off_at, headline):
    spec, sheet = write_part(), filled_sheet("sheet.csv")
    rows = (f"{us}e-6,{5 * (us < 1000)},{0.6 * (off_at is None or us < off_at)}" for us in range(3000))
    (folder / "scope.csv").write_text("\n".join(["time,EN,VOUT", *rows]), encoding="utf-8")
    assert conclusion("judge", spec, sheet, "scope.csv", "--only", "OFF", "--only", "V_OFF")["headline"].startswith(
        "Compliance is not shown" if headline == "Complies" else headline
    )


@pytest.mark.slow
@pytest.mark.parametrize(("stays_on", "headline"), [(True, "Fails on simulated readings"), (False, REVIEW)])
def test_in_a_run(own_spec, stays_on, headline):
    model = own_spec / "models/family/driver.model"
    slow = "    clock t\n    on -> leaving when EN <= enable_falling reset t\n    leaving -> off when t >= 40us"
    edit(model, "    on -> off  when EN <= enable_falling", "    on -> off when EN <= -1V" if stays_on else slow)
    if not stays_on:
        edit(model, "automaton enable\n    locations off, on", "automaton enable\n    locations off, on, leaving")
        edit(model, "enable is on", "not (enable is off)")
    judged = conclusion("run", own_spec / "MP3388.req", "--virtual", "--samples", 1, "--only", "EN-2")
    assert judged["headline"] == headline


@pytest.mark.slow
def test_a_string_that_never_latches_in_a_run(own_spec):
    edit(own_spec / "models/family/driver.model", "when t >= short_delay", "when t >= 100s")
    judged = conclusion("run", own_spec / "MP3388.req", "--virtual", "--samples", 1, "--only", "LATCH-1")
    assert judged["headline"] == "Fails on simulated readings"
