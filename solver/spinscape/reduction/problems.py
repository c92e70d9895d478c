"""The reduction as a user sees it: a Problem that remembers what its auxiliary variables stand for."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from spinscape.errors import InputError
from spinscape.labels import Labels
from spinscape.model import Terms
from spinscape.problem import Problem
from spinscape.reduction.models import Allotment, quadratize

# The replaced terms are saved as these extras. The version stands for the gadgets and the order of their auxiliaries.
_TERM_ARRAYS = ("reduced_term_starts", "reduced_term_sites", "reduced_term_weights")
_VERSION = 1


def to_quadratic(problem: Problem) -> Problem:
    """The same minimum, objective and planted state, with auxiliary variables in place of higher-order terms."""
    terms = problem.unconstrained_model("to_quadratic()").terms
    if not len(terms):
        return problem
    reduction = quadratize(problem.unconstrained_model())
    added = reduction.allotment.num_auxiliaries
    planted = problem.planted_state
    if planted is not None:
        planted = problem.values_of(reduction.extend(np.where(planted > 0, 1, -1)[None])[0])
    note = f"The last {added:,} variables are auxiliary, and stand in for {len(terms):,} higher-order terms."
    return replace(
        problem,
        model=reduction.model,
        labels=_with_auxiliaries(problem.labels, added),
        name=f"{problem.name} (quadratic)",
        planted_state=planted,
        origin={**problem.origin, "reduction": {"version": _VERSION, "binary": terms.binary}},
        notes=(*problem.notes, note),
        extras={**problem.extras, **dict(zip(_TERM_ARRAYS, (terms.starts, terms.sites, terms.weights), strict=True))},
    )


def _with_auxiliaries(labels: Labels, added: int) -> Labels:
    """Whole numbers go on from the largest. Other labels are followed by aux0, aux1, ..."""
    stored = labels.stored
    if isinstance(stored, range) and stored.step == 1:
        return Labels(range(stored.start, stored.stop + added))
    if not isinstance(stored, tuple):
        return Labels(np.concatenate([stored, np.max(stored) + 1 + np.arange(added)]))
    prefix = "aux"
    while any(isinstance(label, str) and label.startswith(prefix) for label in stored):
        prefix = f"_{prefix}"
    return Labels([*stored, *(f"{prefix}{number}" for number in range(added))])


@dataclass(frozen=True)
class Auxiliary:
    """What an auxiliary variable stands for."""

    term: tuple[Hashable, ...]
    """The variables of the term that it helps to replace."""
    weight: float
    """That term's coefficient."""
    meaning: str
    """Its best value, in words."""


class _Auxiliaries(Mapping[Hashable, Auxiliary]):
    def __init__(self, labels: Labels, terms: Terms) -> None:
        self._labels = labels
        self._allotment = Allotment(terms)
        self._first = len(labels) - len(self)

    def __getitem__(self, label: Hashable) -> Auxiliary:
        position = self._labels.position(label)
        if position is None or position < self._first:
            raise KeyError(label)
        number, starts, terms = position - self._first, self._allotment.starts, self._allotment.terms
        term = int(np.searchsorted(starts, number, side="right")) - 1
        members = tuple(self._labels[site] for site in terms.sites[terms.starts[term] : terms.starts[term + 1]])
        meaning = self._allotment.gadget_of(term).meaning(number - starts[term])
        return Auxiliary(members, float(terms.weights[term]), meaning.format(members))

    def __iter__(self) -> Iterator[Hashable]:
        return islice(self._labels, self._first, None)

    def __len__(self) -> int:
        return self._allotment.num_auxiliaries

    def __repr__(self) -> str:
        return f"<{len(self):,} auxiliary variables>"


def auxiliaries(problem: Problem) -> Mapping[Hashable, Auxiliary]:
    """What each variable that `to_quadratic` added stands for, by label. Empty for any other problem."""
    record = problem.origin.get("reduction")
    if record is None:
        return {}
    if record["version"] != _VERSION:
        raise InputError(f"This problem's reduction is of version {record['version']}. Update Spinscape to read it.")
    starts, sites, weights = (problem.extras[name] for name in _TERM_ARRAYS)
    return _Auxiliaries(problem.labels, Terms(starts, sites, weights, record["binary"]))
