"""Python that was written for the release, or by it."""

import json
import os
import pkgutil
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mpverify

from .surface import entries, parameters, released

API = released("python")


def test_a_script_on_the_api(project, capsys):
    runpy.run_path("script.py", run_name="__main__")
    found = json.loads(capsys.readouterr().out)
    assert "NO_SUCH_PART" in found.pop("refusal")
    assert found == {
        "merged": [["MY_CURRENT", "model", "PASS"], ["T_LEDX_OV", "bench", "PASS"], ["SHORT-1", "bench", "FAIL"]],
        "statuses": [0, 1, 0, 1, 3, 0],
        "strict": 1,
        "sentence": ["rule:1", ["mpverify", "simulate"]],
        "delay": pytest.approx(1.6e-3, abs=2e-6),
        "margin": [pytest.approx(0.3e-3, abs=2e-6), "s"],
        "seed": 3,
        "finished": True,
    }
    assert len([path for path in Path("out").iterdir() if path.stat().st_size]) == 8


def test_a_generated_module_of_format_1(project):
    command = [sys.executable, "-m", "pytest", "generated", "--junitxml=junit.xml"]
    environment = os.environ | {"MPVERIFY_EXAMPLES": "2", "MPVERIFY_SEED": "7", "MPVERIFY_STRICT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("skipped")) == ("6", "0")


def test_a_generated_module_still_fails_when_its_spec_does(project):
    spec = Path("user/rules.req")
    spec.write_text(spec.read_text(encoding="utf-8").replace("VOUT < 36V", "VOUT < 20V"), encoding="utf-8")
    module = runpy.run_path("generated/test_rules.py")
    with pytest.raises(pytest.fail.Exception, match="MY-2"):
        module["test_my_2"]()


@pytest.mark.parametrize(("release", "name", "old"), list(entries("python", "signatures")))
def test_every_released_call_still_fits(release, name, old):
    new = parameters(pkgutil.resolve_name(name))
    today = {one["name"]: one for one in new}
    for place, one in enumerate(old):
        if one["kind"] == "KEYWORD_ONLY":
            assert today[one["name"]]["kind"] in ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        else:
            assert (new[place]["name"], new[place]["kind"]) == (one["name"], one["kind"])
        assert today[one["name"]]["optional"] or not one["optional"]
    assert {one["name"] for one in new if not one["optional"]} <= {one["name"] for one in old}


@pytest.mark.parametrize(("release", "name", "members"), list(entries("python", "members")))
def test_every_released_name_is_still_there(release, name, members):
    owner = pkgutil.resolve_name(name)
    assert [member for member in members if not hasattr(owner, member)] == []


def test_verdicts_are_their_own_names():
    assert all(mpverify.Verdict[name] == name for name in API["members"]["mpverify:Verdict"] if name.isupper())


def test_records_keep_their_fields(project):
    run = mpverify.Run.merged(
        [
            mpverify.check("user/mistaken.req", only=["TOO-LOW"], examples=0),
            mpverify.check("MP3388", only=["V_CC", "SHORT-1", "LATCH-1"], examples=0),
        ]
    )
    for path, fields in API["records"].items():
        records = [run]
        for name in path.split(".")[1:]:
            values = [getattr(record, name) for record in records]
            records = [one for value in values for one in (value if isinstance(value, tuple) else [value]) if one]
        assert [field for field in fields if not hasattr(records[0], field)] == [], path
