"""The shipped specs as earlier releases had them, a folder for each, and a spec as it read then.

A sheet or a result that was stored with an earlier release names only its whole spec's fingerprint. Reading the spec
again over that release's files shows which of its requirements have changed since.
"""

from contextlib import suppress
from pathlib import Path

from mpverify.core.diagnostics import InputError
from mpverify.core.files import read_text, shipped
from mpverify.language.loader import load_spec
from mpverify.language.tree import Spec


def as_released(source: str | Path, fingerprint: str) -> Spec | None:
    """The spec `source` over the shipped files of the release with which it had `fingerprint`, if there is one."""
    for release in sorted(Path(__file__).parent.glob("[0-9]*")):
        texts = {shipped("spec") / path.relative_to(release): read_text(path) for path in release.rglob("*.req")}
        with suppress(InputError):  # it may use what that release did not have
            if (spec := load_spec(source, overlay=texts)).fingerprint == fingerprint:
                return spec
    return None
