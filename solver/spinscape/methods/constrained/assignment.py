"""Finding a permutation in a model's rows, and a tour in its objective."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, depth_first_order

from spinscape.constraints.model import ConstrainedModel

_HIGHEST_RANK = 4
_SMALLEST_SIDE = 5
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True, eq=False)
class Assignment:
    """Item i goes to place p[i], at a cost of sum_i linear[i, p[i]] + sum_(i,j) pairs[(i, j), (p[i], p[j])] / 2."""

    cells: np.ndarray
    """(n, n): the bit for each item and place. Items that only fill spare places have -1."""
    linear: np.ndarray
    pairs: scipy.sparse.csr_array

    def values(self, places: np.ndarray) -> np.ndarray:
        values, chosen = np.zeros(self.cells.max() + 1, np.int64), self.cells[np.arange(len(places)), places]
        values[chosen[chosen >= 0]] = 1
        return values

    def transposed(self) -> "Assignment":
        return Assignment(self.cells.T, self.linear.T, self.pairs.T.tocsr())

    def factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Flows and distances, each (rank, n, n), whose products sum to `pairs`; None if that takes too many.

        Koopmans and Beckmann's form has rank 1, or 2 where both are asymmetric. This is Gaussian elimination, with
        a random projection to find a row that is not yet explained.
        """
        size, pairs = len(self.cells), self.pairs
        flows, distances = np.zeros((2, 0, size**2))
        probe = np.random.default_rng(0).uniform(1, 2, size**2)
        left = pairs @ probe
        noise = _NEGLIGIBLE * (abs(pairs) @ probe).max(initial=0)
        while np.abs(left).max() > noise:
            if len(flows) == _HIGHEST_RANK:
                return None
            row = int(np.abs(left).argmax())
            distance = pairs[[row]].toarray()[0] - (flows[:, [row]] * distances).sum(axis=0)
            column = int(np.abs(distance).argmax())
            flow = (pairs[:, [column]].toarray()[:, 0] - (distances[:, [column]] * flows).sum(axis=0)) / distance[
                column
            ]
            left -= flow * (distance * probe).sum()
            flows, distances = np.vstack([flows, flow]), np.vstack([distances, distance])
        return flows.reshape(-1, size, size), distances.reshape(-1, size, size)


@dataclass(frozen=True, eq=False)
class Tour:
    """An assignment of stops to cities in which only consecutive stops are joined."""

    assignment: Assignment
    stops: np.ndarray
    """Its items, in the order of the journey."""
    distances: np.ndarray
    """An open journey is closed through one more city, the last."""

    def values(self, cities: np.ndarray) -> np.ndarray:
        places = np.empty(len(self.stops), np.int64)
        places[self.stops] = np.roll(cities, -1 - int(cities.argmax()))[: len(places)]
        return self.assignment.values(places)


def find_assignment(model: ConstrainedModel) -> Assignment | None:
    """If the rows say that each item takes one place and each place at most one item, and nothing else."""
    rows, matrix = model.rows, model.rows.matrix
    unit = (np.abs(matrix.data) == 1).all() and not (len(rows.products) or len(model.objective.terms))
    if not (unit and model.bits.all() and rows.hard.all() and len(rows) >= 2 * _SMALLEST_SIDE):
        return None
    signs, lengths = matrix.sum(axis=1), np.diff(matrix.indptr)
    most, least = np.where(signs > 0, rows.upper, -rows.lower), np.where(signs > 0, rows.lower, -rows.upper)
    if (np.abs(signs) != lengths).any() or (most != 1).any() or (np.bincount(matrix.indices) != 2).any():
        return None
    ends = matrix.tocsc().indices.reshape(-1, 2)
    if len(ends) != model.size:
        return None
    graph = scipy.sparse.csr_array((np.ones(model.size), tuple(ends.T)), shape=(len(rows),) * 2)
    is_item = breadth_first_order(graph, 0, directed=False)[1] == 0
    if (2 * is_item.sum(), least[~is_item].min()) > (len(rows), least[is_item].min(initial=1)):
        is_item = ~is_item
    items, size = int(is_item.sum()), int((~is_item).sum())
    crossing = (is_item[ends[:, 0]] != is_item[ends[:, 1]]).all() and items * size == model.size
    if not crossing or (least[is_item] != 1).any() or (items < size and (least[~is_item] > 0).any()):
        return None
    numbers = np.where(is_item, np.cumsum(is_item), np.cumsum(~is_item)) - 1
    item, place = numbers[np.where(is_item[ends[:, :1]], ends, ends[:, ::-1])].T
    cells, linear = np.full((size, size), -1), np.zeros((size, size))
    cells[item, place], linear[item, place] = np.arange(model.size), model.objective.linear
    if np.count_nonzero(cells >= 0) != model.size:
        return None

    couplings = model.objective.couplings
    first, second = np.repeat(np.arange(model.size), couplings.degrees), couplings.neighbours
    # Two bits of one row are never both set.
    possible = (item[first] != item[second]) & (place[first] != place[second]) & (couplings.weights != 0)
    first, second = first[possible], second[possible]
    where = item[first] * size + item[second], place[first] * size + place[second]
    pairs = scipy.sparse.csr_array((couplings.weights[possible].astype(np.float64), where), shape=(size**2,) * 2)
    return Assignment(cells, linear, pairs)


def find_tour(assignment: Assignment) -> Tour | None:
    if (assignment.cells < 0).any():
        return None
    return _tour_along_items(assignment) or _tour_along_items(assignment.transposed())


def _tour_along_items(assignment: Assignment) -> Tour | None:
    size, pairs = len(assignment.cells), assignment.pairs
    joined = np.diff(pairs.indptr).reshape(size, size) > 0
    degrees = joined.sum(axis=1)
    if degrees.max() > 2 or connected_components(joined)[0] > 1:
        return None
    stops, closed = depth_first_order(joined, int(degrees.argmin()))[0], degrees.min() == 2
    legs = pairs[(stops * size + np.roll(stops, -1))[: size if closed else -1]].toarray()
    # What a stop costs whichever city it is, or a city at whichever stop, is the same for every tour.
    extra = assignment.linear[stops] - assignment.linear[stops[1]]
    noise = _NEGLIGIBLE * max(np.abs(legs).max(), np.abs(assignment.linear).max())
    if np.ptp(legs, axis=0).max() > noise or np.ptp(extra if closed else extra[1:-1], axis=1).max() > noise:
        return None
    distances = legs[0].reshape(size, size)
    if not closed:
        distances = np.block([[distances, extra[-1:].T], [extra[:1], np.zeros((1, 1))]])
    skew = distances - distances.T
    # Likewise a toll for leaving or entering a city, which can make symmetric distances look otherwise.
    if np.abs(skew - (skew[:, :1] - skew[:, :1].T)).max() <= 10 * noise:
        distances = (distances + distances.T) / 2
    return Tour(assignment, stops, distances)
