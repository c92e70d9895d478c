"""Rows with slack bits, read off the couplings of their least bit.

Slack bits belong to one row and nothing else, so the couplings of each are a multiple of that row's coefficients.
Two sites whose couplings to all others are in proportion are twins.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from spinscape.kernels.jit import lean_kernel
from spinscape.model import Model
from spinscape.reduction.recovery.penalties import Penalties

_MOST_ROWS = 2000


def recover_slack_rows(model: Model) -> Penalties | None:
    size, matrix = model.size, model.couplings.matrix()
    probes = np.random.default_rng(0).uniform(-1, 1, (size, 2))
    twins = np.arange(size)
    _find_twins(model.couplings.arrays, probes, matrix @ probes, twins)
    classes = connected_components(scipy.sparse.csr_array((np.ones(size), (np.arange(size), twins)), (size, size)))[1]
    members = np.split(np.argsort(classes, kind="stable"), np.cumsum(np.bincount(classes))[:-1])
    found = [row for sites in [each for each in members if len(each) > 1][:_MOST_ROWS] if (row := _row(model, sites))]
    return Penalties.joined(found) if found else None


def _row(model: Model, twins: np.ndarray) -> Penalties | None:
    """None unless its coefficients are whole multiples of the least twin's. Rows of ±1 are left to `cliques`."""
    starts, neighbours, weights = model.couplings.arrays

    def couplings_of(site: int) -> np.ndarray:
        entries, row = slice(starts[site], starts[site + 1]), np.zeros(model.size)
        row[neighbours[entries]] = weights[entries]
        return row

    # Each twin's coupling to a third site is in proportion to its own coefficient.
    outside = np.abs(couplings_of(twins[0]))
    outside[twins] *= 1e-30
    third = int(outside.argmax())
    others, to_third = twins[twins != third], couplings_of(third)
    if len(others) < 2 or not to_third[others].all():
        return None
    least, second = others[np.argsort(np.abs(to_third[others]), kind="stable")[:2]]
    if third in twins and abs(couplings_of(second)[third]) < abs(couplings_of(second)[least]):
        least, third, to_third = third, least, couplings_of(least)
    row = couplings_of(least)
    strength = row[second] * row[third] / to_third[second]
    if not strength > 0:
        return None
    row[least] = strength
    row /= strength
    whole = np.rint(row)
    if np.abs(row - whole).max() > 1e-6 or not 1 < np.abs(whole).max() < 2**40 or not whole[twins].all():
        return None
    whole *= 1 if whole.sum() >= 0 else -1
    # A twin's own cost misleads least where its coefficient is large. A sum of spins moves in steps of two.
    largest, total = twins[np.abs(whole[twins]).argmax()], whole.sum()
    centre = total + 2 * np.rint((-model.linear[largest] / (strength * whole[largest]) - total) / 2)
    if abs(centre) > np.abs(whole).sum():
        return None
    return Penalties(scipy.sparse.csr_array(whole[None]), np.array([strength]), np.array([centre]), np.zeros(1))


@lean_kernel
def _find_twins(couplings: tuple, probes: np.ndarray, sums: np.ndarray, twins: np.ndarray) -> None:
    """Each site's first twin. Rows are in proportion if their sums against two random probes are."""
    starts, neighbours, weights = couplings
    for site in range(len(twins)):
        for entry in range(starts[site], starts[site + 1]):
            other, weight = neighbours[entry], weights[entry]
            if other > site or starts[site + 1] - starts[site] < 3:
                break
            first = (sums[site, 0] - weight * probes[other, 0]) * (sums[other, 1] - weight * probes[site, 1])
            second = (sums[site, 1] - weight * probes[other, 1]) * (sums[other, 0] - weight * probes[site, 0])
            if abs(first - second) < 1e-11 * abs(first):
                twins[site] = other
                break
