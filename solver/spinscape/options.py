"""Options declared once with `param`, and the registries of families, methods and formats.

Validation, command-line flags, dashboard widgets and help all read the same declaration.
"""

import importlib
import math
import pkgutil
import threading
from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import param

from spinscape.errors import InputError, unknown_name

POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True), "allow_None": True}
"""Keywords for a `param.Number` that is above zero, or left to the code."""


class Options(param.Parameterized):
    """Something chosen by name, whose parameters are the options that a user may set."""

    key: ClassVar[str]
    """The name in the API and on the command line."""
    title: ClassVar[str]
    """The name in the dashboard."""
    rank: ClassVar[int] = 100
    """Position in menus, lowest first."""

    @classmethod
    def declared(cls) -> dict[str, param.Parameter]:
        """The options by name, in the order of their declaration."""
        return {name: option for name, option in cls.param.objects(instance=False).items() if name != "name"}

    @classmethod
    def summary(cls) -> str:
        """One line of help: the first of the class's docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    @classmethod
    def configure(cls, /, **values: Any) -> Self:
        """An instance with these options, or an InputError that names the bad one."""
        declared = cls.declared()
        configured = cls()
        for name, value in values.items():
            if name not in declared:
                raise InputError(unknown_name(f"{cls.key} option", name, declared))
            # Setting a parameter copies it, which a solve of a few milliseconds would feel.
            if value is not declared[name].default:
                configured._set(name, value.item() if isinstance(value, np.generic) else value)
        return configured

    def settings(self) -> dict[str, Any]:
        """The value of every option."""
        return {name: getattr(self, name) for name in self.declared()}

    def _set(self, name: str, value: Any) -> None:
        option = self.declared()[name]
        if isinstance(option, param.Number):
            # param would take a callable as a dynamic value, True as 1, and NaN as within bounds.
            if callable(value) or isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
                raise InputError(f"{name} must be a finite number, not {value!r}.")
            if isinstance(option, param.Integer) and isinstance(value, float) and value.is_integer():
                value = int(value)
        try:
            setattr(self, name, value)
        except (ValueError, TypeError):
            raise InputError(f"{name} must be {_allowed_values(option)}, not {value!r}.") from None


def _allowed_values(option: param.Parameter) -> str:
    if isinstance(option, param.Selector):
        return "one of " + ", ".join(repr(choice) for choice in option.objects)
    if isinstance(option, param.Boolean):
        return "True or False"
    if not isinstance(option, param.Number):
        return f"a {type(option).__name__.lower()}"
    low, high = option.bounds or (None, None)
    closed_low, closed_high = option.inclusive_bounds
    limits = []
    if low is not None:
        limits.append(f"at least {low}" if closed_low else f"above {low}")
    if high is not None:
        limits.append(f"at most {high}" if closed_high else f"below {high}")
    kind = "a whole number" if isinstance(option, param.Integer) else "a number"
    return f"{kind}, {' and '.join(limits)}" if limits else kind


def whole_number(what: str, value: Any, smallest: int = 1) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < smallest:
        raise InputError(f"{what} must be a whole number, at least {smallest}, not {value!r}.")
    return int(value)


Entry = TypeVar("Entry", bound=Options)


class Registry(Mapping[str, type[Entry]]):
    """The classes that the modules of some packages register, imported on first use."""

    def __init__(self, kind: str, *packages: str) -> None:
        self._kind = kind
        self._packages = packages
        self._entries: dict[str, type[Entry]] = {}
        self._imported = False
        self._lock = threading.RLock()

    def register(self, entry: Any) -> Any:
        """A class decorator."""
        self._entries[entry.key] = entry
        return entry

    def find(self, key: object) -> type[Entry]:
        """The entry of that name, or an InputError that names the nearest."""
        if not isinstance(key, str) or key.lower() not in self:
            raise InputError(unknown_name(self._kind, key, self))
        return self[key.lower()]

    def __getitem__(self, key: str) -> type[Entry]:
        return self._all()[key]

    def __iter__(self) -> Iterator[str]:
        entries = self._all()
        return iter(sorted(entries, key=lambda key: (entries[key].rank, key)))

    def __len__(self) -> int:
        return len(self._all())

    def _all(self) -> dict[str, type[Entry]]:
        with self._lock:
            if not self._imported:
                for package in self._packages:
                    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
                        importlib.import_module(module.name)
                self._imported = True
        return self._entries
