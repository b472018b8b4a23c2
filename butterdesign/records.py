"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which takes a millisecond of every
start. These compile none.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Fields = TypeVar("Fields")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[Fields]) -> type[Fields]:
    """Equal only to itself, so it may hold arrays."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` works one out, slowly
    dataclass(cls, init=False, eq=False, repr=False)
    return _with(cls, __init__=_initializer(cls), __setattr__=_refuse, __repr__=_shown)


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


def _initializer(cls: Any) -> Callable[..., None]:
    known = fields(cls)
    names = {each.name for each in known}
    in_order = [each.name for each in known if not each.kw_only]
    defaults = {each.name: each.default for each in known if each.default is not MISSING}
    factories = [(f.name, f.default_factory) for f in known if f.default_factory is not MISSING]
    has_checks = hasattr(cls, "__post_init__")

    def initialize(self: Any, /, *given: object, **named: object) -> None:
        own = self.__dict__
        own.update(defaults)
        for name, make in factories:
            own[name] = make()
        own.update(zip(in_order, given, strict=False), **named)
        if own.keys() != names or len(given) > len(in_order):
            raise TypeError(f"{cls.__name__} takes {', '.join(each.name for each in known)}")
        if has_checks:
            self.__post_init__()

    return initialize


def _refuse(self: object, name: str, content: object) -> None:
    raise FrozenInstanceError(f"cannot assign to field {name!r}")


def _shown(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__name__}({', '.join(shown)})"
