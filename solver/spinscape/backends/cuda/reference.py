"""What the kernels should compute, in plain NumPy for tiny models. The CPU's kernels would first need compiling."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from spinscape.backends.cpu.dense_matrix import padded
from spinscape.backends.cuda.sweeps import WINDOW_SHIFT, dense_matrix
from spinscape.backends.protocol import Motion
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import TABLE_SIZE, SweepPlan, _exponential_variates
from spinscape.kernels.bits import GOLDEN
from spinscape.kernels.lanes import LANES
from spinscape.model import Model


def mix(counters: np.ndarray) -> np.ndarray:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        counters = (counters ^ counters >> shift) * np.uint64(factor)
    return counters ^ counters >> 31


def _keys(seed: int | np.ndarray, counters: np.ndarray | list[int]) -> np.ndarray:
    return mix(seed + GOLDEN * np.asarray(counters, np.uint64))


def random_spins(count: int, size: int, seed: int) -> np.ndarray:
    column, lane = np.divmod(np.arange(count, dtype=np.uint64)[:, None], 32)
    return np.where(_keys(_keys(seed, column), np.arange(size)) >> lane & 1, 1, -1).astype(np.int8)


def _product(spins: np.ndarray, binary: bool) -> np.ndarray:
    return (spins > 0 if binary else spins).prod(axis=-1)


def _members(model: Model) -> list[np.ndarray]:
    return np.split(model.terms.sites, model.terms.starts[1:])[:-1]


def contributions(model: Model, spins: np.ndarray) -> np.ndarray:
    """What each field, coupling and term adds to the energy of each row of spins."""
    first, second, couplings = model.couplings.pairs()
    terms = [_product(spins[:, sites], model.terms.binary) for sites in _members(model)]
    products = np.column_stack([spins, spins[:, first] * spins[:, second], *terms])
    return products * np.concatenate([model.linear, couplings, model.terms.weights])


def swept(plan: SweepPlan, spins: np.ndarray, temperatures: np.ndarray, seed: int) -> np.ndarray:
    """As sparse.cu, for a plan whose rows are in the order of their colours."""
    spins, (block, lane) = spins.copy(), np.divmod(np.arange(len(spins)), LANES)
    (starts, neighbours, weights), (term_starts, term_weights, other_starts, others, binary) = (
        plan.couplings,
        plan.terms,
    )
    in_units, variates, (round_up, cap) = plan.thresholds(temperatures)
    for sweep, temperature in enumerate(in_units):
        key = _keys(_keys(seed, block), [sweep])
        thresholds = np.minimum(temperature * variates + round_up, cap).astype(weights.dtype)
        for row, site in enumerate(plan.order):
            rise = np.full(len(spins), plan.rest[row])
            for entry in range(*starts[row : row + 2]):
                rise += weights[entry] * (spins[:, neighbours[entry]] > 0)
            for term in range(*term_starts[row : row + 2]):
                partners = others[slice(*other_starts[term : term + 2])]
                rise += term_weights[term] * (_product(spins[:, partners], binary) > 0)
            window = ((key + mix(key) * np.uint64(site)) >> WINDOW_SHIFT).astype(np.int64)
            spins[-spins[:, site] * rise < thresholds[window + lane], site] *= -1
    return spins


def swept_densely(model: Model, spins: np.ndarray, temperatures: np.ndarray, seed: int) -> np.ndarray:
    """As dense.cu."""
    spins, matrix, linear = spins.copy(), dense_matrix(model), scaled(model.linear, unit_of(model))
    rows = np.arange(len(spins)) * padded(model.size)
    for sweep, half in enumerate(scaled(temperatures / 2, unit_of(model))):
        for site in range(model.size):
            window = _keys(_keys(seed, [sweep]), rows + site - site % LANES) % TABLE_SIZE
            threshold = half * _exponential_variates()[window + site % LANES]
            spins[-spins[:, site] * (spins @ matrix[site] + linear[site]) < threshold, site] *= -1
    return spins


def merged(model: Model, keeper: np.ndarray, donor: np.ndarray) -> np.ndarray:
    """As merge.cu."""
    differs = keeper != donor
    if model.flip_symmetric and 2 * differs.sum() > model.size:
        differs = ~differs
    linked = model.couplings.matrix().toarray() != 0
    for sites in _members(model):
        linked[np.ix_(sites, sites)] = True
    count, cluster_of = connected_components(linked & np.outer(differs, differs))
    clusters = (cluster_of == np.arange(count)[:, None]) & differs
    changes = contributions(model, np.where(clusters, -keeper, keeper)) - contributions(model, keeper[None])
    return np.where(clusters[changes.sum(axis=1) <= 0].any(axis=0), -keeper, keeper)


def moved(model: Model, motion: Motion, x: np.ndarray, v: np.ndarray, releases: np.ndarray) -> np.ndarray:
    """The positions after the steps of a `Motion`."""
    matrix, linear, pump = dense_matrix(model), scaled(model.linear, unit_of(model)), np.ones(x.shape)
    for release in releases:
        fields = (np.where(x > 0, 1, -1) if motion.discrete else x) @ matrix + linear
        pump = pump - release * (1 - motion.hold * x**2) * pump
        force = (motion.spring * pump + motion.cubic * x**2) * x + motion.coupling * fields
        v = motion.momentum * v - motion.step * force
        x, v = np.clip(x + v, -motion.wall, motion.wall), np.where(abs(x + v) > motion.wall, motion.rebound * v, v)
    return x
