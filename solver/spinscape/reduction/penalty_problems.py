"""Penalties as a user sees them: a Problem that can turn its samples back into those of the constrained one."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

import dimod
import numpy as np

from spinscape.errors import InputError
from spinscape.interop import as_row, as_rows, as_states
from spinscape.labels import Labels, Sample
from spinscape.problem import Problem
from spinscape.reduction.models import quadratize
from spinscape.reduction.penalties import Penalty
from spinscape.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class PenaltyProblem(Problem):
    """What `Problem.to_penalty` returns. A saved copy is a plain Problem, whose samples this one still decodes."""

    source: Problem = field(kw_only=True)
    """The problem that it stands for."""
    penalty: Penalty | None = field(default=None, kw_only=True)

    @property
    def strength(self) -> float:
        """The largest strength that any hard constraint has."""
        return self.penalty.strength if self.penalty else 0.0

    def decode(self, samples: Any) -> Mapping[Hashable, int]:
        """One sample in the source's variables: of many, the best. It need not be feasible.

        Args:
            samples: One or more of this problem's, as for `Problem.energies`.

        Example:
            >>> penalised = Problem.from_ising({"a": 1, "b": 2}).subject_to({"a": 1, "b": 1}, ">=", 0).to_penalty()
            >>> penalised.decode({"a": 1, "b": 0})
            {'a': 1, 'b': -1}
        """
        return self._decoded(samples).sample

    def decode_all(self, samples: Any) -> dimod.SampleSet:
        """Samples in the source's variables, best first, with its energies and `is_feasible`.

        Args:
            samples: As for `decode`. A SampleSet keeps its occurrences.

        Example:
            >>> penalised = Problem.from_qubo([[-1, 0], [0, -2]]).subject_to([1, 1], "<=", 1).to_penalty()
            >>> penalised.decode_all([[1, 1], [0, 1]]).record.is_feasible
            array([ True, False])
        """
        return self._decoded(samples).sampleset

    def encode(self, sample: Any) -> Mapping[Hashable, int]:
        """A sample of the source as one of this problem, with its best slack bits: a warm start.

        Args:
            sample: As for `Problem.energy`.

        Example:
            >>> Problem.from_ising([1, 2]).subject_to([1, 1], ">=", 0).to_penalty().encode([-1, 1])
            {0: 0, 1: 1}
        """
        values = as_row(self.source, sample)[None]
        rows, model = (
            (self.penalty.encode(values), self.penalty.model) if self.penalty else (values, self.source.polynomial)
        )
        if model.size < self.num_variables:  # `to_quadratic` has added auxiliary variables since.
            rows = self.values_of(quadratize(model).extend(np.where(rows > 0, 1, -1)))
        return Sample(self.labels, rows[0]).for_users()

    def _decoded(self, samples: Any) -> Result:
        source, rows = self.source, as_rows(self, samples)
        if isinstance(samples, dimod.SampleSet):
            rows = rows.repeat(samples.record.num_occurrences, axis=0)
        if not len(rows):
            raise InputError("There is no sample to decode.")
        rows = self.penalty.decode(rows) if self.penalty else rows[:, : source.num_variables]
        order = (
            source.constrained_model.scores(rows).ranking()
            if self.penalty
            else source.energies(rows).argsort(kind="stable")
        )
        return Result(source, as_states(source, rows[order]), source.energies(rows[order]), "penalty", "cpu")


def to_penalty(problem: Problem, strength: float | None = None) -> PenaltyProblem:
    if strength is not None and (
        isinstance(strength, bool) or not isinstance(strength, Real) or not 0 < strength < math.inf
    ):
        raise InputError(f"strength must be a finite number above 0, or None, not {strength!r}.")
    if not problem.is_constrained:
        return PenaltyProblem(**{part.name: getattr(problem, part.name) for part in fields(Problem)}, source=problem)
    penalty, objective = (
        Penalty(problem.constrained_model, problem.labels, None if strength is None else float(strength)),
        problem.objective,
    )
    if objective.name != "energy":
        objective = replace(objective, name=f"penalised {objective.name}")
    return PenaltyProblem(
        penalty.model,
        _labels(problem, penalty),
        f"{problem.name} (penalties)",
        objective,
        origin={"penalty": {"strength": None if strength is None else float(strength), "of": dict(problem.origin)}},
        notes=(*problem.notes, *notes_on(penalty)),
        source=problem,
        penalty=penalty,
    )


def notes_on(penalty: Penalty) -> list[str]:
    strength = f"penalties of strength up to {penalty.strength:.6g}" if penalty.strength else "no hard penalty"
    notes = [
        f"The constrained problem is written in {len(penalty.code):,} bits "
        f"and {penalty.num_slack_bits:,} slack bits, with {strength}."
    ]
    if not penalty.whole:
        notes.append(
            "Some constraints have no whole multiple of modest size, so their penalties are approximate: the lowest "
            "state may break one by a little, or miss an optimum that only just keeps it."
        )
    return notes


def _labels(problem: Problem, penalty: Penalty) -> Labels:
    """A bit or a spin keeps its label. Bit k of an integer n is "n#k", and slack bits are "slack#0", ..."""
    code = penalty.code
    owners = np.flatnonzero(penalty.substitution.scales)[code.owners]
    kept = (problem.constrained_model.bits | problem.constrained_model.spins)[owners]
    # Text that differs from every label and from each other's, as 1 and "1" would not.
    texts = [str(label) for label in problem.labels]
    if len({*texts, "slack"}) <= len(texts):
        texts = [repr(label) for label in problem.labels]
    mark = "#"
    while any(mark in text for text in texts):
        mark += "#"
    bits = zip(owners.tolist(), code.places.tolist(), kept.tolist(), strict=True)
    labels = [problem.labels[owner] if keeps else f"{texts[owner]}{mark}{place}" for owner, place, keeps in bits]
    return Labels([*labels, *(f"slack{mark}{number}" for number in range(penalty.num_slack_bits))])
