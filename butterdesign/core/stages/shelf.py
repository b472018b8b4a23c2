"""A low or a high shelf."""

import math

from butterdesign.core.factors import Quadratic
from butterdesign.core.stages.biquad import Equaliser, Resonance
from butterdesign.records import frozen


@frozen
class Shelf(Equaliser):
    def ratio(self) -> tuple[Quadratic, Quadratic]:
        gain, damping = self.amplitude, math.sqrt(self.amplitude) / self.q
        if self.band == "lowshelf":
            return (gain, gain * damping, gain * gain), (gain, damping, 1)
        return (gain * gain, gain * damping, gain), (1, damping, gain)

    @classmethod
    def guess(cls, band: str, b: Quadratic, a: Quadratic) -> tuple[float, dict[str, float]]:
        zeros, poles = Resonance.of(b), Resonance.of(a)
        fall_db = 40 * math.log10(zeros.omega / poles.omega)
        gain_db = fall_db if band == "lowshelf" else -fall_db
        return math.sqrt(zeros.omega * poles.omega), {"gain_db": gain_db, "q": poles.q}

    def describe(self, normalized: bool = False) -> str:
        return self._titled(self.band.replace("shelf", " shelf"), normalized)

    def facts(self, normalized: bool) -> list[tuple[str, str]]:
        return [self._fact("Middle", normalized, f"where the gain is {self.gain_db / 2:+g} dB")]
