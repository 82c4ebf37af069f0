"""The virtual instruments have the real ones' traps, so that a runner which falls into one is found out."""

from pathlib import Path

import numpy as np
import pytest

from mpverify.checking.rig import Rig
from mpverify.instruments.benchfile import read_bench
from mpverify.instruments.roles import ChannelTrigger, OutputLimits
from mpverify.instruments.virtual.board import BOUNCES, RELAY_DELAY
from mpverify.instruments.virtual.rack import VirtualRack
from mpverify.instruments.wiring import Terminal
from mpverify.language import load_spec
from tests.instruments.test_selftest import OWN

DRIVERS = {"supply": "N6700", "generator1": "33500", "smu": "2450", "scope": "MSO", "switch": "34980A", "stream": "ATS"}
WIRING = '[sources]\nVIN = "supply.1"\nEN = "generator1.1"\n[switches]\nOPEN1 = "switch.1001"\n'


@pytest.fixture(scope="module")
def rig():
    return Rig.of(load_spec("MP3388"))


def racked(rig, drivers, wiring):
    listed = "".join(f'[instruments.{name}]\ndriver = "{driver}"\n' for name, driver in drivers.items())
    Path("bench.toml").write_text(f"version = 1\n{listed}{wiring}", encoding="utf-8")
    return VirtualRack(rig, read_bench(Path("bench.toml"), rig.spec))


@pytest.fixture
def rack(rig):
    with racked(rig, DRIVERS, WIRING) as rack:
        yield rack


def say(rack, name, *lines):
    return [rack.instruments[name].take(line).strip() for line in lines][-1]


def test_they_listen_on_loopback_alone_and_refuse_what_they_do_not_know(rack):
    for name, instrument in rack.instruments.items():
        assert instrument.address.startswith("TCPIP::127.0.0.1::")
        assert say(rack, name, "NO:SUCH 1", "SYST:ERR?").startswith(b"-113")


def test_a_generator_doubles_its_level_until_it_is_told_of_the_load(rack):
    say(rack, "generator1", "SOUR1:FUNC DC", "source1:voltage:offset 3", "OUTP1 ON")
    assert rack.board.peaks["EN"] == 6
    assert say(rack, "generator1", "VOLT:LIM:STAT 1", "OUTP1:LOAD INF", "SYST:ERR?").startswith(b"-221")
    say(rack, "generator1", "VOLT:LIM:STAT 0", "OUTP1:LOAD INF")
    assert rack.board.outputs[Terminal("generator1", 1)].volts == 3


def test_a_list_has_a_limited_length_and_equal_parts(rack):
    assert b"Too many" in say(rack, "supply", f"LIST:VOLT {'1,' * 513}(@1)", "SYST:ERR?")
    assert b"lengths" in say(rack, "supply", "LIST:VOLT 1,2,(@1)", "VOLT:MODE LIST,(@1)", "INIT:TRAN (@1)", "SYST:ERR?")


def test_the_watchdog_trips_and_leaves_the_output_programmed_on(rack):
    listed = rack.bench.instruments["supply"]
    driver = listed.driver(listed.address, 10, "@py")
    driver.protect(1, OutputLimits(0, 13, 1, watchdog=True))
    driver.output(1, True)
    with rack.lock:
        rack.instruments["supply"].abandoned()
    assert driver.number("OUTP? (@1)") == 1 and not rack.board.outputs[Terminal("supply", 1)].on
    assert "watchdog" in driver.trouble(1)
    driver.close()


def test_a_source_meter_that_is_off_grounds_its_pin_unless_told_to_float(rack):
    say(rack, "smu", "*RST")
    assert rack.board.outputs[Terminal("smu", 1)].grounds
    say(rack, "smu", "OUTP:VOLT:SMOD HIMP")
    assert not rack.board.outputs[Terminal("smu", 1)].grounds


def test_a_relay_is_late_and_bounces(rack):
    say(rack, "supply", "VOLT 12,(@1)", "OUTP 1,(@1)", "*OPC?")
    before = len(rack.board._history)
    say(rack, "switch", f"ROUT:CLOS (@{rack.bench.switches['OPEN1'][0].relays[0].channel})")
    wait, *contacts = rack.board._history[before:]
    assert wait.duration == RELAY_DELAY and [dict(step.changes)["OPEN1"] for step in contacts] == [1, None, 1, None, 1]
    assert tuple(step.duration for step in contacts[:-1]) == BOUNCES


def test_the_scope_has_eight_noisy_bits_a_finite_record_and_sends_only_what_it_is_asked_for(rack):
    assert int(say(rack, "scope", "HOR:RECO 1e9", "HOR:RECO?")) == rack.bench.instruments["scope"].points
    say(rack, "scope", "HOR:RECO 10000", "HOR:DEL:MOD ON", "HOR:DEL:TIM 1e-6", "ACQ:STATE ON", "TRIG FORCE")
    assert rack.instruments["scope"].take("CURVE?").startswith(b"#42500")
    codes = rack.instruments["scope"].digitizer.codes(1)
    assert codes.dtype == np.int8 and len(codes) == 10000 and 0.5 < codes.std() < 1


def test_the_unit_lags_the_air_and_a_set_point_needs_its_slot(rack):
    assert say(rack, "stream", "SETP 125", "*ESR?") != b"0"
    assert say(rack, "stream", "SETN 0", "SETP 125", "DUTM 1", "HEAD 1", "FLOW 1", "TECR?", "TECR?") == b"2"
    assert 25 < rack.board.junction < 125
    assert say(rack, "stream", "TECR?", "TECR?") == b"1" and rack.board.junction == 125


def test_a_scope_on_the_model_triggers_on_a_supply_that_is_switched_on(rig):
    wiring = '[sources]\nVIN = "supply.1"\n[signals]\nVIN = "CH1*10"\nVCC = "CH2"\n'
    with racked(rig, {"supply": "DP832", "scope": "DS1000Z"}, wiring) as rack:
        supply, scope = (each.driver(each.address, 10, "@py") for each in rack.bench.instruments.values())
        supply.protect(1, OutputLimits(0, 13, 1, watchdog=False))
        supply.hold(1, 12)
        scope.reset()
        scope.prepare({1: (-0.5, 1.5), 2: (-1, 7)}, -1e-3, 3e-3, 1e-6)
        scope.trigger_on(ChannelTrigger(1, 0.6))
        scope.arm()
        assert scope.is_armed()
        supply.output(1, True)
        assert scope.is_done()
        acquired = scope.fetch(1)
        supply.close(), scope.close()
    before = round(-acquired.start / acquired.interval)
    assert acquired.volts[:before].mean() == pytest.approx(0, abs=0.02)
    assert acquired.volts[before + 1 :].mean() == pytest.approx(1.2, abs=0.02)


@pytest.mark.slow
def test_a_run_is_made_on_stand_ins_for_a_labs_own_drivers(mpverify):
    Path("own.py").write_text(OWN, encoding="utf-8")
    assert mpverify("bench", "MP3388", "--only", "EN-3").exit_code == 0
    text = Path("bench.toml").read_text(encoding="utf-8")
    for shipped, own in {"33500": "Generator", "MSO": "Scope", "34980A": "Relays", "ATS": "Stream"}.items():
        text = text.replace(f'"{shipped}"', f'"own.py:{own}"')
    Path("bench.toml").write_text(text, encoding="utf-8")
    command = "run MP3388 --virtual --bench bench.toml --only EN-3 --samples 1 --format json"
    done = mpverify(*command.split())
    assert done.verdicts == {"EN-3": "PASS"} and done.document["provenance"][0]["simulated"]
    assert "stand-in for Own" in done.stdout
