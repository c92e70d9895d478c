"""Energy levels with their degeneracies, and the states on them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spinscape.analysis import packed
from spinscape.analysis.enumeration import Enumeration
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.reads import rows_name
from spinscape.analysis.tables import Analysis, StateTable, energy_table, share
from spinscape.errors import InputError
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.rounding import level_numbers


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Analysis):
    """A level a row, lowest first: `energy`, `value`, `degeneracy` and, if sampled, `reads`.

    A sampled spectrum may miss levels, and its degeneracies count only the distinct states that were seen.
    """

    @property
    def gap(self) -> float | None:
        """The first excitation gap, between the two lowest levels; None if there is only one."""
        energies = self.table["energy"]
        return float(energies[1] - energies[0]) if len(self) > 1 else None

    def mean_energies(self, temperatures: ArrayLike) -> np.ndarray:
        """The mean energy in thermal equilibrium at each temperature. Only an exact spectrum knows it.

        Args:
            temperatures: In units of energy.
        """
        if not self.exact:
            raise InputError("Thermal averages need every level. Take the spectrum of the Problem, not of a Result.")
        temperatures = np.atleast_1d(np.asarray(temperatures, dtype=np.float64))
        if not (temperatures > 0).all():
            raise InputError("Temperatures must be above 0.")
        energies, degeneracies = self.table["energy"].to_numpy(), self.table["degeneracy"].to_numpy()
        excess = energies - energies[0]
        means = [np.average(excess, weights=degeneracies * np.exp(-excess / each)) for each in temperatures]
        return energies[0] + np.array(means)


def spectrum(source: Problem | Result) -> Spectrum:
    """The energy levels: all of a small Problem's, or those that a Result's reads lie on.

    Args:
        source: A Problem of at most `EXACT_LIMIT` variables, or a Result.

    Example:
        >>> import spinscape as ss
        >>> ring = ss.Problem.from_ising([], {(0, 1): -1, (1, 2): -1, (2, 3): -1, (0, 3): -1})
        >>> spectrum(ring).table["degeneracy"].tolist()
        [2, 12, 2]
    """
    problem = problem_of(source)
    if isinstance(source, Result):
        seen = low_states(source, source.num_reads).table
        levels = seen["level"].to_numpy()
        reads = np.bincount(levels, seen["reads"]).astype(np.int64)
        table = energy_table(problem, **_by_level(seen["energy"].to_numpy(), levels), reads=reads)
        rows = f"{source.num_reads:,} {rows_name(source)}"
        note = f"Sampled from {rows}: levels may be missing, and degeneracies are lower bounds."
        return Spectrum(table, False, note)
    every = Enumeration(problem.unconstrained_model())
    table = energy_table(problem, **_by_level(every.energies[every.order], every.levels[every.order]))
    return Spectrum(table, True, f"Exact, from {every.scope}.")


def low_states(source: Problem | Result, limit: int = 1024) -> StateTable:
    """The lowest states of a small Problem, or the lowest distinct ones among a Result's reads.

    Columns: `energy`, `value`, `level` (the row in `spectrum`) and, if sampled, `reads`.

    Args:
        source: A Problem of at most `EXACT_LIMIT` variables, or a Result.
        limit: The most states to list.

    Example:
        >>> import spinscape as ss
        >>> low_states(ss.Problem.from_ising([1, 2]), limit=2).table["energy"].tolist()
        [-3.0, -1.0]
    """
    problem, limit = problem_of(source), whole_number("limit", limit)
    if isinstance(source, Result):
        rows = packed.from_lanes(source.lanes)
        firsts, which = packed.distinct(rows)
        kept = firsts[:limit]
        energies = source.energies[kept]
        levels = level_numbers(energies, problem.unconstrained_model())
        table = energy_table(problem, energies, level=levels, reads=np.bincount(which)[:limit])
        found = share(len(kept), len(firsts), "distinct state", "distinct states")
        note = f"Sampled: {found} in {source.num_reads:,} {rows_name(source)}."
        return StateTable(table, False, note, problem, rows[kept])
    every = Enumeration(problem.unconstrained_model())
    kept = every.order[:limit]
    table = energy_table(problem, every.energies[kept], level=every.levels[kept])
    note = f"Exact: {share(len(kept), len(every.order), 'state', 'states')}."
    return StateTable(table, True, note, problem, every.rows(kept))


def _by_level(ascending: np.ndarray, levels: np.ndarray) -> dict[str, np.ndarray]:
    degeneracies = np.bincount(levels)
    return {"energies": ascending[np.cumsum(degeneracies) - degeneracies], "degeneracy": degeneracies}
