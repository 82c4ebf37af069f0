"""Results on a terminal."""

import io
import sys

import pytest

from mpverify import Run
from mpverify.cli.console import prepare_streams
from mpverify.core.results import Quantity, Readings
from mpverify.reports import render_table
from mpverify.reports.wording import NOT_SILICON, reading, strings
from tests.reports.samples import full, result, run


def test_failures_come_first_and_are_named_last():
    results = result("A"), result("B", "UNTESTED", message="lab only"), result("C", "VACUOUS"), result("D", "FAIL")
    lines = [line for line in render_table(run(*results), 100).splitlines() if line]
    assert [line.split()[0] for line in lines[2:-1]] == ["FAIL", "VACUOUS", "PASS", "UNTESTED"]
    assert lines[-2:] == ["UNTESTED  lab only (1): B", "P: 1 FAIL, 1 VACUOUS, 1 UNTESTED, 1 PASS. Failed: D"]


def test_each_part_has_its_summary():
    text = render_table(run(result(), result(verdict="FAIL", part="Q")), 100)
    assert text.endswith("P: 1 PASS\nQ: 1 FAIL. Failed: A\n2 parts: 1 FAIL, 1 PASS")


def test_it_says_what_it_is_no_evidence_of():
    text = render_table(run(result(evidence="model"), not_selected=("B",)), 120)
    assert NOT_SILICON in text and "Left out of this run: 1 requirement." in text
    assert render_table(Run(())) == "Nothing was tested."


@pytest.mark.parametrize("width", [60, 79, 119])
def test_it_fits_the_terminal(width):
    figures = {"min": 0.0192, "max": 0.0206, "unit": "A", "readings": Readings(9, 0.02, 0.01923, 0.02057)}
    row = result("BOARD-FET-VOLTAGE", "INCONCLUSIVE", part="PART1234L", title="long " * 40, **figures)
    other = result(verdict="FAIL", message="long " * 40, margin=Quantity(-1e-4, "s"))
    for results in (run(row), run(row, other)):
        assert max(map(len, render_table(results, width).splitlines())) <= width


def test_a_title_cannot_command_the_terminal():
    assert "\x1b" not in render_table(full("\x1b[2J"), 100)


def test_a_reading_just_outside_does_not_print_as_its_limit():
    assert reading(result(max=5.9, unit="V", readings=Readings(1, 5.90002, 5.90002, 5.90002))) == "5.90002 V"


def test_strings_are_listed_in_spans():
    assert [strings(each) for each in ((), (3,), (8, 1, 2, 4, 5, 6))] == ["", "string 3", "strings 1, 2, 4-6, 8"]


@pytest.mark.parametrize(
    ("encoding", "is_console", "shown"),
    [
        ("ascii", True, b"20 us, 5 kohm, 25 degC ?"),
        ("cp1252", True, b"20 \xb5s, 5 kohm, 25 \xb0C ?"),
        ("cp1252", False, "20 µs, 5 kΩ, 25 °C 灯".encode()),
    ],
)
def test_a_legacy_console_keeps_the_units(monkeypatch, encoding, is_console, shown):
    class Screen(io.BytesIO):
        def isatty(self):
            return is_console

    stream = io.TextIOWrapper(Screen(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    prepare_streams()
    print("20 µs, 5 kΩ, 25 °C 灯", end="", flush=True)
    assert stream.buffer.getvalue() == shown
