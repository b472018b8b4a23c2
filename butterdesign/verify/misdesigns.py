"""Mistakes made in designing: the requests that someone may have carried out instead."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from butterdesign.core.design import Request, parts_to_design, resolved_stages
from butterdesign.core.filter import Filter
from butterdesign.core.stage import Stage
from butterdesign.errors import CheckError, InputError

_FACTORS = {
    1.0: (),
    0.5: ("factor-of-two",),
    2.0: ("factor-of-two",),
    1 / math.tau: ("factor-of-two-pi",),
    math.tau: ("factor-of-two-pi",),
}


@dataclass(frozen=True)
class Misdesign:
    asked: Request
    factor: float = 1.0  # on every frequency
    unwarped: bool = False
    orders: tuple[int, ...] | None = None  # of the resolved stages, if not those asked for

    @property
    def causes(self) -> tuple[str, ...]:
        named = ("no-prewarp",) * self.unwarped + ("wrong-order",) * bool(self.orders)
        return _FACTORS[self.factor] + named

    @cached_property
    def filter(self) -> Filter | None:
        """What comes of it, in no particular arrangement. None if nothing does."""
        with suppress(InputError, CheckError):
            stages = resolved_stages(self.asked)
            orders = self.orders or [stage.order for stage in stages]
            made = replace(self.asked, stages=tuple(map(self._stage, stages, orders)), spec=None)
            rows = [rows for part in parts_to_design(made) for rows in part.synthesis.row_groups()]
            if made.retune is None:
                rows += [part.sos for part in made.stored]
            described = () if made.stored else made.stages
            return Filter(np.concatenate(rows), made.fs, made.analog, made.normalized, described)
        return None

    def _stage(self, stage: Stage, order: int) -> Stage:
        cutoff = tuple(edge * self.factor for edge in stage.cutoff)
        prewarp = stage.prewarp and not self.unwarped
        return replace(stage, cutoff=cutoff, order=order, prewarp=prewarp, spec=None)


def misdesigns(asked: Request, degree: int) -> Iterator[Misdesign]:
    """The right design, and the wrong ones with up to two mistakes, that have this degree."""
    right = Misdesign(asked)
    stages = resolved_stages(asked)
    if not right.filter:
        return
    can_unwarp = not asked.analog and any(stage.prewarp for stage in stages)
    missing = degree - right.filter.degree
    # Rounding can wipe out a last coefficient, so the order asked for is always tried.
    for orders in [None, *(_other_orders(stages, missing) if missing and not asked.retune else [])]:
        for factor in _FACTORS if stages else [1.0]:
            for unwarped in (False, True) if can_unwarp else [False]:
                if len((misdesign := Misdesign(asked, factor, unwarped, orders)).causes) <= 2:
                    yield misdesign


def _other_orders(stages: tuple[Stage, ...], missing: int) -> set[tuple[int, ...]]:
    """One stage takes up the difference in degree, or all do alike."""
    shaped = [index for index, stage in enumerate(stages) if not stage.is_notch]
    found = set()
    for changed in filter(None, [shaped, *([index] for index in shaped)]):
        extra, rest = divmod(missing, sum(len(stages[index].cutoff) for index in changed))
        if not rest:
            found.add(tuple(s.order + extra * (i in changed) for i, s in enumerate(stages)))
    return found
