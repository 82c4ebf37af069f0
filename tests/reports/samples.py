"""Results made by hand, so that no test here needs the simulator."""

from attrs import evolve

from mpverify.core.results import (
    Basis,
    Breach,
    Counterexample,
    InstrumentUsed,
    LoggedReading,
    Note,
    Provenance,
    Quantity,
    Readings,
    Result,
    Run,
    Series,
    Verdict,
    Waveform,
)

WAVEFORM = Waveform(
    (Series("LED1", "V", (0, 1e-3, 2e-3, 3e-3, 4e-3), (0.6, 6.0, None, 6.0, 6.0), (5.9,)),),
    (("trigger", 2.9e-3), ("deadline", 2.92e-3)),
)


def result(id="A", verdict="PASS", evidence="bench", part="P", **fields):
    return Result(part=part, id=id, verdict=Verdict(verdict), evidence=evidence, **fields)


def run(*results, fingerprint="f1", **origin):
    """`results`, with a provenance for each part and kind of evidence among them."""
    kinds = dict.fromkeys((one.part, one.evidence) for one in results)
    origins = (Provenance(part=part, evidence=kind, fingerprint=fingerprint, **origin) for part, kind in kinds)
    return Run(results, provenance=tuple(origins))


def full(text="words"):
    """A run that fills every field, with `text` wherever a user's words can be."""
    words = dict.fromkeys(("title", "source", "statement", "meaning", "conditions", "message", "corner"), text)
    rule = result(
        text,
        "FAIL",
        "model",
        text,
        at=2.92e-3,
        margin=Quantity(-2.8e-4, "s"),
        triggers=12,
        cut_off=1,
        strings=(1,),
        strings_in_use=(1, 2),
        runs=3,
        assumptions=(text,),
        counterexample=Counterexample(text, 1, (text, text), text, text, text),
        waveform=Waveform((*WAVEFORM.series, Series(text, "A", (0, 4e-3), (0, 1))), (*WAVEFORM.marks, (text, 1e-3))),
        **words,
    )
    readings = Readings(90, 5.5, 5.4, 5.6, 0.04, 3.33, (2.8, 3.8), 2, 0.001)
    row = result("V_OV", part=text, kind="limit", min=5.1, typ=5.5, max=5.9, unit="V", readings=readings, **words)
    said = dict.fromkeys(("unit", "lot", "corner", "taken", "operator", "source", "note"), text)
    log = (LoggedReading(verdict=Verdict.PASS, value=5.5, temperature=t, string=1, **said) for t in (25.0, 125.0))
    lists = dict.fromkeys(("undeclared", "beyond", "reasons", "inherited"), (text,))
    row = evolve(row, log=tuple(log), basis=Basis.ASSUMED, **lists)
    rule = evolve(rule, varied=(text,), broken_by=(Breach((text,), text, text),))
    facts = {"spec": text, "model": text, "versions": {text: text}, "inputs": {text: "ab12"}, "remarks": (text,)}
    facts |= {"circuit": {text: text}, "inherited": (text,), "replaced": (text,)}
    base = run(rule, row, fingerprint=text, seed=7, simulated=True, not_selected=(f"{text}2",), **facts)
    base = base.on_bench(text, text, text, [InstrumentUsed(name=text, model=text, serial=text, calibrated=text)])
    notes = (Note(text, text, text),)
    return Run(base.results, notes, (Note(text, "V_OV", text),), base.provenance, notes, notes)
