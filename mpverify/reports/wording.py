"""The words for one result, which the terminal and every report share."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Final

from mpverify.core.results import Basis, InstrumentUsed, LoggedReading, Provenance, Result, Verdict
from mpverify.core.units import format_quantity
from mpverify.render.text import counted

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
INHERITED: Final = "inherited, not stated"
SIGNATURES: Final = ("Tested by", "Approved by")


def is_typical_only(result: Result) -> bool:
    """Whether `result` is of a row with a typical value alone, which has no limit to pass or fail."""
    return result.kind == "limit" and result.min is None and result.max is None and result.typ is not None


def stated_ends(result: Result) -> dict[str, float]:
    """Those of a row's `min`, `typ` and `max` that it has."""
    ends = {"min": result.min, "typ": result.typ, "max": result.max}
    return {end: value for end, value in ends.items() if value is not None}


def limits(result: Result) -> str:
    """Such as `min 5.1 V, typ 5.5 V, max 5.9 V`."""
    return ", ".join(f"{end} {format_quantity(value, result.unit)}" for end, value in stated_ends(result).items())


def reading(result: Result) -> str:
    """The lowest and highest reading, with the digits that it takes to tell one from a limit that it has broken."""
    if not result.readings or not result.readings.count:
        return ""
    extremes = result.readings.lowest, result.readings.highest
    return " to ".join(dict.fromkeys(_beside_limits(value, result) for value in extremes if math.isfinite(value)))


def _beside_limits(value: float, result: Result) -> str:
    broken = [result.min] if result.min is not None and value < result.min else []
    broken += [result.max] if result.max is not None and value > result.max else []
    for digits in range(4, 16):
        text = format_quantity(value, result.unit, digits)
        if all(text != format_quantity(end, result.unit, digits) for end in broken):
            break
    return text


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
        ("Meaning", "" if example and example.expected == result.meaning else result.meaning),
        ("Conditions", result.conditions),
        ("Basis", grounds(result)),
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
    return [(label, text) for label, text in lines if text]


def grounds(result: Result) -> str:
    """Why a result is no guarantee of the datasheet's. Empty if it is one, or if it is the user's own."""
    if result.basis is None or result.basis.binds:
        return ""
    guesses = ", ".join((*result.assumptions, *result.undeclared)) * (result.basis is Basis.ASSUMED)
    return f"{result.basis}: {'; '.join(filter(None, (guesses and f'it rests on {guesses}', *result.beyond)))}"


def tally(results: Iterable[Result | LoggedReading]) -> str:
    """Such as `1 FAIL, 40 PASS`, the most alarming first."""
    counts = Counter(result.verdict for result in results)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


def origin_facts(origin: Provenance) -> list[tuple[str, str]]:
    """Where a run's results came from, as labelled lines."""
    facts = [
        ("Simulated", "yes: no evidence about silicon" * origin.simulated),
        ("Operator", origin.operator),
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
    return [(label, text) for label, text in facts if text]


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
        return list(filter(None, [f"reading {read}", statistics(result), "a typical value alone is no limit"]))
    said_by_numbers = result.verdict is Verdict.PASS and result.kind != "design" and (read or activity(result))
    lines = [
        "" if said_by_numbers else result.message,
        read and f"reading {read}",
        statistics(result),
        worst and f"margin {worst}{f' at {result.corner}' if result.corner else ''}",
        f"at {result.corner}" if result.corner and not worst and result.verdict is Verdict.FAIL else "",
        activity(result),
        varied(result) and f"varied: {varied(result)}",
        *(f"{label.lower()}: {text}" for label, text in breaches(result)),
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
    return [line for line in (limits(result), meaning, statement, conditions, assuming) if line]


def explained(result: Result) -> list[str]:
    """The lines that follow `specified`: why the test is as it is, and what else it takes for granted."""
    undeclared = f"undeclared: {', '.join(result.undeclared)}" * bool(result.undeclared)
    inherited = f"{INHERITED}: {', '.join(result.inherited)}" * bool(result.inherited)
    return [line for line in (undeclared, *result.reasons, inherited) if line]
