"""Rows with their strengths, and what is left of a model without them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse

from spinscape.model import Couplings, Model

ROUNDING = 1e-12
"""What is left of a weight counts as nothing below this share of it."""


@dataclass(frozen=True, eq=False)
class Penalties:
    """Row r adds strengths[r] (matrix[r]·s − centres[r])² / 2, and holds within `reaches[r]` of its centre.

    The reach of an equation is 0. That of "at most one" is 1, where both allowed sums cost the same.
    """

    matrix: scipy.sparse.csr_array
    strengths: np.ndarray
    centres: np.ndarray
    reaches: np.ndarray

    def __len__(self) -> int:
        return len(self.centres)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = zip(*((part.strengths, part.centres, part.reaches) for part in parts), strict=True)
        return cls(scipy.sparse.vstack([part.matrix for part in parts], format="csr"), *map(np.concatenate, columns))

    def taken_from(self, model: Model) -> Model:
        """A model with the same energy wherever the rows hold."""
        weighted = scipy.sparse.diags_array(self.strengths) @ self.matrix
        pairs = (self.matrix.T @ weighted).tocsr()
        squares = pairs.diagonal()
        pairs.setdiag(0)
        left = (model.couplings.matrix() - pairs).tocsr()
        left.data[np.abs(left.data) <= ROUNDING * np.repeat(squares, np.diff(left.indptr))] = 0
        left = left.multiply(left.T != 0).tocsr() if not left.data.all() else left
        left.eliminate_zeros()
        left.sort_indices()
        pulls = weighted.T @ self.centres
        fields = np.where(np.abs(model.linear + pulls) <= ROUNDING * np.abs(pulls), 0, model.linear + pulls)
        offset = model.offset - (squares.sum() + self.strengths @ (self.centres**2 - self.reaches**2)) / 2
        return Model(fields, Couplings(left.indptr, left.indices, left.data), offset=offset)
