"""The kinds of instance in a sweep, and the text that stands for their options in stores and tables."""

import itertools
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from spinscape.errors import InputError
from spinscape.families.base import FAMILIES, Family
from spinscape.options import whole_number

HARDNESS_OPTIONS = {"tile": "p2", "wishart": "alpha"}
"""The option that tunes a family's hardness. It is always named, even at its default."""
SIZE_OPTIONS = ("columns",)
"""Options that make an instance larger and not different in kind: they lie along a curve, as sizes do."""


class Case:
    """A family at one size, with its options.

    Args:
        family, size, **options: As for `generate`.

    Example:
        >>> Case("tile", 10, p2=0.2).num_variables
        100
    """

    def __init__(self, family: str, size: int, /, **options: Any) -> None:
        recipe = FAMILIES.find(family).configure(**options)
        self.family = recipe.key
        self.size = whole_number(f"The size of {recipe.key} ({recipe.size_help})", size, recipe.smallest_size)
        if self.size % recipe.size_step:
            raise InputError(f"The size of {recipe.key} must be a multiple of {recipe.size_step}, not {size}.")
        self.options = telling_options(recipe)
        self.num_variables = recipe.counts(self.size)[0]
        """At most: missing qubits are counted."""

    def __repr__(self) -> str:
        return f"{self.family} {self.size} {options_text(self.options)}".strip()


def cases(family: str, sizes: int | Iterable[int], /, **options: Any) -> list[Case]:
    """A family at every size, for every combination of its options.

    Args:
        family: A name from `FAMILIES`.
        sizes: One size or several.
        **options: The family's own. Each may be one value or a list.

    Example:
        >>> cases("tile", [4, 6], p2=[0.2, 0.8])
        [tile 4 p2=0.2, tile 6 p2=0.2, tile 4 p2=0.8, tile 6 p2=0.8]
    """
    combinations = itertools.product(*map(listed, options.values()))
    chosen, every_size = [dict(zip(options, values, strict=True)) for values in combinations], listed(sizes)
    return [Case(family, size, **settings) for settings in chosen for size in every_size]


def listed(values: Any) -> list[Any]:
    """Several values as a list, and one as a list of one."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def telling_options(recipe: Family) -> dict[str, Any]:
    """The options that differ from their defaults. A family can so gain an option, and old stores still match."""
    declared, always = recipe.declared(), HARDNESS_OPTIONS.get(recipe.key)
    settings = recipe.settings().items()
    return {name: value for name, value in settings if value != declared[name].default or name == always}


def options_text(options: Mapping[str, Any]) -> str:
    """As in "p1=0.1 p2=0.8": one spelling for each set of options."""
    return " ".join(f"{name}={value_text(options[name])}" for name in sorted(options))


def value_text(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def parse_options(text: str) -> dict[str, Any]:
    """The inverse of `options_text`. Commas and semicolons may also stand between options."""
    options = {}
    for word in re.findall(r"[^\s,;]+", re.sub(r"\s*=\s*", "=", text)):
        name, _, value = word.partition("=")
        if not (name and value):
            raise InputError(f"Write an option as name=value, not {word[:60]!r}.")
        options[name.replace("-", "_")] = parse_value(value)
    return options


def parse_value(text: str) -> Any:
    """A whole number, a number or a truth value where the text spells one, and otherwise the text."""
    if text.lower() in ("true", "false"):
        return json.loads(text.lower())
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text
