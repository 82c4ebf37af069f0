"""A spec's pins and application circuit."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec, shipped_parts
from mpverify.language.circuit import Magnitude
from mpverify.language.circuit_checks import check_circuit

SPEC = """part R1
circuit "own.circuit"
signal VIN, EN, VOUT: V
drive VIN, EN "Supply"
fault LOADED "Close the switch"
board C_OUT = 1uF, R_X = 1kohm
"""
CIRCUIT = """package SOT23-5 pins 5 "Keep C1 close"
pin 1 IN to VIN
pin 2 GND
pin 3 EN
pin 4 NC unused
pin 5 OUT to VOUT
capacitor C1 VIN GND = 4.7 µF rated 16V "Input"
capacitor C2 VOUT GND = C_OUT
short LOADED VOUT GND
"""


def load(folder, circuit=CIRCUIT, spec=SPEC):
    (folder / "own.circuit").write_text(circuit, encoding="utf-8")
    (folder / "own.req").write_text(spec, encoding="utf-8")
    return load_spec(folder / "own.req")


def problems(folder, circuit):
    try:
        spec = load(folder, circuit)
    except InputError as problem:
        return problem.diagnostics
    return check_circuit(spec, spec.circuit)


def test_a_circuit_is_read(tmp_path):
    circuit = load(tmp_path).circuit
    assert (circuit.package, circuit.note) == ("SOT23-5", "Keep C1 close")
    assert [(pin.number, pin.name, pin.net) for pin in circuit.pins][::4] == [("1", "IN", "VIN"), ("5", "OUT", "VOUT")]
    first, second, _ = circuit.elements
    assert (first.value, first.rated, first.purpose) == (Magnitude(4.7e-6, "F"), Magnitude(16, "V"), "Input")
    assert second.value == "C_OUT"
    assert problems(tmp_path, CIRCUIT) == []


@pytest.mark.parametrize(
    ("old", "new", "code", "line"),
    [
        ("pin 4 NC unused", "pin 4 NC", "unconnected-pin", 5),
        ("pin 4 NC unused\n", "", "unconnected-pin", 1),
        ("pin 3 EN", "pin 3 EN to ENABLE", "unconnected-pin", 4),
        ("pin 4 NC", "pin 6 NC", "unknown-pin", 5),
        ("pin 4 NC", "pin 03 NC", "duplicate", 5),
        ("C2 VOUT", "C1 VOUT", "duplicate", 8),
        ("C2 VOUT GND", "C2 VOUT GDN", "unconnected-net", 8),
        ("C2 VOUT GND", "C2 GND GND", "shorted-part", 8),
        ("= C_OUT", "= COUT", "unknown-name", 8),
        ("= C_OUT", "= R_X", "dimension", 8),
        ("= C_OUT", "= 1kohm", "syntax", 8),
        ("= C_OUT", "=", "syntax", 8),
        ("= C_OUT", "= 1uF = 2uF", "duplicate", 8),
        ("= C_OUT", "gate EN", "syntax", 8),
        ("short LOADED", "short LOAD", "unknown-name", 9),
        ("short LOADED", "tie JP1", "syntax", 9),
        ("capacitor C2", "capaciter C2", "syntax", 8),
        ("pins 5", "pins 1e9", "syntax", 1),
        ("package SOT23-5 pins 5", "#", "no-package", 2),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, code, line):
    (found,) = problems(tmp_path, CIRCUIT.replace(old, new))
    assert (found.code, found.span.line, found.span.file) == (code, line, str(tmp_path / "own.circuit"))


def test_a_missing_or_huge_circuit_is_refused(tmp_path):
    with pytest.raises(InputError, match="there is no circuit at"):
        load(tmp_path, spec=SPEC.replace("own.circuit", "other.circuit"))
    with pytest.raises(InputError, match="past the limit"):
        load(tmp_path, "resistor R1 A B\n" * 600)


def test_a_circuit_changes_no_fingerprint(tmp_path):
    assert load(tmp_path).fingerprint == load(tmp_path, spec=SPEC.replace('circuit "own.circuit"', "")).fingerprint


def test_circuit_is_still_a_name(tmp_path):
    spec = load(tmp_path, spec="signal circuit: logic\nsignal A: V\ncircuit only when A > 1V")
    assert (spec.circuit, len(spec.requirements)) == (None, 1)


@pytest.mark.parametrize("part", shipped_parts())
def test_each_shipped_part_has_every_pin_connected(part):
    spec = load_spec(part)
    assert check_circuit(spec, spec.circuit) == []
    inputs = (each for each in spec.signals.values() if each.role in ("driven", "forced") and each.name != "TJ")
    assert {name for each in inputs for name in each.names(each.strings)} <= {pin.net for pin in spec.circuit.pins}
