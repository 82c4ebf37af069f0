"""A model, ready to simulate."""

from pathlib import Path
from typing import Final

from attrs import evolve, field, frozen

from mpverify.core.units import PS_PER_SECOND
from mpverify.model.board import LED_FIGURES
from mpverify.model.compiler import Program, assemble, string_name
from mpverify.model.reader import read_declarations
from mpverify.model.schedule import PSEUDO_CONTROLS
from mpverify.model.soundness import check_soundness
from mpverify.model.tree import ModelTree, Value

LONGEST_WITH_CONVERTER: Final = 100 * PS_PER_SECOND
LONGEST_WITHOUT: Final = 2 * 3600 * PS_PER_SECOND
"""A float holds whole picoseconds for a little longer."""


@frozen
class Model:
    """A chip's automata and values, compiled for the simulator."""

    tree: ModelTree = field(repr=False)
    program: Program = field(eq=False, repr=False)
    """Laid out for one chip."""
    name: str
    values: tuple[Value, ...] = field(repr=False)
    """What a die may set. A per-string value is here once for each channel, as `name[3]`."""
    signals: frozenset[str] = field(repr=False)
    """What a run can record."""
    controls: frozenset[str] = field(repr=False)
    """The pins and faults that a step may drive."""
    components: frozenset[str] = field(repr=False)
    """The names that it reads from a board."""

    @property
    def files(self) -> tuple[Path, ...]:
        return self.tree.files

    @property
    def strings(self) -> int:
        """The channels of one chip."""
        return self.tree.channels

    @property
    def has_converter(self) -> bool:
        """Without one, it has only the pins, automata and outputs that it declares."""
        return self.tree.channels > 0

    @property
    def longest_run(self) -> int:
        """The picoseconds that one run may last, with its set-up."""
        return LONGEST_WITH_CONVERTER if self.has_converter else LONGEST_WITHOUT

    def plant_name(self, signal: str) -> str:
        """What the plant calls `signal`: a field of `layout.PLANT` or one of `layout.WAVEFORMS`; empty if nothing."""
        tap = self.program.probes.get(signal)
        return tap.field if tap else self.program.waveforms.get(signal, "")


def load_model(path: Path) -> Model:
    """Read a .model file. Raises `InputError` unless it is well formed, deterministic and free of zero-time loops."""
    model = compile_model(read_declarations(path))
    check_soundness(model.tree)
    return model


def compile_model(tree: ModelTree) -> Model:
    """The model that `tree` declares, checked for names and dimensions only: the first enabled edge is taken."""
    program = assemble(tree, 1)
    widest = assemble(tree, tree.chips) if tree.chips > 1 else program
    values = tuple(
        evolve(value, name=string_name(value.name, channel)) if value.per_string else value
        for value in tree.values
        for channel in range(tree.channels if value.per_string else 1)
    )
    controls = frozenset(widest.controls.keys() & widest.probes.keys())
    pins = [name for name in controls if not widest.sources[widest.controls[name]]["fault"]]
    signals = {*widest.probes, *widest.waveforms, *(f"{pin}.{knob}" for pin in pins for knob in PSEUDO_CONTROLS)}
    components = frozenset([*program.components, *(LED_FIGURES if tree.channels else ())])
    return Model(tree, program, tree.name, values, frozenset(signals), controls, components)
