"""The public constrained instances that come in formats of their own, as bare dimod models. All are minimised."""

import dimod
import numpy as np
import scipy.sparse

from planning import Builder


def _numbers(path, skipped_lines=0):
    return np.array(" ".join(path.read_text().splitlines()[skipped_lines:]).split(), float)


def _with_objective(model, linear, pairs):
    first, second = np.nonzero(pairs) if isinstance(pairs, np.ndarray) else pairs.nonzero()
    quadratic = first, second, np.asarray(pairs[first, second]).ravel()
    order = list(model.cqm.variables)
    bqm = dimod.BinaryQuadraticModel.from_numpy_vectors(linear, quadratic, 0, "BINARY", variable_order=order)
    model.cqm.set_objective(bqm)
    return model.cqm


def quadratic_knapsack(path):
    """Billionnet and Soutif's files: profits, the upper triangle of pair profits, a 0, the capacity and weights."""
    text = path.read_text().partition("Comments")[0].split()[1:]
    size, numbers = int(text[0]), np.array(text[1:], float)
    pairs, model = np.zeros((size, size)), Builder()
    pairs[np.triu_indices(size, 1)] = numbers[size : size * (size + 1) // 2]
    capacity, *weights = numbers[size * (size + 1) // 2 + 1 :][: size + 1]
    taken = model.bits("x", size)
    model.row([(taken(item), weights[item]) for item in range(size)], "<=", capacity)
    return _with_objective(model, -numbers[:size], -pairs)


def multiple_knapsack(path):
    """The first problem of an OR-Library collection."""
    numbers, model = _numbers(path), Builder()
    size, height = int(numbers[1]), int(numbers[2])
    profits, *rows = numbers[4 : 4 + size * (height + 1)].reshape(-1, size)
    taken = model.bits("x", size)
    for row, capacity in zip(rows, numbers[4 + size * (height + 1) :], strict=False):
        model.row([(taken(item), row[item]) for item in range(size)], "<=", capacity)
    return model.minimise((taken(item), -profits[item]) for item in range(size))


def bisection(path):
    """`n m` and then edges, numbered from 1. The sides differ by at most one node."""
    size, edges = int(path.read_text().split()[0]), np.loadtxt(path, int, skiprows=1)[:, :2]
    edges, model = edges - edges.min(), Builder()
    side = model.bits("x", size)
    model.count(map(side, range(size)), "==", size // 2)
    pairs = scipy.sparse.csr_array((np.full(len(edges), -2.0), tuple(edges.T)), shape=(size, size))
    return _with_objective(model, np.bincount(edges.ravel(), minlength=size), pairs)
