"""Connected components: parts of a model that no coupling or term joins, whose minima simply add."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from spinscape.energy import energy
from spinscape.kernels.libraries import load_module
from spinscape.model import Couplings, Model, Terms
from spinscape.runtime.run import Run

# Components up to this size stay together as one part, which contraction takes in one pass.
_SMALL = 14


@dataclass(frozen=True, eq=False)
class Part:
    """Some components, as a model without an offset."""

    sites: np.ndarray
    model: Model


def split_seconds(model: Model) -> float:
    return 3e-4 + 1.5e-8 * model.nonzeros


def split(model: Model) -> list[Part]:
    """The parts of a model, smallest first."""
    labels = load_module("scipy.sparse.csgraph").connected_components(_links(model), directed=False)[1]
    labels = np.where(np.bincount(labels)[labels] <= _SMALL, 0, labels + 1)
    if labels.min() == labels.max():
        return [Part(np.arange(model.size), replace(model, offset=0.0))]
    return sorted(_parts(model, labels), key=lambda part: part.model.size)


def neighbourhood(model: Model, size: int) -> Model:
    """The model on the `size` sites nearest to its middle one, with nothing that reaches beyond them."""
    search = load_module("scipy.sparse.csgraph").breadth_first_order
    outside = np.ones(model.size, np.bool_)
    outside[search(_links(model), model.size // 2, directed=False, return_predecessors=False)[:size]] = False
    sites = np.flatnonzero(~outside)
    block = model.couplings.matrix()[sites][:, sites].sorted_indices()
    inner = np.flatnonzero(~np.logical_or.reduceat(outside[model.terms.sites], model.terms.starts[:-1]))
    terms = _chosen_terms(model.terms, inner, np.cumsum(~outside) - 1)
    return Model(model.linear[sites], Couplings(block.indptr, block.indices, block.data), terms)


class Assembly:
    """A state of the whole model that is improved a part at a time."""

    def __init__(self, model: Model, parts: list[Part], spins: np.ndarray) -> None:
        self.spins = spins.copy()
        self._energy = model.offset + sum(energy(part.model, spins[part.sites]) for part in parts)

    def focus(self, part: Part, run: Run) -> tuple[Model, Run]:
        """The part with the energy of all the rest as its offset, and a run that reports its states as whole ones."""
        model = replace(part.model, offset=self._energy - energy(part.model, self.spins[part.sites]))
        return model, run.derived(self._lift(part))

    def improve(self, part: Part, spins: np.ndarray) -> None:
        change = energy(part.model, spins) - energy(part.model, self.spins[part.sites])
        if change <= 0:
            self.spins[part.sites] = spins
            self._energy += change

    def _lift(self, part: Part) -> Callable[[np.ndarray], np.ndarray]:
        def lift(spins: np.ndarray) -> np.ndarray:
            whole = self.spins.copy()
            whole[part.sites] = spins
            return whole

        return lift


def _links(model: Model) -> scipy.sparse.csr_array:
    """A graph with the model's components: its couplings, and a star for each term."""
    couplings, terms, shape = model.couplings, model.terms, (model.size, model.size)
    links = scipy.sparse.csr_array((np.ones(len(couplings.weights)), couplings.neighbours, couplings.starts), shape)
    if not len(terms):
        return links
    centres = np.repeat(terms.sites[terms.starts[:-1]], terms.degrees)
    return links + scipy.sparse.csr_array((np.ones(len(centres)), (centres, terms.sites)), shape)


def _parts(model: Model, labels: np.ndarray) -> list[Part]:
    matrix, terms = model.couplings.matrix(), model.terms
    by_label = np.argsort(labels, kind="stable")
    present, firsts = np.unique(labels[by_label], return_index=True)
    term_labels = labels[terms.sites[terms.starts[:-1]]]
    terms_by_label = np.argsort(term_labels, kind="stable")
    term_groups = np.split(terms_by_label, np.searchsorted(term_labels[terms_by_label], present[1:]))
    renumbered, parts = np.empty(model.size, np.int32), []
    for sites, chosen in zip(np.split(by_label, firsts[1:]), term_groups, strict=True):
        renumbered[sites] = np.arange(len(sites))
        rows = matrix[sites]
        couplings = Couplings(rows.indptr, renumbered[rows.indices], rows.data)
        parts.append(Part(sites, Model(model.linear[sites], couplings, _chosen_terms(terms, chosen, renumbered))))
    return parts


def _chosen_terms(terms: Terms, chosen: np.ndarray, renumbered: np.ndarray) -> Terms:
    degrees = terms.starts[chosen + 1] - terms.starts[chosen]
    starts = np.concatenate([[0], np.cumsum(degrees)])
    members = np.arange(starts[-1]) + np.repeat(terms.starts[chosen] - starts[:-1], degrees)
    return Terms(starts, renumbered[terms.sites[members]], terms.weights[chosen], terms.binary and len(chosen) > 0)
