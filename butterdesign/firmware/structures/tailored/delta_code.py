"""The C of fixed-point delta sections. delta.h.in is its other half."""

from collections.abc import Sequence

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.firmware.structures.fixed import Integral
from butterdesign.firmware.structures.tailored.base import (
    DeltaSection,
    delta_code,
    function_body,
    sum_of,
)
from butterdesign.kernels.device_delta import NO_PRODUCT
from butterdesign.records import frozen

_PULL, _DRAG, _RATE, _STRIDE, _LOW, _BAND, _HIGH = 0, 1, 2, 3, 4, 6, 8


def fixed_code(
    structure: Integral,
    tables: Sequence[Floats],
    shift: int,
    name: str,
    limits: Floats,
    product: str,
    rounds: bool,
) -> dict[str, str]:
    """`limits` are those of each speed and level at a switch of presets."""
    by_section = enumerate(np.stack(tables, axis=1))
    sections = [_Section(index, rows, name, rounds) for index, rows in by_section]
    bodies = delta_code(sections)
    states = [state for section in sections for state in (section.speed, section.level)]
    clamps = (
        f"{state} = {name}_clamp({state}, -{limit:.0f}, {limit:.0f});"
        for state, limit in zip(states, limits, strict=False)
    )
    if product == "32x32" and not structure.device.has_long_multiply:
        product = "32x32-in-halves"
    return bodies | {
        "clamps": function_body([clamps]),
        "enter": function_body([_enter(structure, shift)]),
        "leave": function_body([_leave(structure, shift, name)]),
        "value": "int32_t",
        "word_bits": str(structure.word_bits),
        "rounds": "yes" if rounds else "",
        "shifts": "yes" if f"{name}_shift(" in bodies["sections"] else "",
        "halves": "" if product == "32x32" else "yes",
        product: "yes",
    }


def _enter(structure: Integral, shift: int) -> list[str]:
    """From `sample` to the first section's input."""
    top, mid, lines = structure.full_scale, structure.device.mid_scale, []
    if structure.sample_bits < 16:
        lines.append(f"if (sample > {mid + top - 1}) sample = {mid + top - 1};")
        if not mid:
            lines.append(f"if (sample < {-top}) sample = {-top};")
    value = f"((int32_t)sample - {mid})" if mid else "(int32_t)sample"
    if shift < 0:
        return [*lines, f"return {value} >> {-shift};"]
    if shift >= 16 and structure.device.cpu == "avr":  # it moves bytes for free, but not bits
        return [*lines, f"return (int32_t)(int16_t)((int16_t){value} * {1 << shift - 16}) * 65536;"]
    return [*lines, f"return {value} * {1 << shift};"]


def _leave(structure: Integral, shift: int, name: str) -> list[str]:
    """From the last section's output `y` to a sample."""
    top, mid = structure.full_scale, structure.device.mid_scale
    plus_mid = f" + {mid}" if mid else ""
    if shift < 0:
        return [
            f"if (y > {(top >> -shift) - 1}) return {mid + top - 1};",
            f"if (y < {-top >> -shift}) return {mid - top + 1} - 1;",
            f"return ({name}_sample)(y * {1 << -shift}{plus_mid});",
        ]
    rounded = f"(y + {1 << shift - 1}) >> {shift}" if shift else "y"
    if shift > 16 and structure.device.cpu == "avr":
        rounded = f"((int16_t)(y >> 16) + {1 << shift - 17}) >> {shift - 16}"
    return [f"return ({name}_sample)({name}_clamp({rounded}, {-top}, {top - 1}){plus_mid});"]


@frozen
class _Section(DeltaSection):
    name: str
    rounds: bool

    def step(self) -> list[str]:
        level, speed = self.level, self.speed
        push, gained = self._times(_PULL, f"x - {level}"), self._shifted(_RATE, "push")
        if self.rows[:, _DRAG].any():
            push = f"{push} - {self._times(_DRAG, speed)}"
            moves = [f"{speed} += {gained};", f"{level} += {self._shifted(_STRIDE, speed)};"]
        else:
            moves = [f"{level} += {gained};"]
        band = self._term(_BAND, f"({speed} + ({speed} + {gained}))")
        output = sum_of([self._term(_LOW, level), band, self._term(_HIGH, "push")])
        return [f"push = {push};", f"x = {output};", *moves]

    def at_rest(self) -> str:
        return sum_of([self._term(_LOW, "x")])

    def _term(self, column: int, value: str) -> str:
        coefficients = self.rows[:, column]
        if not coefficients.any():
            return ""
        if (coefficients != NO_PRODUCT).any():
            value = self._times(column, value)
        return self._shifted(column + 1, value)

    def _times(self, column: int, value: str) -> str:
        return f"{self.name}_times({value}, {self.entry(column)})"

    def _shifted(self, column: int, value: str) -> str:
        counts, entry = self.rows[:, column], self.entry(column)
        if np.ptp(counts):
            is_plain = counts.min() >= 0 and not self.rounds
            return f"({value} >> {entry})" if is_plain else f"{self.name}_shift({value}, {entry})"
        if (bits := int(counts[0])) == 0:
            return value
        if bits < 0:
            return f"{value} * {1 << -bits}"
        return f"{self.name}_shift({value}, {bits})" if self.rounds else f"({value} >> {bits})"
