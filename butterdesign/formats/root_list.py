"""Zeros, poles and a gain from a file, as coefficients."""

import cmath
import math

from butterdesign.core.coefficients import Coefficients, tidied
from butterdesign.core.roots import sections_from_roots
from butterdesign.core.sections import MAX_SECTIONS
from butterdesign.errors import InputError


def from_roots(
    zeros: list[complex], poles: list[complex], gain: float, analog: bool
) -> Coefficients:
    if len(poles) > 2 * MAX_SECTIONS or len(zeros) > 2 * MAX_SECTIONS:
        raise InputError(f"there are more than {2 * MAX_SECTIONS:,} roots, which is the limit.")
    if not all(cmath.isfinite(r) and abs(r.real) + abs(r.imag) < 1e30 for r in zeros + poles):
        raise InputError("a root is too large, or is not a number.")
    if not 0 < abs(gain) < math.inf:
        raise InputError(f"the gain cannot be {gain}.")
    sos = tidied(sections_from_roots(zeros, poles, gain, analog), analog)
    return Coefficients.from_table(sos.tolist(), analog=analog)
