# Written by `mpverify generate`, format 1. Edit the spec, not this file.
"""MP3388S: its requirements, as properties of its model."""

from hypothesis import given

from mpverify.testing import Part

PART = Part("MP3388S")


EN_1 = PART["EN-1"]


@EN_1.verified
@given(EN_1.trials)
def test_en_1(trial):
    """Enable lights every string (System Startup).

    when enabled for T_START then string regulated
    """
    EN_1.attempt(trial)


EN_2 = PART["EN-2"]


@EN_2.verified
@given(EN_2.trials)
def test_en_2(trial):
    """Disable stops the converter and the strings (Pin Functions).

    when disabled then shut down
    """
    EN_2.attempt(trial)


EN_3 = PART["EN-3"]


@EN_3.verified
@given(EN_3.trials)
def test_en_3(trial):
    """The regulator is off in shutdown (Internal Regulator).

    when disabled for T_VCC_OFF then VCC < 100mV
    """
    EN_3.attempt(trial)


EN_4 = PART["EN-4"]


@EN_4.verified
@given(EN_4.trials)
def test_en_4(trial):
    """Disable works when VCC has a supply of its own (Pin Functions).

    when disabled then shut down
    """
    EN_4.attempt(trial)


SUPPLY_1 = PART["SUPPLY-1"]


@SUPPLY_1.verified
@given(SUPPLY_1.trials)
def test_supply_1(trial):
    """Shutdown leaves only the shutdown current (Electrical Characteristics).

    when EN <= 0V for T_VCC_OFF then I_VIN <= I_ST.max
    """
    SUPPLY_1.attempt(trial)


UVLO_1 = PART["UVLO-1"]


@UVLO_1.verified
@given(UVLO_1.trials)
def test_uvlo_1(trial):
    """The converter starts above the UVLO threshold (Internal Regulator).

    while VIN < 6V, when VIN > V_IN_UVLO for T_START then switching
    """
    UVLO_1.attempt(trial)


UVLO_2 = PART["UVLO-2"]


@UVLO_2.verified
@given(UVLO_2.trials)
def test_uvlo_2(trial):
    """Under-voltage holds the part off (Internal Regulator).

    when supply lost then shut down until VIN > V_IN_UVLO
    """
    UVLO_2.attempt(trial)


UVLO_3 = PART["UVLO-3"]


@UVLO_3.verified
@given(UVLO_3.trials)
def test_uvlo_3(trial):
    """UVLO has hysteresis (Internal Regulator).

    while VIN < 5V, not switching only when supply lost within T_START
    """
    UVLO_3.attempt(trial)


START_1 = PART["START-1"]


@START_1.verified
@given(START_1.trials)
def test_start_1(trial):
    """Soft start stays clear of OVP (System Startup).

    never OVP > V_OVP_OV.min
    """
    START_1.attempt(trial)


START_2 = PART["START-2"]


@START_2.verified
@given(START_2.trials)
def test_start_2(trial):
    """No start without the diode (System Startup).

    while diode missing, never switching
    """
    START_2.attempt(trial)


START_3 = PART["START-3"]


@START_3.verified
@given(START_3.trials)
def test_start_3(trial):
    """No start into a shorted output (System Startup).

    while output shorted, never switching
    """
    START_3.attempt(trial)


START_4 = PART["START-4"]


@START_4.verified
@given(START_4.trials)
def test_start_4(trial):
    """No start when too hot (System Startup).

    while TJ > T_ST, always shut down
    """
    START_4.attempt(trial)


REG_1 = PART["REG-1"]


@REG_1.verified
@given(REG_1.trials)
def test_reg_1(trial):
    """The lowest LED pin is regulated (Step-up Converter).

    always lowest LEDx in V_LEDX
    """
    REG_1.attempt(trial)


REG_2 = PART["REG-2"]


@REG_2.verified
@given(REG_2.trials)
def test_reg_2(trial):
    """Each string carries the set current (Setting the LED Current).

    always string regulated
    """
    REG_2.attempt(trial)


STABLE_1 = PART["STABLE-1"]


@STABLE_1.verified
@given(STABLE_1.trials)
def test_stable_1(trial):
    """The pulses do not alternate (Step-up Converter).

    always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER
    """
    STABLE_1.attempt(trial)


SKIP_1 = PART["SKIP-1"]


@SKIP_1.verified
@given(SKIP_1.trials)
def test_skip_1(trial):
    """Pulses are skipped when VOUT is near VIN (Step-up Converter).

    always mean of SW_FREQ over 1ms < 0.75 * F_BOARD and string regulated
    """
    SKIP_1.attempt(trial)


SKIP_2 = PART["SKIP-2"]


@SKIP_2.verified
@given(SKIP_2.trials)
def test_skip_2(trial):
    """No pulse is shorter than the minimum on-time (Step-up Converter).

    always SW_ON >= T_ON_MIN or SW_ON <= 0
    """
    SKIP_2.attempt(trial)


OVP_1 = PART["OVP-1"]


@OVP_1.verified
@given(OVP_1.trials)
def test_ovp_1(trial):
    """Over-voltage stops the switch (Setting the Over Voltage Protection).

    when OVP > V_OVP_OV then not switching
    """
    OVP_1.attempt(trial)


OVP_2 = PART["OVP-2"]


@OVP_2.verified
@given(OVP_2.trials)
def test_ovp_2(trial):
    """Nothing short of over-voltage does (Setting the Over Voltage Protection).

    not switching only when OVP > V_OVP_OV within T_START
    """
    OVP_2.attempt(trial)


OVP_3 = PART["OVP-3"]


@OVP_3.verified
@given(OVP_3.trials)
def test_ovp_3(trial):
    """Switching resumes below the threshold (Setting the Over Voltage Protection).

    when OVP in 500mV..V_OVP_OV - V_OVP_HYS for T_START then string regulated
    """
    OVP_3.attempt(trial)


OPEN_1 = PART["OPEN-1"]


@OPEN_1.verified
@given(OPEN_1.trials)
def test_open_1(trial):
    """An open string drives the output to OVP (Open String Protection).

    when string open then OVP >= V_OVP_OV within T_OPEN for 0s
    """
    OPEN_1.attempt(trial)


OPEN_2 = PART["OPEN-2"]


@OPEN_2.verified
@given(OPEN_2.trials)
def test_open_2(trial):
    """The output goes no further (Open String Protection).

    while string open, never peak of VOUT over 10us > V_TRIP + 1V
    """
    OPEN_2.attempt(trial)


OPEN_3 = PART["OPEN-3"]


@OPEN_3.verified
@given(OPEN_3.trials)
def test_open_3(trial):
    """The other strings return to regulation (Open String Protection).

    when string open for T_OPEN then every other string regulated and every other LEDx < 1V within T_START
    """
    OPEN_3.attempt(trial)


OPEN_4 = PART["OPEN-4"]


@OPEN_4.verified
@given(OPEN_4.trials)
def test_open_4(trial):
    """One string is enough (Open String Protection).

    when every other string open for T_OPEN then string regulated and LEDx < 1V within T_START
    """
    OPEN_4.attempt(trial)


OPEN_5 = PART["OPEN-5"]


@OPEN_5.verified
@given(OPEN_5.trials)
def test_open_5(trial):
    """All strings open latches the part off (Open String Protection).

    when every string open for T_OPEN then shut down until restart
    """
    OPEN_5.attempt(trial)


OPEN_6 = PART["OPEN-6"]


@OPEN_6.verified
@given(OPEN_6.trials)
def test_open_6(trial):
    """A pin under the threshold is marked off (Open String Protection).

    when LEDx < V_LEDX_UV for T_OPEN then string off
    """
    OPEN_6.attempt(trial)


OPEN_7 = PART["OPEN-7"]


@OPEN_7.verified
@given(OPEN_7.trials)
def test_open_7(trial):
    """A pin over the threshold is not (Open String Protection).

    string off only when LEDx < V_LEDX_UV
    """
    OPEN_7.attempt(trial)


OPEN_8 = PART["OPEN-8"]


@OPEN_8.verified
@given(OPEN_8.trials)
def test_open_8(trial):
    """A low pin is not marked off without OVP (Open String Protection).

    when not string open for T_START then string regulated
    """
    OPEN_8.attempt(trial)


OPEN_9 = PART["OPEN-9"]


@OPEN_9.verified
@given(OPEN_9.trials)
def test_open_9(trial):
    """An open string at start-up (Open String Protection).

    when string open for T_START + T_OPEN then every other string regulated and every other LEDx < 1V within
    T_START
    """
    OPEN_9.attempt(trial)


OPEN_10 = PART["OPEN-10"]


@OPEN_10.verified
@given(OPEN_10.trials)
def test_open_10(trial):
    """An open string while dimming (Open String Protection).

    when string open for T_OPEN / dim duty + dim period then every other string dimmed within T_START + 2 *
    dim period
    """
    OPEN_10.attempt(trial)


SHORT_1 = PART["SHORT-1"]


@SHORT_1.verified
@given(SHORT_1.trials)
def test_short_1(trial):
    """A pin held over the threshold turns its string off (Short String Protection).

    when LEDx > V_LEDX_OV for short time then string off
    """
    SHORT_1.attempt(trial)


SHORT_2 = PART["SHORT-2"]


@SHORT_2.verified
@given(SHORT_2.trials)
def test_short_2(trial):
    """Nothing lower or briefer does (Short String Protection).

    string off only when LEDx > V_LEDX_OV for short time
    """
    SHORT_2.attempt(trial)


SHORT_3 = PART["SHORT-3"]


@SHORT_3.verified
@given(SHORT_3.trials)
def test_short_3(trial):
    """Shorted LEDs turn off their own string alone (Short String Protection).

    when string shorted for short time then string off and every other string regulated within 1ms
    """
    SHORT_3.attempt(trial)


SHORT_4 = PART["SHORT-4"]


@SHORT_4.verified
@given(SHORT_4.trials)
def test_short_4(trial):
    """Several strings shorted together (Short String Protection).

    when every other string shorted for T_START + short time then every other string off and string
    regulated
    """
    SHORT_4.attempt(trial)


SHORT_5 = PART["SHORT-5"]


@SHORT_5.verified
@given(SHORT_5.trials)
def test_short_5(trial):
    """A shorted string at start-up (Short String Protection).

    when string shorted for T_START + short time then string off and every other string regulated within 1ms
    """
    SHORT_5.attempt(trial)


SHORT_6 = PART["SHORT-6"]


@SHORT_6.verified
@given(SHORT_6.trials)
def test_short_6(trial):
    """A shorted string while dimming (Short String Protection).

    when string shorted for short time / dim duty + dim period then string off
    """
    SHORT_6.attempt(trial)


SHORT_7 = PART["SHORT-7"]


@SHORT_7.verified
@given(SHORT_7.trials)
def test_short_7(trial):
    """No short is detected while dimmed off (Short String Protection).

    when dimmed on and LEDx > V_LEDX_OV then string on for short time / 2
    """
    SHORT_7.attempt(trial)


THERMAL_1 = PART["THERMAL-1"]


@THERMAL_1.verified
@given(THERMAL_1.trials)
def test_thermal_1(trial):
    """Over-temperature shuts the part down (Thermal Shutdown).

    when TJ > T_ST then shut down
    """
    THERMAL_1.attempt(trial)


THERMAL_2 = PART["THERMAL-2"]


@THERMAL_2.verified
@given(THERMAL_2.trials)
def test_thermal_2(trial):
    """Nothing cooler does (Thermal Shutdown).

    shut down only when TJ > T_ST within T_START
    """
    THERMAL_2.attempt(trial)


RESET_1 = PART["RESET-1"]


@RESET_1.verified
@given(RESET_1.trials)
def test_reset_1(trial):
    """EN clears the all-open latch (Open String Protection).

    when enabled for T_START then string regulated
    """
    RESET_1.attempt(trial)


RESET_2 = PART["RESET-2"]


@RESET_2.verified
@given(RESET_2.trials)
def test_reset_2(trial):
    """So does cycling the supply (Open String Protection).

    when VIN in 9V..20V for T_START then string regulated
    """
    RESET_2.attempt(trial)


RESET_6 = PART["RESET-6"]


@RESET_6.verified
@given(RESET_6.trials)
def test_reset_6(trial):
    """A part that has cooled starts again with EN (System Startup).

    when enabled for T_START then string regulated
    """
    RESET_6.attempt(trial)


DIM_1 = PART["DIM-1"]


@DIM_1.verified
@given(DIM_1.trials)
def test_dim_1(trial):
    """A low dimming input turns the strings off (Dimming Control).

    when dimmed off then string off
    """
    DIM_1.attempt(trial)


DIM_2 = PART["DIM-2"]


@DIM_2.verified
@given(DIM_2.trials)
def test_dim_2(trial):
    """A high one turns them on (Dimming Control).

    when dimmed on then string on
    """
    DIM_2.attempt(trial)


DIM_3 = PART["DIM-3"]


@DIM_3.verified
@given(DIM_3.trials)
def test_dim_3(trial):
    """The mean current follows the duty (Dimming Control).

    always string dimmed
    """
    DIM_3.attempt(trial)


SWITCH_1 = PART["SWITCH-1"]


@SWITCH_1.verified
@given(SWITCH_1.trials)
def test_switch_1(trial):
    """The switch pin swings between ground and the output (Pin Functions).

    while switching steadily, always trough of switch pin over 20us < 1V and peak of switch pin over 20us >
    VOUT - 1V
    """
    SWITCH_1.attempt(trial)


SOFT_1 = PART["SOFT-1"]


@SOFT_1.verified
@given(SOFT_1.trials)
def test_soft_1(trial):
    """Soft start slows the output's rise (System Startup).

    when VOUT > 13V then VOUT < 30V for T_SOFT_RISE
    """
    SOFT_1.attempt(trial)


REG_3 = PART["REG-3"]


@REG_3.verified
@given(REG_3.trials)
def test_reg_3(trial):
    """The resistor sets the current (Setting the LED Current).

    always string regulated
    """
    REG_3.attempt(trial)


LATCH_1 = PART["LATCH-1"]


@LATCH_1.verified
@given(LATCH_1.trials)
def test_latch_1(trial):
    """A shorted string stays off (Short String Protection).

    when LEDx > V_LEDX_OV for short time then string off until restart
    """
    LATCH_1.attempt(trial)


LATCH_2 = PART["LATCH-2"]


@LATCH_2.verified
@given(LATCH_2.trials)
def test_latch_2(trial):
    """An open string stays off when it is reconnected (Open String Protection).

    when string open for T_OPEN then string off until restart
    """
    LATCH_2.attempt(trial)


LATCH_3 = PART["LATCH-3"]


@LATCH_3.verified
@given(LATCH_3.trials)
def test_latch_3(trial):
    """All strings shorted latches the part off (Short String Protection).

    when every LEDx > V_LEDX_OV for short time then shut down until restart
    """
    LATCH_3.attempt(trial)


LATCH_4 = PART["LATCH-4"]


@LATCH_4.verified
@given(LATCH_4.trials)
def test_latch_4(trial):
    """A low OVP pin latches the part off (System Startup).

    when OVP < V_OVP_UV for 1ms then shut down until restart
    """
    LATCH_4.attempt(trial)


LATCH_5 = PART["LATCH-5"]


@LATCH_5.verified
@given(LATCH_5.trials)
def test_latch_5(trial):
    """Nothing higher does (System Startup).

    not switching only when OVP < V_OVP_UV
    """
    LATCH_5.attempt(trial)


RESET_3 = PART["RESET-3"]


@RESET_3.verified
@given(RESET_3.trials)
def test_reset_3(trial):
    """EN clears a shorted string's mark (Short String Protection).

    when enabled for T_START then string regulated
    """
    RESET_3.attempt(trial)


RESET_4 = PART["RESET-4"]


@RESET_4.verified
@given(RESET_4.trials)
def test_reset_4(trial):
    """EN clears an open string's mark (Open String Protection).

    when enabled for T_START then string regulated
    """
    RESET_4.attempt(trial)


RESET_5 = PART["RESET-5"]


@RESET_5.verified
@given(RESET_5.trials)
def test_reset_5(trial):
    """EN clears a failed OVP pin check (System Startup).

    when enabled for T_START then string regulated
    """
    RESET_5.attempt(trial)


OSC_1 = PART["OSC-1"]


@OSC_1.verified
@given(OSC_1.trials)
def test_osc_1(trial):
    """OSC high selects 1.25 MHz (Selecting the Switching Frequency).

    when OSC >= V_OSC_H.min for 2ms then SW_FREQ in F_SW
    """
    OSC_1.attempt(trial)


OSC_2 = PART["OSC-2"]


@OSC_2.verified
@given(OSC_2.trials)
def test_osc_2(trial):
    """OSC low selects 625 kHz (Selecting the Switching Frequency).

    when OSC <= V_OSC_L.max for 2ms then SW_FREQ in F_SW[low]
    """
    OSC_2.attempt(trial)


OSC_3 = PART["OSC-3"]


@OSC_3.verified
@given(OSC_3.trials)
def test_osc_3(trial):
    """OSC open selects 1.25 MHz (Selecting the Switching Frequency).

    always SW_FREQ in F_SW
    """
    OSC_3.attempt(trial)


OSC_4 = PART["OSC-4"]


@OSC_4.verified
@given(OSC_4.trials)
def test_osc_4(trial):
    """The strings regulate at 625 kHz (Selecting the Inductor).

    when enabled for T_START then string regulated
    """
    OSC_4.attempt(trial)


STABLE_2 = PART["STABLE-2"]


@STABLE_2.verified
@given(STABLE_2.trials)
def test_stable_2(trial):
    """The advised 10 µH is stable at 1.25 MHz (Selecting the Inductor).

    always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER
    """
    STABLE_2.attempt(trial)


STABLE_3 = PART["STABLE-3"]


@STABLE_3.verified
@given(STABLE_3.trials)
def test_stable_3(trial):
    """So is 22 µH at 625 kHz (Selecting the Inductor).

    always peak of SW_DUTY over 50us - trough of SW_DUTY over 50us <= DUTY_WANDER
    """
    STABLE_3.attempt(trial)


PMOS_1 = PART["PMOS-1"]


@PMOS_1.verified
@given(PMOS_1.trials)
def test_pmos_1(trial):
    """Enable turns the PMOS on (System Startup).

    when enabled for T_CHECK then PMOS on
    """
    PMOS_1.attempt(trial)


PMOS_2 = PART["PMOS-2"]


@PMOS_2.verified
@given(PMOS_2.trials)
def test_pmos_2(trial):
    """Disable turns it off (Pin Functions).

    when disabled then PMOS off
    """
    PMOS_2.attempt(trial)


PMOS_3 = PART["PMOS-3"]


@PMOS_3.verified
@given(PMOS_3.trials)
def test_pmos_3(trial):
    """Switching waits for the PMOS (System Startup).

    switching only when EN > V_EN_OFF.max for T_CHECK
    """
    PMOS_3.attempt(trial)


PMOS_4 = PART["PMOS-4"]


@PMOS_4.verified
@given(PMOS_4.trials)
def test_pmos_4(trial):
    """A missing diode turns the PMOS off (System Startup).

    while diode missing, when enabled for T_CHECK then PMOS off
    """
    PMOS_4.attempt(trial)


PMOS_5 = PART["PMOS-5"]


@PMOS_5.verified
@given(PMOS_5.trials)
def test_pmos_5(trial):
    """So does a shorted output (System Startup).

    while output shorted, when enabled for T_CHECK then PMOS off
    """
    PMOS_5.attempt(trial)


PMOS_6 = PART["PMOS-6"]


@PMOS_6.verified
@given(PMOS_6.trials)
def test_pmos_6(trial):
    """An output shorted while running is disconnected (System Startup).

    when output shorted for 1ms then not switching and PMOS off until restart
    """
    PMOS_6.attempt(trial)


PMOS_7 = PART["PMOS-7"]


@PMOS_7.verified
@given(PMOS_7.trials)
def test_pmos_7(trial):
    """The output is cut off from the supply until enable (Pin Functions).

    always VOUT < 1V
    """
    PMOS_7.attempt(trial)


DIM_4 = PART["DIM-4"]


@DIM_4.verified
@given(DIM_4.trials)
def test_dim_4(trial):
    """PWMO high turns the strings off (Direct PWM Dimming with Negative Logic).

    when PWMO >= 1.5V then string off
    """
    DIM_4.attempt(trial)


DIM_5 = PART["DIM-5"]


@DIM_5.verified
@given(DIM_5.trials)
def test_dim_5(trial):
    """PWMO low turns them on (Direct PWM Dimming with Negative Logic).

    when PWMO <= 200mV then string on
    """
    DIM_5.attempt(trial)


DIM_6 = PART["DIM-6"]


@DIM_6.verified
@given(DIM_6.trials)
def test_dim_6(trial):
    """A square wave on PWMO dims inversely (Direct PWM Dimming with Negative Logic).

    always mean of I_LEDx over (2 / PWMO.frequency) in I_SET * (1 - PWMO.duty) ± DIM_ERROR
    """
    DIM_6.attempt(trial)


DC_1 = PART["DC-1"]


@DC_1.verified
@given(DC_1.trials)
def test_dc_1(trial):
    """A level on PWMO sets the duty, inversely (DC Input PWM Dimming).

    always abs(lit duty - (1.2V - PWMO) / 1V) <= DUTY_ERROR
    """
    DC_1.attempt(trial)


DC_2 = PART["DC-2"]


@DC_2.verified
@given(DC_2.trials)
def test_dc_2(trial):
    """Under 0.2 V is full brightness (DC Input PWM Dimming).

    always string regulated
    """
    DC_2.attempt(trial)


DC_3 = PART["DC-3"]


@DC_3.verified
@given(DC_3.trials)
def test_dc_3(trial):
    """Over 1.2 V is dark (DC Input PWM Dimming).

    always string off
    """
    DC_3.attempt(trial)


DC_4 = PART["DC-4"]


@DC_4.verified
@given(DC_4.trials)
def test_dc_4(trial):
    """The capacitor sets the dimming frequency (DC Input PWM Dimming).

    always frequency of string on over (4 / F_DIM) in F_DPWM * 2.2nF / C_DIM ± 0.1%
    """
    DC_4.attempt(trial)


FILTER_1 = PART["FILTER-1"]


@FILTER_1.verified
@given(FILTER_1.trials)
def test_filter_1(trial):
    """The filtered duty is the input's (PWM Dimming with Internal Triangle Waveform).

    always abs(lit duty - PWMI.duty) <= DUTY_ERROR
    """
    FILTER_1.attempt(trial)


FILTER_2 = PART["FILTER-2"]


@FILTER_2.verified
@given(FILTER_2.trials)
def test_filter_2(trial):
    """PWMO falls as the input's duty rises (PWM Dimming with Internal Triangle Waveform).

    always abs((1.2V - mean of PWMO over (2 * dim period)) / 1V - PWMI.duty) <= DUTY_ERROR
    """
    FILTER_2.attempt(trial)


FILTER_3 = PART["FILTER-3"]


@FILTER_3.verified
@given(FILTER_3.trials)
def test_filter_3(trial):
    """A high input pulls PWMO down through the internal resistor (Pin Functions).

    always I_PWMO > 900mV / R_PWMO
    """
    FILTER_3.attempt(trial)


UNUSED_1 = PART["UNUSED-1"]


@UNUSED_1.verified
@given(UNUSED_1.trials)
def test_unused_1(trial):
    """Unused pins tied to VOUT leave the rest alone (Pin Functions).

    when enabled for T_START then string regulated
    """
    UNUSED_1.attempt(trial)


UNUSED_2 = PART["UNUSED-2"]


@UNUSED_2.verified
@given(UNUSED_2.trials)
def test_unused_2(trial):
    """Only the strings in use need open (Open String Protection).

    when every string open for T_OPEN then shut down until restart
    """
    UNUSED_2.attempt(trial)


SEQUENCE_1 = PART["SEQUENCE-1"]


@SEQUENCE_1.verified
@given(SEQUENCE_1.trials)
def test_sequence_1(trial):
    """With EN first and unused pins open, a supply that rises fast enough starts the part (System Startup).

    when VIN in 4.5V..12V for T_START + T_OPEN then string regulated
    """
    SEQUENCE_1.attempt(trial)


SEQUENCE_2 = PART["SEQUENCE-2"]


@SEQUENCE_2.verified
@given(SEQUENCE_2.trials)
def test_sequence_2(trial):
    """With unused pins tied to VOUT, a slow supply does too (System Startup).

    when VIN in 4.5V..5V for T_START then string regulated
    """
    SEQUENCE_2.attempt(trial)


SEQUENCE_3 = PART["SEQUENCE-3"]


@SEQUENCE_3.verified
@given(SEQUENCE_3.trials)
def test_sequence_3(trial):
    """With EN last, the supply's rise does not matter (System Startup).

    when enabled for T_START + T_OPEN then string regulated
    """
    SEQUENCE_3.attempt(trial)


SEQUENCE_4 = PART["SEQUENCE-4"]


@SEQUENCE_4.verified
@given(SEQUENCE_4.trials)
def test_sequence_4(trial):
    """A fast supply may come long after EN (System Startup).

    when VIN in 9V..12V for T_START + T_OPEN then string regulated
    """
    SEQUENCE_4.attempt(trial)


SEQUENCE_5 = PART["SEQUENCE-5"]


@SEQUENCE_5.verified
@given(SEQUENCE_5.trials)
def test_sequence_5(trial):
    """With every pin in use, the supply may be slow (System Startup).

    when VIN in 4.5V..5V for T_START then string regulated
    """
    SEQUENCE_5.attempt(trial)


SEQUENCE_6 = PART["SEQUENCE-6"]


@SEQUENCE_6.verified
@given(SEQUENCE_6.trials)
def test_sequence_6(trial):
    """After a slow supply, cycling EN starts the part (System Startup).

    when enabled for T_START + T_OPEN then string regulated
    """
    SEQUENCE_6.attempt(trial)


DIM_7 = PART["DIM-7"]


@DIM_7.verified
@given(DIM_7.trials)
def test_dim_7(trial):
    """Direct dimming works up to 30 kHz (Dimming Control).

    always string dimmed
    """
    DIM_7.attempt(trial)


DIM_8 = PART["DIM-8"]


@DIM_8.verified
@given(DIM_8.trials)
def test_dim_8(trial):
    """So does negative logic on PWMO (Direct PWM Dimming with Negative Logic).

    always mean of I_LEDx over (2 / PWMO.frequency) in I_SET * (1 - PWMO.duty) ± DIM_ERROR
    """
    DIM_8.attempt(trial)


MIN_DUTY_1 = PART["MIN-DUTY-1"]


@MIN_DUTY_1.verified
@given(MIN_DUTY_1.trials)
def test_min_duty_1(trial):
    """0.16 % up to 200 Hz (Table 1).

    always string pulsed
    """
    MIN_DUTY_1.attempt(trial)


MIN_DUTY_2 = PART["MIN-DUTY-2"]


@MIN_DUTY_2.verified
@given(MIN_DUTY_2.trials)
def test_min_duty_2(trial):
    """0.4 % up to 500 Hz (Table 1).

    always string pulsed
    """
    MIN_DUTY_2.attempt(trial)


MIN_DUTY_3 = PART["MIN-DUTY-3"]


@MIN_DUTY_3.verified
@given(MIN_DUTY_3.trials)
def test_min_duty_3(trial):
    """0.8 % up to 1 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_3.attempt(trial)


MIN_DUTY_4 = PART["MIN-DUTY-4"]


@MIN_DUTY_4.verified
@given(MIN_DUTY_4.trials)
def test_min_duty_4(trial):
    """1.6 % up to 2 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_4.attempt(trial)


MIN_DUTY_5 = PART["MIN-DUTY-5"]


@MIN_DUTY_5.verified
@given(MIN_DUTY_5.trials)
def test_min_duty_5(trial):
    """4 % up to 5 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_5.attempt(trial)


MIN_DUTY_6 = PART["MIN-DUTY-6"]


@MIN_DUTY_6.verified
@given(MIN_DUTY_6.trials)
def test_min_duty_6(trial):
    """8 % up to 10 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_6.attempt(trial)


MIN_DUTY_7 = PART["MIN-DUTY-7"]


@MIN_DUTY_7.verified
@given(MIN_DUTY_7.trials)
def test_min_duty_7(trial):
    """16 % up to 20 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_7.attempt(trial)


MIN_DUTY_8 = PART["MIN-DUTY-8"]


@MIN_DUTY_8.verified
@given(MIN_DUTY_8.trials)
def test_min_duty_8(trial):
    """18 % up to 22 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_8.attempt(trial)


MIN_DUTY_9 = PART["MIN-DUTY-9"]


@MIN_DUTY_9.verified
@given(MIN_DUTY_9.trials)
def test_min_duty_9(trial):
    """20 % up to 25 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_9.attempt(trial)


MIN_DUTY_10 = PART["MIN-DUTY-10"]


@MIN_DUTY_10.verified
@given(MIN_DUTY_10.trials)
def test_min_duty_10(trial):
    """24 % up to 30 kHz (Table 1).

    always string pulsed
    """
    MIN_DUTY_10.attempt(trial)


V_IN = PART["V_IN"]


@V_IN.verified
@given(V_IN.trials)
def test_v_in(trial):
    """Operating input voltage.

    by always string regulated
    """
    V_IN.attempt(trial)


I_Q = PART["I_Q"]


@I_Q.verified
@given(I_Q.trials)
def test_i_q(trial):
    """Quiescent supply current.

    mean of I_VIN while dimmed off
    """
    I_Q.attempt(trial)


I_ST = PART["I_ST"]


@I_ST.verified
@given(I_ST.trials)
def test_i_st(trial):
    """Shutdown supply current.

    in lab \"Hold EN at 0 V, unplug the inductor, and read the current into VIN after 1 s.\"
    """
    I_ST.attempt(trial)


V_CC = PART["V_CC"]


@V_CC.verified
@given(V_CC.trials)
def test_v_cc(trial):
    """Regulator output voltage.

    mean of VCC
    """
    V_CC.attempt(trial)


V_IN_UVLO = PART["V_IN_UVLO"]


@V_IN_UVLO.verified
@given(V_IN_UVLO.trials)
def test_v_in_uvlo(trial):
    """UVLO threshold, rising.

    threshold of VIN rising at switching within T_START
    """
    V_IN_UVLO.attempt(trial)


V_UVLO_HYS = PART["V_UVLO_HYS"]


@V_UVLO_HYS.verified
@given(V_UVLO_HYS.trials)
def test_v_uvlo_hys(trial):
    """UVLO hysteresis.

    hysteresis of VIN rising at switching within T_START over V_IN_UVLO.max - 1.2V..V_IN_UVLO.max
    """
    V_UVLO_HYS.attempt(trial)


V_EN_ON = PART["V_EN_ON"]


@V_EN_ON.verified
@given(V_EN_ON.trials)
def test_v_en_on(trial):
    """EN level that turns on.

    level of EN rising at switching within T_START
    """
    V_EN_ON.attempt(trial)


V_EN_OFF = PART["V_EN_OFF"]


@V_EN_OFF.verified
@given(V_EN_OFF.trials)
def test_v_en_off(trial):
    """EN level that turns off.

    level of EN falling at not switching within 100us
    """
    V_EN_OFF.attempt(trial)


R_EN_PD = PART["R_EN_PD"]


@R_EN_PD.verified
@given(R_EN_PD.trials)
def test_r_en_pd(trial):
    """EN pull-down resistance.

    in lab \"Force 5 V on EN, and divide 5 V by its current.\"
    """
    R_EN_PD.attempt(trial)


I_EN_SOURCE = PART["I_EN_SOURCE"]


@I_EN_SOURCE.verified
@given(I_EN_SOURCE.trials)
def test_i_en_source(trial):
    """EN current at 5 V.

    in lab \"Force 5 V on EN and read the current into it.\"
    """
    I_EN_SOURCE.attempt(trial)


I_EN_SINK = PART["I_EN_SINK"]


@I_EN_SINK.verified
@given(I_EN_SINK.trials)
def test_i_en_sink(trial):
    """EN current at 0 V.

    in lab \"Force 0 V on EN and read the current out of it.\"
    """
    I_EN_SINK.attempt(trial)


R_DS_ON = PART["R_DS_ON"]


@R_DS_ON.verified
@given(R_DS_ON.trials)
def test_r_ds_on(trial):
    """Switch on-resistance at 20 mA.

    in lab \"Lift the inductor and pull the switch pin up through a 20 mA current source clamped at 5 V, with
    the output held at 12 V. Read the pin's voltage during the on-time and divide by 20 mA.\"
    """
    R_DS_ON.attempt(trial)


I_SW_LK = PART["I_SW_LK"]


@I_SW_LK.verified
@given(I_SW_LK.trials)
def test_i_sw_lk(trial):
    """Switch leakage at 45 V.

    in lab \"Hold EN at 0 V, lift the inductor and the diode, force 45 V on the switch pin and read its
    current.\"
    """
    I_SW_LK.attempt(trial)


F_SW = PART["F_SW"]


@F_SW.verified
@given(F_SW.trials)
def test_f_sw(trial):
    """Switching frequency, OSC high.

    mean of SW_FREQ
    """
    F_SW.attempt(trial)


F_SW_LOW = PART["F_SW[low]"]


@F_SW_LOW.verified
@given(F_SW_LOW.trials)
def test_f_sw_low(trial):
    """Switching frequency, OSC low.

    mean of SW_FREQ
    """
    F_SW_LOW.attempt(trial)


V_OSC_H = PART["V_OSC_H"]


@V_OSC_H.verified
@given(V_OSC_H.trials)
def test_v_osc_h(trial):
    """OSC high level.

    level of OSC rising at SW_FREQ > 875kHz within 100us
    """
    V_OSC_H.attempt(trial)


V_OSC_L = PART["V_OSC_L"]


@V_OSC_L.verified
@given(V_OSC_L.trials)
def test_v_osc_l(trial):
    """OSC low level.

    level of OSC falling at SW_FREQ < 875kHz within 100us
    """
    V_OSC_L.attempt(trial)


T_ON_MIN = PART["T_ON_MIN"]


@T_ON_MIN.verified
@given(T_ON_MIN.trials)
def test_t_on_min(trial):
    """Minimum on-time.

    trough of SW_ON while switching
    """
    T_ON_MIN.attempt(trial)


D_MAX = PART["D_MAX"]


@D_MAX.verified
@given(D_MAX.trials)
def test_d_max(trial):
    """Maximum duty.

    mean of SW_DUTY
    """
    D_MAX.attempt(trial)


I_SW_LIMIT = PART["I_SW_LIMIT"]


@I_SW_LIMIT.verified
@given(I_SW_LIMIT.trials)
def test_i_sw_limit(trial):
    """Switch current limit at 90 % duty.

    peak of I_SW
    """
    I_SW_LIMIT.attempt(trial)


G_COMP = PART["G_COMP"]


@G_COMP.verified
@given(G_COMP.trials)
def test_g_comp(trial):
    """Error amplifier transconductance.

    mean of COMP step / LED step while switching steadily and abs(I_COMP_PIN) < 10uA
    """
    G_COMP.attempt(trial)


I_COMP = PART["I_COMP"]


@I_COMP.verified
@given(I_COMP.trials)
def test_i_comp(trial):
    """Error amplifier output current.

    mean of -I_COMP_PIN
    """
    I_COMP.attempt(trial)


V_PWMI_H = PART["V_PWMI_H"]


@V_PWMI_H.verified
@given(V_PWMI_H.trials)
def test_v_pwmi_h(trial):
    """PWMI high level.

    level of PWMI rising at every string on within 100us
    """
    V_PWMI_H.attempt(trial)


V_PWMI_L = PART["V_PWMI_L"]


@V_PWMI_L.verified
@given(V_PWMI_L.trials)
def test_v_pwmi_l(trial):
    """PWMI low level.

    level of PWMI falling at every string off within 100us
    """
    V_PWMI_L.attempt(trial)


R_PWMO = PART["R_PWMO"]


@R_PWMO.verified
@given(R_PWMO.trials)
def test_r_pwmo(trial):
    """PWMO output resistance.

    mean of (peak of PWMO over 1ms - trough of PWMO over 1ms) / (peak of I_PWMO over 1ms - trough of I_PWMO
    over 1ms)
    """
    R_PWMO.attempt(trial)


I_PWMI_LK = PART["I_PWMI_LK"]


@I_PWMI_LK.verified
@given(I_PWMI_LK.trials)
def test_i_pwmi_lk(trial):
    """PWMI leakage.

    in lab \"Force 0 V and then 5 V on PWMI. Read its current at each, and record the larger.\"
    """
    I_PWMI_LK.attempt(trial)


I_PWM_SOURCE = PART["I_PWM_SOURCE"]


@I_PWM_SOURCE.verified
@given(I_PWM_SOURCE.trials)
def test_i_pwm_source(trial):
    """PWMI current at 5 V.

    in lab \"Force 5 V on PWMI and read the current into it.\"
    """
    I_PWM_SOURCE.attempt(trial)


I_PWM_SINK = PART["I_PWM_SINK"]


@I_PWM_SINK.verified
@given(I_PWM_SINK.trials)
def test_i_pwm_sink(trial):
    """PWMI current at 0 V.

    in lab \"Force 0 V on PWMI and read the current out of it.\"
    """
    I_PWM_SINK.attempt(trial)


F_DPWM = PART["F_DPWM"]


@F_DPWM.verified
@given(F_DPWM.trials)
def test_f_dpwm(trial):
    """Internal dimming frequency.

    frequency of every string on over 5ms
    """
    F_DPWM.attempt(trial)


I_LED = PART["I_LED"]


@I_LED.verified
@given(I_LED.trials)
def test_i_led(trial):
    """String current.

    mean of I_LEDx
    """
    I_LED.attempt(trial)


MATCHING = PART["MATCHING"]


@MATCHING.verified
@given(MATCHING.trials)
def test_matching(trial):
    """Current matching.

    mean of (highest I_LEDx - lowest I_LEDx) / (2 * average I_LEDx)
    """
    MATCHING.attempt(trial)


I_LEDMAX = PART["I_LEDMAX"]


@I_LEDMAX.verified
@given(I_LEDMAX.trials)
def test_i_ledmax(trial):
    """Largest string current.

    in lab \"This row bounds the current that a design may set. Record the string current of the board under
    test.\"
    """
    I_LEDMAX.attempt(trial)


V_ISET = PART["V_ISET"]


@V_ISET.verified
@given(V_ISET.trials)
def test_v_iset(trial):
    """ISET pin voltage.

    mean of ISET
    """
    V_ISET.attempt(trial)


V_LEDX = PART["V_LEDX"]


@V_LEDX.verified
@given(V_LEDX.trials)
def test_v_ledx(trial):
    """LED pin regulation voltage.

    mean of lowest LEDx
    """
    V_LEDX.attempt(trial)


V_OVP_OV = PART["V_OVP_OV"]


@V_OVP_OV.verified
@given(V_OVP_OV.trials)
def test_v_ovp_ov(trial):
    """OVP threshold.

    threshold of OVP rising at not switching within 100us
    """
    V_OVP_OV.attempt(trial)


V_OVP_UV = PART["V_OVP_UV"]


@V_OVP_UV.verified
@given(V_OVP_UV.trials)
def test_v_ovp_uv(trial):
    """OVP pin under-voltage threshold.

    threshold of OVP falling at not switching within 100us
    """
    V_OVP_UV.attempt(trial)


V_LEDX_OV = PART["V_LEDX_OV"]


@V_LEDX_OV.verified
@given(V_LEDX_OV.trials)
def test_v_ledx_ov(trial):
    """LED pin short threshold.

    threshold of LEDx rising at string off within 1.25 * short time
    """
    V_LEDX_OV.attempt(trial)


V_LEDX_UV = PART["V_LEDX_UV"]


@V_LEDX_UV.verified
@given(V_LEDX_UV.trials)
def test_v_ledx_uv(trial):
    """LED pin open threshold.

    threshold of LEDx falling at string off within T_OPEN / 3
    """
    V_LEDX_UV.attempt(trial)


T_ST = PART["T_ST"]


@T_ST.verified
@given(T_ST.trials)
def test_t_st(trial):
    """Thermal shutdown threshold.

    threshold of TJ rising at not switching within 100us
    """
    T_ST.attempt(trial)


T_LEDX_OV = PART["T_LEDX_OV"]


@T_LEDX_OV.verified
@given(T_LEDX_OV.trials)
def test_t_ledx_ov(trial):
    """Short timer.

    delay from LEDx > V_LEDX_OV to string off
    """
    T_LEDX_OV.attempt(trial)


I_FAULT = PART["I_FAULT"]


@I_FAULT.verified
@given(I_FAULT.trials)
def test_i_fault(trial):
    """VFAULT pull-down current.

    mean of I_VFAULT
    """
    I_FAULT.attempt(trial)


V_FAULT = PART["V_FAULT"]


@V_FAULT.verified
@given(V_FAULT.trials)
def test_v_fault(trial):
    """VFAULT drive below VIN.

    mean of VIN - VFAULT
    """
    V_FAULT.attempt(trial)


def test_board_vin():
    """The supply is in the operating range (Recommended Operating Conditions).

    VIN in V_IN.min..V_IN.max
    """
    PART.check_design("BOARD-VIN")


def test_board_step_up():
    """The strings need more than the supply (Step-up Converter).

    VIN < V_OUT + V_DIODE
    """
    PART.check_design("BOARD-STEP-UP")


def test_board_mismatch():
    """No healthy string reads as shorted (Short String Protection).

    V_LEDX + V_STRING_GAP < V_LEDX_OV
    """
    PART.check_design("BOARD-MISMATCH")


def test_board_open_string():
    """An open string does not get the healthy ones marked as shorted (Open String Protection).

    T_OPEN_LIFT < short time or STRINGS < 2
    """
    PART.check_design("BOARD-OPEN-STRING")


def test_board_ovp():
    """OVP is clear of the working output (Setting the Over Voltage Protection).

    V_TRIP > V_OUT
    """
    PART.check_design("BOARD-OVP")


def test_board_led_pin():
    """A shorted string keeps its pin within the rating (Absolute Maximum Ratings).

    V_TRIP <= LEDx.rated_max
    """
    PART.check_design("BOARD-LED-PIN")


def test_board_start():
    """The OVP pin passes the start-up check (System Startup).

    (VIN - V_DIODE) / (1 + R_OVP_TOP / R_OVP_BOTTOM) > V_OVP_UV
    """
    PART.check_design("BOARD-START")


def test_board_duty():
    """The duty is under the maximum (Step-up Converter).

    1 - EFFICIENCY * VIN / V_OUT < D_MAX.min
    """
    PART.check_design("BOARD-DUTY")


def test_board_ripple():
    """The output ripple is acceptable (Selecting the Output Capacitor).

    D_BOOST * I_LOAD / (C_OUT * F_BOARD) <= V_RIPPLE_MAX
    """
    PART.check_design("BOARD-RIPPLE")


def test_board_heat():
    """The junction stays in its operating range (Thermal Resistance).

    TA + THETA_JA * (P_SINKS + P_SWITCH + VIN * I_Q.typ) <= TJ.recommended_max
    """
    PART.check_design("BOARD-HEAT")


def test_board_sw_pin():
    """OVP keeps the switch within its rating (Absolute Maximum Ratings).

    V_TRIP + V_DIODE <= SWITCH_RATING
    """
    PART.check_design("BOARD-SW-PIN")


def test_board_peak():
    """The peak current is under the switch's limit (Selecting the Inductor).

    I_PEAK < I_SW_LIMIT.min
    """
    PART.check_design("BOARD-PEAK")


def test_board_ovp_ratio():
    """OVP is near 1.3 times the output (Setting the Over Voltage Protection).

    OVP_RATIO in OVP_ADVICE.min..OVP_ADVICE.max
    """
    PART.check_design("BOARD-OVP-RATIO")


def test_board_l_rating():
    """The inductor is rated 40 % over the input current (Selecting the Inductor).

    I_L_RATED >= 1.4 * I_IN
    """
    PART.check_design("BOARD-L-RATING")


def test_board_current():
    """The string current is within the part's range (Setting the LED Current).

    I_SET <= I_LEDMAX.max
    """
    PART.check_design("BOARD-CURRENT")


def test_board_l():
    """The inductor keeps conduction continuous (Selecting the Inductor).

    L >= L_MIN
    """
    PART.check_design("BOARD-L")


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
    "SEQUENCE-1",
    "SEQUENCE-2",
    "SEQUENCE-3",
    "SEQUENCE-4",
    "SEQUENCE-5",
    "SEQUENCE-6",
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


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
