"""From a frozen request to a frozen filter."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from butterdesign.core.families import FAMILIES
from butterdesign.core.filter import NORMALIZED_FS, Filter
from butterdesign.core.lowest_order import for_two_passes, lowest_order
from butterdesign.core.retune import as_prototype
from butterdesign.core.sections import MAX_SECTIONS, ORDERS, PLACEMENTS, arrange, place_gain
from butterdesign.core.stage import STAGE_KINDS, Spec, Stage
from butterdesign.core.synthesis import Synthesis
from butterdesign.core.units import format_frequency
from butterdesign.errors import CheckError, InputError

# A rate that was fitted to time stamps is never exact.
_SAME_RATE = 1e-4


@dataclass(frozen=True)
class Request:
    stages: tuple[Stage, ...] = ()
    spec: Spec | None = None
    stored: tuple[Filter, ...] = ()
    retune: float | None = None  # the stored low-pass's cutoff; `stages` holds where it goes
    fs: float | None = None
    normalized: bool = False
    analog: bool = False
    sections: str | None = None  # None: auto, and stored rows keep their order
    gain: str | None = None  # None: peak, and stored rows keep their gain
    keep_cutoff: bool = False  # correct the cutoffs for a forward and a backward pass

    def __post_init__(self) -> None:
        if self.fs is not None and not 0 < self.fs < math.inf:
            raise InputError(f"the sample rate must be above 0 Hz, not {self.fs:g}.")
        for value, choices in ((self.sections, ORDERS), (self.gain, PLACEMENTS)):
            if value not in (None, *choices):
                raise InputError(f"{value!r} is not one of {', '.join(choices)}.")


class Part(NamedTuple):
    """One filter of the cascade that is still to be made."""

    title: str
    prewarp: bool
    synthesis: Synthesis


def design(request: Request) -> Filter:
    request = _with_domain(request)
    stages = _describing_stages(request)
    designed = [part.synthesis.row_groups() for part in parts_to_design(request)]
    kept = [] if request.retune is not None else [stored.sos for stored in request.stored]
    if (count := sum(map(len, [*kept, *chain(*designed)]))) > MAX_SECTIONS:
        raise InputError(f"the cascade has {count:,} sections; the limit is {MAX_SECTIONS:,}.")

    rate = None if request.analog else request.fs or NORMALIZED_FS
    if request.sections:
        # Rows in a new order need a new share of the gain, unless all were stored with theirs.
        ordered = arrange([list(sos[:, None]) for sos in kept] + designed, request.sections, rate)
        sos = place_gain(ordered, "peak", rate) if designed else ordered
    elif designed:
        sos = np.concatenate([*kept, place_gain(arrange(designed, "auto", rate), "peak", rate)])
    else:
        sos = np.concatenate(kept)
    if request.gain in ("uniform", "first") or (request.gain and kept):
        sos = place_gain(sos, request.gain, rate)
    filter_ = Filter(sos, request.fs, request.analog, request.normalized, stages)
    keeps_order = request.sections in ("up", "down")
    return replace(filter_, keeps_order=keeps_order, keeps_gain=bool(request.gain))


def parts_to_design(request: Request) -> list[Part]:
    request = _with_domain(request)
    stages, fs = resolved_stages(request), request.fs
    if request.retune is None:
        return [
            Part(s.describe(request.normalized), s.prewarp, _carried(s, request)) for s in stages
        ]
    if not request.stored or request.spec or len(stages) != 1 or stages[0].is_notch:
        raise InputError(
            "--retune needs --from, and one of --lowpass, --highpass, --bandpass and --bandstop."
        )
    if not request.retune > 0:
        raise InputError("--retune is the stored low-pass's cutoff, which must be above 0.")
    _require_below_nyquist(request, "cutoff to retune from", request.retune)
    lowpass = Filter(np.concatenate([part.sos for part in request.stored]), fs, request.analog)
    prototype, band = as_prototype(lowpass, request.retune, fs), stages[0].transform
    synthesis = Synthesis(prototype, band, stages[0].edges(fs), fs)
    if not synthesis.fits_float64():
        raise CheckError("float64 sections cannot carry the stored filter at that cutoff.")
    return [Part(f"the stored low-pass, retuned as a {band.title}", stages[0].prewarp, synthesis)]


def resolved_stages(request: Request) -> tuple[Stage, ...]:
    """The stages to design: a specification has become one, and the order typed does not show."""
    stages = list(request.stages)
    if request.spec:
        _require_below_nyquist(request, "band edge", *request.spec.passes, *request.spec.stops)
        stages.append(lowest_order(request.spec, request.fs))
    for stage in stages:
        _require_below_nyquist(request, "cutoff", *stage.cutoff)
        if stage.q:
            _require_below_nyquist(request, "notch's width", stage.cutoff[0] / stage.q)
    if request.keep_cutoff and request.fs:
        if request.stored:
            raise InputError("--keep-cutoff cannot move the cutoff of stored coefficients.")
        stages = [for_two_passes(stage, request.fs) for stage in stages]
    return _in_order(stages)


def synthesis_of(stage: Stage, fs: float | None) -> Synthesis:
    return Synthesis(stage.prototype(), stage.transform, stage.edges(fs), fs)


def _in_order(stages: Sequence[Stage]) -> tuple[Stage, ...]:
    return tuple(sorted(stages, key=lambda s: (STAGE_KINDS.index(s.band), s.cutoff, repr(s))))


def _with_domain(request: Request) -> Request:
    """Settle whether the filter is analog and what its rate is. Stored filters may tell."""
    if not (request.stages or request.spec or request.stored):
        raise InputError("no filter was asked for. Name one, as in --lowpass 1k.")
    if request.normalized:
        return replace(request, fs=NORMALIZED_FS)
    if request.fs or request.analog:
        return request
    if any(part.analog for part in request.stored):
        return replace(request, analog=True)
    for part in sorted(request.stored, key=lambda part: part.normalized):
        if part.fs:
            return replace(request, fs=part.fs, normalized=part.normalized)
    if request.stages or request.spec:
        raise InputError("the sample rate is unknown. Give it with --fs, or use --normalized.")
    return request


def _at_rate(part: Filter, request: Request) -> Filter:
    """A stored filter, with its stages in the request's unit of frequency."""
    name = part.source or "a filter"
    if part.analog != request.analog:
        kinds = ("digital", "analog")
        raise InputError(
            f"{name} is {kinds[part.analog]}, so it cannot be {kinds[request.analog]}."
        )
    if not (part.fs and request.fs) or math.isclose(part.fs, request.fs, rel_tol=_SAME_RATE):
        return part
    if not (part.normalized or request.normalized):
        raise InputError(
            f"{name} is for a sample rate of {format_frequency(part.fs)}, not "
            f"{format_frequency(request.fs)}, where its cutoff would move. Design it for this rate."
        )
    scale = request.fs / part.fs
    stages = (replace(s, cutoff=tuple(f * scale for f in s.cutoff), spec=None) for s in part.stages)
    return replace(part, stages=tuple(stages))


def _require_below_nyquist(request: Request, what: str, *frequencies: float) -> None:
    highest = max(frequencies)
    if request.fs is None or highest < request.fs / 2:
        return
    if request.normalized:
        raise InputError(f"the {what}, {highest:g}, must be below 1, which stands for Nyquist.")
    raise InputError(
        f"the {what}, {format_frequency(highest)}, must be below half the sample rate "
        f"({format_frequency(request.fs / 2)}). Lower it or raise --fs."
    )


def _carried(stage: Stage, request: Request) -> Synthesis:
    """The stage's synthesis, or a refusal that gives the highest order that float64 carries."""
    fs, limit = request.fs, stage.order_limit
    if stage.order <= limit and (synthesis := synthesis_of(stage, fs)).fits_float64():
        return synthesis
    step = 2 if stage.is_notch else FAMILIES[stage.family].order_step
    lower = range(step, min(stage.order, limit + 1), step)
    fitting = bisect(
        lower, False, key=lambda n: not synthesis_of(replace(stage, order=n), fs).fits_float64()
    )
    highest = lower[fitting - 1] if fitting else 0
    if stage.order > limit:
        raise InputError(
            f"this {stage.title} goes up to order {highest}, not {stage.order}. Lower --order."
        )
    ways = [f"an order of {highest} at most"] * bool(highest) + ["a wider band"] * (
        stage.degree > stage.order
    )
    ways += ["a lower q"] * stage.is_notch
    ways += ["a sample rate that puts the cutoff further from 0 and from Nyquist"] * bool(fs)
    raise CheckError(
        f"float64 sections cannot carry this filter ({stage.describe(request.normalized)}): "
        "its poles are so nearly unstable that rounding would change its response.\n"
        f"It needs {', or '.join(ways) or 'milder losses'}."
    )


def _describing_stages(request: Request) -> tuple[Stage, ...]:
    """The stages of the whole cascade, or none if some stored sections have no description."""
    stored = [_at_rate(part, request).stages for part in request.stored]
    typed = resolved_stages(request)
    if request.retune is None:
        return _in_order([*typed, *chain(*stored)]) if all(stored) else ()
    match stored, typed:
        case [(old,)], (new,) if old.prewarp and old.cutoff == (request.retune,) and not new.q:
            return (replace(old, band=new.band, cutoff=new.cutoff, prewarp=new.prewarp, spec=None),)
    return ()
