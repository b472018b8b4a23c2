"""A peaking equaliser."""

import math

from butterdesign.core.factors import Quadratic
from butterdesign.core.stages.biquad import Equaliser, Resonance
from butterdesign.records import frozen

PEAK_Q = 1.0


@frozen
class Peak(Equaliser):
    q: float = PEAK_Q

    def ratio(self) -> tuple[Quadratic, Quadratic]:
        return (1, self.amplitude / self.q, 1), (1, 1 / (self.amplitude * self.q), 1)

    @classmethod
    def guess(cls, band: str, b: Quadratic, a: Quadratic) -> tuple[float, dict[str, float]]:
        zeros, poles = Resonance.of(b), Resonance.of(a)
        gain_db = 20 * math.log10(poles.q / zeros.q)
        return poles.omega, {"gain_db": gain_db, "q": math.sqrt(poles.q * zeros.q)}

    def describe(self, normalized: bool = False) -> str:
        return self._titled("peak", normalized)

    def facts(self, normalized: bool) -> list[tuple[str, str]]:
        return [self._fact("Centre", normalized, f"where the gain is {self.gain_db:+g} dB")]
