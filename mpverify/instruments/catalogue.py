"""Every instrument that ships, with its driver and its virtual double; and finding a lab's own driver."""

# A class that lacks a method or a table is then a type error in its line of the table.
# mypy: enable-error-code="type-abstract"

import importlib.util
import inspect
import re
from pathlib import Path
from typing import Final

from attrs import frozen

from mpverify.core.diagnostics import did_you_mean
from mpverify.instruments.drivers import generators, meters, oscilloscopes, supplies, switching, thermal
from mpverify.instruments.roles import Driver, Oscilloscope, RelayBank, Source, ThermalStream, Voltmeter
from mpverify.instruments.virtual import accessories, budget_scopes, scopes, sources, waveforms
from mpverify.instruments.virtual.scpi import VirtualInstrument


@frozen
class Shipped:
    """One family of instruments."""

    driver: type[Driver]
    virtual: type[VirtualInstrument]


INSTRUMENTS: Final = {
    "DP832": Shipped(supplies.RigolDp832, sources.VirtualDp832),
    "SPD3303X": Shipped(supplies.SiglentSpd3303, sources.VirtualSpd3303),
    "E36312A": Shipped(supplies.KeysightE36312A, sources.VirtualE36312A),
    "N6700": Shipped(supplies.KeysightN6700, sources.VirtualN6700),
    "N678xA": Shipped(supplies.KeysightN678x, sources.VirtualN678x),
    "2400": Shipped(supplies.Keithley2400, sources.Virtual2400),
    "2450": Shipped(supplies.Keithley2450, sources.Virtual2450),
    "DG1000Z": Shipped(generators.RigolDg1000z, waveforms.VirtualDg1000z),
    "SDG": Shipped(generators.SiglentSdg, waveforms.VirtualSdg),
    "33500": Shipped(generators.Keysight33500, waveforms.Virtual33500),
    "DS1000Z": Shipped(oscilloscopes.RigolDs1000z, budget_scopes.VirtualDs1000z),
    "DHO": Shipped(oscilloscopes.RigolDho, budget_scopes.VirtualDho),
    "SDS": Shipped(oscilloscopes.SiglentSds, budget_scopes.VirtualSds),
    "SDS1000X-E": Shipped(oscilloscopes.SiglentSds1000xe, budget_scopes.VirtualSds1000xe),
    "InfiniiVision": Shipped(oscilloscopes.InfiniiVision, scopes.VirtualInfiniiVision),
    "MSO": Shipped(oscilloscopes.TektronixMso, scopes.VirtualMso),
    "MSO5": Shipped(oscilloscopes.TektronixMso5, scopes.VirtualMso5),
    "34401A": Shipped(meters.Keysight34401A, accessories.Virtual34401A),
    "34461A": Shipped(meters.Keysight34461A, accessories.Virtual34461A),
    "34465A": Shipped(meters.Keysight34461A, accessories.Virtual34461A),
    "DMM6500": Shipped(meters.KeithleyDmm6500, accessories.VirtualDmm6500),
    "DAQ6510": Shipped(meters.KeithleyDaq6510, accessories.VirtualDaq6510),
    "34980A": Shipped(switching.Keysight34980A, accessories.VirtualRelays),
    "ATS": Shipped(thermal.TemptronicAts, accessories.VirtualStream),
}
"""By the name that a bench file gives as `driver`."""
_ROLES: Final = (Source, Oscilloscope, RelayBank, Voltmeter, ThermalStream)


def virtual_double(driver: type[Driver]) -> type[VirtualInstrument] | None:
    """The double of the nearest shipped driver that `driver` extends, if it would accept that double's model."""
    doubles = {each.driver: each.virtual for each in INSTRUMENTS.values()}
    nearest = next((doubles[kind] for kind in driver.__mro__ if kind in doubles), None)
    accepted = nearest and re.fullmatch(driver.models, str(nearest.maker_and_model).partition(",")[2], re.IGNORECASE)
    return nearest if accepted else None


def find_driver(name: str, folder: Path) -> type[Driver]:
    """A shipped driver, or `file.py:Class` in `folder`. Raises `ValueError`."""
    file, _, wanted = name.rpartition(":")
    if not file:
        for known, shipped in INSTRUMENTS.items():
            if known.casefold() == name.casefold():
                return shipped.driver
        hint = did_you_mean(name, INSTRUMENTS) or f"there are {', '.join(INSTRUMENTS)}, or your own as `file.py:Class`"
        raise ValueError(f"there is no driver `{name}`; {hint}")
    source = importlib.util.spec_from_file_location(Path(file).stem, folder / file)
    if source is None or source.loader is None:
        raise ValueError(f"`{file}` is no Python file")
    module = importlib.util.module_from_spec(source)
    try:
        source.loader.exec_module(module)
    except Exception as problem:
        raise ValueError(f"`{file}` cannot be loaded: {type(problem).__name__}: {problem}") from None
    own = getattr(module, wanted, None)
    if not (isinstance(own, type) and issubclass(own, _ROLES)):
        raise ValueError(f"`{file}` has no class `{wanted}` that extends a role of mpverify.instruments.roles")
    if inspect.isabstract(own):
        raise ValueError(f"`{wanted}` lacks {', '.join(sorted(own.__abstractmethods__))}")
    if issubclass(own, Source) and not (hasattr(own, "span") and own.channels):
        raise ValueError(f"`{wanted}` must state its `span` and its `channels`")
    return own
