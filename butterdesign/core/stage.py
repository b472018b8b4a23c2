"""What can be asked for: a stage with its cutoff, or a specification. Both check themselves."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from butterdesign.core.bands import BANDS, Band
from butterdesign.core.bilinear import unwarp, warp
from butterdesign.core.factors import Prototype
from butterdesign.core.families import FAMILIES, MAX_ORDER, Family
from butterdesign.core.families.bessel import NORMS
from butterdesign.core.units import format_frequency
from butterdesign.errors import InputError

NOTCH = "notch"
STAGE_KINDS = (*BANDS, NOTCH)
DEFAULT_ORDER = 4
DEFAULT_Q = 30.0
SETTING_OPTIONS = {"ripple_db": "--ripple", "atten_db": "--atten", "norm": "--bessel-norm"}
_LOSS_RANGES_DB = {"ripple_db": (1e-9, 40.0), "atten_db": (0.01, 300.0)}


@dataclass(frozen=True)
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
        _check_losses(self.ripple_db, self.atten_db)
        if self.match not in ("pass", "stop"):
            raise InputError(f"--match is pass or stop, not {self.match!r}.")
        if len(self.passes) != len(self.stops) or len(self.passes) not in (1, 2):
            raise InputError("--pass and --stop take one edge each, or two each for a band.")
        _check_edges(self.passes, "pass edge")
        _check_edges(self.stops, "stop edge")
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

    def passbands(self, top: float) -> list[tuple[float, float]]:
        return BANDS[self.band].passbands(self.passes, top)

    def stopbands(self, top: float) -> list[tuple[float, float]]:
        opposite = Band("", len(self.stops), not BANDS[self.band].inverts)
        return opposite.passbands(self.stops, top)


@dataclass(frozen=True)
class Stage:
    """One classic filter of a cascade. A notch has `NOTCH` as both its band and its family."""

    band: str
    cutoff: tuple[float, ...]
    order: int = DEFAULT_ORDER
    family: str = "butter"
    ripple_db: float | None = None
    atten_db: float | None = None
    norm: str | None = None
    q: float | None = None
    prewarp: bool = True
    spec: Spec | None = None  # what the order and the cutoff were chosen to meet

    def __post_init__(self) -> None:
        if self.band not in STAGE_KINDS:
            raise InputError(f"{self.band!r} is no band. Choose from {', '.join(STAGE_KINDS)}.")
        if len(self.cutoff) != (1 if self.is_notch else self.transform.edge_count):
            needs = "one frequency" if len(self.cutoff) == 2 else "two edges, as in 300,3k"
            raise InputError(f"--{self.band} takes {needs}.")
        _check_edges(self.cutoff, "cutoff")
        if self.is_notch:
            if self.q is None or not 0 < self.q < math.inf:
                raise InputError(f"a notch's q must be above 0, not {self.q}.")
        else:
            self._check_settings()
            self._check_order()

    def _check_settings(self) -> None:
        family = family_named(self.family)
        for name, option in SETTING_OPTIONS.items():
            if name in family.settings and getattr(self, name) is None:
                raise InputError(f"the {family.title} family needs {option}, in dB.")
            if name not in family.settings and getattr(self, name) is not None:
                raise InputError(
                    f"{option} has no effect on the {family.title} family. "
                    "Leave it out, or choose another --family."
                )
        if self.norm not in (None, *NORMS):
            raise InputError(f"{self.norm!r} is no Bessel norm. Choose from {', '.join(NORMS)}.")
        _check_losses(self.ripple_db, self.atten_db)

    def _check_order(self) -> None:
        family = FAMILIES[self.family]
        if not isinstance(self.order, int) or not 1 <= self.order <= MAX_ORDER:
            raise InputError(
                f"the order must be a whole number from 1 to {MAX_ORDER}, not {self.order}."
            )
        if self.order % family.order_step:
            raise InputError(f"a {family.title} filter has an even order, not {self.order}.")

    @property
    def is_notch(self) -> bool:
        return self.band == NOTCH

    @property
    def transform(self) -> Band:
        return BANDS["bandstop" if self.is_notch else self.band]

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name in SETTING_OPTIONS if (value := getattr(self, name))}

    @property
    def degree(self) -> int:
        return 2 if self.is_notch else self.order * self.transform.edge_count

    @property
    def order_limit(self) -> int:
        """The family's own. Near DC or Nyquist, float64 may carry less."""
        return self._shape()[0].order_limit(**self.settings)

    @property
    def title(self) -> str:
        if self.is_notch:
            return NOTCH
        return f"{FAMILIES[self.family].title} {self.transform.title}"

    @property
    def cutoff_meaning(self) -> str:
        if self.is_notch:
            return "where the gain is 0"
        loss = f"where the loss is {self.prototype().loss_db(1):.4g} dB"
        return loss if self.prewarp else "before the bilinear transform moves it"

    def describe(self, normalized: bool = False) -> str:
        """One line, such as: Butterworth low-pass, order 4, 1 kHz."""
        edges = " to ".join(format_frequency(edge, normalized) for edge in self.cutoff)
        if self.is_notch:
            return f"{self.title}, {edges}, Q {self.q:g}"
        extras = {
            "ripple_db": "{:g} dB ripple",
            "atten_db": "{:g} dB attenuation",
            "norm": "{} norm",
        }
        parts = [self.title, f"order {self.order}", edges]
        parts += [extras[name].format(value) for name, value in self.settings.items()]
        return ", ".join(parts + ["not prewarped"] * (not self.prewarp))

    def prototype(self) -> Prototype:
        family, order = self._shape()
        return family.prototype(order, **self.settings)

    def reach(self, loss_db: float) -> float:
        """The frequency at which the prototype's roll-off has this loss."""
        family, order = self._shape()
        return family.reach(loss_db, order, **self.settings)

    def _shape(self) -> tuple[Family, int]:
        # A notch is a Butterworth band-stop of order 1, whose edges follow from its Q.
        return (FAMILIES["butter"], 1) if self.is_notch else (FAMILIES[self.family], self.order)

    def landed_cutoff(self, fs: float | None) -> tuple[float, ...]:
        """Where the cutoff really is, which differs without prewarping."""
        return tuple(unwarp(warp(frequency, fs, self.prewarp), fs) for frequency in self.cutoff)

    def edges(self, fs: float | None) -> tuple[float, ...]:
        """The band edges in the s-plane."""
        edges = tuple(warp(frequency, fs, self.prewarp) for frequency in self.cutoff)
        if self.q is None:
            return edges
        centre = edges[0]
        width = warp(self.cutoff[0] / self.q, fs, self.prewarp)
        if fs and self.prewarp:
            width *= 1 + centre**2
        high = width / 2 + math.hypot(width / 2, centre)
        return (centre**2 / high, high)


def notch_stage(frequency: float, q: float = DEFAULT_Q, prewarp: bool = True) -> Stage:
    return Stage(NOTCH, (frequency,), order=2, family=NOTCH, q=q, prewarp=prewarp)


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"{name!r} is no filter family. Choose from {', '.join(FAMILIES)}.")
    return FAMILIES[name]


def _check_edges(edges: tuple[float, ...], what: str) -> None:
    for edge in edges:
        if not 1e-12 <= edge <= 1e15:
            raise InputError(f"a {what} must lie between 1e-12 and 1e15 Hz, not at {edge:g}.")
    for low, high in pairwise(edges):
        if low >= high:
            raise InputError(
                f"the edges {low:g} and {high:g} are in the wrong order, or equal. "
                "Give the lower one first."
            )


def _check_losses(ripple_db: float | None, atten_db: float | None) -> None:
    for name, value in (("ripple_db", ripple_db), ("atten_db", atten_db)):
        low, high = _LOSS_RANGES_DB[name]
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{SETTING_OPTIONS[name]} is a loss from {low:g} to {high:g} dB, not {value:g}."
            )
    if ripple_db and atten_db and atten_db < ripple_db * 1.001:
        raise InputError(
            f"the attenuation, {atten_db:g} dB, must exceed the ripple, {ripple_db:g} dB. "
            "Raise --atten or lower --ripple."
        )
