"""What a plan says, in what order, and in each format."""

import json
import re
from itertools import groupby

import pytest
from markdown_it import MarkdownIt
from openpyxl import load_workbook
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Staircase
from mpverify.core.units import parse_quantity
from mpverify.language.tree import DesignRule
from mpverify.plans.printing import FORMATS, write_plan
from mpverify.stimulus.trials import Trials
from tests.conftest import run
from tests.plans.lab import (
    actions,
    first_runs,
    item_of,
    own_spec,
    parts,
    plan_of,
    planned,
    read_rows,
    rig_of,
    write_rows,
)

HEADLINE = "use MP3388\nwhen LEDx>5.5V for 1.6ms then string off\n"


@parts
def test_every_requirement_and_row_has_a_test_with_a_picture_unless_the_model_lacks_it(part):
    rig, plan = rig_of(part), plan_of(part)
    assert sorted(test.id for test in plan.tests) == sorted(
        i.id for i in rig.spec.tested if not isinstance(i, DesignRule)
    )
    for test in plan.tests:
        pictured = [
            bool(sequence.waveform and sequence.waveform.series) for sequence in test.sequences if not sequence.once
        ]
        assert set(pictured) == {not rig.obstacle(item_of(part, test))}, test.id


def test_the_steps_are_those_that_check_runs():
    rig = rig_of("MP3388")
    for test in plan_of("MP3388").tests:
        if not rig.obstacle(item := item_of("MP3388", test)) and len(test.corners) == 1:
            trials = Trials(rig.procedure(item), rig.model, rig.landmarks)
            checked = {trial.case.stimulus for trial in trials.lab()}
            assert set(test.corners[0].stimuli) <= checked, test.id


@parts
def test_a_staircases_words_give_back_its_levels(part):
    pattern = re.compile(r"Step \S+ from (.+?) to (.+?) in steps of (.+?)(?:, stopping also at (.+?))?\. Hold")
    for test in plan_of(part).tests:
        runs = first_runs(test)
        stairs = [step for run in runs for step in run.stimulus.steps if isinstance(step, Staircase)]
        worded = list(filter(None, map(pattern.match, actions(test))))
        for staircase, words in zip(stairs, worded, strict=True):
            texts = [*words.groups()[:3], *(words[4].split(", ") if words[4] else [])]
            first, last, step, *extra = (parse_quantity(text)[0] for text in texts)
            regular = [min(first, last) + n * step for n in range(round(abs(last - first) / step) + 1)]
            assert sorted([*regular, *extra], reverse=last < first) == approx(staircase.levels), test.id


def test_the_short_string_has_a_staircase_a_step_a_brief_pulse_and_a_latch_on_each_string():
    tests = staircase, delay, pulse, latch = [planned(id) for id in ("V_LEDX_OV", "T_LEDX_OV", "SHORT-2", "LATCH-1")]
    assert {test.corners[0].strings for test in tests} == {tuple("12345678")}
    assert staircase.corners[0].stimuli[0].steps[-1].dwell > 1.9e9
    assert "Step LEDx from 4.9 V to 6.1 V in steps of 50 mV" in " ".join(actions(staircase))
    assert "Trigger on LEDx rising" in delay.sequences[0].oscilloscope
    assert re.search(r"Force LEDx to [\d.]+ V. Hold for exactly 1\.2\d* ms", " ".join(actions(pulse)))
    assert "EN is below 1.8 V" in latch.latch
    assert [step.expected for step in latch.sequences[0].steps[-2:]] == ["I_LEDx 0 A", "I_LEDx 19.9 mA"]


def test_a_corner_states_the_steps_and_limits_that_differ_there():
    test = planned("REG-3")
    assert "Board: R_SET = 121 kΩ." in test.corners[1].differences
    assert "between 9.6 mA and 10.4 mA" in test.corners[1].differences[-1]


@parts
def test_each_temperature_and_board_is_set_up_once_and_every_corner_is_visited(part):
    plan = plan_of(part)
    usual = [stage for stage in plan.stages if not stage.overstress]
    temperatures = [temperature for temperature, _ in groupby(stage.temperature for stage in usual)]
    assert temperatures == [25, *sorted(set(temperatures) - {25})]
    assert len({(stage.temperature, stage.board) for stage in usual}) == len(usual)
    rows = [(slot.test.id, slot.lot, slot.unit, slot.corner, slot.string) for slot in plan.slots(by_hand=True)]
    assert len(rows) == len(set(rows)) == plan.entries


def test_the_supply_limit_carries_the_board_down_to_its_lockout():
    stage = next(s for s in plan_of("MP3388").stages if "V_UVLO_HYS" in [visit.test for visit in s.visits])
    assert stage.supply_limit > 16.6 * 8 * 0.0199 / 3.7


def test_thirty_parts_from_three_lots_at_three_temperatures(tmp_path):
    options = "--only F_SW --only V_OVP_OV --samples 30 --lots 3 --temperatures -40,25,125degC --supplies 9V,16"
    assert run("plan", "MP3388", "-o", tmp_path / "p.csv", *options.split()).exit_code == 0
    rows = [row for row in read_rows(tmp_path / "p.csv") if row["Test"] == "V_OVP_OV"]
    assert len(rows) == 30 * 3 * 3 * 2
    assert [key for key, _ in groupby(row["Corner"].split()[1] for row in rows)] == [
        f"TJ={t}degC" for t in (25, -40, 125)
    ]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--supplies 31V", "past the absolute rating"),
        ("--temperatures 130", "past the recommended rating"),
        ("--temperatures 5V", "is no level in °C"),
        ("--samples 0", "1 to 1000 samples"),
        ("--samples 1000 --lots 100", "a results sheet holds under"),
        ("--guard-band nan", "finite"),
        ("--only SHORT1", "SHORT-1"),
        ("-o plan.pdf", "`.pdf` is not one"),
    ],
)
def test_bad_options(tmp_path, options, complaint):
    done = run("plan", "MP3388", "-o", tmp_path / "p.md", *options.split())
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert complaint in done.output


@pytest.mark.parametrize(
    "rule", ["req A at EN = 7V: always string on", "req A at VFAULT = 10V: when VIN > 20V for 1ms then switching"]
)
def test_conditions_past_a_rating_give_no_plan(tmp_path, rule):
    with pytest.raises(InputError, match="rating"):
        write_plan(own_spec(tmp_path, f"use MP3388\n{rule}"))


def test_two_lines_make_a_plan_that_warns_of_typical_values(tmp_path):
    (test,) = write_plan(own_spec(tmp_path, HEADLINE)).tests
    assert any(action.startswith("Force LEDx to 5.501 V") for action in actions(test))
    assert "quotes typical values" in test.notes[0]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("use MP3388\nalways VOUT < 20V", "FAILS"),
        ("use MP3388\nwhen VOUT > 45V then string off", "do not exercise"),
        ("use MP3388\nwhen LEDx > 6V for 5s then string off", "it waits 5 s"),
        ("use MP3388\nsignal FLAG: logic\nwhen LEDx > 6V for 2ms then FLAG", "has no FLAG"),
        ("signal A, B: V\nwhen A > 1V then B > 1V within 1ms", "has no model"),
    ],
)
def test_a_test_that_the_model_does_not_bear_out_says_so(tmp_path, text, note):
    plan = write_plan(own_spec(tmp_path, text), *(tmp_path / f"p{extension}" for extension in FORMATS))
    assert note in " ".join(plan.tests[0].notes)


def test_a_rule_that_names_one_string_is_not_reworded_for_the_others(tmp_path):
    (test,) = write_plan(own_spec(tmp_path, "use MP3388\nwhen LEDx > 6V and OPEN1 for 2ms then string off")).tests
    assert any(text.startswith("On string 2") and "OPEN1" in text for text in test.corners[0].differences)


def test_titles_stay_text_in_every_format(tmp_path):
    titles = ["=1+1", "<b>", "a|b"]
    rules = "".join(f'req R{n} "{title}" from "{title}": always VOUT < 45V\n' for n, title in enumerate(titles))
    write_plan(own_spec(tmp_path, f"use MP3388\n{rules}"), *(tmp_path / f"p{extension}" for extension in FORMATS))
    markdown = MarkdownIt().enable("table").render((tmp_path / "p.md").read_text("utf-8"))
    for page in (markdown, (tmp_path / "p.html").read_text("utf-8")):
        assert "<b>" not in page
        assert all(f"R{n}: {title}<" in page for n, title in enumerate(["=1+1", "&lt;b&gt;", "a|b"]))
    cells = [cell for sheet in load_workbook(tmp_path / "p.xlsx") for row in sheet for cell in row]
    assert set(titles) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert not [text for row in read_rows(tmp_path / "p.csv") for text in row.values() if text.startswith("=")]
    assert [test["title"] for test in json.loads((tmp_path / "p.json").read_text())["tests"]] == titles


def test_each_format_has_the_steps_and_its_kind_of_picture(tmp_path):
    paths = {extension: tmp_path / f"p{extension}" for extension in FORMATS}
    write_plan("MP3388", *paths.values(), only=["V_LEDX_OV", "I_SW_LK"])
    workbook, document = load_workbook(paths[".xlsx"]), json.loads(paths[".json"].read_text())
    texts = {extension: paths[extension].read_text("utf-8") for extension in (".md", ".html", ".csv")}
    texts[".xlsx"] = " ".join(str(cell.value) for sheet in workbook for row in sheet for cell in row)
    for text in texts.values():
        for words in ("Step LEDx from 4.9 V", "lift the inductor", "Simple acceptance", document["fingerprint"]):
            assert words in text.replace("\N{NO-BREAK SPACE}", " ")
    assert (texts[".html"].count("<svg"), len(workbook["Tests"]._images), texts[".md"].count("```text")) == (2, 1, 1)
    assert len(workbook["Plan"]._images) == 1
    assert re.search("I_LED1 +█+▁+ ", texts[".md"])
    assert document["schema"] == 1
    staircase = next(test for test in document["tests"] if test["id"] == "V_LEDX_OV")
    assert staircase["corners"][0]["stimuli"][0]["steps"][-1]["sweep"] == "LED1"


def test_the_markdown_is_the_same_each_time_and_modest(tmp_path):
    for name in "bc":
        write_plan("MP3388", tmp_path / f"{name}.md", only=["LATCH-1", "I_COMP", "V_OVP_UV"])
    assert (tmp_path / "b.md").read_bytes() == (tmp_path / "c.md").read_bytes()
    FORMATS[".md"](plan_of("MP3388"), tmp_path / "a.md")
    assert (tmp_path / "a.md").stat().st_size < 4400 * len(plan_of("MP3388").tests)


def test_a_filled_sheet_is_not_overwritten(tmp_path):
    path = tmp_path / "p.csv"
    for _ in range(2):
        write_plan("MP3388", path, only=["I_SW_LK"])
    before = write_rows(path, [{**row, "Reading": row["Test"] and "1"} for row in read_rows(path)]).read_bytes()
    with pytest.raises(InputError, match="holds readings"):
        write_plan("MP3388", path, only=["I_SW_LK"])
    assert path.read_bytes() == before


def test_a_rule_on_a_ripple_has_a_plan_with_its_picture(tmp_path):
    (tmp_path / "own.req").write_text("use MP3388\nalways ripple of SW_DUTY over 50us < 2%\n")
    assert "ripple of SW_DUTY" in [
        series.name for series in write_plan(tmp_path / "own.req").tests[0].sequences[0].waveform.series
    ]
