"""Requirements that no chip can meet together, and conditions that can never be true."""

import pytest

from mpverify.language import load_spec, shipped_parts
from mpverify.proving.conflicts import conflicts, lint_with_conflicts
from tests.conftest import run

HEAD = """part DEMO
signal EN, VIN, VOUT: V
signal PG: logic
drive EN, VIN "A source"
conditions VIN = 12V, EN = 0V
limit V_EN min 1V max 1.4V
limit T_D min 1ms max 2ms
"""
GOOD = 'req A "a": when EN > V_EN then PG within T_D'
OPPOSED = 'req B "b": when EN > V_EN then not PG within T_D'


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        (path := tmp_path / "demo.req").write_text(HEAD + "\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (GOOD, OPPOSED, "at 2 ms"),
        (GOOD, 'req B "b": when EN > 3V then PG within 5ms..6ms', "at 2 ms"),
        (GOOD, 'req B "b" varying EN: never PG', "with EN ="),
        (GOOD, 'req B "b": when (EN > 2V for 3ms) then not PG within 1ms', "at 4 ms"),
        ('req A "a": when EN rises above 2V then PG within 1ms', 'req B "b" varying EN: never PG', "at 1 ms"),
        ('req A "a": always VOUT in 4.9V..5.1V', 'req B "b": always VOUT in 3.2V..3.4V', "at the default conditions"),
        ('req A "a" at VIN = 6V..20V: always VOUT > VIN', 'req B "b" at VIN = 9V..18V: always VOUT < 15V', "VIN ="),
        ('req A "a" at VIN = 5V..9V: always PG', 'req B "b" at VIN = 9V..16V: never PG', "VIN = 9 V"),
        ("limit A min 4.9V measure mean of VOUT", "limit B max 3.4V measure mean of VOUT over 1ms", "one thing"),
    ],
)
def test_a_conflict_names_both_places(written, first, second, words):
    (found,) = conflicts(load_spec(written(first, second)))
    assert (found.code, found.severity, found.span.line) == ("conflict", "error", 9)
    assert "demo.req:8" in found.message
    assert words in found.message


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (GOOD, 'req B "b": when EN < V_EN then not PG'),
        (GOOD, 'req B "b": when VIN > 20V then not PG'),  # each holds the other's input at its default
        (GOOD, 'req B "b": never PG'),
        (GOOD, 'req B "b" at VIN = 3V: when EN > V_EN then not PG'),
        (GOOD, 'req B "b": when EN > 3V then PG within 1ms..6ms'),
        (GOOD, 'req B "b": when EN > 3V then not PG within 0s for 1ms'),
        (GOOD, 'req B "b" after VIN > 20V for 1ms: when EN > V_EN then not PG'),
        ('req A "a": when EN rises above 2V then PG within 1ms', 'req B "b": when EN rises above 2V then not PG'),
        ('req A "a" at VIN = 6V..12V: always VOUT > VIN', 'req B "b" at VIN = 9V..18V: always VOUT < 15V'),
        ("limit A min 4.9V measure mean of VOUT", "limit B max 3.4V at VIN = 3V measure mean of VOUT"),
        ("limit A min 4.9V measure peak of VOUT", "limit B max 3.4V measure trough of VOUT"),
    ],
)
def test_requirements_that_one_chip_can_meet(written, first, second):
    assert conflicts(load_spec(written(first, second))) == []


@pytest.mark.parametrize(
    "rule",
    [
        ": when EN > 3V and EN < 2V then PG",
        ": while EN < 1V, when EN > 2V then PG",
        " at VIN = 12V: when VIN > 20V then PG",
        ": when EN > 2V then PG and not PG",
        ": PG only when (EN > 3V for 1ms) and EN < 1V",
    ],
)
def test_a_condition_that_can_never_be_true(written, rule):
    (found,) = conflicts(load_spec(written(f'req A "a"{rule}')))
    assert "of A can never be true" in found.message


def test_known_acknowledges_a_conflict(written):
    spec = load_spec(written(GOOD, OPPOSED.replace(":", ' known "The datasheet says both.":')))
    found = [(each.code, each.severity) for each in lint_with_conflicts(spec) if each.span.line == 9]
    assert found == [("conflict", "note")]


def test_a_users_rule_against_the_parts(tmp_path):
    (path := tmp_path / "mine.req").write_text('use MP3388\nreq MINE "m": when disabled then switching\n')
    assert any("MINE and EN-2" in each.message for each in conflicts(load_spec(path)))


@pytest.mark.parametrize("part", shipped_parts())
def test_the_shipped_specs_are_clean(part):
    assert conflicts(load_spec(part)) == []


def test_lint_fails_and_plan_and_judge_warn(written, tmp_path):
    path, capture = str(written(GOOD, OPPOSED)), tmp_path / "run.csv"
    capture.write_text("time,EN,PG\n0,0,0\n0.001,3,0\n0.002,3,1\n0.01,3,1\n")
    assert run("lint", path).exit_code == 1
    for command in (["plan", path, "-o", str(tmp_path / "plan.md")], ["judge", path, str(capture)]):
        assert "conflict: no chip can meet both B and A" in run(*command).stderr
