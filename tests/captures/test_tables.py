import numpy as np
import pytest

from mpverify.captures.formats.tables import columns
from mpverify.captures.reading import read_capture
from mpverify.core.diagnostics import InputError

MS = 10**9


@pytest.fixture(autouse=True, params=["compiled", "by-line"])
def either_reader(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(columns, "COMPILED_FROM_CHARS", 0)


def body(row, times=("-1.0e-03", "0.0e+00", "1.0e-03")):
    """Three rows: at -1, 0 and 1 ms, `a` is 1.5, 2.5 and 3.5 V, and `b` is 10, 20 and 30 mA."""
    cells = zip(times, ("1.5", "2.5", "3.5"), ("0.01", "0.02", "0.03"), strict=True)
    return "".join(row.format(t=t, a=a, b=b, i=i) + "\n" for i, (t, a, b) in enumerate(cells))


TWO = body("{t},{a},{b}")
ONE = body("{t},{a}")
YOKOGAWA = (
    '"Header Size",9\n"TraceName","CH1   ","CH2   "\n"BlockSize", 3, 3\n"VUnit","V  ","A  "\n'
    '"HResolution",1.0E-03,1.0E-03\n"HOffset",-1.0E-03,-1.0E-03\n"HUnit","s","s"\n"Time",09:00:00,09:00:00\n\n'
)


def labview(columns, headings, gap="\t"):
    tags = {"Y_Unit_Label": ("Volts", "Amps"), "X0": ("-1.0E-3",) * 2, "Delta_X": ("0.001",) * 2}
    segment = "".join(f"{tag}\t{gap.join(values)}\n" for tag, values in tags.items())
    return f"LabVIEW Measurement\t\nX_Columns\t{columns}\n***End_of_Header***\n\t\n{segment}{headings}\n"


EXPORTS = {
    "Rigol memory": ("CH1V,CH2A,t0 =-1.000000e-03, tInc = 1.000000e-03,\n" + body("{a},{b},,"), "CH1V:V CH2A:A"),
    "Rigol MSO5000": ("CH1(V),t0 = -0.001s, tInc = 1e-03s,\n" + body("{a},"), "CH1(V):V"),
    "Rigol DS4000": ("X,CH1,Start,Increment,\nSequence,VOLT,-2.3e-02,1e-03,\n22,1.5,\n23,2.5,\n24,3.5,\n", "CH1:V"),
    "Rigol DS1000B": ('"X","CH1","CH2"\n"Second","Voltage","Ampere"\n' + TWO, "CH1:V CH2:A"),
    "Rigol no axis name": (",CH1,\nSecond,Volt,\n" + body("{t},{a},"), "CH1:V"),
    "Rigol no axis unit": ("X,CH1,\n,Volt,\n" + body("{t},{a},"), "CH1:V"),
    "Tektronix MDO": (
        "Model,MDO3014\nFirmware Version,1.20\n\nWaveform Type,ANALOG,\nHorizontal Units,s,s\n"
        "Sample Interval,0.001,0.001\nRecord Length,3,3\nVertical Units,V,A\n,,\nLabel,PIN,\nTIME,CH1,CH2\n" + TWO,
        "CH1:V CH2:A",
    ),
    "Tektronix MSO side by side": (
        "Model,MSO54\nChannel,CH1,,Channel,CH2\nVertical Units,V,,Vertical Units,A\n"
        "Sample Interval,1e-3,,Sample Interval,1e-3\n\nTIME,CH1,,TIME,CH2\n" + body("{t},{a},,{t},{b}"),
        "CH1:V CH2:A",
    ),
    "Tektronix TBS side by side": (
        "Record Length,3,Points,-0.001,1.5,,Record Length,3,Points,-0.001,0.01\n"
        "Source,CH1,,0.000,2.5,,Source,CH2,,0.000,0.02\n"
        "Vertical Units,Volts,,0.001,3.5,,Vertical Units,A,,0.001,0.03\n",
        "CH1:V CH2:A",
    ),
    "Tektronix DPO7000": (
        '"Record Length",3,"Points",-1e-3,1.5\n"Sample Interval",1e-3,s,0,2.5\n"",,,1e-3,3.5\n',
        "column 5:None",
    ),
    "Keysight Infiniium": (
        "Revision:,0,0\nPoints:,3,3\nXInc:,1E-03,1E-03\nXUnits:,Second,Second\nYUnits:,Volt,Amp\nTime:,14:23:42,14:23:42\n"
        "Time Tags (Channel 1),Channel 1,Channel 2\n" + TWO,
        "Channel 1:V Channel 2:A",
    ),
    "Keysight Infiniium, no headings": (
        "Points:,3\nXInc:,1E-03\nXOrg:,-1E-03\nYUnits:,Volt\nData:,\n" + ONE,
        "column 2:V",
    ),
    "Keysight numbered": ("x-axis,1,2\nsecond,Volt,Ampere\n" + TWO, "1:V 2:A"),
    "Siglent CML": (
        "Record Length,3,,Source,CH1,CH2\nSample Interval,1e-3,,Second,Volt,Volt\n" + body(",,,{t},{a},{b}"),
        "CH1:V CH2:V",
    ),
    "Siglent X": (
        "Record Length,Analog:3\nSample Rate,1000.0\nVertical Scale,CH2: 0.05\nHorizontal Scale, 0.00001\nSecond,Volt\n"
        + ONE,
        "CH2:V",
    ),
    "Siglent HD": (
        "Record Length,Analog:3\nVertical Units,CH1:V CH2:A\nSource,CH1,CH2\nSecond,Value,Value\n" + TWO,
        "CH1:V CH2:A",
    ),
    "LeCroy with spaces": (
        "LECROYHDO9404 30152 Waveform\nSegments 1 SegmentSize 3\nSegment TrigTime TimeSinceSegment1\n"
        "#1 28-Dec-2020 13:34:10 0\nTime Ampl\n" + body("{t} {a}"),
        "Ampl:None",
    ),
    "LeCroy WaveJet": ("Delta(second),0.001\nTrigger Address,1\nCh1 V\n" + body("{a}"), "Ch1 V:V"),
    "Rohde & Schwarz HMO": ("[s],CH1[V],CH2[A]\n" + TWO, "CH1[V]:V CH2[A]:A"),
    "PicoScope in mV": (
        "Time\tChannel A\tChannel B\n(ms)\t(mV)\t(mA)\n\n-1,0\t1500,0\t10,0\n0,0\t2500,0\t20,0\n1,0\t3500,0\t30,0\n",
        "Channel A:V Channel B:A",
    ),
    "Rohde & Schwarz Scope Rider": (
        "Model,RTH1004\nWaveform Type,ANALOG,\nSample Interval,0.001,\nVertical Unit,V,A\n,,\n,CH1,CH2\n" + TWO,
        "CH1:V CH2:A",
    ),
    "Keysight 1000 X": ("ANALOG\n\nSample Number,Time (s),1 (VOLT)\n" + body("{i},{t},{a}"), "1 (VOLT):V"),
    "Keysight Infiniium, no times": (
        "Start:,0,0\nXInc:,1E-03,1E-03\nXOrg:,-1E-03,-1E-03\nData:\n" + body("{a},{b}"),
        "column 1:None column 2:None",
    ),
    "Rigol named axis": ("Time,X(CH1)\nSecond,Volt\n" + ONE, "X(CH1):V"),
    "GW Instek": ("Source,CH1,\nSampling Period,1e-03,\nWaveform Data,\n" + body("{t},{a},"), "CH1:None"),
    "GW Instek codes": (
        "Source,CH1,Source,CH2,\nTrigger Address,1,Trigger Address,1,\nVertical Units,V,Vertical Units,A,\n"
        "Vertical Scale,2.5,Vertical Scale,0.05,\nSampling Period,1e-3,Sampling Period,1e-3,\nTime, ,Time, ,\n"
        "Waveform Data,,Waveform Data,,\n15, ,5, ,\n25, ,10, ,\n35, ,15, ,\n",
        "CH1:V CH2:A",
    ),
    "GW Instek side by side": (
        "Source,CH1,Source,CH2,\nVertical Units,V,Vertical Units,A,\nSampling Period,1e-3,Sampling Period,1e-3,\n"
        "Time,19-Dec-26 09:00:00,Time,19-Dec-26 09:00:00,\nWaveform Data,\n" + body("{t},{a},{t},{b},"),
        "CH1:V CH2:A",
    ),
    "Hantek in V": ("#timebase=200000000(ns)\n,#voltbase=1000000(mv/100)\n#size=3\n" + ONE, "CH:V"),
    "Hantek in mV": ("#timebase=2(ps)\n,#voltbase=1000000(uV)\n#size=3\n-1e-3,1500\n0,2500\n1e-3,3500\n", "CH:V"),
    "Yokogawa": (YOKOGAWA + body(",{a},{b}"), "CH1:V CH2:A"),
    "Yokogawa with no first column": (YOKOGAWA + body("{a},{b},"), "CH1:V CH2:A"),
    "Yokogawa with times": (YOKOGAWA + body("{t}, {a}, {b},"), "CH1:V CH2:A"),
    "LabVIEW": (labview("No", "X_Value\tU\tI\tComment") + body("\t{a}\t{b}\tfine"), "U:V I:A"),
    "LabVIEW, a time for each": (
        (labview("Multi", "X_Value\tU\tX_Value\tI", "\t\t") + body("{t}\t{a}\t{t}\t{b}")).replace(".", ","),
        "U:V I:A",
    ),
    "LabVIEW in segments": (
        labview("No", "X_Value\tU\tI") + "\t1.5\t0.01\n\t2.5\t0.02\n\t\t\nX0\t1e-3\t1e-3\nX_Value\tU\tI\n\t3.5\t0.03\n",
        "U:V I:A",
    ),
    "Saleae 1": ("Time[s], Channel 0-Analog\n" + body("{t}, {a}"), "Channel 0-Analog:None"),
}
PLAIN = {
    "bare": ("time,A,B\n" + TWO, "A:None B:None"),
    "two units for names": ("t,A\n" + ONE, "A:None"),
    "units": ("t/ms,LED1 [mV],I_LED1_mA\n-1,1500,10\n0,2500,20\n1,3500,30\n", "LED1 [mV]:V I_LED1_mA:A"),
    "full-width brackets": ("t （ms）,LED1 （mV）\n-1,1500\n0,2500\n1,3500\n", "LED1 （mV）:V"),
    "title": ("Short test, board 7\n2026\n\nTime (s),LED1\n" + ONE + "\n\n", "LED1:None"),
    "commented heading": ("# made by a script\n# time,LED1\n" + ONE, "LED1:None"),
    "data frame": (",time,LED1\n" + body("{i},{t},{a}"), "LED1:None"),
    "time last": ("LED1,time\n" + body("{a},{t}"), "LED1:None"),
    "quoted commas": ('time,LED1\n"-0,001","1,5"\n"0","2,5"\n"0,001","3,5"\n', "LED1:None"),
    "a column of remarks": ("time,LED1,remark\n" + body("{t},{a},fine"), "LED1:None"),
    "Xyce": ("Index   TIME   V(LED1)\n" + body("{i}   {t}   {a}") + "End of Xyce(TM) Simulation\n", "V(LED1):V"),
    "units in the cells": ("Time,A,B\n-1 ms,1.5V,10 mA\n0 s,2500mV,20 mA\n1000 us,3.5 V,0.03 A\n", "A:V B:A"),
    "Cadence": ('VT("/a") X,VT("/a") Y,/b X,/b Y\n' + body("{t},{a},{t},{b}"), 'VT("/a"):V /b:None'),
    "Cadence with prefixes": ("/a X,/a Y\n-1m,1.5\n0,2.5\n1m,3.5\n", "/a:None"),
    "Cadence .vcsv": (
        ";Version, 1, 0\n;/a,;/b\n;X, Y,;X, Y\n;Re, Re,;Re, Re\n;time, V,;time, I\n;s, V,;s, A\n"
        + body("{t},{a},{t},{b}"),
        "/a:V /b:A",
    ),
    "a channel named like remarks": ("time,EVENT\n" + ONE, "EVENT:None"),
    "wrdata": (body(" {t}  {a}  {t}  {b} "), "column 2:None column 4:None"),
    "wrdata with names": (" time  v(a)  time  vs#branch\n" + body(" {t}  {a}  {t}  {b} "), "v(a):V vs#branch:A"),
}


@pytest.mark.parametrize("name", [*EXPORTS, *PLAIN])
def test_every_dialect_gives_the_same_samples(read, name):
    text, channels = (EXPORTS | PLAIN)[name]
    capture = read(text)
    assert " ".join(f"{channel.name}:{channel.signal.unit}" for channel in capture.channels) == channels
    for channel, values in zip(capture.channels, ([1.5, 2.5, 3.5], [0.01, 0.02, 0.03]), strict=False):
        assert channel.signal.times.tolist() == [-MS, 0, MS]
        assert channel.signal.values.tolist() == values
    assert capture.interval == (MS if name in EXPORTS else None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_any_encoding_and_line_ending(read, encoding, ending):
    capture = read("Time (µs);LED1\n0;1,5\n2,5;2\n".replace("\n", ending).encode(encoding))
    assert capture.channels[0].signal.times.tolist() == [0, 2_500_000]


REFUSED = {
    "no time column": ("CH1,CH2\n1,2\n2,3\n", "no-time-base", 1, "--interval"),
    "a count for time": ("X,CH1\nSequence,Volt\n0,2\n1,3\n", "no-time-base", 2, "--interval"),
    "no headings": ("0,1.5\n1,2.5\n2,2.5\n", "no-time-base", 1, "--time"),
    "ticks": ("Time (ticks),A\n0,1\n1,2\n", "time-unit", 1, "--time-unit"),
    "frequency": ("Freq.\tV(out)\n1\t2\n10\t3\n", "not-time", 1, "frequency"),
    "spectrum": ("Horizontal Units,Hz\nTIME,MATH\n1,2\n2,3\n", "not-time", 0, "Hz"),
    "backwards": ("time,A\n0,1\n\n2,1\n1,1\n3,1\n", "time-backwards", 5, "from 2 to 1"),
    "newest first": ("time,A\n3,1\n2,1\n1,1\n", "time-backwards", 3, "sort"),
    "two runs": ("time,A\n0,1\n1,1\n0,2\n1,2\n", "several-runs", 4, "--run 2"),
    "a word": ("time,A\n0,1\n1,oops\n2,1\n", "bad-cell", 3, "'oops' under `A`"),
    "a word in the first row": ("time,A\n0,oops\n1,1\n2,1\n", "bad-cell", 2, "'oops'"),
    "a mistyped first time": ("time,A\nO.1,1.5\n1,1\n2,1\n", "bad-cell", 2, "neither"),
    "a word before the first time": ("t (ms),A\nabout 0,1.5\n1,1\n2,1\n", "bad-cell", 2, "neither"),
    "a spreadsheet's error": ("t (ms),A\n#DIV/0!,1.5\n1,1\n2,1\n", "bad-cell", 2, "neither"),
    "a time without its unit": ("time,A\n0 ms,1\n1 ms,2\n2,2\n3 ms,2\n4 ms,2\n", "bad-cell", 4, "lacks the unit"),
    "two kinds of unit": ("time,A,Unit\n0,1,V\n1,2,A\n", "bad-cell", 3, "lacks the unit"),
    "a rate that disagrees": ("Sample Interval,1e-3\nTIME,CH1\n0,1\n3e-3,1\n6e-3,1\n", "time-disagrees", 2, "3 ms"),
    "a DC sweep": ("# DC sweep of VIN\n0.5,1\n1.5,2\n2.5,3\n", "not-time", 0, "DC sweep"),
    "packed channels": ("Time[s], Data[Hex]\n0.0, 8\n0.5, 10\n", "unknown-format", 1, "column for each"),
    "a unit in a cell": ("time,A\n0,1\n1,5mV\n", "bad-cell", 3, "in the heading"),
    "thousands": ("time;A\n0,5;1,5\n1,5;1.200,5\n", "bad-cell", 3, "decimal mark"),
    "decimal commas between commas": ("time,A\n0,0,1,5\n0,1,2,5\n", "bad-row", 1, "semicolons"),
    "a long row": ("time,A\n0,1\n1,2\n2,1,5\n", "bad-row", 4, "3 cells"),
    "a sample with no time": ("time,A\n0,1\n,2\n2,3\n", "bad-time", 3, "no time"),
    "femtoseconds": ("time,A\n0,1\n1e-15,2\n2e-15,3\n", "time-too-fine", 0, "1 ps"),
    "months": ("time,A\n0,1\n1e7,2\n", "time-too-large", 0, "2,000,000 s"),
    "headings alone": ("time,A\n", "no-table", 0, "no rows"),
    "one long line": ("1," * 150_000, "too-large", 0, "200,000"),
    "binary": (b"QK\x03\x04\x00\x00\x08\x01" * 9, "unknown-format", 0, "binary"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_nothing_is_guessed(read, name):
    text, code, line, words = REFUSED[name]
    with pytest.raises(InputError) as refusal:
        read(text)
    (diagnostic,) = refusal.value.diagnostics
    assert (diagnostic.code, diagnostic.span.line) == (code, line)
    assert words in str(diagnostic)


def test_options_settle_the_time_base(read):
    assert read("CH1\n1\n2\n", interval=1e-3).channels[0].signal.times.tolist() == [0, MS]
    assert read("ticks,A\n0,1\n2,2\n", time="ticks", time_unit="ms").end == 2 * MS
    assert read("0,1.5\n1,2.5\n", time="1").end == 1000 * MS


def test_one_step_of_a_stepped_run(read):
    step = "Step Information: R=1K  (Run: {0}/2)\n0\t{0}\n1e-3\t{0}\n"
    capture = read("time\tV(a)\n" + step.format(1) + step.format(2), run=2)
    assert capture.channels[0].signal.values.tolist() == [2, 2]
    assert not capture.warnings


def test_segments_whose_time_runs_on_are_still_separate(read):
    text = "LECROYWR,1,Waveform\nSegments,2,SegmentSize,2\nTime,Ampl\n0,1\n1e-3,2\n5,3\n5.001,4\n"
    with pytest.raises(InputError, match="--run"):
        read(text)
    assert read(text, run=2).channels[0].signal.values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("1766000000.000000001", "1766000000.001000003"),
        ("2026-12-18T23:59:59.999000001+00:00", "2026-12-19T00:00:00.000000003+00:00"),
        ("86400.000000001", "86400.001000003"),
    ],
)
def test_large_times_keep_their_nanoseconds(read, first, second):
    capture = read(f"Time [s],D0\n{first},0\n{second},1\n")
    assert capture.end - capture.start == MS + 2000


def test_missing_and_over_range_samples(read):
    signal = read("time,A\n0,1\n1,\n2,x\n3,∞\n4,-9.9E+37\n5,9.91E+37\n6,2\n").channels[0].signal
    np.testing.assert_array_equal(signal.values, [1, np.nan, np.nan, np.inf, -np.inf, np.nan, 2])
    assert (signal.floor, signal.ceiling) == (1, 2)


def test_over_range_in_another_language(read):
    values = read("Temps;Voie A\n(ms);(V)\n\n0;1,5\n1;+Infini\n2;-Infini\n").channels[0].signal.values
    assert values.tolist() == [1.5, np.inf, -np.inf]


def test_channels_that_take_turns_have_no_gaps(read):
    capture = read("x-axis,1,2\nsecond,Volt,Volt\n" + "".join(f"{n}e-3,1,\n{n}.5e-3,,2\n" for n in range(12)))
    assert [(channel.gaps, channel.signal.interval) for channel in capture.channels] == [([], MS)] * 2


def test_a_list_of_changes_for_each_input_holds_to_the_end(read):
    _, second = read("Time[s], Channel 0, Time[s], Channel 1\n0, 0, 0, 1\n0.001, 1, 0.002, 0\n0.009, 0, ,\n").channels
    assert (second.signal.held, second.signal.times.tolist()) == (True, [0, 2 * MS, 9 * MS])


def test_an_empty_line_in_a_single_column_does_not_shift_time(read):
    np.testing.assert_array_equal(read("CH1\n1\n\n3\n", interval=1).channels[0].signal.values, [1, np.nan, 3])


@pytest.mark.parametrize("last", ["0.007,2.00e-0", "0.007,2.0", "0.007,", "0.0"])
def test_a_row_that_is_cut_is_left_out(read, last):
    capture = read("time,A\n" + "".join(f"0.00{n},2.00e-02\n" for n in range(7)) + last)
    assert capture.samples == 7
    assert "cut in the middle of line 9" in capture.warnings[0]


def test_a_whole_last_row_needs_no_line_ending(read):
    assert read("time,A\n" + "\n".join(f"0.00{n},0.02" for n in range(8)) + "\n0.008,0").samples == 9


def test_rows_missing_from_an_instruments_export_are_unknown(read):
    capture = read("x-axis,1\nsecond,Volt\n" + "".join(f"{n}e-3,1\n" for n in [*range(20), *range(30, 50)]))
    assert capture.channels[0].gaps == [(20 * MS, 20 * MS)]
    assert capture.samples == 40


def test_times_printed_too_coarsely_are_rebuilt(read):
    capture = read("Sample Interval,4e-4\nTIME,CH1\n" + "".join(f"{n * 4e-4:.3f},{n}\n" for n in range(6)))
    assert capture.channels[0].signal.times.tolist() == [n * 400_000_000 for n in range(6)]


@pytest.mark.parametrize(("rate", "tick"), [(60, 100 * MS), (14, 100 * MS), (4, 100 * MS)])
def test_coarse_times_in_a_plain_table_are_not_taken_as_exact(read, rate, tick):
    capture = read("time,A\n" + "".join(f"{n / rate:.1f},{n}\n" for n in range(200)))
    assert (capture.interval, "printed only to 100 ms" in capture.warnings[0]) == (tick, True)
    assert (np.diff(capture.channels[0].signal.times) > 0).all()


def test_a_table_of_steps_is_exact(read):
    assert read("time,A\n" + "".join(f"{n},{n}\n{n},{n + 1}\n" for n in range(40))).interval is None


@pytest.mark.parametrize("note", ['"warm', 'a 2" lead', '"a, b"'])
@pytest.mark.parametrize("row", ["{t},{v},{note}", "{t},{note},{v}"])
def test_a_quote_in_a_note_hides_no_sample(read, row, note):
    rows = (row.format(t=n, v=45 if n in (9, 90) else 5, note=note if n == 9 else "") for n in range(100))
    (channel,) = read("\n".join([row.format(t="time", v="VOUT", note="Note"), *rows, ""])).channels
    assert (len(channel.signal.values), np.flatnonzero(channel.signal.values == 45).tolist()) == (100, [9, 90])


def test_a_time_column_with_no_unit_follows_the_stated_rate(read):
    capture = read("Sample Rate,1 kHz\nTime,A\n0,1\n1,1\n2,1\n")
    assert (capture.end, "taken to be in ms" in capture.warnings[0]) == (2 * MS, True)


def test_the_user_settles_a_rate_that_disagrees(read):
    text = REFUSED["a rate that disagrees"][0]
    assert (read(text, time_unit="s").end, read(text, interval="1ms").end) == (6 * MS, 2 * MS)


def test_fractional_seconds_midnight_and_a_unit_for_each_row(read):
    head = "Reading,Unit,Time,Fractional Seconds\n"
    (channel,) = read(head + "900,mV DC,23:59:59,.5\n1.1,Volt DC,00:00:00,.25\n").channels
    assert (np.diff(channel.signal.times).tolist(), channel.signal.values.tolist()) == ([750 * MS], [0.9, 1.1])


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "dates", [("30/01/2024", "01/02/2024"), ("01/30/2024", "02/01/2024"), ("2024-01-30", "2024-02-01")]
)
def test_dates_count_whichever_way_they_are_written(read, separator, dates):
    rows = "".join(f"{n},{day}{separator}09:00:00\n" for n, day in enumerate(dates))
    capture = read(f"A,Date{separator}Time\n{rows}")
    assert capture.end - capture.start == 2 * 86_400_000 * MS


@pytest.mark.parametrize("name", ["Yokogawa", "GW Instek codes", "Hantek in mV", "LabVIEW", "Cadence .vcsv"])
def test_a_vendors_file_that_was_saved_again(read, name):
    text = (EXPORTS | PLAIN)[name][0].replace("\n", "\r")
    assert read(text.encode("utf-16")).channels[0].signal.values.tolist() == [1.5, 2.5, 3.5]


def test_channels_that_share_a_heading_are_numbered(read):
    assert [channel.name for channel in read("time,V (V),V (V)\n0,1,2\n").channels] == ["V (V) #1", "V (V) #2"]


def test_positive_exponents_and_signs_are_samples(read):
    capture = read("x-axis,1\nsecond,Volt\n-1.0E+00,+1.0E+00\n+1.0e+00,+2.0e+00\n+3.0e+00,+3.0e+00\n")
    assert capture.channels[0].signal.values.tolist() == [1, 2, 3]


def test_stray_text_is_skipped_aloud(read):
    assert "line 3" in read("time,A\n0,1\nbuffer overrun\n1,2\n").warnings[0]


def test_sigrok_names_its_channels_in_a_comment(read):
    head = "; CSV generated by libsigrok 0.5.2\n; Channels (2/8): EN, D1\n; Samplerate: 1 kHz\n"
    for text in (head + "logic,logic\n0,1\n1,0\n", head + "0,1\n1,0\n"):
        first, second = read(text).channels
        assert (first.name, second.name, first.signal.held, first.signal.times.tolist()) == ("EN", "D1", True, [0, MS])


def test_rohde_schwarz_keep_their_settings_in_a_second_file(save):
    save("SignalResolution:0.001:\nXStart:-0.001:\n", "shot.csv")
    assert read_capture(save("1.5\n2.5\n", "shot.Wfm.csv")).channels[0].signal.times.tolist() == [-MS, 0]


def test_blocks_join_up_and_a_late_error_has_its_line(read, monkeypatch):
    monkeypatch.setattr(columns, "BLOCK_CHARS", 800)
    text = "time,A\n" + "".join(f"{n},{n % 7}\n" for n in range(1000))
    assert read(text).channels[0].signal.values.tolist() == [n % 7 for n in range(1000)]
    with pytest.raises(InputError, match=r"capture.csv:902:5"):
        read(text.replace("900,4", "900,four"))


@pytest.mark.parametrize(
    ("ending", "highest", "samples"), [("20,45", 45, 21), ("20,45.0", 45, 21), ("20,3", 30, 20), ("20", 30, 20)]
)
def test_a_last_row_that_looks_cut_is_kept_if_it_may_fail(read, ending, highest, samples):
    capture = read("time,A,B\n" + "".join(f"{n},30.0,1.0\n" for n in range(20)) + ending)
    assert (capture.channels[0].extremes, capture.samples) == ((30, highest), samples)


def test_a_number_that_lost_its_exponent_is_not_kept(read):
    assert read("time,A\n" + "".join(f"{n},3.00E-02\n" for n in range(20)) + "20,3.00").samples == 20


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time A B\n0 1 2\n1 1 2\n2 45\n3 1 2\n", "this row has 2 cells"),
        ('time,A (mV)\n0,999\n1,"45,000"\n', "could be 45.000 or 45000"),
        ("Time,A\n" + "".join(f"{45300 + n / 86400:.8f},1\n" for n in range(9)), "--time-unit days"),
    ],
)
def test_a_table_that_could_be_read_two_ways_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_what_settles_such_a_table(read):
    assert read('time,A\n0,"0,999"\n1,"45,000"\n').channels[0].extremes == (0.999, 45)
    assert "45,000 is 45.000 and not 45000" in read("time\tA\n0\t45,000\n1\t45,000\n").warnings[0]
    dates = read("Time,A\n" + "".join(f"{45300 + n / 86400:.8f},1\n" for n in range(9)), time_unit="days")
    assert dates.end == pytest.approx(8e12, rel=1e-3)
    assert read("Time,A\n" + "".join(f"{45300 + n / 1000:.3f},1\n" for n in range(9))).samples == 9


def test_an_infiniium_scopes_marks_are_no_samples(read):
    values = read("time,A\n0,1\n1,99.999E+36\n2,99.999E+33\n3,99.999E+30\n").channels[0].signal.values
    assert str(values.tolist()) == "[1.0, nan, inf, -inf]"
