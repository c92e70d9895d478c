"""What every file format is, and the registry of formats."""

from dataclasses import replace
from typing import IO, ClassVar

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.source import Source
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.options import Options, Registry
from spinscape.problem import Objective, Problem


class Format(Options):
    """A kind of file. Its parameters are its options for reading, and its docstring's first line its convention."""

    suffixes: ClassVar[tuple[str, ...]]
    """Lower case, with the dot. The first is the one to give a download."""
    fixed_sense: ClassVar[bool] = False
    """If so, `sense` cannot turn the problem round."""
    states_sense: ClassVar[bool] = False
    """If so, a written file holds the objective and its sense; if not, the energy."""
    writable: ClassVar[bool] = True
    """If not, it is only read."""
    holds_constraints: ClassVar[bool] = False
    """If not, a problem with constraints or integers is refused before `fit` sees it."""
    offset_in: ClassVar[str | None] = "data"
    """Where a written file holds the constant term: "data", "aside" where only we look, or None for nowhere."""
    unlabelled_suffixes: ClassVar[tuple[str, ...]] = ()
    """Those of the suffixes under which the format has no place for labels."""

    @classmethod
    def recognises(cls, source: Source) -> bool:
        """Whether the content marks the file as this format. Bare tables of numbers are left to `detect`."""
        return False

    def read(self, source: Source) -> Problem:
        """The problem in the file's own sense. What is assumed goes to `source.note`."""
        raise NotImplementedError

    def fit(self, problem: Problem) -> Problem:
        """The problem as `write` needs it and `read` will return it, or an InputError if it cannot be held."""
        raise NotImplementedError

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        """Write what `fit` returned."""
        raise NotImplementedError


FORMATS: Registry[Format] = Registry("format", "spinscape.formats.kinds")


def maximising(model: Model, labels: Labels) -> Problem:
    """The problem of finding this model's highest value."""
    return Problem(model.negated(), labels, objective=Objective("objective", -1.0))


def quadratic(problem: Problem, *, binary: bool | None = None) -> Model:
    """The problem's energy for a format with no higher-order terms: over bits, over spins, or as it is."""
    model = problem.unconstrained_model()
    if len(model.terms):
        raise InputError(
            f"Its {len(model.terms):,} higher-order terms would be lost. "
            "Reduce them first, with to_quadratic() or convert --quadratic."
        )
    if binary is None or binary == model.binary:
        return model
    if not binary:
        return model.spin_form()
    row_sums = model.couplings.matrix() @ np.ones(model.size)
    couplings = replace(model.couplings, weights=4 * model.couplings.weights)
    offset = model.offset - model.linear.sum() + row_sums.sum() / 2
    return Model(2 * (model.linear - row_sums), couplings, offset=offset, binary=True)


def in_own_terms(problem: Problem, labels: Labels) -> Problem:
    """The problem over bits, with the energy plus or minus its objective: for formats that state a sense."""
    model, objective = quadratic(problem, binary=True), problem.objective
    scale, sign = abs(objective.scale), np.sign(objective.scale)
    couplings = replace(model.couplings, weights=scale * model.couplings.weights.astype(np.float64))
    scaled = Model(scale * model.linear, couplings, offset=scale * model.offset + sign * objective.shift, binary=True)
    return Problem(scaled, labels, objective=Objective("objective", -1.0) if sign < 0 else Objective())


def numbered(model: Model, start: int) -> Labels:
    return Labels(range(start, start + model.size))


def index_labels(problem: Problem) -> Labels:
    """The labels if they are all whole numbers from 0 up, and otherwise the positions."""
    stored = problem.labels.stored
    if isinstance(stored, range):
        stored = np.array([stored[0], stored[-1]] if stored else [0])
    usable = not isinstance(stored, tuple) and 0 <= stored.min() <= stored.max() < 2**31 - 1
    return problem.labels if usable else numbered(problem.polynomial, 0)
