"""Problems built around a known ground state, so that a solver's gap is exact at any size."""

import numpy as np
import param

from spinscape.errors import InputError
from spinscape.families.base import FAMILIES, Family, random_spins
from spinscape.families.glasses import lattice_positions
from spinscape.model import Couplings, Model, Terms, every_pair
from spinscape.problem import Problem

# The bonds of tiles C1 to C4, ferromagnetic counted positive. Each is frustrated, and at best breaks one bond of 1.
_TILES = np.array([(2, 2, 2, -1), (2, 2, 1, -1), (2, 1, 1, -1), (1, 1, 1, -1)], np.int8)
_EQUATIONS_AT_ONCE = 128


@FAMILIES.register
class Tile(Family):
    """A periodic square lattice of frustrated tiles that share one ground state (Perera et al., 2020)."""

    key = "tile"
    title = "Tile planting"
    group = "Planted solutions"
    rank = 30
    size_help = "sites along a side, an even number"
    default_size = 32
    smallest_size = 4
    size_step = 2

    p1 = param.Number(0.0, bounds=(0, 1), step=0.05, doc="The share of tiles with one ground state (C1).")
    p2 = param.Number(0.8, bounds=(0, 1), step=0.05, doc="The share with two (C2), which makes an instance hard.")
    p3 = param.Number(0.0, bounds=(0, 1), step=0.05, doc="The share with three (C3). The rest have four (C4).")

    def counts(self, size: int) -> tuple[int, int]:
        return size**2, 2 * size**2

    def peak_bytes(self, size: int) -> int:
        return 70 * size**2

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        shares = np.cumsum([self.p1, self.p2, self.p3])
        if shares[-1] > 1 + 1e-9:
            raise InputError(f"p1 + p2 + p3 must be at most 1, not {self.p1:g} + {self.p2:g} + {self.p3:g}.")
        bonds = rng.permuted(_TILES[np.searchsorted(shares, rng.random(size**2 // 2), side="right")], axis=1)
        # A tile's top left corner is on a black square of the checkerboard. It holds that site's bonds to the right
        # and downwards, and the two that close the square.
        black = (np.arange(size) % 2 == 0)[:, None] == (np.arange(size) % 2 == 0)
        top, left, bottom, right = sides = np.zeros((4, size, size), np.int8)
        sides[:, black] = bonds.T
        planted = random_spins((size, size), rng)
        rightwards = -(top + np.roll(bottom, 1, axis=0)) * planted * np.roll(planted, -1, axis=1)
        downwards = -(left + np.roll(right, 1, axis=1)) * planted * np.roll(planted, -1, axis=0)
        model = Model(np.zeros(size**2), _torus(rightwards, downwards))
        return Problem(model, ground_energy=-float(bonds.sum()), planted_state=planted.ravel())

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        return lattice_positions(size, problem.num_variables)


def _torus(rightwards: np.ndarray, downwards: np.ndarray) -> Couplings:
    """A periodic square lattice, from each site's bond to the right and its bond downwards."""
    sites = np.arange(rightwards.size, dtype=np.int32).reshape(rightwards.shape)
    steps = [(1, 0), (1, 1), (-1, 1), (-1, 0)]
    neighbours = np.stack([np.roll(sites, *step) for step in steps], axis=-1).reshape(-1, 4)
    bonds = [np.roll(downwards, 1, axis=0), np.roll(rightwards, 1, axis=1), rightwards, downwards]
    weights = np.stack(bonds, axis=-1, dtype=np.float32).reshape(-1, 4)
    # Up, left, right, down is ascending, but for the sites whose bonds wrap round.
    border = np.concatenate([sites[0], sites[-1], sites[:, 0], sites[:, -1]])[:, None]
    order = neighbours[border[:, 0]].argsort(axis=1)
    for table in (neighbours, weights):
        table[border[:, 0]] = table[border, order]
    return Couplings(np.arange(0, weights.size + 1, 4), neighbours.ravel(), weights.ravel())


@FAMILIES.register
class Wishart(Family):
    """A dense problem whose ground state solves a set of random linear equations (Hamze et al., 2020)."""

    key = "wishart"
    title = "Wishart planting"
    group = "Planted solutions"
    rank = 31
    size_help = "spins"
    default_size = 200
    smallest_size = 3

    alpha = param.Number(
        0.2,
        bounds=(0, 100),
        inclusive_bounds=(False, True),
        softbounds=(0.05, 2),
        step=0.05,
        doc="Equations a spin: 0.2 is hard and 1 is easy.",
    )

    def counts(self, size: int) -> tuple[int, int]:
        return size, size * (size - 1) // 2

    def peak_bytes(self, size: int) -> int:
        return 13 * size**2 + 24 * size * _EQUATIONS_AT_ONCE

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        """E(s) = (|Ws|² - |W|²) / 2N, where the rows of W are Gaussian and orthogonal to the planted state."""
        from scipy.linalg.blas import dgemm

        # W is held in whole units of 2^-16. Its products are then exact, whatever order BLAS adds them in.
        unit = 2.0**-16
        equations = max(1, round(self.alpha * size))
        planted = random_spins(size, rng)
        products = np.zeros((size, size), order="F")
        for first in range(0, equations, _EQUATIONS_AT_ONCE):
            rows = rng.standard_normal((min(_EQUATIONS_AT_ONCE, equations - first), size))
            rows -= rows.mean(axis=1, keepdims=True)
            rows *= np.sqrt(size / (size - 1)) / unit
            rows.round(out=rows)
            rows[:, 0] -= rows.sum(axis=1)
            rows *= planted
            products = dgemm(1.0, rows.T, rows.T, 1.0, products, trans_b=True, overwrite_c=True)
        products *= unit**2 / size
        ground_energy = -float(products.trace()) / 2
        model = Model(np.zeros(size), every_pair(products.T))
        return Problem(model, ground_energy=ground_energy, planted_state=planted)


@FAMILIES.register
class Xorsat(Family):
    """Parity equations of three spins, with each spin in three of them: a golf-course landscape (Hen, 2019)."""

    key = "3r3x"
    title = "3-regular 3-XORSAT"
    group = "Planted solutions"
    rank = 32
    size_help = "equations, and as many spins"
    default_size = 100
    smallest_size = 4

    def counts(self, size: int) -> tuple[int, int]:
        return size, size

    def peak_bytes(self, size: int) -> int:
        return 70 * size

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        triples = _regular_triples(size, rng)
        planted = random_spins(size, rng)
        terms = Terms.from_rows(triples, -planted[triples].prod(axis=1, dtype=np.float64))
        model = Model(np.zeros(size), Couplings.none(size), terms)
        return Problem(model, ground_energy=-float(size), planted_state=planted)


def _regular_triples(size: int, rng: np.random.Generator) -> np.ndarray:
    """`size` different triples of different sites, with every site in three."""
    triples = np.repeat(np.arange(size, dtype=np.int32), 3).reshape(size, 3)
    redrawn = np.arange(size)
    while len(redrawn):
        triples[redrawn] = np.sort(rng.permutation(triples[redrawn].ravel()).reshape(-1, 3), axis=1)
        triples = triples.take(np.argsort(triples[:, 0], kind="stable"), axis=0)
        low, middle, high = triples.T
        faulty = (low == middle) | (middle == high)
        # At most three triples start with one site, so a repeat lies within two rows.
        for lag in (1, 2):
            faulty[lag:] |= (low[lag:] == low[:-lag]) & (middle[lag:] == middle[:-lag]) & (high[lag:] == high[:-lag])
        # Sound triples are dealt again along with the faulty ones, which could not mend each other alone.
        redrawn = np.union1d(np.flatnonzero(faulty), rng.integers(size, size=2 * faulty.sum()))
    return triples
