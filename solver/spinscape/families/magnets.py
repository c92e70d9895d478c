"""The Ising model of the textbooks: equal couplings on a square or triangular lattice."""

from typing import ClassVar

import numpy as np
import param

from spinscape.families.base import FAMILIES, Family
from spinscape.families.glasses import lattice_positions
from spinscape.model import Couplings, Model
from spinscape.problem import Problem

# (rows down, columns right) to half of a site's neighbours. A triangular lattice is a square one with one diagonal.
_STEPS = {"square": [(0, 1), (1, 0)], "triangular": [(0, 1), (1, 0), (1, 1)]}


class Magnet(Family):
    """Nothing in it is random, so every seed gives the same instance."""

    group = "Magnets"
    size_help = "sites along a side"
    smallest_size = 3
    coupling: ClassVar[int]

    lattice = param.Selector(objects=list(_STEPS), doc="square: four neighbours a site. triangular: six.")
    periodic = param.Boolean(True, doc="Couple opposite edges, so that the lattice has no boundary.")

    def ground_state(self, size: int) -> np.ndarray:
        """One of them, as (size, size) spins."""
        raise NotImplementedError

    def counts(self, size: int) -> tuple[int, int]:
        return size**2, len(_STEPS[self.lattice]) * size**2

    def peak_bytes(self, size: int) -> int:
        return 80 * self.counts(size)[1]

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        sites = np.arange(size**2, dtype=np.int32).reshape(size, size)
        bonds = []
        for down, right in _STEPS[self.lattice]:
            kept = np.s_[:] if self.periodic else np.s_[: size - down, : size - right]
            bonds.append(np.stack([sites[kept].ravel(), np.roll(sites, (-down, -right), (0, 1))[kept].ravel()]))
        first, second = np.hstack(bonds)
        couplings = Couplings.from_pairs(size**2, first, second, np.full(len(first), float(self.coupling)))
        ground = self.ground_state(size).ravel()
        energy = self.coupling * int((ground[first] * ground[second]).sum())
        return Problem(Model(np.zeros(size**2), couplings), ground_energy=float(energy), planted_state=ground)

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        points = lattice_positions(size, problem.num_variables)
        if self.lattice == "triangular":
            # Each row lies half a step left of the one above. On a torus, what sticks out comes back on the right.
            points[:, 0] += points[:, 1] / 2
            points[:, 1] *= np.sqrt(3) / 2
            if self.periodic:
                points[:, 0] %= size
        return points


@FAMILIES.register
class Ferromagnet(Magnet):
    """Neighbours want to agree, and all of them can: order sets in below a critical temperature (Onsager, 1944)."""

    key = "ferromagnet"
    title = "Ferromagnet"
    rank = 25
    default_size = 128
    coupling = -1

    def ground_state(self, size: int) -> np.ndarray:
        return np.ones((size, size), np.int8)


@FAMILIES.register
class Antiferromagnet(Magnet):
    """Neighbours want to differ. On the triangular lattice no triangle can have it so (Wannier, 1950)."""

    key = "antiferromagnet"
    title = "Antiferromagnet"
    rank = 26
    default_size = 48
    coupling = 1

    def ground_state(self, size: int) -> np.ndarray:
        """Diagonal stripes, of which two neighbours agree on a torus of odd side.

        No state does better. On the square lattice this breaks only the one bond that each ring of odd length must.
        On the triangular lattice it breaks one bond of each triangle, and each broken bond serves two triangles.
        """
        stripes = np.add.outer(np.arange(size), np.arange(size))
        return (1 - 2 * ((stripes % size if self.periodic else stripes) % 2)).astype(np.int8)
