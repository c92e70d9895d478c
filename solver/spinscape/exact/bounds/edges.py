"""A quadratic model as a sum over edges, and the smaller one that is left when some products of spins are fixed."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from spinscape.kernels.jit import inline, lean_kernel
from spinscape.model import Couplings, Model


@dataclass(frozen=True, eq=False)
class Merging:
    """The spin of site i is `signs[i]` times that of the merged site `sites[i]`. Site 0 stays site 0, with its sign."""

    sites: np.ndarray
    signs: np.ndarray
    size: int
    consistent: bool = True
    """Whether all the products that were asked for hold together. If not, the earlier ones do."""

    @classmethod
    def of(cls, size: int, first: np.ndarray, second: np.ndarray, products: np.ndarray) -> Self:
        """Join these pairs of sites, so that their spins' products have the signs of `products`."""
        parents, signs = np.arange(size), np.ones(size, np.int8)
        consistent = _join(first.astype(np.int64), second.astype(np.int64), products < 0, parents, signs)
        numbers = np.cumsum(parents == np.arange(size)) - 1
        return cls(numbers[parents], signs, int(numbers[-1]) + 1, consistent)

    @property
    def representatives(self) -> np.ndarray:
        """For each merged site, a site that has its spin."""
        return np.unique(self.sites, return_index=True)[1]

    def then(self, later: "Merging") -> "Merging":
        return Merging(later.sites[self.sites], self.signs * later.signs[self.sites], later.size)

    def lift(self, spins: np.ndarray) -> np.ndarray:
        """From the merged sites' spins to those of all sites but the ghost, which is turned up."""
        return (spins[0] * self.signs * spins[self.sites])[1:].astype(np.int8)


@dataclass(frozen=True, eq=False)
class Edges:
    """E = offset + 2^exponent (constant + sum of weights s_first s_second), with first < second.

    Site 0 is a ghost spin whose edges are the fields, and site i + 1 is the model's site i. However often sites are
    merged, each number is a sum of the model's own coefficients, so the model's `Rounding.slack` covers it.
    """

    size: int
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray
    constant: float
    exponent: int
    offset: float

    @classmethod
    def of(cls, model: Model) -> Self:
        first, second, weights = model.couplings.pairs()
        first = np.concatenate([np.zeros(model.size, np.int64), first + 1])
        second = np.concatenate([np.arange(model.size), second]) + 1
        exponent = math.frexp(model.largest_weight)[1]
        weights = np.ldexp(np.concatenate([model.linear, weights]), -exponent)
        used = weights != 0
        return cls(model.size + 1, first[used], second[used], weights[used], 0.0, exponent, model.offset)

    def __len__(self) -> int:
        return len(self.weights)

    def energy(self, total: float) -> float:
        """Of a state whose edges sum to this."""
        return self.offset + math.ldexp(self.constant + total, self.exponent)

    def model(self) -> Model:
        """With the ghost spin up."""
        weights, fields = np.ldexp(self.weights, self.exponent), self.first == 0
        linear = np.bincount(self.second[fields] - 1, weights[fields], self.size - 1)
        pairs = ~fields & (weights != 0)
        couplings = Couplings.from_pairs(self.size - 1, self.first[pairs] - 1, self.second[pairs] - 1, weights[pairs])
        return Model(linear, couplings, offset=self.energy(0.0))

    def merged(self, merging: Merging) -> tuple["Edges", np.ndarray, np.ndarray]:
        """The edges among the merged sites; which of them each old one joins, or -1; and with what sign."""
        one, other = merging.sites[self.first], merging.sites[self.second]
        signs = merging.signs[self.first] * merging.signs[self.second]
        weights, kept = self.weights * signs, one != other
        keys = np.minimum(one, other)[kept] * merging.size + np.maximum(one, other)[kept]
        pairs, places = np.unique(keys, return_inverse=True)
        images = np.full(len(self), -1)
        images[kept] = places
        sums = np.bincount(places, weights[kept], len(pairs)).astype(np.float64)
        constant = self.constant + float(weights[~kept].sum())
        first, second = np.divmod(pairs, merging.size)
        return Edges(merging.size, first, second, sums, constant, self.exponent, self.offset), images, signs


@inline
def _root(site: int, parents: np.ndarray, signs: np.ndarray) -> tuple[int, int]:
    """A site's root and its sign against it. The path is halved on the way."""
    sign = 1
    while parents[site] != site:
        parent = parents[site]
        signs[site] *= signs[parent]
        parents[site] = parents[parent]
        sign *= signs[site]
        site = parents[site]
    return site, sign


@lean_kernel
def _join(first: np.ndarray, second: np.ndarray, opposed: np.ndarray, parents: np.ndarray, signs: np.ndarray) -> bool:
    """Union-find with signs. A set's root is its lowest site, and in the end the parent of all the others."""
    consistent = True
    for pair in range(len(first)):
        one, one_sign = _root(first[pair], parents, signs)
        other, other_sign = _root(second[pair], parents, signs)
        sign = one_sign * other_sign * (1 - 2 * opposed[pair])
        if one == other:
            consistent &= sign > 0
        else:
            parents[max(one, other)], signs[max(one, other)] = min(one, other), sign
    for site in range(len(parents)):
        signs[site] *= signs[parents[site]]
        parents[site] = parents[parents[site]]
    return consistent
