"""What is being verified."""

from dataclasses import dataclass, field

from butterdesign.arrays import Floats
from butterdesign.core.coefficients import Coefficients
from butterdesign.firmware.device import Device


@dataclass(frozen=True)
class DeviceTable:
    """Numbers as they stand in a C array that a known structure runs."""

    device: Device
    rows: Floats = field(repr=False)
    shift: int | None = None
    code_edited: bool = False  # the C around them is no longer that structure's


@dataclass(frozen=True)
class Subject:
    coefficients: Coefficients
    fs: float | None = None
    normalized: bool = False
    table: DeviceTable | None = None
    device: Device | None = None  # where the coefficients are to run, if they are no table yet
    source: str = ""  # the name of their file
    read_with: tuple[str, ...] = ()
