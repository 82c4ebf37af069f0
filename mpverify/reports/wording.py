"""The words for one result, which the terminal and every report share."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Final

from mpverify.core.results import (
    Basis,
    Cause,
    InstrumentUsed,
    LoggedReading,
    Note,
    Provenance,
    Result,
    Shortfall,
    Verdict,
)
from mpverify.core.units import format_quantity
from mpverify.render.text import counted, drive_level

NOT_SILICON: Final = (
    "Model results test the requirements against a reference model. They are no evidence about silicon."
)
VERDICTS: Final = {
    Verdict.FAIL: "broken at least once",
    Verdict.INCONCLUSIVE: "no failure seen, but the data could hide one",
    Verdict.VACUOUS: "never triggered",
    Verdict.TYPICAL: "holds on the typical die, and a die within tolerance breaks it",
    Verdict.UNTESTED: "not attempted, or no limit to judge",
    Verdict.PASS: "exercised, and never broken",
}
BASES: Final = {
    Basis.DATASHEET: "a guarantee: its figures and conditions are the datasheet's, and a failure is non-compliance",
    Basis.ASSUMED: "an expectation: it rests on a figure or a reading of the text that the datasheet does not give",
    Basis.OUTSIDE: "tested beyond the conditions for which the datasheet gives its figures",
    Basis.USER: "the user's own requirement: a failure is non-compliance with that",
}
PROVED: Final = "PASS, proved"
MEASURED: Final = "MEASURED"
"""Shown in place of UNTESTED, for a row that has only a typical value and that the bench has read."""
WEAKNESS: Final = (
    "A weakness is a rule that the datasheet suggests and the model breaks. It needs review if the bench breaks it too."
)
_CAUSES: Final = {
    Cause.TRIGGER_WITHDRAWN: "The trigger was withdrawn before the part could answer.",
    Cause.ANOTHER_PROTECTION: "The rule leaves a range open, and the test reached another protection in it.",
    Cause.EARLIER_FAULT: "An earlier fault had latched.",
    Cause.NO_TIME: "The part had no time to react.",
    Cause.THRESHOLD_BAND: "A figure of the rule lies inside a tolerance band, so it is not true of every chip.",
    Cause.DOES_NOT_STAY: "The response comes, but does not stay. The rule asks for both.",
    Cause.OTHER: "It is none of the usual causes. The steps below show it.",
}
_SHORTFALLS: Final = {
    Shortfall.ABSENT: "The stated behaviour is absent, so the part does not comply.",
    Shortfall.MARGINAL: "A looser assumption may cure this failure, so it needs review.",
}
INHERITED: Final = "inherited, not stated"
SIGNATURES: Final = ("Tested by", "Approved by")


def is_typical_only(result: Result) -> bool:
    """Whether `result` is of a row with a typical value alone, which has no limit to pass or fail."""
    return result.kind == "limit" and result.min is None and result.max is None and result.typ is not None


def stated_ends(result: Result) -> dict[str, float]:
    """Those of a row's `min`, `typ` and `max` that it has."""
    ends = {"min": result.min, "typ": result.typ, "max": result.max}
    return {end: value for end, value in ends.items() if value is not None}


def accepted(result: Result) -> tuple[float | None, float | None]:
    """The least and the greatest reading that a row accepts. A pin must switch before it reaches a drive level."""
    if result.drive_level == "rising":
        return None, result.max if result.min is None else result.min
    if result.drive_level == "falling":
        return result.min if result.max is None else result.max, None
    return result.min, result.max


def datasheet_limits(result: Result, digits: int = 4) -> str:
    """Such as `min 5.1 V, typ 5.5 V, max 5.9 V`."""
    return ", ".join(
        f"{end} {format_quantity(value, result.unit, digits)}" for end, value in stated_ends(result).items()
    )


def limits(result: Result) -> str:
    """What a reading is compared with: the datasheet's limits, or for a `level` row where the pin must switch."""
    level = next((end for end in accepted(result) if end is not None), None)
    if not result.drive_level or level is None:
        return datasheet_limits(result)
    return drive_level(format_quantity(level, result.unit), rising=result.drive_level == "rising")


def label(result: Result) -> str:
    """The word for a result: its verdict, unless it is a proof, or a reading that has no limit to pass."""
    if result.evidence == "bench" and result.verdict is Verdict.UNTESTED and from_typical(result):
        return MEASURED
    return PROVED if result.proved else result.verdict.value


def from_typical(result: Result) -> str:
    """How far the mean of a row with a typical value alone lies from that value, such as `+3.2 %`."""
    if result.typ is None or not is_typical_only(result) or not reading(result):
        return ""
    assert result.readings
    distance = result.readings.mean - result.typ
    if result.unit == "°C" or not result.typ:
        return "+" * (distance >= 0) + format_quantity(round(distance, 12), result.unit.replace("°C", "K"), 3)
    return f"{round(100 * distance / abs(result.typ), 1) + 0.0:+g} %"


def reading(result: Result) -> str:
    """The lowest and highest reading, with the digits that it takes to tell one from a limit that it has broken."""
    if not result.readings or not result.readings.count:
        return ""
    extremes = result.readings.lowest, result.readings.highest
    return " to ".join(dict.fromkeys(_beside_limits(value, result) for value in extremes if math.isfinite(value)))


def _beside_limits(value: float, result: Result) -> str:
    return format_quantity(value, result.unit, digits_for(value, result))


def digits_for(value: float, result: Result) -> int:
    """Four significant digits, or as many as it takes to tell `value` from a limit that it has broken."""
    low, high = accepted(result)
    broken = [end for side, end in ((-1, low), (1, high)) if end is not None and side * (value - end) > 0]
    return next((n for n in range(4, 15) if all(f"{value:.{n}g}" != f"{end:.{n}g}" for end in broken)), 15)


def statistics(result: Result) -> str:
    """Such as `n = 90, mean 5.5 V, σ 40 mV, Cpk 3.3 (2.8 to 3.8)`. Chosen corners of a model have no statistics."""
    readings = result.readings
    if not readings or result.evidence == "model":
        return ""
    parts = [f"n = {readings.count}"]
    if readings.count > 1 and math.isfinite(readings.mean):
        parts.append(f"mean {format_quantity(readings.mean, result.unit)}")
    if readings.sigma is not None:
        parts.append(f"σ {format_quantity(readings.sigma, result.unit.replace('°C', 'K'), 3)}")
    if readings.cpk is not None:
        ends = [f"{end:.2f}" for end in readings.cpk_interval or () if math.isfinite(end)]
        interval = f" ({' to '.join(ends)})" if len(ends) == 2 else ""
        parts.append(f"Cpk {readings.cpk:.2f}{interval}")
    return ", ".join([*parts, *([f"{readings.missing} missing"] if readings.missing else [])])


def margin(result: Result) -> str:
    """The worst margin with its unit; empty if there is none."""
    known = result.margin and math.isfinite(result.margin.value)
    return format_quantity(result.margin.value, result.margin.unit, 3) if result.margin and known else ""


def activity(result: Result) -> str:
    """How much the rule was exercised: `12 triggers (1 cut off), strings 1-8`."""
    triggered = (result.triggers or result.cut_off) and not result.readings
    triggers = counted(result.triggers, "trigger") if triggered else ""
    cut_off = f" ({result.cut_off} cut off)" if triggered and result.cut_off else ""
    runs = counted(result.runs, "run") if result.runs and result.evidence == "model" else ""
    return ", ".join(filter(None, [triggers + cut_off, runs, strings(result.strings)]))


def varied(result: Result) -> str:
    """The controls that moved on the model, or `nothing`. Empty where there was no run, or it is not known."""
    return ", ".join(result.varied) or "nothing" if result.varied is not None and result.runs else ""


def breaches(result: Result) -> list[tuple[str, str]]:
    """What exploring found, as labelled lines: the held controls that break a pass, each with its replay."""
    if result.broken_by == ():
        return [("Explored", "moving the held inputs and faults did not break it")]
    lines = []
    for breach in result.broken_by or ():
        lines += [("Broken by", f"{' with '.join(breach.controls)}: {breach.seen}"), ("Replay", breach.replay)]
    return lines


def strings(exercised: Iterable[int]) -> str:
    """Such as `strings 1, 2, 4-8`."""
    numbers, spans = sorted(set(exercised)), []
    for _, pairs in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        row = [str(number) for _, number in pairs]
        spans += [f"{row[0]}-{row[-1]}"] if len(row) > 2 else row
    return f"string{'s' * (len(numbers) > 1)} {', '.join(spans)}" if numbers else ""


def failure_lines(result: Result) -> list[tuple[str, str]]:
    """What went wrong, as labelled lines. A label of "" continues the one above."""
    example = result.counterexample
    lines = [
        ("Method" if result.kind == "limit" else "Rule", result.statement),
        ("Plain test", _plain_test(result)),
        ("Cause", _CAUSES[result.cause] if result.cause else ""),
        ("Rewrite", result.rewrite or ""),
        ("Gives up", result.gives_up),
        ("Meaning", "" if example and example.expected == result.meaning else result.meaning),
        ("Conditions", result.conditions),
        ("Basis", grounds(result)),
        ("Effect", _SHORTFALLS[result.shortfall] if result.shortfall and not result.beyond else ""),
        ("Inherited", ", ".join(result.inherited) * (result.kind == "design")),
        ("Limits", limits(result)),
        ("Reading", reading(result)),
        ("Margin", margin(result)),
        ("Finding", "" if example and example.seen == result.message else result.message),
        ("First at", format_quantity(result.at, "s", 7) if result.at is not None else ""),
        ("Corner", "" if example else result.corner),
        *(("Lab note", note) for note in result.notes),
    ]
    if example:
        lines += [("Die", example.die), ("String", "" if example.string is None else str(example.string))]
        lines += [("" if number else "Steps", step) for number, step in enumerate(example.steps)]
        lines += [("Expected", example.expected), ("Seen", example.seen), ("Replay", example.replay)]
    return [(name, text) for name, text in lines if text]


def _plain_test(result: Result) -> str:
    if result.plain_test is None:
        return ""
    return f"One clean step from rest {'passes' if result.plain_test else 'fails'} on the typical die."


def weakness_lines(result: Result, assumptions: Iterable[Note]) -> list[tuple[str, str]]:
    """A weakness as labelled lines: its rule, the assumptions that it rests on, and the run that breaks it."""
    if result.verdict is Verdict.PASS:
        return [("Rule", result.statement)]
    own = (note for note in assumptions if note.part == result.part and note.id in result.assumptions)
    rests = [("" if number else "Rests on", f"{note.id}: {note.text}") for number, note in enumerate(own)]
    rests += (("Remark", reason) for reason in result.reasons)
    unsaid = ("Basis", "Margin", "First at", *["Finding"] * bool(result.counterexample))
    lines = [line for line in failure_lines(result) if line[0] not in unsaid]
    return [*lines[:1], *rests, *lines[1:]]


def weakness_state(result: Result) -> str:
    """What a test of a weakness found."""
    found = {Verdict.FAIL: "breaks", Verdict.TYPICAL: "breaks on some dies", Verdict.PASS: "did not break"}
    return f"{found.get(result.verdict, 'is not settled')} on the {result.evidence}"


def proof(result: Result) -> str:
    """The facts about the plant that a proof rests on, or why there is no proof."""
    lines = "; ".join(line.rstrip(".") for line in result.proof)
    return lines and f"{'the proof rests on' if result.proved else 'not proved'}: {lines}"


def grounds(result: Result) -> str:
    """Why a result is no guarantee of the datasheet's. Empty if it is one, or if it is the user's own."""
    if result.basis is None or result.basis.binds:
        return ""
    guesses = ", ".join((*result.assumptions, *result.undeclared)) * (result.basis is Basis.ASSUMED)
    return f"{result.basis}: {'; '.join(filter(None, (guesses and f'it rests on {guesses}', *result.beyond)))}"


def tally(results: Iterable[Result | LoggedReading]) -> str:
    """Such as `1 FAIL, 40 PASS`, the most alarming first."""
    counts = Counter(MEASURED if isinstance(r, Result) and label(r) == MEASURED else r.verdict for r in results)
    return ", ".join(f"{counts[word]} {word}" for word in (*Verdict, MEASURED) if counts[word])


def origin_facts(origin: Provenance) -> list[tuple[str, str]]:
    """Where a run's results came from, as labelled lines."""
    facts = [
        ("Simulated", "yes: no evidence about silicon" * origin.simulated),
        ("Operator", origin.operator),
        ("Prompts", "" if origin.prompts is None else str(origin.prompts)),
        ("Started", origin.started),
        ("Finished", origin.finished),
        *(("Instrument", _instrument(each)) for each in origin.instruments),
        ("Not recorded", _unrecorded(origin)),
        ("Spec", origin.spec),
        ("Spec fingerprint", origin.fingerprint),
        ("Model", origin.model or ""),
        ("Seed", "" if origin.seed is None else str(origin.seed)),
        ("Versions", ", ".join(f"{name} {version}" for name, version in origin.versions.items())),
        *(("SHA-256", f"{digest} {name}") for name, digest in origin.inputs.items()),
        *(("Remark", remark) for remark in origin.remarks),
        ("Replaced", replaced(origin)),
        ("Left out", ", ".join(origin.not_selected)),
    ]
    return [(name, text) for name, text in facts if text]


def _instrument(used: InstrumentUsed) -> str:
    calibration = f"calibrated {used.calibrated}" if used.calibrated else "no calibration date"
    facts = used.model, f"serial {used.serial}" if used.serial else "no serial number", calibration
    return f"{used.name}: {', '.join(filter(None, (*facts, used.due and f'due {used.due}')))}"


def _unrecorded(origin: Provenance) -> str:
    """What an auditor would ask of a real bench, and would not find."""
    fields = {
        "operator": origin.operator,
        "dates": origin.started or origin.finished,
        "instruments": origin.instruments,
    }
    is_real = origin.evidence == "bench" and not origin.simulated
    return ", ".join(name for name, given in fields.items() if is_real and not given)


def replaced(origin: Provenance) -> str:
    """A sentence on the part's assumptions that the user's file has replaced; empty if it has replaced none."""
    names = ", ".join(origin.replaced)
    return names and f"{origin.spec or 'The spec'} replaces what {origin.part} assumes for {names}."


def evidence_lines(result: Result) -> list[str]:
    """What stands under a verdict in a report."""
    return [*_findings(result), *lab_notes(result)]


def lab_notes(result: Result) -> list[str]:
    return [f"lab note: {note}" for note in result.notes]


def _findings(result: Result) -> list[str]:
    read, worst = reading(result), margin(result)
    if read and is_typical_only(result):
        return list(filter(None, [f"reading {read}", statistics(result), f"{from_typical(result)} from typical"]))
    said_by_numbers = result.verdict is Verdict.PASS and result.kind != "design" and (read or activity(result))
    lines = [
        "" if said_by_numbers else result.message,
        read and f"reading {read}",
        statistics(result),
        worst and f"margin {worst}{f' at {result.corner}' if result.corner else ''}",
        f"at {result.corner}" if result.corner and not worst and result.verdict is Verdict.FAIL else "",
        activity(result),
        varied(result) and f"varied: {varied(result)}",
        *(f"{name.lower()}: {text}" for name, text in breaches(result)),
        proof(result),
        *(f"outside the datasheet: {text}" for text in result.beyond),
        f"not confirmed: {', '.join(result.unconfirmed)}" if result.unconfirmed else "",
    ]
    return [line for line in lines if line]


def specified(result: Result) -> list[str]:
    """The limits, the rule or method in plain English, a rule as it was written, and the conditions."""
    meaning = result.meaning * (result.kind != "design")  # whose finding has the numbers
    statement = "" if meaning and result.kind == "limit" else result.statement
    conditions = result.conditions and f"conditions: {result.conditions}"
    assuming = f"assuming {', '.join(result.assumptions)}" if result.assumptions else ""
    level = f"datasheet: {datasheet_limits(result)}" * bool(result.drive_level)
    return [line for line in (limits(result), level, meaning, statement, conditions, assuming) if line]


def explained(result: Result) -> list[str]:
    """The lines that follow `specified`: why the test is as it is, and what else it takes for granted."""
    undeclared = f"undeclared: {', '.join(result.undeclared)}" * bool(result.undeclared)
    inherited = f"{INHERITED}: {', '.join(result.inherited)}" * bool(result.inherited)
    return [line for line in (undeclared, *result.reasons, inherited) if line]
