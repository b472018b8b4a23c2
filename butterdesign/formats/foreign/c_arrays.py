"""The number arrays of a C file. The file is only parsed: never compiled, never run."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from butterdesign.errors import InputError
from butterdesign.formats.foreign.layouts import Matrix
from butterdesign.formats.foreign.pasted import parse_number

_COMMENT_OR_STRING = re.compile(r'/\*.*?(?:\*/|\Z)|//[^\n]*|"(?:\\.|[^"\\\n])*"?', re.DOTALL)
_DECLARATION = re.compile(r"\b(\w{1,200}) ?((?:\[[^][;{}]{0,100}\] ?){1,2})(?:\w{1,30} ?)?= ?\{")
_STD_ARRAY = re.compile(r"\b(?:array|vector) ?< ?([\w:]{1,40})[^<>;{}]{0,40}> ?(\w{1,200}) ?=? ?\{")
_CAST = re.compile(r"\( ?[A-Za-z_][\w ]{0,40}\)")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]{1,16}", re.IGNORECASE)
_HEXADECIMAL_REAL = re.compile(r"([-+]?0x[0-9a-f.]{1,40}p[-+]?\d{1,3})[fl]?", re.IGNORECASE)
_WHOLE_TYPES = ("q15", "q31")
_TYPES = {
    "q15": {"q15_t", "int16_t", "short", "int16", "int16_T", "s16"},
    "q31": {"q31_t", "int32_t", "int", "long", "int32", "int32_T", "s32"},
    "f32": {"float", "float32_t", "real32_T", "f32"},
}


@dataclass(frozen=True)
class CArray:
    name: str
    type: str  # f32, f64, q15 or q31
    dimensions: str
    body: str

    def rows(self) -> Matrix:
        """Raises InputError if an element is anything but a number."""
        parts = (part for part in re.split(r"[{}]", self.body) if part.strip(", "))
        rows = [tuple(self._number(c) for c in part.split(",") if c.strip()) for part in parts]
        if self.type in _WHOLE_TYPES and not all(v.is_integer() for row in rows for v in row):
            raise InputError(f"{self.name} is an array of integers, so C cuts off its fractions.")
        inner = re.findall(r"\[ ?(\d{0,4})[^]]*\]", self.dimensions)[1:]
        if inner and (width := int(inner[0] or 0)):
            if len(rows) == 1:
                rows = [rows[0][at : at + width] for at in range(0, len(rows[0]), width)]
            rows = [row + (0.0,) * (width - len(row)) for row in rows]  # as C fills them
        return rows

    def _number(self, element: str) -> float:
        text = re.sub(r"[() ]", "", _CAST.sub("", element))
        if real := _HEXADECIMAL_REAL.fullmatch(text):
            with suppress(ValueError, OverflowError):
                return float.fromhex(real[1])
        if _HEXADECIMAL.fullmatch(whole := text.rstrip("uUlL")):
            half = {"q15": 1 << 15, "q31": 1 << 31}.get(self.type)
            value = int(whole, 16)
            return float(value - 2 * half if half and half <= value < 2 * half else value)
        if re.fullmatch(r"[-+]?0[0-7]{1,20}", whole):
            return float(int(whole, 8))
        try:
            return parse_number(whole)
        except InputError:
            raise InputError(
                f"{self.name} holds {element.strip()[:40]!r}, and only plain numbers are read."
            ) from None


def code_of(text: str) -> str:
    """Without comments and strings, and with single spaces."""
    return " ".join(_COMMENT_OR_STRING.sub(" ", text).split())


def find_arrays(code: str) -> list[CArray]:
    """Those that could be coefficients: they hold a digit other than 0."""
    found = []
    for statement in code.split(";"):
        declared = [
            (m, m[1], m[2], statement[: m.start()][-80:]) for m in _DECLARATION.finditer(statement)
        ]
        declared += [(m, m[2], "", m[1]) for m in _STD_ARRAY.finditer(statement)]
        kind = "f64"
        for (match, name, dimensions, before), following in zip_longest(declared, declared[1:]):
            words = set(re.findall(r"\w+", before.rpartition("}")[2])[-3:])
            kind = next((key for key, names in _TYPES.items() if words & names), kind)
            body = statement[match.end() : following[0].start() if following else None]
            body, closed, _ = body.rpartition("}")
            if not closed:
                raise InputError(f"the array {name} does not end.")
            if re.search(r"[1-9]", _CAST.sub("", body)):
                is_long_double = "double" in words
                found.append(CArray(name, "f64" if is_long_double else kind, dimensions, body))
    return found


def holds_arrays(text: str) -> bool:
    code = code_of(text)
    return bool(_DECLARATION.search(code) or _STD_ARRAY.search(code))
