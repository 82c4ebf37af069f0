"""Results that an earlier release saved, given what it did not record."""

import re

from attrs import evolve

from mpverify.core.results import Result, Run


def with_fields(run: Run) -> Run:
    """`run`, with the fields for what the first two releases said only in a result's text."""
    return evolve(run, results=tuple(map(_with_fields, run.results)))


def _with_fields(result: Result) -> Result:
    missing = re.search(r"\b(\d{1,9}) of \d+ readings (?:is|are) missing", result.message)
    is_level = result.kind == "limit" and result.statement.startswith("level of ")
    return evolve(
        result,
        missing=result.missing or (int(missing[1]) if missing else 0),
        omitted=result.omitted or result.message.endswith("the plan leaves it out"),
        stale=bool(re.search(r"(its meaning has|it may have) changed since the plan was made", result.message)),
        drive_level=("rising" if " rising" in result.statement else "falling") if is_level else None,
    )


def with_fingerprints(run: Run) -> Run:
    """`run`, with each requirement's fingerprint and basis and the test circuit, if its spec is a released one."""
    for part in dict.fromkeys(result.part for result in run.results if not result.fingerprint):
        origins = [origin for origin in run.provenance if origin.part == part]
        if len({origin.fingerprint for origin in origins}) == 1:  # or nothing says which result came from which
            run = _filled_in(run, part, origins[0].fingerprint)
    return run


def _filled_in(run: Run, part: str, fingerprint: str) -> Run:
    from mpverify.language.basis import based
    from mpverify.language.fingerprints import circuit, fingerprint_of
    from mpverify.language.releases import as_released

    if (spec := as_released(part, fingerprint)) is None:
        return run
    items = {(part, item.id): item for item in spec.tested}

    def filled(result: Result) -> Result:
        if result.fingerprint or not (item := items.get((result.part, result.id))):
            return result
        found = based(result, spec, item)
        return evolve(result, fingerprint=fingerprint_of(item), basis=found.basis, undeclared=found.undeclared)

    results = map(filled, run.results)
    origins = (evolve(origin, circuit=circuit(spec)) if origin.part == part else origin for origin in run.provenance)
    return evolve(run, results=tuple(results), provenance=tuple(origins))
