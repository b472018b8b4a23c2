"""Frequencies as people type and read them."""

import math
import re

from butterdesign.errors import InputError

_EXPONENTS = {"u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_FREQUENCY = re.compile(
    r"\s*(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:[eE](?P<exponent>[+-]?\d{1,4}))?"
    r"\s*(?P<prefix>[uµμmkKMG]?)(?P<unit>Hz|(?i:hz|rad/s))?\s*",
    re.ASCII,
)


def parse_frequency(text: str) -> float:
    """Hertz, from text such as 1000, 44.1kHz or 1rad/s."""
    found = _FREQUENCY.fullmatch(text)
    if not found:
        raise InputError(f"{text!r} is not a frequency. Write it as 1000, 1k, 44.1kHz or 1rad/s.")
    if found["prefix"] == "m" and found["unit"] == "hz":
        raise InputError(f"{text!r} could mean two things. Write mHz for milli or MHz for mega.")
    # Shifting the exponent is exact, where 1.1 * 1000 is not.
    exponent = int(found["exponent"] or 0) + _EXPONENTS[found["prefix"]]
    value = float(f"{found['digits']}e{exponent}")
    if not 0 <= value < math.inf:
        raise InputError(f"{text!r} is not a frequency: it must be finite and not negative.")
    return value / math.tau if (found["unit"] or "").lower() == "rad/s" else value


def has_unit(text: str) -> bool:
    found = _FREQUENCY.fullmatch(text)
    return bool(found and found["unit"])


def format_frequency(value: float, normalized: bool = False, digits: int = 6) -> str:
    """A frequency with its unit, such as 44.1 kHz."""
    if normalized:
        return f"{value:.{digits}g} × Nyquist"
    rounded = float(f"{value:.{digits}g}")
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if rounded >= scale:
            return f"{value / scale:.{digits}g} {prefix}Hz"
    return f"{value:.{digits}g} Hz"


def format_number(value: float) -> str:
    """The shortest spelling that reads back as the same float64."""
    return repr(float(value) + 0.0).removesuffix(".0")


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number:,} {noun}s"
