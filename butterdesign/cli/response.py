"""butterdesign response"""

from pathlib import Path

import click

from butterdesign.cli import terminal
from butterdesign.cli.filter_options import FilterOptions, design_and_warn, filter_options
from butterdesign.cli.help import Choice, GroupedCommand, examples, option_group
from butterdesign.cli.output import (
    choose_format,
    is_terminal,
    output_option,
    output_options,
    write_report,
    write_text,
)
from butterdesign.cli.values import FREQUENCIES, Listed
from butterdesign.errors import InputError
from butterdesign.formats.stored import FORMAT_VERSION
from butterdesign.formats.strict_json import dumps
from butterdesign.views import report
from butterdesign.views.selection import VIEWS, Selection
from butterdesign.views.survey import Survey
from butterdesign.views.traces import MAX_TRACES, compare

_FORMATS = ("table", "json", "csv")
_ENDINGS = {".txt": "table", ".json": "json", ".csv": "csv"}
_view = option_group("Views")


@click.command(
    "response",
    cls=GroupedCommand,
    epilog=examples(
        "response --lowpass 1k --fs 48k --show magnitude,step",
        "response --notch 50 --fs 500 --at 45,49,51",
        "response --lowpass 1k --fs 48k --family butter,bessel -o compare.png",
    ),
)
@filter_options
@_view(
    "--show",
    type=Listed(Choice(VIEWS)),
    multiple=True,
    metavar="VIEW[,VIEW]",
    help=f"{', '.join(VIEWS)}. Default magnitude.",
)
@_view("--at", type=FREQUENCIES, multiple=True, metavar="F[,F]", help="Only these frequencies.")
@_view("--range", "span", type=FREQUENCIES, metavar="F1,F2", help="Default: to suit the filter.")
@_view("--points", type=click.INT, metavar="N", help="N frequencies, or the first N samples.")
@_view("--linear", is_flag=True, help="A linear frequency axis, not a logarithmic one.")
@_view("--prototype", is_flag=True, help="Add the analog prototype.")
@output_option(
    "-f",
    "--format",
    "typed_format",
    type=Choice(_FORMATS),
    help="Default: by the ending of -o; else a plot on a terminal, and CSV in a pipe.",
)
@output_options()
def command(
    options: FilterOptions,
    show: tuple[tuple[str, ...], ...],
    at: tuple[tuple[float, ...], ...],
    span: tuple[float, ...] | None,
    points: int | None,
    linear: bool,
    prototype: bool,
    typed_format: str | None,
    output: str,
) -> None:
    """Show what a filter does, as a plot or as numbers.

    Here --order and --family take lists, as in --order 2,4,8, and overlay the filters.
    """
    format_ = _format(typed_format, output, bool(at))
    views = tuple(dict.fromkeys(sum(show, ()))) or Selection.views
    selection = Selection(views, sum(at, ()), span, points, linear, brief=format_ == "table")
    requests = list(dict.fromkeys(options.requests()))
    if len(requests) * (1 + options.no_prewarp + prototype) > MAX_TRACES:
        raise InputError(f"at most {MAX_TRACES} filters can be shown together. List fewer.")
    designs = [(request, design_and_warn(request)) for request in requests]
    survey = Survey(*compare(designs, prototype, None), selection)

    if format_ == "json":
        write_text(output, dumps({"format_version": FORMAT_VERSION, **report.document(survey)}))
    elif format_ == "csv":
        write_text(output, report.as_csv(survey))
    else:
        write_report(output, report.as_table(survey))
    for note in survey.notes():
        terminal.note(f"Note: {note}")


def _format(typed: str | None, output: str, at: bool) -> str:
    ending = Path(output).suffix.lower()
    if not typed and ending and ending not in _ENDINGS:
        raise InputError(
            f"the ending {ending} names no format. Use {', '.join(_ENDINGS)}, or choose with -f."
        )
    return choose_format(typed, output, _ENDINGS, "table" if is_terminal(output) else "csv")
