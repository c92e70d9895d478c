"""A problem as its user knows it: a model with labels, an objective, an origin and what is known of its optimum."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.constraints.table import Constraints, Standing
from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.labels import Labels
from spinscape.model import Model, frozen
from spinscape.states import States

if TYPE_CHECKING:
    from spinscape.reduction.penalty_problems import PenaltyProblem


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
    """An immutable QUBO, Ising or higher-order problem, perhaps with constraints and integers. Its energy is minimised.

    Make one with `generate`, `load`, `from_dimod`, `from_ising` or `from_qubo`.
    """

    model: Model | ConstrainedModel
    """The coefficients, as methods see them. Code that cannot honour constraints asks for `unconstrained_model`."""
    labels: Labels = field(default_factory=lambda: Labels(()))
    """The variables' names, in order. By default 0, 1, 2, ..."""
    name: str = "problem"
    """For titles and messages."""
    objective: Objective = Objective()
    """How an energy maps to the user's own measure, such as a cut: `objective.value(energy)` and its inverse."""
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
    constraint_names: Sequence[Hashable] = ()
    """By default c0, c1, c2, ..."""

    def __post_init__(self) -> None:
        self.model.check_finite()
        labels = Labels(self.labels if len(self.labels) else range(self.model.size))
        if len(labels) != self.model.size:
            raise InputError(f"There are {len(labels)} labels for {self.model.size} variables.")
        object.__setattr__(self, "labels", labels)
        if self.planted_state is not None:
            object.__setattr__(self, "planted_state", frozen(self.planted_state, self._value_type))
        if self.is_constrained:
            count = len(self._rows)
            names = Labels(self.constraint_names if len(self.constraint_names) else (f"c{at}" for at in range(count)))
            if len(names) != count:
                raise InputError(f"There are {len(names)} names for {count} constraints.")
            object.__setattr__(self, "constraint_names", names)
        elif len(self.constraint_names):
            raise InputError("There are names for constraints, but the model has none.")

    @classmethod
    def from_dimod(cls, model: Any) -> "Problem":
        """From one of dimod's models, with its labels.

        Args:
            model: A BinaryQuadraticModel, a BinaryPolynomial, a QuadraticModel or a ConstrainedQuadraticModel. A
                continuous variable is taken only where it is fixed, or is one constraint's slack.

        Example:
            >>> import dimod
            >>> cqm, (x, y) = dimod.ConstrainedQuadraticModel(), dimod.Binaries("xy")
            >>> cqm.set_objective(-x - 2 * y)
            >>> _ = cqm.add_constraint(x + y <= 1, label="one")
            >>> Problem.from_dimod(cqm)
            <Problem 'problem': 2 binary variables, 0 couplings, 1 constraint>
        """
        from spinscape.interop import from_dimod

        return from_dimod(model)

    @classmethod
    def from_ising(
        cls, biases: Any, couplings: Any = None, offset: float = 0.0, *, diagonal: str | None = None
    ) -> "Problem":
        """Spins, from fields and couplings. pandas objects are read by label.

        Args:
            biases: The fields, as a list, an array, a dictionary or a Series. Or (h, J, offset), as PyQUBO gives it.
            couplings: A matrix (nested lists, NumPy, SciPy or a data frame), or a dictionary or Series keyed by tuples.
                A symmetric matrix holds each pair twice and the pair counts once; a triangular one means the same.
            offset: A constant that is added to every energy.
            diagonal: What an entry (i, i) is: "fields" adds J[i, i] s[i], and "constant" adds J[i, i] s[i] s[i], which
                is J[i, i]. By default it is a field, with an `AmbiguityWarning`.

        Example:
            >>> problem = Problem.from_ising([], [[4, 2], [2, 1]], diagonal="constant")
            >>> problem.energy([1, -1]), problem.energy([-1, 1])
            (3.0, 3.0)
        """
        from spinscape.interop import from_ising

        return from_ising(biases, couplings, offset, diagonal=diagonal)

    @classmethod
    def from_qubo(cls, matrix: Any, offset: float = 0.0) -> "Problem":
        """Bits, minimising x'Qx as written. pandas objects are read by label.

        Args:
            matrix: Nested lists, an array, a SciPy matrix, a data frame, or a dictionary or Series keyed by tuples.
                Or (Q, offset), as PyQUBO gives it.
            offset: A constant that is added to every energy.

        Example:
            >>> Problem.from_qubo({("a", "a"): -1, ("a", "b"): 2}, offset=3).energy({"a": 1, "b": 0})
            2.0
        """
        from spinscape.interop import from_qubo

        return from_qubo(matrix, offset)

    def subject_to(
        self, left: Any, sense: Any, rhs: Any, *, names: Any = None, weight: Any = None, penalty: str = "linear"
    ) -> "Problem":
        """A new problem with more constraints, on the variables' own values: -1 and 1 for spins.

        Args:
            left: A row for each constraint, as nested lists, an array, a SciPy matrix or a data frame with a column
                for each variable. Or {label: weight}, or a list of those, where a pair of labels is their product.
            sense: "<=", ">=" or "==". This, `rhs` and `weight` may each be one for all rows, or one a row.
            rhs: The right-hand side.
            names: One a row, or a stem that is numbered. By default a frame's index, or c0, c1, ...
            weight: Makes a row soft: missing it adds this times the violation to the energy. None keeps it hard.
            penalty: "quadratic" squares a soft row's violation.

        Example:
            >>> problem = Problem.from_qubo({("a", "a"): -3, ("b", "b"): -2})
            >>> problem.subject_to({"a": 1, "b": 1}, "<=", 1, names="one").constraints.names
            Labels(['one'])
        """
        from spinscape.interop import subject_to

        return subject_to(self, left, sense, rhs, names, weight, penalty)

    def to_penalty(self, strength: float | None = None) -> "PenaltyProblem":
        """An unconstrained problem over bits, for other samplers and the analyses, which can `decode` its samples.

        Args:
            strength: The least that breaking a hard constraint costs. By default each constraint gets enough for the
                lowest state to be the constrained optimum. Annealers often do better with less.

        Example:
            >>> import dimod
            >>> problem = Problem.from_qubo({("a", "a"): -3, ("b", "b"): -2}).subject_to([1, 1], "<=", 1)
            >>> penalised = problem.to_penalty()
            >>> penalised.strength, penalised.decode(dimod.ExactSolver().sample(penalised.to_dimod()))
            (4.0, {'a': 1, 'b': 0})
        """
        from spinscape.reduction.penalty_problems import to_penalty

        return to_penalty(self, strength)

    def to_dimod(self) -> Any:
        """A BinaryQuadraticModel, a BinaryPolynomial for higher-order terms, or a ConstrainedQuadraticModel."""
        from spinscape.interop import to_dimod

        return to_dimod(self)

    def to_quadratic(self) -> "Problem":
        """The same minimum with no term above second order. Auxiliary variables follow the original ones."""
        from spinscape.reduction import to_quadratic

        return to_quadratic(self)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the problem. `formats.save` has the details.

        Args:
            path: Where to write.
            format: A name from `FORMATS`. By default, the one that the suffix implies.

        Example:
            >>> Problem.from_ising([1, 2], {(0, 1): -1}).save("pair.h5")
        """
        from spinscape.formats import save

        save(self, path, format)

    def renamed(self, name: str) -> "Problem":
        """The same problem under another name.

        Args:
            name: For titles and messages.
        """
        return replace(self, name=name)

    @property
    def is_constrained(self) -> bool:
        """Whether it has constraints, or variables other than all free bits or all free spins."""
        return isinstance(self.model, ConstrainedModel)

    def unconstrained_model(self, what: str = "This") -> Model:
        """The model, for code that would ignore constraints and integers. A problem that has any is refused.

        Args:
            what: What wants the model, as the subject of a sentence.

        Example:
            >>> Problem.from_ising([1, 2]).unconstrained_model("This analysis").size
            2
        """
        if isinstance(self.model, ConstrainedModel):
            has = "constraints" if len(self._rows) else "integer, mixed or fixed variables"
            raise InputError(
                f"{what[:1].upper()}{what[1:]} cannot honour the {has} of {self.name!r}. "
                "Use problem.to_penalty(), which gives an unconstrained problem over bits."
            )
        return self.model

    @property
    def constraints(self) -> Constraints:
        """The `names`, `senses`, `rhs`, `lower`, `upper` and soft `weights`, as flat arrays. It may be empty."""
        rows = self._rows
        return Constraints(Labels(self.constraint_names), rows.lower, rows.upper, rows.weights, rows.squared)

    def standing(self, sample: Any) -> Standing:
        """Each constraint's `activities` (left side), `slacks` and `violations` in one sample, as flat arrays.

        Args:
            sample: As for `energy`.

        Example:
            >>> problem = Problem.from_qubo([[1, 0], [0, 1]]).subject_to([[1, 1], [3, 4]], "<=", [1, 9])
            >>> problem.standing([1, 1]).slacks
            array([-1.,  2.])
        """
        from spinscape.interop import as_row

        return Standing.of(self._rows, as_row(self, sample))

    def violations(self, sample: Any) -> dict[Hashable, float]:
        """By how much one sample misses each hard constraint that it breaks, by name.

        Args:
            sample: As for `energy`.

        Example:
            >>> problem = Problem.from_qubo([[1, 0], [0, 1]]).subject_to([[1, 1], [3, 4]], "<=", [1, 9])
            >>> problem.violations([1, 1])
            {'c0': 1.0}
        """
        missed = self.standing(sample).violations * self._rows.hard
        return {self.constraint_names[row]: float(missed[row]) for row in np.flatnonzero(missed).tolist()}

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Each variable's least and greatest value. An integer that was given no bound has 2**53 - 1."""
        model = self.constrained_model
        return model.lower, model.upper

    @property
    def kinds(self) -> np.ndarray:
        """ "BINARY", "SPIN" or "INTEGER", for each variable."""
        model = self.constrained_model
        return np.select([model.bits, model.spins], ["BINARY", "SPIN"], "INTEGER")

    @property
    def constrained_model(self) -> ConstrainedModel:
        """The model with its bounds and rows. A problem that is not constrained has no rows."""
        return self.model if isinstance(self.model, ConstrainedModel) else ConstrainedModel.of(self.model, self._rows)

    @property
    def _rows(self) -> Rows:
        return self.model.rows if isinstance(self.model, ConstrainedModel) else Rows.none(self.model.size)

    @property
    def polynomial(self) -> Model:
        """The objective's coefficients, to count or to draw. Constraints, domains and squares are not in it."""
        return self.model.objective if isinstance(self.model, ConstrainedModel) else self.model

    @property
    def _value_type(self) -> type:
        return np.int64 if self.vartype == "INTEGER" else np.int8

    @property
    def num_variables(self) -> int:
        """How many variables there are. An integer counts as one."""
        return self.model.size

    @property
    def num_couplings(self) -> int:
        """How many pairs of variables the objective couples."""
        return len(self.polynomial.couplings)

    @property
    def num_higher_order_terms(self) -> int:
        """How many terms have three variables or more."""
        return len(self.polynomial.terms)

    @property
    def degree(self) -> int:
        """The objective's degree: 2 for a QUBO or an Ising model."""
        return max(self.polynomial.degree, 2 if self.is_constrained and self.constrained_model.squares.any() else 1)

    @property
    def offset(self) -> float:
        """The energy's constant term."""
        return self.polynomial.offset

    @property
    def ising_offset(self) -> float:
        """The constant term of the problem as a quadratic Ising model, found without building that.

        The VeloxQ paper drops this term, so `energy - ising_offset` is on its scale.
        """
        from spinscape.reduction import ising_offset

        return ising_offset(self.unconstrained_model("An Ising model"))

    @property
    def auxiliaries(self) -> Mapping[Hashable, Any]:
        """For each variable that `to_quadratic` added, the `term` that it replaces, its `weight` and its `meaning`."""
        from spinscape.reduction import auxiliaries

        return auxiliaries(self)

    @property
    def vartype(self) -> str:
        """ "SPIN" or "BINARY" if every variable is one, and otherwise "INTEGER"."""
        if isinstance(self.model, ConstrainedModel):
            return "BINARY" if self.model.bits.all() else "SPIN" if self.model.spins.all() else "INTEGER"
        return "BINARY" if self.model.binary else "SPIN"

    @property
    def sense(self) -> str:
        """ "min" or "max": what is wanted of `Result.value`."""
        return "max" if self.objective.scale < 0 else "min"

    def energy(self, sample: Mapping[Hashable, int] | Iterable[int]) -> float:
        """The energy of one sample, with what its soft constraints cost. Hard ones are not checked: see `violations`.

        Args:
            sample: A mapping or Series by label, values in variable order, or (values, labels).

        Example:
            >>> Problem.from_ising({"a": 1, "b": 2}).energy(([1, -1], ["b", "a"]))
            1.0
        """
        from spinscape.interop import as_row

        return float(self.energies(as_row(self, sample))[0])

    def energies(self, samples: Any) -> np.ndarray:
        """The float64 energies of many samples.

        Args:
            samples: Rows in variable order, mappings, (rows, labels), a data frame with a column for each variable,
                a dimod SampleSet or a Result.

        Example:
            >>> Problem.from_ising([1, 2]).energies([[1, 1], [1, -1]])
            array([ 3., -1.])
        """
        from spinscape.interop import as_rows

        rows = as_rows(self, samples)
        if isinstance(self.model, ConstrainedModel):
            return self.model.scores(rows).energies
        return energies(self.model, States.from_spins(rows))

    def values_of(self, spins: np.ndarray) -> np.ndarray:
        """States as a solve holds them (spins, or a constrained model's digits), as the problem's own values."""
        if isinstance(self.model, ConstrainedModel):
            return self.model.values(spins).astype(self._value_type, copy=False)
        return (spins > 0).view(np.int8) if self.model.binary else spins

    def __repr__(self) -> str:
        higher = f", {self.num_higher_order_terms:,} higher-order terms" if self.num_higher_order_terms else ""
        size = f"{self.num_variables:,} {self.vartype.lower()} variables, {self.num_couplings:,} couplings{higher}"
        if count := len(self.constraint_names):
            size += f", {count:,} constraint{'s' * (count > 1)}"
        return f"<Problem {self.name!r}: {size}>"

    def _repr_html_(self) -> str:
        from spinscape.summary import problem_html

        return problem_html(self)
