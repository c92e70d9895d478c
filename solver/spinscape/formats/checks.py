"""What a stored problem must satisfy. Kernels index these arrays unchecked, so a bad one must never reach them."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.families import FAMILIES
from spinscape.formats.limits import Limits
from spinscape.model import Couplings, Terms


def require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise InputError(f"The file is damaged: {otherwise}.")


def is_finite_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def checked_couplings(size: int, starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray) -> Couplings:
    check_rows("couplings", size, size, starts, neighbours)
    require(weights.shape == neighbours.shape, "the couplings' weights and neighbours differ in number")
    require(np.isfinite(weights).all(), "a coupling is NaN or infinite")
    couplings = Couplings(starts, neighbours, weights)
    matrix = couplings.matrix()
    require(matrix.has_canonical_format, "a variable's neighbours are out of order or repeated")
    pattern = scipy.sparse.csr_array((np.ones(len(weights), bool), matrix.indices, matrix.indptr), matrix.shape)
    require(not pattern.diagonal().any(), "a variable is coupled to itself")
    mirror = matrix.tocsc()
    mirrored = zip((mirror.indptr, mirror.indices, mirror.data), couplings.arrays, strict=True)
    require(all(np.array_equal(*pair) for pair in mirrored), "the couplings are not symmetric")
    return couplings


def checked_terms(size: int, starts: np.ndarray, sites: np.ndarray, weights: np.ndarray, binary: bool) -> Terms:
    require(weights.ndim == 1, "the terms' weights are not a vector")
    check_rows("terms", len(weights), size, starts, sites)
    terms = Terms(starts, sites, weights, binary)
    require((terms.degrees >= 3).all(), "a higher-order term has fewer than three variables")
    members = scipy.sparse.csr_array(
        (np.ones(len(sites), bool), terms.sites, terms.starts), (len(terms), size), copy=True
    )
    members.sum_duplicates()
    require(members.nnz == len(sites), "a term has a variable twice")
    return terms


def check_origin(origin: dict[str, Any], limits: Limits) -> None:
    """A family's layout is rebuilt from the origin, so its size is held to the limits too."""
    key = origin.get("family")
    require(isinstance(key, str | None), "the family is not a name")
    if key is not None and key in FAMILIES:
        require(isinstance(origin.get("options"), dict), "the family's options are missing")
        family = FAMILIES[key].configure(**origin["options"])
        if "size" in origin:
            require(type(origin["size"]) is int and origin["size"] >= 0, "the family's size is not a count")
            limits.check_bytes(8 * family.counts(origin["size"])[0], "The family's layout")


def check_rows(what: str, rows: int, size: int, starts: np.ndarray, sites: np.ndarray) -> None:
    require(starts.shape == (rows + 1,) and sites.ndim == 1, f"the {what} have the wrong shape")
    ordered = starts[0] == 0 and starts[-1] == len(sites) and (starts[1:] >= starts[:-1]).all()
    require(ordered, f"the {what}' row starts are out of order")
    require(not len(sites) or 0 <= sites.min() <= sites.max() < size, f"the {what} name a variable that does not exist")
