"""The low-rank relaxation's steps, in operators that NumPy's and CuPy's arrays share."""

from collections.abc import Callable
from typing import Any

import numpy as np


class ArrayRelaxation:
    """A `Relaxation` over float32 arrays of a back end's own kind. `product` gives rows @ J; `to_host`, a copy."""

    def __init__(
        self,
        vectors: Any,
        fields: Any,
        step: float,
        product: Callable[[Any], Any],
        to_host: Callable[[Any], np.ndarray],
    ) -> None:
        self._vectors = self._previous = vectors
        self._fields = fields
        self._step = float(step)
        self._product = product
        self._to_host = to_host

    def advance(self, momenta: np.ndarray) -> None:
        for momentum in momenta.tolist():
            ahead = self._vectors + momentum * (self._vectors - self._previous)
            gradient = self._product(ahead)
            gradient[0] += self._fields
            ahead -= self._step * gradient
            # A vector that lands exactly on the origin has no direction, so it is sent along the first axis.
            ahead[0] += 1e-15
            self._previous, self._vectors = self._vectors, ahead / (ahead * ahead).sum(axis=0) ** 0.5

    def vectors(self) -> np.ndarray:
        return self._to_host(self._vectors)
