"""The delta form in 32-bit integers, where no input can overflow any value but the output."""

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.core.stream import Runner
from butterdesign.errors import CheckError, InputError
from butterdesign.firmware.norms import Interval, settling_time
from butterdesign.firmware.structures.fixed import Integral
from butterdesign.firmware.structures.tailored.base import Switchable
from butterdesign.firmware.structures.tailored.delta import sos_of, weights_of
from butterdesign.firmware.structures.tailored.delta_code import fixed_code
from butterdesign.firmware.structures.tailored.delta_scales import (
    WIDEST_SHIFT,
    norms_of,
    scaled_tables,
)
from butterdesign.firmware.structures.tailored.flow import Flow, Values
from butterdesign.kernels.device_delta import NO_PRODUCT, STATE_SIZE, run_delta_sections, term

_LARGEST = 2**31 - 2**24  # leaves room for the half that is added before a shift
_MOST_SPARE_BITS = 10
_SHIFTS = [2, 3, 5, 7, 9]  # columns


class FixedDelta(Switchable, Integral):
    template = "tailored/delta"
    table_suffix = "delta"
    traits = ("fixed", "steps", "tailored")
    columns = ("pull", "drag", "rate", "stride", "low", "shift", "band", "shift", "high", "shift")
    shift_macro = "INPUT_SHIFT"
    product: ClassVar[str]  # the kernel's name for it

    @property
    def word_bits(self) -> int:
        return int(self.product[-2:])

    @property
    def shifts(self) -> range:
        return range(31 - self.sample_bits, -17, -1)

    @property
    def rounds(self) -> bool:
        """Whether shifts round to the nearest. Shorter samples have bits enough to spare."""
        return self.sample_bits == 32

    def state_bytes(self, sections: int) -> int:
        return sections * self.state_words * 4

    def count_multiplies(self, table: Floats) -> int:
        return int(np.count_nonzero(table[:, :2]) + np.count_nonzero(abs(table[:, 4::2]) > 1))

    def quantize_presets(self, cascades: Sequence[Floats]) -> tuple[list[Floats], int]:
        weights = weights_of(cascades)
        if None in map(settling_time, cascades):
            raise CheckError("the filter is unstable, or rings for too long to be proven.")
        norms = norms_of(weights)
        for spare in range(len(cascades) > 1, _MOST_SPARE_BITS):
            tables, shift = scaled_tables(weights, norms, self.sample_bits, self.word_bits, spare)
            if (
                shift not in self.shifts
                or np.abs(np.array(tables)[..., _SHIFTS]).max() > WIDEST_SHIFT
            ):
                break
            if any(settling_time(self.sos(table, shift)) is None for table in tables):
                break
            if self._have_room(tables, shift):
                return tables, shift
        raise CheckError(f"as {self.device.describe()}, the filter has too few bits to run in.")

    def read(self, rows: Sequence[Sequence[float]] | Floats, shift: int | None) -> Floats:
        if np.abs((table := super().read(rows, shift))[:, _SHIFTS]).max() > WIDEST_SHIFT:
            raise InputError(f"a shift in the table is more than {WIDEST_SHIFT} bits.")
        return table

    def sos(self, table: Floats, shift: int | None) -> Floats:
        pull, drag, rate, stride, low, band, high = self._factors(table).T
        both = rate * stride
        return sos_of(np.column_stack([pull * both, drag * rate, low, band / stride, high / both]))

    def runner(self, table: Floats, shift: int | None, channels: int) -> Runner:
        return _DeltaRunner(self, table, shift or 0, channels)

    def can_overflow_its_sums(self, table: Floats, shift: int | None) -> bool:
        is_bounded = settling_time(self.sos(table, shift)) is not None
        return is_bounded and not self._have_room([table], shift or 0)

    def rounding_errors(self, table: Floats, shift: int | None) -> Floats:
        shift = shift or 0
        lows, highs = np.transpose([self._entry_error(shift), *self._errors(table)])
        inside = Flow.of(self._factors(table)).output_error(lows, highs) / 2.0**shift
        return np.array([inside + 0.5 if shift > 0 else inside])

    def code(self, tables: Sequence[Floats], shift: int | None, name: str) -> dict[str, str]:
        limits = self._switch_limits(tables, shift or 0) if len(tables) > 1 else np.empty(0)
        return fixed_code(self, tables, shift or 0, name, limits, self.product, self.rounds)

    def _have_room(self, tables: Sequence[Floats], shift: int) -> bool:
        """Whether no value can overflow, from a reset or from where a switch leaves the states."""
        limits = self._switch_limits(tables, shift)
        for table in tables:
            largest = np.array(self._largest(table, shift))
            if len(tables) > 1:
                largest += Flow.of(self._factors(table)).ringing(limits)
            if not largest.max() <= _LARGEST:
                return False
        return True

    def _switch_limits(self, tables: Sequence[Floats], shift: int) -> Floats:
        """For each speed and level, the most that it can get to in every preset, rounded up."""
        largest = [self._largest(table, shift) for table in tables]
        states = np.min([np.column_stack([each.speed, each.level]) for each in largest], axis=0)
        fractions, exponents = np.frexp(states.ravel())
        return np.asarray(np.ceil(np.ldexp(np.ceil(fractions * 64) / 64, exponents)))

    def _largest(self, table: Floats, shift: int) -> Values:
        sizes = np.abs(self._errors(table)).max(axis=1)
        norms, noise = _norms_and_noise(self._factors(table).tobytes(), sizes.tobytes())
        return Values(*(np.array(norms) * self.full_scale * 2.0**shift + noise))

    def _factors(self, table: Floats) -> Floats:
        """Rows of pull drag rate stride low band high, as the real numbers that they stand for."""
        coefficients, one = table[:, 4::2], 2.0**self.word_bits
        weights = np.where(coefficients == NO_PRODUCT, 1, coefficients / one) / 2 ** table[:, 5::2]
        return np.hstack([table[:, :2] / one, 2 ** -table[:, 2:4], weights])

    def _errors(self, table: Floats) -> list[Interval]:
        """Of each section's push, speed, level and output."""
        errors = []
        for pull, drag, rate, stride, *terms in table.tolist():
            push = self._product_error(pull) - self._product_error(drag)[::-1]
            output = np.zeros(2)
            for coefficient, bits in zip(terms[::2], terms[1::2], strict=True):
                if coefficient not in (0, NO_PRODUCT):
                    output += self._product_error(coefficient) / 2**bits
                if coefficient:
                    output += self._shift_error(bits)
            errors += [
                tuple(push),
                self._shift_error(rate),
                self._shift_error(stride),
                tuple(output),
            ]
        return errors

    def _entry_error(self, shift: int) -> Interval:
        return (2.0**shift - 1, 0) if shift < 0 else (0, 0)

    def _shift_error(self, bits: float) -> Interval:
        if bits <= 0:
            return (0, 0)
        return (-0.5, 0.5) if self.rounds else (-1, 0)

    def _product_error(self, coefficient: float) -> Floats:
        if not coefficient:
            return np.zeros(2)
        half = abs(coefficient) / 2
        errors = {"16x16": (-half, half), "32x16": (-1, 0), "32x32": (-0.5, 0.5)}
        return np.array(errors[self.product], np.float64)


class Delta16x16(FixedDelta):
    title = "delta form with products of 16 x 16 bits, written out for these coefficients"
    product = "16x16"


class Delta32x16(FixedDelta):
    title = "delta form with products of 32 x 16 bits, written out for these coefficients"
    product = "32x16"


class Delta32x32(FixedDelta):
    title = "delta form with products of 32 x 32 bits, written out for these coefficients"
    product = "32x32"


@lru_cache(maxsize=256)  # scaling, the proof and the code all ask, and slow filters take seconds
def _norms_and_noise(factors: bytes, sizes: bytes) -> tuple[Values, Values]:
    flow = Flow.of(np.frombuffer(factors).reshape(-1, 7))
    return flow.input_norms(), flow.noise(np.frombuffer(sizes))


class _DeltaRunner:
    """Its samples lie about 0, also where the header's lie about mid-scale."""

    def __init__(self, structure: FixedDelta, table: Floats, shift: int, channels: int) -> None:
        self.structure, self.rows, self.shift = structure, table.astype(np.int64, order="C"), shift
        self.state = np.zeros((channels, len(table), STATE_SIZE), np.int64)
        self.overflows = 0

    def process(self, block: Floats) -> None:
        structure = self.structure
        self._enter(block)
        run_delta_sections(structure.product, structure.rounds, self.rows, self.state, block)
        self.overflows += structure.narrow(block, 2.0**self.shift)

    def settle(self, levels: Floats) -> None:
        inputs = np.full(len(self.state), levels, np.float64)
        self._enter(inputs)
        for sections, x in zip(self.state, map(int, inputs), strict=True):
            for section, (low, bits) in zip(sections, self.rows[:, 4:6].tolist(), strict=True):
                section[:] = 0, x
                x = term(self.structure.product, self.structure.rounds, x, low, bits)

    def _enter(self, samples: Floats) -> None:
        self.structure.round_samples(samples)
        np.floor(samples * 2.0**self.shift, out=samples)
