"""Whether a record was taken at a requirement's test conditions, and which of them it cannot confirm."""

import math
from collections.abc import Iterator, Mapping
from typing import Final, TypeAlias

from attrs import define, evolve, field, frozen

from mpverify.captures.judging.events import BenchActivity
from mpverify.core.diagnostics import Span, did_you_mean, error
from mpverify.core.steps import Aspect, Control
from mpverify.core.units import FREQUENCY, NUMBER, Dimension, parse_quantity
from mpverify.language import tree
from mpverify.language.readback import describe_setting
from mpverify.language.tree import Description, Kind, Limit, Node, Origin, Requirement, Setting, Spec
from mpverify.monitor import Context

Judged: TypeAlias = Requirement | Limit

START_UP: Final = "start-up"
NOT_SHOWN: Final = "the capture does not show its set-up or history: if the bench had it, say so with --at or --only"
_TIMING: Final = ("T_SETTLE", "T_WATCH")
_CHOPPING: Final = {Aspect.FREQUENCY: FREQUENCY, Aspect.DUTY: NUMBER}
_TOLERANCE: Final = 0.02
"""How near a component's value, or a generator's setting, must be to the one that a requirement states."""


@frozen
class Stated:
    """What the user says of the bench with `--at`."""

    settings: Mapping[str, Setting] = field(factory=dict)
    cold: bool = False


@frozen
class Fit:
    """How a requirement stands to a record, before any sample is judged."""

    context: Context
    refusal: str = ""
    """Why the record is not this requirement's test."""
    levels: Mapping[str, Setting] = field(factory=dict)
    """The captured inputs that must stay at these values."""
    chopped: tuple[str, ...] = ()
    """The inputs that must carry a square wave."""
    unconfirmed: tuple[str, ...] = ()
    pulsed: Mapping[str, float] = field(factory=dict)
    """The captured inputs that must keep up their default square wave, as a watchdog's must; with its frequency."""


@define
class _Findings:
    """The parts of a `Fit`, while they are being gathered."""

    actual: dict[str, Setting]
    """Each setting, as the test is taken to have had it."""
    levels: dict[str, Setting] = field(factory=dict)
    pulsed: dict[str, float] = field(factory=dict)
    refusals: list[str] = field(factory=list)
    unconfirmed: list[str] = field(factory=list)


def read_stated(spec: Spec, at: Mapping[str, str]) -> Stated:
    items: tuple[Judged, ...] = (*spec.requirements, *spec.limits)
    setups = {setup.name.casefold(): setup for item in items for setup in item.conditions.setups}
    dimensions = _settable(spec, items)
    settings: dict[str, Setting] = {}
    for name, text in sorted(at.items(), key=lambda pair: bool(pair[1])):  # single values override set-ups
        if not text and name.casefold() in setups:
            settings |= {each.name: each for each in setups[name.casefold()].settings if each.low == each.high}
        elif text and name in dimensions:
            settings[name] = _setting(name, text, dimensions[name])
        elif text or name != START_UP:
            known = [*dimensions, *setups, START_UP]
            help = "" if name in dimensions else did_you_mean(name, known)
            message = f"--at: `{name}` is not a set-up of {spec.part}, nor a setting with its value"
            raise error("unknown-setting", message, help=help or "write --at NAME=VALUE, such as VIN=12V")
    return Stated(settings, START_UP in at)


def _settable(spec: Spec, items: tuple[Judged, ...]) -> dict[str, Dimension | None]:
    driven = [signal for signal in spec.signals.values() if signal.role == "driven"]
    stated = (setting for item in items for setting in item.conditions.settings)
    return {
        **{setting.name: setting.dimension for setting in (*stated, *spec.settings.values())},
        **{signal.name: signal.dimension for signal in driven},
        **{f"{signal.name}.{aspect}": dimension for signal in driven for aspect, dimension in _CHOPPING.items()},
    }


def _setting(name: str, text: str, dimension: Dimension | None) -> Setting:
    if text == "open":
        return Setting(name, None, None, dimension, span=Span("--at"))
    value, found = parse_quantity(text) or (math.nan, None)
    if found is None or (value and dimension is not None and found != dimension):
        unit = f" in {dimension.unit}" if dimension and dimension.unit else ""
        raise error("bad-option", f"--at {name} needs one value{unit}, not `{text}`")
    if name in ("STRINGS", "CHIPS") and not (value.is_integer() and 1 <= value <= 1000):
        raise error("bad-option", f"--at {name} needs a whole number from 1 to 1000, not `{text}`")
    return Setting(name, value, value, found, span=Span("--at"))


def context_of(spec: Spec, settings: Mapping[str, Setting]) -> Context:
    values = {name: setting.low if setting.low == setting.high else None for name, setting in settings.items()}
    return Context(spec.strings(values), values)


def stimulus(test: Description) -> list[Node]:
    """The conditions that say what the bench does. A sweep is one that its control passes some level."""
    parts: list[Node] = [*test.stimulus]
    if isinstance(method := test.method, tree.Threshold):
        anywhere = tree.Number(0, NUMBER, span=method.span)
        parts.append(tree.Compare(">" if method.rising else "<", method.control, anywhere, span=method.span))
    return parts


def moved(item: Judged) -> set[str]:
    """The signals and settings that the test itself moves."""
    nodes = (each for part in item.test.stimulus for each in tree.walk(part))
    named = {node.name for node in nodes if isinstance(node, tree.SignalRef)}
    return named | {each.name for each in (*item.conditions.varying, item.test.swept) if each}


def at_rest(item: Judged) -> bool:
    """Whether the item speaks of a circuit that has settled, so that any disturbance must first die away."""
    return item.test.kind in (Kind.ALWAYS, Kind.STEADY) and not item.conditions.cold


def switched(spec: Spec, item: Judged) -> set[str]:
    """What the test moves; and for a row that reads an edge without saying what causes it, what turns the part on."""
    return moved(item) | set(spec.power.order if item.test.watches and not item.test.step else ())


def stands_apart(spec: Spec, item: Judged) -> bool:
    """Whether the item stands apart from any part's default conditions."""
    if not any(signal.role == "driven" for signal in spec.signals.values()):
        return True
    return item.origin is Origin.ADDED


def _settings_used(item: Judged) -> list[str]:
    named = (each for each in item.test.nodes if isinstance(each, tree.SettingRef))
    return sorted({each.name for each in named if each.figure is None})


def _must_hold(item: Judged, setting: Setting) -> bool:
    """Whether a stated setting lasts through the test. One level of an input that the test moves is only its start."""
    starting = setting.name in moved(item) and setting.low is not None and setting.low == setting.high
    return setting.name not in _TIMING and not starting


def _overlap(ours: Setting, theirs: Setting) -> bool:
    if ours.low is None or ours.high is None or theirs.low is None or theirs.high is None:
        return ours.low is theirs.low
    slack = _TOLERANCE * max(abs(theirs.low), abs(theirs.high))
    return ours.low <= theirs.high + slack and theirs.low - _TOLERANCE * abs(theirs.low) <= ours.high


@define
class RecordConditions:
    """The conditions of one record: the part's defaults, then what the record shows, then what the user states."""

    activity: BenchActivity
    stated: Stated
    known: dict[str, Setting]
    """The settings that were stated, or seen in the record."""

    @classmethod
    def of(cls, activity: BenchActivity, stated: Stated, columns: Mapping[str, float]) -> "RecordConditions":
        seen = dict(columns)
        for pin, chopping in activity.choppings.items():
            seen = {f"{pin}.frequency": chopping.frequency, f"{pin}.duty": chopping.duty} | seen
        dimensions = _settable(activity.spec, ())
        known = {
            name: Setting(name, value, value, dimensions[name], span=Span("capture")) for name, value in seen.items()
        }
        return cls(activity, stated, known | dict(stated.settings))

    @property
    def chopped_pins(self) -> set[str]:
        """The inputs that are known to be chopped. A duty of 100 % is a steady level."""
        chopped = {Control(name): each for name, each in self.known.items() if Control(name).aspect.chops}
        steady = {control.pin for control, each in chopped.items() if control.aspect is Aspect.DUTY and each.low == 1}
        return {str(control.pin) for control in chopped if control.pin not in steady}

    def fit(self, item: Judged, *, asked: bool) -> Fit:
        """`asked` means that the user named the item, and so vouches for what leaves no trace in the record."""
        spec = self.activity.spec
        wanted = {each.name: each for each in item.conditions.settings if _must_hold(item, each)}
        found = _Findings({**spec.settings, **self.known})
        self._fit_stated(found, item, wanted, asked=asked)
        context = context_of(spec, found.actual)
        self._fit_used(found, item, wanted, context)
        self._fit_varied(found, item, context)
        if not stands_apart(spec, item):
            self._fit_defaults(found, item, wanted, asked=asked)
        chopped = sorted({str(control.pin) for control in map(Control, wanted) if control.aspect.chops})
        levels = {name: setting for name, setting in found.levels.items() if name not in chopped}
        refusal, unconfirmed = next(iter(found.refusals), ""), tuple(dict.fromkeys(found.unconfirmed))
        return Fit(context, refusal, levels, tuple(chopped), unconfirmed, found.pulsed)

    def _fit_stated(self, found: _Findings, item: Judged, wanted: Mapping[str, Setting], *, asked: bool) -> None:
        """The conditions that the item states."""
        spec = self.activity.spec
        has_siblings = isinstance(item, Limit) and item.id != item.symbol
        vouched = asked or (stands_apart(spec, item) and not has_siblings)
        for name, setting in wanted.items():
            fits = name in found.actual and _overlap(found.actual[name], setting)
            if self._is_captured(name) and setting.low is not None:
                found.levels[name] = setting
            elif name in self.known and not fits:
                found.refusals.append(f"it needs {describe_setting(setting)}, and the bench had {self._said(name)}")
            elif name not in self.known:
                found.unconfirmed.append(describe_setting(setting))
                if not fits and not vouched:
                    found.refusals.append(self._untraced(setting))
                ranged = setting.low != setting.high and name not in spec.overridden
                if not fits or (ranged and not asked and name in _settings_used(item)):
                    found.actual[name] = setting

    def _fit_used(self, found: _Findings, item: Judged, wanted: Mapping[str, Setting], context: Context) -> None:
        """The settings that the item's formulas use."""
        for name in _settings_used(item):
            if context.settings.get(name) is None and name not in moved(item):
                found.refusals.append(f"it needs the value of {name}: state it with --at {name}=VALUE")
            elif name not in self.known and name not in wanted and name in found.actual:
                found.unconfirmed.append(describe_setting(found.actual[name]))

    def _fit_varied(self, found: _Findings, item: Judged, context: Context) -> None:
        """The ranges that the item lists under `varying`."""
        for varied in (each for each in item.conditions.varying if each.low is not None and each.high is not None):
            span = Setting(varied.name, varied.low, varied.high, varied.dimension, span=varied.span)
            family = self.activity.spec.signals.get(varied.name)
            names = filter(self._is_captured, family.names(context.strings) if family else [varied.name])
            found.levels |= {name: evolve(span, name=name) for name in names}
            if varied.name in self.known and not _overlap(self.known[varied.name], span):
                found.refusals.append(f"it needs {describe_setting(span)}, and the bench had {self._said(varied.name)}")

    def _fit_defaults(self, found: _Findings, item: Judged, wanted: Mapping[str, Setting], *, asked: bool) -> None:
        """The part's default conditions, where the item states no others."""
        for default in self._defaults(item, wanted):
            if self._is_captured(default.name) and (frequency := self._pulsing(default.name, wanted)):
                found.pulsed[default.name] = frequency
            elif self._is_captured(default.name) and default.low is not None:
                found.levels[default.name] = self.known.get(default.name, default) if asked else default
            elif default.name not in self.known:
                found.unconfirmed.append(describe_setting(default))
        if item.test.kind is Kind.DELAY:  # it may stop the square wave, but not hurry it
            timed = {pin: self._pulsing(pin, wanted) for pin in moved(item) if self._is_captured(pin)}
            found.pulsed |= {pin: frequency for pin, frequency in timed.items() if frequency}
        found.refusals += self._other_chopping(item, wanted)

    def _pulsing(self, pin: str, wanted: Mapping[str, Setting]) -> float | None:
        """The frequency of the square wave that `pin` has by default, or that the user states in its place."""
        name = f"{pin}.frequency"
        if name in wanted or (default := self.activity.spec.settings.get(name)) is None:
            return None
        setting = self.stated.settings.get(name, default)
        return setting.low and setting.high and math.sqrt(setting.low * setting.high)

    def _is_captured(self, name: str) -> bool:
        return name in self.activity.trace.signals and name in self.activity.spec.signals

    def _said(self, name: str) -> str:
        return describe_setting(self.known[name])

    def _untraced(self, setting: Setting) -> str:
        if (control := Control(setting.name)).aspect.chops and self._is_captured(control.pin):
            return f"it needs {control.pin} chopped, and the capture shows no steady chopping"
        return NOT_SHOWN

    def _defaults(self, item: Judged, wanted: Mapping[str, Setting]) -> Iterator[Setting]:
        """The default drive of each input that the item neither states nor moves."""
        for name, default in self.activity.spec.settings.items():
            if (
                name in self.activity.spec.signals
                and name not in wanted
                and name not in switched(self.activity.spec, item)
            ):
                yield default

    def _other_chopping(self, item: Judged, wanted: Mapping[str, Setting]) -> Iterator[str]:
        mentioned = {Control(name).pin for name in (*wanted, *moved(item))}
        left_open = {name for name, default in self.activity.spec.settings.items() if default.low is None}
        mentioned |= {each.pin for each in map(Control, self.activity.spec.settings) if each.aspect is Aspect.FREQUENCY}
        for pin in sorted(self.chopped_pins - mentioned - left_open):  # the part itself may chop an open pin
            yield f"it applies undimmed, and {pin} was chopped"
