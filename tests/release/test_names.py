"""Every flag, key, id and name of each release is still there. More may be added."""

import re
from pathlib import Path

import pytest

import mpverify
from mpverify import InputError
from mpverify.language import load_spec

from .surface import SHIPPED, definitions, entries, key_paths, options

each_part = pytest.mark.parametrize(("release", "part", "names"), list(entries("parts")))


@pytest.mark.parametrize(("release", "command", "listed"), list(entries("commands")))
def test_flags(cli, command, listed):
    done = cli(f"{command} --help")
    assert done.status == 0
    today = options(done.out)
    for flag, values in listed["options"].items():
        assert set(values) <= set(today[flag]), flag
        assert bool(values) == bool(today[flag]), flag


@pytest.mark.parametrize(
    "line",
    [
        "init MP3388 elsewhere",
        "init MP3388 --copy-as XY900",
        "check starter user/rules.req MP3388 --only MY-L --jobs 1",
        "lint starter user/rules.req MP3388 own_parts/models/XY201.model",
        "generate starter user/rules.req -o modules",
        "show user/rules.req",
        "judge MP3388 sheets/MP3388-half.csv sheets/MP3388-filled.xlsx --only F_SW",
        *(f"simulate MP3388 {scenario}" for scenario in ("start-up", "open-string", "short-string", "dimming")),
    ],
)
def test_arguments(cli, line):
    done = cli(line)
    assert done.status == 0, done.err


@pytest.mark.parametrize(("release", "line", "keys"), list(entries("json-keys")))
def test_json_keys(cli, line, keys):
    document = cli(f"{line} --format json").document
    assert document["schema"] == 1
    assert set(keys) - key_paths(document) == set()


@each_part
def test_ids(cli, part, names):
    shown = cli(f"show {part} --format json").document
    for kind, ids in names["ids"].items():
        assert set(ids) - {entry["id"] for entry in shown[kind]} == set(), kind


def borrowing(part, names):
    """The statements of a spec that uses every name that the released part lent."""
    values = [*names["phrases"], *names["figures"], *names["board"]]
    clauses = [
        *(f"at {name}" for name in names["setups"]),
        *(f"assuming {name}" for name in names["ids"]["assumptions"]),
    ]
    clauses += [f"at {name} = {value}" for name, value in names["controls"].items()]
    conditions = [name if unit == "logic" else f"{name} > 1{unit}" for name, unit in names["signals"].items()]
    return [
        f"use {part}",
        *(f"define borrowed_{number} = {name}" for number, name in enumerate(values)),
        *(f"req CLAUSE-{number} {clause}: always VIN > 0V" for number, clause in enumerate(clauses)),
        *(f"always {condition}" for condition in conditions),
        *(f"board {name} = {value}" for name, value in names["board"].items()),
        *(f"conditions {name} = {value}" for name, value in names["conditions"].items()),
    ]


@each_part
def test_names_that_use_borrows(cli, part, names):
    Path("borrower.req").write_text("\n".join(borrowing(part, names)), encoding="utf-8")
    done = cli("show borrower.req --format json")
    assert done.status == 0, done.err


@pytest.mark.parametrize(
    "statement",
    [
        "define mine = GONE",
        "define mine = I_ST.min",
        "req A at gone: always VIN > 0V",
        "req A assuming GONE: always VIN > 0V",
        "board GONE = 1",
    ],
)
def test_a_name_that_had_gone_would_be_noticed(cli, statement):
    Path("borrower.req").write_text(f"use MP3388\n{statement}", encoding="utf-8")
    assert cli("show borrower.req --format json").status == 2


@each_part
def test_die_parameters(cli, part, names):
    die = [word for name, value in names["die"].items() for word in ("--die", f"{name}={value}")]
    done = cli(f"simulate {part} --signal VCC --step", "for 100us", *die)
    assert done.status == 0, done.err
    assert re.search(r"^VCC +[4-6]\b", done.out, re.MULTILINE)


@pytest.mark.parametrize(("release", "file", "defined"), list(entries("family")))
def test_family_files(release, file, defined):
    assert set(defined) - definitions(SHIPPED / file) == set()


def test_an_id_that_a_part_has_gained_gives_way_to_the_users(tmp_path):
    (tmp_path / "own.req").write_text("use MP3388 with requirements\nreq MODE-1: always VOUT < 40V\n")
    rules = {each.id: each.text for each in load_spec(tmp_path / "own.req").requirements}
    assert rules["MODE-1"] == "always VOUT < 40V"
    assert rules["shipped.MODE-1"].startswith("when disabled")


def test_names_that_a_family_file_has_gained_give_way_to_a_parts_own(tmp_path):
    own = (Path(__file__).parent / "v1" / "own_parts" / "XY201.req").read_text(encoding="utf-8")
    own += """
assume I_LIT min 5V because "Mine."
define lately running = VOUT > I_LIT.min
signal I_INPUT: V
board LED_VF = 3.1V "Mine"
setup short strings: LEDS = 9
req SOFT-1 at short strings: always lately running
"""
    (tmp_path / "own.req").write_text(own, encoding="utf-8")
    spec = load_spec(tmp_path / "own.req")
    assert (spec.assumptions["I_LIT"].min, spec.assumptions["shipped_I_LIT"].min) == (5, 1e-3)
    assert (spec.settings["LED_VF"].low, "shipped_LED_VF" in spec.settings) == (3.1, False)
    rules = {each.id: each for each in spec.requirements}
    assert [setting.low for setting in rules["SOFT-1"].conditions.settings] == [9]
    assert rules["shipped.SOFT-1"].conditions.cold
    assert rules["UVLO-2"].conditions.settings[0].low == 5


def test_a_released_id_is_still_taken(tmp_path):
    (tmp_path / "own.req").write_text("use MP3388 with requirements\nreq SHORT-1: always VOUT < 40V\n")
    with pytest.raises(InputError, match="the id `SHORT-1` is already declared"):
        load_spec(tmp_path / "own.req")


@pytest.mark.parametrize(
    "declaration",
    ["define LED_VF = 3.2V", "board LED_VF: V\nboard LED_VF = 3.2V", "limit I_VIN max 3V", "signal I_INPUT: V"],
)
def test_a_signal_or_a_board_value_that_a_part_has_gained_gives_way_to_the_users(tmp_path, declaration):
    (tmp_path / "mine.req").write_text(f"use MP3388 with requirements\n{declaration}\nreq MINE: always VOUT > 9V\n")
    assert mpverify.check(tmp_path / "mine.req", only=["MINE"], examples=0).exit_status() == 0


def test_an_assumption_that_is_given_again_leaves_the_parts_rules_alone(tmp_path):
    (tmp_path / "mine.req").write_text('use MP3388 with requirements\nassume T_VCC_OFF max 1ns because "Mine."\n')
    (result,) = mpverify.check(tmp_path / "mine.req", only=["SUPPLY-1"], examples=0).results
    assert (result.verdict, "1 ns" in result.meaning) == ("PASS", False)


def test_a_users_own_board_value_does_not_reach_the_model_by_a_new_name(tmp_path):
    row = "limit V_MINE min 32V max 33V measure mean of VOUT"
    (tmp_path / "mine.req").write_text(f"use MP3388\nboard LED_VF: V\nboard LED_VF = 2.9V\n{row}\n")
    assert mpverify.check(tmp_path / "mine.req", examples=0).results[0].verdict == "PASS"
