"""Only a whole, real, confirmed bench run complies."""

import pytest

from mpverify.core.results import Quantity, Readings, Run
from mpverify.reports.compliance import assess, exit_status
from tests.reports.samples import result, run


def assessed(*runs):
    (part,) = assess(Run.merged(runs))
    return part


def test_a_whole_bench_run_complies_and_says_with_how_much():
    typical = result("T", "UNTESTED", kind="limit", typ=1.0)
    part = assessed(run(result("A"), result("B", strings=(1, 2), strings_in_use=(1, 2)), typical))
    assert part.complies and part.headline == "Complies with this spec's 2 requirements"


@pytest.mark.parametrize(
    ("runs", "why"),
    [
        ([run(result(evidence="model")), run(result(verdict="UNTESTED"))], "Judged on the model, not on the bench"),
        ([run(result(), not_selected=("B",))], "Left out of every run"),
        ([run(result(), result("B", "UNTESTED"))], "Not tested on the bench"),
        ([run(result(), result("B", "VACUOUS"))], "Never triggered"),
        ([run(result()), run(result(verdict="INCONCLUSIVE"))], "Inconclusive"),
        ([run(result(unconfirmed=("VIN = 6 V",)))], "does not confirm"),
        ([run(result(strings=(3,), strings_in_use=(1, 2, 3)))], "some of the strings"),
        ([run(result(readings=Readings(1, 1, 1, 1, missing=4)))], "readings missing"),
        ([run(result(), result(verdict="TYPICAL", evidence="model"))], "typical die only"),
        ([run(result(), simulated=True)], "The bench readings are simulated"),
        ([run(result()), run(result("B"), simulated=True)], "Some bench readings are simulated"),
        ([run(result()), run(result(evidence="model"), fingerprint="f2")], "2 different specs (f1, f2)"),
        ([Run((result(),))], "do not say which spec"),
        ([run(result("D", evidence="model", kind="design"))], "Nothing has been judged on the bench"),
    ],
)
def test_anything_less_is_not_shown_to_comply(runs, why):
    part = assessed(*runs)
    assert (part.complies, part.headline) == (False, "Compliance is not shown")
    assert why in " ".join([part.explanation, *part.warnings, *(gap.reason for gap in part.unproven)])


@pytest.mark.parametrize(
    ("runs", "headline"),
    [
        ([run(result()), run(result(verdict="FAIL"))], "Does not comply"),
        ([run(result(verdict="FAIL"), simulated=True)], "Fails on simulated readings"),
        ([run(result(), result(verdict="FAIL", evidence="model"))], "Fails on the model"),
        ([run(result(), result("D", "FAIL", "model", kind="design"))], "The board breaks a design rule"),
    ],
)
def test_a_failure_says_where(runs, headline):
    assert assessed(*runs).headline == headline
    assert exit_status(Run.merged(runs)) == 1


def test_an_unjudged_design_rule_is_listed_but_is_no_doubt_about_the_part():
    part = assessed(run(result(strings_in_use=(1, 2)), result("D", "UNTESTED", "model", kind="design")))
    assert part.complies and [gap.ids for gap in part.unproven] == [("D",)]


def test_partial_runs_add_up():
    first = run(result("A", strings=(1,), strings_in_use=(1, 2)), result("B", "VACUOUS"), not_selected=("C",))
    second = run(result("A", strings=(2,), strings_in_use=(1, 2)), result("B"), result("C"))
    assert not assessed(first).complies and exit_status(first) == 3
    assert assessed(first, second).complies and exit_status(Run.merged([first, second])) == 0


def test_a_row_shows_its_worst_result_and_what_that_hides():
    loose = result(statement="always A < 9V", margin=Quantity(0.1, "V"))
    (row,) = assessed(run(result(statement="always A < 1V", margin=Quantity(0.5, "V"))), run(loose)).rows
    assert row.lines("bench") == [
        "margin 100 mV",
        "worst of 2 results: 2 PASS",
        "judged against another spec: always A < 9V",
    ]


def test_another_parts_model_is_named():
    assert "On the model of Q," in assessed(run(result(evidence="model"), model="Q")).explanation


def test_a_short_plan_that_is_done_concludes_on_its_own_tests_and_leaves_nothing_open():
    short = run(result(strings=(1,), strings_in_use=(1, 2)), result("B", "UNTESTED", omitted=True))
    part = assessed(short)
    assert (part.headline, part.complies) == ("Passes its plan, which tests 1 of 2 requirements", False)
    assert (part.open, exit_status(short)) == ({}, 0)
    assert assessed(run(*short.results, simulated=True)).headline.startswith("Simulated readings pass the plan")
    assert assessed(short, run(result("C", "UNTESTED"))).headline == "Compliance is not shown"


@pytest.mark.parametrize(
    ("other", "weaknesses", "found"),
    [
        ("PASS", (), "2 tests"),
        ("UNTESTED", (), "1 test"),
        ("INCONCLUSIVE", (), "1 of 2 tests"),
        ("PASS", (result("W", "FAIL", evidence="model"),), "2 tests, and shows 1 weakness"),
    ],
)
def test_the_headline_of_the_model_alone(other, weaknesses, found):
    checked = run(result(evidence="model"), result("B", other, evidence="model"))
    part = assessed(Run(checked.results, provenance=checked.provenance, weaknesses=weaknesses))
    assert (part.headline, part.complies) == (f"The model passes {found}; the chip is not yet tested", False)
