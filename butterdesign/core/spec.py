"""A specification, and the checks on edges and losses that it shares with the stages."""

import math
from itertools import pairwise

from butterdesign.core.bands import BANDS, Band
from butterdesign.core.families import family_named
from butterdesign.core.mask import Limit
from butterdesign.core.units import Unit, format_frequency, spell_frequency, unit_of
from butterdesign.errors import InputError
from butterdesign.messages import setting
from butterdesign.records import frozen

SAME_RATE = 1e-4  # a rate that was fitted to time stamps is never exact
_LOSS_RANGES_DB = {"ripple": (1e-9, 40.0), "atten": (0.01, 300.0)}


@frozen
class Spec:
    """At most `ripple_db` of loss up to the pass edges, at least `atten_db` from the stop edges."""

    passes: tuple[float, ...]
    stops: tuple[float, ...]
    ripple_db: float
    atten_db: float
    match: str = "pass"
    family: str = "butter"
    norm: str | None = None

    def __post_init__(self) -> None:
        family_named(self.family)
        check_losses(self.ripple_db, self.atten_db)
        if self.match not in ("pass", "stop"):
            raise InputError(f"{setting('match')} is pass or stop, not {self.match!r}.")
        if len(self.passes) != len(self.stops) or len(self.passes) not in (1, 2):
            raise InputError(
                f"{setting('passband')} and {setting('stopband')} take one edge each, or two each "
                "for a band."
            )
        check_edges(self.passes, "pass edge")
        check_edges(self.stops, "stop edge")
        if set(self.passes) & set(self.stops):
            raise InputError(
                "a pass edge equals a stop edge, and no filter is that steep. Leave a gap."
            )
        if len(self.passes) == 2 and (self.passes[0] < self.stops[0]) == (
            self.passes[1] < self.stops[1]
        ):
            raise InputError(
                "the pass edges must lie between the stop edges (a band-pass), "
                "or the stop edges between the pass edges (a band-stop)."
            )

    @property
    def band(self) -> str:
        passes_first = self.passes[0] < self.stops[0]
        if len(self.passes) == 1:
            return "lowpass" if passes_first else "highpass"
        return "bandstop" if passes_first else "bandpass"

    @property
    def unit(self) -> Unit:
        return unit_of(*self.passes, *self.stops)

    def passbands(self, top: float) -> list[tuple[float, float]]:
        return BANDS[self.band].passbands(self.passes, top)

    def stopbands(self, top: float) -> list[tuple[float, float]]:
        opposite = Band("", len(self.stops), not BANDS[self.band].inverts)
        return opposite.passbands(self.stops, top)

    def mask(self) -> list[Limit]:
        passed, stopped = self.passbands(math.inf), self.stopbands(math.inf)
        floors = [Limit(dict.fromkeys(band, -self.ripple_db), False) for band in passed]
        return floors + [Limit(dict.fromkeys(band, -self.atten_db), True) for band in stopped]


def check_edges(edges: tuple[float, ...], what: str) -> None:
    for edge in edges:
        if not 1e-12 <= edge <= 1e15:
            raise InputError(f"a {what} must lie between 1e-12 and 1e15 Hz, not at {edge:g}.")
    for low, high in pairwise(edges):
        if low >= high:
            raise InputError(
                f"the edges {spell_frequency(low)} and {spell_frequency(high)} are in the wrong "
                "order, or equal. Give the lower frequency first."
            )


def check_losses(ripple_db: float | None, atten_db: float | None) -> None:
    for name, value in (("ripple", ripple_db), ("atten", atten_db)):
        low, high = _LOSS_RANGES_DB[name]
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{setting(name)} is a loss from {low:g} to {high:g} dB, not {value:g}."
            )
    if ripple_db and atten_db and atten_db < ripple_db * 1.001:
        raise InputError(
            f"the attenuation, {atten_db:g} dB, must exceed the ripple, {ripple_db:g} dB. Raise "
            f"{setting('atten')} or lower {setting('ripple')}."
        )


def require_below_nyquist(what: str, frequency: float, fs: float | None, normalized: bool) -> None:
    if fs is None or frequency < fs / 2:
        return
    if normalized:
        raise InputError(f"the {what}, {frequency:g}, must be below 1, which stands for Nyquist.")
    unit = unit_of(frequency)
    typed, nyquist = format_frequency(frequency), format_frequency(fs / 2, unit=unit)
    if unit.is_period:
        raise InputError(
            f"the {what}, {typed}, must be longer than two samples ({nyquist}, which is half the "
            f"sample rate). Lengthen it or sample faster ({setting('fs')})."
        )
    raise InputError(
        f"the {what}, {typed}, must be below half the sample rate ({nyquist}). "
        f"Lower it or raise {setting('fs')}."
    )
