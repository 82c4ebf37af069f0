# Written by `mpverify generate`, format 2. Edit the spec, not this file.
"""MP3388S: its requirements, as properties of its model.

A run is a die, a point in each range, a string, and steps that move the controls within their ratings.
`failure` makes the run on the model and judges it by the requirement.
"""

import pytest
from hypothesis import given

from mpverify.testing import Part, untimed

PART = Part("MP3388S")


EN_1 = PART["EN-1"]


@untimed
@given(run=EN_1.runs)
def test_en_1(run):
    """Every string lights when the part is enabled (System Startup).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of EN.
    """
    assert EN_1.failure(run) is None


EN_2 = PART["EN-2"]


@untimed
@given(run=EN_2.runs)
def test_en_2(run):
    """Disable stops the converter and the strings (Pin Functions).

    Asserted: when disabled then shut down

    Drawn: a die; steps of EN.
    """
    assert EN_2.failure(run) is None


EN_3 = PART["EN-3"]


@untimed
@given(run=EN_3.runs)
def test_en_3(run):
    """The regulator is off in shutdown (Internal Regulator).

    Asserted: when disabled for T_VCC_OFF then VCC < V_PIN_OFF

    Drawn: a die; steps of EN.
    """
    assert EN_3.failure(run) is None


EN_4 = PART["EN-4"]


@untimed
@given(run=EN_4.runs)
def test_en_4(run):
    """Disable works when VCC has a supply of its own (Pin Functions).

    Asserted: when disabled then shut down

    Drawn: a die; steps of EN.
    """
    assert EN_4.failure(run) is None


SUPPLY_1 = PART["SUPPLY-1"]


@untimed
@given(run=SUPPLY_1.runs)
def test_supply_1(run):
    """Shutdown leaves only the shutdown current (Electrical Characteristics).

    Asserted: when EN <= 0V for T_VCC_OFF then I_VIN <= I_ST.max

    Drawn: a die; steps of EN.
    """
    assert SUPPLY_1.failure(run) is None


UVLO_1 = PART["UVLO-1"]


@untimed
@given(run=UVLO_1.runs)
def test_uvlo_1(run):
    """The converter starts above the UVLO threshold (Internal Regulator).

    Asserted: while VIN < 6V, when VIN > V_IN_UVLO for T_START then not shut down

    Drawn: a die; VIN = 4.3 V to 12 V; steps of VIN.
    """
    assert UVLO_1.failure(run) is None


UVLO_2 = PART["UVLO-2"]


@untimed
@given(run=UVLO_2.runs)
def test_uvlo_2(run):
    """Under-voltage holds the part off (Internal Regulator).

    Asserted: when supply lost then shut down until VIN > V_IN_UVLO

    Drawn: a die; VIN = 4.3 V to 12 V; steps of VIN.
    """
    assert UVLO_2.failure(run) is None


UVLO_3 = PART["UVLO-3"]


@untimed
@given(run=UVLO_3.runs)
def test_uvlo_3(run):
    """A running part stays on until the supply is under the falling UVLO threshold (Internal Regulator).

    Asserted: while VIN < 5V and lately running, every string off only when supply lost within T_START

    Drawn: a die; VIN = 4.3 V to 12 V; steps of VIN.
    """
    assert UVLO_3.failure(run) is None


START_1 = PART["START-1"]


@untimed
@given(run=START_1.runs)
def test_start_1(run):
    """Soft start stays clear of OVP (System Startup).

    Asserted: never OVP > V_OVP_OV.min

    Drawn: a die; VIN = 6 V to 25 V; steps of VIN, EN.
    """
    assert START_1.failure(run) is None


START_2 = PART["START-2"]


@untimed
@given(run=START_2.runs)
def test_start_2(run):
    """The converter does not start if the diode is missing (System Startup).

    Asserted: while diode missing, never switching

    Drawn: a die; steps of VIN, EN, NO_DIODE.
    """
    assert START_2.failure(run) is None


START_3 = PART["START-3"]


@untimed
@given(run=START_3.runs)
def test_start_3(run):
    """The converter does not start if the output is shorted (System Startup).

    Asserted: while output shorted, never switching

    Drawn: a die; steps of VIN, EN, OUT_SHORT.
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

    Drawn: a die; V_MISMATCH = 0 V to 2 V; VIN = 6 V to 25 V; a string; no steps.
    """
    assert REG_1.failure(run) is None


REG_2 = PART["REG-2"]


@untimed
@given(run=REG_2.runs)
def test_reg_2(run):
    """Each string carries the set current (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; V_MISMATCH = 0 V to 2 V; VIN = 6 V to 25 V; a string; no steps.
    """
    assert REG_2.failure(run) is None


STABLE_1 = PART["STABLE-1"]


@untimed
@given(run=STABLE_1.runs)
def test_stable_1(run):
    """The switching pulses are steady, with no subharmonic oscillation (Step-up Converter).

    Asserted: always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER

    Drawn: a die; VIN = 6 V to 25 V; no steps.
    """
    assert STABLE_1.failure(run) is None


SKIP_1 = PART["SKIP-1"]


@untimed
@given(run=SKIP_1.runs)
def test_skip_1(run):
    """Pulses are skipped when VOUT is near VIN (Step-up Converter).

    Asserted: always mean of SW_FREQ over 1ms < SKIP_SHARE.max * F_BOARD and string regulated

    Drawn: a die; a string; no steps.
    """
    assert SKIP_1.failure(run) is None


SKIP_2 = PART["SKIP-2"]


@untimed
@given(run=SKIP_2.runs)
def test_skip_2(run):
    """No pulse is shorter than the minimum on-time (Step-up Converter).

    Asserted: always SW_ON >= T_ON_MIN or SW_ON <= 0

    Drawn: a die; no steps.
    """
    assert SKIP_2.failure(run) is None


OVP_1 = PART["OVP-1"]


@untimed
@given(run=OVP_1.runs)
def test_ovp_1(run):
    """Over-voltage stops the switch (Setting the Over Voltage Protection).

    Asserted: when OVP > V_OVP_OV then not switching

    Drawn: a die; steps of OVP.
    """
    assert OVP_1.failure(run) is None


OVP_2 = PART["OVP-2"]


@untimed
@given(run=OVP_2.runs)
def test_ovp_2(run):
    """Switching stops only if the OVP pin is too high or too low (Setting the Over Voltage Protection).

    Asserted: not switching only when OVP > V_OVP_OV or OVP < V_OVP_UV within T_START

    Drawn: a die; steps of OVP.
    """
    assert OVP_2.failure(run) is None


OVP_3 = PART["OVP-3"]


@untimed
@given(run=OVP_3.runs)
def test_ovp_3(run):
    """Switching resumes when the OVP pin is back under its threshold (Setting the Over Voltage Protection).

    Asserted: when OVP in 500mV..V_OVP_OV - V_OVP_HYS for T_START then string regulated

    Drawn: a die; a string; steps of OVP.
    """
    assert OVP_3.failure(run) is None


OPEN_1 = PART["OPEN-1"]


@untimed
@given(run=OPEN_1.runs)
def test_open_1(run):
    """An open string drives the output to OVP (Open String Protection).

    Asserted: when string open then OVP >= V_OVP_OV within T_OPEN for 0s

    Drawn: a die; a string; steps of OPENx.
    """
    assert OPEN_1.failure(run) is None


OPEN_2 = PART["OPEN-2"]


@untimed
@given(run=OPEN_2.runs)
def test_open_2(run):
    """With a string open, the output stays near the OVP level (Open String Protection).

    Asserted: while string open, never peak of VOUT over 10us > V_TRIP + V_OVERSHOOT.max

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of OPENx.
    """
    assert OPEN_2.failure(run) is None


OPEN_3 = PART["OPEN-3"]


@untimed
@given(run=OPEN_3.runs)
def test_open_3(run):
    """After one string opens, the others return to regulation (Open String Protection).

    Asserted: when string open for T_OPEN then every other string regulated and every other LEDx <
    V_HEADROOM.max within T_START

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of OPENx.
    """
    assert OPEN_3.failure(run) is None


OPEN_4 = PART["OPEN-4"]


@untimed
@given(run=OPEN_4.runs)
def test_open_4(run):
    """The last string stays lit when all the others open together (Open String Protection).

    Asserted: when every other string open for T_OPEN then string regulated and LEDx < V_HEADROOM.max within
    T_START

    Drawn: a die; a string; steps of OPENx.
    """
    assert OPEN_4.failure(run) is None


OPEN_5 = PART["OPEN-5"]


@untimed
@given(run=OPEN_5.runs)
def test_open_5(run):
    """The part latches off when every string is open (Open String Protection).

    Asserted: when boost running and converter lately active and every string open for T_OPEN then shut down
    until restart

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of EN, VIN, OPENx.
    """
    assert OPEN_5.failure(run) is None


OPEN_6 = PART["OPEN-6"]


@untimed
@given(run=OPEN_6.runs)
def test_open_6(run):
    """An LED pin under the open threshold turns its string off (Open String Protection).

    Asserted: when LEDx < V_LEDX_UV for T_OPEN then string off

    Drawn: a die; a string; steps of LEDx.
    """
    assert OPEN_6.failure(run) is None


OPEN_7 = PART["OPEN-7"]


@untimed
@given(run=OPEN_7.runs)
def test_open_7(run):
    """An LED pin over the open threshold is not marked as open (Open String Protection).

    Asserted: while LEDx < V_LEDX_OV, string off only when LEDx < V_LEDX_UV

    Drawn: a die; a string; steps of LEDx.
    """
    assert OPEN_7.failure(run) is None


OPEN_8 = PART["OPEN-8"]


@untimed
@given(run=OPEN_8.runs)
def test_open_8(run):
    """A brief open circuit that does not reach OVP leaves the string lit (Open String Protection).

    Asserted: when not string open for T_START then string regulated

    Drawn: a die; a string; steps of OPENx.
    """
    assert OPEN_8.failure(run) is None


OPEN_9 = PART["OPEN-9"]


@untimed
@given(run=OPEN_9.runs)
def test_open_9(run):
    """With a string open at start-up, the others regulate (Open String Protection).

    Asserted: when string open for T_START + T_OPEN then every other string regulated and every other LEDx <
    V_HEADROOM.max within T_START

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of VIN, EN, OPENx.
    """
    assert OPEN_9.failure(run) is None


OPEN_10 = PART["OPEN-10"]


@untimed
@given(run=OPEN_10.runs)
def test_open_10(run):
    """If a string opens during PWM dimming, the others go on dimming (Open String Protection).

    Asserted: when string open for T_OPEN / dim duty + dim period then every other string dimmed within
    T_START + 2 * dim period

    Drawn: a die; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a string; steps of OPENx.
    """
    assert OPEN_10.failure(run) is None


SHORT_1 = PART["SHORT-1"]


@untimed
@given(run=SHORT_1.runs)
def test_short_1(run):
    """An LED pin held over the short threshold turns its string off (Short String Protection).

    Asserted: when LEDx > V_LEDX_OV for short time then string off

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of LEDx.
    """
    assert SHORT_1.failure(run) is None


SHORT_2 = PART["SHORT-2"]


@untimed
@given(run=SHORT_2.runs)
def test_short_2(run):
    """A string is marked as shorted only after the whole short time (Short String Protection).

    Asserted: while LEDx > V_LEDX_UV, string off only when LEDx > V_LEDX_OV for short time

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of LEDx.
    """
    assert SHORT_2.failure(run) is None


SHORT_3 = PART["SHORT-3"]


@untimed
@given(run=SHORT_3.runs)
def test_short_3(run):
    """Shorted LEDs turn off their own string alone (Short String Protection).

    Asserted: when string shorted for short time then string off and every other string regulated within
    T_RECOVER

    Drawn: a die; SHORTED_LEDS = 3 to 10; VIN = 6 V to 25 V; a string; steps of SHORTx.
    """
    assert SHORT_3.failure(run) is None


SHORT_4 = PART["SHORT-4"]


@untimed
@given(run=SHORT_4.runs)
def test_short_4(run):
    """Strings that are shorted together all turn off, and the last one stays lit (Short String Protection).

    Asserted: when every other string shorted for T_START + short time then every other string off and
    string regulated

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of SHORTx.
    """
    assert SHORT_4.failure(run) is None


SHORT_5 = PART["SHORT-5"]


@untimed
@given(run=SHORT_5.runs)
def test_short_5(run):
    """A string that is shorted at start-up turns off, and the others regulate (Short String Protection).

    Asserted: when string shorted for T_START + short time then string off and every other string regulated
    within T_RECOVER

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of VIN, EN, SHORTx.
    """
    assert SHORT_5.failure(run) is None


SHORT_6 = PART["SHORT-6"]


@untimed
@given(run=SHORT_6.runs)
def test_short_6(run):
    """A string that is shorted during PWM dimming turns off (Short String Protection).

    Asserted: when string shorted for short time / dim duty + dim period then string off

    Drawn: a die; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a string; steps of SHORTx.
    """
    assert SHORT_6.failure(run) is None


SHORT_7 = PART["SHORT-7"]


@untimed
@given(run=SHORT_7.runs)
def test_short_7(run):
    """The short timer does not run while the strings are dimmed off (Short String Protection).

    Asserted: when dimmed on and LEDx > V_LEDX_OV then string on for short time / 2

    Drawn: a die; a string; steps of PWMI, LEDx.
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

    Drawn: a die; a string; steps of OPENx, EN.
    """
    assert RESET_1.failure(run) is None


RESET_2 = PART["RESET-2"]


@untimed
@given(run=RESET_2.runs)
def test_reset_2(run):
    """Cycling the supply restarts a part that latched off with every string open (Open String Protection).

    Asserted: when VIN in 9V..20V for T_START then string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of OPENx, VIN.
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

    Drawn: a die; a string; steps of PWMI.
    """
    assert DIM_1.failure(run) is None


DIM_2 = PART["DIM-2"]


@untimed
@given(run=DIM_2.runs)
def test_dim_2(run):
    """A high dimming input turns the strings on (Dimming Control).

    Asserted: when dimmed on and string lately lit then string on

    Drawn: a die; a string; steps of PWMI.
    """
    assert DIM_2.failure(run) is None


DIM_3 = PART["DIM-3"]


@untimed
@given(run=DIM_3.runs)
def test_dim_3(run):
    """The mean string current follows the dimming duty (Dimming Control).

    Asserted: always string dimmed

    Drawn: a die; VIN = 6 V to 25 V; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a string;
    no steps.
    """
    assert DIM_3.failure(run) is None


SWITCH_1 = PART["SWITCH-1"]


@untimed
@given(run=SWITCH_1.runs)
def test_switch_1(run):
    """The switch pin swings between ground and the output (Pin Functions).

    Asserted: while switching steadily, always trough of switch pin over 20us < V_SWING.max and peak of
    switch pin over 20us > VOUT - V_SWING.max

    Drawn: a die; no steps.
    """
    assert SWITCH_1.failure(run) is None


SOFT_1 = PART["SOFT-1"]


@untimed
@given(run=SOFT_1.runs)
def test_soft_1(run):
    """Soft start slows the output's rise (System Startup).

    Asserted: when VOUT rises above V_SOFT_RISE.min then VOUT < V_SOFT_RISE.max for T_SOFT_RISE

    Drawn: a die; steps of VIN, EN.
    """
    assert SOFT_1.failure(run) is None


REG_3 = PART["REG-3"]


@untimed
@given(run=REG_3.runs)
def test_reg_3(run):
    """The resistor on ISET sets the string current (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; R_SET = 60.4 kΩ to 121 kΩ; a string; no steps.
    """
    assert REG_3.failure(run) is None


LATCH_1 = PART["LATCH-1"]


@untimed
@given(run=LATCH_1.runs)
def test_latch_1(run):
    """A shorted string stays off until a restart (Short String Protection).

    Asserted: when protections armed and LEDx > V_LEDX_OV for short time then string off until restart

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of EN, LEDx.
    """
    assert LATCH_1.failure(run) is None


LATCH_2 = PART["LATCH-2"]


@untimed
@given(run=LATCH_2.runs)
def test_latch_2(run):
    """An open string stays off when it is reconnected (Open String Protection).

    Asserted: when boost running and string open for T_OPEN then string off until restart

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of EN, VIN, OPENx.
    """
    assert LATCH_2.failure(run) is None


LATCH_3 = PART["LATCH-3"]


@untimed
@given(run=LATCH_3.runs)
def test_latch_3(run):
    """The part latches off when every string is shorted (Short String Protection).

    Asserted: when protections armed and every LEDx > V_LEDX_OV for short time then shut down until restart

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of EN, VIN, LEDx.
    """
    assert LATCH_3.failure(run) is None


LATCH_4 = PART["LATCH-4"]


@untimed
@given(run=LATCH_4.runs)
def test_latch_4(run):
    """A low OVP pin latches the part off (System Startup).

    Asserted: when protections armed and OVP < V_OVP_UV for T_ARM then shut down until restart

    Drawn: a die; VIN = 4.3 V to 25 V; steps of EN, VIN, OVP.
    """
    assert LATCH_4.failure(run) is None


LATCH_5 = PART["LATCH-5"]


@untimed
@given(run=LATCH_5.runs)
def test_latch_5(run):
    """An OVP pin between its two thresholds does not stop the switch (System Startup).

    Asserted: not switching only when OVP < V_OVP_UV or OVP > V_OVP_OV

    Drawn: a die; steps of OVP.
    """
    assert LATCH_5.failure(run) is None


RESET_3 = PART["RESET-3"]


@untimed
@given(run=RESET_3.runs)
def test_reset_3(run):
    """EN clears a shorted string's mark (Short String Protection).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; a string; steps of SHORTx, EN.
    """
    assert RESET_3.failure(run) is None


RESET_4 = PART["RESET-4"]


@untimed
@given(run=RESET_4.runs)
def test_reset_4(run):
    """EN clears an open string's mark (Open String Protection).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; a string; steps of OPENx, EN.
    """
    assert RESET_4.failure(run) is None


RESET_5 = PART["RESET-5"]


@untimed
@given(run=RESET_5.runs)
def test_reset_5(run):
    """EN clears a failed OVP pin check (System Startup).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; a string; steps of OVP, EN.
    """
    assert RESET_5.failure(run) is None


OSC_1 = PART["OSC-1"]


@untimed
@given(run=OSC_1.runs)
def test_osc_1(run):
    """OSC high selects 1.25 MHz (Selecting the Switching Frequency).

    Asserted: when OSC >= V_OSC_H.min for T_STRAP then SW_FREQ in F_SW

    Drawn: a die; steps of OSC.
    """
    assert OSC_1.failure(run) is None


OSC_2 = PART["OSC-2"]


@untimed
@given(run=OSC_2.runs)
def test_osc_2(run):
    """OSC low selects 625 kHz (Selecting the Switching Frequency).

    Asserted: when OSC <= V_OSC_L.max for T_STRAP then SW_FREQ in F_SW[low]

    Drawn: a die; steps of OSC.
    """
    assert OSC_2.failure(run) is None


OSC_3 = PART["OSC-3"]


@untimed
@given(run=OSC_3.runs)
def test_osc_3(run):
    """OSC open selects 1.25 MHz (Selecting the Switching Frequency).

    Asserted: always SW_FREQ in F_SW

    Drawn: a die; no steps.
    """
    assert OSC_3.failure(run) is None


OSC_4 = PART["OSC-4"]


@untimed
@given(run=OSC_4.runs)
def test_osc_4(run):
    """The strings regulate at 625 kHz (Selecting the Inductor).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; VIN = 6 V to 25 V; a string; steps of EN.
    """
    assert OSC_4.failure(run) is None


STABLE_2 = PART["STABLE-2"]


@untimed
@given(run=STABLE_2.runs)
def test_stable_2(run):
    """The advised 10 µH is stable at 1.25 MHz (Selecting the Inductor).

    Asserted: always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER

    Drawn: a die; LEDS = 10 to 12; VIN = 6 V to 25 V; no steps.
    """
    assert STABLE_2.failure(run) is None


STABLE_3 = PART["STABLE-3"]


@untimed
@given(run=STABLE_3.runs)
def test_stable_3(run):
    """The advised 22 µH is stable at 625 kHz (Selecting the Inductor).

    Asserted: always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER

    Drawn: a die; LEDS = 10 to 12; VIN = 6 V to 25 V; no steps.
    """
    assert STABLE_3.failure(run) is None


PMOS_1 = PART["PMOS-1"]


@untimed
@given(run=PMOS_1.runs)
def test_pmos_1(run):
    """Enable turns the PMOS on (System Startup).

    Asserted: when enabled for T_CHECK then PMOS on

    Drawn: a die; steps of EN.
    """
    assert PMOS_1.failure(run) is None


PMOS_2 = PART["PMOS-2"]


@untimed
@given(run=PMOS_2.runs)
def test_pmos_2(run):
    """Disable turns the PMOS off (Pin Functions).

    Asserted: when disabled then PMOS off

    Drawn: a die; steps of EN.
    """
    assert PMOS_2.failure(run) is None


PMOS_3 = PART["PMOS-3"]


@untimed
@given(run=PMOS_3.runs)
def test_pmos_3(run):
    """Switching waits for the PMOS (System Startup).

    Asserted: switching only when EN > V_EN_OFF.max for T_CHECK

    Drawn: a die; steps of EN.
    """
    assert PMOS_3.failure(run) is None


PMOS_4 = PART["PMOS-4"]


@untimed
@given(run=PMOS_4.runs)
def test_pmos_4(run):
    """A missing diode turns the PMOS off (System Startup).

    Asserted: while diode missing, when enabled for T_CHECK then PMOS off

    Drawn: a die; steps of VIN, EN, NO_DIODE.
    """
    assert PMOS_4.failure(run) is None


PMOS_5 = PART["PMOS-5"]


@untimed
@given(run=PMOS_5.runs)
def test_pmos_5(run):
    """An output that is shorted at start-up turns the PMOS off (System Startup).

    Asserted: while output shorted, when enabled for T_CHECK then PMOS off

    Drawn: a die; steps of VIN, EN, OUT_SHORT.
    """
    assert PMOS_5.failure(run) is None


PMOS_6 = PART["PMOS-6"]


@untimed
@given(run=PMOS_6.runs)
def test_pmos_6(run):
    """An output shorted while running is disconnected (System Startup).

    Asserted: when protections armed and output shorted for T_ARM then not switching and PMOS off until
    restart

    Drawn: a die; VIN = 4.3 V to 25 V; steps of EN, VIN, OUT_SHORT.
    """
    assert PMOS_6.failure(run) is None


PMOS_7 = PART["PMOS-7"]


@untimed
@given(run=PMOS_7.runs)
def test_pmos_7(run):
    """The output is cut off from the supply until enable (Pin Functions).

    Asserted: always VOUT < V_CUT_OFF.max

    Drawn: a die; steps of VIN.
    """
    assert PMOS_7.failure(run) is None


DIM_4 = PART["DIM-4"]


@untimed
@given(run=DIM_4.runs)
def test_dim_4(run):
    """PWMO high turns the strings off (Direct PWM Dimming with Negative Logic).

    Asserted: when PWMO >= V_PWMO_HIGH then string off

    Drawn: a die; a string; steps of PWMO.
    """
    assert DIM_4.failure(run) is None


DIM_5 = PART["DIM-5"]


@untimed
@given(run=DIM_5.runs)
def test_dim_5(run):
    """PWMO low turns the strings on (Direct PWM Dimming with Negative Logic).

    Asserted: when PWMO <= V_DC_DARK - V_DC_SPAN and string lately lit then string on

    Drawn: a die; a string; steps of PWMO.
    """
    assert DIM_5.failure(run) is None


DIM_6 = PART["DIM-6"]


@untimed
@given(run=DIM_6.runs)
def test_dim_6(run):
    """A square wave on PWMO dims inversely (Direct PWM Dimming with Negative Logic).

    Asserted: always mean of I_LEDx over (2 / PWMO.frequency) in I_SET * (1 - PWMO.duty) ± DIM_ERROR

    Drawn: a die; PWMO.frequency = 100 Hz to 2 kHz; PWMO.duty = 10 % to 80 %; a string; no steps.
    """
    assert DIM_6.failure(run) is None


DC_1 = PART["DC-1"]


@untimed
@given(run=DC_1.runs)
def test_dc_1(run):
    """A level on PWMO sets the duty, inversely (DC Input PWM Dimming).

    Asserted: always abs(lit duty - (V_DC_DARK - PWMO) / V_DC_SPAN) <= DUTY_ERROR

    Drawn: a die; PWMO = 300 mV to 1.1 V; a string; no steps.
    """
    assert DC_1.failure(run) is None


DC_2 = PART["DC-2"]


@untimed
@given(run=DC_2.runs)
def test_dc_2(run):
    """PWMO under 0.2 V gives full brightness (DC Input PWM Dimming).

    Asserted: always string regulated

    Drawn: a die; PWMO = 0 V to 190 mV; a string; no steps.
    """
    assert DC_2.failure(run) is None


DC_3 = PART["DC-3"]


@untimed
@given(run=DC_3.runs)
def test_dc_3(run):
    """PWMO over 1.2 V turns the strings off (DC Input PWM Dimming).

    Asserted: always string off

    Drawn: a die; PWMO = 1.21 V to 5 V; a string; no steps.
    """
    assert DC_3.failure(run) is None


DC_4 = PART["DC-4"]


@untimed
@given(run=DC_4.runs)
def test_dc_4(run):
    """The capacitor sets the dimming frequency (DC Input PWM Dimming).

    Asserted: always frequency of string on over (4 / F_DIM) in F_DPWM * 2.2nF / C_DIM ± F_READ_ERROR.max

    Drawn: a die; C_DIM = 1.8 nF to 10 nF; a string; no steps.
    """
    assert DC_4.failure(run) is None


FILTER_1 = PART["FILTER-1"]


@untimed
@given(run=FILTER_1.runs)
def test_filter_1(run):
    """With a filter on PWMO, the strings follow the duty of PWMI (PWM Dimming with Internal Triangle
    Waveform).

    Asserted: always abs(lit duty - PWMI.duty) <= DUTY_ERROR

    Drawn: a die; PWMI.frequency = 5 kHz to 50 kHz; PWMI.duty = 10 % to 90 %; a string; no steps.
    """
    assert FILTER_1.failure(run) is None


FILTER_2 = PART["FILTER-2"]


@untimed
@given(run=FILTER_2.runs)
def test_filter_2(run):
    """PWMO falls as the input's duty rises (PWM Dimming with Internal Triangle Waveform).

    Asserted: always abs((V_DC_DARK - mean of PWMO over (2 * dim period)) / V_DC_SPAN - PWMI.duty) <=
    DUTY_ERROR

    Drawn: a die; PWMI.frequency = 100 Hz to 50 kHz; PWMI.duty = 10 % to 90 %; no steps.
    """
    assert FILTER_2.failure(run) is None


FILTER_3 = PART["FILTER-3"]


@untimed
@given(run=FILTER_3.runs)
def test_filter_3(run):
    """PWMI high pulls PWMO down through the internal resistor (Pin Functions).

    Asserted: always I_PWMO > 900mV / R_PWMO

    Drawn: a die; no steps.
    """
    assert FILTER_3.failure(run) is None


UNUSED_1 = PART["UNUSED-1"]


@untimed
@given(run=UNUSED_1.runs)
def test_unused_1(run):
    """With unused LED pins tied to VOUT, the strings in use regulate (Pin Functions).

    Asserted: when enabled for T_START then string regulated

    Drawn: a die; STRINGS = 2 to 5; a string; steps of EN.
    """
    assert UNUSED_1.failure(run) is None


UNUSED_2 = PART["UNUSED-2"]


@untimed
@given(run=UNUSED_2.runs)
def test_unused_2(run):
    """The part latches off when every string in use is open (Open String Protection).

    Asserted: when boost running and converter lately active and every string open for T_OPEN then shut down
    until restart

    Drawn: a die; VIN = 4.3 V to 25 V; STRINGS = 2 to 5; a string; steps of EN, VIN, OPENx.
    """
    assert UNUSED_2.failure(run) is None


MODE_1 = PART["MODE-1"]


@untimed
@given(run=MODE_1.runs)
def test_mode_1(run):
    """Disable and under-voltage stop the converter and the strings in every mode (Internal Regulator).

    Asserted: when disabled or supply lost then not switching and every string dark

    Drawn: a die; VIN = 4.3 V to 12 V; TJ = -40 °C to 125 °C; steps of EN, VIN, OPENx, SHORTx, OSC, PWMI,
    PWMO.
    """
    assert MODE_1.failure(run) is None


MODE_2 = PART["MODE-2"]


@untimed
@given(run=MODE_2.runs)
def test_mode_2(run):
    """Over-temperature stops the converter and the strings in every mode (Thermal Shutdown).

    Asserted: when protections armed and TJ > T_ST then not switching and every string dark until heat
    cleared

    Drawn: a die; R_SET = 40.4 kΩ to 121 kΩ; VIN = 6 V to 25 V; R_DIM = 0 Ω to 100 kΩ; TJ = -40 °C to 125
    °C; steps of EN, TJ, OPENx, SHORTx, OSC, PWMI, PWMO.
    """
    assert MODE_2.failure(run) is None


MODE_3 = PART["MODE-3"]


@untimed
@given(run=MODE_3.runs)
def test_mode_3(run):
    """Over-voltage always stops the switch (Setting the Over Voltage Protection).

    Asserted: when OVP > V_OVP_OV then not switching

    Drawn: a die; R_SET = 40.4 kΩ to 121 kΩ; R_DIM = 0 Ω to 100 kΩ; steps of OVP, TJ, EN, OPENx, SHORTx,
    OSC, PWMI, PWMO.
    """
    assert MODE_3.failure(run) is None


MODE_4 = PART["MODE-4"]


@untimed
@given(run=MODE_4.runs)
def test_mode_4(run):
    """A low OVP pin stops the switch in every mode (System Startup).

    Asserted: when protections armed and OVP < V_OVP_UV for T_ARM then held off until low OVP cleared

    Drawn: a die; R_SET = 40.4 kΩ to 121 kΩ; VIN = 4.3 V to 25 V; R_DIM = 0 Ω to 100 kΩ; TJ = -40 °C to 125
    °C; steps of EN, VIN, OVP, OPENx, SHORTx, OSC, PWMI, PWMO.
    """
    assert MODE_4.failure(run) is None


MODE_5 = PART["MODE-5"]


@untimed
@given(run=MODE_5.runs)
def test_mode_5(run):
    """A short always shuts its string off totally (Short String Protection).

    Asserted: when protections armed and undimmed and supply strong and LEDx > V_LEDX_OV for longest short
    time then string dark until short cleared

    Drawn: a die; R_SET = 40.4 kΩ to 121 kΩ; VIN = 4.3 V to 25 V; R_DIM = 0 Ω to 100 kΩ; TJ = -40 °C to 125
    °C; a string; steps of EN, VIN, LEDx, OPENx, SHORTx, OSC, PWMI, PWMO.
    """
    assert MODE_5.failure(run) is None


SHORT_8 = PART["SHORT-8"]


@untimed
@given(run=SHORT_8.runs)
def test_short_8(run):
    """A string that is shorted during internal dimming turns off alone (Short String Protection).

    Asserted: when string shorted for 3 * longest short time then string dark and every other string pulses

    Drawn: a die; OSC = 0 V to 5 V; PWMO = 300 mV to 700 mV; a string; steps of SHORTx.
    """
    assert SHORT_8.failure(run) is None


OPEN_11 = PART["OPEN-11"]


@untimed
@given(run=OPEN_11.runs)
def test_open_11(run):
    """If a string opens during internal dimming, the others go on dimming (Open String Protection).

    Asserted: when string open for 3 * T_OPEN + T_START then every other string pulses and OVP <
    V_OVP_OV.min

    Drawn: a die; OSC = 0 V to 5 V; PWMO = 300 mV to 700 mV; a string; steps of OPENx.
    """
    assert OPEN_11.failure(run) is None


OPEN_12 = PART["OPEN-12"]


@untimed
@given(run=OPEN_12.runs)
def test_open_12(run):
    """With one string shorted and another open, a healthy string regulates (Open String Protection).

    Asserted: when string shorted and any other string open and any other not string open for T_OPEN then
    any other (string regulated and LEDx < V_HEADROOM.max) within T_START

    Drawn: a die; a string; steps of SHORTx, OPENx.
    """
    assert OPEN_12.failure(run) is None


MODE_6 = PART["MODE-6"]


@untimed
@given(run=MODE_6.runs)
def test_mode_6(run):
    """A healthy string of five LEDs stays lit while other strings fail (Open String Protection).

    Asserted: when full brightness and (any other string open or any other string shorted) for T_OPEN then
    string recovers and pins biased

    Drawn: a die; TJ = -40 °C to 125 °C; a string; steps of EN, OPENx, SHORTx, OSC, PWMI, PWMO.
    """
    assert MODE_6.failure(run) is None


SHORT_9 = PART["SHORT-9"]


@untimed
@given(run=SHORT_9.runs)
def test_short_9(run):
    """A short needs the whole short time at any frequency and temperature (Short String Protection).

    Asserted: while LEDx > V_LEDX_UV, string off only when LEDx > V_LEDX_OV for short time

    Drawn: a die; OSC = 0 V to 5 V; TJ = -40 °C to 125 °C; a string; steps of LEDx.
    """
    assert SHORT_9.failure(run) is None


LIMIT_1 = PART["LIMIT-1"]


@untimed
@given(run=LIMIT_1.runs)
def test_limit_1(run):
    """The current limit holds at any frequency (Electrical Characteristics).

    Asserted: when enabled then at the current limit within T_OVERLOAD for 0s

    Drawn: a die; OSC = 0 V to 5 V; steps of VIN, EN.
    """
    assert LIMIT_1.failure(run) is None


MODE_7 = PART["MODE-7"]


@untimed
@given(run=MODE_7.runs)
def test_mode_7(run):
    """A latched fault is not cleared by over-temperature or over-voltage (System Startup).

    Asserted: when enabled for T_START then string dark

    Drawn: a die; a string; steps of OPENx, SHORTx, OVP, TJ, EN.
    """
    assert MODE_7.failure(run) is None


MODE_8 = PART["MODE-8"]


@untimed
@given(run=MODE_8.runs)
def test_mode_8(run):
    """Each restart clears the faults that have gone (System Startup).

    Asserted: when full brightness then string recovers

    Drawn: a die; a string; steps of OPENx, SHORTx, OVP, TJ, EN, VIN, OSC, PWMI, PWMO.
    """
    assert MODE_8.failure(run) is None


SUPPLY_2 = PART["SUPPLY-2"]


@untimed
@given(run=SUPPLY_2.runs)
def test_supply_2(run):
    """After any fault, shutdown leaves only the shutdown current (Internal Regulator).

    Asserted: when EN <= 0V for T_VCC_OFF then VCC < V_PIN_OFF and pins off and I_VIN <= I_ST.max

    Drawn: a die; a string; steps of PWMI, OPENx, SHORTx, OVP, TJ, EN, OSC, PWMO.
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

    Drawn: a die; VIN = 6 V to 25 V; PWMI.frequency = 100 Hz to 2 kHz; PWMI.duty = 20 % to 90 %; a string;
    steps of VIN, EN.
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


MODE_9 = PART["MODE-9"]


@untimed
@given(run=MODE_9.runs)
def test_mode_9(run):
    """An open string is always marked, and stays off (Open String Protection).

    Asserted: when full brightness and converter lately active and string open for T_OPEN then string dark
    until restart

    Drawn: a die; VIN = 4.3 V to 25 V; TJ = -40 °C to 125 °C; a string; steps of EN, VIN, OPENx, SHORTx,
    OSC, PWMI, PWMO.
    """
    assert MODE_9.failure(run) is None


MODE_10 = PART["MODE-10"]


@untimed
@given(run=MODE_10.runs)
def test_mode_10(run):
    """With every string shorted, the converter stays off (Short String Protection).

    Asserted: when protections armed and undimmed and every LEDx > V_LEDX_OV for longest short time then
    shut down until restart

    Drawn: a die; VIN = 6 V to 25 V; R_DIM = 0 Ω to 100 kΩ; TJ = -40 °C to 125 °C; a string; steps of EN,
    LEDx, OPENx, OSC, PWMI, PWMO.
    """
    assert MODE_10.failure(run) is None


OPEN_13 = PART["OPEN-13"]


@untimed
@given(run=OPEN_13.runs)
def test_open_13(run):
    """With every string open, the converter stays off (Open String Protection).

    Asserted: when enabled then shut down for T_DRAIN

    Drawn: a die; R_DIM = 0 Ω to 100 kΩ; OSC = 0 V to 5 V; TJ = -40 °C to 125 °C; steps of OPENx, EN.
    """
    assert OPEN_13.failure(run) is None


MODE_11 = PART["MODE-11"]


@untimed
@given(run=MODE_11.runs)
def test_mode_11(run):
    """Either dimming pin always turns the strings off (Dimming Control).

    Asserted: when PWMO >= V_PWMO_HIGH or (dimmed off and PWMO >= V_DC_DARK) then string dark

    Drawn: a die; R_DIM = 0 Ω to 100 kΩ; TJ = -40 °C to 125 °C; a string; steps of EN, OPENx, SHORTx, OSC,
    PWMI, PWMO.
    """
    assert MODE_11.failure(run) is None


OSC_5 = PART["OSC-5"]


@untimed
@given(run=OSC_5.runs)
def test_osc_5(run):
    """The frequency follows OSC while strings are open or shorted (Selecting the Switching Frequency).

    Asserted: when (OSC <= V_OSC_L.max for T_STRAP) or (OSC >= V_OSC_H.min for T_STRAP) then frequency as
    strapped

    Drawn: a die; steps of OSC, OPEN1, SHORT2.
    """
    assert OSC_5.failure(run) is None


EN_6 = PART["EN-6"]


@untimed
@given(run=EN_6.runs)
def test_en_6(run):
    """The pull-ups are off in shutdown (Internal Regulator).

    Asserted: when disabled for T_VCC_OFF then OSC < V_PIN_OFF and PWMI < V_PIN_OFF

    Drawn: a die; steps of EN.
    """
    assert EN_6.failure(run) is None


SEQUENCE_1 = PART["SEQUENCE-1"]


@untimed
@given(run=SEQUENCE_1.runs)
def test_sequence_1(run):
    """With EN first and unused pins open, a supply that rises fast enough starts the part (System Startup).

    Asserted: when VIN in 4.5V..12V for T_START + T_OPEN then string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; VIN.rise = 1 ms to 19.99 ms; a string; steps of VIN, EN.
    """
    assert SEQUENCE_1.failure(run) is None


SEQUENCE_2 = PART["SEQUENCE-2"]


@untimed
@given(run=SEQUENCE_2.runs)
def test_sequence_2(run):
    """With unused pins tied to VOUT, a slow supply starts the part (System Startup).

    Asserted: when VIN in 4.5V..5V for T_START then string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of VIN, EN.
    """
    assert SEQUENCE_2.failure(run) is None


SEQUENCE_3 = PART["SEQUENCE-3"]


@untimed
@given(run=SEQUENCE_3.runs)
def test_sequence_3(run):
    """With EN last, the supply's rise does not matter (System Startup).

    Asserted: when enabled for T_START + T_OPEN then string regulated

    Drawn: a die; a string; steps of VIN, EN.
    """
    assert SEQUENCE_3.failure(run) is None


SEQUENCE_4 = PART["SEQUENCE-4"]


@untimed
@given(run=SEQUENCE_4.runs)
def test_sequence_4(run):
    """A fast supply may come long after EN (System Startup).

    Asserted: when VIN in 9V..12V for T_START + T_OPEN then string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of VIN, EN.
    """
    assert SEQUENCE_4.failure(run) is None


SEQUENCE_5 = PART["SEQUENCE-5"]


@untimed
@given(run=SEQUENCE_5.runs)
def test_sequence_5(run):
    """With every pin in use, the supply may be slow (System Startup).

    Asserted: when VIN in 4.5V..5V for T_START then string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; a string; steps of VIN, EN.
    """
    assert SEQUENCE_5.failure(run) is None


SEQUENCE_6 = PART["SEQUENCE-6"]


@untimed
@given(run=SEQUENCE_6.runs)
def test_sequence_6(run):
    """After a slow supply, cycling EN starts the part (System Startup).

    Asserted: when enabled for T_START + T_OPEN then string regulated

    Drawn: a die; a string; steps of VIN, EN.
    """
    assert SEQUENCE_6.failure(run) is None


REG_4 = PART["REG-4"]


@untimed
@given(run=REG_4.runs)
def test_reg_4(run):
    """The resistor on ISET sets the string current, up to its maximum (Setting the LED Current).

    Asserted: always string regulated

    Drawn: a die; R_SET = 40.4 kΩ to 60.4 kΩ; VIN = 6 V to 25 V; a string; no steps.
    """
    assert REG_4.failure(run) is None


DIM_7 = PART["DIM-7"]


@untimed
@given(run=DIM_7.runs)
def test_dim_7(run):
    """Direct dimming works up to 30 kHz (Dimming Control).

    Asserted: always string dimmed

    Drawn: a die; PWMI.frequency = 2 kHz to 30 kHz; PWMI.duty = 24 % to 90 %; a string; no steps.
    """
    assert DIM_7.failure(run) is None


DIM_8 = PART["DIM-8"]


@untimed
@given(run=DIM_8.runs)
def test_dim_8(run):
    """Inverted dimming on PWMO works up to 30 kHz (Direct PWM Dimming with Negative Logic).

    Asserted: always mean of I_LEDx over (2 / PWMO.frequency) in I_SET * (1 - PWMO.duty) ± DIM_ERROR

    Drawn: a die; PWMO.frequency = 2 kHz to 30 kHz; PWMO.duty = 10 % to 76 %; a string; no steps.
    """
    assert DIM_8.failure(run) is None


MIN_DUTY_1 = PART["MIN-DUTY-1"]


@untimed
@given(run=MIN_DUTY_1.runs)
def test_min_duty_1(run):
    """Dimming works at 0.16 % duty up to 200 Hz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 100 Hz to 200 Hz; a string; no steps.
    """
    assert MIN_DUTY_1.failure(run) is None


MIN_DUTY_2 = PART["MIN-DUTY-2"]


@untimed
@given(run=MIN_DUTY_2.runs)
def test_min_duty_2(run):
    """Dimming works at 0.4 % duty up to 500 Hz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 200 Hz to 500 Hz; a string; no steps.
    """
    assert MIN_DUTY_2.failure(run) is None


MIN_DUTY_3 = PART["MIN-DUTY-3"]


@untimed
@given(run=MIN_DUTY_3.runs)
def test_min_duty_3(run):
    """Dimming works at 0.8 % duty up to 1 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 500 Hz to 1 kHz; a string; no steps.
    """
    assert MIN_DUTY_3.failure(run) is None


MIN_DUTY_4 = PART["MIN-DUTY-4"]


@untimed
@given(run=MIN_DUTY_4.runs)
def test_min_duty_4(run):
    """Dimming works at 1.6 % duty up to 2 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 1 kHz to 2 kHz; a string; no steps.
    """
    assert MIN_DUTY_4.failure(run) is None


MIN_DUTY_5 = PART["MIN-DUTY-5"]


@untimed
@given(run=MIN_DUTY_5.runs)
def test_min_duty_5(run):
    """Dimming works at 4 % duty up to 5 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 2 kHz to 5 kHz; a string; no steps.
    """
    assert MIN_DUTY_5.failure(run) is None


MIN_DUTY_6 = PART["MIN-DUTY-6"]


@untimed
@given(run=MIN_DUTY_6.runs)
def test_min_duty_6(run):
    """Dimming works at 8 % duty up to 10 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 5 kHz to 10 kHz; a string; no steps.
    """
    assert MIN_DUTY_6.failure(run) is None


MIN_DUTY_7 = PART["MIN-DUTY-7"]


@untimed
@given(run=MIN_DUTY_7.runs)
def test_min_duty_7(run):
    """Dimming works at 16 % duty up to 20 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 10 kHz to 20 kHz; a string; no steps.
    """
    assert MIN_DUTY_7.failure(run) is None


MIN_DUTY_8 = PART["MIN-DUTY-8"]


@untimed
@given(run=MIN_DUTY_8.runs)
def test_min_duty_8(run):
    """Dimming works at 18 % duty up to 22 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 20 kHz to 22 kHz; a string; no steps.
    """
    assert MIN_DUTY_8.failure(run) is None


MIN_DUTY_9 = PART["MIN-DUTY-9"]


@untimed
@given(run=MIN_DUTY_9.runs)
def test_min_duty_9(run):
    """Dimming works at 20 % duty up to 25 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 22 kHz to 25 kHz; a string; no steps.
    """
    assert MIN_DUTY_9.failure(run) is None


MIN_DUTY_10 = PART["MIN-DUTY-10"]


@untimed
@given(run=MIN_DUTY_10.runs)
def test_min_duty_10(run):
    """Dimming works at 24 % duty up to 30 kHz (Table 1).

    Asserted: always string pulsed and pulse is full

    Drawn: a die; PWMI.frequency = 25 kHz to 30 kHz; a string; no steps.
    """
    assert MIN_DUTY_10.failure(run) is None


V_IN = PART["V_IN"]


@untimed
@given(run=V_IN.runs)
def test_v_in(run):
    """Operating input voltage.

    Asserted: by always string regulated

    Drawn: a die; VIN = 4.3 V to 25 V; a string; no steps.
    """
    assert V_IN.failure(run) is None


I_ST = PART["I_ST"]


@untimed
@given(run=I_ST.runs)
def test_i_st(run):
    """Shutdown supply current.

    Asserted: mean of I_VIN

    Drawn: a die; no steps.
    """
    assert I_ST.failure(run) is None


V_CC = PART["V_CC"]


@untimed
@given(run=V_CC.runs)
def test_v_cc(run):
    """Regulator output voltage.

    Asserted: mean of VCC

    Drawn: a die; I_VCC = 0 A to 10 mA; VIN = 6 V to 25 V; no steps.
    """
    assert V_CC.failure(run) is None


V_IN_UVLO = PART["V_IN_UVLO"]


@untimed
@given(run=V_IN_UVLO.runs)
def test_v_in_uvlo(run):
    """UVLO threshold, rising.

    Asserted: threshold of VIN rising at switching within T_START

    Drawn: a die; steps of VIN.
    """
    assert V_IN_UVLO.failure(run) is None


V_EN_ON = PART["V_EN_ON"]


@untimed
@given(run=V_EN_ON.runs)
def test_v_en_on(run):
    """EN level that turns on.

    Asserted: level of EN rising at switching within T_START

    Drawn: a die; steps of EN.
    """
    assert V_EN_ON.failure(run) is None


V_EN_OFF = PART["V_EN_OFF"]


@untimed
@given(run=V_EN_OFF.runs)
def test_v_en_off(run):
    """EN level that turns off.

    Asserted: level of EN falling at not switching within 100us

    Drawn: a die; steps of EN.
    """
    assert V_EN_OFF.failure(run) is None


F_SW = PART["F_SW"]


@untimed
@given(run=F_SW.runs)
def test_f_sw(run):
    """Switching frequency, OSC high.

    Asserted: mean of SW_FREQ

    Drawn: a die; no steps.
    """
    assert F_SW.failure(run) is None


F_SW_LOW = PART["F_SW[low]"]


@untimed
@given(run=F_SW_LOW.runs)
def test_f_sw_low(run):
    """Switching frequency, OSC low.

    Asserted: mean of SW_FREQ

    Drawn: a die; no steps.
    """
    assert F_SW_LOW.failure(run) is None


V_OSC_H = PART["V_OSC_H"]


@untimed
@given(run=V_OSC_H.runs)
def test_v_osc_h(run):
    """OSC high level.

    Asserted: level of OSC rising at SW_FREQ > 875kHz within 100us

    Drawn: a die; steps of OSC.
    """
    assert V_OSC_H.failure(run) is None


V_OSC_L = PART["V_OSC_L"]


@untimed
@given(run=V_OSC_L.runs)
def test_v_osc_l(run):
    """OSC low level.

    Asserted: level of OSC falling at SW_FREQ < 875kHz within 100us

    Drawn: a die; steps of OSC.
    """
    assert V_OSC_L.failure(run) is None


D_MAX = PART["D_MAX"]


@untimed
@given(run=D_MAX.runs)
def test_d_max(run):
    """Maximum duty.

    Asserted: mean of SW_DUTY

    Drawn: a die; no steps.
    """
    assert D_MAX.failure(run) is None


I_SW_LIMIT = PART["I_SW_LIMIT"]


@untimed
@given(run=I_SW_LIMIT.runs)
def test_i_sw_limit(run):
    """Switch current limit at 90 % duty.

    Asserted: peak of I_SW

    Drawn: a die; no steps.
    """
    assert I_SW_LIMIT.failure(run) is None


V_PWMI_H = PART["V_PWMI_H"]


@untimed
@given(run=V_PWMI_H.runs)
def test_v_pwmi_h(run):
    """PWMI high level.

    Asserted: level of PWMI rising at every string on within 100us

    Drawn: a die; steps of PWMI.
    """
    assert V_PWMI_H.failure(run) is None


V_PWMI_L = PART["V_PWMI_L"]


@untimed
@given(run=V_PWMI_L.runs)
def test_v_pwmi_l(run):
    """PWMI low level.

    Asserted: level of PWMI falling at every string off within 100us

    Drawn: a die; steps of PWMI.
    """
    assert V_PWMI_L.failure(run) is None


R_PWMO = PART["R_PWMO"]


@untimed
@given(run=R_PWMO.runs)
def test_r_pwmo(run):
    """PWMO output resistance.

    Asserted: mean of (peak of PWMO over 1ms - trough of PWMO over 1ms) / (peak of I_PWMO over 1ms - trough
    of I_PWMO over 1ms)

    Drawn: a die; no steps.
    """
    assert R_PWMO.failure(run) is None


F_DPWM = PART["F_DPWM"]


@untimed
@given(run=F_DPWM.runs)
def test_f_dpwm(run):
    """Internal dimming frequency.

    Asserted: frequency of every string on over 5ms

    Drawn: a die; no steps.
    """
    assert F_DPWM.failure(run) is None


I_LED = PART["I_LED"]


@untimed
@given(run=I_LED.runs)
def test_i_led(run):
    """String current.

    Asserted: mean of I_LEDx

    Drawn: a die; a string; no steps.
    """
    assert I_LED.failure(run) is None


MATCHING = PART["MATCHING"]


@untimed
@given(run=MATCHING.runs)
def test_matching(run):
    """Current matching.

    Asserted: mean of (highest I_LEDx - lowest I_LEDx) / (2 * average I_LEDx)

    Drawn: a die; no steps.
    """
    assert MATCHING.failure(run) is None


V_ISET = PART["V_ISET"]


@untimed
@given(run=V_ISET.runs)
def test_v_iset(run):
    """ISET pin voltage.

    Asserted: mean of ISET

    Drawn: a die; no steps.
    """
    assert V_ISET.failure(run) is None


V_LEDX = PART["V_LEDX"]


@untimed
@given(run=V_LEDX.runs)
def test_v_ledx(run):
    """LED pin regulation voltage.

    Asserted: mean of lowest LEDx

    Drawn: a die; no steps.
    """
    assert V_LEDX.failure(run) is None


V_OVP_OV = PART["V_OVP_OV"]


@untimed
@given(run=V_OVP_OV.runs)
def test_v_ovp_ov(run):
    """OVP threshold.

    Asserted: threshold of OVP rising at not switching within 100us

    Drawn: a die; steps of OVP.
    """
    assert V_OVP_OV.failure(run) is None


V_OVP_UV = PART["V_OVP_UV"]


@untimed
@given(run=V_OVP_UV.runs)
def test_v_ovp_uv(run):
    """OVP pin under-voltage threshold.

    Asserted: threshold of OVP falling at not switching within 100us

    Drawn: a die; steps of OVP.
    """
    assert V_OVP_UV.failure(run) is None


V_LEDX_OV = PART["V_LEDX_OV"]


@untimed
@given(run=V_LEDX_OV.runs)
def test_v_ledx_ov(run):
    """LED pin short threshold.

    Asserted: threshold of LEDx rising at string off within 1.25 * short time

    Drawn: a die; VIN = 5.5 V to 25 V; a string; steps of LEDx.
    """
    assert V_LEDX_OV.failure(run) is None


V_LEDX_UV = PART["V_LEDX_UV"]


@untimed
@given(run=V_LEDX_UV.runs)
def test_v_ledx_uv(run):
    """LED pin open threshold.

    Asserted: threshold of LEDx falling at string off within T_OPEN / 3

    Drawn: a die; a string; steps of LEDx.
    """
    assert V_LEDX_UV.failure(run) is None


T_ST = PART["T_ST"]


@untimed
@given(run=T_ST.runs)
def test_t_st(run):
    """Thermal shutdown threshold.

    Asserted: threshold of TJ rising at not switching within 100us

    Drawn: a die; steps of TJ.
    """
    assert T_ST.failure(run) is None


T_LEDX_OV = PART["T_LEDX_OV"]


@untimed
@given(run=T_LEDX_OV.runs)
def test_t_ledx_ov(run):
    """Short timer.

    Asserted: delay from LEDx > V_LEDX_OV to string off

    Drawn: a die; a string; steps of LEDx.
    """
    assert T_LEDX_OV.failure(run) is None


I_FAULT = PART["I_FAULT"]


@untimed
@given(run=I_FAULT.runs)
def test_i_fault(run):
    """VFAULT pull-down current.

    Asserted: mean of I_VFAULT

    Drawn: a die; no steps.
    """
    assert I_FAULT.failure(run) is None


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
    "LATCH-1",
    "LATCH-2",
    "LATCH-3",
    "LATCH-4",
    "LATCH-5",
    "RESET-3",
    "RESET-4",
    "RESET-5",
    "OSC-1",
    "OSC-2",
    "OSC-3",
    "OSC-4",
    "STABLE-2",
    "STABLE-3",
    "PMOS-1",
    "PMOS-2",
    "PMOS-3",
    "PMOS-4",
    "PMOS-5",
    "PMOS-6",
    "PMOS-7",
    "DIM-4",
    "DIM-5",
    "DIM-6",
    "DC-1",
    "DC-2",
    "DC-3",
    "DC-4",
    "FILTER-1",
    "FILTER-2",
    "FILTER-3",
    "UNUSED-1",
    "UNUSED-2",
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
    "MODE-9",
    "MODE-10",
    "OPEN-13",
    "MODE-11",
    "OSC-5",
    "EN-6",
    "SEQUENCE-1",
    "SEQUENCE-2",
    "SEQUENCE-3",
    "SEQUENCE-4",
    "SEQUENCE-5",
    "SEQUENCE-6",
    "REG-4",
    "DIM-7",
    "DIM-8",
    "MIN-DUTY-1",
    "MIN-DUTY-2",
    "MIN-DUTY-3",
    "MIN-DUTY-4",
    "MIN-DUTY-5",
    "MIN-DUTY-6",
    "MIN-DUTY-7",
    "MIN-DUTY-8",
    "MIN-DUTY-9",
    "MIN-DUTY-10",
    "V_IN",
    "I_Q",
    "I_ST",
    "V_CC",
    "V_IN_UVLO",
    "V_UVLO_HYS",
    "V_EN_ON",
    "V_EN_OFF",
    "R_EN_PD",
    "I_EN_SOURCE",
    "I_EN_SINK",
    "R_DS_ON",
    "I_SW_LK",
    "F_SW",
    "F_SW[low]",
    "V_OSC_H",
    "V_OSC_L",
    "T_ON_MIN",
    "D_MAX",
    "I_SW_LIMIT",
    "G_COMP",
    "I_COMP",
    "V_PWMI_H",
    "V_PWMI_L",
    "R_PWMO",
    "I_PWMI_LK",
    "I_PWM_SOURCE",
    "I_PWM_SINK",
    "F_DPWM",
    "I_LED",
    "MATCHING",
    "I_LEDMAX",
    "V_ISET",
    "V_LEDX",
    "V_OVP_OV",
    "V_OVP_UV",
    "V_LEDX_OV",
    "V_LEDX_UV",
    "T_ST",
    "T_LEDX_OV",
    "I_FAULT",
    "V_FAULT",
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
    "BOARD-OVP-RATIO",
    "BOARD-L-RATING",
    "BOARD-CURRENT",
    "BOARD-L",
]


@pytest.mark.parametrize("id", IDS)
def test_verdict(id):
    """The boundary cases and the steered search of `mpverify check`, which must also exercise the rule."""
    PART.check(id)


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
