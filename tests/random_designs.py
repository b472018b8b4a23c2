"""Seeded random designs of every family and band, as command-line options."""

from dataclasses import dataclass
from itertools import product

import numpy as np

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
