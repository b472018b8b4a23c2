"""What the one-section stages of the Audio EQ Cookbook share."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

from butterdesign.core.bilinear import warp
from butterdesign.core.factors import Quadratic
from butterdesign.core.stages.base import Key, Stage
from butterdesign.core.synthesis import Ratios
from butterdesign.errors import InputError
from butterdesign.messages import setting
from butterdesign.records import frozen

BUTTERWORTH_Q = math.sqrt(0.5)
_LEAST_Q, _MOST_Q = 0.001, 10_000
_MOST_GAIN_DB = 120


class Resonance(NamedTuple):
    """A pair of roots in the s-plane."""

    omega: float
    q: float

    @classmethod
    def of(cls, polynomial: Quadratic) -> Self:
        """Raises ValueError or ArithmeticError if it has no such pair."""
        k2, k1, k0 = polynomial
        return cls(math.sqrt(k0 / k2), math.sqrt(k0 * k2) / abs(k1))


@frozen
class Biquad(Stage):
    q: float = BUTTERWORTH_Q

    keys: ClassVar[dict[str, Key]] = {"q": Key("q", "number")}

    def __post_init__(self) -> None:
        self._check_cutoff(1)
        if not _LEAST_Q <= self.q <= _MOST_Q:
            raise InputError(
                f"the q of {setting(self.band)} must be from {_LEAST_Q} to {_MOST_Q:,}, "
                f"not {self.q:g}."
            )

    @abstractmethod
    def ratio(self) -> tuple[Quadratic, Quadratic]:
        """H(s), with the stage's frequency at 1 rad/s."""

    @classmethod
    def guess(cls, band: str, b: Quadratic, a: Quadratic) -> tuple[float, dict[str, float]]:
        """The frequency in the s-plane and the settings, if b / a is of this kind."""
        poles = Resonance.of(a)
        return poles.omega, {"q": poles.q}

    @property
    def degree(self) -> int:
        return 2

    def syntheses(self, fs: float | None) -> list[Ratios]:
        omega = warp(self.cutoff[0], fs, self.prewarp)
        b, a = ((k2, k1 * omega, k0 * omega**2) for k2, k1, k0 in self.ratio())
        return [Ratios(((b, a),), fs)]

    def remedies(self, fs: float | None) -> list[str]:
        return ["a q nearer to 1"]

    @property
    def _q_text(self) -> str:
        return "Q 0.707" if self.q == BUTTERWORTH_Q else f"Q {self.q:g}"


@frozen
class Equaliser(Biquad):
    """A section that raises or lowers part of the spectrum."""

    gain_db: float = math.nan  # it has no default

    keys: ClassVar = {"gain": Key("gain_db", "dB"), **Biquad.keys}
    is_flat: ClassVar = False

    def __post_init__(self) -> None:
        super().__post_init__()
        legal = f"from -{_MOST_GAIN_DB} to {_MOST_GAIN_DB} dB"
        if math.isnan(self.gain_db):
            raise InputError(f"{setting(self.band)} needs a gain, {legal}, as in 1k:gain=-6.")
        if abs(self.gain_db) > _MOST_GAIN_DB:
            raise InputError(
                f"the gain of {setting(self.band)} must be {legal}, not {self.gain_db:g}."
            )

    @property
    def amplitude(self) -> float:
        """The Cookbook's A: the square root of the gain."""
        return math.pow(10, self.gain_db / 40)

    def for_two_passes(self, fs: float) -> Self:
        return replace(self, gain_db=self.gain_db / 2)

    def two_way_warning(self) -> str:
        return (
            f"run both ways, the {self.gain_db:+g} dB of {setting(self.band)} become "
            f"{2 * self.gain_db:+g} dB. {setting('keep_cutoff')} gives each pass half."
        )

    def _titled(self, title: str, normalized: bool) -> str:
        gain = f"{self.gain_db:+g} dB"
        return self._described(title, self._cutoff_text(normalized), gain, self._q_text)
