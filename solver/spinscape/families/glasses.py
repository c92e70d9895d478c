"""Spin glasses: random couplings on a regular graph. Here are the complete graph and the lattices."""

import numpy as np
import param

from spinscape.families import wiring
from spinscape.families.base import FAMILIES, Family
from spinscape.labels import Labels
from spinscape.problem import Problem


def couplings_option(default: str) -> param.Selector:
    return param.Selector(
        objects=list(wiring.DISTRIBUTIONS),
        default=default,
        doc="qubo: a QUBO uniform in [-1, 1], as spins. integer: the same with integers in [-31, 31]. "
        "pm1, gaussian: couplings of ±1 or of unit variance, with no fields.",
    )


class Glass(Family):
    """A family whose graph `wiring` knows."""

    group = "Spin glasses"
    couplings = couplings_option("qubo")

    def graph(self, size: int) -> tuple[int, int, int, int]:
        """The kind of graph and its shape, for `wiring`."""
        raise NotImplementedError

    def extent(self, size: int) -> tuple[int, int]:
        """How many sites the graph has, and the most neighbours that one can have."""
        raise NotImplementedError

    def present(self, size: int, rng: np.random.Generator) -> np.ndarray | None:
        """Which sites are variables, or None for all."""
        return None

    def counts(self, size: int) -> tuple[int, int]:
        sites, degree = self.extent(size)
        return sites, sites * degree // 2

    def peak_bytes(self, size: int) -> int:
        variables, couplings = self.counts(size)
        return 30 * variables + 16 * couplings

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        # The key is drawn first, so that a seed gives the same couplings whichever sites are missing.
        key = int(rng.integers(2**63))
        sites, degree = self.extent(size)
        present = self.present(size, rng)
        labels = Labels(range(sites) if present is None else np.flatnonzero(present))
        return Problem(wiring.random_model(self.graph(size), sites, degree, present, self.couplings, key), labels)


@FAMILIES.register
class Complete(Glass):
    """Every pair of variables is coupled: with pm1 or gaussian couplings, the Sherrington–Kirkpatrick model."""

    key = "complete"
    title = "Complete graph"
    rank = 20
    size_help = "variables"
    default_size = 160

    def graph(self, size: int) -> tuple[int, int, int, int]:
        return wiring.COMPLETE, size, 0, 0

    def extent(self, size: int) -> tuple[int, int]:
        return size, size - 1


@FAMILIES.register
class Lattice(Glass):
    """Nearest neighbours on a square or cubic lattice: the Edwards–Anderson model."""

    key = "lattice"
    title = "Lattice"
    rank = 21
    size_help = "sites along a side"
    default_size = 32
    smallest_size = 2

    couplings = couplings_option("pm1")
    dimension = param.Integer(2, bounds=(2, 3), doc="2 for a square lattice, 3 for a cubic one.")
    periodic = param.Boolean(True, doc="Couple opposite faces, so that the lattice has no boundary.")

    def graph(self, size: int) -> tuple[int, int, int, int]:
        return wiring.LATTICE, size, self.dimension, int(self.periodic)

    def extent(self, size: int) -> tuple[int, int]:
        return size**self.dimension, 2 * self.dimension

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        return lattice_positions(size, problem.num_variables)


def lattice_positions(side: int, count: int) -> np.ndarray:
    """Rows from the top down. The layers of a cubic lattice lie side by side, where no site hides another."""
    layer, within = np.divmod(np.arange(count), side * side)
    row, column = np.divmod(within, side)
    layer_row, layer_column = np.divmod(layer, int(np.ceil(np.sqrt(side))))
    return np.stack([layer_column * (side + 1) + column, -layer_row * (side + 1) - row], axis=1, dtype=np.float32)
