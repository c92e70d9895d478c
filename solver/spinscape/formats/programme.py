"""An integer programme as flat lists: what LP, MPS, QPLIB and dimod's CQM files all hold."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from spinscape.constraints.declaration import Declaration, Kind
from spinscape.constraints.model import LARGEST_INTEGER
from spinscape.constraints.rows import Products, Rows
from spinscape.constraints.substitution import Substitution
from spinscape.errors import InputError
from spinscape.formats.base import in_own_terms
from spinscape.formats.entries import Entries
from spinscape.formats.source import Source
from spinscape.interop import problem_of
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Problem

INFINITY = 1e30
"""What solvers write for a bound or a side that is absent."""


class Monomials(NamedTuple):
    """`weights[k] * x[first[k]] * x[second[k]]` belongs to row `rows[k]`. A linear term has -1 for its second."""

    rows: np.ndarray
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, rows: Any, first: Any, second: Any, weights: Any) -> Self:
        """One number may stand for every term's row, or second."""
        numbers = (np.broadcast_to(np.asarray(part, np.int32), len(weights)) for part in (rows, first, second))
        return cls._make((*numbers, np.asarray(weights, np.float64)))

    @classmethod
    def joined(cls, *parts: "Monomials") -> Self:
        return cls._make(map(np.concatenate, zip(cls.of(0, 0, 0, []), *parts, strict=True)))

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(*(part[chosen] for part in self))


@dataclass(frozen=True, eq=False)
class Programme:
    """The objective is as it was written, whatever the sense."""

    sense: str
    labels: Sequence[Hashable]
    kinds: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    objective: Monomials
    offset: float
    names: Sequence[Hashable]
    """Of the rows."""
    terms: Monomials
    at_least: np.ndarray
    at_most: np.ndarray
    weights: Any = np.inf
    squared: Any = False

    def problem(self, source: Source, *, mirrored: bool = False) -> Problem:
        """With `mirrored`, the objective's product (j, i) is expected beside (i, j)."""
        size, (_, first, second, weights) = len(self.labels), self.objective
        source.limits.check_size(size, len(weights) + len(self.terms.weights))
        is_linear, is_square = second < 0, first == second
        linear, squares = (np.bincount(first[part], weights[part], size) for part in (is_linear, is_square))
        is_pair = ~(is_linear | is_square)
        pairs = Entries(Labels(range(size)), first[is_pair], second[is_pair], weights[is_pair])
        objective = Model(
            linear, pairs.model(source, binary=True, mirrored=mirrored).couplings, offset=self.offset, binary=True
        )
        bounds = _opened(self.lower), _opened(self.upper)
        declaration = Declaration(self.labels, self.kinds, *bounds, objective, squares, self._rows())
        return problem_of(declaration, _distinct(self.names, source), self.sense)

    def _rows(self) -> Rows:
        linear, products = self.terms.where(self.terms.second < 0), self.terms.where(self.terms.second >= 0)
        shape = len(self.names), len(self.labels)
        matrix = scipy.sparse.coo_array((linear.weights, (linear.rows, linear.first)), shape)
        at_least, at_most = _opened(self.at_least), _opened(self.at_most)
        for row in np.flatnonzero(np.isposinf(at_least) | np.isneginf(at_most))[:1]:
            raise InputError(f"The constraint {self.names[int(row)]!r} asks for an infinite left side.")
        return Rows.of(matrix, at_least, at_most, Products(*products), self.weights, self.squared)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """From what `fit_programme` returned. Every variable has a linear term in the objective, if only a zero."""
        model = problem.constrained_model
        sign, rows, products = problem.objective.scale, model.rows, model.rows.products
        squared = np.flatnonzero(model.squares)
        objective = Monomials.joined(
            Monomials.of(0, np.arange(model.size), -1, model.objective.linear),
            Monomials.of(0, squared, squared, model.squares[squared]),
            Monomials.of(0, *model.objective.couplings.pairs()),
        )
        pairs, weights = products.columns(len(rows))
        entries = weights.tocoo()
        terms = Monomials.joined(
            Monomials.of(rows.row_of_entry, rows.matrix.indices, -1, rows.matrix.data),
            Monomials.of(entries.row, pairs[entries.col, 0], pairs[entries.col, 1], entries.data),
        )
        lower, upper = (np.where(abs(end) < LARGEST_INTEGER, end, np.copysign(np.inf, end)) for end in problem.bounds)
        objective = objective._replace(weights=sign * objective.weights + 0.0)
        variables = problem.labels, np.full(model.size, Kind.INTEGER), lower, upper
        constraints = problem.constraint_names, terms, rows.lower, rows.upper
        return cls(problem.sense, *variables, objective, sign * problem.offset, *constraints)


def fit_programme(problem: Problem, is_safe: Callable[[Hashable], bool]) -> Problem:
    """The problem over bits and integers, with its objective's own values, and only names that the format can spell."""
    labels = problem.labels
    if not all(map(is_safe, labels)):
        labels = Labels(f"x{site}" for site in range(problem.num_variables))
    if not problem.is_constrained:
        return in_own_terms(problem, labels)
    model = problem.constrained_model
    if soft := np.count_nonzero(~model.rows.hard):
        raise InputError(f"It has no soft constraints, so the weights of {soft:,} would be lost. The cqm format has.")
    if len(model.objective.terms):
        raise InputError(f"Its {len(model.objective.terms):,} higher-order terms would be lost.")
    if model.spins.any():
        spins = model.spins.astype(np.int64)
        bounds = (model.lower + spins) >> spins, (model.upper + spins) >> spins
        model = Substitution(np.arange(model.size), 1 + spins, -spins, *bounds).apply(model)
    scaled = in_own_terms(Problem(replace(model.objective, binary=True), objective=problem.objective), labels)
    model = replace(model, objective=scaled.polynomial, squares=abs(problem.objective.scale) * model.squares)
    names = problem.constraint_names if all(map(is_safe, problem.constraint_names)) else ()
    return replace(scaled, model=model, constraint_names=names)


def unused_name(name: str, taken: Sequence[Hashable]) -> str:
    """The name, lengthened until none of those that are taken begins with it."""
    while any(str(other).startswith(name) for other in taken):
        name += "_"
    return name


def _opened(limits: np.ndarray) -> np.ndarray:
    return np.where(abs(limits) >= INFINITY, np.copysign(np.inf, limits), limits)


def _distinct(names: Sequence[Hashable], source: Source) -> Sequence[Hashable]:
    if len(taken := set(names)) == len(names):
        return names
    source.note("Constraints that share a name were told apart by their number, from 0.")
    distinct: dict[Hashable, None] = {}
    for row, name in enumerate(names):
        if name in distinct:
            while name in taken:
                name = f"{name}_{row}"
            taken.add(name)
        distinct[name] = None
    return list(distinct)
