"""The terms that one variable is in, and a problem with some of its weights changed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spinscape import InputError, Problem
from spinscape.model import Couplings, Model


class Term(NamedTuple):
    others: tuple[int, ...]
    """Its other variables. The field has none."""
    weight: float
    cost: float
    """What it adds to the cost of flipping the variable."""


def terms_at(model: Model, state: np.ndarray, site: int) -> list[Term]:
    """The field, the couplings and the higher-order terms, in that order. Their costs add up to the flip's."""
    starts, neighbours, weights = model.couplings.arrays
    row = slice(starts[site], starts[site + 1])
    found: list[tuple[tuple[int, ...], float]] = [((), float(model.linear[site]))]
    found += [((other,), weight) for other, weight in zip(neighbours[row].tolist(), weights[row].tolist(), strict=True)]
    higher = model.terms
    for term in np.searchsorted(higher.starts, np.flatnonzero(higher.sites == site), side="right") - 1:
        sites = higher.sites[higher.starts[term] : higher.starts[term + 1]]
        found.append((tuple(sites[sites != site].tolist()), float(higher.weights[term])))

    def change(others: tuple[int, ...]) -> float:
        """In the product of a term's variables, when the site flips."""
        of_bits, factors = higher.binary if len(others) > 1 else model.binary, state[[site, *others]]
        own, *rest = (factors > 0 if of_bits else factors).astype(float)
        return float((of_bits - 2 * own) * np.prod(rest))

    return [Term(others, weight, weight * change(others)) for others, weight in found]


def weight_of(model: Model, site: int, partner: int) -> float:
    """Of their coupling, or of the field if they are the same."""
    return float(model.linear[site] if site == partner else model.couplings.matrix()[site, partner])


def with_weights(problem: Problem, changes: Sequence[Any]) -> Problem:
    """Each change is (site, partner, weight). The origin stays, for the layout, but what was proven goes."""
    if not changes:
        return problem
    model = problem.unconstrained_model()
    first, second, weights = (part.tolist() for part in model.couplings.pairs())
    linear, pairs = model.linear.copy(), dict(zip(zip(first, second, strict=True), weights, strict=True))
    for change in changes:
        if not _is_change(change, model.size):
            raise InputError(f"A change is two positions below {model.size} and a finite weight, not {change!r}.")
        low, high = sorted(change[:2])
        if low == high:
            linear[low] = change[2]
        else:
            pairs[low, high] = change[2]
    lows, highs = np.array(list(pairs), np.int32).reshape(-1, 2).T
    couplings = Couplings.from_pairs(model.size, lows, highs, np.array(list(pairs.values()), float))
    unproven: dict[str, Any] = {"ground_energy": None, "planted_state": None}
    return replace(problem, model=replace(model, linear=linear, couplings=couplings), **unproven)


def _is_change(change: Any, size: int) -> bool:
    if not isinstance(change, list | tuple) or len(change) != 3:
        return False
    *sites, weight = change
    is_weight = isinstance(weight, int | float) and abs(weight) < 1e150
    return is_weight and all(type(site) is int and 0 <= site < size for site in sites)
