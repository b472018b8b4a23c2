"""What each column is for: a signal to filter, the time, or something to leave alone."""

import re
from dataclasses import dataclass

import numpy as np

from butterdesign.arrays import Floats
from butterdesign.errors import InputError
from butterdesign.samples.options import NO_TIME, TableOptions
from butterdesign.samples.selection import Choices
from butterdesign.samples.table import time_names
from butterdesign.samples.table.blocks import read_columns
from butterdesign.samples.table.cells import (
    EMPTY,
    MISSING,
    NUMBER,
    STAMP,
    TEXT,
    is_nearly_a_number,
)
from butterdesign.samples.table.grid import median
from butterdesign.samples.table.layout import Layout
from butterdesign.samples.table.stamps import Stamps
from butterdesign.samples.table.time_units import epoch_unit

# Each role is also how a dry run describes it.
SIGNAL = "filtered"
UNFILLED = "filtered if numbers appear"
TIME = "left: the time"
OTHER_TIME = "left: another time"
AXIS = "left: it rises evenly, as an axis does"
COUNTER = "left: a counter"
WORDS = "left: text"
NOT_QUITE_NUMBERS = "left: not plain numbers"
NOTES = "left: notes"
BLANK = "left: empty"
NOT_CHOSEN = "left: not in --columns"

_COUNTER_NAME = re.compile(
    r"(?:.* )?(?:index|idx|frames?|subframe|counter|id|seq|sequence|packet|row|record|scan|nr)"
    r"|.+ (?:no|num|number)|unnamed|year|month|day|hour|minute"
)
# These also name signals, so the values must agree.
_LIKELY_COUNTER_NAME = re.compile(
    r"(?:.* )?(?:samples?|count|cnt|points?|line|step|no|num|n|i|k|x)"
)
_FEWEST_TO_JUDGE = 4


@dataclass(frozen=True)
class Roles:
    of_column: list[str]
    choices: Choices

    def having(self, *roles: str) -> list[int]:
        return [column for column, role in enumerate(self.of_column) if role in roles]

    @property
    def signals(self) -> list[int]:
        return self.having(SIGNAL, UNFILLED)

    @property
    def time(self) -> int | None:
        return next(iter(self.having(TIME)), None)


@dataclass(frozen=True)
class _Column:
    index: int
    labels: list[str]
    kinds: str  # of its leading cells
    values: Floats  # its leading numbers

    @property
    def has_stamps(self) -> bool:
        return self.kinds.count(STAMP) > max(self.kinds.count(NUMBER), self.kinds.count(TEXT))

    @property
    def is_whole(self) -> bool:
        return bool((self.values % 1 == 0).all())

    def share_of_steps(self, low: float, high: float = np.inf) -> float:
        steps = np.diff(self.values)
        return float(np.mean((steps >= low) & (steps <= high))) if len(steps) else 1.0

    @property
    def advances(self) -> bool:
        moves = len(self.values) < 2 or self.values[-1] > self.values[0]
        return bool(moves) and self.share_of_steps(0) >= 0.9

    @property
    def rises_evenly(self) -> bool:
        if len(self.values) < 3 or not self.advances:
            return False
        step = median(np.diff(self.values))
        return step > 0 and self.share_of_steps(0.45 * step, 2.1 * step) >= 0.9


def find_roles(layout: Layout, options: TableOptions) -> Roles:
    headings, indexes = layout.headings, range(layout.width)
    values = read_columns(layout.rows, layout.dialect, layout.width)
    columns = [
        _Column(index, headings.labels(index), "".join(kinds), own[~np.isnan(own)])
        for index, kinds, own in zip(indexes, zip(*layout.kinds, strict=True), values, strict=True)
    ]
    is_ambiguous = len(set(filter(None, headings.names))) < len(list(filter(None, headings.names)))
    names = list(map(headings.full_name, indexes)) if is_ambiguous else headings.names
    choices = Choices("column", names, list(map(headings.aliases, indexes)))
    roles = [_role(column, columns, layout) for column in columns]

    chosen = choices.pick(*options.columns or ())
    time = _time_column(columns, roles, chosen, layout, choices, options)
    if time is not None:
        roles[time] = TIME
    if chosen:
        roles = _with_chosen(roles, chosen, choices)
    if not {SIGNAL, UNFILLED} & set(roles) or (not chosen and SIGNAL not in roles):
        found = "; ".join(f"{choices.label(n)} is {roles[n]}" for n in indexes[:4])
        raise InputError(f"no column looks like a signal: {found}.\nName one with --columns.")
    return Roles(roles, choices)


def _role(column: _Column, columns: list[_Column], layout: Layout) -> str:
    kinds, labels = column.kinds, column.labels
    if column.has_stamps:
        return OTHER_TIME
    if not len(column.values):
        return _role_without_numbers(column, layout)
    if column.index not in layout.core:
        if _are_notes(column, columns, layout):
            return NOTES
        if kinds.count(TEXT) > kinds.count(NUMBER) and not _nearly_numbers(column, layout):
            return WORDS
    if _is_time(column):
        return OTHER_TIME
    if _is_counter(column):
        return COUNTER
    is_named_unit = column.labels and time_names.foreign_unit(labels)
    if is_named_unit and column.index == 0 and len(layout.core) > 1 and _is_axis(column):
        return AXIS
    return SIGNAL


def _role_without_numbers(column: _Column, layout: Layout) -> str:
    if column.kinds.strip(EMPTY + MISSING):
        return NOT_QUITE_NUMBERS if _nearly_numbers(column, layout) else WORDS
    is_setting = any(layout.dialect.kinds(label.encode()) == NUMBER for label in column.labels[1:])
    is_inside = column.index > layout.core[0] or not time_names.may_be_time(column.labels)
    is_named = column.labels and is_inside and not is_setting
    if time_names.mentions_time(column.labels) or not (is_named or MISSING in column.kinds):
        return BLANK
    return UNFILLED


def _nearly_numbers(column: _Column, layout: Layout) -> bool:
    rows = [row for row, kind in zip(layout.rows, column.kinds, strict=True) if kind == TEXT][:20]
    cells = [layout.dialect.show(layout.dialect.split(row)[column.index]) for row in rows]
    return 2 * sum(map(is_nearly_a_number, cells)) > len(cells)


def _are_notes(column: _Column, columns: list[_Column], layout: Layout) -> bool:
    """Notes beside the table fill few rows, and lack a name or have words beside their numbers."""
    if 2 * column.kinds.count(EMPTY) < len(column.kinds):
        return False
    to_the_left = columns[column.index - 1].kinds if column.index else EMPTY * len(column.kinds)
    pairs = zip(to_the_left, column.kinds, strict=True)
    is_labelled = EMPTY in to_the_left and all(a == TEXT for a, b in pairs if b == NUMBER)
    is_unnamed = not column.labels and (any(layout.headings.names) or TEXT in column.kinds)
    return is_labelled or is_unnamed


def _is_time(column: _Column) -> bool:
    labels = column.labels
    if time_names.is_plainly_time(labels) or "timestamp" in "".join(labels).lower():
        return True
    if time_names.mentions_time(labels):
        return column.advances
    if time_names.may_be_time(labels) and not _counts_by_one(column):
        return column.rises_evenly or (column.index == 0 and column.advances)
    is_epoch = (
        len(column.values) > 2 and epoch_unit(column.values) and column.share_of_steps(0) == 1
    )
    return bool(is_epoch and column.advances and (column.index == 0 or column.rises_evenly))


def _counts_by_one(column: _Column) -> bool:
    is_enough = len(column.values) >= _FEWEST_TO_JUDGE and not time_names.unit_in(column.labels)
    if not (is_enough and column.is_whole) or epoch_unit(column.values):
        return False
    return column.share_of_steps(1, 1) >= (0.7 if column.index == 0 else 0.9)


def _is_counter(column: _Column) -> bool:
    if not column.is_whole:
        return False
    names = [" ".join(time_names.bare_words(label)) for label in column.labels]
    if "#" in "".join(column.labels[:1])[-1:] or any(map(_COUNTER_NAME.fullmatch, names)):
        return True
    if any(map(_LIKELY_COUNTER_NAME.fullmatch, names)) and column.rises_evenly:
        return True
    return _counts_by_one(column) and not time_names.foreign_unit(column.labels)


def _is_axis(column: _Column) -> bool:
    """Even to within the rounding of its figures, as a measured ramp never is."""
    step = (column.values[-1] - column.values[0]) / max(len(column.values) - 1, 1)
    return column.rises_evenly and column.share_of_steps(0.99 * step, 1.01 * step) == 1


def _time_column(
    columns: list[_Column],
    roles: list[str],
    chosen: list[int],
    layout: Layout,
    choices: Choices,
    options: TableOptions,
) -> int | None:
    if options.time == NO_TIME:
        return None
    if options.time is not None:
        picked = choices.pick(options.time)
        if len(picked) > 1 or not set(columns[picked[0]].kinds) & {NUMBER, STAMP}:
            raise InputError(f"--time needs one column of times, and {options.time!r} is not that.")
        return picked[0]
    if times := [column for column in columns if roles[column.index] == OTHER_TIME]:
        return max(times, key=lambda column: _merit(column, layout)).index

    # Nothing is named as time, so the values alone must tell.
    free = [c for c in columns if roles[c.index] == SIGNAL and c.index in layout.core]
    if len(free) > 1:
        for column in (free[0], free[-1]):
            is_first, is_named = column is free[0], bool(column.labels)
            only_rises = len(column.values) > 9 and column.share_of_steps(1e-300) == 1
            if column.index in chosen or time_names.foreign_unit(column.labels):
                continue
            if (is_first or not is_named) and column.rises_evenly:
                return column.index
            if is_first and not is_named and only_rises:
                return column.index
    if options.time_unit:
        if COUNTER not in roles:
            raise InputError(
                "--time-unit has no effect: no time column was found. Give --time too."
            )
        return roles.index(COUNTER)
    return None


def _merit(column: _Column, layout: Layout) -> tuple[bool, bool, bool, bool]:
    """The best time column advances, does so on every row, and has a known unit."""
    if column.has_stamps:
        seconds = Stamps(False).read_cells(layout.cells(column.index))
        column = _Column(column.index, ["s"], column.kinds, seconds[~np.isnan(seconds)])
    is_known = bool(time_names.unit_in(column.labels) or epoch_unit(column.values))
    return column.advances, column.rises_evenly, is_known, not column.is_whole and not is_known


def _with_chosen(roles: list[str], chosen: list[int], choices: Choices) -> list[str]:
    for index in chosen:
        if roles[index] == TIME:
            raise InputError(
                f"--columns includes {choices.label(index)}, which is the time. "
                f"Leave it out, or give --time {NO_TIME}."
            )
        if roles[index] in (WORDS, NOT_QUITE_NUMBERS):
            raise InputError(f"{choices.label(index)} holds text, not numbers. Leave it out.")
    roles = [
        NOT_CHOSEN if role in (SIGNAL, UNFILLED, NOT_QUITE_NUMBERS) else role for role in roles
    ]
    for index in chosen:
        roles[index] = SIGNAL
    return roles
