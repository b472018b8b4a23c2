"""Writing a file beside its target and renaming it, so that it is never half there."""

import errno
import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any, BinaryIO

from butterdesign.errors import InputError

_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_SENT_AT_ONCE = 8 << 20


@contextmanager
def writing(output: str) -> Iterator[BinaryIO]:
    """A device or a FIFO is written to directly."""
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
        raise InputError(f"the output needs the name of a file, and {output!r} is not one.")
    target = Path(os.path.realpath(output))  # through symbolic links, so that they survive
    old = target.stat() if os.path.lexists(target) else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), output)
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    try:
        kind = _Hurried if old and hasattr(os, "posix_fadvise") else io.FileIO
        with io.BufferedWriter(kind(draft, "xb", opener=partial(os.open, mode=mode))) as file:
            yield file
        if old:
            _copy_ownership(old, draft)
        with _freeing_later(target):
            draft.replace(target)
    except OSError as fault:
        if fault.filename in (draft, str(draft)):
            fault.filename = output
        raise
    finally:
        draft.unlink(missing_ok=True)


class _Hurried(io.FileIO):
    """Sends its bytes to the disk as they come. A rename over another file would wait for that."""

    _sent = _written = 0

    def write(self, data: Any) -> int:
        count = super().write(data)
        self._written += count
        if (unsent := self._written - self._sent) >= _SENT_AT_ONCE:
            with suppress(OSError):
                os.posix_fadvise(self.fileno(), self._sent, unsent, os.POSIX_FADV_DONTNEED)
            self._sent = self._written
        return count


@contextmanager
def _freeing_later(path: Path) -> Iterator[None]:
    """Freeing a file's blocks may wait for the disk. Holding it leaves that to another thread."""
    try:
        held = os.open(path, os.O_PATH)
    except (AttributeError, OSError):  # it is not Linux, or there is no such file
        held = None
    try:
        yield
    finally:
        if held is not None:
            Thread(target=os.close, args=[held], daemon=True).start()


def _copy_ownership(old: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # only root may give a file away
            os.chown(draft, old.st_uid, old.st_gid)
    draft.chmod(stat.S_IMODE(old.st_mode))
