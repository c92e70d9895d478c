"""A model that is an independent set: every coupling costs more than the lighter of its two ends is worth."""

from dataclasses import dataclass

import numpy as np

from spinscape.kernels.jit import kernel
from spinscape.model import Couplings, Model


@dataclass(frozen=True, eq=False)
class IndependentSet:
    gauge: np.ndarray
    """The spin of a node that is in the set."""
    graph: Couplings
    weights: np.ndarray
    offset: float
    """The energy of the empty set."""


def recover_independent_set(model: Model) -> IndependentSet | None:
    graph = model.couplings
    if not graph.weights.all():
        first, second, weights = graph.pairs()
        graph = Couplings.from_pairs(model.size, *(part[weights != 0] for part in (first, second, weights)))
    gauge, strengths = np.zeros(model.size, np.int8), np.zeros(model.size)
    if not len(graph) or not _find_gauge(graph.arrays, model.linear, gauge, strengths):
        return None
    fields = gauge * model.linear
    return IndependentSet(gauge, graph, 2 * (strengths - fields), model.offset - fields.sum() + strengths.sum() / 2)


@kernel
def _find_gauge(couplings: tuple, fields: np.ndarray, gauge: np.ndarray, strengths: np.ndarray) -> bool:
    """One component at a time. Each has two gauges in which its couplings are all positive, or none."""
    starts, neighbours, weights = couplings
    queue, queued = np.empty(len(fields), np.int64), 0
    for root in range(len(fields)):
        if gauge[root]:
            continue
        first = place = queued
        gauge[root], queue[queued], queued = 1 if fields[root] >= 0 else -1, root, queued + 1
        while place < queued:
            site, place = queue[place], place + 1
            for entry in range(starts[site], starts[site + 1]):
                other, wanted = neighbours[entry], gauge[site] if weights[entry] > 0 else -gauge[site]
                strengths[site] += abs(weights[entry])
                if not gauge[other]:
                    gauge[other], queue[queued], queued = wanted, other, queued + 1
                elif gauge[other] != wanted:
                    return False
        for attempt in range(3):
            if attempt == 2:
                return False
            conflicts = True
            for site in queue[first:queued]:
                for entry in range(starts[site], starts[site + 1]):
                    other = neighbours[entry]
                    own = strengths[site] - gauge[site] * fields[site]
                    lighter = min(own, strengths[other] - gauge[other] * fields[other])
                    conflicts &= 2 * abs(weights[entry]) >= lighter - 1e-12 * strengths[site]
            if conflicts:
                break
            for site in queue[first:queued]:
                gauge[site] = -gauge[site]
    return True
