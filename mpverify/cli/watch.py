"""`check --watch`: one warm process that rechecks what each saved edit changes."""

import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Final, NoReturn

import click
from attrs import evolve

from mpverify.checking.grounds import with_grounds
from mpverify.checking.properties import Campaign
from mpverify.checking.targets import Target, load_targets
from mpverify.cli.common import OutputFormat, sources
from mpverify.cli.output import progress, show
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Result, Run
from mpverify.language.records import Tested, select_among

POLL_SECONDS: Final = 0.1


class Rechecker:
    """Remembers each verdict for as long as everything that it rests on stays the same."""

    def __init__(self, load: Callable[[], list[Target]], only: Collection[str], campaign: Campaign) -> None:
        self._load = load
        self._only = only
        self._campaign = campaign
        self._known: dict[str, tuple[object, dict[Tested, Result]]] = {}
        self.files: set[Path] = set()
        self.rechecked = 0

    def run(self) -> Run:
        """Load the specs afresh, and test only the items whose verdict may have changed."""
        targets = self._load()
        self.files = {file for target in targets for file in target.files}
        self.rechecked = 0
        chosen = select_among([target.rig.spec for target in targets], self._only)
        return Run.merged(self._recheck(target, items) for target, items in zip(targets, chosen, strict=True))

    def _recheck(self, target: Target, items: Sequence[Tested]) -> Run:
        spec = target.rig.spec
        surroundings = evolve(spec, fingerprint="", requirements=(), limits=(), design_rules=(), claims=(), phrases={})
        rows = [(row.id, row.min, row.typ, row.max) for row in spec.limits]  # design rules look these up
        basis = (surroundings, rows, target.rig.model)
        before, results = self._known.get(target.source, (None, {}))
        results = results if before == basis else {}
        changed = [item for item in items if item not in results]
        with progress("checking") as report:
            for done, item in enumerate(changed):
                report(done, len(changed))
                results[item] = target.result(item, self._campaign)
        self.rechecked += len(changed)
        self._known[target.source] = (basis, {item: results[item] for item in items})
        return with_grounds(target.run([results[item] for item in items], self._campaign), target.rig)


def keep_checking(
    specs: Sequence[str],
    rules: Sequence[str],
    only: Collection[str],
    model: str | None,
    campaign: Campaign,
    output_format: OutputFormat,
    outputs: Sequence[Path],
    *,
    strict: bool,
) -> NoReturn:
    """Check the specs, then again after each change to one of their files, until Ctrl-C."""
    rechecker = Rechecker(lambda: load_targets(sources(specs), rules, model), only, campaign)
    blamed: set[Path] = set()

    def stamps() -> dict[Path, int | None]:
        named = [Path(argument) for argument in specs or ["spec"]]
        files = {*rechecker.files, *blamed, *named, *(file for folder in named for file in folder.rglob("*.req"))}
        return {file: _stamp(file) for file in files}

    while True:
        before, started = stamps(), time.perf_counter()
        try:
            run = rechecker.run()
            click.clear()
            show(run.strictly() if strict else run, output_format, outputs)
            status = f"Rechecked {rechecker.rechecked} of {len(run.results)} in {time.perf_counter() - started:.2f} s. "
        except InputError as problem:
            blamed = {Path(diagnostic.span.file) for diagnostic in problem.diagnostics if diagnostic.span}
            click.clear()
            click.echo(str(problem), err=True)
            status = ""
        click.echo(f"{status}Watching for edits; Ctrl-C stops.", err=True)
        seen = {file: before.get(file, stamp) for file, stamp in stamps().items()}  # an edit during the run counts
        while stamps() == seen:
            time.sleep(POLL_SECONDS)


def _stamp(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns if file.is_file() else None
    except OSError:  # an editor is replacing it just now
        return None
