"""The binary formats, and samples that are packed in something else."""

import gzip
import sys
import zipfile

import numpy as np
import pytest

from mpverify.captures.formats import archives
from mpverify.captures.reading import read_capture
from mpverify.core.diagnostics import InputError
from tests.captures import scopes
from tests.captures.scopes import ANALOGUE, CODES, TABLE, VOLTS
from tests.conftest import run

MS = 10**9


@pytest.mark.parametrize("name", ANALOGUE)
def test_every_format_gives_the_same_samples(read, name):
    capture = read(ANALOGUE[name])
    (channel,) = capture.channels
    assert channel.signal.times.tolist() == pytest.approx([-MS, 0, MS], abs=100)  # LeCroy's interval is a float32
    assert (channel.signal.values.tolist(), channel.signal.unit) == ([1.5, 2.5, 3.5], "V")
    assert (capture.path.name, capture.warnings) == ("capture.csv", ())


@pytest.mark.parametrize(
    "content",
    [
        scopes.wfm(frames=((0, 0, 0), CODES)),
        scopes.trc(segments=((0, 0, 0), CODES)),
        scopes.scope_bin(waveforms=((b"1", {1: VOLTS * 0}), (b"1", {1: VOLTS}))),
    ],
    ids=["wfm", "trc", "bin"],
)
def test_segments_need_a_choice(read, content):
    with pytest.raises(InputError, match="--run 2"):
        read(content)
    assert read(content, run=2).channels[0].signal.values.tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(("name", "cut"), [("wfm 3", 6), ("isf", 2), ("trc", 1), ("Keysight", 3)])
def test_a_cut_file_is_read_with_a_warning(read, name, cut):
    assert read(ANALOGUE[name][:-cut]).warnings == ("the file is cut short: it holds 2 of 3 samples",)


def test_an_isf_file_may_hold_several_channels(read):
    assert [each.name for each in read(scopes.isf("Ch1") + b"\n" + scopes.isf("Ch3")).channels] == ["Ch1", "Ch3"]


def test_peaks_and_logic_in_a_bin_file(read):
    waveforms = (b"2", {2: [5, 45, 5], 3: [4, 4, 4]}), (b"POD1", {6: [0, 2, 2]})
    peaks, first, second, *_ = read(scopes.scope_bin(waveforms=waveforms)).channels
    assert (peaks.name, peaks.extremes, first.extremes) == ("CH2", (4, 45), (0, 0))
    assert (second.name, second.signal.times.tolist(), second.signal.values.tolist()) == ("D1", [-MS, 0, MS], [0, 1, 1])


def test_a_sigrok_session_in_chunks(read):
    enable, analogue = read(scopes.session()).channels
    assert (enable.name, enable.signal.times.tolist(), enable.signal.values.tolist()) == (
        "EN",
        [0, 9 * MS, 10 * MS],
        [0, 1, 1],
    )
    assert (analogue.name, analogue.signal.values.tolist()) == ("A0", [1.5, 2.5, 3.5])


@pytest.mark.parametrize(("code", "status"), [(32000, 0), (32767, 3)])
def test_one_code_on_the_converters_rail_is_clipped(save, code, status):
    spec, shot = save("signal X: V\nalways X < 20kV\n", "x.req"), save(scopes.wfm(frames=((1, code, 5),)), "a_ch2.wfm")
    assert run("judge", spec, shot, "--map", "X=CH2").exit_code == status


def test_points_that_were_never_acquired_are_unknown(read):
    roll = scopes.patched(scopes.wfm(frames=((1, -32768, 5),)), 168 + 80, "<i", -32768)
    aborted = scopes.patched(scopes.trc(segments=(CODES, CODES)), 11 + 128, "<i", 3)
    assert np.isnan(read(roll).channels[0].signal.values).tolist() == [False, True, False]
    assert np.isnan(read(aborted, run=2).channels[0].signal.values).tolist() == [False, True, True]


def test_a_file_says_that_it_was_ac_coupled(read):
    direct = scopes.trc(), scopes.isf(short=True)
    blocked = scopes.patched(direct[0], 11 + 326, "<h", 4), direct[1].replace(b"DC coupling", b"AC coupling")
    assert [read(each).channels[0].ac_coupled for each in (*direct, *blocked)] == [False, False, True, True]


REFUSED = {
    "spectrum.wfm": (scopes.wfm(axis=b"Hz"), "not of time"),
    "histogram.trc": (scopes.patched(scopes.trc(), 11 + 316, "<h", 2), "a histogram"),
    "sparse.trc": (scopes.patched(scopes.trc(), 11 + 136, "<i", 4), "one point in 4"),
    "pairs.isf": (scopes.isf().replace(b"NR_PT", b"PT_FMT XY;NR_PT"), "X and Y pairs"),
    "short.wfm": (scopes.wfm()[:300], "ends inside a header"),
    "a.h5": (b"\x89HDF\r\n\x1a\n\0", "HDF5"),
    "a.tdms": (b"TDSm\x0e\0\0\0", "TDMS"),
    "a.wfm": (b"\xa5\xa5\0\0" * 9, "Rigol .wfm"),
    "a.bin": (b"\2\0\0\0\1\1\1\1" * 9, "Siglent"),
    "a.psdata": (gzip.compress(b"\0"), "in PicoScope, save"),
    "a.sal": (scopes.zipped({"meta.json": "{}", "digital-0.bin": ""}), "in Logic, export"),
    "two.zip": (scopes.zipped({"a.csv": TABLE, "b.csv": TABLE}), "holds 2 files"),
    "two.xlsx": (scopes.workbook(scopes.ROWS, scopes.ROWS), "2 tabs of numbers"),
    "deep.gz": (gzip.compress(gzip.compress(gzip.compress(TABLE))), "more than 2 deep"),
    "cut.gz": (gzip.compress(TABLE)[:-9], "cannot read this packed file"),
    "bad.csv.gz": (gzip.compress(TABLE.replace(b"2.5", b"oops")), r"bad\.csv\.gz:3:3"),
    "objects.npy": (scopes.npy(np.array([{}], object)), "cannot read this NumPy file"),
    "untimed.npz": (scopes.zipped({"A.npy": scopes.npy(VOLTS)}), "no time base among `A`"),
    "bomb.gz": (gzip.compress(b"0\n" * 500_000), "unpacks to more than"),
    "bomb.zip": (scopes.zipped({"a.csv": b"0\n" * 500_000}, zipfile.ZIP_DEFLATED), "unpacks to more than"),
    "a.fst": (b"\0" + (329).to_bytes(8, "big") + bytes(40), r'pywellen\n.*pip install "\.\[fst\]"'),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(save, monkeypatch, name):
    monkeypatch.setattr(archives, "FREE_BYTES", 100_000)
    monkeypatch.setitem(sys.modules, "pywellen", None)
    content, words = REFUSED[name]
    with pytest.raises(InputError, match=words) as refusal:
        read_capture(path := save(content, name))
    assert refusal.value.diagnostics[0].span.file == str(path)


def test_a_damaged_fst_file_is_refused(read):
    with pytest.raises(InputError, match="cannot read this FST file"):
        read(REFUSED["a.fst"][0])


def test_a_workbook_of_samples_is_judged_as_a_capture(save):
    assert run("judge", save("signal A: V\nalways A < 3V\n", "a.req"), save(ANALOGUE["xlsx"], "a.xlsx")).exit_code == 1
