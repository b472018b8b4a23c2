"""butterdesign verify"""

from dataclasses import replace
from pathlib import Path

import click

from butterdesign.cli import terminal
from butterdesign.cli.device_options import DeviceOptions, device_options
from butterdesign.cli.filter_options import FilterOptions, design_and_warn, filter_options
from butterdesign.cli.help import Choice, GroupedCommand, examples, option_group
from butterdesign.cli.output import (
    choose_format,
    output_option,
    output_options,
    write_report,
    write_text,
)
from butterdesign.core.design import Request, design
from butterdesign.core.families import FAMILIES
from butterdesign.core.stage import SETTING_OPTIONS
from butterdesign.errors import InputError
from butterdesign.firmware.device import AUTO
from butterdesign.formats.foreign.pasted import read_lists
from butterdesign.formats.reading import read_file
from butterdesign.formats.stored import Stored
from butterdesign.formats.verdict.report import verdict_json, verdict_table
from butterdesign.verify.readings import Wish
from butterdesign.verify.subject import DeviceTable, Subject
from butterdesign.verify.verdict import Verdict, verify, verify_design

_pasted = option_group("Coefficients, in place of FILE")


@click.command(
    "verify",
    cls=GroupedCommand,
    epilog=examples(
        "verify lowpass.h",
        "verify legacy.c --lowpass 100 --fs 10k",
        'verify --b "0.0675 0.1349 0.0675" --a "1 -1.143 0.4128" --fs 100',
    ),
)
@click.argument("file", type=click.Path(readable=False), required=False)
@_pasted("--b", metavar="LIST", help="The numerator, as pasted.")
@_pasted("--a", metavar="LIST", help="The denominator, with SciPy's and MATLAB's signs.")
@filter_options
@device_options
@output_option(
    "-f", "--format", "typed_format", type=Choice(["table", "json"]), help="Default table."
)
@output_options()
def command(
    file: str | None,
    b: str | None,
    a: str | None,
    options: FilterOptions,
    hardware: DeviceOptions,
    typed_format: str | None,
    output: str,
) -> None:
    """Check coefficients against the filter that was asked for, and name any mistake.

    FILE is our JSON, CSV or C, someone else's C, a table of sections, or mkfilter's listing. With
    no filter options, the coefficients are identified. With no coefficients, the design itself is
    checked. Exits with 0 on a pass and 1 on a failure.
    """
    if file and Path(file).exists() and Path(output).exists() and Path(file).samefile(output):
        raise InputError(f"-o would replace {file} with its report. Name another file.")
    if stored := _read(file, b, a, options):
        if stored.doubt:
            terminal.warn(stored.doubt)
        verdict, read_as = _verify_stored(stored, options, hardware), stored.kind
    else:
        if not options.names_a_filter:
            raise InputError("there is nothing to verify. Give a file, --b and --a, or a filter.")
        request = options.request()
        ideal = design_and_warn(request)
        verdict = verify_design(request, ideal, hardware.device(), hardware.limits())
        read_as = "the design itself"
    if choose_format(typed_format, output, {".json": "json"}, "table") == "json":
        write_text(output, verdict_json(verdict, read_as))
    else:
        write_report(output, verdict_table(verdict, read_as))
    if not verdict.passed:
        raise click.exceptions.Exit(1)


def _read(file: str | None, b: str | None, a: str | None, options: FilterOptions) -> Stored | None:
    if b is None and a is None:
        return None if file is None else read_file(file, options.hints)
    if file is not None:
        raise InputError("give the coefficients as a file, or with --b and --a, but not both.")
    if b is None or a is None:
        raise InputError("--b and --a go together. For a filter with no feedback, give --a 1.")
    return read_lists(b, a, options.hints)


def _verify_stored(stored: Stored, options: FilterOptions, hardware: DeviceOptions) -> Verdict:
    options = _in_the_domain_of(stored, options)
    wish, limits = _wish(stored, options), hardware.limits(stored.limits)
    table = _table_as_typed(stored, hardware)
    device = None if table else hardware.device()
    coefficients = stored.coefficients
    if device and device.type == "f32" and not coefficients.are_sections:
        coefficients = replace(coefficients, single=True)  # as the user's own code would hold them
    subject = Subject(
        coefficients,
        options.fs,
        options.normalized,
        table,
        device,
        stored.source,
        stored.read_with,
    )
    verdict = verify(subject, wish, limits)
    if verdict.passed and verdict.actual and stored.other_form and not device:
        # JSON holds its sections beside the form that was asked for, and either may be what runs.
        sections = Wish.exactly(Request(stored=(verdict.actual,)))
        other = verify(replace(subject, coefficients=stored.other_form), wish or sections, limits)
        return other if wish or not other.passed else verdict
    return verdict


def _in_the_domain_of(stored: Stored, options: FilterOptions) -> FilterOptions:
    """The options, with the file's sample rate unless one was typed."""
    analog = stored.coefficients.analog
    if options.analog and not analog:
        raise InputError("these coefficients are digital. Leave out --analog.")
    options = replace(options, analog=analog)
    options.refuse_contradictions()
    if options.fs is not None and not options.fs > 0:
        raise InputError("the sample rate must be above 0 Hz.")
    if options.fs or options.normalized:
        return options
    if stored.normalized:
        return replace(options, normalized=True)
    return replace(options, fs=stored.fs or next((part.fs for part in options.stored), None))


def _wish(stored: Stored, options: FilterOptions) -> Wish | None:
    """What the options ask for; failing that, what the file says was asked for."""
    families = options.families or _families_that_fit(options)
    options.refuse_idle_options(families)
    if options.sections or options.gain:
        raise InputError("--sections and --gain have no effect on coefficients that are given.")
    if options.names_a_filter:
        options.refuse_lists()
        return Wish(options.request_with, families, options.orders[0] if options.orders else None)
    if not (request := stored.request()):
        return None
    if options.fs and not stored.normalized:  # at another rate, the cutoff will have moved
        return Wish.exactly(replace(request, fs=options.fs))
    if options.fs or options.normalized != stored.normalized:
        stages = design(
            Request(stored=(design(request),), fs=options.fs, normalized=options.normalized)
        ).stages
        request = replace(request, stages=stages, fs=options.fs, normalized=options.normalized)
    return Wish.exactly(request)


def _families_that_fit(options: FilterOptions) -> tuple[str, ...]:
    typed = {name for name in SETTING_OPTIONS if getattr(options, name) is not None}
    if options.passes:
        typed -= {"ripple_db", "atten_db"}
    return tuple(name for name, family in FAMILIES.items() if typed <= set(family.settings))


def _table_as_typed(stored: Stored, hardware: DeviceOptions) -> DeviceTable | None:
    """Device options may choose the kernel for someone else's table, but not contradict it."""
    if not (table := stored.table):
        return None
    own = table.device
    is_free = not stored.ideal
    if hardware.type in (None, own.type) and hardware.target in (None, own.target):
        if hardware.structure in (None, AUTO, own.structure):
            return table
        if is_free and hardware.structure:
            return replace(table, device=replace(own, structure=hardware.structure))
    elif is_free and table.shift is None:
        return None
    raise InputError(
        f"the file is for {own.describe()}, and the options name another device. Leave them out, "
        "or load it with --from."
    )
