"""A stored low-pass as a prototype, ready to be moved to another band.

Undoing the bilinear transform, changing the band and transforming again is the z-domain all-pass
substitution, carried out on poles and zeros.
"""

import numpy as np

from butterdesign.core.bilinear import warp
from butterdesign.core.factors import INFINITY, Factor, Prototype
from butterdesign.core.filter import Filter
from butterdesign.core.response import Spectrum
from butterdesign.core.roots import quadratic_roots, row_polynomials, sections_from_roots
from butterdesign.errors import InputError


def as_prototype(lowpass: Filter, cutoff: float, fs: float | None) -> Prototype:
    spectrum = lowpass.spectrum
    at_dc, at_top = spectrum.magnitude_db(spectrum.grid()[[0, -1]])
    if not spectrum.is_stable() or not at_dc > max(at_top, spectrum.peak_db() - 41):
        raise InputError("--retune moves a stable low-pass, and the stored filter is not one.")
    edge = warp(cutoff, fs)
    # Paired anew, since SciPy pads an odd order with a pole and a zero in different rows.
    sos = sections_from_roots(lowpass.zeros, lowpass.poles, 1.0, lowpass.analog)
    in_s = Spectrum(sos, lowpass.rate)
    factors = []
    for index, row in enumerate(sos.tolist()):
        b, a = row_polynomials(row, lowpass.analog)
        order = len(a) - 1
        if order == 2:
            b, a = in_s.numerators[index].tolist(), in_s.denominators[index].tolist()
        elif order == 1 and not lowpass.analog:
            b, a = ([p[0] - p[1], p[0] + p[1]] for p in (b, a))
        zeros, poles = (tuple(root / edge for root in quadratic_roots(p)) for p in (b, a))
        if poles:
            factors.append(Factor(zeros + (INFINITY,) * (order - len(zeros)), poles))
    return Prototype(tuple(factors), float(np.real(spectrum.response(0))))
