"""What is committed in generated/ is what the specs give today. To mend: python generated/refresh.py"""

import hashlib
import runpy

import pytest

from mpverify.checking.targets import Target
from mpverify.language import shipped_parts
from tests.conftest import ROOT


def test_the_modules_and_pages_are_current():
    texts = runpy.run_path(str(ROOT / "generated" / "refresh.py"))["exact_texts"]()
    assert [path.name for path, text in texts.items() if path.read_text(encoding="utf-8") != text] == []


@pytest.mark.parametrize("part", shipped_parts())
def test_the_plan_and_the_report_are_of_this_spec_and_model(part):
    target = Target.load(part)
    plan, report = ((ROOT / "generated" / f"{part}-{kind}.md").read_text("utf-8") for kind in ("plan", "report"))
    assert target.rig.spec.fingerprint in plan
    assert [file.name for file in target.files if hashlib.sha256(file.read_bytes()).hexdigest() not in report] == []
