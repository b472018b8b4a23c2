"""The safe level, and how far from the ideal output a device can be up to there.

In fixed point the error is at most level × ‖h_rounded − h_ideal‖₁, plus each rounding's size
times the L1 gain from there to the output. Floats round by the signal's size, so they are measured.
"""

import math
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.core.filter import Filter
from butterdesign.core.stream import Runner
from butterdesign.firmware.norms import BLOCK, impulse_blocks
from butterdesign.firmware.simulation import IDEAL_LEVEL, filtered, reference_runner, simulate
from butterdesign.records import frozen

_SLACK = 1.001  # for the tails of the sums, and for float64's own rounding
_FLOAT_ROOM = 0.9999


@frozen
class Bound:
    """Shares of full scale. In fixed point, `error` is a whole number of LSB."""

    level: float
    error: float

    @classmethod
    def none(cls, full_scale: int | None) -> Self:
        """All that can be said of a filter that is not proven."""
        return cls(0.0, 2 - 1 / full_scale if full_scale else math.inf)

    def in_samples(self, full_scale: int) -> tuple[int, int]:
        return int(self.level * full_scale), round(self.error * full_scale)


def fixed_bound(
    full_scale: int, norms: Floats, noise: Floats, sos: Floats, ideal: Floats, covers_all: bool
) -> Bound:
    """`norms` and `noise` are the L1 gain and the rounding at each place that can overflow.

    With `covers_all`, the error is for any input, and not only up to the safe level.
    """
    with np.errstate(all="ignore"):
        room = (full_scale - 1 - noise * _SLACK) / full_scale
        level = _three_digits(float(np.min([room / norms, room])))
        deviation = sum(float(np.abs(block).sum()) for block in _deviation(sos, ideal))
    reach = full_scale if covers_all else int(level * full_scale)
    error = (reach * deviation + float(noise[-1])) * _SLACK
    if not (level and error < full_scale):
        return Bound(level, Bound.none(full_scale).error)
    return Bound(level, math.ceil(error) / full_scale)


def measured_bound(
    new_runner: Callable[[], Runner], norms: Floats, actual: Filter, ideal: Filter
) -> Bound:
    """On the proof's signals, and on the signs that bring out the coefficients' error most."""
    if not (level := _three_digits(_FLOAT_ROOM / max(float(norms.max()), 1))):
        return Bound.none(None)
    mantissa, exponent = math.frexp(level)
    played = math.ldexp(round(mantissa * 2**16), exponent - 16)  # so the signals fit float32
    error = simulate(new_runner, None, actual, ideal, (played,)).error
    with np.errstate(all="ignore"):
        signs = np.concatenate([(block > 0)[:, 0] for block in _deviation(actual.sos, ideal.sos)])
        runner, reference = new_runner(), reference_runner(ideal.sos)
        for start in range(0, len(signs), BLOCK):
            block = np.where(signs[::-1][start : start + BLOCK], 1.0, -1.0)
            errors = filtered(runner, block, played) - filtered(reference, block, IDEAL_LEVEL)
            error = np.max([error, played * np.abs(errors).max()])
    return Bound(level, math.inf if math.isnan(error) else float(error))


def _deviation(sos: Floats, ideal: Floats) -> Iterator[Floats]:
    """The impulse response of the one less that of the other, in blocks."""
    runners = reference_runner(sos), reference_runner(ideal)
    for block in impulse_blocks(sos, ideal):
        wanted = block.copy()
        runners[0].process(block)
        runners[1].process(wanted)
        yield block - wanted


def _three_digits(level: float) -> float:
    """Rounded down."""
    if not level > 1e-30:
        return 0.0
    scale = 10 ** (2 - math.floor(math.log10(level)))
    return float(math.floor(level * scale) / scale)
