"""Datasheet requirements, tested on a model and judged on the bench.

    run = mpverify.check("MP3388", rules=["when LEDx>5.5V for 1.6ms then string off"])
    run.results[0].verdict          # Verdict.TYPICAL
    mpverify.write_report(run, "report.html")

The names in `__all__`, and `mpverify.testing`, are the public interface. Each function imports
what it needs when it is called, so that importing the package stays quick.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Result, Run, Verdict

__all__ = ["InputError", "Result", "Run", "Verdict", "check", "judge", "write_plan", "write_report"]


def check(
    *specs: str | Path,
    rules: Sequence[str] = (),
    only: Collection[str] = (),
    model: str | Path | None = None,
    seed: int = 0,
    examples: int = DEFAULT_EXAMPLES,
    explore: bool = False,
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
    prove: bool = False,
) -> Run:
    """Test each spec, a shipped part's name or a .req file, on its model.

    `rules` are sentences to test instead of the spec's own. With `explore`, each pass also lists the held controls
    that would break it. With `prove`, each rule that passes is then proved if it can be. `jobs=None` uses every core;
    with more than one job, the calling script needs the usual `if __name__ == "__main__":` guard.
    """
    from mpverify.checking import properties, targets, workers

    def listen(done: int, total: int, _latest: Result | None) -> None:
        if progress:
            progress(done, total)

    campaign = properties.Campaign(seed, examples, explore, prove)
    return targets.check(targets.load_targets(specs, rules, model), only, campaign, jobs or workers.cores(), listen)


def judge(
    spec: str | Path,
    *files: str | Path,
    signals: Mapping[str, str] | None = None,
    map_file: str | Path | None = None,
    only: Collection[str] = (),
    guard_band: float = 0.0,
) -> Run:
    """Judge captures and results sheets by the requirements of `spec`.

    `signals` maps each signal to a channel, as in `{"I_LED3": "CH2/10ohm"}`. A mapping file can also hold
    filters and test conditions. `guard_band` is how many times its uncertainty a reading must be inside a limit.
    """
    from mpverify.judging import judge
    from mpverify.language import load_spec

    paths, wiring = [Path(file) for file in files], None if map_file is None else Path(map_file)
    return judge(load_spec(spec), paths, signals=signals, map_file=wiring, only=only, guard_band=guard_band)


def write_plan(
    spec: str | Path,
    *paths: str | Path,
    only: Collection[str] = (),
    samples: int | None = None,
    lots: int = 1,
    hours: float | None = None,
) -> None:
    """Write the lab's test plan to each of `paths`: .md, .html, .json, or with a results sheet .xlsx or .csv.

    With `hours`, it has the tests that fit that time on one unit. `samples` is 5 unless given, or 1 with `hours`.
    """
    from mpverify.plans import printing

    printing.write_plan(spec, *paths, only=only, samples=samples, lots=lots, hours=hours)


def write_report(run: Run, path: str | Path) -> None:
    """Write `run` in the format that the extension names: .md, .html, .xlsx, .csv, .json, or .xml for JUnit."""
    from mpverify import reports

    reports.write_report(run, Path(path))
