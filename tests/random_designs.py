"""Seeded random designs of every family and band, as options and as SciPy makes them."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import signal

_SETTINGS = {
    "butter": "",
    "cheby1": "--ripple 0.5",
    "cheby2": "--atten 50",
    "ellip": "--ripple 0.5 --atten 50",
    "bessel": "--bessel-norm phase",
    "linkwitz-riley": "",
}


@dataclass(frozen=True)
class Case:
    family: str
    band: str
    order: int
    edges: tuple[float, ...]
    fs: float | None

    def __str__(self):
        edges, rate = ",".join(map(str, self.edges)), f"--fs {self.fs}" if self.fs else "--analog"
        family = f"--family {self.family} {_SETTINGS[self.family]}".strip()
        return f"--{self.band} {edges} -n {self.order} {family} {rate}"

    def zpk(self):
        edges = np.squeeze(self.edges) * (1 if self.fs else 2 * np.pi)
        doubled = self.family == "linkwitz-riley"
        order, family = (self.order // 2, "butter") if doubled else (self.order, self.family)
        zeros, poles, gain = signal.iirfilter(
            order, edges, 0.5, 50, self.band, not self.fs, family, "zpk", self.fs
        )
        return (np.tile(zeros, 2), np.tile(poles, 2), gain**2) if doubled else (zeros, poles, gain)


def _designs():
    random = np.random.default_rng(7)
    bands = ("lowpass", "highpass", "bandpass", "bandstop")
    for family, band, fs in product(_SETTINGS, bands, (1000.0, None)):
        order = int(random.integers(1, 9))
        order += order % 2 * (family == "linkwitz-riley")
        low = round(random.uniform(20, 200), 1)
        edges = (low, round(low * random.uniform(1.3, 2.2), 1))[: 1 + band.startswith("band")]
        yield Case(
            family, band, order, edges if fs else tuple(round(f / 1000, 4) for f in edges), fs
        )


DESIGNS = list(_designs())
