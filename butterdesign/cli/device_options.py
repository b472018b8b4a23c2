"""The options that say how a filter runs on a device, and what passing means."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from butterdesign.cli.help import Choice, option_group, stacked
from butterdesign.cli.values import DECIBELS
from butterdesign.core.checks import Limits
from butterdesign.errors import InputError
from butterdesign.firmware.device import STRUCTURE_NAMES, TARGETS, TYPES, Device


@dataclass(frozen=True)
class DeviceOptions:
    """What was typed. None stands for an option that was not."""

    type: str | None
    target: str | None
    structure: str | None
    tolerance_db: float | None
    max_error_dbfs: float | None

    def device(self) -> Device | None:
        """None, unless a type, a target or a structure was named."""
        typed = self._typed("type", "target", "structure")
        return Device(**typed) if typed else None

    def limits(self, defaults: Limits | None = None) -> Limits:
        return replace(defaults or Limits(), **self._typed("tolerance_db", "max_error_dbfs"))

    def refuse_idle_limits(self) -> None:
        """For a command that checks nothing unless there is a device."""
        if not self.device() and self._typed("tolerance_db", "max_error_dbfs"):
            flag = "--max-error" if self.tolerance_db is None else "--tolerance"
            raise InputError(f"{flag} has no effect here, as nothing is rounded. Leave it out.")

    def _typed(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


_device = option_group("Device")
_declare = stacked(
    _device("--type", type=Choice(TYPES), help="The sample type. Default f32 for C."),
    _device("--target", type=Choice(TARGETS), help="The library that runs it. Default plain."),
    _device(
        "--structure",
        type=Choice(STRUCTURE_NAMES, case_sensitive=False),
        metavar="NAME",
        help=f"{', '.join(STRUCTURE_NAMES)}. Default auto: the cheapest that passes.",
    ),
    _device("--tolerance", "tolerance_db", type=DECIBELS, help="Passband limit. Default 0.1 dB."),
    _device(
        "--max-error",
        "max_error_dbfs",
        type=DECIBELS,
        metavar="DBFS",
        help="Output error limit. Default -50 dBFS.",
    ),
)


def device_options(command: Callable[..., None]) -> Callable[..., None]:
    """Declare the options, and hand them to the command as one argument, `hardware`."""

    @functools.wraps(command)
    def collect(**values: Any) -> None:
        own = {field.name: values.pop(field.name) for field in fields(DeviceOptions)}
        command(hardware=DeviceOptions(**own), **values)

    return _declare(collect)
