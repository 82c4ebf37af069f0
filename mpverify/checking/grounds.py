"""What a reader needs beside the verdicts from a model: their basis, what is not covered, and the model's guesses."""

from collections.abc import Collection, Sequence
from itertools import islice

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.results import Note, Run
from mpverify.language.basis import with_basis
from mpverify.language.readback import describe_quantity, describe_range
from mpverify.language.records import select_among
from mpverify.model.tree import Value


def with_grounds(run: Run, rig: Rig) -> Run:
    """`run`, which is all of `rig`, with those."""
    guessed = (value for value in rig.model.tree.values if value.reason)
    notes = tuple(Note(rig.spec.part, value.name, _stated(value)) for value in guessed)
    return evolve(with_basis(run, rig.spec), model_assumptions=notes)


def with_grounds_of_each(run: Run, rigs: Sequence[Rig], only: Collection[str]) -> Run:
    """The same for a `run` of what `only` names in each of `rigs`, one after another."""
    results, origins = iter(run.results), iter(run.provenance)
    grounded = Run.merged(
        with_grounds(Run(tuple(islice(results, len(items))), provenance=(next(origins),)), rig)
        for rig, items in zip(rigs, select_among([rig.spec for rig in rigs], only), strict=True)
        if items or not only
    )
    return evolve(grounded, assumptions=run.assumptions, contradictions=run.contradictions)


def _stated(value: Value) -> str:
    spread = f", from {describe_range(value.low, value.high, value.dimension)}" * (value.low != value.high)
    return f"{value.reason} In the model: {describe_quantity(value.typical, value.dimension)}{spread}."
