"""What every family of instances is, and the registry of families."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from spinscape.errors import InputError
from spinscape.memory import require_memory
from spinscape.model import MAX_VARIABLES
from spinscape.options import Options, Registry, whole_number
from spinscape.problem import Problem


class Family(Options):
    """A recipe for random instances. Its parameters are its options; the size and the seed come apart."""

    group: ClassVar[str]
    """The heading under which menus list it."""
    size_help: ClassVar[str]
    """What `size` counts."""
    default_size: ClassVar[int]
    smallest_size: ClassVar[int] = 1
    size_step: ClassVar[int] = 1
    """Sizes are multiples of this."""

    def counts(self, size: int) -> tuple[int, int]:
        """At most how many variables, and couplings and higher terms, an instance has, without building it.

        A constraint, and each of its coefficients, counts as a coupling.
        """
        raise NotImplementedError

    def peak_bytes(self, size: int) -> int:
        """At most about how much memory building an instance takes."""
        raise NotImplementedError

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        raise NotImplementedError

    def positions(self, size: int, problem: Problem) -> np.ndarray | None:
        """Where to draw each variable, as (num_variables, 2) float32, if the family has a natural layout."""
        return None


FAMILIES: Registry[Family] = Registry("family", "spinscape.families")


def generate(family: str, size: int, seed: int | None = None, **options: Any) -> Problem:
    """A random instance of a family.

    Args:
        family: A name from `FAMILIES`.
        size: What it counts depends on the family: variables, a lattice's side, a chip's rows.
        seed: The same seed gives the same instance. Without one, it is drawn and kept in `problem.origin`.
        **options: The family's own, such as `couplings`.

    Example:
        >>> generate("tile", 4, p2=0.8, seed=1)
        <Problem 'Tile planting 4': 16 spin variables, 32 couplings>
    """
    recipe = FAMILIES.find(family).configure(**options)
    size = whole_number(f"The size of {recipe.key} ({recipe.size_help})", size, recipe.smallest_size)
    if size % recipe.size_step:
        raise InputError(f"The size of {recipe.key} must be a multiple of {recipe.size_step}, not {size}.")
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else whole_number("seed", seed, 0)
    if size > MAX_VARIABLES or recipe.counts(size)[0] > MAX_VARIABLES:
        raise InputError(f"{recipe.title} {size} would have more than {MAX_VARIABLES:,} variables.")
    require_memory(recipe.peak_bytes(size), f"{recipe.title} {size}")
    # A stream apart from the solver's: under the same seed, a random start must not be the planted state.
    problem = recipe.build(size, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0xFA311,))))
    origin = {"family": recipe.key, "size": size, "seed": seed, "options": recipe.settings()}
    return replace(problem, name=f"{recipe.title} {size}", origin={**problem.origin, **origin})


def family_of(problem: Problem) -> Family | None:
    """The family that generated the problem, with its options, for drawing and decoding. Methods never ask."""
    key = problem.origin.get("family", "")
    return FAMILIES[key].configure(**problem.origin["options"]) if key in FAMILIES else None


def layout(problem: Problem) -> np.ndarray | None:
    """The natural position of each variable, as (num_variables, 2) float32, or None."""
    family = family_of(problem)
    points: Any = problem.extras.get("positions")
    if family is not None and "size" in problem.origin:
        points = family.positions(problem.origin["size"], problem)
    return points.astype(np.float32, copy=False) if np.shape(points) == (problem.num_variables, 2) else None


def random_spins(shape: int | tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return 2 * rng.integers(2, size=shape, dtype=np.int8) - 1
