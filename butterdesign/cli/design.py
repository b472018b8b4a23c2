"""butterdesign design"""

import click

from butterdesign.cli.device_options import DeviceOptions, device_options
from butterdesign.cli.filter_options import FilterOptions, design_and_warn, filter_options
from butterdesign.cli.help import GroupedCommand
from butterdesign.cli.output import output_options, write_text
from butterdesign.formats.strict_json import dumps


@click.command("design", cls=GroupedCommand)
@filter_options
@device_options
@output_options()
def command(options: FilterOptions, hardware: DeviceOptions, output: str) -> None:
    """Print a filter's coefficients."""
    write_text(output, dumps({"sos": design_and_warn(options.request()).sos}))
