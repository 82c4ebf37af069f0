"""Files, parts, borrowing, test conditions and the limits on size."""

import subprocess
import sys
from pathlib import Path

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec, root_files, shipped_parts, tree
from tests.language.loading import DECLARATIONS, errors, load, only_error


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.req").write_text(text, encoding="utf-8")


def by_id(items):
    return {item.id: item for item in items}


def settings_of(item):
    return {setting.name: (setting.low, setting.high) for setting in item.conditions.settings}


@pytest.mark.parametrize("part", shipped_parts())
def test_every_shipped_part_has_the_common_names(part):
    spec = load_spec(part.lower())
    assert spec.part == part
    assert {"VIN", "VCC", "EN", "VOUT", "OVP", "LEDx", "I_LEDx", "TJ"} <= set(spec.signals)
    assert {"string off", "string on", "switching", "restart"} <= set(spec.phrases)


@pytest.mark.parametrize("part", shipped_parts())
def test_use_borrows_everything_and_tests_nothing(part):
    own, borrowed = load_spec(part), load(f"use {part}")
    assert borrowed.tested == ()
    for kind in ("requirements", "limits", "design_rules", "claims", "ratings"):
        assert list(by_id(getattr(borrowed, kind))) == list(by_id(getattr(own, kind)))
    assert (borrowed.model, borrowed.settings, borrowed.response) == (own.model, own.settings, own.response)


def test_loading_imports_nothing_heavy():
    script = "import sys, mpverify.language as l; l.load_spec('MP3388'); print({'numpy', 'lark'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_an_unknown_part_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean `MP3388`"):
        load_spec("MP3838")


def test_a_file_comes_before_a_part_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("MP3388").write_text("signal A: logic")
    assert list(load_spec("MP3388").signals) == ["A"]


def test_with_requirements_tests_rules_and_design_rules_but_no_rows():
    kinds = {type(item) for item in load("use MP3388 with requirements").tested}
    assert kinds == {tree.Requirement, tree.DesignRule}


def test_sentences_are_all_that_is_tested():
    spec = load_spec("MP3388", rules=["always VOUT < 40V", "req EN-1:\n  always switching", "never\nstring off"])
    assert [item.id for item in spec.tested] == ["rule:1", "EN-1", "rule:3"]
    assert [item.id for item in spec.requirements].count("EN-1") == 1


def test_a_sentences_error_is_located_by_its_number():
    found = errors(DECLARATIONS, rules=["always A", "always VOTU > 1V", "", "signal X: V"])
    assert [str(diagnostic.span) for diagnostic in found] == ["<rule>:2:8", "<rule>:3:1", "<rule>:4:1"]


def test_an_override_reaches_only_the_users_own_rules():
    spec = load(
        "use MP3388 with requirements\nresponse 1s\ndefine String Off = I_LEDx < 7mA\n"
        "limit V_LEDX_OV min 1V max 2V\nreq MINE: when LEDx > V_LEDX_OV then string off"
    )
    mine, theirs = (by_id(spec.requirements)[id].rule for id in ("MINE", "SHORT-1"))
    assert (mine.trigger.right.value, mine.response.body.right.value, mine.deadline.value) == (2, 7e-3, 1)
    assert (theirs.trigger.right.value, theirs.response.body.right.value) == (5.9, 1e-3)
    assert theirs.deadline.value < 1
    rows = by_id(spec.limits)
    assert (rows["MP3388.V_LEDX_OV"].borrowed, rows["V_LEDX_OV"].borrowed) == (True, False)
    assert isinstance(rows["V_LEDX_OV"].method, tree.Threshold)


def test_a_users_file_adds_names_and_changes_the_board():
    spec = load("use MP3388\nsignal VIN, AUX: V\nboard L = 15uH..22uH\nconditions VIN = 9V\nalways AUX < VIN")
    assert spec.overridden == {"L", "VIN"}
    assert (spec.settings["L"].high, spec.settings["L"].title, spec.signals["VIN"].role) == (
        22e-6,
        "Inductor",
        "driven",
    )


@pytest.mark.parametrize(
    ("line", "code"),
    [("board LL = 1uH", "unknown-name"), ("board L = 1uF", "dimension"), ("signal VIN: A", "duplicate")],
)
def test_a_users_file_cannot_change_what_the_hardware_is(line, code):
    assert [diagnostic.code for diagnostic in errors(f"use MP3388\n{line}")] == [code]


def test_a_board_value_may_wait_for_its_value():
    assert load('board I_MAX: A "Rating"').settings["I_MAX"].low is None
    assert load('board I_MAX: A "Rating"\nboard I_MAX = 2A').settings["I_MAX"].title == "Rating"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("req R: always X < F", "F"),
        ("req R at OSC = 0V: always X < F.max", "F[low]"),
        ("req R at OSC = 0V..5V: always X < F", "F"),
        ("req R at OSC = 0V, VIN = 5V: always X < clock", "F[weak]"),
        ("req R at OSC = 0V: always X < F[QFN]", "F[QFN]"),
    ],
)
def test_a_bare_symbol_is_the_row_that_fits_the_conditions(lines, expected):
    table = (
        "signal X: Hz\nsignal OSC, VIN: V\nconditions OSC = 5V, VIN = 12V\ndefine clock = F\nlimit F max 3Hz\n"
        "limit F[QFN] max 4Hz\nlimit F[low] max 2Hz at OSC = 0V\nlimit F[weak] max 1Hz at OSC = 0V, VIN = 4V..6V\n"
    )
    (requirement,) = load(table + lines).requirements
    assert [node.id for node in tree.walk(requirement.rule) if isinstance(node, tree.LimitRef)] == [expected]


def test_a_users_conditions_pick_the_row_in_borrowed_rules_too():
    spec = load("use MP3388 with requirements\nconditions OSC = 0V")
    rows = {node.id for node in tree.walk(by_id(spec.requirements)["SKIP-1"].rule) if isinstance(node, tree.LimitRef)}
    assert "F_SW[low]" in rows


def test_no_row_that_fits_is_an_error_that_lists_the_labels():
    assert only_error("limit X[a] max 1V\nlimit X[b] max 2V\nalways VIN < X").help == "write `X[a]` or `X[b]`"


def test_clauses_come_in_any_order_and_a_setting_overrides_its_setup():
    (requirement,) = load(
        'req R at VIN = V_OV, slow after A for 1ms, B for 2ms assuming X from "S" "T"\n'
        "    at start-up, EN = open: always A\n"
        f'setup slow "Wiring": VIN = 1V, EN.duty = 50% ± 10%\nassume X because "why"\n{DECLARATIONS}'
    ).requirements
    assert settings_of(requirement) == {"VIN": (5.1, 5.9), "EN.duty": (0.45, 0.55), "EN": (None, None)}
    assert (requirement.title, requirement.source, requirement.assuming) == ("T", "S", ("X",))
    assert requirement.conditions.cold
    assert [step.duration.value for step in requirement.conditions.history] == [1e-3, 2e-3]


def test_a_shared_method_serves_each_row_and_the_rows_settings_win():
    rows = by_id(
        load(
            "limit X max 1V at VIN = 1V\nlimit X[b] max 2V\nlimit X[c] max 3V measure peak of EN\n"
            f"measure X at VIN = 2V, EN = 3V: mean of VOUT over 1ms while A\n{DECLARATIONS}"
        ).limits
    )
    assert settings_of(rows["X"]) == {"VIN": (1, 1), "EN": (3, 3)}
    assert [rows[id].method.statistic for id in ("X", "X[b]", "X[c]")] == ["mean", "mean", "peak"]
    assert settings_of(rows["X[c]"]) == {}


def test_ratings_and_claims():
    spec = load(
        "rating EN, LEDx min VIN - 6V max 6V\nrating P_D[QFN] max 2W\nalways LED2 < LED2.rated_max\n"
        f'claim "Prose" known "Noted": V_OV is 5V..6V\n{DECLARATIONS}'
    )
    assert [(rating.id, rating.symbol) for rating in spec.ratings] == [
        ("EN", "EN"),
        ("LEDx", "LEDx"),
        ("P_D[QFN]", "P_D"),
    ]
    assert spec.requirements[0].rule.condition.right.body.value == 6
    (claim,) = spec.claims
    assert (claim.subject, claim.low.value, claim.high.value, claim.known) == ("V_OV", 5, 6, "Noted")


def test_strings_beyond_one_chip_need_more_chips():
    assert load(f"{DECLARATIONS}board CHIPS = 1\nreq R at CHIPS = 2: always LED16 > 0").requirements
    assert only_error("board CHIPS = 1\nreq R at CHIPS = 2: always LED17 > 0").code == "unknown-name"
    assert only_error("board CHIPS = 1\nalways LED9 > 0").code == "unknown-name"


def test_includes_stand_in_place_and_count_once(tmp_path):
    (tmp_path / "sub").mkdir()
    write(
        tmp_path,
        top='part TOP\nreq 1: always A\ninclude "sub\\a.req"\ninclude "b.req"\nreq 4: always A',
        b="req 2: always A",
    )
    write(tmp_path / "sub", a='include "../b.req"\nsignal A: logic\nreq 3: always A\nmeasure NONE: by always A')
    spec = load_spec(tmp_path / "top.req")
    assert [requirement.id for requirement in spec.requirements] == ["1", "2", "3", "4"]
    assert [Path(file).name for file in spec.files] == ["top.req", "a.req", "b.req"]
    assert spec.model is None
    (tmp_path / ".venv").mkdir()
    write(tmp_path / ".venv", other="")
    assert root_files(tmp_path) == [tmp_path / "top.req"]


def test_the_model_is_found_beside_the_part(tmp_path):
    write(tmp_path, demo="part DEMO")
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "demo.model").touch()
    assert load_spec(tmp_path / "demo.req").model == str(tmp_path / "models" / "demo.model")


def test_an_include_cycle_is_named_and_still_leaves_a_root(tmp_path):
    write(tmp_path, a='include "b.req"', b='include "a.req"')
    with pytest.raises(InputError, match=r"b\.req:1:9: error: include cycle: a\.req -> b\.req -> a\.req"):
        load_spec(tmp_path / "a.req")
    assert root_files(tmp_path) == [tmp_path / "a.req"]


def test_includes_go_only_so_deep(tmp_path):
    write(tmp_path, **{f"f{n}": f'include "f{n + 1}.req"' for n in range(30)})
    with pytest.raises(InputError, match="limit of 16 levels"):
        load_spec(tmp_path / "f0.req")


OVERSIZED = {
    "parentheses": ("always " + "(" * 10_000 + "A" + ")" * 10_000, "limit of 64 levels"),
    "nots": ("always " + "not " * 1000 + "A", "limit of 64 levels"),
    "sum": ("always VIN < 1V" + " + 1V" * 500, "limit of 64 levels"),
    "ands": ("always A" + " and A" * 10_000, "limit of 2,000 words"),
    "doubling": ("define p0 = A\n" + "".join(f"define p{n + 1} = p{n} and p{n}\n" for n in range(30)), "2,000 terms"),
    "tolerances": (
        "define p0 = VIN\n" + "".join(f"define p{n + 1} = duty of VIN in p{n} ± 1% over 1s * 1V\n" for n in range(12)),
        "2,000 terms",
    ),
    "phrase chain": (
        "".join(f"define p{n} = p{n + 1}\n" for n in range(500)) + "define p500 = A",
        "limit of 64 levels",
    ),
    "row chain": (
        "".join(f"limit L{n} max L{n + 1}\n" for n in range(500)) + "limit L500 max 1V",
        "limit of 64 levels",
    ),
    "family": ("signal CH[1..1000000000]: V", "limit of 256 members"),
    "duration": ("when A for 2000000s then B", "limit of 1,000,000 s"),
    "chips": ("board CHIPS = 1000000000", "limit of 16"),
    "file": ("#" * 1_000_001, "limit of 1,000,000 bytes"),
}


@pytest.mark.parametrize(("text", "limit"), OVERSIZED.values(), ids=OVERSIZED)
def test_input_past_a_limit_is_refused_with_the_limit_named(text, limit):
    assert limit in only_error(text).message


def test_errors_stop_at_a_hundred():
    assert [diagnostic.code for diagnostic in errors("?\n" * 1000)] == ["syntax"] * 100 + ["too-many-errors"]
