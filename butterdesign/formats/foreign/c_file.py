"""Coefficients from C: one of our own headers, or someone else's arrays."""

import re
from dataclasses import replace

import numpy as np

from butterdesign.core.coefficients import Coefficients
from butterdesign.core.response import Spectrum
from butterdesign.errors import InputError
from butterdesign.firmware.device import Device
from butterdesign.firmware.proof import table_sos
from butterdesign.formats.foreign.c_arrays import CArray, code_of, find_arrays
from butterdesign.formats.foreign.layouts import Matrix, polynomial_rows, role_of, section_rows
from butterdesign.formats.header.reader import read_header
from butterdesign.formats.hints import Hints
from butterdesign.formats.stored import Stored
from butterdesign.verify.subject import DeviceTable

_FRACTION_BITS = {"q15": 15, "q31": 31}
_CMSIS_WORDS = re.compile(r"arm_biquad|arm_math|cmsis|\bq(?:15|31)_t\b|post_?shift", re.IGNORECASE)
_NAMED_SHIFT = re.compile(r"post[_ ]?shift\w{0,30}[ \t=:(]{1,40}(\d{1,2})\b", re.IGNORECASE)
_SHIFT_ARGUMENT = re.compile(r"_init_q(?:15|31) ?\([^;]{0,300}, ?(\d{1,2})[uU]? ?\) ?;")
_LOOSE_GAIN = re.compile(
    r"\b(?:define (\w{0,40}gain\w{0,40})|(\w{0,40}gain\w{0,40}) ?=)", re.IGNORECASE
)


def read_own_header(text: str, hints: Hints) -> Stored:
    hints.refuse(why="a header that butterdesign wrote")
    header = read_header(text)
    table = DeviceTable(header.device, header.table, header.shift, header.code_edited)
    ideal = header.ideal
    return Stored(
        _table_coefficients(table),
        f"a header for {header.device.describe()}",
        table=table,
        fs=ideal.fs,
        normalized=ideal.normalized,
        stages=ideal.stages,
        ideal=ideal,
        limits=header.limits,
    )


def read_c_arrays(text: str, hints: Hints) -> Stored:
    code = code_of(text)
    arrays = _chosen(find_arrays(code), hints)
    if arrays[0].type not in _FRACTION_BITS:
        hints.refuse("post_shift", why="floating-point coefficients")
    if len(arrays) == 2:
        stored = _polynomials(arrays[0], arrays[1], hints)
    else:
        stored = _sections(arrays[0], text, hints)
    kind = f"{' and '.join(array.name for array in arrays)}: {stored.kind}"
    if gain := _LOOSE_GAIN.search(code):
        kind += f"; {gain[1] or gain[2]} is not applied"
    return replace(stored, kind=kind, assumed=True)


def _chosen(arrays: list[CArray], hints: Hints) -> list[CArray]:
    """One table, or b and a."""
    names = [array.name for array in arrays]
    listed = ", ".join(names[:12]) or "none"
    if hints.arrays:
        for name in hints.arrays:
            if names.count(name) != 1:
                times = "more than once" if name in names else "nowhere"
                raise InputError(
                    f"the array {name!r} is defined {times}. The arrays are: {listed}."
                )
        chosen = [arrays[names.index(name)] for name in hints.arrays]
    else:
        roles = [role_of(name) for name in names]
        is_pair = roles.count("b") == roles.count("a") == 1
        chosen = [arrays[roles.index(role)] for role in "ba"] if is_pair else arrays
        # Short arrays beside a pair hold its lengths or its state, and no other filter.
        rivals = is_pair and any(
            a.body.count(",") >= 4 and "." in a.body for a in arrays if a not in chosen
        )
        if rivals or len(chosen) != (2 if is_pair else 1):
            raise InputError(
                f"it is not clear which arrays hold the filter ({listed}). "
                "Name the table with --array NAME, or b and a with --array B,A."
            )
    if len(chosen) > 2 or (hints.layout and (hints.layout == "ba") != (len(chosen) == 2)):
        raise InputError("--layout ba takes two arrays, b and a. Every other layout takes one.")
    return chosen


def _polynomials(b: CArray, a: CArray, hints: Hints) -> Stored:
    numerators, denominators = b.rows(), a.rows()
    step = 0.0
    if a.type in _FRACTION_BITS and hints.post_shift is not None:
        step = 2.0 ** (hints.post_shift - _FRACTION_BITS[a.type])
        numerators, denominators = _scaled(numerators, step), _scaled(denominators, step)
    rows, kind, lacks_a0 = polynomial_rows(numerators, denominators, hints.analog)
    if lacks_a0 and a.type in _FRACTION_BITS and not step:
        raise _no_shift()
    return Stored(Coefficients(rows, 1.0, hints.analog, a.type == b.type == "f32", step), kind)


def _sections(array: CArray, text: str, hints: Hints) -> Stored:
    is_fixed, named_cmsis = array.type in _FRACTION_BITS, bool(_CMSIS_WORDS.search(text))
    table = _as_rows(array, hints.layout)
    layout = hints.layout or _layout_of(table, array, named_cmsis, "dsps_" in text)
    shift = _post_shift(text, hints) if is_fixed else None
    if layout == "cmsis" and (is_fixed or named_cmsis or hints.layout):
        return _cmsis(array, table, shift, text)
    step = 0.0 if shift is None else 2.0 ** (shift - _FRACTION_BITS[array.type])
    rows, kind = section_rows(_scaled(table, step or 1), layout)
    return Stored(Coefficients(rows, 1.0, hints.analog, array.type == "f32", step), kind)


def _as_rows(array: CArray, layout: str | None) -> Matrix:
    rows = array.rows()
    six = layout == "sos" or (layout == "cmsis" and array.type == "q15")
    widths = (6,) if six else (5,) if layout else (5, 6)
    if len(rows) == 1:
        flat = rows[0]
        marked = set(flat[3::6]) == {1} or (array.type == "q15" and not any(flat[1::6]))
        width = 6 if len(flat) % 6 == 0 and (six or (marked and not layout)) else 5
        rows = [flat[at : at + width] for at in range(0, len(flat), width)]
    if len({len(row) for row in rows}) != 1 or len(rows[0]) not in widths:
        raise InputError(
            f"the {sum(map(len, rows))} numbers of {array.name} are not rows of "
            f"{' or '.join(map(str, widths))} in a known layout. Give --layout, or --array B,A."
        )
    return rows


def _layout_of(table: Matrix, array: CArray, named_cmsis: bool, named_esp: bool) -> str:
    if len(table[0]) == 6:
        return "cmsis" if array.type == "q15" and not any(row[1] for row in table) else "sos"
    if named_esp != named_cmsis and array.type != "q15":
        return "cmsis" if named_cmsis else "biquad"
    if array.type not in _FRACTION_BITS:
        stable = [layout for layout in ("biquad", "cmsis") if _is_stable(table, layout)]
        if len(stable) < 2:
            return (*stable, "biquad")[0]
    raise InputError(
        f"the feedback signs of {array.name} are ambiguous. Give --layout biquad if the code "
        "subtracts a1 and a2, or --layout cmsis if it adds them."
    )


def _is_stable(table: Matrix, layout: str) -> bool:
    return Spectrum(Coefficients(section_rows(table, layout)[0]).sections(), 2.0).is_stable()


def _cmsis(array: CArray, table: Matrix, shift: int | None, text: str) -> Stored:
    structure = "df1"
    if array.type == "q31" and "32x64" in text:
        structure = "32x64"
    elif array.type == "f64" or (array.type == "f32" and "df1" not in text):
        structure = "df2t"
    found = DeviceTable(Device(array.type, "cmsis", structure), np.array(table), shift)
    coefficients = _table_coefficients(found)
    if shift is None:  # as typed, so that their digits can be counted
        coefficients = Coefficients(section_rows(table, "cmsis")[0], single=array.type == "f32")
    columns = "b0 0 b1 b2 a1 a2" if array.type == "q15" else "b0 b1 b2 a1 a2"
    scale = "" if shift is None else f", postShift {shift}"
    kind = (
        f"a table for {found.device.describe()}{scale}, in rows of {columns} with negated feedback"
    )
    return Stored(coefficients, kind, table=found)


def _table_coefficients(table: DeviceTable) -> Coefficients:
    sos = table_sos(table.device, table.rows, table.shift)
    if table.shift is None:
        return Coefficients.from_table(sos.tolist())
    grain = max(value.as_integer_ratio()[1] for value in sos.ravel().tolist())
    return Coefficients.from_table(sos.tolist(), step=1 / max(grain, 1 << 12))


def _post_shift(text: str, hints: Hints) -> int:
    if hints.post_shift is not None:
        return hints.post_shift
    code = code_of(text)
    # A comment counts only where the code is silent.
    stated = {*_NAMED_SHIFT.findall(code), *_SHIFT_ARGUMENT.findall(code)}
    if len(stated := stated or set(_NAMED_SHIFT.findall(text))) != 1:
        raise _no_shift()
    return int(stated.pop())


def _no_shift() -> InputError:
    return InputError(
        "the scale of its whole numbers is ambiguous. Give --post-shift N: each number then "
        "stands for itself × 2^N / 2^15, or / 2^31 if it has 32 bits."
    )


def _scaled(matrix: Matrix, step: float) -> Matrix:
    return [tuple(value * step for value in row) for row in matrix]
