"""Sections in a device's integers.

Each form filters a list of values in place, updates the section's state, and returns how many
outputs did not fit in `bits`. A row is b0 b1 b2 a1 a2 with SciPy's signs, times 2**shift, and then
the next `shift` bits of each.
"""

from butterdesign.arrays import Floats, Integers
from butterdesign.kernels import twinned

ROW_SIZE = 10
STATE_SIZE = 6


def _wrap(value: int, bits: int) -> int:
    half = 1 << (bits - 1)
    return value if -half <= value < half else (value + half) % (2 * half) - half


def _feedback(row: list[int], state: list[int], values: list[int], bits: int, shift: int) -> int:
    """Direct form I that rounds, saturates, and feeds what rounding left over through a1 and a2."""
    b0, b1, b2, a1, a2, fine_b0, fine_b1, fine_b2, fine_a1, fine_a2 = row
    x1, x2, y1, y2, e1, e2 = state
    top, half, overflows = (1 << (bits - 1)) - 1, 1 << (shift - 1), 0
    for n, x in enumerate(values):
        fine = fine_b0 * x + fine_b1 * x1 + fine_b2 * x2 - fine_a1 * y1 - fine_a2 * y2
        carry = _wrap(fine - a1 * e1 - a2 * e2, 64) >> shift
        total = _wrap(b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2 + carry + half, 64)
        y = total >> shift
        e = total - (y << shift) - half
        if not ~top <= y <= top:
            y, e, overflows = top if y > 0 else ~top, 0, overflows + 1
        values[n] = y
        x1, x2, y1, y2, e1, e2 = x, x1, y, y1, e, e1
    state[:] = x1, x2, y1, y2, e1, e2
    return overflows


def _floor(row: list[int], state: list[int], values: list[int], bits: int, shift: int) -> int:
    """CMSIS-DSP's direct form I: it rounds down, and saturates 16 bits but wraps 32."""
    (b0, b1, b2, a1, a2), (x1, x2, y1, y2) = row[:5], state[:4]
    top, overflows = (1 << (bits - 1)) - 1, 0
    for n, x in enumerate(values):
        y = _wrap(b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2, 64) >> shift
        if not ~top <= y <= top:
            y, overflows = max(~top, min(_wrap(y, 32), top)), overflows + 1
        values[n] = y
        x1, x2, y1, y2 = x, x1, y, y1
    state[:4] = x1, x2, y1, y2
    return overflows


def _floor64(row: list[int], state: list[int], values: list[int], bits: int, shift: int) -> int:
    """CMSIS-DSP's 32x64 form: y1 and y2 have 32 more bits than the samples."""
    (b0, b1, b2, a1, a2), (x1, x2, y1, y2) = row[:5], state[:4]
    overflows = 0
    for n, x in enumerate(values):
        total = _wrap(b0 * x + b1 * x1 + b2 * x2 + (-a1 * y1 >> 32) + (-a2 * y2 >> 32), 64)
        y = _wrap(total << (32 - shift), 64)
        values[n] = y >> 32
        overflows += y >> 32 != total >> shift
        x1, x2, y1, y2 = x, x1, y, y1
    state[:4] = x1, x2, y1, y2
    return overflows


_FORMS = {"feedback": _feedback, "floor": _floor, "floor64": _floor64}


@twinned
def run_fixed_sections(
    form: str, bits: int, shift: int, rows: Integers, state: Integers, samples: Floats
) -> int:
    """Filter `samples` (frames × channels, whole numbers) in place, and count the overflows.

    `rows` is sections × ROW_SIZE, and `state` is channels × sections × STATE_SIZE.
    """
    overflows = 0
    for channel, sections in enumerate(state):
        values = list(map(int, samples[:, channel].tolist()))
        for row, section in zip(rows.tolist(), sections, strict=True):
            memory = section.tolist()
            overflows += _FORMS[form](row, memory, values, bits, shift)
            section[:] = memory
        samples[:, channel] = values
    return overflows
