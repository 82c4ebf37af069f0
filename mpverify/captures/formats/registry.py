"""The formats that are read, in the order in which they are tried. To add one, write its module and list it here."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from attrs import evolve

from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats import (
    archives,
    arrays,
    cadence,
    foreign,
    fst,
    gw_instek,
    hantek,
    keysight_bin,
    labview,
    lecroy_trc,
    sigrok,
    spice,
    tektronix_isf,
    tektronix_wfm,
    vcd,
    workbooks,
    yokogawa,
)
from mpverify.captures.formats.labfile import CaptureFormat, LabFile, Packaging
from mpverify.captures.formats.tables import table
from mpverify.core.diagnostics import InputError

BINARY: Final[tuple[CaptureFormat, ...]] = (
    tektronix_wfm,
    tektronix_isf,
    lecroy_trc,
    keysight_bin,
    sigrok,
    arrays,
    fst,
    spice,
)
PACKAGINGS: Final[tuple[Packaging, ...]] = (workbooks, archives)
TEXT: Final[tuple[CaptureFormat, ...]] = (vcd, labview, yokogawa, gw_instek, hantek, cadence, table)
MOST_WRAPPINGS: Final = 2


def read_file(file: LabFile, wrappings: int = 0) -> Capture:
    if reader := next((each for each in BINARY if each.recognises(file)), None):
        return _named_apart(reader.read(file))
    foreign.refuse_if_known(file)
    if packaging := next((each for each in PACKAGINGS if each.recognises(file)), None):
        return _read_packed(packaging, file, wrappings)
    foreign.refuse_if_binary(file)
    if reader := next((each for each in TEXT if each.recognises(file)), None):
        return _named_apart(reader.read(file))
    raise file.refusal("no-table", "the file is empty")


def _read_packed(packaging: Packaging, file: LabFile, wrappings: int) -> Capture:
    """What is inside, under the name of the file that the user gave."""
    if wrappings == MOST_WRAPPINGS:
        raise file.refusal("too-large", f"the file is packed more than {MOST_WRAPPINGS} deep", "unpack it first")
    with TemporaryDirectory() as folder:
        inner = packaging.unpack(file, Path(folder))
        try:
            capture = read_file(LabFile.opened(inner, file.options, lambda _: None), wrappings + 1)
        except InputError as problem:
            found = problem.diagnostics
            placed = (evolve(each, span=each.span and evolve(each.span, file=str(file.path))) for each in found)
            raise InputError(*placed) from None
    return evolve(capture, path=file.path)


def _named_apart(capture: Capture) -> Capture:
    """Channels that share a name are numbered, so that each can be mapped. The bare name stays, and is ambiguous."""
    counts, seen = Counter(channel.name for channel in capture.channels), Counter[str]()

    def numbered(channel: Channel) -> Channel:
        if channel.path or counts[channel.name] == 1:
            return channel
        seen[channel.name] += 1
        return evolve(channel, name=f"{channel.name} #{seen[channel.name]}", aliases=(*channel.aliases, channel.name))

    return evolve(capture, channels=tuple(map(numbered, capture.channels)))
