"""Presolve: a smaller model with the same minimum, and the way back to the whole one."""

from dataclasses import dataclass, field, replace

import numpy as np

from spinscape.exact.presolve import elimination
from spinscape.exact.presolve.roof_duality import roof_dual, roof_seconds
from spinscape.memory import fits_in_memory
from spinscape.model import MAX_VARIABLES, Couplings, Model, Terms
from spinscape.rounding import EPSILON, Rounding
from spinscape.states import States

_SECONDS_PER_NONZERO = 1e-7
_BYTES_PER_NONZERO = 64


@dataclass(frozen=True, eq=False)
class Presolved:
    """`model` has the sites that remain. Each of its states lifts to a state of the whole with the same energy."""

    model: Model
    kept: np.ndarray | None = None
    """The original numbers of the remaining sites, or None where `model` is the original itself."""
    rules: np.ndarray = field(default_factory=lambda: np.empty((0, 4), np.int32))
    tables: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))
    error: float = 0.0
    """How far rounding can have put a lifted ground state above the original's minimum."""

    def tolerance(self, original: Model) -> float:
        """What presolve adds to a proof's tolerance. On a large model, far less than any whole sum is good to."""
        rounding = Rounding.of(original)
        return min(rounding.tolerance, rounding.least_error + self.error)

    @property
    def removed(self) -> int:
        return len(self.rules)

    def lift(self, spins: np.ndarray) -> np.ndarray:
        """A new state of the original model."""
        if self.kept is None:
            return spins.copy()
        return self.lift_states(States((spins > 0).astype(np.uint64)[None], 1)).spins(0)

    def lift_states(self, states: States) -> States:
        if self.kept is None:
            return states
        words = np.zeros((len(states.words), self.model.size + self.removed), np.uint64)
        for block, remaining in zip(words, states.words, strict=True):
            block[self.kept] = remaining
            elimination.apply_rules(block, self.rules, self.tables)
        return States(words, states.count)

    def restrict(self, states: States | None) -> States | None:
        """States of the original model on the remaining sites. Only roof duality can raise their energy."""
        if self.kept is None or states is None:
            return states
        return States(states.words.take(self.kept, axis=1), states.count)

    def then(self, later: "Presolved") -> "Presolved":
        """This, followed by a presolve of its `model`."""
        if self.kept is None or later.kept is None:
            return later if self.kept is None else self
        rules = np.concatenate([self.rules, self.kept[later.rules]])
        tables = np.concatenate([self.tables, later.tables])
        return Presolved(later.model, self.kept[later.kept], rules, tables, self.error + later.error)


def presolve_seconds(model: Model) -> float:
    """About how long `presolve` takes where it does not return at once, roof duality aside."""
    return 3e-4 + _SECONDS_PER_NONZERO * model.nonzeros


def presolve(model: Model, *, cubic: bool = False, roof: float = 0.0, least_share: float = 0.03) -> Presolved:
    """Remove the sites of a spin model that a field or one coupling dominates, and those of low degree.

    What remains may have no sites at all. Members of higher-order terms always remain.

    Args:
        cubic: Also turn sites with a field and three neighbours into three-body terms, which undoes cubic gadgets.
        roof: The seconds, by the cost model, that roof duality may take.
        least_share: Return the model itself unless about this share of its sites can go at once.
    """
    cubic = cubic and not (len(model.terms) and model.terms.binary)
    presolved = Presolved(model)
    if model.size and (not least_share or _removable_share(model, cubic) >= least_share):
        presolved = _peeled(model, cubic, None)
    if roof and presolved.model.flip_symmetric and presolve_seconds(presolved.model) < roof:
        presolved = presolved.then(_without_mirror_images(presolved.model, cubic))
    while roof and (seconds := roof_seconds(presolved.model)) < roof:
        roof -= seconds
        known = roof_dual(presolved.model)[1]
        if not known.any() or not (further := _peeled(presolved.model, cubic, known)).removed:
            break
        presolved = presolved.then(replace(further, error=further.error + Rounding.of(presolved.model).tolerance))
    return presolved


def _without_mirror_images(model: Model, cubic: bool) -> Presolved:
    """Fix the best connected site. Its couplings become fields, without which roof duality can tell nothing."""
    if not len(model.couplings):
        return Presolved(model)
    known = np.zeros(model.size, np.int8)
    known[model.couplings.degrees.argmax()] = 1
    return _peeled(model, cubic, known)


def _removable_share(model: Model, cubic: bool) -> float:
    share = elimination.removable_share(model.linear, model.couplings.arrays, cubic)
    if share and len(model.terms):
        unpinned = np.ones(model.size, np.bool_)
        unpinned[model.terms.sites] = False
        return min(share, np.count_nonzero(unpinned) / model.size)
    return share


def _peeled(model: Model, cubic: bool, known: np.ndarray | None) -> Presolved:
    if model.nonzeros > MAX_VARIABLES or not fits_in_memory(_BYTES_PER_NONZERO * model.nonzeros):
        return Presolved(model)
    first, second, weights = model.couplings.pairs()
    ends, weights, fields = np.column_stack([first, second]), weights.astype(np.float64), model.linear.copy()
    del first, second
    status = np.full(model.size, elimination.FREE, np.uint8)
    status[model.terms.sites] = elimination.PINNED
    if known is not None:
        known = np.where(status == elimination.FREE, known, 0)
        status[known < 0], status[known > 0] = elimination.FORCED_DOWN, elimination.FORCED_UP
    rules, tables = np.empty((model.size, 4), np.int32), np.empty(model.size, np.uint8)
    triples = np.empty(model.size if cubic else 0)
    # Forced sites must all be gone before a three-body term can pin one.
    cubic = cubic and known is None
    scratch = elimination.peeling_scratch(model.size, len(weights))
    removed, constant, rounded = elimination.peel(
        fields, ends.ravel(), weights, status, cubic, rules, tables, triples, scratch
    )
    del scratch
    if not removed:
        return Presolved(model)

    remains = status != elimination.GONE
    kept = np.flatnonzero(remains).astype(np.int32)
    renumbered = np.cumsum(remains, dtype=np.int32) - 1
    used = weights != 0
    first, second = renumbered[ends[used].T]
    couplings = Couplings.from_pairs(len(kept), first, second, weights[used])
    stars = np.flatnonzero(triples[: removed if cubic else 0])
    old = model.terms
    terms = Terms(
        np.concatenate([old.starts, old.starts[-1] + 3 * np.arange(1, len(stars) + 1)]),
        renumbered[np.concatenate([old.sites, np.sort(rules[stars, 1:]).ravel()])],
        np.concatenate([old.weights, triples[stars]]),
        old.binary and len(old) > 0,
    )
    smaller = Model(fields[kept], couplings, terms, model.offset + constant)
    return Presolved(smaller, kept, rules[:removed], tables[:removed], 2 * EPSILON * rounded)
