"""Where a result goes. A file is written beside its target and renamed, never half there."""

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import click

from butterdesign.cli import terminal
from butterdesign.cli.help import Callback, option_group, stacked
from butterdesign.errors import InputError
from butterdesign.text import encodable

STANDARD_STREAM = "-"
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")

output_option = option_group("Output")


def output_options() -> Callable[[Callback], Callback]:
    """Adds -o, which the command gets as `output` ("-" if not typed), and -q."""
    return stacked(
        output_option(
            "-o",
            "--output",
            type=click.Path(readable=False),
            default=STANDARD_STREAM,
            metavar="FILE",
            help="Write here, not to standard output.",
        ),
        output_option(
            "-q",
            "--quiet",
            is_flag=True,
            expose_value=False,
            callback=lambda ctx, _, quiet: ctx.meta.update({terminal.QUIET: quiet}),
            help="Silence notes and warnings, but not errors.",
        ),
    )


def choose_format(typed: str | None, output: str, endings: Mapping[str, str], default: str) -> str:
    """The format that was typed, else the one that the output's ending implies."""
    return typed or endings.get(Path(output).suffix.lower(), default)


def is_terminal(output: str) -> bool:
    return output == STANDARD_STREAM and sys.stdout.isatty()


def write_text(output: str, text: str) -> None:
    """Write a machine format: the same bytes on every system."""
    with open_output(output) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def write_report(output: str, report: str) -> None:
    """Write text for people, styled if it goes to a terminal."""
    if output != STANDARD_STREAM:
        return write_text(output, report)
    encoding = terminal.encoding_of(sys.stdout)
    if is_terminal(output):
        return terminal.print_report(encodable(report, encoding))
    with open_output(output) as file:
        file.write(encodable(report, encoding).encode(encoding))
    return None


@contextmanager
def open_output(output: str) -> Iterator[BinaryIO]:
    if output == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    path = Path(output)
    try:
        if output.startswith(_DESCRIPTOR_PATHS) or (path.exists() and not path.is_file()):
            with path.open("ab") as device:
                yield device
        else:
            with _replacing(output) as file:
                yield file
    except OSError as fault:
        fault.filename = fault.filename or output
        raise


@contextmanager
def _replacing(output: str) -> Iterator[BinaryIO]:
    if output.endswith(("/", os.sep)) or not output:
        raise InputError(f"-o needs the name of a file, and {output!r} is not one.")
    target = Path(os.path.realpath(output))  # through symbolic links, so that they survive
    old = target.stat() if os.path.lexists(target) else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), output)
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
        if old:
            _copy_ownership(old, draft)
        draft.replace(target)
    except OSError as fault:
        if fault.filename in (draft, str(draft)):
            fault.filename = output
        raise
    finally:
        draft.unlink(missing_ok=True)


def _copy_ownership(old: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # only root may give a file away
            os.chown(draft, old.st_uid, old.st_gid)
    draft.chmod(stat.S_IMODE(old.st_mode))
