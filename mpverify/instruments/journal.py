"""A run's folder: the journal of all that was tried, and the captures.

The journal is JSON, an event a line. It is only ever added to, and each line is on the disk before the bench moves on.
So whatever stops a run, the readings before it are kept, and a later attempt cannot take the place of an earlier one.
Each line ends with a seal, which digests it and all before it, so that one which is edited or taken out is noticed.
"""

import datetime
import hashlib
import json
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Final, NamedTuple

import cattrs
import numpy as np
from attrs import fields_dict, frozen

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import replacing, unreadable
from mpverify.core.results import InstrumentUsed, Verdict
from mpverify.core.units import PS_PER_SECOND
from mpverify.instruments.records import BEST, HIGHEST, LOWEST, BoundedSignal
from mpverify.language.tree import Spec
from mpverify.monitor.observations import BenchFinding
from mpverify.plans.sheet.revisions import changed_by_upgrade
from mpverify.plans.sheet.stamp import Stamp

FORMAT: Final = 1
JOURNAL: Final = "journal.jsonl"
_MOST_EDGES: Final = 10_000


class RunPlace(NamedTuple):
    """Which run of the plan."""

    lot: int
    unit: int
    test: str
    corner: str
    string: str
    run: int


@frozen(kw_only=True)
class Attempt:
    """One run that came to a finding."""

    place: RunPlace
    finding: BenchFinding
    taken: str
    operator: str
    captures: dict[str, str]
    """Each file's path in the folder, and its SHA-256."""
    by_hand: bool = False


@frozen
class VirtualUnits:
    """What a virtual bench has in its socket."""

    path: str
    """The model's. It may move; only the digests must stay."""
    model_sha256: str
    """Of the model's files, with all that it includes."""
    dies_sha256: str

    @classmethod
    def of(cls, files: Sequence[Path], dies: Iterable[Mapping[str, float]]) -> "VirtualUnits":
        contents = (sorted(map(digest_of, files)), [sorted(die.items()) for die in dies])
        model, values = (hashlib.sha256(json.dumps(each).encode()).hexdigest() for each in contents)
        return cls(str(files[0]), model, values)


def now() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


class RunJournal:
    """What the folder holds of a run, which grows as it goes on."""

    def __init__(
        self, folder: Path, plan: str, model: str, units: VirtualUnits | None = None, *, spec: Spec | None = None
    ) -> None:
        """`plan` is the plan's stamp, and `model` names the virtual unit's, if it is one. All must be as they were.

        With the plan's `spec`, the journal outlives an upgrade of mpverify. Tests that have changed are then run again.
        """
        self.folder, self.path = folder, folder / JOURNAL
        self.attempts: defaultdict[RunPlace, list[Attempt]] = defaultdict(list)
        self.faults: list[tuple[RunPlace | None, str]] = []
        self.serials: dict[tuple[int, int], str] = {}
        self.instruments: dict[InstrumentUsed, None] = {}
        self.simulated = bool(model)
        self.prompts = 0
        """How often the operator has been called, in all sessions."""
        self.unfinished: RunPlace | None = None
        """A run that was begun, with nothing to show that the bench was safe after it."""
        self._opening = {"event": "plan", "format": FORMAT, "plan": plan, "model": model}
        self._opening |= {"units": cattrs.unstructure(units)} if units else {}
        self._stamp, self._units, self._spec = plan, units, spec
        self._last_stamp = ""
        """That of the journal's latest `plan` event. A run adds such an event if its own stamp is another."""
        self._outdated: Collection[str] = ()
        """The tests that have changed since that stamp's plan. Of their attempts under it, only failures count."""
        self._size = self._whole = 0
        """The file's length as we know it, and how much of that is whole lines."""
        self._is_unended = False
        self._saved = 0
        """The number of the last capture."""
        self._seal = ""
        if self.path.exists():
            self._read()

    def write(self, event: str, **fields: object) -> None:
        """Add an event, and return once it is on the disk."""
        events, seal = [] if self._last_stamp == self._stamp else [dict(self._opening)], self._seal
        events.append(json.loads(json.dumps({"event": event, "time": now(), **cattrs.unstructure(fields)})))
        for each in events:
            each["seal"] = seal = _sealed(seal, each)
        lines = ("\n" * self._is_unended + "".join(json.dumps(each) + "\n" for each in events)).encode()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                if file.tell() != self._size:
                    raise error("journal-in-use", "another run is writing to this journal", Span(str(self.path)))
                file.truncate(self._whole)  # a line that a power cut left half written
                file.write(lines)
                file.flush()
                os.fsync(file.fileno())
        except OSError as problem:
            raise error("unwritable", f"cannot write the journal: {problem.strerror}", Span(str(self.path))) from None
        self._size = self._whole = self._whole + len(lines)
        self._is_unended, self._seal, self._last_stamp, self._outdated = False, seal, self._stamp, ()
        self._take(events[-1])

    def save(
        self, place: RunPlace, signals: Mapping[str, BoundedSignal], units: Mapping[str, str], origin: int
    ) -> dict[str, str]:
        """Keep the signals of one making of a run as NumPy arrays, which `inspect` and `judge` read."""
        self._saved += 1
        name = re.sub(r"[^\w.-]+", "_", f"L{place.lot}-U{place.unit}-{place.test}", flags=re.ASCII)[:80]
        while (path := self.folder / "captures" / f"{self._saved:05}-{name}.npz").exists():
            self._saved += 1
        times = np.unique(np.concatenate([_instants(each) for each in signals.values()]))
        arrays: dict[str, Any] = {"time (s)": (times - origin) / PS_PER_SECOND}
        for signal, bounded in signals.items():
            is_set = (bounded.values[LOWEST] == bounded.values[HIGHEST]).any()  # a source's level may be on a threshold
            heading = f"{signal} ({units[signal]})" if units[signal] else signal
            arrays[heading] = bounded.at(times).astype(np.float64 if is_set else np.float32)
        arrays |= {"simulated": np.array(True)} if self.simulated else {}
        with (
            replacing(path) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for heading, array in arrays.items():
                with archive.open(f"{heading}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array)
        return {path.relative_to(self.folder).as_posix(): digest_of(path)}

    def _read(self) -> None:
        try:
            data = self.path.read_bytes()
        except OSError as problem:
            raise unreadable(self.path, problem) from None
        self._size, self._whole = len(data), max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        with suppress(ValueError, RecursionError):  # the last line is whole, and an editor has taken its end off
            json.loads(data[self._whole :])
            self._whole, self._is_unended = len(data), True
        help = "restore the file, or start again in another folder"
        for number, line in enumerate(data[: self._whole].splitlines(), 1):
            if not line.strip():
                continue
            span = Span(str(self.path), number)
            try:
                event = json.loads(line)
                if not self._seal or event["event"] == "plan":
                    self._require_same_run(event, span)
                written, self._seal = event.pop("seal"), _sealed(self._seal, event)
                if written != self._seal:
                    raise error("bad-journal", "this line has been changed, or one before it taken out", span, help)
                self._take(event)
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError, cattrs.BaseValidationError):
                raise error("bad-journal", "this line is not UTF-8 JSON as a run wrote it", span, help) from None

    def _require_same_run(self, opening: Mapping[str, Any], span: Span) -> None:
        if opening["format"] != FORMAT:
            message = f"this journal has format {opening['format']!r}, and this mpverify reads format {FORMAT}"
            raise error("journal-version", message, span)
        differing, self._last_stamp, self._outdated = (
            _differences(opening["plan"], self._stamp, span),
            opening["plan"],
            (),
        )
        if self._spec and "spec" in differing:
            changed = changed_by_upgrade(self._spec, Stamp.read(opening["plan"], span).fingerprint)
            if changed is not None:
                differing, self._outdated = [name for name in differing if name not in ("spec", "board")], changed
        if differing:
            message = f"this journal is of another plan: they differ in {', '.join(differing)}"
            raise error("other-plan", message, span, "give the spec and the options that began it, or another folder")
        if opening["model"] != self._opening["model"]:
            units = (
                f"a virtual {each['model']}" if each["model"] else "real units" for each in (opening, self._opening)
            )
            raise error("other-plan", "this journal is of {}, not of {}".format(*units), span, "give another folder")
        if self._units:
            began = cattrs.structure(
                opening.get("units") or dict.fromkeys(fields_dict(VirtualUnits), "?"), VirtualUnits
            )
            help = "give the --model and the --die that began it, or another folder"
            if began.model_sha256 != self._units.model_sha256:
                message = f"this journal is of another model: {began.path}, with the hash {began.model_sha256[:12]}"
                raise error("other-plan", message, span, help)
            if began.dies_sha256 != self._units.dies_sha256:
                raise error("other-plan", "this journal is of other dies", span, help)

    def _take(self, event: Mapping[str, Any]) -> None:
        match event["event"]:
            case "session":
                self.instruments |= dict.fromkeys(cattrs.structure(event["instruments"], list[InstrumentUsed]))
                self.simulated |= event["simulated"]
            case "unit":
                self.serials[event["lot"], event["unit"]] = event["serial"]
            case "begin":
                self.unfinished = RunPlace(*event["place"])
            case "reading":
                attempt = cattrs.structure(event["attempt"], Attempt)
                if attempt.place.test not in self._outdated or attempt.finding.verdict is Verdict.FAIL:
                    self.attempts[attempt.place].append(attempt)
                self._saved += len(attempt.captures)
                self.unfinished = None
            case "prompt":
                self.prompts += 1
            case "fault":
                self.faults.append((RunPlace(*event["place"]) if event["place"] else None, event["what"]))
            case "safe":
                self.unfinished = None


def _differences(began: str, wanted: str, span: Span) -> list[str]:
    """The fields in which two plans' stamps differ. Older releases wrote no picks, even for a short plan."""
    differing = {word.partition("=")[0] for word in set(began.split()[1:]) ^ set(wanted.split()[1:])}
    if "picks" in differing and Stamp.read(began, span).scope.picks in ((), Stamp.read(wanted, span).scope.picks):
        differing.remove("picks")
    return sorted(differing)


def _sealed(before: str, event: Mapping[str, Any]) -> str:
    """The seal of `event`, which follows the seal `before`. How its line is spaced or ended makes no difference."""
    return hashlib.sha256(json.dumps([before, event], sort_keys=True).encode()).hexdigest()[:16]


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _instants(bounded: BoundedSignal) -> np.ndarray[Any, np.dtype[np.int64]]:
    """The times of a signal's samples; or for a held signal, both sides of each edge."""
    times = bounded.signal(BEST, 0, "").times
    edges = times if bounded.held else times[1:][np.diff(times) == 0]
    return np.concatenate([times, edges[edges > times[0]] - 1000]) if len(edges) < _MOST_EDGES else times
