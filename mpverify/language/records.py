"""What every kind of evidence has in common: choosing the items, and the record around their verdicts."""

import hashlib
import platform
from collections.abc import Collection, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

from attrs import evolve

from mpverify.core.diagnostics import did_you_mean, error
from mpverify.core.results import Evidence, Note, Provenance, Result, Run, Verdict
from mpverify.core.units import NUMBER
from mpverify.language.fingerprints import circuit, fingerprint_of
from mpverify.language.lint import contradictions
from mpverify.language.readback import describe_conditions, describe_ends, ends_of, read_back, settings_at, unit_of
from mpverify.language.tree import Assumption, DesignRule, Limit, Requirement, Spec

Tested: TypeAlias = Requirement | Limit | DesignRule


def select(spec: Spec, only: Collection[str]) -> tuple[Tested, ...]:
    """The items that `only` names, or all of them. A row's symbol names each of its rows."""
    return select_among([spec], only)[0]


def select_weaknesses(spec: Spec, only: Collection[str]) -> tuple[Requirement, ...]:
    """The weaknesses that `only` names, or all of them."""
    return tuple(weakness for weakness in spec.weaknesses if not only or weakness.id in only)


def select_among(specs: Sequence[Spec], only: Collection[str], *, weaknesses: bool = False) -> list[tuple[Tested, ...]]:
    """The items of each of `specs` that `only` names. A name that none of them has is an error.

    With `weaknesses`, the id of a weakness is no error, although it selects nothing here.
    """
    known = {name for spec in specs for item in spec.tested for name in _names(item)}
    known |= {each.id for spec in specs for each in spec.weaknesses if weaknesses}
    for name in only:
        if name not in known:
            parts = ", ".join(spec.part for spec in specs)
            raise error("unknown-id", f"{parts} has no requirement or row `{name}`", help=did_you_mean(name, known))
    return [tuple(item for item in spec.tested if not only or _names(item) & set(only)) for spec in specs]


def blank_result(spec: Spec, item: Tested, evidence: Evidence) -> Result:
    """The record of `item` before anything has been tried."""
    result = Result(
        part=spec.part,
        id=item.id,
        verdict=Verdict.UNTESTED,
        evidence=evidence,
        kind="design" if isinstance(item, DesignRule) else "rule",
        title=item.title,
        source=item.source,
        statement=item.text,
        meaning=read_back(item, spec),
        strings_in_use=_strings_in_use(spec, item),
        conditions=describe_conditions(item.conditions, spec),
        assumptions=item.assuming,
        fingerprint=fingerprint_of(item),
    )
    if not isinstance(item, Limit):
        return result
    source = item.source or "Electrical Characteristics"
    return evolve(result, kind="limit", source=source, min=item.min, typ=item.typ, max=item.max, unit=unit_of(item))


def assemble(
    spec: Spec,
    results: Iterable[Result],
    evidence: Evidence,
    *,
    inputs: Mapping[str, str] | None = None,
    remarks: Iterable[str] = (),
    model: str | None = None,
    seed: int | None = None,
    simulated: bool = False,
) -> Run:
    """`results`, with the spec's assumptions and contradictions, and the `digests` of its `inputs`."""
    results = tuple(results)
    judged = {result.id for result in results}
    expected = (item for item in spec.tested if evidence == "model" or not isinstance(item, DesignRule))
    libraries = ("mpverify", "hypothesis", "numba", "numpy") if evidence == "model" else ("mpverify", "numpy")
    origin = Provenance(
        part=spec.part,
        evidence=evidence,
        fingerprint=spec.fingerprint,
        spec=Path(spec.files[0]).name,
        simulated=simulated,
        versions={name: version(name) for name in libraries} | {"python": platform.python_version()},
        model=model,
        seed=seed,
        inputs=dict(inputs or {}),
        remarks=tuple(remarks),
        not_selected=tuple(item.id for item in expected if item.id not in judged),
        circuit=circuit(spec),
    )
    assumptions = tuple(Note(spec.part, name, _stated(assumed)) for name, assumed in spec.assumptions.items())
    return Run(results, assumptions, tuple(contradictions(spec)), (origin,))


def digests(paths: Collection[Path]) -> dict[str, str]:
    """Each file's SHA-256, under as little of its path as tells it from the others."""
    found = {}
    for path in paths:
        with path.open("rb") as file:
            found[_shortest_name(path, paths)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def _shortest_name(path: Path, among: Collection[Path]) -> str:
    tails = (path.parts[-length:] for length in range(1, len(path.parts)))
    others = [other.parts for other in among if other != path]
    unique = (tail for tail in tails if all(other[-len(tail) :] != tail for other in others))
    return Path(*next(unique, path.parts)).as_posix()


def _names(item: Tested) -> set[str]:
    return {item.id, item.symbol} if isinstance(item, Limit) else {item.id}


def _strings_in_use(spec: Spec, item: Tested) -> tuple[int, ...]:
    if isinstance(item, DesignRule) or not item.test.per_string:
        return ()
    return spec.strings({name: setting.low for name, setting in settings_at(spec, item.conditions).items()})


def _stated(assumption: Assumption) -> str:
    """An assumption's reason, followed by its figures."""
    values = describe_ends(ends_of(assumption), assumption.dimension or NUMBER)
    return f"{assumption.reason} Assumed: {values}." if values else assumption.reason
