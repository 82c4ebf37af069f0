"""The shipped specs as earlier releases had them, in a folder or a zip file for each, and a spec as it read then.

A sheet or a result that was stored with an earlier release names only its whole spec's fingerprint. Reading the spec
again over that release's files shows which of its requirements have changed since.

To add a release, run `git archive -9 -o NUMBER.zip COMMIT:spec "*.req"` at the top of the tree, and move the file here.
"""

from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.core.files import read_text, shipped
from mpverify.language.loader import load_spec
from mpverify.language.tree import InLab, Measured, Spec


def as_released(source: str | Path, fingerprint: str) -> Spec | None:
    """The spec `source` over the shipped files of the release with which it had `fingerprint`, if there is one."""
    for release in sorted(Path(__file__).parent.glob("[0-9]*"), reverse=True):
        texts = {shipped("spec") / name: text for name, text in _files(release).items()}
        with suppress(InputError):  # it may use what that release did not have
            if (spec := load_spec(source, overlay=texts)).fingerprint == fingerprint:
                return _as_the_same_tests(spec, load_spec(source))
    return None


def _files(release: Path) -> dict[str, str]:
    """The text of each .req file of a release, by its path under spec/."""
    if release.is_dir():
        return {str(path.relative_to(release)): read_text(path) for path in release.rglob("*.req")}
    with ZipFile(release) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist() if name.endswith(".req")}


def _as_the_same_tests(released: Spec, today: Spec) -> Spec:
    """`released`, with the changes since then that leave a lab's old readings standing.

    A row that was measured `in lab` may have gained a method. A rule may have gained `at rest`, which asks for less.
    """
    resting = {rule.id for rule in today.requirements if rule.conditions.at_rest}
    rules = (
        evolve(rule, conditions=evolve(rule.conditions, at_rest=True)) if rule.id in resting else rule
        for rule in released.requirements
    )
    methods = {row.id: row.method for row in today.limits if isinstance(row.method, Measured)}
    rows = (
        evolve(row, method=methods[row.id]) if isinstance(row.method, InLab) and row.id in methods else row
        for row in released.limits
    )
    return evolve(released, requirements=tuple(rules), limits=tuple(rows))
