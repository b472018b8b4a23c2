"""A low-pass or a high-pass of one section, with a Q of its own."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from butterdesign.core.bands import BANDS
from butterdesign.core.factors import Quadratic
from butterdesign.core.stages.biquad import Biquad
from butterdesign.errors import InputError
from butterdesign.messages import setting
from butterdesign.records import frozen


@frozen
class Resonant(Biquad):
    is_flat: ClassVar = False

    @classmethod
    def typed(
        cls, band: str, cutoff: tuple[float, ...], own: Mapping[str, Any], shared: Mapping[str, Any]
    ) -> Self:
        if len(own) > 1:
            raise InputError(
                f"with a q, {setting(band)} is one section of order 2, and takes no other setting."
            )
        return super().typed(band, cutoff, own, shared)

    def typed_settings(self) -> dict[str, Any]:
        return {"q": self.q}  # without it, this would be a Butterworth of order 4

    def ratio(self) -> tuple[Quadratic, Quadratic]:
        return (0, 0, 1) if self.band == "lowpass" else (1, 0, 0), (1, 1 / self.q, 1)

    def describe(self, normalized: bool = False) -> str:
        title = BANDS[self.band].title
        return self._described(title, "order 2", self._cutoff_text(normalized), self._q_text)

    def facts(self, normalized: bool) -> list[tuple[str, str]]:
        gain = f"where the gain is {20 * math.log10(self.q):+.4g} dB"
        return [self._fact("Cutoff", normalized, gain)]

    def passbands(self, fs: float | None, top: float) -> list[tuple[float, float]]:
        # The upper half of a resonance belongs to what it passes.
        reach = math.sqrt(1 + 1 / self.q) if self.q > 1 else 1
        (cutoff,) = self.landed_cutoff(fs)
        edge = min(cutoff * reach, (cutoff + top) / 2) if self.band == "lowpass" else cutoff / reach
        return BANDS[self.band].passbands((edge,), top)
