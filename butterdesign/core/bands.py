"""Band transforms: from the low-pass prototype to the band that was asked for, in the s-plane."""

import cmath
import math

from butterdesign.core.factors import INFINITY, Factor, Roots, pair
from butterdesign.records import frozen

# Past this ratio of edges, a band-pass is better built from high-pass and low-pass sections.
_WIDE_RATIO = 4


@frozen
class Band:
    """Edges and frequencies here are those of the s-plane, after any prewarping."""

    title: str
    edge_count: int
    inverts: bool  # s -> 1/s first, which exchanges passband and stopband

    def transform(self, factor: Factor, edges: tuple[float, ...]) -> list[Factor]:
        zeros, poles = factor.zeros, factor.poles
        if self.inverts:
            zeros, poles = _inverted(zeros), _inverted(poles)
        if self.edge_count == 1:
            return [Factor(_scaled(zeros, edges[0]), _scaled(poles, edges[0]))]
        low, high = edges
        zero_pairs = _split(zeros, low, high)
        if zeros == (INFINITY, INFINITY) and poles[0].imag and high > _WIDE_RATIO * low:
            zero_pairs = [(0j, 0j), (INFINITY, INFINITY)]
        return list(map(Factor, zero_pairs, _split(poles, low, high)))

    def image_of_dc(self, edges: tuple[float, ...]) -> float:
        """A frequency at which the filter has the prototype's gain at DC."""
        if self.edge_count == 1:
            return math.inf if self.inverts else 0.0
        return 0.0 if self.inverts else math.sqrt(edges[0] * edges[1])

    def images(self, frequency: float, edges: tuple[float, ...]) -> tuple[float, ...]:
        """Where a frequency of the prototype lands. The image of 1 is the edges themselves."""
        stretch = 1 / frequency if self.inverts else frequency
        if self.edge_count == 1:
            return (edges[0] * stretch,)
        half_width, product = stretch * (edges[1] - edges[0]) / 2, edges[0] * edges[1]
        high = half_width + math.sqrt(half_width**2 + product)
        return (product / high, high)

    def prototype_frequency(self, frequency: float, edges: tuple[float, ...]) -> float:
        """The inverse of `images`."""
        if self.edge_count == 1:
            stretch = frequency / edges[0]
        else:
            stretch = abs(frequency - edges[0] * edges[1] / frequency) / (edges[1] - edges[0])
        return 1 / stretch if self.inverts else stretch

    def passbands(self, edges: tuple[float, ...], top: float) -> list[tuple[float, float]]:
        bounds = [0.0, *edges, top]
        first = 0 if self.image_of_dc(edges) == 0 else 1
        return [(bounds[i], bounds[i + 1]) for i in range(first, len(bounds) - 1, 2)]


# In the order in which the stages of a cascade are listed.
BANDS = {
    "highpass": Band("high-pass", 1, inverts=True),
    "bandpass": Band("band-pass", 2, inverts=False),
    "bandstop": Band("band-stop", 2, inverts=True),
    "lowpass": Band("low-pass", 1, inverts=False),
}


def _inverted(roots: Roots) -> Roots:
    return tuple(0j if r == INFINITY else 1 / r.conjugate() if r else INFINITY for r in roots)


def _scaled(roots: Roots, scale: float) -> Roots:
    return tuple(root if root == INFINITY else root * scale for root in roots)


def _split(roots: Roots, low: float, high: float) -> list[Roots]:
    """s -> (s² + low·high) / (s·(high - low)), which makes two roots of each. Lower pair first."""

    def solve(root: complex) -> Roots:
        if root == INFINITY:
            return (0j, INFINITY)
        half = root * (high - low) / 2
        offset = cmath.sqrt(half * half - low * high)
        if not root.imag and offset.imag:
            return pair(half + offset)
        # The smaller root comes from the product of the two: a difference would cancel.
        larger = max(half + offset, half - offset, key=abs)
        return (low * high / larger.conjugate(), larger)

    if roots[0].imag:
        return [pair(root) for root in solve(roots[0])]
    return [solve(root) for root in roots]
