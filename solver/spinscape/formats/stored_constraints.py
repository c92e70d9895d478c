"""The domains and rows of a constrained model, as the arrays of Spinscape's own file."""

import numpy as np
import scipy.sparse

from spinscape.constraints.model import LARGEST_INTEGER, ConstrainedModel
from spinscape.constraints.rows import Products, Rows
from spinscape.formats.checks import check_rows, require
from spinscape.formats.hdf import Hdf
from spinscape.model import Model

_DOMAINS = {"squares": "f", "lower": "i", "upper": "i", "spins": "b"}
_ROWS = {"lower": "f", "upper": "f", "weights": "f", "squared": "b"}
_PRODUCTS = {"rows": "i", "first": "i", "second": "i", "weights": "f"}


def constraint_arrays(model: ConstrainedModel) -> dict[str, np.ndarray]:
    rows, matrix = model.rows, model.rows.matrix
    arrays = {"matrix/starts": matrix.indptr, "matrix/columns": matrix.indices, "matrix/weights": matrix.data}
    for group, owner, names in (
        ("domains", model, _DOMAINS),
        ("rows", rows, _ROWS),
        ("products", rows.products, _PRODUCTS),
    ):
        arrays |= {f"{group}/{name}": getattr(owner, name) for name in names}
    return {f"constraints/{path}": array for path, array in arrays.items()}


def read_constrained(hdf: Hdf, objective: Model) -> ConstrainedModel:
    squares, lower, upper, spins = _vectors(hdf, "domains", _DOMAINS)
    require(len(lower) == objective.size, "the bounds do not match the variables")
    require(((lower >= -LARGEST_INTEGER) & (lower <= upper) & (upper <= LARGEST_INTEGER)).all(), "bounds cross")
    require((abs(lower[spins]) == 1).all() and (abs(upper[spins]) == 1).all(), "a spin is bounded by other than 1")
    model = ConstrainedModel(objective, squares, lower, upper, spins, _read_rows(hdf, objective.size))
    require(not model.squares[model.spins].any(), "a spin is squared")
    require((model.bits | model.spins)[objective.terms.sites].all(), "a higher-order term holds an integer")
    return model


def _read_rows(hdf: Hdf, size: int) -> Rows:
    lower, upper, prices, squared = _vectors(hdf, "rows", _ROWS)
    columns, weights = _vectors(hdf, "matrix", {"columns": "i", "weights": "f"})
    starts = hdf.array("problem/constraints/matrix/starts", "i")
    check_rows("constraints", len(lower), size, starts, columns)
    products = Products(*_vectors(hdf, "products", _PRODUCTS))
    for numbers, count in ((products.rows, len(lower)), (products.first, size), (products.second, size)):
        require(((numbers >= 0) & (numbers < count)).all(), "a product names a variable or a row that does not exist")
    matrix = scipy.sparse.csr_array((weights, columns, starts), (len(lower), size))
    return Rows.of(matrix, lower, upper, products, prices, squared)


def _vectors(hdf: Hdf, group: str, kinds: dict[str, str]) -> list[np.ndarray]:
    vectors = [hdf.array(f"problem/constraints/{group}/{name}", kind) for name, kind in kinds.items()]
    require(all(vector.shape == (vectors[0].size,) for vector in vectors), f"the constraints' {group} differ in length")
    return vectors
