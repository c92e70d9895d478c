"""Cluster merging, taken apart into the clusters that it weighs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from spinscape.analysis import packed
from spinscape.analysis.dynamics import Recording, recording_note
from spinscape.analysis.excerpts import affordable_part
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.recorder import REPLICAS, run_observed
from spinscape.analysis.walks import incidence
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES
from spinscape.methods.base import METHODS
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.states import States

# No further donor is begun beyond this many clusters.
_ENOUGH_CLUSTERS = 300


@dataclass(frozen=True, eq=False, repr=False)
class Merging(Recording):
    """The first row is the best replica. Each later one weighs a cluster in which a `donor` (a replica's rank, at
    `donor_energy`) differs from the state so far: its `size`, the `change` in energy, and whether it was `taken`.
    """

    _clusters: np.ndarray

    def cluster(self, frame: int) -> np.ndarray:
        """The indices of the variables in a frame's cluster.

        Args:
            frame: A row of the table.
        """
        return np.flatnonzero(packed.unpack(self._clusters[self._position(frame)], self.problem.num_variables) > 0)


def merging(source: Problem | Result, *, steps: int | None = None, seed: int = 0) -> Merging:
    """Record how several states are merged into one, cluster by cluster.

    Args:
        source: A Result, whose best reads are merged, or a Problem, whose replicas are annealed first.
        steps: Sweeps of that anneal. The default is short for the problem's size, so that the replicas still differ.
        seed: For the anneal.

    Example:
        >>> import spinscape as ss
        >>> merging(ss.generate("lattice", 16, seed=1)).table["energy"].is_monotonic_decreasing
        True
    """
    whole = problem_of(source)
    problem, sites = affordable_part(whole)
    model = problem.unconstrained_model().spin_form()
    if isinstance(source, Result) and len(sites):
        replicas = np.array([source.lanes.spins(read)[sites] for read in range(min(REPLICAS, source.num_reads))])
        origin = "reads of the run"
    else:
        sweeps = min(1 + len(sites) // 40, 100) if steps is None else whole_number("steps", steps)
        replicas = run_observed(problem, METHODS.find("sa").configure(num_sweeps=sweeps), seed).states.all_spins()
        origin = f"replicas annealed for {sweeps:,} {'sweep' if sweeps == 1 else 'sweeps'}"
    scores = _scores(problem, replicas)
    ranked = np.argsort(scores, kind="stable")
    replicas, scores = replicas[ranked], scores[ranked]

    spins, merger = replicas[0], Merger(model)
    records = [(0, scores[0], 0, 0.0, False, scores[0])]
    rows, clusters = [packed.pack(spins)], [packed.pack(np.zeros(len(sites)))]
    donor = 0
    while donor + 1 < len(replicas) and len(records) < _ENOUGH_CLUSTERS:
        donor += 1
        # The solver's own merge decides; the clusters are only found again here, to be shown one by one.
        child = merger.merge(spins, replicas[donor])
        for cluster, change in _weighed_clusters(problem, model, spins, replicas[donor]):
            taken = bool((child != spins)[cluster].any())
            spins = np.where(cluster, child, spins)
            records.append((donor, scores[donor], cluster.sum(), change, taken, records[-1][-1] + change * taken))
            rows.append(packed.pack(spins))
            clusters.append(packed.pack(cluster))
    table = pd.DataFrame(records, columns=["donor", "donor_energy", "size", "change", "taken", "energy"])
    table.insert(0, "step", table.index)
    note = recording_note(f"the {donor + 1} best {origin}", problem, whole)
    return Merging(table, False, note, problem, sites, problem is whole, np.array(rows), np.array(clusters))


def _weighed_clusters(
    problem: Problem, model: Model, spins: np.ndarray, donor: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Each connected cluster in which the donor differs, largest first, as a mask, with the cost of flipping it."""
    differs = spins != donor
    if model.flip_symmetric and 2 * differs.sum() > len(differs):
        differs = ~differs
    if not differs.any():
        return
    labels = np.full(model.size, -1)
    labels[differs] = _components(model, np.flatnonzero(differs))
    by_size = np.argsort(-np.bincount(labels[differs]), kind="stable")
    before = _scores(problem, spins)[0]
    for first in range(0, len(by_size), LANES):
        masks = labels == by_size[first : first + LANES, None]
        yield from zip(masks, _scores(problem, np.where(masks, -spins, spins)) - before, strict=True)


def _components(model: Model, sites: np.ndarray) -> np.ndarray:
    """A number for each site, the same for those that couplings or higher-order terms join."""
    pairs, members = model.couplings.matrix()[sites][:, sites], incidence(model)[:, sites]
    # The merge follows couplings of weight zero too.
    pairs = scipy.sparse.csr_array((np.ones(pairs.nnz, bool), pairs.indices, pairs.indptr), pairs.shape)
    return connected_components(pairs + members.T @ members, directed=False)[1]


def _scores(problem: Problem, spins: np.ndarray) -> np.ndarray:
    return energies(problem.unconstrained_model(), States.from_spins(spins))
