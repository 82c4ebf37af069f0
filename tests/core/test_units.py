import pytest

from mpverify.core.units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("2min", "120 s"),
        ("1.5 h", "5.4 ks"),
        ("46dB", "46 dB"),
        ("50ppm", "5e-05"),
        ("50ppm/°C", "0.005 %/K"),
        ("2mV/V", "0.002"),
        ("60uV/mA", "60 mΩ"),
        ("6V/min", "100 mV/s"),
    ],
)
def test_a_datasheets_units(text, printed):
    value, dimension = parse_quantity(text)
    assert format_quantity(value, dimension.unit) == printed


@pytest.mark.parametrize("text", ["1mdB", "1kmin", "1V/", "1/V", "1V/s/s", "1Vpp"])
def test_what_is_no_unit(text):
    assert parse_quantity(text) is None
