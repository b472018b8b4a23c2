"""What each column is for: a signal to filter, the time, or something to leave alone."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.errors import InputError
from butterdesign.messages import setting
from butterdesign.records import record
from butterdesign.samples.options import NO_TIME, TableOptions
from butterdesign.samples.selection import Choices
from butterdesign.samples.table.layout.cells import (
    EMPTY,
    MISSING,
    NUMBER,
    STAMP,
    TEXT,
    is_nearly_a_number,
)
from butterdesign.samples.table.layout.column import Column
from butterdesign.samples.table.layout.extent import Layout
from butterdesign.samples.table.layout.headings import NOTE_NAME
from butterdesign.samples.table.layout.labels import Movement, is_label_name, is_signal_name
from butterdesign.samples.table.time import names as time_names
from butterdesign.samples.table.time.split import Part, leading_seconds, split_time
from butterdesign.samples.table.time.stamps import Stamps
from butterdesign.samples.table.time.units import epoch_unit

# Each role is also how a dry run describes it.
SIGNAL = "filtered"
UNFILLED = "filtered if numbers appear"
TIME = "left: the time"
OTHER_TIME = "left: another time"
AXIS = "left: an axis"
COUNTER = "left: a counter"
LABEL = "left: a label"
KEY = "left: it tells the series apart"
WORDS = "left: text"
ALTERNATING = "left: labels that take turns"
NOT_QUITE_NUMBERS = "left: not plain numbers"
NOTES = "left: notes"
BLANK = "left: empty"
NOT_CHOSEN = "left: not chosen"

_COUNTER_NAME = re.compile(
    r"(?:.* )?(?:index|idx|frames?|subframe|counter|id|seq|sequence|packet|row|record|scan|nr)"
    r"|.+ (?:no|num|number)|unnamed|(?:.* )?iter(?:ation)?"
)
# These also name signals, so their values must rise evenly too.
_LIKELY_COUNTER_NAME = re.compile(r"(?:.* )?(?:samples?|count|cnt|points?|line|step|no|num|[nikx])")
_AXIS_NAME = re.compile(r"freq(?:uency)?|wave(?:length|number)|depth|distance|position|angle")
_SIGNAL_NAMES = (["x"], ["y"], ["z"], ["v"], ["value"], ["signal"])
_CALENDAR_NAME = re.compile(r"doy|day of year|julian day|(?:gps )?week|year|month|day|hour|minute")
_UNIT_RATIOS = [1000.0**power / scale for power in range(-3, 4) for scale in (1, 60, 3600, 86400)]
_CALENDAR = {"year", "month", "day", "hour", "minute", "min", "second", "sec"}
_FEWEST_TO_JUDGE = 4
_FEW_VALUES = 8


@record
class Roles:
    of_column: list[str]
    choices: Choices
    time_parts: tuple[Part, ...] = ()  # where the time is split over several columns
    by: tuple[int, ...] = ()

    def having(self, *roles: str) -> list[int]:
        return [column for column, role in enumerate(self.of_column) if role in roles]

    @property
    def signals(self) -> list[int]:
        return self.having(SIGNAL, UNFILLED)

    @property
    def time(self) -> int | None:
        return next(iter(self.having(TIME)), None)


def find_roles(layout: Layout, options: TableOptions) -> Roles:
    choices = _choices(layout)
    chosen, by = choices.pick(*options.columns or ()), choices.pick(*options.by or ())
    if options.runs_across:
        return Roles(_with_chosen(_across(layout, options), chosen, choices), choices)
    # Only within one series can a column be seen to count, or to be the time.
    own, columns = layout, layout.columns
    if keys := [column for column in by if not _is_time(columns[column])]:
        own = layout.only(largest_group(layout, keys))
        columns = own.columns
    roles = [KEY if column.index in keys else _role(column, columns, own) for column in columns]
    calendar = [column for column in columns if _CALENDAR.intersection(column.names[:1])]
    for column in calendar if len(calendar) > 2 else []:
        roles[column.index] = COUNTER
    parts = split_time(columns, own) if options.time != NO_TIME or not chosen else ()
    for part in parts:
        roles[part.column] = OTHER_TIME

    time, parts = _find_time(columns, roles, parts, chosen, own, choices, options)
    if time is not None:
        roles[time] = TIME
        times = leading_seconds(parts, own) if parts else own.values[time]
        for column in columns:
            if roles[column.index] == SIGNAL and _is_twin(column, columns[time], times):
                roles[column.index] = OTHER_TIME
    turning = [*(each.columns for each in options.angles or ()), *(options.quaternion or ())]
    for index in choices.pick(*turning):
        if chosen:
            chosen.append(index)
        elif roles[index] != UNFILLED:
            roles[index] = _with_chosen(roles, [index], choices)[index]
    chosen = chosen or _last_resort(columns, roles, choices)
    found = Roles(_with_chosen(roles, chosen, choices), choices, parts, tuple(by))
    _refuse_other_rates(columns, found)
    return found


def largest_group(layout: Layout, keys: Sequence[int]) -> list[int]:
    """The leading rows that have the commonest cells in these columns."""
    groups: dict[tuple[bytes, ...], list[int]] = {}
    cells = (filled_down(layout.cells(column)) for column in keys)
    for row, *key in zip(range(len(layout.rows)), *cells, strict=True):
        groups.setdefault(tuple(key), []).append(row)
    return max(groups.values(), key=len)


def filled_down(cells: list[bytes]) -> list[bytes]:
    """A spreadsheet may give a label only where it changes."""
    filled = [b""]
    for cell in cells:
        filled.append(cell.strip() or filled[-1])
    return filled[1:]


def _choices(layout: Layout) -> Choices:
    headings, indexes = layout.headings, range(layout.width)
    names, named = headings.names, list(filter(None, headings.names))
    if not headings.lines_up:
        why = f"The names in line {headings.name_line + 1} do not line up with the cells."
        return Choices("column", [""] * layout.width, [()] * layout.width, why)
    if len(set(named)) < len(named):
        names = [headings.full_name(index) for index in indexes]
    return Choices("column", names, [headings.aliases(index) for index in indexes])


def _across(layout: Layout, options: TableOptions) -> list[str]:
    """Where series run along the rows, all numbers are samples, but for a label at either end."""
    columns = layout.columns
    roles = [SIGNAL if len(column.values) else BLANK for column in columns]
    inner = [column for column in columns if roles[column.index] == SIGNAL]
    if options.series == "rows" and not inner[len(inner) // 2].is_whole:
        for end in (inner, inner[::-1]):
            for column in takewhile(lambda each: each.is_whole and each.values.any(), end):
                roles[column.index] = LABEL
    return roles


def _find_time(
    columns: list[Column],
    roles: list[str],
    parts: tuple[Part, ...],
    chosen: list[int],
    layout: Layout,
    choices: Choices,
    options: TableOptions,
) -> tuple[int | None, tuple[Part, ...]]:
    """Its column, and all its parts if it has several."""
    split = [part.column for part in parts]
    if options.time is not None:
        if parts and options.time != NO_TIME and choices.pick(options.time) == sorted(split):
            return split[0], parts
        return _typed_time(columns, choices, options.time), ()
    others = [BLANK if index in split else role for index, role in enumerate(roles)]
    time = _named_time(columns, others, layout)
    if parts and (time is None or not (options.time_unit or all(_merit(columns[time], layout)))):
        return split[0], parts
    if time is None:
        time = _unnamed_time(columns, roles, chosen, layout, choices)
    if time is None and options.time_unit:
        if COUNTER not in roles:
            raise InputError(
                f"{setting('time_unit')} has no effect, as no column is time. Give "
                f"{setting('time')} too."
            )
        time = roles.index(COUNTER)
    return time, ()


def _is_twin(column: Column, time: Column, times: Floats) -> bool:
    """A further time has the first one's name, or keeps pace with it in some unit of time."""
    if column.is_whole and _CALENDAR_NAME.fullmatch("".join(column.names[:1])):
        return True
    if not column.rises_evenly or len(column.values) != len(times):
        return False
    if time.labels and column.names[:1] == time.names[:1]:
        return True
    elapsed, own = times - times[0], column.values - column.values[0]
    if is_signal_name(column.labels) or not elapsed[-1] > 0:
        return False
    ratio = min(_UNIT_RATIOS, key=lambda each: abs(each * elapsed[-1] - own[-1]))
    return bool(np.abs(own - ratio * elapsed).max() < min(0.5 * column.usual_step, 0.01 * own[-1]))


def _refuse_other_rates(columns: list[Column], roles: Roles) -> None:
    """Some loggers put a time column before each signal, and each has a rate of its own."""
    if roles.time is None or not (time := columns[roles.time]).labels:
        return
    clocks = [c for c in columns if c.labels == time.labels and c.rises_evenly]
    for signal in roles.signals if time.rises_evenly else ():
        own = max((c for c in clocks if c.index < signal), key=lambda c: c.index, default=time)
        if abs(own.usual_step / time.usual_step - 1) > 0.05:
            raise InputError(
                f"{roles.choices.label(signal)} has times of its own, at another rate. Filter one "
                f"rate at a time, as with {setting('time', own.index + 1)} "
                f"{setting('columns', signal + 1)}."
            )


def _role(column: Column, columns: list[Column], layout: Layout) -> str:
    kinds = column.kinds
    if column.has_stamps:
        return OTHER_TIME
    if not kinds.strip(EMPTY + MISSING):
        return _role_of_blanks(column, layout)
    if not len(column.values):
        return _role_of_text(column, layout)
    if column.index not in layout.core:
        if _are_notes(column, columns, layout):
            return NOTES
        if kinds.count(TEXT) > kinds.count(NUMBER) and _role_of_text(column, layout) == WORDS:
            return WORDS
    if _is_time(column):
        return OTHER_TIME
    # After the first column, these name a signal even if it is a ramp.
    is_named_signal = column.index > 0 and column.names[:1] in _SIGNAL_NAMES
    if is_label_name(column.labels) and Movement().add(column.values).may_be_label:
        return LABEL
    if not is_named_signal and (_is_named_counter(column) or _counts_by_one(column)):
        return COUNTER
    is_axis = time_names.foreign_unit(column.labels) or any(map(_AXIS_NAME.fullmatch, column.names))
    if is_axis and column.index == 0 and len(layout.core) > 1 and column.rises_exactly:
        return AXIS
    return SIGNAL


def _role_of_text(column: Column, layout: Layout) -> str:
    rows = [row for row, kind in zip(layout.rows, column.kinds, strict=True) if kind == TEXT][:40]
    cells = [layout.dialect.show(layout.dialect.split(row)[column.index]) for row in rows]
    if 2 * sum(map(is_nearly_a_number, cells)) > len(cells):
        return NOT_QUITE_NUMBERS
    changes = sum(a != b for a, b in pairwise(cells))
    takes_turns = EMPTY not in column.kinds and changes > max(0.6 * len(cells), 2 * len(set(cells)))
    return ALTERNATING if takes_turns else WORDS


def _role_of_blanks(column: Column, layout: Layout) -> str:
    """A named column may be a signal that starts late, as a marker that comes into view."""
    is_setting = any(layout.dialect.kinds(label.encode()) == NUMBER for label in column.labels[1:])
    is_time = time_names.mentions_time(column.labels) or (
        column.index < layout.core[0] and column.names[:1] in (["t"], ["x"], ["x value"])
    )
    is_note = any(map(NOTE_NAME.fullmatch, column.names))
    is_signal = (column.labels or MISSING in column.kinds) and not (
        is_setting or is_time or is_note
    )
    return UNFILLED if is_signal else BLANK


def _are_notes(column: Column, columns: list[Column], layout: Layout) -> bool:
    """Notes beside the table fill few rows, and lack a name or have words beside their numbers."""
    if 2 * column.kinds.count(EMPTY) < len(column.kinds):
        return False
    to_the_left = columns[column.index - 1].kinds if column.index else EMPTY * len(column.kinds)
    pairs = zip(to_the_left, column.kinds, strict=True)
    is_labelled = EMPTY in to_the_left and all(a == TEXT for a, b in pairs if b == NUMBER)
    is_unnamed = not column.labels and (any(layout.headings.names) or TEXT in column.kinds)
    return is_labelled or is_unnamed


def _is_time(column: Column) -> bool:
    labels, is_first = column.labels, column.index == 0
    if time_names.is_plainly_time(labels) or "timestamp" in "".join(labels).lower():
        return True
    if time_names.mentions_time(labels):
        return column.advances
    if unit := time_names.unit_in(labels):
        # As names, d, h and hr are more often signals.
        return column.advances if is_first else column.rises_evenly and unit not in ("h", "d")
    if is_first and column.names[:1] in (["t"], ["ts"]) and not time_names.foreign_unit(labels):
        # A time with a fault must still be known as one, so that the fault is reported.
        return column.advances or column.share_of_steps(1e-300) > 0.7
    is_epoch = epoch_unit(column.values) and column.advances and column.share_of_steps(0) == 1
    return bool(is_epoch and len(column.values) > 2 and (is_first or column.rises_evenly))


def _is_named_counter(column: Column) -> bool:
    if not column.is_whole:
        return False
    if "".join(column.labels[:1]).endswith("#") or any(map(_COUNTER_NAME.fullmatch, column.names)):
        return column.share_of_steps(0) > 0.65 or len(set(column.values.tolist())) <= _FEW_VALUES
    return any(map(_LIKELY_COUNTER_NAME.fullmatch, column.names)) and column.rises_exactly


def _counts_by_one(column: Column) -> bool:
    """Now and then, a counter may skip or start again."""
    is_enough = len(column.values) >= _FEWEST_TO_JUDGE and column.is_whole
    counts = is_enough and column.share_of_steps(1, 1) >= (0.7 if column.index == 0 else 0.9)
    return counts and not time_names.foreign_unit(column.labels)


def _typed_time(columns: list[Column], choices: Choices, typed: str | None) -> int | None:
    if typed is None or typed == NO_TIME:
        return None
    first, *others = choices.pick(typed)
    if others or not set(columns[first].kinds) & {NUMBER, STAMP}:
        raise InputError(f"{setting('time')} needs one column of times, and {typed!r} is not that.")
    return first


def _named_time(columns: list[Column], roles: list[str], layout: Layout) -> int | None:
    """Of several, the best advances, does so on every row, and has a known unit."""

    times = [column for column in columns if roles[column.index] == OTHER_TIME]
    if not times:
        return None
    return (
        max(times, key=lambda column: _merit(column, layout)) if len(times) > 1 else times[0]
    ).index


def _merit(column: Column, layout: Layout) -> tuple[bool, ...]:
    if column.has_stamps:
        seconds = Stamps(False).read_cells(layout.cells(column.index))
        column = Column(column.index, ["s"], column.kinds, seconds[~np.isnan(seconds)])
    is_known = bool(time_names.unit_in(column.labels) or epoch_unit(column.values))
    is_in_seconds = not column.is_whole and len(column.values) > 1 and column.usual_step < 1
    return column.advances, column.rises_evenly, is_known, is_known or is_in_seconds


def _unnamed_time(
    columns: list[Column], roles: list[str], chosen: list[int], layout: Layout, choices: Choices
) -> int | None:
    """No name says time, so the values must tell. Only the first and the last column may be it."""
    free = [columns[index] for index in layout.core if roles[index] == SIGNAL]
    for column in (free[0], free[-1]) if len(free) > 1 else ():
        is_first = column is free[0]
        if column.index in chosen or time_names.foreign_unit(column.labels):
            continue
        if not column.labels:
            only_rises = len(column.values) > 9 and column.share_of_steps(1e-300) == 1
            if column.rises_evenly or (is_first and only_rises):
                return column.index
        elif column.rises_evenly and (is_first or column.names[0] == "t"):
            if column.rises_exactly or column.names[0] == "t":
                return column.index
            if not chosen:
                raise InputError(
                    f"{choices.label(column.index)} rises steadily, so it could be the time or a "
                    f"signal. Give {setting('time', column.index + 1)}, or "
                    f"{setting('time', NO_TIME)}."
                )
    return None


def _last_resort(columns: list[Column], roles: list[str], choices: Choices) -> list[int]:
    """Where nothing else is a signal, a column that only looks like a counter is a ramp."""
    if SIGNAL in roles:
        return []
    if roles.count(LABEL) == 1 and set(roles) <= {LABEL, COUNTER, TIME, OTHER_TIME, BLANK}:
        return [roles.index(LABEL)]
    # Beside a column without plain numbers, the counter is just a counter.
    is_alone = set(roles) <= {COUNTER, TIME, OTHER_TIME, BLANK}
    counters = (column for column in columns if is_alone and roles[column.index] == COUNTER)
    ramps = [
        column.index
        for column in counters
        if column.names[:1] in _SIGNAL_NAMES or not _is_named_counter(column)
    ]
    if not ramps:
        found = "; ".join(f"{choices.label(n)} is {role}" for n, role in enumerate(roles[:4]))
        raise InputError(
            f"no column looks like a signal: {found}.\nName one with {setting('columns')}."
        )
    return ramps[-1:]


def _with_chosen(roles: list[str], chosen: list[int], choices: Choices) -> list[str]:
    result = list(roles)
    if chosen:
        passed_over = (SIGNAL, UNFILLED, NOT_QUITE_NUMBERS)
        result = [NOT_CHOSEN if role in passed_over else role for role in roles]
    for index in chosen:
        if roles[index] == TIME:
            raise InputError(
                f"{setting('columns')} includes {choices.label(index)}, which is the time. Leave "
                f"it out, or give {setting('time', NO_TIME)}."
            )
        if roles[index] == KEY:
            raise InputError(
                f"{choices.label(index)} is in {setting('by')}, so it cannot be filtered too."
            )
        if roles[index] in (WORDS, ALTERNATING, NOT_QUITE_NUMBERS):
            raise InputError(f"{choices.label(index)} holds text, not plain numbers. Leave it out.")
        result[index] = SIGNAL
    return result
