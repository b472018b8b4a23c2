"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which takes a millisecond of every
start. These compile only `__init__`, and share the rest.
"""

from dataclasses import FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Fields = TypeVar("Fields")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[Fields]) -> type[Fields]:
    """Equal only to itself, so it may hold arrays."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` works one out, slowly
    return _with(dataclass(cls, eq=False, repr=False), __setattr__=_set_once, __repr__=_shown)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[Fields]) -> type[Fields]:
    """Compared and hashed by its fields."""
    made: Any = record(cls)
    key = attrgetter("__class__", *(each.name for each in fields(made) if each.compare))

    def is_equal(self: object, other: object) -> bool:
        return type(other) is type(self) and key(self) == key(other)

    return _with(cls, __eq__=is_equal, __hash__=lambda self: hash(key(self)))


def _with(cls: type[Fields], **methods: object) -> type[Fields]:
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


def _set_once(self: object, name: str, content: object) -> None:
    if name in (known := vars(self)):
        raise FrozenInstanceError(f"cannot assign to field {name!r}")
    known[name] = content


def _shown(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__name__}({', '.join(shown)})"
