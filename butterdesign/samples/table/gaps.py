"""Missing cells and dropped rows. A short gap is bridged by a line, and a long one is a break."""

from itertools import pairwise

import numpy as np

from butterdesign.arrays import Floats, Integers
from butterdesign.core.units import count_of
from butterdesign.errors import InputError
from butterdesign.samples.plan import Step
from butterdesign.samples.selection import Choices
from butterdesign.samples.table.rows import Rows

LONGEST_BRIDGE = 10  # rows


class Bridge:
    """Hands one column to a step as an unbroken signal. It never waits for rows to come."""

    def __init__(self, step: Step) -> None:
        self._step = step
        self._last: float | None = None
        self._waiting = 0  # rows since the last value

    def run(self, values: Floats, dropped: Integers | None) -> list[int]:
        """Filter in place all but the NaNs. Returns the rows that follow a break."""
        is_missing = np.isnan(values)
        if dropped is None and not self._waiting and not is_missing.any():
            self._last = float(values[-1])
            self._step(values[:, None], restart=False)
            return []
        places = self._waiting + np.arange(len(values))
        if dropped is not None:
            places += np.cumsum(dropped)
        rows = np.flatnonzero(~is_missing)
        self._waiting = int(places[-1] - (places[rows[-1]] if len(rows) else -1))
        if not len(rows):
            return []

        holes = np.diff(places[rows], prepend=-1) - 1
        is_break = holes > LONGEST_BRIDGE
        holes[is_break] = 0
        if self._last is None:
            holes[0] = 0
        slots = np.cumsum(holes + 1) - 1
        knots = np.append(self._last or 0.0, values[rows])
        signal = np.interp(np.arange(slots[-1] + 1), np.append(-1, slots), knots)
        self._last = float(knots[-1])
        for index, (start, stop) in enumerate(pairwise([0, *slots[is_break], len(signal)])):
            if start < stop:
                self._step(signal[start:stop, None], restart=index > 0)
        values[rows] = signal[slots]
        return list(rows[is_break].tolist())


class Tally:
    """Counts the gaps, or refuses the first."""

    def __init__(self, signals: list[int], choices: Choices, refuses: bool) -> None:
        self._signals, self._choices, self._refuses = signals, choices, refuses
        self._missing = self._dropped = self.breaks = 0
        self._first_missing = self._first_dropped = ""

    def count_missing(self, rows: Rows) -> None:
        if rows.missing is not None and rows.missing.any():
            row, slot = np.argwhere(rows.missing.T)[0]
            place = f"line {rows.lines[row]:,}, {self._choices.label(self._signals[slot])}"
            self._refuse(f"{place} has no value")
            self._first_missing = self._first_missing or place
            self._missing += int(np.count_nonzero(rows.missing))

    def count_dropped(self, dropped: Integers, lines: Integers) -> None:
        if dropped.any():
            row = np.flatnonzero(dropped)[0]
            place = f"before line {lines[row]:,}"
            self._refuse(f"its time shows {count_of(int(dropped[row]), 'dropped row')} {place}")
            self._first_dropped = self._first_dropped or place
            self._dropped += int(dropped.sum())

    def warnings(self, follows_time: bool) -> list[str]:
        missing = f"{count_of(self._missing, 'missing cell')} (first in {self._first_missing})"
        dropped = f"{count_of(self._dropped, 'dropped row')} (first {self._first_dropped})"
        found = [missing] * bool(self._missing) + [dropped] * bool(self._dropped and follows_time)
        messages = []
        if found or self.breaks:
            what = f"gaps of up to {LONGEST_BRIDGE} rows are bridged"
            if self.breaks:
                what += f", and the filter restarted after {count_of(self.breaks, 'longer one')}"
            messages.append(f"{' and '.join(found) or 'a column has empty cells'}; {what}.")
        if self._dropped and not follows_time:
            messages.append(f"{dropped} went unbridged, as the rate is not taken from the time.")
        return messages

    def _refuse(self, cause: str) -> None:
        if self._refuses:
            raise InputError(f"{cause}, which --gaps error refuses. Mend it, or use --gaps auto.")
