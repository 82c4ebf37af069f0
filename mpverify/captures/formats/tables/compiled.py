"""A regular block of a text table, read by Arrow's compiled reader."""

import codecs
from collections.abc import Sequence
from typing import Final

import numpy as np

from mpverify.captures.formats.tables.cells import Punctuation
from mpverify.core.trace import Values

_THREAD_BYTES: Final = 500_000


def read_block(block: str, punctuation: Punctuation, width: int, wanted: Sequence[int]) -> list[Values] | None:
    """The `wanted` columns of lines that each have `width` cells; or None if the block has anything irregular."""
    import pyarrow
    from pyarrow import csv

    data = block.replace("∞", "inf").encode()
    if not _quotes_are_plain(data, punctuation.separator) or data.startswith(codecs.BOM_UTF8):
        return None
    if punctuation.separator == " ":
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
    names = [str(at) for at in wanted]
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(data),
            csv.ReadOptions(column_names=[str(at) for at in range(width)], block_size=_THREAD_BYTES),
            csv.ParseOptions(delimiter=punctuation.separator, ignore_empty_lines=width > 1),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.float64()),
                include_columns=names,
                include_missing_columns=True,
                null_values=["", " ", "x", "X"],
                decimal_point=punctuation.decimal,
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    return [np.ascontiguousarray(column.to_numpy()) for column in table.columns]


def _quotes_are_plain(data: bytes, separator: str) -> bool:
    """Whether each quote opens or closes a whole cell, within its line. Arrow reads any other across rows."""
    if b'"' not in data:
        return True
    text = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes, bounds = np.flatnonzero(text == ord('"')), list(f'{separator}\n"'.encode())
    if separator == " " or (quotes.searchsorted(np.flatnonzero(text == ord("\n"))) % 2).any():
        return False
    return bool(np.isin(text[quotes[::2] - 1], bounds).all() and np.isin(text[quotes[1::2] + 1], bounds).all())
