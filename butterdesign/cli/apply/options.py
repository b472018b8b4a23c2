"""The options that only `apply` has."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import click

from butterdesign.cli.help import Choice, option_group, stacked, suggest
from butterdesign.cli.values import DECIBELS, Number, ParamType
from butterdesign.errors import InputError
from butterdesign.samples.options import (
    DECIMAL_MARKS,
    DELIMITERS,
    NO_TIME,
    SAMPLE_FORMATS,
    SECONDS,
    TableOptions,
    WavOptions,
)

_LOUDEST_DB = 200


@dataclass(frozen=True)
class RunOptions:
    start: str | None
    zero_phase: bool
    keep_cutoff: bool
    pad: int | None


class Mark(ParamType):
    """A character, given as itself or by its name."""

    name = "CHAR"

    def __init__(self, named: Mapping[str, bytes], others: str = "") -> None:
        self.named = named
        self.marks = {mark.decode(): mark for mark in named.values()}
        self.marks |= {other: other.encode() for other in others} | dict(named)

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> bytes:
        if not (mark := self.marks.get(value.lower().replace("\\t", "\t"))):
            self.fail(f"{value!r} is not known. {suggest(value, self.named)}", param, ctx)
        return mark


_run, _table, _wav = map(option_group, ("Running", "CSV", "WAV"))
_declare = stacked(
    _run(
        "--start",
        type=Choice(["zero", "steady"]),
        help="steady: as if the first value had always been there. Default zero.",
    ),
    _run("--zero-phase", is_flag=True, help="Filter forwards and backwards, for no delay."),
    _run("--keep-cutoff", is_flag=True, help="Correct the cutoff for the two passes."),
    _run(
        "--pad",
        type=click.IntRange(min=0),
        metavar="N",
        help="Samples mirrored at each end. Default: as long as the filter rings.",
    ),
    _table(
        "--columns",
        metavar="LIST",
        multiple=True,
        help="Names, numbers or ranges: ecg,4-6. Default: all numbers but times and counters.",
    ),
    _table("--time", metavar="COLUMN", help=f"The time column, or {NO_TIME}."),
    _table("--time-unit", type=Choice(SECONDS), metavar="UNIT", help=f"{', '.join(SECONDS)}."),
    _table("--suffix", metavar="TEXT", help="Keep each column, and add a filtered one beside it."),
    _table(
        "--digits",
        type=click.IntRange(1, 17),
        metavar="N",
        help="Significant digits. Default: the shortest exact spelling.",
    ),
    _table("--full-scale", type=Number("X"), help="The value that is full scale for q15 and q31."),
    _table(
        "--gaps",
        type=Choice(["auto", "error"]),
        help="Default auto: bridge short gaps, and restart after long ones.",
    ),
    _table("--delimiter", type=Mark(DELIMITERS, ":!&/^~@"), help=f"{', '.join(DELIMITERS)}."),
    _table("--decimal", type=Mark(DECIMAL_MARKS), help="The decimal mark: point or comma."),
    _table("--encoding", metavar="NAME", help="Such as utf-8, utf-16 or cp1252."),
    _table(
        "--skip-rows",
        type=click.IntRange(min=0),
        metavar="N",
        help="Copy the first N lines, and look for the table below them.",
    ),
    _wav("--channels", metavar="LIST", multiple=True, help="Filter only these: 1,3-4 or FL,FR."),
    _wav(
        "--sample-format",
        type=Choice(SAMPLE_FORMATS),
        metavar="NAME",
        help=f"{', '.join(SAMPLE_FORMATS)}. Default: the input's.",
    ),
    _wav("--volume", type=DECIBELS, help="Gain for all channels, in dB."),
    _wav("--dither", is_flag=True, default=None, help="Add triangular noise before rounding."),
)


def apply_options(command: Callable[..., None]) -> Callable[..., None]:
    """Declare the options, and hand them to the command as `run`, `table` and `wav`."""

    @functools.wraps(command)
    def collect(**values: Any) -> None:
        for name in ("columns", "channels"):
            values[name] = values[name] or None
        run, table, wav = (
            group(**{field.name: values.pop(field.name) for field in fields(group)})
            for group in (RunOptions, TableOptions, WavOptions)
        )
        command(run=run, table=table, wav=wav, **values)

    return _declare(collect)


def first_typed(options: TableOptions | WavOptions) -> str | None:
    """The flag of an option in this group that was typed."""
    names = (field.name for field in fields(options) if getattr(options, field.name) is not None)
    return next((f"--{name.replace('_', '-')}" for name in names), None)


def refuse_contradictions(
    run: RunOptions, table: TableOptions, wav: WavOptions, sample_type: str | None
) -> None:
    """`sample_type` is the device's, if one is modelled."""
    is_fixed_point = sample_type in ("q15", "q31")
    refusals = {
        "--keep-cutoff has no effect without --zero-phase. Add that, or leave it out.": (
            run.keep_cutoff and not run.zero_phase
        ),
        "--pad has no effect without --zero-phase. Add that, or leave it out.": (
            run.pad is not None and not run.zero_phase
        ),
        "--start has no effect with --zero-phase, which always starts settled. Leave it out.": (
            run.start and run.zero_phase
        ),
        "a device cannot filter backwards. Leave out --zero-phase, or the device's options.": (
            run.zero_phase and sample_type
        ),
        "--full-scale has no effect without --type q15 or q31. Add that, or leave it out.": (
            table.full_scale is not None and not is_fixed_point
        ),
        "--full-scale must lie between 1e-100 and 1e100.": (
            table.full_scale is not None and not 1e-100 <= table.full_scale <= 1e100
        ),
        f"--time-unit has no effect with --time {NO_TIME}. Leave one out.": (
            table.time_unit and table.time == NO_TIME
        ),
        "--suffix needs printable text, such as _filtered.": (
            table.suffix is not None and not (table.suffix and table.suffix.isprintable())
        ),
        f"--volume must lie between -{_LOUDEST_DB} and {_LOUDEST_DB} dB.": (
            abs(wav.volume or 0) > _LOUDEST_DB
        ),
        f"{first_typed(table)} is for CSV and {first_typed(wav)} is for WAV. Leave one out.": (
            first_typed(table) and first_typed(wav)
        ),
    }
    for message, applies in refusals.items():
        if applies:
            raise InputError(message)
