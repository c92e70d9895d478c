"""A quadratic model in place of a higher-order one, a gadget for each term."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spinscape.errors import InputError
from spinscape.memory import require_memory
from spinscape.model import MAX_VARIABLES, Couplings, Model, Terms
from spinscape.reduction.gadgets import Gadget

_BYTES_A_PAIR = 120
_TERMS_AT_ONCE = 1 << 16


def _kinds(degrees: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each term's degree with the sign of its weight, which is all that its gadget depends on."""
    return degrees * np.sign(weights).astype(np.int8)


def _gadgets(kinds: Iterable[int], terms: Terms) -> dict[int, Gadget]:
    # A term of weight zero needs no gadget.
    return {kind: Gadget(abs(kind), kind > 0, terms.binary) for kind in kinds if kind}


class Allotment:
    """Which gadget each term gets, and which auxiliaries: term t has numbers `starts[t]` to `starts[t + 1]`."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._kinds = _kinds(terms.degrees, terms.weights)
        self.gadgets = _gadgets(np.unique(self._kinds).tolist(), terms)
        widths = np.zeros(len(terms) + 1, np.int64)
        for kind, gadget in self.gadgets.items():
            widths[1:][self._kinds == kind] = gadget.width
        self.starts = np.cumsum(widths)

    @property
    def num_auxiliaries(self) -> int:
        return int(self.starts[-1])

    @property
    def num_pairs(self) -> int:
        return sum(gadget.num_pairs * int((self._kinds == kind).sum()) for kind, gadget in self.gadgets.items())

    def gadget_of(self, term: int) -> Gadget:
        return self.gadgets[int(self._kinds[term])]

    def groups(self, size: int) -> Iterator[tuple[Gadget, np.ndarray, np.ndarray]]:
        """Each gadget, with its terms' weights and a row for each: its sites, then its auxiliaries from `size` on."""
        for kind, gadget in self.gadgets.items():
            chosen = np.flatnonzero(self._kinds == kind)
            sites = self.terms.sites[self.terms.starts[chosen, None] + np.arange(gadget.degree)]
            auxiliaries = size + self.starts[chosen, None] + np.arange(gadget.width)
            yield gadget, self.terms.weights[chosen], np.hstack([sites, auxiliaries], dtype=np.int32)


@dataclass(frozen=True, eq=False)
class Reduction:
    """A quadratic model whose least energy over its auxiliaries, which come last, is the original's in every state."""

    model: Model
    allotment: Allotment

    def extend(self, spins: np.ndarray) -> np.ndarray:
        """States of the original, as (count, size) int8 spins, with the best value of each auxiliary appended."""
        count, size = spins.shape
        extended = np.empty((count, self.model.size), np.int8)
        extended[:, :size] = spins
        for gadget, _, rows in self.allotment.groups(size):
            for state in extended:
                counter = gadget.best_counter((state[rows[:, : gadget.degree]] <= 0).sum(axis=1))
                state[rows[:, gadget.degree :]] = 2 * (counter[:, None] >> np.arange(gadget.width) & 1) - 1
        return extended


def ising_offset(model: Model) -> float:
    """The offset that `quadratize(model).model.spin_form()` would have, in constant memory."""
    offset, terms = model.offset, model.terms
    if model.binary:
        offset += model.linear.sum() / 2 + model.couplings.weights.sum(dtype=np.float64) / 8
    magnitudes: defaultdict[int, float] = defaultdict(float)
    for first in range(0, len(terms), _TERMS_AT_ONCE):
        weights = terms.weights[first : first + _TERMS_AT_ONCE]
        kinds = _kinds(np.diff(terms.starts[first : first + _TERMS_AT_ONCE + 1]), weights)
        for kind in np.unique(kinds).tolist():
            magnitudes[kind] += np.abs(weights[kinds == kind]).sum()
    for kind, gadget in _gadgets(magnitudes, terms).items():
        offset += gadget.expanded(over_bits=False)[0] * magnitudes[kind]
    return float(offset)


def quadratize(model: Model) -> Reduction:
    """Reduce a model of any degree, keeping its variable type."""
    allotment = Allotment(model.terms)
    size = model.size + allotment.num_auxiliaries
    if size > MAX_VARIABLES:
        raise InputError(f"The quadratic form would have more than {MAX_VARIABLES:,} variables.")
    require_memory(_BYTES_A_PAIR * (len(model.couplings) + allotment.num_pairs), "The quadratic form")
    offset, linear = model.offset, np.concatenate([model.linear, np.zeros(allotment.num_auxiliaries)])
    pairs = [model.couplings.pairs()]
    for gadget, weights, rows in allotment.groups(model.size):
        constant, slopes, links = gadget.expanded(model.binary)
        magnitudes = np.abs(weights)
        offset += constant * magnitudes.sum()
        np.add.at(linear, rows.ravel(), np.outer(magnitudes, slopes).ravel())
        pairs.append((rows[:, links.row].ravel(), rows[:, links.col].ravel(), np.outer(magnitudes, links.data).ravel()))
    first, second, weights = map(np.concatenate, zip(*pairs, strict=True))
    del pairs
    couplings = Couplings.from_pairs(size, first, second, weights)
    return Reduction(Model(linear, couplings, offset=offset, binary=model.binary), allotment)
