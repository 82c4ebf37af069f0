"""A supply, a generator, an oscilloscope and a meter, with a person who moves the leads."""

import json
from pathlib import Path

import pytest

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.instruments.arrangement import arrange
from mpverify.instruments.benchfile import read_bench
from mpverify.instruments.leads import BOARD, NOWHERE, UNALTERED, Alteration, Lead, LeadsInPlace
from mpverify.instruments.ordinary import ordinary_bench_text
from mpverify.instruments.session import Session, plan_to_run
from mpverify.instruments.survey import fit_of
from mpverify.instruments.wiring import Terminal
from mpverify.language import load_spec
from mpverify.plans.budget import Budget
from mpverify.plans.sheet.stamp import Sampling
from tests.instruments.test_false_passes import DRIVER, SINK, WATCHDOG, driver_with, pulses
from tests.instruments.test_running import changed_model

TESTS = (
    "EN-3",
    "START-1",
    "LATCH-1",
    "OPEN-8",
    "V_OVP_UV",
    "V_LEDX_OV",
    "I_SW_LIMIT",
    "THERMAL-1",
    "RESET-4",
    "R_PWMO",
)
ENTER = "\n" * 50


@pytest.fixture(scope="module")
def spec():
    return load_spec("MP3388")


@pytest.fixture(scope="module")
def runs():
    """The first run of each test, as a short plan has it."""
    plan = plan_to_run("MP3388", Sampling(only=TESTS, samples=1), Budget(hours=3))
    return {test.id: test.corners[0].runs[0] for test in plan.tests}


def bench_of(spec, *edit):
    text = ordinary_bench_text(spec)
    Path("bench.toml").write_text(text.replace(*edit) if edit else text, encoding="utf-8")
    return read_bench(Path("bench.toml"), spec)


@pytest.fixture
def run(mpverify):
    """Runs some tests of a spec virtually, in a short plan for its ordinary bench."""

    def done(*only, spec="MP3388", more=()):
        Path("bench.toml").unlink(missing_ok=True)
        assert mpverify("bench", spec, "--ordinary").exit_code == 0
        selection = [word for name in only for word in ("--only", name)]
        return mpverify("run", spec, "--virtual", "--bench", "bench.toml", "--format", "json", *selection, *more)

    return done


def test_the_oscilloscope_triggers_on_the_stimulus_and_power_up_is_commanded(spec, runs):
    bench = bench_of(spec)
    routing = arrange(spec, bench, runs["START-1"]).routing
    assert bench.trigger is None and [line.name for line in routing.lines if line.sweep] == ["EN"]
    assert [(edge.pin, edge.level, edge.rising) for edge in routing.triggers.values()] == [("EN", 2.5, True)]
    assert routing.shot > routing.recorded and not routing.unseen


def test_two_pins_that_move_at_different_times_get_a_capture_for_each_step(spec, runs):
    arrangement = arrange(spec, bench_of(spec), runs["LATCH-1"])
    routing = arrangement.routing
    assert not any(line.sweep for line in routing.lines)
    assert {edge.pin for edge in routing.triggers.values()} == {"LED1", "EN"}
    assert routing.unseen == ("LED1",)  # as it is let go
    recorded = [span for step, span in arrangement.spans.items() if step >= routing.recorded]
    assert sum(end - start for start, end in recorded) == runs["LATCH-1"].stimulus.duration


def test_a_fit_says_where_the_leads_are_or_what_is_lacking(spec, runs):
    fits = {name: fit_of(spec, bench_of(spec))(run) for name, run in runs.items()}
    assert {name: fit.lacks for name, fit in fits.items() if fit.lacks} == {
        "THERMAL-1": "a thermal stream",
        "R_PWMO": "a current amplifier",
        "RESET-4": "generators that start together",
    }
    assert fits["OPEN-8"].leads[0]["generator 2"] == "the drive of OPEN1"
    assert fits["V_LEDX_OV"].leads[0]["supply 2"] == "LED1, through a diode"
    assert not any(fit.prompts for fit in fits.values())
    assert not fit_of(spec, bench_of(spec, '"DG1000Z"', '"33500"'))(runs["RESET-4"]).lacks


@pytest.mark.parametrize(
    ("edit", "test", "said"),
    [
        (('"DP832"', '"E36312A"'), "EN-3", "supply.1 cannot give 12 V"),
        (('VIN = "supply.1"', 'VIN = "generator.2 via hand"'), "I_SW_LIMIT", "generator.2 cannot give 2.5 A"),
    ],
)
def test_each_output_keeps_to_its_own_limits(mpverify, spec, edit, test, said):
    bench_of(spec, *edit)
    assert said in mpverify("run", "MP3388", "--bench", "bench.toml", "--dry-run", "--only", test).stdout


def test_an_output_of_one_ampere_does_not_test_the_switch_limit(spec, runs):
    text = ordinary_bench_text(spec).replace("DP832", "E36312A").replace("supply.1", "supply.0")
    Path("bench.toml").write_text(text.replace("supply.3", "supply.1").replace("supply.0", "supply.3"), "utf-8")
    fit = fit_of(spec, read_bench(Path("bench.toml"), spec))
    assert (fit(runs["EN-3"]).lacks, fit(runs["I_SW_LIMIT"]).lacks) == ("", "a source with more voltage or current")


def test_only_a_hand_serves_a_whole_family_of_pins(spec):
    assert bench_of(spec).sources["LED8"][0].terminal == Terminal("supply", 2)
    with pytest.raises(InputError, match="only a hand can move a lead from one LEDx"):
        bench_of(spec, 'LEDx = ["supply.2 via hand"', 'LEDx = ["supply.2"')


def test_one_prompt_asks_for_all_that_the_coming_runs_agree_on(spec):
    first = {BOARD: UNALTERED, "supply 2": Lead("OSC")}
    second = {BOARD: UNALTERED, "meter": Lead("VCC")}
    third = {BOARD: UNALTERED, "supply 2": NOWHERE, "meter": Lead("VOUT")}
    leads = LeadsInPlace(spec)
    assert leads.change({}, [first, second, third])[-2:] == ["Connect meter to VCC.", "Connect supply 2 to OSC."]
    assert leads.change({}, [second, third]) == []
    assert leads.change({"LEDS": 5}, [third]) == [
        "Change the board to LEDS = 5.",
        "Move meter to VOUT.",
        "Take supply 2 off the board.",
    ]


def test_a_short_plan_is_run_with_few_prompts_and_counts_them(run):
    done = run("EN-2", "V_OVP_OV", "I_ST", "V_EN_OFF", more=["--hours", 0.75, "--journal", "kept"])
    assert {done.verdicts[name] for name in ("EN-2", "V_OVP_OV", "I_ST", "V_EN_OFF")} == {"PASS"}
    assert not any(each["unconfirmed"] for each in done.results.values())
    events = map(json.loads, Path("kept/journal.jsonl").read_text("utf-8").splitlines())
    prompts = [event["words"] for event in events if event["event"] == "prompt"]
    assert done.document["provenance"][0]["prompts"] == len(prompts) <= 6
    assert "Connect meter to I_VIN, in series." in "".join(prompts)


def test_a_pulse_just_after_the_edge_is_seen(run):
    Path("own.req").write_text("use MP3388\nreq OWN: when EN < 0.4V then I_LED1 < 5mA", "utf-8")
    late = driver_with(DRIVER, f"{SINK} else 0A", f"{pulses('50us', '100us')}{SINK} else 20mA if leak is on else 0A")
    verdicts = [run("OWN", spec="own.req", more=["--samples", 1, *model]).verdicts for model in ([], ["--model", late])]
    assert verdicts == [{"OWN": "PASS"}, {"OWN": "FAIL"}]


def test_a_threshold_just_outside_its_limit_fails(run):
    model = changed_model(r"= 1.23V +spread 1.17V\.\.1.3V", "= 1.34V")
    assert run("V_OVP_OV", more=["--samples", 1, *model]).verdicts == {"V_OVP_OV": "FAIL"}


def test_nothing_passes_if_the_stimulus_never_reaches_its_probe(mpverify, lab):
    bench = lab("EN-3", ordinary=True, edit=lambda text: text.replace("[bench]", '[bench]\ntimeout = "0.5s"'))
    done = mpverify(*bench.arguments, typed=ENTER)  # nobody has moved a lead
    assert done.verdicts == {"EN-3": "INCONCLUSIVE"} and "is CH1 on EN?" in done.results["EN-3"]["message"]
    assert "  1. Start with every link in" in done.stderr and bench.is_safe


def test_a_plain_supply_that_is_the_cause_is_captured_through_its_whole_edge(run):
    path = WATCHDOG.with_name("LD200.req")
    spec, plan = load_spec(path), plan_to_run(path, Sampling(only=("LINE_REG",), samples=1))
    (edge,) = arrange(spec, bench_of(spec), next(plan.slots()).runs[0]).routing.triggers.values()
    assert (edge.pin, edge.is_slow, edge.level) == ("VIN", True, pytest.approx(4.1))
    assert run("LINE_REG", spec=path, more=["--samples", 1]).verdicts == {"LINE_REG": "PASS"}


@pytest.mark.parametrize(
    ("test", "die", "verdict"),
    [
        ("SHORT-2", {"short_threshold": 5.1}, "INCONCLUSIVE"),
        ("SHORT-2", {"short_threshold": 4.9}, "FAIL"),
        ("V_LEDX_UV", {"open_threshold": 0.13}, "INCONCLUSIVE"),
        ("V_LEDX_UV", {"open_threshold": 0.05}, "FAIL"),
    ],
)
def test_the_error_of_a_source_fails_no_chip_that_is_on_its_limit(spec, test, die, verdict):
    plan = plan_to_run("MP3388", Sampling(only=(test,), samples=1), Budget(hours=0.9))
    session = Session(spec=spec, plan=plan, bench=bench_of(spec), folder=Path("kept"), name="")
    assert [each.verdict for each in session.on_model(Rig.of(spec), {(1, 1): die}).results] == [verdict]


def test_a_test_by_hand_begins_on_a_plain_board_and_leaves_no_lead_known(spec):
    in_series = Lead("I_VIN, in series", alterations=(Alteration("I_VIN", "Take the link out.", "Put the link back."),))
    leads, layout = LeadsInPlace(spec), {BOARD: UNALTERED, "meter": in_series}
    leads.change({}, [layout])
    assert leads.hand_over({}, alters=False) == ["Put the link back."]
    assert leads.change({}, [layout]) == ["Take the link out.", "Connect meter to I_VIN, in series."]
