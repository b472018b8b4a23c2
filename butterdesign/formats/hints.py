"""What the user says of a coefficient file, to settle what the file leaves open."""

from dataclasses import dataclass

from butterdesign.errors import InputError

LAYOUTS = ("ba", "sos", "biquad", "cmsis")


@dataclass(frozen=True)
class Hints:
    analog: bool = False
    arrays: tuple[str, ...] | None = None
    layout: str | None = None
    post_shift: int | None = None

    def refuse(self, *names: str, why: str) -> None:
        flags = {"arrays": "--array", "layout": "--layout", "post_shift": "--post-shift"}
        for name in names or flags:
            if getattr(self, name) is not None:
                raise InputError(f"{flags[name]} has no effect on {why}. Leave it out.")
