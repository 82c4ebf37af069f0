"""What a spec's own rows say of the working circuit, for the tests that no model can run."""

from collections.abc import Iterator, Sequence

from mpverify.core.units import format_quantity
from mpverify.language.readback import ends_of
from mpverify.language.tree import Description, SignalRef, Sort, Spec, Statistic, Window
from mpverify.plans.runs import LabRun, ScopeCapture
from mpverify.plans.scope import stated_frequency


def stated_levels(spec: Spec) -> dict[str, float]:
    """Where each signal rests, if a row measures its mean on the running board. A row with no conditions wins."""
    levels: dict[str, float] = {}
    off = {*spec.power.enables}
    for row in sorted(spec.limits, key=lambda row: len(row.conditions.settings)):
        test, ends = row.test, ends_of(row)
        if test.statistic is not Statistic.MEAN or test.scope or not isinstance(test.operand, SignalRef):
            continue
        if row.conditions.cold or row.conditions.history or off & {each.name for each in row.conditions.settings}:
            continue
        if (signal := spec.signals.get(test.operand.name)) and ("typ" in ends or len(ends) == 2):
            level = ends.get("typ", sum(ends.values()) / 2)
            levels = dict.fromkeys(signal.names(signal.strings), level) | levels
    return levels


def sees_ripple(spec: Spec, test: Description) -> bool:
    """Whether the test reads a swing; or, on a converter, anything else that the ripple adds to."""
    statistics = {test.statistic, *(node.statistic for node in test.nodes if isinstance(node, Window))}
    added_to = any(each.sort in (Sort.EXTREME, Sort.EXCURSION) for each in statistics if each)
    return Statistic.RIPPLE in statistics or (added_to and spec.switch is not None)


def stated_switching(spec: Spec, test: Description) -> float | None:
    """The converter's frequency: 0 if the test need not mind it, and None if it must and the spec does not say."""
    if spec.switch is None and not sees_ripple(spec, test):
        return 0.0
    stated = stated_frequency(spec)
    return stated.hertz if stated else None


def questions(spec: Spec, test: Description, runs: Sequence[LabRun]) -> Iterator[str]:
    """Where the oscilloscope's settings come from, and what the spec must say for the plan to know the rest."""
    captures = [run.method for run in runs if isinstance(run.method, ScopeCapture)]
    if any(each.samples_a_cycle for each in captures):
        method = " measure mean of SW_FREQ" if spec.switch else ""
        yield (
            "The spec gives no switching frequency, so the sample rate is unknown. "
            f"What is it? Add a row such as: limit F_SW typ 1MHz{method}."
        )
    elif captures and stated_switching(spec, test) and (stated := stated_frequency(spec)):
        yield f"The sample rate is for switching at {format_quantity(stated.hertz, 'Hz')}, from {stated.source}."
    for pin in dict.fromkeys(each.trigger.signal for each in captures if each.trigger and each.trigger.from_unknown):
        yield f"The spec does not say where {pin} rests. Where is that? Add a row with: measure mean of {pin}."
