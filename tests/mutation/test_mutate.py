"""`mpverify mutate`, on a few mutants and requirements at a time."""

import json

import pytest

from tests.conftest import edit, run

LATCH = "string: shorted lets go when"
EQUIVALENTS = "models/equivalents/MP3388.model"


def mutate(spec, only, matching, *more, status=0):
    options = [word for name in only for word in ("--only", name)]
    options += [word for text in matching for word in ("--mutant", text)]
    result = run("mutate", spec, *options, "--jobs", 1, *more)
    assert result.exit_code == status, result.output
    return result


def scored(spec, only, matching, *more, status=0):
    document = json.loads(mutate(spec, only, matching, "--format", "json", *more, status=status).stdout)
    assert document["schema"] == 1
    return document["mutants"], document["parts"][0]


def fates(found):
    return {(mutant["status"], mutant["caught_by"]) for mutant in found}


def test_a_latch_that_lets_go_is_missed_until_a_requirement_holds_it():
    weak, part = scored("MP3388", ["SHORT-1"], [LATCH])
    assert fates(weak) == {("missed", None)}
    assert weak[0]["noticed_by"] == ["SHORT-1"]
    assert (part["caught"], part["missed"], part["score"]) == (0, 2, 0)

    strong, part = scored("MP3388", ["SHORT-1", "LATCH-1"], [LATCH])
    assert fates(strong) == {("caught", "LATCH-1")}
    assert (part["caught_by_lab"], part["score"]) == (2, 1)
    assert {mutant["part"] for mutant in strong} == {"MP3388"}


@pytest.mark.parametrize(
    ("part", "requirement", "mutant"),
    [
        ("MP3388", "EN-4", "let powered: without `enable is on`"),
        ("MP3388", "RESET-6", "thermal: hot -> cool removed"),
        ("MP3388", "PMOS-7", "drive pmos_threshold"),
        ("MP3388", "I_FAULT", "value gate_current"),
        ("MP3388", "R_PWMO", "value pwmo_resistance"),
        ("MPQ3386", "I_COMP", "value comp_current"),
        ("MPQ3386", "G_COMP", "value transconductance"),
        ("MP3388S", "SEQUENCE-4", "ramp: flat -> rising does not reset t"),
        ("MPQ3387L", "MIX-8", "meter: high -> first removed"),
        ("MPQ3387L", "MIX-9", "range: chopped -> analog removed"),
        ("MP3394S", "SWITCH-1", "output GATE"),
    ],
)
def test_what_one_requirement_alone_catches(part, requirement, mutant):
    assert fates(scored(part, [requirement], [mutant])[0]) == {("caught", requirement)}


def test_a_defect_that_needs_a_corner_die_is_not_the_lab_plans_catch():
    (found,), part = scored("MPQ3387L", ["V_IN_UVLO"], ["value uvlo_drift: 301"])
    assert (found["status"], found["lab"], part["caught_by_lab"]) == ("caught", False, 0)


def test_an_override_counts_though_it_only_ever_holds():
    found, part = scored("MP3388", ["REG-2"], ["string: any -> lit goes to shorted"])
    assert "string: any -> lit" in part["edges_not_taken"]
    assert fates(found) == {("caught", "REG-2")}


def test_edges_that_no_test_took():
    assert "string: suspect -> shorted" in scored("MP3388", ["EN-2"], [LATCH])[1]["edges_not_taken"]
    assert "string: suspect -> shorted" not in scored("MP3388", ["SHORT-1"], [LATCH])[1]["edges_not_taken"]


def test_only_a_fail_is_a_catch(folder):
    """The short threshold is too low, which leaves the first rule vacuous; the second is merely typical."""
    (folder / "own.req").write_text(
        "use MP3388\nwhen string on and LEDx > 5.06V and LEDx < 5.08V for 3ms then VCC > 4V\n"
        "when LEDx > 5.5V for 1.6ms then string off\n"
    )
    assert fates(scored("own.req", [], ["value short_threshold: 5.049 V"])[0]) == {("missed", None)}


def test_a_mutant_that_cannot_run_counts_for_nothing():
    found, part = scored("MP3388", ["EN-2"], ["drive frequency"])
    assert (found, part["discarded"], part["score"]) == ([], ["drive frequency: stuck at 0"], None)


def test_a_requirement_that_fails_on_the_good_chip_catches_nothing(folder):
    (folder / "own.req").write_text("use MP3388\nreq WRONG: always string off\n")
    found, part = scored("own.req", [], [LATCH], status=1)
    assert (fates(found), part["failing"]) == ({("missed", None)}, ["WRONG"])


def test_nothing_tested():
    mutate("MP3388", ["I_SW_LK"], [LATCH], status=3)


def test_equivalents_are_listed_with_their_reason():
    printed = " ".join(mutate("MP3388", ["EN-2"], ["drive thermal_time"]).output.split())
    assert "drive thermal_time: stuck at 0 No thermal capacity is given." in printed
    assert "0 of 0 defects caught, 0 missed, and 1 equivalent" in printed


def test_a_false_declaration_and_a_stale_one_are_noticed(own_spec):
    declared = 'equivalent "drive soft_start: stuck at 0", "drive soft_stat: stuck at 0" because "Wishful."\n'
    edit(own_spec / EQUIVALENTS, 'include "driver.model"\n', f'include "driver.model"\n{declared}')
    result = mutate("spec/MP3388.req", ["REG-2"], ["drive soft_start"], "--format", "json")
    assert fates(json.loads(result.stdout)["mutants"]) == {("caught", "REG-2")}
    assert "is declared equivalent, but REG-2 catches it" in result.stderr
    assert "has no such mutant" in result.stderr
    assert "did you mean `drive soft_start: stuck at 0`?" in result.stderr


@pytest.mark.slow
def test_two_processes_agree_with_one(folder):
    one = scored("MP3394S", ["THERMAL-3", "EN-2"], ["thermal", "enable"])
    mutate("MP3394S", ["THERMAL-3", "EN-2"], ["thermal", "enable"], "--jobs", 2, "-o", "two.json")
    assert len(one[0]) > 10
    assert json.loads((folder / "two.json").read_text())["mutants"] == one[0]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--mutant", "no such thing"], "no mutant of MP3388 has `no such thing`"),
        (["--only", "SHORT-99"], "no requirement or row `SHORT-99`"),
        (["-o", "out.pdf"], "`.pdf` is not one"),
    ],
)
def test_bad_input(arguments, complaint):
    assert complaint in mutate("MP3388", [], [], *arguments, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mutant", "plain", "thorough"),
    [
        ("thermal: cool -> hot fails while `any(string is shorted)`", "THERMAL-1", "MODE-2"),
        ("drive sink: leaks 2% while `any(string is shorted)`", "SHORT-1", "SHORT-8"),
        ("component R_SET: not followed below", "REG-3", "REG-4"),
    ],
)
def test_a_defect_of_a_mode_needs_a_requirement_that_enters_it(mutant, plain, thorough):
    assert fates(scored("MP3388", [plain], [mutant])[0]) == {("missed", None)}
    assert fates(scored("MP3388", [thorough], [mutant])[0]) == {("caught", thorough)}


def test_a_star_in_a_declaration_stands_for_any_text(own_spec):
    declared = 'equivalent "string: * lets go after *" because "Wishful."\n'
    edit(own_spec / EQUIVALENTS, 'include "driver.model"\n', f'include "driver.model"\n{declared}')
    found, _ = scored("spec/MP3388.req", ["EN-2"], ["lets go after"])
    assert [mutant["status"] for mutant in found] == ["equivalent", "equivalent", "missed"]
