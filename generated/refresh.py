"""Write this folder and the two generated pages of docs/ again, from the shipped specs and models.

The reports take the longest. Given the names of some parts, it writes only their plans and reports.
"""

import sys
from pathlib import Path

import mpverify
from mpverify.checking.pytests import module_name, pytest_module
from mpverify.checking.rig import Rig
from mpverify.core.files import write_text
from mpverify.language import load_spec, shipped_parts
from mpverify.model import load_model
from mpverify.reports.spec.coverage import coverage_page
from mpverify.reports.spec.diagrams import automata_page

HERE = Path(__file__).parent


def exact_texts() -> dict[Path, str]:
    """The files that need no simulation, and so are the same on every machine."""
    specs = [load_spec(part) for part in shipped_parts()]
    return {
        **{HERE / module_name(spec.part): pytest_module(Rig.of(spec), shipped_name=spec.part) for spec in specs},
        HERE.parent / "docs" / "coverage.md": coverage_page(specs),
        HERE.parent / "docs" / "automata.md": automata_page([load_model(Path(spec.model or "")) for spec in specs]),
    }


if __name__ == "__main__":
    for path, text in exact_texts().items():
        write_text(path, text)
    for part in sys.argv[1:] or shipped_parts():
        mpverify.write_plan(part, HERE / f"{part}-plan.md")
        mpverify.write_report(mpverify.check(part, jobs=None), HERE / f"{part}-report.md")
