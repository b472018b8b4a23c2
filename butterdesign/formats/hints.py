"""What the user says of a coefficient file, to settle what the file leaves open."""

from dataclasses import dataclass

from butterdesign.errors import InputError

LAYOUTS = ("ba", "ba-negated", "sos", "biquad", "cmsis")
_FLAGS = {"arrays": "--array", "layout": "--layout", "post_shift": "--post-shift"}


@dataclass(frozen=True)
class Hints:
    analog: bool = False
    arrays: tuple[str, ...] | None = None
    layout: str | None = None
    post_shift: int | None = None

    @property
    def names_polynomials(self) -> bool:
        return self.layout in ("ba", "ba-negated")

    def refuse(self, *names: str, why: str) -> None:
        for name in names or _FLAGS:
            if getattr(self, name) is not None:
                raise InputError(f"{_FLAGS[name]} has no effect on {why}. Leave it out.")

    def arguments(self) -> tuple[str, ...]:
        """The options that say the same again."""
        values = (self.arrays and ",".join(self.arrays), self.layout, self.post_shift)
        typed = zip(_FLAGS.values(), values, strict=True)
        return tuple(word for flag, v in typed if v is not None for word in (flag, str(v)))
