"""Each check on a small spec: once where it must fire, and once just short of that."""

import json
from functools import cache

import pytest
from click.testing import CliRunner

from mpverify.cli import cli
from mpverify.language import load_spec, shipped_parts
from mpverify.language.lint import contradictions, lint
from tests.language.loading import load

BASE = """\
part DEMO
signal VIN, GATE, OUT: V
signal LED[1..2]: V
signal TJ: degC
drive VIN "supply"
conditions VIN = 12V
board R = 50kohm
define I_SET = 1000V / R
limit V_REF min 0.98V typ 1V max 1.02V measure in lab "meter"
limit I_OUT min 19mA typ 20mA max 21mA at R = 50kohm measure in lab "meter"
rating VIN min -0.3V max 30V
rating GATE min VIN - 6V max VIN
rating LEDx max 50V
rating TJ max 150degC
recommended VIN min 5V max 25V
recommended I_SET max 40mA
"""
GUESSES = ("bare-number", "narrowed")  # which test_guesses.py is about
LAB = 'measure in lab "meter"'
FAST = f"limit T_ON max 1ms at VIN = 20V {LAB}\n"

CASES = [  # the code and severity, a line that has the flaw, and a line that just does not
    ("claim-outside error", "claim: V_REF is 1.03V", "claim: V_REF is 1V"),
    ("claim-outside error", "claim: I_OUT is 1V / R", "claim: I_OUT is I_SET"),
    ("claim-typical warning", "claim: V_REF is 1.015V", "claim: V_REF is 1.004V"),
    ("claim-typical warning", "claim: I_OUT is 1030V / R", "claim: I_OUT is 1005V / R"),
    ("claim-range error", "claim: V_REF is 0.99V..1.02V", "claim: V_REF is 0.98V..1.02V"),
    ("claim-range warning", "claim: V_REF is 0.9V..1.02V", "claim: V_REF is 980mV..1020mV"),
    (
        "claim-spread warning",
        "claim: I_OUT is 20mA + (V_REF - 1V) / 10ohm",
        "claim: I_OUT is 20mA + (V_REF - 1V) / 20ohm",
    ),
    ("claim-example warning", "claim at R = 30kohm: I_SET is 34mA", "claim at R = 30kohm: I_SET is 33mA"),
    ("claim-example warning", "claim at R = 30kohm: I_SET is 33.1mA", "claim at R = 30kohm: I_SET is 33.3mA"),
    ("claim-rating error", "claim: I_SET is 45mA", "claim: I_SET is 40mA"),
    ("claim-rating error", "claim: VIN is 4V..25V", "claim: VIN is 5V..25V"),
    ("claim-unchecked warning", "claim at R = 60kohm: I_OUT is 1A", "claim at R = 50kohm: I_OUT is 20mA"),
    ("claim-unchecked warning", "board C: F\nclaim: V_REF is 1nC / C", "board C = 1nF\nclaim: V_REF is 1nC / C"),
    ("not-recommended warning", "req A at VIN = 4V..9V: always OUT < 1V", "req A at VIN = 5V..9V: always OUT < 1V"),
    ("not-recommended warning", f"limit X max 1V at R = 20kohm {LAB}", f"limit X max 1V at R = 25kohm {LAB}"),
    ("past-rating error", "req A at TJ = 151degC: always OUT < 1V", "req A at TJ = 150degC: always OUT < 1V"),
    ("past-rating error", "recommended TJ max 160degC", "recommended TJ max 150degC"),
    ("past-rating error", "recommended LEDx min 1V max 55V", "recommended LEDx min 1V max 50V"),
    (
        "limit-past-rating error",
        "limit X max 6.1V measure mean of VIN - GATE",
        "limit X max 6V measure mean of VIN - GATE",
    ),
    (
        "limit-past-rating error",
        "limit X max 51V measure peak of highest LEDx",
        "limit X max 50V measure peak of highest LEDx",
    ),
    (
        "limit-past-rating error",
        "limit X min 28V max 31V measure threshold of VIN rising at OUT < 1V",
        "limit X min 150degC max 170degC measure threshold of TJ rising at OUT < 1V",
    ),
    ("unused-limit warning", "limit X max 1V", "limit X max 1V\nalways OUT < X"),
    ("unused-limit warning", "limit X min 6V max 9V", "limit X min 6V max 9V\nreq A at VIN = X: always OUT < 1V"),
    ("unused-assumption warning", 'assume X because "a"', 'assume X because "a"\nreq A assuming X: always OUT < 1V'),
    ("idle-known warning", 'claim known "a": V_REF is 1V', "claim: V_REF is 1V"),
    (
        "row-conditions warning",
        f"{FAST}req A: when OUT > 1V then GATE > 1V within T_ON",
        f"{FAST}req A at VIN = 20V: when OUT > 1V then GATE > 1V within T_ON",
    ),
]


def found(text):
    findings = lint(load(f'{BASE}drive TJ "stream"\n{text}'))
    return [f"{one.code} {one.severity}" for one in findings if one.code not in GUESSES]


@pytest.mark.parametrize(("finding", "flawed", "sound"), CASES)
def test_a_check_fires_only_on_its_flaw(finding, flawed, sound):
    assert found(flawed) == [finding]
    assert found(sound) == []


def test_known_makes_a_note_that_reports_keep():
    spec = load(f'{BASE}claim "The text" from "Intro" known "The table governs.": V_REF is 1.1V')
    assert [one.severity for one in lint(spec)] == ["note"]
    (note,) = contradictions(spec)
    assert (note.id, note.text) == (
        "V_REF",
        '"The text" (Intro) gives V_REF as 1.1 V, outside the table\'s min 980 mV, typ 1 V, max 1.02 V. '
        "The table governs.",
    )


def test_a_users_board_is_linted_and_the_borrowed_part_is_not():
    assert lint(load("use MPQ3387L")) == []
    assert [one.code for one in lint(load("use MP3388\nconditions VIN = 9V..27V"))] == ["not-recommended"]


@cache
def shipped(part):
    return lint(load_spec(part))


@pytest.mark.parametrize("part", shipped_parts())
def test_shipped_parts_acknowledge_all_that_is_found(part):
    assert [str(one) for one in shipped(part) if one.severity != "note"] == []


@pytest.mark.parametrize(
    ("part", "code", "words"),
    [
        ("MPQ3386", "limit-past-rating", "takes VFAULT 700 mV past"),
        ("MPQ3386", "claim-outside", "as 20.033 µA"),
        ("MPQ3386", "claim-typical", "V_UVLO_HYS as 200 mV, 21.2 % above"),
        ("MPQ3387L", "claim-outside", "V_ISET as 1.21 V"),
        ("MPQ3387L", "claim-range", "24 kHz to 27.5 kHz, but the table has min 22 kHz"),
        ("MPQ3387L", "claim-example", "its formula gives 621 kHz"),
        ("MPQ3387L", "claim-typical", "V_OVP_UV as 70 mV, 12.5 % below"),
        ("MPQ3387L", "claim-typical", "V_LEDX_UV as 260 mV, 5.45 % below"),
        ("MPQ3387L", "claim-spread", "20.149 mA to 20.927 mA"),
        ("MP3388S", "claim-typical", "V_LEDX_UV as 175 mV, 12.5 % below"),
        ("MP3388S", "claim-spread", "19.536 mA to 20.861 mA"),
        ("MP3394S", "claim-rating", "200 mA, above the recommended maximum of 180 mA"),
        ("MP3394S", "not-recommended", "601.65 kHz at R_OSC = 115 kΩ, above the recommended maximum of 500 kHz"),
        ("MP3394S", "claim-typical", "185 kHz at R_OSC = 374 kΩ, 5.71 % above"),
        ("MP3394S", "claim-spread", "30.689 mA to 33.049 mA"),
    ],
)
def test_the_datasheets_contradictions_are_found(part, code, words):
    assert any(one.code == code and words in one.message for one in shipped(part))


@pytest.mark.parametrize(
    ("line", "status", "severities"),
    [
        ("", 0, []),
        ("claim: V_REF is 1.015V", 0, ["warning"]),
        ("claim: V_REF is 2V", 1, ["error"]),
        ("always OUT < 1A", 2, ["error"]),
    ],
)
def test_exit_status_and_json(tmp_path, line, status, severities):
    path = tmp_path / "my.req"
    path.write_text(BASE + line, encoding="utf-8")
    as_text, as_json = (CliRunner().invoke(cli, ["lint", str(path), *more]) for more in ([], ["--format", "json"]))
    assert as_text.exit_code == as_json.exit_code == status
    document = json.loads(as_json.stdout)
    assert document["schema"] == 1
    assert [one["severity"] for one in document["diagnostics"]] == severities
    for one in document["diagnostics"]:
        assert (one["file"], one["line"]) == (str(path), BASE.count("\n") + 1)
        assert f"{path}:{one['line']}:{one['column']}: {one['severity']}: {one['message']}" in as_text.output


def test_a_broken_file_does_not_hide_the_others(tmp_path):
    (tmp_path / "a.model").write_text("model A\nvalue = 3", encoding="utf-8")
    done = CliRunner().invoke(cli, ["lint", str(tmp_path / "a.model"), str(tmp_path / "absent.req"), "MPQ3386"])
    assert done.exit_code == 2
    assert "a.model:2:" in done.stderr and "absent.req" in done.stderr and "VFAULT" in done.stdout


def test_a_users_board_draws_no_finding_about_the_parts_own_files(tmp_path):
    (tmp_path / "own.req").write_text("use MP3388 with requirements\nconditions VIN = 18V..20V\n", encoding="utf-8")
    spec = load_spec(tmp_path / "own.req")
    assert lint(spec) == []
    assert contradictions(spec) == contradictions(load_spec("MP3388"))
