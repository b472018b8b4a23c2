"""What the tailored structures share."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from butterdesign.arrays import Floats
from butterdesign.firmware.rounding import Pivot
from butterdesign.firmware.structures.base import Structure
from butterdesign.records import frozen


class Tailored(Structure):
    is_tailored = True
    max_sections = 32  # the code grows with each
    state_words = 2

    def premise(self, table: Floats, shift: int | None) -> int:
        return zlib.crc32(repr(((table + 0.0).tolist(), shift)).encode())


class Switchable(Tailored):
    """Settled, its state is the same whatever the coefficients are, so it can have presets."""

    @abstractmethod
    def quantize_presets(self, cascades: Sequence[Floats]) -> tuple[list[Floats], int | None]:
        """A table for each, such that one piece of C runs them all, and their shift."""

    def quantize(self, sos: Floats, pivot: Pivot) -> tuple[Floats, int | None]:
        (table,), shift = self.quantize_presets([sos])
        return table, shift


@frozen
class DeltaSection(ABC):
    """The C of one section of the delta form."""

    index: int
    rows: Floats  # one for each preset

    @property
    def level(self) -> str:
        return f"s->level[{self.index}]"

    @property
    def speed(self) -> str:
        return f"s->speed[{self.index}]"

    def entry(self, column: int) -> str:
        return f"c[{self.index}][{column}]"

    @abstractmethod
    def step(self) -> list[str]:
        """The statements that turn x from its input into its output."""

    @abstractmethod
    def at_rest(self) -> str:
        """Its output, for a constant input x."""


def delta_code(sections: Sequence[DeltaSection]) -> dict[str, str]:
    """The bodies of _step and _settle."""
    settling = []
    for section in sections:
        settling += [f"{section.level} = x;", f"{section.speed} = 0;"]
        if section is not sections[-1] and section.at_rest() != "x":
            settling.append(f"x = {section.at_rest()};")
    steps = ([f"/* Section {section.index} */", *section.step()] for section in sections)
    return {"sections": function_body(steps), "settling": function_body([settling])}


def sum_of(terms: Iterable[str]) -> str:
    """As C. Empty terms are left out."""
    return " + ".join(filter(None, terms)).replace("+ -", "- ") or "0"


def function_body(paragraphs: Iterable[Iterable[str]]) -> str:
    return "\n\n".join("\n".join(f"    {line}" for line in lines) for lines in paragraphs)
