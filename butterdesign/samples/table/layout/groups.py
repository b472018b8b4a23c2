"""The leading rows of a table that holds several series, told apart by their labels."""

from collections.abc import Sequence

from butterdesign.samples.table.layout.extent import Layout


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
