"""What a fixed-point filter goes on putting out, long after its input has stopped."""

from collections.abc import Callable

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.core.stream import Runner
from butterdesign.firmware.norms import BLOCK, settling_time
from butterdesign.records import frozen

_GONE = 1e-12  # far under 1 LSB of q31
_SHORTEST = 256
_MOST_STARTS = 64
_WORK = 1 << 18  # samples × sections, which says how many starts are tried


@frozen
class Silence:
    """The worst that was found, in LSB."""

    swing: int = 0  # of a limit cycle, from its lowest to its highest
    offset: int = 0  # the furthest from rest, in that cycle or in a dead band


def listen_to_silence(new_runner: Callable[[int], Runner], sos: Floats, level: float) -> Silence:
    """The input drops to 0 from several constant values, of up to this many LSB."""
    if (length := settling_time(sos, _GONE)) is None or level < 1:
        return Silence()
    length = max(length, _SHORTEST)
    pairs = min(max(_WORK // (length * len(sos)), 2), _MOST_STARTS) // 2
    sizes = [int(level) * (pairs - n) ** 2 // pairs**2 for n in range(pairs)]
    runner = new_runner(2 * pairs)
    runner.settle(np.outer(sizes, [1.0, -1.0]).ravel())
    for start in range(0, length, BLOCK):
        runner.process(np.zeros((min(BLOCK, length - start), 2 * pairs)))
    rest = np.zeros((min(length // 2, 16 * BLOCK), 2 * pairs))
    runner.process(rest)
    return Silence(int(np.ptp(rest, axis=0).max()), int(np.abs(rest).max()))
