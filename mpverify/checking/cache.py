"""Results of earlier checks, kept under a digest of all that they rest on.

A result rests on its requirement's meaning, the board, the model, the options and mpverify's own code. It does not rest
on the other requirements, so an edit to one of them costs only that one. A file that is damaged is only a miss.
"""

import hashlib
import pickle
import platform
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Final

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core import sealed
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Result, Verdict
from mpverify.language.records import Tested
from mpverify.language.tree import Band, LimitRef, Number, Spec, walk

_KEPT_SECONDS: Final = 30 * 24 * 3600


@frozen
class ResultKey:
    """The two names under which one requirement's result may be kept."""

    unbroken: str
    broken: str
    """A failure offers a rewrite, which may use any row or phrase of the spec. So it rests on all of them."""


class ResultKeys:
    """The keys of the results of one spec on one model."""

    def __init__(self, rig: Rig, options: object) -> None:
        spec = self._spec = rig.spec
        model = [path.read_bytes() for path in rig.model.files]
        self._shared = _digest(_own_code(), options, rig.model.name, model, _board_of(spec))
        rows = [(row.id, row.min, row.typ, row.max, row.method, row.conditions) for row in spec.limits]
        self._vocabulary = _digest(rows, spec.phrases, spec.assumptions, spec.claims)

    def of(self, item: Tested, selection: Iterable[str]) -> ResultKey:
        """`selection` is the part of a command line that picks `item`, which its replays repeat."""
        unbroken = _digest(self._shared, item, item in self._spec.weaknesses, list(selection), self._figures_near(item))
        return ResultKey(unbroken, _digest(unbroken, self._vocabulary))

    def _figures_near(self, item: Tested) -> list[object]:
        """The rows and assumptions that `item` names, and the rows that have one of its figures for a limit."""
        nodes = [each for node in (item, *item.conditions.history) for each in walk(node)]
        names = {item.id, *item.assuming, *(node.id for node in nodes if isinstance(node, LimitRef | Band))}
        figures = {node.value for node in nodes if isinstance(node, LimitRef | Number)}
        figures |= {end for row in self._spec.limits if row.id == item.id for end in (row.min, row.max) if end}
        rows = (row for row in self._spec.limits if row.id in names or row.min in figures or row.max in figures)
        assumed = (each for name, each in self._spec.assumptions.items() if name in names)
        return [*((row.id, row.min, row.typ, row.max, row.dimension.unit) for row in rows), *assumed]


class ResultCache:
    """A folder with one file for each result. Files that are a month old are removed."""

    def __init__(self, folder: Path) -> None:
        self.reused = 0
        """How many results have been found here."""
        self._folder: Path | None = folder
        try:
            sealed.make_private(folder)
        except OSError as problem:
            self._give_up(problem.strerror or str(problem))
            return
        oldest = time.time() - _KEPT_SECONDS
        for path in folder.glob("*.result"):
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()

    def find(self, key: ResultKey) -> Result | None:
        """The result that was kept under `key`. Unless it is a failure, its basis is left to be worked out again."""
        for name in (key.unbroken, key.broken):
            if self._folder and (content := sealed.fetch(self._folder / f"{name}.result")):
                self.reused += 1
                result: Result = pickle.loads(content)
                return result if name == key.broken else evolve(result, basis=None)
        return None

    def keep(self, key: ResultKey, result: Result) -> None:
        name = key.broken if result.verdict in (Verdict.FAIL, Verdict.TYPICAL) else key.unbroken
        try:
            if self._folder:
                sealed.keep(self._folder / f"{name}.result", pickle.dumps(result))
        except InputError as problem:
            self._give_up(problem.diagnostics[0].message)

    def _give_up(self, reason: str) -> None:
        print(f"warning: {self._folder}: {reason}; results will not be kept for the next check", file=sys.stderr)
        self._folder = None


def _board_of(spec: Spec) -> tuple[object, ...]:
    """What every test of `spec` shares. A field that `Spec` gains counts here until it is listed."""
    shared = evolve(spec, requirements=(), limits=(), design_rules=(), claims=(), exclusions=(), weaknesses=())
    shared = evolve(shared, files=(), fingerprint="", model=None, phrases={}, assumptions={}, overridden=frozenset())
    return shared, sorted(spec.overridden)


@cache
def _own_code() -> str:
    """A digest of mpverify's source, and of the versions that it runs on."""
    package = Path(__file__).parents[1]
    source = hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(package.rglob("*.py"))))
    return _digest(
        source.hexdigest(), platform.python_version(), version("numpy"), version("numba"), version("z3-solver")
    )


def _digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:40]
