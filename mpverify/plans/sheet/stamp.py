"""The stamp on each row of a results sheet: which spec the plan was made from, and what it asked for.

Every row carries it, so it survives sorting, a deleted title and a split into several files.
"""

import base64
import math
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Final
from urllib.parse import quote, unquote

from attrs import frozen

from mpverify.core.diagnostics import Span, error

VERSION: Final = 3
"""Only a short plan or a retest needs format 3. Any other plan has format 2, which older releases can judge."""
MARK: Final = "mpverify-sheet/"
MOST_SAMPLES: Final = 1000
MOST_LOTS: Final = 100
_MOST_PICK_BYTES: Final = 1_000_000


@frozen
class Pick:
    """One row of the full plan that a short plan keeps."""

    test: str
    corner: int
    """Counted from 1, among the full plan's corners of the test."""
    string: str
    """As the String column has it: a number, `all`, or nothing."""
    runs: tuple[int, ...] = ()
    """Which of the row's runs are made, counted from 1. None at all means every one."""


@frozen(kw_only=True, cache_hash=True)
class Sampling:
    """How much testing a plan asks for. With the spec, it gives the list of readings."""

    only: tuple[str, ...] = ()
    samples: int = 5
    """Units from each lot."""
    lots: int = 1
    temperatures: tuple[float, ...] = ()
    supplies: tuple[float, ...] = ()
    """These two stand in for the corners that the spec states."""
    guard_band: float = 0.0
    """In multiples of each reading's uncertainty; 0 is simple acceptance."""
    picks: tuple[Pick, ...] = ()
    """All that a short plan asks for. A full plan has none."""
    retest: bool = False
    """The plan repeats what earlier results left open, so its readings are the newer ones."""

    @property
    def flaw(self) -> str | None:
        if not (1 <= self.samples <= MOST_SAMPLES and 1 <= self.lots <= MOST_LOTS):
            return f"a plan takes 1 to {MOST_SAMPLES} samples from each of 1 to {MOST_LOTS} lots"
        if not all(map(math.isfinite, (*self.temperatures, *self.supplies, self.guard_band))) or self.guard_band < 0:
            return "corners and the guard band are finite numbers, and the guard band is not negative"
        return None


@frozen
class Stamp:
    """What a row of a results sheet says of the plan that it came from."""

    part: str
    fingerprint: str
    scope: Sampling
    board: str = ""
    """A digest of the test circuit. Format 1 has none."""
    test: str = ""
    """The fingerprint of the row's own requirement. Format 1 has none."""

    def __str__(self) -> str:
        """ASCII without commas, semicolons or quotes, which no spreadsheet or code page alters."""
        scope = self.scope
        fields: dict[str, Sequence[object]] = {
            "part": [self.part],
            "spec": [self.fingerprint],
            "board": [self.board],
            "test": [self.test],
            "samples": [scope.samples],
            "lots": [scope.lots],
            "temperatures": scope.temperatures,
            "supplies": scope.supplies,
            "guard": [scope.guard_band] if scope.guard_band else [],
            "only": scope.only,
            "retest": [1] if scope.retest else [],
            "picks": [_packed(scope.picks)] if scope.picks else [],
        }
        written = {name: "/".join(quote(str(value), safe="[]:") for value in values) for name, values in fields.items()}
        version = VERSION if scope.picks or scope.retest else 2
        return " ".join([f"{MARK}{version}", *(f"{name}={text}" for name, text in written.items() if text)])

    @classmethod
    def read(cls, text: str, span: Span) -> "Stamp":
        mark, *words = text.split()
        if mark.startswith(MARK) and mark.removeprefix(MARK) not in map(str, range(1, VERSION + 1)):
            message = f"this sheet has format {mark.removeprefix(MARK)}, and this mpverify reads up to format {VERSION}"
            raise error("sheet-version", message, span, "judge it with the mpverify that made the plan")
        fields = {name: list(map(unquote, text.split("/"))) for name, _, text in (w.partition("=") for w in words)}
        try:
            scope = Sampling(
                only=tuple(fields.pop("only", ())),
                samples=int(fields.pop("samples")[0]),
                lots=int(fields.pop("lots")[0]),
                temperatures=tuple(map(float, fields.pop("temperatures", ()))),
                supplies=tuple(map(float, fields.pop("supplies", ()))),
                guard_band=float(fields.pop("guard", ["0"])[0]),
                picks=_unpacked(fields.pop("picks")[0]) if "picks" in fields else (),
                retest=bool(fields.pop("retest", ())),
            )
            digests = (fields.pop(name, [""])[0] for name in ("board", "test"))
            stamp = cls(fields.pop("part")[0], fields.pop("spec")[0], scope, *digests)
        except (KeyError, ValueError, zlib.error):
            stamp = None
        if stamp is None or fields or stamp.scope.flaw:
            raise error("sheet-stamp", "the plan's stamp has been altered", span, "copy it from another row")
        return stamp


@lru_cache(4)  # every row of a sheet has the same picks
def _packed(picks: tuple[Pick, ...]) -> str:
    """The picks as one word. It is compressed, because it must fit a cell, and has a checksum."""
    lines = (f"{pick.test}\t{pick.corner}\t{pick.string}\t{' '.join(map(str, pick.runs))}" for pick in picks)
    return base64.urlsafe_b64encode(zlib.compress("\n".join(lines).encode(), 9)).decode().rstrip("=")


@lru_cache(4)
def _unpacked(word: str) -> tuple[Pick, ...]:
    stream = zlib.decompressobj()
    text = stream.decompress(base64.urlsafe_b64decode(word + "=="), _MOST_PICK_BYTES).decode()
    if not stream.eof:
        raise ValueError("the picks are cut short")
    rows = (line.split("\t") for line in text.split("\n"))
    return tuple(Pick(test, int(corner), string, tuple(map(int, runs.split()))) for test, corner, string, runs in rows)
