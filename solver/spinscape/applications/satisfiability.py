"""A short search for an assignment that satisfies some clauses: unit propagation and backtracking.

Davis, Logemann and Loveland, "A machine program for theorem-proving", Commun. ACM 5, 394 (1962).
"""

from collections import defaultdict

import numpy as np

from spinscape.applications.clauses import Clauses

# Literals looked at. It keeps the search to a fraction of a second, whatever the formula.
_MOST_WORK = 300_000


def satisfiable(given: Clauses, chosen: np.ndarray) -> bool | None:
    """Whether some assignment satisfies all the clauses that the mask chooses, or None if that stays open."""
    lengths = given.lengths[chosen]
    if not lengths.all():
        return False
    if lengths.sum() > _MOST_WORK:
        return None
    literals, ends = given.literals[chosen[given.owners]].tolist(), np.cumsum(lengths).tolist()
    return _search([set(literals[end - length : end]) for end, length in zip(ends, lengths.tolist(), strict=True)])


def _search(clauses: list[set[int]]) -> bool | None:
    holding = defaultdict(list)
    for clause in clauses:
        for literal in clause:
            holding[literal].append(clause)
    order = sorted(holding, key=lambda literal: -len(holding[literal]))
    # The true literals in the order of their setting; and for each open guess, their number and its place in `order`.
    true: dict[int, None] = {}
    guesses: list[tuple[int, int]] = []
    forced, place, work = [min(clause) for clause in clauses if len(clause) == 1], 0, 0
    while work < _MOST_WORK:
        work += 1
        if not forced:
            if place == len(order):
                return True
            if order[place] not in true and -order[place] not in true:
                guesses.append((len(true), place))
                forced.append(order[place])
            place += 1
        elif -(literal := forced.pop()) in true:
            if not guesses:
                return False
            kept, place = guesses.pop()
            while len(true) > kept:
                true.popitem()
            forced = [-order[place]]
        elif literal not in true:
            true[literal] = None
            for clause in holding.get(-literal, ()):
                work += len(clause)
                # Forcing a literal that is false already shows as the conflict.
                if len(left := [other for other in clause if -other not in true] or [-literal]) == 1:
                    forced.append(left[0])
    return None
