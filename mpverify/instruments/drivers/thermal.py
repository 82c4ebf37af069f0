"""Thermal streams."""

import warnings
from typing import Any, Final

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import ThermalStream, confirm

_HOT, _AMBIENT, _COLD = range(3)
_WINDOW: Final = 0.5
_SOAK_SECONDS: Final = 30


class TemptronicAts(ScpiDriver, ThermalStream):
    """A Temptronic ATS ThermoStream with a type T thermocouple on the unit, through PyMeasure. It is not SCPI."""

    models = r".*(ATS|THERMOSTREAM).*"

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import temptronic

        super().__init__(address, timeout, library)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # that it may not be SCPI
            self._stream: Any = temptronic.ATSBase(self.adapter)

    def reset(self) -> None:
        self._stream.clear()

    def errors(self) -> list[str]:
        flags = self._stream.error_code
        return [flags.name or str(flags)] if flags else []

    def aim(self, celsius: float, ceiling: float, *, at_unit: bool) -> None:
        stream = self._stream
        stream.temperature_limit_air_high = ceiling
        confirm("the hottest air", ceiling, stream.temperature_limit_air_high)
        stream.dut_type, stream.dut_mode = "T", "ON" if at_unit else "OFF"
        stream.set_point_number = _COLD if celsius <= 20 else _AMBIENT if celsius < 30 else _HOT  # each has its range
        stream.temperature_setpoint = celsius
        stream.temperature_setpoint_window, stream.temperature_soak_time = _WINDOW, _SOAK_SECONDS
        stream.start()

    def has_settled(self) -> bool:
        return bool(self._stream.at_temperature())

    def temperature(self) -> float:
        return float(self._stream.temperature)

    def stop(self) -> None:
        self._stream.set_point_number = _AMBIENT
        self._stream.temperature_setpoint = 25
        self._stream.enable_air_flow = False
        self.identity()  # an answer shows that the commands have arrived
