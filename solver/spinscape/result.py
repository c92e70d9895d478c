"""What a solve returns, and what it reports while it runs."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import dimod
import numpy as np

from spinscape.labels import Sample
from spinscape.problem import Problem
from spinscape.rounding import level_tolerance
from spinscape.states import States

TRACE_COLUMNS = np.dtype([(name, np.float64) for name in ("seconds", "energy", "low", "median", "high", "temperature")])


@dataclass(frozen=True, eq=False)
class Progress:
    """A snapshot of a running solve, for `on_progress`. Its arrays are the receiver's to keep."""

    seconds: float
    """Since the solve began, without one-off compilation."""
    energy: float
    """The lowest energy seen so far. While no state is `feasible`, that of the least violated."""
    value: float
    """The same in the problem's own terms."""
    state: np.ndarray
    """The state at `energy`, in the problem's variable type and order."""
    current: np.ndarray
    """Where one replica is now."""
    band: tuple[float, float, float]
    """The lowest, median and highest energy among the replicas now."""
    stage: str
    """What the method is doing, in a word or two."""
    temperature: float | None
    """Where the method has one."""
    fraction: float | None
    """The share of the budget that is spent, where there is a budget."""
    updates: int
    """Single-spin updates so far, over all replicas."""
    feasible: bool = True
    """Whether `state` keeps every hard constraint."""
    broken: int = 0
    """How many it breaks."""
    violation: float = 0.0
    """The sum of the amounts by which it misses them."""
    lower_bound: float | None = None
    """No feasible state has an energy below this. None until a bound is proven, and it never falls."""


def energy_rounding(problem: Problem) -> float:
    """How far rounding can set apart two of the problem's energies that are equal on paper."""
    return level_tolerance(problem.polynomial)


class Gap(float):
    """(E - E_ref) / |E_ref| as a fraction, which also says what E_ref was. For E_ref = 0 it is E - E_ref.

    Args:
        energy: E.
        reference: E_ref.
        kind: What the reference is.
        rounding: How far rounding may have moved either. A difference or a reference within it counts as zero.

    Example:
        >>> Gap(-99.0, -100.0, "reference"), Gap(7e-15, 0.0, "optimality", rounding=1e-13)
        (0.01, 0.0)
    """

    reference: float
    kind: str
    """"optimality" against a proven optimum, "reference" against a given energy, "bound" against a lower bound."""

    def __new__(cls, energy: float, reference: float, kind: str, rounding: float = 0.0) -> Self:
        difference = energy - reference
        # Rounding leaves fractions, so whole numbers that differ do differ.
        noise = 0.0 if energy % 1 == reference % 1 == 0 else rounding
        # Two float64 sums of the same terms in another order differ in their last digits.
        if abs(difference) <= max(noise, 1e-12 * abs(reference)):
            difference = 0.0
        gap = super().__new__(cls, difference / (abs(reference) if abs(reference) > noise else 1.0))
        gap.reference, gap.kind, gap._energy, gap._rounding = reference, kind, energy, rounding
        return gap

    _energy: float
    _rounding: float

    def __reduce__(self) -> tuple[Any, ...]:
        return Gap, (self._energy, self.reference, self.kind, self._rounding)

    def describe(self) -> str:
        return f"{self:.4%} {self.kind} gap to {self.reference:.10g}"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The states that a solve found, best first, and how it found them.

    The best has the lowest energy. Under constraints, feasible states come first, and then the least violated.
    """

    problem: Problem
    """What was solved."""
    lanes: States
    """The states as packed bits; `states` and `state` unpack them."""
    energies: np.ndarray
    """One float64 energy a state, ascending among the feasible, recomputed from the problem's own coefficients."""
    method: str
    """The method's name, or the class name of another sampler."""
    backend: str
    """Where it ran: "cuda" if a GPU took part, and otherwise "cpu"."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments with which `solve` repeats this run."""
    timing: Mapping[str, float] = field(default_factory=dict)
    """Seconds: `wall` for the whole call, of which `compile` was one-off, and the rest `setup`, `solve`, `finish`."""
    trace: np.ndarray = field(default_factory=lambda: np.empty(0, TRACE_COLUMNS))
    """A record a snapshot: seconds, best feasible energy, the replicas' low, median and high, temperature; or NaN."""
    updates: int = 0
    """Single-spin updates, over all replicas."""
    stop_reason: str = "finished"
    """"finished", "time_limit", "target", "stopped"; on a GPU, "out_of_memory" or "device_error"; on a cluster,
    "workers_lost"."""
    explanation: tuple[str, ...] = ()
    """What the method chose and why, a sentence at a time."""
    lower_bound: float | None = None
    """No feasible state has a lower energy."""
    certified: bool = False
    """True only if it is proven that no state lies more than `tolerance` below `energy`."""
    tolerance: float | None = None
    """How fine the proof is, as an energy. None without a proof."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """What only some methods know, such as the number of ground states: JSON values or numeric arrays."""
    reference_energy: float | None = None
    """A best-known energy, as given to `against`."""
    proved_infeasible: bool = False
    """True only if it is proven that no state keeps every hard constraint. `certified` is then False."""

    @property
    def feasible(self) -> bool:
        """Whether the best state keeps every hard constraint. True where there is none to break."""
        return not self.violations

    @cached_property
    def violations(self) -> Mapping[Hashable, float]:
        """By how much the best state misses each hard constraint that it breaks, by name. Empty if it is feasible.

        The constraints of an application count too, even where its model holds them as penalties.
        """
        if "application" in self.problem.origin:
            from spinscape.applications import decode

            if (answer := decode(self)) is not None:
                return {name: float(missed) for name, missed in answer.broken}
        return self.problem.violations(self.state()) if self.problem.is_constrained else {}

    @property
    def energy(self) -> float:
        """The best state's energy."""
        return float(self.energies[0])

    @property
    def value(self) -> float:
        """The lowest energy in the problem's own terms: the cut, the maximised objective, the unsatisfied weight."""
        return float(self.problem.objective.value(self.energy))

    @property
    def seconds(self) -> float:
        """Wall time without one-off compilation: what `time_limit` limits."""
        return self.timing["wall"] - self.timing["compile"]

    @property
    def bound_trace(self) -> np.ndarray:
        """Rows of seconds and the lower bound from then on, rising to `lower_bound`. There are none without a bound.

        Example:
            >>> import spinscape as ss
            >>> result = ss.solve(ss.generate("pegasus", 4, seed=1), method="exact", seed=1)
            >>> float(result.bound_trace[-1, 1]) == result.lower_bound
            True
        """
        if self.lower_bound is None:
            return np.empty((0, 2))
        earlier = [row for row in self.details.get("bound_trace", ()) if row[1] < self.lower_bound]
        reached = [row[0] for row in self.details.get("bound_trace", ())][len(earlier) :]
        ended = self.trace["seconds"][-1] if len(self.trace) else 0.0
        return np.array([*earlier, [min(reached, default=ended), self.lower_bound]], np.float64)

    @property
    def num_reads(self) -> int:
        """How many states there are, repeats included."""
        return len(self.energies)

    def state(self, row: int = 0) -> np.ndarray:
        """One state, in the problem's variable type and order.

        Args:
            row: Its place in `energies`. By default, the best.
        """
        return self.problem.values_of(self.lanes.spins(range(self.num_reads)[row]))

    @property
    def states(self) -> np.ndarray:
        """All states, as a (num_reads, num_variables) array: int8, or int64 where there are integers."""
        return self.problem.values_of(self.lanes.all_spins())

    @property
    def sample(self) -> Mapping[Hashable, int]:
        """The best state by label, as a read-only dictionary. Above five million variables it is a plain mapping.

        Example:
            >>> import json
            >>> import spinscape as ss
            >>> json.dumps(ss.solve({"a": 1}, {("a", "b"): 1}, method="brute").sample)
            '{"a": -1, "b": 1}'
        """
        return self._sample

    @cached_property
    def _sample(self) -> Mapping[Hashable, int]:
        # Under a name of its own, since an old pickle may hold a `sample` that is no dictionary.
        return Sample(self.problem.labels, self.state()).for_users()

    @cached_property
    def sampleset(self) -> dimod.SampleSet:
        """The distinct states with their energies; occurrences sum to `num_reads`."""
        return self.to_sampleset()

    def to_sampleset(self, *, aggregate: bool = True) -> dimod.SampleSet:
        """A new dimod SampleSet, best first. Under constraints it has `is_feasible` and `is_satisfied`.

        Args:
            aggregate: Whether equal states share a row, which counts them in `num_occurrences`. If not, each read
                has a row, for code that ignores occurrences.

        Example:
            >>> import spinscape as ss
            >>> result = ss.solve([1], {}, method="sa", num_reads=5, seed=1)
            >>> len(result.to_sampleset()), len(result.to_sampleset(aggregate=False))
            (1, 5)
        """
        problem, spins = self.problem, self.lanes.all_spins()
        if problem.is_constrained:
            # Several digits may stand for one value.
            spins = problem.constrained_model.digits(problem.values_of(spins))
        rows: dict[Hashable, list[int]] = {}
        for row, state in enumerate(spins):
            rows.setdefault(np.packbits(state > 0).tobytes() if aggregate else row, []).append(row)
        firsts = [copies[0] for copies in rows.values()]
        states, vectors = problem.values_of(spins[firsts]), {}
        info: dict[str, Any] = {
            "timing": dict(self.timing),
            "certified": self.certified,
            "lower_bound": self.lower_bound,
        }
        if problem.is_constrained:
            holds = problem.constrained_model.rows.violations(states) == 0
            vectors = {"is_satisfied": holds, "is_feasible": holds[:, problem.constrained_model.rows.hard].all(axis=1)}
            info |= {"constraint_labels": list(problem.constraint_names), "proved_infeasible": self.proved_infeasible}
        return dimod.SampleSet.from_samples(
            (states, list(problem.labels)),
            problem.vartype,
            energy=self.energies[firsts],
            num_occurrences=[len(copies) for copies in rows.values()],
            info=info,
            sort_labels=False,
            **vectors,
        )

    @property
    def gap(self) -> Gap | None:
        """The gap to the best reference there is: a proven optimum, else a given energy, else the lower bound.

        It is the float (E - E_ref) / |E_ref|, and 0 within rounding. `gap.reference` is E_ref, `gap.kind` is
        "optimality", "reference" or "bound", and `gap.describe()` puts all three in words. A state that breaks a
        constraint has no gap.
        """
        if self.problem.is_constrained and not self.feasible:
            return None
        references = [
            (self.problem.ground_energy, "optimality"),
            (self.energy if self.certified else None, "optimality"),
            (self.reference_energy, "reference"),
            (self.lower_bound, "bound"),
        ]
        for reference, kind in references:
            if reference is not None:
                return Gap(self.energy, reference, kind, self._rounding)
        return None

    @cached_property
    def _rounding(self) -> float:
        return energy_rounding(self.problem)

    def against(self, reference_energy: float) -> "Result":
        """The same result, with a best-known energy for `gap` to use where no optimum is proven.

        Args:
            reference_energy: An energy, not a value in the problem's own terms.

        Example:
            >>> import spinscape as ss
            >>> ss.solve([1, 2], {}, method="sa", seed=1).against(-3).gap.kind
            'reference'
        """
        return replace(self, reference_energy=float(reference_energy))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result with its problem, or export its samples.

        Args:
            path: Ending in .h5 for the whole result, which `load_result` opens, or in .csv or .json for its samples.

        Example:
            >>> import spinscape as ss
            >>> ss.solve([1, 2], {}, method="brute").save("run.h5")
        """
        from spinscape.formats import save_result

        save_result(self, path)

    def __repr__(self) -> str:
        proof = ", certified" if self.certified else ""
        if self.problem.is_constrained and not self.feasible:
            proof = ", proved infeasible" if self.proved_infeasible else ", infeasible"
        return f"<Result of {self.method} on {self.problem.name!r}: energy {self.energy:.10g}{proof}>"

    def _repr_html_(self) -> str:
        from spinscape.summary import result_html

        return result_html(self)
