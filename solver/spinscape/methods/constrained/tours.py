"""Iterated local search on a tour: 2-opt and Or-opt over near neighbours, after a double bridge (Martin, Otto and
Felten, 1991). Where distances are asymmetric, nothing is ever reversed.
"""

from typing import Any

import numpy as np

from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.methods.constrained.assignment import Tour
from spinscape.methods.constrained.moves import below, uniform

_TALLY = np.dtype([("base", "f8"), ("best", "f8"), ("move", "i8"), ("random", "u8")])
_NOW, _BASE, _BEST, _POSITION, _SPARE, _ACTIVE = range(6)
_NEIGHBOURS = 10


class TourWalker:
    stage = "improving the tour"

    def __init__(self, tour: Tour, seed: int) -> None:
        self._tour, size = tour, len(tour.distances)
        self._tally = np.array([(np.inf, np.inf, 0, seed)], _TALLY)
        self._orders = np.tile(np.random.default_rng(seed).permutation(size), (6, 1))
        # Paying each city's shortest way out and in beforehand changes no tour's rank, and makes nearness telling.
        distances = tour.distances + np.diag(np.full(size, np.inf))
        self._symmetric = np.array_equal(distances, distances.T)
        if not self._symmetric:
            distances -= distances.min(axis=1, keepdims=True)
            distances -= distances.min(axis=0)
        self._distances = distances
        self._nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(size - 1, _NEIGHBOURS)].copy()
        self._noise = 1e-12 * np.abs(tour.distances).max()

    def advance(self, steps: int) -> None:
        _search(self._tally, self._orders, self._distances, self._nearest, self._symmetric, self._noise, steps)

    @property
    def moves(self) -> int:
        return int(self._tally["move"][0])

    def best(self) -> np.ndarray:
        return self._tour.values(self._orders[_BEST])

    def current(self) -> np.ndarray:
        return self._tour.values(self._orders[_BASE])


@lean_kernel
def _search(
    tallies: np.ndarray,
    orders: np.ndarray,
    distances: np.ndarray,
    nearest: np.ndarray,
    symmetric: bool,
    noise: float,
    kicks: int,
) -> None:
    tally, now, active, size = tallies[0], orders[_NOW], orders[_ACTIVE], orders.shape[1]
    for _ in range(kicks):
        for place in range(size):
            now[place] = orders[_BASE, place]
            orders[_POSITION, now[place]], active[place] = place, tally.move == 0
        tally.move += 1
        for _ in range(1 + below(tally, 2)):
            _kick(tally, orders)
        improving = True
        while improving:
            improving = False
            for city in range(size):
                while active[city]:
                    active[city] = 0
                    improving |= _improve(orders, distances, nearest, symmetric, noise, city)
        length, spread = 0.0, 0.0
        for place in range(size):
            length += distances[now[place - 1], now[place]]
            spread += distances[place, nearest[place, -1]] - distances[place, nearest[place, 0]]
        # A slightly longer tour is taken now and then, so that the search does not stay in one funnel.
        if length <= tally.base - 0.07 * spread / size * np.log(uniform(tally)):
            tally.base = length
            for place in range(size):
                orders[_BASE, place] = now[place]
                if length < tally.best:
                    orders[_BEST, place] = now[place]
            tally.best = min(tally.best, length)


@subroutine
def _kick(tally: Any, orders: np.ndarray) -> None:
    """Three stretches in a row come in the opposite order."""
    size = orders.shape[1]
    start, longest = below(tally, size), max(1, min(30, (size - 1) // 3))
    first, second, third = 1 + below(tally, longest), 1 + below(tally, longest), 1 + below(tally, longest)
    _swap_stretches(orders, start, first, first + second)
    _swap_stretches(orders, start, first + second, first + second + third)


@subroutine
def _improve(
    orders: np.ndarray, distances: np.ndarray, nearest: np.ndarray, symmetric: bool, noise: float, city: int
) -> bool:
    """Make the first move that shortens the tour by giving the city a nearer neighbour."""
    now, position, size = orders[_NOW], orders[_POSITION], orders.shape[1]
    start = position[city]
    after, before = now[(start + 1) % size], now[start - 1]
    for near in nearest[city]:
        place = position[near]
        ahead, gain = (place - start) % size, distances[city, after] - distances[city, near]
        if symmetric and near != before:
            following, preceding = now[(place + 1) % size], now[place - 1]
            if near != after and gain + distances[near, following] - distances[after, following] > noise:
                _reverse(orders, start, ahead)
                return True
            saved = distances[city, before] - distances[city, near] + distances[near, preceding]
            if near != after and saved - distances[before, preceding] > noise:
                _reverse(orders, (start - 1) % size, ahead)
                return True
        if gain > 0:
            last = now[place - 1]
            for beyond in nearest[last]:
                end, previous = (position[beyond] - start - 1) % size, now[position[beyond] - 1]
                closing = distances[previous, beyond] - distances[previous, after] if end >= ahead else -np.inf
                if gain + distances[last, near] - distances[last, beyond] + closing > noise:
                    _swap_stretches(orders, start, ahead - 1, end)
                    return True
    return False


@subroutine
def _swap_stretches(orders: np.ndarray, start: int, middle: int, end: int) -> None:
    """Of the `end` cities after position `start`, the first `middle` go behind the others."""
    size = orders.shape[1]
    for offset in (0, middle, end):
        _activate(orders, start + offset)
    for offset in range(end):
        orders[_SPARE, offset] = orders[_NOW, (start + 1 + (offset + middle) % end) % size]
    _put_back(orders, start, end)


@subroutine
def _reverse(orders: np.ndarray, start: int, count: int) -> None:
    _activate(orders, start)
    _activate(orders, start + count)
    for offset in range(count):
        orders[_SPARE, offset] = orders[_NOW, (start + count - offset) % orders.shape[1]]
    _put_back(orders, start, count)


@subroutine
def _put_back(orders: np.ndarray, start: int, count: int) -> None:
    for offset in range(count):
        place = (start + 1 + offset) % orders.shape[1]
        orders[_NOW, place], orders[_POSITION, orders[_SPARE, offset]] = orders[_SPARE, offset], place


@subroutine
def _activate(orders: np.ndarray, place: int) -> None:
    """Both ends of the leg that leaves this position are worth another look."""
    for end in (place, place + 1):
        orders[_ACTIVE, orders[_NOW, end % orders.shape[1]]] = 1
