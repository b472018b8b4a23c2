"""From a prototype to rows of coefficients, one section at a time."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.core.bands import Band
from butterdesign.core.bilinear import unwarp, z_row
from butterdesign.core.factors import Factor, Prototype, quadratic
from butterdesign.core.response import Spectrum

# The share of the response that rounding to float64 may disturb: about 0.01 dB.
_ROUNDING_LIMIT = 1e-3
_UNIT_ROUNDOFF = 2.0**-53


@dataclass(frozen=True)
class Synthesis:
    """A prototype on its way to a band. An analog filter has no `fs`."""

    prototype: Prototype
    band: Band
    edges: tuple[float, ...]
    fs: float | None

    def factor_groups(self) -> list[list[Factor]]:
        """The s-plane sections, grouped by the prototype factor that they come from."""
        return [self.band.transform(factor, self.edges) for factor in self.prototype.factors]

    def row_groups(self) -> list[Floats]:
        """Each section is scaled by itself, to unit gain where the prototype's DC lands."""
        groups = [self._unit_gain_rows(group) for group in self.factor_groups()]
        groups[0][0, :3] *= self.prototype.dc_gain
        return groups

    def fits_float64(self) -> bool:
        """Rounding moves a section by the unit roundoff over its denominator's smallest value."""
        if len(set(self.edges)) < len(self.edges):
            return False
        floors = [self._smallest_denominator(f) for group in self.factor_groups() for f in group]
        error = _UNIT_ROUNDOFF * math.hypot(*(1 / max(floor, 1e-150) for floor in floors))
        return error <= _ROUNDING_LIMIT

    def _smallest_denominator(self, factor: Factor) -> float:
        """At resonance, DC or Nyquist, beside coefficients of about 1."""
        k2, k1, k0 = quadratic(factor.poles)
        if not self.fs:
            return k1 / math.sqrt(k0) if k2 else 1.0
        if not k2:
            return 2 * min(k0, k1) / (k0 + k1)
        return 4 * min(k0, k2, k1 * math.sqrt(k0) / (1 + k0)) / (k0 + k1 + k2)

    def _unit_gain_rows(self, factors: Sequence[Factor]) -> Floats:
        rows = np.array(
            [z_row(f) if self.fs else quadratic(f.zeros) + quadratic(f.poles) for f in factors]
        )
        reference = unwarp(self.band.image_of_dc(self.edges), self.fs)
        if reference == math.inf:
            return rows  # monic rows in s have unit gain there already
        gains = list(map(complex, Spectrum(rows, self.fs).section_responses(reference)))
        rows[:, :3] /= np.array([[abs(gain)] for gain in gains])
        if math.cos(sum(map(cmath.phase, gains))) < 0:
            rows[0, :3] *= -1
        return rows
