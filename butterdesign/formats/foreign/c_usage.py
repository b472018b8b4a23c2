"""What a C file does with its arrays: the library that it hands them to, and with what settings."""

import re
from dataclasses import dataclass
from functools import cached_property

_CMSIS_WORDS = re.compile(r"arm_biquad|arm_math|cmsis|\bq(?:15|31)_t\b|post_?shift", re.IGNORECASE)
_CMSIS_INIT = re.compile(r"\barm_biquad_(\w{1,40})_init_[fq]\d\d ?\(([^;{}]{0,400})\) ?;")
_NAMED_SHIFT = re.compile(r"post[_ ]?shift\w{0,30}[ \t=:(]{1,40}(\d{1,2})\b", re.IGNORECASE)
_LOOSE_GAIN = re.compile(r"\b(?:define )?(\w{0,40}gain\w{0,40}) ?[=\d(]", re.IGNORECASE)


@dataclass(frozen=True)
class CmsisInit:
    """A call that sets up a kernel. None stands for an argument that is no plain constant."""

    kernel: str
    array: str
    sections: int | None
    shift: int | None


@dataclass(frozen=True)
class Usage:
    """What the code says counts before what its comments say."""

    text: str
    code: str

    @property
    def layout(self) -> str | None:
        """The one that the library in use takes."""
        for words in (self.code, self.text):
            is_esp = "dsps_" in words
            if is_esp != bool("arm_biquad" in words if is_esp else _CMSIS_WORDS.search(words)):
                return "biquad" if is_esp else "cmsis"
        return None

    @cached_property
    def inits(self) -> list[CmsisInit]:
        found = []
        for kernel, listed in _CMSIS_INIT.findall(self.code)[:100]:
            # Without casts, & and [0], an argument ends in the name or the number that matters.
            bare = (re.findall(r"\w+", a.replace("[0]", "")) or [""] for a in listed.split(","))
            plain = [words[-1] for words in bare]
            if len(plain) >= 4:
                sections, *shift = (self._constant(a) for a in listed.split(",")[1::3])
                found.append(CmsisInit(kernel, plain[2], sections, shift[0] if shift else None))
        return found

    def init_of(self, array: str) -> CmsisInit | None:
        return next((init for init in self.inits if init.array == array), None)

    def shift_of(self, array: str) -> int | None:
        if init := self.init_of(array):
            return init.shift
        stated = set(_NAMED_SHIFT.findall(self.code)) or set(_NAMED_SHIFT.findall(self.text))
        return int(stated.pop()) if len(stated) == 1 else None

    @property
    def loose_gain(self) -> str | None:
        """The name of a constant that the code may multiply or divide by."""
        found = _LOOSE_GAIN.search(self.code)
        return found[1] if found else None

    def _constant(self, argument: str) -> int | None:
        """The value of a number, or of a macro or variable that is set to one, once."""
        word = re.sub(r"\(\w+_t\)|[() ]", "", argument)
        values = {word}
        if word.isidentifier():
            setting = rf"(?:define {word} |\b{word} ?= ?)\(?(\w+\)?(?: ?[-+*/<])?)"
            values = set(re.findall(setting, self.code))
        number = re.fullmatch(r"(\d{1,4})[uUlL]*\)?", values.pop()) if len(values) == 1 else None
        return int(number[1]) if number else None
