"""Clauses in flat arrays, and the polynomial that weighs the unsatisfied ones."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from spinscape.model import Model, Terms

# A clause multiplies out to as many as 2^length terms, so longer ones are cut into links of this length.
LONGEST = 6


@dataclass(frozen=True, eq=False)
class Clauses:
    """Literal l, which is v for "variable v is true" or -v for "false", belongs to clause `owners[l]`."""

    literals: np.ndarray
    owners: np.ndarray
    weights: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.bincount(self.owners, minlength=len(self.weights))

    def tidied(self) -> "Clauses":
        """In order of clause and variable, with no repeated literal. Clauses that cannot matter are emptied to 0."""
        order = np.argsort(self.owners.astype(np.int64) << 32 | np.abs(self.literals), kind="stable")
        literals, owners, weights = self.literals[order], self.owners[order], self.weights.copy()
        same_clause = owners[1:] == owners[:-1]
        weights[owners[1:][same_clause & (literals[1:] == -literals[:-1])]] = 0
        kept = weights[owners] != 0
        kept[1:] &= ~(same_clause & (literals[1:] == literals[:-1]))
        return Clauses(literals[kept], owners[kept], weights)

    def shortened(self, num_variables: int) -> tuple["Clauses", int]:
        """Tidy clauses with each long (A or B) cut into (A or z)(not z or B), and the variables there are then.

        Each link has the clause's weight. With the best z, one link fails if the clause does, and otherwise none.
        """
        lengths, share = self.lengths, LONGEST - 2
        if lengths.max(initial=0) <= LONGEST:
            return self, num_variables
        links = np.where(lengths > LONGEST, -(-lengths // share), 1)
        first_link = np.cumsum(links) - links
        place = np.arange(len(self.owners)) - (np.cumsum(lengths) - lengths)[self.owners]
        owners = first_link[self.owners] + np.minimum(place // share, links[self.owners] - 1)
        continuing = np.delete(np.arange(links.sum()), first_link)
        joints = num_variables + 1 + np.arange(len(continuing))
        literals = np.concatenate([self.literals, joints, -joints])
        owners = np.concatenate([owners, continuing - 1, continuing])
        return Clauses(literals, owners, np.repeat(self.weights, links)).tidied(), num_variables + len(joints)

    def model(self, num_variables: int) -> Model:
        """The sum, over tidy clauses, of the weight times (1 - x) for each literal v and x for each literal -v."""
        monomials = self._monomials()
        lower = [(sites[:, 0], sites[:, -1], weights) for sites, weights in (monomials.pop(1), monomials.pop(2))]
        first, second, weights = map(np.concatenate, zip(*lower, strict=True))
        quadratic = Model.from_entries(num_variables, first, second, weights, binary=True)
        offset = monomials.pop(0)[1].sum()
        higher = [_summed(*table) for table in monomials.values()]
        degrees = np.concatenate([[0], *(np.full(len(sites), sites.shape[1]) for sites, _ in higher)])
        terms = Terms(
            np.cumsum(degrees),
            np.concatenate([sites.ravel() for sites, _ in higher]),
            np.concatenate([weights for _, weights in higher]),
            binary=True,
        )
        return Model(quadratic.linear, quadratic.couplings, terms, offset, binary=True)

    def _monomials(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """For each degree up to LONGEST, a table of sites with a monomial in each row, and their weights."""
        found = defaultdict(list)
        lengths = self.lengths
        for length in range(LONGEST + 1):
            rows = self.literals[(lengths == length)[self.owners]].reshape((lengths == length).sum(), length)
            weights, sites, plain = self.weights[lengths == length], (np.abs(rows) - 1).astype(np.int32), rows > 0
            for choice in itertools.product((False, True), repeat=length):
                # Only a factor (1 - x) can be passed over, and it changes the sign when it is taken.
                taken = np.array(choice, bool)
                occurs = plain[:, ~taken].all(axis=1)
                signs = 1 - 2 * (plain[occurs][:, taken].sum(axis=1) % 2)
                found[sum(choice)].append((sites[occurs][:, taken], signs * weights[occurs]))
        return {
            degree: (np.concatenate([sites for sites, _ in parts]), np.concatenate([weights for _, weights in parts]))
            for degree, parts in found.items()
        }


def _summed(sites: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equal rows as one, without those that cancel."""
    bits, degree = int(sites.max(initial=0)).bit_length(), sites.shape[1]
    # Rows that fit one integer sort several times as fast.
    keys = [sites @ (1 << bits * np.arange(degree)[::-1])] if bits * degree < 63 else sites.T[::-1]
    order = np.lexsort(keys)
    sites = sites[order]
    firsts = np.flatnonzero(np.diff(sites, axis=0, prepend=-1).any(axis=1))
    totals = np.add.reduceat(weights[order], firsts)
    return sites[firsts[totals != 0]], totals[totals != 0]
