"""What saved results leave open under today's spec. `judge`, `report` and `plan --retest` share `Assessment.open`."""

from mpverify.core.diagnostics import error
from mpverify.core.results import Run
from mpverify.language.basis import with_basis
from mpverify.language.records import assemble, blank_result
from mpverify.language.tree import Spec
from mpverify.reports.compliance import assess
from mpverify.reports.rows import Open


def still_open(run: Run, spec: Spec) -> dict[str, Open]:
    """The ids of today's `spec` that `run` leaves failed, out of date, undecided or missing, in the spec's order.

    What the plan or `--only` left out on purpose is not among them. A requirement that the spec has gained since is.
    """
    parts = {part.part: part for part in assess(run)}
    if spec.part not in parts:
        message = f"these results are of {', '.join(parts) or 'no part'}, not of {spec.part}"
        raise error("other-spec", message, help="give the results that `judge -o` or `run -o` saved for this part")
    untried = with_basis(assemble(spec, (blank_result(spec, item, "bench") for item in spec.tested), "bench"), spec)
    then, (now,) = parts[spec.part], assess(Run.merged([run.of_part(spec.part), untried]))
    closed = {*then.left_out, *(row.stated.id for row in then.rows if row.is_for_the_bench)} - then.open.keys()
    found = {id: why for id, why in now.open.items() if id not in closed or why in (Open.FAILED, Open.OUT_OF_DATE)}
    return {item.id: found[item.id] for item in spec.tested if item.id in found}
