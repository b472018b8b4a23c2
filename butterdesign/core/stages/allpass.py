"""A second-order all-pass."""

from typing import ClassVar

from butterdesign.core.factors import Quadratic
from butterdesign.core.stages.biquad import Biquad
from butterdesign.records import frozen


@frozen
class Allpass(Biquad):
    undoes_itself: ClassVar = True

    def ratio(self) -> tuple[Quadratic, Quadratic]:
        return (1, -1 / self.q, 1), (1, 1 / self.q, 1)

    def describe(self, normalized: bool = False) -> str:
        return self._described("all-pass", self._cutoff_text(normalized), self._q_text)

    def facts(self, normalized: bool) -> list[tuple[str, str]]:
        return [self._fact("Centre", normalized, "where the phase is -180 degrees")]
