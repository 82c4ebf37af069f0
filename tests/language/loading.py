"""Specs from text, for the tests of this folder."""

from pathlib import Path

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Result, Verdict
from mpverify.language import load_spec
from mpverify.language.basis import based

PATH = Path("my.req")
DECLARATIONS = """\
signal VIN, EN, VOUT: V
signal LED[1..8]: V
signal I_LED[1..8]: A
signal TJ: degC
signal A, B, FLAG: logic
define string off = I_LEDx < 1mA
define restart = EN < 1.8V
limit V_OV min 5.1V typ 5.5V max 5.9V
limit T_OV min 1.3ms typ 1.6ms max 1.9ms
limit F_SW min 400kHz typ 500kHz max 640kHz
limit V_REG typ 600mV
limit T_ST min 140degC typ 150degC max 160degC
"""


def load(text, **options):
    return load_spec(PATH, overlay={PATH: text}, **options)


def rule(text):
    """The first rule of `text`, which may use the names in DECLARATIONS."""
    return load(f"{text}\n{DECLARATIONS}").requirements[0].rule


def errors(text, **options):
    with pytest.raises(InputError) as caught:
        load(text, **options)
    return caught.value.diagnostics


def only_error(text):
    """The one error of `text`, which may use the names in DECLARATIONS."""
    (diagnostic,) = errors(f"{text}\n{DECLARATIONS}")
    return diagnostic


def basis_of(spec, item, tested=None):
    """The basis of a pass of `item`, from a test at its own conditions except for what `tested` says."""
    return based(Result(part=spec.part, id=item.id, verdict=Verdict.PASS, evidence="bench"), spec, item, tested).basis
