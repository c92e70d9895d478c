"""The graphs of D-Wave's annealers, labelled and drawn as dwave.graphs labels and draws them."""

import numpy as np
import param

from spinscape.families import wiring
from spinscape.families.base import FAMILIES
from spinscape.families.glasses import Glass, couplings_option
from spinscape.problem import Problem


class Topology(Glass):
    """An annealer's graph, some of whose qubits may be missing."""

    group = "Annealer topologies"
    defects = param.Number(
        0.0, bounds=(0, 1), inclusive_bounds=(True, False), step=0.01, doc="The fraction of qubits that are missing."
    )

    def fabric(self, size: int) -> np.ndarray | None:
        """Which linear indices a perfect chip uses, or None for all."""
        return None

    def coordinates(self, size: int, qubits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each qubit is horizontal, and where its centre lies across and along its own direction."""
        raise NotImplementedError

    def present(self, size: int, rng: np.random.Generator) -> np.ndarray | None:
        fabric = self.fabric(size)
        if not self.defects:
            return fabric
        present = np.ones(self.extent(size)[0], bool) if fabric is None else fabric
        qubits = np.flatnonzero(present)
        missing = min(round(self.defects * len(qubits)), len(qubits) - 1)
        present[rng.choice(qubits, missing, replace=False, shuffle=False)] = False
        return present

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        stored = problem.labels.stored
        qubits = np.arange(stored.start, stored.stop) if isinstance(stored, range) else np.asarray(stored)
        horizontal, across, along = self.coordinates(size, qubits)
        points = np.stack([np.where(horizontal, along, across), np.where(horizontal, across, along)], axis=1)
        return (self.scaled(size, points) * [1, -1]).astype(np.float32)

    def scaled(self, size: int, points: np.ndarray) -> np.ndarray:
        """The points, fitted to the unit square."""
        spread = np.ptp(points, axis=0)
        return (points - points.min(axis=0)) / np.where(spread > 0, spread, 1)


@FAMILIES.register
class Pegasus(Topology):
    """The graph of D-Wave's Advantage, with 15 couplings a qubit. A whole chip is size 16."""

    key = "pegasus"
    title = "Pegasus"
    rank = 10
    size_help = "m, for about 24 m² qubits"
    default_size = 16
    smallest_size = 2

    def graph(self, size: int) -> tuple[int, int, int, int]:
        return wiring.PEGASUS, size, 0, 0

    def extent(self, size: int) -> tuple[int, int]:
        return 24 * size * (size - 1), 15

    def counts(self, size: int) -> tuple[int, int]:
        qubits = (24 * size - 8) * (size - 1)
        return qubits, 15 * qubits // 2

    def fabric(self, size: int) -> np.ndarray:
        # The two outermost tracks on each side cross nothing.
        used = np.zeros((2, 12 * size, size - 1), bool)
        used[:, 2:-2] = True
        return used.ravel()

    def coordinates(self, size: int, qubits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, w, k, z = np.unravel_index(qubits, (2, size, 12, size - 1))
        return u, 12 * w + k + np.where(k % 2, -0.1, 0.1), 12 * z + wiring.PEGASUS_SHIFTS[u, k] + 5.5


@FAMILIES.register
class Zephyr(Topology):
    """The graph of D-Wave's Advantage2, with 20 couplings a qubit. A whole chip is size 12."""

    key = "zephyr"
    title = "Zephyr"
    rank = 11
    size_help = "m, for about 32 m² qubits"
    default_size = 12

    def graph(self, size: int) -> tuple[int, int, int, int]:
        return wiring.ZEPHYR, size, 0, 0

    def extent(self, size: int) -> tuple[int, int]:
        return 16 * size * (2 * size + 1), 20

    def coordinates(self, size: int, qubits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, w, k, j, z = np.unravel_index(qubits, (2, 2 * size + 1, 4, 2, size))
        return u, 8 * w + 2 * k + 0.625 * j + 0.125, 8 * (2 * z + j + 1) - 0.5


@FAMILIES.register
class Chimera(Topology):
    """The graph of D-Wave's 2000Q: a grid of eight-qubit cells. A whole chip is size 16."""

    key = "chimera"
    title = "Chimera"
    rank = 12
    size_help = "rows of cells"
    default_size = 8

    couplings = couplings_option("integer")
    columns = param.Integer(None, bounds=(1, None), doc="Columns of cells. By default, as many as there are rows.")

    def graph(self, size: int) -> tuple[int, int, int, int]:
        return wiring.CHIMERA, size, self.columns or size, 0

    def extent(self, size: int) -> tuple[int, int]:
        return 8 * size * (self.columns or size), 6

    def coordinates(self, size: int, qubits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        row, column, u, k = np.unravel_index(qubits, (size, self.columns or size, 2, 4))
        # Each cell is a cross, five places wide with its centre empty, and cells are seven places apart.
        return u, 7 * np.where(u, row, column) + k + (k >= 2), 7 * np.where(u, column, row) + 2

    def scaled(self, size: int, points: np.ndarray) -> np.ndarray:
        return points / (7 * max(size, self.columns or size) - 3)
