"""What callers pass, as the values that the commands work with."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from butterdesign.core.design import Request
from butterdesign.core.filter import Filter
from butterdesign.core.units import HERTZ, parse_frequency, rising_if_periods, unit_of
from butterdesign.errors import InputError

Frequency: TypeAlias = float | str  # hertz, or text with a unit, such as "48h"
Edges: TypeAlias = Frequency | Sequence[Frequency]


def as_edges(*given: Edges | None) -> tuple[float, ...]:
    parts = (np.ravel(np.array(part, object)) for part in given if part is not None)
    return rising_if_periods(tuple(as_hertz(edge) for part in parts for edge in part))


def as_hertz(frequency: Frequency) -> float:
    if isinstance(frequency, str):
        return parse_frequency(frequency)
    return frequency if unit_of(frequency) != HERTZ else float(frequency)


def as_count(number: int) -> int:
    """NumPy's integers become Python's. Anything else is left for the stage to refuse."""
    return int(number) if isinstance(number, Integral) else number


def as_it_stands(filter_: Filter) -> Filter:
    if not isinstance(filter_, Filter):
        raise InputError(f"a Filter is needed, not a {type(filter_).__name__}.")
    return replace(filter_, stages=(), source="") if filter_.is_edited else filter_


def request_for(filter_: Filter) -> Request:
    """What a command would be asked, to make this filter."""
    filter_ = as_it_stands(filter_)
    specs = filter_.specs
    if filter_.source or not filter_.stages or len(specs) > 1:
        return Request(stored=(filter_,), fs=filter_.fs, normalized=filter_.normalized)
    stages = tuple(stage for stage in filter_.stages if not stage.spec)
    spec = specs[0] if specs else None
    return Request(
        stages, spec, fs=filter_.fs, normalized=filter_.normalized, analog=filter_.analog
    )
