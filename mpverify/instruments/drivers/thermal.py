"""Thermal streams."""

import warnings
from typing import Any, Final

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import ThermalStream, confirm

_HOT, _AMBIENT, _COLD = range(3)
_WINDOW: Final = 0.5
_SOAK_SECONDS: Final = 30
_COLDER_AIR: Final = 15.0
_COLDEST_AIR: Final = -99.0
_AIR_TO_UNIT: Final = 50.0
"""The most that the air may differ from the unit."""
_BAD_COMMAND: Final = 16 | 32
"""The execution and command errors of the Standard Event register."""


class TemptronicAts(ScpiDriver, ThermalStream):
    """A Temptronic ThermoStream with a type T thermocouple on the unit, through PyMeasure. It moves its head."""

    models = r".*(ATS|THERMOSTREAM|TP0?4\d{3}).*"
    _is_fresh = True

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import temptronic

        super().__init__(address, timeout, library)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # that it may not be SCPI
            self._stream: Any = temptronic.ATSBase(self.adapter)

    def reset(self) -> None:
        self._stream.clear()
        self.ask("*ESR?")

    def errors(self) -> list[str]:
        """`EROR?` has only the faults of the machine."""
        flags, refused = self._stream.error_code, int(self.number("*ESR?")) & _BAD_COMMAND
        return [flags.name or str(flags)] * bool(flags) + ["a command that it could not carry out"] * bool(refused)

    def aim(self, celsius: float, ceiling: float, *, at_unit: bool) -> None:
        """The air's limits must enclose the set point at all times. So they widen first, and narrow last."""
        stream, floor = self._stream, max(min(celsius, 25) - _COLDER_AIR, _COLDEST_AIR)
        self._limit_air(min(floor, stream.temperature_limit_air_low), max(ceiling, stream.temperature_limit_air_high))
        stream.temperature_limit_air_dut = _AIR_TO_UNIT
        stream.dut_type, stream.dut_mode = "T", "ON" if at_unit else "OFF"
        stream.set_point_number = _COLD if celsius <= 20 else _AMBIENT if celsius < 30 else _HOT  # each has its range
        stream.temperature_setpoint = celsius
        stream.temperature_setpoint_window, stream.temperature_soak_time = _WINDOW, _SOAK_SECONDS
        self._limit_air(floor, ceiling)
        stream.head = "down"
        stream.start()
        self._is_fresh = False

    def _limit_air(self, floor: float, ceiling: float) -> None:
        self._stream.temperature_limit_air_low, self._stream.temperature_limit_air_high = floor, ceiling
        confirm("the coldest air", floor, self._stream.temperature_limit_air_low, within=0.1)
        confirm("the hottest air", ceiling, self._stream.temperature_limit_air_high)

    def has_settled(self) -> bool:
        """For a second after a change, its status is that of the old set point. So the first answer does not count."""
        was_fresh, self._is_fresh = self._is_fresh, True
        return bool(self._stream.at_temperature()) and was_fresh

    def temperature(self) -> float:
        return float(self._stream.temperature)

    def stop(self) -> None:
        self._stream.set_point_number = _AMBIENT
        self._stream.temperature_setpoint = 25
        self._stream.enable_air_flow = False
        self._stream.head = "up"
        self.identity()  # an answer shows that the commands have arrived
