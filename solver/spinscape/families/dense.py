"""Couplings on every pair of variables, in the memory of the matrix that they come from."""

import numpy as np

from spinscape.model import Couplings, narrowest


def every_pair(matrix: np.ndarray) -> Couplings:
    """The entries off the diagonal of a symmetric float64 matrix, which is overwritten."""
    size = len(matrix)
    width = max(size - 1, 0)
    cells = matrix.ravel()
    # Between one diagonal entry and the next lie `size` others, which move up to close the gaps.
    for row in range(width):
        cells[row * size : (row + 1) * size] = cells[row * (size + 1) + 1 : (row + 1) * (size + 1)]
    weights = narrowest(cells[: size * width])
    del matrix, cells
    places = np.arange(width, dtype=np.int32)
    neighbours = places + (places >= np.arange(size)[:, None])
    return Couplings(np.arange(size + 1) * width, neighbours.ravel(), weights)
