"""The options that say which filter, declared once for all four commands."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import click

from butterdesign.cli import terminal
from butterdesign.cli.help import Choice, option_group, stacked
from butterdesign.cli.stored_options import hint_options, load_stored, stored_option
from butterdesign.cli.values import (
    DECIBELS,
    FAMILY,
    FREQUENCIES,
    FREQUENCY,
    NORM,
    Listed,
    StageText,
    TypedStage,
)
from butterdesign.core.advice import warnings_for
from butterdesign.core.design import Request, design
from butterdesign.core.families import FAMILIES
from butterdesign.core.filter import Filter
from butterdesign.core.sections import ORDERS, PLACEMENTS
from butterdesign.core.stage import (
    DEFAULT_ORDER,
    DEFAULT_Q,
    NOTCH,
    SETTING_OPTIONS,
    STAGE_KINDS,
    Spec,
    Stage,
    notch_stage,
)
from butterdesign.errors import InputError
from butterdesign.formats.hints import Hints

_FLAGS = {"order": "--order", "family": "--family", **SETTING_OPTIONS}


@dataclass(frozen=True)
class FilterOptions:
    """What was typed. None or an empty tuple stands for an option that was not."""

    typed_stages: tuple[TypedStage, ...]
    stored: tuple[Filter, ...]
    hints: Hints
    orders: tuple[int, ...] | None
    families: tuple[str, ...] | None
    ripple_db: float | None
    atten_db: float | None
    norm: str | None
    passes: tuple[float, ...] | None
    stops: tuple[float, ...] | None
    match: str | None
    fs: float | None
    normalized: bool
    analog: bool
    no_prewarp: bool
    retune: float | None
    sections: str | None
    gain: str | None

    @property
    def names_a_filter(self) -> bool:
        return bool(self.typed_stages or self.stored or self.passes or self.stops)

    def request(self) -> Request:
        self.refuse_lists()
        return self.requests()[0]

    def requests(self) -> list[Request]:
        """One request for each family and order that was listed."""
        self.refuse_contradictions()
        requests = [
            self.request_with(family=family, order=order)
            for family, order in product(self.families or [None], self.orders or [None])
        ]
        if not self.names_a_filter:
            raise InputError("no filter was asked for. Name one, as in --lowpass 1k.")
        self.refuse_idle_options(self.families or ("butter",))
        if not self.stored:
            self.hints.refuse(why="a filter that is not read from a file")
        return requests

    def request_with(self, **defaults: Any) -> Request:
        """The request, given defaults for the fields of a Stage. What was typed comes first."""
        typed = {name: getattr(self, name) for name in SETTING_OPTIONS}
        shared: dict[str, Any] = {"order": DEFAULT_ORDER, "family": "butter", "norm": "mag"}
        for layer in (defaults, typed):
            shared |= {name: value for name, value in layer.items() if value is not None}
        return Request(
            stages=tuple(self._stage(stage, shared) for stage in self.typed_stages),
            spec=self._spec(shared),
            stored=self.stored,
            retune=self.retune,
            fs=self.fs,
            normalized=self.normalized,
            analog=self.analog,
            sections=self.sections,
            gain=self.gain,
        )

    def refuse_lists(self) -> None:
        if len(self.orders or ()) > 1 or len(self.families or ()) > 1:
            raise InputError("only `response` compares a list of orders or families. Give one.")

    def refuse_contradictions(self) -> None:
        has_spec = bool(self.passes or self.stops)
        clashes = {
            "--fs and --normalized": self.fs is not None and self.normalized,
            "--fs and --analog": self.fs is not None and self.analog,
            "--normalized and --analog": self.normalized and self.analog,
            "--no-prewarp and --analog": self.no_prewarp and self.analog,
            "--no-prewarp and --pass": self.no_prewarp and has_spec,
        }
        for options, clash in clashes.items():
            if clash:
                raise InputError(f"{options} contradict each other. Leave one out.")

    def _stage(self, typed: TypedStage, shared: dict[str, Any]) -> Stage:
        if typed.band == NOTCH:
            notch = notch_stage(typed.cutoff[0], typed.settings.get("q", DEFAULT_Q))
            return replace(notch, cutoff=typed.cutoff, prewarp=not self.no_prewarp)
        family = typed.settings.get("family", shared["family"])
        inherited = {name: shared.get(name) for name in ("order", *FAMILIES[family].settings)}
        settings = {"family": family, **inherited, **typed.settings}
        return Stage(typed.band, typed.cutoff, prewarp=not self.no_prewarp, **settings)

    def _spec(self, shared: dict[str, Any]) -> Spec | None:
        if not (self.passes or self.stops):
            return None
        if not (self.passes and self.stops) or self.ripple_db is None or self.atten_db is None:
            raise InputError("a specification needs all of --pass, --stop, --ripple and --atten.")
        family, match = shared["family"], self.match or "pass"
        norm = shared["norm"] if family == "bessel" else None
        return Spec(self.passes, self.stops, self.ripple_db, self.atten_db, match, family, norm)

    def refuse_idle_options(self, families: tuple[str, ...]) -> None:
        shaped = [stage.settings for stage in self.typed_stages if stage.band != NOTCH]
        if self.retune is not None:
            if any(shaped):
                raise InputError("--retune keeps the stored order and family. Give only a cutoff.")
            shaped = []
        if self.passes:
            shaped.append(dict.fromkeys(("order", "ripple_db", "atten_db")))
        used = {"ripple_db", "atten_db"} if self.passes else set()
        for own, family in product(shaped, families):
            used |= {"order", "family", *FAMILIES[own.get("family", family)].settings} - set(own)
        typed = {"order": self.orders, "family": self.families}
        for name, flag in _FLAGS.items():
            if typed.get(name, getattr(self, name, None)) is not None and name not in used:
                raise InputError(f"{flag} has no effect here: {self._why_idle(name)} Leave it out.")
        if self.match and not self.passes:
            raise InputError("--match has no effect without --pass and --stop. Leave it out.")
        if self.no_prewarp and not self.typed_stages:
            raise InputError("--no-prewarp has no effect without a stage. Leave it out.")

    def _why_idle(self, name: str) -> str:
        if not self.names_a_filter:
            return "it belongs to a stage, such as --lowpass 1k."
        if name == "order" and self.passes:
            return "--pass and --stop choose the order."
        if users := [key for key, family in FAMILIES.items() if name in family.settings]:
            return f"it serves --family {' and '.join(users)}."
        return "a notch, a stored filter and a stage with its own setting do not take it."


_stage = option_group("Filter", once=True)
_spec = option_group("Lowest order for a specification", once=True)
_rate = option_group("Sample rate")
_STAGE_HELP = {
    "lowpass": "Cutoff in Hz: 1000, 1k, 44.1kHz, 1rad/s. Stages repeat and combine, and take "
    "their own order, family, ripple, atten or norm: 40:order=2.",
    "highpass": "A high-pass stage.",
    "bandpass": "A band-pass stage.",
    "bandstop": "A band-stop stage.",
    NOTCH: "A second-order notch. Q is 30, or as in 50:q=10.",
}
_declare = stacked(
    *(
        _stage(
            f"--{band}",
            type=StageText(band),
            multiple=True,
            metavar="F1,F2" if band.startswith("band") else "F",
            help=text,
        )
        for band, text in _STAGE_HELP.items()
    ),
    _stage(
        "-n",
        "--order",
        "orders",
        type=Listed(click.INT),
        metavar="N",
        help="1 to 500, default 4. Band filters have degree 2N.",
    ),
    _stage(
        "--family",
        "families",
        type=Listed(FAMILY),
        metavar="NAME",
        help=f"{', '.join(FAMILIES)}. Default butter.",
    ),
    _stage("--ripple", "ripple_db", type=DECIBELS, help="The most loss in the passband."),
    _stage("--atten", "atten_db", type=DECIBELS, help="The least loss in the stopband."),
    _stage("--bessel-norm", "norm", type=NORM, help="Default mag: -3 dB at the cutoff."),
    _spec(
        "--pass", "passes", type=FREQUENCIES, metavar="F[,F]", help="Passband edge, for --ripple."
    ),
    _spec("--stop", "stops", type=FREQUENCIES, metavar="F[,F]", help="Stopband edge, for --atten."),
    _spec("--match", type=Choice(["pass", "stop"]), help="Which edge is exact. Default pass."),
    _rate("--fs", type=FREQUENCY, help="The sample rate."),
    # Eager, as it decides whether the frequencies may have units.
    _rate(
        "--normalized", is_flag=True, is_eager=True, help="Frequencies run from 0 to 1 = Nyquist."
    ),
    _rate("--analog", is_flag=True, help="An s-domain filter."),
    _rate("--no-prewarp", is_flag=True, help="Use the plain bilinear transform."),
    stored_option(
        "--from",
        "sources",
        type=click.Path(readable=False),
        multiple=True,
        metavar="FILE",
        help="Add stored coefficients to the cascade.",
    ),
    hint_options,
    stored_option(
        "--retune", type=FREQUENCY, help="Move the stored low-pass from this cutoff to a stage's."
    ),
    stored_option(
        "--sections", type=Choice(ORDERS), help="Row order: up is low Q first. Default auto."
    ),
    stored_option("--gain", type=Choice(PLACEMENTS), help="Where the gain sits. Default peak."),
)


def filter_options(command: Callable[..., None]) -> Callable[..., None]:
    """Declare the options, and hand them to the command as one argument, `options`."""

    @functools.wraps(command)
    def collect(**values: Any) -> None:
        values["typed_stages"] = tuple(s for band in STAGE_KINDS for s in values.pop(band))
        hints = (values.pop(name) for name in ("arrays", "layout", "post_shift"))
        values["hints"] = Hints(values["analog"], *hints)
        values["stored"] = load_stored(values.pop("sources"), values["hints"])
        own = {field.name: values.pop(field.name) for field in fields(FilterOptions)}
        command(options=FilterOptions(**own), **values)

    return _declare(collect)


def design_and_warn(request: Request) -> Filter:
    filter_ = design(request)
    for warning in warnings_for(filter_):
        terminal.warn(warning)
    return filter_
