"""`bench --test` passes on good instruments, and each of its checks can fail."""

from pathlib import Path

import pytest
from attrs import evolve

from mpverify.cli import selftest as command
from mpverify.instruments.benchfile import read_instruments
from mpverify.instruments.selftest import BenchTest, stated_probes
from mpverify.instruments.virtual.loopback import Loopback
from mpverify.instruments.virtual.rack import Rack
from mpverify.instruments.wiring import Terminal

ORDINARY = ("DP832", "DG1000Z", "DS1000Z", "34461A")
OWN = """
from mpverify.instruments import roles

def lacking(role, **figures):
    def never(*_):
        raise AssertionError("a virtual bench must not reach the lab's instrument")

    return type("Own", (role,), {**dict.fromkeys([*role.__abstractmethods__, "__init__"], never), **figures})

Supply = lacking(roles.Source, channels=1, span=(0, 30))
Generator = lacking(roles.Generator, channels=2, span=(-5, 5), most_levels=99, edge=1e-8)
Scope = lacking(roles.Oscilloscope, points=1_000_000)
Meter = lacking(roles.Voltmeter, channels=1)
Relays, Stream = lacking(roles.RelayBank), lacking(roles.ThermalStream)
"""


def bench_file(drivers=ORDINARY, more='[signals]\nVOUT = "CH1*10"\n'):
    named = zip(("supply", "generator", "scope", "meter"), drivers, strict=True)
    tables = (
        f'[instruments.{name}]\ndriver = "{driver}"\naddress = ""\nserial = ""\n' for name, driver in named if driver
    )
    (path := Path("bench.toml")).write_text(f"version = 1\n{''.join(tables)}{more}", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "drivers",
    [
        ORDINARY,
        ("SPD3303X", "SDG", "SDS", "DMM6500"),
        ("2400", "33500", "DHO", "34401A"),
        ("N678xA", "33500", "SDS1000X-E", "34461A"),
        ("E36312A", "SDG", "InfiniiVision", "DAQ6510"),
        pytest.param(("2450", "DG1000Z", "MSO5", "34465A"), marks=pytest.mark.slow),
    ],
)
def test_good_instruments_pass_and_a_transcript_is_kept(mpverify, drivers):
    done = mpverify("bench", "--test", bench_file(drivers), "--virtual")
    assert done.exit_code == 0, done.output
    assert all(words in done.stdout for words in ("supply.1 into meter", "at 10:1", "generator.2, timed steps"))
    transcript = Path("bench-test.txt").read_text(encoding="utf-8")
    assert "  scope <- *IDN?\n  scope -> " in transcript and done.stdout.splitlines()[-2] in transcript
    assert max(map(len, transcript.splitlines())) < 300


@pytest.mark.parametrize(
    "drivers",
    [
        ("N6700", "33500", "InfiniiVision", "DAQ6510"),
        tuple(f"own.py:{name}" for name in ("Supply", "Generator", "Scope", "Meter")),
    ],
)
def test_a_trigger_line_is_tried_and_a_labs_own_drivers_get_stand_ins(mpverify, drivers):
    Path("own.py").write_text(OWN, encoding="utf-8")
    done = mpverify("bench", "--test", bench_file(drivers, '[bench]\ntrigger = "generator.2"\n'), "--virtual")
    assert done.exit_code == 0, done.output
    assert "generator.1, timed steps" in done.stdout and "generator.2" not in done.stdout


def test_an_instrument_with_no_partner_is_untested(mpverify):
    done = mpverify("bench", "--test", bench_file(("DP832", "", "DS1000Z", "")), "--virtual")
    assert done.exit_code == 3 and "no meter" in done.stdout and "no generator" in done.stdout


def altering(name, method, change):
    """A fault that passes what a method of one virtual instrument gives through `change`."""

    def fault(rack, _probes):
        original = getattr(rack.instruments[name], method)
        setattr(rack.instruments[name], method, lambda *arguments: change(original(*arguments)))

    return fault


def probe(channel, attenuation):
    return lambda _rack, probes: probes.update({Terminal("scope", channel): attenuation})


def complaining(rack, _probes):
    meter = rack.instruments["meter"]
    meter.mishap = lambda line: meter.queue.append((-113, "Undefined header")) if line == "READ?" else None


def with_sweep(change):
    return altering("generator", "output", lambda out: evolve(out, sweep=out.sweep and change(out.sweep)))


def with_square(square):
    return altering("generator", "output", lambda out: evolve(out, square=out.square and square))


@pytest.mark.parametrize(
    ("fault", "subject", "words"),
    [
        (altering("supply", "output", lambda out: evolve(out, volts=1.1 * out.volts)), "supply.1 into meter", "1.1 V"),
        (altering("supply", "output", lambda out: evolve(out, on=True)), "supply.1 into meter", "when it is off"),
        (complaining, "supply.1 into meter", "Undefined header"),
        (probe(1, 1), "generator.1 into CH1", "is 1:1, and the bench file says 10:1; write CH1 "),
        (probe(2, 10), "generator.1 into CH2", "write CH2*10"),
        (probe(2, 0.5), "generator.1 into CH2", "set for a 50 Ω load"),
        (probe(2, 1.1), "generator.1 into CH2", "a step of 2 V reads 1.8"),
        (probe(2, 1e9), "generator.1 into CH2", "no signal"),
        (with_square((1020, 0.25)), "generator.1, square wave", "1 kHz reads 1.02"),
        (with_square((1000, 0.5)), "generator.1, square wave", "250 µs reads 500"),
        (with_sweep(lambda s: s.on_ticks(700_000_000)), "generator.1, timed steps", "the step at 2 ms reads 2.1"),
        (with_sweep(lambda s: evolve(s, levels=(0, 2, 1.3, 0))), "generator.1, timed steps", "level of 1 V"),
        (with_sweep(lambda s: None), "generator.1, timed steps", "did not trigger"),
        (lambda rack, _: vars(rack.instruments["meter"]).update(maker_and_model="A,B"), "connecting", "left alone"),
    ],
)
def test_each_check_can_fail_and_the_outputs_end_off(fault, subject, words):
    path = bench_file(more='[bench]\ntimeout = "1s"\n[signals]\nVOUT = "CH1*10"\n')
    board, probes = Loopback(read_instruments(path)), {Terminal("scope", 1): 10}

    def join(output, inputs):
        board.leads = {each: (output, probes.get(each, 1)) for each in inputs}

    with Rack(board) as rack:
        fault(rack, probes)
        (test := BenchTest(rack.bench, command._Impatient(), stated_probes(path), join)).run()
    first = next(check for check in test.checks if check.verdict == "FAIL")
    assert first.subject == subject and words in first.finding, first
    assert not any(output.on for output in board.outputs.values()) or words == "when it is off"
    assert max(output.volts for states in board.history.values() for _, output in states) <= 2.2


def test_real_instruments_are_prompted_for_and_nobody_there_leaves_a_transcript(mpverify):
    path = bench_file(("DP832", "", "", "34461A"), '[bench]\ndischarge = "1ms"\n')
    assert "has no address" in mpverify("bench", "--test", path).stderr
    board = Loopback(read_instruments(path), {Terminal("meter", 1): (Terminal("supply", 1), 1)})
    with Rack(board) as rack:
        text = path.read_text(encoding="utf-8")
        for each in rack.bench.instruments.values():
            text = text.replace('address = ""', f'address = "{each.address}"', 1)
            text = text.replace('serial = ""', f'serial = "{each.serial}"', 1)
        path.write_text(text, encoding="utf-8")
        done = mpverify("bench", "--test", path, typed="\n" * 3)
    assert done.exit_code == 2 and "off the board" in done.stderr and "nobody answered" in done.stderr
    transcript = Path("bench-test.txt").read_text(encoding="utf-8")
    assert "PASS     supply.1 into meter" in transcript and "FAIL     supply.2 into meter" in transcript
