"""What is being verified."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeviceTable:
    shift: int
