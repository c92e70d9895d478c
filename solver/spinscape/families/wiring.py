"""Random couplings on regular graphs, written straight into symmetric CSR from index arithmetic.

A weight is a hash of the instance's key and the two sites, so both rows of a pair get the same number with no edge
list, sort or second pass. Sites are numbered as dwave.graphs numbers them.
"""

import math

import numpy as np

from spinscape.kernels.jit import inline, kernel
from spinscape.model import Couplings, Model

CHIMERA, PEGASUS, ZEPHYR, COMPLETE, LATTICE = range(5)
DISTRIBUTIONS = ("qubo", "pm1", "gaussian", "integer")
_QUBO, _PM1, _GAUSSIAN, _INTEGER = range(4)

# How far along its length each of Pegasus's 12 vertical, then 12 horizontal, tracks is shifted.
PEGASUS_SHIFTS = np.repeat([[2, 10, 6], [6, 2, 10]], 4, axis=1)


def random_model(
    graph: tuple[int, int, int, int], sites: int, degree: int, present: np.ndarray | None, distribution: str, key: int
) -> Model:
    """A spin model on `graph`: its kind and the three numbers that give its shape.

    The graph has `sites` sites of at most `degree` neighbours. The variables are those that the mask `present` keeps.
    """
    size, variable_of = sites, np.empty(0, np.int32)
    if present is not None:
        size, variable_of = int(present.sum()), np.cumsum(present, dtype=np.int32) - 1
        variable_of[~present] = -1
    fields, starts = np.empty(size), np.zeros(size + 1, np.int64)
    neighbours, weights = np.empty(size * degree, np.int32), np.empty(size * degree, np.float32)
    draw = (DISTRIBUTIONS.index(distribution), np.uint64(key))
    _fill_rows(graph, sites, variable_of, draw, np.empty(degree, np.int64), fields, (starts, neighbours, weights))
    return Model(fields, Couplings(starts, neighbours[: starts[-1]], weights[: starts[-1]]))


@kernel
def _fill_rows(
    graph: tuple, sites: int, variable_of: np.ndarray, draw: tuple, around: np.ndarray, fields: np.ndarray, rows: tuple
) -> None:
    """J_ij is the drawn number; or for a QUBO Q, J_ij = Q_ij / 4 and h_i = Q_ii / 2 + sum_j J_ij.

    `variable_of` (sites,) is -1 at a missing site, and empty where none is missing. `around` is scratch space.
    """
    starts, neighbours, weights = rows
    distribution, key = draw
    from_qubo = distribution in (_QUBO, _INTEGER)
    whole = len(variable_of) == 0
    entry = 0
    for site in range(sites):
        variable = site if whole else variable_of[site]
        if variable < 0:
            continue
        field = _random_weight(distribution, key, site, site) / 2
        for place in range(_neighbours(graph, site, around)):
            other = around[place]
            neighbour = other if whole else variable_of[other]
            if neighbour >= 0:
                weight = _random_weight(distribution, key, min(site, other), max(site, other))
                neighbours[entry] = neighbour
                weights[entry] = weight / 4 if from_qubo else weight
                field += weight / 4
                entry += 1
        fields[variable] = field if from_qubo else 0.0
        starts[variable + 1] = entry


@kernel
def _random_weight(distribution: int, key: np.uint64, low: int, high: int) -> float:
    """Draw number (low, high) of the SplitMix64 stream that starts at `key`."""
    bits = key + np.uint64(low << 32 | high) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    # 24 bits, so that single precision holds a QUBO's coefficients exactly.
    uniform = (np.int64(bits >> np.uint64(40)) + 0.5) / 2**24
    if distribution == _QUBO:
        return 2 * uniform - 1
    if distribution == _INTEGER:
        return math.floor(63 * uniform) - 31.0
    if distribution == _PM1:
        return 2.0 * math.floor(2 * uniform) - 1
    angle = 2 * math.pi * np.int64(bits & np.uint64(0xFFFFFF)) / 2**24
    return math.sqrt(-2 * math.log(uniform)) * math.cos(angle)


@inline
def _neighbours(graph: tuple, site: int, around: np.ndarray) -> int:
    """Put the site's neighbours in `around`, ascending, and return how many there are."""
    kind, first, second, third = graph
    if kind == CHIMERA:
        return _chimera(first, second, site, around)
    if kind == PEGASUS:
        return _pegasus(first, site, around)
    if kind == ZEPHYR:
        return _zephyr(first, site, around)
    if kind == LATTICE:
        return _lattice(first, second, third, site, around)
    for place in range(first - 1):
        around[place] = place + (place >= site)
    return first - 1


@kernel
def _insert(around: np.ndarray, count: int, site: int, exists: bool) -> int:
    """Add a site, if it exists, to the `count` ascending ones, and return the new count."""
    if not exists:
        return count
    place = count
    while place > 0 and around[place - 1] > site:
        around[place] = around[place - 1]
        place -= 1
    around[place] = site
    return count + 1


@inline
def _chimera(rows: int, columns: int, site: int, around: np.ndarray) -> int:
    """Site ((row * columns + column) * 2 + u) * 4 + k meets its cell's other shore, and its line's next cells."""
    cell, horizontal = site // 8, site // 4 % 2
    for k in range(4):
        around[k] = 8 * cell + 4 * (1 - horizontal) + k
    stride, along, length = (8, cell % columns, columns) if horizontal else (8 * columns, cell // columns, rows)
    count = _insert(around, np.int64(4), site - stride, along > 0)
    return _insert(around, count, site + stride, along < length - 1)


@inline
def _pegasus(m: int, site: int, around: np.ndarray) -> int:
    """Site ((u * m + w) * 12 + k) * (m - 1) + z meets the next in line, its twin, and the 12 tracks that it crosses."""
    track, z = divmod(site, m - 1)
    u, w, k = track // (12 * m), track // 12 % m, track % 12
    around[0] = (track ^ 1) * (m - 1) + z
    count = _insert(around, np.int64(1), site - 1, z > 0)
    count = _insert(around, count, site + 1, z < m - 2)
    for other_k in range(12):
        other_w, other_z = z + (other_k < PEGASUS_SHIFTS[u, k]), w - (k < PEGASUS_SHIFTS[1 - u, other_k])
        other = (((1 - u) * m + other_w) * 12 + other_k) * (m - 1) + other_z
        count = _insert(around, count, other, 0 <= other_z < m - 1)
    return count


@inline
def _zephyr(m: int, site: int, around: np.ndarray) -> int:
    """Site (((u * (2m + 1) + w) * 4 + k) * 2 + j) * m + z meets two in line, two beside it and 16 that it crosses."""
    track, z = divmod(site, m)
    u, w = divmod(track // 8, 2 * m + 1)
    j = track % 2
    count = np.int64(0)
    for step in range(2):
        in_line, beside = z - 1 + 2 * step, z - 1 + j + step
        count = _insert(around, count, track * m + in_line, 0 <= in_line < m)
        count = _insert(around, count, (track ^ 1) * m + beside, 0 <= beside < m)
    first_crossed = ((1 - u) * (2 * m + 1) + 2 * z + j) * 8
    for crossed in range(first_crossed, first_crossed + 16):
        other_z = (w - crossed % 2) // 2
        count = _insert(around, count, crossed * m + other_z, 0 <= other_z < m)
    return int(count)


@inline
def _lattice(side: int, dimension: int, periodic: int, site: int, around: np.ndarray) -> int:
    # On a side of two, the bond that wraps round would repeat the direct one.
    wraps = periodic == 1 and side > 2
    count, stride = np.int64(0), 1
    for _ in range(dimension):
        along = site // stride % side
        for other in range(along - 1, along + 2, 2):
            count = _insert(around, count, site + (other % side - along) * stride, wraps or 0 <= other < side)
        stride *= side
    return int(count)
