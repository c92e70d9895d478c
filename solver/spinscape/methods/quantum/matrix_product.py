"""The circuit on a matrix-product state, for models whose spins can be lined up so that every term is short.

A step slides a window along the line. The window is one dense tensor that holds a spin and all its neighbours, and
the tensors on either side are isometries. So each truncation is the best of its size, and its loss is known exactly.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import scipy.sparse

from spinscape.kernels.libraries import load_module
from spinscape.methods.quantum.circuit import FieldMoments, field_powers, initial_amplitudes, weights_by_degree
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

MOST_WINDOW = 14
# The weight that a truncation may drop even where the bond has room for it.
_NEGLIGIBLE = 1e-9
_SECONDS_PER_SITE, _SECONDS_PER_ENTRY = 1.5e-4, 2e-8
_SHOTS_AT_ONCE = 4096


@dataclass(frozen=True)
class Line:
    """Spin `order[p]` is at place p, and shares terms only with places `first[p]` to `last[p]`. Both ascend."""

    order: np.ndarray
    first: np.ndarray
    last: np.ndarray

    @classmethod
    def narrowest(cls, model: Model) -> Self:
        """The spins' own order, or the reverse Cuthill-McKee order if that is narrower."""
        terms = model.terms
        members = scipy.sparse.csr_array(
            (np.ones(len(terms.sites)), terms.sites, terms.starts), (len(terms), model.size)
        )
        links = (abs(model.couplings.matrix()) + members.T @ members + scipy.sparse.eye_array(model.size)).tocsr()
        banded = load_module("scipy.sparse.csgraph").reverse_cuthill_mckee(links, symmetric_mode=True)
        lines = []
        for order in (np.arange(model.size), banded):
            places = np.argsort(order)[links.indices]
            first, last = (end.reduceat(places, links.indptr[:-1])[order] for end in (np.minimum, np.maximum))
            lines.append(cls(order, np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(last)))
        return min(lines, key=lambda line: line.window)

    @property
    def window(self) -> int:
        """The most spins that one rotation spans."""
        return int((self.last - self.first).max()) + 1

    def step_seconds(self, max_bond: int) -> float:
        """About how long one step takes if every bond is full."""
        bond = min(max_bond, 2 ** min(len(self.order) // 2, 30))
        entries = float(np.exp2(self.last - self.first + 1).sum()) * bond**2
        return _SECONDS_PER_SITE * len(self.order) + _SECONDS_PER_ENTRY * entries * max(1, bond / 32)

    def reversed(self) -> "Line":
        end = len(self.order) - 1
        return Line(self.order[::-1], end - self.last[::-1], end - self.first[::-1])


class MatrixProductState:
    """`_tensors` are (left bond, spin, right bond). All but the first are right isometries.

    A step leaves them the other way round, so it ends by reversing the line.
    """

    name = "matrix-product state"

    def __init__(self, model: Model, line: Line, max_bond: int) -> None:
        self._max_bond, self._forwards = max_bond, line
        self._fields = _local_fields(model, line)
        powers, by_degree = np.empty((model.size, 3)), 0.0
        for site, field in zip(line.order, self._fields, strict=True):
            powers[site] = field_powers(np.stack([-field.ravel(), field.ravel()], axis=1).ravel(), 0)
            weights = weights_by_degree(field.flatten())
            by_degree += weights @ np.arange(1, len(weights) + 1)
        self.moments = FieldMoments(powers, by_degree)
        self.discarded = 0.0

    def prepare(self, bias: np.ndarray) -> None:
        self._line, self._backwards, self.discarded = self._forwards, False, 0.0
        self._tensors = list(initial_amplitudes(bias)[self._line.order].reshape(-1, 1, 2, 1))

    def step(self, angle: float, run: Run) -> bool:
        line, taken = self._line, 0
        done: list[np.ndarray] = []
        fields = [field.T for field in self._fields[::-1]] if self._backwards else self._fields
        window = np.ones((1, 1))
        for place, field in enumerate(fields):
            if run.stopped:
                return False
            while len(done) < line.first[place]:
                window = self._split(window, done)
            for tensor in self._tensors[taken : line.last[place] + 1]:
                window = (window.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)).reshape(len(window), -1)
            taken, before = line.last[place] + 1, 2 ** (place - len(done))
            angles = angle * field.reshape(before, -1, 1)
            sin, cos = np.sin(angles), np.cos(angles)
            down, up = np.moveaxis(window.reshape(len(window), before, 2, angles.shape[1], -1), 2, 0)
            window = np.stack([sin * up + cos * down, cos * up - sin * down], axis=2).reshape(len(window), -1)
        while len(done) < len(fields):
            window = self._split(window, done)
        self._tensors = [np.ascontiguousarray(tensor.T) for tensor in reversed(done)]
        self._line, self._backwards = line.reversed(), not self._backwards
        return True

    def measure(self, shots: int, rng: np.random.Generator) -> States:
        counts = np.diff([*range(0, shots, _SHOTS_AT_ONCE), shots])
        return States(np.concatenate([self._measure(count, rng).words for count in counts]), shots)

    def amplitudes(self) -> np.ndarray:
        """All 2^n, numbered as a state vector's are."""
        whole = reduce(lambda left, right: np.tensordot(left, right, 1), self._tensors)[0, ..., 0]
        return whole.transpose(np.argsort(self._line.order)[::-1]).ravel()

    def _measure(self, shots: int, rng: np.random.Generator) -> States:
        """Spin by spin, each given those before it."""
        spins, given = np.empty((len(self._tensors), shots), np.int8), np.ones((shots, 1))
        every = np.arange(shots)
        for site, tensor in zip(self._line.order, self._tensors, strict=True):
            branches = (given @ tensor.reshape(len(tensor), -1)).reshape(shots, 2, -1)
            weights = np.einsum("sij,sij->si", branches, branches)
            spins[site] = up = (rng.random(shots) * weights.sum(axis=1) < weights[:, 1]).astype(np.int8)
            given = branches[every, up] / np.sqrt(weights[every, up])[:, None]
        return States.from_spins(spins.T)

    def _split(self, window: np.ndarray, done: list[np.ndarray]) -> np.ndarray:
        """Move the window's first spin to `done`, and return the rest."""
        matrix = window.reshape(2 * len(window), -1)
        weights, vectors = np.linalg.eigh(matrix @ matrix.T)
        tails = np.cumsum(weights.clip(0))
        dropped = max(int(np.searchsorted(tails, _NEGLIGIBLE)), len(weights) - self._max_bond)
        lost = tails[dropped - 1] if dropped else 0.0
        self.discarded += float(lost / tails[-1])
        done.append(vectors[:, dropped:].reshape(len(window), 2, -1))
        return vectors[:, dropped:].T @ matrix / np.sqrt(tails[-1] - lost)


def _local_fields(model: Model, line: Line) -> list[np.ndarray]:
    """F at each place, with an axis for each other spin of its window."""
    places, unit, terms = np.argsort(line.order), model.largest_weight or 1.0, model.terms
    fields = [
        np.full((2,) * (last - first), model.linear[site] / unit)
        for site, first, last in zip(line.order, line.first, line.last, strict=True)
    ]

    def add(members: np.ndarray, weight: float, values: np.ndarray) -> None:
        for own in members:
            product = weight / unit * (values[1] - values[0]) / 2
            for other in members[members != own]:
                product = product * values.reshape(2, *[1] * (line.last[own] - other - (other < own)))
            fields[own] += product

    spin, bit = np.array([-1.0, 1.0]), np.array([0.0, 1.0])
    for one, other, weight in zip(*model.couplings.pairs(), strict=True):
        if weight:
            add(places[[one, other]], float(weight), spin)
    for term, weight in enumerate(terms.weights):
        add(places[terms.sites[terms.starts[term] : terms.starts[term + 1]]], weight, bit if terms.binary else spin)
    return fields
