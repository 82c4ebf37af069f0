"""Small files in the binary formats. Each holds 1.5, 2.5 and 3.5 V at -1, 0 and 1 ms, unless it is told otherwise."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
from openpyxl import Workbook

CODES = (1, 3, 5)
"""At 0.5 V each, over 1 V."""
TIMES, VOLTS = np.array([-1e-3, 0, 1e-3]), np.array([1.5, 2.5, 3.5])
TABLE = b"time,A (V)\n-0.001,1.5\n0,2.5\n0.001,3.5\n"


def packed(size, order, *fields):
    block = bytearray(size)
    for at, kinds, *values in fields:
        struct.pack_into(order + kinds, block, at, *values)
    return bytes(block)


def wfm(version=3, order="<", frames=(CODES,), axis=b"s"):
    vertical, horizontal, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[version]
    size, points = curve + 30 + 54 * (len(frames) - 1), 2 * len(frames[0])
    header = packed(
        size,
        order,
        (0, "2s8s", b"\x0f\x0f" if order == "<" else b"\xf0\xf0", b":WFM#00%d" % version),
        (15, "Bi", 2, size),
        (72, "I", len(frames) - 1),
        (122, "i16xI", 2, 1),
        (vertical, "dd4x20s", 0.5, 1, b"V"),
        (horizontal, "dd4x20s", 1e-3, -1e-3, axis),
        (curve + 14, "4I", 4, 4 + points, 8 + points, (8 + points) * len(frames)),
    )
    return header + b"".join(np.array([9, 9, *codes, 9, 9], f"{order}i2").tobytes() for codes in frames)


def isf(name="Ch1", short=False):
    preamble = (
        f':WFMP:NR_P 3;:WFMP:BYT_N 2;BN_F RI;BYT_O MSB;WFI "{name}, DC coupling; 1V/div";XUN "s";XIN 1E-3;XZE 0;PT_O 1;'
        "PT_OR LINEA;"
        'YUN "V";YMU 0.5;YOF 2;YZE 2;:CURV #16'
        if short
        else f':WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;NR_PT 3;WFID "{name}";XINCR 1E-3;PT_OFF 0;XZERO -1E-3;XUNIT "s";'
        'YMULT 0.5;YZERO 1;YOFF 0;YUNIT "V";:CURVE #16'
    )
    return preamble.encode() + np.array(CODES, ">i2").tobytes()


def trc(order="<", segments=(CODES,)):
    count, triggers = len(segments), struct.pack(f"{order}dd", 0, -1e-3) * len(segments) * (len(segments) > 1)
    header = packed(
        346,
        order,
        (0, "16s16shhi", b"WAVEDESC", b"LECROY_2_3", 1, order == "<", 346),
        (48, "i8xi", len(triggers), 6 * count),
        (116, "i4xii", 3 * count, 0, 3 * count - 1),
        (144, "i8xff", count, 0.5, -1),
        (176, "fd8x48s48s", 1e-3, -1e-3, b"V", b"S"),
        (344, "h", 1),
    )
    return b"#9000000352" + header + triggers + np.array(segments, f"{order}i2").tobytes()


def scope_bin(magic=b"AG10", waveforms=((b"1", {1: VOLTS}),)):
    size, start = "Q" if magic.endswith(b"03") else "I", 1e-3 if magic.startswith(b"RG") else -1e-3
    content = magic + struct.pack(f"<{size}I", 0, len(waveforms))
    for label, buffers in waveforms:
        content += packed(
            140, "<", (0, "4I", 140, 1, len(buffers), 3), (32, "2d2I", 1e-3, start, 2, 1), (112, "16s", label)
        )
        for kind, values in buffers.items():
            data, layout = np.array(values, "u1" if kind == 6 else "<f4"), f"<IHH{size}"
            content += struct.pack(layout, struct.calcsize(layout), kind, data.itemsize, data.nbytes) + data.tobytes()
    return content


def first_trc():
    """Of template LECROY_1_0."""
    header = packed(
        320,
        "<",
        (0, "16s16shhi", b"WAVEDESC", b"LECROY_1_0", 1, 1, 320),
        (92, "i4xii", 3, 0, 2),
        (120, "ff6xfd8x48s48s", 0.5, -1, 1e-3, -1e-3, b"V", b"S"),
        (274, "hh12xf2xh", 27, 2, -1, 2),
    )
    return header + np.array(CODES, "<i2").tobytes()


def patched(content, at, kind, value):
    return content[:at] + struct.pack(kind, value) + content[at + struct.calcsize(kind) :]


def zipped(members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return buffer.getvalue()


def session():
    """EN is bit 9, and rises at the tenth of eleven chunks."""
    metadata = "[device 1]\ncapturefile=logic-1\nsamplerate=1 kHz\nunitsize=2\nprobe10=EN\nanalog17=A0\n"
    chunks = {f"logic-1-{n}": struct.pack("<H", (n >= 10) << 9 | n) for n in sorted(range(1, 12), key=str)}
    return zipped({"version": "2", "metadata": metadata, **chunks, "analog-1-17-1": VOLTS.astype("<f4").tobytes()})


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def workbook(*tabs):
    book = Workbook()
    book.active.append(["Board 7, at the bench"])
    for rows in tabs:
        tab = book.create_sheet()
        for row in rows:
            tab.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


ROWS = [("time", "A (V)"), *zip(TIMES.tolist(), VOLTS.tolist(), strict=True)]
ANALOGUE = {
    "wfm 1": wfm(1),
    "wfm 2, big-endian": wfm(2, ">"),
    "wfm 3": wfm(),
    "isf": isf(),
    "isf, short keywords": isf(short=True),
    "trc": trc(),
    "trc, big-endian": trc(">"),
    "trc 1": first_trc(),
    "Keysight": scope_bin(),
    "Rigol": scope_bin(b"RG01"),
    "Rigol, 64-bit": scope_bin(b"RG03"),
    "gzip": gzip.compress(TABLE, mtime=0),
    "bzip2": bz2.compress(TABLE),
    "xz": lzma.compress(TABLE),
    "zip": zipped({"__MACOSX/._a.csv": "", "bench/a.csv": TABLE}),
    "zipped wfm": zipped({"a.wfm": wfm()}),
    "npz": zipped({"t_ms.npy": npy(TIMES * 1e3), "A_mV.npy": npy(VOLTS * 1e3)}),
    "npy": npy(np.rec.fromarrays([TIMES, VOLTS], names="time,A_V")),
    "xlsx": workbook(ROWS),
}
BINARIES = ANALOGUE | {"sigrok": session(), "frames": wfm(frames=(CODES, CODES))}
