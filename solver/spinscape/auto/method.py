"""The default method, which picks and combines the others.

It tries a cheap proof, then bounds the energy, and then searches: by patches where the model is large and local,
and otherwise after presolve, with the dense or the sparse search.
"""

import math
from dataclasses import fields, replace

import numpy as np
import param

from spinscape.auto import dense, tuning
from spinscape.auto.constrained.penalties import explain_proven, find_structure, search_structure
from spinscape.auto.constrained.solving import solve_constrained
from spinscape.auto.large import is_large, search_by_patches
from spinscape.auto.portfolio import has_gadgets
from spinscape.auto.proofs.cheap import prove_cheaply
from spinscape.auto.proofs.cutting import bound_before_search
from spinscape.auto.reads import before_reads, make_reads
from spinscape.auto.sparse import Overrides, SparseSearch, sweep_seconds
from spinscape.constraints.model import ConstrainedModel
from spinscape.energy import energies, energy
from spinscape.errors import InputError
from spinscape.exact.bounds.relaxation import relaxation_seconds
from spinscape.exact.excitations import with_excitations
from spinscape.exact.presolve.rules import Presolved, presolve, presolve_seconds
from spinscape.methods.analogue import settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run
from spinscape.states import States


@METHODS.register
class Auto(Method):
    """Picks and combines methods from the problem's structure, with nothing to tune.

    The design is Spinscape's own. Its merging of replicas follows Houdayer and Martin, arXiv:cond-mat/0105617.

    Example:
        >>> import spinscape as ss
        >>> result = ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1})
        >>> result.energy, result.certified
        (-1.0, True)
    """

    key, title, rank = "auto", "Automatic", 0
    uses_gpu = True
    takes_constraints = True

    effort = param.Selector(
        default="balanced", objects=list(tuning.EFFORTS), doc="How long to search without a time limit."
    )
    strategy = param.Selector(
        objects=["auto", "anneal", "dense"], doc="anneal: rounds of annealing and merging. dense: the dense search."
    )
    prove = param.Boolean(True, doc="Solve exactly where that is cheap, and otherwise give a lower bound.")
    presolve = param.Boolean(True, doc="First remove the variables that simple rules decide.")
    num_sweeps = param.Integer(None, bounds=(1, None), doc="Sweeps in each round of annealing. Default: adapted.")
    num_rounds = param.Integer(None, bounds=(1, None), doc="Rounds of annealing. Default: while they help.")
    hot = param.Number(None, doc="The first temperature. Default: found by short trials.", **POSITIVE)
    cold = param.Number(None, doc="The last temperature. Default: measured from the cost of moves.", **POSITIVE)
    merge = param.Boolean(True, doc="Merge the replicas' best clusters after each round.")
    renormalise = param.Boolean(True, doc="Also solve the smaller model of clusters on which merged states agree.")
    resample = param.Selector(
        objects=["auto", "always", "never"], doc="Copy the best replicas over the worst. auto: where merging is weak."
    )

    distinct = param.Boolean(False, doc="Repeat no state in place of a higher one.")

    def solve(self, model: Model, run: Run) -> Outcome:
        if not run.top_level:
            return self._minimise(model, run, run)
        outcome = self._minimise(model, before_reads(model, run), run)
        return replace(outcome, states=make_reads(model, outcome, run, self.distinct))

    def solve_constrained(self, model: ConstrainedModel, run: Run) -> Outcome:
        if self.strategy != "auto" or self._overrides != Overrides() or not self.presolve:
            raise InputError(
                "Under constraints, auto takes only effort and prove. For the others, solve problem.to_penalty()."
            )
        return solve_constrained(model, run, tuning.EFFORTS[self.effort], self.prove)

    def _minimise(self, model: Model, run: Run, whole: Run) -> Outcome:
        """`whole` is the run that the method was given, of which `run` leaves some time for the reads."""
        if not self.prove:
            return Outcome(self._search(model, run))
        effort = tuning.EFFORTS[self.effort]
        untimed = max(effort.proof_seconds, tuning.SEARCH_SECONDS_PER_NONZERO * model.nonzeros)
        if proof := prove_cheaply(model, run, tuning.PROOF_SHARE * run.remaining if run.timed else untimed):
            explain_proven(model, proof.states, run)
            return proof

        # The deadline, unlike the time that remains, is the same on a busy machine, and so is a bound that it sizes.
        seconds = tuning.BOUND_SHARE * (whole.deadline if whole.top_level else run.remaining)
        seconds = seconds if run.timed else _untimed_bound_seconds(model, effort, untimed)
        bound, early = whole.monitor.floor if whole.top_level else -math.inf, None
        if seconds >= tuning.BOUND_SECONDS_PER_NONZERO * model.nonzeros:
            share = run.within(tuning.BOUND_OVERRUN * seconds) if run.timed else run
            found, early = bound_before_search(model, share, seconds, whole.bound_reporter())
            bound = max(bound, found)
        if early and early.tolerance is not None:
            return Outcome(with_excitations(model, early.states.spins(0), run), tolerance=early.tolerance)
        if bound == -math.inf:
            return Outcome(self._search(model, run))

        rounding = Rounding.of(model)
        states = self._search(model, replace(run, optimal_energy=bound + 3 * rounding.tolerance))
        if is_large(model) and not early:
            return Outcome(states, bound)
        scores = energies(model, states, run.backend.threads)
        lowest = scores.min()
        if early:
            # A tight relaxation's own state may be the better one in places.
            child = Merger(model).merge(states.spins(int(scores.argmin())), early.states.spins(0))
            if energy(model, child) < lowest - rounding.tolerance:
                child = settle(model, States.from_spins(child), run).spins(0)
                states.put(int(scores.argmax()), child)
                lowest = min(lowest, energy(model, child))
        tolerance = rounding.proof(lowest, bound)
        if tolerance is not None:
            run.explain("The search reached the lower bound, which proves its state optimal.")
        return Outcome(states, bound, tolerance)

    def _search(self, model: Model, run: Run) -> States:
        chooses = self.strategy == "auto" and self._overrides == Overrides()
        if chooses and (structure := find_structure(model, run)):
            return search_structure(model, structure, run, tuning.EFFORTS[self.effort], self._search_plain)
        return self._search_plain(model, run)

    def _search_plain(self, model: Model, run: Run) -> States:
        if is_large(model) and not self._is_dense(model):
            states = search_by_patches(model, run, self._search_presolved)
            if states:
                return states
        return self._search_presolved(model, run)

    def _search_presolved(self, model: Model, run: Run, share: float = 1.0) -> States:
        affordable = presolve_seconds(model) < tuning.PRESOLVE_SHARE * run.remaining
        core = _presolved(model) if self.presolve and affordable else Presolved(model)
        if core.removed:
            run.explain(f"Presolve removed {core.removed:,} of {model.size:,} variables.")
            run = run.derived(core.lift, core.restrict(run.initial_states))
        if not core.model.size:
            return core.lift_states(States.from_spins(np.empty(0, np.int8)))
        effort = tuning.EFFORTS[self.effort]
        if self._is_dense(core.model):
            return core.lift_states(dense.search_dense(core.model, run, effort))
        effort = replace(effort, work=share * effort.work)
        return core.lift_states(SparseSearch(core.model, run, effort, self._overrides).search())

    def _is_dense(self, model: Model) -> bool:
        if self.strategy != "auto":
            return self.strategy == "dense" and not len(model.terms)
        return self._overrides == Overrides() and dense.suits(model)

    @property
    def _overrides(self) -> Overrides:
        return Overrides(**{option.name: getattr(self, option.name) for option in fields(Overrides)})


def _untimed_bound_seconds(model: Model, effort: tuning.Effort, proof_seconds: float) -> float:
    """A share of what the search may take, or what the semidefinite bound without cuts does, if that is in reach."""
    sweeps = min(effort.work / model.nonzeros, effort.sweeps_per_variable * model.size)
    seconds = max(tuning.BOUND_SHARE * sweeps * sweep_seconds(model), tuning.LEAST_BOUND_SECONDS)
    most = tuning.MOST_BOUND_SHARE * proof_seconds
    if relaxation_seconds(model.size, nonzeros=model.nonzeros) > most:
        return min(seconds, most / 2)
    return min(max(seconds, relaxation_seconds(model.size, tuning.PLAIN_ITERATIONS, model.nonzeros)), most)


def _presolved(model: Model) -> Presolved:
    """With three-body terms where they leave much less, as they do when a model was reduced from such terms."""
    plain = presolve(model)
    if not has_gadgets(plain.model):
        return plain
    cubic = presolve(plain.model, cubic=True)
    return plain.then(cubic) if cubic.model.nonzeros < tuning.WORTH_CUBIC_TERMS * plain.model.nonzeros else plain
