"""A problem as its user knows it: a model with labels, an objective, an origin and what is known of its optimum."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import dimod
import numpy as np

from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.labels import Labels
from spinscape.model import Model, frozen
from spinscape.states import States


@dataclass(frozen=True)
class Objective:
    """The user's own measure of a state: `scale * energy + shift`. A negative scale means that it is maximised."""

    name: str = "energy"
    scale: float = 1.0
    shift: float = 0.0

    def value(self, energy: Any) -> Any:
        return self.scale * energy + self.shift

    def energy(self, value: Any) -> Any:
        return (value - self.shift) / self.scale


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """An immutable QUBO, Ising or higher-order problem. Its energy is always minimised.

    Make one with `generate`, `load`, `from_dimod`, `from_ising` or `from_qubo`.
    """

    model: Model
    labels: Labels = field(default_factory=lambda: Labels(()))
    """Defaults to 0, 1, 2, ..."""
    name: str = "problem"
    objective: Objective = Objective()
    ground_energy: float | None = None
    """The proven lowest energy, where it is known."""
    planted_state: np.ndarray | None = None
    """A state at `ground_energy`, in the problem's variable type and order."""
    origin: Mapping[str, Any] = field(default_factory=dict)
    """How it was made, in JSON's types: family, size, seed and options, or file and format."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, such as how a file was read and what was assumed."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Numeric arrays that are saved with the problem, such as city positions."""

    def __post_init__(self) -> None:
        self.model.check_finite()
        labels = Labels(self.labels if len(self.labels) else range(self.model.size))
        if len(labels) != self.model.size:
            raise InputError(f"There are {len(labels)} labels for {self.model.size} variables.")
        object.__setattr__(self, "labels", labels)
        if self.planted_state is not None:
            object.__setattr__(self, "planted_state", frozen(self.planted_state, np.int8))

    @classmethod
    def from_dimod(cls, model: dimod.BinaryQuadraticModel | dimod.BinaryPolynomial) -> "Problem":
        from spinscape.interop import from_dimod

        return from_dimod(model)

    @classmethod
    def from_ising(cls, biases: Any, couplings: Any = None, offset: float = 0.0) -> "Problem":
        """Spins, from fields and couplings given as lists, arrays, SciPy matrices or dictionaries.

        A symmetric matrix holds each pair in both triangles and the pair counts once; a triangular one means the same.
        """
        from spinscape.interop import from_ising

        return from_ising(biases, couplings, offset)

    @classmethod
    def from_qubo(cls, matrix: Any, offset: float = 0.0) -> "Problem":
        """Bits, minimising x'Qx as written, from a nested list, an array, a SciPy matrix or a dictionary."""
        from spinscape.interop import from_qubo

        return from_qubo(matrix, offset)

    def to_dimod(self) -> dimod.BinaryQuadraticModel | dimod.BinaryPolynomial:
        """A BinaryQuadraticModel, or a BinaryPolynomial if there are higher-order terms."""
        from spinscape.interop import to_dimod

        return to_dimod(self)

    def to_quadratic(self) -> "Problem":
        """The same minimum with no term above second order. Auxiliary variables follow the original ones."""
        from spinscape.reduction import to_quadratic

        return to_quadratic(self)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the problem, in the format that the suffix implies unless one is named."""
        from spinscape.formats import save

        save(self, path, format)

    def renamed(self, name: str) -> "Problem":
        return replace(self, name=name)

    @property
    def num_variables(self) -> int:
        return self.model.size

    @property
    def num_couplings(self) -> int:
        return len(self.model.couplings)

    @property
    def num_higher_order_terms(self) -> int:
        return len(self.model.terms)

    @property
    def degree(self) -> int:
        return self.model.degree

    @property
    def offset(self) -> float:
        return self.model.offset

    @property
    def ising_offset(self) -> float:
        """The constant term of the problem as a quadratic Ising model, found without building that.

        The VeloxQ paper drops this term, so `energy - ising_offset` is on its scale.
        """
        from spinscape.reduction import ising_offset

        return ising_offset(self.model)

    @property
    def auxiliaries(self) -> Mapping[Hashable, Any]:
        """For each variable that `to_quadratic` added, the `term` that it replaces, its `weight` and its `meaning`."""
        from spinscape.reduction import auxiliaries

        return auxiliaries(self)

    @property
    def vartype(self) -> str:
        """ "SPIN" or "BINARY"."""
        return "BINARY" if self.model.binary else "SPIN"

    @property
    def sense(self) -> str:
        """ "min" or "max": what is wanted of `Result.value`."""
        return "max" if self.objective.scale < 0 else "min"

    def energy(self, sample: Mapping[Hashable, int] | Iterable[int]) -> float:
        """The energy of one sample: a mapping from labels, or values in variable order."""
        return float(self.energies([sample])[0])

    def energies(self, samples: Any) -> np.ndarray:
        """The float64 energies of many samples: rows of an array, mappings, or a dimod SampleSet."""
        from spinscape.interop import as_rows

        return energies(self.model, States.from_spins(as_rows(self, samples)))

    def values_of(self, spins: np.ndarray) -> np.ndarray:
        """Spins, in the problem's own variable type."""
        return (spins > 0).view(np.int8) if self.model.binary else spins

    def __repr__(self) -> str:
        higher = f", {self.num_higher_order_terms:,} higher-order terms" if self.num_higher_order_terms else ""
        size = f"{self.num_variables:,} {self.vartype.lower()} variables, {self.num_couplings:,} couplings{higher}"
        return f"<Problem {self.name!r}: {size}>"

    def _repr_html_(self) -> str:
        from spinscape.summary import problem_html

        return problem_html(self)
