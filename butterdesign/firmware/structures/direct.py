"""The direct forms in floating point: ours, CMSIS-DSP's and ESP-DSP's."""

from typing import Any

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.firmware.rounding import Pivot, round_sections
from butterdesign.firmware.structures.base import with_a0
from butterdesign.firmware.structures.floating import Floating
from butterdesign.kernels.device_float import Reals


class _Direct(Floating):
    def quantize(self, sos: Floats, pivot: Pivot) -> tuple[Floats, None]:
        exact = self.real is np.float64
        rows = np.delete(sos, 3, axis=1) if exact else round_sections(sos, self.nearest, pivot)
        return self.direct_rows(rows) + 0.0, None

    def sos(self, table: Floats, shift: int | None) -> Floats:
        return with_a0(self.direct_rows(table))


class Transposed(_Direct):
    title = "transposed direct form II"
    template = form = "df2t"
    table_suffix = "sos"
    state_words = 2

    def settled(self, row: Reals, x: Any) -> tuple[Any, Reals]:
        b0, _, b2, _, a2 = row
        y = x * _dc_gain(*row)
        return y, [y - b0 * x, b2 * x - a2 * y]


class CmsisTransposed(Transposed):
    title = "CMSIS-DSP's transposed direct form II"
    template = "cmsis_float"
    table_suffix = "cmsis_coeffs"
    feedback_sign = -1
    max_sections = 255


class CmsisDirect(CmsisTransposed):
    title = "CMSIS-DSP's direct form I"
    form = "df1"
    state_words = 4

    def settled(self, row: Reals, x: Any) -> tuple[Any, Reals]:
        y = x * _dc_gain(*row)
        return y, [x, x, y, y]


class EspDsp(_Direct):
    title = "ESP-DSP's direct form II"
    template = "esp_dsp"
    form = "df2"
    table_suffix = "espdsp_coeffs"
    state_words = 2

    def settled(self, row: Reals, x: Any) -> tuple[Any, Reals]:
        b0, b1, b2, a1, a2 = row
        w = x / (self.real(1) + a1 + a2)
        return w * (b0 + b1 + b2), [w, w]


def _dc_gain(b0: Any, b1: Any, b2: Any, a1: Any, a2: Any) -> Any:
    return (b0 + b1 + b2) / (type(a1)(1) + a1 + a2)
