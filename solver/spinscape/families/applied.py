"""Random instances of the applications. `spinscape.applications` builds the same problems from a user's own data."""

import math
from dataclasses import replace

import numpy as np
import param
import scipy.sparse

from spinscape import applications
from spinscape.applications.assets import PORTFOLIO_BYTES_A_CELL
from spinscape.applications.common import SAFE_PENALTY
from spinscape.applications.partition import PARTITION_BYTES_A_CELL
from spinscape.errors import InputError
from spinscape.families.base import FAMILIES, Family, random_spins
from spinscape.families.glasses import lattice_positions
from spinscape.problem import Problem


class Application(Family):
    group = "Applications"

    def peak_bytes(self, size: int) -> int:
        variables, couplings = self.counts(size)
        return 100 * variables + 200 * couplings


def _penalty_option() -> param.Number:
    return param.Number(
        SAFE_PENALTY,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        softbounds=(0.125, 4),
        step=0.125,
        doc="The weight of the constraints. Above 1, every lowest state is sure to keep them.",
    )


def _adjacency(size: int, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> scipy.sparse.coo_array:
    return scipy.sparse.coo_array((weights, (first, second)), shape=(size, size))


def _random_map(size: int, rng: np.random.Generator) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """The adjacency matrix of a planar graph with at most 3 * size - 6 edges, and its nodes' positions."""
    from scipy.spatial import Delaunay

    # At most one node to a square of a grid, so that none hides another.
    side = math.ceil(math.sqrt(1.5 * size))
    squares = np.sort(rng.choice(side**2, size, replace=False))
    points = np.stack(np.divmod(squares, side), axis=1) + rng.uniform(0.2, 0.8, (size, 2))
    starts, neighbours = Delaunay(points).vertex_neighbor_vertices
    return scipy.sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(size, size)), points


@FAMILIES.register
class MaxCut(Application):
    """Split a random graph in two, with as much weight as possible between the sides."""

    key = "maxcut"
    title = "Max-cut"
    rank = 50
    size_help = "nodes"
    default_size = 60
    smallest_size = 2

    degree = param.Number(4.0, bounds=(0, None), softbounds=(1, 20), doc="The mean number of edges at a node.")
    weights = param.Selector(objects=["unit", "pm1"], doc="unit: every edge weighs 1. pm1: 1 or -1 at random.")

    def counts(self, size: int) -> tuple[int, int]:
        return size, round(size * min(self.degree, size - 1) / 2)

    def peak_bytes(self, size: int) -> int:
        # NumPy lists every pair where more than one in 50 is drawn.
        listed = 4 * size**2 if 50 * self.degree >= size - 1 else 0
        return max(listed + 8 * self.counts(size)[1], super().peak_bytes(size))

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        edges = self.counts(size)[1]
        # Numbering the pairs by how far apart they lie round a circle gives each of them exactly one number.
        reach, first = np.divmod(rng.choice(size * (size - 1) // 2, edges, replace=False), size)
        second = (first + reach + 1) % size
        weights = np.ones(edges) if self.weights == "unit" else random_spins(edges, rng)
        return applications.max_cut(_adjacency(size, np.minimum(first, second), np.maximum(first, second), weights))


@FAMILIES.register
class Colouring(Application):
    """Colour a random map so that neighbours differ. Four colours always suffice, and three seldom do."""

    key = "colouring"
    title = "Graph colouring"
    rank = 51
    size_help = "nodes"
    default_size = 40
    smallest_size = 3

    colours = param.Integer(4, bounds=(1, None), softbounds=(2, 8), doc="How many colours may be used.")

    def counts(self, size: int) -> tuple[int, int]:
        return size * self.colours, size * math.comb(self.colours, 2) + (3 * size - 6) * self.colours

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        borders, points = _random_map(size, rng)
        problem = applications.graph_colouring(borders, self.colours, points)
        # The graph is planar, so the four-colour theorem applies.
        return replace(problem, ground_energy=0.0) if self.colours >= 4 else problem

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        """A node's bits lie in a small circle around it."""
        angles = 2 * np.pi * np.arange(self.colours) / self.colours
        circle = 0.15 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        return (problem.extras["positions"][:, None] + circle).reshape(-1, 2).astype(np.float32)


@FAMILIES.register
class TravellingSalesman(Application):
    """Find the shortest round trip through random cities in a square of side 100."""

    key = "tsp"
    title = "Travelling salesman"
    rank = 52
    size_help = "cities"
    default_size = 10
    smallest_size = 3

    penalty = _penalty_option()

    def counts(self, size: int) -> tuple[int, int]:
        return (size - 1) ** 2, (size - 1) * (size - 2) * (2 * size - 3)

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        return applications.travelling_salesman(rng.uniform(0, 100, (size, 2)), penalty=self.penalty)

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        """A row for each city and a column for each stop."""
        return lattice_positions(size - 1, problem.num_variables)


@FAMILIES.register
class Partition(Application):
    """Split random whole numbers into two sets with sums as close as possible."""

    key = "partition"
    title = "Number partitioning"
    rank = 53
    size_help = "numbers"
    default_size = 24

    bits = param.Integer(
        10, bounds=(1, 24), doc="The binary digits of each number. Even splits grow rare as this nears the size."
    )

    def counts(self, size: int) -> tuple[int, int]:
        return size, math.comb(size, 2)

    def peak_bytes(self, size: int) -> int:
        return PARTITION_BYTES_A_CELL * size**2

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        return applications.number_partitioning(rng.integers(1, 2**self.bits, size))


@FAMILIES.register
class Portfolio(Application):
    """Choose the assets of a simulated market that give the most return for their risk."""

    key = "portfolio"
    title = "Portfolio selection"
    rank = 54
    size_help = "assets"
    default_size = 30

    choose = param.Integer(None, bounds=(1, None), doc="How many assets to hold. By default, a quarter of them.")
    risk_aversion = param.Number(
        0.5, bounds=(0, None), softbounds=(0, 5), step=0.1, doc="The return that a unit of variance costs."
    )
    penalty = _penalty_option()

    def counts(self, size: int) -> tuple[int, int]:
        return size, math.comb(size, 2)

    def peak_bytes(self, size: int) -> int:
        return (8 + PORTFOLIO_BYTES_A_CELL) * size**2

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        # Each asset follows the market and two sector factors, has noise of its own, and is paid for market risk.
        exposures = rng.normal([0.15, 0, 0], [0.05, 0.08, 0.08], (size, 3))
        covariance = np.einsum("if,jf->ij", exposures, exposures) + np.diag(rng.uniform(0.1, 0.25, size) ** 2)
        returns = 0.02 + 0.4 * exposures[:, 0] + rng.normal(0, 0.03, size)
        choose = self.choose or math.ceil(size / 4)
        return applications.portfolio(returns, covariance, choose, self.risk_aversion, penalty=self.penalty)


@FAMILIES.register
class MaxSat(Application):
    """Satisfy as many random clauses as possible."""

    key = "maxsat"
    title = "MAX-SAT"
    rank = 55
    size_help = "variables"
    default_size = 50

    ratio = param.Number(
        4.3,
        bounds=(0, 1000),
        softbounds=(1, 10),
        step=0.1,
        doc="Clauses a variable. With three literals, they can seldom all be satisfied above 4.27.",
    )
    literals = param.Integer(3, bounds=(1, 6), doc="The literals in each clause.")

    def counts(self, size: int) -> tuple[int, int]:
        return size, round(self.ratio * size) * (2**self.literals - self.literals - 1)

    def peak_bytes(self, size: int) -> int:
        return 40 * size + round(self.ratio * size) * (100 * self.literals + 40 * 2**self.literals)

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        if size < self.literals:
            raise InputError(f"Clauses of {self.literals} literals need at least as many variables, not {size}.")
        variables = np.zeros((round(self.ratio * size), self.literals), np.int64)
        for drawn in range(self.literals):
            # Floyd's way to draw without repeats: a variable that is taken gives way to the highest one on offer.
            highest = size - self.literals + 1 + drawn
            picks = rng.integers(1, highest, len(variables), endpoint=True)
            variables[:, drawn] = np.where((variables == picks[:, None]).any(axis=1), highest, picks)
        return applications.max_sat(variables * random_spins(variables.shape, rng), num_variables=size)


@FAMILIES.register
class Knapsack(Application):
    """Pack the random items of the greatest value that fit. Heavier items tend to be worth more."""

    key = "knapsack"
    title = "Knapsack"
    rank = 56
    size_help = "items"
    default_size = 30

    limits = param.Integer(1, bounds=(1, 100), softbounds=(1, 10), doc="Kinds of weight, each with its own capacity.")
    room = param.Number(0.5, bounds=(0, 1), step=0.05, doc="Each capacity, as a share of what all the items weigh.")

    def counts(self, size: int) -> tuple[int, int]:
        return size, (size + 1) * self.limits

    def peak_bytes(self, size: int) -> int:
        return size * (150 + 100 * self.limits)

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        weights = rng.integers(1, 100, (size, self.limits), endpoint=True)
        values = weights.sum(axis=1) // self.limits + rng.integers(1, 50, size, endpoint=True)
        return applications.knapsack(np.column_stack([values, weights]), np.floor(self.room * weights.sum(axis=0)))


@FAMILIES.register
class Assignment(Application):
    """Give each worker one task, and each task one worker, at the least total of random costs."""

    key = "assignment"
    title = "Assignment"
    rank = 57
    size_help = "workers, and as many tasks"
    default_size = 10

    def counts(self, size: int) -> tuple[int, int]:
        return size**2, 2 * size * (size + 1)

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        return applications.assignment(rng.integers(1, 100, (size, size), endpoint=True))


class _OnAMap(Application):
    size_help = "nodes"
    default_size = 60
    smallest_size = 3

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        return problem.extras["positions"]


@FAMILIES.register
class IndependentSet(_OnAMap):
    """Choose as many nodes of a random map as possible, with no two of them neighbours."""

    key = "independent_set"
    title = "Independent set"
    rank = 58

    def counts(self, size: int) -> tuple[int, int]:
        return size, 3 * (3 * size - 6)

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        borders, points = _random_map(size, rng)
        return applications.independent_set(borders, positions=points)


@FAMILIES.register
class Bisection(_OnAMap):
    """Split a random map into two halves of equal size, with as few edges as possible between them."""

    key = "bisection"
    title = "Graph bisection"
    rank = 59

    def counts(self, size: int) -> tuple[int, int]:
        return size, 3 * size - 6 + size + 1

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        return applications.bisection(*_random_map(size, rng))
