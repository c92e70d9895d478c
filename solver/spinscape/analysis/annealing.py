"""The levels of an ideal quantum annealer, H(s) = -(1 - s) Σ X + s E, and the gap that sets its speed."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from spinscape.analysis.inputs import problem_of
from spinscape.analysis.tables import Analysis
from spinscape.analysis.transverse import Sector
from spinscape.applications.common import real_array
from spinscape.errors import InputError
from spinscape.kernels.libraries import SERIAL_BLAS
from spinscape.kernels.threads import Threads, available_threads
from spinscape.methods.energy_table import all_energies
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.rounding import has_mirror_symmetry, level_tolerance

MOST_SPINS = 22
# Vectors times amplitudes, beyond which the levels that end in ground states are too many to follow.
_MOST_FOLLOWED, _MOST_ENTRIES = 260, 1 << 24
_MOST_HALVINGS = 20


class Anneal:
    """A problem's energies, without its offset, in the sector that an anneal stays in."""

    def __init__(self, problem: Problem) -> None:
        model = problem.unconstrained_model()
        if not 0 < model.size <= MOST_SPINS:
            raise InputError(
                f"Simulating an anneal exactly takes 1 to {MOST_SPINS} variables, and {model.size:,} would have "
                f'2^{model.size} amplitudes. For a larger problem, use solve(problem, method="sqa").'
            )
        self.size, self.parity = model.size, int(has_mirror_symmetry(model))
        energies = all_energies(replace(model, offset=0.0))
        self.offset = model.offset + energies.mean()
        self.energies = energies[: len(energies) >> self.parity] - energies.mean()
        self.is_ground = self.energies <= self.energies.min() + level_tolerance(model)

    def grid(self) -> np.ndarray:
        """Evenly spaced, unless the weights are so large or small that everything happens near one end."""
        even = np.linspace(0, 1, 81 if self.size <= 10 else 41 if self.size <= 16 else 21)
        scale = float(self.energies.std()) / math.sqrt(self.size) or 1.0
        return even / (even + (1 - even) * scale / np.clip(scale, 0.4, 2.5))


class _Levels:
    """Remembers what it has solved, since the search for the least gap comes back to it."""

    def __init__(self, anneal: Anneal, count: int) -> None:
        self.anneal, self._count = anneal, count
        self.ground = int(anneal.is_ground.sum())
        most = min(_MOST_FOLLOWED, _MOST_ENTRIES // len(anneal.energies) - 4, len(anneal.energies) - 1)
        self.has_gap = self.ground <= max(most, 1) and not anneal.is_ground.all()
        self._own = Sector(anneal.energies, anneal.parity, max(count, (self.ground + 1) * self.has_gap))
        self._odd = Sector(anneal.energies, -1, max(1, count - 1)) if anneal.parity else None
        self._solved: dict[tuple[Sector, float], Any] = {}

    def lowest(self, s: float) -> tuple[np.ndarray, np.ndarray]:
        """The lowest levels of either parity, and which of them are in the anneal's own sector."""
        own, odd = self._at(self._own, s)[0], self._at(self._odd, s)[0] if self._odd else []
        both = np.concatenate([own, odd])
        order = np.argsort(both, kind="stable")[: self._count]
        return both[order] + s * self.anneal.offset, order < len(own)

    def gap(self, s: float) -> tuple[float, float]:
        """With its slope."""
        if not self.has_gap:
            return math.nan, math.nan
        energies, slopes = self._at(self._own, s)
        return float(energies[self.ground] - energies[0]), float(slopes[self.ground] - slopes[0])

    def least_gap(self) -> tuple[float, float]:
        """Each dip lies where the slope turns upwards, however narrow it is. There, gap × slope is nearly linear."""
        if not self.has_gap:
            return math.nan, math.nan
        grid = self.anneal.grid()
        points = list(grid[:-1])
        # At s = 1 a degenerate level has no one slope, so the end is approached for as long as a dip may lie before it.
        for _ in range(_MOST_HALVINGS):
            (gap, slope), left = self.gap(points[-1]), 1 - points[-1]
            if slope >= 0 or (gap + slope * left > 0 and self.gap(1)[0] <= gap + slope * left / 2):
                break
            points.append(1 - left / 2)
        slopes = [self.gap(s)[1] for s in points]
        precision = 1e-9 if self.anneal.size <= 14 else 1e-4
        dips = [
            brentq(lambda s: math.prod(self.gap(s)), low, high, xtol=precision * (high - low))
            for (low, high), (falling, rising) in zip(pairwise(points), pairwise(slopes), strict=True)
            if falling < 0 < rising
        ]
        return min((self.gap(s)[0], float(s)) for s in [*points, *dips, 1])

    def _at(self, sector: Sector, s: float) -> Any:
        if s == 1:
            return np.sort(self.anneal.energies)[: sector.count], np.zeros(sector.count)
        if s == 0:
            return self._at_start(sector)
        if (sector, s) not in self._solved:
            with SERIAL_BLAS, closing(Threads(available_threads())) as threads:
                self._solved[sector, s] = sector.levels(s, threads)
        return self._solved[sector, s]

    def _at_start(self, sector: Sector) -> Any:
        """Turning k spins against the field costs 2 k. The slopes say only that the gap begins by closing."""
        size = self.anneal.size
        turned = range(sector is self._odd, size + 1, 1 + self.anneal.parity)
        copies = [min(math.comb(size, k), sector.count) for k in turned]
        return np.repeat([2.0 * k - size for k in turned], copies)[: sector.count], -np.arange(sector.count)


@dataclass(frozen=True, eq=False, repr=False)
class AnnealingSpectrum(Analysis):
    """A row for each `s`, with the `ground` level and the `gap` that matters.

    That gap is to the first level that an anneal can reach and that does not end in a ground state. Without fields,
    only levels that are even under reversing every spin can be reached. Other symmetries are not looked for: they can
    only make the true gap wider. It is NaN where every state is a ground state, or too many are.
    """

    problem: Problem
    energies: np.ndarray
    """(len(s), levels): the lowest levels, of either parity, with the offset."""
    reachable: np.ndarray
    """Likewise: False for a level of odd parity."""
    _levels: _Levels

    @property
    def s(self) -> np.ndarray:
        """The points of the anneal that were asked for."""
        return self.table["s"].to_numpy()

    @property
    def gaps(self) -> np.ndarray:
        """The gap at each of them."""
        return self.table["gap"].to_numpy()

    @property
    def minimum_gap(self) -> float:
        """Over the whole anneal, whichever `s` were asked for."""
        return self._minimum[0]

    @property
    def minimum_at(self) -> float:
        """The s of `minimum_gap`."""
        return self._minimum[1]

    @cached_property
    def _minimum(self) -> tuple[float, float]:
        return self._levels.least_gap()


def annealing_spectrum(source: Any, s: Any = None, levels: int = 4) -> AnnealingSpectrum:
    """The lowest levels of H(s) = -(1 - s) Σ X + s E: a classical simulation of an ideal quantum annealer.

    Args:
        source: A Problem, a dimod model or a Result, of at most 22 variables and any degree.
        s: Points of the anneal, from 0 to 1. By default a grid, with the point of the minimum gap among it.
        levels: How many, or all if there are fewer.

    Example:
        >>> import spinscape as ss
        >>> spectrum = annealing_spectrum(ss.Problem.from_ising([1.0], {}), s=[0, 1])
        >>> spectrum.energies.tolist(), round(spectrum.minimum_gap**2, 6), round(spectrum.minimum_at, 6)
        ([[-1.0, 1.0], [-1.0, 1.0]], 2.0, 0.5)
    """
    problem, count = problem_of(source), whole_number("levels", levels, 1)
    if s is not None:
        s = real_array(np.atleast_1d(s), "values of s", 1)
        if not len(s) or s.min() < 0 or s.max() > 1:
            raise InputError("Give at least one value of s, and only values from 0 to 1.")
    solved = _Levels(Anneal(problem), count)
    if s is None:
        s = np.union1d(solved.anneal.grid(), np.nan_to_num(solved.least_gap()[1]))
    rows = {point: solved.lowest(point) for point in np.unique(s)}
    energies, reachable = (np.array([rows[point][part] for point in s]) for part in (0, 1))
    table = pd.DataFrame({"s": s, "ground": energies[:, 0], "gap": [solved.gap(point)[0] for point in s]})
    note = f"A classical simulation of an ideal quantum annealer, on all {2**problem.num_variables:,} states."
    if solved.anneal.parity:
        note += " Without fields, the anneal reaches only levels of even parity."
    if not solved.has_gap:
        note += f" With {solved.ground << solved.anneal.parity:,} ground states, no gap is given."
    elif solved.ground > 1:
        note += f" The gap passes over the {solved.ground} levels that it can reach and that end in ground states."
    return AnnealingSpectrum(table, True, note, problem, energies, reachable, solved)
