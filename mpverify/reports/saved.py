"""Results as JSON, and back again."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from types import GenericAlias
from typing import TYPE_CHECKING, Any, Final, Literal, get_args, get_origin

from attrs import asdict

from mpverify.core.diagnostics import Diagnostic, InputError, Span, error
from mpverify.core.files import read_text, write_text
from mpverify.core.results import SCHEMA, Basis, Cause, Run, Shortfall, Verdict
from mpverify.render.documents import json_document
from mpverify.reports.compliance import Assessment, assess
from mpverify.reports.rows import Failure
from mpverify.reports.upgrade import with_fields, with_fingerprints

if TYPE_CHECKING:
    from cattrs import Converter

MAX_BYTES: Final = 100_000_000
_MAX_ERRORS: Final = 10
_HOW: Final = "save results with `mpverify check -o results.json` or `mpverify judge -o results.json`"


def to_json(run: Run) -> str:
    """`run` as the document that `--format json` prints, with a summary and each part's conclusion."""
    counts = Counter(result.verdict for result in run.results)
    summary = {verdict.value: counts[verdict] for verdict in Verdict}
    return json_document({"summary": summary, "conclusions": list(map(_conclusion, assess(run))), **asdict(run)})


def _conclusion(part: Assessment) -> dict[str, Any]:
    """A part's conclusion, for scripts. Reading a file back ignores it, and concludes afresh from the results."""
    return {
        "part": part.part,
        "complies": part.complies,
        "headline": part.headline,
        "summary": part.summary,
        "explanation": part.explanation,
        "caveat": part.caveat,
        "warnings": part.warnings,
        "failed": list(map(asdict, part.failed)),
        "unproven": list(map(asdict, part.unproven)),
        "missed": part.failed_as(Failure.REVIEW),
        "outside": part.failed_as(Failure.OUTSIDE),
        "open": part.open if part.evidence == "bench" else {},
    }


def write(run: Run, path: Path) -> None:
    write_text(path, to_json(run) + "\n")


def read_results(path: str | Path) -> Run:
    """The run that `to_json` saved. A result needs only its part, id, verdict and evidence."""
    from cattrs import BaseValidationError, transform_error

    place = Span(str(path))
    document = _parse(read_text(Path(path), MAX_BYTES), place)
    if not isinstance(document, dict) or not {"schema", "results"} <= document.keys():
        raise error("not-results", "this is not a file of results: it lacks `schema` or `results`", place, _HOW)
    schema = document["schema"]
    if type(schema) is int and schema > SCHEMA:
        message = f"these results have schema {schema}, and this mpverify reads schema {SCHEMA}"
        raise error("newer-schema", message, place, "upgrade mpverify")
    if type(schema) is not int or schema != SCHEMA:
        raise error("bad-results", f"`schema` must be {SCHEMA}, not {_shown(schema)}", place, _HOW)
    try:
        run = _converter().structure(document, Run)
    except BaseValidationError as problems:
        found = (text.rpartition(" @ $.") for text in transform_error(problems, format_exception=_explain))
        diagnostics = [Diagnostic("bad-results", f"{where}: {what}", place) for what, _, where in found]
        raise InputError(*diagnostics[:_MAX_ERRORS]) from None
    is_earlier = not any("stale" in result for result in document["results"])
    return with_fingerprints(with_fields(run) if is_earlier else run)


def _parse(text: str, place: Span) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as problem:
        line = text.split("\n")[problem.lineno - 1]
        span = Span(place.file, problem.lineno, problem.colno, text=line)
        raise error("bad-json", f"this is not JSON: {problem.msg.lower().removesuffix(' at')}", span, _HOW) from None
    except RecursionError:
        raise error("bad-json", "this is nested too deeply to be results", place, _HOW) from None
    except ValueError as problem:
        raise error("bad-json", f"this cannot be read: {problem}", place, _HOW) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object, unless a key comes twice: a second `verdict` must not quietly replace the first."""
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError(f"the key {_shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return mapping


@cache
def _converter() -> "Converter":
    """A reader that is strict where cattrs coerces: `null` is not the text "None", nor a text a list."""
    import attrs
    from cattrs import Converter
    from cattrs.gen import make_dict_structure_fn

    converter = Converter()
    for plain, noun in {str: "text", int: "a whole number", bool: "true or false"}.items():
        converter.register_structure_hook(plain, _checked(plain, noun, lambda value, _: value))
    converter.register_structure_hook(float, _number)
    for choices in (Verdict, Basis, Cause, Shortfall):
        converter.register_structure_hook(choices, partial(_one_of, choices))

    def items(values: list[Any], kind: Any) -> tuple[Any, ...]:
        kinds = get_args(kind)
        if ... in kinds:
            as_list: Any = GenericAlias(list, kinds[0])
            return tuple(converter.structure(values, as_list))
        if len(values) != len(kinds):
            raise ValueError(f"expected {len(kinds)} values, not {len(values)}")
        return tuple(map(converter.structure, values, kinds))

    converter.register_structure_hook_func(partial(_is_form, tuple), _checked(list, "a list", items))
    converter.register_structure_hook_factory(partial(_is_form, Literal), lambda kind: partial(_one_of, get_args(kind)))
    converter.register_structure_hook_factory(
        attrs.has, lambda kind: _checked(dict, "an object", make_dict_structure_fn(kind, converter))
    )
    return converter


def _is_form(form: object, kind: object) -> bool:
    return get_origin(kind) is form


def _checked(kind: type, noun: str, structure: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def hook(value: Any, wanted: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"expected {noun}, not {_shown(value)}")
        return structure(value, wanted)

    return hook


def _number(value: Any, _wanted: Any) -> float:
    if value is not None and type(value) not in (int, float):
        raise ValueError(f"expected a number, not {_shown(value)}")
    return math.nan if value is None else float(value)


def _one_of(choices: Iterable[str], value: Any, _wanted: Any) -> str:
    for choice in choices:
        if value == choice:
            return choice
    raise ValueError(f"expected one of {', '.join(choices)}, not {_shown(value)}")


def _explain(problem: BaseException, _wanted: type | None) -> str:
    return "this key is missing" if isinstance(problem, KeyError) else str(problem)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return json.dumps(value)[:40]
