import re

import numpy as np
import pytest

from mpverify.core.diagnostics import InputError

MS = 10**9
POINTS = np.array([[0, 1.5], [1e-3, 2.5], [2e-3, 3.5]])


def header(count=3, axis="time\ttime", flags="real", command="", body="Binary"):
    return (
        f"Title: test\nPlotname: Transient Analysis\nFlags: {flags}\nNo. Variables: 2\nNo. Points: {count}\n{command}"
        f"Variables:\n\t0\t{axis}\n\t1\tV(led1)\tvoltage\n{body}:\n"
    )


def ltspice(points, flags="real forward", offset=0):
    command = f"Offset: {offset}\nCommand: Linear Technology Corporation LTspice\n"
    times, values = points[:, 0], points[:, 1].astype("<f8" if "double" in flags else "<f4")
    rows = [times, values] if "fastaccess" in flags else [x for pair in zip(times, values, strict=True) for x in pair]
    return header(len(points), flags=flags, command=command).encode("utf-16-le") + b"".join(x.tobytes() for x in rows)


ASCII = header(body="Values") + "".join(f"{i}\t{t}\n\t{v}\n\n" for i, (t, v) in enumerate(POINTS))
SWEEP = header(axis="v-sweep\tvoltage").encode() + POINTS.tobytes()
RAW = {
    "ngspice": header().encode() + POINTS.tobytes(),
    "ngspice, stopped before it counted": header(0).encode() + POINTS.tobytes(),
    "after another analysis": SWEEP + header().encode() + POINTS.tobytes(),
    "ASCII": ASCII,
    "ASCII with no last line ending": ASCII.rstrip(),
    "ASCII with trailing spaces": ASCII.replace("\n", " \n"),
    "ASCII in UTF-16": ASCII.replace("\n", "\r\n").encode("utf-16"),
    "LTspice, a time marked negative": ltspice(POINTS * [[1, 1], [-1, 1], [1, 1]]),
    "LTspice double": ltspice(POINTS, "real forward double"),
    "LTspice fast access": ltspice(POINTS, "real forward fastaccess"),
}


@pytest.mark.parametrize("name", RAW)
def test_every_raw_file_gives_the_same_points(read, name):
    (channel,) = read(RAW[name]).channels
    assert (channel.name, channel.signal.unit, channel.signal.interval) == ("V(led1)", "V", None)
    assert channel.signal.times.tolist() == [0, MS, 2 * MS]
    assert channel.signal.values.tolist() == [1.5, 2.5, 3.5]


def test_ltspice_counts_time_from_its_offset(read):
    assert read(ltspice(POINTS, offset=5e-3)).start == 5 * MS


@pytest.mark.parametrize("name", ["ngspice", "ASCII"])
def test_a_cut_raw_file_is_read_with_a_warning(read, name):
    capture = read(RAW[name][:-7])
    assert capture.samples == 2
    assert "2 of 3" in capture.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        ltspice(np.vstack([POINTS, POINTS * [1, 2]]), "real stepped"),
        RAW["ngspice"] + header().encode() + (POINTS * [1, 2]).tobytes(),
    ],
)
def test_several_runs_need_a_choice(read, content):
    with pytest.raises(InputError, match="--run 1 to --run 2"):
        read(content)
    assert read(content, run=2).channels[0].extremes == (3, 7)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SWEEP, "sweep of `v-sweep`"),
        (RAW["LTspice fast access"][:-4], "fast-access"),
        (ASCII.replace("\t1.5\n", ""), "one value for each variable"),
        (header()[:-9], "before its first point"),
    ],
)
def test_raw_files_that_cannot_be_judged(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def dump(changes, timescale="1 us"):
    return (
        f"$timescale {timescale} $end $scope module top $end\n$var real 64 ! LED1 $end $var wire 1 # EN $end\n"
        f"$var parameter 0 $ GAIN $end $var wire 4 % code [3:0] $end $upscope $end $enddefinitions $end\n{changes}"
    )


def test_a_dump_holds_each_value_to_its_end(read):
    pin, enable, gain, code = read(dump("#0 r0.6 ! x# r2.5 $\n#1000 1# b1010 %\n#2000\n")).channels
    assert (pin.path, pin.signal.held, pin.signal.times.tolist()) == ("top.LED1", True, [0, 2 * MS])
    assert (enable.signal.unit, gain.extremes) == ("logic", (2.5, 2.5))
    np.testing.assert_array_equal(enable.signal.values, [np.nan, 1, 1])
    np.testing.assert_array_equal(code.signal.values, [np.nan, 10, 10])


def test_nothing_is_known_while_dumping_is_off(read):
    pin = read(dump("#0 r1 !\n#1000 $dumpoff x# $end\n#2000 $dumpon r2 ! $end\n")).channels[0]
    np.testing.assert_array_equal(pin.signal.values, [1, np.nan, 2])


def test_an_integer_is_signed_and_a_bus_is_not(read):
    declared = "$timescale 1ns $end $var integer 8 ! n $end $var wire 8 ! w $end $var parameter 0 % p $end"
    integer, bus, parameter = read(f"{declared} $enddefinitions $end #0 b11111110 ! r1.5 % #1 b110 !\n").channels
    assert [each.signal.values.tolist() for each in (integer, bus, parameter)] == [[-2, 6], [254, 6], [1.5, 1.5]]


@pytest.mark.parametrize("name", [name for name in RAW if not re.search("LTspice|stopped|no last", name)])
def test_text_after_the_declared_points_is_no_sample(read, name):
    content = RAW[name] if isinstance(RAW[name], bytes) else RAW[name].encode()
    content += b"Index TIME d{V(OUT)}/dR1\n0 0.0e+00 0.0e+00\n1 1.0e-03 2.0e-04\n"
    assert read(content).samples == read(RAW[name]).samples


def test_a_fractional_timescale(read):
    assert read(dump("#0 1#\n#5000000\n", "0.001fs")).end == 5


@pytest.mark.parametrize("tail", ["#1", "r2.", "#"])
def test_a_cut_dump_is_read_with_a_warning(read, tail):
    capture = read(dump("#0 r1 !\n#1000\n" + tail))
    assert capture.end == MS
    assert "cut" in capture.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (dump("#0 1#\n", "0ps"), "--time-unit"),
        (dump("#5 1#\n#4 0#\n"), ":5:1: error: time runs backwards"),
        (dump("#0 1?\n"), "declared variable"),
    ],
)
def test_dumps_that_cannot_be_judged(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
