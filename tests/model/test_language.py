import pytest
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.files import shipped
from mpverify.model import Simulator, load_model
from tests.model.bench import PARTS, Scope, hold, simulator, stimulus

MODELS = shipped("spec") / "models"
BASE = 'include "MP3388.model"\n'


def load(folder, text):
    path = folder / "part.model"
    path.write_text(text, encoding="utf-8")
    return load_model(path)


def problems(folder, text):
    with pytest.raises(InputError) as caught:
        load(folder, text)
    return caught.value.diagnostics


def automaton(*lines):
    return "\n    ".join(["automaton a", "locations p, q", "clock t", *lines])


@pytest.mark.parametrize(
    ("text", "code", "place", "words"),
    [
        ("let a = VOTU > 1V", "unknown-name", (2, 9), "did you mean `VOUT`"),
        ("let a = VOUT > 1A", "dimension", (2, 14), "a quantity in V and a quantity in A"),
        ("let a = TJ * 25degC", "dimension", (2, 12), "°C"),
        ("let a = 1V +\n    (2V", "syntax", (3, 8), "ends too soon"),
        ("leta = 1V", "syntax", (2, 1), "unexpected `leta`"),
        ("let a = 1 parsec", "unknown-unit", (2, 9), "not a quantity"),
        ("let a = LEDx", "which-string", (2, 9), "each string has its own"),
        ("let a = a", "circular", (2, 5), "in terms of itself"),
        ("let a = string is lit", "which-string", (2, 9), "any()"),
        ("let a = ovp is pausd", "unknown-name", (2, 9), "did you mean `paused`"),
        ("let a[x] = LEDx == 1V", "equality", (2, 17), "only ever equal in passing"),
        ("value vcc = 5V", "duplicate", (2, 7), "already means"),
        ("value a = 1V spread 2V..3V", "bad-spread", (2, 7), "does not contain"),
        ("value a = 1V spread 0A..3V", "dimension", (2, 7), "one dimension"),
        ("drive boost = true", "duplicate", (2, 7), "driven twice"),
        ("drive bost = true", "unknown-name", (2, 7), "did you mean `boost`"),
        ('require VIN > 1V "no"', "not-constant", (2, 13), "only of components"),
        ('include "part.model"', "include-cycle", (2, 9), "includes itself"),
        ('include "absent.model"', "unreadable", (2, 9), "no file"),
        ("chips 1000000000", "too-large", (2, 7), "limit of 32 strings"),
        ("chips 5", "too-large", (2, 1), "limit of 32 strings"),
        ("pin LED1 = 1V", "duplicate", (2, 5), "already a signal"),
        ("let a = " + "(" * 10_000 + "1" + ")" * 10_000, "too-large", (2, 1), "limit of 2,000"),
        ("let a = " + "not " * 300 + "true", "too-deep", (2, 1), "limit of 100"),
        (automaton("p -> r"), "unknown-name", (5, 10), "no location `r`"),
        (automaton("p -> q when 2 * t > 1ms"), "clock-use", (5, 19), "only be compared"),
        (automaton("p -> q reset u"), "unknown-name", (5, 18), "no clock `u`"),
        (automaton("p -> q when VIN > 1V", "p -> q when VIN < 2V"), "non-deterministic", (6, 5), "line 5"),
        (automaton("p -> q when VIN >= 1V", "q -> p when VIN <= 1V"), "zero-time-loop", (6, 5), "p -> q -> p"),
        (automaton("p -> q when any(OPENx)", "q -> p when any(not OPENx)"), "zero-time-loop", (6, 5), "in no time"),
        (automaton("p -> q when all(LEDx > 1V)", "q -> p when any(LEDx < 2V)"), "zero-time-loop", (6, 5), "in no time"),
        (automaton("p -> p when t >= 1ms"), "zero-time-loop", (5, 5), "in no time"),
        (automaton("p -> p when t >= 0 reset t"), "zero-time-loop", (5, 5), "in no time"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_one_mistake_gives_one_located_error(tmp_path, text, code, place, words):
    (problem,) = problems(tmp_path, BASE + text)
    assert (problem.code, (problem.span.line, problem.span.column)) == (code, place)
    assert words in str(problem)


def test_every_mistake_is_reported_at_once(tmp_path):
    assert [problem.span.line for problem in problems(tmp_path, BASE + "let a =\nlet b = )\nvalue\n")] == [2, 3, 4]


def repeated(template, count):
    return "".join(template.format(k, k + 1) for k in range(count))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (repeated("let a{} = a{} + 1\n", 200) + "let a200 = 1", "deeper than the limit of 100"),
        ("let a = " + "any(" * 30 + "LEDx > 1V" + ")" * 30, "limit of 50,000 terms"),
        ("#" * 100_000, "limit of 100,000 characters"),
        ("let = =\n" * 2000, "limit of 1,000 statements"),
        (automaton(repeated("locations l{}\n    ", 70)), "limit of 64 locations"),
        (automaton(*["otherwise p -> q"] * 300), "limit of 30,000 steps"),
        (automaton(*["p, " * 400 + "p -> q"] * 4).replace(" a\n", " a[x]\n"), "limit of 10,000 edges"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_too_large_is_refused_with_the_limit_named(tmp_path, text, words):
    assert words in problems(tmp_path, BASE + text)[-1].message


def test_a_cycle_through_several_files_and_too_many_files_are_refused(tmp_path):
    for k in range(70):
        (tmp_path / f"{k}.model").write_text(f'include "{k + 1}.model"')
    assert "limit of 64 files" in problems(tmp_path, 'include "0.model"')[0].message
    (tmp_path / "3.model").write_text('include "1.model"')
    assert [problem.code for problem in problems(tmp_path, 'include "0.model"')] == ["include-cycle"]


@pytest.mark.parametrize(
    "edges",
    [
        ("p -> q when VIN > vcc", "p -> p when VIN <= vcc and t > 1ms reset t", "q -> p when 2 * vcc - 6V > VIN"),
        ("p -> q when ovp is paused", "p -> p when ovp is watching and t > 1ms reset t"),
        ("p -> q when all(OPENx)", "q -> p when any(not OPENx)"),
        ("p -> q when not any(LEDx < 1V) and EN > 1V", "q -> p when not all(LEDx >= 0.9V) or EN < 1V"),
        (
            "p -> q when all(string is open)",
            "q -> p when any(string is lit)",
            "p -> p when all(string is lit) and t > 1ms reset t",
        ),
        ("p -> q when any(OPENx and EN > 2V)", "q -> p when EN < 1V"),
        ("p -> q when VIN > 1V", "otherwise p -> q when EN > 1V"),
    ],
)
def test_exclusive_guards_are_accepted(tmp_path, edges):
    assert len(load(tmp_path, BASE + automaton(*edges)).tree.automata[-1].edges) == len(edges)


def test_a_loop_through_two_automata_is_caught_as_it_happens(tmp_path):
    follows = "automaton b\n  locations p, q\n  p -> q when a is q\n  q -> p when a is p\n"
    model = load(tmp_path, BASE + follows + automaton("p -> q when b is p", "q -> p when b is q"))
    with pytest.raises(InputError, match="still changing"):
        Simulator(model).run(stimulus("MP3388"), {}, [])


@pytest.mark.parametrize("part", PARTS)
def test_an_assumed_end_has_its_reason(part):
    values = {value.name: value for value in simulator(part).model.values}
    assert all(bool(value.reason) == (value.low_assumed or value.high_assumed) for value in values.values())
    assert (values["open_threshold"].low_assumed, values["uvlo_hysteresis"].low_assumed) == (False, True)


def test_a_sixth_part_needs_only_a_model_file(tmp_path):
    text = (MODELS / "MP3388.model").read_text(encoding="utf-8").replace("channels 8", "channels 3")
    model = load(tmp_path, text.replace("value open_threshold", "value open_threshold[x]"))
    assert "open_threshold[3]" in {value.name for value in model.values}
    held_low = stimulus("MP3388", hold(1, LED2=0.2, LED3=0.2))
    trace = Simulator(model).run(held_low, {"open_threshold[3]": 0.23}, ["I_LED1", "I_LED2", "I_LED3"])
    assert Scope(trace).lit() == [1, 2]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    text = BASE + "value a = 2 µs ± 10%   # a comment\n\n" + automaton("p -> q when t >= a").replace("    ", "\t")
    (tmp_path / "part.model").write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_model(tmp_path / "part.model").values[-1].high == approx(2.2e-6)
