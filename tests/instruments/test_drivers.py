"""Each driver against its virtual double, on a board that is only leads; and the rules that the doubles enforce."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from mpverify.core.units import picoseconds
from mpverify.instruments.benchfile import read_instruments
from mpverify.instruments.catalogue import INSTRUMENTS, virtual_double
from mpverify.instruments.roles import ChannelTrigger, InstrumentFault, OutputLimits, OutputRange, Source, Sweep
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.virtual.loopback import Loopback
from mpverify.instruments.virtual.rack import Rack
from mpverify.instruments.wiring import Terminal

LIMITS = OutputLimits(-0.1, 5.0, 0.1, watchdog=True)


class Alone:
    """One virtual instrument, with its driver connected to it."""

    def __init__(self, stack, name, **changes):
        Path("one.toml").write_text(f'version = 1\n[instruments.it]\ndriver = "{name}"\n', encoding="utf-8")
        self.board = Loopback(read_instruments(Path("one.toml")))
        rack = stack.enter_context(Rack(self.board))
        self.double, listed = rack.instruments["it"], rack.bench.instruments["it"]
        vars(self.double).update(changes)
        self.driver = listed.driver(listed.address, 5, "@py")
        stack.callback(self.driver.close)

    def say(self, *lines):
        """The answer to the last of some messages that go past the driver."""
        self.driver.identity()  # all that the driver sent has arrived
        with self.double.backplane.lock:
            return [self.double.take(line).strip().decode() for line in lines][-1]

    def refuses(self, *lines):
        self.say("*CLS", *lines)
        refused, self.double.queue = self.double.queue, []
        return [code for code, _ in refused]

    def output(self, channel=1):
        assert self.driver.errors() == []
        return self.board.outputs[Terminal("it", channel)]

    def feed(self, output):
        self.board.outputs[Terminal("signal", 1)] = output
        self.board.leads = {Terminal("it", 1): (Terminal("signal", 1), 1)}
        self.board.settle()


@pytest.fixture
def alone():
    with ExitStack() as stack:
        yield lambda name, **changes: Alone(stack, name, **changes)


def sweep(*steps, end):
    return Sweep(tuple(picoseconds(at) for at, _ in steps), tuple(level for _, level in steps), picoseconds(end))


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_every_shipped_driver_accepts_its_double_and_is_in_the_manual(name):
    assert virtual_double(INSTRUMENTS[name].driver) is INSTRUMENTS[name].virtual
    assert f"`{name}`" in (Path(__file__).parents[2] / "docs/instruments.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name, each in INSTRUMENTS.items() if issubclass(each.driver, Source)])
def test_a_source_says_truly_whether_it_floats_and_how_high_each_channel_goes(alone, name):
    it = alone(name)
    it.driver.reset()
    for channel in range(1, it.driver.channels + 1):
        most = it.driver.range_of(channel)
        it.driver.protect(channel, OutputLimits(-0.1, 1.1 * most.high + 0.2, min(most.amperes, 20), watchdog=False))
        it.driver.hold(channel, most.high)
        assert (it.output(channel).volts, it.output(channel).grounds) == (most.high, not it.driver.floats_when_off)


def test_a_33500_cannot_burst_a_steady_level(alone):
    it = alone("33500")
    it.driver.protect(1, LIMITS)
    it.driver.load(1, sweep((0, 0), (1e-3, 2), end=2e-3))
    assert it.refuses("SOUR1:FUNC DC") == [-221]
    it.driver.hold(1, 1.5)
    assert (it.output().volts, it.output().sweep) == (1.5, None)
    it.driver.load(1, sweep((0, 0), (1e-3, 2), end=2e-3))
    it.driver.protect(1, LIMITS)
    assert it.output().sweep is None


def test_a_33521_has_one_channel(alone):
    it = alone("33500", maker_and_model="Agilent Technologies,33521B")
    assert it.refuses("OUTP2 0") == [-114]
    it.driver.output(2, False)
    assert it.driver.errors() == []
    with pytest.raises(InstrumentFault, match="channels = 1"):
        it.driver.protect(2, LIMITS)


def test_a_33600_needs_32_points_and_no_filter_needs_a_slower_rate(alone):
    it = alone("33500", maker_and_model="Agilent Technologies,33622A")
    assert it.refuses("SOUR1:DATA:ARB FEW" + ",0" * 10, "SOUR1:FUNC:ARB:SRAT 1e8") == [-222, -221]
    it.driver.protect(1, LIMITS)
    for played in (sweep((0, 0), (1e-3, 2), end=10e-3), sweep((0, 0), (1.01e-6, 2), (1.04e-6, 0), end=20e-6)):
        it.driver.load(1, played)
        assert it.output().sweep == it.driver.played(played)


def test_an_n678x_module_has_commands_and_a_range_of_its_own(alone):
    it = alone("N678xA")
    assert it.refuses("VOLT:PROT 5,(@1)", "CURR 1,(@1)", "VOLT 21,(@1)") == [310, 310, -222]
    it.driver.protect(1, LIMITS)
    assert (it.output().amperes, it.say("VOLT:PROT:REM? (@1)")) == (0.1, "5")


def test_an_n6700_is_asked_which_modules_it_has(alone):
    it = alone("N6700", most={1: (20, 1)}, module="N6782A", limit="CURR:LIM", trip="VOLT:PROT:REM")
    it.driver.protect(1, LIMITS)
    it.driver.output(4, False)
    assert it.output().amperes == 0.1
    with pytest.raises(InstrumentFault, match="no module"):
        it.driver.protect(2, LIMITS)


def test_an_n6700_output_is_waited_for(alone):
    it = alone("N6700")
    it.say("OUTP 1,(@2)")
    assert not it.output(2).on
    it.driver.output(1, True)
    assert it.output().on


@pytest.mark.parametrize("name", ["N6700", "N678xA"])
def test_a_list_keeps_its_times_through_a_long_dwell(alone, name):
    it, wanted = alone(name), sweep((0, 0), (0.300004, 2), (0.300104, 1), end=0.4)
    it.say("LIST:VOLT 0,2,(@1)", "LIST:DWEL 0.300004,0.0001,(@1)", "VOLT:MODE LIST,(@1)", "INIT:TRAN (@1)")
    assert abs(it.output().sweep.instants[1] - wanted.instants[1]) > picoseconds(2e-6)
    it.driver.load(1, wanted)
    it.driver.arm(1)
    assert it.output().sweep.instants[-2:] == it.driver.played(wanted).instants[1:]


@pytest.mark.parametrize("bit", [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 2048, 4096])
def test_every_trip_of_an_n6700_is_reported(alone, bit):
    it = alone("N6700", trips={1: bit})
    assert "shut down" in it.driver.trouble(1) and not it.driver.trouble(2)


def test_the_watchdog_runs_only_while_an_output_is_on(alone):
    it, states = alone("N6700"), []
    it.driver.protect(1, LIMITS)
    for channel, on in ((1, True), (2, True), (1, False), (2, False)):
        it.driver.output(channel, on)
        states.append(it.say("OUTP:PROT:WDOG?"))
    assert states == ["1", "1", "1", "0"]


def test_each_output_of_an_e36312a_has_its_own_range(alone):
    it = alone("E36312A")
    assert it.refuses("VOLT 12,(@1)", "CURR 2.5,(@2)", "VOLT 12,(@2)", "CURR 2.5,(@1)") == [-222, -222]
    assert (it.driver.range_of(1), it.driver.range_of(2)) == (OutputRange(0, 6, 5), OutputRange(0, 25, 1))


@pytest.mark.parametrize("name", ["2450", "2400"])
def test_a_source_meter_keeps_its_terminals_and_floats_after_a_reset(alone, name):
    it = alone(name, wired="REAR")
    assert it.say("ROUT:TERM REAR", "*RST", "ROUT:TERM?") == "FRON"
    it.say("ROUT:TERM REAR", "OUTP 1")
    assert not it.output().on and it.output().grounds  # its relay has not closed yet
    it.driver.reset()
    assert not it.output().grounds
    it.driver.output(1, True)
    assert it.output().on


def test_a_dp832_trips_only_once_that_is_enabled(alone):
    it = alone("DP832")
    it.say(":SOUR1:VOLT:PROT 5", ":SOUR1:VOLT 6", ":OUTP CH1,ON")
    assert it.output().on
    it.driver.protect(1, LIMITS)
    it.say(":SOUR1:VOLT 6")
    assert not it.output().on and "switched off" in it.driver.trouble(1)


@pytest.mark.parametrize("name", ["SPD3303X", "DG1000Z", "SDG"])
def test_a_source_with_no_trip_is_kept_within_its_limits_by_its_driver(alone, name):
    it = alone(name)
    it.driver.reset()
    it.driver.protect(2, LIMITS)
    with pytest.raises(InstrumentFault, match="not 6 V"):
        it.driver.hold(2, 6)
    assert it.output(2).volts == 0


@pytest.mark.parametrize("name", ["DG1000Z", "SDG"])
def test_a_waveform_never_runs_freely_on_a_live_output(alone, name):
    it, wanted = alone(name), sweep((0, 1), (0.1e-3, 3), (20.001e-3, 0), end=30e-3)
    it.driver.leads = True
    it.driver.protect(1, LIMITS)
    it.driver.output(1, True)
    it.driver.load(1, wanted)
    assert it.output().on and it.output().sweep.instants[:3] == it.driver.played(wanted).instants
    it.driver.hold(1, 2)
    assert it.output() == Output(True, 2)
    assert not any(output.on and output.square for _, output in it.board.history["it.1"])


def test_an_sdg_that_clamps_a_setting_is_found_out(alone):
    it = alone("SDG")
    it.driver.protect(1, LIMITS)
    with pytest.raises(InstrumentFault, match=r"DUTY of output 1 was set to 1, and reads back as 1\.63"):
        it.driver.chop(1, 2, 1e6, 0.01)


def forced(it, screen, length=1e-3, interval=1e-6):
    it.driver.prepare({1: screen}, 0, length, interval)
    it.driver.trigger_on(None)
    it.driver.arm()
    assert it.driver.is_armed()
    it.driver.force()
    assert it.driver.is_done() and it.driver.errors() == []
    return it.driver.fetch(1)


def test_an_infiniivision_shows_more_than_40_volts_only_with_a_probe(alone):
    it = alone("InfiniiVision")
    it.driver.reset()
    it.feed(Output(True, 45))
    assert it.refuses(":CHAN1:SCAL 7") == [-222]
    with pytest.raises(InstrumentFault, match="use a 10:1 probe"):
        forced(it, (-3, 53))
    it.double.senses_probes = True
    assert it.refuses(":CHAN1:PROB 1") == [-221]
    assert forced(it, (-3, 53)).volts.mean() == pytest.approx(45, rel=0.01)


@pytest.mark.parametrize("name", ["DS1000Z", "DHO", "SDS", "SDS1000X-E"])
def test_a_screen_grows_until_its_offset_is_allowed_and_a_long_record_comes_whole(alone, name):
    it = alone(name)
    it.driver.reset()
    it.feed(Output(True, 12))
    acquired = forced(it, (11.9, 12.1), length=10e-3, interval=20e-9)
    assert acquired.screen[0] < 11.9 < 12.1 < acquired.screen[1] < 16
    assert acquired.interval <= 20e-9 and len(acquired.volts) * acquired.interval > 0.999 * 10e-3
    assert np.abs(acquired.volts - 12).max() < 0.2


@pytest.mark.parametrize(
    "name", ["DS1000Z", "DHO", "SDS", "SDS1000X-E", "InfiniiVision", pytest.param("MSO5", marks=pytest.mark.slow)]
)
def test_a_falling_edge_triggers_and_a_rising_one_does_not(alone, name):
    it = alone(name)
    it.driver.reset()
    it.driver.prepare({1: (-1, 4)}, -1e-3, 3e-3, 1e-6)
    it.driver.trigger_on(ChannelTrigger(1, 1.5, rising=False))
    it.driver.arm()
    assert it.driver.is_armed()
    it.feed(Output(True, 3))
    assert not it.driver.is_done()
    it.feed(Output(True, 0))
    assert it.driver.is_done()
    acquired = it.driver.fetch(1)
    assert acquired.start + acquired.interval * (acquired.volts > 1.5).sum() == pytest.approx(0, abs=3e-6)


def test_only_an_mso_with_an_aux_input_is_taken_for_one(alone):
    names = ["MSO44", "MSO46B", "MSO54", "MSO54B", "MSO58", "MSO58LP", "MSO64", "MSO4104B"]
    accepted = [name for name in names if re.fullmatch(INSTRUMENTS["MSO"].driver.models, name)]
    assert accepted == ["MSO44", "MSO46B", "MSO54B", "MSO58LP", "MSO64"]
    assert alone("MSO5").refuses("TRIG:A:EDGE:SOU AUXILIARY") == [-224]


def test_a_meter_without_an_aperture_averages_a_chopped_signal_for_longer(alone):
    it = alone("34461A")
    it.feed(Output(True, 2, square=(130, 0.5)))
    assert float(it.say("VOLT:NPLC 1", "READ?")) != pytest.approx(1, rel=0.02)
    assert it.driver.read(1, 1 / 130) == pytest.approx(1, rel=0.002)


@pytest.mark.parametrize("name", ["34401A", "34461A", "DMM6500"])
def test_a_meter_reads_microamperes_and_goes_back_to_volts(alone, name):
    it = alone(name)
    it.feed(Output(True, 2e-6))
    assert it.driver.read_current(0.01) == pytest.approx(2e-6, rel=0.002)
    assert (it.say("FUNC?"), it.driver.errors()) == ("VOLT", [])


def test_a_dmm6500_in_another_command_set_is_refused_and_left_so(alone):
    it = alone("DMM6500")
    it.say("*LANG TSP")
    with pytest.raises(InstrumentFault, match="choose SCPI"):
        it.driver.reset()
    assert it.say("*LANG?") == "TSP"


def test_a_thermostream_refuses_what_its_air_limits_exclude_and_says_so_only_in_its_event_register(alone):
    it = alone("ATS")
    assert it.say("SETN 2", "SETP -40", "EROR?") == "0" and it.driver.errors() == [
        "a command that it could not carry out"
    ]
    assert it.refuses("SETN 0", "SETP 125", "ULIM 40") == [-222]
    assert it.say("DUTM 1", "FLOW 1", "TECR?") == "1" and it.board.junction is None  # stale, and the head is up
    assert re.fullmatch(it.driver.models, "TP04300")


@pytest.mark.slow
def test_a_thermostream_goes_from_hot_to_cold(alone):
    it = alone("ATS")
    for celsius in (125, -40):
        it.driver.aim(celsius, max(celsius, 25) + 15, at_unit=True)
        assert any(it.driver.has_settled() for _ in range(9))
        assert (it.board.junction, it.driver.errors()) == (celsius, [])
