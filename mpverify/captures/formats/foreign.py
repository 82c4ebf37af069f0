"""Binary formats that are not read: what each is, and how to get its samples out."""

import re
from typing import Final

from mpverify.captures.formats.archives import members
from mpverify.captures.formats.labfile import AS_CSV, LabFile

_AS_ARRAYS: Final = "save its time and signals as CSV, or with numpy.savez"
_UNPACK: Final = "unpack it first"
_SALEAE: Final = "a Saleae Logic capture", "in Logic, export the raw data as CSV"
_RIGOL: Final = "a Rigol .wfm file", "have the scope save the waveform as .bin or CSV"
_BY_CONTENT: Final = {
    rb"\x89HDF": ("an HDF5 file, such as Keysight's .h5", "have the scope save the waveform as .bin or CSV"),
    rb"TDSm": ("an NI TDMS file", "write it as .lvm from LabVIEW, or export it as CSV"),
    rb"MATLAB \d": ("a MATLAB .mat file", "write it as CSV with writetable"),
    rb"<SALEAE>": _SALEAE,
    rb"[\xa1\xa5]\xa5|\x01\xff\xff\xff": _RIGOL,
    rb"%WDF": ("a Yokogawa .wdf file", "have the instrument, or Xviewer, save it as ASCII CSV"),
    rb"SPB[A-Z]": ("an OWON .bin file", AS_CSV),
    rb"Format,[^\n;]*;": ("a GW Instek .lsf file", AS_CSV),
    rb"RIFF....WAVE": ("a WAV file, with no scale in volts", AS_CSV),
    rb"PAR1\x15": ("a Parquet file", _AS_ARRAYS),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_ARRAYS),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM....\0\0\0\0|II\*\0|%PDF": ("a picture or a document", AS_CSV),
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Office file", "save it as .xlsx or CSV, with no password"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": ("a 7z, RAR, Zstandard or tar archive", _UNPACK),
}
_BY_MEMBER: Final = {
    "meta.json": _SALEAE,
    "header": ("a DSView .dsl capture", "in DSView, export it as VCD or CSV"),
    "content.xml": ("an OpenDocument file", "save it as .xlsx or CSV"),
}
_BY_EXTENSION: Final = {
    ".psdata": ("a PicoScope .psdata file", "in PicoScope, save it as CSV"),
    ".wfm": _RIGOL,
    ".bin": ("a .bin file that is not Keysight's or Rigol's, perhaps Siglent's or Rohde & Schwarz's", AS_CSV),
    ".wvf": ("a Yokogawa .wvf file", AS_CSV),
    ".fsdb": ("a Verdi FSDB dump", "convert it with fsdb2vcd"),
    ".wlf": ("a Questa WLF dump", "convert it with wlf2vcd"),
    ".ghw": ("a GHDL dump", "run GHDL with --vcd or --fst"),
    ".tr0": ("an HSPICE transient file", "export the traces as CSV"),
    ".tran": ("a Spectre PSF file", "in ViVA, export the traces as CSV or VCSV"),
    ".qraw": ("a QSPICE raw file", "export the traces as CSV"),
    ".dat": ("a binary .dat file, perhaps PSpice's", "export the traces as CSV"),
}


def refuse_if_known(file: LabFile) -> None:
    for magic, (what, help) in _BY_CONTENT.items():
        if re.match(magic, file.head, re.DOTALL):
            raise file.unsupported(what, help)
    if file.path.suffix.lower() == ".psdata":  # packed with gzip, which would hide what it is
        raise file.unsupported(*_BY_EXTENSION[".psdata"])
    for name in _BY_MEMBER.keys() & members(file).keys():
        raise file.unsupported(*_BY_MEMBER[name])


def refuse_if_binary(file: LabFile) -> None:
    if "\0" in file.text.rstrip("\0"):
        raise file.unsupported(*_BY_EXTENSION.get(file.path.suffix.lower(), ("a binary file of no known kind", AS_CSV)))
