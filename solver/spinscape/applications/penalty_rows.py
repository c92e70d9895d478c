"""The constraints for which an application's penalties stand, so that a search can keep to them."""

import numpy as np
import scipy.sparse

from spinscape.applications.common import VERSION
from spinscape.constraints.rows import Rows
from spinscape.problem import Problem


def penalty_rows(problem: Problem) -> Rows | None:
    """Over the problem's bits. They only guide the search, so a problem that was edited since comes to no harm."""
    record, size = problem.origin.get("application", {}), problem.num_variables
    if record.get("version") != VERSION or problem.is_constrained or problem.vartype != "BINARY":
        return None
    bits, side = np.arange(size), round(size**0.5)
    if record["kind"] == "tsp" and side**2 == size:
        return _sums(np.concatenate([bits.reshape(side, side), bits.reshape(side, side).T]), size, 1)
    if record["kind"] == "colouring" and not size % record["colours"]:
        return _sums(bits.reshape(-1, record["colours"]), size, 1)
    if record["kind"] == "portfolio" and record["choose"]:
        return _sums(bits[None], size, record["choose"])
    return None


def _sums(groups: np.ndarray, size: int, total: int) -> Rows:
    entries = np.ones(groups.size), groups.ravel(), np.arange(len(groups) + 1) * groups.shape[1]
    return Rows.of(scipy.sparse.csr_array(entries, shape=(len(groups), size)), total, total)
