"""Sheets and results of an earlier release, once the shipped specs have moved on."""

import shutil
from pathlib import Path

import pytest

import mpverify
from mpverify.core import files
from mpverify.language import load_spec, shipped_parts
from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.releases import as_released
from mpverify.reports import read_results
from mpverify.reports.compliance import assess

V1 = Path(__file__).with_name("v1")
RELEASED = {
    "MP3388": "c7143e6b2d2630b3",
    "MP3388S": "919dba9b617c9c16",
    "MP3394S": "c1f832f6d8dc4bcf",
    "MPQ3386": "d3b5ceba260db7b7",
    "MPQ3387L": "4de49930862d35be",
}


@pytest.fixture
def upgraded(tmp_path, monkeypatch):
    """The shipped specs of the first release, but for a change to the meaning of PMOS-6."""
    folder = shutil.copytree(files.shipped("spec"), tmp_path / "spec")
    shutil.copytree(Path(mpverify.__file__).parent / "language/releases/1", folder, dirs_exist_ok=True)
    family = folder / "family/strapped.req"
    family.write_text(family.read_text("utf-8").replace("output shorted for 1ms", "output shorted for 2ms"), "utf-8")
    for module in ("sources", "releases"):
        monkeypatch.setattr(f"mpverify.language.{module}.shipped", lambda _name: folder)


@pytest.mark.parametrize("part", RELEASED)
def test_each_released_spec_can_be_read_again(part):
    assert part in shipped_parts() and as_released(part, RELEASED[part]) is not None
    assert as_released(part, "another") is None


def test_a_row_that_was_measured_in_lab_is_the_same_test_with_a_method():
    specs = as_released("MPQ3387L", RELEASED["MPQ3387L"]), load_spec("MPQ3387L")
    then, now = ({fingerprint_of(row) for row in spec.limits if row.symbol == "I_PWMI_LK"} for spec in specs)
    assert len(then) == 2 and then == now


def test_a_fingerprint_never_changes():
    spec = as_released("MP3388", RELEASED["MP3388"])
    found = {item.id: fingerprint_of(item) for item in spec.tested}
    assert [found[id] for id in ("LATCH-1", "RESET-1", "DIM-3", "V_LEDX_OV")] == [
        "496dd1ec",
        "d9513f65",
        "9ca418f3",
        "5f714b4c-b0906fba",
    ]


@pytest.mark.parametrize("sheet", ["MP3388-filled.csv", "MP3388-filled.xlsx"])
def test_only_the_rows_of_a_changed_requirement_are_flagged(upgraded, sheet):
    assert load_spec("MP3388").fingerprint != RELEASED["MP3388"]
    run = mpverify.judge("MP3388", V1 / "sheets" / sheet)
    assert [result.id for result in run.results if "changed" in result.message] == ["PMOS-6"]
    assert next(result for result in run.results if result.id == "PMOS-6").verdict != "PASS"
    assert "may have: PMOS-6." in " ".join(run.provenance[0].remarks)


def test_a_users_sheet_is_not_flagged_for_a_change_that_it_does_not_borrow(upgraded):
    run = mpverify.judge(V1 / "user/rules.req", V1 / "sheets/rules-filled.csv")
    assert "may have: none that has a reading" in " ".join(run.provenance[0].remarks)


def test_old_results_merge_with_new_but_for_what_has_changed(upgraded):
    new = mpverify.check("MP3388", only=["PMOS-6", "V_CC"], examples=0)
    (part,) = assess(mpverify.Run.merged([read_results(V1 / "results/judge-sheet.json"), new]))
    assert [gap.ids for gap in part.unproven if "Changed" in gap.reason] == [("PMOS-6",)]
    assert "differ in the meaning of PMOS-6" in part.warnings[0]
