"""The formats that `design` writes a listing in, a row for each. C headers have their own path."""

from collections.abc import Callable

from butterdesign.core.filter import Filter
from butterdesign.formats.csv_file import write_csv
from butterdesign.formats.effect_chains import fit_for_sox, write_ffmpeg, write_sox
from butterdesign.formats.json_file import write_json
from butterdesign.formats.listing import FORMS, Listing
from butterdesign.formats.recurrence import write_recurrence
from butterdesign.formats.table import write_table
from butterdesign.messages import Listener
from butterdesign.records import frozen


@frozen
class Writer:
    write: Callable[[Listing], str]
    forms: tuple[str, ...] = tuple(FORMS)
    runs: bool = False  # it is a program, so the filter must be digital and stable
    separate_gain: bool = True
    fit: Callable[[Filter, Listener], Filter] | None = None  # rearranges it for that program


WRITERS = {
    "table": Writer(write_table),
    "json": Writer(write_json),
    "csv": Writer(write_csv),
    "recurrence": Writer(write_recurrence, ("sos", "ba", "ctf"), runs=True),
    "sox": Writer(write_sox, ("sos",), runs=True, separate_gain=False, fit=fit_for_sox),
    "ffmpeg": Writer(write_ffmpeg, ("sos",), runs=True, separate_gain=False),
}
