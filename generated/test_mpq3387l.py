# Written by `mpverify generate`, format 1. Edit the spec, not this file.
"""MPQ3387L: its requirements, as properties of its model."""

from hypothesis import given

from mpverify.testing import Part

PART = Part("MPQ3387L")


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


EN_5 = PART["EN-5"]


@EN_5.verified
@given(EN_5.trials)
def test_en_5(trial):
    """EN left open is off (Pin Functions).

    always shut down
    """
    EN_5.attempt(trial)


FREQ_1 = PART["FREQ-1"]


@FREQ_1.verified
@given(FREQ_1.trials)
def test_freq_1(trial):
    """The resistor sets the frequency (Selecting the Switching Frequency).

    always SW_FREQ in F_BOARD ± 0.1% and string regulated
    """
    FREQ_1.attempt(trial)


OVP_4 = PART["OVP-4"]


@OVP_4.verified
@given(OVP_4.trials)
def test_ovp_4(trial):
    """A low OVP pin stops the switch (Output Over Voltage Protection and Short Protection).

    when OVP < V_OVP_UV then not switching
    """
    OVP_4.attempt(trial)


OVP_5 = PART["OVP-5"]


@OVP_5.verified
@given(OVP_5.trials)
def test_ovp_5(trial):
    """Nothing higher does (Output Over Voltage Protection and Short Protection).

    not switching only when OVP < V_OVP_UV within T_START
    """
    OVP_5.attempt(trial)


OVP_6 = PART["OVP-6"]


@OVP_6.verified
@given(OVP_6.trials)
def test_ovp_6(trial):
    """The part recovers from a shorted output (Output Over Voltage Protection and Short Protection).

    when not output shorted for T_START then string regulated
    """
    OVP_6.attempt(trial)


RECOVER_1 = PART["RECOVER-1"]


@RECOVER_1.verified
@given(RECOVER_1.trials)
def test_recover_1(trial):
    """A string lights again once its short is gone (Short String Protection).

    when not string shorted for T_START then string regulated
    """
    RECOVER_1.attempt(trial)


RECOVER_2 = PART["RECOVER-2"]


@RECOVER_2.verified
@given(RECOVER_2.trials)
def test_recover_2(trial):
    """... or its pin falls back (Short String Protection).

    when LEDx > 1V and LEDx < V_LEDX_OV for 1ms then string on
    """
    RECOVER_2.attempt(trial)


RECOVER_3 = PART["RECOVER-3"]


@RECOVER_3.verified
@given(RECOVER_3.trials)
def test_recover_3(trial):
    """An open string lights again once it is reconnected (Open String Protection).

    when not string open for T_START then string regulated
    """
    RECOVER_3.attempt(trial)


RECOVER_4 = PART["RECOVER-4"]


@RECOVER_4.verified
@given(RECOVER_4.trials)
def test_recover_4(trial):
    """A pin that falls from a short is not taken for open (Short String Protection).

    when LEDx in 100mV..150mV then string on within 1ms for 0s
    """
    RECOVER_4.attempt(trial)


RECOVER_5 = PART["RECOVER-5"]


@RECOVER_5.verified
@given(RECOVER_5.trials)
def test_recover_5(trial):
    """A reconnected string gets the whole short timer (Short String Protection).

    when LEDx > V_LEDX_OV then string on for short time / 2
    """
    RECOVER_5.attempt(trial)


RESET_3 = PART["RESET-3"]


@RESET_3.verified
@given(RESET_3.trials)
def test_reset_3(trial):
    """EN clears the all-open latch when the output has drained (Open String Protection).

    when enabled for T_START then string regulated
    """
    RESET_3.attempt(trial)


THERMAL_3 = PART["THERMAL-3"]


@THERMAL_3.verified
@given(THERMAL_3.trials)
def test_thermal_3(trial):
    """The part recovers when it has cooled (Thermal Shutdown).

    when TJ < T_ST - T_ST_HYS for T_START then string on
    """
    THERMAL_3.attempt(trial)


THERMAL_4 = PART["THERMAL-4"]


@THERMAL_4.verified
@given(THERMAL_4.trials)
def test_thermal_4(trial):
    """Not before (Thermal Shutdown).

    when TJ > T_ST then shut down until TJ < T_ST - T_ST_HYS
    """
    THERMAL_4.attempt(trial)


DIM_4 = PART["DIM-4"]


@DIM_4.verified
@given(DIM_4.trials)
def test_dim_4(trial):
    """Direct dimming works up to 20 kHz (Dimming Control).

    always string dimmed
    """
    DIM_4.attempt(trial)


MIX_1 = PART["MIX-1"]


@MIX_1.verified
@given(MIX_1.trials)
def test_mix_1(trial):
    """Over 25 % the current is steady, and follows the duty (Analog Dimming).

    always I_LEDx in I_SET * dim duty ± DIM_ERROR
    """
    MIX_1.attempt(trial)


MIX_2 = PART["MIX-2"]


@MIX_2.verified
@given(MIX_2.trials)
def test_mix_2(trial):
    """Under 25 % a quarter of the current is chopped at four times the duty (Analog Dimming).

    always peak of I_LEDx over 200us in I_SET / 4 ± DIM_ERROR and abs(duty of string on over 200us - 4 * dim
    duty) <= DUTY_ERROR
    """
    MIX_2.attempt(trial)


MIX_3 = PART["MIX-3"]


@MIX_3.verified
@given(MIX_3.trials)
def test_mix_3(trial):
    """The chopping is above hearing, whatever the input's frequency (Analog Dimming).

    always frequency of string on over 500us in F_PWMO.min..F_PWMO.max
    """
    MIX_3.attempt(trial)


MIX_4 = PART["MIX-4"]


@MIX_4.verified
@given(MIX_4.trials)
def test_mix_4(trial):
    """MIX left open selects mixed dimming (Pin Functions).

    always I_LEDx in I_SET / 2 ± DIM_ERROR
    """
    MIX_4.attempt(trial)


MIX_5 = PART["MIX-5"]


@MIX_5.verified
@given(MIX_5.trials)
def test_mix_5(trial):
    """A steady low input is dark (Analog Dimming).

    when dimmed off for 2 / 100Hz then string off
    """
    MIX_5.attempt(trial)


MIX_6 = PART["MIX-6"]


@MIX_6.verified
@given(MIX_6.trials)
def test_mix_6(trial):
    """A steady high input is full brightness (Analog Dimming).

    when dimmed on for 2 / 100Hz + T_START then string regulated
    """
    MIX_6.attempt(trial)


MIX_7 = PART["MIX-7"]


@MIX_7.verified
@given(MIX_7.trials)
def test_mix_7(trial):
    """PWMI left open is dark (Pin Functions).

    always string off
    """
    MIX_7.attempt(trial)


MIX_8 = PART["MIX-8"]


@MIX_8.verified
@given(MIX_8.trials)
def test_mix_8(trial):
    """An input that stops high returns to full brightness (Analog Dimming).

    when dimmed on for 2 / 100Hz + T_START then string regulated
    """
    MIX_8.attempt(trial)


MIX_9 = PART["MIX-9"]


@MIX_9.verified
@given(MIX_9.trials)
def test_mix_9(trial):
    """Chopping ends when the duty is back over 25 % (Analog Dimming).

    when enabled for T_START then I_LEDx in I_SET * dim duty ± DIM_ERROR
    """
    MIX_9.attempt(trial)


FLAG_1 = PART["FLAG-1"]


@FLAG_1.verified
@given(FLAG_1.trials)
def test_flag_1(trial):
    """A shorted string pulls the flag low (Pin Functions).

    when LEDx > V_LEDX_OV for short time then not FLAG
    """
    FLAG_1.attempt(trial)


FLAG_2 = PART["FLAG-2"]


@FLAG_2.verified
@given(FLAG_2.trials)
def test_flag_2(trial):
    """So does an open one (Pin Functions).

    when string open for T_OPEN then not FLAG
    """
    FLAG_2.attempt(trial)


FLAG_3 = PART["FLAG-3"]


@FLAG_3.verified
@given(FLAG_3.trials)
def test_flag_3(trial):
    """So does over-temperature (Pin Functions).

    when TJ > T_ST then not FLAG
    """
    FLAG_3.attempt(trial)


FLAG_4 = PART["FLAG-4"]


@FLAG_4.verified
@given(FLAG_4.trials)
def test_flag_4(trial):
    """With no fault the flag is released (Pin Functions).

    when not any string shorted for T_START then FLAG
    """
    FLAG_4.attempt(trial)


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


V_IN_UVLO_25C = PART["V_IN_UVLO[25C]"]


@V_IN_UVLO_25C.verified
@given(V_IN_UVLO_25C.trials)
def test_v_in_uvlo_25c(trial):
    """UVLO threshold, rising.

    threshold of VIN rising at switching within T_START
    """
    V_IN_UVLO_25C.attempt(trial)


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


R_DS_ON_25C = PART["R_DS_ON[25C]"]


@R_DS_ON_25C.verified
@given(R_DS_ON_25C.trials)
def test_r_ds_on_25c(trial):
    """Switch on-resistance at 20 mA.

    in lab \"Lift the inductor and pull the switch pin up through a 20 mA current source clamped at 5 V, with
    the output held at 12 V. Read the pin's voltage during the on-time and divide by 20 mA.\"
    """
    R_DS_ON_25C.attempt(trial)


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


F_SW_49_9K = PART["F_SW[49.9k]"]


@F_SW_49_9K.verified
@given(F_SW_49_9K.trials)
def test_f_sw_49_9k(trial):
    """Switching frequency.

    mean of SW_FREQ
    """
    F_SW_49_9K.attempt(trial)


F_SW_100K = PART["F_SW[100k]"]


@F_SW_100K.verified
@given(F_SW_100K.trials)
def test_f_sw_100k(trial):
    """Switching frequency.

    mean of SW_FREQ
    """
    F_SW_100K.attempt(trial)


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


V_PWMI_LO = PART["V_PWMI_LO"]


@V_PWMI_LO.verified
@given(V_PWMI_LO.trials)
def test_v_pwmi_lo(trial):
    """PWMI threshold, falling.

    threshold of PWMI falling at every string off within 100us over 0.2V..1.7V
    """
    V_PWMI_LO.attempt(trial)


V_PWMI_HI = PART["V_PWMI_HI"]


@V_PWMI_HI.verified
@given(V_PWMI_HI.trials)
def test_v_pwmi_hi(trial):
    """PWMI threshold, rising.

    threshold of PWMI rising at every string on within 100us over 0.2V..1.7V
    """
    V_PWMI_HI.attempt(trial)


V_MIX_LO = PART["V_MIX_LO"]


@V_MIX_LO.verified
@given(V_MIX_LO.trials)
def test_v_mix_lo(trial):
    """MIX threshold, falling.

    threshold of MIX falling at every string chopped within 1ms over 0.2V..1.7V
    """
    V_MIX_LO.attempt(trial)


V_MIX_HI = PART["V_MIX_HI"]


@V_MIX_HI.verified
@given(V_MIX_HI.trials)
def test_v_mix_hi(trial):
    """MIX threshold, rising.

    threshold of MIX rising at not any string chopped within 1ms over 0.2V..1.7V
    """
    V_MIX_HI.attempt(trial)


F_PWMO_25C = PART["F_PWMO[25C]"]


@F_PWMO_25C.verified
@given(F_PWMO_25C.trials)
def test_f_pwmo_25c(trial):
    """Chopping frequency in mixed dimming.

    frequency of every string on over 1ms
    """
    F_PWMO_25C.attempt(trial)


F_PWMO = PART["F_PWMO"]


@F_PWMO.verified
@given(F_PWMO.trials)
def test_f_pwmo(trial):
    """Chopping frequency in mixed dimming.

    frequency of every string on over 1ms
    """
    F_PWMO.attempt(trial)


D_TRANSFER = PART["D_TRANSFER"]


@D_TRANSFER.verified
@given(D_TRANSFER.trials)
def test_d_transfer(trial):
    """Transfer point of mixed dimming.

    threshold of PWMI.duty falling at every string chopped within 1ms over 24%..26%
    """
    D_TRANSFER.attempt(trial)


D_TRANSFER_HYS = PART["D_TRANSFER_HYS"]


@D_TRANSFER_HYS.verified
@given(D_TRANSFER_HYS.trials)
def test_d_transfer_hys(trial):
    """Hysteresis of the transfer point.

    hysteresis of PWMI.duty falling at every string chopped within 1ms over 24%..26%
    """
    D_TRANSFER_HYS.attempt(trial)


I_PWMI_LK_5V = PART["I_PWMI_LK[5V]"]


@I_PWMI_LK_5V.verified
@given(I_PWMI_LK_5V.trials)
def test_i_pwmi_lk_5v(trial):
    """PWMI current at 5 V.

    in lab \"Force 5 V on PWMI and read the current into it.\"
    """
    I_PWMI_LK_5V.attempt(trial)


I_PWMI_LK_0V = PART["I_PWMI_LK[0V]"]


@I_PWMI_LK_0V.verified
@given(I_PWMI_LK_0V.trials)
def test_i_pwmi_lk_0v(trial):
    """PWMI current at 0 V.

    in lab \"Force 0 V on PWMI and read the current out of it.\"
    """
    I_PWMI_LK_0V.attempt(trial)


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

    mean of (highest I_LEDx - lowest I_LEDx) / I_SET
    """
    MATCHING.attempt(trial)


I_LEDMAX = PART["I_LEDMAX"]


@I_LEDMAX.verified
@given(I_LEDMAX.trials)
def test_i_ledmax(trial):
    """Largest string current.

    mean of I_LEDx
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


V_LEDX_OV_25C = PART["V_LEDX_OV[25C]"]


@V_LEDX_OV_25C.verified
@given(V_LEDX_OV_25C.trials)
def test_v_ledx_ov_25c(trial):
    """LED pin short threshold.

    threshold of LEDx rising at string off within 1.25 * short time
    """
    V_LEDX_OV_25C.attempt(trial)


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


T_ST_HYS = PART["T_ST_HYS"]


@T_ST_HYS.verified
@given(T_ST_HYS.trials)
def test_t_st_hys(trial):
    """Thermal shutdown hysteresis.

    hysteresis of TJ rising at every string off within T_START over 105degC..165degC
    """
    T_ST_HYS.attempt(trial)


T_LEDX_OV = PART["T_LEDX_OV"]


@T_LEDX_OV.verified
@given(T_LEDX_OV.trials)
def test_t_ledx_ov(trial):
    """Short timer.

    delay from LEDx > V_LEDX_OV to string off
    """
    T_LEDX_OV.attempt(trial)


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


def test_board_current():
    """The string current is within the part's range (Features).

    I_SET <= 45mA
    """
    PART.check_design("BOARD-CURRENT")


def test_board_frequency():
    """The frequency is in the advised range (Selecting the Switching Frequency).

    F_SET in F_SET.recommended_min..F_SET.recommended_max
    """
    PART.check_design("BOARD-FREQUENCY")


def test_board_ovp_ratio():
    """OVP is 1.1 to 1.2 times the output (Setting the Over Voltage Protection).

    OVP_RATIO in 1.1..1.2
    """
    PART.check_design("BOARD-OVP-RATIO")


def test_board_l():
    """The inductor keeps conduction continuous (Selecting the Inductor).

    L >= L_MIN
    """
    PART.check_design("BOARD-L")


def test_board_l_rating():
    """The inductor is rated 40 % over the peak current (Selecting the Inductor).

    I_L_RATED >= 1.4 * I_PEAK
    """
    PART.check_design("BOARD-L-RATING")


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
    "EN-5",
    "FREQ-1",
    "OVP-4",
    "OVP-5",
    "OVP-6",
    "RECOVER-1",
    "RECOVER-2",
    "RECOVER-3",
    "RECOVER-4",
    "RECOVER-5",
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


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
