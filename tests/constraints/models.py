"""Small random constrained models as plain Python, with an oracle that shares no code with the package."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spinscape.constraints.declaration import Declaration, Kind
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Products, Rows
from spinscape.model import Model, Terms


@dataclass
class Row:
    terms: dict
    lower: float
    upper: float
    weight: float = math.inf
    squared: bool = False


@dataclass
class Case:
    """Polynomials map tuples of variables to Fractions. A domain is a range, with a step of 2 for a spin."""

    domains: list
    objective: dict
    rows: list

    def judge(self, state):
        """(the sum of the hard rows' violations, the energy), exactly."""
        energy, violation = evaluate(self.objective, state), 0
        for row in self.rows:
            total = evaluate(row.terms, state)
            missed = max(0, row.lower - total, total - row.upper)
            if row.weight == math.inf:
                violation += missed
            else:
                energy += row.weight * missed ** (1 + row.squared)
        return violation, energy

    def states(self):
        return list(itertools.product(*self.domains))

    def optimum(self):
        """The least energy of a feasible state, or None if there is none."""
        return min((float(energy) for missed, energy in map(self.judge, self.states()) if not missed), default=None)

    def model(self):
        size, objective = len(self.domains), {sites: float(weight) for sites, weight in self.objective.items()}
        squares = np.array([objective.pop((site, site), 0.0) for site in range(size)])
        offset, high = objective.pop((), 0.0), [sites for sites in objective if len(sites) > 2]
        terms = Terms.from_lists(list(map(list, high)), [objective.pop(sites) for sites in high], binary=True)
        low = np.array([(sites[0], sites[-1], weight) for sites, weight in objective.items()]).reshape(-1, 3)
        low = Model.from_entries(size, *low.T, binary=True)
        matrix = np.array([[float(row.terms.get((site,), 0)) for site in range(size)] for row in self.rows])
        products = [(at, *sites, w) for at, row in enumerate(self.rows) for sites, w in row.terms.items() if sites[1:]]
        sides = ([float(getattr(row, name)) for row in self.rows] for name in ("lower", "upper"))
        soft = [row.weight for row in self.rows], [row.squared for row in self.rows]
        rows = Rows.of(matrix.reshape(-1, size), *sides, Products(*np.array(products, float).reshape(-1, 4).T), *soft)
        kinds = np.array([Kind.SPIN if domain.step == 2 else Kind.INTEGER for domain in self.domains])
        bounds = np.array([(domain[0], domain[-1]) for domain in self.domains], float).T
        whole = Model(low.linear, low.couplings, terms, offset, True)
        model = Declaration(range(size), kinds, *bounds, whole, squares, rows).resolved().model
        return model if isinstance(model, ConstrainedModel) else ConstrainedModel.of(model, rows)


def evaluate(polynomial, state):
    return sum(weight * math.prod(int(state[site]) for site in sites) for sites, weight in polynomial.items())


def random_case(seed, most_states=300):
    """Bits, spins and integers; linear, quadratic, soft and two-sided rows; whole, decimal and other fractions."""
    rng, domains = np.random.default_rng(seed), []
    while math.prod(map(len, domains)) * 3 < most_states:
        low = int(rng.integers(-3, 3))
        domains.append([range(2), range(2), range(-1, 2, 2), range(low, low + rng.integers(1, 6))][rng.integers(4)])
    sites = range(len(domains))

    def polynomial(share, pairs, denominator):
        chosen = [(site,) for site in sites if rng.random() < share]
        chosen += [tuple(sorted(rng.choice(sites, 2).tolist())) for _ in range(pairs)]
        return {term: Fraction(int(rng.choice([-7, -3, -2, -1, 1, 1, 2, 4, 9])), denominator) for term in chosen}

    objective = polynomial(0.8, rng.choice([0, 3, 8]), int(rng.choice([1, 1, 10, 7]))) | {(): Fraction(3, 2)}
    two_valued = [site for site in sites if domains[site] in (range(2), range(-1, 2, 2))]
    if len(two_valued) > 2 and rng.random() < 0.3:
        objective[tuple(sorted(rng.choice(two_valued, 3, replace=False).tolist()))] = Fraction(-5)
    planted, rows = [rng.choice(domain) for domain in domains], []
    for _ in range(rng.integers(1, 5)):
        denominator = int(rng.choice([1, 1, 10, 3]))
        terms = polynomial(0.6, rng.choice([0, 0, 2]), denominator)
        # Most rows hold in one planted state, and the others make some cases infeasible.
        side = evaluate(terms, planted) + Fraction(int(rng.integers(-9, 10)) * (rng.random() < 0.2), denominator)
        lower, upper = [(side, side), (-math.inf, side), (side, math.inf), (side - 1, side + 2)][rng.integers(4)]
        soft = rng.random() < 0.2
        rows.append(
            Row(terms, lower, upper, int(rng.integers(1, 5)) if soft else math.inf, soft and rng.random() < 0.5)
        )
    return Case(domains, objective, rows)
