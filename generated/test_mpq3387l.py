# Written by `mpverify generate`, format 2. Edit the spec, not this file.
"""MPQ3387L: its requirements, as properties of its model.

A run is a die, a point in each range, a string, and steps that move the controls within their ratings.
`failure` makes the run on the model and judges it by the requirement.
"""

import pytest
from hypothesis import given

from mpverify.testing import Part, untimed

PART = Part("MPQ3387L")


EN_1 = PART["EN-1"]


@untimed
@given(run=EN_1.runs)
def test_en_1(run):
    """Every string lights when the part is enabled (System Startup).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of EN.
    """
    assert EN_1.failure(run) is None


EN_2 = PART["EN-2"]


@untimed
@given(run=EN_2.runs)
def test_en_2(run):
    """Disable stops the converter and the strings (Pin Functions).

    Asserted: when disabled then shut down

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert EN_2.failure(run) is None


EN_3 = PART["EN-3"]


@untimed
@given(run=EN_3.runs)
def test_en_3(run):
    """The regulator is off in shutdown (Internal Regulator).

    Asserted: when disabled for T_VCC_OFF then VCC < V_PIN_OFF

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert EN_3.failure(run) is None


EN_4 = PART["EN-4"]


@untimed
@given(run=EN_4.runs)
def test_en_4(run):
    """Disable works when VCC has a supply of its own (Pin Functions).

    Asserted: when disabled then shut down

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert EN_4.failure(run) is None


SUPPLY_1 = PART["SUPPLY-1"]


@untimed
@given(run=SUPPLY_1.runs)
def test_supply_1(run):
    """Shutdown leaves only the shutdown current (Electrical Characteristics).

    Asserted: when EN <= 0V for T_VCC_OFF then I_VIN <= I_ST.max

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert SUPPLY_1.failure(run) is None


UVLO_1 = PART["UVLO-1"]


@untimed
@given(run=UVLO_1.runs)
def test_uvlo_1(run):
    """The converter starts above the UVLO threshold (Internal Regulator).

    Asserted: while VIN < 6V, when VIN > V_IN_UVLO for T_START then not shut down

    Drawn: a die; VIN = 3 V to 12 V; TJ = -40 °C to 125 °C; steps of VIN.
    """
    assert UVLO_1.failure(run) is None


UVLO_2 = PART["UVLO-2"]


@untimed
@given(run=UVLO_2.runs)
def test_uvlo_2(run):
    """Under-voltage holds the part off (Internal Regulator).

    Asserted: when supply lost then shut down until VIN > V_IN_UVLO

    Drawn: a die; VIN = 3 V to 12 V; TJ = -40 °C to 125 °C; steps of VIN.
    """
    assert UVLO_2.failure(run) is None


UVLO_3 = PART["UVLO-3"]


@untimed
@given(run=UVLO_3.runs)
def test_uvlo_3(run):
    """A running part stays on until the supply is under the falling UVLO threshold (Internal Regulator).

    Asserted: while VIN < 5V and lately running, every string off only when supply lost within T_START

    Drawn: a die; VIN = 3 V to 12 V; TJ = -40 °C to 125 °C; steps of VIN.
    """
    assert UVLO_3.failure(run) is None


START_1 = PART["START-1"]


@untimed
@given(run=START_1.runs)
def test_start_1(run):
    """Soft start stays clear of OVP (System Startup).

    Asserted: never OVP > V_OVP_OV.min

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; steps of VIN, EN.
    """
    assert START_1.failure(run) is None


START_2 = PART["START-2"]


@untimed
@given(run=START_2.runs)
def test_start_2(run):
    """The converter does not start if the diode is missing (System Startup).

    Asserted: while diode missing, never switching

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN, EN, NO_DIODE.
    """
    assert START_2.failure(run) is None


START_3 = PART["START-3"]


@untimed
@given(run=START_3.runs)
def test_start_3(run):
    """The converter does not start if the output is shorted (System Startup).

    Asserted: while output shorted, never switching

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN, EN, OUT_SHORT.
    """
    assert START_3.failure(run) is None


START_4 = PART["START-4"]


@untimed
@given(run=START_4.runs)
def test_start_4(run):
    """The part does not start if the die is too hot (System Startup).

    Asserted: while TJ > T_ST, always shut down

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN, EN, TJ.
    """
    assert START_4.failure(run) is None


REG_1 = PART["REG-1"]


@untimed
@given(run=REG_1.runs)
def test_reg_1(run):
    """The lowest LED pin is regulated (Step-up Converter).

    Asserted: always lowest LEDx in V_LEDX

    Drawn: a die; V_MISMATCH = 0 V to 2 V; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert REG_1.failure(run) is None


REG_2 = PART["REG-2"]


@untimed
@given(run=REG_2.runs)
def test_reg_2(run):
    """Each string carries the set current (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; V_MISMATCH = 0 V to 2 V; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert REG_2.failure(run) is None


STABLE_1 = PART["STABLE-1"]


@untimed
@given(run=STABLE_1.runs)
def test_stable_1(run):
    """The switching pulses are steady, with no subharmonic oscillation (Step-up Converter).

    Asserted: always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; no steps.
    """
    assert STABLE_1.failure(run) is None


SKIP_1 = PART["SKIP-1"]


@untimed
@given(run=SKIP_1.runs)
def test_skip_1(run):
    """Pulses are skipped when VOUT is near VIN (Step-up Converter).

    Asserted: always mean of SW_FREQ over 1ms < SKIP_SHARE.max * F_BOARD and string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert SKIP_1.failure(run) is None


SKIP_2 = PART["SKIP-2"]


@untimed
@given(run=SKIP_2.runs)
def test_skip_2(run):
    """No pulse is shorter than the minimum on-time (Step-up Converter).

    Asserted: always SW_ON >= T_ON_MIN or SW_ON <= 0

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert SKIP_2.failure(run) is None


OVP_1 = PART["OVP-1"]


@untimed
@given(run=OVP_1.runs)
def test_ovp_1(run):
    """Over-voltage stops the switch (Setting the Over Voltage Protection).

    Asserted: when OVP > V_OVP_OV then not switching

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert OVP_1.failure(run) is None


OVP_2 = PART["OVP-2"]


@untimed
@given(run=OVP_2.runs)
def test_ovp_2(run):
    """Switching stops only if the OVP pin is too high or too low (Setting the Over Voltage Protection).

    Asserted: not switching only when OVP > V_OVP_OV or OVP < V_OVP_UV within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert OVP_2.failure(run) is None


OVP_3 = PART["OVP-3"]


@untimed
@given(run=OVP_3.runs)
def test_ovp_3(run):
    """Switching resumes when the OVP pin is back under its threshold (Setting the Over Voltage Protection).

    Asserted: when OVP in 500mV..V_OVP_OV - V_OVP_HYS for T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OVP.
    """
    assert OVP_3.failure(run) is None


OPEN_1 = PART["OPEN-1"]


@untimed
@given(run=OPEN_1.runs)
def test_open_1(run):
    """An open string drives the output to OVP (Open String Protection).

    Asserted: when string open then OVP >= V_OVP_OV within T_OPEN for 0s

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert OPEN_1.failure(run) is None


OPEN_2 = PART["OPEN-2"]


@untimed
@given(run=OPEN_2.runs)
def test_open_2(run):
    """With a string open, the output stays near the OVP level (Open String Protection).

    Asserted: while string open, never peak of VOUT over 10us > V_TRIP + V_OVERSHOOT.max

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert OPEN_2.failure(run) is None


OPEN_3 = PART["OPEN-3"]


@untimed
@given(run=OPEN_3.runs)
def test_open_3(run):
    """After one string opens, the others return to regulation (Open String Protection).

    Asserted: when string open for T_OPEN then every other string regulated and every other LEDx <
    V_HEADROOM.max within T_START

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert OPEN_3.failure(run) is None


OPEN_4 = PART["OPEN-4"]


@untimed
@given(run=OPEN_4.runs)
def test_open_4(run):
    """The last string stays lit when all the others open together (Open String Protection).

    Asserted: when every other string open for T_OPEN then string regulated and LEDx < V_HEADROOM.max within
    T_START

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert OPEN_4.failure(run) is None


OPEN_5 = PART["OPEN-5"]


@untimed
@given(run=OPEN_5.runs)
def test_open_5(run):
    """The part latches off when every string is open (Open String Protection).

    Asserted: when boost running and converter lately active and every string open for T_OPEN then shut down
    until restart

    Drawn: a die; VIN = 3 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of EN, VIN, OPENx.
    """
    assert OPEN_5.failure(run) is None


OPEN_6 = PART["OPEN-6"]


@untimed
@given(run=OPEN_6.runs)
def test_open_6(run):
    """An LED pin under the open threshold turns its string off (Open String Protection).

    Asserted: when LEDx < V_LEDX_UV for T_OPEN then string off

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert OPEN_6.failure(run) is None


OPEN_7 = PART["OPEN-7"]


@untimed
@given(run=OPEN_7.runs)
def test_open_7(run):
    """An LED pin over the open threshold is not marked as open (Open String Protection).

    Asserted: while LEDx < V_LEDX_OV, string off only when LEDx < V_LEDX_UV

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert OPEN_7.failure(run) is None


OPEN_8 = PART["OPEN-8"]


@untimed
@given(run=OPEN_8.runs)
def test_open_8(run):
    """A brief open circuit that does not reach OVP leaves the string lit (Open String Protection).

    Asserted: when not string open for T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert OPEN_8.failure(run) is None


OPEN_9 = PART["OPEN-9"]


@untimed
@given(run=OPEN_9.runs)
def test_open_9(run):
    """With a string open at start-up, the others regulate (Open String Protection).

    Asserted: when string open for T_START + T_OPEN then every other string regulated and every other LEDx <
    V_HEADROOM.max within T_START

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of VIN, EN, OPENx.
    """
    assert OPEN_9.failure(run) is None


OPEN_10 = PART["OPEN-10"]


@untimed
@given(run=OPEN_10.runs)
def test_open_10(run):
    """If a string opens during PWM dimming, the others go on dimming (Open String Protection).

    Asserted: when string open for T_OPEN / dim duty + dim period then every other string dimmed within
    T_START + 2 * dim period

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a
    string; steps of OPENx.
    """
    assert OPEN_10.failure(run) is None


SHORT_1 = PART["SHORT-1"]


@untimed
@given(run=SHORT_1.runs)
def test_short_1(run):
    """An LED pin held over the short threshold turns its string off (Short String Protection).

    Asserted: when LEDx > V_LEDX_OV for short time then string off

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert SHORT_1.failure(run) is None


SHORT_2 = PART["SHORT-2"]


@untimed
@given(run=SHORT_2.runs)
def test_short_2(run):
    """A string is marked as shorted only after the whole short time (Short String Protection).

    Asserted: while LEDx > V_LEDX_UV, string off only when LEDx > V_LEDX_OV for short time

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert SHORT_2.failure(run) is None


SHORT_3 = PART["SHORT-3"]


@untimed
@given(run=SHORT_3.runs)
def test_short_3(run):
    """Shorted LEDs turn off their own string alone (Short String Protection).

    Asserted: when string shorted for short time then string off and every other string regulated within
    T_RECOVER

    Drawn: a die; SHORTED_LEDS = 3 to 10; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of
    SHORTx.
    """
    assert SHORT_3.failure(run) is None


SHORT_4 = PART["SHORT-4"]


@untimed
@given(run=SHORT_4.runs)
def test_short_4(run):
    """Strings that are shorted together all turn off, and the last one stays lit (Short String Protection).

    Asserted: when every other string shorted for T_START + short time then every other string off and
    string regulated

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of SHORTx.
    """
    assert SHORT_4.failure(run) is None


SHORT_5 = PART["SHORT-5"]


@untimed
@given(run=SHORT_5.runs)
def test_short_5(run):
    """A string that is shorted at start-up turns off, and the others regulate (Short String Protection).

    Asserted: when string shorted for T_START + short time then string off and every other string regulated
    within T_RECOVER

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of VIN, EN, SHORTx.
    """
    assert SHORT_5.failure(run) is None


SHORT_6 = PART["SHORT-6"]


@untimed
@given(run=SHORT_6.runs)
def test_short_6(run):
    """A string that is shorted during PWM dimming turns off (Short String Protection).

    Asserted: when string shorted for short time / dim duty + dim period then string off

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a
    string; steps of SHORTx.
    """
    assert SHORT_6.failure(run) is None


SHORT_7 = PART["SHORT-7"]


@untimed
@given(run=SHORT_7.runs)
def test_short_7(run):
    """The short timer does not run while the strings are dimmed off (Short String Protection).

    Asserted: when dimmed on and LEDx > V_LEDX_OV then string on for short time / 2

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI, LEDx.
    """
    assert SHORT_7.failure(run) is None


THERMAL_1 = PART["THERMAL-1"]


@untimed
@given(run=THERMAL_1.runs)
def test_thermal_1(run):
    """Over-temperature shuts the part down (Thermal Shutdown).

    Asserted: when TJ > T_ST then shut down

    Drawn: a die; TJ = -40 °C to 125 °C; steps of TJ.
    """
    assert THERMAL_1.failure(run) is None


THERMAL_2 = PART["THERMAL-2"]


@untimed
@given(run=THERMAL_2.runs)
def test_thermal_2(run):
    """The part does not shut down under the thermal threshold (Thermal Shutdown).

    Asserted: (shut down for T_ARM) only when TJ > T_ST within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; steps of TJ.
    """
    assert THERMAL_2.failure(run) is None


RESET_1 = PART["RESET-1"]


@untimed
@given(run=RESET_1.runs)
def test_reset_1(run):
    """Cycling EN restarts a part that latched off with every string open (Open String Protection).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx, EN.
    """
    assert RESET_1.failure(run) is None


RESET_2 = PART["RESET-2"]


@untimed
@given(run=RESET_2.runs)
def test_reset_2(run):
    """Cycling the supply restarts a part that latched off with every string open (Open String Protection).

    Asserted: when VIN in 9V..20V for T_START then string regulated

    Drawn: a die; VIN = 3 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of OPENx, VIN.
    """
    assert RESET_2.failure(run) is None


RESET_6 = PART["RESET-6"]


@untimed
@given(run=RESET_6.runs)
def test_reset_6(run):
    """A part that has cooled starts again with EN (System Startup).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; a string; steps of TJ, EN.
    """
    assert RESET_6.failure(run) is None


DIM_1 = PART["DIM-1"]


@untimed
@given(run=DIM_1.runs)
def test_dim_1(run):
    """A low dimming input turns the strings off (Dimming Control).

    Asserted: when dimmed off then string off

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI.
    """
    assert DIM_1.failure(run) is None


DIM_2 = PART["DIM-2"]


@untimed
@given(run=DIM_2.runs)
def test_dim_2(run):
    """A high dimming input turns the strings on (Dimming Control).

    Asserted: when dimmed on and string lately lit then string on

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI.
    """
    assert DIM_2.failure(run) is None


DIM_3 = PART["DIM-3"]


@untimed
@given(run=DIM_3.runs)
def test_dim_3(run):
    """The mean string current follows the dimming duty (Dimming Control).

    Asserted: always string dimmed

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20
    % to 90 %; a string; no steps.
    """
    assert DIM_3.failure(run) is None


SWITCH_1 = PART["SWITCH-1"]


@untimed
@given(run=SWITCH_1.runs)
def test_switch_1(run):
    """The switch pin swings between ground and the output (Pin Functions).

    Asserted: while switching steadily, always trough of switch pin over 20us < V_SWING.max and peak of
    switch pin over 20us > VOUT - V_SWING.max

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert SWITCH_1.failure(run) is None


SOFT_1 = PART["SOFT-1"]


@untimed
@given(run=SOFT_1.runs)
def test_soft_1(run):
    """Soft start slows the output's rise (System Startup).

    Asserted: when VOUT rises above V_SOFT_RISE.min then VOUT < V_SOFT_RISE.max for T_SOFT_RISE

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN, EN.
    """
    assert SOFT_1.failure(run) is None


REG_3 = PART["REG-3"]


@untimed
@given(run=REG_3.runs)
def test_reg_3(run):
    """The resistor on ISET sets the string current (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; R_SET = 60.4 kΩ to 121 kΩ; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert REG_3.failure(run) is None


MODE_1 = PART["MODE-1"]


@untimed
@given(run=MODE_1.runs)
def test_mode_1(run):
    """Disable and under-voltage stop the converter and the strings in every mode (Internal Regulator).

    Asserted: when disabled or supply lost then not switching and every string dark

    Drawn: a die; VIN = 3 V to 12 V; TJ = -40 °C to 125 °C; steps of EN, VIN, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_1.failure(run) is None


MODE_2 = PART["MODE-2"]


@untimed
@given(run=MODE_2.runs)
def test_mode_2(run):
    """Over-temperature stops the converter and the strings in every mode (Thermal Shutdown).

    Asserted: when protections armed and TJ > T_ST then not switching and every string dark until heat
    cleared

    Drawn: a die; R_SET = 40.2 kΩ to 121 kΩ; VIN = 6 V to 25 V; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to
    125 °C; steps of EN, TJ, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_2.failure(run) is None


MODE_3 = PART["MODE-3"]


@untimed
@given(run=MODE_3.runs)
def test_mode_3(run):
    """Over-voltage always stops the switch (Setting the Over Voltage Protection).

    Asserted: when OVP > V_OVP_OV then not switching

    Drawn: a die; R_SET = 40.2 kΩ to 121 kΩ; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to 125 °C; steps of OVP,
    TJ, EN, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_3.failure(run) is None


MODE_4 = PART["MODE-4"]


@untimed
@given(run=MODE_4.runs)
def test_mode_4(run):
    """A low OVP pin stops the switch in every mode (System Startup).

    Asserted: when protections armed and OVP < V_OVP_UV for T_ARM then held off until low OVP cleared

    Drawn: a die; R_SET = 40.2 kΩ to 121 kΩ; VIN = 3 V to 25 V; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to
    125 °C; steps of EN, VIN, OVP, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_4.failure(run) is None


MODE_5 = PART["MODE-5"]


@untimed
@given(run=MODE_5.runs)
def test_mode_5(run):
    """A short always shuts its string off totally (Short String Protection).

    Asserted: when protections armed and undimmed and supply strong and LEDx > V_LEDX_OV for longest short
    time then string dark until short cleared

    Drawn: a die; R_SET = 40.2 kΩ to 121 kΩ; VIN = 3 V to 25 V; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to
    125 °C; a string; steps of EN, VIN, LEDx, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_5.failure(run) is None


SHORT_8 = PART["SHORT-8"]


@untimed
@given(run=SHORT_8.runs)
def test_short_8(run):
    """A string that is shorted during internal dimming turns off alone (Short String Protection).

    Asserted: when string shorted for 3 * longest short time then string dark and every other string pulses

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.duty = 10 % to 90 %; a string; steps of SHORTx.
    """
    assert SHORT_8.failure(run) is None


OPEN_11 = PART["OPEN-11"]


@untimed
@given(run=OPEN_11.runs)
def test_open_11(run):
    """If a string opens during internal dimming, the others go on dimming (Open String Protection).

    Asserted: when string open for 3 * T_OPEN + T_START then every other string pulses and OVP <
    V_OVP_OV.min

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.duty = 10 % to 90 %; a string; steps of OPENx.
    """
    assert OPEN_11.failure(run) is None


OPEN_12 = PART["OPEN-12"]


@untimed
@given(run=OPEN_12.runs)
def test_open_12(run):
    """With one string shorted and another open, a healthy string regulates (Open String Protection).

    Asserted: when string shorted and any other string open and any other not string open for T_OPEN then
    any other (string regulated and LEDx < V_HEADROOM.max) within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of SHORTx, OPENx.
    """
    assert OPEN_12.failure(run) is None


MODE_6 = PART["MODE-6"]


@untimed
@given(run=MODE_6.runs)
def test_mode_6(run):
    """A healthy string of five LEDs stays lit while other strings fail (Open String Protection).

    Asserted: when full brightness and (any other string open or any other string shorted) for T_OPEN then
    string recovers and pins biased

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of EN, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_6.failure(run) is None


SHORT_9 = PART["SHORT-9"]


@untimed
@given(run=SHORT_9.runs)
def test_short_9(run):
    """A short needs the whole short time at any frequency and temperature (Short String Protection).

    Asserted: while LEDx > V_LEDX_UV, string off only when LEDx > V_LEDX_OV for short time

    Drawn: a die; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert SHORT_9.failure(run) is None


LIMIT_1 = PART["LIMIT-1"]


@untimed
@given(run=LIMIT_1.runs)
def test_limit_1(run):
    """The current limit holds at any frequency (Electrical Characteristics).

    Asserted: when enabled then at the current limit within T_OVERLOAD for 0s

    Drawn: a die; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to 125 °C; steps of VIN, EN.
    """
    assert LIMIT_1.failure(run) is None


MODE_7 = PART["MODE-7"]


@untimed
@given(run=MODE_7.runs)
def test_mode_7(run):
    """A latched fault is not cleared by over-temperature or over-voltage (System Startup).

    Asserted: when enabled for T_START then string dark

    Drawn: a die; a string; steps of OPENx, TJ, OVP, EN.
    """
    assert MODE_7.failure(run) is None


MODE_8 = PART["MODE-8"]


@untimed
@given(run=MODE_8.runs)
def test_mode_8(run):
    """Each restart clears the faults that have gone (System Startup).

    Asserted: when full brightness then string recovers

    Drawn: a die; a string; steps of OPENx, SHORTx, OVP, TJ, EN, VIN, MIX, PWMI.
    """
    assert MODE_8.failure(run) is None


SUPPLY_2 = PART["SUPPLY-2"]


@untimed
@given(run=SUPPLY_2.runs)
def test_supply_2(run):
    """After any fault, shutdown leaves only the shutdown current (Internal Regulator).

    Asserted: when EN <= 0V for T_VCC_OFF then VCC < V_PIN_OFF and pins off and I_VIN <= I_ST.max

    Drawn: a die; a string; steps of PWMI, OPENx, SHORTx, OVP, TJ, EN, MIX.
    """
    assert SUPPLY_2.failure(run) is None


SUPPLY_3 = PART["SUPPLY-3"]


@untimed
@given(run=SUPPLY_3.runs)
def test_supply_3(run):
    """Shutdown turns the regulator off even while the die is too hot (Internal Regulator).

    Asserted: when TJ > T_ST and EN <= 0V for T_VCC_OFF then VCC < V_PIN_OFF and pins off

    Drawn: a die; TJ = -40 °C to 125 °C; steps of TJ, EN.
    """
    assert SUPPLY_3.failure(run) is None


START_5 = PART["START-5"]


@untimed
@given(run=START_5.runs)
def test_start_5(run):
    """The part starts in the advised order: supply, dimming signal, enable (System Startup).

    Asserted: when enabled for T_START / dim duty + 2 * dim period then string dimmed

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20
    % to 90 %; a string; steps of VIN, EN.
    """
    assert START_5.failure(run) is None


SOFT_2 = PART["SOFT-2"]


@untimed
@given(run=SOFT_2.runs)
def test_soft_2(run):
    """Soft start slows a restart, once the output has drained (System Startup).

    Asserted: when enabled and VOUT rises above V_SOFT_RISE.min then VOUT < V_SOFT_RISE.max for T_SOFT_RISE

    Drawn: a die; a string; steps of OPENx, SHORTx, OVP, TJ, EN, OUT_SHORT.
    """
    assert SOFT_2.failure(run) is None


EN_5 = PART["EN-5"]


@untimed
@given(run=EN_5.runs)
def test_en_5(run):
    """The part stays off if EN is left open (Pin Functions).

    Asserted: always shut down

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN.
    """
    assert EN_5.failure(run) is None


EN_6 = PART["EN-6"]


@untimed
@given(run=EN_6.runs)
def test_en_6(run):
    """The pull-up is off in shutdown (Internal Regulator).

    Asserted: when disabled for T_VCC_OFF then MIX < V_PIN_OFF

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert EN_6.failure(run) is None


REG_4 = PART["REG-4"]


@untimed
@given(run=REG_4.runs)
def test_reg_4(run):
    """The resistor on ISET sets the string current, up to its maximum (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; R_SET = 26.9 kΩ to 60.4 kΩ; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert REG_4.failure(run) is None


FREQ_1 = PART["FREQ-1"]


@untimed
@given(run=FREQ_1.runs)
def test_freq_1(run):
    """The frequency resistor sets the switching frequency (Selecting the Switching Frequency).

    Asserted: always SW_FREQ in F_BOARD ± F_READ_ERROR.max and string regulated

    Drawn: a die; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert FREQ_1.failure(run) is None


OVP_4 = PART["OVP-4"]


@untimed
@given(run=OVP_4.runs)
def test_ovp_4(run):
    """A low OVP pin stops the switch (Output Over Voltage Protection and Short Protection).

    Asserted: when OVP < V_OVP_UV then not switching

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert OVP_4.failure(run) is None


OVP_5 = PART["OVP-5"]


@untimed
@given(run=OVP_5.runs)
def test_ovp_5(run):
    """An OVP pin between its two thresholds does not stop the switch (Output Over Voltage Protection and Short
    Protection).

    Asserted: not switching only when OVP < V_OVP_UV or OVP > V_OVP_OV within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert OVP_5.failure(run) is None


OVP_6 = PART["OVP-6"]


@untimed
@given(run=OVP_6.runs)
def test_ovp_6(run):
    """The part recovers from a shorted output (Output Over Voltage Protection and Short Protection).

    Asserted: when not output shorted for T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OUT_SHORT.
    """
    assert OVP_6.failure(run) is None


RECOVER_1 = PART["RECOVER-1"]


@untimed
@given(run=RECOVER_1.runs)
def test_recover_1(run):
    """A string lights again once its short is gone (Short String Protection).

    Asserted: when not string shorted for T_START then string regulated

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of SHORTx.
    """
    assert RECOVER_1.failure(run) is None


RECOVER_2 = PART["RECOVER-2"]


@untimed
@given(run=RECOVER_2.runs)
def test_recover_2(run):
    """A string lights again once its pin is back under the short threshold (Short String Protection).

    Asserted: when LEDx > V_HEADROOM.max and LEDx < V_LEDX_OV for T_RECOVER then string on

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert RECOVER_2.failure(run) is None


RECOVER_3 = PART["RECOVER-3"]


@untimed
@given(run=RECOVER_3.runs)
def test_recover_3(run):
    """An open string lights again once it is reconnected (Open String Protection).

    Asserted: when not string open for T_START then string regulated

    Drawn: a die; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert RECOVER_3.failure(run) is None


RECOVER_4 = PART["RECOVER-4"]


@untimed
@given(run=RECOVER_4.runs)
def test_recover_4(run):
    """A pin that falls from a short is not taken for open (Short String Protection).

    Asserted: when LEDx in 100mV..150mV then string on within T_RECOVER for 0s

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert RECOVER_4.failure(run) is None


RECOVER_5 = PART["RECOVER-5"]


@untimed
@given(run=RECOVER_5.runs)
def test_recover_5(run):
    """A reconnected string gets the whole short timer (Short String Protection).

    Asserted: when LEDx > V_LEDX_OV then string on for short time / 2

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx, LEDx.
    """
    assert RECOVER_5.failure(run) is None


RECOVER_6 = PART["RECOVER-6"]


@untimed
@given(run=RECOVER_6.runs)
def test_recover_6(run):
    """A shorted string that then opens drives the output to OVP (Open String Protection).

    Asserted: when string shorted and string open then OVP >= V_OVP_OV within T_OPEN for 0s

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of SHORTx, OPENx.
    """
    assert RECOVER_6.failure(run) is None


RESET_4 = PART["RESET-4"]


@untimed
@given(run=RESET_4.runs)
def test_reset_4(run):
    """A restart clears each string's mark, though its fault remains (System Startup).

    Asserted: when enabled and pin suspect then string on within T_ARM for 0s

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx, EN.
    """
    assert RESET_4.failure(run) is None


RESET_3 = PART["RESET-3"]


@untimed
@given(run=RESET_3.runs)
def test_reset_3(run):
    """EN clears the all-open latch when the output has drained (Open String Protection).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx, EN, OUT_SHORT.
    """
    assert RESET_3.failure(run) is None


THERMAL_3 = PART["THERMAL-3"]


@untimed
@given(run=THERMAL_3.runs)
def test_thermal_3(run):
    """The part recovers when it has cooled (Thermal Shutdown).

    Asserted: when TJ < T_ST - T_ST_HYS for T_START then string on

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of TJ.
    """
    assert THERMAL_3.failure(run) is None


THERMAL_4 = PART["THERMAL-4"]


@untimed
@given(run=THERMAL_4.runs)
def test_thermal_4(run):
    """Thermal shutdown lasts until the die has cooled by the hysteresis (Thermal Shutdown).

    Asserted: when TJ > T_ST then shut down until TJ < T_ST - T_ST_HYS

    Drawn: a die; TJ = -40 °C to 125 °C; steps of TJ.
    """
    assert THERMAL_4.failure(run) is None


DIM_4 = PART["DIM-4"]


@untimed
@given(run=DIM_4.runs)
def test_dim_4(run):
    """Direct dimming works up to 20 kHz (Dimming Control).

    Asserted: always string dimmed

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 2 kHz to 20 kHz; PWMI.duty = 20 % to 90 %; a
    string; no steps.
    """
    assert DIM_4.failure(run) is None


MIX_1 = PART["MIX-1"]


@untimed
@given(run=MIX_1.runs)
def test_mix_1(run):
    """Over 25 % duty, mixed dimming gives a steady current that follows the duty (Analog Dimming).

    Asserted: always I_LEDx in I_SET * dim duty ± DIM_ERROR

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 20 kHz; PWMI.duty = 26 % to 99 %; a
    string; no steps.
    """
    assert MIX_1.failure(run) is None


MIX_2 = PART["MIX-2"]


@untimed
@given(run=MIX_2.runs)
def test_mix_2(run):
    """Under 25 % duty, mixed dimming chops a quarter of the current (Analog Dimming).

    Asserted: always peak of I_LEDx over 200us in I_SET * D_MIXED ± DIM_ERROR and abs(duty of string on over
    200us - dim duty / D_MIXED) <= DUTY_ERROR

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 20 kHz; PWMI.duty = 2 % to 24 %; a
    string; no steps.
    """
    assert MIX_2.failure(run) is None


MIX_3 = PART["MIX-3"]


@untimed
@given(run=MIX_3.runs)
def test_mix_3(run):
    """Mixed dimming chops above the audible range at any input frequency (Analog Dimming).

    Asserted: always frequency of string on over 500us in F_PWMO.min..F_PWMO.max

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.frequency = 100 Hz to 20 kHz; PWMI.duty = 2 % to 24 %; a
    string; no steps.
    """
    assert MIX_3.failure(run) is None


MIX_4 = PART["MIX-4"]


@untimed
@given(run=MIX_4.runs)
def test_mix_4(run):
    """MIX left open selects mixed dimming (Pin Functions).

    Asserted: always I_LEDx in I_SET * dim duty ± DIM_ERROR

    Drawn: a die; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert MIX_4.failure(run) is None


MIX_5 = PART["MIX-5"]


@untimed
@given(run=MIX_5.runs)
def test_mix_5(run):
    """In mixed dimming, a steady low input turns the strings off (Analog Dimming).

    Asserted: when dimmed off for T_STEADY then string off

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI.
    """
    assert MIX_5.failure(run) is None


MIX_6 = PART["MIX-6"]


@untimed
@given(run=MIX_6.runs)
def test_mix_6(run):
    """In mixed dimming, a steady high input gives full brightness (Analog Dimming).

    Asserted: when dimmed on for T_STEADY + T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI.
    """
    assert MIX_6.failure(run) is None


MIX_7 = PART["MIX-7"]


@untimed
@given(run=MIX_7.runs)
def test_mix_7(run):
    """The strings stay off if PWMI is left open (Pin Functions).

    Asserted: always string off

    Drawn: a die; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert MIX_7.failure(run) is None


MIX_8 = PART["MIX-8"]


@untimed
@given(run=MIX_8.runs)
def test_mix_8(run):
    """In mixed dimming, pulses that stop high give full brightness (Analog Dimming).

    Asserted: when dimmed on for T_STEADY + T_START then string regulated

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI.
    """
    assert MIX_8.failure(run) is None


MIX_9 = PART["MIX-9"]


@untimed
@given(run=MIX_9.runs)
def test_mix_9(run):
    """Chopping ends when the duty is back over 25 % (Analog Dimming).

    Asserted: when enabled for T_START then I_LEDx in I_SET * dim duty ± DIM_ERROR

    Drawn: a die; TJ = -40 °C to 125 °C; PWMI.duty = 26 % to 99 %; a string; steps of PWMI, EN.
    """
    assert MIX_9.failure(run) is None


MIX_10 = PART["MIX-10"]


@untimed
@given(run=MIX_10.runs)
def test_mix_10(run):
    """Mixed dimming recovers from changes of duty, a fault and a dark pause (Analog Dimming).

    Asserted: when a neighbour fails for T_OPEN + 2 * T_START then peak of I_LEDx over 200us in I_MIXED ±
    DIM_ERROR and mean of I_LEDx over 1ms in I_SET * dim duty ± DIM_ERROR

    Drawn: a die; R_SET = 26.9 kΩ to 60.4 kΩ; PWMI.duty = 10 % to 99 %; a string; steps of PWMI, OPENx,
    SHORTx, TJ.
    """
    assert MIX_10.failure(run) is None


MIX_11 = PART["MIX-11"]


@untimed
@given(run=MIX_11.runs)
def test_mix_11(run):
    """Dimming pulses that stop low turn the strings off, each time (Analog Dimming).

    Asserted: when dimmed off for T_STEADY then string dark

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of PWMI, MIX.
    """
    assert MIX_11.failure(run) is None


MODE_11 = PART["MODE-11"]


@untimed
@given(run=MODE_11.runs)
def test_mode_11(run):
    """A steady low dimming input turns the strings off in every mode (Dimming Control).

    Asserted: when dimmed off for T_STEADY then string dark

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of EN, OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_11.failure(run) is None


MODE_12 = PART["MODE-12"]


@untimed
@given(run=MODE_12.runs)
def test_mode_12(run):
    """A string always lights again once its own fault is gone (Short String Protection).

    Asserted: when undimmed and not string open and not string shorted for T_START then string recovers

    Drawn: a die; R_SET = 40.2 kΩ to 121 kΩ; R_OSC = 24.9 kΩ to 124 kΩ; TJ = -40 °C to 125 °C; a string;
    steps of OPENx, SHORTx, MIX, PWMI.
    """
    assert MODE_12.failure(run) is None


MODE_13 = PART["MODE-13"]


@untimed
@given(run=MODE_13.runs)
def test_mode_13(run):
    """With every string open, the part always stays off (Open String Protection).

    Asserted: when full brightness and converter lately active and every string open for T_OPEN then shut
    down until restart

    Drawn: a die; VIN = 3 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of EN, VIN, OPENx, SHORTx, MIX,
    PWMI.
    """
    assert MODE_13.failure(run) is None


FLAG_1 = PART["FLAG-1"]


@untimed
@given(run=FLAG_1.runs)
def test_flag_1(run):
    """A shorted string pulls the flag low (Pin Functions).

    Asserted: when LEDx > V_LEDX_OV for short time then not FLAG

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert FLAG_1.failure(run) is None


FLAG_2 = PART["FLAG-2"]


@untimed
@given(run=FLAG_2.runs)
def test_flag_2(run):
    """An open string pulls the flag low (Pin Functions).

    Asserted: when string open for T_OPEN then not FLAG

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of OPENx.
    """
    assert FLAG_2.failure(run) is None


FLAG_3 = PART["FLAG-3"]


@untimed
@given(run=FLAG_3.runs)
def test_flag_3(run):
    """Over-temperature pulls the flag low (Pin Functions).

    Asserted: when TJ > T_ST then not FLAG

    Drawn: a die; TJ = -40 °C to 125 °C; steps of TJ.
    """
    assert FLAG_3.failure(run) is None


FLAG_4 = PART["FLAG-4"]


@untimed
@given(run=FLAG_4.runs)
def test_flag_4(run):
    """With no fault the flag is released (Pin Functions).

    Asserted: when not any string shorted for T_START then FLAG

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of SHORTx.
    """
    assert FLAG_4.failure(run) is None


V_IN = PART["V_IN"]


@untimed
@given(run=V_IN.runs)
def test_v_in(run):
    """Operating input voltage.

    Asserted: by always string regulated

    Drawn: a die; VIN = 3 V to 25 V; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert V_IN.failure(run) is None


I_ST = PART["I_ST"]


@untimed
@given(run=I_ST.runs)
def test_i_st(run):
    """Shutdown supply current.

    Asserted: mean of I_VIN

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert I_ST.failure(run) is None


V_CC = PART["V_CC"]


@untimed
@given(run=V_CC.runs)
def test_v_cc(run):
    """Regulator output voltage.

    Asserted: mean of VCC

    Drawn: a die; I_VCC = 0 A to 10 mA; VIN = 6 V to 25 V; TJ = -40 °C to 125 °C; no steps.
    """
    assert V_CC.failure(run) is None


V_IN_UVLO_25C = PART["V_IN_UVLO[25C]"]


@untimed
@given(run=V_IN_UVLO_25C.runs)
def test_v_in_uvlo_25c(run):
    """UVLO threshold, rising.

    Asserted: threshold of VIN rising at switching within T_START

    Drawn: a die; steps of VIN.
    """
    assert V_IN_UVLO_25C.failure(run) is None


V_IN_UVLO = PART["V_IN_UVLO"]


@untimed
@given(run=V_IN_UVLO.runs)
def test_v_in_uvlo(run):
    """UVLO threshold, rising.

    Asserted: threshold of VIN rising at switching within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; steps of VIN.
    """
    assert V_IN_UVLO.failure(run) is None


V_EN_ON = PART["V_EN_ON"]


@untimed
@given(run=V_EN_ON.runs)
def test_v_en_on(run):
    """EN level that turns on.

    Asserted: level of EN rising at switching within T_START

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert V_EN_ON.failure(run) is None


V_EN_OFF = PART["V_EN_OFF"]


@untimed
@given(run=V_EN_OFF.runs)
def test_v_en_off(run):
    """EN level that turns off.

    Asserted: level of EN falling at not switching within 100us

    Drawn: a die; TJ = -40 °C to 125 °C; steps of EN.
    """
    assert V_EN_OFF.failure(run) is None


F_SW_49_9K = PART["F_SW[49.9k]"]


@untimed
@given(run=F_SW_49_9K.runs)
def test_f_sw_49_9k(run):
    """Switching frequency.

    Asserted: mean of SW_FREQ

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert F_SW_49_9K.failure(run) is None


F_SW_100K = PART["F_SW[100k]"]


@untimed
@given(run=F_SW_100K.runs)
def test_f_sw_100k(run):
    """Switching frequency.

    Asserted: mean of SW_FREQ

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert F_SW_100K.failure(run) is None


D_MAX = PART["D_MAX"]


@untimed
@given(run=D_MAX.runs)
def test_d_max(run):
    """Maximum duty.

    Asserted: mean of SW_DUTY

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert D_MAX.failure(run) is None


I_SW_LIMIT = PART["I_SW_LIMIT"]


@untimed
@given(run=I_SW_LIMIT.runs)
def test_i_sw_limit(run):
    """Switch current limit at 90 % duty.

    Asserted: peak of I_SW

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert I_SW_LIMIT.failure(run) is None


V_PWMI_LO = PART["V_PWMI_LO"]


@untimed
@given(run=V_PWMI_LO.runs)
def test_v_pwmi_lo(run):
    """PWMI threshold, falling.

    Asserted: threshold of PWMI falling at every string off within 100us over 0.2V..1.7V

    Drawn: a die; TJ = -40 °C to 125 °C; steps of PWMI.
    """
    assert V_PWMI_LO.failure(run) is None


V_PWMI_HI = PART["V_PWMI_HI"]


@untimed
@given(run=V_PWMI_HI.runs)
def test_v_pwmi_hi(run):
    """PWMI threshold, rising.

    Asserted: threshold of PWMI rising at every string on within 100us over 0.2V..1.7V

    Drawn: a die; TJ = -40 °C to 125 °C; steps of PWMI.
    """
    assert V_PWMI_HI.failure(run) is None


V_MIX_LO = PART["V_MIX_LO"]


@untimed
@given(run=V_MIX_LO.runs)
def test_v_mix_lo(run):
    """MIX threshold, falling.

    Asserted: threshold of MIX falling at every string chopped within 1ms over 0.2V..1.7V

    Drawn: a die; TJ = -40 °C to 125 °C; steps of MIX.
    """
    assert V_MIX_LO.failure(run) is None


V_MIX_HI = PART["V_MIX_HI"]


@untimed
@given(run=V_MIX_HI.runs)
def test_v_mix_hi(run):
    """MIX threshold, rising.

    Asserted: threshold of MIX rising at not any string chopped within 1ms over 0.2V..1.7V

    Drawn: a die; TJ = -40 °C to 125 °C; steps of MIX.
    """
    assert V_MIX_HI.failure(run) is None


F_PWMO_25C = PART["F_PWMO[25C]"]


@untimed
@given(run=F_PWMO_25C.runs)
def test_f_pwmo_25c(run):
    """Chopping frequency in mixed dimming.

    Asserted: frequency of every string on over 1ms

    Drawn: a die; no steps.
    """
    assert F_PWMO_25C.failure(run) is None


F_PWMO = PART["F_PWMO"]


@untimed
@given(run=F_PWMO.runs)
def test_f_pwmo(run):
    """Chopping frequency in mixed dimming.

    Asserted: frequency of every string on over 1ms

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert F_PWMO.failure(run) is None


I_PWMI_LK_5V = PART["I_PWMI_LK[5V]"]


@untimed
@given(run=I_PWMI_LK_5V.runs)
def test_i_pwmi_lk_5v(run):
    """PWMI current at 5 V.

    Asserted: mean of I_PWMI

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert I_PWMI_LK_5V.failure(run) is None


I_PWMI_LK_0V = PART["I_PWMI_LK[0V]"]


@untimed
@given(run=I_PWMI_LK_0V.runs)
def test_i_pwmi_lk_0v(run):
    """PWMI current at 0 V.

    Asserted: mean of -I_PWMI

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert I_PWMI_LK_0V.failure(run) is None


I_LED = PART["I_LED"]


@untimed
@given(run=I_LED.runs)
def test_i_led(run):
    """String current.

    Asserted: mean of I_LEDx

    Drawn: a die; TJ = -40 °C to 125 °C; a string; no steps.
    """
    assert I_LED.failure(run) is None


MATCHING = PART["MATCHING"]


@untimed
@given(run=MATCHING.runs)
def test_matching(run):
    """Current matching.

    Asserted: mean of (highest I_LEDx - lowest I_LEDx) / I_SET

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert MATCHING.failure(run) is None


V_ISET = PART["V_ISET"]


@untimed
@given(run=V_ISET.runs)
def test_v_iset(run):
    """ISET pin voltage.

    Asserted: mean of ISET

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert V_ISET.failure(run) is None


V_LEDX = PART["V_LEDX"]


@untimed
@given(run=V_LEDX.runs)
def test_v_ledx(run):
    """LED pin regulation voltage.

    Asserted: mean of lowest LEDx

    Drawn: a die; TJ = -40 °C to 125 °C; no steps.
    """
    assert V_LEDX.failure(run) is None


V_OVP_OV = PART["V_OVP_OV"]


@untimed
@given(run=V_OVP_OV.runs)
def test_v_ovp_ov(run):
    """OVP threshold.

    Asserted: threshold of OVP rising at not switching within 100us

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert V_OVP_OV.failure(run) is None


V_OVP_UV = PART["V_OVP_UV"]


@untimed
@given(run=V_OVP_UV.runs)
def test_v_ovp_uv(run):
    """OVP pin under-voltage threshold.

    Asserted: threshold of OVP falling at not switching within 100us

    Drawn: a die; TJ = -40 °C to 125 °C; steps of OVP.
    """
    assert V_OVP_UV.failure(run) is None


V_LEDX_OV_25C = PART["V_LEDX_OV[25C]"]


@untimed
@given(run=V_LEDX_OV_25C.runs)
def test_v_ledx_ov_25c(run):
    """LED pin short threshold.

    Asserted: threshold of LEDx rising at string off within 1.25 * short time

    Drawn: a die; VIN = 5.5 V to 25 V; a string; steps of LEDx.
    """
    assert V_LEDX_OV_25C.failure(run) is None


V_LEDX_OV = PART["V_LEDX_OV"]


@untimed
@given(run=V_LEDX_OV.runs)
def test_v_ledx_ov(run):
    """LED pin short threshold.

    Asserted: threshold of LEDx rising at string off within 1.25 * short time

    Drawn: a die; VIN = 5.5 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert V_LEDX_OV.failure(run) is None


V_LEDX_UV = PART["V_LEDX_UV"]


@untimed
@given(run=V_LEDX_UV.runs)
def test_v_ledx_uv(run):
    """LED pin open threshold.

    Asserted: threshold of LEDx falling at string off within T_OPEN / 3

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert V_LEDX_UV.failure(run) is None


T_LEDX_OV = PART["T_LEDX_OV"]


@untimed
@given(run=T_LEDX_OV.runs)
def test_t_ledx_ov(run):
    """Short timer.

    Asserted: delay from LEDx > V_LEDX_OV to string off

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert T_LEDX_OV.failure(run) is None


IDS = [
    "EN-1",
    "EN-2",
    "EN-3",
    "EN-4",
    "SUPPLY-1",
    "UVLO-1",
    "UVLO-2",
    "UVLO-3",
    "START-1",
    "START-2",
    "START-3",
    "START-4",
    "REG-1",
    "REG-2",
    "STABLE-1",
    "SKIP-1",
    "SKIP-2",
    "OVP-1",
    "OVP-2",
    "OVP-3",
    "OPEN-1",
    "OPEN-2",
    "OPEN-3",
    "OPEN-4",
    "OPEN-5",
    "OPEN-6",
    "OPEN-7",
    "OPEN-8",
    "OPEN-9",
    "OPEN-10",
    "SHORT-1",
    "SHORT-2",
    "SHORT-3",
    "SHORT-4",
    "SHORT-5",
    "SHORT-6",
    "SHORT-7",
    "THERMAL-1",
    "THERMAL-2",
    "RESET-1",
    "RESET-2",
    "RESET-6",
    "DIM-1",
    "DIM-2",
    "DIM-3",
    "SWITCH-1",
    "SOFT-1",
    "REG-3",
    "MODE-1",
    "MODE-2",
    "MODE-3",
    "MODE-4",
    "MODE-5",
    "SHORT-8",
    "OPEN-11",
    "OPEN-12",
    "MODE-6",
    "SHORT-9",
    "LIMIT-1",
    "MODE-7",
    "MODE-8",
    "SUPPLY-2",
    "SUPPLY-3",
    "START-5",
    "SOFT-2",
    "EN-5",
    "EN-6",
    "REG-4",
    "FREQ-1",
    "OVP-4",
    "OVP-5",
    "OVP-6",
    "RECOVER-1",
    "RECOVER-2",
    "RECOVER-3",
    "RECOVER-4",
    "RECOVER-5",
    "RECOVER-6",
    "RESET-4",
    "RESET-3",
    "THERMAL-3",
    "THERMAL-4",
    "DIM-4",
    "MIX-1",
    "MIX-2",
    "MIX-3",
    "MIX-4",
    "MIX-5",
    "MIX-6",
    "MIX-7",
    "MIX-8",
    "MIX-9",
    "MIX-10",
    "MIX-11",
    "MODE-11",
    "MODE-12",
    "MODE-13",
    "FLAG-1",
    "FLAG-2",
    "FLAG-3",
    "FLAG-4",
    "V_IN",
    "I_Q",
    "I_ST",
    "V_CC",
    "V_IN_UVLO[25C]",
    "V_IN_UVLO",
    "V_UVLO_HYS",
    "V_EN_ON",
    "V_EN_OFF",
    "R_DS_ON[25C]",
    "R_DS_ON",
    "I_SW_LK",
    "F_SW[49.9k]",
    "F_SW[100k]",
    "D_MAX",
    "I_SW_LIMIT",
    "G_COMP",
    "V_PWMI_LO",
    "V_PWMI_HI",
    "V_MIX_LO",
    "V_MIX_HI",
    "F_PWMO[25C]",
    "F_PWMO",
    "D_TRANSFER",
    "D_TRANSFER_HYS",
    "I_PWMI_LK[5V]",
    "I_PWMI_LK[0V]",
    "I_LED",
    "MATCHING",
    "I_LEDMAX",
    "V_ISET",
    "V_LEDX",
    "V_OVP_OV",
    "V_OVP_UV",
    "V_LEDX_OV[25C]",
    "V_LEDX_OV",
    "V_LEDX_UV",
    "T_ST",
    "T_ST_HYS",
    "T_LEDX_OV",
    "BOARD-VIN",
    "BOARD-STEP-UP",
    "BOARD-MISMATCH",
    "BOARD-OPEN-STRING",
    "BOARD-OVP",
    "BOARD-LED-PIN",
    "BOARD-START",
    "BOARD-DUTY",
    "BOARD-RIPPLE",
    "BOARD-HEAT",
    "BOARD-SW-PIN",
    "BOARD-PEAK",
    "BOARD-CURRENT",
    "BOARD-FREQUENCY",
    "BOARD-OVP-RATIO",
    "BOARD-L",
    "BOARD-L-RATING",
]


@pytest.mark.parametrize("id", IDS)
def test_verdict(id):
    """The boundary cases and the steered search of `mpverify check`, which must also exercise the rule."""
    PART.check(id)


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
