"""A weakness is listed apart from the results, and changes no exit status."""

import json
import shlex
from pathlib import Path

from tests.conftest import run

SPEC = """use MP3388
req MINE: when disabled then shut down
weakness HIGH "An open string raises the output" varying OPEN1: always VOUT < 36V
weakness GONE "The output is never very high": always VOUT < 49V
"""


def check(*arguments):
    Path("mine.req").write_text(SPEC, encoding="utf-8")
    done = run("check", "mine.req", "--examples", 1, "--format", "json", *arguments)
    return done, json.loads(done.stdout)


def test_a_weakness_has_its_counterexample_and_one_that_holds_gets_a_warning(folder):
    done, document = check()
    high, gone = document["weaknesses"]
    assert (done.exit_code, [result["id"] for result in document["results"]]) == (0, ["MINE"])
    assert (high["verdict"], gone["verdict"], high["rewrite"]) == ("FAIL", "PASS", None)
    assert "OPEN1=1" in high["counterexample"]["replay"]
    assert "did not break the weakness GONE" in done.stderr
    assert "HIGH" not in done.stderr


def test_a_weakness_can_be_selected_and_replayed(folder):
    done, document = check("--only", "HIGH")
    (high,) = document["weaknesses"]
    assert (done.exit_code, document["results"]) == (0, [])
    assert "FAIL" in run(*shlex.split(high["counterexample"]["replay"])[1:]).output
