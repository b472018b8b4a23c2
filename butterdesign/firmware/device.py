"""How a filter is to run on a chip."""

from dataclasses import dataclass

TYPES = ("f32", "f64", "q15", "q31")
TARGETS = ("plain", "cmsis", "esp-dsp")
STRUCTURE_NAMES = ("auto",)


@dataclass(frozen=True)
class Device:
    type: str = "f32"
    target: str = "plain"
    structure: str = "auto"
